"""Generated studies under heavy disturbance. Every train must arrive, without a conflict.

`python benchmarks/soak.py 2000 500` runs so many studies so often, and names the seed of any that fails. With `small`,
it checks every traffic on small layouts instead.
"""

import sys
import time
from itertools import count, permutations, product, zip_longest
from pathlib import Path
from random import Random

import joblib
import numpy as np
from measure import row

sys.path.insert(0, str(Path(__file__).parent.parent))

from networks.conflicts import clashes, find_conflicts
from networks.occupancy.holds import by_resource
from railsim import StallError
from railsim.delays.disturbances import scripted
from railsim.delays.event_graph import Graph
from railsim.delays.fast_dispatch import FastDispatcher, image_of
from railsim.engine.simulator import Simulator
from railsim.engine.single_run import traffic_of
from tests import generators, small_layouts

POLICIES = ("first-come", "priority")
IN_SIMPY_TOO = 21  # one study in so many, for one run, and once more in fixed order
BATCH = 500


def left_s(steps, passed_s, at):
    """A train that is held where it meant to pass arrives later for its braking, and clears later for its restart."""
    step = steps[at]
    if step.may_stop:
        return np.minimum(passed_s[at] + step.brake_s, passed_s[at + 1])
    return passed_s[at] + step.tail_s * (step.passes & (passed_s[at] > passed_s[at - 1] + step.brake_s))


class Held:
    """One hold, with its times in every run. In a run that lacks it, it lies far from all the others."""

    far_s = count(-(10**12), 10**6)

    def __init__(self, journey, resource, direction, group, start_s, end_s, is_real=True):
        self.journey = journey
        self.resource = resource
        self.direction = direction
        self.group = group
        far_s = next(self.far_s)
        self.start_s = np.where(is_real, start_s, far_s)
        self.end_s = np.where(is_real, end_s, far_s)
        self.free_s = np.maximum(self.end_s + resource.gap_s, self.start_s + 1)


def own_holds(graph, granted_s, passed_s, decisions):
    """Those of every option at every fork."""
    taken = iter(np.array([own.options for own in decisions]).T)
    for journey, offset in zip(graph.traffic.journeys, graph.offsets, strict=False):
        itinerary = journey.itinerary
        open_choices = {fork.choice for fork in itinerary.forks}
        holds = [(hold, True) for hold in itinerary.holds if hold.path_hold.choice not in open_choices]
        for fork, options in zip(itinerary.forks, taken, strict=False):
            holds += [(hold, options == option) for option, own in enumerate(fork.holds) for hold in own]
        for (need, released, release), is_real in holds:
            start_s = (passed_s if need.resource.rule.keeps_order else granted_s)[offset + release.taken]
            end_s = left_s(itinerary.steps, passed_s[offset:], released) + release.lag_s
            yield Held(journey.index, need.resource, release.direction, need.group, start_s, end_s, is_real)


def shared_holds(graph, decisions):
    """Each run's first spell on a track that coupled trains kept, then its second, and so on."""
    for number in {resource for own in decisions for resource in own.kept[:, 0]}:
        spells = [own.kept[own.kept[:, 0] == number, -2:].tolist() for own in decisions]
        for nth, in_each_run in enumerate(zip_longest(*spells)):
            start_s, end_s = np.array([spell or (0, 0) for spell in in_each_run]).T
            is_real = np.array([spell is not None for spell in in_each_run])
            yield Held(-1 - nth, graph.traffic.resources[number], 0, 0, start_s, end_s, is_real)


def has_conflict(graph: Graph, granted_s: np.ndarray, passed_s: np.ndarray, decisions: list) -> bool:
    """The conflict check is too slow for a million runs. This looks at all of a study's at once, by the plain rules."""
    holds = [*own_holds(graph, granted_s, passed_s, decisions), *shared_holds(graph, decisions)]
    for resource, users in by_resource(holds).items():
        rivals = np.zeros((len(users), len(users), 1), dtype=bool)
        for (i, one), (j, other) in permutations(enumerate(users), 2):
            rivals[i, j] = one.journey != other.journey and resource.rule.compete(one.direction, other.direction)
        start_s, end_s, free_s = (
            np.array([getattr(u, name) for u in users]) for name in ("start_s", "end_s", "free_s")
        )
        follows = rivals & (start_s[:, None] >= start_s)
        if resource.rule.keeps_order:
            closest_s = np.minimum(start_s[:, None] - start_s, end_s[:, None] - end_s)
            headways_s = [[[resource.gap_between_s(leader.group, own.group)] for leader in users] for own in users]
            is_broken = follows & (closest_s < np.array(headways_s))
        else:
            is_broken = (follows & (start_s[:, None] < free_s)).sum(axis=1) >= resource.capacity
        if is_broken.any():
            return True
    return False


