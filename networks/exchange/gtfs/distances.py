"""Distances along the track, from `shape_dist_traveled` or from the shapes themselves."""

from collections import Counter, defaultdict
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks.exchange import geometry
from networks.exchange.drafts.draft import Draft, Pair
from networks.exchange.gtfs.feed import Feed, number_in


class StopPattern(NamedTuple):
    shape: str
    stations: tuple[str, ...]


def measure(feed: Feed, patterns: dict[StopPattern, list[float]], draft: Draft) -> None:
    """Fill in the draft's distances and shapes. `patterns` holds each `shape_dist_traveled`, in no stated unit."""
    placed = [p for p in patterns if len(p.stations) > 1 and draft.places.keys() >= set(p.stations)]
    drawn_km = _along_shapes(feed, placed, draft)
    units = {p: geometry.fitting_units(patterns[p], [draft.places[name] for name in p.stations]) for p in placed}
    settled = _settled([units[p] for p in placed if p not in drawn_km])
    drawn_units = {p: geometry.drawn_unit(patterns[p], km) for p, km in drawn_km.items()}
    settled = {unit for unit in drawn_units.values() if unit} or settled
    measured: dict[Pair, list[float]] = defaultdict(list)
    guessed: dict[Pair, list[float]] = defaultdict(list)
    for pattern in placed:
        unit = drawn_units.get(pattern) or next((unit for unit in units[pattern] if unit in settled), None)
        if unit:
            _collect(measured, pattern, [unit * distance for distance in patterns[pattern]], draft)
        elif pattern in drawn_km:
            _collect(measured, pattern, drawn_km[pattern], draft)
        elif len(units[pattern]) > 1:
            _collect(guessed, pattern, [units[pattern][0] * distance for distance in patterns[pattern]], draft)
    draft.measured_km = {pair: median(values) for pair, values in (guessed | measured).items()}
    draft.doubtful_km = guessed.keys() - measured.keys()
    if draft.doubtful_km:
        draft.notes.append(
            "shape_dist_traveled could be in kilometres or in miles, and no shape settles it. Kilometres are assumed."
        )


def _settled(fitting: list[list[float]]) -> set[float]:
    """The units that alone fit at least half of the patterns that they fit. A few may have stops in the wrong place."""
    fits = Counter(unit for units in fitting for unit in units)
    fits_alone = Counter(units[0] for units in fitting if len(units) == 1)
    return {unit for unit, patterns in fits_alone.items() if 2 * patterns >= fits[unit]}


def _along_shapes(feed: Feed, patterns: list[StopPattern], draft: Draft) -> dict[StopPattern, list[float]]:
    points: dict[str, list[list[float]]] = defaultdict(list)
    if feed.has("shapes.txt"):
        columns = "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon"
        for _, (shape, *numbers) in feed.rows("shapes.txt", columns, "", {pattern.shape for pattern in patterns}):
            points[shape].append(list(map(number_in, numbers)))
    shapes = {shape: _in_order(points[shape]) for shape in {pattern.shape for pattern in patterns}}
    found = {}
    for pattern in patterns:
        drawn = shapes[pattern.shape]
        # A shape that only joins the stops says nothing about the track between them.
        if len(drawn) <= len(pattern.stations):
            continue
        if km := geometry.along_km(drawn, [draft.places[name] for name in pattern.stations]):
            found[pattern] = km
            draft.shapes[tuple(name for name, _ in groupby(pattern.stations))] = list(map(tuple, drawn.tolist()))
    return found


def _in_order(points: list[list[float]]) -> NDArray[np.float64]:
    """The places of a shape's points, each of which is its number, latitude and longitude."""
    drawn = np.array(sorted(points)).reshape(-1, 3)
    return drawn[np.isfinite(drawn).all(axis=1), 1:]


def _collect(found: dict[Pair, list[float]], pattern: StopPattern, km: list[float], draft: Draft) -> None:
    for (a, b), (a_km, b_km) in zip(pairwise(pattern.stations), pairwise(km), strict=True):
        straight_km = geometry.crow_km(draft.places[a], draft.places[b])
        if a != b and 0.8 * straight_km <= b_km - a_km <= 4 * straight_km + 1:
            found[Pair((a, b))].append(b_km - a_km)
