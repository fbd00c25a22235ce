"""Every train ten minutes late in turn: how far each delay spreads, and where a minute of buffer would hold it back.

What a delay passes on is the most that it makes each other train late, added up over those trains.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from networks.clock import clock
from networks.progress import tracked
from railsim.delays.event_graph import AT_DESTINATION, BEYOND_DESTINATION, Ints
from railsim.delays.late_starts import BUFFER_S, LateStarts, Wake

LATE_S = 600
_BUFFERS, _BUFFERS_TRIED = 3, 6
_BUFFER_COLUMNS = ["from", "station", "saved_s", "saved_share", "delays_helped"]


@dataclass(frozen=True)
class Fragility:
    """What comes of one train leaving its first station `late_s` late, on a day with no other delay.

    `trains` has a row for each of the timetable's `planned_trains` that was tried, the most fragile first. `hours` has
    their means by the hour of departure. `buffers` has the best places for a minute more to win back.
    """

    late_s: int
    planned_trains: int
    trains: pd.DataFrame
    hours: pd.DataFrame
    buffers: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        trains = self.trains
        return {
            "late_s": self.late_s,
            "trains_tried": len(trains),
            "trains_that_spread": int((trains["trains_reached"] > 0).sum()),
            "mean_trains_reached": round(float(trains["trains_reached"].mean()), 6),
            "most_trains_reached": int(trains["trains_reached"].max()),
            "passed_on_s": int(trains["passed_on_s"].sum()),
            "median_settles_s": float(trains["settles_s"].median()),
            "longest_settles_s": int(trains["settles_s"].max()),
            "buffers": self.buffers.round(6).to_dict("records"),
        }


class Victim(NamedTuple):
    """A `train` that another's late start makes up to `peak_s` late, which it first is at `peak_at_s`."""

    train: int
    peak_s: int
    peak_at_s: int


def fragility(starts: LateStarts, most_steps: int) -> Fragility:
    """Every train is tried or, if a run for each would exceed `most_steps`, an even sample through the day."""
    by_time: list[int] = np.argsort(starts.leaves_s, kind="stable").tolist()
    tried = by_time[:: math.ceil(len(by_time) * starts.graph.size / most_steps)]
    wakes = starts.wakes(tried)
    reached = {train: victims(starts, train, wake) for train, wake in wakes.items()}
    trains = pd.DataFrame([_row(starts, train, wakes[train], reached[train]) for train in tried])
    return Fragility(
        late_s=starts.late_s,
        planned_trains=len(by_time),
        trains=trains.sort_values(["trains_reached", "passed_on_s"], ascending=False, kind="stable", ignore_index=True),
        hours=_hours(trains),
        buffers=_buffers(starts, wakes, reached),
    )


def _late_part(starts: LateStarts, wake: Wake) -> Wake:
    is_late = (wake.later_s > 0) & (starts.graph.nodes.ends[wake.nodes] != BEYOND_DESTINATION)
    return Wake(wake.nodes[is_late], wake.later_s[is_late])


def victims(starts: LateStarts, train: int, wake: Wake) -> list[Victim]:
    nodes, later_s = _late_part(starts, wake)
    trains = starts.graph.nodes.train[nodes]
    latest_first = np.argsort(-later_s, kind="stable")
    peaks = latest_first[np.unique(trains[latest_first], return_index=True)[1]]
    rows = zip(trains[peaks].tolist(), later_s[peaks].tolist(), starts.calm_s[nodes[peaks]].tolist(), strict=True)
    return [Victim(other, peak_s, due_s + peak_s) for other, peak_s, due_s in rows if other != train]


def _passed_on_s(reached: list[Victim]) -> int:
    return sum(victim.peak_s for victim in reached)


