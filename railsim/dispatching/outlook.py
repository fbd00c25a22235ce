"""What the plan says of the trains that are still to come, laid out once for the `lookahead`."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple, get_args

from networks.occupancy.resources import Resource
from networks.occupancy.rules import HoldTime
from railsim.compiling.objects import compiled
from railsim.track.layout.itinerary import Itinerary
from railsim.track.layout.steps import Step
from railsim.track.traffic import Journey, Traffic


class PlannedHold(NamedTuple):
    """A hold from step `taken`. Its times count from the journey's start."""

    resource: int
    direction: int
    taken: int
    start_s: int
    end_s: int
    group: int


class PlannedClaim(NamedTuple):
    time_s: int
    journey: int
    hold: PlannedHold


class Spacing(NamedTuple):
    """A rule's `Succession`, with each of its two times as a place in `HoldTime`, for two headway groups."""

    leader: int
    follower: int
    gap_s: int
    leader_group: int
    follower_group: int


@compiled
class Outlook:
    resources: list[Resource]
    # By resource: its planned claims in order of time, and how one hold follows another.
    claims: list[list[PlannedClaim]]
    spacings: list[list[Spacing]]
    # By journey and departure: the line that it takes from there to the next station where it can be passed.
    stretches: list[list[list[PlannedHold]]]

    def __init__(self, traffic: Traffic) -> None:
        self.resources = traffic.resources
        self.spacings = [_spacings(resource) for resource in traffic.resources]
        alike = {journey.itinerary: journey for journey in traffic.journeys}
        holds = {itinerary: _planned_holds(journey) for itinerary, journey in alike.items()}
        stretches = {itinerary: self._stretches(itinerary, own) for itinerary, own in holds.items()}
        self.stretches = [stretches[journey.itinerary] for journey in traffic.journeys]
        self.claims = [[] for _ in traffic.resources]
        for journey in traffic.journeys:
            for hold in holds[journey.itinerary]:
                self.claims[hold.resource].append(PlannedClaim(journey.start_s + hold.start_s, journey.index, hold))
        for claims in self.claims:
            claims.sort(key=lambda claim: claim.time_s)

    def _stretches(self, itinerary: Itinerary, holds: list[PlannedHold]) -> list[list[PlannedHold]]:
        taken_at: dict[int, list[int]] = defaultdict(list)
        for number, hold in enumerate(holds):
            if not self.resources[hold.resource].rule.in_station:
                taken_at[hold.taken].append(number)
        stretches = []
        onward: list[int] = []
        for at, step in reversed(list(enumerate(itinerary.steps))):
            onward += taken_at[at]
            stretches.append([holds[number] for number in sorted(onward)] if step.departs else [])
            if self._enters_loop(step):
                onward = []
        return stretches[::-1]

    def _enters_loop(self, step: Step) -> bool:
        taken = list(self._stood_in(take.resource for take in step.takes))
        return bool(taken) and all(resource.can_be_passed for resource in taken)

    def _stood_in(self, numbers: Iterable[int]) -> Iterable[Resource]:
        return (self.resources[number] for number in numbers if not self.resources[number].rule.is_momentary)


def _planned_holds(journey: Journey) -> list[PlannedHold]:
    times_s = journey.stairway.times_s
    return [
        PlannedHold(
            resource=release.resource,
            direction=release.direction,
            taken=release.taken,
            start_s=path_hold.claim.at(times_s) - journey.start_s,
            end_s=path_hold.release.at(times_s) - journey.start_s,
            group=path_hold.group,
        )
        for path_hold, _, release in journey.itinerary.holds
    ]


def _spacings(resource: Resource) -> list[Spacing]:
    times = get_args(HoldTime)
    return [
        Spacing(times.index(leader), times.index(follower), gap_s, *groups)
        for groups in product(range(len(resource.headways_s) or 1), repeat=2)
        for leader, follower, gap_s in resource.rule.successions(resource, *groups)
    ]
