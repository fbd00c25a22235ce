"""Commands that measure capacity."""

from typing import Annotated

from typer import BadParameter, Option

from reports.commands.options import Figures, Json, Out, Overrides, Source
from reports.commands.running import Output, load, run

Between = Annotated[
    list[str] | None, Option(metavar="'A|B'", help="Give the free paths between two stations. May be repeated.")
]


def audit(
    source: Source,
    between: Between = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """How many trains a line can carry, and what to change first."""
    import capacity

    if any(text.count("|") != 1 for text in between or ()):
        raise BadParameter("write two stations with | between them, such as 'Tunja|Sogamoso'", param_hint="--between")
    pairs = [(start, end) for start, _, end in (text.partition("|") for text in between or ())]
    study = load(source, overrides)
    run(Output("audit", out, as_json, figures), [study], lambda: capacity.audit(study, between=pairs))


def sensitivity(
    source: Source, out: Out = None, overrides: Overrides = None, as_json: Json = False, figures: Figures = None
) -> None:
    """Capacity against speed, distance between crossing stations and separation."""
    import capacity

    study = load(source, overrides)
    run(Output("sensitivity", out, as_json, figures), [study], lambda: capacity.sensitivity(study))
