"""One module for each kind of result, turning it into a `Report`."""

from importlib import import_module

from networks.errors import RailsimError
from reports.document import Report

# By name, so that a page and the libraries behind it load only when needed.
_PAGES = {
    "Check": "check",
    "Audit": "audit",
    "Sensitivity": "sensitivity",
    "Timetable": "timetable",
    "Insertion": "insert",
    "MetroSimulation": "metro",
    "Coordination": "coordinate",
    "Investment": "invest",
    "Comparison": "compare",
    "Calibration": "calibrate",
    "Simulation": "simulate",
}


def report_of(result: object) -> Report:
    kind = type(result).__name__
    if kind not in _PAGES:
        raise RailsimError(f"A {kind} has no report. These have: {', '.join(_PAGES)}.")
    report: Report = import_module(f"reports.pages.{_PAGES[kind]}").report(result)
    return report
