"""The timetable model with the track as a choice too.

No rule is restated. Each piece of track that some layout would have is built as a small variant
of the network, the occupancy model says what trains hold there, and those holds count only if
the choices make that piece real.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, pairwise, product

from capacity.investment.layouts import Work, Works
from capacity.investment.station_works import StationWork
from capacity.solvers.program import Program
from capacity.timetables.model.formulation import Formulation
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.outlines import Outlines
from capacity.timetables.model.paths import Condition, Literals
from capacity.timetables.model.relaxation import Relaxation
from networks.model.network import Canton
from networks.occupancy.board import Board
from networks.occupancy.resources import Resource


class TrackChoice:
    def __init__(self, works: Works) -> None:
        self._works = works
        self._boards: dict[frozenset[Work], Board] = {}
        self._looped_boards: dict[tuple[str, ...], Board] = {}
        self._outlines = Outlines(works.study.occupancy)
        self._station_works: dict[str, list[Work]] = {name: [] for name in works.study.network.stations}
        for work in works.prices:
            if isinstance(work, StationWork):
                self._station_works[work.station].append(work)

    def model(self, deadlines_s: Mapping[Job, int]) -> tuple[Formulation, dict[Work, int]]:
        """The model, and the literal for carrying out each work."""
        model = Formulation(self._board(list(self._works.prices)), deadlines_s)
        chosen = {work: model.program.choice() for work in self._works.prices}
        variants = self._open_line(chosen) + self._stations(model.program, chosen)
        self._use_only_built_platforms(model, chosen)
        return model.choose_order_where(variants), chosen

    def relaxation(self, deadlines_s: Mapping[Job, int]) -> tuple[Relaxation, dict[Work, int]]:
        """The same for the relaxation."""
        model = Relaxation(self._outlines, deadlines_s)
        chosen = {work: model.program.choice() for work in self._works.prices}
        variants = self._open_line(chosen) + self._stations(model.program, chosen)
        return model.choose_order_where(variants), chosen

    def _open_line(self, chosen: Mapping[Work, int]) -> list[tuple[Board, Condition]]:
        # Whatever the finest layout forbids on the open line, every layout forbids.
        finest = self._board(list(self._works.prices))
        variants: list[tuple[Board, Condition]] = [(finest, lambda resource: None if resource.rule.in_station else ())]
        for canton in self._works.study.network.cantons:
            variants += self._stretches(canton, chosen)
        return variants

    def _stations(self, program: Program, chosen: Mapping[Work, int]) -> list[tuple[Board, Condition]]:
        names = self._works.study.network.stations
        return [variant for name in names for variant in self._station(program, name, chosen)]

    def _use_only_built_platforms(self, model: Formulation, chosen: Mapping[Work, int]) -> None:
        """A platform may be new, or newly long enough, through works at its station or double track up to it."""
        for job, path in model.paths.items():
            for choice, literals in zip(job.course.choices, path.options, strict=True):
                if not choice.is_platform:
                    continue
                name = job.course.path[choice.positions[0]]
                for built, case in self._cases_at(name, chosen):
                    platforms = self._board(built).occupancy.network.stations[name].platforms
                    usable = {platform.name for platform in platforms if platform.serves((), job.request.type.length_m)}
                    for option, literal in zip(choice.options, literals, strict=False):
                        if option not in usable:
                            model.program.forbid((literal, *case))

    def _cases_at(self, station: str, chosen: Mapping[Work, int]) -> Iterator[tuple[list[Work], Literals]]:
        """Each set of the works at and beside a station, with the literals that say that just those are built."""
        sections = self._works.study.network.sections_at(station)
        near = [*self._station_works[station], *(section for section in sections if section in chosen)]
        for taken in product((False, True), repeat=len(near)):
            built = [work for work, yes in zip(near, taken, strict=True) if yes]
            yield built, tuple(chosen[work] if work in built else ~chosen[work] for work in near)

    def _board(self, built: Sequence[Work]) -> Board:
        if (key := frozenset(built)) not in self._boards:
            study = self._works.built(built)
            self._boards[key] = Board(study.occupancy, study.trains)
        return self._boards[key]

    def _stretches(self, canton: Canton, chosen: Mapping[Work, int]) -> Iterator[tuple[Board, Condition]]:
        """A stretch left as it is, with no loop inside, is worked as one canton or as part of a longer one."""
        stations = canton.stations
        sections = canton.sections
        last = len(sections)

        def could_be_end(number: int) -> bool:
            if number in (0, last):
                return True
            beside = (sections[number - 1], sections[number])
            return bool(self._station_works[stations[number]]) or any(section in chosen for section in beside)

        for first, end in combinations(filter(could_be_end, range(last + 1)), 2):
            inside: list[Work] = list(sections[first:end])
            inside += [work for name in stations[first + 1 : end] for work in self._station_works[name]]
            left_as_it_is = tuple(~chosen[work] for work in inside if work in chosen)
            if left_as_it_is:
                new_loops = [stations[number] for number in (first, end) if 0 < number < last]
                board = self._board_with_loops(new_loops)
                held = self._unimproved_resources(board, stations[first : end + 1])
                yield board, dict.fromkeys(held, left_as_it_is).get

    def _board_with_loops(self, stations: Sequence[str]) -> Board:
        if (key := tuple(stations)) not in self._looped_boards:
            study = self._works.study
            network = study.network.changed(map(study.network.with_loop, stations))
            self._looped_boards[key] = Board(replace(study, network=network).occupancy, study.trains)
        return self._looped_boards[key]

    def _unimproved_resources(self, board: Board, stations: Sequence[str]) -> list[Resource | None]:
        """What trains hold, either way between these stations, only for want of a second track or of signals."""
        network = self._works.study.network
        resources = board.occupancy.resources
        steps = [*pairwise(stations), *pairwise(stations[::-1])]
        held: list[Resource | None] = [resources.direction_lock(*step) for step in steps]
        for step in steps:
            has_signals = all(network.stations[name].signals for name in step)
            if not (resources.signals.lets_trains_follow(network.section(*step)) and has_signals):
                held += resources.along(*step)
        return held

    def _station(self, program: Program, name: str, chosen: Mapping[Work, int]) -> Iterator[tuple[Board, Condition]]:
        """A station's tracks, for each way in which the works around it can leave them."""
        kinds: dict[object, tuple[list[Work], list[Literals]]] = {}
        for built, literals in self._cases_at(name, chosen):
            occupancy = self._board(built).occupancy
            after = occupancy.network
            station = after.stations[name]
            for_long_trains = station.loop_length_m is not None and (station.loop_length_m, after.through_tracks(name))
            # With no separation, a train that leaves for single track holds the station a second longer.
            beside = () if occupancy.resources.separation_s(name) else after.sections_at(name)
            two_way = tuple(section.has_shared_track for section in beside)
            kind = (after.tracks(name), after.is_directional(name), for_long_trains, station.platforms, two_way)
            _, cases = kinds.setdefault(kind, (built, []))
            cases.append(literals)
        for built, cases in kinds.values():
            when: Literals = ()
            if len(kinds) > 1:
                is_this_kind = program.choice()
                when = (is_this_kind,)
                for case in cases:
                    program.forbid((*case, ~is_this_kind))
            yield self._board(built), _at_station(name, when)


def _at_station(name: str, when: Literals) -> Condition:
    return lambda resource: when if resource.rule.in_station and resource.place == name else None
