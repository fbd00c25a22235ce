"""Urban lines."""

from dataclasses import dataclass, field
from itertools import pairwise

from networks.model.network import Network

DIRECTIONS = {"up": 1, "down": -1}


@dataclass(frozen=True)
class Line:
    """An urban line, whose trains call at these stations, out and back.

    One that ends where it began is a circle. Its trains go round and round, both ways unless it is `one_way`.
    """

    name: str
    stations: tuple[str, ...]
    doors: int | None = None
    capacity: float | None = None
    type: str | None = field(default=None, repr=False)  # the name of one of the study's train types
    one_way: bool | None = field(default=None, repr=False)

    @property
    def is_circle(self) -> bool:
        return self.stations[0] == self.stations[-1]

    @property
    def directions(self) -> tuple[str, ...]:
        """Up is the order in which its stations are listed."""
        return ("up",) if self.is_circle and self.one_way else tuple(DIRECTIONS)

    def stops(self, direction: str) -> tuple[str, ...]:
        return self.stations[:: DIRECTIONS[direction]]

    def path(self, network: Network, direction: str = "up") -> tuple[str, ...]:
        """Every station that its trains pass."""
        hops = (pair if network.graph.has_edge(*pair) else network.route(*pair) for pair in pairwise(self.stations))
        return (self.stations[0], *(name for hop in hops for name in hop[1:]))[:: DIRECTIONS[direction]]

    def stop_visits(self, network: Network, direction: str = "up") -> list[int]:
        """Where in its path each of its stops is."""
        path = self.path(network, direction)
        visits = [0]
        for stop in self.stops(direction)[1:]:
            visits.append(path.index(stop, visits[-1] + 1))
        return visits
