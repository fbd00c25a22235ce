"""Finding a free track and platform wherever a timetable leaves them blank.

The times are fixed, so each place is a puzzle of its own: an option for each train, with as few clashes as possible.
Taking the first free option in order of time usually solves it. Where it does not, many orders are kept side by side.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx

from networks.model.trains import Train
from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold
from networks.occupancy.linking import Coupling, Stay, platform_choice, shared_holds
from networks.occupancy.pattern import NO_CHOICE, Stairway
from networks.occupancy.resources import Resource
from networks.occupancy.routing import Option, Routing

# So many partial answers are kept. That is all of them unless many platforms are busy at once.
_MOST_KEPT = 400


class _Decision(NamedTuple):
    """Choice number `choice` of stairway number `stairway`. They sort by the time at which they are needed."""

    time_s: int
    stairway: int
    choice: int


_Pick = tuple[_Decision, Option]


class _Partial(NamedTuple):
    """Some decisions made, the last first, and the clashes among them."""

    clashes: int
    pick: _Pick | None
    before: "_Partial | None"


def assigned(occupancy: Occupancy, trains: Sequence[Train]) -> list[Train]:
    """The same trains in the same order, each stating its tracks and platforms. What they state already is kept."""
    if not occupancy.network.has_choices:
        return list(trains)
    stairways = occupancy.stairways(trains)
    stated = (routing.given(stairway.pattern.choices, stairway.trains) for stairway in stairways)
    if all(None not in options for options in stated):
        return _stating(trains, stairways, [stairway.pattern.routing for stairway in stairways])
    puzzle = _Puzzle(occupancy, stairways)
    chosen = puzzle.solved()
    routings = [
        tuple(chosen[puzzle.decision(number, choice)] for choice in range(len(stairway.pattern.choices)))
        for number, stairway in enumerate(stairways)
    ]
    return _stating(trains, stairways, routings)


class _Puzzle:
    """The `options` that are open for each decision, and what each would hold. Coupled trains decide as one."""

    def __init__(self, occupancy: Occupancy, stairways: list[Stairway]) -> None:
        self._occupancy = occupancy
        self._stairways = stairways
        self._options: dict[_Decision, list[Option]] = defaultdict(list)
        self._held: dict[_Pick, list[Hold]] = {}
        self._leads: dict[_Decision, _Decision] = {}
        for number, stairway in enumerate(stairways):
            for (choice, option), holds in _picks(occupancy, stairway):
                decision = self.decision(number, choice)
                self._options[decision].append(option)
                self._held[decision, option] = holds
        for coupling in occupancy.linking.couplings({n: stairway.trains for n, stairway in enumerate(stairways)}):
            self._share_platform(coupling)
        for decision, options in self._options.items():
            if _prefers_last(occupancy, stairways[decision.stairway], decision.choice):
                options.reverse()

    def decision(self, stairway: int, choice: int) -> _Decision:
        own = self._stairways[stairway]
        is_platform, positions, *_ = own.pattern.choices[choice]
        decision = _Decision(own.times_s[2 * positions[0] + (not is_platform)], stairway, choice)
        return self._leads.get(decision, decision)

    def solved(self) -> dict[_Decision, Option]:
        self._keep_off_closed_tracks()
        holds: dict[Resource, list[tuple[Hold, _Pick]]] = defaultdict(list)
        for decision, options in self._options.items():
            for option in options:
                for hold in self._held[decision, option]:
                    holds[hold.resource].append((hold, (decision, option)))
        excludes: dict[_Pick, set[_Pick]] = defaultdict(set)
        linked: nx.Graph[_Decision] = nx.Graph()
        linked.add_nodes_from(self._options)
        for one, other in (pair for own in holds.values() for pair in _clashing(own)):
            excludes[one].add(other)
            excludes[other].add(one)
            linked.add_edge(one[0], other[0])
        chosen: dict[_Decision, Option] = {}
        for component in nx.connected_components(linked):
            decisions = sorted(component)
            best = _fewest_clashes(decisions, self._options, excludes, linked, kept=1)
            if best.clashes:
                best = min(best, _fewest_clashes(decisions, self._options, excludes, linked, _MOST_KEPT), key=_clashes)
            chosen.update(_picks_of(best))
        return chosen

    def _keep_off_closed_tracks(self) -> None:
        """Unless every track is closed."""
        if not self._occupancy.worksites:
            return
        works = Board(self._occupancy)
        for decision, options in self._options.items():
            options[:] = [option for option in options if not works.delay_s(self._held[decision, option])] or options

    def _share_platform(self, coupling: Coupling[int]) -> None:
        """Trains with no platform in common decide by themselves, and the check says so."""
        numbers = [platform_choice(self._stairways[who].pattern.choices, visit) for who, visit in coupling.stays]
        if None in numbers:
            return
        lead, *others = (self.decision(stay.who, n or 0) for stay, n in zip(coupling.stays, numbers, strict=True))
        common = [option for option in self._options[lead] if all(option in self._options[own] for own in others)]
        if not common:
            return
        stays = tuple(Stay(self._stairways[who], visit) for who, visit in coupling.stays)
        together = shared_holds(Coupling(coupling.station, stays, coupling.is_whole))
        for option in common:
            platform = self._occupancy.resources.platform(coupling.station, str(option))
            self._held[lead, option] += [hold._replace(resource=platform) for hold in together]
            self._held[lead, option] += [hold for other in others for hold in self._held[other, option]]
        self._options[lead] = common
        for other in others:
            self._leads[other] = lead
            del self._options[other]


def _stating(trains: Sequence[Train], stairways: list[Stairway], routings: list[Routing]) -> list[Train]:
    by_name: dict[str, Train] = {}
    for stairway, chosen in zip(stairways, routings, strict=True):
        by_name |= {train.name: train for train in routing.routed(stairway.pattern.choices, chosen, stairway.trains)}
    return [by_name[train.name] for train in trains]


def _prefers_last(occupancy: Occupancy, stairway: Stairway, number: int) -> bool:
    """At a through station one direction starts from the first platform, and the other from the last."""
    choice = stairway.pattern.choices[number]
    visit = choice.positions[0]
    station = stairway.pattern.station(visit)
    if not choice.is_platform or not 0 < visit < len(stairway.pattern.legs):
        return False
    neighbours = list(occupancy.network.graph[station])
    return neighbours.index(stairway.pattern.station(visit - 1)) > neighbours.index(stairway.pattern.station(visit + 1))


def _picks(occupancy: Occupancy, stairway: Stairway) -> Iterator[tuple[tuple[int, Option], list[Hold]]]:
    """Each option that is open to a journey, after the number of its choice, with what it would hold."""
    choices = stairway.pattern.choices
    stated = routing.given(choices, stairway.trains)
    for nth in range(routing.most_options(choices)):
        variant = occupancy.rerouted(stairway, routing.nth_routing(choices, nth))
        by_choice = defaultdict(list)
        for path_hold, hold in zip(variant.pattern.needs, variant.holds(), strict=True):
            if path_hold.choice != NO_CHOICE:
                by_choice[path_hold.choice].append(hold)
        for index, choice in enumerate(choices):
            if nth < len(choice.options) and stated[index] in (None, choice.options[nth]):
                yield (index, choice.options[nth]), by_choice[index]


def _clashing(holds: list[tuple[Hold, _Pick]]) -> Iterator[tuple[_Pick, _Pick]]:
    recent: list[tuple[Hold, _Pick]] = []
    for hold, pick in sorted(holds, key=lambda entry: (entry[0].start_s, entry[0].end_s)):
        recent = [entry for entry in recent if entry[0].free_s > hold.start_s]
        for other, its_pick in recent:
            if pick[0] != its_pick[0] and any(hold.resource.rule.clashes([other, hold])):
                yield pick, its_pick
        recent.append((hold, pick))


def _fewest_clashes(
    decisions: list[_Decision],
    options: dict[_Decision, list[Option]],
    excludes: dict[_Pick, set[_Pick]],
    linked: "nx.Graph[_Decision]",
    kept: int,
) -> _Partial:
    """Two partial answers are alike if they agree on the decisions that can still clash with a later one."""
    matters_until = {decision: max(linked[decision], default=decision) for decision in decisions}
    partials: dict[frozenset[_Pick], _Partial] = {frozenset(): _Partial(0, None, None)}
    for decision in decisions:
        extended: dict[frozenset[_Pick], _Partial] = {}
        for picks, partial in partials.items():
            for option in options[decision]:
                pick = (decision, option)
                clashes = partial.clashes + len(picks & excludes[pick])
                key = frozenset(made for made in (*picks, pick) if matters_until[made[0]] > decision)
                if key not in extended or clashes < extended[key].clashes:
                    extended[key] = _Partial(clashes, pick, partial)
        partials = dict(sorted(extended.items(), key=lambda entry: entry[1].clashes)[:kept])
    return min(partials.values(), key=_clashes)


def _clashes(partial: _Partial) -> int:
    return partial.clashes


def _picks_of(partial: _Partial) -> Iterator[_Pick]:
    while partial.pick and partial.before:
        yield partial.pick
        partial = partial.before
