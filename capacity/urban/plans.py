"""A line's plan: its times each way, the circuits that its vehicles work, and its regular timetable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from operator import add
from typing import NamedTuple

from networks.clock import round_down, round_up
from networks.model.lines import Line
from networks.model.trains import Train, TrainType

Step = tuple[str, str]


@dataclass(frozen=True, eq=False)
class LineDirection:
    """One direction of a line.

    `times_s` alternates arrival and departure, from when boarding begins at its first station. A lap of a circle ends
    as the train is back there, since that stop is the next lap's first.
    """

    line: Line
    direction: str
    type: TrainType
    path: tuple[str, ...]
    times_s: tuple[float, ...]
    headway_s: int

    @cached_property
    def whole_s(self) -> tuple[int, ...]:
        """The times in a timetable. Rounding each one down keeps the cycle, and no run is out by a second."""
        return tuple(map(round_down, self.times_s))

    @cached_property
    def steps(self) -> dict[Step, int]:
        """The visit from which it runs over each step."""
        return {step: visit for visit, step in enumerate(pairwise(self.path))}

    def dwell_s(self, visit: int) -> int:
        return self.whole_s[2 * visit + 1] - self.whole_s[2 * visit]

    def train(self, name: str, start_s: int, vehicle: str | None = None) -> Train:
        times = [start_s + time for time in self.whole_s]
        return Train(name, self.type, self.path, tuple(times[::2]), tuple(times[1::2]), vehicle)

    def waiting(self, waits_s: Mapping[int, int]) -> "LineDirection":
        """The same, with longer stops at some visits."""
        added_s = (waits_s.get(event // 2, 0) if event % 2 else 0 for event in range(len(self.times_s)))
        return replace(self, times_s=tuple(map(add, self.times_s, accumulate(added_s))))


class LineTrain(NamedTuple):
    way: LineDirection
    service: int
    vehicle: int
    start_s: float


@dataclass(frozen=True, eq=False)
class Circuit:
    """What each of a `fleet` of vehicles works over and over: a line out and back, or a circle one way round.

    It takes `turnaround_s` after each of its ways.
    """

    ways: tuple[LineDirection, ...]
    turnaround_s: float
    fleet: int

    @classmethod
    def with_least_fleet(cls, ways: Sequence[LineDirection], turnaround_s: float) -> "Circuit":
        circuit = cls(tuple(ways), turnaround_s, fleet=0)
        return replace(circuit, fleet=round_up(circuit.min_cycle_s / circuit.headway_s))

    @property
    def headway_s(self) -> int:
        return self.ways[0].headway_s

    @property
    def min_cycle_s(self) -> float:
        return sum(way.times_s[-1] for way in self.ways) + len(self.ways) * self.turnaround_s

    @property
    def starts_s(self) -> list[float]:
        """When service 0 begins each way. It reaches the first station at 0, sets down and turns."""
        last = self.ways[-1]
        starts_s = [last.times_s[-1] - last.times_s[-2] + self.turnaround_s]
        for way in self.ways[:-1]:
            starts_s.append(starts_s[-1] + way.times_s[-1] + self.turnaround_s)
        return starts_s

    def services(self, span_s: int) -> range:
        """Those that start within the span, and earlier ones until the first leaves the far end within a headway.

        The far end of a circle is its last station.
        """
        last = self.ways[-1]
        leaves_s = self.starts_s[-1] + last.times_s[-3 if last.line.is_circle else 1]
        return range(min(1 - round_up(leaves_s / self.headway_s), 0), round_up(span_s / self.headway_s))

    def runs(self, services: range, starts_s: Sequence[float] = ()) -> list[LineTrain]:
        """The regular timetable, in the order in which each vehicle runs it."""
        return [
            LineTrain(way, service, service % self.fleet, service * self.headway_s + start_s)
            for service in services
            for way, start_s in zip(self.ways, starts_s or self.starts_s, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class LinePlan:
    line: Line
    circuits: tuple[Circuit, ...]
    peak_load: float

    @property
    def type(self) -> TrainType:
        return self.circuits[0].ways[0].type

    @property
    def headway_s(self) -> int:
        return self.circuits[0].headway_s

    @property
    def fleet(self) -> int:
        return sum(circuit.fleet for circuit in self.circuits)

    @property
    def min_cycle_s(self) -> float:
        return max(circuit.min_cycle_s for circuit in self.circuits)

    def with_fleets(self, fleets: Iterable[int]) -> "LinePlan":
        """With so many vehicles on each of its circuits."""
        pairs = zip(self.circuits, fleets, strict=True)
        return replace(self, circuits=tuple(replace(circuit, fleet=fleet) for circuit, fleet in pairs))


def circuits_of(plans: Iterable[LinePlan]) -> list[Circuit]:
    return [circuit for plan in plans for circuit in plan.circuits]


def ways_of(plans: Iterable[LinePlan]) -> list[LineDirection]:
    return [way for circuit in circuits_of(plans) for way in circuit.ways]


def regular_runs(plans: Iterable[LinePlan], span_s: int) -> list[LineTrain]:
    """The timetable that each line would have alone."""
    return [run for circuit in circuits_of(plans) for run in circuit.runs(circuit.services(span_s))]


def trains_of(runs: Iterable[LineTrain], zero_s: int) -> tuple[Train, ...]:
    """A run that would start before the service day is left out."""
    runs = list(runs)
    first = {way: min(run.service for run in runs if run.way is way) for way in {run.way for run in runs}}
    trains = [
        run.way.train(
            f"{run.way.line.name} {run.way.direction} {run.service - first[run.way] + 1}", start_s, _vehicle_name(run)
        )
        for run in runs
        if (start_s := zero_s + round_down(run.start_s)) >= 0
    ]
    return tuple(sorted(trains, key=lambda train: train.departures_s[0]))


def _vehicle_name(run: LineTrain) -> str:
    """On a circle, each direction has its own vehicles."""
    line = run.way.line
    fleet = f"{line.name} {run.way.direction}" if line.is_circle else line.name
    return f"{fleet}/{run.vehicle + 1}"
