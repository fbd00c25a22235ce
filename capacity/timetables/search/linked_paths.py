"""A first path for each of some linked trains, among trains that cannot move.

Each takes its earliest path. Where that breaks a link, the train that has to wait is put back and takes a new one. So
times only ever move later. That ends unless a waiting train stands in the very way of the one that it waits for.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import networkx as nx

from capacity.timetables.model.jobs import Job
from capacity.timetables.search.earliest_path import Blockage, earliest_path
from networks.occupancy.board import Board
from networks.occupancy.linking import Linking, platforms_of, shared_holds
from networks.occupancy.pattern import Stairway

J = TypeVar("J", bound=Job)
# A train that has been put back so often is taken to be in the way of one that it waits for.
_MOST_PATHS = 25


class Handover(NamedTuple):
    """Job `onward` starts at least `turnaround_s` after job `before` has ended."""

    before: Job
    onward: Job
    turnaround_s: int


class _Demand(NamedTuple):
    """An event of the train of this name is to come no earlier."""

    train: str
    event: int
    time_s: int


def linked_groups(linking: Linking, jobs: Iterable[J], handovers: Iterable[Handover] = ()) -> list[list[J]]:
    """The jobs that hang together with some link, each group in the order given."""
    order = {job: number for number, job in enumerate(jobs)}
    together: nx.Graph[Job] = nx.Graph()
    together.add_nodes_from(order)
    ties = linking.ties({job: job.untimed for job in order if job.course.is_linked})
    together.add_edges_from((tie.feeder.who, tie.onward.who) for tie in ties)
    together.add_edges_from((own.before, own.onward) for own in handovers)
    groups = ([job for job in order if job in group] for group in nx.connected_components(together) if _has_link(group))
    return list(filter(None, groups))


def _has_link(jobs: Iterable[Job]) -> bool:
    return any(job.course.is_linked for job in jobs)


def linked_paths(
    board: Board,
    least_times_s: Mapping[J, Sequence[int]],
    blockages: Mapping[J, Sequence[Blockage]] | None = None,
    handovers: Sequence[Handover] = (),
) -> dict[J, Stairway]:
    """A path for every job, or for none. The board gains them."""
    least_s = {job: list(times_s) for job, times_s in least_times_s.items()}
    named = {job.name: job for job in least_s}
    paths: dict[J, Stairway] = {}
    tries = dict.fromkeys(least_s, 0)
    queue = deque(least_s)
    while queue:
        job = queue.popleft()
        if job in paths:
            board.remove_stairway(paths.pop(job))
        tries[job] += 1
        found = earliest_path(board, job, least_s[job], blockages=(blockages or {}).get(job, ()))
        if found is None or tries[job] > _MOST_PATHS:
            return _given_up(board, paths)
        demands = [*_for_links(board, found), *_for_vehicle(job, found, handovers)]
        is_apart = any(len(platforms_of(coupling)) > 1 for coupling in board.couplings(found))
        board.add_stairway(found)
        paths[job] = found
        if is_apart or any(demand.train not in named for demand in demands):
            return _given_up(board, paths)
        for name, event, time_s in demands:
            other = named[name]
            least_s[other][event] = max(least_s[other][event], time_s)
            if other not in queue and paths[other].times_s[event] < time_s:
                queue.append(other)
    return paths


def _given_up(board: Board, paths: Mapping[J, Stairway]) -> dict[J, Stairway]:
    for stairway in paths.values():
        board.remove_stairway(stairway)
    return {}


def _for_links(board: Board, stairway: Stairway) -> Iterator[_Demand]:
    for tie in board.ties(stairway):
        onward = tie.onward.who
        if (missing_s := tie.missing_s(tie.feeder.who.times_s, onward.times_s)) > 0:
            event = tie.onward.departure
            yield _Demand(onward.trains[0].name, event, onward.times_s[event] + missing_s)
    for coupling in board.couplings(stairway):
        holds = shared_holds(coupling) if coupling.is_whole else []
        if delay_s := board.delay_s(holds):
            # Their track is not free all the while, so the first of them comes later.
            first = min(coupling.stays, key=lambda stay: stay.who.times_s[stay.arrival])
            yield _Demand(first.who.trains[0].name, first.arrival, first.who.times_s[first.arrival] + delay_s)


def _for_vehicle(job: Job, stairway: Stairway, handovers: Sequence[Handover]) -> Iterator[_Demand]:
    for before, onward, turnaround_s in handovers:
        if before is job:
            yield _Demand(onward.name, 0, stairway.times_s[-1] + turnaround_s)
