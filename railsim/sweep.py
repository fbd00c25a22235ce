"""The fixed-order replay: one pass over the event graph times a whole batch of replications.

With the order fixed, each step happens at the latest of its predecessors' times plus their gaps.
Every array has a row for each node and a column for each replication, so the inner loops vectorise.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from networks import occupancy
from railsim.disturbances import Script
from railsim.graph import Ints, Nodes, Order
from railsim.order import Tie

cost_of_wait = njit(cache=True, nogil=True)(occupancy.cost_of_wait)
_CLAIM, _HEADWAY = int(Tie.CLAIM), int(Tie.HEADWAY)
_LONG_AGO = -(2**30)


class Times(NamedTuple):
    """What happened at each node: the seconds added by chance or incident, those lost to other trains, and the
    link to blame.
    """

    primary_s: Ints
    granted_s: Ints
    passed_s: Ints
    owed_s: Ints
    lost_s: Ints
    cause: Ints

    @classmethod
    def blank(cls, nodes: int, lanes: int) -> "Times":
        return cls(*(np.zeros((nodes, lanes), dtype=np.int32) for _ in cls._fields))


@njit(cache=True, nogil=True)
def sweep(nodes: Nodes, order: Order, script: Script, times: Times) -> None:
    primary_s, granted_s, passed_s, owed_s, lost_s, cause = times
    lanes = primary_s.shape[1]
    asked_s, open_s = np.empty(lanes, dtype=np.int32), np.empty(lanes, dtype=np.int32)
    for node in order.sequence:
        plan_s, run_s, lead_s, departs = nodes.plan_s[node], nodes.run_s[node], nodes.lead_s[node], nodes.departs[node]
        # When the train would pass if nothing were in its way, and so when it asks.
        if nodes.starts[node] == 1:
            for lane in range(lanes):
                passed_s[node, lane] = asked_s[lane] = plan_s + primary_s[node, lane]
                owed_s[node, lane] = 0
        else:
            for lane in range(lanes):
                owed_s[node, lane] = owed_s[node - 1, lane] * departs
                ready_s = passed_s[node - 1, lane] + run_s + owed_s[node - 1, lane] * (1 - departs)
                passed_s[node, lane] = max(plan_s, ready_s) + primary_s[node, lane]
                asked_s[lane] = max(granted_s[node - 1, lane], passed_s[node, lane] - lead_s)
        for lane in range(lanes):
            granted_s[node, lane], cause[node, lane], lost_s[node, lane], open_s[lane] = asked_s[lane], -1, 0, _LONG_AGO
        # It is cleared once every train before it has gone.
        for link in range(order.first[node], order.first[node + 1]):
            other, gap_s, is_headway = order.links.node[link], order.gap_s[link], order.tie[link] == _HEADWAY
            before_s = granted_s if order.tie[link] == _CLAIM else passed_s
            for lane in range(lanes):
                free_s = before_s[other, lane] + gap_s
                open_s[lane] = max(open_s[lane], free_s if is_headway else _LONG_AGO)
                free_s -= lead_s * is_headway
                cause[node, lane] = link if free_s > granted_s[node, lane] else cause[node, lane]
                granted_s[node, lane] = max(granted_s[node, lane], free_s)
        for lane in range(lanes):
            if cause[node, lane] >= 0:
                now_s, due_s, owed_before_s = granted_s[node, lane], passed_s[node, lane], owed_s[node, lane]
                braking_s, restart_s = cost_of_wait(
                    now_s - asked_s[lane], lead_s, nodes.brake_s[node], nodes.restart_s[node]
                )
                passed_s[node, lane] = max(due_s + braking_s, now_s, open_s[lane])
                owed_s[node, lane] = max(owed_before_s, restart_s)
                lost_s[node, lane] = passed_s[node, lane] - due_s + owed_s[node, lane] - owed_before_s
        for row in range(script.first[node], script.first[node + 1]):
            for lane in range(lanes):
                if script.start_s[row] <= passed_s[node, lane] < script.end_s[row]:
                    restart_s = max(nodes.restart_s[node] - owed_s[node, lane], 0)
                    primary_s[node, lane] += script.end_s[row] - passed_s[node, lane] + restart_s
                    passed_s[node, lane] = script.end_s[row]
                    owed_s[node, lane] += restart_s
