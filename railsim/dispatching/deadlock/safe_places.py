"""Where trains can be left standing without risk of deadlock.

A *safe place* is one that a train can hold by itself: a station, a block, a headway section. Let every train rest in
one, and let there be no *circular wait*: no set of full places whose trains all need one of those places next. Then
all trains can finish, provided that each place holds two trains, or is entered from only one other, or leads to only
one. docs/simulation.md gives the proof. So this module keeps only such places, and a proof of safety needs to look no
further than the next one.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from railsim.track.layout.itinerary import Itinerary
from railsim.track.movement import NEVER
from railsim.track.traffic import Traffic

Held = tuple[int, ...]
Ways = defaultdict[int, set[int]]  # by place, those that it is joined to
NOWHERE = -1


class StandingPlace(NamedTuple):
    """Where a train stands after some steps. If it `can_pause` there, others may be able to get by.

    `place` is the safe place that it rests in, and `onward` the next that it needs; either may be `NOWHERE`. A train
    `is_off_line` before it starts, after it ends, and while it stands to split or join. It has only `moved_up` if its
    last step took it from one safe place to the next, and no train can come to that one from any other.
    """

    can_pause: bool
    place: int
    onward: int
    is_off_line: bool = False
    moved_up: bool = False
    from_block_to_block: bool = False  # it moved up, and holds only the one place, which like the last is for one train


_OFF_LINE = StandingPlace(can_pause=True, place=NOWHERE, onward=NOWHERE, is_off_line=True)


def can_deadlock(traffic: Traffic) -> bool:
    """False if no train can wait, however indirectly, for one that waits for it: plain double track."""
    if any(resource.rule.followers_share for resource in traffic.resources):
        return True
    spare = _spare_tracks(traffic)
    waits_for: nx.DiGraph[int] = nx.DiGraph()
    for itinerary in traffic.itineraries:
        for held, step in zip(_held(itinerary), itinerary.steps_on_every_option, strict=False):
            wanted = [take.resource for take in step.takes if take.resource not in spare]
            waits_for.add_edges_from((own, other) for own in held if own not in spare for other in wanted)
    return not nx.is_directed_acyclic_graph(waits_for)


def _spare_tracks(traffic: Traffic) -> set[int]:
    """Where each direction keeps a track, a full station always holds a train of one's own direction.

    So the tracks that both directions share cannot tie them together.
    """
    pools = {number: resource for number, resource in enumerate(traffic.resources) if resource.rule.is_pool}
    directional = {pool.place for pool in pools.values() if pool.side}
    return {number for number, pool in pools.items() if not pool.side and pool.place in directional}


class SafePlaces:
    """`room` is how many trains may rest in each place, and `positions` what each itinerary's steps lead to."""

    def __init__(self, traffic: Traffic) -> None:
        self._resources = traffic.resources
        self._held = {itinerary: list(_held(itinerary)) for itinerary in traffic.itineraries}
        # A train that may yet take another platform cannot be counted on to rest in this one.
        open_platforms = {own for itinerary in self._held for fork in itinerary.forks for own in fork.platforms}
        self.room = {place: room for place, room in self._held_alone().items() if place not in open_platforms}
        # Leaving a place out joins its neighbours, which may then have to be left out too.
        while True:
            self.positions = {itinerary: self._positions(itinerary) for itinerary in traffic.itineraries}
            crossroads = self._crossroads()
            if not crossroads:
                break
            self.room = {place: room for place, room in self.room.items() if place not in crossroads}
        ways_in, _ = self._ways()
        for itinerary, positions in self.positions.items():
            is_block = list(map(self._is_one_block, self._held[itinerary]))
            for at, (here, there) in enumerate(pairwise(positions), 1):
                if here.onward == there.place and ways_in[there.place] == {here.place}:
                    positions[at] = there._replace(
                        moved_up=True,
                        from_block_to_block=is_block[at - 1]
                        and is_block[at]
                        and len(itinerary.steps[at - 1].touches) == 2,
                    )

    def _is_one_block(self, held: Held) -> bool:
        if len(held) != 1:
            return False
        resource = self._resources[held[0]]
        return resource.rule.is_full(1, resource.capacity) and not resource.rule.followers_share

    def _held_alone(self) -> dict[int, int]:
        """The room in each place that no train ever holds together with another."""
        room: dict[int, int] = {}
        shared: set[int] = set()
        for held in {held for along in self._held.values() for held in along if held}:
            if len(held) > 1 and not self._is_in_station(held):
                shared.update(held)
            else:
                room[held[0]] = min(self._room_for(held), room.get(held[0], NEVER))
        return {place: trains for place, trains in room.items() if place not in shared}

    def _room_for(self, held: Held) -> int:
        first = self._resources[held[0]]
        if first.rule.keeps_order:
            return NEVER
        if first.side:
            # Counting on the tracks that both directions share would tie the two together.
            return 1
        return min(self._resources[number].capacity for number in held)

    def _is_in_station(self, held: Held) -> bool:
        return all(self._resources[number].rule.is_pool for number in held)

    def _positions(self, itinerary: Itinerary) -> list[StandingPlace]:
        """Worked out backwards, from the train that has left the line."""
        positions = [_OFF_LINE]
        onward = NOWHERE
        steps = itinerary.steps_on_every_option
        for held, step in zip(reversed(self._held[itinerary][:-1]), reversed(steps), strict=True):
            onward = next((take.resource for take in step.takes if take.resource in self.room), onward)
            if not held:
                positions.append(_OFF_LINE)
                onward = NOWHERE
            elif held[0] in self.room and held[0] != onward:
                # A train that will be back in this place before it reaches another does not rest in it yet.
                positions.append(StandingPlace(can_pause=True, place=held[0], onward=onward))
            else:
                positions.append(StandingPlace(can_pause=self._lets_others_by(held), place=NOWHERE, onward=onward))
        return positions[::-1]

    def _lets_others_by(self, held: Held) -> bool:
        resources = [self._resources[number] for number in held]
        is_on_own_track = resources[0].side != 0 and not any(own.rule.followers_share for own in resources)
        is_in_loop = self._is_in_station(held) and all(own.can_be_passed for own in resources)
        return is_on_own_track or is_in_loop

    def _crossroads(self) -> set[int]:
        """Places for one train that have several ways in and several ways out."""
        ways_in, ways_out = self._ways()
        for_one = [place for place, room in self.room.items() if room == 1]
        return {place for place in for_one if len(ways_in[place]) > 1 and len(ways_out[place]) > 1}

    def _ways(self) -> tuple[Ways, Ways]:
        """Into each place, and out of it."""
        ways_in: Ways = defaultdict(set)
        ways_out: Ways = defaultdict(set)
        for positions in self.positions.values():
            for position in positions:
                if NOWHERE not in (position.place, position.onward):
                    ways_out[position.place].add(position.onward)
                    ways_in[position.onward].add(position.place)
        return ways_in, ways_out


def _held(itinerary: Itinerary) -> Iterator[Held]:
    """What a train holds before each step, and after the last."""
    held: Held = ()
    yield held
    for step in itinerary.steps_on_every_option:
        released = {release.resource for release in step.releases}
        taken = [take.resource for take in step.takes]
        held = tuple(number for number in (*held, *taken) if number not in released)
        yield held
