"""Works on one track, and speed restrictions, in every analysis. The line is run at 60 km/h: a km takes a minute."""

from dataclasses import replace

import pandas as pd
import pytest

from capacity import compare, insert, reschedule, timetable
from networks import Closure, StudyError, check, read_study, write_study
from networks.conflicts import find_conflicts
from railsim import dispatch, replay
from reports.parts import during_works
from tests.helpers import QUICK, ROOT, at

POLICIES = ["first-come", "priority", "order"]
DOUBLE = "from,to,tracks,speed_kmh / A,B,2,60 / B,C,2,60"
QUIET = "[delays] / entry_probability = 0 / [operation] / separation_s = 60"


@pytest.fixture
def line(study):
    def make(closures, middle=2, sections=DOUBLE, **tables):
        stations = f"station,km,tracks / A,0,4 / B,10,{middle} / C,20,4"
        works = {"closures": f"from,to,start,end,track,speed_kmh / {closures}"} if closures else {}
        return study(toml=QUIET, stations=stations, sections=sections, **works, **tables)

    return make


def trains(*rows):
    """Each is a name, and then stations and times in turn."""
    cells = (row.split() for row in rows)
    calls = [f"{name},{a},{time}" for name, *rest in cells for a, time in zip(rest[::2], rest[1::2], strict=True)]
    return " / ".join(["train,station,departure", *calls])


def found(study):
    return [tuple(row) for row in check(study).conflicts[["kind", "train", "missing_s"]].itertuples(index=False)]


def arrivals(result):
    return {train.name: train.arrivals_s[-1] for train in result.trains}


MEETING = trains("up A 10:00 C 10:20", "down C 9:55 A 10:15")


def test_trains_an_hour_apart_use_the_open_track():
    result = timetable(read_study(ROOT / "tests/faults/one-track-closed/study"))
    assert (result.status, result.max_relative_time) == ("optimal", 1)
    assert arrivals(result) == {"up": at("10:20"), "down": at("11:20")}


@pytest.mark.parametrize("closure", ["A,B,9:00,15:00,1,", "A,B,9:00,15:00,2,", "B,A,9:00,15:00,1,"])
def test_opposing_trains_do_not_share_the_open_track(line, closure):
    # The up train is on it until 10:10, and the separation is a minute. The other enters at 10:05.
    assert found(line(closure, timetable=MEETING)) == [("opposing", "down", 360)]


def test_outside_the_works_the_line_is_double(line):
    assert found(line("A,B,11:00,15:00,1,", timetable=MEETING)) == []
    assert found(line("A,B,8:00,10:00,1,", timetable=MEETING)) == []


def test_it_is_the_train_whose_track_is_closed_that_takes_the_wrong_line(line):
    """The works end after the up train has entered, and before the down train does."""
    assert found(line("A,B,9:00,10:01,1,", timetable=MEETING)) == [("opposing", "down", 360)]
    assert found(line("A,B,9:00,10:01,2,", timetable=MEETING)) == []


@pytest.mark.parametrize(("middle", "conflicts"), [(2, 1), (3, 0)])
def test_trains_cross_inside_the_works_only_where_two_tracks_are_left(line, middle, conflicts):
    crossing = "train,station,arrival,departure / up,A,,10:00 / up,B,10:10,10:11 / up,C,10:21, / "
    crossing += "down,C,,10:00 / down,B,10:10,10:11 / down,A,10:21,"
    assert len(found(line("A,C,9:00,15:00,1,", middle, timetable=crossing))) == conflicts


def test_single_line_working_reaches_past_a_halt_without_signals(study):
    stations = "station,km,tracks,signals / A,0,4, / B,10,,no / C,20,4,"
    tables = {"closures": "from,to,start,end,track / A,B,9:00,15:00,1", "sections": DOUBLE}
    apart_in_the_works = trains("up A 10:00 C 10:20", "down C 10:05 A 10:25")
    made = study(toml=QUIET, stations=stations, timetable=apart_in_the_works, **tables)
    assert found(made) == [("opposing", "down", 960)]


def test_with_both_tracks_closed_nothing_runs(line):
    both = line("A,B,9:00,15:00,1, / A,B,9:30,11:00,2,", timetable=trains("up A 10:00 C 10:20"))
    assert found(both) == [("closure", "up", 3600)]
    assert arrivals(dispatch(both)) == {"up": at("11:20")}


def test_on_four_tracks_trains_keep_to_the_other_of_their_direction(line):
    four = "from,to,tracks,speed_kmh / A,B,4,60 / B,C,4,60"
    abreast = trains("one A 10:00 B 10:10", "two A 10:02 B 10:12", "down B 10:00 A 10:10")
    assert found(line("A,B,9:00,15:00,1,", 4, four, timetable=abreast)) == [("following", "two", 540)]
    assert found(line("A,B,9:00,15:00,4,", 4, four, timetable=abreast)) == []
    late = dispatch(line("A,B,10:30,15:00,1,", 4, four, timetable=trains("one A 10:00 B 10:10")), late_s={"one": 3600})
    assert (arrivals(late), late.trains[0].tracks) == ({"one": at("11:10")}, (2,))


