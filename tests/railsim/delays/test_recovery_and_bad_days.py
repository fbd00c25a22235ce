"""What a late train wins back, delays by place and direction, and days that go badly."""

from dataclasses import replace

import numpy as np
import pytest

from capacity.line.headroom.today import line_of
from networks import StudyError, read_study, write_study
from railsim import dispatch, replay
from railsim.delays.experiment import Experiment

STATIONS = "station,km,tracks,speed_kmh,min_dwell_s / A,0,2,60, / B,10,2,60,30 / C,20,2,60,"
# Each run has 100 s to spare. The stop of `up` has 60 s, and that of `down` 600 s.
TIMETABLE = """
    train,station,arrival,departure
    up,A,,8:00 / up,B,8:11:40,8:13:10 / up,C,8:24:50,
    down,C,,12:00 / down,B,12:11:40,12:22:10 / down,A,12:33:50,
"""
CERTAIN = "entry_probability = 0 / run_distribution = 'empirical' / run_samples_s = [10]"


def delays(study, text):
    return study(stations=STATIONS, timetable=TIMETABLE, toml=f"[delays] / {text}")


@pytest.mark.parametrize(
    ("text", "won_s"),
    [
        ("", (260, 800)),
        ("run_recovery = 0.25", (110, 650)),
        ("dwell_recovery = 0.5", (230, 740)),
        ("run_recovery = 0 / dwell_recovery = 0", (0, 480)),
        ("[delays.towards.C] / run_recovery = 0", (60, 800)),
        ("[delays.sections.'B to A'] / run_recovery = 0 / dwell_recovery = 0", (260, 580)),
    ],
)
def test_a_late_train_wins_back_its_share_of_the_spare_time(study, text, won_s):
    line = delays(study, text)
    late = dispatch(line, late_s={"up": 1000, "down": 1000}).trains
    assert tuple(1000 - a.arrivals_s[-1] + p.arrivals_s[-1] for a, p in zip(late, line.trains, strict=True)) == won_s
    assert dispatch(line).trains == line.trains


@pytest.mark.parametrize(
    ("text", "primary_s"),
    [
        ("[delays.towards.C] / run_probability = 1", [20, 0]),
        ("[delays.towards.B] / run_probability = 1", [10, 10]),
        ("[delays.sections.'C to B'] / run_probability = 1", [0, 10]),
        ("[delays.stations.B] / run_probability = 1 / [delays.sections.'A to B'] / run_probability = 0", [0, 10]),
    ],
)
def test_delays_by_place_and_direction(study, tmp_path, text, primary_s):
    saved = read_study(write_study(delays(study, f"{CERTAIN} / {text}"), tmp_path / "saved.xlsx"))
    assert replay(saved, replications=1).trains["primary_s"].tolist() == primary_s


def test_a_section_must_join_neighbours(study):
    with pytest.raises(StudyError, match='no section "A to C"'):
        delays(study, "[delays.sections.'A to C'] / run_probability = 1")


def test_on_a_bad_day_every_delay_is_longer(study):
    line = delays(study, f"{CERTAIN} / run_probability = 1 / bad_day_probability = 0.2 / bad_day_factor = 4")
    totals_s = Experiment(line, "first-come", seed=3).drawn(range(500)).sum(axis=1)
    assert set(totals_s) == {40, 160}
    assert np.mean(totals_s == 160) == pytest.approx(0.2, abs=0.01)


def test_each_hour_has_its_own_factor_and_a_direction_its_own_hours(study, tmp_path):
    """`up` runs after 8:00 and `down` after 12:00, each over two sections."""
    line_wide, own = [1] * 24, [1] * 24
    line_wide[8], line_wide[12], own[12] = 3, 7, 0.5
    text = (
        f"{CERTAIN} / run_probability = 1 / hourly_factors = {line_wide} / [delays.towards.A] / hourly_factors = {own}"
    )
    for name in ("saved", "saved.xlsx"):
        saved = read_study(write_study(delays(study, text), tmp_path / name))
        assert replay(saved, replications=1).trains["primary_s"].tolist() == [60, 10]
    assert "hourly_factors = [1.0, 1.0, " in (tmp_path / "saved/study.toml").read_text()


def test_hourly_factors_must_cover_the_day(study):
    with pytest.raises(StudyError, match="each of the 24 hours, not 2"):
        delays(study, "hourly_factors = [1, 2]")


def test_disruptions_come_by_running_time_and_a_bad_day_has_more_but_no_longer_ones(study):
    """Each of the four runs takes 700 s, so a rate of 0.36 an hour hits 1 - exp(-0.07) of them."""
    text = "entry_probability = 0 / disruptions_per_hour = 0.36 / disruption_mean_s = 600"
    for more, factor in (("", 1), (" / bad_day_probability = 1 / bad_day_factor = 3", 3)):
        drawn_s = Experiment(delays(study, text + more), "first-come", seed=3).drawn(range(10_000))
        assert np.count_nonzero(drawn_s) / 40_000 == pytest.approx(factor * (1 - np.exp(-0.07)), rel=0.06)
        assert drawn_s[drawn_s > 0].mean() == pytest.approx(600, rel=0.06)


def test_an_ordinary_day_has_everyday_delays_alone(study):
    extremes = f"disruptions_per_hour = 5 / hourly_factors = {[2] * 24}"
    text = f"{CERTAIN} / run_probability = 1 / bad_day_probability = 0.5 / {extremes} / [delays.towards.A] / {extremes}"
    assert replay(replace(line_of(line := delays(study, text)), trains=line.trains)).trains["primary_s"].tolist() == [
        20,
        20,
    ]
