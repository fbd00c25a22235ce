"""The order in which the capacity formulas assume that a line is worked: the two directions take turns.

Every single-track canton sees up, down, up, down. An up train crosses a down train in every
loop, so each canton has let through one up train more than the next.
"""

from itertools import groupby, pairwise
from typing import NamedTuple

from networks.clock import round_up
from networks.model.network import Network
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.pattern import Move
from networks.running.legs import Leg
from railsim.compiling.objects import compiled
from railsim.track.interlocking import Dispatcher
from railsim.track.layout.steps import Step
from railsim.track.movement import NEVER, Movement, Obstacle
from railsim.track.traffic import Traffic


def head_starts(occupancy: Occupancy, legs: tuple[Leg, ...], lengths_m: list[float]) -> dict[int, int] | None:
    """For the first leg of each single-track canton of a line, the up trains that go before any down train.

    None if turns cannot be laid down: a loop fits only some of the trains, double track meets a one-track station,
    trains choose their tracks or platforms, they turn at an end, or double track leads into a station with zones.
    """
    network = occupancy.network
    if occupancy.choices(legs) or occupancy.turn_s(legs[0].start) or occupancy.turn_s(legs[-1].end):
        return None
    if any(_has_zones_on_double_track(network, leg) for leg in legs):
        return None
    can_cross = {visit: _can_cross(network, legs[visit - 1], legs[visit], lengths_m) for visit in range(1, len(legs))}
    if None in can_cross.values():
        return None
    cantons = _single_cantons(network, legs)
    longest_s = max((sum(legs[visit].steady_s for visit in canton) for canton in cantons), default=0)
    ahead = 0
    starts = {canton[0]: 0 for canton in cantons[-1:]}
    for canton, onward in reversed(list(pairwise(cantons))):
        double_track = legs[canton[-1] + 1 : onward[0]]
        room = sum(_room(occupancy, leg, max(lengths_m)) for leg in double_track)
        room += bool(can_cross[onward[0]])
        # No more need to be under way than it takes to keep the longest canton busy, with one to spare at each end.
        needed = round_up(2 * sum(leg.steady_s for leg in double_track) / longest_s) + 2
        ahead += min(room, needed)
        starts[canton[0]] = ahead
    return starts


def _has_zones_on_double_track(network: Network, leg: Leg) -> bool:
    """The two directions may compete there, with no single track to put them in order."""
    return not leg.section.is_single and any(network.stations[name].routes for name in (leg.start, leg.end))


def _room(occupancy: Occupancy, leg: Leg, length_m: float) -> int:
    """How many trains can surely wait on a section of double track, and at the station behind it."""
    queue = occupancy.queue_length(leg, length_m)
    if leg.section.listed_signals_km(leg.start) and not occupancy.signals.is_moving_block(leg.section):
        # Among uneven blocks, only one that holds a whole train is sure to take one, in either direction.
        overlap_m = occupancy.signals.overlap_m(leg.section)
        blocks_m = [end_m - start_m for start_m, end_m in pairwise((0, *leg.section.block_ends_m(leg.start)))]
        queue = min(queue, max(sum(block_m >= length_m + overlap_m for block_m in blocks_m), 1))
    if occupancy.network.is_halt(leg.start):
        # The halt is no place of its own, and the block around it was counted with the section before.
        return queue - 1
    return queue + 1


def _can_cross(network: Network, before: Leg, after: Leg, lengths_m: list[float]) -> bool | None:
    """Whether trains of these lengths can cross between two legs. None if that has no one answer."""
    name = after.start
    if network.tracks(name) < max(before.section.tracks, after.section.tracks):
        return None
    if not (before.section.is_single and after.section.is_single):
        return True
    if network.tracks(name) == 1:
        return False
    fits = {network.stations[name].has_loop_for(length_m) for length_m in lengths_m}
    return fits.pop() if len(fits) == 1 else None


def _single_cantons(network: Network, legs: tuple[Leg, ...]) -> list[list[int]]:
    """The numbers of the legs of each single-track canton."""
    by_canton = groupby(range(len(legs)), lambda visit: network.canton(legs[visit].start, legs[visit].end)[0])
    return [list(visits) for canton, visits in by_canton if canton.is_single]


class Precedence(NamedTuple):
    """A step comes after `step` of the journey that is `offset` further on in the list, on a resource.

    That journey counts only if its index is from `first` to `last`, and so it runs in the direction meant.
    """

    offset: int
    first: int
    last: int
    step: int
    resource: int


class Turns(NamedTuple):
    """For each journey and step, what it comes after. Like journeys share one list."""

    precedences: list[list[list[Precedence]]]


def in_turns(traffic: Traffic, starts: dict[int, int]) -> Turns:
    """The order for a traffic whose first half runs up the line and whose second half runs down it."""
    half = len(traffic.journeys) // 2
    ups, downs = range(half), range(half, 2 * half)
    up_steps, down_steps = (traffic.journeys[way[0]].itinerary.steps for way in (ups, downs))
    entries_down = {number: at for at, step in reversed(list(enumerate(down_steps))) for number, _ in step.takes}
    behind_downs: dict[int, _Opposing] = {}
    behind_ups: dict[int, _Opposing] = {}
    for up_at, step in enumerate(up_steps):
        if step.move is Move.DEPART and step.visit in starts:
            canton = next(number for number, _ in step.takes if not traffic.resources[number].rule.in_station)
            down_at = entries_down[canton]
            behind_downs[up_at] = _Opposing(offset=half - starts[step.visit] - 1, way=downs, step=down_at)
            behind_ups[down_at] = _Opposing(offset=starts[step.visit] - half, way=ups, step=up_at)
    precedences = []
    for way, opposing in ((ups, behind_downs), (downs, behind_ups)):
        itineraries = [traffic.journeys[index].itinerary for index in way]
        shared = {own: _precedences(traffic, own.steps, way, opposing) for own in dict.fromkeys(itineraries)}
        precedences += [shared[own] for own in itineraries]
    return Turns(precedences)


class _Opposing(NamedTuple):
    """The train that enters a canton first from its other end."""

    offset: int
    way: range
    step: int


def _precedences(
    traffic: Traffic, steps: list[Step], way: range, opposing: dict[int, _Opposing]
) -> list[list[Precedence]]:
    """Nobody overtakes, and a direction uses one track of a station that both share."""
    by_step: list[list[Precedence]] = [[] for _ in steps]
    for at, step in enumerate(steps):
        if not step.takes:
            continue
        resource = step.takes[0].resource
        is_shared = step.move is Move.ARRIVE and not traffic.resources[resource].side
        by_step[at].append(Precedence(-1, way[0], way[-1], min(at + is_shared, len(steps) - 1), resource))
        if other := opposing.get(at):
            by_step[at].append(Precedence(other.offset, other.way[0], other.way[-1], other.step, resource))
    return by_step


@compiled
class TurnDispatcher(Dispatcher):
    """It holds a train back until it is its turn."""

    _precedences: list[list[list[Precedence]]]
    _movements: list[Movement]

    def __init__(self, turns: Turns, movements: list[Movement]) -> None:
        super().__init__()
        self._precedences = turns.precedences
        self._movements = movements

    def waves_through(self, movement: Movement, now_s: int) -> bool:
        return self.refusal(movement, now_s) is None

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        for precedence in self._precedences[movement.index][movement.at]:
            index = movement.index + precedence.offset
            if precedence.first <= index <= precedence.last and self._movements[index].at <= precedence.step:
                return Obstacle(NEVER, precedence.resource, self._movements[index], precedence.step)
        return None
