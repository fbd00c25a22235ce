"""The gradient as the mean under the whole train, against hand sums and a plain integration in small steps of time."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from capacity import runtime
from networks import Network, ProfileRow, Section, Station, Study, StudyError, TrainType, read_study
from networks.running.traction import GRAVITY_MS2
from tests.generators import randoms
from tests.helpers import ROOT

ORE = TrainType(
    "ore", length_m=800, mass_t=1000, force_kn=200, rotating_mass=1, davis_a=0, davis_b=0, davis_c=0, brake_ms2=0.5
)


def line(*sections, kind=ORE):
    """Each section is its length in km and its gradient."""
    names = [f"S{n}" for n in range(len(sections) + 1)]
    track = [
        Section(*ends, km, speed_kmh=72, profile=(ProfileRow(0, None, permille),))
        for ends, (km, permille) in zip(pairwise(names), sections, strict=True)
    ]
    return Study(Network(map(Station, names), track), (kind,))


def stepped(sections, kind):
    """Seconds and kWh from rest to rest, at up to 20 m/s. The train starts on level track."""
    ends_m = np.cumsum([0, *(km * 1000 for km, _ in sections)])
    heights_m = np.cumsum([0, *(km * permille for km, permille in sections)])
    mass_kg, step_s = kind.mass_t * 1000, 0.1
    at_m = speed_ms = time_s = work_j = 0.0
    while (left_m := ends_m[-1] - at_m) > speed_ms**2 / (2 * kind.brake_ms2):
        head_m, tail_m = np.interp([at_m, at_m - kind.length_m], ends_m, heights_m)
        weight_n = mass_kg * GRAVITY_MS2 * (head_m - tail_m) / kind.length_m
        effort_n = min(kind.force_kn * 1000, kind.power_kw * 1000 / max(speed_ms, 1))
        next_ms = min(speed_ms + (effort_n - weight_n) / mass_kg * step_s, 20)
        moved_m = (speed_ms + next_ms) / 2 * step_s
        work_j += max(mass_kg * (next_ms - speed_ms) / step_s + weight_n, 0) * moved_m
        at_m, speed_ms, time_s = at_m + moved_m, next_ms, time_s + step_s
    return time_s + left_m / speed_ms + speed_ms / (2 * kind.brake_ms2), work_j / 3.6e6


def test_a_long_train_gets_over_a_short_ramp():
    result = runtime(read_study(ROOT / "tests/faults/gradient-at-head/study"), origin="Alder", destination="Birch")
    assert result.runs["run_s"][0] == pytest.approx(416.9, abs=0.1)
    ruling = result.gradients.iloc[0]
    felt_permille = 25 * 150 / 700
    assert ruling["gradient_permille"] == pytest.approx(felt_permille)
    assert ruling["heaviest_start_t"] == pytest.approx(270_000 / (GRAVITY_MS2 * felt_permille), rel=0.005)


@given(rng=randoms)
@settings(max_examples=15)
def test_time_and_energy_across_section_ends(rng):
    hills = [(rng.choice([0.15, 0.6, 1.5]), rng.choice([0, 16, -12, 7])) for _ in range(4)]
    sections = [(0.3, 0), *hills, (1.5, 0)]
    kind = replace(ORE, power_kw=1500, length_m=rng.choice([800, 60, 300]))
    run = runtime(line(*sections, kind=kind), origin="S0", destination="S6").runs.iloc[0]
    run_s, energy_kwh = stepped(sections, kind)
    assert run["run_s"] == pytest.approx(run_s, abs=0.3)
    assert run["energy_kwh"] == pytest.approx(energy_kwh, rel=0.003)


def test_a_train_restarts_on_the_track_that_it_stands_on():
    """At the top of 25 ‰ it is still on the climb, wherever it came from. At the foot it is on the level."""
    study = line((3, 0), (0.8, 25), (3, 0))
    assert runtime(study, origin="S0", destination="S3").stops["note"].str.contains("S2").tolist() == [False, True]
    with pytest.raises(StudyError, match=r'could not start from a stop at "S2" towards "S3", on 25.0 ‰') as error:
        runtime(study, origin="S2", destination="S3")
    heaviest_t = int(re.search(r"would do is (\d+) t", str(error.value)).group(1))
    assert heaviest_t == math.floor(200 / (GRAVITY_MS2 * 0.025))


def test_the_ruling_gradient_of_a_long_climb_is_the_climb_itself():
    ruling = runtime(line((2, 0), (3, 10), (2, 0)), origin="S0", destination="S3").gradients.iloc[0]
    assert (ruling["gradient_permille"], ruling["km"], ruling["length_km"]) == pytest.approx((10, 2, 3))
