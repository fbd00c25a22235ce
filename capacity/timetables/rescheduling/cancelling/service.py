"""The service that is left after some cuts, as a study of its own.

A train that loses runs falls into parts. If 1 is cut between Birch and Cedar, it ends at Birch as "1" and may go on
from Cedar as "1 (2)". Each part is a train, with the vehicle that the cuts bring to it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

from capacity.timetables.rescheduling.cancelling.cuts import Cuts, SectionRun, TrainVisit
from capacity.timetables.rescheduling.cancelling.own_delays import OwnDelay
from networks.clock import round_up
from networks.exchange.drafts.draft import distinct
from networks.model.links import Link
from networks.model.trains import Incident, Train, is_blockage, workings
from networks.study import Study


@dataclass(frozen=True, eq=False)
class TrainPart:
    """Some consecutive `legs` of a `whole` train."""

    whole: Train
    legs: range
    name: str

    @property
    def starts(self) -> TrainVisit:
        return TrainVisit(self.whole.name, self.legs.start)

    @property
    def ends(self) -> TrainVisit:
        return TrainVisit(self.whole.name, self.legs.stop)

    @property
    def is_whole(self) -> bool:
        return len(self.legs) == len(self.whole.stations) - 1

    @cached_property
    def planned(self) -> Train:
        """With the times of the plan. It does not stand where it is cut."""
        whole = self.whole
        if self.is_whole:
            return whole
        first, last = self.legs.start, self.legs.stop
        visits = slice(first, last + 1)
        stations = whole.stations[visits]
        train = Train(
            name=self.name,
            type=whole.type,
            stations=stations,
            arrivals_s=whole.arrivals_s[visits],
            departures_s=whole.departures_s[visits],
            vehicle=whole.vehicle,
            calls=tuple(station for station in whole.calls if station in stations[1:-1]),
            dwells=tuple(dwell for dwell in whole.dwells if dwell.station in stations),
            open_platforms=frozenset(visit - first for visit in whole.open_platforms if first <= visit <= last),
        ).on(whole.tracks[first:last], whole.platforms[visits])
        if first:
            train = _without_first_stand(train)
        return _without_last_stand(train) if last < len(whole.stations) - 1 else train


def least_turn_s(study: Study, train: Train, station: str) -> int:
    """The time that a vehicle needs at a station before it leaves as this train."""
    dwell_s = study.running.required_dwell_s(train.type, station, train.dwells)
    return max(dwell_s, study.running.turn_s(station), round_up(study.settings.operation.turnaround_s))


class CutService:
    """`parts` run and `cancelled` do not. `workings` has the parts of each vehicle in order.

    `study` and `late_s` are what is then to be rescheduled. `put_back_s` says how much later than in the plan a part
    is timed there, because its vehicle is not due in time. Rescheduling may win that back.
    """

    def __init__(self, study: Study, planned: Sequence[Train], delays: Sequence[OwnDelay], cuts: Cuts) -> None:
        self.cuts = cuts
        self.planned = planned
        self._study = study
        self.parts: list[TrainPart] = []
        self.cancelled: list[TrainPart] = []
        taken = {train.name.casefold() for train in planned}
        for train in planned:
            self._divide(train, taken)
        self._part_on = {SectionRun(part.whole.name, leg): part for part in self.parts for leg in part.legs}
        self.workings = dict(self._workings())
        self.put_back_s = dict.fromkeys(self.parts, 0)
        trains = {part: part.planned for part in self.parts}
        for vehicle, working in self.workings.items():
            trains |= self._worked_by(vehicle, working)
        self.late_s: dict[str, int] = {}
        incidents = [incident for incident in study.incidents if is_blockage(incident)]
        incidents += self._hand_on(delays)
        self.links = {link: self._link_between_parts(link) for link in study.links_in_force}
        self.study = replace(
            study,
            trains=tuple(trains.values()),
            incidents=tuple(incidents),
            links=tuple(filter(None, self.links.values())),
        )

    def _divide(self, train: Train, taken: set[str]) -> None:
        """Its first part keeps its name."""
        has_run = False
        legs = range(len(train.stations) - 1)
        for is_cancelled, group in groupby(legs, lambda leg: (train.name, leg) in self.cuts.cancelled):
            own = list(group)
            consecutive = range(own[0], own[-1] + 1)
            if is_cancelled:
                self.cancelled.append(TrainPart(train, consecutive, train.name))
            else:
                self.parts.append(TrainPart(train, consecutive, distinct(train.name, taken) if has_run else train.name))
                has_run = True

    def _workings(self) -> Iterator[tuple[str, list[TrainPart]]]:
        starting = {part.starts: part for part in self.parts}
        onward: dict[TrainVisit, TrainVisit] = {}
        first_visits: dict[str, TrainVisit] = {}
        for working in workings(self.planned):
            if vehicle := working[0].vehicle:
                first = first_visits[vehicle] = TrainVisit(working[0].name, 0)
                onward[first] = first
                onward |= {TrainVisit(a.name, len(a.stations) - 1): TrainVisit(b.name, 0) for a, b in pairwise(working)}
        onward |= {turn.ends: turn.starts for turn in self.cuts.turns}
        for vehicle, visit in first_visits.items():
            parts = []
            while visit in onward and onward[visit] in starting:
                parts.append(starting[onward[visit]])
                visit = parts[-1].ends
            yield vehicle, parts

    def _worked_by(self, vehicle: str, working: Sequence[TrainPart]) -> dict[TrainPart, Train]:
        trains = {part: replace(part.planned, vehicle=vehicle) for part in working}
        for before, part in pairwise(working):
            station = part.planned.stations[0]
            needed_s = least_turn_s(self._study, part.planned, station)
            if (before.ends, part.starts) in self.cuts.turns:
                trains[before] = _without_last_stand(trains[before])
                trains[part] = _on_any_first_platform(_without_first_stand(trains[part]))
                spare_s = part.planned.departures_s[0] - before.planned.arrivals_s[-1] - needed_s
            else:
                spare_s = self._spare_s(before.planned, part.planned, needed_s)
            if (put_back_s := self.put_back_s[before] - spare_s) > 0:
                self.put_back_s[part] = put_back_s
                trains[part] = _without_first_stand(trains[part]).shifted(put_back_s)
        return trains

    def _spare_s(self, before: Train, train: Train, needed_s: int) -> int:
        """What a turn of the plan can lose. One that is already tight is left as tight as it is."""
        if before.stations[-1] != train.stations[0]:
            needed_s += self._study.running.turn_s(before.stations[-1])
        return max(train.arrivals_s[0] - before.departures_s[-1] - needed_s, 0)

    def _hand_on(self, delays: Sequence[OwnDelay]) -> list[Incident]:
        """A train cannot shed a delay by starting further on: the part after a cancelled run starts that late."""
        incidents = []
        for run, delay_s, incident in delays:
            later = (part for part in self.parts if part.whole.name == run.train and part.legs.stop > run.leg)
            if not (part := next(later, None)):
                continue
            if incident and run.leg in part.legs:
                incidents.append(replace(incident, train=part.name, time_s=incident.time_s + self.put_back_s[part]))
            else:
                self.late_s[part.name] = self.late_s.get(part.name, 0) + delay_s
        return incidents

    def _link_between_parts(self, link: Link) -> Link | None:
        """None if one of its trains no longer comes to the station, or no longer leaves it."""
        arriving = self._part_on.get(SectionRun(link.train, self._paths[link.train].index(link.station, 1) - 1))
        leaving = self._part_on.get(SectionRun(link.to_train, self._paths[link.to_train].index(link.station)))
        return replace(link, train=arriving.name, to_train=leaving.name) if arriving and leaving else None

    @cached_property
    def _paths(self) -> Mapping[str, tuple[str, ...]]:
        return {train.name: train.stations for train in self.planned}


def _without_first_stand(train: Train) -> Train:
    return replace(train, arrivals_s=(train.departures_s[0], *train.arrivals_s[1:]))


def _without_last_stand(train: Train) -> Train:
    return replace(train, departures_s=(*train.departures_s[:-1], train.arrivals_s[-1]))


def _on_any_first_platform(train: Train) -> Train:
    """It then leaves from the one at which its vehicle arrives."""
    return train.on(train.tracks, (None, *train.platforms[1:]))
