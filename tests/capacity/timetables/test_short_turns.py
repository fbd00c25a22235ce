"""Rescheduling with `reschedule.cancel_s`: cases worked by hand, brute force, and what must hold on any study."""

import json
import math
from dataclasses import replace
from functools import partial
from itertools import combinations, groupby, pairwise, permutations, product
from pathlib import Path
from random import Random
from shutil import copytree

import pytest

import capacity
from networks import Closure, Incident, Link, StudyError, check, read_study, write_study
from networks.model.trains import workings
from tests.capacity.timetables.test_rescheduling import GOODS, PLAIN, disturbed, line, train
from tests.helpers import at

SHUTTLE = Path(__file__).parents[2] / "faults/no-short-turn/study"

# Each of these cases is proved in a fraction of that.
reschedule = partial(capacity.reschedule, time_limit_s=3)


def priced(study, cancel_s):
    return study.with_settings("reschedule", cancel_s=cancel_s)


def blocked(stretch, start, minutes):
    return (Incident(at(start), 60 * minutes, stretch=tuple(stretch)),)


def paths(result):
    return {own.name: "".join(own.stations) for own in result.trains}


def said(result, kind):
    return list(result.decisions.loc[result.decisions["kind"] == kind, "decision"])


def test_the_shuttle_turns_short_and_its_timetable_passes_the_check(railsim, tmp_path):
    study = copytree(SHUTTLE, tmp_path / "study")
    code, out, _ = railsim("reschedule", study, "--set", "reschedule.cancel_s=600", "--out", tmp_path / "out")
    assert (code, "Turn 1 at Birch to form 2, which leaves at 08:41" in out) == (0, True)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    figures = [summary[key] for key in ("status", "objective", "bound", "arrival_delay_s", "cancelled_runs")]
    assert figures == ["optimal", 1200, 1200, 0, 2]
    assert (tmp_path / "out/cancelled.csv").read_text().splitlines()[1:] == [
        "1,Birch,Cedar,08:11:00,08:21:00,1,600.0",
        "2,Cedar,Birch,08:30:00,08:40:00,1,600.0",
    ]
    (tmp_path / "out/timetable.csv").replace(study / "timetable.csv")
    assert check(read_study(study)).conflicts.empty
    assert reschedule(read_study(study)).objective == 0


@pytest.mark.parametrize(("cancel_s", "objective", "runs"), [(None, 9360, 0), (4680, 9360, 0), (4679, 9358, 2)])
def test_nothing_is_cancelled_unless_it_pays(cancel_s, objective, runs):
    # To wait costs 54 + 44 + 34 + 24 minutes. To cut 3 and 4 instead would still leave the first two of those.
    result = reschedule(priced(read_study(SHUTTLE), cancel_s))
    assert (result.status, result.objective, len(result.cancelled)) == ("optimal", objective, runs)
    assert ("cancelled_runs" in result.summary()) == (cancel_s is not None)


def both_sides(leaves="8:00"):
    trains = [train("east", "ABCD", "8:00", vehicle="u"), train("west", "DCBA", leaves, vehicle="v")]
    return priced(line("ABCD", trains, incidents=blocked("BC", "7:00", 300)), 600)


def test_each_side_shuttles_where_both_have_a_vehicle():
    result = reschedule(both_sides())
    assert paths(result) == {"east": "AB", "east (2)": "CD", "west": "DC", "west (2)": "BA"}
    assert [own.vehicle for own in result.trains] == ["u", "v", "v", "u"]
    assert (result.status, result.objective) == ("optimal", 1200)


def test_a_new_turn_takes_its_time():
    # East is at B at 08:10 and west at C at 08:15. They were to leave C at 08:20 and B at 08:25.
    result = reschedule(both_sides("8:05").with_settings("operation", turnaround_s=420))
    assert "Turn west at C to form east (2), which leaves at 08:22, instead of 08:20" in said(result, "turn")
    assert (result.status, result.objective) == ("optimal", 1200 + 120)


