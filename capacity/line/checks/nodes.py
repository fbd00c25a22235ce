"""UIC 406 for a station: the moves on each platform and through each zone, pushed together in their order.

A platform that turns four trains in an hour, each for 480 s and then 120 s of separation, is two-thirds occupied.
"""

from bisect import bisect_left
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import pandas as pd

from networks.clock import HOUR_S, clock, round_up
from networks.model.network import Station
from networks.occupancy.holds import Hold, by_resource
from networks.occupancy.resources import Resource
from networks.study import Study


class _Row(NamedTuple):
    station: str
    part: str
    moves: int
    compressed_s: int
    occupancy: float
    peak_from: str
    peak_occupancy: float


def no_stations() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_Row._fields))


def station_occupancy(study: Study, period_s: int) -> pd.DataFrame:
    """A row for each platform, zone or group of like tracks in use, at stations with platforms, routes or turns."""
    nodes = [name for name, station in study.network.stations.items() if _is_node(station)]
    if not nodes:
        return no_stations()
    holds = study.occupancy.holds(study.occupancy.stairways(study.completed_trains))
    users = by_resource(hold for hold in holds if hold.resource.rule.in_station and hold.resource.place in nodes)
    rows = [_compressed(resource, _moves(own), period_s) for resource, own in users.items()]
    rows.sort(key=lambda row: (nodes.index(row.station), row.part))
    return pd.DataFrame(rows, columns=list(_Row._fields)).round(6)


def _is_node(station: Station) -> bool:
    return bool(station.platforms or station.routes or station.turn_s)


def _moves(holds: Iterable[Hold]) -> list[Hold]:
    """In order of time. A train needs no margin from itself, so its holds that overlap are one move."""
    moves: list[Hold] = []
    for hold in sorted(holds, key=lambda hold: (hold.start_s, hold.end_s)):
        if moves and moves[-1].owner == hold.owner and hold.start_s < moves[-1].free_s:
            moves[-1] = moves[-1]._replace(end_s=max(moves[-1].end_s, hold.end_s))
        else:
            moves.append(hold)
    return moves


def _compressed(resource: Resource, moves: list[Hold], period_s: int) -> _Row:
    """Each move takes the first of the resource's like tracks to come free, so they share the time equally."""
    starts_s = [move.start_s for move in moves]
    held_before_s = [0, *accumulate(move.free_s - move.start_s for move in moves)]
    hours_s = [
        held_before_s[bisect_left(starts_s, start_s + HOUR_S)] - held_before_s[first]
        for first, start_s in enumerate(starts_s)
    ]
    peak_s = max(hours_s)
    compressed_s = round_up(held_before_s[-1] / resource.capacity)
    return _Row(
        station=resource.place,
        part=resource.road or resource.part or "tracks",
        moves=len(moves),
        compressed_s=compressed_s,
        occupancy=compressed_s / period_s,
        peak_from=clock(max(starts_s[hours_s.index(peak_s)], 0)),
        peak_occupancy=peak_s / resource.capacity / HOUR_S,
    )
