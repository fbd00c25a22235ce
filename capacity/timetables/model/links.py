"""Links in the program: a departure follows an arrival, and coupled trains hold one track between them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, pairwise

from capacity.solvers.program import Limit, Program, Time
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.paths import Condition, Literals, VariableHold, VariablePath
from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, free_s
from networks.occupancy.linking import Coupling, Stay, by_stairway, platform_choice, shared_holds
from networks.occupancy.pattern import Stairway
from networks.occupancy.routing import Option

# A train that the program times, or one on the board.
Party = VariablePath | Stairway


class Links:
    """Those of these paths, with one another and with the trains on the board. A link to any other is left out."""

    def __init__(self, program: Program, board: Board, paths: Sequence[VariablePath]) -> None:
        self._program = program
        linking = board.occupancy.linking
        journeys: dict[Party, Sequence[Train]] = {path: path.job.untimed for path in paths if path.job.course.is_linked}
        journeys.update(by_stairway(board.partners(list(chain(*journeys.values())))).items())
        self._ties = [tie for tie in linking.ties(journeys) if _paths(tie.feeder, tie.onward)]
        self._couplings = [coupling for coupling in linking.couplings(journeys) if _paths(*coupling.stays)]
        self._shared: dict[VariableHold, Coupling[Party]] = {}
        for tie in self._ties:
            link, feeder, onward = tie
            when = tuple(chain(*(path.when for path in _paths(feeder, onward))))
            limit = Limit(link.kind, link.station, link.to_train, link.train)
            arrives, leaves = _time(feeder.who, feeder.arrival), _time(onward.who, onward.departure)
            program.precede(arrives.plus(tie.min_s), leaves, when, limit)
        for coupling in self._couplings:
            self._run_together(coupling)
            self._use_one_platform(coupling)

    def pairs(self) -> Iterator[tuple[Job, Job]]:
        """The jobs that are linked to one another."""
        for tie in self._ties:
            yield from pairwise(path.job for path in _paths(tie.feeder, tie.onward))

    def holds(self, occupancy: Occupancy, exists: Condition = lambda _: ()) -> Iterator[VariableHold]:
        """The shared tracks, each from the first claim of its trains to the last release."""
        for coupling in self._couplings:
            parts = [_parts(occupancy, stay) for stay in coupling.stays]
            if not all(parts):
                continue
            start, end = self._around([own[0] for own in parts])
            for part in parts[0]:
                if (condition := exists(part.resource)) is not None:
                    hold = part._replace(
                        start=start,
                        end=end,
                        free=self._free(start, end, part.resource.gap_s),
                        path=_paths(*coupling.stays)[0],
                        stretch=(part.resource, part.train, part.visit),
                        when=part.when + condition,
                    )
                    self._shared[hold] = coupling
                    yield hold

    def as_planned(self, hold: VariableHold, stairways: Mapping[VariablePath, Stairway]) -> Hold:
        """What one of its `holds` is in a valid plan."""
        coupling = self._shared[hold]
        stays = tuple(
            Stay(stairways[who] if isinstance(who, VariablePath) else who, visit) for who, visit in coupling.stays
        )
        holds = shared_holds(Coupling(coupling.station, stays, coupling.is_whole))
        return next(own for own in holds if own.resource is hold.resource)

    def _around(self, parts: Sequence[VariableHold]) -> tuple[Time, Time]:
        program = self._program
        first_s = min(program.earliest(part.start) for part in parts)
        last_s = max(program.latest(part.end) for part in parts)
        start = Time(program.variable(first_s, min(program.latest(part.start) for part in parts)))
        end = Time(program.variable(max(program.earliest(part.end) for part in parts), last_s))
        for part in parts:
            program.precede(start, part.start)
            program.precede(part.end, end)
        return start, end

    def _free(self, start: Time, end: Time, gap_s: int) -> Time:
        program = self._program
        shortest_s = free_s(0, 0, 0)
        free = Time(program.variable(program.earliest(end), program.latest(end) + gap_s + shortest_s))
        program.precede(end.plus(gap_s), free)
        program.precede(start.plus(shortest_s), free)
        return free

    def _run_together(self, coupling: Coupling[Party]) -> None:
        """Where trains need not run, no portion runs without the others."""
        runs = [literal for path in _paths(*coupling.stays) for literal in path.when]
        for one, other in pairwise([*runs, *runs[:1]]):
            self._program.forbid((one, ~other))

    def _use_one_platform(self, coupling: Coupling[Party]) -> None:
        first, *others = map(_platforms, coupling.stays)
        runs = tuple(chain(*(path.when for path in _paths(*coupling.stays))))
        for other in others:
            for platform, is_taken in first.items():
                elsewhere = [when for name, when in other.items() if name != platform]
                for is_elsewhere in elsewhere:
                    self._program.forbid((*runs, *is_taken, *is_elsewhere))


def _paths(*stays: Stay[Party]) -> list[VariablePath]:
    return [stay.who for stay in stays if isinstance(stay.who, VariablePath)]


def _time(party: Party, event: int) -> Time:
    return party.times[event] if isinstance(party, VariablePath) else Time(0, party.times_s[event])


def _parts(occupancy: Occupancy, stay: Stay[Party]) -> list[VariableHold]:
    """What one of the coupled trains would hold by itself."""
    who, visit = stay
    if isinstance(who, VariablePath):
        return who.shared_holds(occupancy, visit)
    needs = who.pattern.shared_at(visit)
    return [VariableHold.fixed(hold) for need, hold in who.each_hold() if need in needs]


def _platforms(stay: Stay[Party]) -> dict[Option, Literals]:
    """Each platform that a train may be on, with the condition that it is."""
    who, visit = stay
    choices = who.job.course.choices if isinstance(who, VariablePath) else who.pattern.choices
    number = platform_choice(choices, visit)
    if number is None:
        return {}
    if isinstance(who, Stairway):
        return {who.pattern.routing[number]: ()}
    return {option: who.options[number][nth : nth + 1] for nth, option in enumerate(choices[number].options)}
