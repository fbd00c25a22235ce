"""The arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class FigureFormat(StrEnum):
    png = "png"
    svg = "svg"
    pdf = "pdf"


Source = Annotated[str, Argument(metavar="STUDY", help="A folder, a workbook, a stations table or an example's name.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Folder for the results. Default: railsim-COMMAND-STUDY.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="SECTION.KEY=VALUE", help="Override a setting. May be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, and nothing else.")]
Figures = Annotated[FigureFormat | None, Option(help="Also save each chart in this format.")]
Seed = Annotated[int, Option(min=0, max=2**63 - 1, metavar="N", help="Governs everything random.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="How long to search. Ctrl-C ends the search sooner.")]
TIME_LIMIT_S = 45.0
FirstLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="How long to optimise requests. Default: a fixed amount of work.")
]
Replications = Annotated[int, Option(metavar="N", help="How often to replay each timetable.")]
Jobs = Annotated[
    int | None, Option(min=1, metavar="N", help="Cores to use. Default: all. Results do not depend on it.")
]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run replications on this Dask scheduler.")]


class PolicyName(StrEnum):
    first_come = "first-come"
    priority = "priority"
    order = "order"
