"""Where trains can be left standing without risk of deadlock.

A *safe place* is one that a train can hold by itself: a station, a block, a headway section. Let every train rest in
one, and let there be no *circular wait*: no set of full places whose trains all need one of those places next. Then
all trains can finish, provided that each place holds two trains, or is entered from only one other, or leads to only
one. docs/simulation.md gives the proof. So this module keeps only such places, and a proof of safety needs to look no
further than the next one.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise, product
from typing import NamedTuple

import networkx as nx

from railsim.track.layout.itinerary import Course
from railsim.track.movement import NEVER
from railsim.track.traffic import Traffic

Held = tuple[int, ...]
Ways = defaultdict[int, set[int]]  # by place, those that it is joined to
NOWHERE = -1
# A train comes `BY_ONLY_WAY_IN` from one safe place to the next if no train can come there from any other. It comes
# `FROM_BLOCK_TO_BLOCK` if, besides, each of the two holds one train at most, and the step concerns nothing else.
_OTHERWISE, BY_ONLY_WAY_IN, FROM_BLOCK_TO_BLOCK = range(3)


class StandingPlace(NamedTuple):
    """Where a train stands after some steps. If it `can_pause` there, others may be able to get by.

    `place` is the safe place that it rests in, and `onward` the next that it needs; either may be `NOWHERE`. A train
    `is_off_line` before it starts, after it ends, and while it stands to split or join. `came` says whether the step
    that led here needs less than a full proof.
    """

    can_pause: bool
    place: int
    onward: int
    is_off_line: bool = False
    came: int = _OTHERWISE


_OFF_LINE = StandingPlace(can_pause=True, place=NOWHERE, onward=NOWHERE, is_off_line=True)


def can_deadlock(traffic: Traffic) -> bool:
    """False if no train can wait, however indirectly, for one that waits for it: plain double track."""
    if any(resource.rule.followers_share for resource in traffic.resources):
        return True
    spare = _spare_tracks(traffic)
    waits: set[tuple[int, int]] = set()
    for course in {itinerary.course for itinerary in traffic.itineraries}:
        for held, (taken, _) in zip(_held(course), course, strict=False):
            waits.update(product(held, taken))
    waits_for: nx.DiGraph[int] = nx.DiGraph(wait for wait in waits if spare.isdisjoint(wait))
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
        itineraries = traffic.itineraries
        courses = dict.fromkeys(itinerary.course for itinerary in itineraries)
        self._courses = [(course, list(_held(course))) for course in courses]
        # A train that may yet take another platform cannot be counted on to rest in this one.
        open_platforms = {own for itinerary in itineraries for fork in itinerary.forks for own in fork.platforms}
        self.room = {place: room for place, room in self._held_alone().items() if place not in open_platforms}
        # Leaving a place out joins its neighbours, which may then have to be left out too.
        while True:
            found = {course: self._positions(course, along) for course, along in self._courses}
            self._ways_in, self._ways_out = _ways(found.values())
            crossroads = self._crossroads()
            if not crossroads:
                break
            self.room = {place: room for place, room in self.room.items() if place not in crossroads}
        marked = {course: self._with_moves(course, along, found[course]) for course, along in self._courses}
        self.positions = {itinerary: marked[itinerary.course] for itinerary in itineraries}

    def _held_alone(self) -> dict[int, int]:
        """The room in each place that no train ever holds together with another."""
        room: dict[int, int] = {}
        shared: set[int] = set()
        for held in {held for _, along in self._courses for held in along if held}:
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

    def _positions(self, course: Course, along: list[Held]) -> list[StandingPlace]:
        """Worked out backwards, from the train that has left the line."""
        positions = [_OFF_LINE]
        onward = NOWHERE
        for held, (taken, _) in zip(reversed(along[:-1]), reversed(course), strict=True):
            onward = next(filter(self.room.__contains__, taken), onward)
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
        for_one = [place for place, room in self.room.items() if room == 1]
        return {place for place in for_one if len(self._ways_in[place]) > 1 and len(self._ways_out[place]) > 1}

    def _with_moves(self, course: Course, along: list[Held], positions: list[StandingPlace]) -> list[StandingPlace]:
        """The same positions, each saying how the train came there."""
        marked = positions[:1]
        for step, held, (here, there) in zip(course, along, pairwise(positions), strict=False):
            came = _OTHERWISE
            if here.onward == there.place and self._ways_in[there.place] == {here.place}:
                is_one_for_one = step == ((there.place,), held)
                are_blocks = is_one_for_one and len(held) == 1 and self._is_block(here) and self._is_block(there)
                came = FROM_BLOCK_TO_BLOCK if are_blocks else BY_ONLY_WAY_IN
            marked.append(StandingPlace(there.can_pause, there.place, there.onward, there.is_off_line, came))
        return marked

    def _is_block(self, position: StandingPlace) -> bool:
        """Or like one, in that it holds one train at most."""
        resource = self._resources[position.place]
        return resource.rule.is_full(1, resource.capacity) and not resource.rule.followers_share


def _ways(all_positions: Iterable[list[StandingPlace]]) -> tuple[Ways, Ways]:
    """Into each place, and out of it."""
    ways_in: Ways = defaultdict(set)
    ways_out: Ways = defaultdict(set)
    for position in set(chain.from_iterable(all_positions)):
        if NOWHERE not in (position.place, position.onward):
            ways_out[position.place].add(position.onward)
            ways_in[position.onward].add(position.place)
    return ways_in, ways_out


def _held(course: Course) -> Iterator[Held]:
    """What a train holds before each step, and after the last."""
    held: Held = ()
    yield held
    for taken, released in course:
        held = tuple([number for number in held + taken if number not in released])
        yield held
