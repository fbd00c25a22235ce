"""Tight turns as choices: a train that ends at a terminus may form one that starts there, on the same track.

Longer turns need no choice, because the depot leaves at least as much room. The result states no vehicles either:
the occupancy model finds turns that are at least as good in any timetable.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from capacity.solvers.program import Limit, Program, Time
from capacity.timetables.model.paths import VariablePath
from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.turning import tight_turns, turning_group


class Turn(NamedTuple):
    """If `made`, `leaving` goes `least_s` to `most_s` after `arriving` comes, and holds its track `lag_s` longer."""

    arriving: VariablePath
    leaving: VariablePath
    made: int
    least_s: int
    most_s: int
    lag_s: int

    @property
    def precedences(self) -> list[tuple[Time, Time]]:
        comes, leaves = self.arriving.times[-1], self.leaving.times[0]
        assert self.arriving.stay_end
        return [
            (comes.plus(self.least_s), leaves),
            (leaves, comes.plus(self.most_s)),
            (leaves.plus(self.lag_s), self.arriving.stay_end),
        ]


class Turns:
    """Make this before asking for the paths' holds, which it changes.

    In a timetable that `repeats`, any two trains may turn, and the caller says in which repeat.
    """

    def __init__(
        self, program: Program, occupancy: Occupancy, paths: Sequence[VariablePath], *, repeats: bool = False
    ) -> None:
        self._program = program
        self._occupancy = occupancy
        self.turns: list[Turn] = []
        ending: dict[Hashable, list[VariablePath]] = defaultdict(list)
        starting: dict[Hashable, list[VariablePath]] = defaultdict(list)
        for path in paths:
            train = path.job.untimed[0]
            if group := turning_group(occupancy, train, at_end=True):
                ending[group].append(path)
            if group := turning_group(occupancy, train, at_end=False):
                starting[group].append(path)
        self._lags_s = {path: self._lag_s(path) for own in starting.values() for path in own}
        for group, arrivals in ending.items():
            for arriving in arrivals:
                for leaving in starting[group]:
                    if repeats or self._may_turn(arriving, leaving):
                        self._add(arriving, leaving)
        self._one_turn_each()
        for turn in () if repeats else self.turns:
            limit = Limit(
                "turning time", turn.leaving.job.course.path[0], turn.leaving.job.name, turn.arriving.job.name
            )
            for before, after in turn.precedences:
                program.precede(before, after, (turn.made,), limit)

    def made_in(self, trains: Mapping[VariablePath, Train]) -> list[Turn]:
        """The turns of a valid plan."""
        if not self.turns:
            return []
        paths = list(trains)
        pairs = {(paths[a], paths[b]) for a, b in tight_turns(self._occupancy, list(trains.values())).items()}
        return [turn for turn in self.turns if (turn.arriving, turn.leaving) in pairs]

    def values_of(self, made: Sequence[Turn]) -> dict[int, int]:
        """What the variables are if just these turns are made."""
        values: dict[int, int] = {}
        for turns, value in ((self.turns, 0), (made, 1)):
            for turn in turns:
                values |= dict.fromkeys((turn.made, *turn.leaving.is_formed), value)
        return values

    def _may_turn(self, arriving: VariablePath, leaving: VariablePath) -> bool:
        program = self._program
        ready = arriving.times[-1].plus(arriving.job.course.turn_s)
        leaves = leaving.times[0]
        last_s = program.latest(ready) + self._occupancy.station_separation_s
        in_reach = program.earliest(ready) <= program.latest(leaves) and program.earliest(leaves) <= last_s
        return in_reach and arriving is not leaving

    def _add(self, arriving: VariablePath, leaving: VariablePath) -> None:
        program = self._program
        turn_s = arriving.job.course.turn_s
        most_s = turn_s + self._occupancy.station_separation_s
        # The turn covers all that the leaving train would hold by itself, so it can still run if the other does not.
        turn = Turn(arriving, leaving, program.choice(), turn_s, most_s, lag_s=self._lags_s[leaving])
        self.turns.append(turn)
        if arriving.stay_end is None:
            ready = arriving.times[-1].plus(turn_s)
            latest_s = program.latest(arriving.times[-1]) + most_s + max(1, *self._lags_s.values())
            arriving.stay_end = Time(program.variable(program.earliest(ready), latest_s))
            program.precede(ready, arriving.stay_end)
        leaving.is_formed = leaving.is_formed or (program.choice(),)
        for runs in (*arriving.when, *leaving.when):
            program.forbid((turn.made, ~runs))
        platforms = zip(arriving.platform_literals(-1), leaving.platform_literals(0), strict=True)
        for comes_to, leaves_from in platforms:
            program.forbid((turn.made, comes_to, ~leaves_from))

    def _lag_s(self, leaving: VariablePath) -> int:
        """How long after leaving a train still holds its first track."""
        holds = self._occupancy.stairway(leaving.job.timed(0)).holds()
        stay = next(hold for hold in holds if hold.resource.rule.is_pool)
        return stay.free_s - stay.resource.gap_s

    def _one_turn_each(self) -> None:
        by_arrival: dict[VariablePath, list[int]] = defaultdict(list)
        by_departure: dict[VariablePath, list[int]] = defaultdict(list)
        for turn in self.turns:
            by_arrival[turn.arriving].append(turn.made)
            by_departure[turn.leaving].append(turn.made)
        for literals in (*by_arrival.values(), *by_departure.values()):
            self._program.require([(-1, made) for made in literals], -1)
        for path, literals in by_departure.items():
            self._program.forbid((*path.is_formed, *(~made for made in literals)))
