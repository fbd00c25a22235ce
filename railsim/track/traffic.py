"""Trains laid out as steps, once, so that they can be simulated many times.

Trains with the same path and timing share their steps.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from networks.clock import round_up
from networks.model.settings.delays import DelayLaws, Delays
from networks.model.trains import Train, workings
from networks.occupancy import routing
from networks.occupancy.assigning import assigned
from networks.occupancy.holds import by_resource
from networks.occupancy.passages import WrongLinePassage
from networks.occupancy.pattern import Move, PathHold, Pattern, Stairway
from networks.occupancy.resources import Resource
from networks.occupancy.routing import Choice
from networks.occupancy.turning import completed
from networks.study import Study
from railsim.track.couplings import refuse_circles, shared_tracks
from railsim.track.forks import ClosedOption, Fork, with_variants
from railsim.track.slowings import Slowing, slowings
from railsim.track.steps import Release, Step, StepHold, uses

# More time to spare than this in a stop is a planned wait, which a late train does not sit out.
_MOST_DAWDLING_S = 120


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The steps of a journey as planned, and the holds that it has to itself, in the order of its pattern."""

    pattern: Pattern
    steps: list[Step]
    holds: tuple[StepHold, ...]
    forks: tuple[Fork, ...] = ()
    slowings: tuple[Slowing, ...] = ()

    def step_at(self, event: int) -> int:
        """The step that makes an arrival or a departure, as a pattern numbers them."""
        visit, is_departure = divmod(event, 2)
        move = Move.DEPART if is_departure else Move.ARRIVE
        point = next(n for n, own in enumerate(self.pattern.points) if own.visit == visit and own.move is move)
        return _step_at(point, range(self.steps[0].point, self.steps[-1].point + 1))

    def steps_with(self, options: list[int]) -> list[Step]:
        """With its forks settled so."""
        steps = list(self.steps)
        for variants in (variants for fork in self.forks for variants in fork.variants):
            steps[variants.at] = variants.step_for(options)
        return steps

    @cached_property
    def steps_on_every_option(self) -> list[Step]:
        """As if the train took all the options of each fork at once. Whatever it really holds is part of that."""
        steps = list(self.steps)
        for variants in (variants for fork in self.forks for variants in fork.variants):
            takes = dict.fromkeys(take for step in variants.steps for take in step.takes)
            releases = dict.fromkeys(release for step in variants.steps for release in step.releases)
            steps[variants.at] = replace(steps[variants.at], takes=tuple(takes), releases=tuple(releases))
        return steps


@dataclass(eq=False)
class Journey:
    """One train, or the trains of one vehicle. It may have to wait for its vehicle to end journey `after`."""

    index: int
    stairway: Stairway
    itinerary: Itinerary
    is_planned: bool
    after: "Journey | None" = None
    turnaround_s: int = 0

    @property
    def start_s(self) -> int:
        return self.stairway.times_s[0]

    def train_at(self, step: int) -> Train:
        trains = self.stairway.trains
        return trains[0] if len(trains) == 1 else self.stairway.train_at(self.itinerary.steps[step].point)


