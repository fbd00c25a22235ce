"""A ledger's totals as tables. Seconds are means for one replication."""

from typing import Any

import numpy as np
import pandas as pd

from networks.clock import clock
from networks.model.trains import Incident
from railsim.delays import accounts
from railsim.delays.accounts import CLASSES, DelayTotals, Sums
from railsim.delays.disturbances import delay_kinds
from railsim.delays.estimates import Estimate
from railsim.delays.event_graph import AT_DESTINATION, Graph
from railsim.delays.experiment import Experiment
from railsim.track.record import Record

_QUANTILES = {"p10_s": 0.1, "p25_s": 0.25, "median_s": 0.5, "p75_s": 0.75, "p90_s": 0.9}
_MOST_CAUSES = 5_000


def trains_table(graph: Graph, ledger: DelayTotals) -> pd.DataFrame:
    count, sums = ledger.moments.count, ledger.tallies.trains
    delay, primary, knock_on, conflict = (
        sums[:, n] for n in (accounts.DELAY, accounts.PRIMARY, accounts.KNOCK_ON, accounts.CONFLICT)
    )
    variances = (sums[:, accounts.SQUARE] - delay.astype(float) ** 2 / count) / max(count - 1, 1)
    intervals = [
        Estimate.around(mean, variance, count).within(0)
        for mean, variance in zip(delay / count, variances, strict=True)
    ]
    trains = graph.traffic.trains
    return pd.DataFrame(
        {
            "train": [train.name for train in trains],
            "type": [train.type.name for train in trains],
            "arrival_delay_s": delay / count,
            "low_s": [interval.low for interval in intervals],
            "high_s": [interval.high for interval in intervals],
            "primary_s": primary / count,
            "knock_on_s": knock_on / count,
            "conflict_s": conflict / count,
            "recovered_s": (primary + knock_on + conflict - delay) / count,
            "punctuality": sums[:, accounts.PUNCTUAL] / count,
        }
    )


