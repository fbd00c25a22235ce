"""What every analysis command does around its one call: read, show progress, write, and say the verdict."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import typer

import networks
from reports.commands.bars import progress_bars
from reports.commands.head_start import HeadStart

if TYPE_CHECKING:
    from networks import Study
    from reports.document import Report

T = TypeVar("T")


class Output(NamedTuple):
    command: str
    folder: Path | None
    as_json: bool
    figures: str | None


def settings_of(overrides: list[str] | None) -> dict[str, str]:
    from networks import Problem, StudyError

    pairs = [text.partition("=") for text in overrides or ()]
    if bad := [key for key, equals, _ in pairs if not equals]:
        remedy = "Write section.key=value, such as operation.separation_s=120."
        raise StudyError(*(Problem("--set", f'"{key}" has no value. {remedy}') for key in bad))
    return {key: value for key, _, value in pairs}


def load(source: str, overrides: list[str] | None) -> "Study":
    with progress_bars("Reading the study"):
        study = networks.read_study(source, settings_of(overrides))
    for warning in study.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for finding in study.resignalled:
        print(f"Note: {finding}", file=sys.stderr)
    if study.has_guessed_line:
        print("Note: some of the study's values are marked as assumed. Its reports list them.", file=sys.stderr)
    return study


def run(
    output: Output,
    studies: Sequence["Study | Path"],
    analyse: Callable[[], T],
    then: Callable[[T], None] | None = None,
    amend: Callable[["Report"], "Report"] = lambda report: report,
    ahead: HeadStart | None = None,
) -> None:
    from reports.output import check_destination, summary_of, write
    from reports.pages import report_of

    sources = [path for study in studies for path in ([study] if isinstance(study, Path) else study.inputs)]
    folder = output.folder or Path(f"railsim-{output.command}-{sources[0].stem}")
    check_destination(folder, sources)
    with progress_bars("Working"):
        if ahead:
            ahead.finish()
        result = analyse()
    with progress_bars("Writing the report"):
        report = amend(report_of(result))
        path = write(report, folder, output.figures)
        if then:
            then(result)
    for warning in dict.fromkeys(report.in_brief.get(own, own) for own in report.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    if output.as_json:
        print(json.dumps(summary_of(report), indent=2))
    else:
        print("\n".join([*report.verdict, *(f"  {line}" for line in report.details), f"Report: {path}"]))
    raise typer.Exit(report.exit_code)
