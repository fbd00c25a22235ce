"""Which way to move each of a model's parameters.

A line has hundreds, too many to simulate it again for each. So a change is followed along its own train's journey
alone, with every wait for another train as it was. That is rough, and enough: each step is then tried in full.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from capacity.delays.features import Columns
from capacity.delays.misfit import FittingTrials, Trial
from capacity.delays.parameters import DISRUPTION_RATE, DelayModel, Parameter, with_delays
from capacity.delays.places import Hour, Place, Places
from capacity.delays.records import Floats
from capacity.delays.targets import Sums
from networks.clock import HOUR_S
from networks.study import Study
from railsim.delays.disturbances import draw, due_runs_s, random_sites
from railsim.delays.event_graph import STARTS_JOURNEY, Graph, Ints
from railsim.track.traffic import Traffic

_Seconds = NDArray[np.signedinteger[Any]]

# Slopes are measured over this change in a log, or in a share of spare time. A clock hides much of a smaller one.
_STEP = 0.3
_OFTEN_PER_HOUR = 3
# More than any train is late.
_EVERYTHING_S = 10**8


def recoverable_s(study: Study) -> Ints:
    """At each node, the spare time of which the settings say what share a late train wins back."""
    none, whole = (with_delays(study, {"run_recovery": share, "dwell_recovery": share}) for share in (0, 1))
    spare_s: Ints = Graph(Traffic(none, none.trains)).nodes.run_s - Graph(Traffic(whole, whole.trains)).nodes.run_s
    return spare_s


class Slopes:
    """How the figures change with each parameter, at one trial."""

    def __init__(self, trials: FittingTrials, trial: Trial, places: Places, spare_s: Ints) -> None:
        self._trials = trials
        self._trial = trial
        self._places = places
        self._spare_s = spare_s
        nodes = trial.experiment.graph.nodes
        won_s = np.diff(nodes.plan_s, prepend=0) - nodes.run_s
        self._won_s = np.where(nodes.starts == STARTS_JOURNEY, _EVERYTHING_S, won_s).astype(np.int64)
        self._lost_s = trial.late_s - np.maximum(np.roll(trial.late_s, 1, axis=1) - self._won_s, 0)
        self._everyday_s = self._drawn(_without_disruptions(trial.model))
        self._before_s = trials.targets.before(trial.recorded_s)
        self._sums = trials.targets.of_days(trial.recorded_s)

    def of(self, model: DelayModel) -> dict[Parameter, Floats]:
        slopes = self._of_hours(model)
        for name in (name for name in model.values if name.own is None):
            if at_places := self._at_places(name):
                slopes |= {name._replace(own=place): slope for place, slope in at_places.items()}
                slopes[name] = np.sum(list(at_places.values()), axis=0)
            else:
                changed_s = self._drawn(model.with_values({name: model.values[name] + _STEP}))
                slopes[name] = self._change(self._lost_s + changed_s - self._trial.primary_s, self._won_s) / _STEP
        return slopes

    def _at_places(self, name: Parameter) -> dict[Place, Floats]:
        """Empty for a parameter that only the whole line has."""
        if name == DISRUPTION_RATE:
            return self._of_disruptions()
        sites = {place: nodes for place, nodes in self._places.sites.items() if place.kind == name.kind}
        if name.aspect == "mean_s":
            return {place: self._longer(nodes) for place, nodes in sites.items()}
        if name.aspect == "probability":
            return {place: self._likelier(place) for place in sites}
        if name.aspect == "recovery":
            return {place: self._more_won(place) for place in self._places.steps if place.kind == name.kind}
        return {}

    def _of_hours(self, model: DelayModel) -> dict[Parameter, Floats]:
        """Their factors keep a mean of 1, so what one hour gains all give up."""
        hours = {name: name.own for name in model.values if isinstance(name.own, Hour)}
        alone = {name: self._longer(self._places.hours[hour]) for name, hour in hours.items()}
        weights = {name: model.hour_shares[hour] * np.exp(model.values[name]) for name, hour in hours.items()}
        together = sum(alone.values()) / (sum(weights.values()) or 1)
        return {name: alone[name] - weights[name] * together for name in hours}

    def _longer(self, nodes: Columns) -> Floats:
        return self._scaled(nodes, 1 + _STEP) / _STEP

    def _likelier(self, place: Place) -> Floats:
        """The figures are linear in a probability, so taking all of the place's delays away measures it best."""
        probability = self._trial.model.share(place.kind, "probability", place)
        return -self._scaled(self._places.sites[place], 0) * (1 - probability)

    def _more_won(self, place: Place) -> Floats:
        share, nodes = self._trial.model.share(place.kind, "recovery", place), self._places.steps[place]
        if not self._spare_s[nodes].any():
            return np.zeros_like(self._trial.figures)
        step = _STEP if share < 0.5 else -_STEP
        won_s = self._won_s.copy()
        won_s[nodes] += np.round(step * self._spare_s[nodes]).astype(np.int64)
        return self._change(self._lost_s, won_s) / step * share * (1 - share)

    def _of_disruptions(self) -> dict[Place, Floats]:
        """A place has too few to measure, so it is given many, and their effect is scaled down."""
        model = self._trial.model
        often = _without_disruptions(model).with_values({DISRUPTION_RATE: np.log(_OFTEN_PER_HOUR)})
        added_s = self._drawn(often) - self._everyday_s
        due_s = due_runs_s(self._trial.experiment.graph)
        slopes = {}
        for place, nodes in self._places.sites.items():
            if place.kind == "run":
                lost_s = self._lost_s.copy()
                lost_s[:, nodes] += added_s[:, nodes]
                usual = model.disruptions_per_hour(place) * due_s[nodes].sum() / HOUR_S * len(added_s)
                slopes[place] = self._change(lost_s, self._won_s) * usual / max(np.count_nonzero(added_s[:, nodes]), 1)
        return slopes

    def _scaled(self, nodes: Columns, factor: float) -> Floats:
        lost_s = self._lost_s.copy()
        lost_s[:, nodes] += np.round((factor - 1) * self._everyday_s[:, nodes]).astype(np.int64)
        return self._change(lost_s, self._won_s)

    def _change(self, lost_s: _Seconds, won_s: _Seconds) -> Floats:
        """In the figures, if trains lost and could win back these times at each node."""
        trials, old_s = self._trials, self._trial.recorded_s
        new_s = trials.records.as_recorded(_late_s(lost_s, won_s))
        is_moved = np.abs(new_s - old_s) > 0
        days, columns = np.nonzero(is_moved | np.roll(is_moved, 1, axis=1))
        new_before_s = np.where(trials.targets.events.is_first[columns], 0, new_s[days, columns - 1])
        new = trials.targets.of_events(columns, new_before_s, new_s[days, columns])
        old = trials.targets.of_events(columns, self._before_s[days, columns], old_s[days, columns])
        sums = Sums(self._sums.totals + new.totals - old.totals, self._sums.counts + new.counts - old.counts)
        change: Floats = trials.figures(sums, new_s) - self._trial.figures
        return change

    def _drawn(self, model: DelayModel) -> Ints:
        graph = self._trial.experiment.graph
        delays = with_delays(self._trials.study, model.settings()).settings.delays
        sites = random_sites(graph, self._trials.seed, delays)
        primary_s = np.empty(self._trial.primary_s.T.shape, dtype=np.int32)
        draw(sites, self._trial.experiment.script.added_s, 0, primary_s)
        return primary_s.T


def _without_disruptions(model: DelayModel) -> DelayModel:
    return model.without([name for name in model.values if name.aspect == DISRUPTION_RATE.aspect])


def _late_s(lost_s: _Seconds, won_s: _Seconds) -> Ints:
    """Lindley's recursion, late = max(late before - won, 0) + lost, for every node at once."""
    balance_s = np.cumsum(lost_s - won_s, axis=1)
    late_s: Ints = balance_s - np.minimum.accumulate(balance_s - lost_s, axis=1)
    return late_s
