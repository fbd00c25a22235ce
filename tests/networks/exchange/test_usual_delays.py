"""The delays that an import guesses, and the range in which their punctuality is quoted."""

import json

import pytest
from pytest import approx

from networks import import_observed
from networks.exchange.drafts.usual_delays import service_of, with_usual_delays
from railsim import replay
from railsim.delays.estimates import range_of_guess
from tests.networks.exchange.test_exchange import PUBLIC, real

STATIONS = "station,km,tracks,speed_kmh / A,0,2,60 / B,10,2,60 / C,20,2,60 / D,25,2,60"
TIMETABLE = "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10,8:12 / 1,C,8:22,8:22 / 1,D,8:30,"


def test_delays_go_by_the_hour_and_by_the_spare_time(study):
    """Half an hour has one stop, with the chance 1.3 / 2. Three runs have 180 s to spare, and lose 28 % of that."""
    line = study(stations=STATIONS, timetable=TIMETABLE)
    settings = with_usual_delays(line.settings, service_of(line))
    assert (settings.delays.dwell_probability, settings.delays.run_probability) == approx((0.65, 0.28), abs=0.001)
    assert settings.delays.profile == "regional" and settings.has_guessed_delays


def test_the_range_is_that_of_exponential_delays_twice_and_half_as_long():
    """With a mean of 100 s, e^-3 of trains are over 300 s late. With 200 s it is e^-1.5, and with 50 s e^-6."""
    assert range_of_guess(1 - 0.049787) == approx((1 - 0.22313, 1 - 0.002479), abs=1e-5)
    assert range_of_guess(1)[0] < 0.99


@pytest.mark.parametrize(
    ("toml", "is_guessed"),
    [("", True), ("[delays] / profile = 'freight'", True), ("[delays] / entry_mean_s = 120", False)],
)
def test_only_guessed_delays_give_a_range(study, railsim, tmp_path, toml, is_guessed):
    line = study(stations=STATIONS, timetable=TIMETABLE, toml=toml)
    _, out, _ = railsim("simulate", line.source, "--out", "out", "--jobs", 1)
    ends = json.loads((tmp_path / "out/summary.json").read_text())["punctuality_range"]
    assert (ends is not None) == is_guessed == ("Punctuality is a range" in " ".join(out.split()))
    if is_guessed:
        assert f"{100 * ends[0]:.0f} to {ends[1]:.0%} are at most 300 s late" in " ".join(out.split())


@real
@pytest.mark.parametrize(("corridor", "observed"), [("maynooth_sligo", 0.646), ("portarlington_athlone", 0.724)])
def test_the_range_holds_on_lines_that_did_not_set_the_guesses(corridor, observed):
    study = import_observed(PUBLIC / "irish_rail" / corridor / "first_days.csv").study
    low, high = replay(study, jobs=1).punctuality_range
    assert low < observed < high
