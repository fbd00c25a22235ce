"""Links from GTFS and railML. The values are worked by hand from the formats' definitions."""

import json
from dataclasses import replace
from pathlib import Path
from shutil import copytree

import pytest

from networks import Link, check, import_gtfs, import_railml, read_study

FEED = Path(__file__).parents[2] / "faults/coupled-portions/feed"
HEADER = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type,min_transfer_time,from_route_id,to_route_id"
# A line from A by B to C, with a branch from B to D.
MAIN = "A 8:00, B 8:10 8:12, C 8:22"
TRIPS = {"main": MAIN, "branch": "B 8:15, D 8:25", "later": "B 8:45, D 8:55", "back": "B 8:16, A 8:26"}


def feed(folder, transfers, trips=TRIPS):
    """Each trip is a route of its own. B's stop is B1, and `bus` is no train."""
    path = copytree(FEED, folder / "feed")
    service = (path / "calendar.txt").read_text().splitlines()[1].split(",")[0]
    places = {"A": "50.0,8.0", "B": "50.1,8.0", "C": "50.2,8.0", "D": "50.15,8.15"}
    stops = [f"{name},{name},{place}," for name, place in places.items()] + [f"B1,B,{places['B']},B"]
    times = []
    for name, calls in trips.items():
        for number, call in enumerate(calls.split(", ")):
            stop, *clocks = call.replace("B", "B1").split()
            times.append(f"{name},{clocks[0]}:00,{clocks[-1]}:00,{stop},{number}")
    tables = {
        "stops": ["stop_id,stop_name,stop_lat,stop_lon,parent_station", *stops],
        "routes": ["route_id,route_short_name,route_type", *(f"{own},{own},{2 + (own == 'bus')}" for own in trips)],
        "trips": ["route_id,service_id,trip_id", *(f"{own},{service},{own}" for own in trips)],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times],
        "transfers": [HEADER, *transfers],
    }
    for name, rows in tables.items():
        (path / f"{name}.txt").write_text("\n".join(rows))
    return path


def connection(train, to_train, min_s=0, max_wait_s=180):
    return Link(train, to_train, "B", "connection", min_s, max_wait_s)


@pytest.mark.parametrize(
    ("rows", "links"),
    [
        (["B1,B1,main,later,1,120"], [connection("main", "later", 120)]),
        (["B1,B1,main,later,2,120"], [connection("main", "later", 120, max_wait_s=0)]),
        # Not the later train, nor the one that goes back to where the feeder came from.
        (["B1,B1,,,1,"], [connection("main", "branch")]),
        (["B,B,,,1,60"], [connection("main", "branch", 60)]),
        (["B1,B1,,,1,,main,branch", "B1,B1,,,2,240"], [connection("main", "branch", 240)]),
        (["B1,B1,,,1,", "B1,B1,,,3,,main,branch"], []),
        (["B1,B1,,,2,120", "B1,B1,main,branch,0,"], []),
    ],
)
def test_transfers_that_make_a_train_wait(tmp_path, rows, links):
    study = import_gtfs(feed(tmp_path, rows)).study
    assert list(study.links) == links
    assert ("links.max_wait_s" in study.unconfirmed()) == bool(links)


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("B1,B1,main,branch,1,400", "branch leaves 100 s too soon"),
        ("B1,B1,main,branch,1,soon", "is not a number of seconds"),
        ("B1,B1,main,bus,1,", "no call of an imported train"),
        ("C,B1,main,branch,1,", "between two stations"),
        ("B1,B1,branch,later,1,", "does not arrive there"),
        ("C,C,,,1,", "no train for other places leaves"),
        ("B1,B1,main,branch,9,", "is not one from 0 to 5"),
        ("B1,B1,main,Branch,1,", 'its trip "Branch" is not in trips.txt'),
        ("b1,b1,,,1,", 'its stop "b1" is not in stops.txt'),
        ("B1,B1,main,,4,", "does not name both its trips"),
    ],
)
def test_a_transfer_that_cannot_be_kept_is_named(tmp_path, row, reason):
    imported = import_gtfs(feed(tmp_path, [row], TRIPS | {"bus": "B 8:14, D 8:40"}))
    assert (imported.study.links, len(imported.lost_links)) == ((), 1)
    assert reason in imported.lost_links["reason"][0]
    assert reason in imported.study.settings.notes


