"""The report of `railsim reschedule`."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields

import pandas as pd

from capacity.timetables.rescheduling.rescheduling import Rescheduling
from networks.errors import some
from networks.model.links import Link
from networks.model.trains import Train, blockages
from reports.charts.capacity import capacities
from reports.charts.diagram import diagrams, routes
from reports.charts.replay import Waiting, replay
from reports.document import Columns, Figure, Grid, Part, Report
from reports.parts import connections
from reports.parts.optimised import goes_by_priority, unused_priorities
from reports.parts.printable import printable
from reports.parts.proof import partly_proved, proof
from reports.words import counted, duration

_MEASURE = "weighted delay on arrival"
_PRINTED_DECISIONS = 12
_SHOWN_DECISIONS = 200
# The diagram opens this long before the first change and after the last.
_MARGIN_S = 900


def report(result: Rescheduling) -> Report:
    headline = [
        (duration(result.objective), "weighted delay and cancellations" if result.cancelled else _MEASURE),
        *((duration(delay), f"under {policy}") for policy, delay in result.policies.items()),
        (result.status, "status"),
    ]
    parts = [_diagram(result)]
    tables = {"timetable": result.timetable, "decisions": result.decisions, "trains": result.delays}
    if _may_cancel(result):
        tables["cancelled"] = result.cancellations
    if result.cancelled and result.study.links:
        tables["links"] = _links_table(result.as_study().links)
    if result.cancelled:
        headline.insert(1, (f"{result.summary()['cancelled_runs']:,}", "section runs cancelled"))
        parts.append(_cancellations(result))
    if result.changed or result.cancelled:
        parts += [_decisions(result), _against_policies(result)]
    if result.study.links:
        tables["missed_connections"] = result.missed_connections
        parts += connections.in_timetable(result.missed_connections)
    return Report(
        command="reschedule",
        title="Rescheduled timetable",
        study=result.study,
        verdict=[*_verdict(result), *connections.on_timetable(result.missed_connections)],
        summary=result.summary(),
        tables=tables,
        parts=[*parts, printable(result.study.network, result.trains)],
        headline=headline,
        settings=("operation", "reschedule") if _may_cancel(result) else ("operation",),
        assumed=_assumed(result),
        seed=result.seed,
        warnings=_warnings(result),
        details=_first_decisions(result),
    )


def _links_table(links: Sequence[Link]) -> pd.DataFrame:
    """The study's own table would name calls that are cancelled."""
    return pd.DataFrame(map(astuple, links), columns=[column.name for column in fields(Link)])


def _may_cancel(result: Rescheduling) -> bool:
    return result.study.settings.reschedule.cancel_s is not None


def _verdict(result: Rescheduling) -> list[str]:
    if not (result.changed or result.cancelled):
        return ["No train is delayed and the timetable has no conflicts, so it stands as it is."]
    verdict = [
        _with_cancellations(result) if result.cancelled else _without_cancellations(result),
        _savings(result),
        _proof(result),
    ]
    if goes_by_priority(result.study, result.planned):
        verdict.insert(2, "The classes were served in order of priority, whatever that adds to the weighted delay.")
    elif result.objective > min(result.policies.values()):
        verdict.append("A policy has less delay only by letting a late train run on into works that are due to start.")
    return verdict


def _without_cancellations(result: Rescheduling) -> str:
    changed = f"{len(result.changed)} of {counted(len(result.trains), 'train')}"
    none = ", cancels nothing" if _may_cancel(result) else ""
    return (
        f"With {_causes(result)}, the new timetable changes {changed}{none}, and has {duration(result.objective)} of "
        f"{_MEASURE}."
    )


def _with_cancellations(result: Rescheduling) -> str:
    summary = result.summary()
    actions = []
    if summary["shortened_trains"]:
        actions.append(f"cuts {counted(summary['shortened_trains'], 'train')} short")
    if summary["cancelled_trains"]:
        actions.append(f"cancels {counted(summary['cancelled_trains'], 'whole train')}")
    price = summary["cancellation_cost"]
    return (
        f"With {_causes(result)}, the new timetable {' and '.join(actions)}. It costs {duration(result.objective)}: "
        f"{duration(price)} for {counted(summary['cancelled_runs'], 'cancelled section run')}, and "
        f"{duration(max(result.objective - price, 0))} of {_MEASURE}."
    )


def _causes(result: Rescheduling) -> str:
    causes = [f"{name} {duration(delay_s)} late" for name, delay_s in result.late_s.items() if delay_s]
    if len(causes) > 3:
        causes = [f"{len(causes)} trains late"]
    if result.study.incidents:
        causes.append(counted(len(result.study.incidents), "incident"))
    if len(result.planned_conflicts):
        causes.append(f"{counted(len(result.planned_conflicts), 'conflict')} in the plan")
    return " and ".join(causes) or "the vehicles' turning times"


