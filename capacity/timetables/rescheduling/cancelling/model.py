"""The cuts that would cost least if no train were in another's way.

Trains keep their least times, wait for closures and for their vehicles, and are otherwise free. So no timetable with
the same cuts costs less than this model says.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise, product
from typing import Any, NamedTuple

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program, Time
from capacity.timetables.rescheduling.cancelling.cuts import Cuts, NewTurn, SectionRun, TrainVisit
from capacity.timetables.rescheduling.cancelling.cuttable import Cuttable
from capacity.timetables.rescheduling.cancelling.own_delays import OwnDelay
from capacity.timetables.rescheduling.cancelling.service import least_turn_s
from networks.model.trains import Train
from networks.occupancy.turning import LONGEST_TURN_S
from networks.study import Study

# The literal that is always false.
_NEVER = 0
# Vehicles flow through a network, whose linear relaxation is strong.
_WITH_RELAXATION: dict[str, Any] = {"linearization_level": 2}
# A guess offers a train its own vehicle, and so many others.
_TURNS_IN_A_GUESS = 3

Losses = Mapping[tuple[str, int], int]  # by train and event, the seconds that it is expected to lose to other trains


@dataclass(frozen=True)
class CuttingScope:
    """What may be cut, and what that costs: `cancel_s` of a train's delay for each of its runs."""

    study: Study
    workings: Sequence[Sequence[Cuttable]]
    delays: Sequence[OwnDelay]
    weights: Mapping[str, int]
    cancel_s: int

    def without_vehicles(self) -> "CuttingScope":
        """A relaxation that is quick to solve, since each train is then by itself."""
        alone = [[replace(own, train=replace(own.train, vehicle=None))] for own in chain(*self.workings)]
        return replace(self, workings=alone)

    def next_to_closures(self) -> "CuttingScope":
        """A small part that holds the usual answer: trains turn at the last station before what is closed."""
        stations = {station for own in chain(*self.workings) for station in own.stations_next_to_closures()}
        return replace(self, workings=[[own.cut_only_at(stations) for own in working] for working in self.workings])


class Proposal(NamedTuple):
    """`cuts` is None if none were found. No cuts that the model still allows cost less than `bound`."""

    cuts: Cuts | None
    bound: float


class _Break(NamedTuple):
    """A place between two of a vehicle's runs, with the literals that cancel the one `before` and the one `after`."""

    cuttable: Cuttable
    visit: int
    before: int
    after: int

    @property
    def train(self) -> Train:
        return self.cuttable.train

    @property
    def station(self) -> str:
        return self.train.stations[self.visit]

    @property
    def where(self) -> TrainVisit:
        return TrainVisit(self.train.name, self.visit)


