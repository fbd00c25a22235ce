"""Four places have the rules of sharing in a faster form. Each is tried against `Rule`, one rule at a time.

The expected times are found by brute force: a second at a time, asking the rule.
"""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given

from capacity.timetables.rescheduling.branching.conflicts import ConflictFinder
from capacity.timetables.rescheduling.branching.holds import DraftHolds, DraftResource
from capacity.timetables.rescheduling.branching.row import DutyRow
from capacity.timetables.rescheduling.branching.visits import closed_hold
from capacity.timetables.search.pathing.ledgers import NO_LEEWAY, Ledger, LedgerEntry
from networks.occupancy.holds import Hold
from networks.occupancy.resources import Resource
from networks.occupancy.rules import BOTH_WAYS, TRAINS, WORKS, Rule
from railsim.delays.disturbances import Script
from railsim.delays.event_graph import STARTS_JOURNEY, EventOrder, Links, Nodes, columns
from railsim.delays.fast_replay import Times, sweep
from railsim.dispatching.fixed_order import planned_order
from railsim.track.layout.steps import Release
from railsim.track.movement import NEVER, Movement
from railsim.track.track_state import vacant
from tests.generators import randoms

LONG_S = 10_000


def with_subclasses(kind):
    return [kind, *(found for subclass in kind.__subclasses__() for found in with_subclasses(subclass))]


RULES = [kind() for kind in with_subclasses(Rule)]


def for_each(rules):
    return pytest.mark.parametrize("rule", rules, ids=lambda rule: type(rule).__name__)


every_rule = for_each(RULES)
# The simulator knows the times of works beforehand, and has no resource for them.
every_rule_among_trains = for_each([rule for rule in RULES if rule.keeps_trains_apart])


def test_these_tests_were_written_for_every_rule():
    """They run on a new rule by themselves. List it here once `resource_of` and `hold_of` make all that it reads."""
    assert {type(rule).__name__ for rule in RULES} == {
        "Rule",
        "DirectionLock",
        "Headway",
        "Gate",
        "NoOvertaking",
        "StationTracks",
        "ThroughTracks",
        "NamedPlatform",
        "Zone",
        "Closable",
    }


def resource_of(rule, rng):
    gap_s = rng.choice([0, 1, 4]) if rule.keeps_trains_apart else 0
    if rule.keeps_order and rng.choice([False, True]):
        headways_s = tuple(tuple(rng.choice([1, 2, 9]) for _ in range(3)) for _ in range(3))
        return Resource(rule, "here", "", max(map(max, headways_s)), headways_s=headways_s)
    return Resource(rule, "here", "", gap_s, capacity=rng.randint(1, 3) if rule.is_pool else 1)


def hold_of(resource, rng, name, start_s):
    if resource.rule.keeps_trains_apart:
        direction, length_s = rng.choice([1, 1, -1, BOTH_WAYS]), rng.choice([0, 1, 3, 8, 20])
    else:
        direction, length_s = rng.choice([TRAINS, WORKS]), rng.choice([1, 3, 8])
    group = rng.randrange(len(resource.headways_s) or 1)
    return Hold(resource, direction, start_s, start_s + length_s, str(name), str(name), group)


def timed(hold, start_s, end_s):
    return hold._replace(start_s=start_s, end_s=end_s)


def soonest(hold, is_allowed, earliest_end_s=0):
    """The hold, taken and then released as soon as is allowed. It is no shorter for that."""
    start_s = next(time_s for time_s in count(hold.start_s) if is_allowed(timed(hold, time_s, LONG_S)))
    ends_s = count(max(start_s + hold.end_s - hold.start_s, earliest_end_s))
    return timed(hold, start_s, next(time_s for time_s in ends_s if is_allowed(timed(hold, start_s, time_s))))


def behind(holds, hold):
    return soonest(hold, lambda tried: not any(hold.resource.rule.clashes([*holds, tried])))


def one_after_another(resource, rng):
    """Holds as trains ask for them, and as the rule grants them."""
    asked, granted = [], []
    for name in range(rng.randint(2, 7)):
        asks_s = (granted[-1].start_s if granted else 0) + rng.choice([0, 1, 5, 15])
        asked.append(hold_of(resource, rng, name, asks_s))
        granted.append(behind(granted, asked[-1]))
    return asked, granted


