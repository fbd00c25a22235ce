"""Circles, and lines whose headways, fleets and stops have to be chosen together."""

from itertools import pairwise

import pytest
from hypothesis import given, settings

from capacity import coordinate
from networks import StudyError, check, read_study, write_study
from railsim import dispatch
from reports.pages.coordinate import report
from tests import generators
from tests.capacity.urban.test_coordinating import FORK, QUICK, smallest_gap_s
from tests.capacity.urban.test_lines import SINGLE
from tests.generators import randoms
from tests.helpers import ROOT

FAULTS = ROOT / "tests/faults"
RING = {table: (FAULTS / f"ring-line/{table}.csv").read_text() for table in ("stations", "sections", "demand")}
CIRCLE = "Alder|Birch|Cedar|Damson|Elm|Fir|Alder"


def planned(result):
    assert (result.status, len(check(result.timetables["periodic"]).conflicts)) == ("optimal", 0)
    return result.plan[["headway_s", "fleet"]].to_numpy().tolist()


def test_a_circle_runs_both_ways_and_passengers_ride_through_its_first_station():
    """A lap is 6 × (120 + 10) s, so a headway of 600 s takes two trains each way."""
    result = coordinate(read_study(FAULTS / "ring-line"), **QUICK)
    assert (planned(result), result.plan["min_cycle_s"].item()) == ([[600, 4]], 780)
    loaded = result.loads.query("passengers > 0")[["from", "to", "passengers"]]
    assert (len(result.loads), loaded.to_numpy().tolist()) == (12, [["Alder", "Birch", 600], ["Fir", "Alder", 600]])
    assert result.stops.query("station == 'Alder'")[["boardings", "alightings"]].to_numpy().tolist() == [[0, 0]] * 2
    assert len({train.vehicle for train in result.timetables["periodic"].trains}) == 4
    figure = next(part for part in report(result).parts if part.title == "Line Circle").items[1]
    assert next(layer for layer in figure.chart.layer if "group" in layer.data).data["km"].max() == 12


def test_a_circle_may_run_one_way(study, tmp_path):
    given = study(
        lines=f"line,stations,one_way / C,{CIRCLE},yes", **RING | {"demand": "from,to,passengers / Birch,Alder,9"}
    )
    result = coordinate(given, **QUICK)
    assert (planned(result), result.loads["passengers"].tolist()) == ([[600, 2]], [0, 9, 9, 9, 9, 9])
    assert read_study(write_study(given, tmp_path / "copy")).lines == given.lines


def test_a_line_shares_a_circle_where_its_laps_begin(study):
    """Their trains come in turn, 300 s apart less a stop of 10 s."""
    given = study(lines=f"line,stations / C,{CIRCLE} / L,Fir|Alder|Birch", **RING)
    result = coordinate(given, **QUICK)
    assert [corridor.stations for corridor in result.corridors] == [("Fir", "Alder", "Birch")]
    assert 60 <= result.safety_s == smallest_gap_s(result.timetables["periodic"]) <= 290
    assert coordinate(given, "shift", **QUICK).safety_s >= 60


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Alder|Birch|Alder,", "a circle of three or more"),
        ("Alder|Birch|Cedar|Alder,", 'passes "Birch" twice'),
        ("Alder|Birch,yes", "only a circle can be run one way"),
    ],
)
def test_what_is_no_circle_is_refused(study, row, message):
    with pytest.raises(StudyError, match=message):
        study(lines=f"line,stations,one_way / C,{row}", **RING)


def test_a_line_that_crosses_at_a_loop_and_the_conflicts_that_shifting_leaves():
    given = read_study(FAULTS / "coordinate-single-track")
    assert planned(coordinate(given, **QUICK)) == [[900, 2]]
    page = report(coordinate(given, "shift", **QUICK))
    assert "leaves 3 conflicts: 3 opposing at " in page.verdict[-1]
    assert (page.summary["conflicts"], len(page.tables["conflicts"])) == (3, 3)


def test_a_line_stands_at_a_loop_that_it_would_pass(study):
    """One train passes Birch. The other waits there from 60 s before until 60 s after."""
    result = coordinate(study(**SINGLE | {"lines": "line,stations / A,Alder|Cedar"}), **QUICK)
    assert (planned(result), set(result.shifts["added_dwell_s"])) == ([[900, 2]], {0, 120})


def test_vehicles_are_added_to_pay_for_the_crossing(study):
    """With turns of 380 s a round trip takes 1,780 s of two vehicles' 1,800. But a train is back at Birch after 880 s,
    and stands 60 s to cross, which misses the next crossing. So each half takes two headways.
    """
    toml = "[lines] / max_mean_wait_s = 450 / headways_s = [900] / turnaround_s = 380"
    result = coordinate(study(**SINGLE | {"toml": toml}), **QUICK)
    assert (planned(result), result.plan["own_fleet"].item()) == ([[900, 4]], 2)
    assert "runs every 900 s with 4 trains (alone, every 900 s with 2)" in report(result).verdict[1]


def test_headways_are_chosen_together(study):
    """Alone, the cycles of 800 s and 500 s take two trains at 400 s and one at 500 s. Those meet every 100 s, which
    has no room for two gaps of 60 s. At 500 s the first needs two trains all the same.
    """
    lines = "line,stations / 1,A|B|C|D / 2,B|C"
    toml = '[lines] / headways_s = [400, 500] / tie_break = "shortest" / turnaround_s = 170'
    result = coordinate(study(**FORK | {"lines": lines, "toml": toml}), **QUICK)
    assert (planned(result), result.plan["own_headway_s"].tolist()) == ([[500, 2], [500, 1]], [400, 500])
    assert report(result).verdict[1].startswith("Lines 1 (every 400 s), 2 (every 500 s) do not fit together, so line 1")


def test_an_impossible_plan_names_the_line_at_fault(study):
    """Line A needs 2 × (480 + 10 + 60) s on a stretch with no loop, and may not run less often than every 900 s."""
    stations = "station,km,tracks,speed_kmh / Alder,0,2,60 / Birch,4,1,60 / Cedar,8,2,60 / Damson,9,2,60"
    lines = "line,stations / A,Alder|Birch|Cedar / B,Cedar|Damson"
    result = coordinate(study(**SINGLE | {"stations": stations, "lines": lines}), **QUICK)
    assert (result.status, result.clashing) == ("infeasible", ("A",))


@given(rng=randoms)
@settings(max_examples=8)
def test_a_periodic_timetable_is_regular_and_runs_as_planned(rng):
    result = coordinate(generators.urban_study(rng), replications=2, jobs=1, time_limit_s=5)
    if timed := result.timetables.get("periodic"):
        assert (len(check(timed).conflicts), len(dispatch(timed).waits)) == (0, 0)
        for line in result.plan.to_dict("records"):
            trains = [train for train in timed.trains if train.type.name == f"line {line['line']}"]
            assert len({train.vehicle for train in trains}) <= line["fleet"]
            for path in {train.stations for train in trains}:
                leaves_s = sorted(train.departures_s[0] for train in trains if train.stations == path)
                assert {b - a for a, b in pairwise(leaves_s)} == {line["headway_s"]}
        assert result.safety_s is None or result.safety_s >= 60
