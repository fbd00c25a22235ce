"""The searches on the relaxation, each by itself: the bound on cost, local changes, and timetables for drafts."""

from itertools import product

import pytest
from hypothesis import given, settings

from capacity.investment import drafting, layout_drafts
from capacity.investment.cost_bound import CostBound
from capacity.investment.layout_search import LayoutSearch
from capacity.investment.layouts import Works
from capacity.investment.local_changes import LocalChanges
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.relaxation import FOR_DIFFERENCES
from networks import read_study
from networks.conflicts import find_conflicts
from tests.generators import randoms

# The cheapest layout of Palencia – Santander on which no train loses time, from a separate model.
NO_LOSS = 2204.55


@pytest.fixture(scope="module")
def palencia():
    return LayoutSearch(Works.of(read_study("palencia-santander")))._drafts(1.0)


@given(rng=randoms)
@settings(max_examples=25)
def test_the_bound_is_at_most_a_step_below_the_cheapest_by_brute_force(rng):
    """Each need is met by any of three works. Some works save money."""
    prices = [rng.choice([1, 1, 1, -1]) * rng.randint(1, 1000) for _ in range(8)]
    needs = [rng.sample(range(8), 3) for _ in range(6)]
    cheapest = min(
        sum(price for price, is_built in zip(prices, built, strict=True) if is_built)
        for built in product((False, True), repeat=8)
        if all(any(built[work] for work in need) for need in needs)
    )
    program = Program()
    chosen = [program.choice() for _ in prices]
    program.objective = list(zip(prices, chosen, strict=True))
    for need in needs:
        program.forbid(~chosen[work] for work in need)
    bound = CostBound(program)
    bound.rise(Budget.of_seconds(600), lambda _: None)
    assert 0 <= cheapest - bound.least <= max(map(abs, prices)) / 5


def test_without_time_for_the_proof_the_bound_comes_close_and_gives_a_layout(palencia, monkeypatch):
    monkeypatch.setattr(drafting, "_SHARE_FOR_PROOF", 0.0)
    search = drafting.Drafting(palencia)
    search.run(Budget.of_seconds(600))
    assert (search.is_proved, search.layout.cost) == (False, pytest.approx(NO_LOSS, abs=0.005))
    assert 0.99 * NO_LOSS < search.bound <= search.layout.cost


def test_local_changes_lead_from_doubling_everything_to_the_reference_optimum(palencia):
    budget = Budget.of_seconds(600)
    everything = palencia.cautious_program()
    everything.constraints = everything.constraints[:]
    everything.require([(1, is_built) for is_built in palencia.chosen.values()], len(palencia.chosen))
    draft = palencia.draft(cpsat.solve(everything, budget).values)
    assert draft.cost == pytest.approx(3328.81, abs=0.005)
    changes = LocalChanges(palencia, seed=0)
    for _ in range(6):
        draft = changes.cheaper(draft, budget) or draft
    assert draft.cost == pytest.approx(NO_LOSS, abs=0.005)


def test_a_draft_whose_timetable_is_late_is_made_again(study, monkeypatch):
    """A long train that runs slowly clears the line later than the relaxation supposes."""
    line = study(
        stations="station,km,tracks / A,0,2 / B,12,2 / C,16,2 / D,26,2",
        sections="from,to,speed_kmh,cost_single,cost_double / A,B,60,0,1 / B,C,60,0,1 / C,D,60,0,1",
        train_types="type,length_m,accel_ms2,brake_ms2 / long,700,0.3,0.3",
        requests="train,type,from,to,earliest / R0,long,D,A,0:01 / R1,long,A,D,0:04 / R2,long,D,A,0:24",
    )
    budget = Budget.of_seconds(600)
    drafts = LayoutSearch(Works.of(line))._drafts(1.5)
    draft = drafts.draft(cpsat.solve(drafts.program, budget, **FOR_DIFFERENCES).values)
    layout = drafts.layout(draft, budget)
    assert (layout.cost, layout.weighted_time <= 1.5) == (0, True)
    assert find_conflicts(line, layout.plan.values()) == []
    monkeypatch.setattr(layout_drafts, "_MENDINGS", 0)
    assert drafts.layout(draft, budget) is None
