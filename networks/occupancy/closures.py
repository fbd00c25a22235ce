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
        stairway = occupancy.stairway(train)
        if not board.delay_s(stairway.holds()) and not any(stairway.too_fast_for_works()):
            clear.append(train)
            board.add_holds(hold for hold in stairway.holds() if hold.resource in locks)
    return clear
