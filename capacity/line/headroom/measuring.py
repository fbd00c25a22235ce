"""Practical capacity, measured: the largest factor on today's traffic for which a good timetable holds up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, TypeVar

import pandas as pd

from capacity.line.checks.formulas import formulas
from capacity.line.checks.saturation import corridor_flow
from capacity.line.headroom import delay_curve
from capacity.line.headroom.limits import (
    Answered,
    EachLimit,
    MeasuredPoint,
    Proof,
    Proved,
    WithoutReserve,
    answered,
    each_limit,
    proved,
    search_each_limit,
    without_reserve,
)
from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.search import Answer, LimitedBy, max_occupancy, tightest
from capacity.line.headroom.today import line_of, today_of
from capacity.line.traffic.closed_time import around_closures
from capacity.line.traffic.period import PeakTraffic
from networks.clock import clock
from networks.errors import RailsimError
from networks.study import Study
from railsim.delays.estimates import Estimate
from railsim.parallel import Workers, check_replications

Part = TypeVar("Part", bound=Answered)

REPLICATIONS = 50  # of each timetable
_COLLAPSED = 2  # times the delay growth allowed
_POINT_COLUMNS = [
    "volume",
    "minimum_s",
    "waiting_s",
    "knock_on_s",
    "lost_share",
    "cycle_s",
    "delay_growth",
    "punctuality",
    "holds_up",
]


@dataclass(frozen=True)
class _Limits:
    """`EachLimit`, as `Headroom` shows it."""

    by_track: float | None = None
    by_delays: float | None = None
    by_occupancy: float | None = None
    delay_margin: float | None = None
    table: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Headroom:
    """How far today's traffic can grow. Counts are of both directions together, at `place`.

    `growth` is the factor on today's traffic, and `bound` one that no timetable can pass. Both are None for a study
    without trains. `proof` is a study with the timetable that passed. If none did, it and `cycle_s` are None and
    `growth` is 0. `services`, `places`, `parts` and `limits` have a row for each.

    `growth_by_track`, `growth_by_delays` and `growth_by_occupancy` are what each limit would allow. `delay_margin` is
    the factor on all primary delays up to which the proof holds up, and None without any. `max_occupancy` is the limit
    that applied.
    """

    growth: float | None
    period_s: int
    cycle_s: int | None
    trains_per_hour_today: float
    trains_per_hour: float
    limited_by: LimitedBy
    place: str
    bound: float | None
    period_start_s: int
    trains_per_day_today: float
    delay_growth: Estimate | None
    proof: Study | None
    services: pd.DataFrame
    places: pd.DataFrame
    parts: pd.DataFrame
    max_occupancy: float = 1
    _find_limits: Callable[[], _Limits] = field(default=_Limits, repr=False, compare=False)

    @property
    def growth_by_track(self) -> float | None:
        return self._limits.by_track

    @property
    def growth_by_delays(self) -> float | None:
        return self._limits.by_delays

    @property
    def growth_by_occupancy(self) -> float | None:
        return self._limits.by_occupancy

    @property
    def delay_margin(self) -> float | None:
        return self._limits.delay_margin

    @property
    def limits(self) -> pd.DataFrame:
        return self._limits.table

    @cached_property
    def _limits(self) -> _Limits:
        return self._find_limits()

    def summary(self) -> dict[str, Any]:
        return {
            "growth": self.growth,
            "period_s": self.period_s,
            "cycle_s": self.cycle_s,
            "trains_per_hour_today": self.trains_per_hour_today,
            "trains_per_hour": self.trains_per_hour,
            "limited_by": self.limited_by,
            "place": self.place,
            "bound": self.bound,
            "growth_by_track": self.growth_by_track,
            "growth_by_delays": self.growth_by_delays,
            "growth_by_occupancy": self.growth_by_occupancy,
            "delay_margin": self.delay_margin,
            "max_occupancy": self.max_occupancy,
        }


@dataclass(frozen=True)
class PracticalCapacity:
    """The result of `practical_capacity`: today's trains a day at the place that limits, times `headroom.growth`.

    `points` has a row for each timetable tried, and `curve` the fitted growth of delay at each volume, whose limit
    is `target`. `stretch` is the stations of the place, and `saturated` the corridor's saturation count.
    """

    trains_per_day: Estimate
    target: float
    saturated: float
    r_squared: float
    points: pd.DataFrame
    curve: pd.DataFrame
    stretch: tuple[str, ...]
    headroom: Headroom

    @property
    def is_capped(self) -> bool:
        """Whether something other than delays sets the limit."""
        return self.headroom.limited_by != "delays"


def practical_capacity(
    study: Study,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    start: PracticalCapacity | None = None,
) -> PracticalCapacity:
    """Grow today's services together, optimise a repeating timetable for each volume, and replay it under delays.

    After an edit, give the earlier result as `start`. The search then begins where that one ended, and tries only the
    timetables that the answer needs. What each limit would allow by itself is worked out when it is first read.
    """
    check_replications(replications, seed)
    expected_occupancy = None if start is None else _occupancy_of(start)
    capacities, sample = formulas(study), Sample(replications, seed)
    line, traffic = today_of(capacities)
    workers = Workers(jobs, cluster).unless_small(len(traffic) == 1)
    saturated = corridor_flow(capacities).per_day
    if expected_occupancy is None:
        parts = workers.each("Headroom", [partial(proved, line, part, sample) for part in traffic])
        found = tightest_part(parts)
        return practical_from(study, parts, without_reserve(line, found.answer, found.by_occupancy, sample), saturated)
    answers = workers.each("Headroom", [partial(answered, line, part, sample, expected_occupancy) for part in traffic])
    limits = partial(search_each_limit, line, tightest_part(answers).answer.traffic, sample, expected_occupancy)
    return _practical(study, answers, limits, saturated)


def _occupancy_of(earlier: PracticalCapacity) -> float:
    """The share of its answer's cycle that its fullest place needed. An edit changes that less than the cycle."""
    if not isinstance(earlier, PracticalCapacity):
        raise RailsimError(
            f"start is of the type {type(earlier).__name__}. Give what practical_capacity returned, "
            "or an audit's `practical`."
        )
    headroom = earlier.headroom
    if headroom.cycle_s is None:
        return math.inf
    return float(headroom.places["share"].max()) * headroom.period_s / headroom.cycle_s or math.inf


