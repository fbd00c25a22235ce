"""What could not be believed in the running records that a result rests on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from networks.errors import Problem, listed
from networks.exchange.records.distrust import DOUBTS, Blemish, doubt_counts
from reports.document import Bullets, Part, Report
from reports.words import counted

FILE = "doubtful_records"
# No more warnings than this are printed whole.
_FEW_WARNINGS = 5


def verdict(doubtful: pd.DataFrame) -> str:
    """Empty if nothing is in doubt."""
    found = [f"{counted(count, DOUBTS[key].unit)} {DOUBTS[key].brief}" for key, count in doubt_counts(doubtful).items()]
    return f"The records have {listed(found)}. {FILE}.csv names each." if found else ""


def with_doubts(report: Report, warnings: Sequence[Problem], doubtful: pd.DataFrame) -> Report:
    """Its warnings get a part of their own, and what is in doubt a sentence and a table."""
    if sentences := list(map(str, warnings)):
        part = Part("Doubts about the records", [Bullets(sentences)])
        report = replace(report, warnings=sentences, in_brief=_in_brief(warnings), parts=[*report.parts, part])
    if doubtful.empty:
        return report
    return replace(report, verdict=[*report.verdict, verdict(doubtful)], tables={**report.tables, FILE: doubtful})


def _in_brief(warnings: Sequence[Problem]) -> dict[str, str]:
    """Where there are many, each file's blemishes share a line, so that the other warnings are seen."""
    if len(warnings) <= _FEW_WARNINGS:
        return {}
    by_file = defaultdict(list)
    for warning in warnings:
        if isinstance(warning, Blemish):
            by_file[warning.file].append(warning)
    lines: dict[str, str] = {}
    for file, blemishes in by_file.items():
        found = listed([f"{counted(own.count, own.unit)} {own.brief}" for own in blemishes])
        lines |= dict.fromkeys(map(str, blemishes), f"{file}: {found}. The report says what became of them.")
    return lines
