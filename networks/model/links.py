"""Links between trains: one waits for another's passengers, leaves as a portion of it, or takes it on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from networks.errors import Problem, StudyError

CONNECTION, SPLIT, JOIN = KINDS = ("connection", "split", "join")


@dataclass(frozen=True)
class Link:
    """`to_train` leaves `station` at least `min_s` after `train` arrives there.

    A `connection` is dropped if that would make `to_train` more than `max_wait_s` late. In a `split`, `to_train` starts
    there as a portion of `train`. In a `join`, `train` ends there and goes on as a portion of `to_train`.
    """

    train: str
    to_train: str
    station: str
    kind: str = CONNECTION
    min_s: float = 0
    max_wait_s: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise StudyError(Problem("links", f'no kind "{self.kind}". Write {", ".join(KINDS)}.', column="kind"))

    def __str__(self) -> str:
        return f'"{self.to_train}" waits for "{self.train}" at {self.station}'

    @property
    def is_coupling(self) -> bool:
        """Whether its trains are one while they stand there. They then share a track, and it is never dropped."""
        return self.kind != CONNECTION


class _Event(NamedTuple):
    """They sort in the order in which one train makes them."""

    train: str
    visit: int
    is_departure: bool


def circle_among(
    links: Iterable[Link], paths: Mapping[str, Sequence[str]], workings: Iterable[Sequence[str]] = ()
) -> list[Link]:
    """Links that each wait for the next, and the last for the first. Empty if there are none.

    `paths` has each train's stations, and `workings` the trains of each vehicle in order. Two trains that wait for
    each other's arrival at one station are no circle.
    """
    before: nx.DiGraph[_Event] = nx.DiGraph()
    for link in links:
        arrives = _Event(link.train, paths[link.train].index(link.station, 1), is_departure=False)
        leaves = _Event(link.to_train, paths[link.to_train].index(link.station), is_departure=True)
        before.add_edge(arrives, leaves, link=link)
    for working in workings if before else ():
        for train, onward in pairwise(working):
            ends = _Event(train, len(paths[train]) - 1, is_departure=False)
            starts = _Event(onward, 0, is_departure=True)
            before.add_edge(ends, starts)
    by_train: dict[str, list[_Event]] = defaultdict(list)
    for event in sorted(before):
        by_train[event.train].append(event)
    for events in by_train.values():
        before.add_edges_from(pairwise(events))
    if nx.is_directed_acyclic_graph(before):
        return []
    edges = (before.edges[edge[0], edge[1]] for edge in nx.find_cycle(before))
    return [edge["link"] for edge in edges if "link" in edge]


def circle_in_words(circle: Sequence[Link]) -> str:
    return f"these trains would wait for one another for ever: {'; '.join(map(str, circle))}. Delete one of the links."
