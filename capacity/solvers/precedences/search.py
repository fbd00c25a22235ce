"""The search: take a broken rule, and either keep it by moving times or lift it by changing a choice."""

from capacity.solvers.precedences.blends import Blends
from capacity.solvers.precedences.choices import NONE, Choices
from capacity.solvers.precedences.pools import Pools
from capacity.solvers.precedences.rules import Rules
from capacity.solvers.precedences.timing import HOPELESS, Timing
from railsim.compiling.objects import compiled

FOUND, IMPOSSIBLE, UNDECIDED = range(3)
# Taking back all decisions costs little, because the times and guesses stay as they are.
_DEAD_ENDS_BETWEEN_RESTARTS = 50


@compiled
class Search:
    choices: Choices
    timing: Timing
    rules: Rules
    pools: Pools
    blends: Blends
    _rules_seen: int
    _enforced_up_to: int  # how much of the trail has had its rules enforced
    _enforced: list[int]  # the rules in force, in order
    _enforced_at: list[int]  # the depth at which each was
    _circle: list[int]
    _dead_end: list[int]

    def __init__(self) -> None:
        self.choices = Choices()
        self.timing = Timing()
        self.rules = Rules(self.choices, self.timing)
        self.pools = Pools(self.rules)
        self.blends = Blends(self.rules)
        self._rules_seen = 0
        self._enforced_up_to = 0
        self._enforced = []
        self._enforced_at = []
        self._circle = []
        self._dead_end = []

    def run(self, most_work: int) -> int:
        while self.timing.work < most_work:
            self._dead_end.clear()
            if not self._enforce_new_rules() or not self._draw_consequences():
                if self.choices.depth == 0:
                    return IMPOSSIBLE
                self._learn()
            elif self.rules.first_broken() != NONE:
                self._mend(self.rules.first_broken())
            elif self.pools.forbid_overflows():
                self._restart()
            elif not self.blends.forbid_shortfalls():
                return FOUND
        return UNDECIDED

    def _mend(self, rule: int) -> None:
        """Do what moves the times least. A guess that can be changed without moving any is not settled."""
        self.timing.work += 1
        open_literal = NONE
        least_harm = HOPELESS + 1
        for use in range(self.rules.first_use[rule], self.rules.first_use[rule + 1]):
            literal = self.rules.uses[use].literal
            if self.choices.is_settled(literal):
                continue
            harm = self.rules.harm_of(literal ^ 1)
            if harm < least_harm:
                open_literal = literal
                least_harm = harm
        if least_harm == 0:
            self.choices.guess(open_literal ^ 1)
        elif least_harm <= self.timing.missing(rule):
            self.choices.decide(open_literal ^ 1)
        else:
            self.choices.decide(open_literal)

    def _enforce_new_rules(self) -> bool:
        """Those that apply whatever is decided. Such rules are added only while nothing is."""
        while self._rules_seen < len(self.timing.precedences):
            self._rules_seen += 1
            if self.rules.is_certain(self._rules_seen - 1) and not self._enforce(self._rules_seen - 1):
                return False
        return True

    def _draw_consequences(self) -> bool:
        """Enforce each rule whose condition has been settled. False at a dead end."""
        while self.choices.follow_up(self._dead_end):
            if self._enforced_up_to == len(self.choices.trail):
                return True
            use = self.rules.last_use[self.choices.trail[self._enforced_up_to]]
            self._enforced_up_to += 1
            while use != NONE:
                _, rule, use = self.rules.uses[use]
                if self.rules.is_certain(rule) and not self._enforce(rule):
                    return False
        return False

    def _enforce(self, rule: int) -> bool:
        if self.timing.is_in_force[rule]:
            return True
        self._circle.clear()
        self.timing.work += 1
        if self.timing.enforce(rule, self._circle):
            self._enforced.append(rule)
            self._enforced_at.append(self.choices.depth)
            self.rules.suspect_after_move()
            return True
        for in_circle in self._circle:
            for use in range(self.rules.first_use[in_circle], self.rules.first_use[in_circle + 1]):
                self._dead_end.append(self.rules.uses[use].literal)
        return False

    def _learn(self) -> None:
        self.choices.learn(self._dead_end)
        # The literal that was learnt is the last on the trail, and has yet to be enforced.
        self._lift_what_was_taken_back(len(self.choices.trail) - 1)
        if self.choices.dead_ends % _DEAD_ENDS_BETWEEN_RESTARTS == 0:
            self._restart()

    def _restart(self) -> None:
        self.choices.go_back_to(0)
        self._lift_what_was_taken_back(len(self.choices.trail))

    def _lift_what_was_taken_back(self, kept_of_trail: int) -> None:
        self._enforced_up_to = min(self._enforced_up_to, kept_of_trail)
        while len(self._enforced) > 0 and self._enforced_at[-1] > self.choices.depth:
            self._enforced_at.pop()
            self.timing.is_in_force[self._enforced.pop()] = False
