"""The track diagram: every track, loop and signal at its true distance, over rows of the values that go with them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup

from networks.model.network import Network, Platform, ProfileRow, Section, span
from networks.model.signalling import SYSTEMS
from networks.study import Study
from reports.charts.drawing import svg
from reports.charts.drawing.layout import Point, by_importance
from reports.charts.drawing.strips import LEFT_PIXELS, STRIP_PIXELS, Span, Strip
from reports.words import counted

_WIDTH = LEFT_PIXELS + STRIP_PIXELS + 90
_TRACK_PIXELS = 6  # between two tracks
_ROW_PIXELS = 19
_SPEED_PIXELS = 30  # for the highest limit
_LETTER_PIXELS = 5.7
_NAME_ANGLE = -50
_NAME_RISE = 0.77  # the sine of that
_NAME_PIXELS = 15
_LONGEST_NAME = 26
MOST_DRAWN_LOOPS = 4
_BETWEEN = " between stations"


class _Value(NamedTuple):
    """What holds from `left` to `right` of a row."""

    left: float
    right: float
    words: str
    is_assumed: bool
    speed_kmh: float = 0


def track_diagram(network: Network, strip: Strip, shown: Callable[[str], str]) -> Markup:
    names_x = strip.spread(_NAME_PIXELS) or {name: strip.x[name] for name in _with_room(network, strip, _NAME_PIXELS)}
    names = {name: _cut_short(shown(name)) for name in names_x}
    names_y = 12 + max(map(len, names.values())) * _LETTER_PIXELS * _NAME_RISE
    widest = max(network.through_tracks(name) + 2 * _loops(network, name) for name in strip.x)
    line_y = names_y + 16 + _half_width(widest)
    km_y = line_y + 26 + max(_half_width(own.section.tracks) for own in strip.spans)
    tracks_y, signalling_y = km_y + _ROW_PIXELS, km_y + 2 * _ROW_PIXELS
    shapes = []
    for name, words in names.items():
        x = strip.x[name]
        shapes.append(svg.line([Point(names_x[name], names_y), Point(x, names_y + 10), Point(x, km_y - 8)], "guide"))
        shapes.append(svg.text(Point(names_x[name], names_y - 4), words, "left", shown(name), _NAME_ANGLE))
    for own in strip.spans:
        shapes += [*_tracks(own, line_y, shown), *_signals(own, line_y, shown)]
    for name, x in strip.x.items():
        shapes += _station(network, name, Point(x, line_y), _reach(strip, name), shown)
    shapes += _km_row(network, strip, km_y)
    shapes += _station_tracks_row(network, strip, tracks_y)
    shapes += _signalling_row(strip, signalling_y)
    bottom_y = signalling_y + _ROW_PIXELS / 2
    for kind in ("", *_limited_types(strip)):
        if limits := _joined(limit for own in strip.spans for limit in _speed_limits(own, kind)):
            bottom_y += _SPEED_PIXELS + 5
            shapes.append(_heading(f"Limit: {_cut_short(kind)}" if kind else "Limit (km/h)", bottom_y - 8))
            shapes += _speed_row(limits, bottom_y, _top_speed_kmh(network))
    stations = list(strip.x)
    label = f"Track diagram of {shown(span(stations[0], stations[-1]))}"
    return svg.picture(shapes, Point(_WIDTH, bottom_y + 8), label)


def with_systems_named(study: Study) -> Network:
    """Each section that takes the study's system says so itself, as a guess if that is one."""
    system = study.settings.signalling.system
    marks = ("signalling",) if "signalling.system" in study.settings.assumed else ()
    blank = (own for own in study.network.sections if system and own.signalling is None)
    return study.network.changed(
        sections=[replace(own, signalling=system, assumed=own.assumed + marks) for own in blank]
    )


def _is_moving_block(section: Section) -> bool:
    return section.signalling is not None and not SYSTEMS[section.signalling].has_blocks


def _signalling(section: Section) -> str:
    if section.headway_s is not None:
        return f"{section.headway_s:g} s headway"
    if section.signalling and _is_moving_block(section):
        return SYSTEMS[section.signalling].title
    fewest, most = sorted(len(section.block_ends_m(start)) for start in _ends(section))
    blocks = counted(most, "block") if fewest == most else f"{fewest} or {most} blocks"
    return ", ".join(filter(None, [blocks if section.signalled else f"none{_BETWEEN}", section.signalling]))


