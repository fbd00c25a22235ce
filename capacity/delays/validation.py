"""A study's forecasts beside what was observed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from capacity.delays.baseline import Baseline, baseline_of
from capacity.delays.features import PUNCTUAL_S, Daily, Events, arrivals, share_within
from capacity.delays.records import Floats, Records, for_comparing, records_of
from networks.errors import Problem
from networks.exchange.records.distrust import doubt_counts
from networks.exchange.records.observations import Files, read_observations
from networks.notebook import ShownInNotebook
from networks.study import Study
from railsim.delays.estimates import Estimate
from railsim.delays.event_graph import TURNS, Ints
from railsim.delays.experiment import Experiment
from railsim.parallel import check_replications

# Days are simulated so many at a time. Each observed day is replayed this often, or less if there are very many.
_CELLS_AT_ONCE = 2_000_000
_REPLAYS_OF_A_DAY, _LEAST_REPLAYS, _REPLAYS_IN_ALL = 100, 15, 3000
_CURVE_MINUTES = (0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 45, 60)


@dataclass(frozen=True)
class Validation(ShownInNotebook):
    """The result of `validate`. Intervals are at 95 %, with a day as the sample.

    `measures` has punctuality and mean delay at the destination, `distribution` the share of trains later than each
    time, and `along` the mean delay at each station from each side. `journeys` has a row for each train and day: its
    delay on entry and at its destination, and the `replay_s` that the simulator forecasts from the entry delays.
    `replay_gain_s` is by how much that forecast's mean error is less than the plain one's.
    With a baseline, the first three tables end in its forecast: the figures of `baseline_days` earlier days.
    """

    study: Study
    source: Path
    policy: str
    replications: int
    seed: int
    days: int
    resolution_s: int
    measures: pd.DataFrame
    distribution: pd.DataFrame
    along: pd.DataFrame
    journeys: pd.DataFrame
    replay_error_s: Estimate
    plain_error_s: Estimate
    replay_gain_s: Estimate
    warnings: tuple[Problem, ...]
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)  # each journey, row or day of the records in doubt
    baseline_days: int | None = None

    @property
    def station_error_s(self) -> float:
        """The mean absolute error of the simulated mean delay, over stations and directions."""
        return self._error_along_s("simulated")

    @property
    def baseline_station_error_s(self) -> float | None:
        """The same for the baseline, if there is one."""
        return None if self.baseline_days is None else self._error_along_s("baseline")

    def _error_along_s(self, forecast: str) -> float:
        return float((self.along[forecast] - self.along["observed"]).abs().mean()) if len(self.along) else math.nan

    def summary(self) -> dict[str, Any]:
        summary = {
            "policy": self.policy,
            "replications": self.replications,
            "days": self.days,
            "resolution_s": self.resolution_s,
            "measures": self.measures.round(6).set_index("measure").to_dict("index"),
            "replay_error_s": self.replay_error_s.as_dict(),
            "plain_error_s": self.plain_error_s.as_dict(),
            "replay_gain_s": self.replay_gain_s.as_dict(),
            "doubtful": doubt_counts(self.doubtful),
            "station_error_s": round(self.station_error_s, 6),
        }
        if self.baseline_station_error_s is not None:
            summary["baseline_days"] = self.baseline_days
            summary["baseline_station_error_s"] = round(self.baseline_station_error_s, 6)
        return summary


def validate(
    study: Study,
    path: Files,
    columns: Mapping[str, str] | None = None,
    *,
    policy: str = "first-come",
    replications: int = 1000,
    seed: int = 0,
    encoding: str | None = None,
    timezone: str | None = None,
    delay_unit: str | None = None,
    baseline: Files | None = None,
) -> Validation:
    """Compare the study's simulated delays with running records, which are read as `calibrate` reads them.

    `baseline` has the records that were fitted. Their own figures are set beside the simulation's, as a forecast.
    """
    check_replications(replications, seed)
    observed = read_observations(path, columns or {}, encoding, timezone, delay_unit)
    source = observed.source
    records = records_of(for_comparing(study), observed.events, observed.label)
    rival, warnings = None, observed.warnings
    if baseline:
        earlier = read_observations(baseline, columns or {}, encoding, timezone, delay_unit)
        rival = baseline_of(for_comparing(study), earlier, observed)
        warnings += (*earlier.warnings, *rival.doubts)
    result = compared(study, records, source, warnings, policy=policy, replications=replications, seed=seed)
    result = replace(result, doubtful=observed.doubtful)
    return _beside(result, rival) if rival else result


def _beside(result: Validation, baseline: Baseline) -> Validation:
    late_s = baseline.at_destination_s
    measures = [*((late_s <= limit_s).mean() for limit_s in _limits_s(result.study)), late_s.mean()]
    later = [(late_s > limit_s).mean() for limit_s in result.distribution["later_than_s"]]
    along, lacking = baseline.along([(row["from"], row["station"]) for row in result.along.to_dict("records")])
    return replace(
        result,
        measures=result.measures.assign(baseline=measures),
        distribution=result.distribution.assign(baseline=later),
        along=result.along.assign(baseline=along),
        baseline_days=baseline.days,
        warnings=(*result.warnings, *lacking),
    )


def _limits_s(study: Study) -> list[int]:
    """Those at which punctuality is measured."""
    return sorted({*PUNCTUAL_S, round(study.settings.quality.punctual_s)})


def compared(
    study: Study,
    records: Records,
    source: Path,
    warnings: tuple[Problem, ...],
    *,
    policy: str,
    replications: int,
    seed: int,
) -> Validation:
    events = Events(records)
    experiment = Experiment(for_comparing(study), policy, seed)
    simulated_s = _simulated(experiment, records, replications)
    at_end_s = records.late_s[:, events.destinations], simulated_s[:, events.destinations]
    measures = [
        {"measure": f"within_{limit_s}_s"} | _side_by_side([share_within(own, limit_s) for own in at_end_s], most=1)
        for limit_s in _limits_s(study)
    ]
    measures.append({"measure": "mean_delay_s"} | _side_by_side([Daily.of(own) for own in at_end_s]))
    distribution = [
        {"later_than_s": 60 * minutes} | _side_by_side([_share_over(own, 60 * minutes) for own in at_end_s], most=1)
        for minutes in _CURVE_MINUTES
    ]
    entry_s, exit_s, replay_s = _replayed(experiment, records, events)
    replay_errors_s, plain_errors_s = np.abs(replay_s - exit_s), np.abs(entry_s - exit_s)
    return Validation(
        study=study,
        source=source,
        policy=policy,
        replications=replications,
        seed=seed,
        days=records.days,
        resolution_s=records.clock.resolution_s,
        measures=pd.DataFrame(measures),
        distribution=pd.DataFrame(distribution),
        along=_along(records, simulated_s),
        journeys=_journeys(records, events, entry_s, exit_s, replay_s),
        replay_error_s=Daily.of(replay_errors_s).estimate().within(0),
        plain_error_s=Daily.of(plain_errors_s).estimate().within(0),
        replay_gain_s=Daily.of(plain_errors_s - replay_errors_s).estimate(),
        warnings=(*warnings, *records.doubts),
    )


def _simulated(experiment: Experiment, records: Records, replications: int) -> Floats:
    at_once = max(_CELLS_AT_ONCE // experiment.graph.size // records.days, 1) * records.days
    batches = (range(first, min(first + at_once, replications)) for first in range(0, replications, at_once))
    return np.concatenate([records.as_recorded(experiment.late_s(experiment.drawn(batch))) for batch in batches])


def _share_over(late_s: Floats, limit_s: float) -> Daily:
    within = share_within(late_s, limit_s)
    return Daily(within.counts - within.totals, within.counts)


def _side_by_side(pair: Sequence[Daily], most: float = math.inf) -> dict[str, Any]:
    """They agree if the simulated mean is within the sampling error of the observed one. One day cannot tell."""
    observed, simulated = pair
    seen = observed.estimate().within(0, most)
    return {
        "observed": seen.mean,
        "observed_low": seen.low,
        "observed_high": seen.high,
        "simulated": simulated.mean,
        "agrees": None if math.isnan(seen.low) else seen.low <= simulated.mean <= seen.high,
    }


def _along(records: Records, simulated_s: Floats) -> pd.DataFrame:
    rows = []
    for (start, end), columns in arrivals(records).items():
        pair = Daily.of(records.late_s[:, columns]), Daily.of(simulated_s[:, columns])
        rows.append({"from": start, "station": end} | _side_by_side(pair))
    return pd.DataFrame(rows)


def _journey_ends(records: Records, events: Events) -> tuple[Ints, Ints]:
    """The columns of the entry and the destination of each train that has both."""
    trains = records.graph.nodes.train[records.nodes]
    last = dict(zip(trains[events.destinations], events.destinations, strict=True))
    pairs = [(column, last[trains[column]]) for column in events.entries if last[trains[column]] != column]
    entries, destinations = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return entries, destinations


def _replayed(experiment: Experiment, records: Records, events: Events) -> tuple[Floats, Floats, Floats]:
    """By day and train: the delay on entry, at the destination, and the median of replays from that day's entries."""
    entries, destinations = _journey_ends(records, events)
    count = min(max(_REPLAYS_IN_ALL // records.days, _LEAST_REPLAYS), _REPLAYS_OF_A_DAY)
    replay_s = np.empty((records.days, len(entries)))
    for day in range(records.days):
        primary_s = experiment.drawn(range(day * count, (day + 1) * count))
        _enter_as_observed(primary_s, records, day, events.entries.tolist())
        replay_s[day] = np.median(experiment.late_s(primary_s)[:, records.nodes[destinations]], axis=0)
    entry_s, exit_s = records.late_s[:, entries], records.late_s[:, destinations]
    return entry_s, np.where(np.isnan(entry_s), np.nan, exit_s), replay_s


def _enter_as_observed(primary_s: Ints, records: Records, day: int, entries: list[int]) -> None:
    """Put the day's entry delays in place of the random ones. What a late vehicle handed on is simulated instead."""
    nodes = records.graph.nodes
    for column in entries:
        node, late_s = records.nodes[column], records.late_s[day, column]
        if math.isnan(late_s):
            continue
        if nodes.starts[node] == TURNS and column and records.nodes[column - 1] == node - 1:
            spare_s = nodes.plan_s[node] - nodes.plan_s[node - 1] - nodes.run_s[node]
            late_s -= max(np.nan_to_num(records.late_s[day, column - 1]) - spare_s, 0)
        elif not nodes.starts[node]:
            primary_s[:, node - 1] = 0
        primary_s[:, node] = max(round(late_s), 0)


def _journeys(records: Records, events: Events, entry_s: Floats, exit_s: Floats, replay_s: Floats) -> pd.DataFrame:
    entries, _ = _journey_ends(records, events)
    graph = records.graph
    names = [graph.traffic.trains[train].name for train in graph.nodes.train[records.nodes[entries]]]
    table = pd.DataFrame(
        {
            "day": np.repeat(np.arange(1, records.days + 1), len(names)),
            "train": names * records.days,
            "entry_delay_s": entry_s.ravel(),
            "arrival_delay_s": exit_s.ravel(),
            "replay_s": replay_s.ravel(),
        }
    )
    return table.dropna().reset_index(drop=True)
