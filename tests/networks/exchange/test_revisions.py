"""The timetable corrects the map, and never what a user typed. Sections are 10 km long unless a test says otherwise."""

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from networks import check, import_gtfs, import_osm, read_study, write_study
from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Call, Draft
from networks.model.network import Network, Platform, Section, Station
from networks.model.provenance import as_mapped, has_open_signalling, is_open
from networks.model.signalling import SYSTEMS
from networks.study import Study
from tests import helpers
from tests.helpers import ROOT, at

FAULTS = ROOT / "tests" / "faults"
CROSSING = ("A 8:00 B 8:10 C 8:20", "C 8:00 B 8:10 A 8:20")


def typed(tracks=1, loops="", names="ABC", **values):
    stations = [Station(name, tracks=tracks + (name in loops or name in (names[0], names[-1]))) for name in names]
    sections = [Section(a, b, 10, tracks, **{"speed_kmh": 120} | values) for a, b in pairwise(names)]
    return Study(Network(stations, sections))


def mapped(*arguments, **values):
    return Study(as_mapped(typed(*arguments, **values).network))


def run(line, *trips, vehicles=None, platform=None):
    """Trips given as "A 8:00 B 8:10-8:12"."""
    draft = Draft("feed", "a test")
    for number, trip in enumerate(trips):
        words = trip.split()
        calls = [
            Call(name, at(times.split("-")[0]), at(times.split("-")[-1]), platform=platform)
            for name, times in zip(words[::2], words[1::2], strict=True)
        ]
        draft.add(str(number), "local", calls, (vehicles or {}).get(number))
    return study_from(draft, None, line)


def revised(imported):
    return {(row.place, row.column): (row.before, row.after) for row in imported.revisions.itertuples()}


def from_fault(name):
    line = import_osm(FAULTS / name / "line.osm", "Alder", "Cedar").study
    return import_gtfs(FAULTS / name / "feed", "2026-03-10", infrastructure=line)


def test_what_the_map_stated_is_saved_and_is_open_until_it_is_edited(tmp_path):
    folder = write_study(mapped(2, signals_km=(3, 7)), tmp_path / "line")
    table = folder / "sections.csv"
    assert "A,B,10,2,120,3|7,tracks=2|speed_kmh=120|signals_km=3 7" in table.read_text(encoding="utf-8")
    table.write_text(table.read_text(encoding="utf-8").replace("A,B,10,2,120,3|7", "A,B,10,1,120,3"), encoding="utf-8")
    edited, kept = read_study(folder).network.sections
    assert [is_open(edited, "tracks"), has_open_signalling(edited), is_open(edited, "speed_kmh")] == [
        False,
        False,
        True,
    ]
    assert is_open(kept, "tracks") and has_open_signalling(kept)
    assert not has_open_signalling(replace(kept, headway_s=300))


def test_a_value_that_a_scenario_states_is_typed_even_if_the_map_agrees(tmp_path):
    write_study(mapped(), tmp_path / "line")
    helpers.write_study(tmp_path / "mine", 'base = "../line"', stations="station,tracks / B,1")
    stations = read_study(tmp_path / "mine").network.stations
    assert is_open(stations["A"], "tracks") and not is_open(stations["B"], "tracks")


def test_a_loop_that_the_map_lacks_is_added_and_listed():
    imported = from_fault("loops-not-mapped")
    birch = imported.study.network.stations["Birch"]
    assert birch.tracks == 2 and "tracks" in birch.assumed
    assert all(section.is_single for section in imported.study.network.sections)
    assert check(imported.study).conflicts.empty
    row = imported.summary()["revisions"][0]
    assert (row["place"], row["column"], row["before"], row["after"]) == ("Birch", "tracks", 1, 2)
    assert set(row["trains"].split("|")) == {train.name for train in imported.study.trains}


def test_deleting_the_mark_of_a_revised_value_confirms_it():
    station = run(mapped(), *CROSSING).study.network.stations["B"]
    assert is_open(station, "tracks") and not is_open(replace(station, assumed=()), "tracks")
    assert not is_open(replace(station, tracks=1, assumed=()), "tracks")


def test_a_typed_station_keeps_its_one_track_and_the_cause_is_named():
    line = mapped()
    line = Study(line.network.changed([replace(line.network.stations["B"], mapped=())]))
    imported = run(line, *CROSSING)
    assert repr(imported.study.network) == repr(line.network) and imported.revisions.empty
    assert "Trains cross at B, which has no loop: 1 conflict, of 0 and 1 at 08:00:00." in imported.notes