class CuttingModel:
    """Only cuts that cost less than `below` are looked for.

    With `losses` it is a quick guess, which tries only the likeliest turns, and its bound proves nothing.
    """

    def __init__(self, scope: CuttingScope, below: int, losses: Losses | None = None) -> None:
        self._scope = scope
        self._below = below
        self._is_guess = losses is not None
        self._losses = losses or {}
        self._program = Program()
        self._cancelled: dict[str, list[int]] = {}
        self._times: dict[str, list[Time]] = {}
        self._delays: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._cost: dict[int, int] = defaultdict(int)
        self._turns: dict[NewTurn, int] = {}
        self._awkwardness: list[tuple[int, int]] = []
        for working in scope.workings:
            for cuttable in working:
                self._add_train(cuttable)
            self._keep_planned_turns(working)
        self._carry_own_delays()
        self._supply_vehicles()

    def cheapest(self, budget: Budget) -> Proposal:
        program = self._program
        program.objective = [(weight, variable) for variable, weight in self._cost.items()]
        program.require([(-weight, variable) for weight, variable in program.objective], 1 - self._below)
        solution = cpsat.solve(program, budget, **_WITH_RELAXATION)
        if not solution.values:
            return Proposal(None, math.inf if solution.status == "infeasible" else 0)
        return Proposal(self._cuts(self._with_plainest_turns(solution.values, budget)), round(solution.bound))

    def rule_out(self, cuts: Cuts) -> None:
        if not cuts.turns <= self._turns.keys():
            return
        runs = {
            literal if (name, leg) in cuts.cancelled else ~literal
            for name, literals in self._cancelled.items()
            for leg, literal in enumerate(literals)
        }
        self._program.forbid([*sorted(runs), *(self._turns[turn] for turn in sorted(cuts.turns))])

    def _with_plainest_turns(self, values: list[int], budget: Budget) -> list[int]:
        """The same runs at no more cost, with vehicles on their own trains, and otherwise first in, first out."""
        if not any(values[literal] for literal in self._turns.values()):
            return values
        program = self._program
        cost = sum(weight * values[variable] for weight, variable in program.objective)
        program.require([(-weight, variable) for weight, variable in program.objective], -cost)
        fixed = replace(program, lows=list(program.lows), highs=list(program.highs), objective=self._awkwardness)
        for literals in self._cancelled.values():
            for literal in literals:
                fixed.lows[literal] = fixed.highs[literal] = values[literal]
        return cpsat.solve(fixed, budget, **_WITH_RELAXATION).values or values

    def _cuts(self, values: Sequence[int]) -> Cuts:
        cancelled = frozenset(
            SectionRun(name, leg)
            for name, literals in self._cancelled.items()
            for leg, literal in enumerate(literals)
            if values[literal]
        )
        return Cuts(cancelled, frozenset(turn for turn, literal in self._turns.items() if values[literal]))

    def _add_train(self, cuttable: Cuttable) -> None:
        program = self._program
        train = cuttable.train
        weight = self._scope.weights[train.name]
        cancelled = self._cancelled[train.name] = []
        for first, end in pairwise(sorted(cuttable.cut_at)):
            literal = program.choice() if cuttable.needed.isdisjoint(range(first, end)) else _NEVER
            cancelled += [literal] * (end - first)
            self._cost[literal] += weight * self._scope.cancel_s * (end - first)
        most_delay_s = self._below // weight
        last_s = train.arrivals_s[-1] + most_delay_s
        self._times[train.name] = [
            Time(program.variable(ready_s, max(last_s, ready_s))) for ready_s in cuttable.ready_s
        ]
        for visit in sorted(cuttable.cut_at - {0}):
            delay = program.variable(0, most_delay_s)
            self._cost[delay] += weight
            self._delays[train.name].append((1, delay))
            ends_here = (~cancelled[visit - 1], *cancelled[visit : visit + 1])
            program.precede(self._time(train, 2 * visit), Time(delay, train.arrivals_s[visit]), ends_here)
        self._keep_least_times(cuttable)
        self._wait_for_closures(cuttable)
        self._pay_for_certain_delays(cuttable)
        self._resume_only_beyond_a_closure(cuttable)

    def _earliest(self, train: Train, event: int) -> Time:
        return self._times[train.name][event]

    def _time(self, train: Train, event: int) -> Time:
        return self._earliest(train, event).plus(self._losses.get((train.name, event), 0))

    def _keep_least_times(self, cuttable: Cuttable) -> None:
        train = cuttable.train
        cancelled = self._cancelled[train.name]
        for event in range(1, 2 * len(cuttable.legs)):
            is_run = (~cancelled[(event - 1) // 2], ~cancelled[event // 2])
            ready = self._time(train, event).plus(cuttable.gaps_s[event])
            self._program.precede(ready, self._earliest(train, event + 1), is_run)

    def _wait_for_closures(self, cuttable: Cuttable) -> None:
        program = self._program
        train = cuttable.train
        for leg, closures in enumerate(cuttable.closures):
            is_run = ~self._cancelled[train.name][leg]
            leaves, arrives = self._earliest(train, 2 * leg + 1), self._earliest(train, 2 * leg + 2)
            for closure in closures:
                if closure.is_total:
                    goes_before = program.choice()
                    is_clear = leaves.plus(1) if closure.is_sudden else arrives
                    program.precede(is_clear, Time(0, closure.start_s), (is_run, goes_before))
                    program.precede(Time(0, closure.end_s), leaves, (is_run, ~goes_before))

    def _pay_for_certain_delays(self, cuttable: Cuttable) -> None:
        """The other rules imply this, but only in this form does it count in the linear relaxation."""
        for leg, literal in enumerate(self._cancelled[cuttable.name]):
            leaves_s = cuttable.ready_s[2 * leg + 1]
            for closure in sorted(cuttable.closures[leg], key=lambda closure: closure.start_s):
                is_clear_s = leaves_s + (1 if closure.is_sudden else cuttable.gaps_s[2 * leg + 1])
                if closure.is_total and is_clear_s > closure.start_s:
                    leaves_s = max(leaves_s, closure.end_s)
            if delay_s := cuttable.least_delay_s(leg, leaves_s):
                self._program.require([*self._delays[cuttable.name], (delay_s, literal)], delay_s)

    def _resume_only_beyond_a_closure(self, cuttable: Cuttable) -> None:
        """Otherwise a late train could be on time again by leaving out any one section."""
        program = self._program
        cancelled = self._cancelled[cuttable.name]
        had_ended = _NEVER
        for leg in cuttable.legs[1:]:
            program.forbid((had_ended, ~cancelled[leg]))
            has_ended = _NEVER
            if not cuttable.closures[leg]:
                has_ended = program.choice()
                program.forbid((~cancelled[leg - 1], cancelled[leg], ~has_ended))
                program.forbid((had_ended, ~has_ended))
            had_ended = has_ended

    def _carry_own_delays(self) -> None:
        trains = {cuttable.name: cuttable.train for working in self._scope.workings for cuttable in working}
        for run, delay_s, _ in self._scope.delays:
            cancelled = self._cancelled.get(run.train, [])
            for leg in range(run.leg + 1, len(cancelled)):
                train = trains[run.train]
                starts_here = (*cancelled[run.leg : leg], ~cancelled[leg])
                ready = Time(0, train.departures_s[leg] + delay_s)
                self._program.precede(ready, self._earliest(train, 2 * leg + 1), starts_here)

    def _keep_planned_turns(self, working: Sequence[Cuttable]) -> None:
        for before, cuttable in pairwise(working):
            both_run = (~self._cancelled[before.name][-1], ~self._cancelled[cuttable.name][0])
            arrives = self._time(before.train, 2 * len(before.legs))
            self._program.precede(arrives.plus(cuttable.turn_s), self._earliest(cuttable.train, 1), both_run)

    def _supply_vehicles(self) -> None:
        """Each train that has lost its vehicle gets one that is left over at the same station."""
        workings = [working for working in self._scope.workings if working[0].train.vehicle]
        breaks = [pair for working in workings for pair in self._breaks_in(working)]
        ends_at: dict[str, list[_Break]] = defaultdict(list)
        for end, _ in breaks:
            ends_at[end.station].append(end)
        alike = {pair for working in workings for pair in product({own.train.type for own in working}, repeat=2)}
        coming: dict[TrainVisit, list[int]] = {}
        going: dict[TrainVisit, list[int]] = defaultdict(list)
        for _, start in breaks:
            ends = (end for end in ends_at[start.station] if (end.train.type, start.train.type) in alike)
            able = [end for end in ends if _may_form(end, start)]
            turns = self._turns_onto(start, _likeliest(able, start) if self._is_guess else able)
            coming[start.where] = list(turns.values())
            for where, literal in turns.items():
                going[where].append(literal)
        for end, start in breaks:
            self._conserve_vehicles(end.before, end.after, coming[start.where], going[end.where])

    def _breaks_in(self, working: Sequence[Cuttable]) -> Iterator[tuple[_Break, _Break]]:
        """Each as the end of one run and as the start of the next. The first is before the vehicle's first run."""
        ending, visit, before = working[0], 0, _NEVER
        for cuttable in working:
            for leg, after in enumerate(self._cancelled[cuttable.name]):
                if after != before:
                    yield _Break(ending, visit, before, after), _Break(cuttable, leg, before, after)
                ending, visit, before = cuttable, leg + 1, after

    def _turns_onto(self, start: _Break, ends: Sequence[_Break]) -> dict[TrainVisit, int]:
        program = self._program
        turn_s = least_turn_s(self._scope.study, start.train, start.station)
        turns = {}
        forced = []
        for end in ends:
            ready_s = end.cuttable.ready_s[2 * end.visit] + turn_s if end.visit else 0
            delay_s = start.cuttable.least_delay_s(start.visit, ready_s)
            if delay_s * self._scope.weights[start.train.name] >= self._below:
                continue
            literal = turns[end.where] = self._turns[NewTurn(end.where, start.where)] = program.choice()
            forced.append((-delay_s, literal))
            if end.visit:
                ready = self._time(end.train, 2 * end.visit).plus(turn_s)
                program.precede(ready, self._earliest(start.train, 2 * start.visit + 1), (literal,))
            # A sum of squares is least where the vehicle that has stood longest leaves first.
            minutes = abs(_stand_s(end, start)) // 60
            self._awkwardness.append((0 if end.train.vehicle == start.train.vehicle else 1 + minutes**2, literal))
        program.require([*self._delays[start.train.name], *forced], 0)
        return turns

    def _conserve_vehicles(self, before: int, after: int, coming: Sequence[int], going: Sequence[int]) -> None:
        """A vehicle comes where only the run before is cancelled, and may go where only the run after is."""
        program = self._program
        taken, given = [(-1, literal) for literal in coming], [(-1, literal) for literal in going]
        program.require([*((1, literal) for literal in coming), *given, (1, after), (-1, before)], 0)
        for turns, cancelled, kept in ((taken, before, after), (given, after, before)):
            program.require([*turns, (1, cancelled)], 0)
            program.require([*turns, (-1, kept)], -1)


def _stand_s(end: _Break, start: _Break) -> int:
    return start.train.departures_s[start.visit] - end.train.arrivals_s[end.visit]


def _likeliest(ends: Sequence[_Break], start: _Break) -> list[_Break]:
    nearest = sorted(ends, key=lambda end: abs(_stand_s(end, start)))
    own = [end for end in nearest if end.train.vehicle == start.train.vehicle]
    others = [end for end in nearest if end.train.vehicle != start.train.vehicle]
    return [*own, *others[:_TURNS_IN_A_GUESS]]


def _may_form(end: _Break, start: _Break) -> bool:
    """A vehicle may take up its own work at any later time. It takes another's only by turning back."""
    if end.after == _NEVER or start.before == _NEVER or (end.before, end.after) == (start.before, start.after):
        return False
    stand_s = _stand_s(end, start)
    if end.train.vehicle == start.train.vehicle:
        return stand_s >= 0
    if not end.visit:
        return 0 <= stand_s <= LONGEST_TURN_S
    turns_back = end.train.stations[end.visit - 1] == start.train.stations[start.visit + 1]
    return turns_back and abs(stand_s) <= LONGEST_TURN_S
