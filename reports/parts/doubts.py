"""What could not be believed in the running records that a result rests on."""

from dataclasses import replace

import pandas as pd

from networks.errors import listed
from networks.exchange.records.distrust import DOUBTS, doubt_counts
from reports.document import Bullets, Part, Report
from reports.words import counted

FILE = "doubtful_records"


def verdict(doubtful: pd.DataFrame) -> str:
    """Empty if nothing is in doubt."""
    found = [f"{counted(count, DOUBTS[key].unit)} {DOUBTS[key].brief}" for key, count in doubt_counts(doubtful).items()]
    return f"The records have {listed(found)}. {FILE}.csv names each." if found else ""


def with_doubts(report: Report, doubtful: pd.DataFrame) -> Report:
    """Its warnings get a part of their own, and what is in doubt a sentence and a table."""
    if report.warnings:
        report = replace(report, parts=[*report.parts, Part("Doubts about the records", [Bullets(report.warnings)])])
    if doubtful.empty:
        return report
    return replace(report, verdict=[*report.verdict, verdict(doubtful)], tables={**report.tables, FILE: doubtful})
