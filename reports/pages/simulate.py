"""The report of `railsim simulate`."""

from collections.abc import Iterator
from itertools import pairwise

from networks.clock import clock
from networks.model.network import span
from railsim.delays.first_day import CLOSURE
from railsim.delays.replaying import Simulation
from reports.charts import delays, propagation
from reports.charts.diagram import diagrams, routes
from reports.charts.replay import Waiting, replay, short_name
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import connections, fragility
from reports.parts.delays import as_range, places, punctuality, verdict
from reports.parts.stations import occupation_parts
from reports.words import counted, duration

_ROUTES_SHOWN = 4
_WHY_FOLLOWED = {
    "incident": " Of the incidents, it spreads furthest.",
    "fragile": " Of the late starts, it spreads furthest.",
    "longer": " Ten minutes reach no other train, so longer delays were tried. This is the first that does.",
    "random": " Of the delays that began most knock-on in the first replication, it spreads furthest.",
}


def report(result: Simulation) -> Report:
    study = result.study
    tables = {
        "actual": result.actual_timetable,
        "trains": result.trains,
        "stations": result.stations,
        "causes": result.causes,
        "places": result.places,
        "along": result.along,
    }
    tables |= {"incidents": result.incidents} if len(result.incidents) else {}
    tables |= {"propagation": result.propagation} if len(result.propagation) else {}
    tables |= {"connections": result.connections} if len(result.connections) else {}
    if fragile := result.fragility:
        tables |= {"fragility": fragile.trains, "fragile_hours": fragile.hours, "buffers": fragile.buffers}
    headline = [
        (duration(result.mean_arrival_delay_s.mean), "mean delay on arrival"),
        (punctuality(result), f"at most {study.settings.quality.punctual_s:g} s late"),
        (f"{result.knock_on_share.mean:.0%}", "of delay is knock-on"),
        (f"{result.replications:,}", "replications"),
    ]
    parts = [
        _along(result),
        Part("Who delays whom, and where", [*places(result, 15), *_pairs(result)] or ["No train delayed another."]),
        *connections.in_simulation(result.connections),
        *(fragility.parts(fragile) if fragile else []),
        *_propagation(result),
        _first_replication(result),
        *occupation_parts(study, result.actual, note="As run in the first replication."),
        *_incidents(result),
        _trains(result),
    ]
    assumed = (
        [f"The requests were scheduled by the optimiser first; its timetable is {result.timetable_status}."]
        if result.timetable_status
        else []
    )
    warnings = [
        "delays count from a timetable that is not proved the best. `railsim timetable` shows how far it is from the "
        "requests."
    ] * (result.timetable_status == "feasible")
    warnings += [
        f"the incident {row['incident']} delays no train that is on time. If it should, check that a train is due "
        "there at or after that time."
        for row in result.incidents.to_dict("records")
        if not row["trains"]
    ]
    return Report(
        "simulate",
        "Delay propagation",
        study,
        [
            *verdict(result),
            *connections.on_simulation(result.connections),
            *([fragility.verdict(fragile)] if fragile else []),
            *_asked(result),
        ],
        result.summary(),
        tables,
        parts,
        headline,
        ("operation", "delays", "quality"),
        assumed,
        result.seed,
        warnings=warnings,
    )


def _pairs(result: Simulation) -> list[Item]:
    knocked = result.causes[(result.causes["kind"] == "knock-on") & (result.causes["caused_by"] != "")]
    origins = knocked.groupby(["origin_train", "origin_kind", "origin_station"], as_index=False)[["seconds"]].sum()
    began: Columns = {
        "origin_train": "Began with train",
        "origin_kind": "Primary delay",
        "origin_station": "At",
        "seconds": ("Knock-on (s)", ".1f"),
    }
    return (
        [
            Grid(
                result.pairs.head(12),
                {"caused_by": "This train", "train": "delays this one", "seconds": ("by (s)", ".1f")},
                "Means per replication.",
            ),
            Grid(
                origins.sort_values("seconds", ascending=False).head(8),
                began,
                "The primary delays that began most knock-on.",
            ),
        ]
        if len(knocked)
        else []
    )


def _along(result: Simulation) -> Part:
    steps = result.along.set_index(["from", "station"], drop=False)
    items: list[Item] = ["The bands hold the middle 50% and 80% of arrivals."]
    for path in routes(result.study.network, result.planned)[:_ROUTES_SHOWN]:
        for way in (path, path[::-1]):
            if run := [step for step in pairwise(way) if step in steps.index]:
                items.append(
                    Figure(
                        f"along-{len(items)}",
                        delays.along_line(steps.loc[run].reset_index(drop=True)),
                        f"{span(way[0], way[-1])}.",
                    )
                )
    return Part("Delay along the line", items)


