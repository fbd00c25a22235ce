"""Random studies for the property tests: lines, trees and rings, with every occupancy rule in play.

Every generator takes a `random.Random`. Under Hypothesis that is `randoms`, whose draws shrink towards
the first of a list of choices, so each list starts with its plainest value.
"""

from dataclasses import replace
from itertools import pairwise, permutations

from hypothesis import strategies as st

from networks import (
    Closure,
    Line,
    Link,
    Network,
    Platform,
    ProfileRow,
    Request,
    Section,
    Station,
    StationRoute,
    Study,
    Train,
    TrainType,
)
from networks.conflicts import find_conflicts
from networks.model.links import circle_among
from networks.model.network import PairHeadway, TypeLimit
from networks.model.signalling import SYSTEMS
from networks.model.trains import dwells_of, workings
from networks.occupancy.turning import completed

randoms = st.randoms(use_true_random=False)


def chance(rng, probability):
    """Shrinks towards no, where `rng.random() < probability` would shrink towards yes."""
    return rng.choice(range(100)) >= 100 - round(100 * probability)


def network(rng, most=8):
    count = rng.randint(2, most)
    names = [f"S{n}" for n in range(count)]
    branching = rng.choice([0, 0, 0.4])
    pairs = [(names[rng.randrange(n) if chance(rng, branching) else n - 1], names[n]) for n in range(1, count)]
    for _ in range(rng.choice([0, 0, 1, 2])):
        a, b = rng.sample(names, 2)
        if (a, b) not in pairs and (b, a) not in pairs:
            pairs.append((a, b))
    doubled = rng.choice([0, 0, 0.3, 1])
    signalling = rng.choice(
        [[{}], [{}, {"blocks": 1}, {"blocks": 3}, {"headway_s": 90}], [{"blocks": 4}], [{"headway_s": 60}]]
    )
    sections = [
        Section(
            *rng.sample(pair, 2),
            length_km=rng.choice([0.4, 1, 2, 3.3, 6]),
            tracks=2 if chance(rng, doubled) else 1,
            speed_kmh=rng.choice([40, 60, 120]),
            min_speed_kmh=rng.choice([None, None, 10, 35]),
            **rng.choice(signalling),
        )
        for pair in pairs
    ]
    stations = [
        Station(
            name,
            tracks=rng.choice([None, None, 1, 1, 2, 2, 2, 2, 2, 3, 3, 4, 6]),
            loop_length_m=rng.choice([None, None, 300]),
            min_dwell_s=rng.choice([None, 30]),
            max_dwell_s=rng.choice([None, None, None, 30, 240]),
        )
        for name in names
    ]
    return Network(stations, sections)


def with_real_track(rng, line):
    """More tracks, signals at any position, halts without signals, platforms, zones, turning times and profiles."""
    tracks = rng.choice([None, None, 3, 4, 5])
    sections = []
    for section in line.sections:
        section = replace(section, tracks=rng.choice([section.tracks, tracks, tracks, 6]) if tracks else section.tracks)
        if section.blocks and chance(rng, 0.5):
            shares = sorted(rng.sample([0.1, 0.3, 0.55, 0.95], rng.randint(1, 3)))
            section = replace(section, blocks=None, signals_km=tuple(section.length_km * share for share in shares))
        if chance(rng, 0.3):
            starts_km = (0, 0.2 * section.length_km, 0.9 * section.length_km)
            rows = (ProfileRow(km, rng.choice([None, 30]), rng.choice([0, 12, -12])) for km in starts_km)
            section = replace(section, profile=tuple(rows))
        sections.append(section)
    line = line.changed(sections=sections)
    return line.changed([real_station(rng, line, name) for name in line.stations])


