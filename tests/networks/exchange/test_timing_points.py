"""Records in which each direction is timed at points of its own. Each case is worked by hand."""

import networkx as nx
import pytest

from networks import check, import_observed
from tests.helpers import at

DOWN = "A 8:00 / X 8:02 pass / Z 8:08 pass / B 8:10 pass / C 8:20"
UP = "C 9:00 / B 9:10 pass / Y 9:14 pass / A 9:20"


def imported(tmp_path, *trains, **options):
    rows = ["train,station,event,planned,actual"]
    for number, train in enumerate(trains):
        for place, call in enumerate(train.split(" / ")):
            station, time, *passes = call.split()
            event = "pass" if passes else "arrival" if place else "departure"
            rows.append(f"t{number},{station},{event},{time},{time}")
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    return import_observed(tmp_path / "seen.csv", **options)


def test_they_lie_on_one_line_in_the_order_of_their_times(tmp_path):
    """From A to B, X is at two tenths of the way, Y at six and Z at eight."""
    result = imported(tmp_path, DOWN, UP)
    down, up = result.study.trains
    assert down.stations == up.stations[::-1] == tuple("AXYZBC")
    assert down.arrivals_s == tuple(map(at, ["8:00", "8:02", "8:06", "8:08", "8:10", "8:20"]))
    assert up.arrivals_s == tuple(map(at, ["9:00", "9:10", "9:12", "9:14", "9:18", "9:20"]))
    assert len(result.study.network.sections) == 5 and check(result.study).conflicts.empty
    assert any("Only one direction is timed at each of X, Y, Z" in note for note in result.notes)
    again = imported(tmp_path, DOWN, UP, infrastructure=result.study).study
    assert [train.stations for train in again.trains] == [down.stations, up.stations]


def test_two_points_at_one_share_of_the_way_still_have_a_section_between_them(tmp_path):
    study = imported(tmp_path, "A 8:00 / X 8:05 pass / B 8:10", "B 9:00 / Y 9:05 pass / A 9:10").study
    assert nx.is_tree(study.network.graph) and check(study).conflicts.empty


@pytest.mark.parametrize(
    "trains",
    [
        pytest.param((DOWN, UP.replace("9:14 pass", "9:14")), id="a stop"),
        pytest.param((DOWN, UP, "A 10:00 / Y 10:06 pass / B 10:10"), id="run both ways"),
        pytest.param((DOWN, "A 10:00 / Y 10:06 pass / B 10:10"), id="two ways down"),
    ],
)
def test_a_route_of_its_own_stays(tmp_path, trains):
    (circle,) = nx.cycle_basis(imported(tmp_path, *trains).study.network.graph)
    assert set(circle) == set("AXZBY")