def parts_coupled_trains(graph: Graph, passed_s: np.ndarray) -> bool:
    def times_s(journey, event):
        return passed_s[graph.offsets[journey] + graph.traffic.journeys[journey].itinerary.step_at(event)]

    return any(
        (times_s(onward.who, onward.departure) < times_s(feeder.who, feeder.arrival) + link.min_s).any()
        for link, feeder, onward in graph.traffic.ties
        if link.is_coupling
    )


def is_clean(seed: int, runs: int) -> bool:
    rng = Random(seed)
    study = generators.with_timetable(rng, generators.empty_study(rng), rng.randint(0, 14), conflicts=True)
    graph = Graph(traffic_of(generators.with_requests(rng, study, rng.randint(1, 16))))
    simulator = Simulator(graph.traffic, POLICIES[seed % 2])
    fast = FastDispatcher(graph, image_of(graph, simulator, scripted(graph, ())))
    chances = [0.9, 0.1 / 3, 0.1 / 3, 0.1 / 3]
    primaries_s = np.random.default_rng(seed).choice([0, 1, 40, 700], (runs, graph.size), p=chances)
    granted_s, passed_s = np.empty((2, graph.size, runs), dtype=np.int64)
    decisions = []
    for number, primary_s in enumerate(primaries_s):
        if not (run := fast.run(primary_s)):
            return False
        granted_s[:, number], passed_s[:, number] = run.times.granted_s[:, 0], run.times.passed_s[:, 0]
        decisions.append(fast.decisions)
    if has_conflict(graph, granted_s, passed_s, decisions) or parts_coupled_trains(graph, passed_s):
        return False
    return seed % IN_SIMPY_TOO > 0 or is_clean_in_simpy(graph, simulator, primaries_s[0], passed_s[:, 0])


def is_clean_in_simpy(graph: Graph, simulator: Simulator, primary_s: np.ndarray, passed_s: np.ndarray) -> bool:
    extra_s = dict(enumerate(own.tolist() for own in np.split(primary_s, graph.offsets[1:-1])))
    try:
        record, in_order = simulator.run(extra_s), Simulator(graph.traffic, "order").run(extra_s)
    except StallError:
        return False
    is_same = np.array_equal(np.concatenate(record.passed_s), passed_s)
    return is_same and all(map(could_have_run, (record, in_order)))


def could_have_run(record) -> bool:
    conflicts = find_conflicts(record.traffic.study, record.recorded_trains())
    return not clashes(record.holds()) and all(conflict.kind == "closure" for conflict in conflicts)


def failures(seeds: range, runs: int) -> list[int]:
    return [seed for seed in seeds if not is_clean(seed, runs)]


def small(shape: str, tracks: str, blocks: int | None) -> tuple[int, int]:
    study = small_layouts.layout(shape, tracks, blocks=blocks)
    states = sum(map(small_layouts.check_states_at_rest, small_layouts.traffics(study, trains=3, legs=2)))
    states += sum(map(small_layouts.check_states_at_rest, small_layouts.traffics(study, trains=2, legs=3)))
    return states, sum(map(small_layouts.check_every_delay, small_layouts.traffics(study, trains=2, legs=2)))


if __name__ == "__main__":
    start = time.perf_counter()
    workers = joblib.Parallel(joblib.cpu_count(), return_as="generator")
    if sys.argv[1] == "small":
        stations = {"line": 3, "ring": 3, "junction": 4}
        layouts = [
            (shape, "".join(tracks), blocks)
            for shape, size in stations.items()
            for tracks in product("12", repeat=size)
            for blocks in (None, 2)
        ]
        states, runs = zip(*workers(joblib.delayed(small)(*layout) for layout in layouts), strict=True)
        row("Layouts", "Safe states", "Runs", "Seconds")
        row(len(layouts), sum(states), sum(runs), time.perf_counter() - start)
    else:
        studies, runs = map(int, sys.argv[1:])
        batches = (range(first, min(first + BATCH, studies)) for first in range(0, studies, BATCH))
        failed = []
        for done, seeds in enumerate(workers(joblib.delayed(failures)(batch, runs) for batch in batches), 1):
            failed += seeds
            print(f"{min(done * BATCH, studies)} studies", end="\r", file=sys.stderr, flush=True)
            for seed in seeds:
                print("Failed: seed", seed, flush=True)
        row("Studies", "Runs", "Failed", "Seconds")
        row(studies, studies * runs, len(failed), time.perf_counter() - start)
        sys.exit(bool(failed))
