"""Capacity by the Togno, AAR and INECO formulas, in trains a day for both directions together.

A single-track canton that takes 106 minutes each way, with 6 minutes' separation, passes
two trains every 224 minutes: 12.86 a day. Where some trains use only a part of it, each counts for
the time that it holds the canton. A track that serves one direction carries a train per headway.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import networkx as nx
import pandas as pd

from capacity.line.traffic.census import StoppingPattern
from capacity.line.traffic.corridor import corridor_through
from capacity.line.traffic.mix import Mix, Working
from networks.clock import round_down, round_up
from networks.errors import RailsimError
from networks.model.network import Canton
from networks.model.trains import TrainType, shortest_stop_s
from networks.running.running_times import Stations
from networks.study import Study

DAY_MIN = 1440


@dataclass(frozen=True)
class CantonCapacity:
    """The formulas for one canton, before rounding down. `exact` ignores `round_up_min` as well.

    `run_min` is the time to run through it, even where most trains turn inside.
    """

    canton: Canton
    run_min: float
    theoretical: float
    practical: float
    aar: float
    ineco: float
    exact: float
    used: int

    @property
    def available(self) -> int:
        return round_down(self.practical) - self.used

    @property
    def ends(self) -> dict[str, str]:
        return {"from": self.canton.stations[0], "to": self.canton.stations[-1]}

    def whole_trains(self) -> dict[str, int]:
        return {name: round_down(getattr(self, name)) for name in ("theoretical", "practical", "aar", "ineco")}


@dataclass(frozen=True)
class Formulas:
    """The result of `formulas`. `table` has a row per canton; `critical` is the one that carries least.

    Every other analysis starts from it, and takes the `mix` and the `corridor` from here. Cantons compare by identity,
    so another process must be sent the whole of it, not its parts one by one.
    """

    study: Study
    cantons: tuple[CantonCapacity, ...]
    mix: Mix = field(repr=False, compare=False)

    @cached_property
    def tightest_first(self) -> list[CantonCapacity]:
        return sorted(self.cantons, key=lambda c: (round(c.theoretical, 6), round(c.exact, 6), c.available))

    @property
    def critical(self) -> CantonCapacity:
        return self.tightest_first[0]

    @cached_property
    def corridor(self) -> Stations:
        """The line through the critical canton."""
        return corridor_through(self.mix, self.critical.canton)

    def what_if(self, variant: Study) -> "Formulas":
        """The formulas for a variant of the study. Requests are counted again, because their routes may change."""
        census = self.mix.census
        if census.is_timetabled and variant.trains == self.study.trains:
            if variant.types != self.study.types:
                census = census.with_types(variant.types)
            return _formulas(variant, Mix(variant, census))
        return formulas(variant)

    def without_timetable(self) -> "Formulas":
        """A copy that knows the trains only by their mix, and so is quick to send to another process.

        Its what-ifs must keep the names of the types of train.
        """
        requests = () if self.mix.census.is_timetabled else self.study.requests
        study = replace(self.study, trains=(), requests=requests)
        mix = copy(self.mix)
        mix.study = study
        mix.census = mix.census.counts_only()
        lighter = replace(self, study=study, mix=mix)
        vars(lighter)["corridor"] = self.corridor  # `replace` forgets what is cached.
        return lighter

    @cached_property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            row.ends
            | {
                "length_km": round(row.canton.length_km, 3),
                "tracks": row.canton.tracks,
                "run_min": round(row.run_min, 2),
            }
            | row.whole_trains()
            | {"used": row.used, "available": row.available}
            for row in self.cantons
        )

    def free_paths(self, start: str, end: str) -> int:
        """How many more trains a day fit between two stations: the least available on the way. Never below 0."""
        network = self.study.network
        start, end = network.find(start), network.find(end)
        if start == end:
            raise RailsimError(f'Free paths need two different stations, not "{start}" twice.')
        route = self.study.running.route(self.study.types[0] if self.study.types else TrainType(), start, end)
        free = []
        for (canton, side), steps in groupby(pairwise(route), lambda step: network.canton(*step)):
            starts, ends = zip(*steps, strict=True)
            free.append(self._free_paths_in(canton, side, (starts[0], *ends)))
        return max(min(free), 0)

    def _free_paths_in(self, canton: Canton, side: int, part: Stations) -> int:
        """`available` counts trains like today's. If those turn short, a longer run takes the time of several."""
        row = self._rows[canton]
        if not _is_timed_by_workings(self.mix, canton):
            return row.available
        spare_min = (row.practical - row.used) * DAY_MIN / row.theoretical
        shares = self.mix.shares(canton, side, part)
        run_min = sum(share * _trip_min(self.study, pattern, part) for pattern, share in shares.items())
        path_min = _rounded(self.study, run_min) + self.study.occupancy.separation_s(part[-1]) / 60
        return min(row.available, round_down(spare_min / path_min))

    @cached_property
    def _rows(self) -> dict[Canton, CantonCapacity]:
        return {row.canton: row for row in self.cantons}

    def free_paths_table(self, pairs: list[tuple[str, str]] | None = None) -> pd.DataFrame:
        """For these pairs of stations or, by default, for all pairs on a network of up to 60 stations."""
        network = self.study.network
        if pairs is None:
            parts = nx.connected_components(network.graph) if len(network.stations) <= 60 else ()
            pairs = [pair for part in parts for pair in combinations([s for s in network.stations if s in part], 2)]
        rows = [(network.find(a), network.find(b), self.free_paths(a, b)) for a, b in pairs]
        return pd.DataFrame(rows, columns=["from", "to", "free_paths"])


def formulas(study: Study) -> Formulas:
    """Theoretical, practical, used and available capacity of every canton."""
    return _formulas(study, Mix(study))


