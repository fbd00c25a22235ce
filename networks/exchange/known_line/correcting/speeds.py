"""The minimum running times of a timetable's trains on a known line.

A type that the line does not describe gets the timetable's own minimum, but never less than the speed limits allow.
Where most trains beat a limit that is open, the limit is what is wrong. Where few do, they are.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from networks.clock import round_up
from networks.exchange.drafts import timing
from networks.exchange.drafts.draft import Draft
from networks.exchange.known_line.correcting.fitting import with_possible_runs
from networks.exchange.known_line.correcting.revisions import Cell, Revisions
from networks.exchange.known_line.correcting.slack import Slack, slack_of
from networks.model.network import span
from networks.model.provenance import has_open_speed
from networks.model.trains import Train, TrainType
from networks.running import known_times
from networks.running.known_times import KnownTimes
from networks.running.running_times import Running
from networks.study import Study

Run = tuple[str, str, str]  # from a station to its neighbour, by one type of train
Beaten = dict[Run, dict[str, int]]
# The least time for a run that no limit holds for.
_UNLIMITED_S = 1.0


class Speeds:
    """`trains` are the draft's `printed` ones, with their times fitted to the limits as far as rounding allows."""

    def __init__(self, line: Study, printed: Sequence[Train], draft: Draft, revisions: Revisions) -> None:
        self.step_s = timing.rounding_s(draft)
        self._line = line
        self._printed = {train.name: train for train in printed}
        self._timed = {
            trip.name: {call.station for call in trip.calls if call.times_s and call.is_exact} for trip in draft.trips
        }
        self._types = {train.type.name: train.type for train in printed}
        self._least_s = _least_s(line, printed)
        self._too_fast = timing.impossible_runs(printed, self.step_s)
        approximate = timing.approximate_calls(draft)
        self._usual_s = timing.typed_run_times(printed, self.step_s, approximate, self._too_fast)
        quick = self._too_quick(printed)
        # A run that rounding could explain counts against a limit only if its train still cannot keep to the rest.
        for margin_s in (self.step_s, 0):
            self._lift_limits(printed, self._beaten(self._fitted(quick), margin_s), revisions)
        fitted = {train.name: train for train in self._fitted(quick)}
        self.trains = [fitted.get(train.name, train) for train in printed]
        if beaten := self._beaten(fitted.values(), 0):
            self._too_fast |= {(name, *run[:2]) for run, own in beaten.items() for name in own}
            self._usual_s = timing.typed_run_times(printed, self.step_s, approximate, self._too_fast)
        self._limits = self._limited().running

    def slack(self, train: Train) -> Slack:
        """How far one of the trains may still move."""
        return slack_of(train, self._printed[train.name], self._timed[train.name], self.step_s // 2, self._limits)

    def run_times(self, trains: Sequence[Train]) -> KnownTimes:
        """The timetable's minimum times, or less where one of these trains has been moved to take less."""
        times_s = dict(self._usual_s) | _behind_the_delays_s(self._line, self._usual_s)
        for train in trains:
            for leg, run in enumerate(_runs(train)):
                if run in times_s and (train.name, *run[:2]) not in self._too_fast:
                    times_s[run] = min(times_s[run], train.arrivals_s[leg + 1] - train.departures_s[leg])
        own_s = {run: max(float(times_s.get(run, 0)), least_s) for run, least_s in self._least_s.items()}
        return self._with_known(own_s)

    def _with_known(self, times_s: Mapping[Run, float]) -> KnownTimes:
        known = dict(self._line.run_times)
        known.update(times_s.items())
        return known

    def _limited(self) -> Study:
        return replace(self._line, run_times=self._with_known(self._least_s))

    def _too_quick(self, trains: Sequence[Train]) -> list[Train]:
        """Those that beat a limit. Trains that differ only in when they run are alike in that."""
        occupancy = self._limited().occupancy
        verdicts: dict[Hashable, bool] = {}
        quick = []
        for train in trains:
            pace = (
                train.type,
                train.stations,
                train.calls,
                *(time_s - train.arrivals_s[0] for time_s in train.times_s),
            )
            if pace not in verdicts:
                verdicts[pace] = any(occupancy.stairway(train).too_fast())
            if verdicts[pace]:
                quick.append(train)
        return quick

    def _fitted(self, trains: Sequence[Train]) -> list[Train]:
        running = Running(self._line.network, self.run_times(()))
        return [with_possible_runs(train, running, self.step_s // 2, self._timed[train.name]) for train in trains]

    def _beaten(self, trains: Iterable[Train], margin_s: int) -> Beaten:
        """For each run, the trains that are more than a margin too quick, with the time that each would need."""
        occupancy = self._limited().occupancy
        beaten: Beaten = defaultdict(dict)
        for train in trains:
            for leg, missing_s in occupancy.stairway(train).too_fast():
                run = _runs(train)[leg]
                if missing_s > margin_s and (train.name, *run[:2]) not in self._too_fast:
                    beaten[run][train.name] = train.arrivals_s[leg + 1] - train.departures_s[leg] + missing_s
        return beaten

    def _lift_limits(self, trains: Sequence[Train], beaten: Beaten, revisions: Revisions) -> None:
        if not beaten:
            return
        of_type = Counter(run for train in trains for run in _runs(train))
        of_all = Counter(run[:2] for run in of_type.elements())
        beating = Counter(run[:2] for run, own in beaten.items() for _ in own)
        for run, own in beaten.items():
            way = run[:2]
            # One train is no evidence, unless there are hardly any others.
            is_usual = 2 * beating[way] > of_all[way] or (2 * len(own) > of_type[run] and beating[way] > 1)
            if is_usual and has_open_speed(self._line.network.section(*way)) and not _is_stated(self._line, run):
                self._least_s[run] = _confirmed_s(self._line, self._types[run[2]], *way)
                revisions.add_run(Cell(span(*way), "run_s"), max(own.values()), own)


def _runs(train: Train) -> list[Run]:
    return [(start, end, train.type.name) for start, end in pairwise(train.stations)]


def _behind_the_delays_s(line: Study, runs: Iterable[Run]) -> dict[Run, float]:
    """The line's own minimum times, if its delays are known. What a late train wins back was measured against them."""
    if line.settings.has_typical_delays:
        return {}
    known_s = {run: line.run_times.get(run) or line.run_times.get((*run[:2], None)) for run in runs}
    return {run: time_s for run, time_s in known_s.items() if time_s}


def _is_stated(line: Study, run: Run) -> bool:
    is_given = run in line.run_times or (*run[:2], None) in line.run_times
    return is_given and "run_times" not in line.settings.assumed


def _confirmed_s(line: Study, kind: TrainType, start: str, end: str) -> float:
    """What the limits allow that no timetable can overrule."""
    return max(float(round_up(known_times.least_s(line.network, known_times.as_timed(kind), start, end))), _UNLIMITED_S)


def _least_s(line: Study, trains: Sequence[Train]) -> dict[Run, float]:
    """What the speed limits allow, for each run that the line cannot time.

    Limits alone cannot time a train that the line has no type for: it would start and stop in no time.
    """
    limits = Running(line.network, {})
    least_s = {}
    for run, kind in {run: train.type for train in trains for run in _runs(train)}.items():
        start, end, _ = run
        if _is_stated(line, run):
            continue
        if not limits.speed_ms(kind, start, end) or "speed_kmh" in line.network.section(start, end).assumed:
            least_s[run] = _confirmed_s(line, kind, start, end)
        elif kind not in line.types:
            least_s[run] = float(round_up(limits.weight(kind, start, end)))
    return least_s
