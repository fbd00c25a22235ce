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
    # Unpacked once: inside a loop, each use of a field would count a reference.
    plans_s, runs_s, leads_s, brakes_s, restarts_s, departures, starts = nodes[:7]
    sequence, first_link, ties, gaps_s, (others, _, _, _) = order
    _, first_closure, closes_s, opens_s = script
    primary, granted, passed, owed, lost, causes = times
    lanes = range(primary.shape[1])
    asked_s = np.empty(len(lanes), dtype=np.int32)
    for node in sequence:
        plan_s, run_s, lead_s, departs = plans_s[node], runs_s[node], leads_s[node], departures[node]
        primary_s, granted_s, passed_s, owed_s, cause = (
            primary[node],
            granted[node],
            passed[node],
            owed[node],
            causes[node],
        )
        # When the train would pass if nothing were in its way, and so when it asks.
        if starts[node] == 1:
            for lane in lanes:
                passed_s[lane] = asked_s[lane] = granted_s[lane] = plan_s + primary_s[lane]
                owed_s[lane] = 0
        else:
            last_granted_s, last_passed_s, last_owed_s = granted[node - 1], passed[node - 1], owed[node - 1]
            for lane in lanes:
                ready_s = last_passed_s[lane] + run_s + last_owed_s[lane] * (1 - departs)
                passed_s[lane] = max(plan_s, ready_s) + primary_s[lane]
            for lane in lanes:
                owed_s[lane] = last_owed_s[lane] * departs
            for lane in lanes:
                asked_s[lane] = granted_s[lane] = max(last_granted_s[lane], passed_s[lane] - lead_s)
        for lane in lanes:
            cause[lane], lost[node, lane] = -1, 0
        # It is cleared once every train before it has gone. A headway counts to its passing, not its asking.
        links, waits = range(first_link[node], first_link[node + 1]), 0
        for link in links:
            before_s = granted[others[link]] if ties[link] == _CLAIM else passed[others[link]]
            gap_s, is_headway = gaps_s[link], ties[link] == _HEADWAY
            for lane in lanes:
                free_s = before_s[lane] + gap_s - (passed_s[lane] - asked_s[lane] if is_headway else 0)
                binds = free_s > granted_s[lane]
                cause[lane] = link if binds else cause[lane]
                granted_s[lane] = max(granted_s[lane], free_s)
                waits += binds
        for lane in lanes if waits else range(0):
            if cause[lane] >= 0:
                due_s, owed_before_s = passed_s[lane], owed_s[lane]
                braking_s, restart_s = cost_of_wait(
                    granted_s[lane] - asked_s[lane], lead_s, brakes_s[node], restarts_s[node]
                )
                passed_s[lane], owed_s[lane] = max(due_s + braking_s, granted_s[lane]), max(owed_before_s, restart_s)
                for link in links:
                    if ties[link] == _HEADWAY:
                        passed_s[lane] = max(passed_s[lane], passed[others[link], lane] + gaps_s[link])
                lost[node, lane] = passed_s[lane] - due_s + owed_s[lane] - owed_before_s
        for row in range(first_closure[node], first_closure[node + 1]):
            for lane in lanes:
                if closes_s[row] <= passed_s[lane] < opens_s[row]:
                    restart_s = max(restarts_s[node] - owed_s[lane], 0)
                    primary_s[lane] += opens_s[row] - passed_s[lane] + restart_s
                    passed_s[lane] = opens_s[row]
                    owed_s[lane] += restart_s
