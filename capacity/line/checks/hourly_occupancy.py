"""How much of each clock hour the timetable holds each section and station, with the trains left where they are.

Four trains that each hold a block for 7 minutes, with 2 of separation after them, fill 36 minutes: 60% of the hour.
A place is as full as the fullest of its blocks, platforms, zones or groups of like tracks.
On a slow line one train fills an hour wherever it goes, so the share of a longer period is given too.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from capacity.line.traffic.census import days_of
from capacity.line.traffic.period import LONGEST_PEAK_S
from networks.clock import DAY_S, HOUR_S
from networks.model.network import Section, span
from networks.model.trains import Train
from networks.occupancy.holds import Hold, by_resource
from networks.occupancy.resources import Resource, Resources
from networks.occupancy.rules import spells
from networks.study import Study

# The share of each hour that is held, by the hour's number from the start of the service day.
_Shares = Mapping[int, float]


class _Row(NamedTuple):
    kind: str
    place: str
    start: str
    end: str
    hour: int
    occupancy: float
    period_occupancy: float


def hourly_occupancy(study: Study, trains: Sequence[Train], period_s: int = HOUR_S) -> pd.DataFrame:
    """A row for each section or station and each hour in which it is held. `trains` state their tracks and turns.

    Each row also has the share that is held of the place's fullest period.
    """
    holds = study.occupancy.holds(study.occupancy.stairways(trains))
    shares = {resource: _shares(resource, own) for resource, own in by_resource(holds).items()}
    days = days_of(replace(study, trains=tuple(trains)))
    rows: list[_Row] = []

    def add(kind: str, place: str, start: str, end: str, used: Sequence[_Shares]) -> None:
        of_period = max((_of_fullest_period(own, period_s, days) for own in used), default=0)
        rows.extend(_Row(kind, place, start, end, hour, share, of_period) for hour, share in _fullest(used))

    for section in study.network.sections:
        used = [shares[resource] for resource in _along(study.occupancy.resources, section) if resource in shares]
        add("section", span(section.start, section.end), section.start, section.end, used)
    in_station = defaultdict(list)
    for resource, own in shares.items():
        if resource.rule.in_station:
            in_station[resource.place].append(own)
    for station in study.network.stations:
        add("station", station, station, station, in_station[station])
    table = pd.DataFrame(rows, columns=list(_Row._fields))
    return table.rename(columns={"start": "from", "end": "to"}).round(6)


def _shares(resource: Resource, holds: Sequence[Hold]) -> _Shares:
    if resource.rule.keeps_order:
        # Any number of trains may be in a headway section. Each keeps the next out only for the headway.
        holds = sorted(holds, key=lambda hold: hold.start_s)
        holds = [
            hold._replace(
                resource=replace(resource, gap_s=resource.gap_between_s(hold.group, follower.group)), end_s=hold.start_s
            )
            for hold, follower in zip(holds, [*holds[1:], *holds[-1:]], strict=True)
        ]
    shares: dict[int, float] = defaultdict(float)
    for spell in spells(holds):
        filled = min(spell.trains / resource.capacity, 1)
        for hour in range(max(spell.start_s, 0) // HOUR_S, (spell.end_s - 1) // HOUR_S + 1):
            held_s = min(spell.end_s, (hour + 1) * HOUR_S) - max(spell.start_s, hour * HOUR_S)
            shares[hour] += filled * held_s / HOUR_S
    return shares


def _of_fullest_period(shares: _Shares, period_s: int, days: int) -> float:
    """A peak is any run of clock hours. A day also has the trains of the day before that run past midnight."""
    if period_s <= LONGEST_PEAK_S:
        hours = math.ceil(period_s / HOUR_S)
        return max((sum(shares.get(first + n, 0) for n in range(hours)) / hours for first in shares), default=0)
    held_s = [0.0] * days
    for hour, share in shares.items():
        held_s[hour * HOUR_S // DAY_S % days] += share * HOUR_S
    return min(max(held_s) / period_s, 1)


def _along(resources: Resources, section: Section) -> Iterator[Resource]:
    """Whatever a train may hold on a section, on any track and in either direction."""
    for track in range(1, section.tracks_each_way + 1):
        yield from resources.along(section.start, section.end, track)
        yield from resources.along(section.end, section.start, track)
        if lock := resources.direction_lock(section.start, section.end, track):
            yield lock


def _fullest(resources: Iterable[_Shares]) -> list[tuple[int, float]]:
    fullest: dict[int, float] = defaultdict(float)
    for shares in resources:
        for hour, share in shares.items():
            fullest[hour] = max(fullest[hour], share)
    return sorted(fullest.items())
