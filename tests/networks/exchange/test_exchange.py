"""Imports and exports on small made-up files, and on real feeds where those are at hand."""

import os
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings

from capacity import calibrate
from networks import (
    StudyError,
    check,
    examples,
    export_grid,
    export_gtfs,
    import_grid,
    import_gtfs,
    import_railml,
    read_study,
    write_study,
)
from networks.clock import clock
from railsim import replay
from tests import generators
from tests.generators import randoms
from tests.helpers import ROOT, at

PUBLIC = Path(os.environ.get("RAILSIM_PUBLIC_FILES", ROOT.parent / "shared" / "public"))
real = pytest.mark.skipif(not PUBLIC.is_dir(), reason="the operators' files are not part of the project")

# A, B, C and D lie 0.09° (10 km) apart on a meridian, and X off to the east of B.
FEED = {
    "agency": "agency_name / Rails",
    "routes": "route_id,route_short_name,route_type / r, Local ,109 / e,Express,2 / b,Bus,3",
    "calendar_dates": "service_id,date,exception_type / wk,20260310,1",
    "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station / A,A,40,0, / A1,A platform 1,40,0,A / B,B,40.09,0, / "
    "C,C,40.18,0, / D,D,40.27,0, / X,X,40.09,0.2,",
    "trips": "route_id,service_id,trip_id,block_id / r,wk,up,v / r,wk,down,v / e,wk,fast, / b,wk,bus, / r,wk,stub, / "
    "r,wk,branch,",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence / up,23:50:00,23:50:00,A1,1 / up,,,B,2 / "
    "up,24:20:00,24:20:00,D,10 / up,24:10:00,24:11:00,C,3"
    " / down,24:30:00,24:30:00,D,1 / down,25:00:00,25:00:00,A,2 / fast,0:00:00,0:00:00,A,1 / fast,0:18:00,0:18:00,D,2"
    " / bus,9:00:00,9:00:00,A,1 / bus,9:30:00,9:30:00,X,2 / stub,9:00:00,9:00:00,A,1 / branch,9:00:00,9:00:00,B,1 "
    "/ branch,9:15:00,9:15:00,X,2",
    "frequencies": "trip_id,start_time,end_time,headway_secs / fast,6:00:00,7:00:00,1800",
}


@pytest.fixture
def feed(tmp_path):
    def write(**changes):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
            for name, text in (FEED | changes).items():
                archive.writestr(f"gtfs/{name}.txt", "\ufeff" + text.replace(" / ", "\r\n"))
        return tmp_path / "feed.zip"

    return write


def sections(study):
    return {"".join(sorted((section.start, section.end))): section for section in study.network.sections}


def one_route(*trips):
    """Trips given as "A 8:00 B 8:10"."""
    calls = [
        (n, *call) for n, trip in enumerate(trips) for call in zip(trip.split()[::2], trip.split()[1::2], strict=True)
    ]
    return {
        "trips": "route_id,service_id,trip_id / " + " / ".join(f"r,wk,{n}" for n in range(len(trips))),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence / "
        + " / ".join(f"{n},{time}:00,{time}:00,{stop},{k}" for k, (n, stop, time) in enumerate(calls)),
    }


def test_a_feed_becomes_one_track_graph(feed):
    imported = import_gtfs(feed(), "2026-03-10")
    study, trains = imported.study, {train.name: train for train in imported.study.trains}
    assert sorted(sections(study)) == ["AB", "BC", "BX", "CD"]
    assert sections(study)["AB"].length_km == pytest.approx(10, abs=0.02)
    assert list(trains) == ["fast 06:00", "fast 06:30", "branch", "up", "down"]
    assert trains["fast 06:30"].arrivals_s == tuple(map(at, ["6:30", "6:36", "6:42", "6:48"]))
    assert (trains["up"].arrivals_s[1], trains["up"].calls, trains["up"].vehicle) == (at("24:00"), ("B",), "v")
    assert imported.left_out.to_numpy().tolist() == [["stub", "it has only one stop"]]
    assert check(study).conflicts.empty


def test_skip_stop_services_and_a_circle(feed):
    assert sorted(
        sections(import_gtfs(feed(**one_route("A 8:00 B 8:10 D 8:25", "A 9:00 C 9:15 D 9:25")), "2026-03-10").study)
    ) == ["AB", "BC", "CD"]
    assert sorted(sections(import_gtfs(feed(**one_route("A 8:00 B 8:10 X 8:25 A 8:40")), "2026-03-10").study)) == [
        "AB",
        "AX",
        "BX",
    ]


