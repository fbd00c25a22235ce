"""Trains laid out as steps, once, so that they can be simulated many times."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from networks.clock import round_up
from networks.model.trains import Train, workings
from networks.occupancy.assigning import assigned
from networks.occupancy.pattern import Stairway
from networks.occupancy.turning import completed
from networks.study import Study
from railsim.track.layout.couplings import refuse_circles, shared_tracks
from railsim.track.layout.itinerary import Itinerary
from railsim.track.layout.laying_out import Layout


@dataclass(eq=False)
class Journey:
    """One train, or the trains of one vehicle. It may have to wait for its vehicle to end journey `after`."""

    index: int
    stairway: Stairway
    itinerary: Itinerary
    is_planned: bool
    after: "Journey | None" = None
    turnaround_s: int = 0

    @property
    def start_s(self) -> int:
        return self.stairway.times_s[0]

    def train_at(self, step: int) -> Train:
        trains = self.stairway.trains
        return trains[0] if len(trains) == 1 else self.stairway.train_at(self.itinerary.steps[step].point)


class Traffic:
    """`planned` trains keep to a timetable. `unplanned` ones carry their unhindered times.

    Unless it `recovers`, a late train takes as long over each section as planned.
    """

    def __init__(
        self, study: Study, planned: Sequence[Train], unplanned: Sequence[Train] = (), *, recovers: bool = True
    ) -> None:
        self.study = study
        planned = completed(study.occupancy, planned)
        if unplanned:
            unplanned = assigned(study.occupancy, [*planned, *unplanned])[len(planned) :]
        self.trains = (*planned, *unplanned)
        self.journeys: list[Journey] = []
        self._layout = Layout(study, recovers)
        timetabled = study.occupancy.stairways(planned)
        stairways = [*timetabled, *study.occupancy.stairways(unplanned)]
        numbered = {index: stairway.trains for index, stairway in enumerate(stairways)}
        self.ties = study.occupancy.linking.ties(numbered)
        self.couplings = study.occupancy.linking.couplings(numbered)
        shared = shared_tracks(self.couplings, stairways)
        for index, stairway in enumerate(stairways):
            itinerary = self._layout.itinerary(stairway, shared.get(index, {}))
            self.journeys.append(Journey(index, stairway, itinerary, is_planned=index < len(timetabled)))
        self.resources = self._layout.step_holds.resources
        self.itineraries = self._layout.itineraries
        self._link_vehicles(planned)
        refuse_circles(study.links_in_force, self.trains)

    @cached_property
    def first_steps(self) -> dict[str, tuple[Journey, int]]:
        """Where each train begins."""
        first: dict[str, tuple[Journey, int]] = {}
        for journey in self.journeys:
            has_turns = len(journey.stairway.trains) > 1
            for step in range(len(journey.itinerary.steps) if has_turns else 1):
                first.setdefault(journey.train_at(step).name, (journey, step))
        return first

    @cached_property
    def first_alike(self) -> list[Journey]:
        """For each journey, the first that differs from it only in its names and in when it starts."""
        firsts: dict[Hashable, Journey] = {}
        found = []
        for journey in self.journeys:
            trains = ((train.type.name, len(train.stations), train.calls) for train in journey.stairway.trains)
            found.append(firsts.setdefault((journey.itinerary, *trains), journey))
        return found

    @cached_property
    def closed(self) -> dict[int, dict[int, list[tuple[int, int]]]]:
        """By journey and step, the spells in which it may not enter a stretch: it could not be out before the works."""
        closed = {
            journey.index: self._layout.fork_finder.closed_steps(journey.itinerary, journey.stairway.times_s)
            for journey in (self.journeys if self.study.occupancy.works else ())
        }
        return {index: steps for index, steps in closed.items() if steps}

    def _link_vehicles(self, trains: Sequence[Train]) -> None:
        journey_of = {train.name: journey for journey in self.journeys for train in journey.stairway.trains}
        turnaround_s = round_up(self.study.settings.operation.turnaround_s)
        for working in workings(trains):
            for before, after in pairwise(journey_of[train.name] for train in working):
                if before is not after:
                    after.after = before
                    after.turnaround_s = min(turnaround_s, max(after.start_s - before.stairway.times_s[-1], 0))
