"""What a simulation recorded: when each train was cleared for each step, when it passed, and why it waited."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from networks.model.trains import Train, TrainRecord
from networks.occupancy import routing
from networks.occupancy.holds import Hold
from networks.occupancy.pattern import Move
from networks.occupancy.rules import BOTH_WAYS
from railsim.compiling.objects import compiled
from railsim.track.interlocking import Interlocking
from railsim.track.layout.forks import holds_with
from railsim.track.layout.itinerary import Itinerary
from railsim.track.layout.steps import Step
from railsim.track.movement import LINK, QUEUE, VEHICLE, Movement, Wait, left_s
from railsim.track.shared_tracks import KeptTrack
from railsim.track.traffic import Journey, Traffic


@compiled
@dataclass(frozen=True)
class Record:
    """The lists run over journeys and then steps. `sequence` names the journey of each step made.

    `options` has the one that each journey took at each of its forks, and `kept` the tracks that coupled trains held.
    """

    traffic: Traffic
    granted_s: list[list[int]]
    passed_s: list[list[int]]
    waits: list[Wait]
    sequence: list[int]
    lost_s: list[list[int]]
    closed_s: list[list[int]]
    options: list[list[int]]
    kept: list[KeptTrack]

    @classmethod
    def of(cls, traffic: Traffic, movements: list[Movement], interlocking: Interlocking) -> "Record":
        """It shares their lists, and so fills as they run."""
        return cls(
            traffic=traffic,
            granted_s=[movement.granted_s for movement in movements],
            passed_s=[movement.passed_s for movement in movements],
            waits=interlocking.waits,
            sequence=interlocking.sequence,
            lost_s=[movement.lost_s for movement in movements],
            closed_s=[movement.closed_s for movement in movements],
            options=[movement.options for movement in movements],
            kept=interlocking.kept,
        )

    def steps(self, journey: int) -> list[Step]:
        """On the tracks and platforms that it took."""
        return self.traffic.journeys[journey].itinerary.steps_with(self.options[journey])

    def trains(self) -> list[Train]:
        """The trains with their actual times."""
        return self._in_order(train for journey in self.traffic.journeys for train in self._timed(journey))

    def recorded_trains(self) -> list[Train]:
        """The same, as the conflict check needs them: with when each passed its signals, and where it was held.

        A day that ran as planned needs none of that, and nor do trains that only hold track from station to station.
        """
        traffic = self.traffic
        has_deviated = any(map(self._has_deviated, traffic.journeys))
        needs_record = any(map(_needs_record, traffic.itineraries)) or any(map(any, self.closed_s)) or traffic.ties
        if not (has_deviated and needs_record):
            return self.trains()
        return self._in_order(train for journey in traffic.journeys for train in self._timed(journey, is_recorded=True))

    def left_s(self, journey: int, step: int) -> int:
        steps = self.traffic.journeys[journey].itinerary.steps
        return left_s(steps, self.passed_s[journey], step, len(steps))

    def holds(self) -> Iterator[Hold]:
        """The block times: what each train held, from when it was cleared until its tail had left."""
        for journey in self.traffic.journeys:
            granted, passed = self.granted_s[journey.index], self.passed_s[journey.index]
            itinerary = journey.itinerary
            for path_hold, released, release in holds_with(
                itinerary.holds, itinerary.forks, self.options[journey.index]
            ):
                start_s = (passed if path_hold.resource.rule.keeps_order else granted)[release.taken]
                yield journey.stairway.hold(path_hold, start_s, self.left_s(journey.index, released) + release.lag_s)
        for resource, number, step, start_s, end_s in self.kept:
            journey = self.traffic.journeys[number]
            name, owner = journey.train_at(step).name, journey.stairway.trains[0].name
            yield Hold(self.traffic.resources[resource], BOTH_WAYS, start_s, end_s, name, owner)

    def resource_name(self, number: int) -> str:
        named = {QUEUE: "queue at the origin", VEHICLE: "vehicle", LINK: "link"}
        return named.get(number) or self.traffic.resources[number].name

    def waits_table(self) -> pd.DataFrame:
        journeys = self.traffic.journeys
        rows = []
        for wait in self.waits:
            journey, cause = journeys[wait.journey], journeys[wait.cause]
            rows.append(
                (
                    journey.train_at(wait.step).name,
                    journey.itinerary.pattern.station(journey.itinerary.steps[wait.step].visit),
                    self.resource_name(wait.resource),
                    cause.train_at(min(wait.cause_step, len(cause.itinerary.steps) - 1)).name,
                    wait.start_s,
                    wait.end_s - wait.start_s,
                )
            )
        return pd.DataFrame(rows, columns=["train", "station", "resource", "caused_by", "start_s", "wait_s"])

    def _in_order(self, trains: Iterable[Train]) -> list[Train]:
        by_name = {train.name: train for train in trains}
        return [by_name[train.name] for train in self.traffic.trains]

    def _has_deviated(self, journey: Journey) -> bool:
        planned_s = [journey.start_s + step.plan_s for step in journey.itinerary.steps]
        return planned_s != list(self.passed_s[journey.index])

    def _routing(self, journey: Journey) -> routing.Routing:
        pattern = journey.itinerary.pattern
        chosen = list(pattern.routing)
        for fork, option in zip(journey.itinerary.forks, self.options[journey.index], strict=True):
            chosen[fork.choice] = pattern.choices[fork.choice].options[option]
        return tuple(chosen)

    def _timed(self, journey: Journey, is_recorded: bool = False) -> Iterator[Train]:
        passed = self.passed_s[journey.index]
        pattern = journey.itinerary.pattern
        visits = len(pattern.legs) + 1
        arrivals, departures = [passed[0]] * visits, [passed[-1]] * visits
        signals_s: list[list[int]] = [[] for _ in pattern.legs]
        for index, step in enumerate(journey.itinerary.steps):
            if step.move is Move.ARRIVE:
                arrivals[step.visit] = self.left_s(journey.index, index)
            elif step.move is Move.SIGNAL:
                signals_s[step.visit].append(passed[index] - departures[step.visit])
            else:
                departures[step.visit] = passed[index]
                if not (is_recorded or pattern.points[step.point].can_restart):
                    # No timetable can have it stop here.
                    arrivals[step.visit] = passed[index]
        is_held = [
            leaves > comes and not stop for comes, leaves, stop in zip(arrivals, departures, pattern.stops, strict=True)
        ]
        chosen = self._routing(journey)
        wrong_line = routing.wrong_line_legs(pattern.choices, chosen)
        first, trains = 0, routing.routed(pattern.choices, chosen, journey.stairway.trains)
        for train in trains:
            last = first + len(train.stations) - 1
            comes, leaves = arrivals[first : last + 1], departures[first : last + 1]
            comes[0] = comes[0] if train is trains[0] else leaves[0]
            if train is not trains[-1] or train.departures_s[-1] == train.arrivals_s[-1]:
                leaves[-1] = comes[-1]
            held = tuple(visit - first for visit in range(first, last) if is_held[visit])
            wrong = tuple(leg - first for leg in range(first, last) if leg in wrong_line)
            record = TrainRecord(tuple(map(tuple, signals_s[first:last])), held, wrong) if is_recorded else None
            yield replace(train, arrivals_s=tuple(comes), departures_s=tuple(leaves), record=record)
            first = last


def _needs_record(itinerary: Itinerary) -> bool:
    """Whether its holds depend on how it runs between two stations."""
    pattern = itinerary.pattern
    has_points = any(
        point.move is Move.SIGNAL or point.lead_s or point.restart_s or point.brake_s for point in pattern.points
    )
    has_works = any(choice.passage for choice in pattern.choices)
    return has_points or has_works or any(need.release.share for need in pattern.needs)
