"""The integer program of a periodic timetable, which maximises the smallest gap at the shared stations.

Headways stay exact. Between two lines with headways a and b, every multiple of gcd(a, b) occurs
as a difference, so they keep apart for ever if they keep apart modulo that.

Each arrival and departure is its planned time in the journey plus an *offset*: the start of the journey, and the
waits so far.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations, groupby, product
from typing import NamedTuple

from capacity.solvers.program import Program
from capacity.urban.corridors import shared_steps
from capacity.urban.plans import Circuit, LineDirection, Step
from networks.clock import round_down, round_up
from networks.occupancy import routing
from networks.occupancy.holds import Hold, shortfall_s
from networks.occupancy.resources import Resource
from networks.study import Study

# For each way in turn, the offset of each of its arrivals and departures.
Offsets = Sequence[Sequence[int]]


class _OffsetHold(NamedTuple):
    """A hold at its planned times, with the offsets of its claim and its release."""

    planned: Hold
    claim: int
    release: int


class _Spacing(NamedTuple):
    """The offset `follower` is at least `least_s` after the offset `leader`."""

    least_s: int
    leader: int
    follower: int


class PeriodicModel:
    """`waits` has each way's extra stop by visit, and `added_vehicles` what each circuit needs beyond its fleet.

    `spares` has the slack that each line has at both of its ends.
    """

    def __init__(
        self, study: Study, circuits: Sequence[Circuit], *, may_wait: bool = False, may_add_vehicles: bool = False
    ) -> None:
        self.program = Program()
        self.waits: dict[LineDirection, dict[int, int]] = {}
        self.added_vehicles: dict[Circuit, int] = {}
        self.spares: list[int] = []
        self._offsets: dict[LineDirection, list[int]] = {}
        self._study = study
        ways = [way for circuit in circuits for way in circuit.ways]
        self._longest_waits_s = {way: _longest_waits_s(study, way) if may_wait else {} for way in ways}
        for number, circuit in enumerate(circuits):
            # Moving all lines together changes nothing, so the first stays.
            leeway_s = circuit.headway_s - 1 if number else 0
            self._add_circuit(circuit, leeway_s, self._useful_vehicles(circuit) if may_add_vehicles else 0)
        shared = shared_steps(ways)
        widest_s = min((_share_s(step, own) for step, own in shared.items()), default=0)
        self.is_shared = bool(shared)
        self.gap = self.program.variable(min(widest_s, 0), widest_s)
        self.program.objective = [(-1, self.gap)]
        self._holds = {way: self._unavoidable_holds(way) for way in ways}
        for one, other in combinations(ways, 2):
            self._keep_the_gap(one, other)
            self._share_the_track(one, other)
        for way in ways:
            self._follow_itself(way)

    def start(self, way: LineDirection) -> int:
        return self._offsets[way][0]

    def offsets(self, values: Sequence[int]) -> Offsets:
        return [[values[offset] for offset in own] for own in self._offsets.values()]

    def start_from(self, offsets: Offsets) -> None:
        """Hint at a solution of another model of the same lines."""
        for own, values in zip(self._offsets.values(), offsets, strict=False):
            for offset, value in zip(own, values, strict=True):
                self.program.hints.setdefault(offset, value)

    def _useful_vehicles(self, circuit: Circuit) -> int:
        """Enough more to pay for every wait, and for up to a headway more at each end. No further one could help."""
        waits_s = sum(sum(self._longest_waits_s[way].values()) for way in circuit.ways)
        return round_up(waits_s / circuit.headway_s) + len(circuit.ways)

    def _add_circuit(self, circuit: Circuit, leeway_s: int, most_added: int) -> None:
        """A vehicle turns after each way, and is back within its fleet's headways."""
        program = self.program
        turn_s, first_s = round_down(circuit.turnaround_s), round_down(circuit.starts_s[0])
        first, last = circuit.ways[0], circuit.ways[-1]
        most_s = circuit.fleet * circuit.headway_s - last.whole_s[-1] - turn_s
        out = back = self._add_journey(first, first_s, first_s + leeway_s)
        added_s = most_added * circuit.headway_s
        slack = []
        if last is not first:
            least_s = first.whole_s[-1] + turn_s
            back = self._add_journey(last, first_s + least_s, first_s + leeway_s + most_s + added_s)
            spare = program.variable(0, (most_s - least_s) // 2)
            program.require([(1, back[0]), (-1, out[-1]), (-1, spare)], least_s)
            self.spares.append(spare)
            slack.append((-1, spare))
        if most_added:
            self.added_vehicles[circuit] = program.variable(0, most_added)
            slack.append((circuit.headway_s, self.added_vehicles[circuit]))
        program.require([(1, out[0]), (-1, back[-1]), *slack], -most_s)

    def _add_journey(self, way: LineDirection, earliest_s: int, latest_s: int) -> list[int]:
        """The offset of each arrival and departure."""
        program = self.program
        longest_s = self._longest_waits_s[way]
        waits = self.waits[way] = {visit: program.variable(0, most_s) for visit, most_s in longest_s.items()}
        offsets = self._offsets[way] = []
        leaves = program.variable(earliest_s, latest_s)
        for visit in range(len(way.path)):
            comes = leaves
            if visit in waits:
                leaves = program.variable(earliest_s, program.highs[comes] + longest_s[visit])
                program.require([(1, leaves), (-1, comes), (-1, waits[visit])], 0)
                program.require([(-1, leaves), (1, comes), (1, waits[visit])], 0)
            offsets += [comes, leaves]
        return offsets

    def _keep_the_gap(self, one: LineDirection, other: LineDirection) -> None:
        for visits in _together(one, other):
            after = _tightest(self._at_station(one, own, other, its) for own, its in visits)
            before = _tightest(self._at_station(other, its, one, own) for own, its in visits)
            self._keep_apart(one, other, after, before, self.gap)

    def _at_station(self, leader: LineDirection, visit: int, follower: LineDirection, its_visit: int) -> _Spacing:
        """The follower arrives no sooner than the leader leaves."""
        leaves, comes = 2 * visit + 1, 2 * its_visit
        return _Spacing(
            least_s=leader.whole_s[leaves] - follower.whole_s[comes],
            leader=self._offsets[leader][leaves],
            follower=self._offsets[follower][comes],
        )

    def _share_the_track(self, one: LineDirection, other: LineDirection) -> None:
        spacings = {
            (_in_turn(a, b), _in_turn(b, a))
            for resource, own in self._holds[one].items()
            for a, b in product(own, self._holds[other].get(resource, ()))
            if _compete(a, b)
        }
        for after, before in sorted(spacings):
            self._keep_apart(one, other, [after], [before], gap=0)

    def _follow_itself(self, way: LineDirection) -> None:
        for hold in chain.from_iterable(self._holds[way].values()):
            if not _compete(hold, hold):
                continue
            spare_s = way.headway_s - shortfall_s(hold.planned, hold.planned)
            if spare_s < 0:
                self.program.forbid(())
            elif hold.claim != hold.release:
                self.program.require([(1, hold.claim), (-1, hold.release)], -spare_s)

    def _keep_apart(
        self, one: LineDirection, other: LineDirection, after: list[_Spacing], before: list[_Spacing], gap: int
    ) -> None:
        """A train of `other` runs `after` some train of `one` and `before` the next, with `gap` to spare each time."""
        program, period_s = self.program, math.gcd(one.headway_s, other.headway_s)
        low_s = min(program.lows[own.follower] - program.highs[own.leader] - own.least_s for own in after)
        high_s = max(program.highs[own.follower] - program.lows[own.leader] - own.least_s for own in after)
        cycles = program.variable(low_s // period_s - 1, high_s // period_s + 1)
        for least_s, leader, follower in after:
            program.require([(1, follower), (-1, leader), (-period_s, cycles), (-1, gap)], least_s)
        for least_s, leader, follower in before:
            program.require([(-1, leader), (1, follower), (period_s, cycles), (-1, gap)], least_s - period_s)

    def _unavoidable_holds(self, way: LineDirection) -> dict[Resource, list[_OffsetHold]]:
        """Its holds on the first track of the open line, and on each zone or platform that it has no way round.

        Other stations are given as many tracks as the timetable fills. A stay at either end depends on the turn.
        """
        occupancy, offsets = self._study.occupancy, self._offsets[way]
        stairway = occupancy.stairway(way.train("", 0))
        choices = stairway.pattern.choices
        on_every_routing = set(stairway.holds())
        for nth in range(1, routing.most_options(choices)):
            on_every_routing &= set(occupancy.rerouted(stairway, routing.nth_routing(choices, nth)).holds())
        ends = (way.path[0], way.path[-1])
        holds = defaultdict(list)
        for need, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
            resource = hold.resource
            is_turning = resource.rule.is_pool and resource.place in ends
            if not resource.rule.in_station or (resource.road and hold in on_every_routing and not is_turning):
                holds[resource].append(_OffsetHold(hold, offsets[need.claim.event], offsets[need.release.events[-1]]))
        return holds


def _longest_waits_s(study: Study, way: LineDirection) -> dict[int, int]:
    """By visit, how much longer a train may stand at each stop on its way that has more than one track."""
    network = study.network
    longest_s = {}
    for visit, station in enumerate(way.path[1:-1], 1):
        if network.tracks(station) > 1 and way.dwell_s(visit):
            limits_s = (way.headway_s - study.settings.lines.safety_s, network.stations[station].max_dwell_s)
            most_s = round_down(min(limit_s for limit_s in limits_s if limit_s is not None))
            longest_s[visit] = max(most_s - way.dwell_s(visit), 0)
    return longest_s


def _compete(one: _OffsetHold, other: _OffsetHold) -> bool:
    return one.planned.resource.rule.compete(one.planned.direction, other.planned.direction)


def _in_turn(leader: _OffsetHold, follower: _OffsetHold) -> _Spacing:
    return _Spacing(shortfall_s(leader.planned, follower.planned), leader.release, follower.claim)


def _tightest(spacings: Iterable[_Spacing]) -> list[_Spacing]:
    """Of those between the same two offsets, only the longest binds."""
    return list({(own.leader, own.follower): own for own in sorted(spacings)}.values())


def _share_s(step: Step, ways: list[LineDirection]) -> int:
    """The gap at either end of a step if its trains were spread perfectly evenly, which nothing can beat."""
    standing = max(sum(way.dwell_s(way.steps[step] + end) / way.headway_s for way in ways) for end in (0, 1))
    return round_down((1 - standing) / sum(1 / way.headway_s for way in ways))


def _together(one: LineDirection, other: LineDirection) -> Iterator[list[tuple[int, int]]]:
    """Each stretch that two ways run in the same sense, as the visits of both to its stations. Neither overtakes there.

    A stretch ends where a circle begins its next lap.
    """

    def visits_ahead(step: Step) -> int | None:
        return other.steps[step] - one.steps[step] if step in other.steps else None

    for ahead, group in groupby(one.steps, visits_ahead):
        if ahead is not None:
            visits = [one.steps[step] for step in group]
            yield [(visit, visit + ahead) for visit in (*visits, visits[-1] + 1)]
