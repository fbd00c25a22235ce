"""Writing a report's folder: whole or not at all, and never over anything that railsim did not write."""

import json
import math
import shutil
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from networks.errors import Problem, RailsimError, StudyError
from networks.files.sheets.escaping import escape
from networks.files.sheets.workbook import write_workbook
from networks.progress import tracked
from networks.staging import staged
from reports import html
from reports.charts.specs import spec_of
from reports.document import Report
from reports.kept_study import require_unedited
from reports.names import Names

# Lists what railsim wrote in a folder, and so what it may replace.
_MANIFEST = ".railsim-output"
_MOST_SHEET_ROWS = 30_000


def summary_of(report: Report) -> dict[str, Any]:
    study = report.study
    about = {"command": report.command, "study": study.name, "version": version("railsim"), "seed": report.seed}
    return dict(_plain(about | {"input_hash": study.digest, "assumed": study.unconfirmed()} | dict(report.summary)))


def check_destination(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder that holds the input, that railsim did not write, or whose study has been edited."""
    target = folder.resolve()
    problem = None
    if any(source.is_relative_to(target) for source in inputs):
        problem = "holds the input"
    elif target.exists() and not target.is_dir():
        problem = "is a file"
    elif target.exists() and any(target.iterdir()) and not (target / _MANIFEST).is_file():
        problem = "has files that railsim did not write"
    elif target.exists() and any(target.iterdir()) and Path.cwd().is_relative_to(target):
        problem = "is where this command is running"
    if problem:
        raise StudyError(Problem(str(folder), f"{problem}, so it will not be replaced. Choose another --out folder."))
    require_unedited(folder)


def write(report: Report, folder: Path, figures: str | None = None) -> Path:
    if figures not in (None, "png", "svg", "pdf"):
        raise RailsimError(f'Figures cannot be saved as "{figures}". Choose png, svg or pdf.')
    check_destination(folder, report.study.inputs)
    summary = summary_of(report)
    names = Names(report.study)
    specs = {figure.name: spec_of(figure.chart, names.shown) for figure in tracked("Drawing", report.figures)}
    with staged(folder) as stage:
        footer = f"seed {summary['seed']} · input {summary['input_hash'][:12]}"
        (stage / "report.html").write_text(html.render(report, names, specs, footer), encoding="utf-8")
        text = json.dumps(summary, indent=2, ensure_ascii=False)
        (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
        for name, table in report.tables.items():
            _escaped(table).to_csv(stage / f"{name}.csv", index=False, encoding="utf-8", lineterminator="\n")
        write_workbook(stage / "tables.xlsx", {name: _rows(name, table) for name, table in report.tables.items()})
        for name, attach in report.attachments.items():
            attach(stage / name)
        if figures:
            _save_figures(specs, stage / "figures", figures)
        written = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        (stage / _MANIFEST).write_text("\n".join(written), encoding="utf-8")
        _keep_own_files(folder, stage)
    return folder / "report.html"


def _keep_own_files(folder: Path, stage: Path) -> None:
    """What a user has put beside an earlier report is theirs, and stays."""
    if (folder / _MANIFEST).is_file():
        ours = {_MANIFEST, *(folder / _MANIFEST).read_text(encoding="utf-8").splitlines()}
        for path in folder.rglob("*"):
            name = path.relative_to(folder).as_posix()
            if name not in ours and (path.is_symlink() or path.is_file()):
                if (stage / name).exists():
                    message = "was not written by railsim and would be overwritten. Move it, or choose another --out."
                    raise StudyError(Problem(str(path), message))
                (stage / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, stage / name, follow_symlinks=False)


def _save_figures(specs: Mapping[str, Any], folder: Path, kind: str) -> None:
    import vl_convert  # Slow to import, and most reports need only its script, which is kept.

    folder.mkdir()
    for name, spec in tracked("Saving figures", specs.items()):
        path = folder / f"{name}.{kind}"
        if kind == "svg":
            path.write_text(vl_convert.vegalite_to_svg(spec), encoding="utf-8")
        else:
            path.write_bytes(
                vl_convert.vegalite_to_png(spec, scale=2) if kind == "png" else vl_convert.vegalite_to_pdf(spec)
            )


def _escaped(table: pd.DataFrame) -> pd.DataFrame:
    """Names may stand in the header as well as in the cells."""
    escaped = table.rename(columns=escape)
    for index, kind in enumerate(table.dtypes):
        if kind.kind == "O":
            cells = [escape(cell) for cell in table.iloc[:, index]]
            escaped.isetitem(index, pd.Series(cells, dtype=object).to_numpy())
    return escaped


def _rows(name: str, table: pd.DataFrame) -> list[list[Any]]:
    if len(table) > _MOST_SHEET_ROWS:
        return [[f"This table has {len(table):,} rows. It is in {name}.csv."]]
    return [list(table.columns), *table.astype(object).where(table.notna(), None).to_numpy().tolist()]


def _plain(value: Any) -> Any:
    """JSON has no NumPy numbers and no NaN."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
