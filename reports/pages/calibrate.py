"""The report of `railsim calibrate`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from capacity.delays.calibration import Calibration
from capacity.delays.validation import Validation
from networks import Network, Study, write_study
from reports.charts import delays as charts
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import validation as validation_parts
from reports.parts.doubts import with_doubts
from reports.words import counted, duration

_EVERYWHERE = "everywhere else"
_WHERE = {"entry": "starts", "dwell": "stops", "run": "runs between stations"}


def report(result: Calibration) -> Report:
    page = _of_records(result) if result.validation is None else _of_study(result, result.validation)
    return with_doubts(page, result.doubtful)


def _attachments(result: Calibration) -> dict[str, Callable[[Path], object]]:
    return {"delays.toml": lambda path: path.write_text(result.toml(), encoding="utf-8")}


def _of_study(result: Calibration, validation: Validation) -> Report:
    study = validation.study
    delays = study.settings.delays
    laws = _laws(result)
    everywhere = [
        f"{row['probability']:.0%} of {row['delay']}, by {duration(row['mean_s'])}"
        for row in laws[laws["place"] == _EVERYWHERE].to_dict("records")
    ]
    causes = f"Primary delay arises at {'; '.join(everywhere) or 'no point'}."
    if result.knock_on_share:
        causes += f" Knock-on from other trains makes up {result.knock_on_share.mean:.0%} of all that trains lose."
    won = [
        f"{getattr(delays, key):.0%} of the spare time in its {where}"
        for key, where in (("run_recovery", "runs"), ("dwell_recovery", "stops"))
        if key in result.settings
    ]
    behaviour = [f"A late train wins back {', and '.join(won)}."] if won else []
    if delays.bad_day_probability:
        behaviour.append(
            f"On {delays.bad_day_probability:.0%} of days, delays are {delays.bad_day_factor:.1f} times as long."
        )
    columns: Columns = {
        "delay": "Delay at",
        "place": "Where",
        "probability": ("Probability", ".0%"),
        "mean_s": ("Mean, if there is one (s)", ".0f"),
        "distribution": "Distribution",
    }
    return Report(
        command="calibrate",
        title="Delays fitted to observations",
        study=study,
        verdict=[
            validation_parts.comparison(validation),
            causes,
            *filter(None, [" ".join(behaviour)]),
            "These are the days that it was fitted to. Test study/ on others, with `railsim validate`.",
        ],
        summary=result.summary(),
        tables={"fits": result.fits, "primary": laws} | validation_parts.tables(validation),
        parts=[*validation_parts.parts(validation), Part("The primary delays", [Grid(laws, columns), *behaviour])],
        settings=("operation", "delays"),
        assumed=validation_parts.ASSUMED,
        seed=validation.seed - 1,
        warnings=list(map(str, result.warnings)),
        attachments=_attachments(result) | {"study": partial(write_study, study)},
    )


def _laws(result: Calibration) -> pd.DataFrame:
    details = ["probability", "mean_s", "distribution"]
    rows = [
        [_WHERE[kind], place, *(own[f"{kind}_{detail}"] for detail in details)]
        for place, own in ({_EVERYWHERE: result.settings} | result.settings.get("sections", {})).items()
        for kind in _WHERE
        if own.get(f"{kind}_probability")
    ]
    return pd.DataFrame(rows, columns=["delay", "place", *details])


def _of_records(result: Calibration) -> Report:
    fits = [
        f"{row['probability']:.0%} of {_WHERE[row['kind']]}, by {row['mean_s']:.0f} s on average"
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
        warnings=list(map(str, result.warnings)),
        attachments=_attachments(result),
    )
