"""What differs between the plan and the new timetable, as a dispatcher would say it.

Two trains have changed places over a run of sections if the one that was to go first now goes second. Where that run
begins is their new crossing or overtaking place, and where it ends the old one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import pandas as pd

from capacity.timetables.rescheduling.duties import Duty, Timings
from networks.clock import clock
from networks.model.network import Network
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.occupancy.pattern import Stairway

# What the occupancy model calls the train that holds a closed stretch.
_CLOSURE = "closure"


class Decision(NamedTuple):
    """`train` is the one that gives way, and loses `wait_s` at `station`. `time_s` is when it goes on."""

    time_s: int
    kind: str
    train: str
    station: str
    other_train: str
    instead_of: str
    wait_s: int
    decision: str


class _PlannedAndActual(NamedTuple):
    """One train as planned and as it now runs. `waits_s` is how much longer it stands at each station than it must."""

    planned: Train
    new: Train
    waits_s: Sequence[int]

    @property
    def name(self) -> str:
        return self.new.name


class _InSection(NamedTuple):
    """A train in the section after one of its visits."""

    trip: _PlannedAndActual
    visit: int

    @property
    def start(self) -> str:
        return self.trip.new.stations[self.visit]

    @property
    def end(self) -> str:
        return self.trip.new.stations[self.visit + 1]

    @property
    def planned_s(self) -> int:
        return self.trip.planned.departures_s[self.visit]

    @property
    def leaves_s(self) -> int:
        return self.trip.new.departures_s[self.visit]

    @property
    def wait_s(self) -> int:
        return self.trip.waits_s[self.visit]


class _Swap(NamedTuple):
    """In one section, `behind` was to go before `ahead`, and now follows it."""

    behind: _InSection
    ahead: _InSection


def decisions_table(timings: Timings, board: Board, others: Sequence[Decision] = ()) -> pd.DataFrame:
    """A row for each decision and each of the `others`, in order of time. The `board` holds the new timetable."""
    trips = [trip for duty, stairway in timings.items() for trip in _trips(duty, stairway)]
    found = list(_changes_of_order(board.occupancy.network, trips))
    told = {(decision.train, decision.station, decision.time_s) for decision in found if decision.wait_s}
    for duty, stairway in timings.items():
        waits = _waits(duty, stairway, board)
        found += [wait for wait in waits if (wait.train, wait.station, wait.time_s) not in told]
    for trip in trips:
        found += _reroutings(trip)
    table = pd.DataFrame(sorted([*found, *others]), columns=list(Decision._fields))
    table.insert(0, "time", table["time_s"].map(clock))
    return table[["time", "decision", "kind", "train", "station", "other_train", "instead_of", "wait_s", "time_s"]]


def _trips(duty: Duty, stairway: Stairway) -> Iterator[_PlannedAndActual]:
    waits_s = duty.lost_s(stairway)[1::2]
    for planned, new in zip(duty.planned.trains, stairway.trains, strict=True):
        yield _PlannedAndActual(planned, new, waits_s[: len(new.stations)])
        waits_s = waits_s[len(new.stations) - 1 :]


def _changes_of_order(network: Network, trips: Sequence[_PlannedAndActual]) -> Iterator[Decision]:
    users: dict[object, list[_InSection]] = defaultdict(list)
    for trip in trips:
        for visit, step in enumerate(pairwise(trip.new.stations)):
            # With more tracks than one, opposing trains are in no order.
            users[frozenset(step) if network.section(*step).is_single else step].append(_InSection(trip, visit))
    swaps: dict[tuple[str, str, bool], list[_Swap]] = defaultdict(list)
    for passages in users.values():
        for swap in _swaps_in(passages):
            swaps[swap.behind.trip.name, swap.ahead.trip.name, swap.behind.start == swap.ahead.start].append(swap)
    for (_, _, is_same_way), own in swaps.items():
        own.sort(key=lambda swap: swap.behind.visit)
        for _, numbered in groupby(enumerate(own), lambda pair: pair[1].behind.visit - pair[0]):
            run = [swap for _, swap in numbered]
            yield _overtaking(run[0], run[-1]) if is_same_way else _crossing(run[0], run[-1])


def _swaps_in(passages: Sequence[_InSection]) -> Iterator[_Swap]:
    for behind in passages:
        if behind.leaves_s > behind.planned_s:
            for ahead in passages:
                if behind.planned_s < ahead.planned_s and ahead.leaves_s < behind.leaves_s:
                    yield _Swap(behind, ahead)


def _crossing(first: _Swap, last: _Swap) -> Decision:
    behind, ahead = first
    own, other = behind.trip.name, ahead.trip.name
    old = last.behind.end
    instead = f", instead of at {old}"
    if behind.wait_s:
        words = f"{_hold(behind)} and cross {other} there{instead}"
        return _decision("crossing", behind, other, old, words)
    if ahead.visit + 2 < len(ahead.trip.new.stations):
        waiting = _InSection(ahead.trip, ahead.visit + 1)
        if waiting.wait_s and waiting.leaves_s >= behind.trip.new.arrivals_s[behind.visit]:
            return _decision("crossing", waiting, own, old, f"{_hold(waiting)} and cross {own} there{instead}")
    return _decision("crossing", behind, other, old, f"Cross {own} and {other} at {behind.start}{instead}")


def _overtaking(first: _Swap, last: _Swap) -> Decision:
    behind, ahead = first
    own, other = behind.trip.name, ahead.trip.name
    old = last.behind.end
    if not _share_section(first, -1):
        words = f"Let {other} leave {behind.start} ahead of {own}"
        if behind.wait_s:
            words = f"{_hold(behind)} and let {other} go first"
        return _decision("order", behind, other, "", words)
    came_first = behind.trip.new.departures_s[behind.visit - 1] < ahead.trip.new.departures_s[ahead.visit - 1]
    if not came_first:
        words = f"Keep {own} behind {other} as far as {old}, instead of overtaking it at {behind.start}"
        if behind.wait_s:
            words = f"{_hold(behind)} and keep it behind {other} as far as {old}, instead of overtaking there"
        return _decision("order", behind, other, "", words)
    words = f"Let {other} overtake {own} at {behind.start}"
    if behind.wait_s:
        words = f"{_hold(behind)} and let {other} overtake there"
    if _share_section(last, 1):
        was_behind = last.behind.trip.planned.departures_s[last.behind.visit + 1]
        if was_behind > last.ahead.trip.planned.departures_s[last.ahead.visit + 1]:
            return _decision("overtaking", behind, other, old, f"{words}, instead of at {old}")
    return _decision("overtaking", behind, other, "", words)


def _share_section(swap: _Swap, step: int) -> bool:
    """Whether two trains that run the same way also have the section before (−1) or after (1) in common."""
    sections = []
    for trip, visit in swap:
        if not 0 <= visit + step < len(trip.new.stations) - 1:
            return False
        sections.append(trip.new.stations[visit + step : visit + step + 2])
    return sections[0] == sections[1]


def _hold(passage: _InSection) -> str:
    return f"Hold {passage.trip.name} at {passage.start} until {short_time(passage.leaves_s)}"


def short_time(time_s: int) -> str:
    return clock(time_s).removesuffix(":00")


def _decision(kind: str, passage: _InSection, other_train: str, instead_of: str, words: str) -> Decision:
    return Decision(
        time_s=passage.leaves_s,
        kind=kind,
        train=passage.trip.name,
        station=passage.start,
        other_train=other_train,
        instead_of=instead_of,
        wait_s=passage.wait_s,
        decision=words,
    )


def _waits(duty: Duty, stairway: Stairway, board: Board) -> Iterator[Decision]:
    """Each stand and each run that takes longer than it must."""
    lost_s = duty.lost_s(stairway)
    passages = [
        _InSection(trip, visit) for trip in _trips(duty, stairway) for visit in range(len(trip.new.stations) - 1)
    ]
    for visit, passage in enumerate(passages):
        departure = 2 * visit + 1
        if passage.wait_s > 0:
            other = _waited_for(duty, stairway, board, departure)
            if not (other or visit) and duty.after:
                other = duty.after.planned.trains[-1].name
            yield _decision("hold", passage, other, "", _hold(passage) + _because(other))
        if (slower_s := lost_s[departure + 1]) > 0:
            other = _waited_for(duty, stairway, board, departure + 1)
            arrives = short_time(stairway.times_s[departure + 1])
            words = f"Slow {passage.trip.name} after {passage.start}, to reach {passage.end} at {arrives}"
            yield _decision("slow", passage, other, "", words + _because(other))._replace(wait_s=slower_s)


def _because(other: str) -> str:
    if other == _CLOSURE:
        return ", for the closure"
    return f", for {other}" if other else ""


def _waited_for(duty: Duty, stairway: Stairway, board: Board, event: int) -> str:
    """What would be in its way first if it were a second earlier from an event on, if anything."""
    if any(blockage.event == event and blockage.end_s == stairway.times_s[event] for blockage in duty.blockages):
        return _CLOSURE
    for tie in board.ties(stairway):
        waits_here = tie.onward.who is stairway and tie.onward.departure == event
        if waits_here and tie.missing_s(tie.feeder.who.times_s, stairway.times_s) == 0:
            return tie.link.train
    lost_s = duty.lost_s(stairway)
    next_wait = next((later for later in range(event + 2, len(lost_s)) if lost_s[later]), len(lost_s))
    for path_hold, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
        if path_hold.claim.events[-1] < event:
            continue
        if path_hold.claim.event >= next_wait:
            break
        earlier = hold._replace(start_s=hold.start_s - 1, end_s=hold.end_s - 1)
        near = board.between(hold.resource, earlier.start_s, earlier.free_s)
        others = [other for other in near if other.owner != hold.owner]
        if hold.resource.rule.least_times_s(earlier, others):
            return min(others, key=lambda other: other.free_s).train
    return ""


def _reroutings(trip: _PlannedAndActual) -> Iterator[Decision]:
    new = trip.new
    for visit, (platform, old) in enumerate(zip(new.platforms, trip.planned.platforms, strict=False)):
        if platform != old:
            words = f"Put {new.name} on platform {platform} at {new.stations[visit]}, instead of {old}"
            yield Decision(new.arrivals_s[visit], "platform", new.name, new.stations[visit], "", str(old), 0, words)
    for visit, (track, old_track) in enumerate(zip(new.tracks, trip.planned.tracks, strict=False)):
        if track != old_track:
            passage = _InSection(trip, visit)
            words = f"Run {new.name} on track {track} from {passage.start} to {passage.end}, instead of {old_track}"
            yield _decision("track", passage, "", str(old_track), words)._replace(wait_s=0)