@pytest.mark.parametrize("policy", POLICIES)
def test_the_simulator_works_the_open_track_both_ways(line, policy):
    works = line("A,B,9:00,15:00,1,", timetable=MEETING)
    result = dispatch(works, policy)
    assert arrivals(result) == {"up": at("10:20"), "down": at("10:21")}
    assert find_conflicts(works, result.trains) == []


def test_a_train_that_is_late_into_the_works_takes_the_wrong_line(line, tmp_path):
    works = line("A,B,9:00,15:00,1,", timetable=trains("up A 8:00 C 8:20", "down C 9:55 A 10:15"))
    result = dispatch(works, late_s={"up": 7200})
    assert arrivals(result) == {"up": at("10:20"), "down": at("10:21")}
    written = read_study(write_study(replace(works, trains=result.trains), tmp_path / "day"))
    assert [train.record.wrong_line for train in written.trains] == [(0,), ()]
    assert found(written) == []


def test_a_train_that_is_late_beyond_the_works_keeps_its_own_track(line):
    works = line("A,B,8:00,9:00,1,", timetable=trains("up A 8:00 C 8:20", "down C 9:55 A 10:15"))
    assert arrivals(dispatch(works, late_s={"up": 7200})) == {"up": at("10:20"), "down": at("10:15")}


def test_the_optimisers_put_one_train_after_the_other(line):
    result = reschedule(line("A,B,9:00,15:00,1,", timetable=MEETING))
    assert (result.status, result.objective) == ("optimal", 360)
    asked = "train,from,to,earliest,latest / new,C,A,9:55,10:00"
    tight = line("A,B,9:00,15:00,1,", timetable=trains("up A 10:00 C 10:20"), requests=asked)
    assert arrivals(insert(tight)) == {"new": at("10:21")}


@pytest.mark.parametrize("policy", POLICIES)
def test_an_incident_may_close_one_track(line, policy):
    broken = line("", timetable=MEETING, incidents="time,duration_s,from,to,track / 9:30,3600,A,B,1")
    result = replay(broken, policy, replications=1)
    assert result.trains["arrival_delay_s"].tolist() == [0, 360]
    assert (result.conflict_delay_s, result.incidents["arrival_delay_s"].tolist()) == (0, [360])
    assert reschedule(broken).objective == 360


def test_a_train_that_has_entered_before_an_incident_runs_on(line):
    broken = line("", timetable=MEETING, incidents="time,duration_s,from,to,track / 10:01,3600,A,B,1")
    assert replay(broken, replications=1).mean_arrival_delay_s.mean == 0


SLOW = "A,B,9:00,15:00,,20"  # 30 minutes in place of 10


@pytest.mark.parametrize(
    ("leaves", "arrives"),
    [("8:50", "9:00"), ("8:51", "9:21"), ("10:00", "10:30"), ("14:50", "15:10"), ("15:00", "15:10")],
)
def test_a_speed_restriction_lengthens_the_runs_that_meet_it(line, leaves, arrives):
    """A train that leaves at 14:50 is no later than one that waits until 15:00."""
    asked = line(SLOW, requests=f"train,from,to,earliest / up,A,B,{leaves}")
    planned = timetable(asked)
    assert (planned.status, arrivals(planned)) == ("optimal", {"up": at(arrives)})
    assert found(planned.as_study()) == []
    assert all(arrivals(dispatch(asked, policy)) == {"up": at(arrives)} for policy in POLICIES)


def test_a_timetable_that_ignores_a_speed_restriction(line):
    hasty = line(SLOW, timetable=trains("up A 10:00 C 10:20"))
    assert found(hasty) == [("speed restriction", "up", 1200)]
    assert reschedule(hasty).objective == 1200
    for policy in POLICIES:
        late = replay(hasty, policy, replications=1).trains.iloc[0]
        assert (late["arrival_delay_s"], late["primary_s"]) == (1200, 1200)


def test_a_speed_restriction_overrules_a_known_time_where_the_limit_was_only_assumed(line):
    imported = {
        "sections": "from,to,tracks,speed_kmh,assumed / A,B,2,120,speed_kmh / B,C,2,120,speed_kmh",
        "run_times": "from,to,run_s / A,B,600 / B,C,600",
    }
    hasty = line("A,B,9:00,15:00,,20", timetable=trains("up A 10:00 C 10:20"), **imported)
    assert found(hasty) == [("speed restriction", "up", 1200)]


