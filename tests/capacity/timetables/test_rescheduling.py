"""Rescheduling: cases worked by hand, brute force on small lines, and what must hold on any study."""

import json
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import pytest

from capacity import reschedule
from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling import search
from capacity.timetables.rescheduling.disruption import Disruption
from capacity.timetables.rescheduling.duties import duties_of, total
from capacity.timetables.rescheduling.first_answer import made_valid
from capacity.timetables.rescheduling.retiming import Retiming
from capacity.timetables.search.pathing.annealing import Annealing
from capacity.timetables.search.pathing.beam import Beam
from networks import (
    Closure,
    Incident,
    Network,
    Platform,
    Request,
    Section,
    Station,
    Study,
    StudyError,
    Train,
    TrainType,
    check,
    read_study,
    write_study,
)
from networks.conflicts import find_conflicts
from networks.progress import listening
from railsim import dispatch
from tests import generators
from tests.helpers import at

PLAIN = TrainType("plain")
GOODS = TrainType("goods", priority=2)


def line(names, trains, **more):
    """Single track with a loop at every station, and ten minutes from each to the next."""
    sections = [Section(a, b, length_km=10, speed_kmh=60) for a, b in pairwise(names)]
    network = Network([Station(name, tracks=2) for name in names], sections)
    types = tuple(dict.fromkeys(train.type for train in trains)) or (PLAIN,)
    return Study(network, types, trains=tuple(trains), **more).with_settings("operation", separation_s=0)


def train(name, path, leaves, kind=PLAIN, run_s=600, dwells_s=None, vehicle=None):
    arrivals, departures = [at(leaves)], [at(leaves)]
    for station in path[1:]:
        arrivals.append(departures[-1] + run_s)
        departures.append(arrivals[-1] + (dwells_s or {}).get(station, 0))
    return Train(name, kind, tuple(path), tuple(arrivals), tuple(departures), vehicle)


def crossing(kind=PLAIN):
    """They cross at C at 08:10, with no time to spare."""
    return line("ABCD", [train("12", "ABCD", "7:50", kind), train("15", "DCBA", "8:00")])


def delays(result):
    return dict(zip(result.delays["train"], result.delays["delay_s"], strict=True))


def test_a_late_train_moves_the_crossing():
    # 12 reaches B at 08:16. To go on to C would hold 15 for 16 minutes; to wait for it at B costs 4.
    result = reschedule(crossing(), {"12": 960})
    assert list(result.decisions["decision"]) == ["Hold 12 at B until 08:20 and cross 15 there, instead of at C"]
    assert (result.status, result.objective, result.bound) == ("optimal", 1200, 1200)
    assert delays(result) == {"12": 1200, "15": 0}


def test_it_beats_first_come_where_the_first_to_come_should_wait():
    # 12 is at B at 08:08 and takes the section, so 15 waits 8 minutes. As goods, it should wait 12 at half the cost.
    study = crossing(GOODS)
    result = reschedule(study, {"12": 480})
    assert (result.objective, result.policies["first-come"]) == (1200 / 2, 480 / 2 + 480)
    assert result.summary()["saved"]["first-come"] == 120
    run = dispatch(study, "priority", late_s={"12": 480})
    lost_s = [new.arrivals_s[-1] - old.arrivals_s[-1] for new, old in zip(run.trains, study.trains, strict=True)]
    assert result.policies["priority"] == lost_s[0] / 2 + lost_s[1]


def test_a_slightly_late_train_keeps_its_crossing():
    result = reschedule(crossing(), {"12": 120})
    assert list(result.decisions["decision"]) == ["Hold 15 at C until 08:12, for 12"]
    assert delays(result) == {"12": 120, "15": 120}


def test_a_late_slow_train_is_overtaken_sooner():
    slow = TrainType("slow", max_speed_kmh=30, priority=3)
    goods = train("G", "ABCD", "7:20", slow, run_s=1200, dwells_s={"C": 1200})
    result = reschedule(line("ABCD", [goods, train("X", "ABCD", "7:50")]), {"G": 600})
    assert list(result.decisions["decision"]) == ["Hold G at B until 08:10 and let X overtake there, instead of at C"]
    assert delays(result) == {"G": 600, "X": 0}


def test_a_sound_timetable_stands_and_one_with_a_conflict_is_mended():
    sound = reschedule(crossing())
    assert (sound.status, sound.trains, len(sound.decisions)) == ("optimal", crossing().trains, 0)
    # 15 would leave C three minutes before 12 gets there.
    mended = reschedule(line("ABCD", [train("12", "ABCD", "7:50"), train("15", "DCBA", "7:57")]))
    assert list(mended.decisions["decision"]) == ["Hold 15 at C until 08:10, for 12"]
    assert (mended.objective, mended.summary()["planned_conflicts"]) == (180, 1)