@pytest.mark.parametrize(("share", "delay_s"), [(1, 20), (0.5, 70)])
def test_a_train_that_waits_for_its_new_vehicle_wins_time_back(share, delay_s):
    # West is at C at 08:11:40, and east was to leave there at 08:23:20. Each run has 100 s to spare.
    study = both_sides().with_settings("operation", turnaround_s=820).with_settings("delays", run_recovery=share)
    slow = (train(own.name, own.stations, "8:00", run_s=700, vehicle=own.vehicle) for own in study.trains)
    result = reschedule(replace(study, trains=tuple(slow)))
    assert (result.status, result.objective) == ("optimal", 1200 + 2 * delay_s)


def test_a_vehicle_does_not_jump_the_blockage():
    study = both_sides()
    result = reschedule(replace(study, trains=study.trains[:1]))
    assert (paths(result), result.objective) == ({"east": "AB"}, 1200)
    assert said(result, "vehicle") == ["Vehicle u ends its day at B, instead of D"]


def test_a_vehicle_does_not_form_a_train_of_a_type_that_none_like_it_works():
    study = both_sides()
    result = reschedule(replace(study, trains=(study.trains[0], replace(study.trains[1], type=GOODS))))
    assert (paths(result), result.objective) == ({"east": "AB", "west": "DC"}, 1200 + 1200 / 2)


def test_a_whole_out_and_back_goes():
    trains = [train(name, path, leaves, vehicle="u") for name, path, leaves in OUT_AND_BACK]
    works = (Closure(("A", "B"), at("7:55"), at("8:55")),)
    result = reschedule(priced(line("AB", trains, closures=works), 300))
    assert (paths(result), result.objective) == ({"3": "AB", "4": "BA"}, 600)
    assert said(result, "cancel") == ["Cancel 1, from A to B", "Cancel 2, from B to A"]
    assert list(result.delays["cancelled_runs"]) == [1, 1, 0, 0]


OUT_AND_BACK = [("1", "AB", "8:00"), ("2", "BA", "8:30"), ("3", "AB", "9:00"), ("4", "BA", "9:30")]


def test_the_only_train_may_go(railsim, tmp_path):
    write_study(
        priced(line("AB", [train("1", "AB", "8:00")], incidents=blocked("AB", "7:00", 180)), 60), tmp_path / "s"
    )
    code, out, _ = railsim("reschedule", tmp_path / "s", "--out", tmp_path / "out")
    assert (code, "cancels 1 whole train" in out) == (0, True)


@pytest.mark.parametrize("cause", ["late", "incident"])
def test_a_late_train_cannot_shed_its_delay_by_starting_further_on(cause):
    study = priced(line("ABCD", [train("1", "ABCD", "8:00")]), 400)
    if cause == "incident":
        study = replace(study, incidents=(Incident(at("8:00"), 1000, "A"),))
    result = reschedule(study, {"1": 1000} if cause == "late" else {})
    assert (paths(result), result.objective, result.status) == ({"1": "ABCD"}, 1000, "optimal")


def test_a_late_train_turns_short_to_bring_its_return_working_back_on_time():
    trains = [train("1", "ABC", "8:00", vehicle="u"), train("2", "CBA", "8:20", vehicle="u")]
    trains += [train("3", "ABC", "8:40", vehicle="u"), train("4", "CBA", "9:00", vehicle="u")]
    result = reschedule(priced(line("ABC", trains), 1000), {"1": 900})
    assert (paths(result)["2"], result.objective) == ("BA", 900 + 2000)


def test_a_train_that_is_cut_loses_its_connections_beyond(railsim, tmp_path):
    trains = [train("1", "ABCD", "8:00", dwells_s={"B": 60}), train("2", "DC", "12:00"), train("3", "BA", "8:15")]
    links = (Link("1", "2", "D"), Link("1", "3", "B"))
    result = reschedule(priced(line("ABCD", trains, incidents=blocked("CD", "8:00", 120), links=links), 600))
    assert (paths(result)["1"], result.as_study().links) == ("ABC", links[1:])
    assert said(result, "connection") == ["The connection from 1 to 2 at D is lost"]
    study = write_study(result.study, tmp_path / "study")
    railsim("reschedule", study, "--out", tmp_path / "out")
    for table in ("timetable.csv", "links.csv"):
        (tmp_path / "out" / table).replace(study / table)
    (study / "incidents.csv").unlink()
    assert read_study(study).links == links[1:]
    assert check(read_study(study)).conflicts.empty


