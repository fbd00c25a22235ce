"""Tracing each knock-on to the primary delay that began it.

That is the one which makes up most of the other train's lateness or, if that train was on time, of the waiting train's
own. A train that is still late owes that to the same origin, unless a larger delay comes on top.
"""

from typing import Any, NamedTuple

import numpy as np

from railsim.compiling.kernels import inner_kernel, kernel
from railsim.delays.causes import Rows
from railsim.delays.event_graph import BEYOND_DESTINATION, STARTS_JOURNEY, Ints, Links, Nodes
from railsim.delays.fast_replay import Times
from railsim.track.movement import VEHICLE

# In place of an origin's node.
_NO_ORIGIN, _NOT_TRACED = -1, -2
# In a kernel `int` leaves a number at 32 bits, and what it is passed to would be compiled twice.
_as_int: Any = np.int64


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


class _Lateness(NamedTuple):
    """What tells why a train is late. `origins` has the node of the primary delay, wherever that has been traced."""

    plan_s: Ints
    starts: Ints
    ends: Ints
    primary_s: Ints
    passed_s: Ints
    origins: Ints


@kernel
def blame(nodes: Nodes, sequence: Ints, links: Links, times: Times, knock_ons: KnockOns, causes: Rows) -> int:
    """Write a row of `causes` for each share of a knock-on, and return how many. `times.owed_s` is used up."""
    primary_s, _, passed_s, origins, _, first_link = times
    others, resources, weights, further = links
    first, lanes, handed_s, waited_s = knock_ons
    trains = nodes.train
    lateness = _Lateness(nodes.plan_s, nodes.starts, nodes.ends, primary_s, passed_s, origins)
    origins.fill(_NOT_TRACED)
    is_made = np.zeros(len(sequence), dtype=np.bool_)
    count = 0
    for made in sequence:
        node = _as_int(made)
        is_made[node] = True
        for row in range(first[node], first[node + 1]):
            lane = lanes[row]
            late_s = _late_before_s(lateness, node, lane)
            if handed_s[row] > 0:
                origin = _origin(lateness, node - 1, lane) if late_s else _NO_ORIGIN
                count = _note(causes, count, trains[node], trains[node - 1], VEHICLE, origin, handed_s[row])
            own_origin = _origin(lateness, node, lane)
            largest_s = max(late_s, primary_s[node, lane])
            # A wait for several trains in turn is shared among them by its length.
            left_s = _as_int(waited_s[row])
            link = first_link[node, lane]
            weight = _weight_from(link, weights, further)
            while left_s and link >= 0:
                other = _as_int(others[link])
                share_s = left_s * int(weights[link]) // weight
                origin = _origin(lateness, other, lane) if is_made[other] else _NO_ORIGIN
                if origin == _NO_ORIGIN:
                    origin = own_origin
                count = _note(causes, count, trains[node], trains[other], resources[link], origin, share_s)
                if share_s > largest_s:
                    origins[node, lane] = origin
                    largest_s = share_s
                left_s -= share_s
                weight -= weights[link]
                link = further[link]
    return count


@inner_kernel
def _late_before_s(lateness: _Lateness, node: int, lane: int) -> int:
    if lateness.starts[node] == STARTS_JOURNEY:
        return 0
    return int(max(lateness.passed_s[node - 1, lane] - lateness.plan_s[node - 1], 0))


@inner_kernel
def _origin(lateness: _Lateness, node: int, lane: int) -> int:
    """Of a train's lateness at a node. It looks back only as far as the last node that has been traced."""
    origins = lateness.origins
    at = node
    while origins[at, lane] == _NOT_TRACED:
        late_s = _late_before_s(lateness, at, lane)
        if lateness.primary_s[at, lane] > late_s and lateness.ends[at] != BEYOND_DESTINATION:
            origins[at, lane] = at
        elif late_s:
            at -= 1
        else:
            origins[at, lane] = _NO_ORIGIN
    origins[node, lane] = origins[at, lane]
    return int(origins[node, lane])


@inner_kernel
def _weight_from(link: int, weights: Ints, further: Ints) -> int:
    """Of a chain of links."""
    weight = 0
    while link >= 0:
        weight += weights[link]
        link = further[link]
    return weight


@inner_kernel
def _note(causes: Rows, row: int, train: int, caused_by: int, resource: int, origin: int, seconds: int) -> int:
    """Returns the next row."""
    causes[row, 0] = train
    causes[row, 1] = caused_by
    causes[row, 2] = resource
    causes[row, 3] = origin
    causes[row, 4] = seconds
    return row + 1
