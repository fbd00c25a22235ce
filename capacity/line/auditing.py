"""The audit: how many trains a corridor carries, by every method, and what to change first."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import pandas as pd

from capacity.line.checks.formulas import Formulas, formulas
from capacity.line.checks.hourly_occupancy import hourly_occupancy
from capacity.line.checks.saturation import Saturation, corridor_flow, saturation_from
from capacity.line.checks.uic406 import Uic406, uic406
from capacity.line.headroom.full_day import RegularDay, regular_day
from capacity.line.headroom.limits import proved, without_reserve
from capacity.line.headroom.measuring import REPLICATIONS, Headroom, PracticalCapacity, practical_from, tightest_part
from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.today import today_of
from capacity.line.traffic.spare_paths import spare_path_tasks
from capacity.line.what_if.curves.sensitivity import Sensitivity, curve_tasks, sensitivity_from
from capacity.line.what_if.during_works import conflicts_apart_from_works, room_tasks, works_records, works_table
from capacity.line.what_if.guesses import guess_tasks, guesses_table
from capacity.line.what_if.remedies import ladder
from capacity.line.what_if.remedies.added_signals import added_signals
from capacity.line.what_if.remedies.changes import Ranking
from capacity.timetables.timetabling import Timetable, budget_for, schedule
from networks.conflicts import check
from networks.exchange.known_line.unserved import Unserved, unserved_in
from networks.model.trains import Train
from networks.notebook import ShownInNotebook
from networks.occupancy.turning import completed
from networks.study import Study
from railsim.delays.replaying import Simulation, replay
from railsim.engine.single_run import dispatch
from railsim.parallel import Workers, check_replications

# The current timetable is replayed this many times as often as each trial one, or less if it is very large.
_DELAY_SUMMARY_FACTOR = 4
_DELAY_SUMMARY_CALLS = 5_000


@dataclass(frozen=True)
class Audit(ShownInNotebook):
    """The result of `audit`. `uic406` and `delays` are None for a study without trains.

    `trains` is the current traffic: the timetable, or else the requests as optimised or, if they cannot be, as
    dispatched. `guesses` says how far the headroom moves with each guessed value that it rests on. `ladder` has the
    sets of works that were planned for more traffic, with the growth that each was measured to allow.
    `signals` has the places of the signals that any of the works add under a named system. `during_works` says,
    for each closure, how many trains still fit while it lasts.
    """

    study: Study
    seed: int
    capacity: pd.DataFrame
    formulas: Formulas
    saturation: Saturation
    practical: PracticalCapacity
    regular: RegularDay
    sensitivity: Sensitivity
    changes: pd.DataFrame
    free_paths: pd.DataFrame
    between: pd.DataFrame
    conflicts: pd.DataFrame
    trains: tuple[Train, ...]
    timetable: Timetable | None
    uic406: Uic406 | None
    delays: Simulation | None
    spare_paths: pd.DataFrame
    guesses: pd.DataFrame
    ladder: pd.DataFrame = field(default_factory=pd.DataFrame)
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)
    during_works: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def headroom(self) -> Headroom:
        return self.practical.headroom

    @cached_property
    def completed_trains(self) -> tuple[Train, ...]:
        """The current traffic, with the tracks, platforms and turns that it leaves blank filled in."""
        if self.trains == self.study.trains:
            return self.study.completed_trains
        return tuple(completed(self.study.occupancy, self.trains))

    @cached_property
    def occupancy(self) -> pd.DataFrame:
        """The share of each hour for which the current traffic holds each section and station, and of its period."""
        return hourly_occupancy(self.study, self.completed_trains, self.headroom.period_s)

    @cached_property
    def conflicts_apart_from_works(self) -> pd.DataFrame:
        is_in_question = self.study.closures and len(self.conflicts)
        return conflicts_apart_from_works(self.study) if is_in_question else self.conflicts

    @cached_property
    def unserved(self) -> Unserved:
        """The passenger `stations` of a mapped line at which no train calls, and whether it `lacks_trains`."""
        return unserved_in(self.study)

    def summary(self) -> dict[str, Any]:
        critical = self.formulas.critical
        return {
            "headroom": self.headroom.summary(),
            "critical": critical.ends,
            **critical.whole_trains(),
            "used": critical.used,
            "available": critical.available,
            "simulated": self.saturation.simulated,
            "optimised": self.regular.per_day or None,
            "practical_simulated": self.practical.trains_per_day.as_dict(),
            "uic406_occupancy": self.uic406.fullest["occupancy"] if self.uic406 else None,
            "delays": self.delays.summary() if self.delays else None,
            "ladder": self.ladder.astype(object).where(self.ladder.notna(), None).to_dict("records"),
            "conflicts": len(self.conflicts),
            "free_paths": self.between.to_dict("records"),
            "unserved_stations": list(self.unserved.stations),
            "lacks_trains": self.unserved.lacks_trains,
            "during_works": works_records(self.during_works),
        }


def audit(
    study: Study,
    *,
    between: Sequence[tuple[str, str]] = (),
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit_s: float | None = None,
) -> Audit:
    """Audit a study. `between` names pairs of stations whose free paths the verdict should give.

    `replications` is for each trial timetable, and `time_limit_s` for scheduling the study's own requests.
    """
    check_replications(replications, seed)
    sample = Sample(replications, seed)
    capacities = formulas(study)
    workers = Workers(jobs, cluster)
    asked = capacities.free_paths_table(list(between))
    line, traffic = today_of(capacities)
    by_mix = capacities.without_timetable()

    # Each round needs the one before it. Long tasks come first, and short ones fill the time that is left.
    parts, [current], [saturating], curves, [full_day, conflicts, free_paths] = workers.in_groups(
        "Headroom",
        [partial(proved, line, part, sample) for part in traffic],
        [partial(_current_traffic, study, sample, time_limit_s)],
        # These two try other types of train, and so need the timetable.
        [partial(_saturation, capacities)],
        curve_tasks(capacities),
        [partial(regular_day, by_mix, by_mix.corridor), partial(_conflicts, study), by_mix.free_paths_table],
    )
    saturated, corridor_per_day = saturating
    found = tightest_part(parts)
    today = found.answer

    ranking = Ranking(by_mix, line, today, sample)
    [lifted], planned, moved, outcomes = workers.in_groups(
        "Trying changes",
        [partial(without_reserve, line, today, found.by_occupancy, sample)],
        ladder.planning_tasks(line, today, by_mix.corridor),
        guess_tasks(study, found, sample),
        ranking.tasks(),
    )
    steps = [step for own in planned for step in own]
    rungs = ladder.measuring_tasks(line, today, steps, sample)
    spare, [practical], answers, rooms = workers.in_groups(
        "Measuring the ladder of works",
        spare_path_tasks(replace(line, closures=study.closures), current.trains, traffic),
        [partial(practical_from, study, parts, lifted, saturated.simulated)],
        list(rungs.values()),
        room_tasks(study, sample),
    )
    measured = ladder.measured_steps(today, steps, dict(zip(rungs, answers, strict=True)))

    return Audit(
        study=study,
        seed=seed,
        capacity=capacities.table.assign(simulated=saturated.table["simulated"]),
        formulas=capacities,
        saturation=saturated,
        practical=practical,
        regular=full_day,
        sensitivity=sensitivity_from(study, curves, corridor_per_day, seed),
        changes=ranking.table(outcomes, saturated.simulated),
        free_paths=pd.concat([asked, free_paths]).drop_duplicates(ignore_index=True),
        between=asked,
        conflicts=conflicts,
        trains=current.trains,
        timetable=current.timetable,
        uic406=current.uic406,
        delays=current.delays,
        spare_paths=pd.concat(spare, ignore_index=True),
        guesses=guesses_table(study, today, list(filter(None, moved)), list(filter(None, outcomes)), measured),
        ladder=ladder.ladder_table(today, measured),
        signals=added_signals(study.network, measured, list(filter(None, outcomes))),
        during_works=works_table(rooms),
    )


class _CurrentTraffic(NamedTuple):
    trains: tuple[Train, ...]
    timetable: Timetable | None
    uic406: Uic406 | None
    delays: Simulation | None


def _current_traffic(study: Study, sample: Sample, time_limit_s: float | None) -> _CurrentTraffic:
    planned = None
    if study.requests and not study.trains:
        # Running slowly to save energy would count as occupancy, so these trains run at full speed and wait in loops.
        planned = schedule(study, budget_for(time_limit_s), slows_down=False)
    trains = study.trains or (planned and planned.trains) or dispatch(study, "priority").trains
    if not trains:
        return _CurrentTraffic(trains, planned, None, None)
    timed = replace(study, trains=trains)
    calls = sum(len(train.stations) for train in trains)
    factor = min(_DELAY_SUMMARY_FACTOR, max(_DELAY_SUMMARY_CALLS // calls, 1))
    delays = replay(timed, replications=factor * sample.replications, seed=sample.seed, jobs=1)
    return _CurrentTraffic(trains, planned, uic406(timed), delays)


def _saturation(capacities: Formulas) -> tuple[Saturation, float]:
    """With the corridor's count before rounding."""
    of_corridor = corridor_flow(capacities)
    return saturation_from(capacities, of_corridor), of_corridor.per_day


def _conflicts(study: Study) -> pd.DataFrame:
    return check(study).conflicts
