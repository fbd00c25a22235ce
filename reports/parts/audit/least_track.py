"""The answer on the least track that today's timetable needs, where that is far below the one on assumed track."""

from typing import NamedTuple

from capacity.line.auditing import Audit
from capacity.line.what_if.remedies.changes import NOTICEABLE
from networks.exchange.drafts.least_track import on_least_track, spared_sections
from reports.document import Part
from reports.parts import assumed_tracks
from reports.parts.units import Units


class LeastTrack(NamedTuple):
    """A row of the audit's guesses."""

    value: str
    growth: float
    trains_per_day: float


def found_in(result: Audit) -> LeastTrack | None:
    now = result.practical.trains_per_day.mean
    for guess in result.guesses.to_dict("records"):
        if now and assumed_tracks.are_in_doubt(result.study, guess["guess"], guess["trains_per_day"] / now - 1):
            return LeastTrack(guess["value"], guess["growth"], guess["trains_per_day"])
    return None


def sentences(result: Audit, units: Units) -> list[str]:
    """Both figures, which not to quote, and how to state the tracks."""
    if not (least := found_in(result)):
        return []
    now = result.practical.trains_per_day.mean
    finding = (
        f"The number of tracks is assumed, so do not quote {units.count(now)} {units.name_for(now)} until it is "
        f"confirmed: today's timetable would also run without {least.value}, and {_on_least_track(least, units)}."
    )
    return [finding, assumed_tracks.remedy(result.study.network)]


def part(result: Audit) -> Part:
    """It has no items unless the tracks are in doubt."""
    title = "Tracks to confirm"
    if not found_in(result):
        return Part(title, [])
    scope = (
        f"Both figures count the trains at {result.headroom.place}. An audit of the line with less track counts them "
        "where that line is limited, so compare the two by their growth. The rest of this report is about the assumed "
        "track."
    )
    network = result.study.network
    spared = spared_sections(network, on_least_track(result.study).network)
    return Part(title, [*assumed_tracks.explanation(network, spared), scope])


def _on_least_track(least: LeastTrack, units: Units) -> str:
    if not least.growth:
        return "with single track there no repeating timetable passed"
    room = f"room to grow by {least.growth - 1:.0%}" if least.growth >= 1 + NOTICEABLE else "no room to grow"
    return f"with single track there the answer would be {units.count(least.trains_per_day)}, with {room}"
