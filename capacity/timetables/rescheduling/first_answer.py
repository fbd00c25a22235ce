"""A valid timetable at once: trains keep their paths where they can, and the others wait their way through."""

import math
from collections.abc import Sequence
from itertools import chain

from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling.duties import Duty, Timings, total
from capacity.timetables.rescheduling.model import ReschedulingModel, Window
from capacity.timetables.search.earliest_path import earliest_path
from capacity.timetables.search.linked_paths import Handover, linked_groups, linked_paths
from networks.clock import round_up
from networks.conflicts import clashes
from networks.errors import NoSolutionError, some
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.pattern import Stairway

_WORK_PER_SOLVED_DUTY = 1.0


def made_valid(duties: Sequence[Duty], wanted: Timings, settled: Timings | None = None) -> Timings:
    """Give each duty the path that is `wanted` for it if that is free, punctual ones first, or else a later one.

    The `settled` duties keep their paths.
    """
    timings = dict(settled or {})
    board = board_of(duties[0].occupancy, timings)
    unsettled = [duty for duty in duties if duty not in timings]
    groups = linked_groups(board.occupancy.linking, unsettled, _handovers(unsettled)) if board.occupancy.linking else []
    linked = set(chain(*groups))
    for duty in sorted(unsettled, key=lambda duty: wanted[duty].times_s != duty.planned.times_s):
        stairway = wanted[duty]
        has_vehicle = duty.after is None or (duty.after in timings and _start_s(duty, timings) <= stairway.times_s[0])
        if has_vehicle and duty not in linked and _is_free(board, duty, stairway):
            timings[duty] = stairway
            board.add_stairway(stairway)
    for group in groups:
        timings |= _laid_together(board, group, wanted, timings)
    for duty in duties:
        if duty not in timings:
            found = _earliest_path(board, duty, timings)
            assert found
            timings |= _solved(board, {duty: found}, timings) if _is_in_own_way(board, found) else {duty: found}
            board.add_stairway(timings[duty])
    return {duty: timings[duty] for duty in duties}


def _handovers(duties: Sequence[Duty]) -> list[Handover]:
    among = set(duties)
    return [Handover(duty.after, duty, duty.turnaround_s) for duty in duties if duty.after and duty.after in among]


def _laid_together(board: Board, group: Sequence[Duty], wanted: Timings, timings: Timings) -> Timings:
    """Paths for duties that links and vehicles tie together, none earlier than `wanted`. The board gains them."""
    least_s = {}
    for duty in sorted(group, key=lambda duty: wanted[duty].times_s != duty.planned.times_s):
        starts_s = _start_s(duty, timings) if duty.after in timings else 0
        least_s[duty] = [max(wanted[duty].times_s[0], starts_s), *wanted[duty].times_s[1:]]
    found = linked_paths(board, least_s, {duty: duty.blockages for duty in group}, _handovers(group))
    if found and not any(_is_in_own_way(board, stairway, is_on_board=True) for stairway in found.values()):
        return found
    for stairway in found.values():
        board.remove_stairway(stairway)
    found = _solved(board, {duty: duty.alone for duty in group}, timings)
    for stairway in found.values():
        board.add_stairway(stairway)
    return found


def tidied(timings: Timings) -> Timings:
    """One duty's better path may free another's, so go on until none is found."""
    while True:
        better = _each_tidied(timings)
        if total(better) == total(timings):
            return timings
        timings = better


def _each_tidied(timings: Timings) -> Timings:
    """Take each duty that loses time off a valid timetable in turn, and keep any better path that is free for it."""
    timings = dict(timings)
    board = board_of(next(iter(timings)).occupancy, timings)
    for duty, stairway in timings.items():
        if duty.score(stairway) == duty.score(duty.alone):
            continue
        board.remove_stairway(stairway)
        found = _earliest_path(board, duty, timings, arrives_by_s=stairway.times_s[-1])
        is_better = found and duty.score(found) < duty.score(stairway)
        if found and is_better and not _is_in_own_way(board, found) and board.keeps_links(found):
            timings[duty] = found
        timings[duty] = _without_needless_waits(board, duty, timings[duty], _start_s(duty, timings))
        board.add_stairway(timings[duty])
    return timings