def real_station(rng, line, name):
    station, neighbours = line.stations[name], list(line.graph[name])
    station = replace(station, turn_s=rng.choice([None, None, 30, 200]))
    if line.is_on_plain_line(name) and chance(rng, 0.3):
        return replace(station, tracks=None, signals=False)
    platforms = []
    if chance(rng, 0.4):
        for number in range(rng.randint(0, 3)):
            reaches = tuple(rng.sample(neighbours, rng.randint(0, len(neighbours))))
            platforms.append(Platform(f"P{number}", rng.choice([None, 200]), reaches))
        platforms.insert(rng.randint(0, len(platforms)), Platform("any"))
    routes = []
    for _ in range(rng.choice([0, 0, 2, 4])):
        one, other = rng.choice(neighbours), rng.choice(neighbours)
        origin, destination = rng.choice([(one, None), (None, one), (one, other)])
        platform = rng.choice([None, *(platform.name for platform in platforms)])
        routes.append(StationRoute(tuple(rng.sample("xyz", rng.randint(1, 2))), origin, destination, platform))
    return replace(station, platforms=tuple(platforms), routes=tuple(routes), margin_s=rng.choice([None, 0, 90]))


def with_own_separations(rng, line, types):
    """Separations by station, and headways by pair of types."""
    stations = [replace(station, separation_s=rng.choice([None, 0, 15, 200])) for station in line.stations.values()]
    names = [None, *(kind.name for kind in types)]
    sections = []
    for section in (section for section in line.sections if section.headway_s):
        pairs = dict.fromkeys((rng.choice(names), rng.choice(names)) for _ in range(rng.randint(0, 3)))
        rows = [
            PairHeadway(end, *pair, rng.choice([60, 100, 400]))
            for end in (section.start, section.end)
            for pair in pairs
        ]
        sections.append(replace(section, headways=tuple(sorted(rows, key=repr))))
    return line.changed(stations, sections)


def with_type_limits(rng, line, types):
    """Speed limits for one type of train, over a part of a section or to its end."""
    sections = []
    for section in (section for section in line.sections if chance(rng, 0.5)):
        name = rng.choice(types).name
        limits = [TypeLimit(name, 0.3 * section.length_km, 35), TypeLimit(name, 0.6 * section.length_km)]
        sections.append(replace(section, type_limits=tuple(limits[: rng.choice([2, 1])])))
    return line.changed(sections=sections)


def with_signalling(rng, study):
    """A system for the whole line, others on some sections, overlaps, and signals that differ by direction."""
    sections = []
    for section in study.network.sections:
        if section.signals_km and chance(rng, 0.5):
            section = replace(section, signals_back_km=rng.choice([(0.0,), (0.4 * section.length_km,)]))
        if chance(rng, 0.2):
            section = replace(section, signalling=rng.choice(list(SYSTEMS)), overlap_m=rng.choice([None, 0, 450]))
        sections.append(section)
    return replace(study, network=study.network.changed(sections=sections)).with_settings(
        "signalling",
        system=rng.choice([*SYSTEMS, None]),
        overlap_m=rng.choice([0, 50, 200]),
        sighting_s=rng.choice([0, 10]),
    )


def closures(rng, line):
    found = []
    for _ in range(rng.choice([0, 0, 1, 2])):
        start_s = rng.randrange(0, 2400, 60)
        found.append(Closure(line.route(*rng.sample(list(line.stations), 2)), start_s, start_s + rng.choice([60, 900])))
    return tuple(found)


def partial_works(rng, line):
    """Closures of one track, and speed restrictions on one or all."""
    found = []
    for _ in range(rng.randint(1, 3)):
        stretch = line.route(*rng.sample(list(line.stations), 2))
        start_s = rng.randrange(0, 2400, 60)
        track = rng.randint(1, min(line.section(*step).tracks for step in pairwise(stretch)))
        track, speed_kmh = rng.choice([(track, None), (track, None), (None, 35), (track, 20)])
        found.append(Closure(stretch, start_s, start_s + rng.choice([60, 900, 3000]), track, speed_kmh))
    return tuple(found)


def run_times(rng, line, types):
    """Known running times for some steps, each for one direction and for one type of train or all.

    Some are quicker than the limits allow, and give way.
    """
    if not chance(rng, 0.3):
        return {}
    names = [None, *(kind.name for kind in types)]
    known = {}
    for section in line.sections:
        for start, end in ((section.start, section.end), (section.end, section.start)):
            if chance(rng, 0.5):
                known[start, end, rng.choice(names)] = section.length_km * rng.choice([60, 37.5, 100])
    return known


