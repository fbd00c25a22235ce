"""A train that did not arrive, or whose record cannot be believed, never counts as punctual."""

import json

import pandas as pd
import pytest

from capacity import calibrate, validate
from networks import read_study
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
