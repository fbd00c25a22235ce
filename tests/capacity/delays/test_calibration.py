"""Calibration finds the primary delays that made its records, and validation tells a right study from a wrong one."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from capacity import calibrate, validate
from capacity.delays.parameters import with_delays
from networks import StudyError, check, import_observed, read_study
from railsim import replay
from tests.capacity.delays.made_up import line, write_records
from tests.networks.exchange.test_exchange import PUBLIC, real

TRUTH = {
    "entry_probability": 0.5,
    "entry_mean_s": 180,
    "dwell_probability": 0.3,
    "dwell_mean_s": 60,
    "run_probability": 0.2,
    "run_mean_s": 90,
    "run_recovery": 0.5,
}


@pytest.fixture
def bare(tmp_path):
    return line(tmp_path / "line")


def test_primary_delays_are_recovered_from_records_rounded_to_the_minute(bare, railsim, tmp_path, browser):
    records = write_records(with_delays(bare, TRUTH), tmp_path / "seen.csv", days=100)
    code, out, _ = railsim("calibrate", records, "--study", "line", "--out", "fit", "--json")
    assert code == 0
    fitted = read_study("fit/study").settings.delays
    for kind in ("entry", "dwell", "run"):
        expected_s = TRUTH[f"{kind}_probability"] * TRUTH[f"{kind}_mean_s"]
        assert getattr(fitted, f"{kind}_probability") * getattr(fitted, f"{kind}_mean_s") == approx(
            expected_s, rel=0.15
        )
    assert (fitted.run_recovery, fitted.dwell_recovery) == approx((0.5, 1), abs=0.1)
    assert not fitted.bad_day_probability and not fitted.sections
    true_share = replay(with_delays(bare, TRUTH), replications=500).knock_on_share.mean
    assert json.loads(out)["knock_on_share"]["mean"] == approx(true_share, abs=0.03)
    # The records alone count every wait for a crossing as a delay at the stop.
    alone = calibrate(records).settings
    assert alone["dwell_probability"] * alone["dwell_mean_s"] > 1.15 * 0.3 * 60
    assert "Knock-on from other trains" in browser(tmp_path / "fit/report.html").inner_text(".verdict")


def test_bad_days_and_a_bad_place_are_found(bare, tmp_path):
    slow = {"sections": {"D to E": {"run_mean_s": 450}}, "bad_day_probability": 0.1, "bad_day_factor": 5}
    records = write_records(with_delays(bare, TRUTH | slow), tmp_path / "seen.csv", days=60)
    settings = calibrate(records, distribution="exponential", study=bare).study.settings
    assert settings.quality.max_occupancy == 1
    assert "measured delays replace" in settings.notes
    fitted = settings.delays
    assert (fitted.bad_day_probability, fitted.bad_day_factor) == approx((0.1, 5), rel=0.35)
    assert fitted.sections["D to E"].run_mean_s == approx(5 * fitted.run_mean_s, rel=0.25)


def test_a_rush_hour_a_place_that_wins_nothing_back_and_disruptions_are_found(bare, tmp_path):
    factors = [3 if hour == 8 else 1 for hour in range(24)]
    more = {
        "towards": {"E": {"hourly_factors": factors}},
        "sections": {"B to C": {"run_recovery": 0}},
        "run_recovery": 0.9,
        "disruptions_per_hour": 0.1,
        "disruption_mean_s": 1200,
    }
    records = write_records(with_delays(bare, TRUTH | more), tmp_path / "seen.csv", days=100)
    result = calibrate(records, distribution="exponential", study=bare)
    fitted = result.study.settings.delays
    up, down = (np.array(fitted.towards[end].hourly_factors[6:14]) for end in "EA")
    assert up[2] / np.median(up) == approx(3, rel=0.3) and down.max() < 1.5 * np.median(down)
    assert fitted.sections["B to C"].run_recovery < 0.25 and fitted.run_recovery > 0.7
    assert fitted.disruptions_per_hour * fitted.disruption_mean_s == approx(120, rel=0.35)
    assert result.validation.station_error_s < 15


@pytest.mark.parametrize(
    ("shown", "resolution_s"),
    [(lambda s: s, 1), (lambda s: s // 60 * 60, 60), (lambda s: s // 60 * 60 + 30, 60), (lambda s: s // 30 * 30, 30)],
)
def test_the_study_that_made_the_records_agrees_with_them_on_any_clock(bare, tmp_path, shown, resolution_s):
    study = with_delays(bare, TRUTH)
    result = validate(study, write_records(study, tmp_path / "seen.csv", 40, shown), replications=40, seed=7)
    assert result.resolution_s == resolution_s
    # With the records' own seed, the simulated days are the recorded ones.
    assert result.measures["simulated"].tolist() == approx(result.measures["observed"].tolist())
    assert result.replay_gain_s.low > 0


def test_a_train_due_on_the_half_minute_may_show_as_on_time(study, tmp_path):
    """As in Britain: plans have half minutes, the clock has none, and some trains really are early."""
    timetable = "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10:30,"
    line = study(stations="station,km,speed_kmh / A,0,60 / B,10,60", timetable=timetable)
    rows = [f"{day},1,A,dep,8:00,8:00\n{day},1,B,arr,8:10:30,8:{minute}\n" for day, minute in enumerate(("09", 10, 10))]
    (tmp_path / "seen.csv").write_text("day,train,station,event,planned,actual\n" + "".join(rows))
    assert validate(with_delays(line, {"entry_probability": 0}), tmp_path / "seen.csv").station_error_s == 0


def test_a_rosy_study_is_called_so(bare, railsim, tmp_path, browser):
    records = write_records(with_delays(bare, TRUTH), tmp_path / "seen.csv", days=20)
    code, out, _ = railsim("validate", "line", records, "--out", "out", "--replications", 200)
    assert code == 0 and "The forecast is too rosy" in out
    assert browser(tmp_path / "out/report.html").locator(".chart").count() == 4


def test_intervals_take_a_day_as_the_sample_and_replays_start_from_its_entries(study, tmp_path):
    """Each day's two trains are alike, so there are three observations and not six: 300 ± 4.303 × 60 / √3."""
    timetable = "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:11, / 2,A,,9:00 / 2,B,9:11,"
    one_minute_spare = study(stations="station,km,speed_kmh / A,0,60 / B,10,60", timetable=timetable)
    rows = [
        (day, train, station, event, f"{hour}:{minute:02d}:00", f"{hour}:{minute + late + gained:02d}:00")
        for day, late in enumerate((5, 6, 7))
        for train, hour in ((1, 8), (2, 9))
        for station, event, minute, gained in (("A", "dep", 0, 0), ("B", "arr", 11, -1))
    ]
    columns = ["day", "train", "station", "event", "planned", "actual"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "seen.csv", index=False)
    result = validate(one_minute_spare, tmp_path / "seen.csv", replications=10)
    mean = result.measures.set_index("measure").loc["mean_delay_s"]
    assert (mean["observed"], mean["observed_high"]) == approx((300, 300 + 4.303 * 60 / np.sqrt(3)), abs=0.1)
    assert (result.replay_error_s.mean, result.plain_error_s.mean) == (0, 60)


