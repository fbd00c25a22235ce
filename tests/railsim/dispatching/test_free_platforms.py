"""The dispatcher takes another platform where the user named none."""

from dataclasses import replace

import pytest

from networks import Platform, read_study
from networks.conflicts import find_conflicts
from railsim import replay
from tests.helpers import ROOT


@pytest.fixture
def bay():
    """Train 2 is held for 20 minutes on the platform that train 3 would be given."""
    return read_study(ROOT / "tests/faults/free-platform-unused/study")


def delays_s(study, policy="first-come"):
    result = replay(study, policy, replications=1)
    assert find_conflicts(study, result.actual) == []
    return result.trains["arrival_delay_s"].tolist()


@pytest.mark.parametrize("policy", ["first-come", "priority"])
def test_a_train_takes_the_platform_that_is_free(bay, policy):
    result = replay(bay, policy, replications=1)
    assert (result.mean_arrival_delay_s.mean, result.punctuality.mean, result.knock_on_share.mean) == (300, 0.75, 0)
    assert [train.platforms for train in result.actual[2:]] == [(None, "2"), ("2", None)]


def test_so_it_does_if_an_optimiser_or_the_check_chose_the_platform(bay):
    assert delays_s(replace(bay, trains=bay.completed_trains)) == [0, 1200, 0, 0]


@pytest.mark.parametrize(("number", "platforms"), [(2, (None, "1")), (3, ("1", None))])
def test_a_platform_that_the_user_named_for_either_train_of_the_turn_is_kept(bay, number, platforms):
    trains = list(bay.trains)
    trains[number] = trains[number].on((), platforms)
    assert delays_s(replace(bay, trains=tuple(trains)))[2] == 900


def test_a_platform_that_is_too_short_is_not_taken(bay):
    station = replace(bay.network.stations["Bay"], platforms=(Platform("1"), Platform("2", length_m=50)))
    short = replace(bay, network=bay.network.changed([station])).with_types(lambda kind: replace(kind, length_m=100))
    assert delays_s(short)[2] >= 900


def test_a_fixed_order_keeps_its_platforms(bay):
    assert delays_s(bay, "order")[2] == 900
