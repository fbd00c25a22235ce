"""Every table, optional column and setting, with the field that holds it in a study.

They are named `closures`, `closures.track`, `[metro]` and `[metro].trains`. A column's field has the column's name,
unless it is listed here.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import fields
from typing import Any, NamedTuple

from networks.model import schema
from networks.model.lines import Line
from networks.model.links import Link
from networks.model.network import Platform, Section, Station
from networks.model.settings import Settings
from networks.model.settings.values import Group
from networks.model.trains import Closure, Incident, Request, Train, TrainType
from networks.study import Study


class Input(NamedTuple):
    """`owner` is the class whose `field` holds it."""

    name: str
    owner: type[Any]
    field: str

    @property
    def whole(self) -> str:
        """Its table, or its section of the settings."""
        return self.name.partition(".")[0]

    @property
    def part(self) -> str:
        """Its column or key. A table has none."""
        return self.name.partition(".")[2]

    def stated(self, study: Study) -> list[Any]:
        """Its values that are not blank. What is marked as assumed is no statement of the user's."""
        if issubclass(self.owner, Group):
            section = self.whole.strip("[]")
            group = getattr(study.settings, section)
            is_stated = self.field in group.model_fields_set and f"{section}.{self.field}" not in study.settings.assumed
            return [getattr(group, self.field)] if is_stated else []
        if self.part and self.name in study.settings.assumed:
            return []
        blank = next(own.default for own in fields(self.owner) if own.name == self.field)
        rows = (row for row in _ROWS[self.owner](study) if self.part not in getattr(row, "assumed", ()))
        return [value for row in rows if (value := getattr(row, self.field)) not in (blank, {})]


_ROWS: dict[type, Callable[[Study], Iterable[Any]]] = {
    Study: lambda study: [study],
    Station: lambda study: study.network.stations.values(),
    Platform: lambda study: (own for station in study.network.stations.values() for own in station.platforms),
    Section: lambda study: study.network.sections,
    TrainType: lambda study: study.types,
    Train: lambda study: study.trains,
    Request: lambda study: study.requests,
    Link: lambda study: study.links,
    Closure: lambda study: study.closures,
    Incident: lambda study: study.incidents,
    Line: lambda study: study.lines,
}
# Every study has stations and sections, so those two tables are no input of their own.
_TABLES = (
    Input("headways", Section, "headways"),
    Input("profile", Section, "profile"),
    Input("platforms", Station, "platforms"),
    Input("station_routes", Station, "routes"),
    Input("traction", TrainType, "traction"),
    Input("run_times", Study, "run_times"),
    Input("timetable", Study, "trains"),
    Input("requests", Study, "requests"),
    Input("links", Study, "links"),
    Input("closures", Study, "closures"),
    Input("incidents", Study, "incidents"),
    Input("lines", Study, "lines"),
    Input("demand", Study, "demand"),
)
# The rows of any other table are used whole or not at all.
_ROW_CLASSES = {
    "stations": Station,
    "sections": Section,
    "platforms": Platform,
    "train_types": TrainType,
    "timetable": Train,
    "requests": Request,
    "links": Link,
    "closures": Closure,
    "incidents": Incident,
    "lines": Line,
}
_OTHERWISE_NAMED = (
    Input("profile.type", Section, "type_limits"),
    Input("timetable.track", Train, "tracks"),
    Input("timetable.platform", Train, "platforms"),
    Input("timetable.recorded", Train, "record"),
    Input("timetable.min_dwell_s", Train, "dwells"),
    Input("requests.latest", Request, "latest_s"),
)
# Reading a study uses these up, or makes them part of something else.
_USED_IN_READING = {
    "stations": "km speed_kmh assumed mapped",
    "sections": "length_km assumed mapped",
    "train_types": "like assumed",
    "timetable": "arrival departure type stop held signal_times wrong_line",
    "requests": "type count every_min repeat_of",
    "incidents": "station train from to",
    "[signalling]": "shortest_block_m",
    "[resignal]": "headway_s next_system between types",
}


def _columns() -> Iterator[Input]:
    listed = {own.name for own in _OTHERWISE_NAMED}
    for table, owner in _ROW_CLASSES.items():
        for column in schema.TABLES[table].columns:
            name = f"{table}.{column.name}"
            if not column.required and name not in listed:
                yield Input(name, owner, column.name)


def _settings() -> Iterator[Input]:
    for section, field in Settings.model_fields.items():
        if isinstance(field.default, Group):
            owner = type(field.default)
            yield from (Input(f"[{section}].{key}", owner, key) for key in owner.model_fields)


INPUTS = tuple(
    own
    for own in (*_TABLES, *_columns(), *_OTHERWISE_NAMED, *_settings())
    if own.part not in _USED_IN_READING.get(own.whole, "").split()
)