def test_a_speed_restriction_costs_its_braking_and_recovery_too(line):
    """At 0.5 m/s², going from 60 to 30 km/h takes 16.7 s over 208 m, which is 4.2 s lost. So is going back."""
    longer = "from,to,tracks,speed_kmh / A,B,2,60 / B,C,2,60"
    tables = {
        "train_types": "type,accel_ms2,brake_ms2 / unit,0.5,0.5",
        "requests": "train,from,to,earliest / up,A,C,10:00",
    }
    usual_s = arrivals(timetable(line("", sections=longer, **tables)))["up"]
    slowed_s = arrivals(timetable(line("B,C,9:00,15:00,,30", sections=longer, **tables)))["up"]
    # Stopping at C from 30 km/h loses 8.3 s, and from 60 km/h 16.7 s.
    assert slowed_s - usual_s == pytest.approx(600 + 4.2 - 8.3, abs=1.5)


def test_a_train_recovers_from_no_restriction_that_holds_only_for_its_way_back(line):
    tables = {
        "train_types": "type,accel_ms2,brake_ms2 / unit,0.5,0.5",
        "requests": "train,from,to,earliest,via / shuttle,A,A,10:00,C",
    }
    usual, slowed = (timetable(line(works, **tables)).trains[0] for works in ("", "A,B,9:00,15:00,2,20"))
    assert slowed.arrivals_s[:3] == usual.arrivals_s[:3]
    assert slowed.arrivals_s[-1] > usual.arrivals_s[-1] + 1100


def test_a_restriction_on_one_track_slows_the_trains_that_use_it(line):
    both = trains("up A 10:00 B 10:10", "down B 11:00 A 11:10")
    assert found(line("A,B,9:00,15:00,2,20", timetable=both)) == [("speed restriction", "down", 1200)]
    beside_works = line("A,B,9:00,15:00,2,20 / A,B,9:00,15:00,1,", timetable=both)
    assert [train for _, train, _ in found(beside_works)] == ["up", "down"]


def test_works_are_written_back_and_change_the_digest(line, tmp_path):
    works = line("A,B,9:00,15:00,1, / B,C,9:00,15:00,,40", incidents="time,duration_s,from,to,track / 9:30,60,A,B,2")
    again = read_study(write_study(works, tmp_path / "again"))
    assert (again.closures, again.incidents) == (works.closures, works.incidents)
    total = tuple(Closure(own.stretch, own.start_s, own.end_s) for own in works.closures)
    assert again.digest == works.digest != replace(works, closures=total).digest


def test_a_track_that_is_not_there_is_refused(line):
    with pytest.raises(StudyError, match=r'closures.csv, row 2, "track": A – B has no track 3. Write 2 or less'):
        line("A,B,9:00,15:00,3,")
    with pytest.raises(StudyError, match=r'incidents.csv, row 2, "track": closes a track between from and to'):
        line("", incidents="time,duration_s,station,track / 9:30,60,A,1")


def test_compare_says_what_fits_while_the_works_last_and_the_delay_that_they_add(line):
    """Each way takes 10 minutes and the separation. With the whole hour in use, that is 60 / 11 trains an hour."""
    hourly = [row for h in range(9, 15) for row in (f"u{h} A {h}:00 C {h}:20", f"d{h} C {h - 1}:55 A {h}:15")]
    works = line("A,B,9:00,15:00,1,", timetable=trains(*hourly)).with_settings("quality", max_occupancy=1, timetables=1)
    result = compare([works], replications=2, jobs=1)
    (row,) = result.during_works.to_dict("records")
    assert (row["trains_due"], row["trains_fit"]) == (12, int(6 * row["trains_per_hour"]))
    assert 0.96 * 60 / 11 <= row["trains_per_hour"] <= 60 / 11  # to within the search's step
    added = result.table.iloc[1]
    assert (added["works_delay_s"], added["works_delayed_trains"], added["works_worst_delay_s"]) == (6 * 360, 6, 360)


def test_a_rate_above_the_line_s_own_is_explained():
    works = {"place": "A – B", "works": "limited to 40 km/h", "start": "10:00:00", "end": "15:00:00", "limited_by": ""}
    table = pd.DataFrame([works | {"trains_due": 20, "trains_fit": 95, "trains_per_hour": 19}])
    assert "can exceed the line's own figure" in during_works.sentence(table, line_per_hour=14)
    assert during_works.sentence(table, line_per_hour=20).endswith("against 20 due.")


def test_the_verdict_on_works_does_not_doubt_a_sound_timetable(railsim):
    code, out, _ = railsim("compare", "weekend-works", *QUICK)
    assert code == 0
    assert out.startswith("With Brook – Dale track 1 closed from 08:00 to 18:00, only ")
    assert "of the 40 trains due there" in out and "do not fit" not in out
