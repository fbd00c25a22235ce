"""Spare paths: how many more trains of each service fit in each hour, with today's timetable left as it is."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from capacity.line.traffic import closed_time
from capacity.line.traffic.courses import allowance
from capacity.line.traffic.period import PeakTraffic
from capacity.line.traffic.services import Service
from capacity.timetables.model.jobs import Job, buffered, operating_period
from capacity.timetables.search.earliest_path import earliest_path
from networks.clock import DAY_S, HOUR_S
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, shortfall_s
from networks.occupancy.pattern import NO_CHOICE, Stairway
from networks.occupancy.turning import completed
from networks.study import Study

_MOST_SERVICES = 12


def spare_path_tasks(
    study: Study, trains: Sequence[Train], parts: Sequence[PeakTraffic]
) -> list[Callable[[], pd.DataFrame]]:
    """For the commonest services. A large timetable is slow to fill, so two workers share them."""
    services = [service for part in parts for service in part.services]
    commonest = sorted(services, key=lambda service: -len(service.departures_s))[:_MOST_SERVICES]
    half = (len(commonest) + 1) // 2
    shares = filter(None, (commonest[:half], commonest[half:]))
    return [partial(spare_paths, study, trains, share, parts[0].days) for share in shares]


def spare_paths(study: Study, trains: Sequence[Train], services: Sequence[Service], days: int) -> pd.DataFrame:
    """Each service by itself. `trains` is today's timetable, which repeats after `days`."""
    trains = completed(study.occupancy, trains)
    if study.closures:
        study = replace(study, closures=closed_time.with_days_around(study.closures, trains, days * DAY_S))
    rules = buffered(study)
    board = Board(rules.occupancy, _with_days_around(trains, days * DAY_S))
    rows = []
    for service in services:
        fitted = _fill(rules, board.copy(), allowance(rules, service).job, days)
        by_hour = Counter(train.departures_s[0] // HOUR_S for train in fitted)
        rows += [(service.name, hour, by_hour[hour]) for hour in range(24 * days)]
    return pd.DataFrame(rows, columns=["service", "hour", "paths"])


def _with_days_around(trains: Sequence[Train], repeat_s: int) -> Iterator[Train]:
    """A path at night also meets the last trains of the day before, and the first of the next."""
    longest_s = max((train.arrivals_s[-1] - train.departures_s[0] for train in trains), default=0)
    for repeat in (-1, 0, 1):
        for train in trains:
            shift_s = repeat * repeat_s
            if train.arrivals_s[-1] + shift_s > -HOUR_S and train.departures_s[0] + shift_s < repeat_s + 2 * longest_s:
                yield replace(train.shifted(shift_s), vehicle=train.vehicle and f"{train.vehicle} {repeat}")


def _fill(study: Study, board: Board, job: Job, days: int) -> Iterator[Train]:
    """One train after another, each as early as it can run. The board gains them."""
    least_times_s = [0] * 2 * len(job.course.path)
    headway_s = _headway_on_leaving_s(study, job)
    last_s = days * DAY_S - 1
    found = earliest_path(board, job, least_times_s, leaves_by_s=last_s)
    while found and found.times_s[1] <= last_s:
        [train] = found.trains
        leaves_s = train.departures_s[0]
        opens_s, closes_s = operating_period(study, leaves_s)
        if closes_s is not None and train.arrivals_s[-1] > closes_s:
            opens_s = max(operating_period(study, closes_s + 1)[0], (leaves_s // HOUR_S + 1) * HOUR_S)
        if opens_s > leaves_s:
            found = earliest_path(board, job, [opens_s] * len(least_times_s), leaves_by_s=last_s)
            continue
        holds = found.holds()
        board.add_holds(holds)
        board.occupancy.trim()
        yield train
        least_times_s = [time_s + 1 for time_s in train.times_s]
        least_times_s[0] = leaves_s + headway_s
        found = _close_behind(board, found, holds) or earliest_path(board, job, least_times_s, leaves_by_s=last_s)


def _close_behind(board: Board, ahead: Stairway, holds: list[Hold]) -> Stairway | None:
    """The same path again, as soon as the tracks that it cannot avoid allow, if that fits. It needs no search."""
    if board.occupancy.worksites:
        return None
    without_choice = (hold for need, hold in zip(ahead.pattern.needs, holds, strict=True) if need.choice == NO_CHOICE)
    exclusive = (hold for hold in without_choice if hold.resource.rule.spaces_followers)
    headway_s = max((shortfall_s(hold, hold) for hold in exclusive), default=0)
    if not headway_s or board.delay_s(hold.shifted(headway_s) for hold in holds):
        return None
    return ahead.shifted(headway_s)


def _headway_on_leaving_s(study: Study, job: Job) -> int:
    """How soon after one of a job's trains the next can leave, at best. Starting from there saves a search."""
    if job.course.legs[0].section.tracks_each_way > 1:
        return 1
    holds = study.occupancy.stairway(job.timed(0)).holds()
    first = next(hold for hold in holds if hold.resource.rule.spaces_followers)
    return shortfall_s(first, first)
