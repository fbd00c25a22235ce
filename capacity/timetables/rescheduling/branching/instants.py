"""A course's gaps and instants, for each case of stopping.

A gap is exact once the stops at its two ends are settled. So is an instant, unless it falls between two stations, and
moves with both. It is then taken at whatever running time makes it matter least, which can only lower the bound.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeVar

from capacity.timetables.model.course import Course
from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.times import EITHER, PASSES, STOPS, Gap, Offsets
from networks.occupancy.instant import Instant

T = TypeVar("T")

# From the end of one duty to the start of the next in the row.
NO_GAP = Gap(-EVER_S, EVER_S)
# Whether a train stops at a visit and at the next. A table is made from what holds in each of these.
STOPPINGS = tuple(product((False, True), repeat=2))
# Like trains have like tables, which are then worked out and stored once.
_TABLES_KEPT = 20_000


class LegGaps(NamedTuple):
    """The stay at a visit, and the run beyond it."""

    stay: Gap
    run: Gap


def stop_options(course: Course, visit: int) -> int:
    return sum(STOPS if stops else PASSES for stops in course.stop_cases(visit))


def stops_with(course: Course, visit: int, wanted: bool) -> bool:
    cases = course.stop_cases(visit)
    return wanted if wanted in cases else cases[0]


def leg_gaps(course: Course, visit: int) -> tuple[LegGaps, ...]:
    """For each of the `STOPPINGS`."""
    found = []
    for here, at_next in STOPPINGS:
        stops = stops_with(course, visit, here)
        run = NO_GAP
        if visit < len(course.legs):
            run = Gap(*course.run_s(visit, stops, stops_with(course, visit + 1, at_next)))
        found.append(LegGaps(_stay(course, visit, stops), run))
    return tuple(found)


def _stay(course: Course, visit: int, stops: bool) -> Gap:
    if not stops:
        return Gap(0, 0)
    call = course.calls[visit]
    least_s = max(call.least_s, 1) if len(course.stop_cases(visit)) == 2 else course.least_gaps_s[2 * visit]
    return Gap(least_s, EVER_S if call.most_s is None else call.most_s)


@lru_cache(_TABLES_KEPT)
def gap_table(gaps: tuple[Gap, ...]) -> list[Gap]:
    return _table(gaps, lambda own: Gap(min(gap.least_s for gap in own), max(gap.most_s for gap in own)))


@lru_cache(_TABLES_KEPT)
def offset_table(offsets: tuple[Offsets, ...], is_awaited: bool) -> list[Offsets]:
    loosest = min if is_awaited else max
    return _table(offsets, lambda own: Offsets(*map(loosest, zip(*own, strict=True))))


def _table(by_stopping: Sequence[T], loosest: Callable[[list[T]], T]) -> list[T]:
    """In the order of `case_of`. An open stop has what holds whichever way it is settled."""
    table = []
    for here, at_next in product((PASSES, STOPS, EITHER), repeat=2):
        rows = zip(STOPPINGS, by_stopping, strict=True)
        table.append(loosest([own for stops, own in rows if _allows(here, stops[0]) and _allows(at_next, stops[1])]))
    return table


def _allows(options: int, stops: bool) -> bool:
    return bool(options & (STOPS if stops else PASSES))


@lru_cache(_TABLES_KEPT)
def offsets_of(instant: Instant, visit: int, gaps: LegGaps, is_awaited: bool) -> Offsets:
    """Of an instant from the arrival at a visit to that at the next."""
    loosest = min if is_awaited else max
    offsets_s = [-EVER_S if is_awaited else EVER_S] * len(Offsets._fields)
    position = instant.event - 2 * visit
    if instant.share:
        passed_s = {run_s: instant.share * run_s // instant.of for run_s in gaps[position]}
        offsets_s[position] = instant.offset_s + loosest(passed_s.values())
        offsets_s[position + 1] = instant.offset_s + loosest(own_s - run_s for run_s, own_s in passed_s.items())
        return Offsets(*offsets_s)
    offsets_s[position] = instant.offset_s
    if not is_awaited:
        # A train that is held here reaches the next station so much later, whether it stops or slows down.
        for later, gap in enumerate(gaps[position:], position + 1):
            offsets_s[later] = offsets_s[later - 1] - gap.least_s
    return Offsets(*offsets_s)
