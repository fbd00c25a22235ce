"""Planned closures, which a repeating timetable cannot follow: they shorten the day, and cancel trains of the proof."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from networks.clock import DAY_S
from networks.model.trains import Closure, Train
from networks.occupancy.closures import clear_of_closures
from networks.study import Study


def with_days_around(closures: Sequence[Closure], trains: Iterable[Train], repeat_s: int) -> tuple[Closure, ...]:
    """The closures that begin during a timetable repeat with it, on the day before and the day after."""
    ends_s = max([repeat_s, *(train.arrivals_s[-1] for train in trains)])
    repeated = [
        replace(closure, start_s=closure.start_s + shift_s, end_s=closure.end_s + shift_s)
        for closure in closures
        if closure.start_s < ends_s
        for shift_s in (-repeat_s, repeat_s)
    ]
    return (*closures, *repeated)


def closed_s(study: Study, paths: Iterable[Sequence[str]], days: int, opens_s: int, open_s: int) -> int:
    """For how long any stretch of these paths is closed within the opening hours, on the worst of the `days`."""
    used = {frozenset(step) for path in paths for step in pairwise(path)}
    total = (closure for closure in study.closures if closure.is_total)
    closures = [own for own in total if any(frozenset(step) in used for step in pairwise(own.stretch))]
    if not closures:
        return 0
    is_closed = np.zeros((days + 1) * DAY_S, dtype=bool)
    for closure in with_days_around(closures, study.trains, days * DAY_S):
        is_closed[max(closure.start_s, 0) : max(closure.end_s, 0)] = True
    starts_s = (day * DAY_S + opens_s % DAY_S for day in range(days))
    return max(int(is_closed[start_s : start_s + open_s].sum()) for start_s in starts_s)


def around_closures(study: Study, trains: tuple[Train, ...]) -> tuple[Train, ...]:
    """Those that meet no closure. If every one would, they all run after the last closure instead."""
    clear = tuple(clear_of_closures(study.occupancy, trains))
    if clear or not trains:
        return clear
    later_s = max(closure.end_s for closure in study.closures) - min(train.arrivals_s[0] for train in trains)
    return tuple(train.shifted(later_s) for train in trains)