class Traffic:
    """`planned` trains keep to a timetable. `unplanned` ones carry their unhindered times.

    Unless it `recovers`, a late train takes as long over each section as planned.
    """

    def __init__(
        self, study: Study, planned: Sequence[Train], unplanned: Sequence[Train] = (), *, recovers: bool = True
    ) -> None:
        self._recovers = recovers
        self.study = study
        planned = completed(study.occupancy, planned)
        if unplanned:
            unplanned = assigned(study.occupancy, [*planned, *unplanned])[len(planned) :]
        self.trains = (*planned, *unplanned)
        self.journeys: list[Journey] = []
        self._numbers: dict[Resource, int] = {}
        self._order_parts: dict[tuple[Resource, int], Resource] = {}
        self._itineraries: dict[Hashable, Itinerary] = {}
        self._works = by_resource(study.occupancy.works)
        timetabled = study.occupancy.stairways(planned)
        stairways = [*timetabled, *study.occupancy.stairways(unplanned)]
        numbered = {index: stairway.trains for index, stairway in enumerate(stairways)}
        self.ties = study.occupancy.linking.ties(numbered)
        self.couplings = study.occupancy.linking.couplings(numbered)
        shared = shared_tracks(self.couplings, stairways)
        for index, stairway in enumerate(stairways):
            itinerary = self._itinerary(stairway, shared.get(index, {}))
            self.journeys.append(Journey(index, stairway, itinerary, is_planned=index < len(timetabled)))
        self.resources = list(self._numbers)
        self.itineraries = list(self._itineraries.values())
        self._link_vehicles(planned)
        refuse_circles(study.links_in_force, self.trains)

    @cached_property
    def first_steps(self) -> dict[str, tuple[Journey, int]]:
        """Where each train begins."""
        first: dict[str, tuple[Journey, int]] = {}
        for journey in self.journeys:
            has_turns = len(journey.stairway.trains) > 1
            for step in range(len(journey.itinerary.steps) if has_turns else 1):
                first.setdefault(journey.train_at(step).name, (journey, step))
        return first

    @cached_property
    def closed(self) -> dict[int, dict[int, list[tuple[int, int]]]]:
        """By journey and step, the spells in which it may not enter a stretch: it could not be out before the works."""
        closed: dict[int, dict[int, list[tuple[int, int]]]] = {}
        for journey in self.journeys if self._works else ():
            itinerary = journey.itinerary
            spells = [(fork.at, spell) for fork in itinerary.forks for spell in fork.wholly_closed()]
            avoidable = {fork.choice for fork in itinerary.forks}
            avoidable.update(number for number, choice in enumerate(itinerary.pattern.choices) if choice.passage)
            for need in itinerary.pattern.needs:
                if need.choice not in avoidable:
                    step = need.first - itinerary.steps[0].point
                    spells += [(step, spell) for spell in self._closed_spells(need, journey.stairway.times_s)]
            for step, spell in sorted(spells):
                closed.setdefault(journey.index, {}).setdefault(step, []).append(spell)
        return closed

    def _closed_spells(self, need: PathHold, times_s: Sequence[int]) -> Iterator[tuple[int, int]]:
        for closure in self._works.get(need.resource, ()):
            held_s = need.release.at(times_s) - need.claim.at(times_s)
            yield closure.start_s - held_s + 1, closure.end_s

    def _link_vehicles(self, trains: Sequence[Train]) -> None:
        journey_of = {train.name: journey for journey in self.journeys for train in journey.stairway.trains}
        turnaround_s = round_up(self.study.settings.operation.turnaround_s)
        for working in workings(trains):
            for before, after in pairwise(journey_of[train.name] for train in working):
                if before is not after:
                    after.after = before
                    after.turnaround_s = min(turnaround_s, max(after.start_s - before.stairway.times_s[-1], 0))

    def _itinerary(self, stairway: Stairway, shared: Mapping[int, Sequence[Resource]]) -> Itinerary:
        """Like trains queue behind one another at their origin, so one that may wait for a link is like no other."""
        times_s = tuple(time_s - stairway.times_s[0] for time_s in stairway.times_s)
        open_platforms = _open_platforms(stairway) if stairway.pattern.choices else ()
        is_linked = self.study.occupancy.linking.concerns(stairway.trains)
        dwells = tuple(train.dwells for train in stairway.trains)
        key = stairway if is_linked else (stairway.pattern, times_s, dwells, open_platforms)
        if key not in self._itineraries:
            self._itineraries[key] = self._lay_out(stairway, times_s, open_platforms, shared)
        return self._itineraries[key]

    def _lay_out(
        self,
        stairway: Stairway,
        times_s: tuple[int, ...],
        open_platforms: tuple[int, ...],
        shared: Mapping[int, Sequence[Resource]],
    ) -> Itinerary:
        pattern = stairway.pattern
        plan_s = [point.when.at(times_s) for point in pattern.points]
        points = _points_with_steps(plan_s)
        timed = _Timed(times_s, plan_s, points)
        holds = [self._step_hold(pattern, need, timed) for need in self._among_trains(pattern)]
        with_shared = [*holds, *self._shared_holds(pattern, shared, timed)]
        beginning: list[list[StepHold]] = [[] for _ in points]
        ending: list[list[StepHold]] = [[] for _ in points]
        for hold in with_shared:
            beginning[hold.release.taken].append(hold)
            ending[hold.released].append(hold)
        too_fast = dict(stairway.too_fast())
        leads_s = _leads_s(pattern, plan_s, times_s)
        steps = []
        for number, taken, ended in zip(points, beginning, ending, strict=True):
            point = pattern.points[number]
            planned_s = plan_s[number] - plan_s[max(number - 1, 0)]
            steps.append(
                Step(
                    plan_s=plan_s[number],
                    run_s=self._least_s(stairway, number, planned_s, too_fast),
                    lead_s=leads_s[number],
                    brake_s=point.brake_s,
                    restart_s=point.restart_s,
                    tail_s=point.tail_s,
                    move=point.move,
                    departs=point.move is Move.DEPART,
                    may_stop=point.move is Move.ARRIVE and not pattern.stops[point.visit],
                    passes=point.move is Move.DEPART and not pattern.stops[point.visit],
                    visit=point.visit,
                    point=number,
                    headway_group=self.study.network.headway_group(stairway.train_at(number).type.name),
                    is_coupled=point.visit in shared and point.move is not Move.SIGNAL,
                    **uses(taken, ended),
                )
            )
        forks = with_variants(steps, with_shared, list(self._forks(stairway, open_platforms, timed)))
        return Itinerary(pattern, steps, tuple(holds), forks, tuple(slowings(pattern, steps)))

    def _shared_holds(
        self, pattern: Pattern, shared: Mapping[int, Sequence[Resource]], timed: "_Timed"
    ) -> Iterator[StepHold]:
        """A train needs the track that it shares only as it arrives and as it leaves. In between, the track waits."""
        for visit, resources in shared.items():
            for resource in resources:
                whole = self._step_hold(pattern, pattern.shared_at(visit)[0]._replace(resource=resource), timed)
                release = whole.release._replace(is_shared=True)
                if release.taken < whole.released:
                    yield whole._replace(released=release.taken, release=release._replace(lag_s=0))
                yield whole._replace(release=release._replace(taken=whole.released))

    def _forks(self, stairway: Stairway, open_platforms: tuple[int, ...], timed: "_Timed") -> Iterator[Fork]:
        """A platform that nobody named is one, and so is a choice of tracks that works may close."""
        choices = stairway.pattern.choices
        if not (open_platforms or (self._works and choices)):
            return
        patterns = [
            self.study.occupancy.rerouted(stairway, routing.nth_routing(choices, nth)).pattern
            for nth in range(routing.most_options(choices))
        ]
        for number, choice in enumerate(choices):
            if not (number in open_platforms or self._may_change_track(stairway.pattern, choice)):
                continue
            options = patterns[: len(choice.options)]
            closed = tuple(
                ClosedOption(option, *spell)
                for option, pattern in enumerate(options)
                for need in pattern.needs
                if need.choice == number
                for spell in self._closed_spells_from_fork(need, choice.positions[0], timed)
            )
            if closed or choice.is_platform:
                holds = tuple(self._holds_of_choice(pattern, number, timed) for pattern in options)
                tracks = (
                    hold.release.resource for own in holds for hold in own if hold.path_hold.resource.rule.is_pool
                )
                yield Fork(
                    choice=number,
                    at=min(hold.release.taken for own in holds for hold in own),
                    planned=choice.options.index(stairway.pattern.routing[number]),
                    count=len(options),
                    holds=holds,
                    platforms=tuple(tracks) if choice.is_platform else (),
                    closed=closed,
                    prefers_first=choice.passage is not None,
                )

    def _may_change_track(self, pattern: Pattern, choice: Choice) -> bool:
        """A train that reverses at a halt cannot come on one track and leave on another."""
        if not choice.is_track:
            return isinstance(choice.passage, WrongLinePassage)
        ends = {choice.positions.start, choice.positions.stop} - {0, len(pattern.legs)}
        return not any(self.study.network.is_halt(pattern.station(visit)) for visit in ends)

    def _closed_spells_from_fork(self, need: PathHold, first_leg: int, timed: "_Timed") -> Iterator[tuple[int, int]]:
        """The works may begin further along than the train must choose."""
        for start_s, end_s in self._closed_spells(need, timed.times_s):
            ahead_s = need.claim.at(timed.times_s) - timed.times_s[2 * first_leg + 1]
            yield start_s - ahead_s, end_s - ahead_s

    def _holds_of_choice(self, pattern: Pattern, choice: int, timed: "_Timed") -> tuple[StepHold, ...]:
        return tuple(
            self._step_hold(pattern, need, timed) for need in self._among_trains(pattern) if need.choice == choice
        )

    def _among_trains(self, pattern: Pattern) -> Iterator[PathHold]:
        for need in pattern.needs:
            rule = need.resource.rule
            if rule.keeps_order and not rule.spaces_followers:
                yield from self._from_gate_to_gate(pattern, need)
            elif rule.keeps_trains_apart:
                yield need

    def _from_gate_to_gate(self, pattern: Pattern, order: PathHold) -> Iterator[PathHold]:
        """A timetable need only keep the order at a section's ends. A running train must be told at every gate."""
        for number, point in enumerate(range(order.first, order.last), start=1):
            part = replace(order.resource, part=f"{order.resource.part} {number}")
            yield order._replace(
                resource=self._order_parts.setdefault((order.resource, number), part),
                first=point,
                last=point + 1,
                claim=pattern.points[point].when,
                release=pattern.points[point + 1].when,
            )

    def _step_hold(self, pattern: Pattern, path_hold: PathHold, timed: "_Timed") -> StepHold:
        times_s, plan_s, points = timed
        release = Release(
            resource=self._numbers.setdefault(path_hold.resource, len(self._numbers)),
            direction=path_hold.direction,
            lag_s=max(path_hold.release.at(times_s) - plan_s[path_hold.last], pattern.least_lag_s(path_hold)),
            taken=_step_at(path_hold.first, points),
        )
        return StepHold(path_hold, _step_at(path_hold.last, points), release)

    def _least_s(self, stairway: Stairway, number: int, planned_s: int, too_fast: dict[int, int]) -> int:
        """The least time from the point before. A train that is timed too fast cannot keep its plan."""
        point = stairway.pattern.points[number]
        if point.move is Move.DEPART:
            least_s = max(min(self._least_dwell_s(stairway, number), planned_s), self._turn_s(stairway, number))
            is_turn = stairway.train_at(number) is not stairway.train_at(max(number - 1, 0))
            spare_s = 0 if is_turn else min(max(planned_s - least_s, 0), _MOST_DAWDLING_S)
            return least_s + self._kept_s("dwell_recovery", stairway, number, spare_s)
        least_s = point.run_s if point.leg in too_fast else min(point.run_s, planned_s)
        spare_s = max(planned_s - least_s, 0)
        return least_s + (self._kept_s("run_recovery", stairway, number, spare_s) if self._recovers else spare_s)

    def _kept_s(self, setting: str, stairway: Stairway, number: int, spare_s: int) -> int:
        """The part of some spare time that a late train does not win back."""
        if not spare_s:
            return 0
        delays = self.study.settings.delays
        share: float = delays.value_of(setting, overrides_at(delays, stairway, number))
        return round((1 - share) * spare_s)

    def _turn_s(self, stairway: Stairway, point: int) -> int:
        """A vehicle needs its time to turn even where the plan allows less."""
        visit = stairway.pattern.points[point].visit
        turn_s = self.study.running.turn_s(stairway.pattern.station(visit))
        return turn_s if turn_s and (visit == len(stairway.pattern.legs) or visit in stairway.turns()) else 0

    def _least_dwell_s(self, stairway: Stairway, point: int) -> int:
        visit = stairway.pattern.points[point].visit
        station = stairway.pattern.station(visit)
        train = stairway.train_at(point)
        least_s = self.study.running.required_dwell_s(train.type, station, train.dwells)
        if train is not stairway.train_at(point - 1):
            least_s = max(least_s, round_up(self.study.settings.operation.turnaround_s))
        return least_s


