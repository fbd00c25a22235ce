"""Holds, and the rules by which two of them on one resource keep apart."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import chain, pairwise
from typing import NamedTuple, Protocol, TypeVar

from networks.resources import Resource, Rule

BOTH_WAYS = 0


class Hold(NamedTuple):
    """A train's use of a resource. `owner` is shared by the trains that one vehicle forms in a row."""

    resource: Resource
    direction: int
    start_s: int
    end_s: int
    train: str
    owner: str

    @property
    def free_s(self) -> int:
        return free_s(self.start_s, self.end_s, self.resource.gap_s)


def free_s(start_s: int, end_s: int, gap_s: int) -> int:
    """When a resource is free again. Even a train passing a station holds its track for a second."""
    return end_s + gap_s if end_s + gap_s > start_s else start_s + 1


def compete(rule: Rule, direction: int, other_direction: int) -> bool:
    """Whether two trains on one resource have to keep apart."""
    return rule is not Rule.CANTON or direction != other_direction or direction == BOTH_WAYS


def successions(resource: Resource) -> tuple[tuple[str, str, int], ...]:
    """For one hold to follow another: which time of the first must precede which of the second, and by how much."""
    if resource.rule is Rule.HEADWAY:
        return ("start_s", "start_s", resource.gap_s), ("end_s", "end_s", resource.gap_s)
    return (("free_s", "start_s", 0),)


def shortfall_s(first: Hold, second: Hold) -> int:
    """How much later `second` would have to be to follow `first` on their resource; at most 0 if it can."""
    return int(max(getattr(first, a) + gap_s - getattr(second, b) for a, b, gap_s in successions(first.resource)))


def succession_pairs(holds: Sequence[Hold]) -> Iterator[tuple[int, int]]:
    """For one resource's holds in order of use: the pairs (earlier, later) whose spacing keeps that order."""
    tracks: list[tuple[int, int]] = []
    recent: list[int] = []
    before: list[int] = []
    for number, hold in enumerate(holds):
        if hold.resource.rule is Rule.CANTON:
            if recent and compete(Rule.CANTON, holds[recent[-1]].direction, hold.direction):
                before, recent = recent, []
            recent.append(number)
        else:
            # A train takes the track that has been free the longest.
            before = [heappop(tracks)[1]] if len(tracks) == hold.resource.capacity else []
            heappush(tracks, (hold.free_s, number))
        yield from ((earlier, number) for earlier in before)


def profile(holds: Iterable[Hold]) -> list[tuple[int, int, int]]:
    """Start, end and number of trains, for each spell in which some of these holds are in a station."""
    changes: dict[int, int] = defaultdict(int)
    for hold in holds:
        changes[hold.start_s] += 1
        changes[hold.free_s] -= 1
    spells, trains = [], 0
    for start_s, end_s in pairwise(sorted(changes)):
        trains += changes[start_s]
        spells += [(start_s, end_s, trains)] if trains else []
    return spells


class _OnResource(Protocol):
    @property
    def resource(self) -> Resource: ...


T = TypeVar("T", bound=_OnResource)


def by_resource(holds: Iterable[T]) -> dict[Resource, list[T]]:
    grouped: dict[Resource, list[T]] = defaultdict(list)
    for hold in holds:
        grouped[hold.resource].append(hold)
    return grouped


def tracks_filled(users: Mapping[Resource, list[Hold]]) -> dict[str, int]:
    """The tracks that each station needs for these holds. On double track, the other direction always keeps one."""
    sides: dict[str, dict[int, list[Hold]]] = defaultdict(dict)
    for resource, holds in users.items():
        if resource.rule is Rule.TRACKS:
            sides[resource.place].setdefault(resource.side, holds)

    def peak(holds: Iterable[Hold]) -> int:
        return max((trains for _, _, trains in profile(holds)), default=0)

    return {
        station: max(
            [peak(own.get(0) or chain(*own.values())), *(peak(holds) + 1 for side, holds in own.items() if side)]
        )
        for station, own in sides.items()
    }
