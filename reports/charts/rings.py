"""A time–distance diagram of a whole ring, whose first station is drawn at the top and again at the bottom."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from networks.model.network import Network
from networks.model.trains import Train
from networks.study import Study
from reports.charts.diagram import Path, diagram
from reports.document import Figure


def line_diagram(
    name: str, study: Study, path: Path, groups: Mapping[str, Sequence[Train]], caption: str, **options: Any
) -> Figure:
    """The diagram of a path, which may end where it began, with the study's closures."""
    if path[0] != path[-1]:
        return diagram(name, study.network, path, groups, caption, closures=study.closures, **options)
    ring = _OpenedRing(path)
    opened = {group: [ring.train(train) for train in trains] for group, trains in groups.items()}
    closures = [replace(closure, stretch=ring.names(closure.stretch)) for closure in study.closures]
    return diagram(name, ring.network(study.network), ring.path, opened, caption, closures=closures, **options)


class _OpenedRing:
    """The ring cut at its first station, which has another name on the side of its last section."""

    def __init__(self, path: Path) -> None:
        self._first = path[0]
        self._last = path[-2]
        self._again = f"{path[0]}, again"
        self.path = (*path[:-1], self._again)

    def network(self, network: Network) -> Network:
        station = replace(network.stations[self._first], name=self._again)
        closing = replace(network.section(self._last, self._first), start=self._last, end=self._again)
        return Network([*network.stations.values(), station], [*network.sections, closing])

    def names(self, stations: Path) -> Path:
        return tuple(name for _, name in self._visits(stations))

    def train(self, train: Train) -> Train:
        visits = self._visits(train.stations)
        return Train(
            name=train.name,
            type=train.type,
            stations=tuple(name for _, name in visits),
            arrivals_s=tuple(train.arrivals_s[visit] for visit, _ in visits),
            departures_s=tuple(train.departures_s[visit] for visit, _ in visits),
        )

    def _visits(self, stations: Path) -> list[tuple[int, str]]:
        """A visit that crosses the cut is there twice, once under each name."""
        visits = []
        for visit, station in enumerate(stations):
            names = [station]
            if station == self._first:
                beside = (*stations[max(visit - 1, 0) : visit], *stations[visit + 1 : visit + 2])
                names = [self._again if other == self._last else station for other in beside]
            visits += [(visit, name) for name in dict.fromkeys(names)]
        return visits