class _Timed(NamedTuple):
    """A journey's times from its start: of its events, and of its points. `points` are those that have a step."""

    times_s: tuple[int, ...]
    plan_s: list[int]
    points: range


def _open_platforms(stairway: Stairway) -> tuple[int, ...]:
    """The numbers of its choices of platform that a dispatcher may change. Coupled trains must find each other."""
    settled = set(stairway.pattern.coupled)
    first = 0
    for train in stairway.trains:
        settled.update(first + visit for visit in range(len(train.platforms)) if train.has_named_platform(visit))
        first += len(train.stations) - 1
    return tuple(
        number
        for number, choice in enumerate(stairway.pattern.choices)
        if choice.is_platform and len(choice.options) > 1 and choice.positions[0] not in settled
    )


def overrides_at(delays: Delays, stairway: Stairway, number: int) -> list[DelayLaws]:
    """The delay settings that apply to a train as it gets to one of its points."""
    if not delays.has_overrides:
        return []
    pattern = stairway.pattern
    point = pattern.points[number]
    leg = min(max(point.leg, 0), len(pattern.legs) - 1)
    step = (pattern.legs[leg].start, pattern.legs[leg].end)
    train = stairway.train_at(number)
    ends = accumulate(len(own.stations) - 1 for own in stairway.trains)
    last = next(end for end in ends if end > leg)
    ahead = [own.end for own in pattern.legs[leg:last]]
    station = step[1] if point.move is Move.SIGNAL else pattern.station(point.visit)
    return delays.applying_to(train.type.name, station, step, ahead)


def _leads_s(pattern: Pattern, plan_s: list[int], times_s: tuple[int, ...]) -> list[int]:
    """How long before passing each point the plan claims it. A train asks for its points in order."""
    claims_s = accumulate((point.claim.at(times_s) for point in pattern.points), max)
    rows = zip(plan_s, claims_s, pattern.least_leads_s, strict=True)
    return [max(passes_s - claim_s, least_s) for passes_s, claim_s, least_s in rows]


def _points_with_steps(plan_s: list[int]) -> range:
    """A train that does not stand at an end appears, or vanishes, in one step."""
    first = 1 if plan_s[1] == plan_s[0] else 0
    end = len(plan_s) - 1 if plan_s[-1] == plan_s[-2] else len(plan_s)
    return range(first, end)


def _step_at(point: int, points: range) -> int:
    return min(max(point, points[0]), points[-1]) - points[0]
