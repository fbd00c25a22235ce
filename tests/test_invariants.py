"""The properties that tie the simulator to the occupancy model, on random networks."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings

from networks import Incident, Network, Section, Station, Study, Train, TrainType
from networks.conflicts import clashes, find_conflicts
from railsim import dispatch, replay
from railsim.delays import fast_dispatch
from railsim.delays.experiment import Experiment
from railsim.delays.fast_dispatch import FastDispatcher, image_of, run_of
from railsim.delays.fast_replay import Times
from railsim.engine.simulator import Simulator
from railsim.engine.single_run import traffic_of
from tests import generators
from tests.generators import randoms

POLICIES = ["first-come", "priority", "order"]
CHANCES = {"dwell_probability": 0.3, "run_probability": 0.2, "run_distribution": "lognormal", "run_recovery": 0.6}


@pytest.mark.parametrize("policy", POLICIES)
@given(rng=randoms)
def test_a_timetable_without_conflicts_runs_without_delay(policy, rng):
    study = generators.with_timetable(rng, generators.empty_study(rng), 14)
    result = dispatch(study, policy)
    assert result.waits.empty
    assert [train.times_s[1:-1] for train in result.trains] == [train.times_s[1:-1] for train in study.trains]


@pytest.mark.parametrize("policy", POLICIES)
@given(rng=randoms)
def test_every_disturbed_run_is_free_of_conflicts_and_every_train_arrives(policy, rng):
    study = generators.with_timetable(rng, generators.empty_study(rng), rng.randint(0, 14), rng.random() < 0.5)
    traffic = traffic_of(generators.with_requests(rng, study, rng.randint(1, 16)))
    extra_s = {
        journey.index: [rng.choice([1, 40, 700]) if rng.random() < 0.1 else 0 for _ in journey.itinerary.steps]
        for journey in traffic.journeys
    }
    record = Simulator(traffic, policy).run(extra_s)
    assert [train.name for train in record.trains()] == [train.name for train in traffic.trains]
    assert clashes(record.holds()) == []
    for planned, actual in zip(traffic.trains, record.trains(), strict=True):
        assert all(a >= p for a, p in zip(actual.times_s[1:-1], planned.times_s[1:-1], strict=True))
        assert list(actual.times_s) == sorted(actual.times_s)
    # A train that is delayed after it has entered a stretch runs on, and the works there would start late.
    conflicts = find_conflicts(traffic.study, record.recorded_trains())
    assert [conflict for conflict in conflicts if conflict.kind != "closure"] == []


def disturbed(rng):
    study = generators.with_timetable(rng, generators.empty_study(rng), rng.randint(1, 14), rng.random() < 0.3)
    if not study.trains:  # each one tried was in its own way
        study = generators.with_timetable(rng, study, 1, conflicts=True)
    section = rng.choice(study.network.sections)
    incidents = [
        Incident(rng.randrange(2000), 600, stretch=(section.start, section.end)),
        Incident(300, 200, section.end),
        Incident(rng.randrange(2000), 900, stretch=(section.end, section.start), track=1),
    ]
    return replace(study, incidents=tuple(incidents[: rng.randint(0, 3)])).with_settings("delays", **CHANCES)


def assert_the_fast_replay_agrees(experiment):
    swept = experiment.swept(0, Times.blank(experiment.graph.size, 3))
    for replication in range(3):
        record = experiment.record(replication)
        assert np.concatenate(record.passed_s).tolist() == swept.passed_s[:, replication].tolist()
        assert np.concatenate(record.granted_s).tolist() == swept.granted_s[:, replication].tolist()
        assert clashes(record.holds()) == []


@given(rng=randoms)
def test_the_fast_replay_gives_the_times_of_simpy_in_fixed_order(rng):
    study = disturbed(rng)
    closures = tuple(closure for closure in study.closures if closure.speed_kmh is None)
    # With links or speed restrictions, SimPy runs the fixed order too.
    swept = replace(study, closures=closures, links=())
    assert_the_fast_replay_agrees(Experiment(swept, "order", seed=rng.randrange(9)))


@pytest.mark.parametrize("policy", POLICIES)
@given(rng=randoms)
def test_compiled_dispatching_gives_the_times_and_waits_of_simpy(policy, rng):
    experiment = Experiment(disturbed(rng), policy, seed=rng.randrange(9))
    fast = FastDispatcher(experiment.graph, image_of(experiment.graph, experiment.simulator, experiment.script))
    for replication, primary_s in enumerate(experiment.drawn(range(3))):
        expected = experiment.record(replication)
        assert fast.record(primary_s) == expected
        np.testing.assert_equal(fast.run(primary_s), run_of(experiment.graph, expected, primary_s))


def test_a_compiled_run_that_outgrows_its_memory_is_run_again_with_more(monkeypatch):
    experiment = Experiment(disturbed(Random(1)), "first-come", seed=0)
    (roomy,) = experiment.dispatched(experiment.drawn(range(1)))
    monkeypatch.setattr(fast_dispatch, "_SPARE_WORDS", 1)
    np.testing.assert_equal(next(experiment.dispatched(experiment.drawn(range(1)))), roomy)


def test_the_fast_replay_agrees_when_a_train_held_on_arrival_asks_for_a_headway_section_at_short_notice():
    stations = [
        Station("S0", tracks=3),
        Station("S1", tracks=3),
        Station("S2"),
        Station("S3", min_dwell_s=30),
        Station("S4", tracks=3, min_dwell_s=30),
        Station("S5", min_dwell_s=30),
    ]
    steps = [
        ("S1", "S0", 1, 40),
        ("S2", "S1", 0.4, 60),
        ("S3", "S2", 3.3, 40),
        ("S3", "S4", 2, 40),
        ("S5", "S4", 6, 40),
    ]
    sections = [Section(start, end, km, speed_kmh=kmh, headway_s=60) for start, end, km, kmh in steps]
    heavy = TrainType("heavy", length_m=400, accel_ms2=0.2, brake_ms2=0.3)
    rows = [
        ("T0", "S4 S5 S4 S3", (90, 677, 1305, 1564), (90, 737, 1305, 2464), "V0"),
        ("T1", "S1 S0", (540, 684), (540, 984), "V1"),
        ("T2", "S0 S1 S2 S3 S4", (2431, 2549, 2587, 2903, 3160), (2431, 2549, 2587, 2933, 3460), "V1"),
        ("T3", "S1 S0", (307, 744), (607, 744), "V3"),
        ("T4", "S1 S2 S3 S4 S5", (2630, 2724, 3021, 3220, 4767), (2660, 2724, 3021, 4120, 4827), "V4"),
        ("T5", "S0 S1 S2", (2283, 2420, 2809), (2283, 2720, 3709), "V5"),
    ]
    trains = tuple(Train(name, heavy, tuple(path.split()), *rest) for name, path, *rest in rows)
    study = Study(Network(stations, sections), (heavy,), trains=trains)
    study = study.with_settings("operation", separation_s=30, station_separation_s=45, turnaround_s=60)
    assert_the_fast_replay_agrees(Experiment(study.with_settings("delays", **CHANCES), "order", seed=3))


@pytest.mark.parametrize("policy", POLICIES)
@given(rng=randoms)
@settings(max_examples=30)
def test_every_second_of_delay_has_a_cause(policy, rng):
    study = disturbed(rng)
    result = replay(study, policy, replications=1)
    trains = result.trains.set_index("train")
    late_s = [
        actual.arrivals_s[-1] - plan.arrivals_s[-1] for actual, plan in zip(result.actual, study.trains, strict=True)
    ]
    assert trains["arrival_delay_s"].tolist() == late_s
    assert result.causes.groupby("train")["seconds"].sum().reindex(trains.index, fill_value=0).tolist() == late_s
    assert (trains[["primary_s", "knock_on_s", "conflict_s", "recovered_s"]] >= 0).all(axis=None)
