"""A duty: one train, or the trains that a vehicle forms without leaving the track, with the bounds on its new times.

Its events are numbered as in a pattern: 2i is the arrival at station i, and 2i + 1 the departure. The least time for
each run and stop is the simulator's, so the recovery settings mean the same in both.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import networkx as nx

from capacity.timetables.model.course import Call, Course
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.own_limits import keep_own_limits
from capacity.timetables.rescheduling.disruption import Disruption
from capacity.timetables.search.earliest_path import Blockage
from networks.clock import round_down
from networks.model.trains import Request, Train
from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.passages import SlowPassage
from networks.occupancy.pattern import Move, Stairway
from networks.study import Study
from railsim.track.traffic import Journey

# What a change of track or platform counts as, beside the seconds by which times move.
REROUTING_S = 60


class Destination(NamedTuple):
    """Where one of a duty's trains ends, and what each second of its delay there costs."""

    event: int
    weight: int


class Score(NamedTuple):
    """What is minimised, in strict order: the weighted delay on arrival, then how far all the times have moved."""

    delay: int
    change_s: int


@dataclass(frozen=True, eq=False)
class PlannedCourse(Course):
    """`gaps_s` is the least time from each event to the next with the planned stops, and `ample_s` what each leg
    may take in any case, because the plan and its incidents make it take that long. They add `added_s` to each.
    """

    planned_stops: tuple[bool, ...] = ()
    gaps_s: tuple[int, ...] = ()
    ample_s: tuple[int, ...] = ()
    added_s: tuple[int, ...] = ()

    def slowed_s(self, passage: SlowPassage, from_stop: bool, to_stop: bool) -> int:
        return round_down(passage.slowed.timing(from_stop, to_stop).exact_s) + self.added_s[passage.index]

    def _run_s(self, index: int, from_stop: bool, to_stop: bool) -> tuple[int, int]:
        leg = self.legs[index]
        planned_stops = self.planned_stops[index : index + 2]
        least_s = self.gaps_s[2 * index + 1]
        if (from_stop, to_stop) != planned_stops:
            quickest = leg.timing(from_stop, to_stop)
            stopping_s = max(quickest.run_s - leg.timing(*planned_stops).run_s, 0)
            least_s = max(least_s + stopping_s, round_down(quickest.exact_s))
        return least_s, max(leg.slowest_s(from_stop, to_stop), self.ample_s[index], least_s)

    @cached_property
    def least_gaps_s(self) -> list[int]:
        return [self.calls[0].least_s, *super().least_gaps_s[1:]]


