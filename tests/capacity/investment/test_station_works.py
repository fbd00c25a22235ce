"""A `loop_cost` buys what its station needs: a loop, a longer one, or an overtaking track."""

from itertools import pairwise

import pytest
from hypothesis import given, settings

from capacity import compare, invest
from networks import Network, Platform, Request, Section, Station, Study, TrainType, check, read_study
from reports.pages.optimised.invest import report
from tests.capacity.investment.test_investing import assert_agrees_with_brute_force
from tests.generators import randoms
from tests.helpers import ROOT

FAULT = ROOT / "tests/faults/invest-loop-cost-ignored"
LONG_TRAINS = {
    "train_types": "type,length_m / f,700",
    "requests": "train,from,to,earliest,type / 1,A,C,8:00,f / 2,C,A,8:00,f",
}


def cheapest(study):
    result = invest(study, max_relative_time=1.2, replications=2, jobs=1)
    assert result.status == "optimal"
    assert check(result.timetables[-1].as_study()).conflicts.empty
    return result


@pytest.mark.parametrize(
    ("name", "relative_time", "work"),
    [
        # Each waits 42 s for the other's tail, and 60 s of separation.
        ("lengthen", 1302 / 1200, "a longer loop of 700 m at Birch"),
        # The freight train stands for six minutes.
        ("overtake", 66 / 60, "an overtaking track at Birch"),
    ],
)
def test_a_station_with_two_tracks_gets_what_it_lacks(name, relative_time, work):
    result = cheapest(read_study(FAULT / name))
    summary = result.summary()
    assert (summary["cost"], summary["bound"], summary["loops"], summary["doubled"]) == (5, 5, ("Birch",), [])
    assert summary["max_relative_time"] == pytest.approx(relative_time)
    assert f"builds {work}:" in report(result).verdict[0]


@pytest.mark.parametrize(
    ("station", "tables", "work"),
    [
        ("B,10,1,60,5,400", {}, ("B", "loop", 700)),
        ("B,10,,60,5,", {"platforms": "station,platform,length_m / B,1,750 / B,2,300"}, ("B", "longer platform", 700)),
    ],
)
def test_one_price_lets_long_trains_cross(study, station, tables, work):
    stations = f"station,km,tracks,speed_kmh,loop_cost,loop_length_m / A,0,2,60,, / {station} / C,20,2,,,"
    result = cheapest(study(stations=stations, **LONG_TRAINS, **tables))
    assert (result.summary()["cost"], result.station_works) == (5, (work,))


def test_a_cost_that_cannot_be_used_is_named(study):
    line = study(
        stations="station,tracks,signals,loop_cost / A,4,,1 / B,,no,5 / C,4,,",
        sections="from,to,length_km,tracks,speed_kmh / A,B,10,4,60 / B,C,10,4,60",
        **LONG_TRAINS,
    )
    assert "the loop_cost at B was not used" in report(cheapest(line)).warnings[0]


@given(rng=randoms)
@settings(max_examples=4)
def test_station_works_agree_with_brute_force(rng):
    tracks = rng.choice([1, 2])
    costs = rng.choice([{}, {"cost_single": 0, "cost_double": 2}])
    signals = rng.choice([{}, {"headway_s": 120}, {"blocks": 2}])
    sections = [
        Section(a, b, rng.randint(3, 12), rng.choice([tracks, tracks, 2]), 120, **costs, **signals)
        for a, b in pairwise("ABC")
    ]
    layouts = [
        {"tracks": tracks + 1, "loop_length_m": 300},
        {"loop_length_m": 300},
        {"platforms": (Platform("1"), Platform("2", 200))},
        {"platforms": (Platform("1", 200), Platform("2"))},
        {"signals": sections[0].tracks != sections[1].tracks},
    ]
    stations = [
        Station("A", tracks=rng.choice([1, 3]), loop_cost=rng.choice([None, 2])),
        Station("B", loop_cost=rng.randint(1, 9), **rng.choice(layouts)),
        Station("C", tracks=3),
    ]
    kinds = (TrainType("freight", max_speed_kmh=40, length_m=600), TrainType("express", length_m=100))
    requests = tuple(
        Request(f"T{n}", rng.choice(kinds), *rng.sample("AC", 2), rng.randrange(0, 600, 30)) for n in range(3)
    )
    assert_agrees_with_brute_force(rng, Study(Network(stations, sections), kinds, requests=requests))


def test_a_layout_keeps_the_second_that_parts_two_trains_with_no_separation(study):
    """The portion waits on B's through track for the works to end. The other long train needs that track to start."""
    line = study(
        toml="[operation] / separation_s = 0",
        stations="station,km,tracks,loop_length_m / A,0,2, / B,4,2,300 / C,8,2,",
        sections="from,to,speed_kmh,cost_single,cost_double / A,B,60,0,3 / B,C,60,0,3",
        train_types="type,length_m / long,400",
        requests="train,from,to,earliest,latest,type / 1,A,B,8:00,8:00,long / 2,B,C,8:00,,long / 3,B,A,8:04,,long",
        links="train,to_train,station,kind / 1,2,B,split",
        closures="from,to,start,end / B,C,7:00,8:05",
    )
    result = invest(line, budget=0, replications=2, jobs=1)
    assert check(result.timetables[-1].as_study()).conflicts.empty


@pytest.mark.parametrize("name", ["lengthen", "overtake"])
def test_a_comparison_prices_station_works_as_invest_does(name):
    today = read_study(FAULT / name)
    built = cheapest(today).timetables[-1].study
    assert compare([today, built], replications=2, jobs=1).table["cost"].tolist() == [0, 5]
