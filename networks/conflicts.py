"""The conflict check: where a timetable breaks the occupancy rules, and by how many seconds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from networks.clock import clock
from networks.model.network import span
from networks.model.trains import Train, timetable_table, workings
from networks.notebook import ShownInNotebook
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold, by_resource
from networks.occupancy.linking import Tie, by_stairway, platforms_of
from networks.occupancy.pattern import Move, Stairway
from networks.occupancy.recorded import RecordedJourney
from networks.occupancy.turning import completed
from networks.study import Study


class Conflict(NamedTuple):
    """`train` needs `place` at `time_s`, `missing_s` before `other_train` has freed it."""

    time_s: int
    kind: str
    place: str
    train: str
    other_train: str
    missing_s: int


@dataclass(frozen=True)
class Check(ShownInNotebook):
    """The result of `check`. `conflicts` has a row per conflict, in order of time."""

    study: Study
    conflicts: pd.DataFrame

    @property
    def timetable(self) -> pd.DataFrame:
        """The timetable as it was checked, with the tracks, platforms and vehicles that it leaves blank filled in."""
        return timetable_table(self.study.completed_trains)

    @cached_property
    def missed_connections(self) -> pd.DataFrame:
        """Those that are too short. One is also a conflict, unless the wait for it would be over its `max_wait_s`."""
        return missed_connections(self.study, self.study.trains)

    def summary(self) -> dict[str, int]:
        return {
            "trains": len(self.study.trains),
            "stations": len(self.study.network.stations),
            "conflicts": len(self.conflicts),
        } | ({"missed_connections": len(self.missed_connections)} if self.study.links else {})


def check(study: Study) -> Check:
    """Check the study's timetable against the occupancy rules."""
    return Check(study, conflicts_table(find_conflicts(study, study.completed_trains)))


def conflicts_table(conflicts: list[Conflict]) -> pd.DataFrame:
    table = pd.DataFrame(conflicts, columns=list(Conflict._fields))
    table.insert(0, "time", table["time_s"].map(clock))
    return table[["time", "kind", "place", "train", "other_train", "missing_s", "time_s"]]


def find_conflicts(study: Study, trains: Iterable[Train]) -> list[Conflict]:
    """The conflicts among these trains on the study's network."""
    occupancy = study.occupancy
    trains = completed(occupancy, list(trains))
    stairways = occupancy.stairways(trains)
    holds = [*occupancy.works, *occupancy.shared_holds(stairways)]
    found: list[Conflict] = []
    for stairway in stairways:
        too_fast = dict(stairway.too_fast())
        journey: Stairway | RecordedJourney = stairway
        if all(train.record for train in stairway.trains):
            journey = RecordedJourney(occupancy, stairway)
            too_fast = dict(journey.too_fast()) | too_fast
        holds += journey.holds()
        found += _running_times(stairway, too_fast, "running time")
        found += _running_times(stairway, dict(journey.too_fast_for_works()), "speed restriction")
        found += _turned_too_soon(study, stairway)
    found += _broken_links(occupancy, stairways)
    recorded_names = {train.name for train in trains if train.record}
    # A record is in whole seconds, so two of its trains may use a place one after the other in the same one.
    found += [own for own in clashes(holds) if own.missing_s > 1 or own.train not in recorded_names]
    found += _moved_too_soon(study, trains)
    return sorted(found)


def clashes(holds: Iterable[Hold]) -> list[Conflict]:
    """The conflicts among planned or recorded holds. Two trains count once in a place, at their worst."""
    worst: dict[tuple[object, ...], Conflict] = {}
    for resource, users in by_resource(holds).items():
        users.sort(key=lambda hold: (hold.start_s, hold.end_s))
        for kind, hold, others, missing_s in resource.rule.clashes(users):
            names = "|".join(other.train for other in others)
            conflict = Conflict(hold.start_s, kind, resource.where, hold.train, names, missing_s)
            # A train that finds a station full counts once for that visit, whoever is there.
            who = (hold.train, hold.start_s) if resource.rule.is_pool else (hold.train, names)
            key = (resource.where, resource.rule.keeps_trains_apart, frozenset(who))
            if key not in worst or missing_s > worst[key].missing_s:
                worst[key] = conflict
    return sorted(worst.values())