class Driver:
    """As much of a `Movement` as the track's state reads."""

    at = notice_s = due_s = 0
    as_obstacle = Movement.as_obstacle

    def __init__(self, hold):
        self.step = SimpleNamespace(headway_group=hold.group)


def until_s(obstacle, now_s):
    return now_s if obstacle is None else obstacle.until_s


@every_rule_among_trains
@given(rng=randoms)
def test_the_interlocking_lets_a_train_in_and_out_as_soon_as_the_rule_does(rule, rng):
    resource = resource_of(rule, rng)
    (state,) = vacant([resource])
    for asked, granted in zip(*one_after_another(resource, rng), strict=True):
        train = Driver(asked)
        start_s = until_s(state.refusal(train, asked.direction, asked.start_s), asked.start_s)
        assert start_s == granted.start_s
        assert state.refusal(train, asked.direction, start_s) is None
        state.take(train, asked.direction, start_s)
        ready_s = start_s + asked.end_s - asked.start_s
        assert until_s(state.exit_refusal(train, ready_s), ready_s) == granted.end_s
        state.release(train, asked.direction, start_s, granted.end_s)


@every_rule_among_trains
@given(rng=randoms)
def test_trains_that_stay_keep_out_those_that_the_rule_says(rule, rng):
    resource = resource_of(rule, rng)
    (state,) = vacant([resource])
    present = []
    for name in range(5):
        hold = hold_of(resource, rng, name, start_s=100 * name)._replace(end_s=LONG_S + 100 * name)
        obstacle = state.refusal(train := Driver(hold), hold.direction, hold.start_s)
        if any(rule.clashes([*present, hold])):
            assert obstacle.until_s == NEVER
            continue
        assert obstacle is None
        state.take(train, hold.direction, hold.start_s)
        overtakes = any(rule.clashes([*present, hold._replace(end_s=hold.start_s + 50)]))
        assert (state.exit_refusal(train, hold.start_s + 50) is not None) == overtakes
        present.append(hold)


def as_record(holds):
    """A run in which each train takes the resource in one step, and releases it in the next."""
    journeys = []
    for hold in holds:
        release = Release(resource=0, direction=hold.direction, taken=0, lag_s=0)
        steps = [
            SimpleNamespace(takes=[(0, hold.direction)], releases=[], headway_group=hold.group),
            SimpleNamespace(takes=[], releases=[release], headway_group=hold.group),
        ]
        journeys.append(SimpleNamespace(itinerary=SimpleNamespace(steps=steps)))
    times_s = [[hold.start_s, hold.end_s] for hold in holds]
    return SimpleNamespace(
        traffic=SimpleNamespace(journeys=journeys, resources=[holds[0].resource]),
        steps=lambda journey: journeys[journey].itinerary.steps,
        sequence=[number for number in range(len(holds)) for _ in range(2)],
        granted_s=times_s,
        passed_s=times_s,
        left_s=lambda journey, step: times_s[journey][step],
    )


def replayed_s(planned, late_s):
    """When the fast replay has each train take and release the resource, if they set out so late."""
    size = 2 * len(planned)
    blank = Nodes(*np.zeros((len(Nodes._fields), size), dtype=np.int32))
    rows = [row for h in planned for row in ((h.start_s, 0, STARTS_JOURNEY), (h.end_s, h.end_s - h.start_s, 0))]
    plan_s, run_s, starts = columns(rows, 3)
    edges = [own for journey in planned_order(as_record(planned)) for own in journey]
    links = [(edge.tie, edge.gap_s, 2 * edge.journey + edge.step, 0, 1, -1) for own in edges for edge in own]
    tie, gap_s, *link_columns = columns(links, 6)
    first = np.cumsum([0, *map(len, edges)], dtype=np.int32)
    order = EventOrder(np.arange(size, dtype=np.int32), first, tie, gap_s, Links(*link_columns))
    no_closures = Script(*np.zeros((len(Script._fields), size + 1), dtype=np.int32))
    times = Times.blank(size, lanes=1)
    times.primary_s[::2, 0] = late_s
    sweep(blank._replace(plan_s=plan_s, run_s=run_s, starts=starts), order, no_closures, times)
    return times.passed_s.reshape(-1, 2).tolist()


def following(leaders, hold, earliest_end_s):
    rule = hold.resource.rule
    return soonest(hold, lambda tried: all(rule.shortfall_s(leader, tried) <= 0 for leader in leaders), earliest_end_s)


