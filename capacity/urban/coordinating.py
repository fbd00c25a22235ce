"""Lines planned from passenger demand, and coordinated where they share track."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import pandas as pd

from capacity.solvers.budget import Budget
from capacity.urban.assignment import assign
from capacity.urban.cancelling import without_cancelled
from capacity.urban.corridors import Corridor, control_stations, corridors, queues
from capacity.urban.periodic import periodic
from capacity.urban.planning import line_planners, stock_of
from capacity.urban.plans import LinePlan, LineTrain, regular_runs, trains_of, ways_of
from capacity.urban.shift import Coordinated, shift
from networks.clock import DAY_S
from networks.conflicts import check, conflicts_table
from networks.errors import Problem, RailsimError, StudyError, some
from networks.model.network import Network
from networks.model.trains import timetable_table
from networks.notebook import ShownInNotebook
from networks.occupancy.holds import by_resource, tracks_filled
from networks.progress import tracked
from networks.study import Study
from railsim.delays.replaying import replay
from railsim.parallel import check_replications

_REPLAYED_CALLS = 40_000


@dataclass(frozen=True)
class Coordination(ShownInNotebook):
    """The result of `coordinate`. `safety_s` is the time achieved or, if `infeasible`, the largest that can be.

    `timetables` has a study for `uncoordinated` and for each method that has a solution; `comparison` sets them
    side by side. `shifts` has how much later than uncoordinated each train of `timetable` leaves, and how much longer
    its stops are. In `plan`, `own_headway_s` and `own_fleet` are what a line would take alone. `clashing` names lines
    that do not fit together at their own headways.
    """

    study: Study
    method: str
    status: str
    safety_s: float | None
    bound_s: float | None
    advance_s: float | None
    delay_s: float | None
    plan: pd.DataFrame
    loads: pd.DataFrame
    stops: pd.DataFrame
    corridors: tuple[Corridor, ...]
    control_stations: tuple[str, ...]
    timetables: dict[str, Study]
    comparison: pd.DataFrame
    seed: int
    shifts: pd.DataFrame = field(default_factory=pd.DataFrame)
    clashing: tuple[str, ...] = ()

    @property
    def timetable(self) -> pd.DataFrame:
        return timetable_table(self.timetables[self.method].completed_trains if self.method in self.timetables else ())

    @property
    def uncoordinated(self) -> pd.DataFrame:
        """The timetable that each line would have alone. Its trains have the names that they keep in `timetable`."""
        return timetable_table(self.timetables["uncoordinated"].completed_trains)

    @property
    def replanned(self) -> tuple[str, ...]:
        """The lines that have another headway or fleet than they would alone."""
        plan = self.plan
        return tuple(plan["line"][(plan["headway_s"] != plan["own_headway_s"]) | (plan["fleet"] != plan["own_fleet"])])

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """Those that `timetable` has, as `check` lists them."""
        counts = self.comparison.set_index("timetable")["conflicts"]
        return check(self.timetables[self.method]).conflicts if counts[self.method] > 0 else conflicts_table([])

    def summary(self) -> dict[str, Any]:
        figures = {
            "safety_s": self.safety_s,
            "bound": self.bound_s,
            "advance_s": self.advance_s,
            "delay_s": self.delay_s,
        }
        rounded = {key: value if value is None else round(value, 4) + 0 for key, value in figures.items()}
        return (
            {"status": self.status, "method": self.method}
            | rounded
            | {"fleet": self.plan["fleet"].sum(), "control_stations": self.control_stations}
            | {"conflicts": len(self.conflicts)}
        )


def coordinate(
    study: Study,
    method: str = "periodic",
    *,
    time_limit_s: float = 30,
    replications: int = 40,
    seed: int = 0,
    jobs: int | None = None,
) -> Coordination:
    """Assign the demand, plan each line, and coordinate by both methods. `method` says whose result this is."""
    check_replications(replications, seed)
    if method not in ("periodic", "shift"):
        raise RailsimError(f'No method "{method}". Choose periodic or shift.')
    if not study.lines:
        raise StudyError(Problem("lines", "the study has no lines to plan. Add a lines table."))
    rules, assignment = study.settings.lines, assign(study)
    start_s = rules.start or 0
    span_s = 3600 if rules.end is None else rules.end - start_s + DAY_S * (rules.end < start_s)
    if span_s <= 0:
        raise StudyError(Problem("settings", "is not after lines.start. Give a later time.", column="lines.end"))
    planners = line_planners(study, assignment)
    own_plans = [planner.plans[0] for planner in planners]
    shared = corridors(own_plans)
    controls = _controls(study, shared)
    rules_of_track, budget = _with_line_types(study, own_plans), Budget.of_seconds(time_limit_s, seed)
    with budget.interruptible():
        plans = own_plans
        shifted = shift(plans, controls, rules, span_s)
        regular = periodic(rules_of_track, planners, span_s, budget)
        # The shift method keeps the lines' own plans, unless it has a timetable only with those that fit together.
        if regular.plans != own_plans and (method == "periodic" or not shifted.runs):
            reshifted = shift(regular.plans, controls, rules, span_s)
            if method == "periodic" or reshifted.runs:
                plans, shifted = regular.plans, reshifted
    found = {
        "uncoordinated": Coordinated("", regular_runs(plans, span_s), None),
        "shift": shifted,
        "periodic": regular.found,
    }
    planned = {"uncoordinated": plans, "shift": plans, "periodic": regular.plans}
    timetables = {
        name: _as_study(rules_of_track, planned[name], own.runs, start_s) for name, own in found.items() if own.runs
    }
    rows = [
        {"timetable": name, "status": own.status}
        | (_figures(own.runs, timetables[name], replications, seed, jobs) if own.runs else {})
        for name, own in tracked("Replaying each timetable", found.items())
    ]
    status, _, safety_s, bound_s, advance_s, delay_s = found[method]
    return Coordination(
        study,
        method,
        status,
        safety_s,
        bound_s,
        advance_s,
        delay_s,
        _plan_table(plans, own_plans),
        assignment.loads.round(4),
        assignment.stops.round(4),
        tuple(shared),
        controls,
        timetables,
        pd.DataFrame(rows).round(4),
        seed,
        _shifts(plans, timetables["uncoordinated"], timetables.get(method)),
        regular.clashing,
    )


def _plan_table(plans: Sequence[LinePlan], own_plans: Sequence[LinePlan]) -> pd.DataFrame:
    rows = [
        (plan.line.name, plan.headway_s, plan.fleet, plan.min_cycle_s, plan.peak_load, own.headway_s, own.fleet)
        for plan, own in zip(plans, own_plans, strict=True)
    ]
    columns = ["line", "headway_s", "fleet", "min_cycle_s", "peak_load", "own_headway_s", "own_fleet"]
    return pd.DataFrame(rows, columns=columns).round(4)


def _shifts(plans: Sequence[LinePlan], before: Study, after: Study | None) -> pd.DataFrame:
    """A row for each train that both timetables have: a closure may cancel it in only one."""
    ways = {(way.type, way.path): way for way in ways_of(plans)}
    uncoordinated = {train.name: train for train in before.trains}
    rows = []
    for train in after.trains if after else ():
        if old := uncoordinated.get(train.name):
            way = ways[train.type, train.stations]
            shift_s = train.departures_s[0] - old.departures_s[0]
            added_dwell_s = train.arrivals_s[-1] - old.arrivals_s[-1] - shift_s
            rows.append((way.line.name, way.direction, train.name, train.vehicle, shift_s, added_dwell_s))
    return pd.DataFrame(rows, columns=["line", "direction", "train", "vehicle", "shift_s", "added_dwell_s"])


def _controls(study: Study, shared: Sequence[Corridor]) -> tuple[str, ...]:
    named = tuple(map(study.network.find, study.settings.lines.control_stations))
    on_corridors = list(dict.fromkeys(station for corridor in shared for station in corridor.stations))
    if idle := [name for name in named if name not in on_corridors]:
        shared_ones = some(on_corridors, 12) or "none"
        message = f'"{idle[0]}" is on no shared corridor. Leave the setting out, or name one that is: {shared_ones}.'
        raise StudyError(Problem("settings", message, column="lines.control_stations"))
    return named or control_stations(shared)


def _with_line_types(study: Study, plans: Sequence[LinePlan]) -> Study:
    """The network alone, with a train type for each line that runs as the line's stock does.

    A line that names its type has that type's delays too.
    """
    run_times = {key: run_s for key, run_s in study.run_times.items() if key[2] is None}
    lines = []
    delays = {}
    stocks = {}
    for plan in plans:
        line, name = plan.line, plan.type.name
        stocks[name] = name
        if stock := stock_of(study, line):
            stocks[name] = stock.name
            run_times |= {(a, b, name): run_s for (a, b, kind), run_s in study.run_times.items() if kind == stock.name}
        if line.type and (laws := study.settings.delays.of_type(line.type)):
            delays[name] = laws
        lines.append(replace(line, type=name) if line.type else line)
    bare = replace(
        study,
        network=_with_limits_by_line(study.network, stocks),
        types=tuple(plan.type for plan in plans),
        lines=tuple(lines),
        run_times=run_times,
        trains=(),
        requests=(),
        incidents=tuple(incident for incident in study.incidents if not incident.train),
        warnings=(),
    )
    return bare.with_settings("delays", types=delays) if study.settings.delays.types else bare


def _with_limits_by_line(network: Network, stocks: dict[str, str]) -> Network:
    """Each line's type takes over the speed limits of its stock."""
    sections = []
    for section in network.sections:
        if section.type_limits:
            limits = [replace(own, type=name) for name, stock in stocks.items() for own in section.limits_of(stock)]
            sections.append(replace(section, type_limits=tuple(limits)))
    return network.changed(sections=sections) if sections else network


