"""The report of `railsim calibrate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from capacity.delays.calibration import Calibration
from capacity.delays.validation import Validation
from networks import Network, Study, write_study
from reports.charts import delays as charts
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import fitted_delays
from reports.parts import validation as validation_parts
from reports.parts.doubts import with_doubts
from reports.words import counted


def report(result: Calibration) -> Report:
    page = _of_records(result) if result.validation is None else _of_study(result, result.validation)
    return with_doubts(page, result.warnings, result.doubtful)


def _attachments(result: Calibration) -> dict[str, Callable[[Path], object]]:
    return {"delays.toml": lambda path: path.write_text(result.toml(), encoding="utf-8")}


def _of_study(result: Calibration, validation: Validation) -> Report:
    study = validation.study
    laws = fitted_delays.laws(study)
    knock_on = []
    if result.knock_on_share:
        knock_on.append(
            f"Knock-on from other trains makes up {result.knock_on_share.mean:.0%} of all that trains lose."
        )
    return Report(
        command="calibrate",
        title="Delays fitted to observations",
        study=study,
        verdict=[
            " ".join([validation_parts.comparison(validation), *validation_parts.by_station(validation)]),
            " ".join([fitted_delays.causes(laws), *validation_parts.growth(validation), *knock_on]),
            "These are the days that it was fitted to. Test study/ on others, with `railsim validate --baseline`.",
        ],
        summary=result.summary(),
        tables={"fits": result.fits, "primary": laws} | validation_parts.tables(validation),
        parts=[*validation_parts.parts(validation), fitted_delays.part(study, laws)],
        settings=("operation", "delays"),
        assumed=validation_parts.ASSUMED,
        seed=validation.seed - 1,
        attachments=_attachments(result) | {"study": partial(write_study, study)},
    )


def _of_records(result: Calibration) -> Report:
    fits = [
        f"{row['probability']:.0%} of {fitted_delays.WHERE[row['kind']]}, by {row['mean_s']:.0f} s on average"
        for row in result.fits.query("probability > 0").to_dict("records")
    ]
    verdict = [
        f"In {counted(result.runs, 'observed journey')}, delay arises at {'; '.join(fits) or 'no point'}.",
        f"{result.missing} of the {counted(result.rows, 'row')} had a time missing; those times were not used.",
        "Observed delays include knock-on from other trains, so a simulation with these settings counts some "
        "delay twice. Give --study to separate the two.",
    ]
    columns: Columns = {
        "kind": "Delay",
        "observations": "Observed",
        "probability": ("Probability", ".3f"),
        "probability_low": ("95% from", ".3f"),
        "probability_high": ("to", ".3f"),
        "mean_s": ("Mean (s)", ".1f"),
        "mean_low_s": ("95% from", ".1f"),
        "mean_high_s": ("to", ".1f"),
        "distribution": "Distribution",
        "misfit": ("Misfit", ".1%"),
    }
    items: list[Item] = (
        [
            Figure(
                "fits",
                charts.fits(result.curves),
                "Among delays above zero. The scale is logarithmic, to show the tail.",
            )
        ]
        if len(result.curves)
        else []
    )
    items += [
        Grid(result.fits, columns, "Misfit is the largest gap between the fitted and the observed share."),
        "The settings are in delays.toml. Paste them into your study.toml.",
    ]
    assumed = [
        "A train's lateness at its first event is its entry delay, and what it then gains at a stop or on a "
        "section is a primary delay.",
        "Delay that a train made up in the same stop or section cannot be seen, which lowers the estimates. "
        "Timetables rounded to the minute raise them.",
    ]
    return Report(
        "calibrate",
        "Delays fitted to observations",
        Study(Network([], []), source=result.source),
        verdict,
        result.summary(),
        {"fits": result.fits},
        [Part("The fits against the data", items)],
        settings=(),
        assumed=assumed,
        attachments=_attachments(result),
    )
