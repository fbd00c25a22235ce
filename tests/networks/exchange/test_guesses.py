"""What an import guesses without a map, and what it must not invent."""

import shutil
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks import StudyError, check, export_gtfs, import_gtfs, read_study, write_study
from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Call, Draft
from tests.helpers import ROOT, at

FAULTS = ROOT / "tests" / "faults"
DATE = "2026-03-10"


def fault(name, **options):
    return import_gtfs(FAULTS / name / "feed", DATE, **options)


def edited(tmp_path, name, **tables):
    """A fault's feed with rows added."""
    feed = shutil.copytree(FAULTS / name / "feed", tmp_path / "feed")
    for table, rows in tables.items():
        with (feed / f"{table}.txt").open("a") as file:
            file.write(rows.replace(" / ", "\n") + "\n")
    return feed


def drafted(*trips, tracks=None, vehicle=None):
    """Trips given as "A 8:00 B 8:10"."""
    draft = Draft("line", "a test")
    for number, trip in enumerate(trips):
        words = trip.split()
        calls = [Call(name, at(time), at(time)) for name, time in zip(words[::2], words[1::2], strict=True)]
        draft.add(str(number), "train", calls, vehicle)
    return study_from(draft, tracks)


def trains(imported):
    return {train.name: train for train in imported.study.trains}


def crossings(*hours):
    return [f"{a} {h}:00 B {h}:10 {c} {h}:20" for h in hours for a, c in ("AC", "CA")]


def test_coupled_portions_are_one_train():
    imported = fault("coupled-portions", tracks=1)
    study = imported.study
    assert [trains(imported)[name].stations for name in ("S1", "S2")] == [("Fork", "Sutton"), ("Sutton", "Fork")]
    assert study.network.canton("Ash", "Birch")[0].stations == ("Ash", "Birch", "Fork")
    assert check(study).conflicts.empty


def test_a_trip_published_twice_is_one_train():
    imported = drafted("A 8:00 B 8:10 C 8:20", "A 8:00 B 8:10 C 8:20", "B 8:10 C 8:20")
    assert (list(trains(imported)), imported.left_out["trip"].tolist()) == (["0"], ["1", "2"])


def test_trains_side_by_side_in_mid_journey_get_tracks():
    study = drafted("A 8:00 B 8:10 C 8:12 D 8:20", "X 8:01 B 8:10 C 8:12 Y 8:22").study
    assert [study.network.section(*pair).tracks for pair in ("AB", "BC", "CD")] == [2, 4, 2]
    assert check(study).conflicts.empty


def test_a_name_shared_with_buses_means_the_trains():
    imported = fault("replacement-bus", routes=["RB7"], tracks=1)
    assert list(trains(imported)) == ["T1", "T2"]
    assert (imported.study.network.tracks("Birch"), imported.study.settings.operation.separation_s) == (1, 60)


@pytest.mark.parametrize(("block", "linked"), [("v", False), ("w", True)])
def test_a_vehicle_does_not_stand_while_it_works_a_trip_that_is_filtered_out(tmp_path, block, linked):
    feed = edited(
        tmp_path,
        "replacement-bus",
        routes="other,X,2",
        trips=f"rail,D,in,v / other,D,away,{block} / rail,D,out,v",
        stop_times="in,12:00:00,,a,1 / in,12:20:00,,c,2 / away,13:00:00,,c,1 / away,13:10:00,,b,2 / "
        "out,15:00:00,,c,1 / out,15:20:00,,a,2",
    )
    assert (trains(import_gtfs(feed, DATE, ["rail"]))["in"].vehicle is not None) == linked


def test_modes_do_not_share_track():
    imported = fault("gtfs-rail-on-tram")
    assert trains(imported)["IC1"].stations == ("Central", "Airport")
    assert not set(trains(imported)["tram1"].stations) & {"Central", "Airport"}
    assert imported.changed_times.empty


def test_linked_trips_share_a_vehicle_and_give_a_turning_time():
    imported = fault("gtfs-linked-trips")
    assert trains(imported)["in"].vehicle == trains(imported)["back"].vehicle is not None
    terminus = imported.study.network.stations["C"]
    assert (terminus.turn_s, "turn_s" in terminus.assumed) == (300, True)
    assert check(imported.study).conflicts.empty


def test_platforms_are_counted():
    assert fault("gtfs-platforms", tracks=1).study.network.tracks("B") == 2


def test_an_approximate_time_sets_no_running_time():
    imported = fault("gtfs-timepoint")
    assert imported.study.run_times["A", "B", None] == 1050
    assert set(imported.changed_times["published"]) == {"09:10:00"}
    assert check(imported.study).conflicts.empty


def test_a_trip_of_the_day_before_is_named():
    assert fault("previous-day").left_out["trip"].tolist() == ["Sleeper"]


def test_a_unit_that_cannot_be_told_is_a_guess():
    assert all("length_km" in section.assumed for section in fault("miles-read-as-km").study.network.sections)


def test_a_stop_in_the_wrong_place_does_not_turn_kilometres_into_miles(tmp_path):
    """Stops are 10 km apart, but the fourth is put 17 km to one side. The straight lines then add up to 60 km."""
    stops = "d,Dale,1.155,10.269838, / e,Elm,1,10.359784,"
    calls = "T,09:00:00,09:00:00,d,4,0,0,30 / T,09:20:00,09:20:00,e,5,0,0,40"
    feed = edited(tmp_path, "miles-read-as-km", stops=stops, stop_times=calls)
    assert [section.length_km for section in import_gtfs(feed, DATE).study.network.sections[:2]] == [10, 10]