def test_single_track_gets_a_loop_where_trains_meet(feed):
    study = import_gtfs(
        feed(**one_route("A 8:00 B 8:10 C 8:20 D 8:30", "D 8:10 C 8:20 B 8:30 A 8:40")), "2026-03-10", tracks=1
    ).study
    assert [study.network.tracks(name) for name in "ABCD"] == [1, 1, 2, 1]
    assert check(study).conflicts.empty


def test_one_printed_time_can_hide_a_wait_for_a_crossing_or_an_overtake(feed):
    crossing = import_gtfs(
        feed(**one_route("A 6:00 B 6:10 C 6:20", "C 6:01 B 6:11 A 6:21")), "2026-03-10", tracks=1
    ).study
    overtake = import_gtfs(feed(**one_route("A 6:00 B 6:10 C 6:20 D 6:30", "A 6:07 D 6:22")), "2026-03-10").study
    assert (crossing.network.tracks("B"), {section.tracks for section in crossing.network.sections}) == (2, {1})
    assert (overtake.network.tracks("C"), overtake.trains[0].departures_s[2]) == (3, at("6:20"))
    assert (len(check(crossing).conflicts), len(check(overtake).conflicts)) == (0, 0)


def test_a_grid_with_a_branch_and_a_second_block(tmp_path):
    rows = (
        "Station,mile,1,2 / Days,,M-F,M-F / A,0,6:00,7:00 / B,5,6:10,7:10 / C,10,6:20,< / D,,,7:22 / "
        "Station,mile,3 / A,0,9:00 / B,5,9:10"
    )
    (tmp_path / "up.csv").write_text(rows.replace(" / ", "\n"))
    study = import_grid(tmp_path / "up.csv").study
    assert (["".join(train.stations) for train in study.trains], sections(study)["AB"].length_km) == (
        ["ABC", "ABD", "AB"],
        8.047,
    )


def test_railml_operating_days(tmp_path):
    period = '<operatingDay operatingCode="1111100"/><specialService type="exclude" singleDate="2026-03-10"/>'
    periods = f'<operatingPeriods><operatingPeriod id="w">{period}</operatingPeriod></operatingPeriods><trainParts>'
    text = (
        RAILML.format("2.2")
        .replace("<trainParts>", periods)
        .replace("<ocpsTT>", '<operatingPeriodRef ref="w"/><ocpsTT>')
    )
    (tmp_path / "t.xml").write_text(text)
    assert len(import_railml(tmp_path / "t.xml", "2026-03-11").study.trains) == 1
    for date in ("2026-03-10", "2026-03-14"):
        with pytest.raises(StudyError, match=f"no train on {date}"):
            import_railml(tmp_path / "t.xml", date)


def test_observations_across_midnight_in_any_order(tmp_path):
    rows = [
        "train,station,planned_arrival,actual_arrival,planned_departure,actual_departure",
        "1,C,00:10,00:15,,",
        "1,A,,,23:50,23:50",
    ]
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    result = calibrate(tmp_path / "seen.csv")
    assert (result.settings["entry_probability"], result.settings["run_mean_s"]) == (0, 300)
    assert "whole number of minutes" in str(result.warnings[-1])


@pytest.mark.parametrize("per_km", [1, 1000, 1 / 1.609344])
def test_shape_distances_in_any_unit(feed, per_km):
    tables = one_route("A 8:00 B 8:10")
    tables["stop_times"] = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled / 0,8:00:00,8:00:00,A,1,0 / "
        f"0,8:10:00,8:10:00,B,2,{12 * per_km}"
    )
    assert sections(import_gtfs(feed(**tables), "2026-03-10").study)["AB"].length_km == 12


def test_a_wrong_date_or_route_lists_what_the_feed_has(feed):
    with pytest.raises(StudyError, match="nearest dates are 2026-03-10"):
        import_gtfs(feed(), "2026-03-11")
    with pytest.raises(StudyError, match=r"e \(Express\)"):
        import_gtfs(feed(), "2026-03-10", ["Night"])
    assert len(import_gtfs(feed(), "2026-03-10", ["express"]).study.trains) == 2


