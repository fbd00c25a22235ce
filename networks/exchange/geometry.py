"""Distances on the ground."""

from collections.abc import Sequence
from itertools import pairwise
from math import asin, cos, degrees, radians, sin, sqrt
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

Place = tuple[float, float]
_KM_PER_DEGREE = 111.195
_UNITS_KM = (0.0003048, 0.001, 1.0, 1.609344)  # feet, metres, kilometres, miles
# A mountain line can be this many times as long as the straight lines between its stops.
_MOST_WINDING = 3.0
_OFF_SHAPE_KM = 1.0


def crow_km(a: Place, b: Place) -> float:
    lat_a, lon_a, lat_b, lon_b = map(radians, (*a, *b))
    half = sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    return degrees(2 * asin(min(sqrt(half), 1))) * _KM_PER_DEGREE


def fitting_units(travelled: Sequence[float], places: Sequence[Place]) -> list[float]:
    """The units, in km and smallest first, that distances between these places could be in."""
    legs_km = [crow_km(a, b) for a, b in pairwise(places)]
    total = travelled[-1] - travelled[0]
    straight_km = sum(legs_km)
    # A stop in the wrong place lengthens the straight lines to it, and leaves the typical leg as it is.
    km_per_unit = [
        km / (end - start) for km, (start, end) in zip(legs_km, pairwise(travelled), strict=True) if end > start
    ]
    if km_per_unit:
        straight_km = min(straight_km, median_low(km_per_unit) * total)
    return [unit for unit in _UNITS_KM if 0.95 * straight_km <= unit * total <= _MOST_WINDING * straight_km]


def drawn_unit(travelled: Sequence[float], drawn_km: Sequence[float]) -> float | None:
    """The unit, in km, in which distances agree with those along a shape. A shape cuts corners, so it is shorter."""
    length_km = drawn_km[-1] - drawn_km[0]
    total = travelled[-1] - travelled[0]
    return next((unit for unit in _UNITS_KM if 0.9 * length_km <= unit * total <= 1.25 * length_km), None)


def off_shape_km(shape: Sequence[Place], place: Place) -> float:
    scale = np.array([1, np.cos(np.radians(place[0]))]) * _KM_PER_DEGREE
    return _project(np.array(shape) * scale, np.array([place]) * scale)[0]


def along_km(shape: NDArray[np.float64], places: Sequence[Place]) -> list[float] | None:
    """How far along a shape each stop lies, keeping their order. Some feeds draw one shape for both directions."""
    scale = np.array([1, np.cos(np.radians(places[0][0]))]) * _KM_PER_DEGREE
    stops = np.array(places) * scale
    off_km, found = min((_project(points * scale, stops) for points in (shape, shape[::-1])), key=lambda fit: fit[0])
    return found if off_km <= _OFF_SHAPE_KM else None


def _project(points: NDArray[np.float64], stops: NDArray[np.float64]) -> tuple[float, list[float]]:
    starts, steps = points[:-1], np.diff(points, axis=0)
    lengths = np.linalg.norm(steps, axis=1)
    reached = np.cumsum(lengths) - lengths
    positions, costs, best = [], [], np.zeros(len(steps))
    for stop in stops:
        share = np.clip(((stop - starts) * steps).sum(axis=1) / np.maximum(lengths**2, 1e-12), 0, 1)
        positions.append(reached + share * lengths)
        # The least total distance from the shape, with this stop on each segment and none before it further on.
        costs.append(best + np.linalg.norm(starts + share[:, None] * steps - stop, axis=1))
        best = np.minimum.accumulate(costs[-1])
    found, segment = [], len(steps) - 1
    for cost, position in zip(costs[::-1], positions[::-1], strict=True):
        segment = int(np.argmin(cost[: segment + 1]))
        found.append(float(position[segment]))
    return float(best[-1]) / len(stops), found[::-1]
