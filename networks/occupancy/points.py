"""The points of a path at which a train can be held, and what being held at each would cost it."""

from collections.abc import Collection, Iterator, Sequence

from networks.clock import round_down, round_up
from networks.occupancy import clearance
from networks.occupancy.approach import Approaches
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import Move, Point
from networks.occupancy.resources import Resources
from networks.occupancy.signalling import Signals
from networks.running.legs import Leg


def points_of(
    resources: Resources, legs: tuple[Leg, ...], stops: tuple[bool, ...], open_stops: Collection[int] = ()
) -> tuple[Point, ...]:
    points = _by_braking_distance(resources.signals, legs, stops)
    if any(resources.signals.system(leg.section) for leg in legs):
        approaches = Approaches(resources, legs, stops, open_stops)
        return tuple(_under_systems(resources.signals, approaches, legs, stops, points))
    return points


def reach_m(signals: Signals, leg: Leg) -> float:
    """How far the head is past a place when the train frees it."""
    return (leg.type.length_m or 0) + signals.overlap_m(leg.section)


def _under_systems(
    signals: Signals, approaches: Approaches, legs: tuple[Leg, ...], stops: tuple[bool, ...], points: tuple[Point, ...]
) -> Iterator[Point]:
    """A signal follows the system of the track that it protects. So does a station that the train passes."""
    ends_m = [iter(signals.ends_m(leg.section, leg.start)) for leg in legs]
    for point in points:
        visit = point.visit
        stands = point.move is not Move.SIGNAL and stops[visit]
        leg = legs[visit - 1 if stands else visit]
        system = signals.system(leg.section)
        if not system or (stands and (visit == 0 or point.move is Move.DEPART)):
            yield point
        elif point.move is Move.SIGNAL:
            lead_s, seen_s = approaches.to_signal(system, visit, next(ends_m[visit]))
            yield point._replace(lead_s=round_up(lead_s), seen_s=None if seen_s is None else round_down(seen_s))
        else:
            if legs[visit - 1].section.headway_s is None:
                point = point._replace(lead_s=round_up(approaches.to_station(system, visit).lead_s))
            yield point if stands else point._replace(tail_s=_tail_s(signals, leg))


def _tail_s(signals: Signals, leg: Leg) -> int:
    if not leg.can_restart:
        return 0
    from_rest_s, passing_s = (leg.timing(stop, False).reaches_s(reach_m(signals, leg)) for stop in (True, False))
    return max(from_rest_s - passing_s, 0)


def _by_braking_distance(signals: Signals, legs: tuple[Leg, ...], stops: tuple[bool, ...]) -> tuple[Point, ...]:
    points = [Point(Move.ARRIVE, 0, Instant(0)), Point(Move.DEPART, 0, Instant(1))]
    passing_lead_s = 0
    for index, leg in enumerate(legs):
        from_stop, to_stop = stops[index : index + 2]
        ends_m = signals.ends_m(leg.section, leg.start)
        *on_the_way, arrival = _block_ends(leg, ends_m, index, from_stop, to_stop, passing_lead_s)
        # The least over both ways of leaving, so that no claim depends on a stop further back.
        leavings = (True, False) if leg.can_restart else (False,)
        passing_lead_s = min(
            _block_ends(leg, ends_m, index, stop, False, passing_lead_s)[-1].lead_s for stop in leavings
        )
        station = Point(Move.ARRIVE, index + 1, Instant(2 * index + 2), arrival.run_s)
        if not to_stop:
            onward, next_stop = legs[index + 1], stops[index + 2]
            station = station._replace(
                lead_s=passing_lead_s,
                brake_s=max(leg.timing(from_stop, True).run_s - leg.timing(from_stop, False).run_s, 0),
                can_restart=onward.can_restart,
            )
            if onward.can_restart:
                restart_s = onward.timing(True, next_stop).run_s - onward.timing(False, next_stop).run_s
                station = station._replace(restart_s=max(restart_s, 0))
        points += [*on_the_way, station, station._replace(move=Move.DEPART, when=Instant(2 * index + 3), run_s=0)]
    for number, point in enumerate(points):
        if not point.can_restart:
            points[number] = point._replace(restart_s=points[number - 1].restart_s)
    return tuple(points)


def _block_ends(
    leg: Leg, ends_m: Sequence[float], index: int, from_stop: bool, to_stop: bool, lead_s: int
) -> list[Point]:
    """The end of each block of a leg, as a signal."""
    timing = leg.timing(from_stop, to_stop)
    points = []
    before_s = 0
    lead_s = 0 if from_stop else lead_s
    for at_m in ends_m:
        at_s = timing.reaches_s(at_m)
        speed_ms = timing.curve.speed_ms(at_m)
        brake_s = round_up(clearance.approach_s(leg.type, speed_ms))
        restart_s = leg.restart_s(from_stop, to_stop, at_m)
        # A braking distance at speed takes as long as braking loses. Claims keep their order.
        lead_s = min(brake_s, lead_s + at_s - before_s)
        when = Instant(2 * index + 1, at_s, timing.run_s)
        signal = Point(
            Move.SIGNAL,
            index,
            when,
            run_s=at_s - before_s,
            lead_s=lead_s,
            brake_s=brake_s,
            restart_s=round_up(restart_s or 0),
            can_restart=restart_s is not None,
        )
        points.append(signal)
        before_s = at_s
    return points
