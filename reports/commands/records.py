"""Commands that read running records: planned and actual times."""

from typing import Annotated

from typer import Option

from reports.commands.exchange import Infrastructure, NewStudy, Tracks, importers, known_line
from reports.commands.options import Figures, Json, Out, Overrides, PolicyName, Seed, Source
from reports.commands.reading import Reading, Records, reads_records
from reports.commands.running import Output, load, run
from reports.commands.saving import save

Policy = Annotated[PolicyName, Option(help="Who goes first in the simulation.")]


@reads_records
def calibrate(
    files: Records,
    reading: Reading,
    study: Annotated[
        str | None,
        Option("--study", metavar="STUDY", help="Fit its simulation to the records, as study/."),
    ] = None,
    distribution: Annotated[
        str | None, Option(metavar="exponential|lognormal|empirical", help="Default: the better of the first two.")
    ] = None,
    policy: Policy = PolicyName.first_come,
    seed: Seed = 0,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Fit the delay settings to observed times."""
    import capacity
    from networks import RailsimError

    if overrides and not study:
        raise RailsimError("--set changes a study's settings. Name the study with --study.")
    line = load(study, overrides) if study else None
    run(
        Output("calibrate", out, as_json, figures),
        [*(file.resolve() for file in files), *([line] if line else [])],
        lambda: capacity.calibrate(
            files, distribution=distribution, study=line, policy=policy.value, seed=seed, **reading
        ),
    )


@reads_records
def validate(
    source: Source,
    files: Records,
    reading: Reading,
    policy: Policy = PolicyName.first_come,
    replications: Annotated[int, Option(metavar="N", help="How many days to simulate.")] = 1000,
    seed: Seed = 0,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Compare a study's simulated delays with observed ones."""
    import capacity

    study = load(source, overrides)
    run(
        Output("validate", out, as_json, figures),
        [study, *(file.resolve() for file in files)],
        lambda: capacity.validate(study, files, policy=policy.value, replications=replications, seed=seed, **reading),
    )


@importers.command()
@reads_records
def observed(
    files: Records,
    reading: Reading,
    out: NewStudy,
    tracks: Tracks = None,
    infrastructure: Infrastructure = None,
    as_json: Json = False,
) -> None:
    """Running records: planned and actual times."""
    import networks

    line = known_line(infrastructure, out)
    save(lambda: networks.import_observed(files, tracks=tracks, infrastructure=line, **reading), out, as_json)