def _savings(result: Rescheduling) -> str:
    first_come, priority = result.policies["first-come"], result.policies["priority"]
    if first_come == priority:
        return f"That is {_against(result.objective, first_come)} first-come or priority dispatching."
    return (
        f"That is {_against(result.objective, first_come)} first-come dispatching, and "
        f"{_against(result.objective, priority)} priority."
    )


def _against(delay: float, other: float) -> str:
    if delay == other:
        return "the same as under"
    return f"{duration(abs(other - delay))} {'less' if delay < other else 'more'} than under"


def _proof(result: Rescheduling) -> str:
    if result.follows:
        return (
            f"No timetable was found that does as well, so this is the day as {result.follows} dispatching runs it. "
            "Its trains may stand at signals, and for longer than max_dwell_s."
        )
    if result.status != "optimal" and result.bound == result.objective:
        return partly_proved("The cost is" if result.cancelled else "The delay is", "the least change")
    alike = " with the same arrivals for the higher classes" if goes_by_priority(result.study, result.planned) else ""
    limit = "no timetable costs" if _may_cancel(result) else f"no timetable{alike} has"
    return proof(result.status, f"{limit} less than {duration(result.bound)}" if result.bound else "")


def _first_decisions(result: Rescheduling) -> list[str]:
    words = list(result.decisions["decision"])
    if len(words) <= _PRINTED_DECISIONS:
        return words
    return [*words[:_PRINTED_DECISIONS], f"and {len(words) - _PRINTED_DECISIONS} more, in decisions.csv"]


def _diagram(result: Rescheduling) -> Part:
    changed = {train.name for train in result.changed}
    pairs = [pair for pair in zip(result.planned, result.trains, strict=True) if pair[0].times_s != pair[1].times_s]
    given_up = [_moved_part(old, new) for old, new in pairs]
    moved = [*given_up, *(_moved_part(new, old) for old, new in pairs)]
    moved_s = [time_s for part in (*moved, *result.cancelled) for time_s in part.times_s]
    groups = {
        "new": list(result.changed),
        "planned": given_up,
        "unchanged": [train for train in result.trains if train.name not in changed],
        "cancelled": list(result.cancelled),
    }
    dashed = {"planned": "Where times have moved, the plan is dashed.", "cancelled": "Cancelled runs are dashed."}
    dashed = {name: words for name, words in dashed.items() if groups[name]}
    figures = diagrams(
        "timetable",
        result.study.network,
        {name: trains for name, trains in groups.items() if trains},
        " ".join(dashed.values()),
        dashed=list(dashed),
        closures=[*result.study.closures, *(blockages(result.study.incidents) if result.cancelled else ())],
        window_s=(max(min(moved_s) - _MARGIN_S, 0), max(moved_s) + _MARGIN_S) if moved_s else None,
    )
    if not result.trains:
        return Part("The plan", figures)
    paths = routes(result.study.network, [train for trains in groups.values() for train in trains])
    moving = replay(
        result.study, result.planned, result.trains, diagrams=zip(paths, figures, strict=True), waits=_waits(result)
    )
    return Part("The plan and the new timetable", [moving, *figures])


def _waits(result: Rescheduling) -> Iterator[Waiting]:
    trains = {train.name: train for train in result.trains}
    for decision in result.decisions[result.decisions["wait_s"] > 0].to_dict("records"):
        train, time_s, other = trains[decision["train"]], decision["time_s"], decision["other_train"]
        reason = "the closure to end" if other and other not in trains else ""
        if decision["kind"] == "slow":
            visit = train.departures_s.index(time_s)
            where = f"before {train.stations[visit + 1]}"
            yield Waiting(train.name, time_s, train.arrivals_s[visit + 1], where, other, reason)
        else:
            start_s = time_s - decision["wait_s"]
            where = "to start at" if start_s < train.arrivals_s[0] else "at"
            yield Waiting(train.name, start_s, time_s, f"{where} {decision['station']}", other, reason)


