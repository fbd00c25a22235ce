"""The audit's verdict, as a planner reads it."""

import json
import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from capacity import audit
from networks import read_study
from reports.parts.audit import verdict as sentences
from reports.parts.audit.verdict import times_the_delays
from tests.capacity.line.by_hand import CALM, NO_DELAYS, TWO_ALIKE, TWO_SPEEDS
from tests.helpers import QUICK, ROOT

FAULTS = ROOT / "tests/faults"


@pytest.fixture
def verdict(railsim):
    """The sentences that a command prints, which are at most five and in one unit."""

    def of(*arguments, out="out"):
        code, printed, errors = railsim(*arguments, "--out", out, *QUICK)
        assert code == 0, errors
        sentences = [line for line in printed.splitlines() if not line.startswith("Report:")]
        assert len(sentences) <= 5
        assert not any(re.search(r"\. [A-Z]", sentence) for sentence in sentences)
        assert len(set(re.findall(r"an hour|a day", printed))) == 1
        return sentences

    return of


def imported(railsim, fault, feed):
    railsim("import", "osm", FAULTS / fault / "line.osm", "--from", "Alder", "--to", "Cedar", "--out", f"{feed}-track")
    options = ("--date", "2026-03-10", "--infrastructure", f"{feed}-track", "--out", feed)
    assert railsim("import", "gtfs", FAULTS / fault / feed, *options)[0] == 0
    return feed


def test_it_names_a_guessed_headway_and_writes_the_proof(verdict, railsim, folder, tmp_path):
    sections = "from,to,tracks,speed_kmh,headway_s,assumed / A,B,2,120,180,headway_s"
    answer, limit, _, guess = verdict("audit", folder(**TWO_SPEEDS | {"sections": sections}))
    assert answer.startswith("The line can carry 17.1 trains an hour, both ways together, against 4 today")
    assert "A – B, where the limit is journey time" in limit
    # A cycle of 120 + 480 + 120 s.
    assert guess == "The guess that matters most is a headway of 180 s: with 120 s the answer would be 20."
    assert list(pd.read_csv(tmp_path / "out/spare_paths.csv")) == ["service", "hour", "paths"]
    assert json.loads((tmp_path / "out/summary.json").read_text())["headroom"]["cycle_s"] == 840
    assert railsim("check", "out/practical")[0] == 0


def test_its_remedy_comes_from_the_ladder(verdict, folder, tmp_path):
    """Two trains every 22 minutes, or every 12 with both loops, for three quarters of the hour."""
    answer, limit, remedy, *_ = verdict("audit", folder(**TWO_ALIKE, toml=NO_DELAYS + " / max_slowing = 1"))
    assert answer.startswith("The line can carry 4.1 trains an hour")
    assert "occupancy, at the 75% that UIC 406 recommends" in limit
    assert remedy.startswith("The first step up is to open loops at g and h, for 7.5")
    assert list(pd.read_csv(tmp_path / "out/ladder.csv"))[:4] == ["ladder", "step", "works", "growth"]
    assert "as good as nothing: open a loop at" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_small_works_come_first_even_where_only_large_ones_reach_an_aim(folder):
    result = audit(read_study(folder(**TWO_ALIKE, toml=NO_DELAYS + " / max_slowing = 1")), replications=2, jobs=1)
    now = result.practical.trains_per_day.mean
    steps = [("small", "Give B 4 tracks", "tracks", 1.1 * now, ""), ("all", "Widen A – C", "widen", 2.1 * now, "")]
    ladder = pd.DataFrame(steps, columns=["ladder", "works", "kinds", "trains_per_day", "resignalling"])
    remedy = sentences.verdict(replace(result, ladder=ladder))[2]
    assert remedy == "The first step up is to give B 4 tracks, for 4.5; a larger one is to widen A – C, for 8.6."


def test_guessed_halts_that_matter_only_together_are_named(verdict, folder):
    """A loop at either halt leaves the other canton as tight as before."""
    stations = "station,km,tracks,speed_kmh,assumed / A,0,2,60, / g,5,1,60,tracks / B,10,2,60, / h,15,1,60,tracks"
    study = folder(**TWO_ALIKE | {"stations": f"{stations} / C,20,2,,"}, toml=NO_DELAYS + " / max_slowing = 1")
    assert verdict("audit", study)[-1] == (
        "The guess that matters most is the number of tracks at g and h: with a loop at each the answer would be 7.5."
    )


def test_assumed_double_track_that_the_timetable_does_not_need_opens_it(verdict, folder, tmp_path):
    """Trains meet on A – B. A single B – C takes two every 22 minutes, for three quarters of the hour."""
    sections = "from,to,tracks,speed_kmh,headway_s,assumed / A,B,2,60,180,tracks / B,C,2,60,180,tracks"
    rows = [
        f"u{h},A,,{h}:00 / u{h},B,{h}:10,{h}:10 / u{h},C,{h}:20, / "
        f"d{h},C,,{h - 1}:50 / d{h},B,{h}:00,{h}:00 / d{h},A,{h}:10,"
        for h in range(6, 10)
    ]
    study = folder(
        stations="station,km,tracks / A,0,2 / B,10,2 / C,20,2",
        sections=sections,
        timetable=" / ".join(["train,station,arrival,departure", *rows]),
        toml=NO_DELAYS + " / max_slowing = 1",
    )
    finding, remedy, answer, *_ = verdict("audit", study)
    assert finding.startswith("The number of tracks is assumed, so do not quote 30 trains an hour")
    assert "without double track on B – C, and with single track there the answer would be 4.1" in finding
    assert "sections.csv" in remedy and "--tracks 1" in remedy
    assert answer.startswith("On the assumed track, the line could carry 30 trains an hour")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "the figure to quote" not in page and "no second track on 10.0 of the 20.0 km" in page