def test_a_table_with_semicolons_is_not_passed_over(tmp_path):
    table = feed(tmp_path, ["B1,B1,,,1,"]) / "transfers.txt"
    table.write_text(table.read_text().replace(",", ";"))
    assert "with commas (transfers.txt, row 2)" in import_gtfs(table.parent).lost_links["reason"][0]


@pytest.mark.parametrize(
    ("trips", "pairs", "kind"),
    [
        ({"1": "A 8:00, B 8:10", "2": "B 8:14, C 8:24", "3": "B 8:18, D 8:28"}, ["1,2", "1,3"], "split"),
        ({"1": "C 8:00, B 8:10", "2": "D 8:04, B 8:14", "3": "B 8:18, A 8:28"}, ["1,3", "2,3"], "join"),
        ({"1": MAIN, "2": "B 8:16, D 8:26"}, ["1,2"], "split"),
        ({"1": "D 7:55, B 8:05", "2": MAIN}, ["1,2"], "join"),
    ],
)
def test_linked_trips_that_part_or_unite(tmp_path, trips, pairs, kind):
    imported = import_gtfs(feed(tmp_path, [f",,{pair},4," for pair in pairs], trips))
    assert imported.study.links == tuple(Link(*pair.split(","), "B", kind) for pair in pairs)
    assert imported.lost_links.empty
    assert check(imported.study).conflicts.empty


def test_a_portion_of_a_train_that_does_not_stand_still_waits_for_it(railsim, tmp_path):
    path = feed(tmp_path, ["B1,B1,1,2,4,"], {"1": "A 8:00, B 8:10, C 8:20", "2": "B 8:16, D 8:26"})
    code, out, _ = railsim("import", "gtfs", path, "--out", tmp_path / "study")
    assert (code, "1 link not kept as stated" in out) == (0, True)
    study = read_study(tmp_path / "study")
    assert (study.links, study.warnings) == ((connection("1", "2", max_wait_s=None),), ())
    assert "does not stand" in (tmp_path / "study/lost_links.csv").read_text()


def test_a_connection_from_a_coupled_trip_is_from_the_train_that_hauls_it(tmp_path):
    trips = TRIPS | {"rear": "A 8:00, B 8:10"}
    assert import_gtfs(feed(tmp_path, ["B1,B1,rear,branch,1,"], trips)).study.links == (connection("main", "branch"),)


def test_on_a_known_line_links_take_its_names_and_those_off_it_are_counted(railsim, tmp_path):
    trips = {"main": MAIN, "on": "B 8:20, C 8:30", "branch": "B 8:15, D 8:25", "return": "D 8:30, B 8:40"}
    line = import_gtfs(feed(tmp_path / "line", [], {"main": MAIN})).study
    path = feed(tmp_path, ["B1,B1,main,on,1,", "B1,B1,main,branch,1,", "D,D,branch,return,1,"], trips)
    (path / "stops.txt").write_text((path / "stops.txt").read_text().replace(",B,", ",B Station,"))
    imported = import_gtfs(path, infrastructure=replace(line, links=(connection("main", "old"),)))
    assert imported.study.links == (connection("main", "on"),)
    reasons = [row["reason"] for row in json.loads(json.dumps(imported.summary()))["lost_links"]]
    assert reasons == ["branch does not leave there in the study", "the station is not on the line"]


def part(name, calls, connections=""):
    points = ""
    for call in calls.split(", "):
        station, *clocks = call.split()
        inner = f"<connections>{connections}</connections>" if connections and station == "B" else ""
        times = f'<times arrival="0{clocks[0]}:00" departure="0{clocks[-1]}:00"/>'
        points += f'<ocpTT ocpRef="{station}">{times}{inner}</ocpTT>'
    return f'<trainPart id="{name}"><ocpsTT>{points}</ocpsTT></trainPart>'


