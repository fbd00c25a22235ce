"""The optimisers against reference optima, brute force, finite differences and the simulator."""

import math
import os
import signal
import threading
from dataclasses import replace
from itertools import combinations, pairwise, permutations, product

import pandas as pd
import pytest
from hypothesis import given, settings
from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt

from capacity import formulas, insert, timetable
from capacity.line.headroom.full_day import regular_day
from capacity.solvers.budget import Budget
from capacity.timetables.model.jobs import buffered, jobs_of
from capacity.timetables.search.best_timetable import TimetableSearch
from capacity.timetables.search.binding_limits import OrderedTimetable
from capacity.timetables.timetabling import schedule
from networks import Network, Request, Section, Station, Study, Train, TrainType, check, read_study
from networks.conflicts import find_conflicts
from networks.occupancy.board import Board
from railsim import dispatch
from tests import generators
from tests.generators import randoms
from tests.helpers import at

LINE = "station,km,tracks,speed_kmh / A,0,2,60 / B,10,2,60 / C,30,2"
AMPLE_S = 600


def doubled(study, numbers):
    sections = [replace(study.network.sections[n - 1], tracks=2) for n in numbers]
    return replace(study, network=study.network.changed(sections=sections))


@pytest.mark.parametrize(
    ("example", "double", "expected"),
    [
        ("bogota-belencito", [], 1.087),
        ("madrid-170", [], 1.253),
        ("palencia-santander", [], 1.095),
        ("palencia-santander", [2, 7, 12], 1.070),
        ("palencia-santander", [1, 2, 3, 4, 7, 12], 1.070),
        ("palencia-santander", [2, 3, 8, 9], 1.0),
        ("palencia-santander", range(1, 13), 1.0),
    ],
)
def test_reference_optima(example, double, expected):
    study = doubled(read_study(example), double)
    search = TimetableSearch(study, jobs_of(study, study.requests))
    assert search.run(Budget.of_seconds(AMPLE_S), last_stage=1) == "optimal"
    assert search.bound == pytest.approx(expected, abs=0.003)
    assert find_conflicts(study, search.plan.values()) == []


def test_reference_insertions():
    result = insert(read_study("mixed-traffic"), sweep=True, time_limit_s=AMPLE_S)
    assert (result.status, len(result.trains), result.bound) == ("optimal", 9, 9)
    assert result.journeys["relative_time"].max() <= 1.5
    assert result.sweep.query("factor == 'station tracks'")["inserted"].tolist()[:2] == [3, 12]
    assert check(result.as_study()).conflicts.empty


def brute_force(runs_s, requests, separation_s):
    """The best (largest, sum) of relative times over every order of trains on every canton. Stations have room."""
    best = (math.inf, math.inf)
    ways = [range(len(runs_s))[:: 1 if request.origin == "S0" else -1] for request in requests]
    for orders in product(permutations(range(len(requests))), repeat=len(runs_s)):
        enters = {(t, c): requests[t].earliest_s for t in range(len(requests)) for c in range(len(runs_s))}
        gaps = [((t, a), (t, b), runs_s[a]) for t, way in enumerate(ways) for a, b in pairwise(way)]
        gaps += [
            ((s, c), (t, c), runs_s[c] + separation_s) for c, order in enumerate(orders) for s, t in pairwise(order)
        ]
        for _ in range(len(enters) + 1):
            late = [(b, enters[a] + gap) for a, b, gap in gaps if enters[b] < enters[a] + gap]
            enters.update(sorted(late, key=lambda pair: pair[1]))
        if not late:
            times = [
                (enters[t, way[-1]] + runs_s[way[-1]] - requests[t].earliest_s) / sum(runs_s)
                for t, way in enumerate(ways)
            ]
            best = min(
                best, (round(max(time / r.weight for time, r in zip(times, requests, strict=True)), 9), sum(times))
            )
    return best


