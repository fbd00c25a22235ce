"""The report of `railsim validate`, whose parts `calibrate` shows too."""

from capacity.delays.validation import Validation
from reports.charts import forecasts
from reports.document import Figure, Part, Report
from reports.parts.doubts import with_doubts
from reports.parts.validation import ASSUMED, comparison, measure_name, measure_row, parts, tables
from reports.words import duration

_MOST_POINTS = 1500


def report(result: Validation) -> Report:
    punctual = measure_row(result, f"within_{round(result.study.settings.quality.punctual_s)}_s")
    mean = measure_row(result)
    page = Report(
        command="validate",
        title="Forecast against observation",
        study=result.study,
        verdict=[comparison(result), _agreement(result), *_replay(result)],
        summary=result.summary(),
        tables=tables(result),
        parts=[*parts(result), *_replay_part(result)],
        headline=[
            (f"{punctual['observed']:.0%}", "punctual, observed"),
            (f"{punctual['simulated']:.0%}", "punctual, simulated"),
            (duration(mean["observed"]), "mean delay, observed"),
            (duration(mean["simulated"]), "mean delay, simulated"),
        ],
        settings=("operation", "delays"),
        assumed=ASSUMED,
        seed=result.seed,
        warnings=list(map(str, result.warnings)),
    )
    return with_doubts(page, result.doubtful)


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
        f"in {' and '.join(map(measure_name, off['measure']))}. `railsim calibrate --study` fits the delays."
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
