"""What every search starts from: the line without its trains, and today's traffic on each part of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from capacity.line.checks.formulas import Formulas
from capacity.line.headroom.grid import Outcome, least_passing
from capacity.line.headroom.orders import Orders
from capacity.line.headroom.repeating import Planner
from capacity.line.traffic.corridor import corridor_through
from capacity.line.traffic.period import PeakTraffic, made_up_traffic, peak_traffic
from networks.exchange.drafts.inferring import with_turns
from networks.study import Study

_WAITING_PERCENTS = range(0, 130, 2)


class Today(NamedTuple):
    line: Study
    parts: list[PeakTraffic]


def today_of(capacities: Formulas) -> Today:
    line = line_of(capacities.study)
    parts = peak_traffic(capacities.study, capacities.mix.census) or list(_made_up(capacities))
    return Today(line, [_with_todays_waits(line, part) for part in parts])


def _made_up(capacities: Formulas) -> Iterator[PeakTraffic]:
    """Through the tightest canton of each part of the network."""
    study = capacities.study
    for stations in nx.connected_components(study.network.graph):
        cantons = [row.canton for row in capacities.tightest_first if row.canton.stations[0] in stations]
        if cantons:
            is_critical = cantons[0] is capacities.critical.canton
            corridor = capacities.corridor if is_critical else corridor_through(capacities.mix, cantons[0])
            yield made_up_traffic(study, corridor)


def line_of(study: Study) -> Study:
    """The track and its settings, on an ordinary day. Vehicles go on turning where they turn today."""
    if study.settings.delays.bad_day_probability:
        study = study.with_settings("delays", bad_day_probability=0)
    if any(train.vehicle for train in study.trains):
        study = with_turns(study)
    return replace(study.without_partial_works(), trains=(), requests=(), incidents=(), lines=(), demand={}, links=())


def _with_todays_waits(line: Study, traffic: PeakTraffic) -> PeakTraffic:
    """Requests have no journey time of today to keep. Each may wait as much as the best timetable of today needs.

    That is the one with the least largest relative time. So the crossings that today's traffic needs are never counted
    against its growth.
    """
    if not traffic.is_today or any(service.usual for service in traffic.trains):
        return traffic
    return with_needed_waits(line, traffic)


def with_needed_waits(line: Study, traffic: PeakTraffic) -> PeakTraffic:
    """With the least waiting that lets it fit: in its period, or else in the shortest cycle that could hold it."""
    planner = Planner(line, traffic)
    cycle_s = planner.rounded(max(traffic.period_s, planner.loads[0].needed_s, planner.least_cycle_s))

    def fits(percent: int, tries: int) -> Outcome:
        return Orders(Planner(line, traffic, percent / 100)).fits(cycle_s, tries)

    percent = least_passing(_WAITING_PERCENTS, fits, tries=1) or 0
    return traffic.with_services({own: replace(own, waiting_share=percent / 100) for own in traffic.trains})