def _moved_part(train: Train, other: Train) -> Train:
    """The part of a train's journey in which its times differ from the other's."""
    events = [event for event, time_s in enumerate(train.times_s) if time_s != other.times_s[event]]
    visits = slice(max(events[0] - 1, 0) // 2, (events[-1] + 1) // 2 + 1)
    return Train(train.name, train.type, train.stations[visits], train.arrivals_s[visits], train.departures_s[visits])


def _cancellations(result: Rescheduling) -> Part:
    columns: Columns = {
        "train": "Train",
        "from": "From",
        "to": "To",
        "departure": "Was to leave",
        "arrival": "Was to arrive",
        "runs": "Sections",
        "cost": ("Counts as delay of", "clock"),
    }
    caption = "The stretches that are no longer run. The decisions say which vehicle then forms which train."
    return Part("Cancelled", [Grid(result.cancellations, columns, caption, most_rows=_SHOWN_DECISIONS)])


def _decisions(result: Rescheduling) -> Part:
    if result.decisions.empty:
        return Part("Decisions", ["None is needed. Every train runs as early as it can, in the planned order."])
    columns: Columns = {"time": "Time", "decision": "Decision", "wait_s": ("Time lost", "clock")}
    reorders = result.decisions["kind"].isin(["crossing", "overtaking", "order"])
    shading = "Shaded rows change the order of two trains. " if reorders.any() else ""
    grid = Grid(
        result.decisions,
        columns,
        f"{shading}Apart from these, each train runs as early as it can.",
        marked=[row for row, is_marked in enumerate(reorders) if is_marked],
        most_rows=_SHOWN_DECISIONS,
    )
    return Part("Decisions", [grid])


def _against_policies(result: Rescheduling) -> Part:
    totals_s = {"rescheduled": result.objective, **result.policies}
    totals = pd.DataFrame({"way": list(totals_s), "minutes": [delay_s / 60 for delay_s in totals_s.values()]})
    measures = ["delay_s", "first_come_delay_s", "priority_delay_s"]
    late = result.delays[result.delays[measures].any(axis="columns")]
    if late.empty:
        return Part("Against the dispatching policies", ["Every train arrives on time, as it does under both."])
    columns: Columns = {
        "train": "Train",
        "to": "To",
        "weight": ("Weight", ".3g"),
        "planned_arrival": "Due",
        "arrival": "Arrives",
        "delay_s": ("Delay", "clock"),
        "first_come_delay_s": ("Under first-come", "clock"),
        "priority_delay_s": ("Under priority", "clock"),
    }
    text = (
        "Each policy was simulated with the same late trains, incidents, closures and recovery, and no random delay. "
        "A policy decides as it goes, where the new timetable knows every delay in advance."
    )
    title = "Weighted delay on arrival, minutes"
    if result.cancelled:
        text += " It cancels nothing, so its delay for a train is that at the end of the whole journey."
        title = "Weighted delay on arrival and cancellations, minutes"
    chart = capacities.ranked(totals, "way", "minutes", title, ".1f")
    grid = Grid(
        late.sort_values(measures, ascending=False), columns, "The trains that arrive late in any of the three."
    )
    return Part("Against the dispatching policies", [text, Figure("policies", chart), grid])


def _assumed(result: Rescheduling) -> list[str]:
    delays = result.study.settings.delays
    assumed = [
        "A train's delay is that at its last station. Its weight is 1 over its type's priority, and over its "
        "request's weight if it has one.",
        f"A late train wins back {delays.run_recovery:.0%} of its spare running time (delays.run_recovery) and "
        f"{delays.dwell_recovery:.0%} of its spare time at stops (delays.dwell_recovery), unless the study says "
        "otherwise for its type or place.",
    ]
    if result.timetable_status:
        assumed.append(f"The requests were scheduled by the optimiser first; that plan is {result.timetable_status}.")
    return [*assumed, *_assumed_of_cuts(result)]


def _assumed_of_cuts(result: Rescheduling) -> Iterator[str]:
    if not result.cancelled:
        return
    yield (
        "A cancelled run over one section counts as reschedule.cancel_s of that train's delay, and each part of a "
        "train has its own delay. Trains are assumed able to end and turn wherever they stop or could wait in a "
        "station: the study does not say where the crossovers and crews are."
    )
    unstocked = [train.name for train in result.trains if train.name in result.part_of and not train.vehicle]
    if unstocked:
        yield (
            f"The timetable gives no vehicle for {some(unstocked)}. Each is assumed to leave the line where it ends, "
            "and to find stock where it starts. Fill in the vehicle column to have the turns planned."
        )


def _warnings(result: Rescheduling) -> list[str]:
    planned = (*result.planned, *result.cancelled)
    return [*_left_out(result), *unused_priorities(result.study, planned, "only weighted the delays")]


def _left_out(result: Rescheduling) -> list[str]:
    timed = {train.name for train in (*result.trains, *result.cancelled)}
    left_out = [request.name for request in result.study.requests if request.name not in timed]
    if not left_out:
        return []
    return [f"the requests {some(left_out)} are not in the timetable, and are left out. `railsim timetable` adds them."]
