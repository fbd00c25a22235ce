"""The report of `railsim compare`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from capacity.investment.comparing import Comparison
from capacity.line.traffic.period import LONGEST_PEAK_S
from capacity.line.what_if.remedies.changes import NOTICEABLE
from networks.errors import listed, some
from networks.study import Study
from reports.charts.capacity import methods, options
from reports.charts.capacity.sensitivity import FORMULA, MEASURED, RULE_OF_THUMB, SATURATION
from reports.charts.diagram import routes
from reports.charts.line import strips
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import during_works, misfit
from reports.parts.delays import POLICIES, WHY_A_RANGE, as_range
from reports.parts.running_costs import running_costs
from reports.parts.units import Units, length_of
from reports.words import counted, duration, with_interval

_DELAY = "mean_arrival_delay_s"
_MOST_SENTENCES = 5


def report(result: Comparison) -> Report:
    table, first = result.table, result.studies[0]
    rows = table.to_dict("records")
    units = Units(is_hourly=bool((table["period_s"] <= LONGEST_PEAK_S).all()), factor=1)
    capacities = _in_one_unit(table, units)
    notes = _notes(rows)
    shapes = _shapes_of_day(capacities.to_dict("records"))
    columns: Columns = {
        "study": "Study",
        "trains": "Trains",
        "cost": ("Cost", ",.2f"),
        "measured": ("Practical capacity", "trains"),
        "limited_by": "Limited by",
        "place": "At",
        "theoretical": ("Theoretical", "trains"),
        "simulated": ("Saturation", "trains"),
        "uic406_occupancy": ("UIC 406", ".0%"),
        "max_relative_time": ("Largest relative time", ".3f"),
        "status": "Timetable",
    }
    parts = [
        Part(
            "Side by side",
            [
                _every_method(capacities, units),
                *_layouts(result),
                Grid(
                    capacities,
                    columns,
                    f"Capacities are {units.name}; the practical one is counted at the place that limits. "
                    "UIC 406 is the fullest section's share of the day.",
                ),
                *shapes,
                *notes,
            ],
        )
    ]
    parts = [*during_works.parts(result.during_works), *parts]
    yearly = running_costs(
        table.rename(columns=lambda column: column.removeprefix("yearly_")),
        {"study": "Study", "trains": "Trains"},
        "Requests run at full speed here, so they save nothing by running slower.",
    )
    parts += yearly
    if _DELAY in table:
        delay: Columns = {
            "study": "Study",
            _DELAY: ("Mean delay (s)", ".1f"),
            f"{_DELAY}_change": ("Change", "+.1f"),
            f"{_DELAY}_change_low": ("95% from", "+.1f"),
            f"{_DELAY}_change_high": ("to", "+.1f"),
            "punctuality": ("Punctual", ".1%"),
            "punctuality_change": ("Change", "+.1%"),
        }
        chart = options.intervals(table, "study", f"{_DELAY}_change", "Change in mean delay on arrival (s)")
        text = (
            "Trains of the same name met the same random delays in every study, so the intervals are for paired "
            f"differences. {POLICIES.get(result.policy, '')}"
        )
        if table["mean_relative_time"].nunique() > 1:
            text += (
                " Each is late against its own timetable, and one with longer waits has more time to win back, so "
                "better track can show more delay."
            )
        parts.append(Part("Delay", [text, Figure("delay", chart), _delay_grid(result, delay)]))
    changed = {
        "study": "Study",
        "table": "Table",
        "row": "Row",
        "column": "Column",
        "before": "In the first",
        "after": "Here",
    }
    parts.append(
        Part(
            "What differs",
            [Grid(result.differences, changed) if len(result.differences) else "The inputs are the same."],
        )
    )
    marks = tuple(result.summary()["assumed"][len(first.unconfirmed()) :])
    others = f"against {rows[1]['study']}" if len(rows) == 2 else f"and {len(rows) - 1} more"
    settings = first.settings.model_copy(
        update={"name": f"{rows[0]['study']} {others}", "assumed": first.settings.assumed + marks}
    )
    tables = {"comparison": table, "differences": result.differences}
    tables |= {"during_works": result.during_works} if len(result.during_works) else {}
    assumed = [
        "The settings below are the first study's. Requests were scheduled at full speed, with their waits in "
        "the loops."
    ]
    return Report(
        command="compare",
        title="Comparison",
        study=replace(first, settings=settings),
        verdict=[*_on_works(result), *_verdict(result.studies, capacities.to_dict("records"), units)],
        summary=result.summary(),
        tables=tables,
        parts=parts,
        settings=("operation", "timetable", "delays", "quality", *(["costs"] if yearly else [])),
        assumed=assumed,
        seed=result.seed,
        details=notes,
    )


def _delay_grid(result: Comparison, columns: Columns) -> Grid:
    if not any(study.settings.has_typical_delays for study in result.studies):
        return Grid(result.table, columns)
    shown = [
        as_range(share) if study.settings.has_typical_delays else f"{share:.1%}"
        for study, share in zip(result.studies, result.table["punctuality"], strict=True)
    ]
    return Grid(result.table.assign(punctuality=shown), {**columns, "punctuality": "Punctual"}, WHY_A_RANGE)


def _in_one_unit(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    checks = {column: table[column] * units.round_the_clock for column in ("theoretical", "practical", "simulated")}
    return table.assign(measured=table["trains_per_hour" if units.is_hourly else "practical_simulated"], **checks)


def _on_works(result: Comparison) -> list[str]:
    """For the first study that has other closures than the reference, or else for the reference."""
    closures = [study.closures for study in result.studies]
    differing = [number for number, own in enumerate(closures) if own != closures[0]]
    if not differing:
        return []
    row = result.table.to_dict("records")[next((number for number in differing if closures[number]), 0)]
    own = result.during_works[result.during_works["study"] == row["study"]]
    sentences = [during_works.sentence(own, row["trains_per_hour"])]
    if pd.notna(row.get("works_delay_s")):
        sentences.append(_added_delay(row))
    return list(filter(None, sentences))


def _added_delay(row: dict[Any, Any]) -> str:
    if row["works_delay_s"] <= 0:
        return "With every train running, the works add no delay."
    trains = counted(int(row["works_delayed_trains"]), "train")
    return (
        f"With every train running, the works add {duration(row['works_delay_s'])} of delay in all to {trains}, and "
        f"{duration(row['works_worst_delay_s'])} to the worst."
    )


def _verdict(studies: Sequence[Study], rows: list[dict[Any, Any]], units: Units) -> list[str]:
    """The first study, and then the others: if there are too many, those that can carry most."""
    first, *others = rows
    doubts = misfit.of_comparison(studies, rows)
    today = f", against {units.count(first['measured'] / first['growth'])} today" if _grows(first) else ""
    opening = (
        f"{first['study']} can carry {units.count(first['measured'])} {units.name}{today}, limited by "
        f"{first['limited_by']} at {first['place']}."
    )
    sentences = [*filter(None, [doubts]), opening]
    room = _MOST_SENTENCES - len(sentences)
    if len(others) > room:
        others = sorted(others, key=lambda row: -_gain(first, row))[:room]
    rows_of = zip(studies, rows, strict=True)
    with_works = {row["study"] for study, row in rows_of if not all(own.is_total for own in study.closures)}
    return [*sentences, *(_against(first, row, units, row["study"] in with_works) for row in others)]


def _grows(row: dict[Any, Any]) -> bool:
    return bool(pd.notna(row["growth"]) and row["growth"])


def _count_other_trains(first: dict[Any, Any], row: dict[Any, Any]) -> bool:
    """Each counts at the place that limits it, and two places need not have the same trains."""
    if row["place"] == first["place"] or not (_grows(first) and _grows(row)):
        return False
    return not math.isclose(row["measured"] / row["growth"], first["measured"] / first["growth"], rel_tol=NOTICEABLE)


def _has_another_day(first: dict[Any, Any], row: dict[Any, Any]) -> bool:
    """A figure for the day keeps today's peaks and quiet hours, so the same line carries more in a flatter one."""
    if _count_other_trains(first, row) or not (first["trains_per_hour"] and row["trains_per_hour"]):
        return False
    first_hours, hours = (own["measured"] / own["trains_per_hour"] for own in (first, row))
    return not math.isclose(hours, first_hours, rel_tol=NOTICEABLE)