def _formulas(study: Study, mix: Mix) -> Formulas:
    cantons = tuple(_capacity(study, mix, canton) for canton in study.network.cantons)
    return Formulas(study, cantons, mix)


class _Cycle(NamedTuple):
    """What repeats on one track: so many trains, their running minutes, and the minutes that protect them."""

    trains: float
    running_min: float
    protection_min: float


def _capacity(study: Study, mix: Mix, canton: Canton) -> CantonCapacity:
    factors = study.settings.formulas
    exact_min = {side: _run_min(study, mix, canton, side) for side in (1, -1)}
    rounded_min = {side: _rounded(study, minutes) for side, minutes in exact_min.items()}
    if _is_timed_by_workings(mix, canton):
        mean = _mean_working(study, mix, canton)
        exact_cycles = [mean]
        rounded_cycles = [mean._replace(running_min=_rounded(study, mean.running_min))]
    else:
        exact_cycles = rounded_cycles = _cycles(study, mix, canton, exact_min, exact_min)
        if rounded_min != exact_min:
            rounded_cycles = _cycles(study, mix, canton, rounded_min, exact_min)
    theoretical = _togno(rounded_cycles)
    ineco = sum(
        trains * (DAY_MIN - factors.closed_min / 2) / (factors.ineco_factor * running + protection)
        for trains, running, protection in rounded_cycles
    )
    return CantonCapacity(
        canton=canton,
        run_min=sum(rounded_min.values()) / 2,
        theoretical=theoretical,
        practical=theoretical * factors.practical_factor,
        aar=theoretical * factors.aar_factor * factors.period_min / DAY_MIN,
        ineco=ineco,
        exact=_togno(exact_cycles),
        used=mix.used(canton),
    )


def _is_timed_by_workings(mix: Mix, canton: Canton) -> bool:
    """Only on single track does a train that turns at a halt keep every other out of the canton."""
    return canton.is_single and mix.is_partly_used(canton)


def _cycles(
    study: Study, mix: Mix, canton: Canton, run_min: dict[int, float], exact_min: dict[int, float]
) -> list[_Cycle]:
    """One for each track. The odd one out is worked as single track. Times are by direction."""
    separation_min = _separation_min(study, canton)
    cycles = []
    if canton.sections[0].has_shared_track:
        cycles.append(_Cycle(trains=2, running_min=sum(run_min.values()), protection_min=2 * separation_min))
    if canton.is_single:
        return cycles
    protection_min = 0 if all(section.headway_s for section in canton.sections) else separation_min
    for side in (1, -1):
        headway_min = _headway_min(study, mix, canton, side, stretch=run_min[side] / exact_min[side])
        one_way = _Cycle(trains=1, running_min=headway_min - protection_min, protection_min=protection_min)
        cycles += [one_way] * (canton.tracks // 2)
    return cycles


def _separation_min(study: Study, canton: Canton) -> float:
    """The mean over its two ends."""
    return sum(study.occupancy.separation_s(canton.stations[end]) for end in (0, -1)) / 2 / 60


def _togno(cycles: list[_Cycle]) -> float:
    return sum(trains * DAY_MIN / (running + protection) for trains, running, protection in cycles)


def _rounded(study: Study, minutes: float) -> float:
    step = study.settings.formulas.round_up_min
    return round_up(minutes / step) * step if step else minutes


def _mean_working(study: Study, mix: Mix, canton: Canton) -> _Cycle:
    """A vehicle that turns inside a canton makes two trains, but holds it once and needs one separation."""
    workings = mix.workings(canton, canton.stations)
    trains = sum(count * len(working) for working, count in workings.items())
    held_min = sum(count * _held_min(study, working) for working, count in workings.items())
    return _Cycle(
        trains=trains / workings.total(),
        running_min=held_min / workings.total(),
        protection_min=_separation_min(study, canton),
    )


def _held_min(study: Study, working: Working) -> float:
    return sum(trip.turn_s / 60 + _trip_min(study, trip.pattern, trip.path) for trip in working)


def _run_min(study: Study, mix: Mix, canton: Canton, side: int) -> float:
    """The time to run through the canton, as a mean over the mix."""
    path = canton.stations[::side]
    shares = mix.shares(canton, side, path)
    return sum(share * _trip_min(study, pattern, path) for pattern, share in shares.items())


def _trip_min(study: Study, pattern: StoppingPattern, path: Stations) -> float:
    """At steady speed or, for a train with a mass, in a flying run. The stops made on the way add their dwells."""
    running_s = sum(leg.steady_s for leg in study.running.legs(pattern.type, path))
    standing_s = sum(_stop_s(study, pattern, stop) for stop in sorted(pattern.stops))
    return (running_s + standing_s) / 60


def _stop_s(study: Study, pattern: StoppingPattern, station: str) -> float:
    return shortest_stop_s(study.network.stations[station], pattern.type, pattern.dwells)


def _headway_min(study: Study, mix: Mix, canton: Canton, side: int, stretch: float) -> float:
    path = canton.stations[::side]
    shares = mix.shares(canton, side, path)
    return sum(share * _headway_s(study, pattern, path, stretch) for pattern, share in shares.items()) / 60


def _headway_s(study: Study, pattern: StoppingPattern, path: Stations, stretch: float) -> float:
    """Between like trains, which hold their block while they stop at a halt without signals."""
    legs = study.running.legs(pattern.type, path)
    dwells_s = [_stop_s(study, pattern, halt) * stretch if halt in pattern.stops else 0 for halt in path[1:-1]]
    return study.occupancy.canton_headway_s(legs, [leg.steady_s * stretch for leg in legs], dwells_s)