def opening_hours(rng):
    """The line may open after the first requests. It closes late enough for all of them."""
    hours = [{"opens": "0:10"}, {"closes": "20:00"}, {"opens": "0:05", "closes": "22:00"}]
    overnight = {"opens": "5:00", "closes": "0:00"}
    return rng.choice([*hours, overnight]) if chance(rng, 0.3) else {}


def empty_study(rng, most=8):
    types = [
        TrainType("plain"),
        TrainType("slow", max_speed_kmh=45, min_speed_kmh=30, priority=3, min_dwell_s=45),
        TrainType("long", max_speed_kmh=80, length_m=600, priority=2),
        TrainType("heavy", length_m=400, accel_ms2=0.2, brake_ms2=0.3, priority=2),
        TrainType("light", length_m=100, accel_ms2=1, brake_ms2=0.8),
        TrainType("sluggish", accel_ms2=0.3),
        TrainType("hauled", length_m=300, brake_ms2=0.3, mass_t=900, force_kn=300, power_kw=1500, priority=2),
    ]
    line = network(rng, most)
    is_real = chance(rng, 0.5)
    line = with_real_track(rng, line) if is_real else line
    in_use = tuple(rng.sample(types, rng.randint(1, 3)))
    line = with_own_separations(rng, line, in_use) if chance(rng, 0.3) else line
    line = with_type_limits(rng, line, in_use) if chance(rng, 0.2) else line
    study = Study(line, in_use, run_times(rng, line, in_use), closures=closures(rng, line) if is_real else ())
    study = with_signalling(rng, study) if chance(rng, 0.3) else study
    study = replace(study, closures=study.closures + partial_works(rng, line)) if chance(rng, 0.3) else study
    return study.with_settings(
        "operation",
        separation_s=rng.choice([0, 0, 30, 120]),
        station_separation_s=rng.choice([0, 0, 0, 45]),
        turnaround_s=rng.choice([0, 60]),
        **opening_hours(rng),
    )


def with_requests(rng, study, count, within_s=1200):
    names = list(study.network.stations)
    requests = []
    for number in range(count):
        origin, destination = rng.sample(names, 2)
        kind = rng.choice(study.types)
        request = Request(f"R{number}", kind, origin, destination, rng.randrange(0, within_s, 30))
        if chance(rng, 0.1):
            via = rng.choice([name for name in names if name != origin])
            request = replace(request, via=(via,), destination=rng.choice([name for name in names if name != via]))
        stops = tuple(name for name in study.running.path_of(request)[1:-1] if chance(rng, 0.3))
        dwell_s = rng.choice([(), (), (90,), tuple(rng.choice([0, 20, 300]) for _ in stops)])
        required_stops = tuple(name for name in stops if chance(rng, 0.3))
        requests.append(replace(request, stops=stops, dwell_s=dwell_s, required_stops=required_stops))
    return replace(study, requests=tuple(requests)).with_settings(
        "timetable", by_priority=chance(rng, 0.3), mean_from=rng.choice(["earliest", "earliest", "departure"])
    )


def urban_study(rng):
    """One or two lines on a ring of single or double track: circles, one way or both, and lines out and back."""
    names = [f"S{n}" for n in range(rng.randint(3, 6))]
    tracks = rng.choice([2, 1])
    signalling = rng.choice([{"headway_s": 60}, {"blocks": 2}, {}])
    sections = [
        Section(a, b, rng.choice([1, 2, 3.3]), rng.choice([tracks, tracks, 2]), 60, **signalling)
        for a, b in zip(names, [*names[1:], names[0]], strict=True)
    ]
    stations = [Station(name, tracks=rng.choice([2, 4]), max_dwell_s=rng.choice([None, None, 90])) for name in names]
    lines = []
    for name in "XY"[: rng.randint(1, 2)]:
        first = rng.randrange(len(names))
        stops = (*names[first:], *names[:first])[:: rng.choice([1, -1])]
        if chance(rng, 0.5):
            lines.append(Line(name, (*stops, stops[0]), one_way=chance(rng, 0.3)))
        else:
            lines.append(Line(name, rng.choice([stops[: rng.randint(2, len(stops))], (stops[0], stops[2])])))
    kind = rng.choice([TrainType(), TrainType("light", length_m=100, accel_ms2=1, brake_ms2=0.8)])
    study = Study(Network(stations, sections), (kind,), lines=tuple(lines))
    return study.with_settings("lines", max_mean_wait_s=rng.choice([600, 450, 900]), headways_s=(600, 720, 900, 1200))


