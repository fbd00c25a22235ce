"""A policy's answers, as the preferences that the interlocking asks for."""

from bisect import bisect_left
from collections.abc import Callable, Hashable

from networks.model.trains import Train
from railsim.compiling.objects import compiled
from railsim.dispatching.policies import BUILT_IN, ByName, Claim, Policy
from railsim.track.movement import Movement
from railsim.track.preferences import Preferences
from railsim.track.traffic import Traffic


@compiled
class Tabulated(Preferences):
    """A policy that goes by the train alone is asked once for each `kind` of train, and its answers can be compiled."""

    _kinds: list[list[int]]  # by journey and step
    _ranks: list[int]
    _gives_way: list[list[bool]]

    def __init__(self, traffic: Traffic, policy: Policy, kind: Callable[[Train], Hashable]) -> None:
        samples = {kind(train): train for train in traffic.trains}
        numbers = {own: number for number, own in enumerate(samples)}
        longest = max((len(itinerary.steps) for itinerary in traffic.itineraries), default=0)
        throughout = [[number] * longest for number in numbers.values()]
        self._kinds = []
        for journey in traffic.journeys:
            kinds = {kind(train) for train in journey.stairway.trains}
            if len(kinds) == 1:
                self._kinds.append(throughout[numbers[kinds.pop()]])
            else:
                steps = range(len(journey.itinerary.steps))
                self._kinds.append([numbers[kind(journey.train_at(step))] for step in steps])
        ranks = [policy.rank(Claim(train, train.stations[0], 0, 0)) for train in samples.values()]
        in_order = sorted(ranks)
        self._ranks = [bisect_left(in_order, rank) for rank in ranks]
        asked = list(samples.values()) if _may_give_way(policy) else []
        self._gives_way = [[policy.gives_way(train, other) for other in asked] for train in asked]
        self.patience = policy.patience
        self.looks_ahead = any(map(any, self._gives_way))

    def rank(self, movement: Movement, now_s: int) -> int:
        return self._ranks[self._kinds[movement.index][movement.at]]

    def gives_way(self, movement: Movement, other: Movement, its_step: int) -> bool:
        return self._gives_way[self._kinds[movement.index][movement.at]][self._kinds[other.index][its_step]]


class ByAsking(Preferences):
    """A user's own policy is asked each time, so it runs only in SimPy."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self.patience = policy.patience
        self.looks_ahead = _may_give_way(policy)

    def rank(self, movement: Movement, now_s: int) -> int:
        journey, step = movement.journey, movement.step
        station = journey.itinerary.pattern.station(step.visit)
        claim = Claim(journey.train_at(movement.at), station, now_s, movement.start_s + step.plan_s)
        rank: int = self._policy.rank(claim)
        return rank

    def gives_way(self, movement: Movement, other: Movement, its_step: int) -> bool:
        return self._policy.gives_way(movement.journey.train_at(movement.at), other.journey.train_at(its_step))


def _may_give_way(policy: Policy) -> bool:
    return type(policy).gives_way is not Policy.gives_way


def preferences_of(traffic: Traffic, policy: Policy) -> Preferences:
    if type(policy) in BUILT_IN.values():
        return Tabulated(traffic, policy, kind=lambda train: train.type.priority)
    if isinstance(policy, ByName):
        return Tabulated(traffic, policy, kind=lambda train: train.name)
    return ByAsking(policy)
