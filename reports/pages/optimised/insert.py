"""The report of `railsim insert`."""

from collections import Counter

from capacity.timetables.inserting import Insertion
from networks.errors import some
from reports.charts.capacity import capacities
from reports.document import Figure, Grid, Part, Report
from reports.parts import optimised
from reports.parts.printable import printable
from reports.parts.proof import proof
from reports.parts.stations import occupation_parts
from reports.words import counted


def report(result: Insertion) -> Report:
    study, summary = result.study, result.summary()
    verdict = [
        f"{summary['inserted']} of the {counted(summary['requested'], 'requested train')} fit around the "
        f"{counted(summary['fixed'], 'fixed train')}.",
        *optimised.on_the_clock_face(study),
        proof(result.status, f"at most {result.bound} could fit"),
    ]
    if optimised.goes_by_priority(study, study.requests):
        verdict.insert(1, _by_class(result))
    headline = [(str(summary["inserted"]), "trains inserted"), (str(result.bound), "at most")]
    if study.trains:
        verdict.append(
            f"The fixed trains used {summary['original_use']:.0%} of the paths now filled, and the gain on them is "
            f"{summary['gain']:.0%}."
        )
        headline += [(f"{summary['original_use']:.0%}", "original use"), (f"{summary['gain']:.0%}", "gain")]
    tables = {"timetable": result.timetable, "trains": result.journeys}
    parts = [optimised.diagram_part(result)] if study.trains or result.trains else []
    timed = result.as_study()
    parts += occupation_parts(study, timed.trains, result.fixed_conflicts)
    if result.left_out:
        parts.append(Part("Left out", [f"No room was found for {some(list(result.left_out), 40)}."]))
    if len(result.sweep):
        tables["sweep"] = result.sweep
        if short := int((result.sweep["status"] != "optimal").sum()):
            verdict.append(
                f"In the sweep, {short} of {len(result.sweep)} searches were cut short, so more trains may fit there "
                "than it shows. Give a longer --time-limit."
            )
        columns = {
            "factor": "Varied",
            "value": "Number",
            "inserted": "Inserted",
            "bound": "At most",
            "status": "Status",
            "stations": "Stations with a loop",
        }
        text = (
            "Each is varied alone, at the stations that the requests pass. Stations that have a loop today are the "
            "first to be given one."
        )
        if any(request.required_stops for request in study.requests):
            text += " A required stop is never skipped."
        if any(station.platforms for station in study.network.stations.values()):
            text += " Named platforms are never taken away, and the loops that they make are not counted."
        # Requests without stops have none to skip, and one dot is no curve.
        varied = result.sweep[result.sweep.duplicated("factor", keep=False)]
        parts.append(
            Part(
                "What would let more trains in",
                [text, Figure("sweep", capacities.sweep(varied)), Grid(result.sweep, columns)],
            )
        )
    if result.trains:
        parts += [
            optimised.journeys_part(result, "its own departure"),
            printable(study.network, timed.trains),
        ]
    unbounded = any(request.latest_s is None for request in study.requests) and study.settings.operation.closes is None
    return Report(
        "insert",
        "New trains among fixed ones",
        study,
        verdict,
        summary,
        tables,
        parts,
        headline,
        (*optimised.SETTINGS, "insert"),
        ["A request without `latest` may leave at any later time, so it always fits."] if unbounded else [],
        result.seed,
        warnings=optimised.warnings(result),
    )


def _by_class(result: Insertion) -> str:
    asked = Counter(request.type.priority for request in result.study.requests)
    inserted = Counter(train.type.priority for train in result.trains)
    counts = ", ".join(
        f"{inserted[priority]} of {asked[priority]} at priority {priority}" for priority in sorted(asked)
    )
    return f"The classes were served in order of priority: {counts}."
