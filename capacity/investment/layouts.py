"""Layouts: the sections that could be doubled, the works at stations, and what a choice of them costs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from capacity.investment.station_works import StationWork, station_works, with_station_works
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Plan
from networks.errors import Problem, StudyError, some
from networks.model.network import Network, Section, span
from networks.model.trains import Closure
from networks.occupancy.worksites import between_crossovers
from networks.study import Study

Work = Section | StationWork


def _rate(section: Section) -> float | None:
    """The cost per km. Each track beyond two costs as much as one of the two."""
    if section.is_single:
        return section.cost_single
    return None if section.cost_double is None else section.cost_double * (section.tracks / 2)


def construction_cost(network: Network) -> float | None:
    """Length times cost per km over the whole layout, or None if a cost is missing."""
    if any(_rate(section) is None for section in network.sections):
        return None
    return round(sum(section.length_km * (_rate(section) or 0) for section in network.sections), 6)


def with_fixed_workings(study: Study) -> Study:
    """The study with today's tracks, platforms, turns and worksites stated, to be the same on every layout."""
    trains = study.completed_trains
    if any(station.turn_s for station in study.network.stations.values()):
        # A train without a vehicle could be paired anew where a layout has more room.
        trains = tuple(replace(train, vehicle=train.vehicle or f"unit of {train.name} alone") for train in trains)
    closures = (part for closure in study.closures for part in _as_today(study, closure))
    return replace(study, trains=trains, closures=tuple(closures))


def _as_today(study: Study, closure: Closure) -> Iterator[Closure]:
    """Track that is bought does not get trains past works on what is there today."""
    network = study.network
    if closure.track is None:
        yield closure
    elif closure.speed_kmh is not None:
        has_single = any(network.section(*step).is_single for step in pairwise(closure.stretch))
        yield replace(closure, track=None) if has_single else closure
    else:
        for part in between_crossovers(network, closure.stretch, study.links):
            track = None if network.section(*part[:2]).is_single else closure.track
            yield replace(closure, stretch=part, track=track, is_whole=True)


class Layout(NamedTuple):
    """Works, and the best timetable known for them."""

    works: tuple[Work, ...]
    cost: float
    plan: Plan

    @property
    def weighted_time(self) -> float:
        return objectives.largest_weighted_time(self.plan)


@dataclass(frozen=True)
class Works:
    """`prices` is what each possible work adds to `base_cost`."""

    study: Study
    base_cost: float
    prices: dict[Work, float]

    @classmethod
    def of(cls, study: Study) -> "Works":
        """With no section costs at all, only works at stations are considered."""
        network = study.network
        prices: dict[Work, float] = {}
        if any(section.cost_single is not None or section.cost_double is not None for section in network.sections):
            _require_costs(network)
            for section in network.sections:
                if section.is_single:
                    prices[section] = section.length_km * ((section.cost_double or 0) - (section.cost_single or 0))
        prices.update(station_works(study))
        if not prices:
            remedy = "Give single-track sections a cost_single and a cost_double, or stations a loop_cost."
            raise StudyError(
                Problem("sections", f"there is nothing with a cost to invest in. {remedy}", column="cost_double")
            )
        base_cost = construction_cost(network) or 0.0
        if not math.isfinite(base_cost + sum(map(abs, prices.values()))):
            raise StudyError(Problem("sections", "the costs are too large to add up. Give them in a larger unit."))
        return cls(study, base_cost, prices)

    def cost(self, chosen: Iterable[Work]) -> float:
        return round(self.base_cost + sum(self.prices[work] for work in chosen), 6)

    @property
    def savers(self) -> tuple[Work, ...]:
        """The works that make a layout cheaper."""
        return tuple(work for work, price in self.prices.items() if price < 0)

    @cached_property
    def scale(self) -> float:
        """For the solver, prices become whole numbers with nine digits, whatever their currency."""
        return 1e9 / max(*map(abs, self.prices.values()), 1e-9)

    def price_terms(self, chosen: Mapping[Work, int]) -> list[tuple[int, int]]:
        """Each work's scaled price, with its literal. A work that costs nothing is still not done without need."""
        return [(round(self.prices[work] * self.scale) or 1, literal) for work, literal in chosen.items()]

    def least_cost(self, total: float) -> float:
        """No layout whose `price_terms` add up to this or more costs less, however they were rounded."""
        unrounded = total - len(self.prices)
        return max(round(self.base_cost + unrounded / self.scale, 6), self.cost(self.savers))

    def built(self, chosen: Iterable[Work]) -> Study:
        """The study after these works. A station at the end of new double track holds two trains, before its own works.

        A station that gains a track has signals, and another platform if it names its platforms.
        """
        network = self.study.network
        works = list(chosen)
        sections = [work.doubled() for work in works if isinstance(work, Section)]
        ends = [name for section in sections for name in (section.start, section.end)]
        stations = [network.with_tracks(name, 2) for name in ends if network.tracks(name) == 1]
        at_stations = (work for work in works if isinstance(work, StationWork))
        return replace(self.study, network=with_station_works(network.changed(stations, sections), at_stations))


def _require_costs(network: Network) -> None:
    lacking = {
        "cost_single": [s for s in network.sections if s.cost_single is None and s.is_single],
        "cost_double": [s for s in network.sections if s.cost_double is None],
    }
    problems = [
        Problem(
            "sections",
            f"is missing for {some([span(s.start, s.end) for s in sections])}. Fill it in; 0 stands for track "
            "that exists.",
            column=column,
        )
        for column, sections in lacking.items()
        if sections
    ]
    if problems:
        raise StudyError(*problems)