def _has_assumed_signalling(section: Section) -> bool:
    """A source that does not give the tracks does not say that they have no signals either."""
    is_unknown = not section.signalled and "tracks" in section.assumed
    return is_unknown or not {"headway_s", "blocks", "signals_km", "signals_back_km"}.isdisjoint(section.assumed)


def _half_width(tracks: int) -> float:
    return (tracks - 1) / 2 * _TRACK_PIXELS


def _tracks(own: Span, line_y: float, shown: Callable[[str], str]) -> Iterator[Markup]:
    section = own.section
    tip = f"{shown(span(section.start, section.end))}: {section.length_km:g} km, {counted(section.tracks, 'track')}"
    for track in range(section.tracks):
        y = line_y - _half_width(section.tracks) + track * _TRACK_PIXELS
        yield svg.line([Point(own.left, y), Point(own.right, y)], svg.marked("track", "tracks" in section.assumed), tip)


def _signals(own: Span, line_y: float, shown: Callable[[str], str]) -> Iterator[Markup]:
    section = own.section
    if _is_moving_block(section):
        return
    is_assumed = _has_assumed_signalling(section)
    # The other direction's signals are drawn above the line, if they differ.
    sides = {section.start: 1, section.end: -1} if section.signals_back_km else {section.start: 1}
    for start, side in sides.items():
        foot_y = line_y + side * _half_width(section.tracks)
        for end_m in section.block_ends_m(start)[:-1]:
            x = own.x_at(end_m / 1000 if start == section.start else section.length_km - end_m / 1000)
            yield svg.line([Point(x, foot_y), Point(x, foot_y + side * 9)], "post")
            tip = f"Signal, {end_m / 1000:.2f} km from {shown(start)}"
            yield svg.dot(Point(x, foot_y + side * 10), 2.5, svg.marked("signal", is_assumed), tip)


def _loops(network: Network, name: str) -> int:
    return min(max(network.tracks(name) - network.through_tracks(name), 0), MOST_DRAWN_LOOPS)


def _reach(strip: Strip, name: str) -> float:
    """How far a loop is drawn to either side of its station, clear of the next one's."""
    nearest = min(abs(strip.x[name] - x) for other, x in strip.x.items() if other != name)
    return min(max(nearest / 2 - 1, 5), 17)


def _station(network: Network, name: str, at: Point, reach: float, shown: Callable[[str], str]) -> Iterator[Markup]:
    station = network.stations[name]
    tip = f"{shown(name)}: {counted(network.tracks(name), 'track')}"
    if station.loop_length_m:
        tip += f", loop of {station.loop_length_m:g} m"
    if station.platforms:
        tip += f"; platforms {', '.join(map(_platform, station.platforms))}"
    half = _half_width(network.through_tracks(name))
    for loop in range(_loops(network, name)):
        low_y = at.y - half - loop * _TRACK_PIXELS
        corners = [(-reach, 0), (-reach / 2, _TRACK_PIXELS), (reach / 2, _TRACK_PIXELS), (reach, 0)]
        course = [Point(at.x + right, low_y - up) for right, up in corners]
        yield svg.line(course, svg.marked("siding", "tracks" in station.assumed), tip)
    style = svg.marked("stop" if station.signals else "stop unsignalled", "signals" in station.assumed)
    yield svg.box(Point(at.x - 2.5, at.y - half - 3), Point(5, 2 * half + 6), style, tip)


def _platform(platform: Platform) -> str:
    return f"{platform.name} ({platform.length_m:g} m)" if platform.length_m else platform.name


def _with_room(network: Network, strip: Strip, pixels: float) -> list[str]:
    """The stations that get a label which needs so much room."""
    chosen: list[str] = []
    for name in by_importance(network, marked=list(strip.x)):
        if name in strip.x and all(abs(strip.x[name] - strip.x[other]) >= pixels for other in chosen):
            chosen.append(name)
    return chosen


def _cut_short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _heading(words: str, y: float) -> Markup:
    return svg.text(Point(0, y), words, "heading left")


