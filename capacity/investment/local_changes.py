"""Making a draft cheaper a few stations at a time, while elsewhere the trains keep their order."""

from dataclasses import replace
from random import Random

import networkx as nx

from capacity.investment.layout_drafts import Draft, LayoutDrafts
from capacity.investment.layouts import Work
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.relaxation import FOR_DIFFERENCES
from networks.model.network import Section

# Effort for each change, in the solver's measure of work.
_WORK_PER_CHANGE = 0.1
# How many sections from a work the trains may change their order, at first and at least.
_FIRST_REACH = 5
_LEAST_REACH = 2


class LocalChanges:
    """The reach of a change grows while the solver can settle it, and shrinks when it cannot."""

    def __init__(self, drafts: LayoutDrafts, seed: int) -> None:
        self._drafts = drafts
        self._chance = Random(seed)
        self._reach = _FIRST_REACH

    def cheaper(self, draft: Draft, budget: Budget) -> Draft | None:
        """One try, around a work on which the draft loses money. There must be one."""
        prices = self._drafts.works.prices
        savings = [price if work in draft.works else -price for work, price in prices.items()]
        centre = self._chance.choices(list(prices), [max(saving, 0) for saving in savings])[0]
        program = self._free_at(self._stations_near(centre), draft)
        solution = cpsat.solve(program, budget, _WORK_PER_CHANGE, **FOR_DIFFERENCES)
        changed = self._drafts.draft(solution.values) if solution.values else draft
        is_cheaper = changed.cost < draft.cost
        if solution.status == "optimal":
            self._reach += 2
        elif not is_cheaper:
            self._reach = max(self._reach - 1, _LEAST_REACH)
        return changed if is_cheaper else None

    def _stations_near(self, work: Work) -> set[str]:
        graph = self._drafts.works.study.network.graph
        return {name for end in _ends(work) for name in nx.single_source_shortest_path_length(graph, end, self._reach)}

    def _free_at(self, near: set[str], draft: Draft) -> Program:
        """Away from these stations, the trains keep their order and nothing more is built."""
        program = self._drafts.cautious_program(allowing=draft)
        freed = replace(program, lows=program.lows[:], hints=dict(enumerate(draft.values)))
        for station, orders in self._drafts.model.orders.items():
            if station not in near:
                for order in orders:
                    freed.lows[order] = freed.highs[order] = draft.values[order]
        for work, is_built in self._drafts.chosen.items():
            if not near.issuperset(_ends(work)):
                freed.highs[is_built] = draft.values[is_built]
        # The solver would find these idle too, but only after reading them.
        freed.constraints = [rule for rule in program.constraints if not any(map(freed.is_ruled_out, rule.when))]
        return freed


def _ends(work: Work) -> tuple[str, ...]:
    return (work.start, work.end) if isinstance(work, Section) else (work.station,)
