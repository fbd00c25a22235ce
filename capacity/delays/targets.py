"""The figures that a fit tries to reproduce: a few for each place and hour, and the delays at the destination.

Each is a mean over some columns of the records. A column is tallied once, by how late its train is there and by what
it has lost since the column before, and every figure is then a sum of tallies over a count.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from capacity.delays.features import PUNCTUAL_S, Columns, Events, arrivals
from capacity.delays.places import grouped, hours_of, place_of
from capacity.delays.records import Floats, Records

# Where one class of loss or of lateness ends. They lie between the steps of a clock that shows minutes.
_LOSSES_S = (-80, -20, 20, 50, 100, 200, 400, 800, 1600)
_LATENESS_S = (60, 120, *PUNCTUAL_S, 420, 600, 900, 1800, 3600)
# One place sees too few losses longer than this to tell how long they are. They are left to the whole line.
_EVERYDAY_S = 400
# A train that is this late has more to make up than most stops or sections allow.
_LATE_S = 120
_CELLS_AT_ONCE = 100_000

# A column's tallies: a count for each class of loss, one for each class of lateness, and then the sums.
_BY_LOSS = range(len(_LOSSES_S) + 1)
_BY_LATENESS = range(_BY_LOSS.stop, _BY_LOSS.stop + len(_LATENESS_S) + 1)
_EVERYDAY_LOSS, _LOSS_IF_LATE, _WAS_LATE, _LATENESS = range(_BY_LATENESS.stop, _BY_LATENESS.stop + 4)
_TALLIES = _LATENESS + 1


class Role(Enum):
    """What a figure says, and so how closely it is fitted."""

    PUNCTUALITY = auto()  # at the study's own limit
    OUTCOME = auto()  # the mean delay, and punctuality at the other usual limits
    DISTRIBUTION = auto()  # of delay at the destination
    STATION = auto()  # the mean delay of all trains that arrive from one side, which `validate` reports
    LATENESS = auto()  # after one kind of step
    LOSS = auto()
    SHAPE = auto()  # of one place's losses


class _Target(NamedTuple):
    columns: Columns
    summed: Sequence[int]
    counted: Sequence[int]
    role: Role


class Sums(NamedTuple):
    """The total and the count behind each figure."""

    totals: Floats
    counts: Floats

    @property
    def means(self) -> Floats:
        means: Floats = self.totals / np.maximum(self.counts, 1)
        return means


class Targets:
    def __init__(self, records: Records) -> None:
        self.events = Events(records)
        self._size = len(records.nodes)
        targets = [*_at_destinations(records, self.events), *_on_the_way(records, self.events), *_at_stations(records)]
        self.roles = [target.role for target in targets]
        self._summed = self._matrix([(target.columns, target.summed) for target in targets])
        self._counted = self._matrix([(target.columns, target.counted) for target in targets])

    def before(self, late_s: Floats) -> Floats:
        """How late the train was at the column before. Before its first, it was on time."""
        return np.where(self.events.is_first, 0, np.roll(late_s, 1, axis=1))

    def by_day(self, late_s: Floats) -> Sums:
        """With a row for each day."""
        columns = np.arange(self._size)
        days = [self.of_events(columns, *day) for day in zip(self.before(late_s), late_s, strict=True)]
        return Sums(np.array([day.totals for day in days]), np.array([day.counts for day in days]))

    def of_days(self, late_s: Floats) -> Sums:
        tallies = np.zeros(self._size * _TALLIES)
        for days_s in np.array_split(late_s, late_s.size // _CELLS_AT_ONCE + 1):
            columns = np.tile(np.arange(self._size), len(days_s))
            tallies += self._tallied(columns, self.before(days_s).ravel(), days_s.ravel())
        return Sums(self._summed @ tallies, self._counted @ tallies)

    def of_events(self, columns: Columns, before_s: Floats, late_s: Floats) -> Sums:
        tallies = self._tallied(columns, before_s, late_s)
        return Sums(self._summed @ tallies, self._counted @ tallies)

    def _tallied(self, columns: Columns, before_s: Floats, late_s: Floats) -> Floats:
        first = columns * _TALLIES
        loss_s = late_s - before_s
        is_seen, has_loss = ~np.isnan(late_s), ~np.isnan(loss_s)
        was_late = has_loss & (before_s >= _LATE_S)
        tallies = np.zeros(self._size * _TALLIES)

        def add(positions: Columns, weights: Floats | None = None) -> None:
            tallies[:] += np.bincount(positions, weights, minlength=len(tallies))

        add(first[has_loss] + np.searchsorted(_LOSSES_S, loss_s[has_loss]))
        add(first[is_seen] + _BY_LATENESS.start + np.searchsorted(_LATENESS_S, late_s[is_seen]))
        add(first[has_loss] + _EVERYDAY_LOSS, np.minimum(loss_s[has_loss], _EVERYDAY_S))
        # Without the long delays, which would hide a few seconds won.
        add(first[was_late] + _LOSS_IF_LATE, np.minimum(loss_s[was_late], _LATE_S))
        add(first[was_late] + _WAS_LATE)
        add(first[is_seen] + _LATENESS, late_s[is_seen])
        return tallies

    def _matrix(self, rows: Sequence[tuple[Columns, Sequence[int]]]) -> sparse.csr_array:
        """It adds up, for each row, some tallies of some columns."""
        positions = [np.add.outer(columns * _TALLIES, tallies).ravel() for columns, tallies in rows]
        ends = np.cumsum([0, *map(len, positions)])
        shape = len(rows), self._size * _TALLIES
        return sparse.csr_array((np.ones(ends[-1]), np.concatenate(positions), ends), shape=shape)


def _at_destinations(records: Records, events: Events) -> Iterator[_Target]:
    """The whole distribution of delay, tail and all."""
    punctual_s = records.graph.traffic.study.settings.quality.punctual_s
    nearest_s = min(_LATENESS_S, key=lambda limit_s: abs(limit_s - punctual_s))
    roles = dict.fromkeys(PUNCTUAL_S, Role.OUTCOME) | {nearest_s: Role.PUNCTUALITY}
    for number, limit_s in enumerate(_LATENESS_S):
        role = roles.get(limit_s, Role.DISTRIBUTION)
        yield _Target(events.destinations, _BY_LATENESS[: number + 1], _BY_LATENESS, role)
    yield _Target(events.destinations, [_LATENESS], _BY_LATENESS, Role.OUTCOME)


def _on_the_way(records: Records, events: Events) -> Iterator[_Target]:
    graph, nodes = records.graph, records.nodes.tolist()
    stations = graph.nodes.station[records.nodes].tolist()
    came_from = np.where(events.is_first, -1, np.roll(stations, 1)).tolist()
    steps = grouped(((came_from[n], place_of(graph, node)), n) for n, node in enumerate(nodes))
    everyday = _LOSSES_S.index(_EVERYDAY_S) + 1
    for columns in steps.values():
        yield _Target(columns, [_LATENESS], _BY_LATENESS, Role.LATENESS)
        yield _Target(columns, [_EVERYDAY_LOSS], _BY_LOSS, Role.LOSS)
        yield _Target(columns, [_LOSS_IF_LATE], [_WAS_LATE], Role.LOSS)
        for start, stop in pairwise([*range(everyday + 1), len(_BY_LOSS)]):
            yield _Target(columns, _BY_LOSS[start:stop], _BY_LOSS, Role.SHAPE)
    kinds = (
        "entry" if start < 0 else "dwell" if start == end else "run"
        for start, end in zip(came_from, stations, strict=True)
    )
    for columns in grouped((kind, n) for n, kind in enumerate(kinds)).values():
        for long_loss in _BY_LOSS[everyday:]:
            yield _Target(columns, [long_loss], _BY_LOSS, Role.LOSS)
    hours = hours_of(graph)
    for columns in grouped((hours[node], n) for n, node in enumerate(nodes)).values():
        yield _Target(columns, [_EVERYDAY_LOSS], _BY_LOSS, Role.LOSS)


def _at_stations(records: Records) -> Iterator[_Target]:
    for columns in arrivals(records).values():
        yield _Target(columns, [_LATENESS], _BY_LATENESS, Role.STATION)
