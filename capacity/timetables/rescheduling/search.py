"""The search for the best new timetable.

It starts from the better policy's day, made into a timetable, unless each train's waiting its turn does better. Where
the trouble spreads far, two compiled searches then take turns: retiming finds good timetables quickly, and branching
raises the bound, finds better ones, and may prove the optimum.

The solver then mends the policy's day, if that is still ahead, and frees a few neighbouring duties at a time. In
between it solves the duties that are in each other's way as if no others ran. That is a bound too, and the optimum once
no other is in their way.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from random import Random

from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling.branching.branching import Branching
from capacity.timetables.rescheduling.duties import Duty, Score, Timings, total
from capacity.timetables.rescheduling.first_answer import board_of, made_valid, tidied
from capacity.timetables.rescheduling.model import (
    ReschedulingModel,
    Solved,
    Window,
    window_around,
    window_as_promised,
    window_until,
    window_within,
)
from capacity.timetables.rescheduling.retiming import Retiming
from capacity.timetables.search.neighbours import Neighbours
from capacity.timetables.search.pathing.annealing import Annealing
from capacity.timetables.search.pathing.beam import Beam
from networks.conflicts import clashes
from networks.occupancy.board import Board
from networks.occupancy.linking import by_stairway, platforms_of
from networks.occupancy.pattern import Stairway

# The solver is enough if the disturbed duties call at or pass no more stations than this, all told.
_MOST_VISITS_IF_SMALL = 150
# Or else the compiled searches have this share of the time before it.
_SHARE_FOR_COMPILED = 0.9
# Retiming moves so many duties at most. Its runs start with so many rounds, and double in length.
_MOST_RETIMED = 80
_FIRST_ROUNDS = 3
# The beam has this many times the rounds of annealing.
_BEAM_TIMES = 2
# It runs again at once if it saves this share of the delay, and never again after so many runs in a row without a gain.
_LARGE_GAIN = 0.03
_MOST_IDLE_RUNS = 2
# Branching takes so many duties at most. Its rounds are shorter, and it has this many times as many as annealing.
_MOST_BRANCHED = 200
_BRANCHING_TIMES = 20
# A step frees so many duties at first, whose times may be put back by up to the reach. Both grow when steps fail.
_FIRST_SIZE = 9
_FIRST_REACH_S = 900
# So many of the next nearest duties may move a little, to make room.
_NUDGED = 8
_NUDGE_S = 300
# How far the times of a dispatched run may move, to make it a timetable: at the first try, and at the second.
_MENDING_REACHES_S = (180, 600)
# A duty that has left its plan is so many times as close a neighbour as one that has not.
_DISTURBED_STAKE = 3
# Duties that miss each other by less than this are still neighbours.
_MARGIN_S = 120
# The end of the time is kept for undoing needless changes, so many duties at a time.
_SHARE_FOR_DELAY = 0.92
_TIDIED_TOGETHER = 4
# Effort for each duty, in the solver's measure of work.
_WORK_PER_DUTY = 0.02


class ReschedulingSearch:
    """`best` is always a valid timetable, and none has a weighted delay below `bound`.

    One unit of that delay is shown as `unit_s` seconds. `promised` is a valid timetable for the duties of higher
    classes. They may move, but none of their trains may end later.
    """

    def __init__(self, duties: Sequence[Duty], seed: int, unit_s: float = 1, promised: Timings | None = None) -> None:
        self._promised = promised or {}
        self._unit_s = unit_s
        self._duties = duties
        self._occupancy = duties[0].occupancy
        self._named = {train.name: duty for duty in duties for train in duty.planned.trains}
        self._chance = Random(seed)
        self._alone = {duty: duty.alone for duty in duties}
        self._least = total(self._alone)
        self._entangled = self._in_conflict(self._alone)
        self.best = made_valid(duties, self._alone, settled=self._promised if self._entangled else {})
        self._board = board_of(self._occupancy, self.best)
        self._neighbours = Neighbours(self._encounters, self._by_chance)
        self.bound = self._least.delay
        self.is_proved = not self._entangled

    def run(self, dispatched: Timings, budget: Budget) -> None:
        with budget.showing(lambda: self._standing(total(self.best).delay, self.bound)):
            self._run(dispatched, budget)

    def _standing(self, delay: int, bound: int) -> str:
        return f"best {max(delay, bound) * self._unit_s:,.0f} s, bound {bound * self._unit_s:,.0f} s"

    def _run(self, dispatched: Timings, budget: Budget) -> None:
        if self.is_proved:
            return
        for_delay = budget.share(_SHARE_FOR_DELAY)
        wanted = {duty: duty.earliest(_departures_s(duty, dispatched[duty])) for duty in self._duties}
        self._offer(made_valid(self._duties, wanted, settled=self._promised))
        if self._is_widespread():
            self._take_turns(for_delay)
        self._follow(wanted, for_delay)
        self._solve(for_delay)
        if not self.is_proved:
            self._lessen_change(budget)

    def _solve(self, budget: Budget) -> None:
        size = _FIRST_SIZE
        reach_s = _FIRST_REACH_S
        can_prove = True
        while budget.left and not self.is_proved and (can_prove or size < len(self._duties)):
            if size < len(self._duties) and self._lessen_delay(size, reach_s, budget):
                continue
            if total(self.best).delay == self.bound:
                self._lessen_change(budget)
            if can_prove and len(self._entangled) <= size:
                can_prove = self._prove(budget, work=_WORK_PER_DUTY * size)
            size = size * 3 // 2
            reach_s = reach_s * 3 // 2

    def _is_widespread(self) -> bool:
        disturbed = self._entangled | {duty for duty in self._duties if self._loss(duty).change_s}
        return sum(len(duty.course.path) for duty in disturbed) > _MOST_VISITS_IF_SMALL

    def _around_worst(self, most: int) -> Sequence[Duty]:
        if len(self._duties) <= most:
            return self._duties
        return self._neighbours.near(max(self._duties, key=self._loss), most)

    def _take_turns(self, budget: Budget) -> None:
        """Retiming keeps the turn while it gains much, and branching while it gains at all."""
        for_turns = budget.share(_SHARE_FOR_COMPILED)
        retiming = Retiming(self.best, self._around_worst(_MOST_RETIMED), self._promised)
        branching = None
        rounds = _FIRST_ROUNDS
        idle_runs = 0
        while for_turns.left:
            before = total(self.best).delay
            if idle_runs < _MOST_IDLE_RUNS and before > self.bound:
                self._retime(retiming, for_turns, rounds)
            gain = before - total(self.best).delay
            idle_runs = 0 if gain else idle_runs + 1
            rounds *= 2
            if (gain > _LARGE_GAIN * before and for_turns.left) or not budget.left:
                continue
            # If retiming has taken all their time, a first bound is worth more than the solver's turn.
            for_branching = for_turns if branching or for_turns.left else budget
            if branching is None:
                branching = Branching(self.best, self._around_worst(_MOST_BRANCHED), self._promised, budget.meter.seed)
            has_gained = True
            while has_gained and for_branching.left and not branching.is_finished:
                has_gained = self._branch(branching, for_branching, _BRANCHING_TIMES * rounds)
            self.is_proved = branching.is_finished and total(self.best) <= branching.least_score
            if self.is_proved or (branching.is_finished and idle_runs >= _MOST_IDLE_RUNS):
                return

    def _retime(self, retiming: Retiming, budget: Budget, rounds: int) -> None:
        """The beam settles the conflicts afresh in order of time, and annealing polishes what it finds."""
        with budget.showing(lambda: self._standing(min(retiming.delay, total(self.best).delay), self.bound)):
            retiming.run(Beam, budget.share(_BEAM_TIMES / (_BEAM_TIMES + 1)), _BEAM_TIMES * rounds)
            found = retiming.run(Annealing, budget, rounds)
        if not self._in_conflict(found):
            self._offer(found)

    def _branch(self, branching: Branching, budget: Budget, rounds: int) -> bool:
        """Say whether it helped. A draft may clash on the track that portions share, or with a duty left out."""
        delay = total(self.best).delay
        with budget.showing(lambda: self._standing(delay, max(self.bound, branching.bound))):
            draft = branching.run(self.best, budget, rounds)
        self.bound = max(self.bound, branching.bound)
        if not self._in_conflict(draft):
            self._offer(draft)
        elif total(draft).delay < delay:
            self._mend(draft, budget)
        return total(self.best).delay < delay

    def _follow(self, wanted: Timings, budget: Budget) -> None:
        """A dispatched train may have stood at a signal, so its times need mending."""
        wanted = wanted | {duty: self.best[duty] for duty in self._promised}
        if budget.left and not self.is_proved and total(wanted).delay < total(self.best).delay:
            self._mend(wanted, budget)

    def _mend(self, wanted: Timings, budget: Budget) -> None:
        moved = {duty for duty in self._duties if wanted[duty].times_s != duty.planned.times_s}
        moved |= self._in_conflict(wanted)
        for reach_s in _MENDING_REACHES_S:
            if not budget.left:
                return
            windows = {duty: window_around(duty, wanted[duty], reach_s) for duty in self._in_order(moved)}
            answer = self._among_others(windows, wanted).least_delay(wanted, budget, _work(windows))
            if answer.timings:
                self._offer(wanted | answer.timings)
                return

    def _lessen_delay(self, size: int, reach_s: int, budget: Budget) -> bool:
        """Free each duty that is delayed by others with its neighbours, the worst first. Say whether it helped."""
        before = total(self.best).delay
        for near in self._neighbours.around_each(self._most_delayed(budget), size, fringe=_NUDGED):
            more_delay = sum(self._loss(duty).delay for duty in near)
            windows = {}
            for duty in near[:size]:
                windows[duty] = window_until(window_within(duty, more_delay), self.best[duty], reach_s)
            for duty in near[size:]:
                windows[duty] = window_around(duty, self.best[duty], _NUDGE_S)
            answer = self._among_others(windows, self.best).least_delay(self.best, budget, _work(windows))
            self._offer(self.best | answer.timings)
        return total(self.best).delay < before

    def _most_delayed(self, budget: Budget) -> Iterator[Duty]:
        """Each duty once: the one that others delay most, in what is the best timetable when it is asked for."""
        left = list(self._duties)
        while budget.left and total(self.best).delay > self.bound:
            worst = max(left, key=self._loss, default=None)
            if worst is None or not self._loss(worst).delay:
                return
            left.remove(worst)
            yield worst

    def _lessen_change(self, budget: Budget) -> None:
        """Bring the times of each duty that has given way, and of its neighbours, back towards the plan."""
        changed = sorted(self._duties, key=lambda duty: self._loss(duty).change_s, reverse=True)
        seeds = (duty for duty in changed if self._loss(duty).change_s and budget.left)
        for near in self._neighbours.around_each(seeds, _TIDIED_TOGETHER):
            windows = {duty: Window(duty.alone.times_s, self.best[duty].times_s) for duty in near}
            answer = self._among_others(windows, self.best).least_change(self.best, budget, _work(windows))
            self._offer(self.best | answer.timings)

    def _among_others(self, windows: Mapping[Duty, Window], timings: Timings) -> ReschedulingModel:
        settled = {duty: stairway for duty, stairway in timings.items() if duty not in windows}
        return ReschedulingModel(board_of(self._occupancy, settled), self._as_promised(windows), settled)

    def _as_promised(self, windows: Mapping[Duty, Window]) -> dict[Duty, Window]:
        return {
            duty: window_as_promised(duty, window, self._promised[duty]) if duty in self._promised else window
            for duty, window in windows.items()
        }

    def _keeps_promises(self, timings: Timings) -> bool:
        return all(duty.arrives_by(timings[duty], promised) for duty, promised in self._promised.items())

    def _prove(self, budget: Budget, work: float) -> bool:
        """Solve the entangled duties by themselves, and add any that they run into. Say whether more work may help."""
        while budget.left:
            answer = self._entangled_alone(budget, work)
            if not answer.timings:
                return answer.status == "unknown"
            timings = self._alone | answer.timings
            in_the_way = self._in_conflict(timings)
            self._offer(made_valid(self._duties, timings) if in_the_way else timings)
            if answer.status != "optimal":
                return True
            self.is_proved = total(self.best) <= total(timings)
            if self.is_proved or in_the_way <= self._entangled:
                return False
            self._entangled |= in_the_way
        return False

    def _entangled_alone(self, budget: Budget, work: float) -> Solved:
        """Their best times if no others ran, which raises the bound."""
        more_delay = total(self.best).delay - self._least.delay
        windows = {duty: window_within(duty, more_delay) for duty in self._in_order(self._entangled)}
        model = ReschedulingModel(Board(self._occupancy), self._as_promised(windows), settled={})
        first = model.least_delay(self.best, budget, work)
        others = {duty: stairway for duty, stairway in self._alone.items() if duty not in windows}
        if first.timings:
            self.bound = max(self.bound, first.bound + total(others).delay)
        if first.status != "optimal":
            return first
        second = model.least_change(first.timings, budget, work)
        return second if second.timings else first._replace(status="feasible")

    def _offer(self, timings: Timings) -> None:
        if total(timings) < total(self.best) and self._keeps_promises(timings):
            tidy = tidied(timings)
            self.best = tidy if self._keeps_promises(tidy) else timings
            self._board = board_of(self._occupancy, self.best)

    def _loss(self, duty: Duty) -> Score:
        """What it has lost to other trains and to closures."""
        score = duty.score(self.best[duty])
        least = duty.score(duty.alone)
        return Score(delay=score.delay - least.delay, change_s=score.change_s - least.change_s)

    def _by_chance(self, closeness: Counter[Duty]) -> Duty:
        """Closer duties are likelier, and so are those that have left their plan."""
        weights = [(count * self._stake(duty)) ** 2 for duty, count in closeness.items()]
        return self._chance.choices(list(closeness), weights)[0]

    def _stake(self, duty: Duty) -> int:
        return _DISTURBED_STAKE if self.best[duty].times_s != duty.planned.times_s else 1

    def _encounters(self, duty: Duty) -> list[Duty]:
        """The duties that are near where it is, or where it would be had it lost no time, once for each place."""
        stairway = self.best[duty]
        met = [other for other in self._duties if other is duty.after or other.after is duty]
        met += [self._named[other.trains[0].name] for other in self._board.partners(stairway.trains)]
        for path_hold, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
            event = path_hold.claim.event
            lost_s = stairway.times_s[event] - duty.alone.times_s[event]
            near = self._board.between(hold.resource, hold.start_s - lost_s - _MARGIN_S, hold.free_s + _MARGIN_S)
            met += [self._named[other.owner] for other in near if other.owner]
        return met

    def _in_conflict(self, timings: Timings) -> set[Duty]:
        """The duties that clash with another, with a closure, or with their vehicle, or that break a link."""
        found = set()
        holds = [*self._occupancy.works, *self._occupancy.shared_holds(timings.values())]
        for duty, stairway in timings.items():
            holds += stairway.holds()
            if duty.is_blocked(stairway):
                found.add(duty)
            if duty.after and stairway.times_s[0] < timings[duty.after].times_s[-1] + duty.turnaround_s:
                found |= {duty, duty.after}
        for conflict in clashes(holds):
            names = (conflict.train, conflict.other_train, *conflict.other_train.split("|"))
            found.update(self._named[name] for name in names if name in self._named)
        return found | self._with_broken_links(timings, found)

    def _with_broken_links(self, timings: Timings, clashing: set[Duty]) -> set[Duty]:
        """Coupled duties hold one track, so a clash of one is a clash of them all."""
        linking = self._occupancy.linking
        duty_of = {stairway: duty for duty, stairway in timings.items() if duty.course.is_linked}
        found = set()
        for tie in linking.ties(by_stairway(duty_of)):
            if tie.missing_s(tie.feeder.who.times_s, tie.onward.who.times_s) > 0:
                found |= {duty_of[tie.feeder.who], duty_of[tie.onward.who]}
        for coupling in linking.couplings(by_stairway(duty_of)):
            portions = {duty_of[stay.who] for stay in coupling.stays}
            if portions & clashing or len(platforms_of(coupling)) > 1:
                found |= portions
        return found

    def _in_order(self, duties: set[Duty]) -> list[Duty]:
        return [duty for duty in self._duties if duty in duties]


def _work(windows: Mapping[Duty, Window]) -> float:
    return _WORK_PER_DUTY * len(windows)


def _departures_s(duty: Duty, ran: Stairway) -> dict[int, int]:
    """When a duty started on a simulated day, and left each station where it stood."""
    held_until_s = {0: ran.times_s[0]}
    for visit, call in enumerate(duty.course.calls[:-1]):
        departure = 2 * visit + 1
        stood = visit == 0 or ran.times_s[departure] > ran.times_s[departure - 1]
        if stood and call.most_s != 0:
            held_until_s[departure] = ran.times_s[departure]
    return held_until_s