def _spread(total_s: int, counts: Sums, replications: int) -> dict[str, float]:
    reached = np.cumsum(counts)
    quantiles = {
        name: float(CLASSES[np.searchsorted(reached, share * reached[-1])]) for name, share in _QUANTILES.items()
    }
    if not reached[-1]:
        return {"arrivals": 0} | dict.fromkeys(["mean_delay_s", *quantiles], np.nan)
    return {"arrivals": int(reached[-1] // replications), "mean_delay_s": total_s / reached[-1]} | quantiles


def along_table(graph: Graph, ledger: DelayTotals) -> pd.DataFrame:
    """Delay on arrival at each station from each side."""
    tallies = ledger.tallies
    return pd.DataFrame(
        [
            {"from": start, "station": end} | _spread(tallies.delay[n], tallies.spread[n], ledger.moments.count)
            for n, (start, end) in enumerate(graph.headings)
        ]
    )


def stations_table(graph: Graph, ledger: DelayTotals) -> pd.DataFrame:
    tallies, count = ledger.tallies, ledger.moments.count
    primary, knock_on = (
        np.bincount(graph.nodes.station, sums, len(graph.stations)) for sums in (tallies.primary, tallies.knock_on)
    )
    sides: dict[str, list[int]] = {name: [] for name in graph.stations}
    for number, (_, station) in enumerate(graph.headings):
        sides[station].append(number)
    rows: list[dict[str, Any]] = [
        {"station": name}
        | _spread(tallies.delay[ways].sum(), tallies.spread[ways].sum(axis=0), count)
        | {"primary_s": primary[n] / count, "knock_on_s": knock_on[n] / count}
        for n, (name, ways) in enumerate(sides.items())
    ]
    return pd.DataFrame(rows)


def connections_table(graph: Graph, ledger: DelayTotals) -> pd.DataFrame:
    """The share of replications in which each connection is `missed`."""
    connections = graph.connections
    return pd.DataFrame(
        {
            "train": [link.train for link in connections.links],
            "to_train": [link.to_train for link in connections.links],
            "station": [link.station for link in connections.links],
            "departure": list(map(clock, graph.nodes.plan_s[connections.leaves].tolist())),
            "missed": ledger.missed / ledger.moments.count,
        }
    )


def knock_ons(graph: Graph, ledger: DelayTotals, record: Record) -> pd.DataFrame:
    """Every knock-on: whom it delayed, who caused it and where, and the primary delay that began it."""
    table = ledger.causes.table()
    names, resources = np.array([train.name for train in graph.traffic.trains], dtype=object), graph.traffic.resources
    kinds, nodes = dict(delay_kinds(graph)), graph.nodes
    origins = {
        node: (names[nodes.train[node]], graph.stations[nodes.station[node]], kinds.get(node, "incident"))
        if node >= 0
        else ("", "", "timetable")
        for node in table["origin"].unique().tolist()
    }
    places = {n: resources[n].place if n >= 0 else record.resource_name(n) for n in table["resource"].unique().tolist()}
    return pd.DataFrame(
        {
            "train": names[table["train"]],
            "seconds": table["seconds"] / ledger.moments.count,
            "caused_by": names[table["caused_by"]],
            "place": table["resource"].map(places),
            "resource": table["resource"].map({n: record.resource_name(n) for n in places}),
        }
        | {
            f"origin_{what}": table["origin"].map({node: origin[n] for node, origin in origins.items()})
            for n, what in enumerate(("train", "station", "kind"))
        }
    )


def causes_table(trains: pd.DataFrame, knocked: pd.DataFrame) -> pd.DataFrame:
    """The rows of a train add up to its delay on arrival. The smallest knock-ons are merged into one row a train."""
    largest = knocked.sort_values("seconds", ascending=False, kind="stable")
    rest = (
        largest.iloc[_MOST_CAUSES:]
        .groupby("train", as_index=False, sort=False)[["seconds"]]
        .sum()
        .assign(place="various")
    )
    parts = [
        pd.DataFrame({"train": trains["train"], "kind": kind, "seconds": sign * trains[f"{kind}_s"]})
        for kind, sign in (("primary", 1), ("conflict", 1), ("recovered", -1))
    ]
    parts[1:1] = [part.assign(kind="knock-on") for part in (largest.head(_MOST_CAUSES), rest)]
    table = pd.concat(parts, ignore_index=True).query("seconds != 0")
    table = table.assign(**{name: table[name].astype(object).fillna("") for name in table.columns.drop("seconds")})
    position = {name: number for number, name in enumerate(trains["train"])}
    return table.sort_values("train", key=lambda names: names.map(position), kind="stable", ignore_index=True)


def incident_spread(experiment: Experiment, incident: Incident, alone: Record) -> tuple[dict[str, Any], pd.DataFrame]:
    """One incident, run `alone`: a summary, and each arrival that it makes later."""
    graph, nodes = experiment.graph, experiment.graph.nodes
    hit, calm = (np.concatenate(record.passed_s) for record in (alone, experiment.undisturbed))
    later = np.flatnonzero((hit > calm) & (nodes.heading >= 0))
    arrivals = pd.DataFrame(
        {
            "incident": str(incident),
            "train": [graph.traffic.trains[n].name for n in nodes.train[later]],
            "station": [graph.stations[n] for n in nodes.station[later]],
            "time_s": hit[later],
            "delay_s": (hit - calm)[later],
        }
    )
    over_s = int(hit[later].max()) if len(later) else incident.time_s
    summary = {
        "incident": str(incident),
        "trains": arrivals["train"].nunique(),
        "stations": arrivals["station"].nunique(),
        "arrival_delay_s": int((hit - calm)[nodes.ends == AT_DESTINATION].sum()),
        "dies_out": clock(over_s),
        "lasts_s": max(over_s - incident.time_s, 0),
    }
    return summary, arrivals
