"""The branch and bound of rescheduling by itself: against brute force, the solver's proofs, and worked cases."""

from dataclasses import replace
from random import Random

import pytest

from capacity import reschedule
from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling import search
from capacity.timetables.rescheduling.branching import branching
from capacity.timetables.rescheduling.branching.branching import Branching
from capacity.timetables.rescheduling.connections import Connections
from capacity.timetables.rescheduling.disruption import Disruption
from capacity.timetables.rescheduling.duties import Score, duties_of, total
from capacity.timetables.rescheduling.first_answer import made_valid
from networks import Closure, Incident, Link, Platform, TrainType
from networks.conflicts import find_conflicts
from tests.capacity.timetables.test_rescheduling import (
    GOODS,
    assert_is_valid,
    brute_force,
    crossing,
    delays,
    disturbed,
    line,
    roomy_line,
    train,
)
from tests.helpers import at

# A train's weight is this over its priority.
PARTS = 6


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    """So that the bound is seen many times on the way."""
    monkeypatch.setattr(branching, "_STEPS_PER_ROUND", 300)


@pytest.fixture
def always_branching(monkeypatch):
    monkeypatch.setattr(search, "_MOST_VISITS_IF_SMALL", 0)
    monkeypatch.setattr(search, "_MOST_IDLE_RUNS", 0)
    monkeypatch.setattr(search.ReschedulingSearch, "_solve", lambda *_: None)


def with_every_link_kept(study):
    return Connections(study, study.completed_trains).without(frozenset())


def duties_with(study, late_s):
    weights = {own.name: PARTS // own.type.priority for own in study.trains}
    return duties_of(Disruption(with_every_link_kept(study), late_s), weights)


def branched(duties, among=None):
    """The search once it has finished, its draft, and each bound that it gave."""
    first = made_valid(duties, {duty: duty.alone for duty in duties})
    tree = Branching(first, among or duties, promised={}, seed=0)
    bounds = [tree.bound]
    while not tree.is_finished:
        tree.run(first, Budget.of_work(1), rounds=1)
        bounds.append(tree.bound)
    return tree, tree.run(first, Budget.of_work(1), rounds=0), bounds


def conflicts_of(study, timings):
    return find_conflicts(study, [own for stairway in timings.values() for own in stairway.trains])


@pytest.mark.parametrize("seed", range(25))
def test_against_brute_force(seed):
    study, late_s = roomy_line(Random(seed))
    _, draft, bounds = branched(duties_with(study, late_s))
    assert bounds == sorted(bounds)
    assert bounds[-1] == total(draft).delay == round(PARTS * brute_force(study, late_s))
    assert conflicts_of(study, draft) == []


@pytest.mark.parametrize("seed", range(40))
def test_against_the_solvers_proof(seed):
    """These studies have links, vehicles, closures, works, incidents, signalling, and a choice of track."""
    study, late_s = disturbed(seed)
    duties = duties_with(study, late_s)
    solver = search.ReschedulingSearch(duties, seed=0)
    solver._solve(Budget.of_work(10))
    assert solver.is_proved
    tree, draft, bounds = branched(duties)
    assert max(bounds) <= total(solver.best).delay
    assert tree.least_score <= total(solver.best)
    if not any(duty.course.coupled for duty in duties):
        assert total(draft) == total(solver.best)
        assert not solver._in_conflict(draft)
        assert conflicts_of(with_every_link_kept(study), draft) == []


def test_a_duty_that_is_left_out_counts_as_if_it_ran_alone():
    # Together, 12 and 15 each lose 2 minutes at C.
    duties = duties_with(crossing(), {"12": 120})
    assert branched(duties)[0].bound == 240 * PARTS
    assert branched(duties, among=duties[1:])[0].bound == 120 * PARTS


@pytest.mark.parametrize("platforms", [2, 70])
def test_another_platform_counts_as_a_minute_of_change(platforms):
    study = line("ABC", [train("1", "AB", "8:00", dwells_s={"B": 300}), train("2", "CB", "8:10")])
    named = tuple(Platform(f"p{number}") for number in range(platforms))
    station = replace(study.network.stations["B"], tracks=platforms, platforms=named)
    trains = tuple(own.on((), (None, "p0")) for own in study.trains)
    tree, *_ = branched(
        duties_with(replace(study, network=study.network.changed([station]), trains=trains), {"1": 600})
    )
    # Three times of 1 move by 10 minutes, and it cuts its last stand. A train with 70 platforms is left out.
    assert tree.least_score == Score(600 * PARTS, change_s=3 * 600 + 300 + (60 if platforms == 2 else 0))


@pytest.mark.usefixtures("always_branching")
@pytest.mark.parametrize(
    ("more", "delay_s"),
    [
        ({"closures": (Closure(("B", "C"), at("8:15"), at("8:40")),)}, 1800),
        ({"incidents": (Incident(at("8:05"), 1200, stretch=("B", "C")),)}, 900),
        # At 30 km/h, the run takes 20 minutes in place of 10.
        ({"closures": (Closure(("B", "C"), at("8:15"), at("9:40"), speed_kmh=30),)}, 600),
    ],
)
def test_it_proves_what_works_and_incidents_cost(more, delay_s):
    result = reschedule(line("ABC", [train("12", "ABC", "8:00")], **more))
    assert (result.status, result.bound, delays(result)) == ("optimal", delay_s, {"12": delay_s})


def test_a_stop_at_the_end_of_a_restricted_run_costs_its_braking_too():
    # An incident holds 12 until it must run to B at 30 km/h. Another then makes it stop there.
    braking = TrainType("braking", brake_ms2=0.1)
    trains = [train("12", "ABC", "8:00", braking, run_s=700)]
    study = line("ABC", trains, closures=(Closure(("A", "B"), at("8:15"), at("9:30"), speed_kmh=30),))
    incidents = (Incident(at("7:59"), 1200, stretch=("A", "B")), Incident(at("8:30"), 1800, stretch=("B", "C")))
    study = replace(study, incidents=incidents)
    assert conflicts_of(study, branched(duties_with(study, {}))[1]) == []


@pytest.mark.usefixtures("always_branching")
def test_a_connection_hands_a_delay_on():
    trains = [train("1", "AB", "8:00"), train("2", "BC", "8:15")]
    result = reschedule(line("ABC", trains, links=(Link("1", "2", "B", "connection", min_s=180),)), {"1": 600})
    assert (result.status, result.bound, delays(result)) == ("optimal", 1080, {"1": 600, "2": 480})


@pytest.mark.usefixtures("always_branching")
def test_a_higher_class_keeps_its_arrivals():
    # To go on would cost each of them 2 minutes, but 15 is of the higher class. 12 waits at B, and counts half.
    result = reschedule(crossing(GOODS).with_settings("timetable", by_priority=True), {"12": 120})
    assert (result.status, result.bound, delays(result)) == ("optimal", 600, {"12": 1200, "15": 0})


@pytest.mark.usefixtures("always_branching")
@pytest.mark.parametrize("seed", range(10))
def test_any_result_passes_the_check(seed):
    study, late_s = disturbed(seed)
    assert_is_valid(study, late_s, reschedule(study, late_s))
