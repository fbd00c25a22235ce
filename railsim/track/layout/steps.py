"""A step is one point of the occupancy model, as a train makes it.

For example: "at the signal before block 3, due 08:12:30, take block 3 and give up block 2".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from networks.occupancy.pattern import Move, PathHold
from railsim.compiling.objects import compiled


class Take(NamedTuple):
    """A resource, by its number, that a step takes."""

    resource: int
    direction: int


class Release(NamedTuple):
    """A resource given up `lag_s` after passing. It was taken at step `taken`.

    A track that `is_shared` by coupled trains is taken and given up in the same step. It is theirs until all have left.
    """

    resource: int
    direction: int
    lag_s: int
    taken: int
    is_shared: bool = False


@compiled
@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Step:
    """`plan_s` counts from the journey's start. `run_s` is the least running or dwell time before it.

    At a station that the train means to pass, its arrival `may_stop` and its departure `passes`. A step that
    `is_coupled` arrives or leaves where the train splits or joins.

    The fields that every run reads at every step come first, and so share a line of the processor's cache.
    """

    plan_s: int
    run_s: int
    lead_s: int
    departs: bool
    has_choice: bool = False  # whether it settles a fork, or `watches` more than it `asks`
    takes: tuple[Take, ...]
    exits: tuple[int, ...]  # headway sections, which a train leaves only in its turn
    releases: tuple[Release, ...]
    may_stop: bool
    passes: bool
    brake_s: int
    restart_s: int
    tail_s: int
    move: Move
    visit: int
    point: int
    asks: tuple[int, ...]  # everything that can refuse this step
    watches: tuple[int, ...]  # the same, on any track or platform that it might take instead
    touches: tuple[int, ...]
    headway_group: int
    is_coupled: bool = False
    forks: tuple[int, ...] = ()  # the numbers of those that are settled here

    def gives_up(self, resource: int) -> bool:
        for release in self.releases:  # noqa: SIM110 - compiled code has no generators
            if release.resource == resource:
                return True
        return False

    def direction_on(self, resource: int, otherwise: int) -> int:
        """The direction in which it leaves a resource, or else takes it."""
        direction = otherwise
        for take in self.takes:
            if take.resource == resource:
                direction = take.direction
        for release in self.releases:
            if release.resource == resource:
                direction = release.direction
        return direction


class StepHold(NamedTuple):
    """A hold of the pattern, from step `release.taken` to step `released`."""

    path_hold: PathHold
    released: int
    release: Release


class Uses(TypedDict):
    """The fields of a `Step` that follow from its holds."""

    takes: tuple[Take, ...]
    releases: tuple[Release, ...]
    exits: tuple[int, ...]
    asks: tuple[int, ...]
    watches: tuple[int, ...]
    touches: tuple[int, ...]


def uses(beginning: Sequence[StepHold], ending: Sequence[StepHold]) -> Uses:
    takes = tuple(Take(hold.release.resource, hold.release.direction) for hold in beginning)
    exits = tuple(hold.release.resource for hold in ending if hold.path_hold.resource.rule.keeps_order)
    asks = (*(take.resource for take in takes), *exits)
    return {
        "takes": takes,
        "releases": tuple(hold.release for hold in ending),
        "exits": exits,
        "asks": asks,
        "watches": asks,
        "touches": tuple(dict.fromkeys((*asks, *(hold.release.resource for hold in ending)))),
    }
