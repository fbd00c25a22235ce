"""A study: everything that is known about a railway and its traffic. Every analysis starts from one."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from networks.clock import DAY_S
from networks.errors import Problem, StudyError, some
from networks.model.lines import Line
from networks.model.links import Link
from networks.model.network import Network, span
from networks.model.settings import Settings
from networks.model.signalling import GENERIC_FIGURES
from networks.model.trains import Closure, Incident, Request, Train, TrainType
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.signalling import Signals
from networks.occupancy.turning import completed
from networks.running.known_times import KnownTimes
from networks.running.running_times import Running


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A validated study. Get one from `read_study`, and a variant with `dataclasses.replace`.

    `assumed` says in words what was filled in for want of input, and `warnings` what looked odd.
    `resignalled` says what the settings under `resignal` changed as it was read.
    """

    network: Network
    types: tuple[TrainType, ...] = ()
    run_times: KnownTimes = field(default_factory=dict)
    trains: tuple[Train, ...] = ()
    requests: tuple[Request, ...] = ()
    settings: Settings = field(default_factory=Settings)
    assumed: tuple[str, ...] = ()
    warnings: tuple[Problem, ...] = ()
    source: Path | None = None
    incidents: tuple[Incident, ...] = ()
    bases: tuple[Path, ...] = ()
    lines: tuple[Line, ...] = ()
    demand: Mapping[tuple[str, str], float] = field(default_factory=dict)
    closures: tuple[Closure, ...] = ()
    resignalled: tuple[str, ...] = ()
    links: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        """A signalling system needs each train's length and braking, so a type without them gets generic ones."""
        if not self.has_signalling:
            return
        for name in ("trains", "requests"):
            filled = tuple(
                replace(own, type=_for_signals(own.type)) if _lacks(own.type) else own for own in getattr(self, name)
            )
            object.__setattr__(self, name, filled)
        object.__setattr__(self, "types", tuple(map(_for_signals, self.types or (TrainType(),))))

    def __getstate__(self) -> dict[str, object]:
        """Another process rebuilds the caches, which are large."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    def __repr__(self) -> str:
        counts = f"{len(self.network.stations)} stations, {len(self.trains)} trains"
        return f'<Study "{self.name}": {counts}, {len(self.requests)} requests>'

    @property
    def name(self) -> str:
        return self.settings.name or (self.source.stem if self.source else "study")

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files and folders that it was read from."""
        return (self.source, *self.bases) if self.source else ()

    @property
    def has_signalling(self) -> bool:
        """Whether a system is in force on any section."""
        signals = Signals(self.settings.signalling)
        return any(map(signals.system, self.network.sections))

    @cached_property
    def links_in_force(self) -> tuple[Link, ...]:
        """Those whose two trains it has. A copy of the study may have left some trains out."""
        if not self.links:
            return ()
        names = {train.name for train in self.trains} | {request.name for request in self.requests}
        return tuple(link for link in self.links if link.train in names and link.to_train in names)

    @cached_property
    def running(self) -> Running:
        key = frozenset(self.run_times.items())
        return self.network.derived(key, lambda: Running(self.network, dict(self.run_times)))

    @cached_property
    def occupancy(self) -> Occupancy:
        rules = (self.running, self.settings.operation, self.closures, self.settings.signalling, self.links_in_force)
        return self.network.derived(rules, lambda: Occupancy(self.network, *rules))

    @cached_property
    def completed_trains(self) -> tuple[Train, ...]:
        """The timetable, with the tracks, platforms and turns that it leaves blank filled in."""
        return tuple(completed(self.occupancy, self.trains))

    @cached_property
    def digest(self) -> str:
        """A hash of the content, which does not depend on how or where the files were saved."""
        known = sorted((start, end, kind or "", run_s) for (start, end, kind), run_s in self.run_times.items())
        settings = self.settings.model_dump_json(exclude={"name", "notes", "assumed"}, exclude_defaults=True)
        digest = hashlib.sha256()
        for part in (
            self.network,
            self.types,
            known,
            *self.trains,
            *self.requests,
            *self.incidents,
            *self.lines,
            *self.closures,
            *self.links,
            *sorted(self.demand.items()),
            *self._later_columns(),
            settings,
        ):
            digest.update(repr(part).encode())
        return digest.hexdigest()

    def _later_columns(self) -> Iterator[tuple[object, ...]]:
        """What no `repr` shows, so that a study which leaves it blank keeps its digest."""
        yield from ((kind.name, kind.max_slowing) for kind in self.types if kind.max_slowing is not None)
        # Every row that repeats has a `repeat_of`, which counts only on the clock face.
        repeat_of = ("repeat_of",) if self.settings.timetable.clock_face else ()
        for rows, columns in (
            (self.network.stations.values(), ("separation_s",)),
            (self.types, ("min_dwell_s",)),
            (self.trains, ("record", "dwells")),
            (self.requests, ("dwell_s", "required_stops", *repeat_of)),
            (self.lines, ("type", "one_way")),
            (self.closures, ("track", "speed_kmh")),
            (self.incidents, ("track",)),
            (self.network.sections, ("headways", "signals_back_km", "signalling", "overlap_m", "type_limits")),
        ):
            for (number, row), column in product(enumerate(rows), columns):
                if getattr(row, column) not in (None, ()):
                    yield number, column, getattr(row, column)

    def unconfirmed(self) -> list[str]:
        """The values that the study itself marks as guesses, in words."""
        return [*self.guessed_track(), *self.guessed_types(), *self.settings.assumed]

    def guessed_types(self) -> list[str]:
        guessed = []
        for kind in self.types:
            if kind.assumed:
                values = ", ".join(f"{column} ({cell_text(kind, column)})" for column in kind.assumed)
                guessed.append(f'train type "{kind.name}": {values}')
        return guessed

    def guessed_track(self) -> list[str]:
        marked: dict[str, list[str]] = {}
        for station in self.network.stations.values():
            for column in station.assumed:
                marked.setdefault(f"stations' {column}", []).append(f"{station.name} ({cell_text(station, column)})")
        for section in self.network.sections:
            for column in section.assumed:
                marked.setdefault(f"sections' {column}", []).append(
                    f"{span(section.start, section.end)} ({cell_text(section, column)})"
                )
        return [f"{what}: {some(places, 5)}" for what, places in marked.items()]

    @property
    def has_guessed_line(self) -> bool:
        """Whether more than its delays, train types and waiting limits is marked as a guess."""
        of_line = [key for key in self.settings.assumed if not key.startswith(("delays.", "uic406.", "links."))]
        return bool(self.guessed_track() or of_line)

    def with_tracks_closed_by_incidents(self) -> "Study":
        """For a simulation: trains get round such an incident as they do round works."""
        closures = [incident.as_closure() for incident in self.incidents if incident.track is not None]
        return replace(self, closures=(*self.closures, *closures)) if closures else self

    def without_partial_works(self) -> "Study":
        """For a timetable that repeats all day, which cannot follow works on one track or a speed restriction."""
        total = tuple(closure for closure in self.closures if closure.is_total)
        return replace(self, closures=total) if len(total) < len(self.closures) else self

    def with_settings(self, group: str, **values: object) -> "Study":
        """A copy with other values in one section of the settings: `with_settings("operation", separation_s=90)`."""
        old = getattr(self.settings, group)
        try:
            new = type(old).model_validate(old.model_dump(exclude_unset=True) | values)
        except ValidationError as invalid:
            raise StudyError(
                *(Problem(group, f"{e['msg']}.", column=str(e["loc"][0])) for e in invalid.errors())
            ) from None
        return replace(self, settings=self.settings.model_copy(update={group: new}))

    def with_separations(self, change: Callable[[float], float]) -> "Study":
        """A copy in which `change` has been applied to every separation, headway and margin on the line."""
        sections = [section.with_headways(change) for section in self.network.sections]
        stations = [
            replace(
                station,
                margin_s=station.margin_s and change(station.margin_s),
                separation_s=None if station.separation_s is None else change(station.separation_s),
            )
            for station in self.network.stations.values()
        ]
        changed = replace(self, network=self.network.changed(stations, sections))
        return changed.with_settings("operation", separation_s=min(change(self.settings.operation.separation_s), DAY_S))

    def with_types(self, change: Callable[[TrainType], TrainType]) -> "Study":
        """A copy in which `change` has been applied to every train type, wherever it is used."""
        return replace(
            self,
            types=tuple(map(change, self.types)),
            trains=tuple(replace(train, type=change(train.type)) for train in self.trains),
            requests=tuple(replace(request, type=change(request.type)) for request in self.requests),
        )


def _lacks(kind: TrainType) -> dict[str, Any]:
    return {column: value for column, value in GENERIC_FIGURES.items() if getattr(kind, column) is None}


def _for_signals(kind: TrainType) -> TrainType:
    return replace(kind, **_lacks(kind), assumed=(*kind.assumed, *_lacks(kind)))


def cell_text(row: object, column: str) -> str:
    value = getattr(row, column, None)
    if column == "traction" and value:
        return "its curve"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if column in ("signals_km", "signals_back_km") and value:
        return "|".join(f"{km:g}" for km in value)
    return f"{value:g}" if isinstance(value, int | float) else "blank"