def test_trains_that_meet_between_stations_double_only_that_section():
    imported = run(mapped(loops="B"), "A 8:00 B 8:10 C 8:20", "C 7:50 B 8:00 A 8:10")
    assert revised(imported) == {("A – B", "tracks"): (1, 2)}
    assert check(imported.study).conflicts.empty


def test_a_passing_time_moves_to_a_loop_before_any_track_is_added():
    """At even speed they would meet 2 km short of B. Neither has a published time there."""
    imported = run(mapped(loops="B"), "A 8:00 C 8:20", "C 7:57 A 8:17")
    assert imported.revisions.empty and imported.changed_times.empty
    assert check(imported.study).conflicts.empty


def test_a_vehicle_that_turns_at_a_halt_gets_a_loop_if_a_train_passes_meanwhile():
    trips = ("A 8:00 B 8:10", "B 9:00 A 9:10", "C 8:20 B 8:30 A 8:40")
    imported = run(mapped(), *trips, vehicles={0: "unit", 1: "unit"})
    assert revised(imported)["B", "tracks"] == (1, 2)
    assert check(imported.study).conflicts.empty


def test_signals_that_are_too_sparse_give_way_to_a_headway_where_trains_need_it():
    """A block of 5 km takes 5 minutes, and the trains are 150 s apart on A - B alone."""
    trips = ("A 8:00:00 B 8:10:00 C 8:20:00", "A 8:02:30 B 8:12:30")
    imported = run(mapped(2, signals_km=(5,)), *trips)
    first, second = imported.study.network.sections
    assert (first.headway_s, first.signals_km, first.assumed) == (150, (), ("headway_s",))
    assert (second.headway_s, second.signals_km, second.assumed) == (None, (5,), ())
    assert revised(imported) == {("A – B", "headway_s"): (None, 150)}
    assert set(imported.revisions["trains"][0].split("|")) == {"0", "1"}
    kept = run(typed(2, signals_km=(5,)), *trips)
    assert kept.revisions.empty and "Trains follow closer on A – B than its blocks allow" in " ".join(kept.notes)


def test_an_overtaken_train_gets_a_station_track():
    imported = run(mapped(2, headway_s=180), "A 8:00 B 8:10-8:20 C 8:30", "A 8:07 C 8:23")
    assert revised(imported) == {("B", "tracks"): (2, 3)}
    assert check(imported.study).conflicts.empty


def test_trains_published_at_one_platform_take_a_free_one_before_a_track_is_added():
    network = typed(2, headway_s=180).network
    network = network.changed([replace(network.stations["B"], platforms=(Platform("1"), Platform("2")))])
    imported = run(Study(as_mapped(network)), "A 8:00 B 8:10-8:12 C 8:22", "C 8:01 B 8:11-8:13 A 8:23", platform="1")
    assert imported.revisions.empty and check(imported.study).conflicts.empty


def test_a_limit_that_most_trains_beat_is_revised_unless_it_is_typed():
    """10 km take 900 s at 40 km/h. Ten minutes, always, may be nine and a half."""
    trips = [f"A {hour}:00 B {hour}:10" for hour in (7, 8, 9)]
    imported = run(mapped(speed_kmh=40), *trips)
    assert revised(imported) == {("A – B", "run_s"): (900, 570)}
    assert "run_times" in imported.study.settings.assumed and check(imported.study).conflicts.empty
    kept = run(typed(speed_kmh=40), *trips)
    assert kept.revisions.empty and list(check(kept.study).conflicts["kind"]) == ["running time"] * 3


@pytest.mark.parametrize("is_on_the_map", [True, False])
def test_one_impossible_trip_sets_no_running_time_and_is_named(is_on_the_map):
    imported = from_fault("one-fast-trip") if is_on_the_map else import_gtfs(FAULTS / "one-fast-trip" / "feed")
    study = imported.study
    assert study.running.known_s(study.trains[0].type, "Alder", "Birch") == 270
    assert "These are too fast to be true, so they set no running time: t7." in imported.notes
    assert list(check(study).conflicts["train"]) == ["t7"]


