"""Two trains moved clear of each other on the open line, within their slack. The occupancy model says what is clear."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from networks.conflicts import Conflict, find_conflicts
from networks.exchange.known_line.correcting.slack import Slack
from networks.model.network import Section
from networks.model.trains import Train
from networks.occupancy.holds import Hold
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import PathHold
from networks.occupancy.resources import Resource
from networks.study import Study

# The kinds of conflict on the open line, in the order in which they are mended.
ON_THE_LINE = ("opposing", "following", "headway", "overtaking")
# Clearing one place may bring a conflict at the next, but not without end.
_MOST_MOVES = 6

Two = tuple[Slack, Slack]


class _Use(NamedTuple):
    """A hold, and the times of its train that it depends on."""

    need: PathHold
    hold: Hold


class _Spacing(NamedTuple):
    """These times of the follower come `missing_s` too soon after those of the leader."""

    missing_s: int
    leader_events: tuple[int, ...]
    follower_events: tuple[int, ...]


def conflicts_between(study: Study, two: Two, tolerated: Mapping[str, int]) -> list[Conflict]:
    """Those on the open line that are worse than is `tolerated` at their place."""
    trains = [slack.train for slack in two]
    # A train with inertia loses time in a stop that it is given. Any other has kept its least running times.
    kinds = (*ON_THE_LINE, "running time") if any(train.type.has_inertia for train in trains) else ON_THE_LINE
    conflicts = (conflict for conflict in find_conflicts(study, trains) if conflict.kind in kinds)
    return [conflict for conflict in conflicts if conflict.missing_s > tolerated.get(conflict.place, 0)]


def cleared(study: Study, two: Two, tolerated: Mapping[str, int], moves: int = _MOST_MOVES) -> Two | None:
    """The trains with no conflict between them but those `tolerated`, if their slack allows it."""
    conflicts = conflicts_between(study, two, tolerated)
    if not conflicts:
        return two
    if moves and conflicts[0].kind in ON_THE_LINE:
        for moved in _in_either_order(study, two, conflicts[0].place):
            if found := cleared(study, moved, tolerated, moves - 1):
                return found
    return None


def sections_in(study: Study, train: Train, place: str) -> list[Section]:
    """The sections that a train runs over in the place of a conflict."""
    pattern = study.occupancy.stairway(train).pattern
    needs = [need for need in pattern.needs if _is_at(need.resource, place)]
    legs = (leg for need in needs for leg in range(pattern.points[need.first].leg, pattern.points[need.last].leg + 1))
    return list(dict.fromkeys(pattern.legs[leg].section for leg in legs if 0 <= leg < len(pattern.legs)))


def _is_at(resource: Resource, place: str) -> bool:
    return resource.where == place and not resource.rule.in_station


def _in_either_order(study: Study, two: Two, place: str) -> Iterator[Two]:
    """The trains with one ahead of the other throughout a place, the lesser move first."""
    one, other = (_uses(study, slack.train, place) for slack in two)
    orders = [(_worst_spacing(one, other), 1), (_worst_spacing(other, one), -1)]
    for spacing, order in sorted((spacing, order) for spacing, order in orders if spacing):
        leader, follower = two[::order]
        earlier_s = leader.room_s(spacing.leader_events, -1)
        later_s = follower.room_s(spacing.follower_events, 1)
        if earlier_s + later_s < spacing.missing_s:
            continue
        # Each takes half, unless the other cannot.
        later_s = int(min(later_s, max(spacing.missing_s // 2, spacing.missing_s - earlier_s)))
        leader = leader.moved(spacing.leader_events, spacing.missing_s - later_s, -1)
        follower = follower.moved(spacing.follower_events, later_s, 1)
        yield (leader, follower) if order == 1 else (follower, leader)


def _uses(study: Study, train: Train, place: str) -> list[_Use]:
    stairway = study.occupancy.stairway(train)
    uses = map(_Use, stairway.pattern.needs, stairway.holds())
    return [use for use in uses if _is_at(use.hold.resource, place)]


def _worst_spacing(leading: list[_Use], following: list[_Use]) -> _Spacing | None:
    spacings = []
    for leader in leading:
        resource = leader.hold.resource
        for follower in following:
            directions = (leader.hold.direction, follower.hold.direction)
            if follower.hold.resource is not resource or not resource.rule.compete(*directions):
                continue
            for rule in resource.rule.successions(resource, leader.hold.group, follower.hold.group):
                missing_s = getattr(leader.hold, rule.leader) + rule.gap_s - getattr(follower.hold, rule.follower)
                spacings.append(_Spacing(missing_s, _events(leader, rule.leader), _events(follower, rule.follower)))
    return max((spacing for spacing in spacings if spacing.missing_s > 0), default=None)


def _events(use: _Use, time: str) -> tuple[int, ...]:
    instant: Instant = use.need.claim if time == "start_s" else use.need.release
    return (instant.event, instant.event + 1) if instant.share else (instant.event,)