def test_a_closure_must_be_clear_but_an_incident_only_stops_trains_entering():
    alone = [train("12", "ABC", "8:00")]
    closed = reschedule(line("ABC", alone, closures=(Closure(("B", "C"), at("8:15"), at("8:40")),)))
    assert list(closed.decisions["decision"]) == ["Hold 12 at B until 08:40, for the closure"]
    blocked = line("ABC", alone, incidents=(Incident(at("8:15"), 1500, stretch=("B", "C")),))
    assert reschedule(blocked).objective == 0
    assert reschedule(blocked, {"12": 300}).objective == 1800


def test_an_incident_holds_its_train_where_it_happens():
    study = line("ABC", [train("12", "ABC", "8:00")], incidents=(Incident(at("8:00"), 300, "B", "12"),))
    result = reschedule(study)
    assert result.trains[0].times_s[2:5] == (at("8:10"), at("8:15"), at("8:25"))
    assert not result.as_study().incidents


@pytest.mark.parametrize(("share", "delay_s"), [(1, 100), (0.5, 200), (0, 300)])
def test_spare_time_is_won_back_as_in_the_simulator(share, delay_s):
    study = line("ABC", [train("12", "ABC", "8:00", run_s=700)]).with_settings("delays", run_recovery=share)
    result = reschedule(study, {"12": 300})
    assert [result.objective, *result.policies.values()] == [delay_s] * 3


@pytest.mark.parametrize("back", ["BA", "CB"])
def test_a_vehicle_hands_its_delay_on(back):
    trains = [train("out", "AB", "8:00", vehicle="V"), train("back", back, "8:15", vehicle="V")]
    study = line("ABC", trains).with_settings("operation", turnaround_s=120)
    assert delays(reschedule(study, {"out": 600})) == {"out": 600, "back": 600 + 120 - 300}


def test_a_train_changes_platform_rather_than_wait():
    study = line("ABC", [train("1", "AB", "8:00", dwells_s={"B": 300}), train("2", "CB", "8:10")])
    station = replace(study.network.stations["B"], platforms=(Platform("a"), Platform("b")))
    trains = tuple(own.on((), (None, "a")) for own in study.trains)
    result = reschedule(replace(study, network=study.network.changed([station]), trains=trains), {"1": 600})
    assert (result.objective, list(result.decisions["kind"])) == (600, ["platform"])


def test_requests_are_scheduled_first_and_their_weight_counts():
    study = line("AB", [], requests=(Request("R", PLAIN, "A", "B", at("8:00"), weight=4),))
    result = reschedule(study, {"R": 600})
    assert (result.objective, result.timetable_status, result.as_study().requests) == (150, "optimal", ())


def brute_force(study, late_s):
    """Try every order on every section, each train as early as it can. The stations have room for all."""
    separation_s = study.settings.operation.separation_s
    uses = [(own, leg) for own in study.trains for leg in range(len(own.stations) - 1)]
    pairs = [
        (a, b)
        for n, a in enumerate(uses)
        for b in uses[:n]
        if set(a[0].stations[a[1] : a[1] + 2]) == set(b[0].stations[b[1] : b[1] + 2])
    ]

    def run_s(use):
        return use[0].arrivals_s[use[1] + 1] - use[0].departures_s[use[1]]

    own_order = [(a, b, run_s(a)) for a, b in pairwise(uses) if a[0] is b[0]]
    costs = []
    for flips in product((1, -1), repeat=len(pairs)):
        ordered = [pair[::flip] for pair, flip in zip(pairs, flips, strict=True)]
        arcs = own_order + [(a, b, run_s(a) + separation_s) for a, b in ordered]
        arcs = [((a[0].name, a[1]), (b[0].name, b[1]), gap_s) for a, b, gap_s in arcs]
        leaves_s = {(own.name, leg): own.departures_s[leg] + late_s.get(own.name, 0) * (leg == 0) for own, leg in uses}
        for _ in uses:
            for a, b, gap_s in arcs:
                leaves_s[b] = max(leaves_s[b], leaves_s[a] + gap_s)
        if all(leaves_s[b] >= leaves_s[a] + gap_s for a, b, gap_s in arcs):
            lost_s = {own: leaves_s[own.name, len(own.stations) - 2] - own.departures_s[-2] for own in study.trains}
            costs.append(sum(delay_s / own.type.priority for own, delay_s in lost_s.items()))
    return min(costs)