def _first_replication(result: Simulation) -> Part:
    study = result.study
    groups = {"actual": result.actual, "planned": result.planned}
    figures = diagrams(
        "actual", study.network, groups, "The first replication.", dashed=["planned"], closures=study.closures
    )
    paths = routes(study.network, [*result.actual, *result.planned])
    moving = replay(
        study,
        result.planned,
        result.actual,
        diagrams=zip(paths, figures, strict=True),
        waits=_waits(result),
        passings=result.passings,
    )
    return Part("Planned against actual", [moving, *figures])


def _waits(result: Simulation) -> Iterator[Waiting]:
    starts_s = {train.name: train.arrivals_s[0] for train in result.actual}
    reasons = {"vehicle": "its vehicle", "link": "a linked train", CLOSURE: "the closure to end"}
    for wait in result.waits.to_dict("records"):
        where = "to start at" if wait["start_s"] < starts_s[wait["train"]] else wait["position"]
        yield Waiting(
            train=wait["train"],
            start_s=wait["start_s"],
            end_s=wait["start_s"] + wait["wait_s"],
            where=f"{where} {wait['station']}",
            other=wait["caused_by"],
            reason=reasons.get(wait["resource"], ""),
        )


def _reach(result: Simulation) -> str:
    table = result.propagation
    if table.empty:
        return "It delays no train."
    generations = table.drop_duplicates("train")["generation"]
    end = f"It dies out at {clock(table['until_s'].max())[:-3]}."
    if len(generations) == 1:
        return f"It reaches no other train. {end}"
    others = int((generations > 0).sum())
    knock_on_s = table.loc[table["caused_by"] != "", "delay_s"].sum()
    return (
        f"It hits {counted(len(generations) - others, 'train')} directly and spreads to {counted(others, 'other')}, "
        f"with {duration(knock_on_s)} of knock-on in all. {end}"
    )


def _asked(result: Simulation) -> list[str]:
    if result.propagation_choice != "asked":
        return []
    return [f"The delay that you named is {result.propagation_source}. {_reach(result)}"]


def _propagation(result: Simulation) -> list[Part]:
    table = result.propagation
    if table.empty:
        return []
    trains = table.drop_duplicates("train")
    text = f"This follows {result.propagation_source}, on a day with no other delay."
    if result.propagation_choice != "incident" or len(result.incidents) > 1:
        text += _WHY_FOLLOWED.get(result.propagation_choice, "") if len(trains) > 1 else ""
    text += f" {_reach(result)}"
    if len(trains) == 1:
        return [Part("How one delay spreads", [text])]
    caption = (
        "A grey line for each train, while it runs late, hangs from the train that first delayed it. A dot is time "
        "lost, larger for more, drawn when the train goes on. The words say how much it first lost, where and for whom."
    )
    if len(trains) > propagation.MOST_TRAINS:
        caption += f" These are the {propagation.MOST_TRAINS} that matter most; propagation.csv has them all."
    names = {train.name: short_name(train) for train in result.planned}
    return [Part("How one delay spreads", [text, Figure("propagation", propagation.tree(table, names), caption)])]


def _incidents(result: Simulation) -> list[Part]:
    columns: Columns = {
        "incident": "Incident",
        "trains": "Trains delayed",
        "stations": "Stations reached",
        "arrival_delay_s": "Delay at destinations (s)",
        "dies_out": "Dies out",
        "lasts_s": ("Lasts", "clock"),
    }
    items: list[Item] = [
        "Each incident alone, with no random delay. It dies out with the last arrival that it makes late.",
        Grid(result.incidents, columns),
    ]
    items += (
        [
            Figure(
                "incidents", delays.spread(result.spread.head(8000)), "A line for each train, a point for each station."
            )
        ]
        if len(result.spread)
        else []
    )
    return [Part("How far each incident spreads", items)] if len(result.incidents) else []


def _trains(result: Simulation) -> Part:
    columns: Columns = (
        {"train": "Train"}
        | {
            name: (title, ".1f")
            for name, title in (
                ("arrival_delay_s", "Delay (s)"),
                ("low_s", "95% from"),
                ("high_s", "to"),
                ("primary_s", "Primary"),
                ("knock_on_s", "Knock-on"),
                ("conflict_s", "Conflicts"),
                ("recovered_s", "Recovered"),
            )
        }
        | {"punctuality": ("Punctual", ".0%")}
    )
    latest = result.trains.sort_values("arrival_delay_s", ascending=False, kind="stable")
    if result.punctuality_range:
        latest = latest.assign(punctuality=latest["punctuality"].map(as_range))
        columns = {**columns, "punctuality": "Punctual"}
    return Part(
        "Each train's delay",
        [
            Grid(
                latest,
                columns,
                "Delay on arrival is primary plus knock-on plus conflicts, less what was recovered.",
                most_rows=20,
            )
        ],
    )