@given(rng=randoms)
@settings(max_examples=30)
def test_timetables_agree_with_brute_force(rng):
    cantons, trains = rng.choice([(3, 3), (2, 4)])
    lengths = [rng.randint(2, 15) for _ in range(cantons)]
    names = [f"S{n}" for n in range(cantons + 1)]
    sections = [Section(a, b, km, speed_kmh=60) for (a, b), km in zip(pairwise(names), lengths, strict=True)]
    requests = [
        Request(
            f"T{n}",
            TrainType(),
            *rng.sample([names[0], names[-1]], 2),
            rng.randrange(1500),
            weight=rng.choice([1, 1, 1.5]),
        )
        for n in range(trains)
    ]
    result = timetable(Study(Network([Station(name, tracks=4) for name in names], sections), requests=tuple(requests)))
    assert result.status == "optimal"
    found = (result.max_relative_time, result.journeys["relative_time"].sum())
    assert found == pytest.approx(brute_force([60 * km for km in lengths], requests, 60), abs=1e-4)


@given(rng=randoms)
@settings(max_examples=25)
def test_insertions_agree_with_brute_force(rng):
    """Times are a few seconds, so that every possible path can be put to the conflict check."""
    kind = TrainType(min_speed_kmh=3600)
    sections = [
        Section(a, b, rng.randint(2, 3), rng.choice([1, 2]), 3600, **rng.choice([{}, {"headway_s": 2}]))
        for a, b in ("AB", "BC")
    ]
    stations = [
        Station("A", tracks=2),
        Station("B", tracks=rng.choice([None, 2, 3]), max_dwell_s=4),
        Station("C", tracks=2),
    ]
    study = Study(Network(stations, sections)).with_settings("operation", separation_s=1)

    def run(name, path, start_s, dwell_s):
        first, second = (int(study.network.section(*step).length_km) for step in pairwise(path))
        times = (start_s, start_s + first, start_s + first + dwell_s, start_s + first + dwell_s + second)
        return Train(name, kind, tuple(path), (times[0], times[1], times[3]), (times[0], times[2], times[3]))

    fixed = run("F", "ABC", rng.randint(0, 6), rng.randint(0, 5))
    asked = [(f"R{n}", rng.choice(["ABC", "CBA"]), rng.randint(0, 8)) for n in range(3)]
    options = [[run(name, path, s + late, dwell) for late in range(3) for dwell in range(5)] for name, path, s in asked]
    options = [[train for train in paths if not find_conflicts(study, [fixed, train])] for paths in options]
    most = next(
        size
        for size in (3, 2, 1, 0)
        if any(
            not find_conflicts(study, [fixed, *trains])
            for some in combinations(options, size)
            for trains in product(*some)
        )
    )
    requests = tuple(Request(name, kind, path[0], path[-1], s, s + 2) for name, path, s in asked)
    result = insert(replace(study, trains=(fixed,), requests=requests))
    assert (result.status, len(result.trains)) == ("optimal", most)


def random_case(rng):
    study = generators.with_timetable(rng, generators.empty_study(rng, 6), rng.randint(0, 4))
    study = generators.with_requests(rng, study, rng.randint(1, 5))
    study = generators.with_linked_requests(rng, study) if generators.chance(rng, 0.3) else study
    return study.with_settings("timetable", supplement=rng.choice([0, 0, 0.07]), buffer_s=rng.choice([0, 0, 30]))


def assert_runs_as_planned(study):
    assert check(study).conflicts.empty
    for policy in ("first-come", "priority", "order"):
        assert dispatch(study, policy).waits.empty


@given(rng=randoms)
@settings(max_examples=50)
def test_every_optimised_timetable_passes_the_check_and_replays_without_delay(rng):
    study = random_case(rng)
    result = schedule(study, Budget.of_work(0.3), priced=True)
    assert_runs_as_planned(result.as_study())
    assert result.bound <= result.max_relative_time
    assert all(job.allows(train) for job, train in zip(jobs_of(study, study.requests), result.trains, strict=True))


@given(rng=randoms)
@settings(max_examples=40)
def test_every_insertion_passes_the_check_and_replays_without_delay(rng):
    study = random_case(rng).with_settings("insert", max_relative_time=1.6)
    requests = tuple(replace(r, latest_s=r.earliest_s + 300, max_skipped=rng.randint(0, 1)) for r in study.requests)
    result = insert(replace(study, requests=requests), time_limit_s=3)
    assert_runs_as_planned(result.as_study())
    assert len(result.trains) <= result.bound


