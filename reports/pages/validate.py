"""The report of `railsim validate`, whose parts `calibrate` shows too."""

from typing import Any

from capacity.delays.validation import Validation
from reports.charts import forecasts
from reports.document import Figure, Part, Report
from reports.parts.delays import as_range
from reports.parts.doubts import with_doubts
from reports.parts.validation import (
    ASSUMED,
    by_station,
    comparison,
    has_arrivals,
    measure_name,
    measure_row,
    parts,
    tables,
)
from reports.words import counted, duration

_MOST_POINTS = 1500


def report(result: Validation) -> Report:
    page = Report(
        command="validate",
        title="Forecast against observation",
        study=result.study,
        verdict=_verdict(result),
        summary=result.summary(),
        tables=tables(result),
        parts=[*parts(result), *_replay_part(result)],
        headline=_headline(result) if has_arrivals(result) else [],
        settings=("operation", "delays"),
        assumed=ASSUMED,
        seed=result.seed,
    )
    return with_doubts(page, result.warnings, result.doubtful)


def _punctual(result: Validation) -> Any:
    return measure_row(result, f"within_{round(result.study.settings.quality.punctual_s)}_s")


def _headline(result: Validation) -> list[tuple[str, str]]:
    punctual, mean = _punctual(result), measure_row(result)
    is_guessed = result.study.settings.has_typical_delays
    return [
        (f"{punctual['observed']:.0%}", "punctual, observed"),
        (as_range(punctual["simulated"]) if is_guessed else f"{punctual['simulated']:.0%}", "punctual, simulated"),
        (duration(mean["observed"]), "mean delay, observed"),
        (duration(mean["simulated"]), "mean delay, simulated"),
    ]


def _verdict(result: Validation) -> list[str]:
    if not has_arrivals(result):
        return [comparison(result), *by_station(result)]
    return [f"{comparison(result)} {_agreement(result)}", *_contest(result), *_replay(result)]


def _agreement(result: Validation) -> str:
    if result.days < 2:
        return "One day cannot say whether that is chance."
    off = result.measures[~result.measures["agrees"].astype(bool)]
    if off.empty:
        return "That is within the sampling error of these days."
    first = off.iloc[0]
    is_rosy = (first["simulated"] < first["observed"]) == (first["measure"] == "mean_delay_s")
    return (
        f"The forecast is too {'rosy' if is_rosy else 'gloomy'}: these days' sampling error does not explain the gap "
        f"in {' and '.join(map(measure_name, off['measure']))}. "
        "`railsim calibrate --study` can fit the delays to these days."
    )


def _contest(result: Validation) -> list[str]:
    """Which did better, the simulation or the baseline: first in a word, and then in figures."""
    rival_s = result.baseline_station_error_s
    if result.baseline_days is None or rival_s is None:
        hint = "Give the records that were fitted as --baseline, to see whether it beats simply quoting them."
        return [" ".join([*by_station(result), hint])]
    punctual = _punctual(result)
    own, rival = (round(100 * abs(punctual[name] - punctual["observed"]), 1) for name in ("simulated", "baseline"))
    figures = (
        f"The baseline simply quotes the {counted(result.baseline_days, 'day')} in its own records. The simulation "
        f"misses punctuality by {own:.1f} points, and the baseline by {rival:.1f}."
    )
    if result.along.empty:
        return [f"{_better(own, rival).capitalize()} did better. {figures}"]
    own_s, rival_s = round(result.station_error_s), round(rival_s)
    return [
        f"{_winners(_better(own_s, rival_s), _better(own, rival))} {figures} They miss a station's mean delay by "
        f"{own_s} and {rival_s} s on average."
    ]


def _better(simulation_error: float, baseline_error: float) -> str:
    if simulation_error == baseline_error:
        return "neither"
    return "the simulation" if simulation_error < baseline_error else "the baseline"


def _winners(along: str, on_punctuality: str) -> str:
    if along != on_punctuality:
        return f"{along.capitalize()} did better by station, and {on_punctuality} on punctuality."
    return (
        "The simulation and the baseline did equally well."
        if along == "neither"
        else f"{along.capitalize()} did better, by station and on punctuality."
    )


def _replay(result: Validation) -> list[str]:
    if result.journeys.empty:
        return []
    gain = result.replay_gain_s
    finding = "The replay is better" if gain.mean > 0 else "The replay is no better"
    if gain.mean > 0 and not gain.low > 0:
        finding += ", but not beyond chance"
    return [
        f"Replayed from each day's entry delays, a train's arrival is missed by {result.replay_error_s.mean:.0f} s on "
        f"average. The plain forecast, that it leaves as late as it came, misses by {result.plain_error_s.mean:.0f} s. "
        f"{finding}."
    ]


def _replay_part(result: Validation) -> list[Part]:
    if result.journeys.empty:
        return []
    gain = result.replay_gain_s
    interval = f" (95% interval {gain.low:.0f} to {gain.high:.0f} s)" if result.days > 1 else ""
    text = (
        "Each day is simulated again with the delays that its trains really had on entering the line, and random "
        f"ones after that. A train's forecast is the median. It cuts the mean error by {gain.mean:.0f} s{interval}."
    )
    shown = result.journeys.iloc[:: len(result.journeys) // _MOST_POINTS + 1]
    figure = Figure("replays", forecasts.replays(shown), "A forecast on the grey line is exact.")
    return [Part("Each day replayed", [text, figure])]