def _without_needless_waits(board: Board, duty: Duty, stairway: Stairway, start_s: int) -> Stairway:
    """Leave out each wait in turn, wherever the path is then still free."""
    waits = [event for event, lost_s in enumerate(duty.lost_s(stairway)) if lost_s]
    held_until_s = {0: start_s} | {event: stairway.times_s[event] for event in waits}
    for event in waits:
        others_s = {other: time_s for other, time_s in held_until_s.items() if other != event}
        trial = duty.earliest(others_s)
        is_no_later = all(new_s <= old_s for new_s, old_s in zip(trial.times_s, stairway.times_s, strict=True))
        if is_no_later and duty.score(trial) < duty.score(stairway) and _is_free(board, duty, trial):
            stairway = trial
            held_until_s = others_s
    return stairway


def _is_free(board: Board, duty: Duty, stairway: Stairway) -> bool:
    is_in_the_way = duty.is_blocked(stairway) or board.delay_s(stairway.holds()) or _is_in_own_way(board, stairway)
    return not is_in_the_way and board.keeps_links(stairway)


def board_of(occupancy: Occupancy, timings: Timings) -> Board:
    board = Board(occupancy)
    for stairway in timings.values():
        board.add_stairway(stairway)
    return board


def _start_s(duty: Duty, timings: Timings) -> int:
    return timings[duty.after].times_s[-1] + duty.turnaround_s if duty.after else 0


def _earliest_path(board: Board, duty: Duty, timings: Timings, arrives_by_s: float = math.inf) -> Stairway | None:
    least_times_s = duty.least_times_s({0: _start_s(duty, timings)})
    for tie in board.ties(duty.planned) if duty.course.is_linked else ():
        if tie.onward.who is duty.planned:
            ready_s = tie.feeder.who.times_s[tie.feeder.arrival] + tie.min_s
            least_times_s[tie.onward.departure] = max(least_times_s[tie.onward.departure], ready_s)
    return earliest_path(board, duty, least_times_s, blockages=duty.blockages, arrives_by_s=arrives_by_s)


def _is_in_own_way(board: Board, stairway: Stairway, is_on_board: bool = False) -> bool:
    """A vehicle that comes straight back to a station may find that its own track is not yet free."""
    own = [hold for hold in stairway.holds() if hold.resource.rule.is_pool]
    if len({hold.resource for hold in own}) == len(own):
        return False
    others = [other for hold in own for other in board.between(hold.resource, hold.start_s, hold.free_s)]
    return bool(clashes([*(() if is_on_board else own), *dict.fromkeys(others)]))


def _solved(board: Board, earliest: Timings, settled: Timings) -> Timings:
    """For duties that are in their own way: the solver's paths, with room to run one by one after all the others."""
    starts_s = [stairway.times_s[0] for stairway in earliest.values()]
    all_clear_s = max(board.end_s, *starts_s, *(blockage.end_s for duty in earliest for blockage in duty.blockages))
    room_s = all_clear_s - min(starts_s)
    for duty, stairway in earliest.items():
        room_s += sum(hold.free_s - hold.start_s for hold in stairway.holds()) + duty.turnaround_s
        room_s += sum(round_up(link.min_s) for link in board.occupancy.linking.of(own.name for own in duty.untimed))
    windows = {duty: Window(own.times_s, [time_s + room_s for time_s in own.times_s]) for duty, own in earliest.items()}
    work = _WORK_PER_SOLVED_DUTY * len(earliest)
    answer = ReschedulingModel(board, windows, settled).least_delay(earliest, Budget.of_work(work), work)
    if not answer.timings:
        raise NoSolutionError(_why_unsolved(list(earliest)))
    return answer.timings


def _why_unsolved(duties: Sequence[Duty]) -> str:
    if linked := [f'"{duty.name}"' for duty in duties if duty.course.is_linked]:
        return (
            f"No timetable was found that keeps the links of {some(linked)}: one stands in the way of another that it "
            "waits for. `railsim check` shows where."
        )
    return (
        f'"{duties[0].name}" comes back to a track before it has freed it, and no way was found to mend that. '
        "`railsim check` shows where: give it more time to turn."
    )
