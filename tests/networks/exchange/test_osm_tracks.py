"""Which tracks are a line's, what governs each, and what is marked as unknown."""

import pytest

from networks import import_osm
from tests.helpers import ROOT
from tests.networks.exchange.maps import Map, add_loop, kms, refusal, section_tracks, station_tracks
from tests.networks.exchange.test_exchange import PUBLIC, real

FAULTS = ROOT / "tests/faults"
DIRECTION = "railway:preferred_direction"


def network_of(file):
    ends = ("Alder", "Cedar") if file.endswith("line.osm") else ("Aston", "Burton")
    return import_osm(FAULTS / file, *ends).study.network


def doubts_on_tracks(network):
    return ["tracks" in section.assumed for section in network.sections]


@pytest.mark.parametrize(
    ("file", "column", "value", "is_assumed"),
    [
        ("osm-tracks-apart/in.osm", "tracks", 2, False),
        ("osm-tracks-apart/with-ref.osm", "tracks", 2, False),
        ("osm-other-gauge/in.osm", "tracks", 1, False),
        ("clipped-track/line.osm", "tracks", 2, True),
        ("osm-wrong-road-speed/in.osm", "speed_kmh", 160, False),
        ("osm-slower-second-track/in.osm", "speed_kmh", 60, True),
        ("osm-parallel-signals/in.osm", "signals_km", (3, 7), True),
        ("osm-parallel-signals/wrong-road.osm", "signals_km", (5,), False),
        ("osm-block-markers/in.osm", "signals_km", (2, 4, 6, 8), False),
    ],
)
def test_the_last_section_of_each_fault(file, column, value, is_assumed):
    section = network_of(file).sections[-1]
    assert (getattr(section, column), column in section.assumed) == (value, is_assumed)


def test_a_named_junction_is_a_station():
    network = network_of("osm-named-junction/in.osm")
    assert kms(network) == pytest.approx({"Aston": 0, "Cross Junction": 7.95, "Burton": 10}, abs=0.01)
    assert section_tracks(network) == [2, 1]


def test_platform_tracks_count_whatever_line_they_are_said_to_belong_to():
    assert station_tracks(network_of("platforms-with-other-ref/line.osm")) == [2, 6, 2]


def test_a_metro_station_is_not_on_the_railway():
    assert list(network_of("osm-subway-station/in.osm").stations) == ["Aston", "Burton"]


def test_no_route_runs_through_a_break_of_gauge():
    message = refusal(FAULTS / "osm-break-of-gauge/line.osm", "Alder", "Cedar")
    assert 'the gauge changes from 1435 to 1000 mm near "Birch"' in message


def test_a_route_goes_round_to_keep_its_gauge(blank):
    blank.way(0, 1000, gauge="1435")
    blank.way(1000, 9000, gauge="1000")
    blank.way(1000, (5000, 3000), 9000, 10_000, gauge="1435;1668")
    blank.stops(A=0, C=10_000)
    assert kms(blank.network())["C"] == pytest.approx(12, abs=0.01)


def test_a_second_track_may_part_by_a_kilometre(line):
    line.way(-400, (-300, 5), (4300, 5), (7000, 1000), (9700, 5), (10_300, 5), 10_400)
    assert section_tracks(line.network()) == [2, 2]


def test_but_not_if_it_has_a_station_of_its_own(line):
    line.way(4300, (7000, 1000), 9700)
    line.stops(1000, D=7000)
    assert section_tracks(line.network()) == [1, 1]


def test_a_route_that_crosses_over_leaves_room_for_the_other_track(blank):
    blank.way(0, 5000, 10_000)
    blank.way((0, 5), (5060, 5), (10_000, 5))
    blank.way(5000, (5060, 5))
    blank.stops(A=0)
    blank.stops(5, C=10_000)
    assert section_tracks(blank.network()) == [2]


def test_unnamed_ends_of_double_track_become_stations(line):
    add_loop(line, 5500, 8500)
    network = line.network()
    assert kms(network) == {"A": 0, "B": 4, "Junction at km 5.5": 5.5, "Junction at km 8.5": 8.5, "C": 10}
    assert section_tracks(network) == [1, 1, 2, 1]