def tightest_part(parts: Sequence[Part]) -> Part:
    answer = tightest([part.answer for part in parts])
    return next(part for part in parts if part.answer is answer)


def practical_from(
    study: Study, parts: Sequence[Proved], lifted: WithoutReserve, saturated: float
) -> PracticalCapacity:
    found = tightest_part(parts)
    denser = [point for point in lifted.points if found.answer.traffic.period_s / point.cycle_s > found.by_occupancy]
    return _practical(study, parts, partial(EachLimit, *each_limit(found, lifted)), saturated, denser)


def _practical(
    study: Study,
    parts: Sequence[Answered],
    limits: Callable[[], EachLimit],
    saturated: float,
    denser: Sequence[MeasuredPoint] = (),
) -> PracticalCapacity:
    """`denser` are timetables that were tried without the reserve."""
    found = tightest_part(parts)
    answer = found.answer
    target = study.settings.quality.max_delay_growth
    volume = Estimate(*(round(answer.per_day(growth), 2) for growth in answer.growth))
    points = _points(answer, [*found.points, *denser])
    # A timetable that collapses says little about the limit, and would bend the whole curve.
    near = points[points["delay_growth"] <= max([_COLLAPSED * target, *points["delay_growth"].nsmallest(3)])]
    highest = max([*near["volume"], volume.mean]) or answer.per_day(answer.bound)
    curve = delay_curve.fit(near["volume"], near["delay_growth"], highest)
    return PracticalCapacity(
        trains_per_day=volume,
        target=target,
        saturated=round(saturated, 2),
        r_squared=curve.r_squared,
        points=points.round(4),
        curve=curve.table.round(4),
        stretch=answer.place.stations,
        headroom=_headroom(study, found, limits, [part.answer for part in parts]),
    )


def _points(answer: Answer, points: Sequence[MeasuredPoint]) -> pd.DataFrame:
    rows = [
        (
            answer.per_day(answer.traffic.period_s / point.cycle_s),
            point.minimum_s,
            point.waiting_s,
            point.stress.knock_on_s,
            (point.waiting_s + point.stress.knock_on_s) / point.minimum_s,
            point.cycle_s,
            point.stress.delay_growth.mean,
            point.stress.punctuality,
            point.stress.holds_up,
        )
        for point in sorted(points, key=lambda point: -point.cycle_s)
    ]
    return pd.DataFrame(rows, columns=_POINT_COLUMNS).astype({"delay_growth": float})