@st.composite
def timetables(draw):
    """Trains that keep to the speed limit, and take no notice of each other."""
    trips = []
    for _ in range(draw(st.integers(2, 4))):
        first = draw(st.integers(0, 2))
        names = "ABCD"[first : draw(st.integers(first + 2, 4))][:: draw(st.sampled_from([1, -1]))]
        minute, words = draw(st.integers(0, 40)), []
        for name in names:
            dwell = draw(st.sampled_from([0, 0, 1, 5]))
            if name in (names[0], names[-1]) or draw(st.booleans()):
                words += [name, "-".join(f"{8 + own // 60}:{own % 60:02}" for own in (minute, minute + dwell))]
            minute += dwell + draw(st.integers(7, 12))
        trips.append(" ".join(words))
    return trips


@settings(max_examples=40, deadline=None, suppress_health_check=list(HealthCheck))
@given(timetables(), st.sampled_from([1, 2]), st.sampled_from([(), (5,)]), st.sampled_from([None, *SYSTEMS]))
def test_any_timetable_runs_on_a_mapped_line_and_none_changes_a_typed_one(trips, tracks, signals_km, system):
    imported = run(mapped(tracks, names="ABCD", signals_km=signals_km, signalling=system), *trips)
    assert check(imported.study).conflicts.empty
    line = typed(tracks, names="ABCD", signals_km=signals_km, signalling=system)
    assert repr(run(line, *trips).study.network) == repr(line.network)


def test_an_express_among_slow_trains_of_its_type_is_not_impossible():
    slow = [f"A {hour}:00 C {hour}:40" for hour in range(6, 12)]
    imported = run(mapped(2), *slow, "A 13:00 C 13:12")
    assert check(imported.study).conflicts.empty and "too fast" not in " ".join(imported.notes)


def test_trains_that_meet_all_over_a_single_line_have_rough_times():
    """Two pairs meet 150 s from B and from C, and one half way between C and D."""
    up = "A {0}:00 B {0}:10 C {0}:20 D {0}:30"
    downs = ("D 6:45 C 6:55 B 7:05 A 7:15", "D 8:05 C 8:15 B 8:25 A 8:35", "D 9:20 C 9:30 B 9:40 A 9:50")
    imported = run(mapped(names="ABCD"), *(up.format(hour) for hour in (7, 8, 9)), *downs)
    network = imported.study.network
    assert {section.tracks for section in network.sections} == {1}
    assert [name for name in list(network.stations)[1:-1] if network.has_loop(name)] == [
        "B",
        "C",
        "Loop between C and D",
    ]
    assert check(imported.study).conflicts.empty
    assert "up to 2 minutes off" in imported.study.settings.notes


def double_then_one_way(far_tracks=1, doubt=("tracks",)):
    """A - B is double, and B - C is drawn as one way."""
    stations = [Station("A", tracks=2), Station("B", tracks=2), Station("C", tracks=far_tracks)]
    sections = [Section("A", "B", 10, 2, 120, headway_s=180), Section("B", "C", 10, 1, 120, assumed=doubt)]
    return Study(as_mapped(Network(stations, sections)))


PASSING_AT_THE_END = ("A 8:00 B 8:10 C 8:20-8:21", "C 8:19-8:20 B 8:30 A 8:40")


def test_double_track_goes_on_where_one_track_needs_a_loop_and_moved_times():
    imported = run(double_then_one_way(), *PASSING_AT_THE_END)
    section = imported.study.network.section("B", "C")
    assert (section.tracks, "tracks" in section.assumed) == (2, True)
    assert imported.changed_times.empty and check(imported.study).conflicts.empty
    assert imported.revisions[["place", "before", "after", "trains"]].iloc[0].tolist() == ["B – C", 1, 2, "0|1"]


@pytest.mark.parametrize(
    ("line", "trips"),
    [
        (double_then_one_way(doubt=()), PASSING_AT_THE_END),
        (double_then_one_way(far_tracks=2), PASSING_AT_THE_END),
        (double_then_one_way(), ("A 8:00 B 8:10 C 8:20-8:25", "C 8:19-8:23 B 8:33 A 8:43")),
    ],
    ids=["the map shows single track", "the map shows the loop", "trains cross with time to spare"],
)
def test_single_track_stays_where_something_bears_it_out(line, trips):
    imported = run(line, *trips)
    assert imported.study.network.section("B", "C").tracks == 1
    assert check(imported.study).conflicts.empty
