"""The report of `railsim check`."""

from capacity.line.checks.hourly_occupancy import hourly_occupancy
from capacity.line.traffic.period import period_s_of
from networks.conflicts import Check
from reports.charts.diagram import by_type, diagrams
from reports.document import Part, Report
from reports.parts import connections
from reports.parts.conflicts import conflicts_grid, crosses
from reports.parts.misfit import has_assumed_braking
from reports.parts.occupancy import fullness_parts
from reports.parts.stations import occupation_parts
from reports.words import counted

_LISTED = 20
# The map takes about as long as the check itself, so a very large timetable goes without.
_MOST_MAPPED_CALLS = 200_000


def report(result: Check) -> Report:
    study, conflicts = result.study, result.conflicts
    trains = counted(len(study.trains), "train")
    if not study.trains:
        verdict = ["The study's tables are valid. It has no timetable, so there is nothing that could conflict."]
    elif conflicts.empty:
        verdict = [f"The timetable of {trains} has no conflicts."]
    else:
        worst = conflicts.nlargest(1, "missing_s").iloc[0]
        verdict = [
            f"The timetable of {trains} has {counted(len(conflicts), 'conflict')}.",
            f"The worst lacks {worst['missing_s']} s: {worst['train']} at {worst['place']}, {worst['time']}.",
        ]
    if has_assumed_braking(study) and conflicts["kind"].eq("running time").any():
        verdict.append("The assumed braking may be what makes trains too slow for it. Give each type its brake_ms2.")
    elif len(conflicts) and study.has_guessed_line:
        verdict.append(
            "The track is partly assumed, so these may be faults of the assumptions and not of the timetable."
        )
    parts = [Part("Conflicts", [conflicts_grid(conflicts, 300)])] if len(conflicts) else []
    tables = {"conflicts": conflicts}
    if study.links:
        tables["missed_connections"] = result.missed_connections
        verdict += connections.on_timetable(result.missed_connections)
        parts += connections.in_timetable(result.missed_connections)
    if 0 < sum(len(train.stations) for train in study.trains) <= _MOST_MAPPED_CALLS:
        period_s = period_s_of(study)
        tables["occupancy"] = hourly_occupancy(study, study.completed_trains, period_s)
        parts += fullness_parts(study, tables["occupancy"], period_s)
    if study.trains:
        caption = "A cross marks where and when a conflict begins." if len(conflicts) else ""
        figures = diagrams(
            "timetable",
            study.network,
            by_type(study.trains),
            caption,
            crosses=crosses(study, conflicts),
            closures=study.closures,
        )
        parts.insert(0, Part("Timetable", figures))
        parts += occupation_parts(study, study.completed_trains, conflicts)
    details = [
        f"{row['time']} {row['place']}: {row['kind']}, "
        f"{' after '.join(filter(None, (row['train'], row['other_train'])))}, {row['missing_s']} s missing"
        for row in conflicts.head(_LISTED).to_dict("records")
    ]
    details += [f"and {len(conflicts) - _LISTED} more in conflicts.csv"] if len(conflicts) > _LISTED else []
    if study.trains:
        tables["timetable"] = result.timetable
    return Report(
        "check",
        "Conflict check",
        study,
        verdict,
        result.summary(),
        tables,
        parts,
        details=details,
        exit_code=int(len(conflicts) > 0),
    )
