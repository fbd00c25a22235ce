"""Which of a feed's trains are on a line, and how far. A hundredth of a degree of latitude is 1.112 km."""

import shutil
from dataclasses import replace
from itertools import pairwise

import pytest

from networks import check, import_gtfs, import_osm, read_study, write_study
from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Call, Draft
from networks.model.network import Network, Section, Station
from networks.model.provenance import as_mapped, has_open_signalling
from networks.study import Study
from tests.helpers import ROOT, at

FAULTS = ROOT / "tests" / "faults"
DATE = "2026-03-10"
PLACES = {"A": (50.0, 7), "B": (50.1, 7), "C": (50.2, 7), "D": (50.3, 7), "Far": (50.45, 7.25)}


def from_fault(name, feed="feed"):
    line = import_osm(FAULTS / name / "line.osm", "Alder", "Cedar").study
    return import_gtfs(FAULTS / name / feed, DATE, infrastructure=line)


def line_of(*names):
    """Double track for 100 km/h through four stations 11.12 km apart."""
    stations = [Station(name, lat=50 + number / 10, lon=7) for number, name in enumerate(names)]
    sections = [Section(a, b, 11.12, 2, 100, headway_s=180) for a, b in pairwise(names)]
    return Study(as_mapped(Network(stations, sections)))


def placed(line, *trips, **known):
    draft = Draft("feed", "a test", **{"places": PLACES} | known)
    for number, trip in enumerate(trips):
        words = trip.split()
        draft.add(str(number), "local", map(Call, words[::2], map(at, words[1::2]), map(at, words[1::2])))
    return study_from(draft, None, line)


def ways(imported):
    return {train.name: " ".join(train.stations) for train in imported.study.trains}


@pytest.mark.parametrize("feed", ["feed", "feed-two-names"])
@pytest.mark.parametrize("is_on_the_map", [True, False])
def test_several_stops_are_one_station(feed, is_on_the_map):
    name = "gtfs-stop-per-direction"
    study = (from_fault(name, feed) if is_on_the_map else import_gtfs(FAULTS / name / feed, DATE, tracks=1)).study
    assert sorted(study.network.stations) == ["Alder", "Birch", "Cedar"]
    _, south = study.trains
    assert south.stations == ("Cedar", "Birch", "Alder")
    assert south.times_s[1:-1] == tuple(map(at, ("8:01", "8:06", "8:08", "8:13")))


def test_close_stops_that_a_train_runs_between_stay_two():
    places = PLACES | {"B2": (50.102, 7)}
    imported = placed(line_of(*"ABCD"), "A 8:00 B 8:10 B2 8:12 C 8:20", places=places)
    assert imported.unmatched == ("B2",)


def test_a_branch_train_ends_at_the_maps_unnamed_junction_and_its_way_is_called_a_guess():
    imported = from_fault("branch-train-runs-on")
    assert ways(imported)["toDale"] == "Alder Junction at km 30.0" and ways(imported)["toCedar"].endswith("Cedar")
    assert any("guess" in note and "toDale" in note for note in imported.notes)


def test_a_branch_train_ends_at_a_junction_or_where_its_shape_leaves():
    trips = ("A 8:00 D 8:30", "D 9:00 Far 9:20", "A 10:00 Far 10:50")
    assert ways(placed(line_of(*"ABCD"), *trips))["2"] == "A B C"
    assert ways(placed(line_of("A", "B Junction", "C", "D"), *trips))["2"] == "A B Junction"
    for last, way in (("B", "A B"), ("D", "A B C D")):
        shapes = {("A", "Far"): [PLACES["A"], PLACES[last], PLACES["Far"]]}
        assert ways(placed(line_of(*"ABCD"), *trips, shapes=shapes))["2"] == way


def test_a_train_that_calls_off_the_line_between_its_ends_is_left_out():
    imported = from_fault("other-railway")
    assert not imported.study.trains
    assert imported.left_out.to_dict("records") == [{"trip": "metro1", "reason": "it seems to run on another line"}]


def test_a_train_whose_shape_avoids_the_line_is_left_out():
    shapes = {("A", "D"): [PLACES["A"], (50.15, 7.05), PLACES["D"]]}
    imported = placed(line_of(*"ABCD"), "A 8:00 B 8:10 C 8:20 D 8:30", "A 9:00 D 9:30", shapes=shapes)
    assert list(imported.left_out["trip"]) == ["1"]


def test_an_express_that_beats_limits_which_stopping_trains_keep_is_on_a_faster_line():
    """33 km take 20 minutes at 100 km/h."""
    imported = placed(line_of(*"ABCD"), "A 8:00 B 8:10 C 8:20 D 8:30", "A 9:00 D 9:10", "A 10:00 D 10:10")
    assert list(imported.left_out["trip"]) == ["1", "2"] and imported.revisions.empty


