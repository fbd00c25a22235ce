"""The holds of all duties, on every track and platform that they could take, and the resources that they share."""

from typing import NamedTuple

from capacity.timetables.rescheduling.branching.drafts import (
    CLOCK,
    STOPS,
    DraftTimes,
    LooseInstant,
)
from capacity.timetables.rescheduling.branching.times import Precedence
from networks.occupancy.resources import Resource
from networks.occupancy.rules import BOTH_WAYS
from railsim.compiling.objects import compiled

# The owner of what is closed.
NO_DUTY = -1


class HoldEdge(NamedTuple):
    """One of a rule's successions: the instant that counts if the hold leads, and the one if it follows."""

    awaited: LooseInstant
    waiting: LooseInstant


class HoldOption(NamedTuple):
    choice: int
    option: int


# The clock always stands, so a hold that goes with this is always there.
ALWAYS = HoldOption(CLOCK, STOPS)


class DraftHold(NamedTuple):
    """A hold that a duty has `on` one option of one choice. `resource` and `duty` are numbers."""

    resource: int
    duty: int
    direction: int
    group: int
    on: HoldOption
    start: LooseInstant
    free: LooseInstant
    edges: list[HoldEdge]


@compiled
class DraftResource:
    """`holds` are in order of starting, and `crowds` has the holds of one conflict after another."""

    capacity: int
    is_pool: bool
    followers_share: bool
    gaps_s: list[list[int]]  # between like edges, by the groups of leader and follower
    holds: list[int]
    crowds: list[int]
    is_stale: bool

    def __init__(self, resource: Resource) -> None:
        rule = resource.rule
        groups = range(len(resource.headways_s) or 1)
        self.capacity = resource.capacity
        self.is_pool = rule.is_pool
        self.followers_share = rule.followers_share
        self.gaps_s = [[rule.successions(resource, one, other)[0].gap_s for other in groups] for one in groups]
        self.holds = []
        self.crowds = []
        self.is_stale = True


@compiled
class DraftHolds:
    """A hold is known by its number in `all`."""

    all: list[DraftHold]
    resources: list[DraftResource]

    def __init__(self, holds: list[DraftHold], resources: list[DraftResource]) -> None:
        self.all = holds
        self.resources = resources

    def is_held(self, draft: DraftTimes, number: int) -> bool:
        on = self.all[number].on
        return draft.likely_option(on.choice) == on.option

    def precedence(self, leader: int, follower: int, edge: int) -> Precedence:
        ahead = self.all[leader]
        behind = self.all[follower]
        gap_s = self.resources[ahead.resource].gaps_s[ahead.group][behind.group]
        return Precedence(ahead.edges[edge].awaited, behind.edges[edge].waiting, gap_s)

    def surely_missing_s(self, draft: DraftTimes, leader: int, follower: int) -> int:
        """How much later one hold would have to be to follow another, by their sure times. It is 0 if it does."""
        missing_s = 0
        for edge in range(len(self.all[leader].edges)):
            awaited, waiting, gap_s = self.precedence(leader, follower, edge)
            missing_s = max(missing_s, draft.sure_s(awaited) + gap_s - draft.sure_s(waiting))
        return missing_s

    def follows(self, draft: DraftTimes, leader: int, follower: int) -> bool:
        """By their likely times."""
        for edge in range(len(self.all[leader].edges)):
            awaited, waiting, gap_s = self.precedence(leader, follower, edge)
            if draft.likely_s(awaited) + gap_s > draft.likely_s(waiting):
                return False
        return True

    def clash(self, draft: DraftTimes, one: int, other: int) -> bool:
        """A train that comes back is in its own way only on a station track."""
        resource = self.resources[self.all[one].resource]
        if self.all[one].duty == self.all[other].duty and not resource.is_pool:
            return False
        direction = self.all[one].direction
        if resource.followers_share and direction == self.all[other].direction and direction != BOTH_WAYS:
            return False
        return not (self.follows(draft, one, other) or self.follows(draft, other, one))
