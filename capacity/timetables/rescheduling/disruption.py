"""What has gone wrong, laid on the simulator's steps, so that the optimiser and the policies meet the same day."""

from collections.abc import Mapping

from networks.model.trains import Train
from networks.study import Study
from railsim.delays.disturbances import scripted
from railsim.delays.event_graph import Graph
from railsim.engine.simulator import Simulator
from railsim.track.traffic import Journey, Traffic


class Disruption:
    """A study's timetable with its incidents, and with trains that leave their first station late.

    `extra_s` has the time added to each step of each journey. `put_back_s` says by how much a train is timed later
    here than it is published, so that it may win that back.
    """

    def __init__(self, study: Study, late_s: Mapping[str, int], put_back_s: Mapping[str, int] | None = None) -> None:
        self.put_back_s = put_back_s or {}
        self.traffic = Traffic(study.with_tracks_closed_by_incidents(), study.trains)
        graph = Graph(self.traffic)
        script = scripted(graph, study.incidents)
        self._closures = script.closures(graph)
        self.extra_s: dict[int, list[int]] = {}
        for journey in self.traffic.journeys:
            first, end = graph.offsets[journey.index : journey.index + 2]
            self.extra_s[journey.index] = script.added_s[first:end].tolist()
        for name, delay_s in late_s.items():
            journey, step = self.traffic.first_steps[name]
            if not journey.itinerary.steps[step].departs:
                step += 1
            self.extra_s[journey.index][step] += delay_s

    def blockages(self, journey: Journey) -> list[tuple[int, int, int]]:
        """Each step that an incident closes, from when and until when. Planned works are the occupancy model's."""
        planned = self.traffic.closed.get(journey.index, {})
        found = []
        for step, spells in self._closures.get(journey.index, {}).items():
            found += [(step, *spell) for spell in spells if spell not in planned.get(step, ())]
        return found

    def dispatched(self, policy: str) -> list[Train]:
        """The trains as they run if left to a policy, with the times at which they pass their signals."""
        return Simulator(self.traffic, policy).run(self.extra_s, self._closures).recorded_trains()
