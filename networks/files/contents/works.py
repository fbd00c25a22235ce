"""The `closures` and `incidents` tables to what holds trains up."""

from collections.abc import Sequence
from itertools import pairwise

from networks.clock import DAY_S, clock
from networks.files.contents.names import References
from networks.files.contents.traffic import TrafficReader
from networks.files.tables import Row, Rows
from networks.model.network import Network, span
from networks.model.trains import Closure, Incident, Request, Train


def build_closures(rows: Rows, network: Network, traffic: TrafficReader) -> list[Closure]:
    closures = []
    for row in rows:
        stretch = traffic.stretch(rows, row)
        if row.has("start", "end") and row["end"] <= row["start"]:
            message = f"{clock(row['end'])} is not after the start, {clock(row['start'])}."
            remedy = f"Write a later time; on the next day it is {clock(row['end'] + DAY_S)}."
            rows.error(row, "end", f"{message} {remedy}")
        elif stretch and not row.unread and _has_track(rows, row, network, stretch):
            _warn_of_wider_restriction(rows, row, network, stretch)
            closures.append(Closure(stretch, row["start"], row["end"], row["track"], row["speed_kmh"]))
    return closures


def build_incidents(
    rows: Rows, network: Network, traffic: TrafficReader, trains: Sequence[Train | Request]
) -> list[Incident]:
    by_name = {train.name: train for train in trains}
    names = References("train", "timetable", by_name)
    incidents = []
    for row in rows:
        station, stretch = traffic.station(rows, row), traffic.stretch(rows, row)
        # A metro's trains are numbered, and are in no table.
        train = names.find(rows, row, "train") if by_name else row["train"]
        _check_place(rows, row)
        who = by_name.get(train or "")
        if who and not {*stretch, *filter(None, [station])} <= set(traffic.path_of(who)):
            rows.error(row, "train", f'"{train}" does not go there. Name a place on its way.')
        if not row.unread and _has_track(rows, row, network, stretch):
            incidents.append(Incident(row["time"], row["duration_s"], station, train, stretch, row["track"]))
    return incidents


def _check_place(rows: Rows, row: Row) -> None:
    if row.has("from") != row.has("to") or row.has("station", "from"):
        rows.error(row, "from", "an incident is at a station, or between from and to. Fill in one or the other.")
    elif not (row.has("station") or row.has("from") or row.has("train") or row.unread):
        rows.error(row, "station", "is blank. Name a station, a train, or from and to.")
    elif row.has("track") and (row.has("station") or row.has("train")):
        rows.error(row, "track", "closes a track between from and to, for every train. Clear it, or name only those.")


def _has_track(rows: Rows, row: Row, network: Network, stretch: tuple[str, ...]) -> bool:
    for step in pairwise(stretch):
        tracks = network.section(*step).tracks
        if (row["track"] or 0) > tracks:
            remedy = f"Write {tracks} or less, or leave it blank for all of them."
            rows.error(row, "track", f"{span(*step)} has no track {row['track']}. {remedy}")
            return False
    return True


def _warn_of_wider_restriction(rows: Rows, row: Row, network: Network, stretch: tuple[str, ...]) -> None:
    if row.has("track", "speed_kmh") and any(network.section(*step).tracks > 2 for step in pairwise(stretch)):
        rows.warn(row, "track", "on more than two tracks, a speed restriction holds for every track in its direction.")
