"""The fewest added signals that give a headway, as an integer program over the sites of a trial line.

Its variables count the new signals up to each site, so a window is a difference of two. Programs of that form have
whole solutions without any branching, and a line of 100 km takes a fraction of a second.
"""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy  # It loads `optimize` and `sparse` on first use, and most audits place no signals.
from numpy.typing import NDArray

from networks.resignalling.like_trains import LikeTrains, StretchHeadway, Ways, minimum_headway
from networks.resignalling.new_signals import NewSignal, with_signals
from networks.resignalling.windows import TrialLine, Window
from networks.study import Study

Counts = NDArray[np.float64]
# The model rounds each claim to a second, so a block of the trial line may be held this much longer than the real one.
_ROUNDING_S = 1


class Placed(NamedTuple):
    """`study` has the signals, and `headway` is what the occupancy model then gives."""

    study: Study
    signals: tuple[NewSignal, ...]
    headway: StretchHeadway


class Placer:
    """For the headway of `trains` on some ways. The `others` must only be able to brake between the signals."""

    def __init__(self, study: Study, trains: Sequence[LikeTrains], others: Sequence[LikeTrains], ways: Ways) -> None:
        self._study = study
        self._trains = trains
        self._others = others
        self._ways = ways
        self.today = Placed(study, (), minimum_headway(study, trains, ways))

    def fewest_for(self, headway_s: int) -> Placed:
        """If that is out of reach, the fewest for the shortest headway that is not."""
        if self.today.headway.seconds <= headway_s or not self._trial.sites:
            return self.today
        return self._reaching(headway_s) or self._best

    def _reaching(self, headway_s: int) -> Placed | None:
        """It aims lower until the real line has that headway, as it may not at first where two systems meet."""
        aim_s = headway_s + _ROUNDING_S
        while (placed := self._placed(aim_s)) and placed.headway.seconds > headway_s:
            aim_s -= max(placed.headway.seconds - headway_s - _ROUNDING_S, 1)
        return placed

    @cached_property
    def _trial(self) -> TrialLine:
        return TrialLine(self._study, self._trains, self._others, self._ways)

    @cached_property
    def _best(self) -> Placed:
        aims_s = range(self._trial.least_s, self.today.headway.seconds)
        first = bisect_left(aims_s, True, key=lambda aim_s: self._program(aim_s).fewest() is not None)
        best = self._placed(aims_s[first]) if first < len(aims_s) else None
        if not best or best.headway.seconds >= self.today.headway.seconds:
            return self.today
        return self._reaching(best.headway.seconds) or best

    def _placed(self, aim_s: int) -> Placed | None:
        if aim_s < self._trial.least_s:
            return None
        program = self._program(aim_s)
        if (counts := program.fewest()) is None:
            return None
        counts = program.nearest(self._evenly_spread(counts))
        signals = tuple(self._trial.sites[site] for site in np.flatnonzero(np.diff(counts, prepend=0)))
        study = with_signals(self._study, signals)
        return Placed(study, signals, minimum_headway(study, self._trains, self._ways))

    def _program(self, aim_s: int) -> "_Program":
        return _Program(self._trial.windows(aim_s), len(self._trial.sites))

    def _evenly_spread(self, counts: Counts) -> Counts:
        """As many signals in each of today's blocks, but dividing it equally."""
        chosen = np.diff(counts, prepend=0)
        even = np.zeros(len(counts))
        for from_km, to_km, sites in self._trial.old_blocks:
            sites_km = np.array([self._trial.sites[site].km for site in sites])
            for km in np.linspace(from_km, to_km, int(chosen[sites].sum()) + 2)[1:-1]:
                even[sites[np.abs(sites_km - km).argmin()]] += 1
        return even.cumsum()


class _Program:
    """Its solutions are the counts of new signals up to and with each site."""

    def __init__(self, windows: Sequence[Window], sites: int) -> None:
        self._sites = sites
        at_each = scipy.sparse.diags([1.0, -1.0], [0, -1], shape=(sites, sites))
        rows = np.repeat(np.arange(len(windows)), [len(window.sites) for window in windows])
        columns = np.fromiter(chain.from_iterable(window.sites for window in windows), int)
        in_windows = scipy.sparse.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=(len(windows), sites))
        self._matrix = scipy.sparse.vstack([in_windows @ at_each, at_each]).tocsr()
        self._least = np.array([*(window.least for window in windows), *[0] * sites])
        self._most = np.array([*(window.most for window in windows), *[1] * sites])

    def fewest(self) -> Counts | None:
        total = np.zeros(self._sites)
        total[-1] = 1
        return _solved(total, [scipy.optimize.LinearConstraint(self._matrix, self._least, self._most)])

    def nearest(self, wanted: Counts) -> Counts:
        """With as many signals as `wanted`, moved by as few sites as can be."""
        in_windows = self._matrix @ wanted
        if (self._least <= in_windows).all() and (in_windows <= self._most).all():
            return wanted
        # The variables are how far each count lies above the wanted one, and then how far below.
        moves = scipy.sparse.hstack([self._matrix, -self._matrix])
        totals = np.zeros(2 * self._sites)
        totals[[self._sites - 1, -1]] = 1
        rules = [
            scipy.optimize.LinearConstraint(moves, self._least - in_windows, self._most - in_windows),
            scipy.optimize.LinearConstraint(totals, 0, 0),
        ]
        moved = _solved(np.ones(2 * self._sites), rules)
        assert moved is not None, "The fewest signals are a solution."
        return wanted + moved[: self._sites] - moved[self._sites :]


def _solved(costs: Counts, rules: "list[scipy.optimize.LinearConstraint]") -> Counts | None:
    """Without whole numbers first, which is several times quicker and nearly always gives them."""
    values = scipy.optimize.milp(costs, constraints=rules).x
    if values is not None and not np.allclose(values, values.round(), atol=1e-6, rtol=0):
        values = scipy.optimize.milp(costs, constraints=rules, integrality=np.ones(len(costs))).x
    return None if values is None else values.round()
