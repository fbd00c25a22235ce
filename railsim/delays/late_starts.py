"""Days on which one train starts late and nothing else goes wrong, each set against a day on which nothing does.

A delay at 07:00 is over long before noon, so one run tries several that are hours apart. That is exact if the line is
back on its plan before each, which is checked. Those for which it was not are run again, further apart.
"""

import heapq
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from networks.clock import DAY_S
from networks.errors import Problem, StudyError, did_you_mean
from railsim.delays.event_graph import AT_DESTINATION, BEYOND_DESTINATION, STARTS_JOURNEY, Graph, Ints
from railsim.delays.experiment import Experiment

BUFFER_S = 60
# The line is back on its plan once no train has been off it for so long, beyond its longest headway, turn or link.
_QUIET_S = 900
# What one train wins back changes what the next has to win. That settles in a few rounds.
_MOST_ROUNDS = 8


def checked_lateness(late_s: Mapping[str, float], names: Collection[str]) -> dict[str, int]:
    """The delays in whole seconds, if each is for one of these trains."""
    problems = []
    for name, delay_s in late_s.items():
        if name not in names:
            remedy = did_you_mean(str(name), names, "Name one of the study's trains.")
            problems.append(Problem("--late", f'no train "{name}". {remedy}'))
        elif not (isinstance(delay_s, Real) and 0 <= delay_s <= DAY_S):
            shown = f"{float(delay_s):g}" if isinstance(delay_s, Real) else repr(delay_s)
            message = f'"{name}" cannot be {shown} s late. Give a number of seconds from 0 to {DAY_S}.'
            problems.append(Problem("--late", message))
    if problems:
        raise StudyError(*problems)
    return {name: round(delay_s) for name, delay_s in late_s.items()}


def first_departures(graph: Graph) -> Ints:
    """For each train, the node at which it leaves its first station."""
    departures = np.flatnonzero((graph.nodes.departs == 1) & (graph.nodes.ends != BEYOND_DESTINATION))
    _, firsts = np.unique(graph.nodes.train[departures], return_index=True)
    return departures[firsts].astype(np.int32)


class Wake(NamedTuple):
    """What one late start changes: these `nodes` are made so much later, or earlier if that is negative."""

    nodes: Ints
    later_s: Ints


class LateStarts:
    """Tries trains, by their numbers, each `late_s` late. The experiment has no incidents."""

    def __init__(self, experiment: Experiment, late_s: int) -> None:
        self.graph = graph = experiment.graph
        self.late_s = late_s
        self._experiment = experiment
        self.calm_s = self._passed_s(np.zeros(graph.size, dtype=np.int32))
        self.departures = first_departures(graph)
        self.leaves_s = graph.nodes.plan_s[self.departures]
        self._arrives_s = self.leaves_s.copy()
        arrivals = np.flatnonzero(graph.nodes.ends == AT_DESTINATION)
        self._arrives_s[graph.nodes.train[arrivals]] = self.calm_s[arrivals]
        turnaround_s = round(graph.traffic.study.settings.operation.turnaround_s)
        gaps_s = [turnaround_s, *(resource.gap_s for resource in graph.traffic.resources)]
        gaps_s += [tie.min_s for tie in graph.traffic.ties]
        self._quiet_s = _QUIET_S + max(gaps_s) + int(graph.nodes.lead_s.max())

    def wakes(self, trains: Sequence[int], buffer_at: int | None = None) -> dict[int, Wake]:
        """With `buffer_at`, the number of a heading, every late train wins back a minute more on its run there."""
        spare_s = None if buffer_at is None else self._spare_s(buffer_at)
        wakes: dict[int, Wake] = {}
        apart_s = self.late_s + self._quiet_s
        while left := [train for train in trains if train not in wakes]:
            for together in self._far_apart(left, apart_s):
                wakes |= self._told_apart(together, self._later_s(together, spare_s))
            apart_s *= 4
        return wakes

    def _far_apart(self, trains: list[int], apart_s: int) -> list[list[int]]:
        """The fewest groups in which each train leaves `apart_s` after the one before it is due to arrive."""
        groups: list[tuple[int, list[int]]] = []
        for train in sorted(trains, key=self.leaves_s.__getitem__):
            has_room = groups and groups[0][0] <= self.leaves_s[train]
            earlier = heapq.heappop(groups)[1] if has_room else []
            heapq.heappush(groups, (int(self._arrives_s[train]) + apart_s, [*earlier, train]))
        return [together for _, together in groups]

    def _passed_s(self, primary_s: Ints) -> Ints:
        passed_s: Ints = self._experiment.late_s(primary_s[np.newaxis])[0] + self.graph.nodes.plan_s
        return passed_s

    def _later_s(self, trains: list[int], spare_s: Ints | None) -> Ints:
        """A buffer is a negative delay. It is no more than the train has to win back, which only a run can tell."""
        primary_s = np.zeros(self.graph.size, dtype=np.int32)
        primary_s[self.departures[trains]] = self.late_s
        won_s = np.zeros_like(primary_s)
        for _ in range(_MOST_ROUNDS):
            passed_s = self._passed_s(primary_s - won_s)
            if spare_s is None:
                break
            behind_s = np.roll(passed_s, 1) + self.graph.nodes.run_s - self.calm_s
            to_win_s = np.clip(behind_s, 0, spare_s)
            if np.array_equal(to_win_s, won_s):
                break
            won_s = to_win_s
        return passed_s - self.calm_s

    def _spare_s(self, heading: int) -> Ints:
        """The minute, spread over the last steps before each arrival. Every step keeps a second."""
        nodes = self.graph.nodes
        spare_s = np.zeros(self.graph.size, dtype=np.int32)
        for node in np.flatnonzero(nodes.heading == heading).tolist():
            left_s = BUFFER_S
            while left_s and not nodes.starts[node]:
                spare_s[node] = min(left_s, max(nodes.run_s[node] - 1, 0))
                left_s -= spare_s[node]
                node -= 1
        return spare_s

    def _told_apart(self, trains: list[int], later_s: Ints) -> dict[int, Wake]:
        """The wake of each train that both found the line on its plan and left it so."""
        nodes = np.flatnonzero(later_s).astype(np.int32)
        calm_s = self.calm_s[nodes]
        # A late train is off its plan until its next step, however long the section.
        onward = np.minimum(nodes + 1, self.graph.size - 1)
        next_s = np.where(self.graph.nodes.starts[onward] == STARTS_JOURNEY, calm_s, self.calm_s[onward])
        from_s = calm_s + np.minimum(later_s[nodes], 0)
        until_s = np.maximum(calm_s + later_s[nodes], next_s) + self._quiet_s
        starts_s = self.leaves_s[trains[1:]]
        is_clear = [True, *(not ((from_s < start_s) & (until_s > start_s)).any() for start_s in starts_s), True]
        owners = np.searchsorted(starts_s, from_s, side="right")
        wakes = {}
        for place, train in enumerate(trains):
            if is_clear[place] and is_clear[place + 1]:
                own = nodes[owners == place]
                wakes[train] = Wake(own, later_s[own])
        return wakes
