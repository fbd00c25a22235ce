"""The report of `railsim runtime`."""

from typing import Any

import pandas as pd

from capacity.journeys.timing import Runtime
from networks.clock import HOUR_S
from networks.errors import some
from networks.model.network import span
from reports.charts.speeds import speed_distance
from reports.document import Figure, Grid, Item, Part, Report
from reports.words import counted, duration

_MOST_DIAGRAMS = 12
_MOST_TYPES_IN_WORDS = 4
_MOST_ROWS = 200
_RUN_COLUMNS: dict[str, str | tuple[str, str]] = {
    "type": "Type",
    "from": "From",
    "to": "To",
    "length_km": ("km", ".1f"),
    "stops": "Stops",
    "run_s": ("Running time", "clock"),
    "dwell_s": ("Dwell (s)", ",.0f"),
    "mean_kmh": ("Mean (km/h)", ".1f"),
    "mass_t": ("Mass (t)", ",.0f"),
    "energy_kwh": ("Energy (kWh)", ",.0f"),
}
_GRADIENT_COLUMNS: dict[str, str | tuple[str, str]] = {
    "type": "Type",
    "towards": "Towards",
    "gradient_permille": ("Gradient (‰)", ".1f"),
    "section": "Section",
    "km": ("From km", ".1f"),
    "length_km": ("Length (km)", ".2f"),
    "limit_kmh": ("Limit (km/h)", ".0f"),
    "balancing_kmh": ("Balancing speed (km/h)", ".0f"),
    "heaviest_start_t": ("Heaviest start (t)", ",.0f"),
}


def report(result: Runtime) -> Report:
    tables = {
        "runs": result.runs,
        "sections": result.sections,
        "stops": result.stops,
        "gradients": result.gradients,
        "trace": result.trace,
    }
    note = "Running times have no supplement and no dwell. Energy is the work of traction at the wheel."
    return Report(
        command="runtime",
        title="Running times",
        study=result.study,
        verdict=[*_times_in_words(result), *_gradient_in_words(result), *_stops_in_words(result)],
        summary=result.summary(),
        tables=tables,
        parts=[
            _diagrams(result),
            Part("The runs", [Grid(result.runs, _RUN_COLUMNS, note)]),
            *_gradients(result),
            _sections(result),
            *_stops(result),
        ],
        headline=_headline(result),
        settings=(),
        is_about_running=True,
        assumed=_assumed(result),
    )


def _time(seconds: float) -> str:
    if seconds < HOUR_S:
        return duration(seconds)
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min"


def _of_run(table: pd.DataFrame, run: Any) -> pd.DataFrame:
    own: pd.DataFrame = table[(table["type"] == run["type"]) & (table["towards"] == run["to"])]
    return own


def _headline(result: Runtime) -> list[tuple[str, str]]:
    slowest = result.runs.sort_values("run_s").iloc[-1]
    label = "slowest run" if len(result.runs) > 1 else "running time"
    headline = [(_time(slowest["run_s"]), f"{label}: {slowest['type']} to {slowest['to']}")]
    if pd.notna(slowest["energy_kwh"]):
        headline.append((f"{slowest['energy_kwh']:,.0f} kWh", "its energy at the wheel"))
    if (steepest := result.gradients["gradient_permille"].max()) > 0:
        headline.append((f"{steepest:.1f} ‰", "ruling gradient"))
    return headline


def _times_in_words(result: Runtime) -> list[str]:
    first = result.runs.iloc[0]
    how = f"with {counted(first['stops'], 'stop')}" if first["stops"] else "without a stop"
    clauses = []
    for name, runs in result.runs.groupby("type", sort=False):
        out, *back = map(_time, runs["run_s"])
        if not back:
            clauses.append(f'"{name}" takes {out}')
        elif back == [out]:
            clauses.append(f'"{name}" takes {out} each way')
        else:
            clauses.append(f'"{name}" takes {out} out and {back[0]} back')
    if len(clauses) > _MOST_TYPES_IN_WORDS:
        times_s = result.runs["run_s"]
        clauses = [f"the {len(clauses)} types take from {_time(times_s.min())} to {_time(times_s.max())}"]
    route = f"the {first['length_km']:.1f} km from {first['from']} to {first['to']}"
    dwell = f" Dwell adds {duration(dwell_s)}." if (dwell_s := result.runs["dwell_s"].max()) > first["stops"] else ""
    return [f"Over {route}, {how}, {'; '.join(clauses)}.{dwell}"]


