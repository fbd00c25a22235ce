"""The delays that a train brings with it, each tied to one of its runs. The plan decides which train is hit."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from capacity.timetables.rescheduling.cancelling.cuts import SectionRun
from networks.model.trains import Incident, is_blockage
from networks.study import Study
from railsim.delays.disturbances import scripted
from railsim.delays.event_graph import Graph
from railsim.track.traffic import Traffic


class OwnDelay(NamedTuple):
    """`incident` names the train and the very time at which it is hit. Without one, the train starts late."""

    run: SectionRun
    delay_s: int
    incident: Incident | None = None


def own_delays(study: Study, late_s: Mapping[str, int]) -> list[OwnDelay]:
    return [*(OwnDelay(SectionRun(name, 0), delay_s) for name, delay_s in late_s.items()), *_from_incidents(study)]


def _from_incidents(study: Study) -> Iterator[OwnDelay]:
    incidents = [incident for incident in study.incidents if not is_blockage(incident)]
    if not incidents:
        return
    graph = Graph(Traffic(study, study.trains))
    for incident in incidents:
        for node in np.flatnonzero(scripted(graph, [incident]).added_s).tolist():
            run = _run_at(graph, node)
            exact = replace(incident, train=run.train, time_s=int(graph.nodes.plan_s[node]))
            yield OwnDelay(run, round(incident.duration_s), exact)


def _run_at(graph: Graph, node: int) -> SectionRun:
    journey, step = graph.step_of(node)
    train = graph.traffic.trains[graph.nodes.train[node]]
    earlier = takewhile(lambda other: other.name != train.name, journey.stairway.trains)
    leg = journey.itinerary.pattern.points[step.point].leg - sum(len(other.stations) - 1 for other in earlier)
    return SectionRun(train.name, min(max(leg, 0), len(train.stations) - 2))
