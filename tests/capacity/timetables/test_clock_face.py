"""With `timetable.clock_face`, every repeat of a request has the same minutes, wherever requests are scheduled."""

from dataclasses import replace
from itertools import chain, pairwise, product

import pytest
from hypothesis import given, settings

from capacity import compare, insert, invest, simulate, timetable
from capacity.solvers.budget import Budget
from capacity.timetables.model.jobs import jobs_of
from capacity.timetables.search.bounds import Bounds
from capacity.timetables.search.first_timetable import dispatched
from capacity.timetables.timetabling import schedule
from networks import Network, Request, Section, Station, Study, StudyError, Train, TrainType, read_study, write_study
from networks.conflicts import find_conflicts
from networks.errors import NoSolutionError
from tests import generators
from tests.capacity.timetables.test_timetabling import assert_runs_as_planned, random_case
from tests.generators import randoms
from tests.helpers import ROOT, at

ON = "[timetable] / clock_face = true"
LINE = "station,km,tracks,speed_kmh / A,0,2,60 / B,10,2,60 / C,20,2,"


@pytest.fixture
def fault():
    return read_study(ROOT / "tests/faults/clock-face-requests").with_settings("timetable", clock_face=True)


def assert_same_minutes(study, trains):
    asked = {request.name: request for request in study.requests}
    minutes = {}
    for train in trains:
        request = asked[train.name]
        own = [time_s - request.earliest_s for time_s in train.times_s]
        assert minutes.setdefault(request.repeat_of or request.name, own) == own


def test_every_repeat_waits_where_one_must(fault):
    """Down holds Birch – Cedar until :15, so up leaves Birch at :16, and also at :46: 26 minutes for 20."""
    result = timetable(fault)
    assert (result.status, result.max_relative_time, result.summary()["mean_relative_time"]) == ("optimal", 1.3, 1.2)
    assert [train.departures_s[1] for train in result.trains[:4]] == list(map(at, ["6:16", "6:46", "7:16", "7:46"]))
    assert_same_minutes(fault, result.trains)
    assert timetable(fault.with_settings("timetable", clock_face=False)).summary()["mean_relative_time"] == 1.1


def test_a_written_study_keeps_its_repeats(fault, tmp_path):
    written = read_study(write_study(fault, tmp_path / "written"))
    assert (written.requests, written.digest) == (fault.requests, fault.digest)


def test_the_relaxation_bounds_and_drafts_on_the_clock_face(study):
    """Apart, the worst up train loses 6 minutes. On the same minutes it also waits for F until :50, and loses 10."""
    line = study(
        toml=ON,
        stations=LINE,
        timetable="train,station,arrival,departure / F,C,,6:39 / F,B,6:49,",
        requests="train,from,to,earliest,latest,count,every_min / up,A,C,6:00,6:00,3,30 / down,C,A,6:05,,,",
    )
    plan = dispatched(line, jobs_of(line, line.requests), Budget.of_work(1))
    bounds = Bounds(line, plan, lower=1)
    bounds.narrow(Budget.of_work(2))
    assert (bounds.lower, bounds.upper) == pytest.approx((1.5, 1.5), abs=1e-3)
    assert_same_minutes(line, bounds.plan.values())


def test_the_analyses_that_schedule_requests_keep_the_minutes(fault):
    priced = replace(
        fault, network=fault.network.changed([replace(fault.network.stations["Birch"], tracks=1, loop_cost=5)])
    )
    built = invest(priced, max_relative_time=1.35, replications=2, jobs=1)
    assert (built.status, built.loops, built.options["mean_relative_time"].tolist()) == ("optimal", ("Birch",), [1.2])
    free = fault.with_settings("timetable", clock_face=False)
    quick = [own.with_settings("quality", timetables=1) for own in (free, fault)]
    assert compare(quick, replications=2, jobs=1).table["mean_relative_time"].tolist() == [1.1, 1.2]


def test_no_clock_face_timetable_is_said_so(railsim, folder):
    """The first train must leave by 6:05, before the works, and the second cannot until 6:40."""
    path = folder(
        toml=ON,
        stations=LINE,
        closures="from,to,start,end / A,B,6:16,6:40",
        requests="train,from,to,earliest,latest,count,every_min / up,A,C,6:00,6:15,4,30 / down,C,A,9:00,,2,60",
    )
    code, out, _ = railsim("timetable", path)
    assert (code, out.splitlines()[0]) == (3, "There is no clock-face timetable.")
    core = timetable(read_study(path)).core
    assert core[["kind", "train"]].to_numpy().tolist() == [
        ["request", "up 1"],
        ["request", "up 2"],
        ["clock face", "up"],
    ]
    assert railsim("timetable", path, "--set", "timetable.clock_face=false")[0] == 0
    with pytest.raises(NoSolutionError, match="no clock-face timetable"):
        simulate(read_study(path), replications=2, jobs=1)


