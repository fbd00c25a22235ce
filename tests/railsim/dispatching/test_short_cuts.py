"""A train that is cleared at once runs as if it had taken its place in line and had a proof sought for it."""

from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

from networks import Network, Request, Section, Station, Study, TrainType
from networks.conflicts import clashes
from railsim.dispatching.deadlock.bookings import Bookings
from railsim.engine.simulator import Simulator
from railsim.engine.single_run import traffic_of
from railsim.track.interlocking import Interlocking
from railsim.track.traffic import Traffic
from tests import generators


def delays(rng, traffic):
    return {
        journey.index: [rng.choice([1, 40, 700]) if rng.random() < 0.1 else 0 for _ in journey.itinerary.steps]
        for journey in traffic.journeys
    }


def assert_the_long_way_gives_the_same(monkeypatch, simulator, extra_s):
    record = simulator.run(extra_s)
    with monkeypatch.context() as patched:
        patched.setattr(Interlocking, "_concerns_nobody", lambda *_: False)
        assert simulator.run(extra_s) == record
    return record


def double_track(each_way, every_s, **signals):
    """Trains stand at both termini, whose tracks the two directions share."""
    names = "ABCD"
    sections = [Section(a, b, 3, tracks=2, speed_kmh=60, **signals) for a, b in pairwise(names)]
    study = Study(Network([Station(name) for name in names], sections))
    trains = []
    for number in range(2 * each_way):
        origin, destination = ("A", "D") if number % 2 else ("D", "A")
        train = study.running.unhindered(Request(f"T{number}", TrainType(), origin, destination, 60 + number * every_s))
        arrivals_s = (train.arrivals_s[0] - 45, *train.arrivals_s[1:])
        departures_s = (*train.departures_s[:-1], train.departures_s[-1] + 45)
        trains.append(replace(train, arrivals_s=arrivals_s, departures_s=departures_s))
    return Traffic(study, trains)


@pytest.mark.parametrize("policy", ["first-come", "priority", "order"])
def test_on_random_networks(monkeypatch, policy):
    for seed in range(20):
        rng = Random(f"{policy} {seed}")
        study = generators.with_timetable(rng, generators.empty_study(rng), rng.randint(0, 10), conflicts=True)
        traffic = traffic_of(generators.with_requests(rng, study, rng.randint(1, 10)))
        assert_the_long_way_gives_the_same(monkeypatch, Simulator(traffic, policy), delays(rng, traffic))


@pytest.mark.parametrize("signals", [{}, {"blocks": 3}, {"headway_s": 60}])
@pytest.mark.parametrize("every_s", [0, 100])
def test_on_double_track_that_has_too_many_trains(monkeypatch, signals, every_s):
    traffic = double_track(each_way=20, every_s=every_s, **signals)
    record = assert_the_long_way_gives_the_same(monkeypatch, Simulator(traffic), delays(Random(1), traffic))
    assert clashes(record.holds()) == []


def test_on_double_track_only_the_ends_of_a_journey_are_booked(monkeypatch):
    booked = []
    book = Bookings.book

    def noted(bookings, movement):
        booked.append(bookings.reach(movement))
        book(bookings, movement)

    monkeypatch.setattr(Bookings, "book", noted)
    traffic = double_track(each_way=3, every_s=200, blocks=3)
    Simulator(traffic).run()
    assert set(booked) == {0, len(traffic.journeys[0].itinerary.steps) - 1}
