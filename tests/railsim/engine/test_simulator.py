"""The simulator on cases worked by hand, and on those that have deadlocked other simulators."""

import pytest

from railsim import Policy, StallError, dispatch
from railsim.dispatching.alternation import Precedence, Turns
from railsim.engine.simulator import Simulator
from railsim.engine.single_run import traffic_of
from tests.helpers import at

STATIONS = "station,km,tracks,speed_kmh,loop_length_m / "
REQUESTS = "train,from,to,earliest,type,count,every_min / "
TYPES = "type,length_m,priority,max_speed_kmh / short,100,1, / long,700,2, / slow,,3,30"


def arrivals(result):
    return {train.name: train.arrivals_s[-1] for train in result.trains}


def test_a_crossing_records_who_waited_where_and_for_whom(study):
    result = dispatch(
        study(stations=STATIONS + "A,0,2,60 / B,10,2,60 / C,30,2", requests=REQUESTS + "Up,A,C,08:00 / Down,C,A,08:00")
    )
    assert result.waits.to_numpy().tolist() == [["Up", "B", "B – C", "Down", at("08:10"), 660]]
    assert arrivals(result) == {"Up": at("08:41"), "Down": at("08:30")}


def test_an_unplanned_stop_costs_its_restart(study):
    # Down starts (+20 s at 20 m/s) and passes B at 08:10:20. Up then starts again and stops at C.
    result = dispatch(
        study(
            stations=STATIONS + "A,0,2,72 / B,6,2,72 / C,18,2",
            train_types="type,accel_ms2,brake_ms2 / t,0.5,0.5",
            requests=REQUESTS + "Up,A,C,08:00 / Down,C,A,08:00",
        )
    )
    assert arrivals(result)["Up"] == at("08:11:20") + 600 + 20 + 20


DEADLOCK_CASES = {
    "too long for the loop": (
        "A,0,2,60 / B,10,2,60,400 / C,20,2",
        "U,A,C,8:00,long,2 / D,C,A,8:00,long,2 / S,C,A,8:01,short",
    ),
    "two count on one loop": ("A,0,2,60 / B,10,2,60 / C,40,2", "U,A,C,8:00,short,2 / D,C,A,8:00,short,2"),
    "four between two loops": ("A,0,2,60 / B,5,2,60 / C,35,2,60 / D,40,2", "U,A,D,8:00,short,4 / D,D,A,8:00,short,4"),
    "ends and starts inside a canton": (
        "A,0,2,60 / h,5,1,60 / i,8,1,60 / B,12,1",
        "U,A,i,8:00,short,2 / D,B,h,8:00,short,2 / S,h,B,8:02,short / T,i,A,8:02,short",
    ),
}


@pytest.mark.parametrize("policy", ["first-come", "priority", "order"])
@pytest.mark.parametrize("case", DEADLOCK_CASES)
def test_deadlock_cases(study, case, policy):
    stations, requests = DEADLOCK_CASES[case]
    found = study(stations=STATIONS + stations, requests=REQUESTS + requests, train_types=TYPES)
    result = dispatch(found, policy)
    assert (len(result.trains), len(result.conflicts)) == (len(found.requests), 0)


@pytest.mark.parametrize("policy", ["first-come", "priority"])
def test_a_junction_on_single_track(study, policy):
    found = study(
        stations="station,tracks / A,2 / B,2 / C,2 / J,1",
        sections="from,to,length_km,speed_kmh / A,J,5,60 / B,J,7,60 / C,J,9,60",
        requests=REQUESTS + " / ".join(f"{a}{b},{a},{b},8:00,,3" for a in "ABC" for b in "ABC" if a != b),
    )
    result = dispatch(found, policy)
    assert (len(result.trains), len(result.conflicts)) == (18, 0)


@pytest.mark.parametrize("policy", ["first-come", "priority"])
def test_a_stream_of_followers_does_not_starve_the_other_direction(study, policy):
    found = study(
        stations="station,km,tracks / A,0,2 / B,20,2 / C,40,2",
        sections="from,to,speed_kmh,headway_s / A,B,60,120 / B,C,60,120",
        train_types=TYPES,
        requests=REQUESTS + "Stream,A,C,8:00,short,200,3 / Lone,C,A,8:30,long",
    )
    assert arrivals(dispatch(found, policy))["Lone"] < at("11:30")  # the stream runs until 18:00


def test_caution_costs_no_capacity(study):
    """The 20-minute canton passes a train every 21 minutes; 5 km lie before it and after it."""
    found = study(
        stations=STATIONS + "A,0,2,60 / B,5,2,60 / C,25,2,60 / D,30,2",
        requests=REQUESTS + "U,A,D,0:00,,30 / D,D,A,0:00,,30",
    )
    assert max(arrivals(dispatch(found)).values()) <= (5 + 60 * 21 - 1 + 5) * 60 * 1.02


def test_followers_use_every_block(study):
    found = study(
        stations="station,km,tracks / A,0,2 / B,10,2 / C,20,2",
        sections="from,to,speed_kmh,blocks / A,B,60,5 / B,C,60,5",
        requests=REQUESTS + "U,A,C,0:00,,10 / D,C,A,5:00",
    )
    assert arrivals(dispatch(found))["U 10"] == (9 * 3 + 20) * 60


def test_priority_holds_a_slow_train_for_one_that_is_coming(study):
    found = study(
        stations=STATIONS + "A,0,2,60 / B,10,2,60 / C,20,2",
        train_types=TYPES,
        requests=REQUESTS + "Freight,B,C,8:05,slow / Express,A,C,8:00,short",
    )
    assert arrivals(dispatch(found, "priority"))["Express"] == at("08:20")
    assert arrivals(dispatch(found, "first-come"))["Freight"] == at("08:25")


def test_fixed_order_waits_for_a_late_train_and_dispatching_does_not(study):
    found = study(
        stations=STATIONS + "A,0,2,60 / B,10,2",
        timetable="train,station,arrival,departure / 1,A,,8:00 / 1,B,8:10 / 2,B,,8:15 / 2,A,8:25",
    )
    assert arrivals(dispatch(found, "order", late_s={"1": 3600})) == {"1": at("09:10"), "2": at("09:21")}
    assert arrivals(dispatch(found, late_s={"1": 3600})) == {"1": at("09:10"), "2": at("08:25")}


def test_a_users_own_policy(study):
    class LastNameFirst(Policy):
        def rank(self, claim):
            return -ord(claim.train.name)

    found = study(stations=STATIONS + "A,0,2,60 / B,10,2", requests=REQUESTS + "a,A,B,8:00 / b,B,A,8:00")
    assert arrivals(dispatch(found, LastNameFirst())) == {"b": at("08:10"), "a": at("08:21")}


def test_a_stall_names_who_waits_for_whom(study):
    found = study(stations=STATIONS + "A,0,2,60 / B,10,2,60 / C,20,2", requests=REQUESTS + "a,A,C,8:00 / b,C,A,8:00")
    traffic = traffic_of(found)
    impossible = [[[] for _ in journey.itinerary.steps] for journey in traffic.journeys]
    for one, other in ((0, 1), (1, 0)):
        resource = traffic.journeys[one].itinerary.steps[2].takes[0].resource
        impossible[one][2].append(Precedence(offset=other - one, first=0, last=1, step=3, resource=resource))
    with pytest.raises(StallError, match='"a" waits for "b" at B – C; "b" waits for "a" at A – B'):
        Simulator(traffic, Turns(impossible)).run()
