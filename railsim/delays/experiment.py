"""One timetable under one policy and one seed, ready to run any of its replications."""

import threading
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from networks.collector import collector_paused
from networks.model.trains import Incident
from networks.study import Study
from railsim.compiling.image import Image
from railsim.delays.accounts import Accountant
from railsim.delays.disturbances import Script, draw, random_sites, scripted
from railsim.delays.event_graph import Graph, Ints
from railsim.delays.fast_dispatch import DispatchedDay, FastDispatcher, can_compile, fast_record, image_of, run_of
from railsim.delays.fast_replay import Times, can_sweep, sweep
from railsim.dispatching.policies import Policy
from railsim.engine.simulator import Simulator
from railsim.track.record import Record
from railsim.track.traffic import Traffic

# Replications swept together: many, to vectorise, unless the arrays would be too large.
_MOST_LANES, _MOST_CELLS = 256, 3_000_000
_DRAWN_TOGETHER = 16


class Experiment:
    """A timetable that is known to have no conflicts loses nothing undisturbed, which saves a run."""

    @collector_paused()
    def __init__(self, study: Study, policy: str | Policy, seed: int, *, has_conflicts: bool = True) -> None:
        self._has_conflicts = has_conflicts
        self._study = study
        self._policy = policy
        self._closes_tracks = any(incident.track for incident in study.incidents)
        self.graph = graph = Graph(Traffic(study.with_tracks_closed_by_incidents(), study.trains))
        self.simulator = Simulator(graph.traffic, policy)
        self.sites = random_sites(graph, seed)
        self.script = scripted(graph, study.incidents)
        edges = self.simulator.edges
        self.order = None
        self._of_thread = threading.local()
        if edges is not None and can_sweep(graph.traffic):
            self.order = graph.order(edges, self.simulator.undisturbed)

    def reseed(self, seed: int) -> None:
        """Draw other delays from now on. The trains need not be laid out again."""
        self.sites = random_sites(self.graph, seed)

    @property
    def is_compiled(self) -> bool:
        """Whether its replications run as machine code, which threads can do side by side."""
        return self.order is not None or can_compile(self.simulator)

    def record(self, replication: int) -> Record:
        """One replication in SimPy, whatever the policy."""
        return self._simulate(self.drawn(range(replication, replication + 1))[0], self.script)

    def fast_record(self, replication: int) -> Record:
        """The same, compiled if it can be."""
        return self.with_delays(self.drawn(range(replication, replication + 1))[0])

    def with_only(self, incidents: Sequence[Incident]) -> Record:
        """A run with these incidents and no random delay."""
        alone = self
        if self._closes_tracks:
            alone = Experiment(replace(self._study, incidents=tuple(incidents)), self._policy, seed=0)
        script = scripted(alone.graph, incidents)
        return alone._simulate(script.added_s, script)

    def with_delays(self, primary_s: Ints) -> Record:
        """A run with these primary delays, compiled if it can be."""
        fast = self._kept_dispatcher()
        return (fast and fast.record(primary_s)) or self._simulate(primary_s, self.script)

    @cached_property
    def undisturbed(self) -> Record:
        if self._closes_tracks:
            return self.with_only([])
        if self.simulator.edges is not None:
            return self.simulator.undisturbed
        return fast_record(self.simulator) if self._study.incidents else self.with_delays(self.script.added_s)

    @cached_property
    def undisturbed_s(self) -> Ints:
        nothing = np.zeros(self.graph.size, dtype=np.int32)
        if not self._has_conflicts:
            return nothing
        if self._study.incidents or self.simulator.edges is not None:
            run = run_of(self.graph, self.undisturbed, nothing)
        else:
            run = self._dispatch(self._kept_dispatcher(), nothing)
        Accountant(self.graph, nothing).enter(*run, lanes=1)
        return run.times.lost_s[:, 0].copy()

    def swept(self, first: int, times: Times) -> Times:
        """Replications from `first` on, one in each column of `times`, by the fixed-order replay."""
        assert self.order
        draw(self.sites, self.script.added_s, first, times.primary_s)
        sweep(self.graph.nodes, self.order, self.script, times)
        return times

    def run(self, replications: range) -> Accountant:
        accountant = Accountant(self.graph, self.undisturbed_s)
        if self.order:
            times = Times.blank(
                self.graph.size, min(_MOST_LANES, len(replications), _MOST_CELLS // self.graph.size + 1)
            )
            lanes = times.passed_s.shape[1]
            for first in replications[::lanes]:
                accountant.enter(
                    self.swept(first, times),
                    self.order.sequence,
                    self.order.links,
                    min(lanes, replications.stop - first),
                )
        else:
            for run in self.dispatched(self.each_drawn(replications)):
                accountant.enter(*run, lanes=1)
        return accountant

    def dispatched(self, primaries_s: Iterable[Ints]) -> Iterator[DispatchedDay]:
        """A run for each set of primary delays. A run holds only until the next."""
        fast = self._new_dispatcher()
        for primary_s in primaries_s:
            yield self._dispatch(fast, primary_s)

    def late_s(self, primaries_s: Ints) -> Ints:
        """How late each node is made, with a row for each row of primary delays."""
        late_s = np.empty_like(primaries_s)
        if self.order:
            times = Times.blank(*primaries_s.T.shape)
            times.primary_s[:] = primaries_s.T
            sweep(self.graph.nodes, self.order, self.script, times)
            late_s[:] = times.passed_s.T
        else:
            for row, primary_s in zip(late_s, primaries_s, strict=True):
                row[:] = self._dispatch(self._kept_dispatcher(), primary_s).times.passed_s[:, 0]
        late_s -= self.graph.nodes.plan_s
        return late_s

    def drawn(self, replications: range) -> Ints:
        """The primary delays, with a row for each replication and a column for each node."""
        primary_s = np.empty((self.graph.size, len(replications)), dtype=np.int32)
        draw(self.sites, self.script.added_s, replications.start, primary_s)
        return np.ascontiguousarray(primary_s.T)

    def each_drawn(self, replications: range) -> Iterator[Ints]:
        for first in replications[::_DRAWN_TOGETHER]:
            yield from self.drawn(range(first, min(first + _DRAWN_TOGETHER, replications.stop)))

    @cached_property
    def _image(self) -> Image:
        return image_of(self.graph, self.simulator, self.script)

    def _new_dispatcher(self) -> FastDispatcher | None:
        """None where the replications are swept: for a run or two, SimPy is quicker than compiling."""
        return FastDispatcher(self.graph, self._image) if self.order is None and self.is_compiled else None

    def _kept_dispatcher(self) -> FastDispatcher | None:
        """This thread's own, for runs that are copied out at once. A new one costs as much as a run."""
        if not hasattr(self._of_thread, "dispatcher"):
            self._of_thread.dispatcher = self._new_dispatcher()
        kept: FastDispatcher | None = self._of_thread.dispatcher
        return kept

    def _dispatch(self, fast: FastDispatcher | None, primary_s: Ints) -> DispatchedDay:
        run = fast.run(primary_s) if fast else None
        # If a compiled run ever stalled, SimPy would too, and say who waits for whom.
        return run or run_of(self.graph, self._simulate(primary_s, self.script), primary_s)

    def _simulate(self, primary_s: Ints, script: Script) -> Record:
        seconds = primary_s.tolist()
        extra_s = {journey: seconds[start:end] for journey, (start, end) in enumerate(pairwise(self.graph.offsets))}
        return self.simulator.run(extra_s, script.closures(self.graph))


@dataclass(frozen=True)
class Recipe:
    """What another process needs to set up the same experiment. Each process does so once."""

    study: Study
    policy: str | Policy
    seed: int
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def experiment(self) -> Experiment:
        global _latest
        latest = _latest
        if latest is None or latest[0] != self.token:
            _latest = latest = (self.token, Experiment(self.study, self.policy, self.seed))
        return latest[1]


_latest: tuple[str, Experiment] | None = None