def roomy_line(rng):
    """A few trains, and how late some are, on a line whose stations have room for all."""
    slow = TrainType("slow", max_speed_kmh=40, priority=3)
    trains = []
    for name in "1234"[: rng.choice([3, 4])]:
        path = rng.choice(["ABCD", "DCBA", "BC", "CBA"] if name < "4" else ["AB", "DC"])
        kind = rng.choice([PLAIN, GOODS, slow])
        dwells_s = {station: rng.choice([0, 0, 240]) for station in path[1:-1]}
        trains.append(train(name, path, f"8:{rng.randrange(45):02}", kind, 900 if kind is slow else 600, dwells_s))
    study = line("ABCD", trains).with_settings("operation", separation_s=rng.choice([30, 120]))
    roomy = [replace(station, tracks=4) for station in study.network.stations.values()]
    study = replace(study, network=study.network.changed(roomy))
    return study, {own.name: rng.randrange(1800) for own in rng.sample(trains, rng.randint(0, 2))}


@pytest.mark.parametrize("seed", range(25))
def test_against_brute_force(seed):
    study, late_s = roomy_line(Random(seed))
    result = reschedule(study, late_s)
    assert result.status == "optimal"
    assert result.objective == result.bound == pytest.approx(brute_force(study, late_s), abs=0.001)


def disturbed(seed):
    rng = Random(seed)
    study = generators.with_timetable(rng, generators.empty_study(rng, 5), rng.randint(2, 6), conflicts=seed % 2)
    incidents = []
    for own in rng.sample(study.trains, min(rng.randint(0, 2), len(study.trains))):
        places = [{"station": rng.choice(own.stations)}, {"stretch": own.stations[:2]}]
        incidents.append(Incident(own.departures_s[0], 400, train=rng.choice([None, own.name]), **rng.choice(places)))
    if study.trains and generators.chance(rng, 0.3):
        incidents.append(Incident(rng.randrange(1500), 900, stretch=rng.choice(study.trains).stations[:2], track=1))
    study = replace(study, incidents=tuple(incidents)).with_settings("delays", run_recovery=rng.choice([1, 0.5]))
    return study, {own.name: rng.choice([45, 900]) for own in study.trains if rng.random() < 0.3}


def assert_is_valid(study, late_s, result):
    assert find_conflicts(result.as_study(), result.trains) == []
    assert 0 <= result.bound <= result.objective
    if not study.closures:
        assert result.objective <= min(result.policies.values())
    for old, new in zip(study.completed_trains, result.trains, strict=True):
        assert (new.name, new.stations, new.vehicle) == (old.name, old.stations, old.vehicle)
        assert all(new_s >= old_s for new_s, old_s in zip(new.times_s, old.times_s, strict=True))
        assert list(new.times_s) == sorted(new.times_s)
        assert new.departures_s[0] >= old.departures_s[0] + late_s.get(old.name, 0)
        for visit, station in list(enumerate(old.stations))[1:-1]:
            if old.departures_s[visit] > old.arrivals_s[visit]:
                assert new.departures_s[visit] > new.arrivals_s[visit] or station in new.calls


@pytest.mark.parametrize("seed", range(30))
def test_any_result_passes_the_check_and_keeps_its_stops(seed):
    study, late_s = disturbed(seed)
    assert_is_valid(study, late_s, reschedule(study, late_s, time_limit_s=0.5))


def lingers(course, stairway):
    """Whether any stop or run takes longer than it may."""
    arrivals_s, departures_s = stairway.times_s[::2], stairway.times_s[1::2]
    stands = zip(course.calls, arrivals_s, departures_s, strict=True)
    runs = enumerate(zip(departures_s, arrivals_s[1:], strict=False))
    stops = stairway.pattern.stops
    return any(call.most_s is not None and leaves - comes > call.most_s for call, comes, leaves in stands) or any(
        comes - left > course.run_s(leg, stops[leg], stops[leg + 1])[1] for leg, (left, comes) in runs
    )


def retimed(study, late_s, method):
    """The compiled search by itself, with no check to throw a bad timetable away."""
    duties = duties_of(Disruption(study, late_s), {own.name: 1 for own in study.trains})
    first = made_valid(duties, {duty: duty.alone for duty in duties})
    return Retiming(first, duties).run(method, Budget.of_work(1), rounds=1)


@pytest.mark.parametrize("method", [Beam, Annealing])
@pytest.mark.parametrize("seed", range(30))
def test_the_compiled_search_keeps_every_rule(seed, method):
    study, late_s = disturbed(seed)
    timings = retimed(study, late_s, method)
    duty_of = {own.name: duty for duty, stairway in timings.items() for own in stairway.trains}
    # It does not see a vehicle come back to a station track that it has only just left. The check rejects that.
    for conflict in find_conflicts(study, [own for stairway in timings.values() for own in stairway.trains]):
        assert conflict.place in study.network.stations
        assert duty_of[conflict.train] in map(duty_of.get, conflict.other_train.split("|"))
    for duty, stairway in timings.items():
        assert all(time_s >= ready_s for time_s, ready_s in zip(stairway.times_s, duty.ready_s, strict=True))
        assert not duty.is_blocked(stairway)
        assert not lingers(duty.course, stairway)
        if duty.after:
            assert stairway.times_s[0] >= timings[duty.after].times_s[-1] + duty.turnaround_s


