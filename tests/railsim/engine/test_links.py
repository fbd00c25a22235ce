"""Connections, splits and joins, from the table to every analysis."""

import shutil
from dataclasses import replace

import pytest

from capacity import insert, reschedule, timetable
from networks import Link, StudyError, check, read_study, write_study
from networks.conflicts import find_conflicts
from railsim import dispatch, replay
from tests.helpers import ROOT, at

POLICIES = ["first-come", "priority", "order"]
HEADER = "train,to_train,station,kind,min_s,max_wait_s"
QUIET = "[delays] / entry_probability = 0"


@pytest.fixture
def fault(tmp_path):
    def with_links(name, *rows):
        folder = shutil.copytree(ROOT / "tests/faults" / name, tmp_path / "linked", dirs_exist_ok=True)
        (folder / "links.csv").write_text("\n".join((HEADER, *rows)))
        return read_study(folder)

    return with_links


def leaves_s(trains, name, station):
    train = next(train for train in trains if train.name == name)
    return train.departures_s[train.stations.index(station)]


def kinds(study):
    return [tuple(row) for row in check(study).conflicts[["kind", "train", "missing_s"]].itertuples(index=False)]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_train_waits_for_its_connection_and_that_is_knock_on(fault, policy):
    result = replay(fault("connection-not-held/study", "1,2,Birch,connection,180,600"), policy, replications=1)
    assert leaves_s(result.actual, "2", "Birch") == at("8:23")
    assert (result.mean_arrival_delay_s.mean, result.punctuality.mean) == (540, 0)
    assert result.knock_on_share.mean == pytest.approx(480 / 1080)
    assert result.pairs.to_numpy().tolist() == [["1", "2", 480]]
    assert result.summary()["missed_connections"] == 0


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("max_wait_s", "leaves", "missed"), [(480, "8:23", 0), (479, "8:15", 1)])
def test_a_connection_that_takes_too_long_is_dropped_at_once(fault, policy, max_wait_s, leaves, missed):
    study = fault("connection-not-held/study", f"1,2,Birch,connection,180,{max_wait_s}")
    result = replay(study, policy, replications=1)
    assert (leaves_s(result.actual, "2", "Birch"), result.summary()["missed_connections"]) == (at(leaves), missed)
    assert find_conflicts(study, result.actual) == []


@pytest.mark.parametrize(("max_wait_s", "objective", "missed"), [(480, 1080, 0), (479, 600, 1)])
def test_reschedule_keeps_a_connection_by_the_same_rule(fault, max_wait_s, objective, missed):
    """A second's more delay to the feeder would save 480 s, and is not taken."""
    result = reschedule(fault("connection-not-held/study", f"1,2,Birch,connection,180,{max_wait_s}"))
    assert (result.status, result.objective, len(result.missed_connections)) == ("optimal", objective, missed)
    assert ("Hold 2 at Birch until 08:23, for 1" in result.decisions["decision"].tolist()) == (not missed)
    assert check(result.as_study()).conflicts.empty


def test_the_check_finds_a_connection_that_is_too_short(fault):
    assert kinds(fault("connection-not-held/study", "1,2,Birch,connection,300,")) == []
    assert kinds(fault("connection-not-held/study", "1,2,Birch,connection,360,60")) == [("connection", "2", 60)]
    never_waited_for = check(fault("connection-not-held/study", "1,2,Birch,connection,360,59"))
    assert (len(never_waited_for.conflicts), never_waited_for.summary()["missed_connections"]) == (0, 1)


def test_a_portion_cannot_leave_before_its_train_comes(fault):
    study = fault("split-and-join/split", "1,2,Birch,split,,")
    result = reschedule(study, {"1": 1200})
    assert (result.status, result.objective) == ("optimal", 1020 + 840)
    for policy in POLICIES:
        assert leaves_s(dispatch(study, policy, late_s={"1": 1200}).trains, "2", "Birch") == at("8:30")


def test_trains_that_join_share_a_platform_and_leave_together(fault):
    study = fault("split-and-join/join", "2,1,Birch,join,,")
    assert kinds(replace(study, links=())) == [("platform", "2", 240)]
    assert kinds(study) == []
    assert leaves_s(reschedule(study, {"2": 1200}).trains, "1", "Birch") == at("8:34")
    for policy in POLICIES:
        assert dispatch(study, policy).waits.empty
        assert leaves_s(dispatch(study, policy, late_s={"2": 1200}).trains, "1", "Birch") == at("8:34")


DOUBLE = {
    "stations": "station,km,tracks / A,0,4 / B,10,2 / C,20,4",
    "sections": "from,to,tracks,speed_kmh,blocks / A,B,2,60,5 / B,C,2,60,5",
}


@pytest.mark.parametrize("policy", ["first-come", "priority"])
def test_a_train_that_waits_to_be_joined_inside_works_does_not_hold_the_single_line(study, policy):
    meeting = study(
        timetable="train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10,8:20 / 1,C,8:30, / 2,C,,8:05 / 2,B,8:15,",
        links="train,to_train,station,kind / 2,1,B,join",
        closures="from,to,start,end,track / A,C,7:00,12:00,1",
        **DOUBLE,
    )
    assert leaves_s(dispatch(meeting, policy, late_s={"2": 600}).trains, "1", "B") >= at("8:25")