def test_a_shape_settles_the_unit(tmp_path):
    """Each 10 km between stops is drawn as two sides of a triangle 6.3 km high, which is 16.1 km."""
    points = [f"s,{n},{1 + n % 2 * 0.0567},{10 + n * 0.044973}" for n in range(5)]
    feed = edited(
        tmp_path,
        "miles-read-as-km",
        shapes=" / ".join(["shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon", *points]),
    )
    (feed / "trips.txt").write_text("route_id,service_id,trip_id,shape_id\nR,D,T,s\n")
    section = import_gtfs(feed, DATE).study.network.sections[0]
    assert (section.length_km, "length_km" in section.assumed) == (16.093, False)


def test_a_winding_line_keeps_its_length_through_a_feed(tmp_path):
    feed = export_gtfs(read_study(FAULTS / "gtfs-winding-round-trip" / "study"), tmp_path / "feed.zip")
    assert import_gtfs(feed, DATE).study.network.sections[0].length_km == 17


def test_stops_in_one_minute_are_shared_out_by_distance():
    imported = fault("same-minute")
    assert trains(imported)["T"].arrivals_s[1:4] == (at("8:01"), at("8:01") + 30, at("8:02"))
    assert check(imported.study).conflicts.empty


@pytest.mark.parametrize("trip", ["A 8:00 B 8:00", "A 8:00 B 8:00 C 8:00 D 8:03", "A 8:00 B 8:03 C 8:03 D 8:03"])
def test_equal_minutes_at_either_end(trip):
    assert check(drafted(trip).study).conflicts.empty


def test_a_line_looks_single_unless_tracks_are_given():
    guessed, told = drafted(*crossings(8, 9)), drafted(*crossings(8, 9), tracks=2)
    assert [own.study.network.section("A", "B").tracks for own in (guessed, told)] == [1, 2]
    assert all("looks single" in own.notes[0] for own in (guessed, told))


@pytest.mark.parametrize(
    "trips",
    [
        ["A 8:00 B 8:10 C 8:20", "C 9:00 B 9:10 A 9:20"],
        crossings(8),
        [*crossings(8, 9), "A 11:00 B 11:10", "B 11:05 A 11:15"],
    ],
)
def test_a_line_is_not_single_without_evidence(trips):
    assert {section.tracks for section in drafted(*trips).study.network.sections} == {2}


def test_a_single_branch_off_a_double_main_line():
    network = drafted(*crossings(8, 9), "X 7:00 A 7:10 Y 7:20", "Y 7:05 A 7:15 X 7:25").study.network
    assert [network.section(*pair).tracks for pair in ("XA", "AY", "AB", "BC")] == [2, 2, 1, 1]


def test_a_crossing_in_one_minute_leaves_a_separation():
    imported = drafted(*crossings(8), tracks=1)
    assert imported.study.settings.operation.separation_s == 30
    assert imported.changed_times["imported"].tolist() == ["08:09:45", "08:10:15"] * 2
    assert check(imported.study).conflicts.empty


def test_trains_that_run_away_from_each_other_need_a_loop_between_them():
    study = drafted("B 8:00 A 8:10", "B 8:05 C 8:15", tracks=1).study
    assert study.network.tracks("B") == 2
    assert check(study).conflicts.empty


def test_changed_times_are_written_beside_the_study(railsim, tmp_path):
    assert railsim("import", "gtfs", FAULTS / "same-minute" / "feed", "--date", DATE, "--out", "line")[0] == 0
    assert set(pd.read_csv(tmp_path / "line/changed_times.csv")["station"]) == {"Birch", "Cedar", "Dale"}
    assert not read_study(tmp_path / "line").warnings


def test_the_output_is_kept_out_of_the_infrastructure(railsim, tmp_path):
    write_study(fault("same-minute").study, tmp_path / "line")
    feed = FAULTS / "same-minute" / "feed"
    assert railsim("import", "gtfs", feed, "--date", DATE, "--infrastructure", "line", "--out", "line/new")[0] != 0
    assert not (tmp_path / "line/new").exists()


def test_a_study_that_would_not_open_is_refused():
    draft = Draft("line", "a test", places={"A": (95, 0), "B": (89, 0)})
    draft.add("1", "train", [Call("A", 0, 0), Call("B", 600, 600)])
    with pytest.raises(StudyError, match="does not open"):
        study_from(draft, None)


_steps = st.tuples(st.sampled_from("ABCDE"), st.integers(0, 3), st.integers(0, 1), st.booleans())
_trips = st.tuples(st.integers(-1, 8), st.lists(_steps, max_size=5), st.sampled_from([None, "v", "w"]))


@given(st.lists(_trips, min_size=1, max_size=6), st.sampled_from([None, 1, 2]))
@settings(max_examples=100, deadline=None)
def test_every_import_opens_and_leaves_time_to_run(tmp_path_factory, trips, tracks):
    draft = Draft("line", "a test")
    draft.add("sound", "train", [Call("A", 0, 0), Call("B", 120, 120)])
    for number, (minute, steps, vehicle) in enumerate(trips):
        calls = []
        for station, run, dwell, is_exact in steps:
            calls.append(Call(station, 60 * (minute + run), 60 * (minute + run + dwell), is_exact=is_exact))
            minute += run + dwell
        draft.add(str(number), "train", calls, vehicle)
    study = read_study(write_study(study_from(draft, tracks).study, tmp_path_factory.mktemp("import") / "study"))
    for train in study.trains:
        assert all(train.departures_s[a] < train.arrivals_s[b] for a, b in pairwise(range(len(train.stations))))
    assert "running time" not in set(check(study).conflicts["kind"])