def test_a_timetable_with_conflicts_opens_it(verdict, folder):
    timetable = "train,station,arrival,departure / 1,A,,6:00 / 1,B,6:10, / 2,B,,6:05 / 2,A,6:15,"
    study = folder(stations="station,km,tracks,speed_kmh / A,0,2,60 / B,10,2", timetable=timetable, toml=CALM)
    doubt, answer, *_ = verdict("audit", study)
    assert doubt.startswith("The inputs do not fit: today's timetable has 1 conflict, at A – B, so check the tracks")
    assert answer.startswith("As described")
    assert verdict("compare", study, "starter", out="compared")[0].startswith("The inputs do not fit")


def test_a_timetable_that_lacks_trains_opens_it_and_no_growth_is_offered(verdict, railsim, tmp_path):
    moor = shutil.copytree(ROOT / "examples/moor-line", tmp_path / "moor")
    times = pd.read_csv(moor / "feed/stop_times.txt")
    times[times["stop_id"].isin(["bay", "tor"])].to_csv(moor / "feed/stop_times.txt", index=False)
    railsim("import", "osm", moor / "moor.osm", "--from", "Bay", "--to", "Tor", "--out", "track")
    finding = "The timetable seems to lack trains: none calls at 2 of the line's 4 passenger stations (Heath, Cross)"
    assert finding in railsim("import", "gtfs", moor / "feed", "--infrastructure", "track", "--out", "kept")[1]
    doubt, answer, *_ = verdict("audit", "kept")
    assert doubt == f"{finding}, so add the missing trains before you quote a figure."
    assert answer.startswith("With only trains like those") and answer.endswith("the room to grow, is unknown.")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert [text for text in ("the figure to quote", "can grow", "Spare paths") if text in page] == []
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["unserved_stations"], summary["lacks_trains"]) == (["Heath", "Cross"], True)


@pytest.mark.parametrize(("margin", "words"), [(None, ""), (1, ""), (1.04, ""), (1.09, "1.1"), (32, "at least 32")])
def test_a_delay_margin_is_given_only_if_there_is_one(margin, words):
    assert times_the_delays(margin) == words


def test_a_figure_under_a_metro_that_runs_is_not_quoted(verdict, railsim):
    doubt, *_ = verdict("audit", imported(railsim, "metro-over-capacity", "feed"))
    assert doubt.startswith("The inputs do not fit: today's timetable runs more trains than this study allows")
    assert "the guessed headway of 120 s" in doubt
    assert read_study("feed").settings.uic406.line == "suburban"


def test_a_type_for_each_train_changes_nothing(verdict, railsim):
    feeds = [imported(railsim, "type-per-train", feed) for feed in ("feed", "feed-one-type")]
    many, one = (verdict("audit", feed, out=f"{feed}-audit") for feed in feeds)
    assert many[:3] == one[:3]


def test_a_line_without_trains_has_its_formulas_in_the_same_unit(verdict, folder, tmp_path):
    """A train takes 11 minutes of the hour."""
    answer, *_ = verdict("audit", folder(stations="station,km,tracks,speed_kmh / A,0,2,60 / B,10,2", toml=NO_DELAYS))
    assert answer.startswith("The line can carry 4.1 trains an hour")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    togno = re.search(r'"method": ?"Togno, theoretical"[^}]*"trains": ?([\d.]+)', page)
    assert float(togno[1]) == pytest.approx(60 / 11, rel=0.01)


def test_a_line_without_trains_carries_them_only_while_it_is_open(verdict, folder, tmp_path):
    """A train takes 11 minutes of the 45 that may be used in each of 12 hours."""
    toml = '[operation] / opens = "06:00" / closes = "18:00" / ' + NO_DELAYS
    answer, *_ = verdict("audit", folder(stations="station,km,tracks,speed_kmh / A,0,2,60 / B,10,2", toml=toml))
    assert answer.startswith("The line can carry 4.1 trains an hour")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["practical_simulated"]["mean"] == pytest.approx(12 * 45 / 11, abs=0.01)


def test_it_says_when_a_closure_shortens_the_day(verdict, folder):
    """A train takes 101 minutes of the 60 % that may be used in 18 hours."""
    study = folder(
        stations="station,km,tracks,speed_kmh / A,0,2,60 / B,100,2",
        requests="train,from,to,earliest / Up,A,B,6:00 / Down,B,A,12:00",
        closures="from,to,start,end / A,B,22:00,28:00",
        toml=NO_DELAYS,
    )
    assert verdict("audit", study)[0].startswith("The line can carry 6.4 trains a day in its 18 open hours, both ways")