def _as_study(study: Study, plans: Sequence[LinePlan], runs: list[LineTrain], start_s: int) -> Study:
    """With station tracks enough for the layovers, and the stops and turns that a late train still needs."""
    rules = study.settings.lines
    network = study.network
    trains = without_cancelled(study, trains_of(runs, start_s))
    filled = tracks_filled(
        study.network, by_resource(hold for stairway in study.occupancy.stairways(trains) for hold in stairway.holds())
    )
    shortest_s: dict[str, float] = {}
    for way in ways_of(plans):
        for visit, name in enumerate(way.path[:-1] if way.line.is_circle else way.path):
            if name in way.line.stations:
                shortest_s[name] = min(way.dwell_s(visit), shortest_s.get(name, math.inf))
    stations = []
    for name, station in network.stations.items():
        if not station.platforms and filled.get(name, 0) > network.tracks(name):
            station = replace(network.with_tracks(name, filled[name]), assumed=(*station.assumed, "tracks"))
        stations.append(replace(station, min_dwell_s=shortest_s.get(name, station.min_dwell_s), max_dwell_s=None))
    turns = not all(plan.line.is_circle for plan in plans)
    turnaround_s = max(rules.turnaround_s if turns else 0, study.settings.operation.turnaround_s)
    return replace(study, network=network.changed(stations), trains=trains).with_settings(
        "operation", turnaround_s=turnaround_s
    )


def _figures(runs: list[LineTrain], timed: Study, replications: int, seed: int, jobs: int | None) -> dict[str, Any]:
    gaps_s = [second[0] - first[1] for calls in queues(runs).values() for first, second in pairwise(calls)]
    starts_s: dict[object, list[float]] = {}
    for run in runs:
        starts_s.setdefault(run.way, []).append(run.start_s - run.service * run.way.headway_s)
    irregular_s = max((abs(b - a) for own in starts_s.values() for a, b in pairwise(own)), default=0)
    calls = sum(len(train.stations) for train in timed.trains)
    result = replay(timed, replications=min(replications, max(_REPLAYED_CALLS // calls, 5)), seed=seed, jobs=jobs)
    figures = {
        "smallest_gap_s": min(gaps_s, default=None),
        "headway_deviation_s": irregular_s,
        "conflicts": len(check(timed).conflicts),
    }
    knock_on_s = result.mean_knock_on_s
    return figures | {
        "conflict_delay_s": result.conflict_delay_s,
        "knock_on_s": knock_on_s.mean,
        "knock_on_low_s": knock_on_s.low,
        "knock_on_high_s": knock_on_s.high,
        "replications": result.replications,
    }
