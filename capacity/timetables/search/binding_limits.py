"""With the order of trains fixed, the timetable is an LP. Its duals price a second of each limit."""

import pandas as pd

from capacity.solvers.program import Limit
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Formulation, Plan
from networks.occupancy.board import Board

_PRICES = ["max_relative_time_per_s", "mean_relative_time_per_s"]
COLUMNS = [*Limit._fields, *_PRICES]
# A smaller dual is rounding error.
_LEAST_PRICE = 1e-12


class OrderedTimetable:
    """The LP of a valid plan: the same trains in the same order, making the same stops."""

    def __init__(self, board: Board, plan: Plan) -> None:
        from capacity.solvers.linear import FixedChoices  # MathOpt is slow to import, and an audit prices nothing.

        model = Formulation(board, {job: train.arrivals_s[-1] for job, train in plan.items()}).keep_order(plan)
        weighted_time = objectives.weighted_time_variable(model, 0, objectives.largest_weighted_time(plan))
        model.hint(plan)
        self.lp = FixedChoices(model.program, [model.program.hints.get(n, 0) for n in range(len(model.program.lows))])
        # The LP's tolerances suit costs near 1, so both objectives are counted in seconds of the longest journey.
        self._scale = max(job.course.minimum_s for job in plan)
        self._trains = len(plan)
        self._largest = [(float(self._scale), weighted_time)]
        self._total = [
            (self._scale / job.course.minimum_s, path.times[-1].variable) for job, path in model.paths.items()
        ]

    def largest(self) -> tuple[float, list[float]]:
        """The largest weighted relative time, and each constraint's price in it."""
        value, duals = self.lp.minimise(self._largest)
        return value / self._scale, [dual / self._scale for dual in duals]

    def mean(self) -> tuple[float, list[float]]:
        """The mean relative time, plus a constant, and each constraint's price in it."""
        value, duals = self.lp.minimise(self._total)
        return value / self._scale / self._trains, [dual / self._scale / self._trains for dual in duals]


def binding_limits(board: Board, plan: Plan) -> pd.DataFrame:
    """What tightening each limit by a second would add to the largest and to the mean relative time."""
    ordered = OrderedTimetable(board, plan)
    prices = zip(ordered.lp.constraints, ordered.largest()[1], ordered.mean()[1], strict=True)
    rows = []
    for constraint, largest, mean in prices:
        if constraint.limit and max(largest, mean) > _LEAST_PRICE:
            rows.append((*constraint.limit, largest, mean))
    table = pd.DataFrame(rows, columns=COLUMNS).groupby(list(Limit._fields), as_index=False, sort=False).sum()
    for name in _PRICES:
        # Adding zero turns -0.0 into 0.0.
        table[name] = table[name].astype(float).round(12) + 0.0
    return table.sort_values(_PRICES, ascending=False, kind="stable", ignore_index=True)
