"""A regular service cannot wait for works to end, so the trains that they leave no room for are left out."""

from collections.abc import Iterable

from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board


def clear_of_closures(occupancy: Occupancy, trains: Iterable[Train]) -> list[Train]:
    """Of two trains that would meet on the one track that is left open, the one listed first runs."""
    if not occupancy.works:
        return list(trains)
    board = Board(occupancy)
    locks = {site.lock for site in occupancy.worksites.closed_tracks}
    clear = []
    for train in trains:
        if board.fits(train):
            clear.append(train)
            board.add_holds(hold for hold in occupancy.stairway(train).holds() if hold.resource in locks)
    return clear
