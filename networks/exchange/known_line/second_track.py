"""Another reading of assumed single track: the double track before it goes on, and the map draws one way for both.

The sign of it is that opposing trains pass at its far end, where the map has one track too, with no time to spare.
As single track it needs a loop there, and published times to move at every such meeting. A second track does for both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from networks.exchange.drafts.changes import REVISION_COLUMNS
from networks.exchange.imported import Imported
from networks.exchange.known_line.correcting.remedies import with_station_tracks
from networks.exchange.known_line.correcting.revisions import Cell, Revisions
from networks.model.network import Canton, Network, span
from networks.model.provenance import assuming
from networks.study import Study

_REASON = "double track leads here, and on one track trains could pass at its far end only if their times moved"


def doubtful_cantons(mapped: Network, revised: Network) -> list[Canton]:
    """Those of assumed single track that lead from double track to a loop that a timetable added, and end there."""

    def continues_double_track(name: str) -> bool:
        return mapped.through_tracks(name) > 1 and len(mapped.sections_at(name)) == 2

    def is_last_and_got_a_loop(name: str) -> bool:
        return len(mapped.sections_at(name)) == 1 and mapped.tracks(name) == 1 < revised.tracks(name)

    return [
        canton
        for canton in revised.cantons
        if canton.is_single and all("tracks" in section.assumed for section in canton.sections)
        if any(continues_double_track(near) and is_last_and_got_a_loop(far) for near, far in _ends(canton))
    ]


def with_second_track(line: Study, cantons: Sequence[Canton]) -> Study:
    network = line.network
    sections = (network.section(own.start, own.end) for canton in cantons for own in canton.sections)
    line = replace(line, network=network.changed(sections=[assuming(own, "tracks", tracks=2) for own in sections]))
    for name in (name for canton in cantons for name in canton.stations if network.tracks(name) == 1):
        line = with_station_tracks(line, name, 2)
    return line


def with_second_track_listed(double: Imported, single: Imported, line: Study, cantons: Sequence[Canton]) -> Imported:
    """The import on `double` track, with a revision for each section. It names the trains that the `single` moved."""
    revisions, moved = Revisions(line), single.changed_times
    for canton in cantons:
        for section in canton.sections:
            trains = moved["train"][moved["station"].isin(canton.stations)]
            revisions.add(Cell(span(section.start, section.end), "tracks"), _REASON, trains)
    rows = [*revisions.table(double.study).itertuples(index=False), *double.revisions.itertuples(index=False)]
    return replace(double, revisions=pd.DataFrame(rows, columns=REVISION_COLUMNS, dtype=object))


def _ends(canton: Canton) -> Iterator[tuple[str, str]]:
    yield canton.stations[0], canton.stations[-1]
    yield canton.stations[-1], canton.stations[0]