def _row(starts: LateStarts, number: int, wake: Wake, reached: list[Victim]) -> dict[str, Any]:
    graph = starts.graph
    train = graph.traffic.trains[number]
    nodes, later_s = _late_part(starts, wake)
    is_own_arrival = (graph.nodes.train[nodes] == number) & (graph.nodes.ends[nodes] == AT_DESTINATION)
    leaves_s = int(starts.leaves_s[number])
    return {
        "train": train.name,
        "origin": train.stations[0],
        "destination": train.stations[-1],
        "departure": clock(train.departures_s[0]),
        "trains_reached": len(reached),
        "passed_on_s": _passed_on_s(reached),
        "arrival_delay_s": int(later_s[is_own_arrival].sum()),
        "settles_s": int((starts.calm_s[nodes] + later_s).max(initial=leaves_s)) - leaves_s,
        "departure_s": train.departures_s[0],
    }


def _hours(trains: pd.DataFrame) -> pd.DataFrame:
    hours = trains.assign(hour=trains["departure_s"] // 3600, spreads=trains["trains_reached"] > 0)
    return hours.groupby("hour", as_index=False).agg(
        trains=("train", "size"),
        trains_that_spread=("spreads", "sum"),
        trains_reached=("trains_reached", "mean"),
        passed_on_s=("passed_on_s", "mean"),
        settles_s=("settles_s", "mean"),
    )


def _buffers(starts: LateStarts, wakes: dict[int, Wake], reached: dict[int, list[Victim]]) -> pd.DataFrame:
    """Each likely place is given the minute, alone, and every late start whose delay comes by there is run again."""
    before_s = {train: _passed_on_s(own) for train, own in reached.items()}
    likely = _likely_headings(starts, wakes, reached)
    rows = []
    for heading in tracked("Buffers", likely, len(likely)):
        passing = [train for train, wake in wakes.items() if heading in starts.graph.nodes.heading[wake.nodes]]
        again = starts.wakes(passing, buffer_at=heading)
        after_s = {train: _passed_on_s(victims(starts, train, wake)) for train, wake in again.items()}
        savings_s = np.array([before_s[train] - after_s[train] for train in again])
        if (saved_s := int(savings_s.sum())) > 0:
            share = saved_s / sum(before_s.values())
            rows.append((*starts.graph.headings[heading], saved_s, share, int((savings_s > 0).sum())))
    buffers = pd.DataFrame(rows, columns=_BUFFER_COLUMNS)
    return buffers.sort_values("saved_s", ascending=False, kind="stable", ignore_index=True).head(_BUFFERS)


def _likely_headings(starts: LateStarts, wakes: dict[int, Wake], reached: dict[int, list[Victim]]) -> list[int]:
    """A buffer can shield a victim if another late train came by it earlier.

    The place that could shield most is taken first, then the one that could shield most of the rest, and so on.
    So they are not all neighbours that do the same job. Of equals, the one nearest to the trouble is taken.
    """
    shields: dict[int, dict[tuple[int, int], int]] = defaultdict(dict)
    lead_s: dict[int, int] = defaultdict(int)
    for train, wake in wakes.items():
        nodes, later_s = _late_part(starts, wake)
        headings: Ints = starts.graph.nodes.heading[nodes]
        passed_s = starts.calm_s[nodes] + later_s
        for victim in reached[train]:
            is_before = (headings >= 0) & (passed_s <= victim.peak_at_s)
            is_before &= starts.graph.nodes.train[nodes] != victim.train
            last_passed_s = dict(zip(headings[is_before].tolist(), passed_s[is_before].tolist(), strict=True))
            for heading, time_s in last_passed_s.items():
                shields[heading][train, victim.train] = min(victim.peak_s, BUFFER_S)
                lead_s[heading] += victim.peak_at_s - time_s
    likely: list[int] = []
    shielded: set[tuple[int, int]] = set()

    def promise(heading: int) -> tuple[int, int, int]:
        own = shields[heading]
        return sum(own[case] for case in own.keys() - shielded), sum(own.values()), -lead_s[heading]

    while len(likely) < min(_BUFFERS_TRIED, len(shields)):
        likely.append(max(sorted(shields.keys() - likely), key=promise))
        shielded |= shields[likely[-1]].keys()
    return likely
