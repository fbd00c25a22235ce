"""How far the headroom moves with each guessed value that it rests on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import mul
from typing import NamedTuple

import pandas as pd

from capacity.line.headroom.limits import Proved
from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.search import Answer, search
from capacity.line.headroom.today import line_of
from capacity.line.places.place import Load
from capacity.line.stalls import unless_stalled
from capacity.line.traffic.courses import legs_of, max_slowing, type_in
from capacity.line.traffic.period import PeakTraffic, retimed
from capacity.line.what_if import assumed_signalling, scaling
from capacity.line.what_if.assumed_values import double_track
from capacity.line.what_if.edits import Change
from capacity.line.what_if.remedies.changes import MeasuredChange
from capacity.line.what_if.remedies.ladder import MeasuredStep
from capacity.line.what_if.remedies.signal_works import under_a_system
from networks.errors import listed
from networks.model.network import Network, Section
from networks.study import Study

_HEADWAY_FACTORS = (2 / 3, 4 / 3)
_MORE_SEPARATION_S = 60
_MORE_DELAY = 2
_MOST_NAMED = 3


class Guess(NamedTuple):
    """`value` says what is guessed, and `instead` what `study` has in its place. That either `helps` or harms."""

    name: str
    value: str
    instead: str
    study: Study
    helps: bool = False


class Moved(NamedTuple):
    name: str
    value: str
    instead: str
    growth: float


def guess_tasks(study: Study, found: Proved, sample: Sample) -> list[Callable[[], Moved | None]]:
    """A task gives None if a train stalls with the other value. Delays within the proof's margin need no search."""
    today = found.answer
    study = replace(study, network=line_of(study).network)
    sections = [study.network.section(*step) for step in pairwise(today.place.stations)]
    guesses = [
        *_double_track(study),
        *_headways(study, sections),
        *_signalling(study, today),
        *_separation(study, sections),
        *_station_times(study, today.place),
        *_recovery(study, today.traffic),
        *_slowing(study, today),
        *_knock_on_floor(study, today),
    ]
    tasks: list[Callable[[], Moved | None]] = []
    for guess in _delays(study):
        if (found.delay_margin or 0) >= _MORE_DELAY:
            tasks.append(partial(Moved, guess.name, guess.value, guess.instead, today.growth.mean))
        else:
            guesses.append(guess)
    for guess in guesses:
        # Other minimum running times leave today's timetable as it is, and so change its supplements.
        traffic = retimed(today.traffic, guess.study) if guess.name == "run_times" else today.traffic
        bare = guess._replace(study=line_of(guess.study))
        tasks.append(partial(unless_stalled, _moved, bare, traffic, sample, today))
    return tasks


def guesses_table(
    study: Study,
    today: Answer,
    moved: Sequence[Moved],
    changes: Sequence[MeasuredChange],
    ladder: Sequence[MeasuredStep],
) -> pd.DataFrame:
    """More track than was guessed has been tried already, among the changes and on the ladder."""
    rows = [
        (row.name, row.value, row.instead, today.shown(row.growth), today.per_day(row.growth))
        for row in (*_more_track(study, today, changes), *_more_track_together(study.network, ladder), *moved)
    ]
    return pd.DataFrame(rows, columns=["guess", "value", "instead", "growth", "trains_per_day"]).round(4)


def _moved(guess: Guess, traffic: PeakTraffic, sample: Sample, today: Answer) -> Moved:
    """A timetable that passes on the harder of two lines passes on the easier."""
    growths = search(guess.study, traffic, sample).growth.mean, today.growth.mean
    return Moved(guess.name, guess.value, guess.instead, max(growths) if guess.helps else min(growths))


def _more_track(study: Study, today: Answer, changes: Sequence[MeasuredChange]) -> Iterator[Moved]:
    network = study.network
    sections = [network.section(*step) for step in pairwise(today.place.stations)]
    for change, answer, *_ in changes:
        if answer is None:
            continue
        growth = max(answer.growth.mean, today.growth.mean)
        if change.kind == "double" and any("tracks" in section.assumed for section in sections):
            yield Moved("sections.tracks", f"single track on {change.place}", "double track", growth)
        if _adds_to_guessed_tracks(network, change):
            tracks, instead = network.tracks(change.place), change.edit(study).network.tracks(change.place)
            value = f"{tracks} {'track' if tracks == 1 else 'tracks'} at {change.place}"
            yield Moved("stations.tracks", value, f"{instead} tracks", growth)


def _more_track_together(network: Network, ladder: Sequence[MeasuredStep]) -> Iterator[Moved]:
    """Where several places are about as tight, a loop that the study lacks matters only together with others.

    The first step that has nothing but such works says how much.
    """
    for step, _, growth in ladder:
        if all(_adds_to_guessed_tracks(network, work) for work in step.works):
            stations = list(dict.fromkeys(work.place for work in step.works))
            if len(stations) > 1:
                where = listed(stations) if len(stations) <= _MOST_NAMED else f"{len(stations)} stations"
                more = "a loop" if all(work.kind == "loop" for work in step.works) else "more"
                yield Moved("stations.tracks", f"the number of tracks at {where}", f"{more} at each", growth)
            return


def _adds_to_guessed_tracks(network: Network, change: Change) -> bool:
    return change.kind in ("loop", "tracks", "platform") and "tracks" in network.stations[change.place].assumed