def test_a_portion_holds_the_track_after_its_train_has_left(study):
    """B has one track for this direction. The portion stands there from 08:10 to 08:30."""
    calls = "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10,8:12 / 1,C,8:22, / 2,B,,8:30 / 2,C,8:40, / "
    calls += "3,A,,8:10 / 3,C,8:30,"
    made = study(timetable=calls, links=f"{HEADER} / 1,2,B,split,,", **DOUBLE)
    assert kinds(replace(made, links=())) == []
    assert kinds(made) == [("station tracks", "3", 600)]
    assert leaves_s(dispatch(made).trains, "3", "B") >= at("8:30")
    assert check(reschedule(made).as_study()).conflicts.empty


# Train 2 is to follow 1 into B, whose one track for that direction 1 then stands on. With 2 late, 3 gets between them.
IN_BETWEEN = (
    "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10,8:20 / 1,C,8:30, / 2,A,,8:04 / 2,B,8:14, / "
    "3,A,,8:14 / 3,B,8:24,8:25 / 3,C,8:35,"
)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_train_that_waits_for_its_portion_cannot_shut_that_portion_out(study, policy):
    made = study(timetable=IN_BETWEEN, links=f"{HEADER} / 2,1,B,join,60,", **DOUBLE)
    assert kinds(made) == []
    result = dispatch(made, policy, late_s={"2": 1200})
    portion = result.trains[1]
    assert at("8:34") <= portion.arrivals_s[-1] <= at("8:36")
    assert leaves_s(result.trains, "1", "B") == portion.arrivals_s[-1] + 60
    assert result.conflicts.empty


@pytest.mark.parametrize("policy", POLICIES)
def test_a_connection_is_dropped_if_the_waiting_train_stands_in_its_way(study, policy):
    made = study(timetable=IN_BETWEEN, links=f"{HEADER} / 2,1,B,connection,60,", toml=QUIET, **DOUBLE)
    result = replay(made, policy, replications=1)
    assert result.summary()["missed_connections"] == 1
    assert leaves_s(result.actual, "1", "B") <= at("8:20:10")


CROSSING = (
    "train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10,8:12 / 1,C,8:22, / 2,C,,8:00 / 2,B,8:10,8:12 / 2,A,8:22,"
)


def test_two_trains_may_wait_for_each_other_at_one_station(study):
    made = study(timetable=CROSSING, links=f"{HEADER} / 1,2,B,connection,60, / 2,1,B,connection,60,", **DOUBLE)
    for late in "12":
        result = dispatch(made, late_s={late: 600})
        assert {leaves_s(result.trains, name, "B") for name in "12" if name != late} == {at("8:21")}


def test_a_circle_of_links_is_refused_by_name(study):
    circle = '"2" waits for "1" at C; "1" waits for "2" at A'
    with pytest.raises(StudyError, match=f"links.csv, row 3, .*for ever: {circle}. Delete one"):
        study(timetable=CROSSING, links=f"{HEADER} / 1,2,C,connection,, / 2,1,A,connection,,", **DOUBLE)
    in_python = replace(study(timetable=CROSSING, **DOUBLE), links=(Link("1", "2", "C"), Link("2", "1", "A")))
    with pytest.raises(StudyError, match=circle):
        dispatch(in_python)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,3,B,connection,,", 'no train "3"'),
        ("1,1,B,connection,,", '"1" cannot wait for itself'),
        ("1,2,A,connection,,", '"1" does not arrive at "A"'),
        ("1,2,B,conection,,", 'no kind "conection". Did you mean "connection"'),
        ("1,2,B,split,,", "in a split the to_train starts at the station"),
        ("1,2,B,join,,", "in a join the train ends at the station"),
        ("1,2,B,connection,, / 1,2,B,connection,5,", "row 2 already says"),
    ],
)
def test_a_link_that_cannot_be_is_refused(study, row, message):
    with pytest.raises(StudyError, match=f"links.csv, row [23], .*{message}"):
        study(timetable=CROSSING, links=f"{HEADER} / {row}", **DOUBLE)


def test_links_are_written_back(fault, tmp_path):
    study = fault("connection-not-held/study", "1,2,Birch,Connection,180,600")
    again = read_study(write_study(study, tmp_path / "again.xlsx"))
    assert again.links == (Link("1", "2", "Birch", "connection", 180, 600),)
    assert again.digest == study.digest != replace(study, links=()).digest


def test_each_repeat_of_a_request_is_scheduled_for_its_connection(study):
    asked = "train,from,to,earliest,count,every_min / main,A,B,8:00,2,60 / branch,B,C,8:05,2,60"
    result = timetable(study(requests=asked, links=f"{HEADER} / main,branch,B,connection,180,60", **DOUBLE))
    assert result.status == "optimal"
    assert [leaves_s(result.trains, f"branch {n}", "B") for n in (1, 2)] == [at("8:13"), at("9:13")]


def test_requested_portions_are_scheduled_onto_one_track(study):
    """The portion follows by a block of 2 minutes and the separation, and joining takes 5 minutes."""
    asked = "train,from,to,earliest,stops / main,A,C,8:00,B / portion,A,B,8:00,"
    made = study(requests=asked, links=f"{HEADER} / portion,main,B,join,300,", **DOUBLE)
    result = timetable(made)
    assert leaves_s(result.trains, "main", "B") == at("8:15")
    assert check(result.as_study()).conflicts.empty


def test_no_portion_is_inserted_without_its_train(study):
    asked = "train,from,to,earliest,latest / main,A,B,8:00,8:00 / portion,B,C,8:05,8:05 / other,C,A,8:00,8:00"
    result = insert(study(requests=asked, links=f"{HEADER} / main,portion,B,split,,", **DOUBLE))
    assert (result.status, [train.name for train in result.trains]) == ("optimal", ["other"])
