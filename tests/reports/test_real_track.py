"""What the reports show of platforms, tracks, closures and incidents."""

import pandas as pd
import pytest

from networks import check
from reports.pages import report_of

LINE = {
    "stations": "station,km,tracks,speed_kmh / Ash,0,2,60 / Birch,10,2,60",
    "timetable": "train,station,arrival,departure / P,Birch,,09:00 / P,Ash,09:10,",
    "requests": "train,from,to,earliest,latest / Goods,Ash,Birch,08:30,12:00",
}


@pytest.mark.parametrize("command", ["check", "timetable", "insert", "simulate"])
def test_a_command_that_ignores_incidents_says_so(railsim, folder, command):
    source = folder(**LINE, incidents="time,duration_s,from,to / 08:00,7200,Ash,Birch")
    code, _, errors = railsim(command, source, "--out", "out")
    assert code == 0
    assert ("`closures` table" in errors) == (command != "simulate")


def test_planned_works_are_obeyed_and_drawn(railsim, folder, tmp_path):
    source = folder(**LINE, closures="from,to,start,end / Ash,Birch,08:00,10:00")
    for command in ("timetable", "insert"):
        assert railsim(command, source, "--out", "out")[0] == 0
        assert pd.read_csv(tmp_path / "out/trains.csv")["departure"].item() >= "10:00:00"
        assert "A dark box is a closure." in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    code, _, errors = railsim("check", source, "--out", "out")
    conflicts = pd.read_csv(tmp_path / "out/conflicts.csv")
    assert code == 1
    assert "closures" not in errors
    assert conflicts[["kind", "train", "missing_s"]].to_numpy().tolist() == [["closure", "P", 3600]]


def test_a_check_shows_the_tracks_and_platforms_that_it_found(study):
    four_tracks = study(
        stations="station,tracks,turn_s / A,4, / B,,300",
        sections="from,to,length_km,tracks,speed_kmh,headway_s / A,B,10,4,60,180",
        platforms="station,platform / B,1 / B,2",
        timetable="train,station,arrival,departure / Slow,A,,8:00 / Slow,B,8:20, / Fast,A,,8:05 / Fast,B,8:18,",
    )
    report = report_of(check(four_tracks))
    table = report.tables["timetable"]
    assert sorted(table.query("station == 'A'")["track"]) == ["1", "2"]
    assert sorted(table.query("station == 'B'")["platform"]) == ["1", "2"]
    diagram, _map, _by_hour, platforms = report.figures
    assert "Sections of 4 tracks are shaded grey." in diagram.caption
    stays = platforms.chart.data[["train", "from", "until"]]
    assert stays.to_numpy().tolist() == [["Fast", "08:18:00", "08:23:00"], ["Slow", "08:20:00", "08:25:00"]]