def on_the_clock_face(rng, study):
    """Some of the requests repeat, and keep the same minutes. They may follow too closely to run at all."""
    requests = []
    for request in study.requests:
        every_s = rng.choice([3600, 1800, 900])
        count = rng.choice([2, 1, 3])
        for number in range(count):
            repeat = replace(request, name=f"{request.name} {number}", repeat_of=request.name if count > 1 else None)
            requests.append(replace(repeat, earliest_s=request.earliest_s + number * every_s))
    return replace(study, requests=tuple(requests)).with_settings("timetable", clock_face=True)


def with_linked_requests(rng, study):
    """Each waits for a timetabled train or an earlier request. Some new ones split from a request, or join it."""
    calls = {own.name: (own.stations, own.stations) for own in study.trains}
    calls |= {own.name: (study.running.path_of(own), own.stops) for own in study.requests}

    def stands(name, first, end):
        path, stops = calls[name]
        return {at for at in path[first:end] if path.count(at) == 1 and (at in stops or at in (path[0], path[-1]))}

    links, portions = [], []
    for number, request in enumerate(study.requests):
        feeder = rng.choice([*study.trains, *study.requests[:number], None])
        if feeder and (common := sorted(stands(feeder.name, 1, None) & stands(request.name, 0, -1))):
            links.append(Link(feeder.name, request.name, rng.choice(common), min_s=120, max_wait_s=60))
        kind = rng.choice([None, None, "split", "join"])
        places = stands(request.name, 1, None) if kind == "split" else stands(request.name, 0, -1)
        places = sorted(at for at in places if not study.network.is_halt(at))
        if kind and places:
            station, name = rng.choice(places), f"{request.name} portion"
            ends = station, rng.choice([other for other in study.network.stations if other != station])
            ends, names = (ends, (request.name, name)) if kind == "split" else (ends[::-1], (name, request.name))
            portions.append(Request(name, request.type, *ends, request.earliest_s))
            links.append(Link(*names, station, kind, rng.choice([0, 90])))
    return replace(study, requests=(*study.requests, *portions), links=(*study.links, *links))


def wandering(rng, graph, origin):
    path = [origin or rng.choice(list(graph))]
    for _ in range(rng.randint(1, 6)):
        onward = [other for other in graph[path[-1]] if other not in path[-2:-1] or chance(rng, 0.1)]
        if onward:
            path.append(rng.choice(onward))
    return path


def train(rng, study, name, start_s, origin=None, vehicle=None, path=None):
    """A train that may wander, reverse, dawdle and stand."""
    kind = rng.choice(study.types)
    path = path or wandering(rng, study.network.graph, origin)
    dwells = [rng.choice([0, 0, 0, 30, 60, 300, 900]) for _ in path]
    stops = [n in (0, len(path) - 1) or dwells[n] > 0 or path[n - 1] == path[n + 1] for n in range(len(path))]
    arrivals, departures = [start_s], [start_s + dwells[0]]
    for n, leg in enumerate(study.running.legs(kind, tuple(path))):
        arrivals.append(departures[-1] + leg.timing(stops[n], stops[n + 1]).run_s + rng.choice([0, 0, 7, 60]))
        departures.append(arrivals[-1] + dwells[n + 1])
    own = dwells_of(
        (station, 50) for station, dwell_s in zip(path, dwells, strict=True) if dwell_s and chance(rng, 0.2)
    )
    return Train(name, kind, tuple(path), tuple(arrivals), tuple(departures), vehicle, dwells=own)


