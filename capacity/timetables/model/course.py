"""A route, with the bounds on each run and stop along it. Like trains share one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from networks.clock import round_up
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.passages import SlowPassage
from networks.occupancy.pattern import Pattern
from networks.occupancy.routing import Choice, Routing
from networks.running.legs import Leg, Timing
from networks.running.running_times import stops_of


@dataclass(frozen=True)
class Call:
    """A station on the way.

    A stop there lasts from `least_s` to `most_s`; passing is allowed unless it is `required`. Even so, a
    `skippable` stop may be one of the course's `max_skipped`.
    """

    least_s: int = 0
    most_s: int | None = None
    required: bool = False
    reverses: bool = False
    skippable: bool = False


@dataclass(frozen=True, eq=False)
class Course:
    """What like requests have in common. `calls` has an entry for every station, the two ends included.

    `supplements` has the share added to each leg's running time. On its `rigid` legs a train may not run slower.
    `choices` are its tracks and platforms, and it stands for `turn_s` at its end. Its legs are timed with the
    stops in `timed_with`, which it may not skip. At its `open_stops` it is free to stop or pass.
    The jobs on a course that names a `series` are its repeats, and keep the same minutes. Its trains split or join
    at its `coupled` visits, and have some link if it `is_linked`.
    """

    path: tuple[str, ...]
    legs: tuple[Leg, ...]
    calls: tuple[Call, ...]
    max_skipped: int
    supplements: tuple[float, ...]
    minimum_s: int
    longest_s: int | None
    rigid: frozenset[int] = frozenset()
    choices: tuple[Choice, ...] = ()
    turn_s: int = 0
    timed_with: tuple[str, ...] = ()
    open_stops: frozenset[int] = frozenset()
    series: str = ""
    coupled: frozenset[int] = frozenset()
    is_linked: bool = False

    def pattern(self, occupancy: Occupancy, stops: tuple[bool, ...], chosen: Routing = ()) -> Pattern:
        return occupancy.pattern(self.legs, stops, chosen, self.open_stops, self.coupled)

    def with_open_stops(self) -> Self:
        """The same course, knowing where it is free. One that is made from it by limiting its stops keeps these."""
        visits = range(len(self.path))
        return replace(self, open_stops=frozenset(visit for visit in visits if len(self.stop_cases(visit)) == 2))

    def run_s(self, index: int, from_stop: bool, to_stop: bool) -> tuple[int, int]:
        """The shortest and longest planned run over a leg. A speed restriction makes the longest long enough for it."""
        key = (index, from_stop, to_stop)
        if key not in self._runs_s:
            least_s, most_s = self._run_s(*key)
            slowed_s = (self.slowed_s(passage, from_stop, to_stop) for passage in self.restrictions(index).values())
            self._runs_s[key] = least_s, max([most_s, *slowed_s])
        return self._runs_s[key]

    def restrictions(self, index: int) -> Mapping[int, SlowPassage]:
        """The speed restrictions that may slow a leg, by the numbers of their choices."""
        return self._restrictions.get(index, {})

    @cached_property
    def _restrictions(self) -> dict[int, dict[int, SlowPassage]]:
        by_leg: dict[int, dict[int, SlowPassage]] = {}
        for number, choice in enumerate(self.choices):
            if isinstance(choice.passage, SlowPassage):
                by_leg.setdefault(choice.passage.index, {})[number] = choice.passage
        return by_leg

    def slowed_s(self, passage: SlowPassage, from_stop: bool, to_stop: bool) -> int:
        """The shortest planned run under a speed restriction."""
        return self._with_supplement_s(passage.index, passage.slowed.timing(from_stop, to_stop))

    def arrival_s(self, index: int, stops: Sequence[bool], leaves_s: int, not_before_s: int) -> int:
        """The earliest arrival over a leg, with these `stops` at its ends and any speed restriction that it meets."""
        arrives_s = max(leaves_s + self.run_s(index, *stops)[0], not_before_s)
        before_s = None
        while index in self._restrictions and arrives_s != before_s:
            before_s = arrives_s
            for passage in self._restrictions[index].values():
                usual_s, slowed_s = passage.usual_s(*stops), self.slowed_s(passage, *stops)
                arrives_s = passage.arrival_s(leaves_s, arrives_s, usual_s, slowed_s)
        return arrives_s

    @cached_property
    def _runs_s(self) -> dict[tuple[int, bool, bool], tuple[int, int]]:
        return {}

    def _run_s(self, index: int, from_stop: bool, to_stop: bool) -> tuple[int, int]:
        leg = self.legs[index]
        least_s = self._with_supplement_s(index, leg.timing(from_stop, to_stop))
        if index in self.rigid:
            return least_s, least_s
        return least_s, max(leg.slowest_s(from_stop, to_stop), least_s)

    def _with_supplement_s(self, index: int, timing: Timing) -> int:
        return max(round_up(timing.exact_s * (1 + self.supplements[index])), timing.run_s)

    def slowest_s(self, index: int) -> int:
        return max(self.run_s(index, a, b)[1] for a in self.stop_cases(index) for b in self.stop_cases(index + 1))

    def stop_cases(self, visit: int) -> tuple[bool, ...]:
        """Whether the train may be at rest at a station, or not, or either."""
        call = self.calls[visit]
        if visit in (0, len(self.legs)) or call.reverses or (call.required and call.least_s and not call.skippable):
            return (True,)
        return (False,) if call.most_s == 0 else (False, True)

    @cached_property
    def least_gaps_s(self) -> list[int]:
        """A lower bound on the time from each event to the next, whatever the stops."""
        gaps = [0]
        for index in range(len(self.legs)):
            cases = ((a, b) for a in self.stop_cases(index) for b in self.stop_cases(index + 1))
            gaps.append(min(self.run_s(index, *case)[0] for case in cases))
            gaps.append(self.calls[index + 1].least_s if self.stop_cases(index + 1) == (True,) else 0)
        return gaps

    @cached_property
    def slowest_journey_s(self) -> float:
        """What its runs and stops can add up to at most. It is endless if it may wait anywhere without a limit."""
        runs_s = sum(map(self.slowest_s, range(len(self.legs))))
        return runs_s + sum(or_inf(call.most_s) for call in self.calls)

    @cached_property
    def required_dwells_s(self) -> tuple[int, ...]:
        return tuple(call.least_s if call.required else 0 for call in self.calls)

    @cached_property
    def planned_rests(self) -> tuple[bool, ...]:
        """Where the train is at rest if it skips no stop, and waits for nothing."""
        stops = stops_of(self.path, self.required_dwells_s)
        return tuple(stop or call.reverses for stop, call in zip(stops, self.calls, strict=True))

    @cached_property
    def unhindered(self) -> "Course":
        """The same course, for a train that may lose no time on the way."""
        dwells_s = self.required_dwells_s
        calls = tuple(replace(call, most_s=dwell_s) for call, dwell_s in zip(self.calls, dwells_s, strict=True))
        return replace(self, calls=calls, rigid=frozenset(range(len(self.legs))))

    def standing_only_at(self, stands: Sequence[bool]) -> "Course":
        """The same course, for a train that must stand at these visits and may at no other."""
        calls = tuple(
            replace(call, least_s=max(call.least_s, 1), required=True) if does else Call(least_s=0, most_s=0)
            for call, does in zip(self.calls, stands, strict=True)
        )
        course = replace(self, calls=calls, longest_s=None)
        vars(course)["_runs_s"] = self._runs_s  # Its runs are the same, so they are worked out once.
        return course

    def is_fixed(self, event: int) -> bool:
        """Whether an event always comes the same time after the one before it, and so needs no variable of its own."""
        visit, is_departure = divmod(event, 2)
        if is_departure:
            call = self.calls[visit]
            return call.most_s == 0 or (bool(self.rigid) and call.required and call.most_s == call.least_s)
        return visit - 1 in self.rigid and self.slowest_s(visit - 1) == self.least_gaps_s[event - 1]

    @cached_property
    def has_inertia(self) -> bool:
        """Whether a stop costs time on any leg. The trains of one vehicle may differ in type."""
        return any(leg.type.has_inertia for leg in self.legs)

    @cached_property
    def is_simple(self) -> bool:
        """Whether stopping is no choice of its own, only a dwell above zero."""
        chosen = any(call.least_s > 1 and not call.required for call in self.calls)
        return not (self.has_inertia or self.max_skipped or chosen)


def without_stalls(legs: Sequence[Leg], calls: Sequence[Call]) -> tuple[Call, ...]:
    """The calls, with no wait where the train could not restart. A stop that it must make stays, and is an error."""
    kept = []
    for onward, call in zip(legs, calls, strict=False):
        must_stop = call.required and call.least_s > 0
        kept.append(call if must_stop or onward.can_restart else replace(call, most_s=0))
    return (*kept, calls[-1])


def or_inf(limit: int | None) -> float:
    return math.inf if limit is None else limit