def test_standing_becomes_slower_running_and_margins_are_kept(study):
    found = study(stations=LINE, requests="train,from,to,earliest,latest / Up,A,C,8:00,8:00 / Down,C,A,8:00,8:00")
    up = timetable(found).trains[0]
    assert (up.arrivals_s[1], up.departures_s[1]) == (at("8:19"), at("8:21"))  # as slowly as the other train allows
    wider = found.with_settings("timetable", supplement=0.1, buffer_s=120)
    result = timetable(wider)
    assert result.trains[0].times_s[-3:-1] == (at("8:25"), at("8:47"))
    assert find_conflicts(buffered(wider), result.trains) == []


def test_the_operating_period(study):
    found = study(
        stations=LINE,
        requests="train,from,to,earliest / 1,A,C,5:00 / 2,A,C,29:00",
        toml='[operation] / opens = "06:00" / closes = "22:00"',
    )
    assert [train.departures_s[0] for train in timetable(found).trains] == [at("6:00"), at("30:00")]


def test_skipping_a_stop_lets_a_train_in(study):
    tables = {
        "stations": "station,km,tracks,speed_kmh,min_dwell_s / A,0,2,60, / B,10,1,60,300 / C,20,2,,",
        "timetable": "train,station,arrival,departure / F,C,,8:22 / F,A,8:42,",
    }
    asked = "train,from,to,earliest,latest,stops,max_skipped / N,A,C,8:00,8:01,B,{}"
    assert insert(study(requests=asked.format(0), **tables)).trains == ()
    assert insert(study(requests=asked.format(1), **tables)).journeys["skipped"].tolist() == ["B"]


