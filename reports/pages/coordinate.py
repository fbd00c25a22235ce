"""The report of `railsim coordinate`."""

from capacity.urban.coordinating import Coordination
from networks.errors import some
from networks.files.writer import write_study
from networks.model.network import span
from reports.charts.diagram import by_type
from reports.charts.loads import network_map
from reports.charts.rings import line_diagram
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts.conflicts import conflicts_grid
from reports.parts.coordination_verdict import conflict_warnings, verdict
from reports.parts.line_timetables import line_timetables
from reports.parts.optimised import NO_SOLUTION

_CORRIDORS_DRAWN = 6
_CONFLICTS_SHOWN = 20


def report(result: Coordination) -> Report:
    chosen, summary = result.timetables.get(result.method), result.summary()
    tables = {"plan": result.plan, "loads": result.loads, "stops": result.stops, "comparison": result.comparison}
    tables |= {"timetable": result.timetable} if chosen else {}
    tables |= {"uncoordinated": result.uncoordinated}
    tables |= {"shifts": result.shifts} if chosen else {}
    conflicts = result.conflicts
    tables |= {"conflicts": conflicts} if len(conflicts) else {}
    plan: Columns = {
        "line": "Line",
        "headway_s": "Headway (s)",
        "fleet": "Fleet",
        "min_cycle_s": ("Shortest cycle (s)", ".1f"),
        "peak_load": ("Peak load (passengers an hour)", ",.0f"),
    }
    if result.replanned:
        plan = {**plan, "own_headway_s": "Headway alone (s)", "own_fleet": "Fleet alone"}
    compared: Columns = {
        "timetable": "Timetable",
        "status": "Status",
        "smallest_gap_s": ("Smallest gap (s)", ".0f"),
        "headway_deviation_s": ("Headway off by up to (s)", ".0f"),
        "conflicts": ("Conflicts", ".0f"),
        "conflict_delay_s": ("Delay from them (s)", ".1f"),
        "knock_on_s": ("Knock-on per train (s)", ".1f"),
        "knock_on_low_s": ("95% from", ".1f"),
        "knock_on_high_s": ("to", ".1f"),
    }
    gap = (
        "A gap runs from one train's departure to the next one's arrival, at any shared station. All met the same "
        "random delays; delay from a timetable's own conflicts is not knock-on."
    )
    loads = Figure(
        "loads",
        network_map(result.study.network, result.loads),
        "Passengers an hour in each section's busier direction, all lines together.",
    )
    parts = [
        Part("Three timetables", [Grid(result.comparison, compared, gap)]),
        *([Part("Conflicts left", [conflicts_grid(conflicts, _CONFLICTS_SHOWN)])] if len(conflicts) else []),
        Part("Passengers and lines", [loads, Grid(result.plan, plan)]),
        *_corridors(result),
        *line_timetables(result),
    ]
    assumed = (
        [f"The control stations of the shift method are {', '.join(result.control_stations)}."]
        if result.control_stations and not result.study.settings.lines.control_stations
        else []
    )
    assumed += ["Stations get the tracks that the timetable's layovers fill. The written study marks those as assumed."]
    assumed += ["The study's own timetable and requests are left out."] * bool(
        result.study.trains or result.study.requests
    )
    untyped = [line.name for line in result.study.lines if not line.type]
    if untyped and len(result.study.types) > 1:
        assumed.append(f"Lines with no type ({some(untyped)}) run at the track's speed, with no length or inertia.")
    if any(line.is_circle for line in result.study.lines):
        assumed.append("A circle's vehicles spend their slack at its first station, with through passengers on board.")
    if result.study.closures:
        assumed.append("Trains that would run into a closure are left out, and their vehicles wait in a depot.")
    if any(station.platforms for station in result.study.network.stations.values()):
        assumed.append("A station with named platforms keeps just those.")
    headline = (
        [(f"{result.safety_s:.0f} s", "between trains" if chosen else "possible at most")]
        if result.safety_s is not None
        else []
    )
    headline += [
        (str(summary["fleet"]), "trains in the fleet"),
        (str(len(result.corridors)), "shared corridors"),
        (result.status, "status"),
    ]
    return Report(
        "coordinate",
        "Lines on shared corridors",
        result.study,
        verdict(result),
        summary,
        tables,
        parts,
        headline,
        ("lines", "operation", "delays"),
        assumed,
        result.seed,
        0 if chosen else NO_SOLUTION,
        warnings=conflict_warnings(result),
        attachments={"study": lambda path: write_study(chosen, path)} if chosen else {},
    )


def _corridors(result: Coordination) -> list[Part]:
    start_s, parts = result.study.settings.lines.start or 0, []
    window_s = (start_s, start_s + min(3 * int(result.plan["headway_s"].max()), 3600))
    for number, corridor in enumerate(sorted(result.corridors, key=lambda c: -len(c.lines))[:_CORRIDORS_DRAWN], 1):
        items: list[Item] = [f"Shared by lines {', '.join(corridor.lines)}."]
        for name, study in result.timetables.items():
            trains = [
                train
                for train in study.trains
                if train.departures_s[0] < start_s + 7200 and set(corridor.stations) <= set(train.stations)
            ]
            items.append(
                line_diagram(
                    f"corridor-{number}-{name}",
                    study,
                    corridor.stations,
                    by_type(trains),
                    f"{name.capitalize()}.",
                    window_s=window_s,
                    least_height=130,
                )
            )
        parts.append(Part(f"Corridor {span(corridor.stations[0], corridor.stations[-1])}", items))
    return parts