def with_timetable(rng, study, count, conflicts=False):
    """Random trains, some sharing a vehicle. Each is pushed later until it just clears the others."""
    trains = []
    for number in range(count):
        vehicle, origin, start_s = f"V{number}", None, rng.randrange(0, 1500, 30)
        linked = [other for other in trains if other.vehicle]
        if chance(rng, 0.3):
            vehicle = None
            if trains and chance(rng, 0.7):
                before = rng.choice(trains)
                origin, start_s = before.stations[-1], before.arrivals_s[-1] + rng.choice([30, 200, 230, 500])
        elif linked and chance(rng, 0.5):
            vehicle = rng.choice(linked).vehicle
            before = [other for other in trains if other.vehicle == vehicle][-1]
            origin = before.stations[-1] if chance(rng, 0.8) else None
            start_s = before.departures_s[-1] + rng.choice([0, 30, 200])
        candidate = train(rng, study, f"T{number}", start_s, origin, vehicle)
        for _ in range(12):
            found = [] if conflicts else find_conflicts(study, [*trains, candidate])
            if not found:
                trains.append(candidate)
                break
            candidate = candidate.shifted(found[0].missing_s)
    study = replace(study, trains=tuple(trains))
    return with_links(rng, study, conflicts) if chance(rng, 0.3) else study


def with_links(rng, study, conflicts=False):
    """Connections between its trains, and new trains that split from them or join them."""
    for number in range(rng.randint(1, 6) if study.trains else 0):
        kind = rng.choice(["connection", "connection", "split", "join"])
        linked = with_connection(rng, study) if kind == "connection" else with_portion(rng, study, kind, f"P{number}")
        paths = {own.name: own.stations for own in linked.trains}
        names = [[own.name for own in working] for working in workings(completed(linked.occupancy, linked.trains))]
        if not circle_among(linked.links, paths, names) and (conflicts or not find_conflicts(linked, linked.trains)):
            study = linked
    return study


def visits_once(own):
    return [visit for visit, station in enumerate(own.stations) if own.stations.count(station) == 1]


def with_connection(rng, study):
    calls = [
        (feeder.name, onward.name, feeder.stations[arrives])
        for feeder, onward in permutations(study.trains, 2)
        for arrives in visits_once(feeder)
        for leaves in visits_once(onward)
        if arrives > 0 and leaves < len(onward.stations) - 1 and feeder.stations[arrives] == onward.stations[leaves]
    ]
    if not calls:
        return study
    link = Link(*rng.choice(calls), "connection", rng.choice([0, 60, 180]), rng.choice([None, 0, 300, 2000]))
    return replace(study, links=(*study.links, link))


def with_portion(rng, study, kind, name):
    main = rng.choice(study.trains)
    last = len(main.stations) - 1
    stands = [
        visit
        for visit in visits_once(main)
        if (visit > 0 if kind == "split" else visit < last)
        and (visit in (0, last) or main.departures_s[visit] > main.arrivals_s[visit])
        and not study.network.is_halt(main.stations[visit])
    ]
    if not stands:
        return study
    visit = rng.choice(stands)
    station, min_s = main.stations[visit], rng.choice([0, 20])
    portion = train(rng, study, name, 0, station)
    if portion.stations.count(station) > 1:
        return study
    if kind == "split":
        portion = portion.shifted(main.arrivals_s[visit] + rng.choice([20, 200, 600]) - portion.departures_s[0])
        link = Link(main.name, name, station, kind, min_s)
    else:
        portion = train(rng, study, name, 0, path=portion.stations[::-1])
        portion = portion.shifted(main.departures_s[visit] - rng.choice([20, 200, 600]) - portion.arrivals_s[-1])
        link = Link(name, main.name, station, kind, min_s)
    if portion.arrivals_s[0] < 0:
        return study
    return replace(study, trains=(*study.trains, portion), links=(*study.links, link))
