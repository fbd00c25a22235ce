"""What an import prints, and its report."""

import html
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from networks import Imported, import_osm, read_study
from reports.commands.saving import save
from reports.parts import import_verdict
from tests.helpers import ROOT, write_study

MAP = ("osm", ROOT / "examples/moor-line/moor.osm", "--from", "Bay", "--to", "Tor")
FEED = ("gtfs", ROOT / "examples/moor-line/feed")
NOBODY = pd.DataFrame(columns=["trip", "reason"])
LINE = {
    "stations": "station,km,tracks,assumed / A,0,2, / <B>,10,3,tracks / C,40,2,",
    "sections": """
        from,to,tracks,speed_kmh,signals_km,assumed
        A,<B>,2,120,2.5|5,
        C,<B>,1,60,6,speed_kmh|tracks|signals_km
    """,
}


def text_of(path):
    page = Path(path).read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def diagram_of(path):
    page = Path(path).read_text(encoding="utf-8")
    return ElementTree.fromstring(re.search(r'<svg[^>]*"Track diagram.*?</svg>', page)[0])


@pytest.fixture
def saved(tmp_path, monkeypatch, capsys):
    """Saves a study as an import would, and gives the lines printed."""
    monkeypatch.chdir(tmp_path)

    def run(study, out="out", left_out=NOBODY, notes=(), **others):
        save(lambda: Imported(study, left_out, notes, **others), Path(out), as_json=False)
        return capsys.readouterr().out.splitlines()

    return run


def test_a_map_is_told_in_brief_and_the_report_has_the_rest(railsim):
    code, out, _ = railsim("import", *MAP, "--out", "line")
    brought, brief, first, last = out.splitlines()
    assert (code, brought) == (0, "Imported 3 sections and 4 stations into line.")
    assert brief.startswith("The line runs 22.0 km from Bay to Tor, all single track")
    assert first.startswith("Confirm first: ") and "by formula" in first
    assert last == f"Report: {Path('line/report.html')}  Next: railsim audit line"
    imported, page = import_osm(MAP[1], "Bay", "Tor"), text_of("line/report.html")
    assert [text for text in (*imported.notes, *imported.study.unconfirmed()) if text not in page] == []
    assert "estimate by formula" in page


def test_a_feed_needs_no_date_and_says_which_it_took(railsim):
    code, out, _ = railsim("import", *FEED, "--out", "line")
    assert code == 0
    assert re.match(r"Imported 6 trains .* No date was given, so (Tues|Wednes|Thurs)day 2026-", out)


def test_json_is_the_summary_alone_and_the_report_is_still_written(railsim):
    summary = json.loads(railsim("import", *FEED, "--date", "2026-03-10", "--out", "line", "--json")[1])
    assert set(summary) >= {
        *("trains", "stations", "sections", "left_out", "changed_times", "unmatched", "notes", "assumed")
    }
    assert "Track diagram" in text_of("line/report.html")


def test_all_that_did_not_fit_takes_one_line_and_is_listed_in_the_report(saved, study):
    clash = "train,station,arrival,departure / 1,<B>,,08:00 / 1,C,08:30, / 2,C,,08:10 / 2,<B>,08:40,"
    revision = {
        "place": "<B>",
        "column": "tracks",
        "before": None,
        "after": 3,
        "reason": "they cross",
        "trains": "1, 2",
    }
    lines = saved(
        study(timetable=clash, **LINE),
        left_out=pd.DataFrame({"trip": [f"trip {n}" for n in range(100)], "reason": "it has only one stop"}),
        unmatched=tuple(f"Far {n}" for n in range(50)),
        revisions=pd.DataFrame([revision]),
    )
    assert len(lines) == 5 and max(map(len, lines)) < 160
    assert lines[2] == (
        "1 conflict on the imported track, 100 trips left out and 1 value of the line revised to fit the timetable."
    )
    page = text_of("out/report.html")
    for text in ("trip 99 it has only one stop", "Far 49", "<B> tracks blank 3 they cross 1, 2", "opposing 2 1"):
        assert text in page
    assert Path("out/revisions.csv").read_text().splitlines()[1] == '<B>,tracks,,3,they cross,"1, 2"'


def test_like_revisions_of_adjoining_sections_share_a_row(saved, study):
    closer = {"column": "headway_s", "before": None, "after": 120.0, "reason": "they follow"}
    rows = [{"place": "A – <B>", **closer, "trains": "1|2|3"}, {"place": "C – <B>", **closer, "trains": "3|4|5"}]
    saved(study(**LINE), revisions=pd.DataFrame(rows))
    assert "A – C headway_s blank 120 they follow 1, 2, 3, 4 and others" in text_of("out/report.html")
    lines = Path("out/revisions.csv").read_text(encoding="utf-8").splitlines()
    assert len(lines) == 3 and lines[1].startswith("A – <B>,headway_s,,120,")


