"""The minimum headway: push the second train's stairway up to the first's, until the two touch in the critical block.

A slow train needs 6 minutes to reach the last block and holds it for 2. A fast one gets there in 3, and needs it
1 minute ahead. It can leave 6 + 2 + 1 - 3 = 6 minutes after the slow one.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from capacity.journeys.choosing import with_generic
from capacity.pairs.choosing import chosen_pair
from capacity.pairs.head_line import head_line
from capacity.pairs.same_track import on_same_track
from capacity.pairs.steps import KM_DIGITS, Step, Steps, stations_km
from capacity.pairs.stretch import Stretch, shared_stretch
from networks.errors import Problem, StudyError
from networks.model.network import span
from networks.model.trains import Train
from networks.notebook import ShownInNotebook
from networks.occupancy.holds import shortfall_s
from networks.occupancy.resources import Resource
from networks.running.running_times import Stations
from networks.study import Study

ROLES = ("first", "second")
# What the headway at a place is made of, in the order in which a block is held.
PARTS = ("setting_s", "sighting_s", "approach_s", "running_s", "clearing_s", "stated_s")


@dataclass(frozen=True, eq=False)
class MinimumHeadway(ShownInNotebook):
    """The result of `headway`. The second of `trains` leaves `headway_s` after the first, each from its end of `path`.

    `places` has a row for each block, station track or zone that keeps them apart, with the headway that it needs and
    the parts of that. `stairways` has their blocking times, and `heads` where they are. Times count from the first
    train's departure, and `km` from the start of `stretch`. For opposing trains `path` is the critical canton of that
    stretch, and otherwise all of it. `sources` names the table that each train comes from. `is_repeat` says
    that the second train is the first over again.
    """

    study: Study
    trains: tuple[Train, Train]
    sources: tuple[str, str]
    stretch: tuple[str, ...]
    path: tuple[str, ...]
    is_opposing: bool
    headway_s: int
    places: pd.DataFrame
    stairways: pd.DataFrame
    heads: pd.DataFrame
    is_repeat: bool = False

    @property
    def critical(self) -> dict[Any, Any]:
        """The row of `places` at which the stairways touch."""
        return self.places[self.places["critical"]].to_dict("records")[0]

    def summary(self) -> dict[str, Any]:
        return {
            "first": self.trains[0].name,
            "second": self.trains[1].name,
            "from": self.path[0],
            "to": self.path[-1],
            "opposing": self.is_opposing,
            "headway_s": self.headway_s,
            "critical": {key: value for key, value in self.critical.items() if key not in ("critical", "headway_s")},
        }


class _Contest(NamedTuple):
    """Both trains need one resource. As they are timed, the second enters their stretch `apart_s` after the first."""

    first: Step
    second: Step
    stretch: Stretch
    apart_s: int

    @property
    def resource(self) -> Resource:
        return self.first.hold.resource

    @property
    def shortfall_s(self) -> int:
        return shortfall_s(self.first.hold, self.second.hold)

    @property
    def headway_s(self) -> int:
        return self.apart_s + self.shortfall_s

    @property
    def stated_s(self) -> int:
        """The headway of a section that has one in place of blocks."""
        if not self.resource.rule.keeps_order:
            return 0
        return self.resource.gap_between_s(self.first.hold.group, self.second.hold.group)


def headway(
    study: Study,
    first: str | None = None,
    second: str | None = None,
    *,
    origin: str | None = None,
    destination: str | None = None,
) -> MinimumHeadway:
    """How soon `second` can follow `first` over the line that they share, or from `origin` to `destination`.

    Each names a train, a request or a type. By default the first is of the busiest service, and the second is like it.
    Both keep their running times and stops, and neither overtakes. Opposing trains take turns in each canton.
    """
    study = with_generic(with_generic(replace(study.without_partial_works(), links=()), first), second)
    ends = _ends(study, origin, destination)
    way = study.network.route(ends[0], ends[1]) if ends else ()
    one, other, is_repeat = chosen_pair(study, first, second, way)
    stretch = shared_stretch(one.train, other.train, ends)
    trains = on_same_track(study.occupancy, one.train, other.train, stretch)
    contests = _contests(study, trains, stretch)
    critical = max(contests, key=_tightness)
    drawn = [contest for contest in contests if contest.stretch == critical.stretch]
    listed = _tightest_in_each_canton(contests) if stretch.is_opposing else contests
    start_s = trains[0].departures_s[critical.stretch.first_visits[0]]
    pushed = _pushed_together(trains, critical.shortfall_s)
    return MinimumHeadway(
        study=study,
        trains=pushed,
        sources=(one.source, other.source),
        stretch=stretch.stations,
        path=critical.stretch.stations,
        is_opposing=stretch.is_opposing,
        headway_s=critical.headway_s,
        places=pd.DataFrame(_place(contest) | {"critical": contest is critical} for contest in listed),
        stairways=pd.DataFrame(_stairways(drawn, critical, start_s)),
        heads=_heads(study, pushed, stretch, critical.stretch, start_s),
        is_repeat=is_repeat,
    )


def _ends(study: Study, origin: str | None, destination: str | None) -> Stations:
    if origin is None and destination is None:
        return ()
    if origin is None or destination is None:
        message = "a stretch has two ends. Give both --from and --to, or neither for all that the trains share."
        raise StudyError(Problem("headway", message))
    start, end = study.network.find(origin), study.network.find(destination)
    if start == end:
        raise StudyError(Problem("headway", f'the stretch starts and ends at "{start}". Name two different stations.'))
    return start, end


def _contests(study: Study, trains: tuple[Train, Train], stretch: Stretch) -> list[_Contest]:
    """In order along the line. Opposing trains can cross between two cantons, so each is a stretch of its own."""
    first, second = trains
    unsighted = study.with_settings("signalling", sighting_s=0)
    ahead = Steps(study, unsighted, first, stretch.first_visits)
    behind = Steps(study, unsighted, second, stretch.second_visits)
    found = []
    for part in stretch.cantons(study.network) if stretch.is_opposing else [stretch]:
        apart_s = second.departures_s[min(part.second_visits)] - first.departures_s[part.first_visits[0]]
        followers: dict[Resource, list[Step]] = defaultdict(list)
        for step in behind.within(part.second_visits):
            followers[step.hold.resource].append(step)
        contests = [
            _Contest(leader, follower, part, apart_s)
            for leader in ahead.within(part.first_visits)
            for follower in followers[leader.hold.resource]
            if _keeps_apart(leader, follower)
        ]
        if any(not contest.resource.rule.in_station for contest in contests):
            found += sorted(contests, key=lambda contest: (contest.first.from_km, contest.first.to_km))
    if not found:
        where = span(stretch.stations[0], stretch.stations[-1])
        why = (
            "run opposite ways, each on its own track" if stretch.is_opposing else "are timetabled on different tracks"
        )
        message = f'on {where}, "{first.name}" and "{second.name}" {why}. Name two trains that use the same one.'
        raise StudyError(Problem("headway", message))
    return found


def _keeps_apart(leader: Step, follower: Step) -> bool:
    """A station with two tracks has room for both. The order in moving block follows from its gates."""
    resource = leader.hold.resource
    rule = resource.rule
    has_no_room = rule.spaces_followers or rule.is_full(1, resource.capacity)
    return has_no_room and rule.compete(leader.hold.direction, follower.hold.direction) and leader.touches(follower)


def _tightness(contest: _Contest) -> tuple[int, bool]:
    """Of two places that need as much, the block is named rather than the station beside it."""
    return contest.headway_s, not contest.resource.rule.in_station


def _tightest_in_each_canton(contests: list[_Contest]) -> list[_Contest]:
    cantons: dict[Stretch, list[_Contest]] = defaultdict(list)
    for contest in contests:
        cantons[contest.stretch].append(contest)
    return [max(own, key=_tightness) for own in cantons.values()]


def _pushed_together(trains: tuple[Train, Train], later_s: int) -> tuple[Train, Train]:
    """Each is a vehicle of its own, so that the one is not taken to turn and form the other."""
    first, second = (replace(train, vehicle=role) for train, role in zip(trains, ROLES, strict=True))
    return first, second.shifted(later_s)


def _place(contest: _Contest) -> dict[str, Any]:
    """The first train keeps the place from entering it until it is set again, and the second needs it on approach."""
    first, second, resource = contest.first, contest.second, contest.resource
    parts = dict.fromkeys(PARTS, 0)
    if resource.rule.keeps_order:
        parts["stated_s"] = contest.stated_s
    else:
        parts["setting_s"] = first.setting_s
        parts["sighting_s"] = second.sighting_s
        parts["approach_s"] = second.approach_s
        parts["running_s"] = first.running_s
        parts["clearing_s"] = first.clearing_s
    return {
        "place": resource.name,
        "kind": resource.rule.name,
        "system": first.system,
        "from_km": first.from_km,
        "to_km": first.to_km,
        "headway_s": contest.headway_s,
        "catching_up_s": contest.headway_s - sum(parts.values()),
        "local_headway_s": sum(parts.values()),
        **parts,
    }


def _stairways(contests: list[_Contest], critical: _Contest, start_s: int) -> Iterator[dict[str, Any]]:
    """With a stated headway, a train keeps the next away for that long after it enters, and after it leaves."""
    for role, later_s in zip(ROLES, (-start_s, critical.shortfall_s - start_s), strict=True):
        steps = {contest.first if role == "first" else contest.second: contest for contest in contests}
        for step, contest in steps.items():
            is_stated = contest.resource.rule.keeps_order
            free_s = step.leaves_s + contest.stated_s if is_stated else step.hold.free_s
            yield {
                "train": role,
                "place": contest.resource.name,
                "kind": contest.resource.rule.name,
                "from_km": step.from_km,
                "to_km": step.to_km,
                "start_s": step.hold.start_s + later_s,
                "sighted_s": step.hold.start_s + step.sighting_s + later_s,
                "enters_s": step.enters_s + later_s,
                "leaves_s": step.leaves_s + later_s,
                "cleared_s": step.leaves_s + (0 if is_stated else step.clearing_s) + later_s,
                "free_s": free_s + later_s,
                "critical": step in (critical.first, critical.second),
            }


def _heads(study: Study, trains: tuple[Train, Train], stretch: Stretch, part: Stretch, start_s: int) -> pd.DataFrame:
    rows = []
    measured = (stretch.first_visits, stretch.second_visits)
    drawn = (part.first_visits, part.second_visits)
    for role, train, visits, drawn_visits in zip(ROLES, trains, measured, drawn, strict=True):
        line = head_line(study.occupancy.stairway(train), drawn_visits, stations_km(study, train, visits))
        rows += [(role, round(km, KM_DIGITS), round(time_s - start_s, 1)) for km, time_s in line]
    return pd.DataFrame(rows, columns=["train", "km", "time_s"]).drop_duplicates(ignore_index=True)
