"""Planned works: how many trains still fit while each lasts, and the delay that they add."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from capacity.line.checks.formulas import formulas
from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.search import search
from capacity.line.headroom.today import line_of, today_of, with_needed_waits
from capacity.line.stalls import unless_stalled
from networks.clock import HOUR_S, clock
from networks.conflicts import check
from networks.model.network import Network, Station
from networks.model.trains import Closure, Train
from networks.occupancy.passages import Step
from networks.occupancy.worksites import between_crossovers
from networks.study import Study
from railsim.dispatching.policies import Policy
from railsim.engine.single_run import dispatch

COLUMNS = ["place", "works", "start", "end", "trains_due", "trains_fit", "trains_per_hour", "limited_by", "limited_at"]


class Room(NamedTuple):
    """The practical capacity of a worksite's busiest section, both ways together."""

    per_hour: float
    limited_by: str
    limited_at: str


@dataclass(frozen=True)
class AddedDelay:
    """How much later trains reach their destinations, all told, on a day with no other delay."""

    total_s: int
    trains: int
    worst_s: int


def room_tasks(study: Study, sample: Sample) -> list[Callable[[], dict[str, Any]]]:
    """Each gives the row of one closure."""
    return [partial(_row, study, closure, sample) for closure in study.closures]


def works_table(rows: Sequence[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=COLUMNS).astype({"trains_fit": "Int64", "trains_per_hour": float})


def works_records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """For a summary, with None where nothing could be measured."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def conflicts_apart_from_works(study: Study) -> pd.DataFrame:
    """A timetable that has none of these is sound, and only not made for its works."""
    return check(replace(study, closures=())).conflicts


def added_delay(study: Study, without: Study, policy: str | Policy) -> AddedDelay:
    """Each study has its whole timetable, and the second no closures. Trains that only one has are left out."""
    usual_s = _arrivals_s(without, policy)
    later_s = [time_s - usual_s[name] for name, time_s in _arrivals_s(study, policy).items() if name in usual_s]
    return AddedDelay(
        total_s=sum(later_s),
        trains=sum(delay_s > 0 for delay_s in later_s),
        worst_s=max(later_s, default=0),
    )


def _arrivals_s(study: Study, policy: str | Policy) -> dict[str, int]:
    trains = dispatch(replace(study, requests=()), policy).trains if study.trains else ()
    return {train.name: train.arrivals_s[-1] for train in trains}


def _row(study: Study, closure: Closure, sample: Sample) -> dict[str, Any]:
    trains = [*study.trains, *map(study.running.unhindered, study.requests)]
    due = {step: sum(_passes_during(train, step, closure) for train in trains) for step in pairwise(closure.stretch)}
    busiest = max(due, key=due.__getitem__)
    row: dict[str, Any] = {
        "place": closure.place,
        "works": closure.effect,
        "start": clock(closure.start_s),
        "end": clock(closure.end_s),
        "trains_due": due[busiest],
    }
    if _closes_the_line(study, closure):
        room: Room | None = Room(0, "closure", closure.place)
    else:
        # With no train due, those of the whole day say what kind of traffic to measure.
        running = _with_trains_during(study, closure) if due[busiest] else study
        room = unless_stalled(_room, running, line_during(study, closure), busiest, sample)
    if room:
        row["trains_fit"] = math.floor(room.per_hour * (closure.end_s - closure.start_s) / HOUR_S + 1e-6)
        row |= {
            "trains_per_hour": round(room.per_hour, 2),
            "limited_by": room.limited_by,
            "limited_at": room.limited_at,
        }
    return row


def _with_trains_during(study: Study, closure: Closure) -> Study:
    return replace(
        study,
        trains=tuple(train for train in study.trains if _runs_during(train, closure)),
        requests=tuple(own for own in study.requests if _runs_during(study.running.unhindered(own), closure)),
    )


def _room(study: Study, line: Study, step: Step, sample: Sample) -> Room | None:
    """The study's trains on that line. They keep their stops and supplements, and may wait as much as they need."""
    for part in today_of(formulas(replace(study, closures=()))).parts:
        if there := sum(count * service.passages(step) for service, count in part.trains.items()):
            answer = search(line, with_needed_waits(line, part), sample)
            return Room(answer.growth.mean * there * HOUR_S / part.period_s, answer.limited_by, answer.place.name)
    return None


def line_during(study: Study, closure: Closure) -> Study:
    """The line as a closure leaves it, with any other works that leave it open and overlap that one in time."""
    network = study.network
    works = [own for own in _overlapping(study, closure) if not _closes_the_line(study, own)]
    for own in works:
        if own.speed_kmh is not None:
            steps = pairwise(own.stretch)
            network = network.changed(sections=(network.section(*step).limited_to(own.speed_kmh) for step in steps))
    closed = (own.stretch for own in works if own.speed_kmh is None)
    parts = [_as_far_as_it_reaches(study.network, stretch) for stretch in closed]
    closed_steps = {frozenset(step) for part in parts for step in pairwise(part)}
    sections = [replace(own, tracks=own.tracks - 1) for own in network.sections if {own.start, own.end} in closed_steps]
    stations = [_with_one_track_less(network, name) for part in parts for name in part[1:-1]]
    ends = [
        replace(network.stations[name], tracks=network.tracks(name)) for part in parts for name in (part[0], part[-1])
    ]
    return replace(line_of(study), network=network.changed([*ends, *stations], sections), closures=())


def _as_far_as_it_reaches(network: Network, stretch: tuple[str, ...]) -> tuple[str, ...]:
    parts = between_crossovers(network, stretch)
    return (parts[0][0], *(name for part in parts for name in part[1:]))


def _with_one_track_less(network: Network, name: str) -> Station:
    return replace(
        network.stations[name], tracks=max(network.tracks(name) - 1, 1), platforms=(), routes=(), signals=True
    )


def _closes_the_line(study: Study, closure: Closure) -> bool:
    """Whether it leaves no track on some section, by itself or with others at the same time."""
    if closure.is_total or closure.speed_kmh is not None:
        return closure.is_total
    as_long = [own for own in study.closures if own.start_s <= closure.start_s and closure.end_s <= own.end_s]
    tracks = [(own.track, set(pairwise(own.stretch))) for own in as_long if own.track and own.speed_kmh is None]
    for step in pairwise(closure.stretch):
        count = study.network.section(*step).tracks
        from_this_side = {track for track, steps in tracks if step in steps}
        from_the_other = {count + 1 - track for track, steps in tracks if step[::-1] in steps}
        if len(from_this_side | from_the_other) == count:
            return True
    return False


def _overlapping(study: Study, closure: Closure) -> list[Closure]:
    return [own for own in study.closures if own.start_s < closure.end_s and closure.start_s < own.end_s]


def _runs_during(train: Train, closure: Closure) -> bool:
    return train.departures_s[0] < closure.end_s and closure.start_s < train.arrivals_s[-1]


def _passes_during(train: Train, step: Step, closure: Closure) -> int:
    runs = zip(pairwise(train.stations), train.departures_s, train.arrivals_s[1:], strict=False)
    return sum(
        set(own) == set(step) and leaves_s < closure.end_s and closure.start_s < arrives_s
        for own, leaves_s, arrives_s in runs
    )
