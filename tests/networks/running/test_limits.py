"""Speed limits against known running times, and limits for one type of train. 10 km at 100 km/h take 360 s."""

from dataclasses import replace

import pytest

from capacity import formulas, runtime
from capacity.line.what_if import scaling
from networks import StudyError, TrainType, read_study, write_study
from networks.model.provenance import as_mapped
from tests import helpers
from tests.helpers import ROOT

FAULTS = ROOT / "tests/faults"
LINE = "station,km,tracks,speed_kmh / A,0,2,100 / B,10,2,"
TIMES = "from,to,run_s / A,B,450 / B,A,450"
ASSUMED = 'assumed = ["run_times"]'
TYPES = "type,max_speed_kmh / railcar,120 / freight,60"


def run_s(study, name=None, way="AB"):
    return runtime(study, type=name, origin=way[0], destination=way[1]).runs["run_s"][0]


def scenario(folder, base=None, toml=ASSUMED, **tables):
    helpers.write_study(folder / "base", toml, **({"stations": LINE, "run_times": TIMES} | (base or {})))
    return read_study(helpers.write_study(folder / "changed", 'base = "../base"', **tables))


def test_a_known_time_gives_way_to_a_lower_limit_with_a_warning():
    base, slow = (read_study(FAULTS / "speed-limit-ignored" / name) for name in ("base", "slow"))
    assert [int(formulas(study).critical.theoretical) for study in (base, slow)] == [169, 68]
    assert not base.warnings
    (warning,) = slow.warnings
    assert "Alder – Birch (it takes at least 1,200 s, not 420)" in str(warning)


def test_a_time_for_all_types_gives_way_only_for_one_that_is_too_slow(tmp_path):
    study = read_study(helpers.write_study(tmp_path / "s", stations=LINE, run_times=TIMES, train_types=TYPES))
    assert (run_s(study, "railcar"), run_s(study, "freight")) == pytest.approx((450, 600))
    assert '"freight" needs at least 600 s' in str(study.warnings[0])


def test_a_type_with_a_time_of_its_own_does_not_hide_a_like_one_without(tmp_path):
    types = "type,max_speed_kmh / coal,60 / ore,60"
    times = "from,to,type,run_s / A,B,,450 / B,A,,450 / A,B,coal,700 / B,A,coal,700"
    study = read_study(helpers.write_study(tmp_path / "s", stations=LINE, run_times=times, train_types=types))
    assert '"ore" needs at least 600 s, not 450' in str(study.warnings[0])


def test_a_limit_that_is_assumed_or_mapped_does_not_overrule_a_time(tmp_path):
    study = read_study(helpers.write_study(tmp_path / "s", stations=LINE, run_times="from,to,run_s / A,B,300"))
    assumed = study.network.changed(sections=[replace(study.network.sections[0], assumed=("speed_kmh",))])
    mapped = replace(study, network=as_mapped(study.network))
    assert [run_s(own) for own in (study, replace(study, network=assumed), mapped)] == pytest.approx([360, 300, 300])
    assert run_s(scaling.faster(mapped, 1.25)) == pytest.approx(240)


@pytest.mark.parametrize(("kmh", "expected_s"), [(120, 375), (90, 450), (60, 600)])
def test_an_assumed_time_follows_a_scenarios_limit(tmp_path, kmh, expected_s):
    study = scenario(tmp_path, sections=f"from,to,speed_kmh / A,B,{kmh}")
    assert run_s(study) == run_s(study, way="BA") == pytest.approx(expected_s)
    assert f"A – B ({expected_s - 450:+} s)" in str(study.warnings[0])


def test_a_short_restriction_slows_an_assumed_time_that_is_still_possible(tmp_path):
    """500 m at 10 m/s, not at 22.2, and the time lost in braking and regaining speed at 0.6 m/s²."""
    study = scenario(tmp_path, profile="from,to,km,speed_kmh / A,B,4,36 / A,B,4.5,")
    usual_ms = 10_000 / 450
    assert run_s(study) == pytest.approx(450 + 50 - 22.5 + (usual_ms - 10) ** 2 / (0.6 * usual_ms), abs=0.1)