def test_a_train_that_is_only_guessed_to_be_on_the_line_earns_it_no_tracks():
    trips = ("A 8:00 B 8:40", "X 8:05 B 8:25")
    imported = placed(line_of(*"ABCD"), *trips, places=PLACES | {"X": (49.9, 7)})
    assert list(imported.left_out["trip"]) == ["1"] and imported.revisions.empty


def test_of_two_modes_with_the_same_names_the_line_takes_the_one_that_serves_it():
    names = {f"{name}(metro)": name for name in "ABCD"}
    places = PLACES | {stop: (PLACES[name][0], 7.002) for stop, name in names.items()}
    modes = dict.fromkeys("AD", "rail") | dict.fromkeys(names, "metro")
    metro = "A(metro) 8:00 B(metro) 8:10 C(metro) 8:20 D(metro) 8:30"
    imported = placed(line_of(*"ABCD"), metro, "A 9:00 D 9:30", places=places, modes=modes)
    assert ways(imported) == {"0": "A B C D"}
    assert list(imported.left_out["reason"]) == ["it is a rail service, and the line's trains are metro"]


def test_with_no_date_an_ordinary_weekday_is_taken(tmp_path):
    """The first Tuesday has no trains, the Wednesday has one more, and that one runs on for years by itself."""
    feed = shutil.copytree(FAULTS / "gtfs-stop-per-direction" / "feed", tmp_path / "feed")
    (feed / "trips.txt").write_text("route_id,service_id,trip_id\nR,usual,north\nR,usual,other\nR,extra,south\n")
    (feed / "calendar.txt").write_text(
        "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
        "usual,1,1,1,1,1,1,1,20260301,20260430\nextra,1,1,1,1,1,1,1,20260501,20301231\n"
    )
    (feed / "calendar_dates.txt").write_text("service_id,date,exception_type\nusual,20260303,2\nextra,20260304,1\n")
    imported = import_gtfs(feed)
    assert imported.notes[0].startswith("No date was given, so Thursday 2026-03-05 is taken")
    assert list(ways(imported)) == ["north"]


def test_a_train_from_one_end_is_on_the_line_only_if_the_line_points_at_its_next_stop():
    """Going by D to Aside adds 2 % to the journey, but the train would bend by 30° there."""
    places = PLACES | {"Ahead": (52, 7.2), "Aside": (52, 8.5)}
    imported = placed(line_of(*"ABCD"), "A 8:00 Ahead 11:00", "A 9:00 Aside 12:00", places=places)
    assert ways(imported) == {"0": "A B C D"}
    assert any("guess" in note for note in imported.notes)


def test_halts_that_a_typed_line_lacks_are_named_apart_from_stops_beyond_it():
    places = PLACES | {"New": (50.05, 7), "Beyond": (50.4, 7)}
    network = line_of(*"ABCD").network
    typed = Study(network.changed(sections=(replace(section, mapped=()) for section in network.sections)))
    imported = placed(typed, "A 8:00 New 8:05 B 8:10 D 8:30 Beyond 8:40", places=places)
    assert "Trains call at halts that the line lacks. Add them if they are on it: New." in imported.notes
    assert list(imported.study.network.stations) == list("ABCD")


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_halts_that_a_map_lacks_are_added_where_they_lie_and_keep_its_signals(ends, tmp_path):
    """They lie a quarter and a half of the way from A. The second has a stop for each direction."""
    stations = [Station("A", km=0, lat=50, lon=7), Station("B", km=11.12, lat=50.1, lon=7)]
    signals_km = (2, 7) if ends == "AB" else (4.12, 9.12)
    line = Study(as_mapped(Network(stations, [Section(*ends, 11.12, 2, 100, signals_km=signals_km)])))
    places = PLACES | {"Mill": (50.025, 7), "Ford": (50.05, 7), "Weir": (50.0505, 7)}
    trips = ("A 8:00 Mill 8:03 Ford 8:06 B 8:12", "B 9:00 Weir 9:06 Mill 9:09 A 9:12")
    imported = placed(line, *trips, places=places)
    network = read_study(write_study(imported.study, tmp_path / "saved")).network
    assert ways(imported) == {"0": "A Mill Ford B", "1": "B Ford Mill A"}
    assert [network.stations[name].km for name in ("Mill", "Ford")] == [2.78, 5.56]
    assert network.stations["Mill"].assumed == ("km", "tracks", "signals") and not network.stations["Mill"].signals
    ends_m = [end_m for a, b in pairwise(network.route("A", "B")) for end_m in network.section(a, b).block_ends_m(a)]
    assert ends_m == pytest.approx([2000, 2780, 2780, 7000 - 5560, 5560])
    assert all(has_open_signalling(own) and "length_km" in own.assumed for own in network.sections)
    assert set(imported.revisions["place"]) == {"Mill", "Ford"} and imported.unmatched == ()


