"""An integer program that belongs to no solver.

A literal is the number of a 0–1 variable, or `~number` for its negation. Variable 0 is always zero.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

Terms = Sequence[tuple[int, int]]  # coefficient and variable


class Time(NamedTuple):
    """A variable plus a constant."""

    variable: int
    offset: int = 0

    def plus(self, seconds: int) -> "Time":
        return Time(self.variable, self.offset + seconds)

    def value(self, values: Sequence[int]) -> int:
        return values[self.variable] + self.offset


class Limit(NamedTuple):
    """What a constraint stands for, in a planner's terms."""

    kind: str
    place: str
    train: str
    other_train: str = ""


IMPLIED = Limit("implied by other rules", "", "")


class Constraint(NamedTuple):
    """The terms add up to at least `least`, whenever all the literals of `when` hold."""

    terms: Terms
    least: int
    when: tuple[int, ...] = ()
    limit: Limit | None = None


class Interval(NamedTuple):
    """`size` places of a pool, taken from `start` until just before `end`."""

    start: Time
    end: Time
    when: tuple[int, ...] = ()
    size: int = 1


class Pool(NamedTuple):
    """The sizes of the intervals that overlap never add up to more than `capacity`."""

    capacity: int
    intervals: list[Interval]


@dataclass
class Program:
    """Minimise `objective`. `units` lets a variable count in fractions: 1,087,000 millionths.

    The search does well to settle the variables of `decided_first` before any other, in order and lowest value first.
    """

    lows: list[int] = field(default_factory=lambda: [0])
    highs: list[int] = field(default_factory=lambda: [0])
    constraints: list[Constraint] = field(default_factory=list)
    pools: list[Pool] = field(default_factory=list)
    objective: Terms = ()
    hints: dict[int, int] = field(default_factory=dict)
    units: dict[int, float] = field(default_factory=dict)
    decided_first: Sequence[int] = ()

    def variable(self, low: int, high: int) -> int:
        self.lows.append(low)
        self.highs.append(max(high, low))
        if high < low:
            self.forbid(())
        return len(self.lows) - 1

    def choice(self) -> int:
        return self.variable(0, 1)

    def earliest(self, time: Time) -> int:
        return self.lows[time.variable] + time.offset

    def latest(self, time: Time) -> int:
        return self.highs[time.variable] + time.offset

    def is_ruled_out(self, literal: int) -> bool:
        """Whether the bounds of its variable make a literal false."""
        return self.highs[literal] == 0 if literal >= 0 else self.lows[~literal] == 1

    def require(self, terms: Terms, least: int, when: tuple[int, ...] = (), limit: Limit | None = None) -> None:
        self.constraints.append(Constraint(terms, least, when, limit))

    def could_meet(self, one: Interval, other: Interval) -> bool:
        return self.earliest(one.start) < self.latest(other.end) and self.earliest(other.start) < self.latest(one.end)

    def precede(self, first: Time, second: Time, when: tuple[int, ...] = (), limit: Limit | None = None) -> None:
        self.require(((1, second.variable), (-1, first.variable)), first.offset - second.offset, when, limit)

    def forbid(self, literals: Iterable[int]) -> None:
        """These literals cannot all hold."""
        self.require((), 1, tuple(literals))


def is_true(literal: int, values: Sequence[int]) -> bool:
    return bool(values[literal]) if literal >= 0 else not values[~literal]