def test_the_folder_still_opens_as_a_study_a_base_and_infrastructure(railsim, saved, tmp_path):
    revision = {"place": "Cross", "column": "tracks", "before": 1, "after": 2, "reason": "they cross", "trains": "1"}
    saved(import_osm(MAP[1], "Bay", "Tor").study, "line", revisions=pd.DataFrame([revision]))
    assert read_study("line").warnings == ()
    assert read_study(write_study(tmp_path / "scenario", toml='base = "../line"')).warnings == ()
    code, _, errors = railsim("import", *FEED, "--infrastructure", "line", "--out", "day")
    assert (code, errors) == (0, "")


def test_beside_a_workbook_the_report_takes_a_free_name(railsim):
    Path("report.html").write_text("mine")
    assert "Report: report_2.html " in railsim("import", *MAP, "--out", "one.xlsx")[1]
    assert "Report: report_3.html " in railsim("import", *MAP, "--out", "two.xlsx")[1]
    assert Path("report.html").read_text() == "mine"


def test_the_diagram_is_to_scale_and_tells_assumed_from_stated(saved, study):
    saved(study(**LINE))
    diagram = diagram_of("out/report.html")

    def shapes(style):
        return [shape for shape in diagram if shape.get("class") == style]

    start, middle, end = (float(stop.get("x")) + float(stop.get("width")) / 2 for stop in shapes("stop"))

    def km(style):
        return [round(40 * (float(signal.get("cx")) - start) / (end - start), 1) for signal in shapes(style)]

    assert (middle - start) / (end - start) == pytest.approx(10 / 40, abs=0.001)
    assert (km("signal"), km("signal assumed")) == ([2.5, 5], [40 - 6])
    assert [len(shapes(style)) for style in ("track", "track assumed", "siding", "siding assumed")] == [2, 1, 1, 1]
    assert "120" in [words.text for words in shapes("middle")]
    assert [words.text for words in shapes("middle assumed")] == ["3", "2 blocks", "60"]
    assert "<B>" in [words.text for words in shapes("left")]
    assert "There is no map" in text_of("out/report.html")


def test_a_long_line_is_cut_into_strips_that_name_every_station(saved, study):
    places = [(f"S{n}", km) for n, km in enumerate([*(n / 5 for n in range(20)), *range(10, 210, 10)])]
    stations = "station,km / " + " / ".join(f"{name},{km}" for name, km in places)
    saved(study(stations=stations, train_types="type,max_speed_kmh / local,80"))
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count('"Track diagram of') > 1
    assert [name for name, _ in places if f">{name}<title>" not in page] == []


def test_a_line_that_is_all_stated_has_nothing_to_confirm(saved, study):
    lines = saved(study(stations="station,km / A,0 / B,5", train_types="type,max_speed_kmh / local,80"))
    assert [line.split()[0] for line in lines] == ["Imported", "The", "Report:"]
    assert "Nothing is marked as assumed." in text_of("out/report.html")


def test_a_very_large_timetable_is_said_to_be_unchecked(railsim, monkeypatch):
    monkeypatch.setattr(import_verdict, "MOST_CHECKED_CALLS", 5)
    assert railsim("import", *FEED, "--out", "line")[0] == 0
    assert "is not checked here" in text_of("line/report.html")


def test_a_ring_is_drawn(saved, study):
    sections = "from,to,length_km,speed_kmh,assumed / A,B,4,60,tracks / B,C,4,60,tracks / C,A,4,60,tracks"
    ring = study(stations="station,lat,lon / A,50,7 / B,50.03,7 / C,50,7.05", sections=sections)
    assert saved(replace(ring, source=None))[1].startswith("The network has 12.0 km of line")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert (page.count('"Map of the line"'), page.count('"Track diagram of')) == (1, 2)


def test_an_import_loads_no_solver_simulator_or_chart_library(tmp_path):
    arguments = ["import", *map(str, FEED), "--out", str(tmp_path / "line")]
    script = f"import sys; from reports.cli import app; app({arguments!r}, standalone_mode=False); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    loaded = set(printed.splitlines()[-1].split())
    assert "capacity.line.what_if.stakes" in loaded
    assert loaded.isdisjoint({"altair", "numba", "ortools", "simpy", "statsmodels"})


@pytest.mark.parametrize(("tracks", "words"), [(4, "all of 4 tracks"), (2, "of 2 to 4 tracks")])
def test_more_than_two_tracks_are_counted_in_the_brief(tmp_path, tracks, words):
    sections = f"from,to,tracks,speed_kmh / A,B,4,100 / B,C,{tracks},100"
    study = read_study(write_study(tmp_path / "study", stations="station,km / A,0 / B,5 / C,9", sections=sections))
    assert f"from A to C, {words}, with" in import_verdict.line_in_brief(study.network)
