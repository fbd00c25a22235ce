"""Commands that optimise a timetable."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

from reports.commands.lateness import Late, lateness
from reports.commands.options import (
    TIME_LIMIT_S,
    Figures,
    Jobs,
    Json,
    Out,
    Overrides,
    Replications,
    Seed,
    Source,
    TimeLimit,
)
from reports.commands.running import Output, load, run

if TYPE_CHECKING:
    from capacity import Timetable


def timetable(
    source: Source,
    write_model: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the first stage's MILP as MPS.")
    ] = None,
    time_limit: TimeLimit = TIME_LIMIT_S,
    seed: Seed = 0,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Schedule the requests around any fixed trains. Exits with 3 if there is no timetable."""
    import capacity
    from networks.staging import staged_file

    study = load(source, overrides)
    if write_model and write_model.exists() and (write_model.is_dir() or write_model.suffix.lower() != ".mps"):
        raise BadParameter(
            f"{write_model} exists and is not an .mps file; choose another name", param_hint="--write-model"
        )

    def export(result: "Timetable") -> None:
        if write_model:
            with staged_file(write_model) as stage:
                stage.write_text(result.mps(), encoding="utf-8")

    run(
        Output("timetable", out, as_json, figures),
        [study],
        lambda: capacity.timetable(study, time_limit_s=time_limit, seed=seed),
        export,
    )


def insert(
    source: Source,
    sweep: Annotated[
        bool, Option("--sweep", help="Also vary overtaking stations, station tracks and skipped stops.")
    ] = False,
    time_limit: TimeLimit = TIME_LIMIT_S,
    seed: Seed = 0,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Fit as many requests as possible around trains that cannot move."""
    import capacity

    study = load(source, overrides)
    run(
        Output("insert", out, as_json, figures),
        [study],
        lambda: capacity.insert(study, sweep=sweep, time_limit_s=time_limit, seed=seed),
    )


def reschedule(
    source: Source,
    late: Late = None,
    time_limit: TimeLimit = TIME_LIMIT_S,
    seed: Seed = 0,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Move crossings and overtakes for the least delay, given late trains, incidents, closures or conflicts."""
    import capacity

    late_s = lateness(late or [])
    study = load(source, overrides)
    run(
        Output("reschedule", out, as_json, figures),
        [study],
        lambda: capacity.reschedule(study, late_s, time_limit_s=time_limit, seed=seed),
    )


def invest(
    source: Source,
    max_relative_time: Annotated[
        float | None, Option(metavar="X", help="The cheapest layout that keeps every train within this.")
    ] = None,
    budget: Annotated[float | None, Option(metavar="X", help="The best layout that costs at most this.")] = None,
    time_limit: TimeLimit = 120.0,
    replications: Replications = 40,
    seed: Seed = 0,
    jobs: Jobs = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Choose the sections to double and the loops to open. With no target, trace the whole front."""
    import capacity

    study = load(source, overrides)
    run(
        Output("invest", out, as_json, figures),
        [study],
        lambda: capacity.invest(
            study,
            max_relative_time=max_relative_time,
            budget=budget,
            time_limit_s=time_limit,
            replications=replications,
            seed=seed,
            jobs=jobs,
        ),
    )
