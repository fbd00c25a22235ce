"""Dispatched runs as arrays: compiled under a built-in policy, and else copied from SimPy's record."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from networks.collector import collector_paused
from railsim.compiling.fallback import NotCompiledError, is_compiling
from railsim.compiling.image import Image, ImageFullError, Words
from railsim.compiling.kernels import inner_kernel, kernel
from railsim.delays.disturbances import Script, scripted
from railsim.delays.event_graph import Graph, Ints, Links
from railsim.delays.fast_replay import Times
from railsim.dispatching.preferences import Tabulated
from railsim.engine.compiled_day import CompiledDay
from railsim.engine.simulator import Simulator
from railsim.track.movement import Wait
from railsim.track.record import Record
from railsim.track.shared_tracks import KeptTrack

# Room for lists to grow, for each node. It is doubled if that is too little, and costs nothing until it is used.
_SPARE_WORDS = 64
_WAIT_FIELDS = len(Wait._fields)
_KEPT_FIELDS = len(KeptTrack._fields)


class Decisions(NamedTuple):
    """The rest of a compiled run's record. `options` has those of one journey after another."""

    waits: Words
    kept: Words
    options: Words


class DispatchedDay(NamedTuple):
    """One replication, as the fixed-order replay would give it. `sequence` is the order in which nodes were made."""

    times: Times
    sequence: Ints
    links: Links


class FastDispatcher:
    """One thread's copy of a compiled day. A `DispatchedDay` that it returns holds until the next.

    So do its `decisions`.
    """

    def __init__(self, graph: Graph, image: Image) -> None:
        self._graph = graph
        self._image = image
        self.decisions: Decisions | None = None
        self._offsets = np.array(graph.offsets, dtype=np.int32)
        self._times = Times.blank(graph.size, 1)
        self._sequence = np.empty(graph.size, dtype=np.int32)
        self._spare_words = _SPARE_WORDS * graph.size
        self._workspace = image.workspace(self._spare_words)

    def run(self, primary_s: Ints) -> DispatchedDay | None:
        """None if the trains stalled, or if compiling failed. The caller then turns to SimPy."""
        while True:
            self._times.primary_s[:, 0] = primary_s
            try:
                has_arrived, links, self.decisions = _dispatch(
                    *self._workspace, self._offsets, self._times, self._sequence
                )
            except NotCompiledError:
                return None
            except ImageFullError:
                self._spare_words *= 2
                self._workspace = self._image.workspace(self._spare_words)
            else:
                return DispatchedDay(self._times, self._sequence, Links(*links)) if has_arrived else None

    def record(self, primary_s: Ints) -> Record | None:
        """The run as SimPy would have recorded it."""
        if not (run := self.run(primary_s)) or not self.decisions:
            return None
        waits, kept, options = (rows.tolist() for rows in self.decisions)
        taken = iter(options)

        def by_journey(values: Ints) -> list[list[int]]:
            listed = values.tolist()
            return [listed[first:end] for first, end in pairwise(self._graph.offsets)]

        return Record(
            traffic=self._graph.traffic,
            granted_s=by_journey(run.times.granted_s[:, 0]),
            passed_s=by_journey(run.times.passed_s[:, 0]),
            waits=[Wait(*row) for row in waits],
            sequence=(np.searchsorted(self._offsets, run.sequence, side="right") - 1).tolist(),
            lost_s=by_journey(run.times.lost_s[:, 0]),
            closed_s=by_journey(run.times.primary_s[:, 0] - primary_s),
            options=[[next(taken) for _ in journey.itinerary.forks] for journey in self._graph.traffic.journeys],
            kept=[KeptTrack(*row) for row in kept],
        )


def can_compile(simulator: Simulator) -> bool:
    return isinstance(simulator.preferences, Tabulated) and is_compiling()


