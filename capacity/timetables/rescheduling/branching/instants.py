"""A course's gaps and instants, as tables with a row for each case of stopping, the open ones included."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeVar

from capacity.timetables.model.course import Course
from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.drafts import (
    ANY_GAP,
    EITHER,
    PASSES,
    STOPS,
    Gap,
    Offsets,
    RunShare,
    within_run,
)
from networks.occupancy.instant import Instant

T = TypeVar("T")

_NO_SHARE = RunShare(share=0, of=1, offset_s=0)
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
        run = ANY_GAP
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


@lru_cache(_TABLES_KEPT)
def share_table(instants: tuple[Instant, ...]) -> list[RunShare]:
    shares = [RunShare(own.share, own.of, own.offset_s) if own.share else _NO_SHARE for own in instants]
    return _table(shares, lambda own: own[0] if len(set(own)) == 1 else _NO_SHARE)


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
    offsets_s = [-EVER_S if is_awaited else EVER_S] * len(Offsets._fields)
    if instant.share:
        own = RunShare(instant.share, instant.of, instant.offset_s)
        return within_run(Offsets(*offsets_s), own, gaps.run, is_awaited)
    position = instant.event - 2 * visit
    offsets_s[position] = instant.offset_s
    if not is_awaited:
        # A train that is held here reaches the next station so much later, whether it stops or slows down.
        for later, gap in enumerate(gaps[position:], position + 1):
            offsets_s[later] = offsets_s[later - 1] - gap.least_s
    return Offsets(*offsets_s)
