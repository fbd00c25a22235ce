"""An OpenStreetMap extract to a study of one line, ready to audit."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from networks.clock import HOUR_S
from networks.errors import Problem, StudyError, some
from networks.exchange.drafts.usual_delays import Service, with_usual_delays
from networks.exchange.imported import Imported, require_readable
from networks.exchange.known_line.unserved import with_passenger_stations
from networks.model.generic_types import like
from networks.model.network import Network, span
from networks.model.provenance import as_mapped
from networks.model.settings import Settings
from networks.model.settings.operation import Operation
from networks.model.trains import TrainType
from networks.study import Study

if TYPE_CHECKING:
    from networks.exchange.osm.tracks.corridor import TrackCorridor

_CREDIT = "Map data © OpenStreetMap contributors, under the Open Database License (ODbL): openstreetmap.org/copyright."
_ALWAYS_LACKING = (
    "The map gives no gradients and no trains, so the line is level and its train type is a generic one. "
    "Loop lengths are from switch to switch; the usable length is less."
)
# Followers in moving block wait for no route to be set. This is a round guess at the time for the radio messages.
_MOVING_BLOCK_SEPARATION_S = 10
# A map has no timetable, so its delays are guessed for trains of this mean speed, with the usual supplement.
_MEAN_KMH = 60


def import_osm(file: str | PathLike[str], start: str, end: str, via: str | Iterable[str] = ()) -> Imported:
    """The line from station `start` to `end` in an `.osm` or `.osm.pbf` file, through the `via` stations in order."""
    # These load osmium and scipy's geometry, which nothing else needs.
    from networks.exchange.osm.junctions import with_unnamed_sites
    from networks.exchange.osm.line import network_of
    from networks.exchange.osm.route.axis import Axis
    from networks.exchange.osm.route.extract import read_extract
    from networks.exchange.osm.route.layout import MappedLayout
    from networks.exchange.osm.route.routing import find_route
    from networks.exchange.osm.route.stops import find_stops
    from networks.exchange.osm.tracks import stations
    from networks.exchange.osm.tracks.corridor import TrackCorridor

    path = Path(file)
    names = [start, *([via] if isinstance(via, str) else via), end]
    _require_different(path, names)
    layout = MappedLayout(read_extract(path))
    stops = find_stops(layout, names)
    first, *between, last = (stop.name for stop in stops)
    axis = Axis(layout, find_route(layout, stops))
    sightings = stations.sightings_from(axis)
    ends = stations.end_sites(axis, sightings, first, last)
    notes: list[str] = []
    sites = stations.sites_between(axis, sightings, ends, between, notes)
    corridor = TrackCorridor(axis, sites)
    network = network_of(corridor, with_unnamed_sites(corridor, sites), notes)
    notes = [_summary(network), *notes, _ALWAYS_LACKING, _CREDIT]
    settings = Settings(
        name=span(first, last),
        notes=" ".join([f"Imported from {path.name}.", *notes]),
        assumed=("operation.separation_s",),
    )
    if all(section.signalling == "moving-block" and not section.is_single for section in network.sections):
        settings = settings.model_copy(update={"operation": Operation(separation_s=_MOVING_BLOCK_SEPARATION_S)})
    runs = 1 + sum(site.takes_passengers for site in sites[1:-1])
    length_km = corridor.line.length_m / 1000
    hours = length_km / _MEAN_KMH
    spare_s = settings.quality.supplement * hours * HOUR_S / len(network.sections)
    settings = with_usual_delays(settings, Service(length_km / runs, (runs - 1) / hours, spare_s))
    network = with_passenger_stations(as_mapped(network), {site.name for site in sites if site.takes_passengers})
    study = Study(network, (_train_type(corridor),), settings=settings)
    require_readable(study, path.name)
    return Imported(study, pd.DataFrame(columns=["trip", "reason"]), tuple(notes))


def _require_different(path: Path, names: list[str]) -> None:
    folded = [name.strip().casefold() for name in names]
    for name, key in zip(names, folded, strict=True):
        if folded.count(key) > 1:
            message = f'"{name}" is named twice. Name each station once, and import a ring in two halves.'
            raise StudyError(Problem(path.name, message))


def _summary(network: Network) -> str:
    """Enough for the user to tell whether this is the line that they meant."""
    length_km = sum(section.length_km for section in network.sections)
    single_km = sum(section.length_km for section in network.sections if section.is_single)
    loops = [name for name in network.stations if network.has_loop(name)]
    return (
        f"On the map, the route is {length_km:.1f} km long, with {single_km:.1f} km of single track: "
        f"{some(list(network.stations), 30)}. Mapped loops: {some(loops, 30) or 'none'}."
    )


def _train_type(corridor: "TrackCorridor") -> TrainType:
    axis = corridor.axis
    is_electrified = all(axis.tracks[n].is_electrified for n in axis.steps_between(*corridor.line))
    generic = "generic suburban electric" if is_electrified else "generic regional diesel"
    return like(generic, generic, {})
