"""A study's stations as the stops of a feed, and its links as the transfers there."""

from collections.abc import Iterator
from typing import Any

from networks.clock import round_up
from networks.errors import Problem, StudyError, some
from networks.model.links import Link
from networks.model.network import Station
from networks.model.trains import Train
from networks.study import Study

Table = tuple[str, list[list[Any]]]

_STOP, _STATION = 0, 1
# The departing train waits for the arriving one; and passengers stay in their seats.
_TIMED_TRANSFER, _IN_SEAT = 1, 4


class Stops:
    """A station that names its platforms is a parent, with a stop for each and one for trains that name none."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._trains = {train.name: train for train in study.trains}
        self.stations = {name: study.network.stations[name] for train in study.trains for name in train.stations}
        if unplaced := [name for name, own in self.stations.items() if own.lat is None or own.lon is None]:
            message = f"GTFS needs the position of {some(unplaced)}. Fill in lat and lon."
            raise StudyError(Problem("stations", message, column="lat"))
        self._ids = {name: f"S{number}" for number, name in enumerate(self.stations, 1)}
        self._links = [link for link in study.links if link.train in self._trains and link.to_train in self._trains]

    def stop_id(self, train: Train, visit: int) -> str:
        return self._id(self.stations[train.stations[visit]], train.platform_at(visit))

    def stops(self) -> Table:
        columns = ["stop_id", "stop_name", "stop_lat", "stop_lon"]
        if any(station.assumed for station in self.stations.values()):
            columns.append("stop_desc")
        if any(station.platforms for station in self.stations.values()):
            columns += ["location_type", "parent_station", "platform_code"]
        used = {self.stop_id(train, visit) for train in self._study.trains for visit in range(len(train.stations))}
        rows = [row for station in self.stations.values() for row in self._rows(station, used)]
        return " ".join(columns), [[row.get(column, "") for column in columns] for row in rows]

    def transfers(self) -> Table:
        rows = []
        for link in self._links:
            first, second = self._trains[link.train], self._trains[link.to_train]
            arrives = self.stop_id(first, first.stations.index(link.station, 1))
            leaves = self.stop_id(second, second.stations.index(link.station))
            kind = _IN_SEAT if self._is_in_seat(link) else _TIMED_TRANSFER
            rows.append([arrives, leaves, link.train, link.to_train, kind, round_up(link.min_s) or ""])
        return "from_stop_id to_stop_id from_trip_id to_trip_id transfer_type min_transfer_time", rows

    def losses(self) -> list[str]:
        couplings = [link.station for link in self._links if link.is_coupling and not self._is_in_seat(link)]
        if not couplings:
            return []
        return [f"that trains split or join, and do not just connect, at {some(list(dict.fromkeys(couplings)))}"]

    def _is_in_seat(self, link: Link) -> bool:
        """A feed can link only the end of one trip to the start of another."""
        ends = (self._trains[link.train].stations[-1], self._trains[link.to_train].stations[0])
        return link.is_coupling and ends == (link.station, link.station)

    def _id(self, station: Station, platform: str | None) -> str:
        if not station.platforms:
            return self._ids[station.name]
        names = [None, *(own.name for own in station.platforms)]
        return f"{self._ids[station.name]}-{names.index(platform)}"

    def _rows(self, station: Station, used: set[str]) -> Iterator[dict[str, Any]]:
        row = {
            "stop_id": self._ids[station.name],
            "stop_name": station.name,
            "stop_lat": station.lat,
            "stop_lon": station.lon,
            "stop_desc": f"Assumed: {', '.join(station.assumed)}" if station.assumed else "",
            "location_type": _STATION if station.platforms else _STOP,
        }
        yield row
        if not station.platforms:
            return
        in_station = row | {"location_type": _STOP, "parent_station": row["stop_id"]}
        if self._id(station, None) in used:
            yield in_station | {"stop_id": self._id(station, None)}
        for platform in station.platforms:
            yield in_station | {"stop_id": self._id(station, platform.name), "platform_code": platform.name}