@dataclass(frozen=True, eq=False)
class Duty(Job):
    """No event comes before its entry in `ready_s`. It starts `turnaround_s` or more after the end of duty `after`."""

    occupancy: Occupancy
    planned: Stairway
    ready_s: tuple[int, ...]
    blockages: tuple[Blockage, ...]
    destinations: tuple[Destination, ...]
    after: "Duty | None"
    turnaround_s: int

    @property
    def priority(self) -> int:
        return min(train.type.priority for train in self.planned.trains)

    @property
    def untimed(self) -> tuple[Train, ...]:
        return self.planned.trains

    @cached_property
    def alone(self) -> Stairway:
        """As it would run with the line to itself, never closed and with no link. No time of it can be earlier."""
        start_s = self.after.alone.times_s[-1] + self.turnaround_s if self.after else 0
        return self.earliest({0: start_s})

    def earliest(self, held_until_s: Mapping[int, int]) -> Stairway:
        """As early as it can run on its planned tracks, if these events are no earlier than these times."""
        times_s = self.least_times_s(held_until_s)
        keep_own_limits(self.course, times_s)
        return self.stairway(times_s, self.planned.pattern.routing)

    def least_times_s(self, held_until_s: Mapping[int, int]) -> list[int]:
        return [max(time_s, held_until_s.get(event, 0)) for event, time_s in enumerate(self.ready_s)]

    def laid_on(self, board: Board, times_s: Sequence[int]) -> Stairway:
        """It keeps to its planned tracks and platforms."""
        return self.stairway(times_s, self.planned.pattern.routing)

    def stairway(self, times_s: Sequence[int], chosen: routing.Routing) -> Stairway:
        """Its trains with these times, on these tracks and platforms."""
        trains = routing.routed(self.course.choices, chosen, list(self._trains(times_s)))
        return self.occupancy.stairway(*trains)

    def as_run(self, day: Mapping[str, Train]) -> Stairway:
        """Its trains as they ran on a simulated day."""
        ran = [day[train.name] for train in self.planned.trains]
        timed = zip(self._trains(self.occupancy.stairway(*ran).times_s), ran, strict=True)
        trains = (
            replace(train.on(actual.tracks, actual.platforms), record=actual.record, open_stops=frozenset())
            for train, actual in timed
        )
        return self.occupancy.stairway(*trains)

    def score(self, stairway: Stairway) -> Score:
        moved_s = [new_s - old_s for new_s, old_s in zip(stairway.times_s, self.planned.times_s, strict=True)]
        routings = zip(self.course.choices, stairway.pattern.routing, self.planned.pattern.routing, strict=True)
        return Score(
            delay=sum(weight * moved_s[event] for event, weight in self.destinations),
            change_s=sum(moved_s)
            + REROUTING_S * sum(new != old for choice, new, old in routings if not choice.passage),
        )

    def lost_s(self, stairway: Stairway) -> list[int]:
        """How much later each event is than the one before it allows. To start later is to leave later."""
        times_s = stairway.times_s
        lost_s = [0, times_s[1] - self.alone.times_s[1]]
        for event in range(2, len(times_s)):
            least_s = self._least_gap_s(stairway, event)
            lost_s.append(times_s[event] - max(times_s[event - 1] + least_s, self.ready_s[event]))
        return lost_s

    def _least_gap_s(self, stairway: Stairway, event: int) -> int:
        """The shortest time from the event before."""
        visit, is_departure = divmod(event, 2)
        if is_departure:
            return self.course.calls[visit].least_s
        leaves_s = stairway.times_s[event - 1]
        at_ends = stairway.pattern.stops[visit - 1 : visit + 1]
        return self.course.arrival_s(visit - 1, at_ends, leaves_s, not_before_s=leaves_s) - leaves_s

    def arrives_by(self, stairway: Stairway, promised: Stairway) -> bool:
        """Whether none of its trains ends later than it was promised to."""
        return all(stairway.times_s[event] <= promised.times_s[event] for event, _ in self.destinations)

    def is_blocked(self, stairway: Stairway) -> bool:
        return any(blockage.stops(stairway.times_s) for blockage in self.blockages)

    def _trains(self, times_s: Sequence[int]) -> Iterator[Train]:
        first = 0
        free_s = times_s[0]
        for train in self.planned.trains:
            end = first + 2 * len(train.stations)
            arrivals_s = list(times_s[first:end:2])
            departures_s = list(times_s[first + 1 : end : 2])
            # The stand between two trains belongs to either only as far as the plan says so.
            if train.arrivals_s[0] == train.departures_s[0]:
                arrivals_s[0] = departures_s[0]
            else:
                arrivals_s[0] = max(train.arrivals_s[0], free_s)
            if train.arrivals_s[-1] == train.departures_s[-1]:
                departures_s[-1] = arrivals_s[-1]
            elif end < len(times_s):
                departures_s[-1] = min(max(train.departures_s[-1], arrivals_s[-1]), departures_s[-1])
            elif departures_s[-1] <= arrivals_s[-1] + self.occupancy.turn_s(train.stations[-1]):
                departures_s[-1] = max(train.departures_s[-1], arrivals_s[-1])
            own_visits = range(1, len(train.stations) - 1)
            open_stops = frozenset(visit for visit in own_visits if first // 2 + visit in self.course.open_stops)
            moved = replace(
                train, arrivals_s=(*arrivals_s,), departures_s=(*departures_s,), open_stops=open_stops, record=None
            )
            yield _with_stops_marked(train, moved)
            first = end - 2
            free_s = departures_s[-1]


Timings = dict[Duty, Stairway]


def total(timings: Timings) -> Score:
    scores = [duty.score(stairway) for duty, stairway in timings.items()]
    return Score(delay=sum(score.delay for score in scores), change_s=sum(score.change_s for score in scores))


def _with_stops_marked(planned: Train, train: Train) -> Train:
    """A stop that has been cut to nothing is still a stop."""
    cut = []
    for visit in range(1, len(train.stations) - 1):
        stood = planned.departures_s[visit] > planned.arrivals_s[visit]
        if stood and train.departures_s[visit] == train.arrivals_s[visit]:
            cut.append(train.stations[visit])
    return replace(train, calls=tuple(dict.fromkeys((*train.calls, *cut)))) if cut else train


def duties_of(disruption: Disruption, weights: Mapping[str, int]) -> list[Duty]:
    """In order of starting, so that each comes after the one whose vehicle it takes."""
    duties: dict[Journey, Duty] = {}
    for journey in sorted(disruption.traffic.journeys, key=lambda journey: journey.stairway.times_s[1]):
        duties[journey] = _duty(disruption, journey, weights, duties[journey.after] if journey.after else None)
    return list(duties.values())


def inherited_priorities(duties: Sequence[Duty]) -> dict[Duty, int]:
    """A duty ranks with the highest of those that wait for it, for its vehicle or by a link, or that it joins."""
    waits_for: nx.DiGraph[Duty] = nx.DiGraph((duty, duty.after) for duty in duties if duty.after)
    for link, feeder, onward in duties[0].occupancy.linking.ties({duty: duty.untimed for duty in duties}):
        waits_for.add_edge(onward.who, feeder.who)
        if link.is_coupling:
            waits_for.add_edge(feeder.who, onward.who)
    priorities: dict[Duty, int] = {}
    for duty in sorted(duties, key=lambda duty: duty.priority):
        if duty not in priorities:
            awaited = nx.descendants(waits_for, duty) if duty in waits_for else ()
            priorities.update((own, priorities.get(own, duty.priority)) for own in (duty, *awaited))
    return priorities


def _duty(disruption: Disruption, journey: Journey, weights: Mapping[str, int], after: Duty | None) -> Duty:
    study = disruption.traffic.study
    planned = journey.stairway
    events = _events(journey)
    least_s = [0] * len(planned.times_s)
    extra_s = [0] * len(planned.times_s)
    for step, event, added_s in zip(journey.itinerary.steps, events, disruption.extra_s[journey.index], strict=True):
        least_s[event] += step.run_s
        extra_s[event] += added_s
    published_s = _published_s(planned, disruption.put_back_s)
    ready_s = [time_s + added_s for time_s, added_s in zip(published_s, extra_s, strict=True)]
    for visit in range(1, len(planned.pattern.legs)):
        if _must_pass(planned, visit):
            # As in the simulator, it loses the time further back.
            extra_s[2 * visit] += extra_s[2 * visit + 1]
            extra_s[2 * visit + 1] = 0
            ready_s[2 * visit] = ready_s[2 * visit + 1] = published_s[2 * visit] + extra_s[2 * visit]
    course = _course(study, planned, least_s, extra_s)
    first = planned.trains[0]
    last_visits = accumulate(len(train.stations) - 1 for train in planned.trains)
    blockages = (Blockage(events[step], start_s, end_s) for step, start_s, end_s in disruption.blockages(journey))
    return Duty(
        request=Request(first.name, first.type, course.path[0], course.path[-1], ready_s[0]),
        course=course,
        opens_s=ready_s[0],
        closes_s=None,
        occupancy=study.occupancy,
        planned=planned,
        ready_s=tuple(ready_s),
        blockages=tuple(sorted(blockages)),
        destinations=tuple(
            Destination(2 * visit, weights[train.name])
            for visit, train in zip(last_visits, planned.trains, strict=True)
        ),
        after=after,
        turnaround_s=journey.turnaround_s,
    )


def _published_s(planned: Stairway, put_back_s: Mapping[str, int]) -> list[int]:
    """The time of each event before its train was put back."""
    owners = [train for train in planned.trains for _ in range(2 * len(train.stations) - 2)]
    rows = zip(planned.times_s, [owners[0], *owners, owners[-1]], strict=True)
    return [time_s - put_back_s.get(train.name, 0) for time_s, train in rows]


def _events(journey: Journey) -> list[int]:
    """The event that each of the simulator's steps leads to."""
    events = []
    for step in journey.itinerary.steps:
        leg = journey.itinerary.pattern.points[step.point].leg
        events.append(2 * leg + 1 if step.move is Move.DEPART else 2 * leg + 2)
    return events


def _course(study: Study, planned: Stairway, least_s: Sequence[int], extra_s: Sequence[int]) -> PlannedCourse:
    """`least_s` and `extra_s` are the times that lead up to each event."""
    pattern = planned.pattern
    visits = range(len(pattern.legs) + 1)
    calls = tuple(_call(study, planned, visit, least_s[2 * visit + 1], extra_s[2 * visit + 1]) for visit in visits)
    gaps_s = [calls[0].least_s]
    ample_s = []
    for index, leg in enumerate(pattern.legs):
        arrival = 2 * index + 2
        allowed_s = round_down(leg.timing(*pattern.stops[index : index + 2]).exact_s)
        gaps_s += [max(least_s[arrival], allowed_s) + extra_s[arrival], calls[index + 1].least_s]
        ample_s.append(planned.times_s[arrival] - planned.times_s[arrival - 1] + extra_s[arrival])
    return PlannedCourse(
        path=tuple(map(pattern.station, visits)),
        legs=pattern.legs,
        calls=calls,
        max_skipped=0,
        supplements=(),
        minimum_s=sum(gaps_s),
        longest_s=None,
        choices=pattern.choices,
        planned_stops=pattern.stops,
        gaps_s=tuple(gaps_s),
        ample_s=tuple(ample_s),
        added_s=tuple(extra_s[2::2]),
        coupled=pattern.coupled,
        is_linked=study.occupancy.linking.concerns(planned.trains),
    ).with_open_stops()


def _call(study: Study, planned: Stairway, visit: int, least_s: int, extra_s: int) -> Call:
    station = planned.pattern.station(visit)
    planned_s = planned.times_s[2 * visit + 1] - planned.times_s[2 * visit]
    turn_s = study.running.turn_s(station)
    if _must_pass(planned, visit) or (visit == 0 and not planned_s):
        return Call(least_s=0, most_s=0)
    if visit == 0:
        return Call(least_s + extra_s, required=True)
    if visit == len(planned.pattern.legs):
        last = planned.trains[-1]
        if last.departures_s[-1] == last.arrivals_s[-1]:
            return Call(least_s=turn_s, most_s=turn_s, required=True)
        return Call(max(least_s, turn_s), required=True)
    if visit in planned.turns():
        return Call(max(least_s, turn_s) + extra_s, required=True, reverses=True)
    most_s = None
    if (max_dwell_s := study.network.stations[station].max_dwell_s) is not None:
        most_s = max(round_down(max_dwell_s), planned_s + extra_s)
    return Call(least_s + extra_s, most_s, required=bool(planned_s or extra_s))


def _must_pass(planned: Stairway, visit: int) -> bool:
    """A heavy train may be unable to restart. Nor can it stop at a call that its whole run is timed without."""
    if planned.pattern.stops[visit]:
        return False
    onward = planned.pattern.legs[visit]
    is_call = any(onward.start in train.calls for train in planned.trains)
    return not onward.can_restart or (onward.type.mass_t is not None and is_call)