def test_a_split_is_never_cut_off():
    trains = [train("1", "ABC", "8:00", dwells_s={"B": 120}), train("2", "BA", "8:14")]
    study = line("ABC", trains, incidents=blocked("AB", "7:00", 120), links=(Link("1", "2", "B", "split"),))
    assert paths(reschedule(priced(study, 60))) == {"1": "ABC", "2": "BA"}


def test_a_price_of_nothing_is_refused():
    with pytest.raises(StudyError, match="cancel_s"):
        priced(both_sides(), 0)


def least_delay(runs, ties, ends, closed):
    """`runs` have a section and an earliest time, and take 600 s. Each clash is settled both ways in turn."""
    leaves_s = {run: due_s for run, (_, due_s) in runs.items()}
    for _ in range(2 * len(runs) + 2):
        before = dict(leaves_s)
        for first, second, gap_s in ties:
            leaves_s[second] = max(leaves_s[second], leaves_s[first] + 600 + gap_s)
        for run, (section, _) in runs.items():
            if section == set(closed.stretch) and closed.time_s <= leaves_s[run] < closed.time_s + closed.duration_s:
                leaves_s[run] = closed.time_s + closed.duration_s
        if leaves_s == before:
            break
    else:
        return math.inf
    for a, b in combinations(runs, 2):
        if runs[a][0] == runs[b][0] and abs(leaves_s[a] - leaves_s[b]) < 600:
            return min(least_delay(runs, [*ties, (*pair, 0)], ends, closed) for pair in ((a, b), (b, a)))
    return sum((leaves_s[run] - runs[run][1]) / run[0].type.priority for run in ends)


def may_form(before, run):
    """A vehicle takes another's train only by turning back."""
    if before is None or before[0].vehicle == run[0].vehicle:
        return True
    return before[0].stations[before[1]] == run[0].stations[run[1] + 1]


def vehicle_plans(trains, kept, turnaround_s):
    """Each way to bring a vehicle to every run that is kept, as the ties between runs."""
    ties, left_over, wanted = [], [], []
    for working in workings(own for own in trains if own.vehicle):
        runs = [(own, leg) for own in working for leg in range(len(own.stations) - 1)]
        for before, run in pairwise([None, *runs]):
            has_vehicle = before is None or before in kept
            if has_vehicle and run not in kept:
                left_over.append((before, run[0].stations[run[1]]))
            elif run in kept and not has_vehicle:
                wanted.append(run)
            elif run in kept and before and not run[1]:
                ties.append((before, run, turnaround_s))
    for chosen in permutations(left_over, len(wanted)):
        pairs = [(before, station, run) for (before, station), run in zip(chosen, wanted, strict=True)]
        if all(station == run[0].stations[run[1]] and may_form(before, run) for before, station, run in pairs):
            yield ties + [(before, run, turnaround_s) for before, _, run in pairs if before]


def brute_force(study):
    """Every set of runs, every way to work it, and every order on every section. The stations have room for all."""
    closed = study.incidents[0]
    every = [(own, leg) for own in study.trains for leg in range(len(own.stations) - 1)]
    best = math.inf
    for keeps in product((True, False), repeat=len(every)):
        kept = [run for run, keep in zip(every, keeps, strict=True) if keep]
        price = sum(study.settings.reschedule.cancel_s / own.type.priority for own, _ in set(every) - set(kept))
        runs = {(own, leg): (set(own.stations[leg : leg + 2]), own.departures_s[leg]) for own, leg in kept}
        if price >= best or not all(resumes_beyond(closed, list(own)) for _, own in groupby(kept, lambda run: run[0])):
            continue
        along = [(run, (run[0], run[1] + 1), 0) for run in kept if (run[0], run[1] + 1) in runs]
        ends = [run for run in kept if (run[0], run[1] + 1) not in runs]
        for ties in vehicle_plans(study.trains, runs, study.settings.operation.turnaround_s):
            best = min(best, price + least_delay(runs, along + ties, ends, closed))
    return best


