"""The trains whose times are settled, by resource, so that the holds near any moment can be found quickly."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from operator import attrgetter

from networks.model.trains import Train
from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold
from networks.occupancy.linking import Coupling, Tie, by_stairway, platform_choice, platforms_of, shared_holds
from networks.occupancy.pattern import Stairway
from networks.occupancy.resources import Resource
from networks.occupancy.rules import HoldTime

_start = attrgetter("start_s")


class Board:
    """It starts with the holds of the closures. Coupled trains hold their track once they are all on it."""

    def __init__(self, occupancy: Occupancy, trains: Iterable[Train] = ()) -> None:
        self.occupancy = occupancy
        self._holds: dict[Resource, list[Hold]] = defaultdict(list)
        self._longest_s: dict[Resource, int] = defaultdict(int)
        self._linked: dict[str, Stairway] = {}
        self.end_s = 0
        self.add_holds(occupancy.works)
        for stairway in occupancy.stairways(trains):
            self.add_stairway(stairway)

    def copy(self) -> "Board":
        """One that can gain trains without changing this."""
        other = copy(self)
        other._holds = defaultdict(list, {resource: holds[:] for resource, holds in self._holds.items()})
        other._longest_s = self._longest_s.copy()
        other._linked = self._linked.copy()
        return other

    def add(self, train: Train) -> None:
        self.add_stairway(self.occupancy.stairway(train))

    def remove(self, train: Train) -> None:
        self.remove_stairway(self.occupancy.stairway(train))

    def add_stairway(self, stairway: Stairway) -> None:
        self.add_holds(stairway.holds())
        if self.occupancy.linking.concerns(stairway.trains):
            self.add_holds(self._shared_holds(stairway))
            self._linked.update((train.name, stairway) for train in stairway.trains)

    def remove_stairway(self, stairway: Stairway) -> None:
        self.remove_holds(stairway.holds())
        if self.occupancy.linking.concerns(stairway.trains):
            for train in stairway.trains:
                del self._linked[train.name]
            self.remove_holds(self._shared_holds(stairway))

    def partners(self, trains: Sequence[Train]) -> list[Stairway]:
        """Those on the board that are linked to these trains, or that split or join with one that is."""
        linking = self.occupancy.linking
        own = {train.name for train in trains}
        found: dict[Stairway, None] = {}
        links = linking.of(own)
        for link in links:
            for name in (link.train, link.to_train):
                other = self._linked.get(name)
                if other and other not in found and name not in own:
                    found[other] = None
                    links += (more for more in linking.of(train.name for train in other.trains) if more.is_coupling)
        return list(found)

    def ties(self, stairway: Stairway) -> list[Tie[Stairway]]:
        """Those between a journey that is not on the board and the ones that are."""
        ties = self.occupancy.linking.ties(by_stairway([stairway, *self.partners(stairway.trains)]))
        return [tie for tie in ties if stairway in (tie.feeder.who, tie.onward.who)]

    def couplings(self, stairway: Stairway) -> list[Coupling[Stairway]]:
        """Those in which it meets the ones on the board."""
        if not stairway.pattern.coupled:
            return []
        couplings = self.occupancy.linking.couplings(by_stairway([stairway, *self.partners(stairway.trains)]))
        return [own for own in couplings if any(stay.who is stairway for stay in own.stays)]

    def keeps_links(self, stairway: Stairway) -> bool:
        """Whether a journey that is not on the board is in time for those that are, and has room to couple."""
        if not self.occupancy.linking.concerns(stairway.trains):
            return True
        if any(tie.missing_s(tie.feeder.who.times_s, tie.onward.who.times_s) > 0 for tie in self.ties(stairway)):
            return False
        on_one_platform = all(len(platforms_of(coupling)) <= 1 for coupling in self.couplings(stairway))
        return on_one_platform and not self.delay_s(self._shared_holds(stairway))

    def _shared_holds(self, stairway: Stairway) -> list[Hold]:
        return [hold for coupling in self.couplings(stairway) if coupling.is_whole for hold in shared_holds(coupling)]

    def remove_holds(self, holds: Iterable[Hold]) -> None:
        """A hold is known by its times and its train. Its owner changes as trains are linked."""
        for hold in holds:
            own = self._holds[hold.resource]
            index = bisect_left(own, hold.start_s, key=_start)
            while own[index]._replace(owner=hold.owner) != hold:
                index += 1
            del own[index]

    def routed(self, train: Train) -> Train:
        """The train on the tracks and platforms that are free for it, or else free soonest, or its portions'."""
        if not self.occupancy.network.has_choices:
            return train
        stairway = self.occupancy.stairway(train)
        choices = stairway.pattern.choices
        if not choices:
            return train
        delays_s = [[0] * len(choice.options) for choice in choices]
        for nth in range(routing.most_options(choices)):
            variant = self.occupancy.rerouted(stairway, routing.nth_routing(choices, nth))
            for path_hold, hold in variant.each_chosen_hold():
                if nth < len(own := delays_s[path_hold.choice]):
                    own[nth] = max(own[nth], self._delay_s(hold))
        best = [choice.options[own.index(min(own))] for choice, own in zip(choices, delays_s, strict=True)]
        for coupling in self.couplings(stairway):
            visit = next(stay.visit for stay in coupling.stays if stay.who is stairway)
            taken = platforms_of(
                replace(coupling, stays=tuple(own for own in coupling.stays if own.who is not stairway))
            )
            if (number := platform_choice(choices, visit)) is not None:
                best[number] = next((option for option in choices[number].options if option in taken), best[number])
        return routing.routed(choices, tuple(best), [train])[0]

    def between(self, resource: Resource, start_s: int, end_s: int) -> list[Hold]:
        """The holds that keep a resource busy at some time from `start_s` until just before `end_s`."""
        holds = self._holds.get(resource, [])
        first = bisect_left(holds, start_s - self._longest_s[resource], key=_start)
        return [hold for hold in holds[first : bisect_left(holds, end_s, key=_start)] if hold.free_s > start_s]

    def delay_s(self, holds: Iterable[Hold]) -> int:
        """0 if these holds fit. Otherwise, seconds by which they must at least be put back."""
        return next(filter(None, map(self._delay_s, holds)), 0)

    def fits(self, train: Train) -> bool:
        stairway = self.occupancy.stairway(train)
        is_in_the_way = self.delay_s(stairway.holds()) or any(stairway.too_fast_for_works())
        return not is_in_the_way and self.keeps_links(stairway)

    def add_holds(self, holds: Iterable[Hold]) -> None:
        for hold in holds:
            insort(self._holds[hold.resource], hold, key=_start)
            free_s = hold.free_s
            self._longest_s[hold.resource] = max(self._longest_s[hold.resource], free_s - hold.start_s)
            self.end_s = max(self.end_s, free_s)

    def least_times_s(self, hold: Hold) -> dict[HoldTime, int]:
        """What a hold's `start_s` and `end_s` must be, to follow whatever is in its way. Empty if it fits."""
        others = self.between(hold.resource, hold.start_s, hold.free_s)
        return hold.resource.rule.least_times_s(hold, others) if others else {}

    def _delay_s(self, hold: Hold) -> int:
        least_s = self.least_times_s(hold)
        return max(time_s - getattr(hold, name) for name, time_s in least_s.items()) if least_s else 0
