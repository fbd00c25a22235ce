"""Delay forecasts on Britain's Darwin records, beside the rival that simply quotes the days that were fitted.

    python benchmarks/forecasts.py FOLDER 2018

The folder holds a file for each month and direction, named as published: NRCH_LIVST_OD_a51_2018_3_3.csv.
Each month of the year is forecast from the month before. The timetable changes in May and December, so June and
January are also forecast from April and November, with their own timetables. docs/validation.md names the source.
"""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

from measure import row

from capacity import Calibration, Validation, calibrate, validate
from networks import import_observed
from railsim import Simulation, replay

_NAME = re.compile(r"(\w+?)_(\w+?)_OD_a51_(\d{4})_(\d+)_\d+\.csv")
_AFTER_A_CHANGE = (1, 6)
_TAIL_MINUTES = (1, 3, 5, 10, 15, 30, 60)


class Month(NamedTuple):
    way: str
    year: int
    month: int

    def earlier(self, months: int) -> "Month":
        year, month = divmod(12 * self.year + self.month - 1 - months, 12)
        return Month(self.way, year, month + 1)

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02d}"


class Result(NamedTuple):
    """Errors are in seconds, and punctuality is in per cent at five minutes."""

    fitted_error_s: float
    error_s: float
    baseline_error_s: float
    observed: float
    simulated: float
    baseline: float

    @classmethod
    def of(cls, fit: Calibration, later: Validation) -> "Result":
        punctual = 100 * later.measures.set_index("measure").loc["within_300_s", ["observed", "simulated", "baseline"]]
        return cls(fit.validation.station_error_s, later.station_error_s, later.baseline_station_error_s, *punctual)


def files_in(folder: Path) -> dict[Month, Path]:
    found = {path: _NAME.fullmatch(path.name) for path in folder.rglob("*.csv")}
    return {Month(f"{name[1]} – {name[2]}", int(name[3]), int(name[4])): path for path, name in found.items() if name}


def table(title: str, results: dict[tuple[Month, Month], Result]) -> None:
    if not results:
        return
    print(f"\n{title}\n")
    row("Way", "Fitted", "Forecast", "Fitted days, s", "Error, s", "Baseline's", "Punctual", "Simulated", "Baseline")
    for (fitted, later), result in results.items():
        row(later.way, fitted, later, *(f"{s:.0f}" for s in result[:3]), *(f"{share:.1f}" for share in result[3:]))
    summarise(list(results.values()))


def summarise(results: Sequence[Result]) -> None:
    fitted_s = [result.fitted_error_s for result in results]
    gaps_s = [result.error_s - result.baseline_error_s for result in results]
    missed = [abs(result.simulated - result.observed) for result in results]
    rival_missed = [abs(result.baseline - result.observed) for result in results]
    print(
        f"\n{len(results)} periods. Fitted days: median {median(fitted_s):.1f} s, worst {max(fitted_s):.1f} s. "
        f"Later days: {fmean(result.error_s for result in results):.1f} s against the baseline's "
        f"{fmean(result.baseline_error_s for result in results):.1f} s, at worst {max(gaps_s):+.1f} s. "
        f"Punctuality is missed by {fmean(missed):.2f} points against {fmean(rival_missed):.2f}, and by no more in "
        f"{sum(own <= rival for own, rival in zip(missed, rival_missed, strict=True))}."
    )


def tails(fits: Sequence[Calibration]) -> None:
    print("\nTrains later than so many minutes, in per cent, on the days fitted\n")
    shares = 100 * sum(fit.validation.distribution.set_index("later_than_s")[["observed", "simulated"]] for fit in fits)
    row("", *_TAIL_MINUTES)
    for name, own in (shares / len(fits)).items():
        row(name, *(f"{own[60 * minutes]:.1f}" for minutes in _TAIL_MINUTES))


def guesses(uncalibrated: Sequence[Simulation], fits: Sequence[Calibration]) -> None:
    observed = [fit.validation.measures.set_index("measure").loc["within_300_s", "observed"] for fit in fits]
    guessed = [run.punctuality.mean for run in uncalibrated]
    ranges = [run.punctuality_range for run in uncalibrated]
    inside = sum(low <= share <= high for share, (low, high) in zip(observed, ranges, strict=True))
    print(
        f"\nUncalibrated, {min(guessed):.0%} to {max(guessed):.0%} are punctual, and {min(observed):.0%} to "
        f"{max(observed):.0%} were. The range holds in {inside} of {len(fits)} months."
    )


def main(folder: Path, year: int) -> None:
    files = files_in(folder)
    if not any(month.year == year and month.earlier(1) in files for month in files):
        raise SystemExit(f"{folder} has no month of {year} with the one before it. Name files as they are published.")
    fits: dict[Month, Calibration] = {}
    uncalibrated: list[Simulation] = []

    def fit_of(month: Month) -> Calibration:
        if month not in fits:
            study = import_observed(files[month]).study
            uncalibrated.append(replay(study, jobs=1))
            fits[month] = calibrate(files[month], study=study)
        return fits[month]

    next_months, changes = {}, {}
    for later in sorted(month for month in files if month.year == year):
        if (fitted := later.earlier(1)) in files:
            forecast = validate(fit_of(fitted).study, files[later], baseline=files[fitted])
            next_months[fitted, later] = Result.of(fit_of(fitted), forecast)
        if later.month in _AFTER_A_CHANGE and (fitted := later.earlier(2)) in files:
            changed = import_observed(files[later], infrastructure=fit_of(fitted).study).study
            forecast = validate(changed, files[later], baseline=files[fitted])
            changes[fitted, later] = Result.of(fit_of(fitted), forecast)
    table("Each month from the one before", next_months)
    table("Across a change of timetable", changes)
    tails(list(fits.values()))
    guesses(uncalibrated, list(fits.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("year", type=int)
    main(**vars(parser.parse_args()))
