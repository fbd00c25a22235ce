"""What a study's speed limits do to its known running times, and the words that say so.

A scenario that changes a limit moves the assumed times that it has from its base. Any time that is then still
impossible gives way.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

from networks.errors import Problem, some
from networks.files.contents.track import build_network
from networks.files.contents.traffic import TrafficReader
from networks.files.scenarios import Layers, Tables
from networks.files.tables import Findings, Rows
from networks.model.network import Network, Section, span
from networks.model.trains import TrainType
from networks.running.changed_limits import ChangedSection, TimedLine, line_speed_ms, rests_of
from networks.running.known_times import KnownTimes, Timed, gives_way, known_s, least_s
from networks.study import Study

_TABLES_WITH_LIMITS = ("stations", "sections", "profile", "train_types")


class _Change(NamedTuple):
    """The lines of a base and of a scenario on it. `inherited` are the times that the scenario does not restate."""

    before: TimedLine
    after: TimedLine
    inherited: set[Timed]

    def sections(self) -> Iterator[tuple[Section, Section]]:
        """Each that keeps its length, before and after."""
        for new in self.after.network.sections:
            if self.before.network.graph.has_edge(new.start, new.end):
                old = self.before.network.section(new.start, new.end)
                if old.length_km == new.length_km:
                    yield old, new

    def inherits(self, timed: Timed) -> bool:
        """A type's own time may have come of the base's for all types."""
        if timed in self.before.times or timed in self.after.times:
            return timed in self.inherited
        return (*timed[:2], None) in self.inherited


def with_times_that_follow_limits(study: Study, layers: Layers) -> Study:
    changes = list(_changes(study, layers))
    hidden = [span(new.start, new.end) for own in changes for old, new in own.sections() if _is_hidden(old, new)]
    if hidden:
        message = f"does not hold where the profile has limits of its own: {some(hidden)}. Change those rows too."
        study = _warned(study, Problem("sections", message, column="speed_kmh"))
    if changes and study.run_times:
        study = _moved(study, changes)
    if overruled := list(_overruled(study)):
        message = (
            f"quicker than the speed limits allow, so the limits set the time on {some(overruled)}. "
            "Correct the time or the limit."
        )
        study = _warned(study, Problem("run_times", message, column="run_s"))
    return study


def _warned(study: Study, warning: Problem) -> Study:
    return replace(study, warnings=(*study.warnings, warning))


def _is_hidden(old: Section, new: Section) -> bool:
    has_limits = any(row.speed_kmh for row in new.profile)
    return has_limits and old.speed_kmh != new.speed_kmh and old.profile == new.profile


class _UnlikeTypes:
    """An import may give each of a thousand trains a type of its own. Most of them are alike on any one section."""

    def __init__(self, study: Study) -> None:
        self._types = study.types or (TrainType(),)
        self._by_top_speed: dict[float | None, list[int]] = defaultdict(list)
        self._numbers = {kind.name.casefold(): number for number, kind in enumerate(self._types)}
        self._timed: dict[tuple[str, str], list[str]] = defaultdict(list)
        for number, kind in enumerate(self._types):
            self._by_top_speed[kind.max_speed_kmh].append(number)
        for start, end, name in study.run_times:
            if name is not None:
                self._timed[start, end].append(name)

    def on(self, section: Section, step: tuple[str, str]) -> list[TrainType]:
        """In order, each type with a time or a limit of its own there, and the first other of each top speed."""
        names = {name.casefold() for name in (*self._timed[step], *(limit.type for limit in section.type_limits))}
        own = {self._numbers[name] for name in names if name in self._numbers}
        chosen = set(own)
        for numbers in self._by_top_speed.values():
            chosen.update(islice((number for number in numbers if number not in own), 1))
        return [self._types[number] for number in sorted(chosen)]


def _overruled(study: Study) -> Iterator[str]:
    """Each section once, with its most impossible time."""
    network, known = study.network, study.run_times
    types = _UnlikeTypes(study)
    for section in network.sections if known else ():
        runs = [
            (least_s(network, kind, *step), known_s(known, kind, *step) or 0, kind.name)
            for step in section.steps
            for kind in types.on(section, step)
            if gives_way(network, known, kind, *step)
        ]
        if runs:
            needed_s, run_s, name = max(runs, key=lambda run: run[0] - run[1])
            who = f'"{name}" needs' if len(study.types) > 1 else "it takes"
            yield f"{span(section.start, section.end)} ({who} at least {needed_s:,.0f} s, not {run_s:,.0f})"


def _changes(study: Study, layers: Layers) -> Iterator[_Change]:
    """From the lowest base up, beginning with the first scenario that could change a limit."""
    has_begun = False
    for under, over in pairwise((*layers.bases, layers.tables)):
        has_begun |= any(over.get(name) is not under.get(name) for name in _TABLES_WITH_LIMITS)
        if not has_begun or not (study.run_times or over.get("profile")):
            continue
        old, new = _network(under), _network(over)
        after = _timed(study, new, over)
        as_in_base = _timed(study, new, {**over, "run_times": under.get("run_times")}).times
        inherited = {timed for timed, run_s in after.times.items() if as_in_base.get(timed) == run_s}
        yield _Change(_timed(study, old, under), after, inherited)


def _rows(tables: Tables, name: str) -> Rows:
    """What is wrong with them has been said already, or is mended by a scenario."""
    return replace(tables.get(name) or Rows(name, [], {}, Findings()), findings=Findings())


def _network(tables: Tables) -> Network:
    sections = _rows(tables, "sections") if tables.get("sections") else None
    unneeded = _rows({}, "")
    return build_network(_rows(tables, "stations"), sections, unneeded, unneeded, _rows(tables, "profile"))


def _timed(study: Study, network: Network, tables: Tables) -> TimedLine:
    reader = TrafficReader(network, _rows(tables, "train_types"), _rows(tables, "traction"), Findings())
    reader.run_times(_rows(tables, "run_times"))
    types = {kind.name: TrainType(kind.name) for kind in study.types} | {kind.name: kind for kind in reader.types}
    return TimedLine(network, types, reader.known)


def _moved(study: Study, changes: list[_Change]) -> Study:
    """A time that is not marked as assumed is a fact, and stays."""
    rests = rests_of(study.trains)
    times = changes[0].before.times
    changed: dict[str, Section] = {}
    guessed_ms = 0.0
    for change in changes:
        before = change.before._replace(times={timed: s for timed, s in times.items() if change.inherits(timed)})
        sections = [ChangedSection(before, change.after, section, rests) for _, section in change.sections()]
        line_ms = line_speed_ms(sections)
        guessed_ms = guessed_ms or line_ms
        carried: dict[Timed, float] = {}
        for own in sections:
            carried |= _on(own.section, before.times, before.types)
            if own.is_changed:
                carried |= own.moved(line_ms)
                changed[span(own.section.start, own.section.end)] = own.section
        times = {**change.after.times, **{timed: s for timed, s in carried.items() if change.inherits(timed)}}
    if not changed:
        return study
    if "run_times" not in study.settings.assumed:
        return _with_times_kept(study, list(changed.values()))
    return _with_times_moved(study, {**study.run_times, **times}, list(changed.values()), guessed_ms)


def _on(section: Section, times: KnownTimes, types: Mapping[str, TrainType]) -> dict[Timed, float]:
    return {
        (*step, name): times[*step, name] for step in section.steps for name in (None, *types) if (*step, name) in times
    }


def _with_times_kept(study: Study, changed: list[Section]) -> Study:
    """Those that give way have a warning of their own."""
    kept = [
        span(section.start, section.end)
        for section in changed
        if not all(
            gives_way(study.network, study.run_times, kind, section.start, section.end)
            for kind in study.types or (TrainType(),)
        )
    ]
    if not kept:
        return study
    message = (
        f"known times stay as they are on {some(kept)}, although the limits change. Give the new times, or set "
        'assumed = ["run_times"] to let them follow the limits.'
    )
    return _warned(study, Problem("run_times", message, column="run_s"))


def _with_times_moved(study: Study, times: KnownTimes, changed: list[Section], guessed_ms: float) -> Study:
    moves_s = {span(own.start, own.end): _furthest_move_s(own, study, times) for own in changed}
    moves = [f"{name} ({moves_s[name]:+,.0f} s)" for name in sorted(moves_s, key=lambda name: -abs(moves_s[name]))]
    message = f"assumed times follow the scenario's speed limits, by up to: {some(moves, 4)}."
    if study.trains and min(moves_s.values()) < 0:
        message += " The timetable keeps its times, and headroom goes by those: give it quicker ones to see the gain."
    if guessed_ms:
        message += (
            f" Where the base has no limit, its times suggest {guessed_ms * 3.6:.0f} km/h, and only a higher one saves "
            "time. Give the base its real speed_kmh."
        )
    return _warned(replace(study, run_times=times), Problem("run_times", message, column="run_s"))


def _furthest_move_s(section: Section, study: Study, times: KnownTimes) -> float:
    moves_s = [
        (known_s(times, kind, *step) or 0) - (known_s(study.run_times, kind, *step) or 0)
        for step in section.steps
        for kind in study.types or (TrainType(),)
    ]
    return max(moves_s, key=abs)
