"""A timetable as it is printed: stations down the side, a column for each train."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import pandas as pd

from networks.clock import clock
from networks.model.network import Network, span
from networks.model.trains import Train
from reports.charts.diagram import routes, undrawn_in_words
from reports.document import Grid, Part

_TRAINS_ACROSS = 10
_MOST_GRIDS = 40


def printable(network: Network, trains: Sequence[Train]) -> Part:
    grids = list(_grids(network, trains))
    note = (
        "Times are to the minute below, and in brackets where a train passes. A stop shows its arrival, its departure "
        "and any platform; timetable.csv has every second."
    )
    note += undrawn_in_words(routes(network, trains), trains)
    note += f" Only the first {_MOST_GRIDS} pages are shown." if len(grids) > _MOST_GRIDS else ""
    return Part("Printable timetable", [note, *grids[:_MOST_GRIDS]])


def _grids(network: Network, trains: Sequence[Train]) -> Iterator[Grid]:
    """The first page of each direction is open, and the others are folded down to their trains' names."""
    ways = [way for path in routes(network, trains) for way in (path, path[::-1])]
    steps = {way: set(pairwise(way)) for way in ways}
    on_way: dict[tuple[str, ...], list[Train]] = {way: [] for way in ways}
    for train in sorted(trains, key=lambda train: train.departures_s[0]):
        # A train from one branch to another is listed on both.
        left = set(pairwise(train.stations))
        while shown := max((steps[way] & left for way in ways), key=len):
            on_way[next(way for way in ways if steps[way] >= shown)].append(train)
            left -= shown
    for way, listed in on_way.items():
        for first in range(0, len(listed), _TRAINS_ACROSS):
            page = listed[first : first + _TRAINS_ACROSS]
            table = pd.DataFrame({"station": way} | {str(n): _column(train, way) for n, train in enumerate(page)})
            heads = {"station": span(way[0], way[-1])} | {str(n): train.name for n, train in enumerate(page)}
            yield Grid(table, heads, most_rows=len(way), open_rows=0 if first else len(way), printed_rows=len(way))


def _column(train: Train, way: tuple[str, ...]) -> list[str]:
    """A train that turns back shows the visits that it makes in this direction."""
    steps = set(pairwise(way))
    cells = {name: _cell(train, visit) for visit, name in enumerate(train.stations) if train.stations.count(name) == 1}
    for leg, step in reversed(list(enumerate(pairwise(train.stations)))):
        if step in steps:
            cells |= {step[0]: _cell(train, leg), step[1]: _cell(train, leg + 1)}
    return [cells.get(name, "") for name in way]


def _cell(train: Train, visit: int) -> str:
    times = " ".join(dict.fromkeys(clock(time)[:-3] for time in (train.arrivals_s[visit], train.departures_s[visit])))
    if train.passes(visit):
        return f"({times})"
    return f"{times} pl. {platform}" if (platform := train.platform_at(visit)) else times
