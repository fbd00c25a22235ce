"""How each kind of resource is shared: the one statement of whether two holds conflict.

A rule has a few traits, which say how trains wait for it, and methods that follow from them. The conflict check, the
importers and the analyses ask a rule's methods, or go by its traits. Four hot loops have the rules in a faster form,
which they pick by the traits: the simulator's `track_state`, the fast replay with its `fixed_order`, the compiled
search's `ledgers`, and rescheduling's `branching`. `tests/test_rule_copies.py` tries them against each rule here that
they meet.

A new kind of resource is a new rule here, and a place in `resources` and `path_holds` that hands it out.
"""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import pairwise
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

# The direction of a hold that keeps out trains from both sides, such as that of a train that reverses.
BOTH_WAYS = 0

# In a stretch that may be closed, all trains count as running one way and the works the other.
TRAINS, WORKS = 1, -1

HoldTime = Literal["start_s", "end_s", "free_s"]


class Shared(Protocol):
    """What a rule reads of a resource."""

    @property
    def gap_s(self) -> int: ...
    @property
    def capacity(self) -> int: ...
    def gap_between_s(self, leader_group: int, follower_group: int) -> int: ...


class Held(Protocol):
    """What a rule reads of a hold."""

    @property
    def resource(self) -> Shared: ...
    @property
    def direction(self) -> int: ...
    @property
    def start_s(self) -> int: ...
    @property
    def end_s(self) -> int: ...
    @property
    def free_s(self) -> int: ...
    @property
    def owner(self) -> str: ...
    @property
    def group(self) -> int: ...


H = TypeVar("H", bound=Held)


class Succession(NamedTuple):
    """For one hold to follow another, the follower's time must be at least `gap_s` after the leader's."""

    leader: HoldTime
    follower: HoldTime
    gap_s: int


class Clash(NamedTuple, Generic[H]):
    """`hold` comes `missing_s` too soon after the `others`."""

    kind: str
    hold: H
    others: Sequence[H]
    missing_s: int


class Spell(NamedTuple):
    start_s: int
    end_s: int
    trains: int


def oppose(direction: int, other_direction: int) -> bool:
    return direction != other_direction or direction == BOTH_WAYS


def spells(holds: Iterable[Held]) -> list[Spell]:
    """How many of these holds are in force, for each spell in which any is."""
    changes: dict[int, int] = defaultdict(int)
    for hold in holds:
        changes[hold.start_s] += 1
        changes[hold.free_s] -= 1
    found = []
    trains = 0
    for start_s, end_s in pairwise(sorted(changes)):
        trains += changes[start_s]
        if trains:
            found.append(Spell(start_s, end_s, trains))
    return found


class Rule:
    """One train at a time, as in a block. The other rules say how they differ."""

    name = "block"
    limit = "separation"  # what a planner calls it when it binds a timetable

    in_station: bool = False
    is_momentary: bool = False  # a train passes through it, and never stands in it
    keeps_trains_apart: bool = True  # or else it only keeps them from works, whose times are known
    is_pool: bool = False  # it has `capacity` like places, and a train takes any that is free
    followers_share: bool = False  # it keeps out only opposing trains
    is_gate: bool = False  # it is a place on the line, and has no length
    keeps_order: bool = False  # any number of trains may be in it, and they pass each end in order and `gap_s` apart

    @property
    def spaces_followers(self) -> bool:
        """Whether it is what keeps a train behind the one ahead on the open line."""
        return not self.in_station and not self.followers_share

    def __repr__(self) -> str:
        return f"<Rule {self.name}>"

    def compete(self, direction: int, other_direction: int) -> bool:
        """Whether two trains on the resource have to keep apart."""
        return not self.followers_share or oppose(direction, other_direction)

    def is_full(self, present: int, capacity: int) -> bool:
        """Whether so many trains leave no room for one that competes with them, however long it waits."""
        return not self.keeps_order and present >= capacity

    def successions(self, resource: Shared, leader_group: int, follower_group: int) -> tuple[Succession, ...]:
        """What keeps one train behind another. The groups are those of their types, for headways that differ."""
        return _AFTER_RELEASE

    def shortfall_s(self, leader: Held, follower: Held) -> int:
        """How much later `follower` would have to be to follow `leader`; at most 0 if it can."""
        worst_s = -sys.maxsize
        for leader_time, follower_time, gap_s in self.successions(leader.resource, leader.group, follower.group):
            missing_s = getattr(leader, leader_time) + gap_s - getattr(follower, follower_time)
            if missing_s > worst_s:
                worst_s = missing_s
        return int(worst_s)

    def least_times_s(self, hold: Held, others: Sequence[Held]) -> dict[HoldTime, int]:
        """What a hold's times must be, to follow those of the `others` that are in its way. Empty if it fits."""
        least_s: dict[HoldTime, int] = {}
        for other in others:
            if not self.compete(other.direction, hold.direction) or self.shortfall_s(hold, other) <= 0:
                continue
            for succession in self.successions(hold.resource, other.group, hold.group):
                time_s = getattr(other, succession.leader) + succession.gap_s
                if time_s > least_s.get(succession.follower, getattr(hold, succession.follower)):
                    least_s[succession.follower] = time_s
        return least_s

    def clashes(self, holds: Sequence[H]) -> Iterator[Clash[H]]:
        """The clashes among one resource's holds, which are in order of use."""
        recent: list[H] = []
        for hold in holds:
            recent = [other for other in recent if other.free_s > hold.start_s]
            for other in recent:
                if other.owner == hold.owner or not self.compete(other.direction, hold.direction):
                    continue
                if (missing_s := self.shortfall_s(other, hold)) > 0:
                    yield Clash(self.clash_kind(other, hold), hold, [other], missing_s)
            recent.append(hold)

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "opposing" if oppose(leader.direction, follower.direction) else "following"

    def succession_pairs(self, holds: Sequence[Held]) -> Iterator[tuple[int, int]]:
        """For one resource's holds in order of use: the pairs (earlier, later) whose spacing keeps that order."""
        taken: list[tuple[int, int]] = []
        for number, hold in enumerate(holds):
            if len(taken) == hold.resource.capacity:
                # A train takes the place that has been free the longest.
                _, earlier = heappop(taken)
                yield earlier, number
            heappush(taken, (hold.free_s, number))


