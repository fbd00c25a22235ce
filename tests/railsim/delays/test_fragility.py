"""Every train late in turn, against cases worked by hand and against a run for each."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from networks import StudyError
from railsim import replay
from railsim.delays.experiment import Experiment
from railsim.delays.fragility import fragility
from railsim.delays.late_starts import LateStarts
from tests import generators
from tests.generators import randoms
from tests.helpers import at
from tests.railsim.delays.test_propagation import CALM, CROSSING, rows

COLUMNS = ["train", "trains_reached", "passed_on_s", "arrival_delay_s", "settles_s"]


def test_each_train_is_late_in_turn(study):
    """1 holds 2 for 9 minutes at B, and so 3 for 8 at A, which arrives at 8:42. Late itself, 2 holds 1 for 9 minutes,
    and reaches A at 8:32, so that 3 leaves 9 minutes late. The incident is no part of these days.
    """
    found = study(toml=CALM, incidents="time,duration_s,from,to / 7:55,600,A,B", **CROSSING)
    fragile = replay(found, "order", each_late=True).fragility
    assert fragile.trains[COLUMNS].to_numpy().tolist() == [
        ["2", 2, 540 + 540, 600, 43 * 60],
        ["1", 2, 540 + 480, 600, 42 * 60],
        ["3", 0, 0, 600, 20 * 60],
    ]
    assert fragile.hours[["hour", "trains", "trains_that_spread", "passed_on_s"]].to_numpy().tolist() == [
        [8, 3, 2, 700]
    ]


def test_a_minute_of_buffer_is_worth_a_minute_to_each_train_behind_it(study):
    """Before B, a late 1 or 2 wins it for both other trains. After B, 2 wins it for 3, whichever began the delay."""
    buffers = replay(study(toml=CALM, **CROSSING), "order", each_late=True).fragility.buffers
    assert sorted(buffers[["from", "station", "saved_s", "delays_helped"]].to_numpy().tolist()) == [
        ["A", "B", 120, 1],
        ["B", "A", 120, 2],
        ["C", "B", 120, 1],
    ]


@pytest.mark.parametrize("policy", ["first-come", "priority", "order"])
def test_delays_that_share_a_run_spread_as_they_do_alone(study, policy):
    """The morning's trains follow so closely that a delay lasts for hours. Those of the afternoon are far apart."""
    starts_s = [at("6:00") + 690 * n for n in range(20)] + [at("12:00") + 4000 * n for n in range(8)]
    calls = []
    for number, start_s in enumerate(starts_s):
        leaves, arrives = (
            f"{time_s // 3600}:{time_s // 60 % 60:02d}:{time_s % 60:02d}" for time_s in (start_s, start_s + 600)
        )
        origin, destination = "AB" if number % 2 else "BA"
        calls.append(f"{number},{origin},,{leaves} / {number},{destination},{arrives},")
    timetable = " / ".join(["train,station,arrival,departure", *calls])
    assert_each_spreads_as_alone(study(toml=CALM, stations=CROSSING["stations"], timetable=timetable), policy)


@given(rng=randoms)
@settings(max_examples=10)
def test_so_do_those_on_any_line_with_conflicts(rng):
    found = generators.with_timetable(rng, generators.empty_study(rng), 5, conflicts=True)
    later = (replace(train.shifted(9000), name=f"{train.name} again", vehicle=None) for train in found.trains)
    policy = rng.choice(["first-come", "priority", "order"])
    assert_each_spreads_as_alone(replace(found, trains=(*found.trains, *later)), policy)


def assert_each_spreads_as_alone(study, policy):
    experiment = Experiment(study, policy, 0)
    starts = LateStarts(experiment, 600)
    for train, wake in starts.wakes(range(len(study.trains))).items():
        primary_s = np.zeros((2, experiment.graph.size), dtype=np.int32)
        primary_s[1, starts.departures[train]] = 600
        calm_s, late_s = experiment.late_s(primary_s)
        changed = np.flatnonzero(late_s - calm_s)
        assert (list(wake.nodes), list(wake.later_s)) == (list(changed), list((late_s - calm_s)[changed]))


def test_a_huge_timetable_is_sampled(study):
    experiment = Experiment(study(toml=CALM, **CROSSING), "first-come", 0)
    fragile = fragility(LateStarts(experiment, 600), most_steps=2 * experiment.graph.size)
    assert (len(fragile.trains), fragile.planned_trains) == (2, 3)


def test_a_line_that_absorbs_ten_minutes_is_shown_a_delay_that_it_does_not(study):
    """Twenty minutes late, 1 is in the section until 8:30, and 2 leaves a minute after that."""
    timetable = "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10, / 2,B,,8:28 / 2,A,8:38,"
    result = replay(study(toml=CALM, stations=CROSSING["stations"], timetable=timetable), each_late=True)
    assert not result.fragility.trains["trains_reached"].any() and result.fragility.buffers.empty
    assert rows(result, "train", "delay_s") == [("1", 1200), ("2", 180)]


def test_a_named_delay_is_followed_and_leaves_the_replications_alone(railsim, folder, tmp_path):
    path = folder(toml=CALM, **CROSSING)
    code, out, _ = railsim("simulate", path, "--policy", "order", "--late", "1=300", "--out", "out")
    assert code == 0 and "1 leaving A 300 s late. It hits 1 train directly and spreads to 2 others" in out
    assert "delays others in 2 of 3 cases" in out
    assert list(pd.read_csv(tmp_path / "out/propagation.csv")["delay_s"]) == [300, 240, 180]
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["mean_arrival_delay_s"]["mean"], summary["fragility"]["passed_on_s"]) == (0, 2100)


def test_a_late_train_must_be_in_the_timetable(study):
    with pytest.raises(StudyError, match='Did you mean "1"'):
        replay(study(toml=CALM, **CROSSING), late_s={"11": 60})
