"""What a train can choose on its path: a track where there are more than two, and a platform where they are named.

Tracks are numbered for each direction by itself. On five tracks a train takes 1 or 2, which are its own direction's,
or 3, which both directions share.

Passing a worksite is a choice too: as usual, which must be clear of the works, or else on the wrong line or slowly. An
optimiser makes it like any other. No timetable states it, because it follows from the times.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from networks.errors import Problem, StudyError
from networks.model.network import Network
from networks.model.trains import Train
from networks.occupancy.passages import SlowPassage, Timed, WrongLinePassage
from networks.occupancy.worksites import Worksites
from networks.running.legs import Leg

Option = int | str
# The options at a worksite.
AS_USUAL, FOR_WORKS = 1, 2


class Choice(NamedTuple):
    """A platform for one visit, or a track for the `positions` that are the legs through one canton.

    With a `passage`, it is how to pass a worksite on those legs.
    """

    is_platform: bool
    positions: range
    options: tuple[Option, ...]
    passage: WrongLinePassage | SlowPassage | None = None

    @property
    def is_track(self) -> bool:
        return not (self.is_platform or self.passage)


# An option for each choice of a path, in their order.
Routing = tuple[Option, ...]


def choices_on(network: Network, worksites: Worksites, legs: Sequence[Leg]) -> tuple[Choice, ...]:
    at_works = (Choice(False, own.legs, (AS_USUAL, FOR_WORKS), own) for own in worksites.passages(legs))
    return (*_tracks(network, legs), *_platforms(network, legs), *at_works)


def slowed_passages(choices: Sequence[Choice]) -> list[SlowPassage]:
    return [choice.passage for choice in choices if isinstance(choice.passage, SlowPassage)]


def wrong_line_legs(choices: Sequence[Choice], routing: Routing) -> set[int]:
    taken = (choice.passage for choice, option in zip(choices, routing, strict=True) if option == FOR_WORKS)
    return {leg for passage in taken if isinstance(passage, WrongLinePassage) for leg in passage.legs}


def nth_routing(choices: Sequence[Choice], number: int) -> Routing:
    """Each choice's option of this number, or its last. A few such routings show every option of every choice."""
    return tuple(choice.options[min(number, len(choice.options) - 1)] for choice in choices)


def most_options(choices: Sequence[Choice]) -> int:
    return max((len(choice.options) for choice in choices), default=1)


def given(choices: Sequence[Choice], trains: Sequence[Train]) -> list[Option | None]:
    """What the trains of one vehicle state for each choice. An option that the line does not offer counts as blank."""
    tracks: list[int | None] = []
    platforms: list[str | None] = [None]
    for train in trains:
        tracks += train.tracks or [None] * (len(train.stations) - 1)
        first, *others = train.platforms or [None] * len(train.stations)
        platforms[-1] = platforms[-1] or first
        platforms += others
    timed = Timed.of(trains) if any(choice.passage for choice in choices) else None
    options: list[Option | None] = []
    for choice in choices:
        if choice.passage and timed:
            options.append(FOR_WORKS if choice.passage.meets_works(timed) else AS_USUAL)
        else:
            stated: Sequence[Option | None] = platforms if choice.is_platform else tracks
            options.append(next((stated[at] for at in choice.positions if stated[at] in choice.options), None))
    return options


def routed(choices: Sequence[Choice], routing: Routing, trains: Sequence[Train]) -> list[Train]:
    """The trains of one vehicle, stating a routing."""
    if not choices:
        return list(trains)
    legs = sum(len(train.stations) - 1 for train in trains)
    tracks: list[int | None] = [None] * legs
    platforms: list[str | None] = [None] * (legs + 1)
    for choice, option in zip(choices, routing, strict=True):
        for at in choice.positions:
            if choice.is_platform:
                platforms[at] = str(option)
            elif choice.is_track:
                tracks[at] = int(option)
    result = []
    first = 0
    for train in trains:
        last = first + len(train.stations) - 1
        own = platforms[first : last + 1]
        unnamed = frozenset(visit for visit, name in enumerate(own) if name and not train.has_named_platform(visit))
        placed = train.on(tracks[first:last], own)
        result.append(placed if unnamed == placed.open_platforms else replace(placed, open_platforms=unnamed))
        first = last
    return result


def _tracks(network: Network, legs: Sequence[Leg]) -> Iterator[Choice]:
    """A train cannot change track at a halt without signals, which lies inside a canton."""
    for _, group in groupby(range(len(legs)), lambda index: network.canton(legs[index].start, legs[index].end)):
        indices = list(group)
        count = legs[indices[0]].section.tracks_each_way
        if count > 1:
            yield Choice(False, range(indices[0], indices[-1] + 1), tuple(range(1, count + 1)))


def _platforms(network: Network, legs: Sequence[Leg]) -> Iterator[Choice]:
    path = [legs[0].start, *(leg.end for leg in legs)]
    for visit, name in enumerate(path):
        station = network.stations[name]
        if not station.platforms:
            continue
        around = legs[max(visit - 1, 0) : visit + 1]
        neighbours = {leg.start if leg.end == name else leg.end for leg in around}
        kind = max((leg.type for leg in around), key=lambda kind: kind.length_m or 0)
        options = tuple(platform.name for platform in station.platforms if platform.serves(neighbours, kind.length_m))
        if not options:
            length = f" of {kind.length_m:g} m" if kind.length_m else ""
            message = (
                f'no platform at "{name}" takes a train of type "{kind.name}"{length} and reaches '
                f"{' and '.join(sorted(neighbours))}. Lengthen a platform, or add to its reaches."
            )
            raise StudyError(Problem("platforms", message))
        yield Choice(True, range(visit, visit + 1), options)