def _headways(study: Study, sections: list[Section]) -> Iterator[Guess]:
    headway_s = max((section.headway_s or 0 for section in sections if "headway_s" in section.assumed), default=0)
    for factor in _HEADWAY_FACTORS if headway_s else ():
        scaled = [
            section.with_headways(partial(mul, factor))
            for section in study.network.sections
            if section.headway_s and "headway_s" in section.assumed
        ]
        variant = replace(study, network=study.network.changed(sections=scaled))
        yield Guess(
            "sections.headway_s", f"a headway of {headway_s:g} s", f"{headway_s * factor:.0f} s", variant, factor < 1
        )


def _signalling(study: Study, today: Answer) -> Iterator[Guess]:
    """The system, overlap and signals at the place that limits, where it has a named system."""
    at_place = set(under_a_system(study, today.traffic, today.place))
    for kind in (assumed_signalling.systems, assumed_signalling.overlaps, assumed_signalling.blocks):
        for name, value, sections, alternatives in kind(study):
            if not at_place.isdisjoint(sections):
                yield from (Guess(name, value, own.instead, own.edit(study), own.helps) for own in alternatives)


def _station_times(study: Study, place: Load) -> Iterator[Guess]:
    """The turning time at a terminus that limits, or the margin at a junction."""
    station = study.network.stations[place.stations[0]]
    for factor in _HEADWAY_FACTORS:
        if place.has_turns and station.turn_s and "turn_s" in station.assumed:
            name, value = "stations.turn_s", f"a turn of {station.turn_s:g} s at {station.name}"
            instead_s = station.turn_s * factor
            other = replace(station, turn_s=instead_s)
        elif place.zones and station.margin_s and "margin_s" in station.assumed:
            name, value = "stations.margin_s", f"a margin of {station.margin_s:g} s at {station.name}"
            instead_s = station.margin_s * factor
            other = replace(station, margin_s=instead_s)
        else:
            return
        variant = replace(study, network=study.network.changed([other]))
        yield Guess(name, value, f"{instead_s:.0f} s", variant, helps=factor < 1)


def _double_track(study: Study) -> Iterator[Guess]:
    """Anywhere on the line, since single track would limit it wherever the limit is now."""
    for name, value, _, [single] in double_track(study):
        yield Guess(name, value, single.instead, single.edit(study))


def _separation(study: Study, sections: list[Section]) -> Iterator[Guess]:
    operation = study.settings.operation
    is_guessed = "operation.separation_s" in study.settings.assumed or "separation_s" not in operation.model_fields_set
    if is_guessed and any(section.is_single or not section.headway_s for section in sections):
        longer_s = operation.separation_s + _MORE_SEPARATION_S
        variant = study.with_settings("operation", separation_s=longer_s)
        value = f"a separation of {operation.separation_s:g} s"
        yield Guess("operation.separation_s", value, f"{longer_s:g} s", variant)


def _recovery(study: Study, traffic: PeakTraffic) -> Iterator[Guess]:
    """An import guesses the minimum running times, and with them how much a late train can make up."""
    if "run_times" not in study.settings.assumed or not study.trains:
        return
    supplement = study.settings.quality.supplement
    least_s: dict[tuple[str, str, str | None], float] = {}
    for service in traffic.trains:
        assert service.usual
        for leg, today in zip(legs_of(study, service), service.usual.supplements, strict=True):
            if leg.is_known:
                key = (leg.start, leg.end, service.type.name)
                run_s = leg.steady_s * max((1 + today) / (1 + supplement), 1)
                least_s[key] = min(run_s, least_s.get(key, run_s))
    variant = replace(study, run_times={**study.run_times, **least_s})
    instead = f"only {supplement:.0%} of each run to make up"
    yield Guess("run_times", "minimum running times read from the timetable", instead, variant)


def _delays(study: Study) -> Iterator[Guess]:
    delays = study.settings.delays
    if study.settings.has_guessed_delays:
        value = f"typical {delays.profile or 'regional'} delays"
        yield Guess("delays", value, "delays twice as long", scaling.more_delayed(study, _MORE_DELAY))


def _knock_on_floor(study: Study, today: Answer) -> Iterator[Guess]:
    """The default suits passengers. A freight railway may accept any knock-on that leaves a train punctual."""
    quality = study.settings.quality
    is_guessed = "knock_on_floor_s" not in quality.model_fields_set
    if is_guessed and today.limited_by == "delays" and quality.punctual_s > quality.knock_on_floor_s:
        yield Guess(
            name="quality.knock_on_floor_s",
            value=f"that trains may delay one another by {quality.knock_on_floor_s:g} s on average",
            instead=f"{quality.punctual_s:g} s",
            study=study.with_settings("quality", knock_on_floor_s=quality.punctual_s),
            helps=True,
        )


def _slowing(study: Study, today: Answer) -> Iterator[Guess]:
    """The limit is a guess for the types that do not state their own, unless the study does."""
    if today.limited_by != "journey time" or "max_slowing" in study.settings.quality.model_fields_set:
        return
    kinds = {type_in(study, service) for service in today.traffic.trains}
    guessed = {kind for kind in kinds if kind.max_slowing is None or "max_slowing" in kind.assumed}
    if not guessed:
        return
    slowing = min(max_slowing(study, kind) for kind in guessed)
    variant = study.with_types(
        lambda kind: replace(kind, max_slowing=2 * max_slowing(study, kind)) if kind in guessed else kind
    )
    variant = variant.with_settings("quality", max_slowing=2 * study.settings.quality.max_slowing)
    yield Guess(
        "quality.max_slowing", f"journeys at most {slowing:.0%} longer", f"{2 * slowing:.0%} longer", variant, True
    )
