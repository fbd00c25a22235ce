"""Which vehicle works each trip, from linked trips and `block_id`."""

from collections.abc import Mapping
from typing import NamedTuple

from networks.exchange.drafts.draft import distinct


class TripSpan(NamedTuple):
    """A trip's first and last time."""

    start_s: int
    end_s: int


def linked_vehicles(
    links: list[tuple[str, str]], blocks: Mapping[str, str], spans: Mapping[str, TripSpan]
) -> dict[str, str]:
    """The vehicle of each trip whose links override its block. Where portions join or part, the first link counts."""
    following: dict[str, str] = {}
    followers: set[str] = set()
    for before, after in links:
        if before not in spans or after not in spans or before in following or after in followers:
            continue
        # A link to an earlier trip is to the next day's.
        if spans[before].start_s < spans[before].end_s <= spans[after].start_s:
            following[before] = after
            followers.add(after)
    taken = {block.casefold() for block in blocks.values()}
    vehicles: dict[str, str] = {}
    for first in following:
        if first in followers:
            continue
        chain = [first]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        if not blocks[first] or any(blocks[trip] != blocks[first] for trip in chain):
            vehicles |= dict.fromkeys(chain, distinct(first, taken))
    return vehicles
