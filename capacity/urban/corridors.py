"""Where lines share track."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from capacity.urban.plans import LineDirection, LinePlan, LineTrain, Step, ways_of
from networks.clock import round_down


class Corridor(NamedTuple):
    """Consecutive sections that the same two or more lines use, in either sense."""

    stations: tuple[str, ...]
    lines: tuple[str, ...]


def shared_steps(ways: Iterable[LineDirection]) -> dict[Step, list[LineDirection]]:
    """Each direction of a section that several lines use, with the way in which each of them does."""
    users: dict[Step, list[LineDirection]] = defaultdict(list)
    for way in ways:
        for step in pairwise(way.path):
            users[step].append(way)
    return {step: sharing for step, sharing in users.items() if len(sharing) > 1}


def corridors(plans: Sequence[LinePlan]) -> list[Corridor]:
    lines = {step: tuple(way.line.name for way in ways) for step, ways in shared_steps(ways_of(plans)).items()}
    found: dict[frozenset[str], Corridor] = {}
    for plan in plans:
        on_way = list(pairwise(plan.circuits[0].ways[0].path))
        if plan.line.is_circle:
            # A corridor may run through the station at which the circle is listed to begin.
            change = next((n for n, step in enumerate(on_way) if lines.get(step) != lines.get(on_way[n - 1])), 0)
            on_way = on_way[change:] + on_way[:change]
        for sharing, group in groupby(on_way, lines.get):
            steps = list(group)
            if sharing:
                stations = (steps[0][0], *(step[1] for step in steps))
                found.setdefault(frozenset(stations), Corridor(stations, sharing))
    return list(found.values())


def control_stations(found: Sequence[Corridor]) -> tuple[str, ...]:
    """Few stations, such that every corridor has one."""
    left, chosen = list(found), []
    while left:
        chosen.append(max((s for c in left for s in c.stations), key=lambda s: sum(s in c.stations for c in left)))
        left = [corridor for corridor in left if chosen[-1] not in corridor.stations]
    return tuple(chosen)


def queues(
    runs: Iterable[LineTrain], exact: bool = False
) -> dict[tuple[str, Step], list[tuple[float, float, LineTrain]]]:
    """At each end of each shared step: the arrival and departure of every run over it, in order of arrival."""
    of_way: dict[LineDirection, list[LineTrain]] = defaultdict(list)
    for run in runs:
        of_way[run.way].append(run)
    found = {}
    for step, ways in shared_steps(of_way).items():
        for end, station in enumerate(step):
            calls = []
            for way in ways:
                comes_s, leaves_s = (way.times_s if exact else way.whole_s)[2 * (way.steps[step] + end) :][:2]
                calls += [
                    (start_s + comes_s, start_s + leaves_s, run)
                    for run in of_way[way]
                    for start_s in [run.start_s if exact else round_down(run.start_s)]
                ]
            found[station, step] = sorted(calls, key=lambda call: call[:2])
    return found