def _km_row(network: Network, strip: Strip, y: float) -> Iterator[Markup]:
    yield _heading("km", y)
    doubtful = {name for own in strip.spans if "length_km" in own.section.assumed for name in _ends(own.section)}
    widest = len(f"{max(strip.km.values()):.1f}") * _LETTER_PIXELS
    for name in _with_room(network, strip, widest + 4):
        yield svg.text(Point(strip.x[name], y), f"{strip.km[name]:.1f}", svg.marked("middle", name in doubtful))


def _ends(section: Section) -> tuple[str, str]:
    return section.start, section.end


def _station_tracks_row(network: Network, strip: Strip, y: float) -> Iterator[Markup]:
    yield _heading("Station tracks", y)
    for name in _with_room(network, strip, 2 * _LETTER_PIXELS):
        style = svg.marked("middle", "tracks" in network.stations[name].assumed)
        yield svg.text(Point(strip.x[name], y), str(network.tracks(name)), style)


def _signalling_row(strip: Strip, y: float) -> Iterator[Markup]:
    yield _heading("Signalling", y)
    values = (
        _Value(
            own.left,
            own.right,
            _signalling(own.section),
            _has_assumed_signalling(own.section) or "signalling" in own.section.assumed,
        )
        for own in strip.spans
    )
    # Blocks are counted for each section, so those are not joined.
    for value in _joined(values, unless=lambda value: value.words[0].isdigit() and "block" in value.words):
        style = svg.marked("band", value.is_assumed)
        yield svg.box(Point(value.left, y - 8), Point(value.right - value.left, 16), style, value.words)
        without_system = value.words.partition(", ")[0]
        shortest = without_system.removesuffix(" headway").removesuffix(_BETWEEN)
        yield from _label(value, y, [value.words, without_system, shortest])


def _limited_types(strip: Strip) -> list[str]:
    """Those with speed limits of their own."""
    names = {limit.type.casefold(): limit.type for own in strip.spans for limit in own.section.type_limits}
    return sorted(names.values())


def _speed_limits(own: Span, kind: str) -> Iterator[_Value]:
    """A row of the profile that has no limit takes the section's, which may be assumed."""
    section = own.section
    rows = [*section.profile_for(kind), ProfileRow(section.length_km)]
    for row, following in pairwise(rows):
        speed_kmh = row.speed_kmh or section.speed_kmh
        if speed_kmh and following.km > row.km:
            left, right = sorted((own.x_at(row.km), own.x_at(following.km)))
            is_assumed = row.speed_kmh is None and "speed_kmh" in section.assumed
            yield _Value(left, right, f"{speed_kmh:.0f}", is_assumed, speed_kmh)


def _top_speed_kmh(network: Network) -> float:
    in_profiles = [row.speed_kmh or 0 for section in network.sections for row in section.profile]
    of_types = [own.speed_kmh or 0 for section in network.sections for own in section.type_limits]
    return max([section.speed_kmh or 0 for section in network.sections] + in_profiles + of_types)


def _speed_row(limits: list[_Value], bottom_y: float, top_kmh: float) -> Iterator[Markup]:
    for limit in limits:
        size = Point(limit.right - limit.left, _SPEED_PIXELS * limit.speed_kmh / top_kmh)
        style = svg.marked("band", limit.is_assumed)
        yield svg.box(Point(limit.left, bottom_y - size.y), size, style, f"{limit.words} km/h")
        has_room_inside = size.y >= _NAME_PIXELS
        yield from _label(limit, bottom_y - (size.y / 2 if has_room_inside else size.y + 6), [limit.words])


def _label(value: _Value, y: float, wordings: list[str]) -> Iterator[Markup]:
    """The first wording that fits, if any."""
    if fitting := [words for words in wordings if len(words) * _LETTER_PIXELS <= value.right - value.left]:
        yield svg.text(Point((value.left + value.right) / 2, y), fitting[0], svg.marked("middle", value.is_assumed))


def _joined(values: Iterable[_Value], unless: Callable[[_Value], bool] = lambda _: False) -> list[_Value]:
    """Like values that adjoin are one."""
    joined: list[_Value] = []
    for value in sorted(values):
        if joined and _continues(joined[-1], value) and not unless(value):
            joined[-1] = joined[-1]._replace(right=value.right)
        else:
            joined.append(value)
    return joined


def _continues(before: _Value, value: _Value) -> bool:
    is_alike = (before.words, before.is_assumed) == (value.words, value.is_assumed)
    return is_alike and math.isclose(before.right, value.left)
