"""Line planning and coordination against the published values and cases worked by hand."""

import json
from itertools import pairwise

import pandas as pd
import pytest

from capacity import coordinate
from capacity.urban.assignment import assign
from networks import NoSolutionError, StudyError, check, read_study
from railsim import dispatch

QUICK = {"replications": 2, "jobs": 1, "time_limit_s": 600}
FORK = {
    "stations": "station / A / B / C / D / E",
    "sections": "from,to,length_km,tracks,speed_kmh,headway_s / A,B,1,2,60,60 / B,C,1,2,60,60 / C,D,1,2,60,60 / "
    "C,E,2,2,60,60",
    "lines": "line,stations,doors,capacity / 1,A|B|C|D,8,100 / 2,E|C|B,8,100",
}


@pytest.mark.parametrize(
    ("example", "cycles_s", "peaks"),
    [
        ("shared-corridor", [888.64, 860.74, 914.94], [1090.1, 1465, 1478]),
        ("two-corridors", [870.51, 762.78, 632.49], [1412, 1446, 458]),
    ],
)
def test_the_published_plans(example, cycles_s, peaks):
    plan = coordinate(read_study(example), **QUICK).plan
    assert (plan["headway_s"].tolist(), plan["fleet"].tolist()) == ([600] * 3, [2] * 3)
    assert plan["min_cycle_s"].tolist() == pytest.approx(cycles_s, abs=0.01)
    assert plan["peak_load"].tolist() == pytest.approx(peaks, abs=0.05)


@pytest.mark.parametrize(
    ("example", "safety_s", "expected"),
    [
        ("shared-corridor", 60, (600, 183.11)),
        ("shared-corridor", 80, (600, 503.11)),
        ("shared-corridor", 100, (None, None)),
        ("shared-corridor", 120, (None, None)),
        ("two-corridors", 60, (116.55, 0)),
        ("two-corridors", 80, (216.55, 0)),
        ("two-corridors", 100, (316.55, 0)),
        ("two-corridors", 120, (435.22, 0)),
    ],
)
def test_the_published_shifts(example, safety_s, expected):
    result = coordinate(read_study(example, {"lines.safety_s": safety_s}), "shift", **QUICK)
    assert (result.advance_s, result.delay_s) == pytest.approx(expected, abs=0.02)
    assert result.status == ("infeasible" if expected[0] is None else "optimal")


def smallest_gap_s(study):
    calls = {}
    for train in study.trains:
        for n, step in enumerate(pairwise(train.stations)):
            for at in (n, n + 1):
                calls.setdefault((train.stations[at], step), []).append(
                    (train.arrivals_s[at], train.departures_s[at], train.type)
                )
    return min(
        b[0] - a[1]
        for own in calls.values()
        if len({call[2] for call in own}) > 1
        for a, b in pairwise(sorted(own, key=lambda call: call[0]))
    )


def test_the_periodic_timetable_is_wide_regular_and_runs(railsim, tmp_path, browser):
    code, out, _ = railsim(
        "coordinate",
        "shared-corridor",
        "--set",
        "lines.safety_s=100",
        "--set",
        "lines.end=09:00",
        "--out",
        "out",
        "--json",
        "--jobs",
        "1",
    )
    study = read_study(tmp_path / "out/study")
    assert (code, json.loads(out)["status"]) == (0, "optimal")
    assert 180 < json.loads(out)["safety_s"] == smallest_gap_s(study) < 190
    assert len({train.vehicle for train in study.trains}) == 6
    for path in {train.stations for train in study.trains}:
        assert {b - a for a, b in pairwise(sorted(t.departures_s[0] for t in study.trains if t.stations == path))} == {
            600
        }
    assert (len(check(study).conflicts), len(dispatch(study).waits)) == (0, 0)
    assert pd.read_csv(tmp_path / "out/comparison.csv")["status"].tolist()[1:] == ["infeasible", "optimal"]
    assert "every shared station" in browser(tmp_path / "out/report.html").inner_text(".verdict")
    code, out, _ = railsim("coordinate", "shared-corridor", "--set", "lines.safety_s=200", "--jobs", "1")
    assert (code, f"can keep is {smallest_gap_s(study)} s" in out) == (3, True)


def test_passengers_split_equally_among_the_best_routes(study):
    """From A to E they can change at B or at C. From B to C they can take either line."""
    loads, stops = assign(study(demand="from,to,passengers / A,E,100 / B,C,40", **FORK))
    assert loads.query("passengers > 0")["passengers"].tolist() == [100, 50 + 20, 50 + 20, 100]
    assert stops.query("transfers_in > 0")[["line", "station", "transfers_in"]].to_numpy().tolist() == [
        ["2", "B", 50],
        ["2", "C", 50],
    ]
    assert stops["transfers_out"].sum() == 100


def test_opposite_senses_and_different_headways(study):
    """Line 1 needs a train every 300 s. Line 2's, every 600 s, falls midway: 150 s, less a stop of 10 s."""
    result = coordinate(study(demand=",A,B / A,0,1100 / B,,", toml="[lines] / turnaround_s = 240", **FORK), **QUICK)
    assert (result.plan["headway_s"].tolist(), result.corridors[0].stations) == ([300, 600], ("B", "C"))
    assert 130 < result.safety_s == smallest_gap_s(result.timetables["periodic"]) <= 140
    assert check(result.timetables["periodic"]).conflicts.empty


def test_what_cannot_be_served_is_named(study):
    with pytest.raises(NoSolutionError, match=r'line "1": at 120 s, its capacity'):
        coordinate(study(demand="from,to,passengers / A,B,5000", **FORK))
    with pytest.raises(StudyError, match='from "A" to "E"'):
        coordinate(study(demand="from,to,passengers / A,E,5", **FORK | {"lines": "line,stations / 1,A|B"}))


def test_the_shortest_headway_for_the_same_fleet():
    plan = coordinate(read_study("two-corridors", {"lines.tie_break": "shortest"}), **QUICK).plan
    assert (plan["own_headway_s"].tolist(), plan["own_fleet"].tolist()) == ([600, 600, 360], [2, 2, 2])  # 632 s < 720
    # Headways of 360 s and 600 s meet every 120 s, which has no room for two stops and two gaps of 60 s.
    assert (plan["headway_s"].tolist(), plan["fleet"].tolist()) == ([600, 600, 600], [2, 2, 2])