@every_rule_among_trains
@given(rng=randoms)
def test_the_fast_replay_keeps_the_planned_order_as_tightly_as_the_rule_allows(rule, rng):
    _, planned = one_after_another(resource_of(rule, rng), rng)
    late_s = [rng.choice([0, 0, 2, 30]) for _ in planned]
    pairs = list(rule.succession_pairs(planned))
    expected = []
    for number, (hold, own_s) in enumerate(zip(planned, late_s, strict=True)):
        leaders = [expected[earlier] for earlier, later in pairs if later == number]
        expected.append(following(leaders, timed(hold, hold.start_s + own_s, hold.end_s + own_s), hold.end_s))
    assert replayed_s(planned, late_s) == [[hold.start_s, hold.end_s] for hold in expected]
    assert fits(expected[0], expected[1:])


def fits(hold, others):
    in_order = sorted([*others, hold], key=lambda one: (one.start_s, one.end_s))
    return not any(hold.resource.rule.clashes(in_order))


def entry_of(hold):
    return LedgerEntry(hold.start_s, hold.end_s, hold.free_s, hold.direction, int(hold.train), 0, hold.group)


def newcomer(resource, rng):
    hold = hold_of(resource, rng, 99, rng.randrange(60))
    return hold if resource.rule.keeps_trains_apart else hold._replace(direction=TRAINS)


def later(hold, start_s, end_s):
    return timed(hold, hold.start_s + start_s, hold.end_s + end_s)


@every_rule
@given(rng=randoms)
def test_a_ledger_finds_the_room_that_the_rule_leaves(rule, rng):
    resource = resource_of(rule, rng)
    ledger, others = Ledger(resource), []
    for name in range(rng.randint(1, 6) * resource.capacity):
        if fits(hold := hold_of(resource, rng, name, rng.randrange(60)), others):
            others.append(hold)
            ledger.add(entry_of(hold))
    enough_s = 25
    for hold in (newcomer(resource, rng) for _ in range(5)):
        room = ledger.room(entry_of(hold), NO_LEEWAY, enough_s)
        assert room.fits == fits(hold, others)
        if room.fits:
            assert all(fits(later(hold, shift_s, shift_s), others) for shift_s in range(room.start_s + 1))
            assert fits(later(hold, 0, room.end_s), others)
            # With no headway at all, a train that has caught up with another may be just behind it a second later.
            if room.start_s < enough_s and (resource.gap_s or not rule.keeps_order):
                assert not fits(later(hold, room.start_s + 1, room.start_s + 1), others)
        else:
            least_s = max(room.start_s, room.end_s)
            assert least_s > 0
            assert not any(fits(later(hold, shift_s, shift_s), others) for shift_s in range(least_s))


@every_rule
@given(rng=randoms)
def test_a_ledger_judges_two_holds_as_the_rule_does(rule, rng):
    resource = resource_of(rule, rng)
    ledger, own = Ledger(resource), newcomer(resource, rng)
    for other in (hold_of(resource, rng, 0, own.start_s + apart_s) for apart_s in range(-8, 13)):
        compete = rule.compete(own.direction, other.direction)
        ahead_s, behind_s = rule.shortfall_s(own, other), rule.shortfall_s(other, own)
        assert ledger.clash(entry_of(own), entry_of(other)) == (compete and min(ahead_s, behind_s) > 0)
        assert ledger.holds_up(entry_of(own), entry_of(other)) == (compete and ahead_s == 0)


@every_rule
@given(rng=randoms)
def test_the_branch_and_bound_finds_a_conflict_just_where_the_rule_does(rule, rng):
    resource = resource_of(rule, rng)
    holds = [hold_of(resource, rng, name, rng.randrange(40)) for name in range(rng.randint(2, 5))]
    if not rule.in_station:
        # On the line, a train takes some time to pass.
        holds = [timed(hold, hold.start_s, hold.end_s + 1) for hold in holds]
    holds.sort(key=lambda hold: (hold.start_s, hold.end_s))
    no_duties = DutyRow(SimpleNamespace(works=(), linking=SimpleNamespace(ties=lambda _: ())), [])
    known = [closed_hold(hold, resource=0)._replace(duty=duty) for duty, hold in enumerate(holds)]
    finder = ConflictFinder(no_duties.finder(promised={}).times, DraftHolds(known, [DraftResource(resource)]))
    finder.find()
    assert bool(finder.conflicts) == any(rule.clashes(holds))
