"""The report of `railsim audit`."""

from capacity.auditing import Audit
from capacity.regular import RegularDay
from capacity.saturating import AGREEMENT
from networks.clock import DAY_S
from networks.network import span
from networks.trains import timetable_table
from reports.charts import capacities
from reports.charts.diagram import by_type, diagram, diagrams
from reports.charts.line import schematic
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.pages import check, reliability, sensitivity
from reports.pages.verdict import verdict
from reports.words import counted, duration

_CHARTED_CANTONS = 50


def report(result: Audit) -> Report:
    critical = result.formulas.critical
    whole = critical.whole_trains()
    tables = {
        "capacity": result.capacity,
        "saturation": result.saturation.table,
        "flighting": result.saturation.flighting,
        "changes": result.changes,
        "curves": result.sensitivity.curves,
        "elasticities": result.sensitivity.elasticities,
        "free_paths": result.free_paths,
        "conflicts": result.conflicts,
        "timetable": timetable_table(result.trains),
        "full_day": timetable_table(result.regular.trains()),
    }
    measured = "the most tried, still on target" if result.practical.is_capped else "practical, measured"
    headline = [
        (f"{result.practical.trains_per_day.mean:.1f}", f"trains a day, {measured}"),
        (f"{whole['practical']}", "practical, by rule of thumb"),
        (f"{whole['theoretical']}", "theoretical, by formula"),
        (f"{result.saturation.simulated:.2f}", "simulated saturation"),
        (f"{result.regular.per_day or '–'}", "fit in a daily timetable"),
        (f"{critical.used}", "in use on the bottleneck"),
    ]
    tables |= {"practical": result.practical.points, "practical_curve": result.practical.curve}
    if result.uic406:
        tables |= {"uic406": result.uic406.sections, "headways": result.uic406.headways}
    parts = [
        _line(result),
        reliability.practical_part(result),
        _traffic(result),
        *reliability.traffic_parts(result),
        _validation(result),
        _changes(result),
        *sensitivity.parts(result.sensitivity),
    ]
    study = result.study
    unmixed = (
        []
        if study.trains or study.requests
        else ["With no trains in the study, each listed type has an equal share of the traffic."]
    )
    return Report(
        "audit",
        "Capacity audit",
        study,
        verdict(result),
        result.summary(),
        tables,
        [part for part in parts if part.items],
        headline,
        ("operation", "formulas", "changes", "timetable", "delays", "quality", "uic406"),
        unmixed if len(study.types) > 1 else [],
        result.seed,
    )


def _line(result: Audit) -> Part:
    study, critical = result.study, result.formulas.critical
    tightest = result.capacity.nsmallest(_CHARTED_CANTONS, "theoretical").sort_index()
    shown = capacities.with_names(tightest)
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
        "simulated": ("Simulated", ".2f"),
    }
    marked = [n for n, name in enumerate(shown["canton"]) if name == critical.canton.name]
    cut = f" These are the {_CHARTED_CANTONS} tightest cantons." if len(tightest) < len(result.capacity) else ""
    is_whole = len(set(result.saturation.corridor)) == len(study.network.stations)
    part_only = "" if is_whole else "The line through the bottleneck. The rest of the network is in the table."
    share = study.settings.formulas.practical_factor
    items: list[Item] = [
        Figure("line", schematic(study.network, result.saturation.corridor, critical.canton.stations), part_only),
        "A canton is single track between two places where trains can cross, or one section of double track. "
        f"{critical.canton.name} takes {round(critical.run_min, 1):g} minutes to run through, and carries the "
        "fewest trains.",
        Figure("capacity", capacities.per_canton(tightest)),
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
    return Part("Where capacity is limited", items)


def _traffic(result: Audit) -> Part:
    study = result.study
    caption = "The timetable."
    if planned := result.timetable:
        caption = (
            f"The requested trains as optimised ({planned.status}); the largest relative time is "
            f"{planned.max_relative_time:.3f}."
            if planned.trains
            else f"No timetable keeps the requests' limits ({planned.status}), so they are shown as dispatched."
        )
    crosses = check.crosses(study, result.conflicts)
    items: list[Item] = []
    if result.trains:
        marked = result.formulas.critical.canton.stations
        items += diagrams(
            "traffic",
            study.network,
            by_type(result.trains),
            f"{caption} The bottleneck is tinted.",
            crosses=crosses,
            marked=marked,
        )
    if len(result.conflicts):
        items += [
            f"The timetable has {counted(len(result.conflicts), 'conflict')}, marked with crosses.",
            check.conflicts_grid(result.conflicts, 10),
        ]
    return Part("Current traffic", items)


def _validation(result: Audit) -> Part:
    saturated, network = result.saturation, result.study.network
    table, ends = saturated.table, saturated.corridor
    shown = table.loc[[*table.iloc[:-1].nsmallest(_CHARTED_CANTONS, "formula").sort_index().index, table.index[-1]]]
    differing = capacities.with_names(shown[shown["reason"] != ""]).sort_values("scope", ascending=False, kind="stable")
    differing.loc[differing["scope"] == "corridor", "canton"] = "The corridor"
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
            "formula": ("Formula", ".2f"),
            "simulated": ("Simulated", ".2f"),
            "difference": ("Difference", "+.1%"),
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
    if len({train.type.max_speed_kmh for train in saturated.trains}) > 1:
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
            f"{best['corridor']:.1f} trains a day. Opposing trains wait longer for it.",
            Grid(
                saturated.flighting,
                {
                    "flight": "Trains in a flight",
                    "critical_canton": ("Critical canton alone", ".1f"),
                    "corridor": ("Corridor", ".1f"),
                },
            ),
        ]
    return Part("Formula against simulation", items)


def _full_day(day: RegularDay) -> str:
    if not day.cycle:
        return "The optimiser found no timetable that repeats every day in the effort allowed. One may still exist."
    return (
        f"The optimiser fitted {counted(day.per_day, 'train')} into a timetable that repeats every day, over the "
        f"corridor in cycles of {len(day.cycle)} every {duration(day.period_s)}. That many really fit. It can lie "
        "under the saturation count, being whole cycles at planned speeds, or over it, because a timetable avoids "
        "stops at signals and its short cycle only approximates the mix."
    )


def _changes(result: Audit) -> Part:
    useful = result.changes[result.changes["simulated_gain"] >= 0.005].head(12)
    useless = len(result.changes) - int((result.changes["simulated_gain"] >= 0.005).sum())
    columns: Columns = {
        "rank": "Rank",
        "change": "Change",
        "simulated_gain": ("Gain, simulated", "+.2f"),
        "gain": ("Gain, formula", "+.2f"),
        "practical": "Practical after",
        "bottleneck": "Bottleneck after",
    }
    items: list[Item] = [
        "Each change was tried alone. A change helps only until the next canton becomes the bottleneck, so large "
        "and small works "
        f"often gain the same; then the smaller is listed first. {useless} of the {len(result.changes)} changes "
        "tried showed no gain."
    ]
    if len(useful):
        chart = capacities.ranked(useful, "change", "simulated_gain", "Trains a day gained at saturation")
        items += [Figure("changes", chart), Grid(useful, columns, "Trains a day. Costs are not considered.")]
    return Part("What to change first", items)
