"""Headroom after an edit, from an earlier result."""

import pickle
from dataclasses import replace

import pytest

from capacity import practical_capacity
from capacity.line.headroom.grid import STEP, Outcome, least_passing
from capacity.line.what_if import scaling
from networks import RailsimError, check, read_study
from tests.capacity.line.by_hand import NO_DELAYS, TWO_SPEEDS

EDITS = {
    "nothing": lambda study: study,
    "faster": lambda study: scaling.faster(study, 1.25),
    "more separation": lambda study: scaling.spaced(study, 2),
    "more delay": lambda study: scaling.more_delayed(study, 6),
    "half the trains": lambda study: replace(study, requests=study.requests[::2]),
}


@pytest.fixture(scope="module", params=[0.6, 1], ids=["limited by occupancy", "with no reserve"])
def earlier(request):
    study = read_study("starter", {"quality.max_occupancy": request.param})
    return study, practical_capacity(study, jobs=1)


@pytest.mark.parametrize("edit", EDITS)
def test_it_gives_the_figure_of_a_cold_start(earlier, edit):
    study, result = earlier
    edited = EDITS[edit](study)
    warm = practical_capacity(edited, start=result, jobs=1)
    cold = practical_capacity(edited, jobs=1)
    assert warm.headroom.growth == pytest.approx(cold.headroom.growth, rel=STEP - 1)
    assert check(warm.headroom.proof).conflicts.empty
    if warm.headroom.limited_by == result.headroom.limited_by == "occupancy":
        assert set(warm.points["cycle_s"]) == {warm.headroom.cycle_s}


def test_each_limit_is_there_when_it_is_read_even_in_another_process(study):
    """The values are those worked by hand in docs/headroom.md."""
    line = study(**TWO_SPEEDS | {"toml": NO_DELAYS + " / max_slowing = 0"})
    before = practical_capacity(scaling.spaced(line, 2), jobs=1)
    headroom = pickle.loads(pickle.dumps(practical_capacity(line, start=before, jobs=1))).headroom
    assert (headroom.cycle_s, headroom.growth_by_track) == (1280, 3.75)
    assert headroom.limits.set_index("limit")["growth"]["occupancy"] == headroom.growth


def test_only_an_earlier_result_will_do_as_a_start(earlier):
    study, result = earlier
    with pytest.raises(RailsimError, match=r"start is of the type Headroom\. Give what practical_capacity returned"):
        practical_capacity(study, start=result.headroom)


@pytest.mark.parametrize("expected", [0, 28, 30, 33, 500])
def test_the_search_ends_at_the_same_value_wherever_it_begins(expected):
    tried = []

    def test(value, tries):
        tried.append(value)
        return Outcome.PASSES if value >= 30 and value != 31 else Outcome.FAILS

    assert least_passing(range(100), test, tries=4, expected=expected) == 30
    assert tried[0] == min(expected, 99)
