"""Tracing each knock-on to the primary delay that began it.

That is the one which makes up most of the other train's lateness or, if that train was on time, of the waiting train's
own. A train that is still late owes that to the same origin, unless a larger delay comes on top.
"""

from typing import NamedTuple

import numpy as np

from railsim.compiling.kernels import inner_kernel, kernel
from railsim.delays.causes import Rows
from railsim.delays.event_graph import BEYOND_DESTINATION, STARTS_JOURNEY, Ints, Links, Nodes
from railsim.delays.fast_replay import Times
from railsim.track.movement import VEHICLE

# In place of an origin's node.
_NO_ORIGIN, _NOT_TRACED = -1, -2


class KnockOns(NamedTuple):
    """Node n has rows `first[n]` to `first[n + 1]`: what its vehicle handed on in a lane, and what it lost waiting."""

    first: Ints
    lane: Ints
    handed_s: Ints
    waited_s: Ints

    @classmethod
    def blank(cls, nodes: int, lanes: int) -> "KnockOns":
        lane, handed_s, waited_s = np.empty((3, nodes * lanes), dtype=np.int32)
        return cls(np.zeros(nodes + 1, dtype=np.int32), lane, handed_s, waited_s)


@kernel
def blame(nodes: Nodes, sequence: Ints, links: Links, times: Times, knock_ons: KnockOns, causes: Rows) -> int:
    """Write a row of `causes` for each share of a knock-on, and return how many. `times.owed_s` is used up."""
    primary, _, passed, origins, _, cause = times
    others, resources, weights, further = links
    first, lanes, handed_s, waited_s = knock_ons
    plans_s, starts, ends, trains = nodes.plan_s, nodes.starts, nodes.ends, nodes.train
    origins.fill(_NOT_TRACED)
    is_made = np.zeros(len(sequence), dtype=np.bool_)
    count = 0
    for node in sequence:
        is_made[node] = True
        for row in range(first[node], first[node + 1]):
            lane = lanes[row]
            late_s = 0 if starts[node] == STARTS_JOURNEY else max(passed[node - 1, lane] - plans_s[node - 1], 0)
            if handed_s[row] > 0:
                began = _origin(node - 1, lane, plans_s, starts, ends, primary, passed, origins) if late_s else -1
                count = _note(causes, count, trains[node], trains[node - 1], VEHICLE, began, handed_s[row])
            own_origin = _origin(np.int64(node), lane, plans_s, starts, ends, primary, passed, origins)
            largest_s = max(late_s, primary[node, lane])
            # A wait for several trains in turn is shared among them by its length.
            left_s, weight, link = np.int64(waited_s[row]), 0, cause[node, lane]
            while link >= 0:
                weight, link = weight + weights[link], further[link]
            link = cause[node, lane]
            while left_s and link >= 0:
                other, share_s = np.int64(others[link]), left_s * int(weights[link]) // weight
                began = _origin(other, lane, plans_s, starts, ends, primary, passed, origins) if is_made[other] else -1
                began = own_origin if began == _NO_ORIGIN else began
                count = _note(causes, count, trains[node], trains[other], resources[link], began, share_s)
                if share_s > largest_s:
                    origins[node, lane], largest_s = began, share_s
                left_s, weight, link = left_s - share_s, weight - weights[link], further[link]
    return count


@inner_kernel
def _origin(
    node: int, lane: int, plans_s: Ints, starts: Ints, ends: Ints, primary_s: Ints, passed_s: Ints, origins: Ints
) -> int:
    """Of a train's lateness at a node. It looks back only as far as the last node that was asked about."""
    at = node
    while origins[at, lane] == _NOT_TRACED:
        late_s = 0 if starts[at] == STARTS_JOURNEY else max(passed_s[at - 1, lane] - plans_s[at - 1], 0)
        if primary_s[at, lane] > late_s and ends[at] != BEYOND_DESTINATION:
            origins[at, lane] = at
        elif late_s:
            at -= 1
        else:
            origins[at, lane] = _NO_ORIGIN
    origins[node, lane] = origins[at, lane]
    return int(origins[node, lane])


@inner_kernel
def _note(causes: Rows, row: int, train: int, caused_by: int, resource: int, origin: int, seconds: int) -> int:
    """Returns the next row."""
    causes[row, 0] = train
    causes[row, 1] = caused_by
    causes[row, 2] = resource
    causes[row, 3] = origin
    causes[row, 4] = seconds
    return row + 1
