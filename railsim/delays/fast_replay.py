"""The fixed-order replay: one pass over the event graph times a whole batch of replications.

With the order fixed, each step happens at the latest of its predecessors' times plus their gaps.
Every array has a row for each node and a column for each replication, so the inner loops vectorise.

That leaves no room to ask a `Rule`. `fixed_order` turns each rule into ties between steps beforehand, and
`tests/test_rule_copies.py` checks that the times which come of them are the rule's own.
"""

from typing import NamedTuple

import numpy as np

from networks.occupancy import clearance
from railsim.compiling.kernels import kernel
from railsim.delays.disturbances import Script
from railsim.delays.event_graph import STARTS_JOURNEY, EventOrder, Ints, Nodes
from railsim.dispatching.fixed_order import Tie
from railsim.track.traffic import Traffic

regaining_s = kernel(clearance.regaining_s)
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


def can_sweep(traffic: Traffic) -> bool:
    """Links and speed restrictions call for decisions while the trains run, which only the simulator makes."""
    return not (traffic.ties or traffic.couplings or any(itinerary.slowings for itinerary in traffic.itineraries))


@kernel
def sweep(nodes: Nodes, order: EventOrder, script: Script, times: Times) -> None:
    # Fields are unpacked once and rows are indexed in place: inside a loop, either would count a reference.
    plans_s, runs_s, leads_s, brakes_s, restarts_s, departures, starts = nodes[:7]
    may_stops, passings, tails_s = nodes.may_stop, nodes.passes, nodes.tail_s
    sequence, first_link, ties, gaps_s, (others, _, _, _) = order
    _, first_closure, closes_s, opens_s = script
    primary, granted, passed, owed, lost, cause = times
    lanes = primary.shape[1]
    asked_s = np.empty(lanes, dtype=np.int32)
    # When the track behind each node is cleared from, as in the simulator's `left_s`.
    left = np.empty_like(passed)
    for node in sequence:
        brake_s, restart_s, is_passing = brakes_s[node], restarts_s[node], passings[node]
        plan_s, run_s, lead_s, departs = plans_s[node], runs_s[node], leads_s[node], departures[node]
        # When the train would pass if nothing were in its way, and so when it asks.
        if starts[node] == STARTS_JOURNEY:
            for lane in range(lanes):
                passed[node, lane] = asked_s[lane] = granted[node, lane] = plan_s + primary[node, lane]
                owed[node, lane] = 0
        else:
            for lane in range(lanes):
                ready_s = np.int32(passed[node - 1, lane] + run_s + owed[node - 1, lane] * (1 - departs))
                passed[node, lane] = max(plan_s, ready_s) + primary[node, lane]
            for lane in range(lanes):
                owed[node, lane] = owed[node - 1, lane] * departs
            for lane in range(lanes):
                asked_s[lane] = max(granted[node - 1, lane], np.int32(passed[node, lane] - lead_s))
            for lane in range(lanes):
                granted[node, lane] = asked_s[lane]
        for lane in range(lanes):
            cause[node, lane], lost[node, lane] = -1, 0
        # A primary delay may stop it at a station that it meant to pass.
        for lane in range(lanes if is_passing and restart_s else 0):
            if passed[node, lane] > left[node - 1, lane]:
                primary[node, lane] += max(restart_s - owed[node, lane], 0)
                owed[node, lane] = max(owed[node, lane], restart_s)
        # It is cleared once every train before it has gone. A headway counts to its passing, not its asking.
        waits = False
        for link in range(first_link[node], first_link[node + 1]):
            other, tie, gap_s = others[link], ties[link], gaps_s[link]
            for lane in range(lanes):
                before_s = granted[other, lane] if tie == _CLAIM else left[other, lane]
                free_s = np.int32(before_s + gap_s - (passed[node, lane] - asked_s[lane] if tie == _HEADWAY else 0))
                binds = free_s > granted[node, lane]
                cause[node, lane] = link if binds else cause[node, lane]
                granted[node, lane] = max(granted[node, lane], free_s)
                waits |= binds
        for lane in range(lanes if waits else 0):
            if cause[node, lane] >= 0:
                due_s, owed_s, granted_s = passed[node, lane], owed[node, lane], granted[node, lane]
                passed_s = max(due_s, granted_s + lead_s)
                if is_passing and passed_s > left[node - 1, lane]:
                    passed_s, slow_s = max(due_s, granted_s, left[node - 1, lane] + 1), restart_s
                    for link in range(first_link[node], first_link[node + 1]):
                        if ties[link] == _HEADWAY:
                            passed_s = max(passed_s, left[others[link], lane] + gaps_s[link])
                else:
                    slow_s = regaining_s(granted_s - asked_s[lane], lead_s, brake_s, restart_s)
                passed[node, lane], owed[node, lane] = passed_s, max(owed_s, slow_s)
                lost[node, lane] = passed_s - due_s + owed[node, lane] - owed_s
        for row in range(first_closure[node], first_closure[node + 1]):
            for lane in range(lanes):
                if closes_s[row] <= passed[node, lane] < opens_s[row]:
                    more_s = max(restart_s - owed[node, lane], 0)
                    primary[node, lane] += opens_s[row] - passed[node, lane] + more_s
                    passed[node, lane] = opens_s[row]
                    owed[node, lane] += more_s
        for lane in range(lanes):
            left[node, lane] = passed[node, lane] + brake_s * may_stops[node]
        for lane in range(lanes if is_passing and (brake_s or tails_s[node]) else 0):
            left[node, lane] += tails_s[node] if passed[node, lane] > left[node - 1, lane] else 0
            left[node - 1, lane] = min(left[node - 1, lane], passed[node, lane])
