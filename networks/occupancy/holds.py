"""A hold: one train on one resource, from when and until when."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple, Protocol, TypeVar

from networks.model.network import Network
from networks.occupancy.resources import Resource
from networks.occupancy.rules import spells


class Hold(NamedTuple):
    """`owner` is shared by the trains that one vehicle forms in a row. `group` is the headway group of its type."""

    resource: Resource
    direction: int
    start_s: int
    end_s: int
    train: str
    owner: str
    group: int = 0

    @property
    def free_s(self) -> int:
        return free_s(self.start_s, self.end_s, self.resource.gap_s)

    def shifted(self, seconds: int) -> "Hold":
        resource, direction, start_s, end_s, train, owner, group = self
        return Hold(resource, direction, start_s + seconds, end_s + seconds, train, owner, group)


def free_s(start_s: int, end_s: int, gap_s: int) -> int:
    """When a resource is free again. Even a train passing a station holds its track for a second."""
    return end_s + gap_s if end_s + gap_s > start_s else start_s + 1


def shortfall_s(leader: Hold, follower: Hold) -> int:
    """How much later `follower` would have to be to follow `leader` on their resource; at most 0 if it can."""
    return leader.resource.rule.shortfall_s(leader, follower)


def succession_pairs(holds: Sequence[Hold]) -> Iterator[tuple[int, int]]:
    """For one resource's holds in order of use: the pairs (earlier, later) whose spacing keeps that order."""
    if holds:
        yield from holds[0].resource.rule.succession_pairs(holds)


class _OnResource(Protocol):
    @property
    def resource(self) -> Resource: ...


T = TypeVar("T", bound=_OnResource)


def by_resource(holds: Iterable[T]) -> dict[Resource, list[T]]:
    grouped: dict[Resource, list[T]] = defaultdict(list)
    for hold in holds:
        grouped[hold.resource].append(hold)
    return grouped


def tracks_filled(network: Network, users: Mapping[Resource, list[Hold]]) -> dict[str, int]:
    """The tracks that each station needs for these holds."""
    by_side: dict[str, dict[int, list[Hold]]] = defaultdict(dict)
    for resource, holds in users.items():
        if resource.rule.is_pool:
            by_side[resource.place].setdefault(resource.side, holds)
    filled = {}
    for station, sides in by_side.items():
        both_ways = sides.get(0) or chain(*sides.values())
        # On double track the other direction always keeps its tracks.
        kept = network.through_tracks(station) // 2
        one_way = [_most_at_once(holds) + kept for side, holds in sides.items() if side]
        filled[station] = max([_most_at_once(both_ways), *one_way])
    return filled


def _most_at_once(holds: Iterable[Hold]) -> int:
    return max((spell.trains for spell in spells(holds)), default=0)
