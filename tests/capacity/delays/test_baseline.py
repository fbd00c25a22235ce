"""A forecast beside its rival, the earlier days' own figures, under the same timetable and under a new one."""

import json

import pandas as pd
import pytest
from pytest import approx

from capacity import validate
from networks import StudyError, import_observed

STATIONS = "station,km,tracks,speed_kmh / A,0,2,60 / B,10,2,60 / C,20,2,60"
TIMETABLE = """
    train,station,arrival,departure
    up,A,,8:00 / up,B,8:10,8:11 / up,C,8:21, / down,C,,9:00 / down,B,9:10,9:11 / down,A,9:21,
"""
# Every run takes a minute longer, so trains are 60 s late at B and 120 s at the end.
DELAYS = """
    [delays] / entry_probability = 0 / dwell_recovery = 0
    run_probability = 1 / run_distribution = 'empirical' / run_samples_s = [60]
"""


@pytest.fixture
def line(study):
    return study(stations=STATIONS, timetable=TIMETABLE, toml=DELAYS)


def records(path, days, trains=("up", "down"), hour=8, run_min=10):
    """Each day is a pair: the minutes that both trains are late at B, or None if not timed there, and at the end."""
    rows = []
    for day, (at_b, at_end) in enumerate(days, 1):
        for train, path_of, own_hour in zip(trains, ("ABC", "CBA"), (hour, hour + 1), strict=True):
            minutes = (0, run_min, run_min + 1, 2 * run_min + 1)
            stations = (path_of[0], "B", "B", path_of[2])
            for station, event, minute, late in zip(stations, "dada", minutes, (0, at_b, at_b, at_end), strict=True):
                actual = "" if late is None else f"{own_hour}:{minute + late:02d}:00"
                rows.append((f"2026-03-{day:02d}", train, station, event, f"{own_hour}:{minute:02d}:00", actual))
    pd.DataFrame(rows, columns=["date", "train", "station", "event", "planned", "actual"]).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(
    ("earlier", "error_s", "punctual", "verdict"),
    [
        ([(4, 6), (6, 8)], 195, 0, "The simulation did better, by station and on punctuality."),
        ([(2, 2), (2, 4)], 15, 1, "The baseline did better by station, and neither on punctuality."),
    ],
)
def test_both_errors_are_those_worked_by_hand(line, railsim, tmp_path, earlier, error_s, punctual, verdict):
    """The later days average 120 s at B and 210 s at the end, so the simulation is out by 60 and 90 s.

    The first baseline has 300 and 420 s, and is out by 180 and 210 s. The second has 120 and 180 s.
    """
    later, fitted = records(tmp_path / "later.csv", [(1, 3), (3, 4)]), records(tmp_path / "fitted.csv", earlier)
    code, out, _ = railsim("validate", line.source, later, "--baseline", fitted, "--replications", 4, "--out", "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert code == 0 and verdict in " ".join(out.split())
    assert (summary["station_error_s"], summary["baseline_station_error_s"]) == approx((75, error_s))
    assert summary["measures"]["within_300_s"]["baseline"] == punctual
    assert list(pd.read_csv(tmp_path / "out/along.csv"))[-1] == "baseline"


@pytest.mark.parametrize("renamed", ["", "old "])
def test_a_train_that_goes_on_counts_at_its_arrival_on_the_line(line, tmp_path, renamed):
    seen = records(tmp_path / "seen.csv", [(1, 3)])
    with seen.open("a") as file:
        file.write("2026-03-01,up,C,d,8:22:00,8:32:00\n2026-03-01,down,A,d,9:22:00,9:32:00\n")
        file.write("2026-03-01,down,Z,a,9:30:00,9:45:00\n")
    earlier = pd.read_csv(seen)
    earlier.assign(train=renamed + earlier["train"]).to_csv(tmp_path / "earlier.csv", index=False)
    measures = validate(line, seen, baseline=tmp_path / "earlier.csv", replications=2).measures
    assert measures["baseline"].tolist() == measures["observed"].tolist() == [1, 1, 180]


def test_without_a_baseline_the_summary_has_only_its_own_error(line, tmp_path):
    summary = validate(line, records(tmp_path / "later.csv", [(1, 3), (3, 4)]), replications=2).summary()
    assert summary["station_error_s"] == 75 and "baseline_station_error_s" not in summary


def test_a_new_timetable_keeps_the_fitted_minimum_times_and_so_wins_back_its_slack(study, tmp_path):
    """Runs get 12 minutes where 10 are needed, so the minute lost before B is won back and only the last one stays."""
    toml = f"assumed = ['run_times'] / {DELAYS}"
    fitted = study(stations="station,km,tracks / A,0,2 / B,10,2 / C,20,2", timetable=TIMETABLE, toml=toml, run_times=(
        "from,to,run_s / A,B,600 / B,C,600 / C,B,600 / B,A,600"
    ))  # fmt: skip
    before = records(tmp_path / "before.csv", [(1, 2), (1, 2)])
    after = records(tmp_path / "after.csv", [(1, 1), (1, 1)], trains=("1", "2"), hour=14, run_min=12)
    result = validate(import_observed(after, infrastructure=fitted).study, after, baseline=before, replications=2)
    assert (result.station_error_s, result.baseline_station_error_s) == (0, 30)
    assert any("that of all its trains" in str(warning) for warning in result.warnings)


def test_a_station_that_times_few_trains_is_named_and_counts_for_neither(line, tmp_path):
    seen = records(tmp_path / "seen.csv", [(20, 22), *[(None, 2)] * 4])
    result = validate(line, seen, baseline=seen, replications=5)
    assert result.along["station"].tolist() == ["C", "A"]
    assert (result.station_error_s, result.baseline_station_error_s) == (240, 0)
    assert any("of trains are timed at B" in str(warning) for warning in result.warnings)


def test_a_baseline_that_lacks_a_direction_or_has_the_later_days_is_called_so(line, tmp_path):
    both = pd.read_csv(records(tmp_path / "both.csv", [(1, 3)]))
    for train, own in both.groupby("train"):
        own.to_csv(tmp_path / f"{train}.csv", index=False)
    warnings = " ".join(map(str, validate(line, tmp_path / "both.csv", baseline=tmp_path / "up.csv").warnings))
    assert "has no time from C to B, B to A" in warnings and "1 of the days that are to be forecast" in warnings
    with pytest.raises(StudyError, match="Give earlier records of the same direction"):
        validate(line, tmp_path / "down.csv", baseline=tmp_path / "up.csv")


def test_a_baseline_of_another_line_is_refused(line, tmp_path):
    (tmp_path / "other.csv").write_text("train,station,event,planned,actual\n77,Y,dep,8:00,8:01\n77,Z,arr,8:10,8:11\n")
    with pytest.raises(StudyError, match=r"other.csv.*has times at Y, Z, but the study has A, B, C"):
        validate(line, records(tmp_path / "later.csv", [(1, 3)]), baseline=tmp_path / "other.csv")
