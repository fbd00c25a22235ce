"""One module for each kind of result, turning it into a `Report`."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from networks.errors import RailsimError
from networks.study import Study
from networks.uses.commands import USED_BY
from networks.uses.unused import unused
from reports.document import Report

# By name, so that a page and the libraries behind it load only when needed.
_PAGES = {
    "Check": "check",
    "Audit": "audit",
    "Sensitivity": "sensitivity",
    "Timetable": "optimised.timetable",
    "Insertion": "optimised.insert",
    "Rescheduling": "optimised.reschedule",
    "MetroSimulation": "metro",
    "Coordination": "coordinate",
    "Investment": "optimised.invest",
    "Comparison": "compare",
    "Calibration": "calibrate",
    "Validation": "validate",
    "Simulation": "simulate",
    "Runtime": "runtime",
    "MinimumHeadway": "headway",
}
# What these work out without regard to the incidents table, although they replay it.
_WITHOUT_INCIDENTS = {
    "audit": "the headroom, and all else but the delays of the current traffic",
    "invest": "the choice of layout and timetable, and counts only in the replayed delays",
    "coordinate": "the coordination, and counts only in the replayed delays",
    "compare": "capacity and timetables, and counts only in the replayed delays",
}
_PLANNED_WORKS = (
    "Incidents are unplanned. State planned works in the `closures` table, which trains are scheduled around and "
    "checked against."
)


def report_of(result: object) -> Report:
    kind = type(result).__name__
    if kind not in _PAGES:
        raise RailsimError(f"A {kind} has no report. These have: {', '.join(_PAGES)}.")
    report: Report = import_module(f"reports.pages.{_PAGES[kind]}").report(result)
    warning = _unused_input(report.command, getattr(result, "studies", [report.study]))
    return replace(report, warnings=[*report.warnings, warning]) if warning else report


def _unused_input(command: str, studies: Sequence[Study]) -> str:
    names = unused(command, studies)
    sentences = [f"`{command}` does not use: {'; '.join(names)}."] if names else []
    if "requests" in names and command in USED_BY["timetable"]:
        sentences.append("To include the requests, schedule them with `railsim timetable` or `insert` first.")
    if command in _WITHOUT_INCIDENTS and any(study.incidents for study in studies):
        sentences += [f"The incidents table is ignored by {_WITHOUT_INCIDENTS[command]}.", _PLANNED_WORKS]
    elif "incidents" in names and command in USED_BY["closures"]:
        sentences.append(_PLANNED_WORKS)
    return " ".join(sentences)
