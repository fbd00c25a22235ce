"""The properties that tie the simulator to the occupancy model, on random networks."""

import pytest
from hypothesis import given

from networks.conflicts import clashes
from railsim import dispatch
from railsim.simulator import Simulator
from railsim.single_run import traffic_of
from tests import generators
from tests.generators import randoms

POLICIES = ["first-come", "priority", "order"]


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
        journey.index: [rng.choice([1, 40, 700]) if rng.random() < 0.1 else 0 for _ in journey.route.steps]
        for journey in traffic.journeys
    }
    record = Simulator(traffic, policy).run(extra_s)
    assert [train.name for train in record.trains()] == [train.name for train in traffic.trains]
    assert clashes(record.holds()) == []
    for planned, actual in zip(traffic.trains, record.trains(), strict=True):
        assert all(a >= p for a, p in zip(actual.times_s[1:-1], planned.times_s[1:-1], strict=True))
        assert list(actual.times_s) == sorted(actual.times_s)