def railml_train(name, kind, *stages):
    refs = ("".join(f'<trainPartRef ref="{own}"/>' for own in stage.split()) for stage in stages)
    steps = "".join(f'<trainPartSequence sequence="{n}">{own}</trainPartSequence>' for n, own in enumerate(refs, 1))
    return f'<train id="{name}" type="{kind}">{steps}</train>'


def railml(folder, *elements, **options):
    points = "".join(f'<ocp id="{name}"/>' for name in "ABCD")
    (folder / "t.xml").write_text(f'<railml version="2.4">{points}<timetable>{"".join(elements)}</timetable></railml>')
    return import_railml(folder / "t.xml", **options)


def two_trains(folder, attributes, **options):
    """1 is at B from 08:10 to 08:12, and 2 from 08:11 to 08:15. The connection is in 2."""
    parts = part("p1", MAIN) + part("p2", "C 8:00, B 8:11 8:15, D 8:25", f"<connection {attributes}/>")
    trains = railml_train("1", "operational", "p1") + railml_train("2", "operational", "p2")
    return railml(folder, parts, trains, **options)


WAITS = 'trainRef="1" connOperation="IsWaitingFor"'


@pytest.mark.parametrize(
    ("attributes", "links"),
    [
        (f'{WAITS} minConnTime="PT2M"', [connection("1", "2", 120)]),
        (f'{WAITS} maxConnTime="PT9M"', [connection("1", "2", max_wait_s=240)]),
        (f'{WAITS} notGuaranteed="true"', [connection("1", "2", max_wait_s=0)]),
        (f'{WAITS} nonConnection="true"', []),
        ('trainPartRef="p1" connOperation="IsExpectedBy"', [connection("2", "1")]),
        ('trainRef="1" connOperation="meet"', [connection("1", "2"), connection("2", "1")]),
    ],
)
def test_railml_connections(tmp_path, attributes, links):
    imported = two_trains(tmp_path, attributes)
    assert (list(imported.study.links), len(imported.lost_links)) == (links, 0)
    assert ("links.max_wait_s" in imported.study.unconfirmed()) == any(link.max_wait_s == 180 for link in links)
    assert not any("connection@" in note for note in imported.notes)


@pytest.mark.parametrize(
    ("attributes", "reason"),
    [
        ('trainRef="1"', "does not say which train waits"),
        ('trainRef="9" connOperation="meet"', "not among those imported"),
        (f'{WAITS} ocpRef="C"', "between two stations"),
        (f'{WAITS} minConnTime="2 min"', 'its minConnTime, "2 min", is not a duration'),
        (f'{WAITS} minConnTime="PT6M"', "2 leaves 60 s too soon"),
    ],
)
def test_a_railml_connection_that_cannot_be_kept_is_named(tmp_path, attributes, reason):
    imported = two_trains(tmp_path, attributes)
    assert (imported.study.links, [reason in own for own in imported.lost_links["reason"]]) == ((), [True])


@pytest.mark.parametrize("is_known", [False, True])
def test_coupled_parts_split_and_join(tmp_path, is_known):
    parts = {"a1": "A 8:00, B 8:10", "b1": "A 8:00, B 8:10", "a2": "B 8:14, C 8:24", "b2": "B 8:18, D 8:28"}
    parts |= {"c1": "C 9:00, B 9:10", "d1": "D 9:04, B 9:14", "c2": "B 9:18, A 9:28", "d2": "B 9:18, A 9:28"}
    elements = [part(*own) for own in parts.items()]
    lines = {"1": ("a1 b1", "a2"), "2": ("b2",), "3": ("c1", "c2 d2"), "4": ("d1",)}
    elements += [railml_train(name, "operational", *stages) for name, stages in lines.items()]
    elements += [railml_train(name, "commercial", f"{name}1", f"{name}2") for name in "abcd"]
    imported = railml(tmp_path, *elements)
    if is_known:
        imported = railml(tmp_path, *elements, infrastructure=imported.study)
    assert imported.study.links == (Link("1", "2", "B", "split"), Link("4", "3", "B", "join"))
    assert check(imported.study).conflicts.empty