_AFTER_RELEASE = (Succession("free_s", "start_s", 0),)


@cache
def _at_both_ends(gap_s: int) -> tuple[Succession, ...]:
    return Succession("start_s", "start_s", gap_s), Succession("end_s", "end_s", gap_s)


class DirectionLock(Rule):
    """Any number of trains, all in one direction: a single-track canton that is more than one block."""

    name = "canton"
    followers_share = True

    def succession_pairs(self, holds: Sequence[Held]) -> Iterator[tuple[int, int]]:
        """Each train follows all of the flight before its own."""
        flight: list[int] = []
        flight_before: list[int] = []
        for number, hold in enumerate(holds):
            if flight and self.compete(holds[flight[-1]].direction, hold.direction):
                flight_before, flight = flight, []
            flight.append(number)
            for earlier in flight_before:
                yield earlier, number


class Headway(Rule):
    """Trains enter and leave in the same order, a headway apart."""

    name = "headway"
    limit = "headway"
    keeps_order = True

    def successions(self, resource: Shared, leader_group: int, follower_group: int) -> tuple[Succession, ...]:
        return _at_both_ends(resource.gap_between_s(leader_group, follower_group))

    def succession_pairs(self, holds: Sequence[Held]) -> Iterator[tuple[int, int]]:
        """Each train follows the last of each group: a long headway may reach past the train in between."""
        last_of: dict[int, int] = {}
        for number, hold in enumerate(holds):
            for earlier in last_of.values():
                yield earlier, number
            last_of[hold.group] = number

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "overtaking" if follower.end_s < leader.end_s else "headway"


class Gate(Rule):
    """A place in moving block: one train at a time, from its stopping point to its tail and the margin."""

    name = "moving block"
    is_gate = True


class NoOvertaking(Headway):
    """Trains leave a section of moving block in the order in which they entered. Its gates space them."""

    name = "order"
    limit = "order"

    @property
    def spaces_followers(self) -> bool:
        return False


class StationTracks(Rule):
    """At most `capacity` trains."""

    name = "station tracks"
    limit = "station track"
    in_station = True
    is_pool = True

    def least_times_s(self, hold: Held, others: Sequence[Held]) -> dict[HoldTime, int]:
        capacity = hold.resource.capacity
        if len(others) < capacity:
            return {}
        full_until_s = max((spell.end_s for spell in spells(others) if spell.trains >= capacity), default=hold.start_s)
        return {"start_s": full_until_s} if full_until_s > hold.start_s else {}

    def clashes(self, holds: Sequence[H]) -> Iterator[Clash[H]]:
        present: list[H] = []
        for hold in holds:
            present = [other for other in present if other.free_s > hold.start_s]
            present.sort(key=lambda other: other.free_s)
            if len(present) >= hold.resource.capacity:
                makes_room = present[-hold.resource.capacity]
                yield Clash(self.clash_kind(makes_room, hold), hold, present[:], self.shortfall_s(makes_room, hold))
            present.append(hold)

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "station tracks"


class ThroughTracks(StationTracks):
    """The tracks that a train can use if it is too long for the loops."""

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "loop length"


class NamedPlatform(StationTracks):
    """One train, which keeps to the platform that it was given."""

    name = "platform"
    limit = "platform"

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "platform"


class Zone(Rule):
    """One move at a time through a part of a throat or flat junction."""

    name = "zone"
    limit = "margin"
    in_station = True
    is_momentary = True

    def clash_kind(self, leader: Held, follower: Held) -> str:
        return "zone"


class Closable(DirectionLock):
    """Any number of trains, or else works."""

    name = "closure"
    limit = "closure"
    keeps_trains_apart = False

    def clashes(self, holds: Sequence[H]) -> Iterator[Clash[H]]:
        """It is always the train that would have to be later."""
        for works in (hold for hold in holds if hold.direction == WORKS):
            for hold in holds:
                if hold.direction == TRAINS and hold.start_s < works.end_s and works.start_s < hold.end_s:
                    yield Clash("closure", hold, [works], works.end_s - hold.start_s)


BLOCK = Rule()
DIRECTION_LOCK = DirectionLock()
HEADWAY = Headway()
GATE = Gate()
NO_OVERTAKING = NoOvertaking()
STATION_TRACKS = StationTracks()
THROUGH_TRACKS = ThroughTracks()
PLATFORM = NamedPlatform()
ZONE = Zone()
CLOSURE = Closable()
