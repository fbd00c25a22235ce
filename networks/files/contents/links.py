"""The `links` table to connections, splits and joins."""

from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from networks.errors import did_you_mean
from networks.files.contents.names import References
from networks.files.contents.traffic import TrafficReader
from networks.files.tables import Row, Rows
from networks.model.links import JOIN, KINDS, SPLIT, Link, circle_among, circle_in_words
from networks.model.network import Network
from networks.model.trains import Request, Train, workings

_OTHER_NAMES = {"enlace": "connection", "correspondencia": "connection", "división": SPLIT, "acoplamiento": JOIN}


class _Call(NamedTuple):
    """One of a link's trains at its station."""

    train: Train | Request
    path: tuple[str, ...]
    visit: int

    @property
    def station(self) -> str:
        return self.path[self.visit]

    @property
    def is_at_an_end(self) -> bool:
        return self.visit in (0, len(self.path) - 1)

    @property
    def neighbours(self) -> set[str]:
        return set(self.path[max(self.visit - 1, 0) : self.visit + 2]) - {self.station}

    @property
    def platform(self) -> str | None:
        return self.train.platform_at(self.visit) if isinstance(self.train, Train) else None


class LinkReader:
    def __init__(self, network: Network, traffic: TrafficReader, trains: Sequence[Train | Request], rows: Rows) -> None:
        self._network = network
        self._traffic = traffic
        self._rows = rows
        self._trains = {train.name: train for train in trains}
        self._names = References("train", "timetable", self._trains)
        self._folded = {name.casefold(): name for name in self._trains}

    def links(self) -> list[Link]:
        row_of: dict[Link, Row] = {}
        first: dict[tuple[str, str, str], Row] = {}
        for row in self._rows:
            for link in self._links_in(row):
                earlier = first.setdefault((link.train, link.to_train, link.station), row)
                if earlier is not row:
                    self._rows.error(row, "to_train", f"row {earlier.number} already says that {link}. Delete one.")
                elif self._is_sound(row, link):
                    row_of[link] = row
        self._check_for_circle(row_of)
        return list(row_of)

    def _links_in(self, row: Row) -> Iterator[Link]:
        """A row that names two repeating requests links each repeat of one to the same repeat of the other."""
        station = self._traffic.station(self._rows, row)
        kind = self._kind(row)
        arriving, leaving = self._named(row, "train"), self._named(row, "to_train")
        if row.unread or not (station and kind and arriving and leaving):
            return
        if len(arriving) != len(leaving):
            message = f'"{row["train"]}" is {len(arriving)} of the trains, and "{row["to_train"]}" is {len(leaving)}.'
            self._rows.error(row, "to_train", f"{message} Give them one count, or link each repeat by its own name.")
            return
        max_wait_s = row["max_wait_s"]
        if max_wait_s is not None and kind in (SPLIT, JOIN):
            self._rows.warn(row, "max_wait_s", f"ignored, because a {kind} is never dropped. Clear it.")
            max_wait_s = None
        for train, to_train in zip(arriving, leaving, strict=True):
            yield Link(train, to_train, station, kind, row["min_s"] or 0, max_wait_s)

    def _kind(self, row: Row) -> str | None:
        if not row.has("kind"):
            return None
        kind: str = row["kind"].casefold()
        kind = _OTHER_NAMES.get(kind, kind)
        if kind in KINDS:
            return kind
        remedy = did_you_mean(kind, KINDS, f"Write {', '.join(KINDS)}.")
        self._rows.error(row, "kind", f'no kind "{row["kind"]}". {remedy}')
        return None

    def _named(self, row: Row, column: str) -> list[str]:
        """The train that a cell names, or the repeats of the request that it names."""
        name = (row[column] or "").casefold()
        if name not in self._folded:
            numbered = (self._folded.get(f"{name} {number}", "") for number in count(1))
            if repeats := list(takewhile(bool, numbered)):
                return repeats
        return list(filter(None, [self._names.find(self._rows, row, column)]))

    def _is_sound(self, row: Row, link: Link) -> bool:
        if link.train == link.to_train:
            self._rows.error(row, "to_train", f'"{link.train}" cannot wait for itself. Name another train.')
            return False
        arrival, departure = self._call(row, link, "train"), self._call(row, link, "to_train")
        if not (arrival and departure):
            return False
        if link.is_coupling and (fault := self._coupling_fault(link, arrival, departure)):
            self._rows.error(row, "kind", fault)
            return False
        return True

    def _call(self, row: Row, link: Link, column: str) -> _Call | None:
        train = self._trains[getattr(link, column)]
        path = self._traffic.path_of(train)
        verb, visits = ("arrive at", range(1, len(path))) if column == "train" else ("leave", range(len(path) - 1))
        calls = [_Call(train, path, visit) for visit in visits if path[visit] == link.station]
        if not calls:
            remedy = "The link's train arrives there, and its to_train leaves."
            self._rows.error(row, column, f'"{train.name}" does not {verb} "{link.station}". {remedy}')
        elif len(calls) > 1:
            message = f'"{train.name}" comes to "{link.station}" more than once.'
            self._rows.error(row, column, f"{message} Make it two trains with one vehicle, and link one of them.")
        elif isinstance(train, Request) and not calls[0].is_at_an_end and link.station not in train.stops:
            self._rows.error(row, column, f'"{train.name}" does not stop at "{link.station}". Add it to its stops.')
        else:
            return calls[0]
        return None

    def _coupling_fault(self, link: Link, arrival: _Call, departure: _Call) -> str | None:
        both = f'"{link.train}" and "{link.to_train}"'
        if link.kind == SPLIT and not departure.is_at_an_end:
            return (
                f'in a split the to_train starts at the station, and "{link.to_train}" does not. Check the two names.'
            )
        if link.kind == JOIN and not arrival.is_at_an_end:
            return f'in a join the train ends at the station, and "{link.train}" does not. Check the two names.'
        if type(arrival.train) is not type(departure.train):
            return f"one of {both} is timetabled and one requested. Put both in one of the two tables."
        if self._network.is_halt(link.station):
            return f'"{link.station}" is a halt on the open line, where no train can {link.kind}. Give it more tracks.'
        for call in (arrival, departure):
            if _passes(call):
                return (
                    f'"{call.train.name}" does not stand at "{link.station}". Give it an arrival and a later departure.'
                )
        return self._platform_fault(link, both, (arrival, departure))

    def _platform_fault(self, link: Link, both: str, calls: Sequence[_Call]) -> str | None:
        named = {call.platform for call in calls if call.platform}
        if len(named) > 1:
            return f"{both} share a platform, but the timetable gives them two. Give both the same, or leave one blank."
        platforms = self._network.stations[link.station].platforms
        allowed = [own for own in platforms if not named or own.name in named]
        suitable = [own for own in allowed if all(own.serves(c.neighbours, c.train.type.length_m) for c in calls)]
        if platforms and not suitable:
            return f'no platform at "{link.station}" suits both {both}. Lengthen one, or add to its reaches.'
        return None

    def _check_for_circle(self, row_of: dict[Link, Row]) -> None:
        if not row_of:
            return
        paths = {name: self._traffic.path_of(train) for name, train in self._trains.items()}
        timetabled = (train for train in self._trains.values() if isinstance(train, Train))
        names = [[train.name for train in working] for working in workings(timetabled)]
        if circle := circle_among(row_of, paths, names):
            last = max((row_of[link] for link in circle), key=lambda row: row.number)
            self._rows.error(last, "to_train", circle_in_words(circle))


def _passes(call: _Call) -> bool:
    """A train that really ran is taken as it is recorded."""
    train = call.train
    if isinstance(train, Request) or train.record or call.is_at_an_end:
        return False
    return train.arrivals_s[call.visit] == train.departures_s[call.visit]
