"""What the simulator needs to know of links before it lays trains out."""

from collections import defaultdict
from collections.abc import Sequence

from networks.errors import Problem, StudyError
from networks.model.links import Link, circle_among, circle_in_words
from networks.model.trains import Train, workings
from networks.occupancy.linking import Coupling
from networks.occupancy.pattern import Stairway
from networks.occupancy.resources import Resource


def shared_tracks(
    couplings: Sequence[Coupling[int]], stairways: Sequence[Stairway]
) -> dict[int, dict[int, list[Resource]]]:
    """By journey and visit, what it holds together with the trains that it splits from or joins."""
    shared: dict[int, dict[int, list[Resource]]] = defaultdict(dict)
    for coupling in couplings:
        needs = [stairways[journey].pattern.shared_at(visit) for journey, visit in coupling.stays]
        if not all(needs):
            message = f'"{coupling.station}" is a halt on the open line, where no train can split or join.'
            raise StudyError(Problem("links", f"{message} Give it more tracks."))
        for journey, visit in coupling.stays:
            shared[journey][visit] = [need.resource for need in needs[0]]
    return shared


def refuse_circles(links: Sequence[Link], trains: Sequence[Train]) -> None:
    """The reader does the same, but a study may be made in Python, and trains that turn can close a circle."""
    if not links:
        return
    paths = {train.name: train.stations for train in trains}
    running = [link for link in links if link.train in paths and link.to_train in paths]
    names = [[train.name for train in working] for working in workings(trains)]
    if circle := circle_among(running, paths, names):
        raise StudyError(Problem("links", circle_in_words(circle)))