def fast_record(simulator: Simulator) -> Record:
    """An undisturbed run, compiled if it can be."""
    if not can_compile(simulator) or not simulator.traffic.journeys:
        return simulator.run()
    graph = Graph(simulator.traffic)
    fast = FastDispatcher(graph, image_of(graph, simulator, scripted(graph, ())))
    return fast.record(np.zeros(graph.size, dtype=np.int32)) or simulator.run()


@collector_paused()
def image_of(graph: Graph, simulator: Simulator, script: Script) -> Image:
    day = CompiledDay(simulator, simulator.movements(None, script.closures(graph)))
    image = Image(day)
    # The two refer to each other, which would keep every train in memory until the collector next ran.
    del day.interlocking
    return image


def run_of(graph: Graph, record: Record, primary_s: Ints) -> DispatchedDay:
    times = Times.blank(graph.size, 1)
    times.primary_s[:, 0] = primary_s
    sequence = np.empty(graph.size, dtype=np.int32)
    links = _copy_out(record, np.array(graph.offsets, dtype=np.int32), times, sequence)
    return DispatchedDay(times, sequence, Links(*links))


def _copy_out(record: Record, offsets: Ints, times: Times, sequence: Ints) -> Ints:
    """Fill `times` and `sequence`, and return a column of `Links` for each wait."""
    primary, granted, passed, _, lost, cause = times
    next_nodes = offsets.copy()
    for position, journey in enumerate(record.sequence):
        sequence[position] = next_nodes[journey]
        next_nodes[journey] += 1
    for journey, granted_s in enumerate(record.granted_s):
        passed_s, lost_s, closed_s = record.passed_s[journey], record.lost_s[journey], record.closed_s[journey]
        first = offsets[journey]
        for step in range(len(granted_s)):
            node = first + step
            primary[node, 0] += closed_s[step]
            granted[node, 0] = granted_s[step]
            passed[node, 0] = passed_s[step]
            lost[node, 0] = lost_s[step]
            cause[node, 0] = -1
    links = np.empty((4, len(record.waits)), dtype=np.int32)
    for number, wait in enumerate(record.waits):
        node = offsets[wait.journey] + wait.step
        # The other train may not have made that step yet. Its last one made says how late it is.
        its_step = min(wait.cause_step, len(record.granted_s[wait.cause]) - 1)
        while its_step and record.granted_s[wait.cause][its_step] > wait.end_s:
            its_step -= 1
        links[0, number] = offsets[wait.cause] + its_step
        links[1, number] = wait.resource
        links[2, number] = wait.end_s - wait.start_s
        links[3, number] = cause[node, 0]
        cause[node, 0] = number
    return links


_compiled_copy_out = inner_kernel(_copy_out)


@kernel
def _dispatch(
    day: Any, memory: Words, fresh: Words, offsets: Ints, times: Times, sequence: Ints
) -> tuple[bool, Ints, Decisions]:
    for word in range(len(fresh)):
        memory[word] = fresh[word]
    primary_s = times.primary_s
    for movement in day.movements:
        extra_s = movement.extra_s
        own_s = primary_s[offsets[movement.index] :]
        for step in range(len(extra_s)):
            extra_s[step] = own_s[step, 0]
    has_arrived = day.simulate()
    return has_arrived, _compiled_copy_out(day.record, offsets, times, sequence), _decisions(day.record)


@inner_kernel
def _decisions(record: Record) -> Decisions:
    waits = np.empty((len(record.waits), _WAIT_FIELDS), dtype=np.int64)
    for number, wait in enumerate(record.waits):
        for field in range(_WAIT_FIELDS):
            waits[number, field] = wait[field]
    kept = np.empty((len(record.kept), _KEPT_FIELDS), dtype=np.int64)
    for number, track in enumerate(record.kept):
        for field in range(_KEPT_FIELDS):
            kept[number, field] = track[field]
    forks = 0
    for taken in record.options:
        forks += len(taken)
    options = np.empty(forks, dtype=np.int64)
    forks = 0
    for taken in record.options:
        for option in taken:
            options[forks] = option
            forks += 1
    return Decisions(waits, kept, options)