def _gradient_in_words(result: Runtime) -> list[str]:
    """The steepest climb, and the train that it slows the most."""
    worst = result.gradients.sort_values(["gradient_permille", "balancing_kmh"], ascending=[False, True]).iloc[0]
    if worst["gradient_permille"] <= 0:
        return []
    extent = f"for {worst['length_km']:.3g} km on {worst['section']}"
    has_length = any(kind.length_m for kind in result.study.types if kind.name == worst["type"])
    under = " under the whole train" if has_length else ""
    place = f"The ruling gradient is {worst['gradient_permille']:.1f} ‰{under}, {extent}"
    if result.runs["mass_t"].isna().all():
        return [f"{place}. It slows no train here, because no type has a mass_t."]
    if worst["balancing_kmh"] == 0:
        effect = f'"{worst["type"]}" gets over it only by its momentum'
    elif worst["balancing_kmh"] < worst["limit_kmh"]:
        effect = f'"{worst["type"]}" can hold {worst["balancing_kmh"]:.0f} km/h on it'
    elif pd.notna(worst["heaviest_start_t"]) and pd.notna(worst["limit_kmh"]):
        effect = f'"{worst["type"]}" can hold the limit on it'
    else:
        return [f"{place}."]
    if pd.notna(worst["heaviest_start_t"]):
        effect += f", and could start there with at most {worst['heaviest_start_t']:,.0f} t"
    return [f"{place}: {effect}."]


def _stops_in_words(result: Runtime) -> list[str]:
    sentences = []
    costs_s = result.stops["cost_s"].dropna()
    if len(costs_s) and costs_s.max() >= 1:
        extent = " to ".join(dict.fromkeys(map(duration, (costs_s.min(), costs_s.max()))))
        sentences.append(f"A stop costs {extent}, plus its dwell.")
    for name, stuck in result.stops[result.stops["note"] != ""].groupby("type", sort=False):
        sentences.append(f'"{name}" could not get away from a stop at {some(list(stuck["station"].unique()))}.')
    return sentences


def _diagrams(result: Runtime) -> Part:
    network = result.study.network
    items: list[Item] = []
    for number, path in enumerate(result.paths[:_MOST_DIAGRAMS]):
        run = result.runs.iloc[number]
        trace = _of_run(result.trace, run)
        stops = [True, *_of_run(result.stops, run)["stops"], True]
        stations = pd.DataFrame({"station": path, "km": network.distances_km(path), "stops": stops})
        height_title = None
        if any(network.stations[name].elevation_m is not None for name in path):
            height_title = "Height (m)"
        elif trace["height_m"].any():
            height_title = "Above start (m)"
        caption = f'"{run["type"]}" from {run["from"]} to {run["to"]}, in {_time(run["run_s"])}.'
        items.append(Figure(f"speed-{number + 1}", speed_distance(trace, stations, height_title), caption))
    if len(result.paths) > _MOST_DIAGRAMS:
        items.append(f"Only the first {_MOST_DIAGRAMS} runs are drawn. Choose another with --type.")
    text = "The limit is the one at the head, so it rises only once the tail is clear. Scroll over the speeds to zoom."
    return Part("Speed along the line", [text, *items])


def _gradients(result: Runtime) -> list[Part]:
    climbs = result.gradients[result.gradients["gradient_permille"] > 0]
    if climbs.empty:
        return []
    text = (
        "The steepest climb of each run, as the mean under the whole train, with the resistance of curves. At the "
        "balancing speed, full effort just meets resistance and gradient. The heaviest start is the mass of the whole "
        "train, with nothing in reserve."
    )
    return [Part("The ruling gradient", [text, Grid(climbs, _GRADIENT_COLUMNS)])]


