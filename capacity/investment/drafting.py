"""The cheapest layout for a cap, by the relaxation: a bound on its cost from below, and layouts from above.

One core seeks the cheapest draft in a single search, since each fresh start would lose what the solver has learnt.
If that does not end in time, the core turns to a bound. The other makes the cheapest draft so far cheaper by local
changes. A draft counts once it has been given a timetable.
"""

import math
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from threading import Lock
from typing import Any

from capacity.investment.cost_bound import CostBound
from capacity.investment.layout_drafts import Draft, LayoutDrafts
from capacity.investment.layouts import Layout
from capacity.investment.local_changes import LocalChanges
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.relaxation import FOR_DIFFERENCES

# An easy case is settled in this time, and needs no other search.
_HEAD_START_S = 1.0
# Without a layout after this share of the budget, the rest is left to other methods.
_PATIENCE = 0.6
# The first core's share for the proof. The rest is for the bound, which gains little from more time.
_SHARE_FOR_PROOF = 0.6
_BETWEEN_LOOKS_S = 0.1
_SAME = 1e-6


class _Candidates:
    """The drafts that any thread has found, less those that turned out to have no timetable."""

    def __init__(self) -> None:
        self._drafts: list[Draft] = []
        self._lock = Lock()

    def add(self, draft: Draft) -> None:
        with self._lock:
            self._drafts.append(draft)

    def discard(self, draft: Draft) -> None:
        with self._lock:
            self._drafts = [other for other in self._drafts if other != draft]

    def cheapest(self) -> Draft | None:
        with self._lock:
            return min(self._drafts, key=lambda draft: draft.cost, default=None)


class Drafting:
    """`layout` is the cheapest found that keeps the deadlines. None that does costs less than `bound`.

    Given what is `affordable`, it stops as soon as it knows whether that is enough.
    """

    def __init__(self, drafts: LayoutDrafts, affordable: float | None = None) -> None:
        self._drafts = drafts
        self._affordable = affordable
        self._cost_bound = CostBound(drafts.program)
        self._candidates = _Candidates()
        self._least_cost: float | None = None
        self.layout: Layout | None = None

    @property
    def bound(self) -> float:
        if self._least_cost is None:
            return self._drafts.works.least_cost(self._cost_bound.least)
        return self._least_cost

    @property
    def is_proved(self) -> bool:
        """Whether `layout` is the cheapest, or it is certain that there is none."""
        return self._least_cost is not None and self._least_cost >= self._cost - _SAME

    def run(self, budget: Budget) -> None:
        if not budget.left:
            return
        patience = budget.share(_PATIENCE)
        beside = budget.for_another_thread()
        with ThreadPoolExecutor(2) as pool, budget.showing(self._standing):
            try:
                proof = pool.submit(self._prove, beside)
                searches: list[Future[Any]] = [proof]
                if not wait([proof], min(_HEAD_START_S, budget.left)).done:
                    searches.append(pool.submit(self._change_locally, beside))
                self._follow(proof, budget, patience)
                if proof.done():
                    self._read(proof.result(), budget)
                    if not self._is_settled():
                        # No draft at the bound gave a timetable. One with time to spare is likelier to.
                        searches.append(pool.submit(self._cheapest, self._drafts.cautious_program(), beside))
                        self._follow(searches[-1], budget, patience)
            finally:
                beside.meter.interrupted = True
        for search in searches:
            # This raises any error from its thread.
            search.result()
        while self._try_a_candidate(budget):
            pass

    @property
    def _cost(self) -> float:
        return self.layout.cost if self.layout else math.inf

    def _standing(self) -> str:
        return f"best {self._cost:,.2f}, bound {self.bound:,.2f}" if self.layout else ""

    def _is_settled(self) -> bool:
        if self._affordable is not None and not self.bound <= self._affordable < self._cost:
            return True
        return self.is_proved

    def _follow(self, search: Future[cpsat.Solution], budget: Budget, patience: Budget) -> None:
        """Give timetables to the drafts as they come, until the search ends or is not worth waiting for."""
        while not search.done() and budget.left and (self.layout or patience.left) and not self._is_settled():
            if not self._try_a_candidate(budget):
                wait([search], _BETWEEN_LOOKS_S)
            budget.show()

    def _try_a_candidate(self, budget: Budget) -> bool:
        """Say whether there was one that is cheaper than the layout."""
        draft = self._candidates.cheapest()
        if draft is None or draft.cost >= self._cost:
            return False
        self._adopt(draft, budget)
        return True

    def _adopt(self, draft: Draft, budget: Budget) -> None:
        if layout := self._drafts.layout(draft, budget):
            self.layout = layout
        else:
            self._candidates.discard(draft)

    def _read(self, proof: cpsat.Solution, budget: Budget) -> None:
        if proof.status == "infeasible":
            self._least_cost = math.inf
        elif proof.status == "optimal":
            draft = self._drafts.draft(proof.values)
            self._least_cost = draft.cost
            # Among equals the proof's own layout is taken, so the answer does not depend on which core was quicker.
            self._adopt(draft, budget)

    def _prove(self, budget: Budget) -> cpsat.Solution:
        solution = self._cheapest(self._drafts.program, budget.share(_SHARE_FOR_PROOF))
        if solution.status not in ("optimal", "infeasible"):
            self._cost_bound.rise(budget, self._offer)
        return solution

    def _cheapest(self, program: Program, budget: Budget) -> cpsat.Solution:
        return cpsat.solve(program, budget, on_solution=self._offer, **FOR_DIFFERENCES)

    def _offer(self, values: list[int]) -> None:
        self._candidates.add(self._drafts.draft(values))

    def _change_locally(self, budget: Budget) -> None:
        if not self._candidates.cheapest():
            # Left to its own order, the solver builds lavishly, and so finds some draft soonest.
            program = replace(self._drafts.cautious_program(), decided_first=())
            cpsat.solve(program, budget, on_solution=self._offer, stop_after_first_solution=True, **FOR_DIFFERENCES)
        draft = None
        changes = LocalChanges(self._drafts, budget.meter.seed)
        while budget.left and (draft := self._candidates.cheapest() or draft) and draft.cost > self.bound + _SAME:
            if cheaper := changes.cheaper(draft, budget):
                self._candidates.add(cheaper)
                draft = cheaper
