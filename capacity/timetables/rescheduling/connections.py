"""Which connections a new timetable keeps.

That is not the optimiser's to choose, or it would make a feeder later still to be rid of the wait for it. A connection
goes only if its feeder comes too late for `max_wait_s`, or cannot come at all while the other train waits.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from networks.model.links import Link
from networks.model.trains import Train
from networks.study import Study


class Connections:
    def __init__(self, study: Study, planned: Sequence[Train]) -> None:
        self._study = study
        self._planned = {train.name: train for train in planned}
        ties = study.occupancy.linking.ties({train.name: [train] for train in planned})
        self._ties = [tie for tie in ties if not tie.link.is_coupling]

    def __bool__(self) -> bool:
        return bool(self._ties)

    def missed_by(self, trains: Iterable[Train]) -> frozenset[Link]:
        times_s = {train.name: train.times_s for train in trains}
        return frozenset(
            tie.link for tie in self._ties if tie.missing_s(times_s[tie.feeder.who], times_s[tie.onward.who]) > 0
        )

    def too_late_with(self, trains: Iterable[Train]) -> frozenset[Link]:
        """Those for which the onward train would have to wait too long, if the feeders run so."""
        times_s = {train.name: train.times_s for train in trains}
        return frozenset(
            tie.link
            for tie in self._ties
            if tie.link.max_wait_s is not None
            and tie.missing_s(times_s[tie.feeder.who], self._planned[tie.onward.who].times_s) > tie.link.max_wait_s
        )

    def without(self, dropped: frozenset[Link]) -> Study:
        """The study in which the others must be kept, however long the wait."""
        kept = (replace(link, max_wait_s=None) for link in self._study.links if link not in dropped)
        return replace(self._study, links=tuple(kept))
