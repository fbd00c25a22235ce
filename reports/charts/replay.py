"""A day's trains as data for `templates/replay.js`, which moves them along the line above each diagram."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd

from networks.clock import clock
from networks.model.network import Network, span
from networks.model.trains import Train, blockages
from networks.study import Study
from reports.charts.diagram import Path
from reports.document import Figure, Replay

# Beyond so many calls at stations the replay stops, to keep the page light.
_MOST_CALLS = 60_000
_LONGEST_NAME = 10


class Waiting(NamedTuple):
    """A train is held up somewhere, such as "at B", for an `other` train, for a `reason`, or for both."""

    train: str
    start_s: int
    end_s: int
    where: str
    other: str
    reason: str = ""


def replay(
    study: Study,
    planned: Sequence[Train],
    actual: Sequence[Train],
    *,
    diagrams: Iterable[tuple[Path, Figure]],
    waits: Iterable[Waiting],
    passings: pd.DataFrame | None = None,
) -> Replay:
    """`diagrams` has each route with its time–distance diagram. `passings` are times between stations, if known."""
    network = study.network
    shown, end_s = _earliest(actual)
    plans = {train.name: train for train in planned}
    numbers = {train.name: number for number, train in enumerate(shown)}
    paths = {path: number for number, path in enumerate(dict.fromkeys(train.stations for train in shown))}
    signals = _signals(passings)
    data = {
        "start_s": shown[0].arrivals_s[0],
        "end_s": end_s,
        "punctual_s": study.settings.quality.punctual_s,
        "routes": [_route(network, path, figure) for path, figure in diagrams],
        "paths": list(paths),
        "trains": [
            _train(network, plans[train.name], train, signals[train.name]) | {"path": paths[train.stations]}
            for train in shown
        ],
        "waits": [
            [numbers[wait.train], wait.start_s, wait.end_s, wait.where, numbers.get(wait.other), _whom(wait, plans)]
            for wait in waits
            if wait.train in numbers
        ],
        "closures": _closures(study),
    }
    caption = (
        "Press Play, drag the slider, or click a time in a diagram. A train points the way it runs, and is ringed "
        "while it is held up. The line is a schematic: where a station's tracks have no names, a train is drawn on one "
        "that is free. A diagram joins stations by straight lines, so it does not show a stop at a signal."
    )
    if len(shown) < len(actual):
        caption += f" The replay ends at {clock(end_s)}."
    return Replay(data, caption)


def short_name(planned: Train) -> str:
    """A name too long to read at a glance gives way to the train's time and destination."""
    if len(planned.name) <= _LONGEST_NAME:
        return planned.name
    return f"the {_leaves(planned)} to {planned.stations[-1]}"


def _leaves(planned: Train) -> str:
    return clock(planned.departures_s[0])[:-3]


def _whom(wait: Waiting, plans: Mapping[str, Train]) -> str:
    other = short_name(plans[wait.other]) if wait.other in plans else ""
    return ", ".join(filter(None, (wait.reason, other)))


def _earliest(trains: Sequence[Train]) -> tuple[list[Train], int]:
    """The trains to show, in order of starting, and until when they are all that run."""
    ordered = sorted(trains, key=lambda train: train.arrivals_s[0])
    calls = 0
    for count, train in enumerate(ordered):
        if calls > _MOST_CALLS:
            return ordered[:count], train.arrivals_s[0]
        calls += len(train.stations)
    return ordered, max(train.departures_s[-1] for train in ordered)


def _signals(passings: pd.DataFrame | None) -> dict[str, list[list[float]]]:
    signals: dict[str, list[list[float]]] = defaultdict(list)
    for row in [] if passings is None else passings.to_dict("records"):
        signals[row["train"]].append([round(row["visit"] + row["share"], 3), row["time_s"], row["delay_s"]])
    return signals


def _route(network: Network, path: Path, figure: Figure) -> dict[str, Any]:
    return {
        "chart": figure.name,
        "name": span(path[0], path[-1]),
        "stations": [
            {"name": name, "km": round(km, 3), "tracks": network.tracks(name)}
            for name, km in zip(path, network.distances_km(path), strict=True)
        ],
        "tracks": [network.section(*step).tracks for step in pairwise(path)],
    }


def _train(network: Network, planned: Train, train: Train, signals: list[list[float]]) -> dict[str, Any]:
    """Each of `steps_s` counts from the time before, which keeps the numbers short."""
    times_s = train.times_s
    data = {
        "name": train.name,
        "called": short_name(planned),
        "label": train.name if len(train.name) <= _LONGEST_NAME else _leaves(planned),
        "leaves": _leaves(planned),
        "steps_s": [after - before for before, after in pairwise((0, *times_s))],
        "late_s": [max(time_s - plan_s, 0) for time_s, plan_s in zip(times_s, planned.times_s, strict=True)],
    }
    optional = {
        "signals": signals,
        "vehicle": train.vehicle,
        "tracks": train.tracks,
        "platforms": [_platform_number(network, *call) for call in zip(train.stations, train.platforms, strict=False)],
    }
    return data | {key: value for key, value in optional.items() if value}


def _platform_number(network: Network, station: str, platform: str | None) -> int | None:
    names = [own.name for own in network.stations[station].platforms]
    return names.index(platform) if platform in names else None


def _closures(study: Study) -> list[dict[str, Any]]:
    return [
        {
            "stretch": closure.stretch,
            "start_s": closure.start_s,
            "end_s": closure.end_s,
            "effect": closure.effect.capitalize(),
            "is_total": closure.is_total,
        }
        for closure in (*study.closures, *blockages(study.incidents))
    ]
