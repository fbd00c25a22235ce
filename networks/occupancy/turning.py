"""Which train forms which at a station with `turn_s`, where no `vehicle` says so.

A train that ends there keeps its track for `turn_s`, and may then leave for the depot. A *tight* turn, onto a train
that leaves before the track would be free again, always saves room, so as many as possible are made. A longer one
keeps the track for longer, and is made only where that is in nobody's way.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from networks.clock import HOUR_S
from networks.model.trains import Train, TrainType
from networks.occupancy.assigning import assigned
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold

# A train that would stand for longer goes to the depot.
LONGEST_TURN_S = 2 * HOUR_S

Turns = dict[int, int]  # from the number of a train to that of the one it forms


def completed(occupancy: Occupancy, trains: Sequence[Train]) -> list[Train]:
    """The same trains in the same order, with the tracks, platforms and vehicles that they leave blank filled in."""
    if not any(station.turn_s for station in occupancy.network.stations.values()):
        return assigned(occupancy, trains)
    turns = tight_turns(occupancy, trains)
    routed = assigned(occupancy, _with_vehicles(trains, turns))
    _add_longer_turns(occupancy, trains, routed, turns)
    unlinked = [replace(own, vehicle=train.vehicle) for own, train in zip(routed, trains, strict=True)]
    return _with_vehicles(unlinked, turns)


def turning_group(occupancy: Occupancy, train: Train, at_end: bool) -> Hashable | None:
    """Trains that end and start with the same group can make a tight turn. None if they cannot at this station.

    Where each direction has its own tracks, a train that turns would stay on the wrong one for longer.
    """
    network = occupancy.network
    station, neighbour = train.stations[:-3:-1] if at_end else train.stations[:2]
    own = network.stations[station]
    if not _can_turn(occupancy, train, station) or (network.is_directional(station) and not own.platforms):
        return None
    # Going back the way it came, a vehicle holds no platform, zone or stretch that the two trains do not hold.
    must_go_back = own.platforms or own.routes or _is_inside_closable(occupancy, station)
    return station, train.type, neighbour if must_go_back else None


def _can_turn(occupancy: Occupancy, train: Train, station: str) -> bool:
    """What becomes of a train that splits or joins is said by its links."""
    network = occupancy.network
    is_terminus = bool(network.stations[station].turn_s) and not network.is_halt(station)
    return is_terminus and not occupancy.linking.couples(train, station)


def _is_free(train: Train) -> bool:
    """A train that really ran, and names no vehicle, formed no other."""
    return not train.vehicle and not train.record


def _is_inside_closable(occupancy: Occupancy, station: str) -> bool:
    is_inside_works = any(site.runs_through(station) for site in occupancy.worksites.closed_tracks)
    return is_inside_works or any(station in stretch[1:-1] for stretch in occupancy.resources.closable)


def tight_turns(occupancy: Occupancy, trains: Sequence[Train]) -> Turns:
    """As many as there can be, among the latest arrivals and the earliest departures. No others leave more room."""
    ready: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    leaving: dict[Hashable, list[tuple[int, int]]] = defaultdict(list)
    for number, train in enumerate(trains):
        if not _is_free(train):
            continue
        if group := turning_group(occupancy, train, at_end=True):
            ready[group, train.platform_at(-1)].append((occupancy.stands_until_s(train), number))
        if group := turning_group(occupancy, train, at_end=False):
            leaving[group, train.platform_at(0)].append((train.departures_s[0], number))
    turns: Turns = {}
    for key, arrivals in ready.items():
        departures = leaving[key]
        # Seen backwards in time, an arrival follows its departure just as a departure follows its arrival.
        earlier = [(-time_s, number) for time_s, number in departures]
        later = [(-time_s, number) for time_s, number in arrivals]
        turning = list(_matched(earlier, later, within_s=occupancy.station_separation_s))[::-1]
        formed = _matched(arrivals, departures, within_s=occupancy.station_separation_s)
        turns.update(zip(turning, formed, strict=True))
    return turns


def _matched(first: list[tuple[int, int]], then: list[tuple[int, int]], within_s: int) -> Iterator[int]:
    """The numbers of those in `then` that each get one of `first`, from at most `within_s` before."""
    waiting_s = sorted((time_s for time_s, _ in first), reverse=True)
    for time_s, number in sorted(then):
        while waiting_s and waiting_s[-1] < time_s - within_s:
            waiting_s.pop()
        if waiting_s and waiting_s[-1] <= time_s:
            waiting_s.pop()
            yield number


def _add_longer_turns(occupancy: Occupancy, stated: Sequence[Train], trains: list[Train], turns: Turns) -> None:
    """Each departure takes the train that has stood longest. It may move to that one's platform, in `trains`."""
    board = Board(occupancy, trains)
    free = [number for number, train in enumerate(stated) if _is_free(train)]
    standing: dict[tuple[str, TrainType], list[int]] = defaultdict(list)
    for number in sorted(free, key=lambda number: trains[number].arrivals_s[-1]):
        end = trains[number].stations[-1]
        if number not in turns and _can_turn(occupancy, trains[number], end):
            standing[end, trains[number].type].append(number)
    formed = set(turns.values())
    for number in sorted(set(free) - formed, key=lambda number: (trains[number].departures_s[0], number)):
        if not _can_turn(occupancy, trains[number], trains[number].stations[0]):
            continue
        leaves_s = trains[number].departures_s[0]
        waiting = standing[trains[number].stations[0], trains[number].type]
        while waiting and trains[waiting[0]].arrivals_s[-1] < leaves_s - LONGEST_TURN_S:
            waiting.pop(0)
        for before in waiting:
            if trains[before].arrivals_s[-1] > leaves_s:
                break
            may_move = stated[number].platform_at(0) is None
            if moved := _turned(board, trains[before], trains[number], may_move):
                trains[number] = moved
                turns[before] = number
                waiting.remove(before)
                break