def test_the_parts_of_a_section_keep_its_system_and_the_signals_of_each_direction():
    stations = [Station("A", lat=50, lon=7), Station("B", lat=50.1, lon=7)]
    section = Section("A", "B", 11.12, 2, 100, signals_km=(2,), signals_back_km=(7,), signalling="etcs-2", overlap_m=50)
    line = Study(as_mapped(Network(stations, [section])))
    parts = placed(line, "A 8:00 Ford 8:06 B 8:12", places=PLACES | {"Ford": (50.05, 7)}).study.network.sections
    assert [(own.signals_km, own.signals_back_km) for own in parts] == [((2,), (0,)), ((), (1.44,))]
    assert all((own.signalling, own.overlap_m) == ("etcs-2", 50) and has_open_signalling(own) for own in parts)


def test_trains_that_match_by_position_alone_get_no_tracks_of_their_own():
    """A tram in the next street is overtaken by the line's train."""
    places = PLACES | {"Inn": (50.1, 7.003), "Pond": (50.2, 7.003)}
    imported = placed(line_of(*"ABCD"), "A 8:00 B 8:10 C 8:20 D 8:30", "Inn 8:05 Pond 8:30", places=places)
    assert list(imported.left_out["trip"]) == ["1"] and imported.revisions.empty


@pytest.mark.parametrize(("length_km", "is_added"), [(11.12, False), (11.3, True)])
def test_a_halt_beside_the_line_is_added_only_if_the_section_is_long_enough_to_bend_to_it(length_km, is_added):
    """It lies 1 km aside, and a way within 300 m of it is 11.21 km long."""
    network = line_of("A", "B").network
    line = Study(network.changed(sections=[replace(network.sections[0], length_km=length_km)]))
    imported = placed(line, "A 8:00 New 8:05 B 8:10", places=PLACES | {"New": (50.05, 7.014)})
    assert ("New" in imported.study.network.stations) == is_added


def test_locals_and_expresses_get_a_pair_of_tracks_each_and_the_headway_of_one_pair():
    """Locals run 150 s apart. An express overtakes all three, and two earlier trains run side by side."""
    locals_ = [f"A {start} B {end}" for start, end in (("8:00", "8:15"), ("8:02:30", "8:17:30"), ("8:05", "8:20"))]
    line = line_of("A", "B")
    imported = placed(line, *locals_, "A 8:06 B 8:14", "A 7:00 B 7:15", "A 7:01 B 7:16")
    (section,) = imported.study.network.sections
    assert (section.tracks, section.headway_s) == (4, 150)
    assert check(imported.study).conflicts.empty


VILLAGE = (50.1, 7.2)  # 14 km east of the line's second station


@pytest.mark.parametrize("stop", ["Kampung.Birch", "Kg.Birch", "KAMPUNG.BIRTCH"])
def test_a_misplaced_stop_is_found_by_its_name_and_the_order_of_calls(stop):
    line = line_of("A", "Kampung Birch", "C", "D")
    imported = placed(line, f"A 8:00 {stop} 8:12 C 8:20 D 8:30", places=PLACES | {stop: VILLAGE})
    (train,) = imported.study.trains
    assert train.departures_s[:3] == tuple(map(at, ("8:00", "8:12", "8:20")))
    assert any("positions" in note and stop in note for note in imported.notes)


@pytest.mark.parametrize(("station", "stop"), [("Birch", "Birch.TGV"), ("Street 14", "Street.15"), ("Birch", "Beech")])
def test_a_station_of_another_name_on_another_line_is_not_taken_for_a_misplaced_one(station, stop):
    line = line_of("A", station, "C", "D")
    imported = placed(line, f"A 8:00 {stop} 8:12 C 8:24 D 8:34", places=PLACES | {stop: VILLAGE})
    assert ways(imported) == {"0": "C D"}


def test_a_stop_that_no_train_could_reach_is_not_where_it_is_said_to_be():
    """Elm is said to be at B, though its train is 300 km from there ten minutes before and after."""
    places = PLACES | {"X": (53, 7), "Elm": PLACES["B"], "Y": (53.2, 7)}
    imported = placed(line_of(*"ABCD"), "A 7:00 C 7:20 D 7:30", "X 8:00 Elm 8:10 Y 8:20", places=places)
    assert list(ways(imported)) == ["0"] and not any("Elm" in note and '"B"' in note for note in imported.notes)


def test_a_position_that_is_copied_from_another_stop_does_not_send_a_train_back():
    places = PLACES | {"Elm": PLACES["A"], "Fir": (50.15, 7.3)}
    imported = placed(line_of(*"ABCD"), "A 8:00 B 8:10 Fir 8:15 C 8:20 Elm 8:25 D 8:30", places=places)
    assert ways(imported) == {"0": "A B C D"} and imported.unmatched == ("Fir", "Elm")
