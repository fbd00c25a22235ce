"""The options that say how running records are read. Every command that reads them has the same ones."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypedDict

from typer import Argument, Option

Records = Annotated[
    list[Path],
    Argument(metavar="FILE...", help="Planned and actual times: CSV or JSON files, compressed or not, or a folder."),
]
_PANEL = "Reading the records"
_COLUMNS = (
    "train",
    "day",
    "station",
    "event",
    "planned",
    "actual",
    "delay",
    "planned_arrival",
    "actual_arrival",
    "arrival_delay",
    "planned_departure",
    "actual_departure",
    "departure_delay",
    "planned_pass",
    "actual_pass",
    "cancelled",
)
_OPTIONS = dict.fromkeys(_COLUMNS, ("COLUMN", "Its header, if that is not a usual one.")) | {
    "delay_unit": ("min|s", "Of the delay columns, if their headers do not say."),
    "timezone": ("ZONE", "The one that the timetable keeps, such as Europe/Helsinki."),
    "encoding": ("NAME", "Of the file, such as cp1250. Default: detected."),
}


class Reading(TypedDict):
    """The keyword arguments of every function that reads running records."""

    columns: dict[str, str]
    delay_unit: str | None
    timezone: str | None
    encoding: str | None


def reads_records(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, and hand them to it as its argument `reading`."""

    @wraps(command)
    def with_options(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in _OPTIONS}
        reading = Reading(
            columns={kind: given[kind] for kind in _COLUMNS if given[kind]},
            delay_unit=given["delay_unit"],
            timezone=given["timezone"],
            encoding=given["encoding"],
        )
        command(reading=reading, **arguments)

    parameters = [own for own in inspect.signature(command).parameters.values() if own.name != "reading"]
    for name, (metavar, text) in _OPTIONS.items():
        annotation = Annotated[str | None, Option(metavar=metavar, help=text, rich_help_panel=_PANEL)]
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {own.name: own.annotation for own in parameters}
    return with_options