def test_a_track_that_ends_at_a_buffer_stop_is_not_cut_off(line):
    line.way((-500, 5), (9500, 5))
    assert section_tracks(line.network()) == [2, 2]
    assert section_tracks(line.network("C", "A")) == [2, 2]
    line.node(9500, 5, railway="buffer_stop")
    assert section_tracks(line.network()) == [1, 1]


def test_a_route_relation_tells_two_lines_apart(blank):
    blank.way(0, 5000)
    blank.way((0, 5), (5000, 5))
    blank.stops(A=0, C=5000)
    blank.relation(1, type="route", route="railway", ref="1")
    assert section_tracks(blank.network()) == [2]
    blank.relation(2, type="route", route="railway", ref="2")
    assert section_tracks(blank.network()) == [1]


@pytest.mark.parametrize(
    ("own", "other", "tracks", "is_assumed"),
    [
        ({"passenger_lines": "1"}, {"passenger_lines": "1"}, 1, False),
        ({"passenger_lines": "1"}, {}, 2, True),
        ({"passenger_lines": "4"}, {}, 2, True),
        ({"usage": "main"}, {"usage": "industrial"}, 1, True),
        ({"ref": "1", DIRECTION: "forward"}, {"ref": "2", DIRECTION: "backward"}, 2, True),
        ({"passenger_lines": "2", DIRECTION: "forward"}, {"railway": "disused"}, 2, True),
        ({DIRECTION: "forward"}, {"railway": "disused"}, 1, True),
    ],
)
def test_what_the_map_says_is_set_against_what_it_draws(blank, own, other, tracks, is_assumed):
    blank.way(0, 5000, **own)
    blank.way((0, 10), (5000, 10), **other)
    blank.stops(A=0, C=5000)
    network = blank.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([tracks], [is_assumed])


def test_a_map_without_sidings_says_nothing_of_loops(line):
    assert [station.assumed for station in line.network().stations.values()] == [("tracks",)] * 3
    add_loop(line)
    assert [station.assumed for station in line.network().stations.values()] == [()] * 3


@pytest.mark.parametrize(("signals_m", "headway_s"), [([], 180), ([9000], None)])
def test_long_blocks_of_double_track_are_taken_for_gaps_in_the_map(blank, signals_m, headway_s):
    for y in (0, 5):
        blank.way((0, y), (9000, y), (18_000, y), maxspeed="120")
    for along_m in signals_m:
        blank.signal(along_m, "both")
    blank.stops(A=0, C=18_000)
    (section,) = blank.network().sections
    assert (section.headway_s, "headway_s" in section.assumed) == (headway_s, bool(headway_s))


def test_a_station_may_be_a_node_an_area_or_a_multipolygon_of_its_own_mode(line):
    line.node(1500, 20, public_transport="station", train="yes", name="Node")
    line.node(2500, 20, public_transport="station", bus="yes", name="Buses")
    line.way((6900, 20), (7100, 20), (7100, 40), (6900, 40), (6900, 20), railway="platform")
    line.relation(2, type="multipolygon", railway="station", name="Polygon")
    line.node(8500, 10, railway="station", station="monorail", name="Monorail")
    assert kms(line.network()) == {"A": 0, "Node": 1.5, "B": 4, "Polygon": 7, "C": 10}


@pytest.mark.parametrize("tags", [{"station": "subway"}, {}])
def test_a_station_where_metro_lines_cross_is_on_both(blank, tags):
    blank.way(0, 3000, railway="subway", ref="1")
    blank.way((1500, -900), (1500, 70), (1500, 900), railway="subway", ref="2")
    blank.node(1500, 70, railway="station", name="B", **tags)
    blank.stops(A=0, C=3000)
    assert kms(blank.network()) == {"A": 0, "B": 1.5, "C": 3}


