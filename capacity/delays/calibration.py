"""The `[delays]` settings, fitted to observed times."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from capacity.delays.fitting import Fitter
from capacity.delays.misfit import FittingTrials
from capacity.delays.observed_laws import observed_laws
from capacity.delays.parameters import with_delays
from capacity.delays.records import for_comparing, records_of
from capacity.delays.validation import Validation, compared
from networks.errors import Problem, RailsimError
from networks.exchange.records.distrust import doubt_counts
from networks.exchange.records.observations import Files, read_observations
from networks.notebook import ShownInNotebook
from networks.study import Study
from railsim.delays.estimates import Estimate
from railsim.delays.replaying import replay

_SHAPES = ("exponential", "lognormal", "empirical")
_HASHED = ["run", "station", "departs", "planned_s", "delay_s"]
# The fitted study is checked on fresh days, of about so many timetable rows in all.
_CHECKED_ROWS, _LEAST_DAYS, _MOST_DAYS = 500_000, 100, 2000


@dataclass(frozen=True)
class Calibration(ShownInNotebook):
    """The result of `calibrate`. `settings` is a `[delays]` section.

    `fits` has laws for the delays as they were recorded, knock-on and all, and `curves` sets each beside the data.
    Without a study, those are the settings. With one, `study` is its copy with the fitted primary delays,
    `validation` compares that with the records, and `knock_on_share` is the part of its delay that is not primary.
    """

    source: Path
    input_hash: str
    settings: dict[str, Any]
    fits: pd.DataFrame
    curves: pd.DataFrame
    rows: int
    missing: int
    runs: int
    warnings: tuple[Problem, ...]
    study: Study | None = None
    validation: Validation | None = None
    knock_on_share: Estimate | None = None
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)  # each journey, row or day of the records in doubt

    def toml(self) -> str:
        return tomli_w.dumps({"delays": self.settings})

    def summary(self) -> dict[str, Any]:
        summary = {
            "input_hash": self.input_hash,
            "rows": self.rows,
            "missing": self.missing,
            "runs": self.runs,
            "delays": self.settings,
            "doubtful": doubt_counts(self.doubtful),
        }
        if self.validation and self.knock_on_share:
            summary |= {"knock_on_share": self.knock_on_share.as_dict(), "validation": self.validation.summary()}
        return summary


def calibrate(
    path: Files,
    columns: Mapping[str, str] | None = None,
    distribution: str | None = None,
    *,
    study: Study | None = None,
    policy: str = "first-come",
    seed: int = 0,
    encoding: str | None = None,
    timezone: str | None = None,
    delay_unit: str | None = None,
) -> Calibration:
    """Fit delays to running records. With a `study`, fit them so that its simulation reproduces the records."""
    if distribution not in (None, *_SHAPES):
        raise RailsimError(f'No distribution "{distribution}". Choose {", ".join(_SHAPES)}.')
    if study and distribution == "empirical":
        raise RailsimError("The records' own distribution holds knock-on. With a study, choose one of the other two.")
    observed = read_observations(path, columns or {}, encoding, timezone, delay_unit)
    source = observed.source
    laws = observed_laws(observed.events, distribution)
    result = Calibration(
        source=source,
        input_hash=hashlib.sha256(observed.events[_HASHED].to_csv().encode()).hexdigest(),
        settings=laws.settings,
        fits=laws.fits,
        curves=laws.curves,
        rows=observed.rows,
        missing=observed.missing,
        runs=observed.events["run"].nunique(),
        warnings=(*observed.warnings, *(Problem(observed.label, doubt) for doubt in laws.doubts)),
        doubtful=observed.doubtful,
    )
    if study is None:
        return result
    bare = with_delays(for_comparing(study), {})
    records = records_of(bare, observed.events, observed.label)
    settings = Fitter(FittingTrials(bare, records, policy, seed)).fitted(distribution)
    fitted = _noted(with_delays(study, settings), f"{records.days} days in {observed.label}")
    rows = sum(len(train.stations) for train in study.trains)
    days = min(max(_CHECKED_ROWS // rows, _LEAST_DAYS), _MOST_DAYS)
    validation = compared(fitted, records, source, observed.warnings, policy=policy, replications=days, seed=seed + 1)
    return replace(
        result,
        settings=settings,
        warnings=validation.warnings,
        study=fitted,
        validation=replace(validation, doubtful=observed.doubtful),
        knock_on_share=replay(for_comparing(fitted), policy, replications=days, seed=seed + 1, jobs=1).knock_on_share,
    )


def _noted(study: Study, basis: str) -> Study:
    """Its delays are no longer guesses, so they can set the reserve, unless the study states a limit of its own."""
    notes = f"The delays are fitted to {basis}."
    if study.settings.quality.max_occupancy is None:
        study = study.with_settings("quality", max_occupancy=1)
        notes += " quality.max_occupancy is 1, because measured delays replace UIC 406's rule of thumb."
    settings = study.settings
    changes = {
        "assumed": tuple(key for key in settings.assumed if not key.startswith("delays.")),
        "notes": f"{settings.notes} {notes}".strip(),
    }
    return replace(study, settings=settings.model_copy(update=changes))
