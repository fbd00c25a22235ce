"""What every import does around its one call: write the study with its report, and say what came of it."""

import json
import shlex
import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from reports.commands.bars import progress_bars

if TYPE_CHECKING:
    from networks import Imported
    from reports.parts.import_verdict import Review


def save(read: Callable[[], "Imported"], out: Path, as_json: bool, *, is_line: bool = False) -> None:
    """`is_line` is for an import that brings only track."""
    from networks.staging import require_new
    from reports.names import Names
    from reports.parts import doubts, import_verdict

    require_new(out)
    with progress_bars("Importing"):
        imported = read()
        review = import_verdict.Review.of(imported, is_line=is_line)
        page = write_import(review, out)
    for warning in imported.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if as_json:
        print(json.dumps(imported.summary(), indent=2))
        return
    study = imported.study
    shown = Names(study).shown
    command = "audit" if study.trains or is_line else "runtime"
    lines = [
        f"Imported {import_verdict.brought(review)} into {out}. {import_verdict.chosen_date(review)}".rstrip(),
        shown(import_verdict.line_in_brief(study.network)),
        " ".join(filter(None, [shown(import_verdict.missing_trains(review)), import_verdict.misfits(review)])),
        doubts.verdict(imported.doubtful),
        shown(import_verdict.first_to_confirm(review)),
        f"Report: {page}  Next: railsim {command} {shlex.quote(str(out))}",
    ]
    print("\n".join(filter(None, lines)))


def write_import(review: "Review", out: Path) -> Path:
    """Write the study, the tables of what was changed, and the report, whose path is returned."""
    from networks import write_study
    from networks.files.writer import cell_of, write_csv
    from reports import html
    from reports.names import Names
    from reports.pages.imported import report
    from reports.parts import doubts

    imported = review.imported
    write_study(imported.study, out)
    files = {}
    tables = {"changed_times": imported.changed_times, "revisions": imported.revisions, doubts.FILE: imported.doubtful}
    tables["lost_links"] = imported.lost_links
    for name, table in tables.items():
        if len(table):
            path = _free_path(out, f"{name}.csv")
            rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
            write_csv(path, [list(table.columns), *([cell_of(value) for value in row] for row in rows)])
            files[name] = path.name
    page = _free_path(out, "report.html")
    text = html.render(report(review, files), Names(imported.study), specs={}, footer=f"imported into {out.name}")
    page.write_text(text, encoding="utf-8")
    return page


def _free_path(study: Path, name: str) -> Path:
    """In the study's folder, or next to its workbook under a name that is free."""
    path = study / name if study.is_dir() else study.with_name(name)
    numbered = (path.with_stem(f"{path.stem}_{number}") for number in count(2))
    return next(own for own in numbered if not own.exists()) if path.exists() else path
