"""A train on its way: the state that its process, the interlocking and the dispatcher share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.track.layout.forks import Fork
from railsim.track.layout.slowings import Slowing
from railsim.track.layout.steps import Step
from railsim.track.traffic import Journey

Closures = Mapping[int, Sequence[tuple[int, int]]]  # by step, when it cannot be made, in order
NEVER = 1 << 60
QUEUE, VEHICLE, LINK = -1, -2, -3  # what a train waits for before it asks for any resource


class Obstacle(NamedTuple):
    """What stops a train: a resource, until a time if that is known, because of a step of another train."""

    until_s: int
    resource: int
    movement: "Movement"
    step: int


class Rank(NamedTuple):
    """A waiting train's place in line: the lowest goes first.

    A train is patient until it has been passed over too often. `preference` is the policy's: a user's own may give
    any value that sorts.
    """

    is_patient: bool
    preference: int
    ticket: int


class Wait(NamedTuple):
    """Journey `journey` was refused step `step` because of step `cause_step` of journey `cause`."""

    journey: int
    step: int
    start_s: int
    end_s: int
    resource: int
    cause: int
    cause_step: int


class Closed(NamedTuple):
    """A spell in which a step cannot be made."""

    step: int
    start_s: int
    end_s: int


@compiled
class Movement:
    """One journey in one simulation. Its next `step` is number `at`. Once it has ended, `step` is its last."""

    journey: Journey
    index: int
    steps: list[Step]
    forks: tuple[Fork, ...]
    options: list[int]  # for each fork, the one that its steps now follow
    slowings: tuple[Slowing, ...]
    is_planned: bool
    start_s: int
    closures: tuple[Closed, ...]
    extra_s: Sequence[int]  # by step, the primary delay

    at: int
    step: Step
    due_s: int  # when it would pass its next step, if nothing were in the way
    asked_s: int
    owed_s: int  # time still to be lost in regaining speed
    # For each step behind it, its times, and the seconds lost to other trains and to closures, restarting included.
    # The latter has speed restrictions, and the restart after an incident, too.
    granted_s: list[int]
    passed_s: list[int]
    lost_s: list[int]
    closed_s: list[int]

    behind: "Movement | None"  # while it waits for its vehicle or in the queue at its origin, for whom
    is_waiting: bool
    is_listed: bool  # among those that the interlocking is about to serve
    rank: Rank
    passed_over: int
    obstacle: Obstacle | None
    obstacle_s: int
    alarm_s: int

    def __init__(
        self, journey: Journey, extra_s: Sequence[int] | None = None, closures: Closures | None = None
    ) -> None:
        self.journey = journey
        self.index = journey.index
        self.forks = journey.itinerary.forks
        self.steps = list(journey.itinerary.steps) if self.forks else journey.itinerary.steps
        self.options = [fork.planned for fork in self.forks]
        self.slowings = journey.itinerary.slowings
        self.is_planned = journey.is_planned
        self.start_s = self.due_s = self.asked_s = journey.start_s
        self.closures = tuple(Closed(step, *spell) for step, spells in (closures or {}).items() for spell in spells)
        self.extra_s = extra_s or [0] * len(self.steps)
        self.at = self.owed_s = 0
        self.step = self.steps[0]
        self.granted_s = [0] * len(self.steps)
        self.passed_s = [0] * len(self.steps)
        self.lost_s = [0] * len(self.steps)
        self.closed_s = [0] * len(self.steps)
        self.is_waiting = self.is_listed = False
        self.rank = Rank(is_patient=True, preference=0, ticket=0)
        self.passed_over = 0
        self.obstacle = self.behind = None
        self.obstacle_s = self.alarm_s = 0

    @property
    def has_ended(self) -> bool:
        return self.at == len(self.steps)

    @property
    def name(self) -> str:
        return self.journey.train_at(min(self.at, len(self.steps) - 1)).name

    @property
    def notice_s(self) -> int:
        """How long before passing it asked: its lead time, unless it was still held at the step before."""
        return self.due_s - self.asked_s

    def get_ready(self) -> int:
        """Returns when it is ready to set out."""
        self.due_s = self.asked_s = self.start_s + self.extra_s[0]
        return self.due_s

    def run_on(self) -> int:
        """Run or stand for the least time possible, but never get ahead of the timetable.

        Returns when it will ask for its next step: a braking distance before the signal.
        """
        step = self.step
        due_s = self.passed_s[self.at - 1] + step.run_s
        if self.owed_s > 0 and not step.departs:
            due_s += self.owed_s
            self.owed_s = 0
        self.due_s = max(due_s, self.start_s + step.plan_s)
        if len(self.slowings) > 0:
            self._slow_down(due_s - step.run_s)
        self.due_s += self.extra_s[self.at]
        return self.due_s - step.lead_s

    def make_step(self) -> None:
        self.at += 1
        if not self.has_ended:
            self.step = self.steps[self.at]

    def _slow_down(self, from_s: int) -> None:
        """Keep to any speed restriction on the way to its next step, on which it sets out at this time."""
        for slowing in self.slowings:
            if slowing.leaves < self.at <= slowing.arrives:
                due_s = from_s + slowing.least_run_s(self.steps, self.at, self.passed_s[slowing.leaves])
                self.closed_s[self.at] += max(due_s - self.due_s, 0)
                self.due_s = max(self.due_s, due_s)

    def divert(self, fork: int, option: int) -> None:
        """Take another option at a fork that still lies ahead."""
        self.options[fork] = option
        for variants in self.forks[fork].variants:
            self.steps[variants.at] = variants.step_for(self.options)
        self.step = self.steps[self.at]

    def as_obstacle(self, resource: int) -> Obstacle:
        """This train, where it is now, in another's way until further notice."""
        return Obstacle(NEVER, resource, self, self.at)

    def outranks(self, other: "Movement") -> bool:
        """Whether it goes first, whoever asked first."""
        return (self.rank.is_patient, self.rank.preference) < (other.rank.is_patient, other.rank.preference)

    def late_s(self, now_s: int) -> int:
        """How far behind its plan it is, as far as anyone can tell now."""
        step = self.step
        return max(max(self.due_s, now_s + step.lead_s) - self.start_s - step.plan_s, 0)

    def is_on_time(self, now_s: int) -> bool:
        """Whether it asks just when its timetable says. A timetable may round a running time down by a second."""
        planned = self.is_planned and self.due_s == self.start_s + self.step.plan_s
        return planned and now_s <= self.claims_s(self.at) + 1

    def left_s(self, step: int) -> int:
        """When it was through a step that it has made, as far as is known now."""
        return left_s(self.steps, self.passed_s, step, self.at)

    def has_to_stop(self, passes_s: int) -> bool:
        """Whether leaving then, from a station that it means to pass, is later than braking alone could make it."""
        return self.step.passes and passes_s > self.passed_s[self.at - 1] + self.step.brake_s

    def owe_restart(self) -> int:
        """It has come to rest at its next step. Returns the seconds that this adds to what it owed."""
        more_s = max(self.step.restart_s - self.owed_s, 0)
        self.owed_s += more_s
        return more_s

    def after_closures(self, passes_s: int) -> int:
        """Stop at any closure that its next step runs into, and return when it passes."""
        opens_s = self.opens_s(passes_s)
        if opens_s > passes_s:
            self.closed_s[self.at] += opens_s - passes_s + self.owe_restart()
        return opens_s

    def opens_s(self, passes_s: int) -> int:
        """The first time, from this one on, at which no closure forbids its next step."""
        for closed in self.closures:
            if closed.step == self.at and closed.start_s <= passes_s < closed.end_s:
                passes_s = closed.end_s
        return passes_s

    def claims_s(self, step: int) -> int:
        """When the plan has it ask for a step."""
        return self.start_s + self.steps[step].plan_s - self.steps[step].lead_s


@compiled
def left_s(steps: list[Step], passed_s: list[int], step: int, steps_made: int) -> int:
    """The time from which the track that a step gives up is cleared. It is the step's own, unless the train is held.

    A train that is held at a station arrives later by its braking, and its tail leaves later for the restart. Until it
    has been cleared to leave, it must be expected to stop.
    """
    own = steps[step]
    if own.may_stop:
        stops_s = passed_s[step] + own.brake_s
        return min(stops_s, passed_s[step + 1]) if steps_made > step + 1 else stops_s
    if own.passes and passed_s[step] > passed_s[step - 1] + own.brake_s:
        return passed_s[step] + own.tail_s
    return passed_s[step]


@compiled
def add_once(movements: list[Movement], movement: Movement) -> None:
    if movement not in movements:
        movements.append(movement)