def test_where_the_base_has_no_limit_its_times_imply_one(tmp_path):
    """From rest to rest at 0.6 m/s², 10 km take 400 + 42 s at 25 m/s, and 278 + 60 s at 36 m/s."""
    base = {
        "stations": "station,km,tracks / A,0,2 / B,10,2",
        "run_times": "from,to,run_s / A,B,441.67",
        "timetable": "train,station,arrival,departure / T,A,,8:00 / T,B,8:08,",
    }
    study = scenario(tmp_path, base, sections="from,to,speed_kmh / A,B,129.6")
    assert run_s(study) == pytest.approx(337.8, abs=0.1)
    assert "suggest 90 km/h" in str(study.warnings[0])


def test_a_raised_limit_does_not_take_a_type_past_its_top_speed(tmp_path):
    base = {"train_types": "type,max_speed_kmh / railcar,160 / freight,100"}
    study = scenario(tmp_path, base, sections="from,to,speed_kmh / A,B,150")
    assert (run_s(study, "railcar"), run_s(study, "freight")) == pytest.approx((300, 450))


def test_a_scenario_on_a_scenario_keeps_what_was_moved_and_a_restated_time_is_not_moved(tmp_path):
    scenario(tmp_path, sections="from,to,speed_kmh / A,B,120")
    tables = {"sections": "from,to,speed_kmh / A,B,150", "run_times": "from,to,run_s / B,A,400"}
    study = read_study(helpers.write_study(tmp_path / "more", 'base = "../changed"', **tables))
    assert (run_s(study), run_s(study, way="BA")) == pytest.approx((300, 400))


def test_a_stated_time_stays_under_a_higher_limit_and_that_is_said(tmp_path):
    study = scenario(tmp_path, toml=None, sections="from,to,speed_kmh / A,B,120")
    assert run_s(study) == pytest.approx(450)
    assert "known times stay as they are on A – B" in str(study.warnings[0])


def test_a_sections_limit_that_its_profile_hides_is_named(tmp_path):
    study = scenario(tmp_path, {"profile": "from,to,km,speed_kmh / A,B,0,90"}, sections="from,to,speed_kmh / A,B,30")
    assert "profile has limits of its own: A – B" in str(study.warnings[0])


def test_shortening_known_times_never_makes_a_train_slower(tmp_path):
    """Past its top speed the time would give way to a computed one, with 56 s for the start and the stop."""
    kind = TrainType("t", max_speed_kmh=100, accel_ms2=0.5, brake_ms2=0.5)
    study = read_study(helpers.write_study(tmp_path / "s", stations=LINE, run_times="from,to,run_s / A,B,380"))
    study = replace(study, types=(kind,))
    assert run_s(scaling.with_shorter_times(study, study, 0.9)) == pytest.approx(360)


def test_a_limit_for_one_type_holds_both_ways_and_is_saved(tmp_path):
    read = read_study(FAULTS / "limit-by-train-type/study")
    study = read_study(write_study(read, tmp_path / "copy"))
    assert runtime(study).runs["run_s"].tolist() == pytest.approx([360, 360, 468, 468])
    plain = study.network.changed(sections=[replace(study.network.sections[0], type_limits=())])
    assert read.digest == study.digest != replace(study, network=plain).digest
    assert not study.warnings


def test_the_lowest_of_the_types_limit_and_the_lines_applies(tmp_path):
    """Freight: 2 km at 60, 2 at 30, 2 at 20 and 4 at 30. Its rows are measured from the other end."""
    profile = "from,to,km,speed_kmh,type / A,B,4,20, / A,B,6,, / B,A,0,30,Freight / B,A,8,,freight"
    study = read_study(helpers.write_study(tmp_path / "s", stations=LINE, train_types=TYPES, profile=profile))
    assert (run_s(study, "freight"), run_s(study, "railcar")) == pytest.approx((120 + 240 + 360 + 480, 288 + 360))
    assert run_s(scaling.faster(scaling.longer(study, 3), 2), "freight") == pytest.approx(1200 * 3 / 2)


@pytest.mark.parametrize(
    ("row", "message"), [("4,40,,frieght", 'Did you mean "freight"'), ("4,40,5,freight", "same for every train")]
)
def test_a_bad_row_for_a_type_is_explained(tmp_path, row, message):
    profile = f"from,to,km,speed_kmh,gradient_permille,type / A,B,{row}"
    with pytest.raises(StudyError, match=message):
        read_study(helpers.write_study(tmp_path / "s", stations=LINE, train_types=TYPES, profile=profile))
