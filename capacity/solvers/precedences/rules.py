"""Precedences with their conditions, and which of them the present times and guesses break."""

from heapq import heappop, heappush
from typing import NamedTuple

from capacity.solvers.precedences.choices import NONE, Choices
from capacity.solvers.precedences.timing import Timing
from railsim.compiling.objects import compiled


class Use(NamedTuple):
    """A literal in the condition of a rule. `previous` is the number of that literal's use before."""

    literal: int
    rule: int
    previous: int


class Condition(NamedTuple):
    """Where some literals lie in `Rules.kept_literals`, for a rule that may be added later."""

    first: int
    end: int


class _Suspect(NamedTuple):
    """The earliest is mended first, so that the search sweeps through the timetable."""

    time: int
    rule: int


@compiled
class Rules:
    """A rule has the number of its precedence in `timing`. It applies while its whole condition holds."""

    choices: Choices
    timing: Timing
    uses: list[Use]
    first_use: list[int]  # by rule, and one more: its uses end where the next rule's begin
    last_use: list[int]  # by literal
    kept_literals: list[int]
    _suspects: list[_Suspect]  # among them is every rule that is broken
    _is_suspect: list[bool]

    def __init__(self, choices: Choices, timing: Timing) -> None:
        self.choices = choices
        self.timing = timing
        self.uses = []
        self.first_use = [0]
        self.last_use = []
        self.kept_literals = []
        self._suspects = []
        self._is_suspect = []

    def add_choice(self, guess: bool) -> int:
        self.last_use.append(NONE)
        self.last_use.append(NONE)
        return self.choices.add_variable(guess)

    def add_to_condition(self, literal: int) -> None:
        """For the rule that is added next."""
        self.uses.append(Use(literal, len(self._is_suspect), self.last_use[literal]))
        self.last_use[literal] = len(self.uses) - 1

    def add_all_to_condition(self, condition: Condition) -> None:
        for index in range(condition.first, condition.end):
            self.add_to_condition(self.kept_literals[index])

    def holds(self, condition: Condition) -> bool:
        for index in range(condition.first, condition.end):  # noqa: SIM110 - compiled code has no generators
            if not self.choices.holds(self.kept_literals[index]):
                return False
        return True

    def add(self, before: int, after: int, gap: int) -> None:
        self.first_use.append(len(self.uses))
        self._is_suspect.append(False)
        self.suspect(self.timing.add(before, after, gap))

    def applies(self, rule: int, but_for: int) -> bool:
        """Whether its condition holds, apart from one literal or `NONE`."""
        for use in range(self.first_use[rule], self.first_use[rule + 1]):
            literal = self.uses[use].literal
            if literal != but_for and not self.choices.holds(literal):
                return False
        return True

    def is_certain(self, rule: int) -> bool:
        """Whether its condition holds, and rests on no guess."""
        for use in range(self.first_use[rule], self.first_use[rule + 1]):
            literal = self.uses[use].literal
            if not (self.choices.is_settled(literal) and self.choices.holds(literal)):
                return False
        return True

    def harm_of(self, literal: int) -> int:
        """The most by which any of its rules would be broken, if a literal became true."""
        harm = 0
        use = self.last_use[literal]
        while use != NONE:
            _, rule, use = self.uses[use]
            if self.timing.missing(rule) > harm and self.applies(rule, literal):
                harm = self.timing.missing(rule)
        return harm

    def suspect(self, rule: int) -> None:
        if self._is_suspect[rule] or not self._is_broken(rule):
            return
        time = self.timing.times[self.timing.precedences[rule].before] - self.timing.times[0]
        self._is_suspect[rule] = True
        heappush(self._suspects, _Suspect(time, rule))

    def suspect_after_move(self) -> None:
        for variable in self.timing.moved:
            rule = self.timing.last_from[variable]
            while rule != NONE:
                self.suspect(rule)
                rule = self.timing.precedences[rule].previous

    def first_broken(self) -> int:
        """`NONE` if there is none."""
        while len(self.choices.changed) > 0:
            use = self.last_use[self.choices.changed.pop()]
            while use != NONE:
                _, rule, use = self.uses[use]
                self.suspect(rule)
        while len(self._suspects) > 0:
            if self._is_broken(self._suspects[0].rule):
                return self._suspects[0].rule
            self._is_suspect[heappop(self._suspects).rule] = False
        return NONE

    def _is_broken(self, rule: int) -> bool:
        return self.timing.missing(rule) > 0 and self.applies(rule, NONE)
