"""Tracks and platforms for trains that are all queued at once, whose times cannot say which will be free.

They take them in rotation. Of four platforms at a through station, each direction gets two and uses them by turns.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

from networks.model.network import Station
from networks.model.trains import Train, workings
from networks.occupancy.routing import AS_USUAL, Choice, Option, routed
from networks.running.legs import Leg
from networks.study import Study

# How often each option is taken, relative to the others.
_Weights = dict[Option, float]


def in_rotation(study: Study, trains: Sequence[Train]) -> list[Train]:
    """The same trains in the same order, stating tracks and platforms. A vehicle's trains must join end to end."""
    if not study.network.has_choices:
        return list(trains)
    taken: dict[Hashable, Counter[Option]] = defaultdict(Counter)
    by_name: dict[str, Train] = {}
    for working in workings(trains):
        legs = tuple(leg for train in working for leg in study.running.legs(train.type, train.stations))
        choices = study.occupancy.choices(legs)
        routing = []
        for choice in choices:
            visit = choice.positions[0]
            before = legs[visit - 1].start if visit > 0 else None
            after = legs[visit].end if visit < len(legs) else None
            station = legs[visit].start if after else legs[-1].end
            if choice.is_platform:
                weights = _platform_weights(study.network.stations[station], choice, before, after)
                routing.append(_next(weights, taken[before, station, after]))
            elif choice.passage:
                routing.append(AS_USUAL)
            else:
                weights = _track_weights(study, choice, legs[visit : choice.positions.stop])
                routing.append(_next(weights, taken[station, after]))
        by_name |= {train.name: train for train in routed(choices, tuple(routing), working)}
    return [by_name[train.name] for train in trains]


def _next(weights: _Weights, taken: Counter[Option]) -> Option:
    """The option that is furthest behind its share. It is then counted as taken."""
    option = min(weights, key=lambda option: (taken[option] + 0.5) / weights[option])
    taken[option] += 1
    return option


def _track_weights(study: Study, choice: Choice, legs: Sequence[Leg]) -> _Weights:
    """Each track gets the trains that it can carry. On one that both directions share, they take turns."""
    runs_s = [leg.steady_s for leg in legs]
    headway_s = study.occupancy.canton_headway_s(legs, runs_s, [0] * (len(legs) - 1))
    there_and_back_s = 2 * sum(runs_s) + sum(map(study.occupancy.separation_s, (legs[0].start, legs[-1].end)))
    section = legs[0].section
    return {track: headway_s / there_and_back_s if section.is_shared(int(track)) else 1 for track in choice.options}


def _platform_weights(station: Station, choice: Choice, before: str | None, after: str | None) -> _Weights:
    """A train that turns takes any. Otherwise the directions divide them, and share an odd one out.

    Each direction gets those that it reaches through fewer zones than the other does.
    """
    if before == after:
        return dict.fromkeys(choice.options, 1)
    first, second = sorted((before, after), key=lambda name: name or "")

    def extra_zones(platform: Option) -> int:
        one_way = station.zones(first, second, str(platform))
        other_way = station.zones(second, first, str(platform))
        return sum(map(len, one_way)) - sum(map(len, other_way))

    platforms = sorted(choice.options, key=extra_zones)
    if before != first:
        platforms.reverse()
    own, is_odd = divmod(len(platforms), 2)
    weights: _Weights = dict.fromkeys(platforms[:own], 1)
    if is_odd:
        weights[platforms[own]] = 0.5
    return weights