def _turned(board: Board, arrival: Train, departure: Train, may_move: bool) -> Train | None:
    """The departure, from the arrival's platform, if the turn is in nobody's way. The board then holds the turn."""
    occupancy = board.occupancy
    if occupancy.stands_until_s(arrival) > departure.departures_s[0]:
        return None
    if departure.stations[1] != arrival.stations[-2] and _is_inside_closable(occupancy, departure.stations[0]):
        return None
    moved = departure
    if (platform := arrival.platform_at(-1)) != departure.platform_at(0):
        station = occupancy.network.stations[departure.stations[0]]
        own = next(other for other in station.platforms if other.name == platform)
        if not may_move or not own.serves({departure.stations[1]}, departure.type.length_m):
            return None
        moved = departure.on(departure.tracks, (platform, *departure.platforms[1:]))
    visit = len(arrival.stations) - 1
    apart = [*_in_station(occupancy, visit, arrival), *_in_station(occupancy, 0, departure)]
    together = _in_station(occupancy, visit, arrival, moved)
    board.remove_holds(apart)
    fits = not board.delay_s(together)
    board.add_holds(together if fits else apart)
    return moved if fits else None


def _in_station(occupancy: Occupancy, visit: int, *trains: Train) -> list[Hold]:
    stairway = occupancy.stairway(*trains)
    pattern = stairway.pattern
    return [
        hold
        for path_hold, hold in zip(pattern.needs, stairway.holds(), strict=True)
        if hold.resource.rule.in_station and pattern.points[path_hold.first].visit == visit
    ]


def _with_vehicles(trains: Sequence[Train], turns: Turns) -> list[Train]:
    """Each chain of turns is a vehicle, named after its first train."""
    linked = list(trains)
    taken = {train.vehicle for train in trains}
    for first in sorted(turns.keys() - turns.values()):
        vehicle = f"unit of {trains[first].name}"
        while vehicle in taken:
            vehicle += "+"
        number: int | None = first
        while number is not None:
            linked[number] = replace(trains[number], vehicle=vehicle)
            number = turns.get(number)
    return linked
