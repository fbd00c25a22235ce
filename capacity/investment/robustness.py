"""Whether a layout works for more than one exact timetable."""

from dataclasses import replace
from itertools import pairwise
from random import Random
from typing import Any

from capacity.solvers.budget import Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.jobs import buffered, jobs_of
from capacity.timetables.search.best_timetable import TimetableSearch
from networks.model.trains import Request, Train
from networks.study import Study
from railsim.delays.random_numbers import key_of
from railsim.delays.replaying import replay

_SHIFTS = 3
_WORK = 1.2
# A train with no like train is copied as if the next came two hours later.
_LONE_TRAIN_GAP_S = 7200


def stress(
    study: Study, trains: tuple[Train, ...], replications: int, seed: int, most_s: float
) -> tuple[dict[str, Any], tuple[Train, ...]]:
    """Replay a layout's timetable, and schedule it again with shifted departures and with more trains, which
    are returned too.

    Those searches do a fixed amount of work, in at most `most_s` each, so their figures are achievable but not
    always the best.
    """
    timed = replace(study, trains=(*study.trains, *trains))
    delay = replay(timed, replications=replications, seed=seed, jobs=1).mean_arrival_delay_s
    shifted = [
        _scheduled(replace(study, requests=_shifted(study, seed, number)), most_s)[0] for number in range(_SHIFTS)
    ]
    busier, more_trains = _scheduled(replace(study, requests=_more(study)), most_s)
    figures = {"delay_s": delay.mean, "delay_low_s": delay.low, "delay_high_s": delay.high}
    return figures | {
        "more_traffic_trains": len(_more(study)),
        "shifted_relative_time": max(shifted),
        "more_traffic_relative_time": busier,
    }, more_trains


def _scheduled(study: Study, most_s: float) -> tuple[float, tuple[Train, ...]]:
    """The largest relative time is infinite if no timetable is found."""
    with_buffers = buffered(study)
    search = TimetableSearch(with_buffers, jobs_of(with_buffers, with_buffers.requests))
    search.run(Budget.of_work(_WORK, most_s), last_stage=2)
    return objectives.largest_weighted_time(search.plan) or float("inf"), tuple(search.plan.values())


def _moved(request: Request, seconds: int) -> Request:
    latest_s = None if request.latest_s is None else request.latest_s + seconds
    return replace(request, earliest_s=request.earliest_s + seconds, latest_s=latest_s)


def _shifted(study: Study, seed: int, number: int) -> tuple[Request, ...]:
    """On the clock face, the repeats of a request all move alike."""
    most_s = study.settings.invest.shift_s
    together: dict[str, list[Request]] = {}
    for request in study.requests:
        series = request.repeat_of if study.settings.timetable.clock_face else None
        together.setdefault(series or request.name, []).append(request)
    moved: dict[str, Request] = {}
    for name, requests in together.items():
        seconds = round(Random(key_of(seed, number, name)).uniform(-most_s, most_s))
        seconds = max(seconds, -min(request.earliest_s for request in requests))
        moved |= {request.name: _moved(request, seconds) for request in requests}
    return tuple(moved[request.name] for request in study.requests)


def _more(study: Study) -> tuple[Request, ...]:
    """Copies spread evenly through the day and over the routes, each halfway to the next like train.

    A copy is timed by itself, also on the clock face.
    """
    share = study.settings.invest.more_traffic
    extra = []
    # Starting at a half rounds the number of copies to the nearest.
    owed = 0.5
    flows: dict[object, list[Request]] = {}
    for request in sorted(study.requests, key=lambda request: request.earliest_s):
        flows.setdefault((request.origin, request.destination, request.type), []).append(request)
    for flow in flows.values():
        gaps_s = [b.earliest_s - a.earliest_s for a, b in pairwise(flow)] or [_LONE_TRAIN_GAP_S]
        for request, gap_s in zip(flow, [*gaps_s, gaps_s[-1]], strict=False):
            copies, owed = divmod(owed + share, 1)
            extra += [
                replace(_moved(request, round(gap_s * n / (copies + 1))), name=f"{request.name} +{n}", repeat_of=None)
                for n in range(1, int(copies) + 1)
            ]
    return (*study.requests, *extra)