@real
@pytest.mark.parametrize(
    ("file", "start", "end", "stations"),
    [
        ("osm_erftbahn/cologne-railway.osm.pbf", "Köln Hauptbahnhof", "Bonn Hauptbahnhof", 9),
        ("sao_paulo/spo_osm.pbf", "Butantã", "Luz", 9),
        ("sao_paulo/spo_osm.pbf", "Luz", "Paraíso", 7),
    ],
)
def test_real_lines_that_are_double_throughout(file, start, end, stations):
    assert section_tracks(import_osm(PUBLIC / file, start, end).study.network) == [2] * (stations - 1)


@pytest.mark.parametrize(("kind", "tracks"), [("rail", 1), ("subway", 2)])
def test_one_way_with_no_loops_may_stand_for_a_whole_line(blank, kind, tracks):
    blank.way(0, 2000, railway=kind)
    blank.stops(A=0, C=2000)
    network = blank.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([tracks], [True])


@pytest.mark.parametrize(("tags", "tracks"), [({}, 2), ({"ref": "1"}, 4)])
def test_the_maps_count_decides_between_neighbours_that_have_no_number(blank, tags, tracks):
    for y in (0, 5, 10, 15):
        blank.way((0, y), (5000, y), passenger_lines="2", **tags)
    blank.stops(A=0, C=5000)
    network = blank.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([tracks], [True])


@pytest.mark.parametrize(("start", "end"), ["AC", "CA"])
@pytest.mark.parametrize(
    ("leaves_m", "tags", "junctions"),
    [(7000, {}, 1), (4500, {}, 0), (7000, {"usage": "industrial"}, 0), (7000, {"service": "spur"}, 0)],
)
def test_a_public_branch_makes_a_junction_unless_it_leaves_at_a_station(line, start, end, leaves_m, tags, junctions):
    line.way(leaves_m, (leaves_m + 500, 100), (leaves_m + 2500, 2000), **tags)
    names = list(line.network(start, end).stations)
    junction = "Junction at km 7.0" if start == "A" else "Junction at km 3.0"
    assert (len(names), names.count(junction)) == (3 + junctions, junctions)


def test_the_terminus_of_a_neighbouring_line_is_not_a_station(line):
    line.way((6900, 20), (7000, 20), (9000, 20), (10_000, 900))
    line.stops(20, Terminus=7000)
    assert list(line.network().stations) == ["A", "B", "C"]


def test_a_station_where_metro_lines_cross_is_not_on_one_whose_route_leaves_it_out(blank):
    blank.way(0, 3000, railway="subway")
    blank.way((1500, -900), (1500, 70), (1500, 900), railway="subway")
    blank.node(1500, 70, railway="station", station="subway", name="B")
    blank.stops(A=0, C=3000)
    blank.relation(2, stops=[(1500, 70)], type="route", route="subway", ref="2")
    blank.relation(1, type="route", route="subway", ref="1")
    assert list(blank.network().stations) == ["A", "B", "C"]
    blank.relation(1, stops=[(0, 0), (3000, 0)], type="route", route="subway", ref="1")
    assert list(blank.network().stations) == ["A", "C"]


def test_a_fan_of_sidings_beside_the_platforms_is_a_yard(line):
    for number in range(1, 7):
        add_loop(line, y=5 * number, service="siding")
    assert line.network().stations["B"].tracks == 7
    line.stops(5, B=3750)
    station = line.network().stations["B"]
    assert (station.tracks, station.assumed) == (4, ("tracks",))


@pytest.mark.parametrize(("kind", "beyond"), [("rail", 1), ("subway", 2)])
def test_a_second_track_counts_as_far_as_it_is_drawn_and_is_unknown_beyond(blank, kind, beyond):
    blank.way(0, 1500, 3000, 4500, 6000, railway=kind)
    blank.way((0, 5), (3100, 5), railway=kind)
    blank.way(4400, (4450, 5), (4550, 5), railway=kind, service="siding")
    blank.stops(A=0, B=1500, C=3000, D=4500, E=6000)
    for start, end, order in (("A", "E", 1), ("E", "A", -1)):
        network = blank.network(start, end)
        assert section_tracks(network)[::order] == [2, 2, beyond, beyond]
        assert doubts_on_tracks(network)[::order] == [False, False, True, True]