def _running_times(stairway: Stairway, too_fast: dict[int, int], kind: str) -> Iterator[Conflict]:
    for index, missing_s in too_fast.items():
        leg = stairway.pattern.legs[index]
        time_s = stairway.times_s[2 * index + 1]
        yield Conflict(time_s, kind, span(leg.start, leg.end), _leaving(stairway, index), "", missing_s)


def _broken_links(occupancy: Occupancy, stairways: list[Stairway]) -> Iterator[Conflict]:
    journeys = by_stairway(stairways)
    for tie in occupancy.linking.ties(journeys):
        link = tie.link
        missing_s = tie.missing_s(tie.feeder.who.times_s, tie.onward.who.times_s)
        if missing_s > 0 and not _is_dropped(tie, missing_s):
            leaves_s = tie.onward.who.times_s[tie.onward.departure]
            yield Conflict(leaves_s, link.kind, link.station, link.to_train, link.train, missing_s)
    for coupling in occupancy.linking.couplings(journeys):
        if len(platforms_of(coupling)) > 1:
            (first, visit), *others = coupling.stays
            names = "|".join(stairway.trains[0].name for stairway, _ in others)
            yield Conflict(first.times_s[2 * visit], "platform", coupling.station, first.trains[0].name, names, 0)


def _is_dropped(tie: Tie[Stairway], missing_s: int) -> bool:
    """A connection that would take too long a wait is missed, and so is one that a train really left without."""
    if tie.link.is_coupling:
        return False
    is_too_long = tie.link.max_wait_s is not None and missing_s > tie.link.max_wait_s
    return is_too_long or any(train.record for train in tie.onward.who.trains)


def missed_connections(study: Study, trains: Iterable[Train]) -> pd.DataFrame:
    """A row for each connection whose onward train leaves `missing_s` too soon."""
    by_name = {train.name: train for train in trains}
    rows = []
    for tie in study.occupancy.linking.ties({name: [train] for name, train in by_name.items()}):
        link = tie.link
        onward = by_name[link.to_train]
        missing_s = tie.missing_s(by_name[link.train].times_s, onward.times_s)
        if missing_s > 0 and not link.is_coupling:
            rows.append((clock(onward.times_s[tie.onward.departure]), link.station, link.train, onward.name, missing_s))
    return pd.DataFrame(sorted(rows), columns=["time", "station", "train", "to_train", "missing_s"])


def _turned_too_soon(study: Study, stairway: Stairway) -> Iterator[Conflict]:
    for visit in stairway.turns():
        station = stairway.pattern.station(visit)
        comes_s, leaves_s = stairway.times_s[2 * visit : 2 * visit + 2]
        turn_s = study.running.turn_s(station)
        if turn_s and (missing_s := comes_s + turn_s - leaves_s) > 0:
            yield Conflict(leaves_s, "turning time", station, _leaving(stairway, visit), "", missing_s)


def _moved_too_soon(study: Study, trains: Iterable[Train]) -> Iterator[Conflict]:
    """A vehicle that starts its next train elsewhere must first have had its time to turn."""
    for working in workings(trains):
        for before, train in pairwise(working):
            end = before.stations[-1]
            missing_s = study.occupancy.stands_until_s(before) - train.arrivals_s[0]
            if end != train.stations[0] and study.running.turn_s(end) and missing_s > 0:
                yield Conflict(train.arrivals_s[0], "turning time", end, train.name, before.name, missing_s)


def _leaving(stairway: Stairway, visit: int) -> str:
    """The name of the train that leaves a visit."""
    points = stairway.pattern.points
    departure = next(n for n, point in enumerate(points) if point.move is Move.DEPART and point.visit == visit)
    return stairway.train_at(departure).name