def test_records_of_another_line_get_an_error_that_shows_both_names(bare, tmp_path):
    (tmp_path / "seen.csv").write_text("train,station,event,planned,actual\n77,Z,dep,8:00,8:01\n")
    with pytest.raises(StudyError, match=r"has trains 77 at Z, but the study has up6, .* Use the same names"):
        validate(bare, tmp_path / "seen.csv")


def test_records_alone_give_a_first_study(bare, tmp_path):
    records = write_records(with_delays(bare, TRUTH), tmp_path / "seen.csv", days=10, shown=lambda time_s: time_s)
    with records.open("a") as file:
        file.write("special,A,departure,20:00,3,20:00\nspecial,B,arrival,20:08,3,20:08\n")
    imported = import_observed(records)
    study = imported.study
    assert {train.name: train.times_s for train in study.trains} == {t.name: t.times_s for t in bare.trains}
    assert imported.left_out.values.tolist() == [["special", "it ran on only 1 of the 10 days"]]
    assert all(section.is_single for section in study.network.sections) and check(study).conflicts.empty
    assert "delays.run_recovery" in study.settings.assumed


@real
@pytest.mark.parametrize("corridor", ["maynooth_sligo", "portarlington_athlone"])
def test_real_corridors(corridor):
    folder = PUBLIC / "irish_rail" / corridor
    result = calibrate(folder / "first_days.csv", study=read_study(folder / "study"))
    observed, simulated = result.validation.measures[["observed", "simulated"]].to_numpy().T
    assert simulated[:2] == approx(observed[:2], abs=0.03)
    assert simulated[2] == approx(observed[2], rel=0.15)
    assert result.validation.station_error_s <= 25
    if (folder / "later_days.csv").exists():
        later = validate(result.study, folder / "later_days.csv")
        assert later.measures["agrees"].all() and later.replay_gain_s.mean > 0