def _headroom(study: Study, found: Answered, limits: Callable[[], EachLimit], answers: Sequence[Answer]) -> Headroom:
    answer, proof = found.answer, found.proof
    traffic = answer.traffic
    return Headroom(
        growth=answer.shown(answer.growth.mean),
        period_s=traffic.period_s,
        cycle_s=answer.cycle_s,
        trains_per_hour_today=round(answer.per_hour(1), 4) if traffic.is_today else 0.0,
        trains_per_hour=round(answer.per_hour(answer.growth.mean), 4),
        limited_by=answer.limited_by,
        place=answer.place.name,
        bound=answer.shown(answer.bound),
        period_start_s=traffic.start_s,
        trains_per_day_today=traffic.per_day(answer.place),
        delay_growth=proof.stress.delay_growth if proof else None,
        proof=_as_study(study, proof, answer.cycle_s or 0) if proof else None,
        services=_services([part.traffic for part in answers]),
        places=_places(answer),
        parts=_parts(answers),
        max_occupancy=max_occupancy(study, traffic),
        _find_limits=partial(_shown_limits, answer, limits),
    )


def _shown_limits(answer: Answer, find: Callable[[], EachLimit]) -> _Limits:
    limits = find()
    growths = {"track": limits.by_track, "delays": limits.by_delays, "occupancy": limits.by_occupancy}
    rows = [(limit, answer.shown(growth), round(answer.per_day(growth), 2)) for limit, growth in growths.items()]
    return _Limits(
        by_track=answer.shown(limits.by_track),
        by_delays=answer.shown(limits.by_delays),
        by_occupancy=answer.shown(limits.by_occupancy),
        delay_margin=limits.delay_margin,
        table=pd.DataFrame(rows, columns=["limit", "growth", "trains_per_day"]),
    )


def _as_study(study: Study, proof: Proof, cycle_s: int) -> Study:
    line = line_of(study)
    trains = around_closures(line, proof.trains)
    notes = f"The densest repeating timetable that passed every limit: its cycle is {clock(cycle_s)}."
    if len(trains) < len(proof.trains):
        notes += " The trains that would meet a closure are left out."
    if line.settings.delays != study.settings.delays:
        notes += " Bad days, disruptions and the delays' hourly factors are left out."
    if len(line.closures) < len(study.closures):
        notes += " It is for the line without its works on one track and its speed restrictions."
    settings = line.settings.model_copy(
        update={"name": f"{study.name}, at practical capacity", "notes": f"{notes} {study.settings.notes}".strip()}
    )
    types = study.types or (trains[0].type,)
    return replace(line, types=types, trains=trains, settings=settings, source=None, bases=())


def _services(parts: Sequence[PeakTraffic]) -> pd.DataFrame:
    rows = [
        (service.name, len(service.stops), len(service.departures_s), part.trains.get(service, 0), service.folded)
        for part in parts
        for service in part.services
    ]
    return pd.DataFrame(rows, columns=["service", "stops", "trains", "in_period", "folded"])


def _places(answer: Answer) -> pd.DataFrame:
    """The share of today's period that each place needs, and the part of that which goes on mixed speeds."""
    period_s = answer.traffic.period_s
    rows = [
        (load.name, answer.traffic.in_period(load), load.needed_s / period_s, load.for_speeds_s / period_s)
        for load in answer.loads
    ]
    return pd.DataFrame(rows, columns=["place", "trains", "share", "for_speeds"]).round(4)


def _parts(answers: Sequence[Answer]) -> pd.DataFrame:
    rows = [
        (
            answer.place.name,
            len(answer.traffic.services),
            answer.traffic.period_s,
            answer.shown(answer.growth.mean),
            round(answer.per_day(answer.growth.mean), 2),
            answer.limited_by,
        )
        for answer in answers
    ]
    return pd.DataFrame(rows, columns=["place", "services", "period_s", "growth", "trains_per_day", "limited_by"])