def test_guesses_are_marked_in_the_study_and_its_reports(railsim, feed, tmp_path):
    assert " left out" in railsim("import", "gtfs", feed(), "--date", "2026-03-10", "--out", "line")[1]
    assert "<td>stub</td><td>it has only one stop" in (tmp_path / "line/report.html").read_text(encoding="utf-8")
    assert "tracks" in pd.read_csv(tmp_path / "line/sections.csv")["assumed"][0]
    railsim("check", "line", "--out", "out")
    assert "nobody has confirmed them" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_planners_grid(tmp_path):
    (tmp_path / "up.csv").write_text(
        "Winter "
        "timetable\nStation;km;;1;3;5\nA;0;dep;22:00;23:50;0:20\n"
        "B;7,5;arr;22:10;|;0:30\n;;dep;22:12;|;\nC;20;arr;22:25;0:10;\n"
    )
    (tmp_path / "down.csv").write_text(",2\nA,9:30\nB,9:15\nC,9:00\n")
    study = import_grid([tmp_path / "up.csv", tmp_path / "down.csv"]).study
    assert {train.name: ("".join(train.stations), *map(clock, train.times_s[1:-1])) for train in study.trains} == {
        "2": ("CBA", "09:00:00", "09:15:00", "09:15:00", "09:30:00"),
        "1": ("ABC", "22:00:00", "22:10:00", "22:12:00", "22:25:00"),
        "3": ("ABC", "23:50:00", "23:57:30", "23:57:30", "24:10:00"),
        "5": ("AB", "24:20:00", "24:30:00"),
    }
    (tmp_path / "down.csv").write_text(",2\nA,9:30\nB,9.15\nC,9:00\n")
    with pytest.raises(StudyError, match=r'down\.csv, row 3, "2"'):
        import_grid(tmp_path / "down.csv")


RAILML = """<railml version="{}" xmlns="http://www.railml.org/schemas/2013">
<infrastructure>
<tracks>
<track id="t">
<trackTopology>
<crossSections>
<crossSection ocpRef="a" pos="0"/>
<crossSection ocpRef="b" pos="4500"/>
</crossSections>
</trackTopology>
</track>
</tracks>
<operationControlPoints>
<ocp id="a" name="A"/>
<ocp id="b" name="B"/>
<ocp id="c" name="C"/>
</operationControlPoints>
</infrastructure>
<timetable>
<trainParts>
<trainPart id="p" trainNumber="7">
<ocpsTT>
<ocpTT ocpRef="a">
<times scope="scheduled" departure="23:55:00"/></ocpTT>
<ocpTT ocpRef="b" ocpType="pass">
<times scope="scheduled" departure="00:01:00" departureDay="1"/>
<sectionTT distance="8000"/></ocpTT>
<ocpTT ocpRef="c">
<times scope="scheduled" arrival="00:09:00" arrivalDay="1"/></ocpTT>
</ocpsTT>
</trainPart>
</trainParts>
</timetable>
</railml>"""


def test_railml(tmp_path):
    path = tmp_path / "t.xml"
    path.write_text(RAILML.format("2.4"))
    study = import_railml(path).study
    assert [(s.length_km, s.tracks) for s in study.network.sections] == [(4.5, 1), (8, 2)]
    assert (study.trains[0].name, study.trains[0].arrivals_s[-1]) == ("7", at("24:09"))
    for text, refusal in (
        (RAILML.format("3.1"), "version 3.1"),
        ('<!DOCTYPE r [<!ENTITY e "x">]>' + RAILML.format("2.2"), "entities"),
    ):
        path.write_text(text)
        with pytest.raises(StudyError, match=refusal):
            import_railml(path)


@pytest.mark.parametrize("name", ["study", "study.xlsx"])
@pytest.mark.parametrize("example", examples())
def test_a_written_study_reads_back_the_same(tmp_path, example, name):
    study = read_study(example)
    assert read_study(write_study(study, tmp_path / name)).digest == study.digest


@pytest.mark.parametrize("name", ["grid", "grid.xlsx", "feed.zip"])
@given(rng=randoms)
@settings(max_examples=15)
def test_exporting_and_importing_loses_no_train_or_time(tmp_path_factory, name, rng):
    study = generators.with_timetable(rng, generators.empty_study(rng), 6)
    # An import takes two trains with the same times for one, and says so.
    assume(0 < len(study.trains) == len({(train.stations, train.times_s) for train in study.trains}))
    placed = [
        replace(station, lat=rng.uniform(40, 41), lon=rng.uniform(0, 1)) for station in study.network.stations.values()
    ]
    study, path = replace(study, network=study.network.changed(placed)), tmp_path_factory.mktemp("export") / name
    back = (
        import_gtfs(export_gtfs(study, path), "2026-03-10")
        if name == "feed.zip"
        else import_grid(export_grid(study, path))
    )

    def calls(trains):
        return {
            (train.name, *call)
            for train in trains
            for call in zip(train.stations, train.arrivals_s, train.departures_s, strict=True)
        }

    assert calls(back.study.trains) >= calls(study.trains)
    assert len(back.study.trains) == len(study.trains)


