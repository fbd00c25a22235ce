"""Commands that list, start and check studies."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from reports.commands.options import Figures, Json, Out, Overrides, Source
from reports.commands.running import Output, load, run


def examples() -> None:
    """List the bundled example studies."""
    import networks

    for name, title in networks.examples().items():
        print(f"{name:22}{title}")


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="A new or empty folder.")],
    example: Annotated[str | None, Option("--from", metavar="EXAMPLE", help="Copy this example.")] = None,
    xlsx: Annotated[bool, Option("--xlsx", help="Write one workbook instead of CSV tables.")] = False,
) -> None:
    """Write a study to edit."""
    import shlex

    from networks import init_study, read_study

    path = init_study(folder, example, xlsx=xlsx)
    study = read_study(path)
    command = "metro" if study.settings.metro.model_fields_set else "coordinate" if study.lines else "audit"
    print(f"Wrote {path}. Edit it, then run: railsim {command} {shlex.quote(str(path))}")


def check(
    source: Source, out: Out = None, overrides: Overrides = None, as_json: Json = False, figures: Figures = None
) -> None:
    """List the conflicts in a study's timetable. Exits with 1 if there are any."""
    import networks

    study = load(source, overrides)
    run(Output("check", out, as_json, figures), [study], lambda: networks.check(study))