@pytest.mark.parametrize("method", [Beam, Annealing])
def test_the_compiled_search_holds_a_punctual_train_where_that_costs_less(method):
    # Both lose 2 minutes at C. To keep 15 on time, 12 would wait at B and lose 20.
    assert total(retimed(crossing(), {"12": 120}, method)).delay == 240


def test_the_best_so_far_and_the_bound_are_shown_in_weighted_seconds(monkeypatch):
    # As goods, 12 counts half: 8 minutes late by itself, and 20 after waiting for 15.
    monkeypatch.setattr(search, "_MOST_VISITS_IF_SMALL", 0)
    shown = []
    with listening(lambda task, done, steps: shown.append(task)):
        result = reschedule(crossing(GOODS), {"12": 480})
    assert any(task.endswith("best 600 s, bound 240 s") for task in shown)
    assert (result.status, result.objective) == ("optimal", 600)


@pytest.mark.parametrize("seed", range(10))
def test_any_sound_timetable_is_left_as_it_is(seed):
    rng = Random(seed)
    study = generators.with_timetable(rng, generators.empty_study(rng, 5), 5)
    result = reschedule(study)
    assert (result.status, result.trains, len(result.decisions)) == ("optimal", study.completed_trains, 0)


def test_with_no_time_at_all_the_result_is_still_valid():
    result = reschedule(crossing(), {"12": 480}, time_limit_s=1e-9)
    assert result.status == "feasible"
    assert_is_valid(crossing(), {"12": 480}, result)


def test_with_no_time_at_all_it_is_still_no_worse_than_a_policy():
    # To keep 15 on time, 12 would lose 20 minutes at B. Under either policy both lose 2 at C.
    assert reschedule(crossing(), {"12": 120}, time_limit_s=1e-9).objective == 240


def test_a_policys_day_is_the_answer_where_only_a_longer_stand_than_allowed_does_as_well(railsim, tmp_path):
    # 15 may neither stand at C nor run slower, so a timetable holds it at D, and the closure then keeps it there.
    rigid = TrainType("rigid", min_speed_kmh=60)
    study = line("ABCD", [train("12", "ABC", "7:50", rigid), train("15", "DCBA", "8:00", rigid)])
    study = replace(
        study,
        network=study.network.changed(replace(own, max_dwell_s=0) for own in study.network.stations.values()),
        incidents=(Incident(at("8:01"), 3600, stretch=("C", "D")),),
    )
    result = reschedule(study, {"12": 120})
    assert (result.follows, result.status, delays(result)) == ("first-come", "feasible", {"12": 120, "15": 120})
    assert list(result.decisions["decision"]) == ["Hold 15 at C until 08:12, for 12"]
    write_study(study, tmp_path / "study")
    _, printed, _ = railsim("reschedule", tmp_path / "study", "--late", "12=120", "--out", tmp_path / "out")
    assert "the day as first-come dispatching runs it" in " ".join(printed.split())


def test_a_study_without_trains_is_refused():
    with pytest.raises(StudyError, match="no trains to reschedule"):
        reschedule(line("AB", []))


def test_the_command_writes_a_timetable_that_passes_the_check(railsim, tmp_path):
    write_study(crossing(), tmp_path / "study")
    code, out, _ = railsim("reschedule", tmp_path / "study", "--late", "12=960", "--out", tmp_path / "out")
    assert (code, "Hold 12 at B until 08:20 and cross 15 there, instead of at C" in out) == (0, True)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["status"], summary["bound"]) == ("optimal", 1200)
    (tmp_path / "out/timetable.csv").replace(tmp_path / "study/timetable.csv")
    written = read_study(tmp_path / "study")
    assert (written.trains[0].arrivals_s[-1], len(check(written).conflicts)) == (at("8:40"), 0)


@pytest.mark.parametrize(
    ("late", "message"),
    [
        (["121=60"], 'no train "121". Did you mean "12"?'),
        (["12=-5"], '"12" cannot be -5 s late'),
        (["12=nan"], '"12" cannot be nan s late'),
        (["12=1e9"], "from 0 to 86400"),
        (["12"], 'cannot read "12". Write TRAIN=SECONDS'),
        (["12=5min"], 'cannot read "12=5min"'),
        (["12=5", "12=6"], '"12" is given twice'),
    ],
)
def test_bad_lateness_is_explained(railsim, tmp_path, late, message):
    write_study(crossing(), tmp_path / "study")
    code, _, err = railsim("reschedule", tmp_path / "study", *(f"--late={text}" for text in late))
    assert (code, message in err) == (2, True), err