def test_calibration_recovers_the_parameters_that_made_the_observations(railsim, tmp_path, browser):
    rng, rows = (
        np.random.default_rng(0),
        ["date,train,station,planned_arrival,ist an,planned_departure,actual_departure"],
    )
    for day in range(3000):
        late_s = (rng.random() < 0.4) * rng.exponential(200)
        rows.append(f"{day},1,S0,,,08:00:00,{clock(28800 + late_s)}")
        for stop in (1, 2):
            late_s += (rng.random() < 0.1) * rng.exponential(90)
            comes = f"{clock(28800 + 600 * stop)},{clock(28800 + 600 * stop + late_s)}"
            late_s += (rng.random() < 0.25) * rng.lognormal(3.5, 0.4)
            leaves = clock(28860 + 600 * stop + late_s) if day else "NA"
            rows.append(f"{day},1,S{stop},{comes},{clock(28860 + 600 * stop)},{leaves}")
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    result = calibrate(tmp_path / "seen.csv", {"actual_arrival": "ist an"})
    made = {
        "entry_probability": 0.4,
        "entry_mean_s": 200,
        "run_probability": 0.1,
        "run_mean_s": 90,
        "dwell_probability": 0.25,
        "dwell_mean_s": np.exp(3.58),
    }
    assert {key: result.settings[key] for key in made} == pytest.approx(made, rel=0.1)
    assert (result.fits["distribution"].tolist(), result.missing) == (["exponential", "lognormal", "exponential"], 2)
    assert railsim("calibrate", "seen.csv", "--actual-arrival", "ist an", "--out", "out")[0] == 0
    assert "include knock-on" in browser(tmp_path / "out/report.html").inner_text(".verdict")
    railsim("init", "line")
    (tmp_path / "out/delays.toml").replace(tmp_path / "line/study.toml")
    assert read_study(tmp_path / "line").settings.delays.dwell_distribution == "lognormal"


@real
@pytest.mark.parametrize(
    ("name", "date", "tracks", "trains", "stations"),
    [
        ("caltrain_2026", "2026-03-10", 2, 112, 29),
        ("bart_2009", "2009-03-10", 2, 732, 43),
        ("renfe_malaga_subset", "2026-03-24", 2, 132, 23),
        ("fgc_lleida_pobla_subset", "2022-01-04", 1, 20, 17),
        ("fgc_lleida_pobla_subset", "2022-01-04", None, 20, 17),
        ("renfe_malaga_subset", "2026-03-24", 1, 132, 23),
    ],
)
def test_real_feeds(tmp_path, name, date, tracks, trains, stations):
    study = read_study(
        write_study(import_gtfs(next((PUBLIC / name).glob("*.zip")), date, tracks=tracks).study, tmp_path / "line")
    )
    assert (len(study.trains), len(study.network.stations), len(study.network.sections)) == (
        trains,
        stations,
        stations - 1,
    )
    assert replay(study, "order", replications=2).conflict_delay_s < 30
    assert check(study).conflicts.empty
    assert study.settings.operation.separation_s >= 30


@real
def test_real_single_track():
    lleida = import_gtfs(next((PUBLIC / "fgc_lleida_pobla_subset").glob("*.zip")), "2022-01-04").study.network
    assert {section.tracks for section in lleida.sections} == {1}
    malaga = import_gtfs(next((PUBLIC / "renfe_malaga_subset").glob("*.zip")), "2026-03-24", tracks=1).study.network
    assert "Carvajal – Fuengirola" in [canton.name for canton in malaga.cantons if canton.is_single]


@real
def test_real_grids_railml_and_observations():
    assert len(import_grid(PUBLIC / "grid_caltrain_csv").study.trains) == 112
    assert len(import_railml(next((PUBLIC / "opentrack_zurich_2.2").glob("*.railml"))).study.trains) == 50
    assert calibrate(PUBLIC / "finland_digitraffic_ic5/jan_2020_train_5.csv").runs == 31
