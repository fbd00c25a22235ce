"""The tables of a study. This one description drives reading, validation and the format reference."""

from networks.model.schema.columns import Column, Table
from networks.model.schema.rolling_stock import RUN_TIMES, TRACTION, TRAIN_TYPES
from networks.model.schema.track import HEADWAYS, PLATFORMS, PROFILE, SECTIONS, STATION_ROUTES, STATIONS
from networks.model.schema.traffic import CLOSURES, INCIDENTS, LINKS, REQUESTS, TIMETABLE
from networks.model.schema.urban import DEMAND, LINES

__all__ = [
    "CLOSURES",
    "DEMAND",
    "INCIDENTS",
    "LINES",
    "LINKS",
    "PLATFORMS",
    "PROFILE",
    "REQUESTS",
    "RUN_TIMES",
    "SECTIONS",
    "STATIONS",
    "STATION_ROUTES",
    "TABLES",
    "TIMETABLE",
    "TRACTION",
    "TRAIN_TYPES",
    "Column",
    "Table",
]


TABLES = {
    table.name: table
    for table in (
        STATIONS,
        SECTIONS,
        HEADWAYS,
        PROFILE,
        PLATFORMS,
        STATION_ROUTES,
        TRAIN_TYPES,
        TRACTION,
        RUN_TIMES,
        TIMETABLE,
        REQUESTS,
        LINKS,
        CLOSURES,
        INCIDENTS,
        LINES,
        DEMAND,
    )
}
