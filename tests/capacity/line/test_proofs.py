"""What every proof must keep to, checked by the public check, simulation and compression."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from capacity import formulas, simulate, uic406
from capacity.line.headroom import delay_curve
from capacity.line.headroom.repeating import Planner
from capacity.line.headroom.replaying import RepeatedReplay
from capacity.line.headroom.today import today_of
from capacity.line.traffic.census import census_of
from capacity.line.traffic.period import peak_traffic
from capacity.line.what_if import scaling
from networks import check, read_study, write_study
from networks.conflicts import find_conflicts
from tests import generators
from tests.capacity.line.by_hand import NO_DELAYS, SINGLE, TWO_SPEEDS, headroom
from tests.generators import randoms


def holds_up(proof):
    """By the simulation's own tables, on delays that the search has not seen."""
    trains = simulate(proof, replications=30, seed=99, jobs=1).trains
    recovers = trains["arrival_delay_s"].sum() <= proof.settings.quality.max_delay_growth * trains["primary_s"].sum()
    return recovers or trains["knock_on_s"].mean() <= proof.settings.quality.knock_on_floor_s


@pytest.mark.parametrize("name", ["starter", "bogota-belencito"])
def test_a_saved_proof_passes_the_check_and_holds_up_on_a_fresh_seed(name, tmp_path):
    found = headroom(read_study(name))
    assert found.growth <= min(found.growth_by_delays, found.growth_by_occupancy)
    assert max(found.growth_by_delays, found.growth_by_occupancy) <= found.growth_by_track <= found.bound
    proof = read_study(write_study(found.proof, tmp_path / "proof"))
    assert check(proof).conflicts.empty
    assert holds_up(proof)


def test_the_delay_margin_is_where_the_proof_stops_holding_up():
    """Near a growth of 1, more delay hardly changes the result, so the limit is set where the curve is steep."""
    found = headroom(read_study("starter", {"quality.max_delay_growth": 0.9}))
    assert holds_up(scaling.more_delayed(found.proof, found.delay_margin / 1.5))
    assert not holds_up(scaling.more_delayed(found.proof, found.delay_margin * 1.5))


def test_compressing_the_proof_gives_the_limit_on_occupancy(study):
    proof = headroom(study(**TWO_SPEEDS | {"toml": NO_DELAYS + " / max_slowing = 0"})).proof
    assert uic406(proof).sections["peak_occupancy"].max() == pytest.approx(0.75, abs=0.06)


def test_the_reserve_is_kept_as_empty_paths_where_even_intervals_do_not_suit_the_loops(study):
    """Three cantons of 10 minutes suit a train each way every 22. At 29, trains would wait too long to cross."""
    stations = "station,km,tracks,speed_kmh / A,0,2,60 / B,10,2,60 / D,20,2,60 / C,30,2,"
    found = headroom(study(**SINGLE | {"stations": stations}, toml=NO_DELAYS))
    assert (found.growth, found.limited_by) == (pytest.approx(0.75 * 60 / 22, rel=1e-3), "occupancy")
    assert check(found.proof).conflicts.empty
    departures_s = [train.departures_s[0] for train in found.proof.trains if train.stations[0] == "A"]
    assert sorted(np.diff(departures_s[:4]) / 60) == [22, 22, 44]


@given(rng=randoms)
@settings(max_examples=40)
def test_every_repeating_timetable_keeps_the_rules(rng):
    study = replace(generators.empty_study(rng, 6), closures=())
    study = generators.with_timetable(rng, study, 4) if rng.random() < 0.5 else generators.with_requests(rng, study, 4)
    traffic = peak_traffic(study, census_of(study))[0]
    traffic = replace(traffic, trains={service: rng.choice([1, 1, 2, 3]) for service in traffic.trains})
    planner = Planner(study, traffic)
    assert not planner.any_order(planner.rounded(0.99 * planner.least_cycle_s - traffic.repeats)).values
    orders = (planner.any_order(planner.rounded(planner.least_cycle_s * factor)) for factor in (1, 1.2, 1.6, 3, 9, 40))
    order = next(order for order in orders if order.values)
    timetable = planner.with_buffers(order)
    assert find_conflicts(study, RepeatedReplay(planner, timetable, taken=Fraction(3, 4)).trains()) == []
    trains = RepeatedReplay(planner, timetable).trains()
    assert find_conflicts(study, trains) == []
    departures_s = defaultdict(list)
    for train in trains:
        departures_s[train.name.rpartition(" ")[0]].append(train.departures_s[0])
    for service, count in traffic.trains.items():
        interval_s = order.cycle_s / count
        offsets_s = np.array(departures_s[service.name]) - interval_s * np.arange(len(departures_s[service.name]))
        assert np.ptp(offsets_s) <= interval_s / 2 + 2


def test_each_service_of_a_proof_keeps_its_character():
    study = read_study("starter")
    least_s = {request.type.name: study.running.unhindered(request) for request in study.requests}
    [traffic] = today_of(formulas(study)).parts
    waits = {own.type.name: own.waiting_share for own in sorted(traffic.trains, key=lambda own: own.waiting_share)}
    slowing = {"passenger": 1.1, "freight": 1.5}
    for train in headroom(study).proof.trains:
        alone = least_s[train.type.name]
        runs_s = [sum(own.arrivals_s[1:]) - sum(own.departures_s[:-1]) for own in (train, alone)]
        journeys_s = [own.arrivals_s[-1] - own.departures_s[0] for own in (train, alone)]
        assert runs_s[0] >= 1.04 * runs_s[1]
        # The supplement, the waits that today's crossings need, and the slowing that growth is allowed.
        assert journeys_s[0] <= 1.05 * (1 + waits[train.type.name]) * slowing[train.type.name] * journeys_s[1] + 10


def test_the_band_of_the_delay_curve_covers_the_truth():
    rng, volumes = np.random.default_rng(1), pd.Series(np.repeat([15.0, 30, 45, 60, 75, 90], 4))
    truth = 0.002 * volumes * np.exp(volumes / 100)
    at_55 = 0.002 * 55 * np.exp(0.55)
    curves = (delay_curve.fit(volumes, truth * rng.gamma(25, 1 / 25, 24), 100).table for _ in range(100))
    points = pd.concat(curve[np.isclose(curve["volume"], 55)] for curve in curves)
    assert points["fitted"].mean() == pytest.approx(at_55, rel=0.02)
    assert ((points["low"] <= at_55) & (at_55 <= points["high"])).mean() >= 0.87
