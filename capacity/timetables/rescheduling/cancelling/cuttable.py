"""Where each train may be cut, and the least time that its runs and stops take."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from capacity.timetables.rescheduling.answer import NewTimes
from capacity.timetables.rescheduling.duties import Duty
from networks.model.trains import Closure, Train, blockages, workings
from networks.study import Study


class _InDuty(NamedTuple):
    """A train's events are those of its duty from number `first` on."""

    duty: Duty
    first: int


@dataclass(frozen=True)
class Cuttable:
    """A train that may end or start at the visits in `cut_at`, and must run the legs in `needed`.

    Events are numbered as in a duty. None comes before its entry in `ready_s`, and `gaps_s` is the least time from
    each to the next. It leaves `turn_s` or more after its vehicle's train before has arrived. `closures` has what is
    yet to close each leg, or one of its tracks, when the train is due there.
    """

    train: Train
    cut_at: frozenset[int]
    needed: frozenset[int]
    ready_s: Sequence[int]
    gaps_s: Sequence[int]
    turn_s: int
    closures: Sequence[Sequence[Closure]]

    @property
    def name(self) -> str:
        return self.train.name

    @property
    def legs(self) -> range:
        return range(len(self.train.stations) - 1)

    def stations_next_to_closures(self) -> Iterator[str]:
        """The nearest on each side at which it may be cut."""
        for first, last in pairwise(sorted(self.cut_at)):
            if any(self.closures[first:last]):
                yield from (self.train.stations[first], self.train.stations[last])

    def cut_only_at(self, stations: Container[str]) -> "Cuttable":
        between = (visit for visit in self.cut_at if self.train.stations[visit] in stations)
        return replace(self, cut_at=frozenset((0, *between, len(self.legs))))

    def least_delay_s(self, leg: int, leaves_s: int) -> int:
        """If it starts a leg no sooner than this, it is at least so late wherever it then ends."""
        time_s = max(leaves_s, self.ready_s[2 * leg + 1])
        delays_s = []
        for event in range(2 * leg + 2, len(self.ready_s)):
            time_s = max(time_s + self.gaps_s[event - 1], self.ready_s[event])
            if event % 2 == 0 and event // 2 in self.cut_at:
                delays_s.append(time_s - self.train.arrivals_s[event // 2])
        return min(delays_s)


def cuttable_workings(study: Study, uncut: NewTimes) -> list[list[Cuttable]]:
    """For each vehicle, the trains that may be cut, between one on each side that may not.

    `uncut` is the answer with nothing cancelled. A train with no vehicle is by itself.
    """
    places = {name: place for duty in uncut.timings for name, place in _places_in(duty)}
    start_s, end_s = _disturbed_spell_s(uncut)
    found = []
    for working in workings(uncut.planned):
        meanwhile = [
            number
            for number, train in enumerate(working)
            if train.departures_s[0] <= end_s and train.arrivals_s[-1] >= start_s
        ]
        if not meanwhile:
            continue
        may_cut = range(meanwhile[0] - 1, meanwhile[-1] + 2)
        numbers = range(max(may_cut.start - 1, 0), min(may_cut.stop + 1, len(working)))
        found.append([_cuttable(study, working[n], places[working[n].name], n in may_cut) for n in numbers])
    return found


def _places_in(duty: Duty) -> Iterator[tuple[str, _InDuty]]:
    first = 0
    for train in duty.planned.trains:
        yield train.name, _InDuty(duty, first)
        first += 2 * (len(train.stations) - 1)


def _disturbed_spell_s(uncut: NewTimes) -> tuple[int, int]:
    """From when the first train whose times move was to leave, until the last has arrived."""
    moved = [(old, new) for old, new in zip(uncut.planned, uncut.trains, strict=True) if old.times_s != new.times_s]
    return min(old.departures_s[0] for old, _ in moved), max(new.arrivals_s[-1] for _, new in moved)


def _cuttable(study: Study, train: Train, place: _InDuty, may_cut: bool) -> Cuttable:
    duty, first = place
    last = len(train.stations) - 1
    events = slice(first, first + 2 * last + 1)
    gaps_s = duty.course.least_gaps_s[events]
    between = (visit for visit in range(1, last) if may_cut and _may_turn(study, train, visit, place))
    return Cuttable(
        train=train,
        cut_at=frozenset((0, *between, last)),
        needed=frozenset(_coupled_legs(study, train) if may_cut else range(last)),
        ready_s=duty.ready_s[events],
        gaps_s=gaps_s,
        turn_s=gaps_s[0] if first else duty.turnaround_s,
        closures=list(_closures_ahead(study, train)),
    )


def _may_turn(study: Study, train: Train, visit: int, place: _InDuty) -> bool:
    """Wherever it may stand, except at a halt where it was not to stop."""
    station = train.stations[visit]
    if place.duty.course.calls[place.first // 2 + visit].most_s == 0:
        return False
    return station in train.stands_at or station in train.calls or not study.network.is_halt(station)


def _coupled_legs(study: Study, train: Train) -> Iterator[int]:
    """Those to and from a station where it splits or joins."""
    stations = {link.station for link in study.links if link.is_coupling and train.name in (link.train, link.to_train)}
    return (leg for leg, step in enumerate(pairwise(train.stations)) if stations.intersection(step))


def _closures_ahead(study: Study, train: Train) -> Iterator[list[Closure]]:
    closures = [closure for closure in (*study.closures, *blockages(study.incidents)) if closure.speed_kmh is None]
    for step, due_s in zip(pairwise(train.stations), train.departures_s, strict=False):
        here = (closure for closure in closures if set(step) in map(set, pairwise(closure.stretch)))
        yield [closure for closure in here if closure.end_s > due_s]
