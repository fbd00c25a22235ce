"""The best new times for a set of trains that all run."""

from collections.abc import Mapping
from dataclasses import dataclass

from capacity.solvers.budget import Budget
from capacity.timetables.model.priorities import classes_of
from capacity.timetables.rescheduling.connections import Connections
from capacity.timetables.rescheduling.disruption import Disruption
from capacity.timetables.rescheduling.duties import Duty, Timings, duties_of, inherited_priorities
from capacity.timetables.rescheduling.policy_days import PolicyDays
from capacity.timetables.rescheduling.search import ReschedulingSearch
from networks.errors import NoSolutionError
from networks.model.links import Link
from networks.model.trains import Train
from networks.study import Study

POLICIES = ("first-come", "priority")
_SHARE_FOR_FIRST_SET = 0.7


@dataclass(frozen=True)
class NewTimes:
    """`planned` are the study's trains with their blanks filled in, and `runs` the same under each policy.

    No timetable has a weighted delay below `bound`. `follows` names the policy whose day `timings` is, if any.
    """

    planned: tuple[Train, ...]
    runs: Mapping[str, list[Train]]
    timings: Timings
    bound: int
    is_proved: bool
    follows: str | None = None

    @property
    def trains(self) -> tuple[Train, ...]:
        """In the order of the plan."""
        new = {train.name: train for stairway in self.timings.values() for train in stairway.trains}
        return tuple(new[train.name] for train in self.planned)


def answer_for(
    study: Study,
    late_s: Mapping[str, int],
    weights: Mapping[str, int],
    unit_s: float,
    budget: Budget,
    put_back_s: Mapping[str, int] | None = None,
) -> NewTimes:
    """One unit of weighted delay is shown as `unit_s` seconds. `put_back_s` is that of a `Disruption`."""
    if not study.trains:
        return NewTimes(planned=(), runs={}, timings={}, bound=0, is_proved=True)
    disruption = Disruption(study, late_s, put_back_s)
    runs = {policy: disruption.dispatched(policy) for policy in POLICIES}
    connections = Connections(study, disruption.traffic.trains)
    if not connections:
        return _answer(disruption, runs, weights, unit_s, budget)

    def answer_without(dropped: frozenset[Link], share: Budget) -> NewTimes:
        return _answer(Disruption(connections.without(dropped), late_s, put_back_s), runs, weights, unit_s, share)

    # A dispatched day shows a set of connections that can be kept. Other times may then call for another set.
    dropped = connections.missed_by(runs[POLICIES[0]])
    first = answer_without(dropped, budget.share(_SHARE_FOR_FIRST_SET))
    too_late = connections.too_late_with(first.trains)
    if first.follows or too_late == dropped:
        return first
    try:
        return answer_without(too_late, budget)
    except NoSolutionError:
        return first


def _answer(
    disruption: Disruption, runs: Mapping[str, list[Train]], weights: Mapping[str, int], unit_s: float, budget: Budget
) -> NewTimes:
    study = disruption.traffic.study
    duties = duties_of(disruption, weights)
    classes = classes_of(study, duties, inherited_priorities(duties).__getitem__)
    days = PolicyDays(classes, runs)
    searches = _class_by_class(classes, duties, days.best(), unit_s, budget)
    search = searches[-1]
    follows = days.policy_that_beats(search.best, study)
    return NewTimes(
        planned=disruption.traffic.trains,
        runs=runs,
        timings=days.timings[follows] if follows else search.best,
        bound=search.bound,
        is_proved=follows is None and all(search.is_proved for search in searches),
        follows=follows,
    )


def _class_by_class(
    classes: list[list[Duty]], duties: list[Duty], dispatched: Timings, unit_s: float, budget: Budget
) -> list[ReschedulingSearch]:
    """A search for each class and those above it, as if the lower ones did not run: they can always wait."""
    searches = []
    promised: Timings = {}
    for done, own in enumerate(classes):
        running = {*promised, *own}
        search = ReschedulingSearch([duty for duty in duties if duty in running], budget.meter.seed, unit_s, promised)
        search.run(dispatched, budget.share(1 / (len(classes) - done)))
        searches.append(search)
        promised = search.best
    return searches
