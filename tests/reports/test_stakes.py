"""What to confirm first. A single line carries a train for each run through its longest canton, plus a separation."""

import pytest

from capacity.line.what_if import stakes
from capacity.line.what_if.stakes import stakes_of
from capacity.line.what_if.stretches import stretch_name

STATIONS = "station,km,tracks,assumed / A,0,2, / B,10,2,tracks / C,30,2,"
SECTIONS = "from,to,tracks,speed_kmh,assumed / A,B,1,60, / B,C,1,60,speed_kmh"
SEPARATION = 'assumed = ["operation.separation_s"] / [operation] / separation_s = 60'
CROSSING_AT_B = """
    train,station,arrival,departure
    up,A,,08:10 / up,B,08:20,08:22 / up,C,08:42,
    down,C,,08:00 / down,B,08:20,08:22 / down,A,08:32,
""".replace("    ", "")


def changes(study):
    return {stake.value: (stake.instead, pytest.approx(stake.change, abs=1e-4)) for stake in stakes_of(study).ranked}


def test_values_are_ranked_by_how_far_they_move_the_tightest_place(study):
    line = study(stations=STATIONS, sections=SECTIONS, toml=SEPARATION)
    # B – C takes 20 + 1 minutes.
    assert list(changes(line).items()) == [
        ("a loop at B", ("no loop", 21 / 31 - 1)),
        ("a limit of 60 km/h on B – C", ("45 km/h", 21 / (20 * 60 / 45 + 1) - 1)),
        ("a separation of 60 s", ("120 s", 21 / 22 - 1)),
    ]
    assert [stake.tightest for stake in stakes_of(line).ranked] == ["A – C", "B – C", "B – C"]


def test_a_loop_in_which_trains_cross_is_not_doubted(study):
    line = study(stations=STATIONS, sections=SECTIONS, timetable=CROSSING_AT_B)
    assert list(changes(line)) == ["a limit of 60 km/h on B – C"]


def test_a_guess_at_three_aspects_is_set_against_two(study):
    """At 20 m/s a train of 200 m brakes in 400 m, and the blocks are 2 km long."""
    sections = "from,to,tracks,speed_kmh,blocks,signalling,assumed / A,B,2,72,5,3-aspect,signalling"
    line = study(stations="station,km / A,0 / B,10", sections=sections, toml="[operation] / separation_s = 60")
    gain = (4200 / 20 + 60) / (2600 / 20 + 60) - 1
    assert changes(line) == {"three-aspect signals on A – B": ("two-aspect signals", gain)}


def test_a_gain_stops_at_the_next_tightest_place(study):
    stations = "station,km,tracks,assumed / A,0,2, / B,15,2, / H,25,1,tracks / C,35,2,"
    sections = "from,to,tracks,speed_kmh / A,B,1,60 / B,H,1,60 / H,C,1,60"
    line = study(stations=stations, sections=sections, toml="[operation] / separation_s = 60")
    assert changes(line) == {"no loop at H": ("a loop at H", 21 / 16 - 1)}


def test_a_value_far_from_the_limit_moves_nothing(study):
    sections = "from,to,tracks,speed_kmh,assumed / A,B,1,60,speed_kmh|tracks / B,C,1,60,"
    found = stakes_of(study(stations=STATIONS.replace(",tracks / C", ", / C"), sections=sections))
    assert [stake.change for stake in found.ranked] == [0, 0]


def test_like_headways_are_one_value_and_one_place(study):
    sections = "from,to,tracks,speed_kmh,headway_s,assumed / A,B,2,60,180,headway_s / B,C,2,60,180,headway_s"
    line = study(stations=STATIONS, sections=sections)
    assert changes(line) == {"a headway of 180 s on the whole line": ("120 s", 180 / 120 - 1)}
    assert stretch_name(stakes_of(line).tightest) == "A – C"


@pytest.mark.parametrize(("follows", "expected"), [("08:03", ("120 s", 0)), ("08:03:30", ("210 s", 180 / 210 - 1))])
def test_a_headway_is_no_longer_than_the_trains_show(study, follows, expected):
    sections = "from,to,tracks,speed_kmh,headway_s,assumed / A,B,2,60,180, / B,C,2,60,180,headway_s"
    trains = f"train,station,arrival,departure / 1,C,,08:00 / 1,A,08:30, / 2,C,,{follows} / 2,A,08:40,"
    assert changes(study(stations=STATIONS, sections=sections, timetable=trains)) == {
        "a headway of 180 s on B – C": expected
    }


def test_double_track_is_doubted_except_where_trains_meet_on_it(study):
    sections = "from,to,tracks,speed_kmh,headway_s,assumed / A,B,2,60,180,tracks / B,C,2,60,180,tracks"
    tables = {"stations": STATIONS, "sections": sections, "toml": "[operation] / separation_s = 60"}
    # From two trains in 3 minutes to one in 21, with the loop in which they cross.
    single = ("single track", 1.5 / 21 - 1)
    assert changes(study(timetable=CROSSING_AT_B, **tables)) == {"double track on the whole line": single}
    later = CROSSING_AT_B.replace(
        "08:00 / down,B,08:20,08:22 / down,A,08:32", "08:10 / down,B,08:30,08:32 / down,A,08:42"
    )
    # They now meet between B and C, which leaves 10 + 1 minutes of single track.
    assert changes(study(timetable=later, **tables)) == {"double track on A – B": ("single track", 1.5 / 11 - 1)}


def test_the_tightest_place_is_the_fullest_and_not_the_slowest(study):
    shuttles = "".join(f"s{hour},A,,{hour}:00 / s{hour},B,{hour}:10, / " for hour in range(10, 16))
    line = study(stations=STATIONS, sections=SECTIONS, timetable=CROSSING_AT_B + shuttles.removesuffix(" / "))
    assert stretch_name(stakes_of(line).tightest) == "A – B"


def test_a_large_network_tries_only_some_values_and_counts_the_rest(study, monkeypatch):
    monkeypatch.setattr(stakes, "_MOST_TIMINGS", 1)
    found = stakes_of(study(stations=STATIONS, sections=SECTIONS, toml=SEPARATION))
    assert (len(found.ranked), found.untried) == (2, 1)
