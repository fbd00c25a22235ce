"""The compiled search for times, against cases worked by hand and against CP-SAT."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings

from capacity.line.headroom.repeating import Planner
from capacity.line.traffic.census import census_of
from capacity.line.traffic.period import peak_traffic
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.precedences.solving import solve
from capacity.solvers.precedences.table import PrecedenceTable
from capacity.solvers.program import Interval, Pool, Program, Time, is_true
from tests import generators
from tests.generators import randoms

NOTHING = np.zeros(0, dtype=np.int64)
NO_TABLE = PrecedenceTable(NOTHING, NOTHING, NOTHING, NOTHING.reshape(0, 0))
AMPLE_WORK = 10**7


def solved(program, work=AMPLE_WORK):
    return solve(program, NO_TABLE, program.lows, work)


def keeps(program, values):
    """Read straight off the program."""

    def holds(when):
        return all(is_true(literal, values) for literal in when)

    def fits(capacity, intervals):
        spells = [(own.start.value(values), own.end.value(values)) for own in intervals if holds(own.when)]
        return all(sum(start <= time < end for start, end in spells) <= capacity for time, _ in spells)

    rows = [row for row in program.constraints if holds(row.when)]
    return (
        all(low <= value <= high for low, value, high in zip(program.lows, values, program.highs, strict=True))
        and all(sum(weight * values[variable] for weight, variable in row.terms) >= row.least for row in rows)
        and all(fits(*pool) for pool in program.pools)
    )


def one_at_a_time(trains, latest_s):
    """Each holds a block for 10 s."""
    program = Program()
    starts = [Time(program.variable(0, latest_s)) for _ in range(trains)]
    for number, one in enumerate(starts):
        for other in starts[:number]:
            goes_first = program.choice()
            program.precede(one.plus(10), other, (goes_first,))
            program.precede(other.plus(10), one, (~goes_first,))
    return program


def test_five_trains_through_a_block_need_four_gaps():
    assert solved(one_at_a_time(5, 39)).status == "infeasible"
    assert sorted(solved(one_at_a_time(5, 40)).values[1:6]) == [0, 10, 20, 30, 40]


def test_it_gives_up_when_its_work_is_spent():
    assert solved(one_at_a_time(12, 109), work=10_000) == cpsat.Solution("unknown", [])


@pytest.mark.parametrize(("latest_s", "status"), [(19, "infeasible"), (20, "optimal")])
def test_five_stays_on_two_tracks_need_three_rounds(latest_s, status):
    program = Program()
    starts = [Time(program.variable(0, latest_s)) for _ in range(5)]
    program.pools.append(Pool(2, [Interval(start, start.plus(10)) for start in starts]))
    assert solved(program).status == status


def test_a_signal_a_third_of_the_way_along_sets_the_run():
    program = Program()
    leaves, signal, arrives = program.variable(0, 0), program.variable(200, 200), program.variable(0, 3600)
    program.require([(3, signal), (-2, leaves), (-1, arrives)], 0)
    program.require([(-3, signal), (2, leaves), (1, arrives)], 0)
    assert solved(program).values[arrives] == 600


def test_a_rule_of_another_form_is_refused():
    program = Program()
    program.require([(2, program.variable(0, 9))], 3)
    with pytest.raises(ValueError, match="no form"):
        solved(program)


def random_program(rng):
    program = Program()
    times = [Time(program.variable(low := rng.randint(0, 20), low + rng.randint(0, 60))) for _ in range(7)]
    choices = [program.choice() for _ in range(8)]

    def condition(most):
        return tuple(rng.choice((choice, ~choice)) for choice in rng.sample(choices, rng.randint(1, most)))

    for _ in range(rng.randint(5, 30)):
        one, other = rng.sample(times, 2)
        program.precede(one.plus(rng.randint(-10, 25)), other, condition(2))
    for _ in range(rng.randint(0, 3)):
        sign, (one, other, between) = rng.choice((1, -1)), (time.variable for time in rng.sample(times, 3))
        weight, more = rng.randint(1, 9), rng.randint(1, 9)
        terms = [(sign * (weight + more), between), (-sign * weight, one), (-sign * more, other)]
        program.require(terms, rng.randint(-50, 150), condition(1))
    program.forbid(condition(3))
    program.require([(-1, choice) for choice in rng.sample(choices, 3)], -1)
    stays = [Interval(time, time.plus(rng.randint(5, 40)), condition(1)[: rng.randint(0, 1)]) for time in times]
    program.pools.append(Pool(rng.randint(2, 3), stays))
    return program


def test_it_agrees_with_cp_sat_on_random_programs():
    statuses = []
    for seed in range(300):
        program = random_program(Random(seed))
        found = solved(program)
        assert found.status == cpsat.solve(program, Budget.of_work(10)).status, seed
        assert not found.values or keeps(program, found.values), seed
        statuses.append(found.status)
    assert min(statuses.count("optimal"), statuses.count("infeasible")) > 50


@given(rng=randoms)
@settings(max_examples=40)
def test_it_agrees_with_cp_sat_on_the_cycles_of_generated_lines(rng):
    study = generators.with_requests(rng, replace(generators.empty_study(rng, 6), closures=()), 4)
    planner = Planner(study, peak_traffic(study, census_of(study))[0])
    for factor in (1, 1.1, 1.5):
        cycle = planner._cycle(planner.rounded(planner.least_cycle_s * factor))
        sketch = planner._model.sketch(cycle, rng, slows=True)
        found = solve(cycle.program, cycle.apart, sketch, AMPLE_WORK)
        by_solver = cpsat.solve(cycle.whole_program(), Budget.of_work(0.1), **cpsat.FOR_CYCLES)
        assert {found.status, by_solver.status} != {"optimal", "infeasible"}
        rules = replace(cycle.program, constraints=[*cycle.program.constraints, *cycle.apart.constraints()])
        assert not found.values or keeps(rules, found.values)
