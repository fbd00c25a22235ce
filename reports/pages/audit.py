"""The report of `railsim audit`."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import pandas as pd

from capacity.line.auditing import Audit
from capacity.line.checks.saturation import AGREEMENT
from capacity.line.headroom.full_day import RegularDay
from capacity.line.traffic.stand_ins import steady_run_s
from networks.clock import DAY_S
from networks.files.writer import write_study
from networks.model.network import span
from networks.model.trains import Train, timetable_table
from networks.study import Study
from reports.charts.capacity import capacities
from reports.charts.diagram import by_type, diagram, diagrams
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import during_works, sensitivity
from reports.parts.audit import headroom, least_track, methods, missing_trains, reliability, works
from reports.parts.audit.like_cantons import merged
from reports.parts.audit.verdict import details, headline, verdict
from reports.parts.conflicts import conflicts_grid, crosses
from reports.parts.occupancy import fullness_parts
from reports.parts.stations import occupation_parts
from reports.parts.units import units_of
from reports.words import counted, duration, rounded_trains

_CHARTED_CANTONS = 50


def report(result: Audit) -> Report:
    study = result.study
    trains = result.completed_trains
    tables = {
        "capacity": result.capacity,
        "saturation": result.saturation.table,
        "flighting": result.saturation.flighting,
        "ladder": result.ladder,
        "changes": result.changes,
        "curves": result.sensitivity.curves,
        "elasticities": result.sensitivity.elasticities,
        "free_paths": result.free_paths,
        "conflicts": result.conflicts,
        "timetable": timetable_table(trains),
        "full_day": timetable_table(result.regular.trains()),
    }
    tables |= {"practical": result.practical.points, "practical_curve": result.practical.curve}
    tables |= {"spare_paths": result.spare_paths, "services": result.headroom.services, "guesses": result.guesses}
    if result.uic406:
        tables |= {"uic406": result.uic406.sections, "headways": result.uic406.headways}
        if len(result.uic406.stations):
            tables["uic406_stations"] = result.uic406.stations
    tables["occupancy"] = result.occupancy
    if len(result.signals):
        tables["signals"] = result.signals
    if len(result.during_works):
        tables["during_works"] = result.during_works
    limit, *evidence = headroom.parts(result)
    parts = [
        missing_trains.part(result),
        least_track.part(result),
        methods.part(result),
        limit,
        *during_works.parts(result.during_works),
        works.part(result),
        *fullness_parts(study, result.occupancy, result.headroom.period_s, result.practical.stretch),
        *evidence,
        _traffic(result),
        *occupation_parts(study, trains, result.conflicts),
        *reliability.traffic_parts(result),
        _line(result),
        _validation(result),
        *sensitivity.parts(result.sensitivity, units_of(result.practical)),
    ]
    assumed = []
    if len(study.types) > 1 and not result.trains:
        assumed.append(
            f"With no trains in the study, headroom is measured for type {study.types[0].name}. "
            "In the formulas each listed type has an equal share of the traffic."
        )
    proof = result.headroom.proof
    return Report(
        command="audit",
        title="Capacity audit",
        study=study,
        verdict=verdict(result),
        summary=result.summary(),
        tables=tables,
        parts=[part for part in parts if part.items],
        headline=headline(result),
        settings=("operation", "quality", "delays", "timetable", "changes", "formulas", "uic406"),
        assumed=assumed,
        seed=result.seed,
        details=details(result),
        main_chart="map",
        attachments={"practical": partial(write_study, proof)} if proof else {},
    )


def _line(result: Audit) -> Part:
    study, critical = result.study, result.formulas.critical
    names = [span(*ends) for ends in zip(result.capacity["from"], result.capacity["to"], strict=True)]
    runs = merged(
        result.capacity.assign(is_critical=[name == critical.canton.name for name in names]),
        alike=["tracks", "theoretical", "practical", "aar", "ineco", "used", "available"],
        combined={"length_km": "sum", "run_min": "max", "simulated": "min", "is_critical": "max"},
    )
    shown = runs.nsmallest(_CHARTED_CANTONS, "theoretical").sort_index()
    columns: Columns = {
        "canton": "Canton",
        "length_km": ("km", ".1f"),
        "tracks": "Tracks",
        "run_min": ("Run (min)", ".1f"),
        "theoretical": "Theoretical (Togno)",
        "practical": "Practical",
        "aar": "AAR",
        "ineco": "INECO",
        "used": "Used",
        "available": "Available",
        "simulated": ("Simulated", "trains"),
    }
    marked = [n for n, is_critical in enumerate(shown["is_critical"]) if is_critical]
    cut = f" These are the {_CHARTED_CANTONS} tightest." if len(shown) < len(runs) else ""
    if len(runs) < len(result.capacity):
        cut += " Like cantons share a row, with their whole length, longest run and lowest simulated count."
    cut += missing_trains.proviso(result, "what is available")
    share = study.settings.formulas.practical_factor
    items: list[Item] = [
        "A canton is single track between two places where trains can cross, or one section of more tracks. "
        f"{critical.canton.name} takes {round(critical.run_min, 1):g} minutes to run through, and carries the "
        "fewest trains.",
        Figure("capacity", capacities.per_canton(shown)),
        Grid(
            shown,
            columns,
            f"Trains a day, both directions together. Practical is {share:.0%} of theoretical; available is "
            f"practical less used.{cut}",
            marked,
        ),
    ]
    if len(over := result.capacity.query("available < 0")):
        items.append(f"Traffic exceeds the practical figure on {counted(len(over), 'canton')}.")
    return Part("Capacity by formula", [*items, *details(result)])


def _traffic(result: Audit) -> Part:
    study = result.study
    caption = "The timetable."
    if planned := result.timetable:
        kind = "clock-face timetable" if study.settings.timetable.clock_face else "timetable"
        caption = (
            f"The requested trains as optimised ({planned.status}); the largest relative time is "
            f"{planned.max_relative_time:.3f}."
            if planned.trains
            else f"No {kind} keeps the requests' limits ({planned.status}), so they are shown as dispatched."
        )
    items: list[Item] = []
    if result.trains:
        marked = result.practical.stretch
        items += diagrams(
            "traffic",
            study.network,
            by_type(result.trains),
            f"{caption} The place that limits is tinted.",
            crosses=crosses(study, result.conflicts),
            closures=study.closures,
            marked=marked,
        )
    if len(result.conflicts):
        items += [
            f"The timetable has {counted(len(result.conflicts), 'conflict')}, marked with crosses.",
            conflicts_grid(result.conflicts, 10),
        ]
    return Part("Current traffic", items)


def _validation(result: Audit) -> Part:
    saturated, network = result.saturation, result.study.network
    table, ends = saturated.table, saturated.corridor
    runs = merged(table.iloc[:-1], alike=["formula", "reason"], combined={"simulated": "min", "difference": "min"})
    corridor = table.iloc[-1:].assign(canton="The corridor")
    shown = pd.concat([corridor, runs.nsmallest(_CHARTED_CANTONS, "formula").sort_index()])
    differing = shown[shown["reason"] != ""]
    items: list[Item] = [
        f"Trains were queued at both ends of each canton, and then of the corridor, {span(ends[0], ends[-1])}, with "
        "the two directions taking turns. "
        + (
            f"The count differs from the unrounded formula by more than {AGREEMENT:.0%} in "
            f"{counted(int((table['reason'] != '').sum()), 'case')}."
            if len(differing)
            else f"Every count is within {AGREEMENT:.0%} of the unrounded formula."
        ),
        Figure("validation", capacities.against_simulation(shown)),
    ]
    if len(differing):
        columns: Columns = {
            "canton": "Where",
            "formula": ("Formula", "trains"),
            "simulated": ("Simulated", "trains"),
            "difference": ("Difference", "+.0%"),
            "reason": "Reason",
        }
        items.append(
            Grid(
                differing,
                columns,
                "Each share is what changed when the simulation was run again without that cause.",
                most_rows=15,
            )
        )
    starts = sorted(train.departures_s[0] for train in saturated.trains)
    first_s = starts[len(starts) // 3]
    length_s = min(
        max(
            int(16 * DAY_S / saturated.simulated),
            2 * min(t.arrivals_s[-1] - t.departures_s[0] for t in saturated.trains),
        ),
        starts[-1] - first_s,
    )
    trains = [
        t.shifted(-first_s)
        for t in saturated.trains
        if first_s < t.arrivals_s[-1] and t.departures_s[0] < first_s + 2 * length_s
    ]
    marked = result.formulas.critical.canton.stations
    caption = "The corridor at saturation, after the warm-up."
    items.append(
        diagram(
            "saturation", network, saturated.corridor, by_type(trains), caption, marked=marked, window_s=(0, length_s)
        )
    )
    items.append(_full_day(result.regular))
    if _has_mixed_speeds(result.study, saturated.trains):
        items.append(
            "Speeds are mixed here. At saturation nobody overtakes and a fast train is held to the pace of the one "
            "ahead, so the count is a ceiling that no useful timetable reaches."
        )
    if len(saturated.flighting):
        best = saturated.flighting.nlargest(1, "corridor").iloc[0]
        items += [
            "Flighting: where trains can follow by blocks or headway, sending several one way before the other "
            "direction's turn "
            f"can beat the formula. The corridor does best with flights of {best['flight']:g}, at "
            f"{rounded_trains(best['corridor'])} trains a day. Opposing trains wait longer for it.",
            Grid(
                saturated.flighting,
                {
                    "flight": "Trains in a flight",
                    "critical_canton": ("Critical canton alone", "trains"),
                    "corridor": ("Corridor", "trains"),
                },
            ),
        ]
    return Part("Formula against simulation", items)


def _has_mixed_speeds(study: Study, trains: Sequence[Train]) -> bool:
    """A top speed says little of a train with a mass, so those are compared by their times over the same path."""
    if all(train.type.mass_t is None for train in trains):
        return len({train.type.max_speed_kmh for train in trains}) > 1
    times_s = defaultdict(list)
    for kind, path in {(train.type, train.stations) for train in trains}:
        times_s[path].append(steady_run_s(study, kind, path))
    return any(max(on_path) > min(on_path) * (1 + AGREEMENT) for on_path in times_s.values())


def _full_day(day: RegularDay) -> str:
    if not day.cycle:
        return "The optimiser found no timetable that repeats every day in the effort allowed. One may still exist."
    return (
        f"The optimiser fitted {counted(day.per_day, 'train')} into a timetable that repeats every day, over the "
        f"corridor in cycles of {len(day.cycle)} every {duration(day.period_s)}. That many really fit. It can lie "
        "under the saturation count, being whole cycles at planned speeds, or over it, because a timetable avoids "
        "stops at signals and its short cycle only approximates the mix."
    )
