"""The conflict check: where a timetable breaks the occupancy rules, and by how many seconds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from networks.clock import clock
from networks.holds import Hold, by_resource, compete, shortfall_s
from networks.network import span
from networks.occupancy import Move, Stairway
from networks.resources import Resource, Rule
from networks.study import Study
from networks.trains import Train


class Conflict(NamedTuple):
    """`train` needs `place` at `time_s`, `missing_s` before `other_train` has freed it."""

    time_s: int
    kind: str
    place: str
    train: str
    other_train: str
    missing_s: int


@dataclass(frozen=True)
class Check:
    """The result of `check`. `conflicts` has a row per conflict, in order of time."""

    study: Study
    conflicts: pd.DataFrame

    def summary(self) -> dict[str, int]:
        return {
            "trains": len(self.study.trains),
            "stations": len(self.study.network.stations),
            "conflicts": len(self.conflicts),
        }


def check(study: Study) -> Check:
    """Check the study's timetable against the occupancy rules."""
    return Check(study, conflicts_table(find_conflicts(study, study.trains)))


def conflicts_table(conflicts: list[Conflict]) -> pd.DataFrame:
    table = pd.DataFrame(conflicts, columns=list(Conflict._fields))
    table.insert(0, "time", table["time_s"].map(clock))
    return table[["time", "kind", "place", "train", "other_train", "missing_s", "time_s"]]


def find_conflicts(study: Study, trains: Iterable[Train]) -> list[Conflict]:
    """The conflicts among these trains on the study's network."""
    stairways = study.occupancy.stairways(trains)
    found = clashes(hold for stairway in stairways for hold in stairway.holds())
    return sorted([*found, *(conflict for stairway in stairways for conflict in _too_fast(stairway))])


def clashes(holds: Iterable[Hold]) -> list[Conflict]:
    """The conflicts among planned or recorded holds. Two trains count once in a place, at their worst."""
    worst: dict[tuple[object, ...], Conflict] = {}
    for resource, users in by_resource(holds).items():
        users.sort(key=lambda hold: (hold.start_s, hold.end_s))
        crowded = resource.rule is Rule.TRACKS
        for conflict in _crowding(resource, users) if crowded else _too_close(resource, users):
            who = (conflict.train, conflict.time_s) if crowded else (conflict.train, conflict.other_train)
            key = (conflict.place, crowded, frozenset(who))
            if key not in worst or conflict.missing_s > worst[key].missing_s:
                worst[key] = conflict
    return sorted(worst.values())


def _too_close(resource: Resource, users: list[Hold]) -> Iterator[Conflict]:
    recent: list[Hold] = []
    for hold in users:
        recent = [other for other in recent if other.free_s > hold.start_s]
        for other in recent:
            if other.owner == hold.owner or not compete(resource.rule, other.direction, hold.direction):
                continue
            if (missing_s := shortfall_s(other, hold)) > 0:
                kind = _kind(other, hold)
                yield Conflict(hold.start_s, kind, resource.place, hold.train, other.train, missing_s)
        recent.append(hold)


def _kind(first: Hold, second: Hold) -> str:
    if first.resource.rule is Rule.HEADWAY:
        return "overtaking" if second.end_s < first.end_s else "headway"
    return "opposing" if compete(Rule.CANTON, first.direction, second.direction) else "following"


def _crowding(resource: Resource, users: list[Hold]) -> Iterator[Conflict]:
    kind = "loop length" if resource.part.startswith("through") else "station tracks"
    present: list[Hold] = []
    for hold in users:
        present = sorted((other for other in present if other.free_s > hold.start_s), key=lambda h: h.free_s)
        if len(present) >= resource.capacity:
            missing_s = shortfall_s(present[-resource.capacity], hold)
            others = "|".join(other.train for other in present)
            yield Conflict(hold.start_s, kind, resource.place, hold.train, others, missing_s)
        present.append(hold)


def _too_fast(stairway: Stairway) -> Iterator[Conflict]:
    for index, missing_s in stairway.too_fast():
        leg, points = stairway.pattern.legs[index], stairway.pattern.points
        departure = next(n for n, point in enumerate(points) if point[:2] == (Move.DEPART, index))
        time_s, train = stairway.times_s[2 * index + 1], stairway.train_at(departure).name
        yield Conflict(time_s, "running time", span(leg.start, leg.end), train, "", missing_s)