def test_repeats_that_follow_too_closely_have_no_timetable_at_any_hour(study):
    """A section takes 10 minutes, and holds one train."""
    requests = "train,from,to,earliest,count,every_min / up,A,C,6:00,20,10 / down,C,A,6:00,20,60"
    result = timetable(study(toml=ON, stations=LINE, requests=requests))
    assert (result.status, result.core["train"].tolist()[-1]) == ("infeasible", "up")


def test_warnings_and_errors(railsim, folder, fault):
    unlike = (replace(fault.requests[0], stops=("Birch",)), *fault.requests[1:])
    with pytest.raises(StudyError, match='the repeats of "up" differ'):
        timetable(replace(fault, requests=unlike))
    one = "train,from,to,earliest,count,every_min,repeat_of / up,A,C,6:00"
    assert "has no effect" in railsim("timetable", folder(toml=ON, stations=LINE, requests=f"{one},,,"))[2]
    # Each way takes 11 minutes of every 20 on a section, so one service can only run after the other.
    crowded = folder(toml=ON, stations=LINE, requests=f"{one},3,20, / down,C,A,6:00,3,20,")
    assert "leaves only when the next is due" in railsim("timetable", crowded)[2]
    with pytest.raises(StudyError, match='row 3, "repeat_of": "up 1" is a repeat of "up" too, but differs'):
        read_study(folder(stations=LINE, requests=f"{one},2,60, / short,A,B,9:00,,,up"))


@given(rng=randoms)
@settings(max_examples=8)
def test_timetables_and_insertions_agree_with_brute_force(rng):
    """Times are a few seconds, so that every set of minutes can be put to the conflict check."""
    kind = TrainType(min_speed_kmh=3600)
    sections = [Section(a, b, rng.randint(2, 3), rng.choice([1, 2]), 3600) for a, b in ("AB", "BC")]
    stations = [Station(name, tracks=rng.choice([2, 1, 3]), max_dwell_s=3) for name in "ABC"]
    line = Study(Network(stations, sections)).with_settings("operation", separation_s=1)

    def run(name, path, start_s, dwell_s):
        first, second = (int(line.network.section(*step).length_km) for step in pairwise(path))
        times = (start_s, start_s + first, start_s + first + dwell_s, start_s + first + dwell_s + second)
        return Train(name, kind, tuple(path), (times[0], times[1], times[3]), (times[0], times[2], times[3]))

    fixed = run("F", "ABC", rng.randint(0, 40), rng.randint(0, 5))
    requests = []
    options = []
    for name in "XY":
        path = rng.choice(["ABC", "CBA"])
        starts_s = range(rng.randint(0, 8), 50, rng.choice([12, 18, 9]))[: rng.randint(2, 3)]
        requests += [Request(f"{name}{s}", kind, path[0], path[-1], s, s + 2, repeat_of=name) for s in starts_s]
        options.append(
            [[run(f"{name}{s}", path, s + late, dwell) for s in starts_s] for late in range(3) for dwell in range(4)]
        )
    asked = replace(line, trains=(fixed,), requests=tuple(requests)).with_settings("timetable", clock_face=True)

    def fits(trains):
        return not find_conflicts(line, [fixed, *trains])

    whole = [trains for trains in (one + other for one, other in product(*options)) if fits(trains)]
    longest_s = [
        max(t.arrivals_s[-1] - r.earliest_s for t, r in zip(trains, requests, strict=True)) for trains in whole
    ]
    least = round(min(longest_s) / sum(section.length_km for section in sections), 6) if whole else None
    result = timetable(asked)
    assert (result.status, result.max_relative_time) == ("optimal" if whole else "infeasible", least)

    most = len(requests) if whole else 0
    clear = [[[train for train in trains if fits([train])] for trains in own] for own in options]
    for trains in (list(chain(*pair)) for pair in product(*clear)):
        for taken in product((True, False), repeat=len(trains)):
            if sum(taken) > most and fits(train for train, is_taken in zip(trains, taken, strict=True) if is_taken):
                most = sum(taken)
    inserted = insert(asked)
    assert (inserted.status, len(inserted.trains)) == ("optimal", most)
    assert_same_minutes(asked, inserted.trains)


@given(rng=randoms)
@settings(max_examples=8)
def test_on_any_study_the_repeats_keep_their_minutes_and_run_as_planned(rng):
    study = generators.on_the_clock_face(rng, random_case(rng))
    result = schedule(study, Budget.of_work(0.1), priced=True)
    assert_runs_as_planned(result.as_study())
    assert_same_minutes(study, result.trains)
    assert all(job.allows(train) for job, train in zip(jobs_of(study, study.requests), result.trains, strict=False))
    skipped = rng.randint(0, 1)
    requests = tuple(replace(r, latest_s=r.earliest_s + 300, max_skipped=skipped) for r in study.requests)
    inserted = insert(
        replace(study, requests=requests).with_settings("insert", max_relative_time=1.6), time_limit_s=0.3
    )
    assert_runs_as_planned(inserted.as_study())
    assert_same_minutes(study, inserted.trains)