def _shapes_of_day(rows: list[dict[Any, Any]]) -> list[Item]:
    if not any(_has_another_day(rows[0], row) for row in rows):
        return []
    table = pd.DataFrame(rows).assign(period=[length_of(row["period_s"]) for row in rows])
    columns: Columns = {
        "study": "Study",
        "period": "Period grown",
        "trains_per_hour": ("Trains an hour in it", "trains"),
        "measured": ("Trains a day", "trains"),
    }
    caption = (
        "These days differ in shape. Where a peak was grown, the quiet hours grow in proportion and stay quiet. Where "
        "the day was, trains fill all of it, but by default with a larger reserve."
    )
    return [Grid(table, columns, caption)]


def _gain(first: dict[Any, Any], row: dict[Any, Any]) -> float:
    column = "growth" if _count_other_trains(first, row) else "measured"
    return float(row[column] / first[column] - 1) if first[column] else 0


def _difference(gain: float) -> str:
    if abs(gain) <= NOTICEABLE:
        return "much the same"
    if gain >= 1:
        return f"{1 + gain:.1f} times as many"
    return f"{abs(gain):.0%} {'more' if gain > 0 else 'fewer'}"


def _against(first: dict[Any, Any], row: dict[Any, Any], units: Units, has_partial_works: bool) -> str:
    phrases = [f"can carry {units.count(row['measured'])} ({_difference(_gain(first, row))})"]
    if _has_another_day(first, row):
        at_busiest = _difference(row["trains_per_hour"] / first["trains_per_hour"] - 1)
        phrases = [f"can carry {units.count(row['measured'])} in a day of another shape ({at_busiest} at its busiest)"]
    if _count_other_trains(first, row):
        growths = f"its traffic can grow {row['growth']:.2f} times, against {first['growth']:.2f}"
        phrases = [f"is limited at {row['place']} instead, to {units.count(row['measured'])} ({growths})"]
    if has_partial_works:
        phrases[0] += " outside its works"
    if pd.notna(row["cost"]) and pd.notna(first["cost"]) and row["cost"] != first["cost"]:
        phrases.append(f"costs {row['cost'] - first['cost']:+z,.2f}")
    if pd.notna(row.get(change := f"{_DELAY}_change")):
        estimate = [row[change + end] for end in ("", "_low", "_high")]
        phrases.append(f"changes the mean delay by {with_interval(estimate, '+z.1f', ' s')}")
    return f"{row['study']} {listed(phrases)}."


