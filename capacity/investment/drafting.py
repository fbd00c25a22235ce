"""The cheapest layout for a cap, by the relaxation: a bound on its cost from below, and layouts from above.

One core raises the bound. On the other, a layout that meets the cap is made cheaper, a few stations at a time, while
elsewhere the trains keep their order.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from random import Random

import networkx as nx

from capacity.investment.cost_bound import CostBound
from capacity.investment.layouts import Layout, Work, Works
from capacity.investment.track_choice import TrackChoice
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.jobs import Job, jobs_of
from capacity.timetables.model.relaxation import FOR_DIFFERENCES
from capacity.timetables.search.drafts import timed
from networks.model.network import Section

# An easy case is settled in this time, and needs no other search.
_HEAD_START_S = 1.0
# A timetable may be a few seconds later than its draft. So drafts leave this share of each train's slack unused.
_SPARE_SLACK = 0.015
# Without a layout after this share of the budget, the rest is left to other methods.
_PATIENCE = 0.6
# Effort for each change to a layout, in the solver's measure of work.
_WORK_PER_CHANGE = 0.15
# How many sections from a work the trains may change their order, at first and at least.
_FIRST_REACH = 5
_LEAST_REACH = 2
_SAME = 1e-6


class Drafting:
    """`layout` is the cheapest found that meets the cap. None that does costs less than `bound`."""

    def __init__(self, works: Works, choice: TrackChoice, deadlines_s: Mapping[Job, int], cap: float) -> None:
        self._works = works
        self._deadlines_s = deadlines_s
        self._cap = cap
        self._model, self._chosen = choice.relaxation(deadlines_s)
        self._model.program.objective = works.price_terms(self._chosen)
        self._cost_bound = CostBound(self._model.program)
        self._has_read_proof = False
        self._least_cost: float | None = None
        self.layout: Layout | None = None

    @property
    def bound(self) -> float:
        if self._least_cost is None:
            return self._works.cost_of_total(self._cost_bound.least)
        return self._least_cost

    @property
    def is_proved(self) -> bool:
        """Whether `layout` is the cheapest, or it is certain that there is none."""
        cost = self.layout.cost if self.layout else math.inf
        return self._least_cost is not None and self._least_cost >= cost - _SAME

    def run(self, budget: Budget, affordable: float | None = None) -> None:
        """Given what is `affordable`, it stops as soon as it knows whether that is enough."""
        if not (seconds := budget.left):
            return
        patience = budget.share(_PATIENCE)
        beside = Budget.of_seconds(seconds, budget.meter.seed)
        changes = self._changes(budget, patience)
        with ThreadPoolExecutor(1) as pool, budget.showing(self._standing):
            proof = pool.submit(self._cost_bound.rise, beside)
            try:
                wait([proof], min(_HEAD_START_S, seconds))
                while budget.left and (self.layout or patience.left) and not self._is_settled(proof, affordable):
                    cheaper = next(changes, None)
                    if cheaper:
                        self._adopt(cheaper)
                    elif cheaper is None:
                        if self._has_read_proof:
                            break
                        wait([proof], 0.1)
                        budget.show()
            finally:
                beside.meter.interrupted = True
        self._read(proof.result())

    def _standing(self) -> str:
        return f"best {self.layout.cost:,.2f}, bound {self.bound:,.2f}" if self.layout else ""

    def _is_settled(self, proof: Future[cpsat.Solution], affordable: float | None) -> bool:
        if proof.done():
            self._read(proof.result())
        if affordable is not None and (self.bound > affordable or (self.layout and self.layout.cost <= affordable)):
            return True
        return self.is_proved

    def _read(self, proof: cpsat.Solution) -> None:
        if self._has_read_proof:
            return
        self._has_read_proof = True
        if proof.status == "infeasible":
            self._least_cost = math.inf
        elif proof.status == "optimal":
            self._least_cost = self._cost_of(proof.values)
            # Among equals the proof's own layout is taken, so the answer does not depend on which core was quicker.
            self._adopt(proof.values, wins_ties=True)

    def _changes(self, budget: Budget, patience: Budget) -> Iterator[list[int]]:
        """After each try, the values of a cheaper draft, or an empty list. It ends when there can be none."""
        program = self._with_spare_time()
        solution = cpsat.solve(program, patience, stop_after_first_solution=True, **FOR_DIFFERENCES)
        values = solution.values
        yield values
        chance = Random(budget.meter.seed)
        reach = _FIRST_REACH
        is_cheapest = solution.status != "feasible"
        while not is_cheapest and (costly := [work for work in self._built_in(values) if self._works.prices[work] > 0]):
            centre = chance.choices(costly, [self._works.prices[work] for work in costly])[0]
            near = self._stations_near(centre, reach)
            solution = cpsat.solve(self._free_at(near, program, values), budget, _WORK_PER_CHANGE, **FOR_DIFFERENCES)
            is_cheaper = bool(solution.values) and self._cost_of(solution.values) < self._cost_of(values)
            if is_cheaper:
                values = solution.values
            elif solution.status == "optimal":
                reach += 2
            else:
                reach = max(reach - 1, _LEAST_REACH)
            is_cheapest = solution.status == "optimal" and len(near) == len(self._works.study.network.stations)
            yield values if is_cheaper else []

    def _with_spare_time(self) -> Program:
        program = replace(self._model.program, highs=self._model.program.highs[:])
        for job, deadline_s in self._deadlines_s.items():
            arrival = self._model.arrival(job)
            spare_s = int(_SPARE_SLACK * max(deadline_s - job.earliest_arrival_s, 0))
            latest_s = min(program.highs[arrival.variable], deadline_s - spare_s)
            program.highs[arrival.variable] = max(latest_s, program.lows[arrival.variable])
        return program

    def _stations_near(self, work: Work, reach: int) -> set[str]:
        graph = self._works.study.network.graph
        return {name for end in _ends(work) for name in nx.single_source_shortest_path_length(graph, end, reach)}

    def _free_at(self, near: set[str], program: Program, values: Sequence[int]) -> Program:
        """Away from these stations, the trains keep their order and nothing more is built."""
        freed = replace(program, lows=program.lows[:], highs=program.highs[:], hints=dict(enumerate(values)))
        for station, orders in self._model.orders.items():
            if station not in near:
                for order in orders:
                    freed.lows[order] = freed.highs[order] = values[order]
        for work, is_built in self._chosen.items():
            if not near.issuperset(_ends(work)):
                freed.highs[is_built] = values[is_built]
        # The solver would find these idle too, but only after reading them.
        freed.constraints = [rule for rule in program.constraints if not any(map(freed.is_ruled_out, rule.when))]
        return freed

    def _built_in(self, values: Sequence[int]) -> tuple[Work, ...]:
        return tuple(work for work, is_built in self._chosen.items() if values[is_built])

    def _cost_of(self, values: Sequence[int]) -> float:
        return self._works.cost(self._built_in(values))

    def _adopt(self, values: Sequence[int], wins_ties: bool = False) -> None:
        """Take a cheaper layout if its draft gives a timetable that meets the cap."""
        cost = self._cost_of(values)
        if self.layout and (cost > self.layout.cost or (cost == self.layout.cost and not wins_ties)):
            return
        built = self._built_in(values)
        study = self._works.built(built)
        draft = dict(zip(jobs_of(study, study.requests), self._model.draft(values).values(), strict=True))
        layout = Layout(built, cost, timed(study, draft))
        if layout.plan and layout.weighted_time <= self._cap + _SAME:
            self.layout = layout


def _ends(work: Work) -> tuple[str, ...]:
    return (work.start, work.end) if isinstance(work, Section) else (work.station,)
