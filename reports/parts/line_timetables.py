"""Each urban line from end to end: its own timetable, and how coordination moves it."""

import pandas as pd

from capacity.urban.coordinating import Coordination
from capacity.urban.planning import type_name
from networks.clock import HOUR_S, clock
from networks.model.lines import DIRECTIONS, Line
from networks.model.trains import Train
from networks.study import Study
from reports.charts.diagram import by_vehicle
from reports.charts.rings import line_diagram
from reports.document import Figure, Grid, Item, Part

_MOST_LINES = 12
# The pattern repeats, so later trains would only make the page heavy.
_DRAWN_S = 2 * HOUR_S


def line_timetables(result: Coordination) -> list[Part]:
    parts = [Part(f"Line {line.name}", _items(result, line)) for line in result.study.lines[:_MOST_LINES]]
    if len(result.study.lines) > _MOST_LINES:
        text = f"Only the first {_MOST_LINES} lines are drawn. The tables beside this report have them all."
        parts.append(Part("Other lines", [text]))
    return parts


def _items(result: Coordination, line: Line) -> list[Item]:
    names = [name for name in ("uncoordinated", result.method) if name in result.timetables]
    trains = {name: _trains_of(result.timetables[name], line) for name in names}
    if not all(trains.values()):
        return ["It has no train to draw: all would run into a closure, or start before the day."]
    shifts = result.shifts[result.shifts["line"] == line.name]
    headway_s = result.plan.set_index("line")["headway_s"][line.name]
    return [
        *([_shift_in_words(shifts)] if len(shifts) else []),
        *_diagrams(result, line, trains),
        _first_trains(result.study, line, trains["uncoordinated"], headway_s),
    ]


def _trains_of(study: Study, line: Line) -> list[Train]:
    return [train for train in study.trains if train.type.name == type_name(line)]


def _shift_in_words(shifts: pd.DataFrame) -> str:
    if not shifts[["shift_s", "added_dwell_s"]].to_numpy().any():
        return "Coordination leaves it as it is."
    moved = {way: _range(own) for way, own in _by_direction(shifts, "shift_s").items()}
    if len(set(moved.values())) == 1:
        sentences = [f"After coordination its trains leave {_range(shifts['shift_s'])}."]
    else:
        sentences = [f"After coordination its up trains leave {moved['up']}, and its down trains {moved['down']}."]
    for way, own in _by_direction(shifts, "added_dwell_s").items():
        if own.any():
            sentences.append(f"Its {way} trains stand {own.max()} s longer on the way, to fit among the others.")
    return " ".join(sentences)


def _by_direction(shifts: pd.DataFrame, column: str) -> "dict[str, pd.Series[int]]":
    own = {way: shifts[column][shifts["direction"] == way] for way in DIRECTIONS}
    return {way: values for way, values in own.items() if len(values)}


def _range(shifts_s: "pd.Series[int]") -> str:
    least_s, most_s = shifts_s.min(), shifts_s.max()
    if least_s == most_s:
        return _moved(least_s) if least_s else "as before"
    if least_s and most_s:
        return f"between {_moved(least_s)} and {_moved(most_s)}"
    return f"up to {_moved(least_s or most_s)}"


def _moved(shift_s: int) -> str:
    return f"{abs(shift_s)} s {'later' if shift_s > 0 else 'earlier'}"


def _diagrams(result: Coordination, line: Line, trains: dict[str, list[Train]]) -> list[Figure]:
    """They have the same hours and colours, so that the eye can compare them."""
    until_s = max(own[0].departures_s[0] for own in trains.values()) + _DRAWN_S
    drawn = {name: [train for train in own if train.departures_s[0] <= until_s] for name, own in trains.items()}
    times_s = [time_s for own in drawn.values() for train in own for time_s in train.times_s]
    groups = {name: by_vehicle(own) for name, own in drawn.items()}
    vehicles = sorted({vehicle for own in groups.values() for vehicle in own}, key=lambda name: (len(name), name))
    figures = []
    for name, own in groups.items():
        caption = "Before coordination." if name == "uncoordinated" else f"After it, by the {name} method."
        caption += " Each vehicle has a colour."
        if len(drawn[name]) < len(trains[name]):
            caption += f" Trains that leave after {clock(until_s)} are not drawn."
        figures.append(
            line_diagram(
                f"line-{result.study.lines.index(line) + 1}-{name}",
                result.study,
                line.path(result.study.network),
                {f"vehicle {vehicle}": own.get(vehicle, []) for vehicle in vehicles},
                caption,
                window_s=(min(times_s), max(times_s)),
                least_height=160,
            )
        )
    return figures


def _first_trains(study: Study, line: Line, trains: list[Train], headway_s: int) -> Grid:
    """The first train each way, which stands for all: before coordination they differ only by the headway."""
    table = pd.DataFrame({"station": line.stations})
    times: dict[str, tuple[str, str]] = {}
    for way in line.directions:
        path = line.path(study.network, way)
        if first := next((train for train in trains if train.stations == path), None):
            visits = line.stop_visits(study.network, way)[:: DIRECTIONS[way]]
            for event, times_s in (("arrives", first.arrivals_s), ("leaves", first.departures_s)):
                heading = f"{way.capitalize()}: {event}"
                table[heading] = [times_s[visit] for visit in visits]
                times[heading] = (heading, "clock")
    caption = (
        f"Before coordination: the first train each way. The others follow every {headway_s} s, and "
        "uncoordinated.csv has them all. Down trains read upwards. At either end, the times are those of boarding "
        "or alighting."
    )
    return Grid(table, {"station": "Station", **times}, caption)