def _notes(rows: list[dict[Any, Any]]) -> list[str]:
    """What the figures of requested trains rest on."""
    notes = [
        f"The requests of {row['study']} have no timetable ({row['status']}), and are left out of its delays."
        for row in rows
        if row["status"] in ("infeasible", "unknown")
    ]
    if unproved := [row["study"] for row in rows if row["status"] == "feasible"]:
        notes.append(
            f"The timetable is not proved the best for {some(unproved)}, so part of a difference in delay may be the "
            "search's. A longer --time-limit narrows that."
        )
    return notes


def _every_method(capacities: pd.DataFrame, units: Units) -> Figure:
    names = {"measured": MEASURED, "practical": RULE_OF_THUMB, "theoretical": FORMULA, "simulated": SATURATION}
    shown = capacities[["study", *names]].rename(columns=names)
    caption = "The checks have trains round the clock, no regular timetable and no delays."
    return Figure("methods", methods.by_study(shown, f"{units.name.capitalize()}, both ways"), caption)


def _layouts(result: Comparison) -> list[Item]:
    """Strips make sense only if the studies have the same stations and sections."""
    networks = [study.network for study in result.studies]
    if any(list(network.graph.edges) != list(networks[0].graph.edges) for network in networks):
        return []
    least = networks[0].changed(
        sections=[
            min((n.section(s.start, s.end) for n in networks), key=lambda own: own.tracks) for s in networks[0].sections
        ]
    )
    named = dict(zip(result.table["study"], networks, strict=True))
    return [
        Figure(f"layouts-{n}", strips(named, path, least))
        for n, path in enumerate(routes(networks[0], result.studies[0].trains), 1)
    ]
