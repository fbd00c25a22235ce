"""railtoolkit's YAML: a made-up train by hand, and the running times that TrainRuns.jl publishes."""

from dataclasses import replace

import pandas as pd
import pytest

from capacity import runtime
from networks import ProfileRow, StudyError, TractionPoint, check, import_railtoolkit, read_study, write_study
from networks.running.curves import fastest
from networks.running.segments import segments_of, with_tail
from networks.running.traction import Traction
from reports.pages import report_of
from tests.networks.exchange.test_exchange import PUBLIC

FILES = PUBLIC / "railtoolkit"
real = pytest.mark.skipif(not FILES.is_dir(), reason="railtoolkit's files are not part of the project")

TRAIN = """%YAML 1.2
---
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains: [{id: ore, formation: [loco, no, no]}]
vehicles:
  - {id: loco, vehicle_type: traction unit, length: 20, mass: 1e2, speed_limit: 070, base_resistance: 2,
     air_resistance: 10, tractive_effort: [[0, 2e5], [50, 1e5]]}
  - {id: no, vehicle_type: freight, length: 15, mass: 25, load_limit: 75, base_resistance: 1, air_resistance: 5}
"""
PATH = """schema: https://railtoolkit.org/schema/running-path.json
schema_version: "2022.05"
paths: [{name: Hill, characteristic_sections: [[1e3, 80, 0], [3000, 60, 5], [6000, 60, 0]]}]
"""


def imported(folder, old="", new=""):
    (folder / "train.yaml").write_text(TRAIN.replace(old, new), encoding="utf-8")
    (folder / "path.yaml").write_text(PATH.replace(old, new), encoding="utf-8")
    return import_railtoolkit(folder / "train.yaml", folder / "path.yaml")


def test_a_made_up_train_by_hand(tmp_path):
    study = read_study(write_study(imported(tmp_path).study, tmp_path / "study"))
    (kind,) = study.types
    assert (kind.name, kind.mass_t, kind.length_m, kind.max_speed_kmh, kind.brake_ms2) == ("ore", 300, 50, 70, 0.225)
    assert kind.rotating_mass == pytest.approx((100 * 1.09 + 50 * 1.06) / 150)
    assert kind.traction == (TractionPoint(0, 200), TractionPoint(50, 100))
    for kmh in (0, 36, 72):
        by_hand_n = 9.80665 * (100 * (2 + 10 * ((kmh + 15) / 100) ** 2) + 200 * (1 + 5 * (kmh / 100) ** 2))
        assert kind.davis_a + kind.davis_b * kmh / 3.6 + kind.davis_c * (kmh / 3.6) ** 2 == pytest.approx(by_hand_n)
    section = study.network.section("Start", "End")
    assert (section.length_km, section.profile) == (5, (ProfileRow(0, 80, 0), ProfileRow(2, 60, 5)))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2022.05", "2024.07", "schema_version.*2022.05"),
        ("rolling-stock", "running-path", "--path"),
        ("[loco, no", "[locco, no", 'Did you mean "loco"'),
        ("[loco, no", "[no", "no traction unit"),
        ("mass: 25", "mass: heavy", "vehicles 2, mass.*not a number"),
        ("mass: 25,", "", "vehicles 2, mass.*missing"),
        ("3000", "500", "rising position"),
        ("trains: [", "trains: [[", "not plain YAML"),
        (TRAIN, "", "has no keys"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, old, new, message):
    with pytest.raises(StudyError, match=message):
        imported(tmp_path, old, new)


def at_the_head_s(study, kind):
    """TrainRuns.jl puts the whole mass at the head, and waits for the tail only at a speed limit."""
    (segments,) = with_tail([segments_of(study.network, kind, "Start", "End")], kind.length_m)
    return fastest(Traction(kind), segments, 0, 0).total_s


@real
@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
def test_the_published_times(tmp_path, path):
    table = {
        "freight": (920, 204.72, 1.04455, 80, 0.225, 13435.11, 84.7295, 51.80359),
        "local": (88, 41.70, 1.08, 120, 0.4253, 1703.41, 28.0878, 3.37054),
        "longdistance": (443, 153.37, 1.06743, 160, 0.375, 9505.54, 282.3983, 23.04370),
    }
    result = import_railtoolkit([FILES / "trains" / f"{name}.yaml" for name in table], FILES / "paths" / f"{path}.yaml")
    study = read_study(write_study(result.study, tmp_path / "study"))
    expected = pd.read_csv(FILES / "expected_times.csv", index_col=["train", "path"])
    for name, kind in zip(table, study.types, strict=True):
        body = (kind.mass_t, kind.length_m, kind.rotating_mass, kind.max_speed_kmh, kind.brake_ms2)
        assert (*body, kind.davis_a, kind.davis_b, kind.davis_c) == pytest.approx(table[name], rel=1e-5)
        run_s = study.running.legs(kind, ("Start", "End"))[0].timing(True, True).exact_s
        assert run_s == pytest.approx(expected.published_s[name, path], rel=0.0075)
        assert at_the_head_s(study, kind) == pytest.approx(expected.converged_s[name, path], rel=0.001, abs=1)


def test_the_running_times_have_a_plain_title_and_no_caution_about_tracks(tmp_path):
    study = imported(tmp_path).study
    assert study.name == "Running path path, 5.0 km"
    assert '"Hill"' in study.settings.notes
    assert report_of(check(study)).caution == "tracks or signalling"
    assert not report_of(runtime(study)).caution
    guessed = replace(study.network.sections[0], assumed=("speed_kmh",))
    assert "speeds" in report_of(runtime(replace(study, network=study.network.changed(sections=[guessed])))).caution