def test_duals_match_finite_differences():
    study = read_study("bogota-belencito")
    plan = dict(zip(jobs_of(study, study.requests), timetable(study).trains, strict=True))
    ordered = OrderedTimetable(Board(study.occupancy), plan)
    for objective in (ordered.largest, ordered.mean):
        value, duals = objective()
        priced = [n for n, dual in enumerate(duals) if dual > 1e-9 and ordered.lp.constraints[n].limit]
        assert priced
        for number in priced[:: len(priced) // 8 + 1]:
            row, slopes = ordered.lp.rows[number], []
            for change in (-0.5, 0.5):
                row.lower_bound += change
                slopes.append((objective()[0] - value) / change)
                row.lower_bound -= change
            assert slopes[0] - 1e-9 <= duals[number] <= slopes[1] + 1e-9


def test_a_second_of_separation_costs_what_the_duals_say(study):
    found = study(stations=LINE, requests="train,from,to,earliest / Up,A,C,8:00 / Down,C,A,8:03")
    base, wider = timetable(found), timetable(found.with_settings("operation", separation_s=70))
    price = base.limits.query("kind == 'separation'")["max_relative_time_per_s"].sum()
    assert (
        price
        == pytest.approx(1 / 1800)
        == pytest.approx((wider.max_relative_time - base.max_relative_time) / 10, rel=1e-3)
    )


def test_another_solver_finds_the_same_optimum_in_the_exported_model(railsim, tmp_path):
    assert railsim("timetable", "bogota-belencito", "--write-model", "model.mps")[0] == 0
    model = mathopt.Model.from_model_proto(mps_converter.mps_to_model_proto((tmp_path / "model.mps").read_text()))
    assert mathopt.solve(model, mathopt.SolverType.HIGHS).objective_value() == pytest.approx(1.087, abs=0.001)


def test_no_solution_names_a_small_set(railsim, folder, tmp_path):
    path = folder(
        stations=LINE,
        timetable="train,station,arrival,departure / Early,A,,5:00 / Early,C,5:30,",
        requests="train,from,to,earliest,latest / a,B,C,8:00,8:05 / b,C,B,8:00,8:05 / c,A,B,8:00,8:05 / d,A,C,8:00,",
    )
    code, out, _ = railsim("timetable", path, "--out", "out")
    assert (code, pd.read_csv(tmp_path / "out/core.csv")["train"].tolist()) == (3, ["a", "b"])
    assert "must leave by 08:05:00" in out


def test_fixed_trains_in_conflict_only_warn(railsim, folder, tmp_path, browser):
    path = folder(
        stations=LINE,
        timetable="train,station,arrival,departure / "
        + " / ".join(f"{n},A,,8:00 / {n},B,8:10,8:30 / {n},C,8:50," for n in range(3)),
        requests="train,from,to,earliest,latest / N,C,A,7:45,10:00",
    )
    code, out, err = railsim("insert", path, "--out", "out", "--sweep")
    assert (code, out.startswith("1 of the 1"), "among themselves" in err) == (0, True, True)
    assert "Fixed trains are dashed" in browser(tmp_path / "out/report.html").inner_text("main")


def test_a_search_cut_short_still_gives_a_valid_timetable_and_an_honest_bound():
    result = timetable(read_study("madrid-170"), time_limit_s=0.001)
    assert result.status == "feasible"
    assert result.bound < 1.253 < result.max_relative_time
    assert check(result.as_study()).conflicts.empty


def test_ctrl_c_ends_the_search_and_keeps_the_timetable(monkeypatch):
    start = TimetableSearch.start

    def interrupted_soon(search, budget):
        threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
        return start(search, budget)

    monkeypatch.setattr(TimetableSearch, "start", interrupted_soon)
    result = timetable(read_study("madrid-170"), time_limit_s=AMPLE_S)
    assert (result.status, len(result.trains)) == ("feasible", 170)


@pytest.mark.parametrize(("example", "expected"), [("bogota-belencito", 12), ("mixed-traffic", 960)])
def test_a_full_day_repeats_without_conflict(example, expected):
    result = formulas(read_study(example))
    day = regular_day(result, result.corridor)
    assert day.per_day == expected
    assert find_conflicts(result.study, day.trains(days=2)) == []


def test_a_full_day_is_found_on_a_long_line_with_mixed_speeds(study):
    """A cycle has two trains of each type each way. The long canton takes 21 and 11 minutes, 128 in all: 11 a day."""
    found = study(
        stations="station,km,tracks,speed_kmh / " + " / ".join(f"S{n},{8 * n + 12 * (n > 3)},2,120" for n in range(41)),
        train_types="type,max_speed_kmh / fast,120 / slow,60",
    )
    result = formulas(found)
    day = regular_day(result, result.corridor)
    assert (day.per_day, {len(train.stations) for train in day.cycle}) == (88, {41})
    assert find_conflicts(found, day.trains(days=2)) == []


def test_the_first_timetable_keeps_braking_trains_near_their_requests(study):
    """Hourly trains meet about four others, and a wait is under 15 minutes: so none takes twice its two hours."""
    found = study(
        stations="station,km,tracks,speed_kmh / " + " / ".join(f"S{n},{7 * n + n % 3},2,90" for n in range(21)),
        train_types="type,max_speed_kmh,length_m,accel_ms2,brake_ms2 / goods,70,500,0.2,0.3",
        requests="train,from,to,earliest,count,every_min / U,S0,S20,5:00,12,60 / D,S20,S0,5:10,12,60",
    )
    search = TimetableSearch(found, jobs_of(found, found.requests))
    assert search.start(Budget.of_work(1)) == "feasible"
    assert max(job.relative_time(train) for job, train in search.plan.items()) < 2
    assert find_conflicts(found, search.plan.values()) == []


@pytest.mark.parametrize(
    ("fixed", "inserted", "original_use", "gain"),
    [
        (5, 7, 41.7, 140.0),
        (6, 7, 46.2, 116.7),
        (8, 3, 72.7, 37.5),
        (8, 4, 66.7, 50.0),
        (8, 5, 61.5, 62.5),
        (8, 6, 57.1, 75.0),
        (8, 7, 53.3, 87.5),
        (8, 8, 50.0, 100.0),
        (8, 9, 47.1, 112.5),
        (8, 10, 44.4, 125.0),
    ],
)
def test_the_percentages_of_the_insertion_paper(study, fixed, inserted, original_use, gain):
    """These are all the pairs that occur in its 35 experiments."""
    found = study(stations=LINE, requests=f"train,from,to,earliest,count,every_min / T,A,B,6:00,{fixed + inserted},30")
    trains = tuple(map(found.running.unhindered, found.requests[:fixed]))
    summary = insert(replace(found, trains=trains, requests=found.requests[fixed:])).summary()
    assert (100 * summary["original_use"], 100 * summary["gain"]) == pytest.approx((original_use, gain), abs=0.05)