def _runs_by_path(result: Runtime) -> dict[tuple[str, ...], list[Any]]:
    runs: dict[tuple[str, ...], list[Any]] = {}
    for path, run in zip(result.paths, result.runs.to_dict("records"), strict=True):
        runs.setdefault(path, []).append(run)
    return runs


def _side_by_side(table: pd.DataFrame, runs: list[Any], shown: pd.DataFrame, units: dict[str, str]) -> dict[str, Any]:
    """Adds to `shown` a column for each run and unit that has any figure, and gives their headings."""
    headings = {}
    for number, run in enumerate(runs):
        for column, unit in units.items():
            values = _of_run(table, run)[column]
            if values.notna().any():
                shown[f"{column} {number}"] = values.round(1).to_numpy() + 0.0  # which turns -0 into 0
                headings[f"{column} {number}"] = (f"{run['type']} ({unit})", ",.0f" if unit == "s" else ",.1f")
    return headings


def _sections(result: Runtime) -> Part:
    grids = []
    for path, runs in _runs_by_path(result).items():
        own = _of_run(result.sections, runs[0])
        shown = pd.DataFrame({"section": list(map(span, own["from"], own["to"])), "km": own["length_km"].to_numpy()})
        columns: dict[str, Any] = {"section": f"Towards {path[-1]}", "km": ("km", ".1f")}
        columns |= _side_by_side(result.sections, runs, shown, {"run_s": "s", "energy_kwh": "kWh"})
        grids.append(Grid(shown, columns, most_rows=_MOST_ROWS))
    return Part("Times by section", ["A timetable rounds each section up to a whole second.", *grids])


def _stops(result: Runtime) -> list[Part]:
    if result.stops.empty:
        return []
    title = "The cost of each stop"
    if not (result.stops["cost_s"].abs().round(1) != 0).any():
        return [Part(title, ["A stop costs only its dwell: starting and stopping add no time to these runs."])]
    items: list[Item] = [
        "What stopping adds to the whole run, in braking and regaining speed, without the dwell. At a shaded station "
        "the train does stop, and the figures are what passing it would save."
    ]
    for path, runs in _runs_by_path(result).items():
        own = _of_run(result.stops, runs[0])
        if own.empty:
            continue
        shown = own[["station", "km"]].reset_index(drop=True)
        columns: dict[str, Any] = {"station": f"Towards {path[-1]}", "km": ("km", ".1f")}
        columns |= _side_by_side(result.stops, runs, shown, {"cost_s": "s", "cost_kwh": "kWh"})
        notes = zip(*(_of_run(result.stops, run)["note"] for run in runs), strict=True)
        shown["note"] = [" ".join(filter(None, at_station)) for at_station in notes]
        if (shown["note"] != "").any():
            columns["note"] = "Note"
        marked = [row for row, stops in enumerate(own["stops"]) if stops]
        items.append(Grid(shown, columns, marked=marked, most_rows=_MOST_ROWS))
    return [Part(title, items)]


def _assumed(result: Runtime) -> list[str]:
    assumed = ["Each train has the line to itself, runs at full effort and never coasts. Braking gives no energy back."]
    kinds = [kind for kind in result.study.types if kind.name in set(result.runs["type"])]
    if massless := list(result.runs[result.runs["mass_t"].isna()]["type"].unique()):
        assumed.append(f"Trains of type {some(massless)} have no mass_t, so they feel no gradient and have no energy.")
    if sudden := [kind.name for kind in kinds if kind.accel_ms2 is None and kind.mass_t is None]:
        assumed.append(f"Trains of type {some(sudden)} have no acceleration, so starting costs no time.")
    if unbraked := [kind.name for kind in kinds if kind.brake_ms2 is None]:
        assumed.append(f"Trains of type {some(unbraked)} have no braking, so stopping costs no time or distance.")
    if result.sections["known"].any():
        assumed.append("A section with a known running time is run at a steady speed, and its energy is unknown.")
    return assumed
