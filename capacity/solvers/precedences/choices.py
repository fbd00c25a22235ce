"""The 0–1 variables: their present values, which of those are settled, and the clauses learnt from dead ends.

Here a literal is twice its variable's number, plus one if it says that the variable is false. So `literal ^ 1` is its
negation. Every variable has a value at all times. Until it is settled, that value is only a guess.
"""

from typing import NamedTuple

from railsim.compiling.objects import compiled

NONE = -1


class Clause(NamedTuple):
    """Where its literals lie in the list of them all. One of them must hold. The first two are watched."""

    first: int
    end: int


@compiled
class Choices:
    """`trail` has the settled literals in order, and `changed` those that have become true since it was emptied."""

    trail: list[int]
    changed: list[int]
    dead_ends: int
    _holds: list[bool]  # by literal
    # By variable: the number of decisions at which it was settled, the clause that forced it, and its last dead end.
    _depths: list[int]
    _reasons: list[int]
    _last_dead_end: list[int]
    _decisions: list[int]  # where each begins on the trail
    _followed_up: int  # how much of the trail the clauses have seen
    _clauses: list[Clause]
    _literals: list[int]
    # Watch 2c + i is on literal i of clause c. Those on one literal form a chain.
    _first_watch: list[int]
    _next_watch: list[int]

    def __init__(self) -> None:
        self.trail = []
        self.changed = []
        self.dead_ends = 0
        self._holds = []
        self._depths = []
        self._reasons = []
        self._last_dead_end = []
        self._decisions = []
        self._followed_up = 0
        self._clauses = []
        self._literals = []
        self._first_watch = []
        self._next_watch = []

    @property
    def depth(self) -> int:
        return len(self._decisions)

    def add_variable(self, guess: bool) -> int:
        """Returns the literal that it is true."""
        self._depths.append(NONE)
        self._reasons.append(NONE)
        self._last_dead_end.append(0)
        for holds in (guess, not guess):
            self._holds.append(holds)
            self._first_watch.append(NONE)
        return len(self._holds) - 2

    def holds(self, literal: int) -> bool:
        return self._holds[literal]

    def is_settled(self, literal: int) -> bool:
        return self._depths[literal >> 1] != NONE

    def guess(self, literal: int) -> None:
        if not self._holds[literal]:
            self._holds[literal] = True
            self._holds[literal ^ 1] = False
            self.changed.append(literal)

    def decide(self, literal: int) -> None:
        self._decisions.append(len(self.trail))
        self._settle(literal, NONE)

    def go_back_to(self, depth: int) -> None:
        """Take back all later decisions. Their variables keep their values, as guesses."""
        while len(self._decisions) > depth:
            start = self._decisions.pop()
            while len(self.trail) > start:
                self._depths[self.trail.pop() >> 1] = NONE
        self._followed_up = min(self._followed_up, len(self.trail))

    def follow_up(self, dead_end: list[int]) -> bool:
        """Settle what the clauses force. If one cannot be kept, return False, with what breaks it in `dead_end`."""
        while self._followed_up < len(self.trail):
            failed = self.trail[self._followed_up] ^ 1
            self._followed_up += 1
            watch = self._first_watch[failed]
            self._first_watch[failed] = NONE
            while watch != NONE:
                following = self._next_watch[watch]
                if len(dead_end) == 0:
                    self._revisit(watch, dead_end)
                self._link(watch)
                watch = following
            if len(dead_end) > 0:
                return False
        return True

    def learn(self, dead_end: list[int]) -> None:
        """These literals cannot all hold. Learn a clause that says why, and go back to where it forces a literal.

        Those settled by the last decision are replaced by their reasons, until only one of them is left.
        """
        self.dead_ends += 1
        first = len(self._literals)
        self._literals.append(NONE)
        to_replace = 0
        for literal in dead_end:
            to_replace += self._blame(literal)
        position = len(self.trail)
        while to_replace > 0:
            position -= 1
            variable = self.trail[position] >> 1
            if self._last_dead_end[variable] == self.dead_ends:
                to_replace -= 1
                if to_replace > 0:
                    reason = self._clauses[self._reasons[variable]]
                    for index in range(reason.first, reason.end):
                        to_replace += self._blame(self._literals[index] ^ 1)
        self._literals[first] = self.trail[position] ^ 1
        self._force_first(Clause(first, len(self._literals)))

    def _blame(self, literal: int) -> int:
        """Take a true literal into the dead end. Returns 1 if it is new there, and was settled by the last decision."""
        variable = literal >> 1
        if self._last_dead_end[variable] == self.dead_ends or self._depths[variable] == 0:
            return 0
        self._last_dead_end[variable] = self.dead_ends
        if self._depths[variable] == self.depth:
            return 1
        self._literals.append(literal ^ 1)
        return 0

    def _force_first(self, clause: Clause) -> None:
        depth = 0
        for index in range(clause.first + 1, clause.end):
            if self._depths[self._literals[index] >> 1] > depth:
                depth = self._depths[self._literals[index] >> 1]
                self._swap(index, clause.first + 1)
        self.go_back_to(depth)
        self._clauses.append(clause)
        for _ in range(2):
            self._next_watch.append(NONE)
            if clause.end - clause.first > 1:
                self._link(len(self._next_watch) - 1)
        self._settle(self._literals[clause.first], len(self._clauses) - 1)

    def _revisit(self, watch: int, dead_end: list[int]) -> None:
        """A watched literal has failed. Watch another, or else force the last one that is left."""
        clause = self._clauses[watch >> 1]
        other = self._literals[clause.first + 1 - (watch & 1)]
        if self.is_settled(other) and self._holds[other]:
            return
        for index in range(clause.first + 2, clause.end):
            if not self.is_settled(self._literals[index]) or self._holds[self._literals[index]]:
                self._swap(index, clause.first + (watch & 1))
                return
        if self.is_settled(other):
            for index in range(clause.first, clause.end):
                dead_end.append(self._literals[index] ^ 1)
        else:
            self._settle(other, watch >> 1)

    def _settle(self, literal: int, reason: int) -> None:
        self.guess(literal)
        self._depths[literal >> 1] = self.depth
        self._reasons[literal >> 1] = reason
        self.trail.append(literal)

    def _link(self, watch: int) -> None:
        literal = self._literals[self._clauses[watch >> 1].first + (watch & 1)]
        self._next_watch[watch] = self._first_watch[literal]
        self._first_watch[literal] = watch

    def _swap(self, one: int, other: int) -> None:
        self._literals[one], self._literals[other] = self._literals[other], self._literals[one]
