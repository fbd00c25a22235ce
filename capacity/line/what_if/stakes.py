"""What is at stake in each assumed value: how far the capacity moves, by formula, if the value is wrong.

The tightest place is the canton whose trains take the largest share of its theoretical capacity, or with no trains the
one that carries least. If that share falls from 60 % to 50 %, the line has room for 20 % more. It may be another
canton that then sets the share, so a value that eases one of two equally tight places moves nothing.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from capacity.line.checks.formulas import CantonCapacity, Formulas, formulas
from capacity.line.what_if.assumed_values import assumed_values
from capacity.line.what_if.edits import Alternative, AssumedValue
from capacity.line.what_if.stretches import stretch_name, stretches_of
from networks.errors import TooHeavyError
from networks.model.network import Section
from networks.study import Study

# A trial times every kind of train over every section of its path. So many of those take about half a second.
_MOST_TIMINGS = 15_000
_LEAST_TRIALS = 2


class Stake(NamedTuple):
    """With `instead` for `value`, the capacity moves by the share `change`, and the tightest place is `tightest`.

    The value bears on `sections`.
    """

    name: str
    value: str
    instead: str
    change: float
    tightest: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class Stakes:
    """`ranked` has the largest change first. A large network leaves some values `untried`, at its emptiest places."""

    tightest: tuple[Section, ...]
    ranked: tuple[Stake, ...]
    untried: int


def stakes_of(study: Study) -> Stakes | None:
    """None if the line has no capacity to move, because it has no section or its trains would stall."""
    try:
        today = formulas(study)
    except TooHeavyError:
        return None
    if not today.cantons:
        return None
    tightest = _tightest(today)
    trials = _most_trials(today)
    ranked, untried = [], 0
    for assumed in sorted(assumed_values(study), key=_fullest_first(today)):
        alternatives = [own for own in assumed.alternatives if _could_move(assumed, own, tightest)]
        if alternatives and trials <= 0:
            untried += 1
            continue
        trials -= len(alternatives)
        moved = [stake for own in alternatives if (stake := _stake(today, assumed, own))]
        instead = assumed.alternatives[0].instead
        unmoved = Stake(assumed.name, assumed.value, instead, 0, stretch_name(tightest), assumed.sections)
        ranked.append(max(moved, key=_size, default=unmoved))
    return Stakes(tightest, tuple(sorted(ranked, key=_size, reverse=True)), untried)


def _stake(today: Formulas, assumed: AssumedValue, alternative: Alternative) -> Stake | None:
    """None if today's trains could not run with the other value, which is then not plausible."""
    try:
        variant = today.what_if(alternative.edit(today.study))
    except TooHeavyError:
        return None
    before, after = _largest_share(today), _largest_share(variant)
    if today.study.trains and before <= 1 < after:
        return None
    return Stake(
        name=assumed.name,
        value=assumed.value,
        instead=alternative.instead,
        change=before / after - 1,
        tightest=stretch_name(_tightest(variant)),
        sections=assumed.sections,
    )


def _size(stake: Stake) -> float:
    return round(abs(stake.change), 6)


def _could_move(assumed: AssumedValue, alternative: Alternative, tightest: tuple[Section, ...]) -> bool:
    """Harm can make any place the tightest. Help counts only at the place that is."""
    return not set(tightest).isdisjoint(assumed.sections) if alternative.helps else bool(assumed.sections)


def _share_used(capacities: Formulas, row: CantonCapacity) -> float:
    """A line without trains is taken to have one a day everywhere."""
    return (row.used if capacities.mix.census.paths else 1) / row.exact


def _largest_share(capacities: Formulas) -> float:
    return max(_share_used(capacities, row) for row in capacities.cantons)


def _tightest(capacities: Formulas) -> tuple[Section, ...]:
    """Cantons that adjoin and are equally tight are one place."""
    largest = _largest_share(capacities)
    rows = [row for row in capacities.cantons if math.isclose(_share_used(capacities, row), largest)]
    longest = max(stretches_of([section for row in rows for section in row.canton.sections]), key=len)
    return tuple(longest)


def _fullest_first(today: Formulas) -> Callable[[AssumedValue], float]:
    shares = {(own.start, own.end): _share_used(today, row) for row in today.cantons for own in row.canton.sections}

    def order(assumed: AssumedValue) -> float:
        if assumed.name == "sections.tracks" and not any(own.helps for own in assumed.alternatives):
            # Without its second track, even the emptiest place may be the tightest.
            return -math.inf
        return -max((shares[own.start, own.end] for own in assumed.sections), default=0)

    return order


def _most_trials(today: Formulas) -> int:
    timings = len(today.study.network.sections) + sum(len(path) for path, _ in today.mix.census.paths)
    return max(_MOST_TIMINGS // timings, _LEAST_TRIALS)
