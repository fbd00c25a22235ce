"""Capacity by the Togno, AAR and INECO formulas, in trains a day for both directions together.

A single-track canton that takes 106 minutes each way, with 6 minutes' separation, passes
two trains every 224 minutes: 12.86 a day.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import networkx as nx
import pandas as pd

from capacity.mix import Mix
from networks.clock import round_down, round_up
from networks.errors import RailsimError
from networks.network import Canton
from networks.study import Study
from networks.trains import TrainType

DAY_MIN = 1440


@dataclass(frozen=True)
class CantonCapacity:
    """The formulas for one canton, before rounding down. `exact` ignores `round_up_min` as well."""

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
    """The result of `formulas`. `table` has a row per canton; `critical` is the one that carries least."""

    study: Study
    cantons: tuple[CantonCapacity, ...]

    @cached_property
    def tightest_first(self) -> list[CantonCapacity]:
        return sorted(self.cantons, key=lambda c: (round(c.theoretical, 6), round(c.exact, 6), c.available))

    @property
    def critical(self) -> CantonCapacity:
        return self.tightest_first[0]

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
        return max(min(self._available[network.canton(*step)[0]] for step in pairwise(route)), 0)

    @cached_property
    def _available(self) -> dict[Canton, int]:
        return {row.canton: row.available for row in self.cantons}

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
    mix = Mix(study)
    return Formulas(study, tuple(_capacity(study, mix, canton) for canton in study.network.cantons))


def _capacity(study: Study, mix: Mix, canton: Canton) -> CantonCapacity:
    factors, separation_min = study.settings.formulas, study.settings.operation.separation_s / 60
    exact = [_run_min(study, mix, canton, side) for side in (1, -1)]
    step = factors.round_up_min
    rounded = [round_up(minutes / step) * step for minutes in exact] if step else exact

    def cycles(run_min: list[float]) -> list[tuple[float, float, float]]:
        """For each track: the trains in a cycle, their running minutes, and the protection minutes."""
        if canton.tracks == 1:
            return [(2, sum(run_min), 2 * separation_min)]
        protection = 0 if canton.sections[0].headway_s else separation_min
        headways = [_headway_min(study, mix, canton, side, run_min[n] / exact[n]) for n, side in enumerate((1, -1))]
        return [(1, headway - protection, protection) for headway in headways]

    def togno(run_min: list[float]) -> float:
        return sum(trains * DAY_MIN / (running + protection) for trains, running, protection in cycles(run_min))

    theoretical = togno(rounded)
    ineco = sum(
        trains * (DAY_MIN - factors.closed_min / 2) / (factors.ineco_factor * running + protection)
        for trains, running, protection in cycles(rounded)
    )
    aar = theoretical * factors.aar_factor * factors.period_min / DAY_MIN
    practical = theoretical * factors.practical_factor
    return CantonCapacity(canton, sum(rounded) / 2, theoretical, practical, aar, ineco, togno(exact), mix.used(canton))


def _run_min(study: Study, mix: Mix, canton: Canton, side: int) -> float:
    """The mean over the mix, at steady speed, with the stops made inside the canton."""
    path = canton.stations[::side]
    return sum(
        share / 60 * sum(leg.steady_s for leg in study.running.legs(service.type, path))
        + share / 60 * sum(study.network.stations[stop].min_dwell_s or 0 for stop in sorted(service.stops))
        for service, share in mix.shares(canton, side, path).items()
    )


def _headway_min(study: Study, mix: Mix, canton: Canton, side: int, stretch: float) -> float:
    path = canton.stations[::side]
    legs = [(study.running.legs(s.type, path)[0], share) for s, share in mix.shares(canton, side, path).items()]
    return sum(share * study.occupancy.steady_headway_s(leg, leg.steady_s * stretch) for leg, share in legs) / 60
