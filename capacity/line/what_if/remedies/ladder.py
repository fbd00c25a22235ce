"""The ladder of works: what it takes to carry a quarter more, half as much again, and twice as much."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.search import Answer, search
from capacity.line.stalls import unless_stalled
from capacity.line.what_if.edits import with_changes
from capacity.line.what_if.remedies import works
from capacity.line.what_if.remedies.rungs import RungPlanner, Works
from networks.study import Study

AIMS = (0.25, 0.5, 1.0)
_SMALL = ("loop", "lengthen", "tracks", "halt signals", "signal", "signals", "blocks", "headway", "margin", "turn")
_KINDS = {"small": _SMALL, "all": None}
_COLUMNS = [
    "ladder",
    "step",
    "works",
    "growth",
    "trains_per_day",
    "aim",
    "kinds",
    "cost",
    "limited_by",
    "limited_at",
    "resignalling",
]


class LadderStep(NamedTuple):
    """`aim` is the share more than the line can carry now. `works` are all that it takes, from today's line."""

    ladder: str
    number: int
    aim: float
    works: Works

    @property
    def actions(self) -> frozenset[str]:
        return frozenset(work.action for work in self.works)


class MeasuredStep(NamedTuple):
    """`answer` is that of the step's own search, and `growth` the most that its works are known to allow."""

    step: LadderStep
    answer: Answer
    growth: float


def planning_tasks(line: Study, today: Answer, corridor: Sequence[str]) -> list[Callable[[], list[LadderStep]]]:
    return [partial(_steps, line, today, corridor, ladder) for ladder in _KINDS]


def _steps(line: Study, today: Answer, corridor: Sequence[str], ladder: str) -> list[LadderStep]:
    """An aim gets no step of its own if the works of the one before are the most that can be done, or enough."""
    planner = RungPlanner(line, today.traffic, _KINDS[ladder])
    steps: list[LadderStep] = []
    for aim in AIMS:
        rung = planner.rung_for(today.loads[0].needed_s / (1 + aim), works.less_separation(line, corridor))
        step = LadderStep(ladder, len(steps) + 1, aim, rung.works)
        if step.works and all(step.actions != earlier.actions for earlier in steps):
            steps.append(step)
    return steps


def measuring_tasks(
    line: Study, today: Answer, steps: Sequence[LadderStep], sample: Sample
) -> dict[frozenset[str], Callable[[], Answer | None]]:
    """One for each different set of works, the largest first. It gives None if a train stalls."""
    largest_first = sorted(steps, key=lambda step: -step.aim)
    return {
        step.actions: partial(unless_stalled, search, with_changes(line, step.works), today.traffic, sample)
        for step in largest_first
    }


def measured_steps(
    today: Answer, steps: Sequence[LadderStep], answers: Mapping[frozenset[str], Answer | None]
) -> list[MeasuredStep]:
    """A timetable that passed with some of a step's works still runs with them all.

    A step that carries less than one below it is no step up, and is left out.
    """
    measured: list[MeasuredStep] = []
    for step in steps:
        if answer := answers[step.actions]:
            with_fewer = [own for actions, own in answers.items() if own and actions <= step.actions]
            growth = max(own.growth.mean for own in (today, *with_fewer))
            below = [own.growth for own in measured if own.step.ladder == step.ladder]
            if growth >= max(below, default=growth):
                measured.append(MeasuredStep(step._replace(number=len(below) + 1), answer, growth))
    return measured


def ladder_table(today: Answer, measured: Sequence[MeasuredStep]) -> pd.DataFrame:
    rows = []
    for step, answer, growth in measured:
        costs = [work.cost for work in step.works if work.cost is not None]
        row = {
            "ladder": step.ladder,
            "step": step.number,
            "works": "; ".join(work.action for work in step.works),
            "growth": today.shown(growth),
            "trains_per_day": round(today.per_day(growth), 2),
            "aim": step.aim,
            "kinds": "|".join(work.kind for work in step.works),
            "cost": round(sum(costs), 6) if len(costs) == len(step.works) else None,
            "limited_by": answer.limited_by,
            "limited_at": answer.place.name,
            "resignalling": "|".join(work.brief for work in step.works if work.brief),
        }
        rows.append(row)
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"growth": float, "trains_per_day": float, "cost": float})
