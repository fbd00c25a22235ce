"""A train that did not arrive, or whose record cannot be believed, never counts as punctual."""

import json

import pandas as pd
import pytest

from capacity import calibrate, validate
from networks import StudyError, read_study
from tests.helpers import ROOT

FAULTS = ROOT / "tests/faults"
STUDY = FAULTS / "records-cancelled/study"


def observed(path):
    """The share within five minutes and the mean delay, and the result."""
    result = validate(read_study(STUDY), path, replications=4)
    measures = result.measures.set_index("measure")["observed"]
    return (measures["within_300_s"], measures["mean_delay_s"]), result


@pytest.mark.parametrize(
    ("file", "journeys", "doubtful", "warning"),
    [
        ("records-cancelled/flagged.csv", 6, {"cancelled": 2}, "journeys cancelled: 2 of 8 (103 on 2026-03-0"),
        ("records-cancelled/cut-short.csv", 4, {"cut_short": 4}, "journeys with no arrival"),
        ("records-repeated-row/disagreeing.csv", 8, {"disagreeing": 4}, "The later row is used"),
        ("records-time-zone/mixed.csv", 8, {}, "some times state their time zone and others do not"),
    ],
)
def test_every_train_that_arrived_was_ten_minutes_late(file, journeys, doubtful, warning):
    figures, result = observed(FAULTS / file)
    assert figures == (0, 600)
    assert len(result.journeys) == journeys
    assert result.summary()["doubtful"] == doubtful
    assert warning in " ".join(map(str, result.warnings))


@pytest.mark.parametrize("last_station", ["Alder", "Birch"])
def test_a_train_whose_rows_always_stop_short_does_not_arrive(tmp_path, last_station):
    table = pd.read_csv(FAULTS / "records-repeated-row/records.csv")
    table[(table["train"] == 101) | (table["station"] <= last_station)].to_csv(tmp_path / "seen.csv", index=False)
    figures, result = observed(tmp_path / "seen.csv")
    assert figures == (0, 600)
    assert "no arrival is ever recorded for 103" in " ".join(map(str, result.warnings))


@pytest.mark.parametrize(
    ("file", "probability", "mean_s"),
    [
        ("records-cancelled/flagged.csv", 1, 600),
        ("records-repeated-row/records.csv", 0.5, 600),
        ("records-usual-forms/delays.csv", 1, 600),
        ("records-usual-forms/day-first.csv", 1, 360),
        ("records-time-zone/mixed.csv", 1, 600),
    ],
)
def test_entry_delays(file, probability, mean_s):
    result = calibrate(FAULTS / file)
    assert (result.runs, result.settings["entry_probability"], result.settings["entry_mean_s"]) == (
        8,
        probability,
        mean_s,
    )


def test_a_studys_own_train_is_known_by_its_plan(tmp_path):
    rows = (
        "rid,location,gbtt_ptd,gbtt_pta,actual_td,actual_ta\n2026030271,Alder,0800,,0810,\n2026030271,Cedar,,0821,,0831"
    )
    (tmp_path / "hsp.csv").write_text(rows)
    assert list(observed(tmp_path / "hsp.csv")[1].journeys["train"]) == ["101"]


def hsp(path, *leaving):
    """Runs with no number on one day, each given as its departure and its minutes late. The study's 101 is at 08:00."""
    rows = ["rid,location,gbtt_ptd,gbtt_pta,actual_td,actual_ta"]
    for number, (minute, late) in enumerate(leaving):
        rows.append(f"202603027{number},Alder,08{minute:02},,08{minute:02},")
        rows.append(f"202603027{number},Cedar,,08{minute + 21},,08{minute + 21 + late}")
    path.write_text("\n".join(rows))
    return path


@pytest.mark.parametrize(
    ("leaving", "late_s", "warning"),
    [
        ([(5, 2)], 120, "retimed: 08:05 Alder-Cedar for 101"),
        ([(8, 9), (3, 1)], 60, "the study has no train 08:08 Alder-Cedar,"),
        ([(2, 9), (0, 3)], 180, "the study has no train 08:02 Alder-Cedar,"),
    ],
)
def test_a_retimed_train_is_the_studys_unless_another_is_nearer(tmp_path, leaving, late_s, warning):
    (_, mean_s), result = observed(hsp(tmp_path / "hsp.csv", *leaving))
    assert mean_s == late_s and list(result.journeys["train"]) == ["101"]
    assert any(warning in str(own) for own in result.warnings)


def test_a_train_that_is_far_off_or_has_another_number_is_not_retimed(tmp_path):
    (tmp_path / "77.csv").write_text("train,station,event,planned,actual\n77,Alder,d,8:02,8:02\n77,Cedar,a,8:23,8:23")
    for path in (hsp(tmp_path / "far.csv", (11, 0)), tmp_path / "77.csv"):
        with pytest.raises(StudyError, match="Use the same names in both"):
            observed(path)


def test_many_warnings_are_printed_in_a_few_lines_and_reported_whole(railsim, tmp_path):
    flagged = FAULTS / "records-cancelled/flagged.csv"
    records = pd.read_csv(flagged, dtype=str)
    for name in ("earlier", "later"):
        pd.concat([records, records.head(1), records.head(1).assign(train="999")]).to_csv(f"{name}.csv", index=False)
    _, _, errors = railsim(
        "validate", STUDY, "later.csv", "--baseline", "earlier.csv", "--replications", 2, "--out", "out"
    )
    brief = [line for line in errors.splitlines() if "cancelled" in line]
    assert [line.split(": ")[1] for line in brief] == ["later.csv", "earlier.csv"]
    assert all(
        "2 journeys cancelled" in line and "1 row repeated and 1 train not in the study" in line for line in brief
    )
    assert "no fair test" in errors and "999" not in errors
    assert "the study has no train 999" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_each_command_says_what_it_doubts(railsim, tmp_path):
    flagged = FAULTS / "records-cancelled/flagged.csv"
    commands = {"import": ("import", "observed"), "calibrate": ("calibrate",), "validate": ("validate", "import")}
    for name, command in commands.items():
        code, out, warnings = railsim(*command, flagged, "--out", name)
        assert code == 0 and "The records have 2 journeys cancelled" in out
        assert "journeys cancelled: 2 of 8" in warnings and "ignored" not in warnings
        assert "journeys cancelled: 2 of 8" in (tmp_path / name / "report.html").read_text(encoding="utf-8")
        assert list(pd.read_csv(tmp_path / name / "doubtful_records.csv")["train"]) == [103, 103]
    assert json.loads((tmp_path / "calibrate/summary.json").read_text())["doubtful"] == {"cancelled": 2}