def test_a_second_track_that_breaks_off_casts_doubt_only_as_far_as_a_crossing_loop(blank):
    blank.way(0, 3000, 5700, 6000, 6300, 9000)
    blank.way((0, 5), (3100, 5))
    add_loop(blank, 5700, 6300)
    blank.stops(A=0, B=3000, C=6000, D=9000)
    network = blank.network("A", "D")
    assert (section_tracks(network), doubts_on_tracks(network)) == ([2, 1, 1], [False, True, False])


def test_a_stub_without_a_buffer_stop_casts_no_doubt_on_single_track(line):
    add_loop(line)
    line.way(6000, (6100, 5), (6600, 5))
    network = line.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([1, 1], [False, False])


@pytest.mark.parametrize(
    ("tags", "has_loop", "is_assumed"),
    [({}, False, True), ({}, True, False), ({"passenger_lines": "1"}, False, False), ({"tracks": "1"}, False, False)],
)
def test_single_track_is_a_fact_only_by_a_tag_or_a_crossing_loop(blank, tags, has_loop, is_assumed):
    """The line is double from A to B, with a loop at A that says nothing of the one way beyond."""
    blank.way(-500, -300, 0, 300, 3000, 3100)
    blank.way((-500, 5), (3000, 5), 3100)
    add_loop(blank, -300, 300, y=-5, service="siding")
    blank.way(3100, 5700, 6000, 6300, 9000, 9500, **tags)
    blank.stops(A=0, B=3000, C=6000, D=9000)
    if has_loop:
        add_loop(blank, 5700, 6300)
    for start, end, order in (("A", "D", 1), ("D", "A", -1)):
        network = blank.network(start, end)
        assert section_tracks(network)[::order] == [2, 1, 1]
        assert doubts_on_tracks(network)[::order] == [False, is_assumed, is_assumed]


def test_a_way_for_more_tracks_casts_doubt_on_the_section_that_it_reaches_into(blank):
    for y in (0, 5):
        blank.way((0, y), (4900, y))
        blank.way((4900, y), (5000, y), tracks="4")
    blank.stops(A=0, C=5000)
    network = blank.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([2], [True])


def test_one_stop_that_names_no_railway_is_no_station_unless_all_are_so(line):
    line.node(7000, public_transport="stop_position", name="Square")
    imported = import_osm(line.write(), "A", "C")
    assert list(imported.study.network.stations) == ["A", "B", "C"]
    assert any(note.endswith("left out: Square.") for note in imported.notes)
    assert "Square" in line.network(via="Square").stations
    for x, name in ((0, "A"), (10_000, "C")):
        line.nodes[x, 0] = {"public_transport": "stop_position", "name": name}
    assert "Square" in line.network().stations


def test_a_turning_loop_beyond_the_terminus_does_not_hide_the_other_track(blank):
    blank.way(-200, 0, 500, 1000, 1100, (1150, 20), (1150, 60), (1100, 80), (-200, 80), ref="1")
    blank.stops(A=0, B=500, C=1000)
    assert section_tracks(blank.network()) == [2, 2]


def test_a_halt_on_a_funicular_is_not_on_the_railway_below(line):
    line.way((7000, -200), (7000, 30), railway="funicular")
    line.node(7000, 30, railway="halt", name="Castle")
    assert list(line.network().stations) == ["A", "B", "C"]


@pytest.mark.parametrize("last_m", [200, 300, 315])
def test_a_short_last_section_keeps_both_tracks(tmp_path, last_m):
    line = Map(tmp_path / "line.osm")
    for y in (0, 5):
        line.way(*((x, y) for x in (-500, 0, 2000, 2000 + last_m, 3000)))
        line.stops(y, A=0, B=2000, C=2000 + last_m)
    network = line.network()
    assert (section_tracks(network), doubts_on_tracks(network)) == ([2, 2], [False, False])
