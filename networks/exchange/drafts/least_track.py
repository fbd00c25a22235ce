"""Assumed double track, cut back to what today's timetable needs.

A timetable shows a second track only where trains meet. One that repeats every 20 minutes has them meet at the same
few places all day, on a line that is double throughout as on one that is double only there. So it cannot tell the two
apart, and a capacity that rests on assumed double track is to be set beside the capacity of this line.
"""

from dataclasses import replace

from networks.exchange.drafts import inferring
from networks.exchange.drafts.passages import SINGLE_TRACK, by_section, missing_s, opposing, single_sections
from networks.exchange.drafts.rounding import with_separation
from networks.exchange.drafts.waits import with_waits
from networks.model.network import Network, Section, Station
from networks.study import Study

# A study does not say how its times were rounded, and a published timetable has whole minutes.
_ROUNDING_S = 60


def on_least_track(study: Study) -> Study:
    """The line as an import with one track would infer it. Whatever is not marked as assumed stays.

    The trains keep their times. To run here, some would arrive earlier at a stop or move within their rounding.
    """
    network = study.network
    guessed = [section for section in network.sections if section.tracks == 2 and "tracks" in section.assumed]
    if not guessed:
        return study
    single = network.changed(_without_second_track(study, guessed), _singled(guessed))
    waiting, _ = with_waits(list(study.trains), single_sections(single) - single_sections(network), _ROUNDING_S)
    least = inferring.with_crossings(replace(study, network=single, trains=tuple(waiting)), _ROUNDING_S)
    least = inferring.without_short_cantons(inferring.with_loops_at_ends(least))
    spared = spared_sections(network, least.network)
    if not spared:
        return study
    beside = [least.network.stations[name] for section in spared for name in (section.start, section.end)]
    line = network.changed(beside, _singled(spared))
    return _with_todays_separation(replace(study, network=line), least)


def spared_sections(network: Network, least: Network) -> list[Section]:
    """Those that have two tracks, and one on the `least` track."""
    return [own for own in network.sections if own.tracks == 2 and least.section(own.start, own.end).is_single]


def _singled(sections: list[Section]) -> list[Section]:
    """They keep their signals and headways, since today's trains may follow each other within a canton."""
    return [replace(section, tracks=1) for section in sections]


def _without_second_track(study: Study, guessed: list[Section]) -> list[Station]:
    """The stations whose second track is only the line's. A third is for overtaking, and trains that turn need room."""
    ends = {train.stations[visit] for train in study.trains for visit in (0, -1)}
    names = {name for section in guessed for name in (section.start, section.end)}
    stations = [study.network.stations[name] for name in sorted(names) if study.network.tracks(name) == 2]
    return [
        replace(station, tracks=2 if station.name in ends else None)
        for station in stations
        if "tracks" in station.assumed
    ]


def _with_todays_separation(study: Study, least: Study) -> Study:
    """An assumed separation is no longer than that with which trains would cross on the `least` track."""
    if "operation.separation_s" not in study.settings.assumed:
        return study
    trains = with_separation(list(least.trains), least.network, _ROUNDING_S)
    gaps_s = [
        -missing_s(coming, leaving, SINGLE_TRACK)
        for passages in by_section(trains, only=single_sections(least.network)).values()
        for coming, leaving in opposing(passages)
    ]
    separation_s = min([study.settings.operation.separation_s, *(gap_s for gap_s in gaps_s if gap_s >= 0)])
    return study.with_settings("operation", separation_s=separation_s)