def resumes_beyond(closed, runs):
    """On four stations a train has one gap at most, which is its second section."""
    own = runs[0][0]
    is_closed = (
        set(own.stations[1:3]) == set(closed.stretch) and own.departures_s[1] < closed.time_s + closed.duration_s
    )
    return [leg for _, leg in runs] != [0, 2] or is_closed


def small_case(seed):
    rng = Random(seed)
    names = rng.choice(["ABC", "ABCD"])
    trains = []
    for vehicle, path in (("u", names), ("v", rng.choice([names, names[::-1], names[::-1]]))):
        has_vehicle = rng.random() < 0.75
        kind = PLAIN if has_vehicle else rng.choice([PLAIN, GOODS])
        leaves_s = 60 * rng.randrange(30)
        for number in range(2 if names == "ABC" or vehicle == "u" else 1):
            own = train(f"{vehicle}{number}", path, "8:00", kind, vehicle=vehicle if has_vehicle else None)
            trains.append(own.shifted(leaves_s))
            leaves_s += 600 * (len(names) - 1) + rng.choice([300, 900])
            path = path[::-1]
    incidents = blocked(rng.choice(list(pairwise(names))), f"8:{rng.randrange(30):02}", rng.choice([20, 45, 90]))
    study = line(names, trains, incidents=incidents).with_settings("operation", turnaround_s=rng.choice([0, 240]))
    roomy = [replace(station, tracks=4) for station in study.network.stations.values()]
    return priced(replace(study, network=study.network.changed(roomy)), rng.choice([500, 900, 1500]))


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force(seed):
    study = small_case(seed)
    result = reschedule(study)
    assert result.status == "optimal"
    assert result.objective == result.bound == pytest.approx(brute_force(study), abs=0.001)


def assert_is_sound(study, result):
    assert check(result.as_study()).conflicts.empty
    assert 0 <= result.bound <= result.objective
    if not study.closures:
        assert result.objective <= min(result.policies.values())
    runs = sum(len(own.stations) - 1 for own in (*result.trains, *result.cancelled))
    assert runs == sum(len(own.stations) - 1 for own in study.trains)
    rows = result.delays
    costs = rows["weight"] * (rows["delay_s"] + study.settings.reschedule.cancel_s * rows["cancelled_runs"])
    assert costs.sum() == pytest.approx(result.objective, abs=0.1)
    for old, new in zip(result.planned, result.trains, strict=True):
        assert all(new_s >= old_s for new_s, old_s in zip(new.times_s[1:-1], old.times_s[1:-1], strict=True))
    moves = {(a.name, b.name) for working in workings(study.completed_trains) for a, b in pairwise(working)}
    for before, after in (pair for working in workings(result.trains) for pair in pairwise(working)):
        assert before.arrivals_s[-1] <= after.departures_s[0]
        whole = result.part_of.get(before.name, before.name), after.name
        assert before.stations[-1] == after.stations[0] or whole in moves


def generated_case(seed):
    study, late_s = disturbed(seed)
    own = Random(seed).choice(study.trains)
    closed = Incident(own.departures_s[-2], 3600, stretch=own.stations[-2:])
    return priced(replace(study, incidents=(*study.incidents, closed)), 400), late_s


@pytest.mark.parametrize("seed", range(12))
def test_any_result_passes_the_check_and_adds_up(seed):
    study, late_s = generated_case(seed)
    assert_is_sound(study, reschedule(study, late_s, time_limit_s=0.4))


def test_with_no_time_at_all_it_claims_nothing():
    result = reschedule(priced(read_study(SHUTTLE), 600), time_limit_s=1e-9)
    assert (result.status, result.objective, result.bound) == ("feasible", 9360, 0)
