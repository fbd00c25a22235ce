"""What to build: the layout and its timetable, chosen together."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from capacity.investment import robustness
from capacity.investment.layout_search import LayoutSearch
from capacity.investment.layouts import Layout, Works, with_fixed_workings
from capacity.investment.running_costs import running_costs
from capacity.investment.station_works import Bought, StationWork, bought
from capacity.solvers.budget import Budget
from capacity.timetables.model.jobs import buffered
from capacity.timetables.timetabling import Timetable, require_requests, schedule
from networks.errors import RailsimError
from networks.model.network import Section, span
from networks.model.trains import Train
from networks.notebook import ShownInNotebook
from networks.progress import tracked
from networks.study import Study
from railsim.parallel import Workers, check_replications

_WORK = 1.5
# Its own timetable, three with shifted departures and one with more trains.
_SEARCHES_PER_LAYOUT = 5


class _Tested(NamedTuple):
    """A layout's timetable, the figures of its stress tests, and its timetable for more traffic."""

    planned: Timetable
    figures: dict[str, Any]
    busier: tuple[Train, ...]


@dataclass(frozen=True)
class Investment(ShownInNotebook):
    """The result of `invest`.

    `options` has a row for each layout found, cheapest first, and `timetables` its timetable.

    The chosen layout is the last: the only one, or the best on the front. `timetables[-1].study` is that layout
    as a study. `loops` names the stations at which it spends a `loop_cost`, and `station_works` says on what.
    """

    study: Study
    status: str
    goal: str
    options: pd.DataFrame
    timetables: tuple[Timetable, ...]
    doubled: tuple[tuple[str, str], ...]
    loops: tuple[str, ...]
    bound: float | None
    running_costs: pd.DataFrame
    seed: int
    station_works: tuple[Bought, ...] = ()

    def summary(self) -> dict[str, Any]:
        chosen = self.options.to_dict("records")[-1] if len(self.options) else {}
        return {
            "status": self.status,
            "cost": chosen.get("cost"),
            "doubled": [{"from": start, "to": end} for start, end in self.doubled],
            "loops": self.loops,
            "max_relative_time": chosen.get("max_relative_time"),
            "bound": self.bound,
            "options": len(self.options),
            "station_works": [work._asdict() for work in self.station_works],
        }


def invest(
    study: Study,
    *,
    max_relative_time: float | None = None,
    budget: float | None = None,
    time_limit_s: float = 120,
    replications: int = 40,
    seed: int = 0,
    jobs: int | None = None,
) -> Investment:
    """The cheapest layout for `max_relative_time`, the best for `budget`, or with neither the whole front."""
    require_requests(study)
    check_replications(replications, seed)
    if max_relative_time is not None and budget is not None:
        raise RailsimError("Give a largest relative time or a budget, not both.")
    if any(target is not None and not 0 <= target < math.inf for target in (max_relative_time, budget)):
        raise RailsimError("The largest relative time, or the budget, must be a number of 0 or more.")
    today = with_fixed_workings(study)
    works = Works.of(buffered(today))
    search = LayoutSearch(works)
    time = Budget.of_seconds(time_limit_s, seed)
    with time.interruptible():
        if max_relative_time is not None:
            goal = f"a largest relative time of {max_relative_time:g}"
            found = [search.cheapest(max_relative_time, time)]
        elif budget is not None:
            goal = f"a budget of {budget:g}"
            found = [search.best(budget, time)]
        else:
            goal = ""
            found = [*search.front(time)]
    layouts = [layout for layout in found if layout]
    # Together, the searches that test the layouts may take as long again as the time limit.
    most_s = time_limit_s / (_SEARCHES_PER_LAYOUT * max(len(layouts), 1))
    tasks = [(_as_study(today, layout), tuple(layout.plan.values()), replications, seed, most_s) for layout in layouts]
    tested = list(
        tracked("Testing each layout", Workers(jobs).unless_small(len(tasks) < 3).map(_test, tasks), len(tasks))
    )
    rows = []
    costs = []
    for number, (layout, test) in enumerate(zip(layouts, tested, strict=True), 1):
        rows.append(_option_row(number, layout, test, _bought(works, layout)))
        costs += _running_cost_rows(number, test)
    bound = None
    if max_relative_time is not None and layouts:
        bound = layouts[0].cost if search.is_proved else search.bound
    doubled, loops = _named(layouts[-1]) if layouts else ((), ())
    timetables = tuple(test.planned for test in tested)
    return Investment(
        study=study,
        status=_status(is_found=bool(layouts), is_proved=search.is_proved),
        goal=goal,
        options=pd.DataFrame(rows).round(6),
        timetables=timetables,
        doubled=doubled,
        loops=loops,
        bound=bound,
        running_costs=pd.DataFrame(costs),
        seed=seed,
        station_works=_bought(works, layouts[-1]) if layouts else (),
    )


def _option_row(number: int, layout: Layout, test: _Tested, at_stations: tuple[Bought, ...]) -> dict[str, Any]:
    doubled, loops = _named(layout)
    return {
        "option": number,
        "cost": layout.cost,
        "max_relative_time": test.planned.max_relative_time,
        "mean_relative_time": test.planned.summary()["mean_relative_time"],
        "doubled": "|".join(span(*ends) for ends in doubled),
        "loops": "|".join(loops),
        **test.figures,
        "station_works": "|".join(map(str, at_stations)),
    }


def _running_cost_rows(number: int, test: _Tested) -> list[dict[str, Any]]:
    study = test.planned.study
    rows = []
    for traffic, trains in (("today", test.planned.trains), ("more", test.busier)):
        totals, items = running_costs(study, trains)
        yearly = totals | items
        if trains and any(value is not None for value in yearly.values()):
            rows.append({"option": number, "traffic": traffic, "trains": len(study.trains) + len(trains), **yearly})
    return rows


def _status(is_found: bool, is_proved: bool) -> str:
    if is_found:
        return "optimal" if is_proved else "feasible"
    return "infeasible" if is_proved else "unknown"


def _named(layout: Layout) -> tuple[tuple[tuple[str, str], ...], tuple[str, ...]]:
    return (
        tuple((work.start, work.end) for work in layout.works if isinstance(work, Section)),
        tuple(dict.fromkeys(work.station for work in layout.works if isinstance(work, StationWork))),
    )


def _bought(works: Works, layout: Layout) -> tuple[Bought, ...]:
    doubled = works.built(work for work in layout.works if isinstance(work, Section)).network
    return tuple(bought(work, doubled) for work in layout.works if isinstance(work, StationWork))


def _as_study(study: Study, layout: Layout) -> Study:
    """The search ran with buffers added, which the user's own study does not have."""
    own = (study.network.section(work.start, work.end) if isinstance(work, Section) else work for work in layout.works)
    return replace(Works.of(study).built(own), warnings=())


def _test(study: Study, start: tuple[Train, ...], replications: int, seed: int, most_s: float) -> _Tested:
    planned = schedule(study, Budget.of_work(_WORK, most_s), start=start)
    figures, busier = robustness.stress(study, planned.trains, replications, seed, most_s)
    return _Tested(planned, figures, busier)
