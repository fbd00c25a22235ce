"""What a person sees: reports, charts, workbooks and the `railsim` command."""

from os import PathLike
from pathlib import Path

__all__ = ["write_report"]


def write_report(result: object, folder: str | PathLike[str], *, figures: str | None = None) -> Path:
    """Write the result of an analysis as its command would, and return the path of `report.html`.

    `figures` also saves each chart as `png`, `svg` or `pdf`.
    """
    # Imported here so that `railsim --help` loads nothing heavy.
    from reports.output import write
    from reports.pages import report_of

    return write(report_of(result), Path(folder), figures)
