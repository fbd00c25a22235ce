"""An import in a few sentences: what it brought, what did not fit, and what to confirm first."""

from dataclasses import dataclass

import pandas as pd

from capacity.line.what_if.stakes import Stake, Stakes, stakes_of
from networks.conflicts import check
from networks.errors import listed
from networks.exchange.imported import Imported
from networks.exchange.known_line.unserved import unserved_in
from networks.model.network import Network
from reports.parts import assumed_tracks
from reports.words import counted

# A smaller change would be shown as 0 %.
LEAST_CHANGE = 0.005
MOST_CHECKED_CALLS = 100_000
_CHOSEN_DATE = "No date was given"


@dataclass(frozen=True)
class Review:
    """An import, looked over. A very large timetable is not checked, and its `conflicts` are None.

    `is_line` is for an import that brings only track.
    """

    imported: Imported
    is_line: bool
    conflicts: pd.DataFrame | None
    stakes: Stakes | None

    @classmethod
    def of(cls, imported: Imported, *, is_line: bool = False) -> "Review":
        study = imported.study
        is_small = sum(len(train.stations) for train in study.trains) <= MOST_CHECKED_CALLS
        return cls(imported, is_line, check(study).conflicts if is_small else None, stakes_of(study))

    @property
    def to_confirm(self) -> list[Stake]:
        """The largest change first, unless the capacity rests on assumed double track."""
        moving = [stake for stake in self.stakes.ranked if abs(stake.change) >= LEAST_CHANGE] if self.stakes else []
        return sorted(moving, key=self.doubts_the_tracks, reverse=True)

    def doubts_the_tracks(self, stake: Stake) -> bool:
        return assumed_tracks.are_in_doubt(self.imported.study, stake.name, stake.change)

    @property
    def least_track(self) -> Stake | None:
        """What the least track that the timetable needs would do, if that is to be said before all else."""
        return next(filter(self.doubts_the_tracks, self.to_confirm), None)


def brought(review: Review) -> str:
    """Such as "6 trains and 4 stations"."""
    study = review.imported.study
    what = counted(len(study.trains), "train") if study.trains else counted(len(study.types), "train type")
    if review.is_line:
        what = counted(len(study.network.sections), "section")
    if study.links:
        what += f", {counted(len(study.links), 'link')} between them"
    return f"{what} and {counted(len(study.network.stations), 'station')}"


def chosen_date(review: Review) -> str:
    return next((note for note in review.imported.notes if note.startswith(_CHOSEN_DATE)), "")


def line_in_brief(network: Network) -> str:
    """Enough to tell whether this is the line that was meant."""
    length_km = sum(section.length_km for section in network.sections)
    ends = [name for name in network.stations if len(network.graph[name]) == 1]
    length = f"{length_km:,.1f} km{_mark(network, 'length_km')}"
    extent = f"The network has {length} of line"
    if len(ends) == 2 and len(network.sections) == len(network.stations) - 1:
        extent = f"The line runs {length} from {ends[0]} to {ends[1]}"
    return f"{extent}, {_tracks(network)}, with {_loops(network)}."


def _loops(network: Network) -> str:
    stations = [name for name in network.stations if network.has_loop(name)]
    if len(stations) == 1:
        return f"a loop at {stations[0]}"
    return f"loops at {len(stations)} stations" if stations else "no loops"


def _tracks(network: Network) -> str:
    counts = {section.tracks for section in network.sections}
    single_km = sum(section.length_km for section in network.sections if section.is_single)
    if counts == {1}:
        words = "all single track"
    elif 1 in counts:
        words = f"{single_km:,.1f} km of it single track"
    elif counts == {2}:
        words = "all double track"
    elif len(counts) == 1:
        words = f"all of {max(counts)} tracks"
    else:
        words = f"of {min(counts)} to {max(counts)} tracks"
    return words + _mark(network, "tracks")


def _mark(network: Network, column: str) -> str:
    assumed = [column in section.assumed for section in network.sections]
    if not any(assumed):
        return ""
    return " (assumed)" if all(assumed) else " (partly assumed)"


def misfits(review: Review) -> str:
    """What did not go in as it was published. Empty if everything did."""
    imported, conflicts = review.imported, review.conflicts
    found = []
    if conflicts is not None and len(conflicts):
        found.append(f"{counted(len(conflicts), 'conflict')} on the imported track")
    if len(imported.left_out):
        why = "" if imported.study.trains else ", and no train runs on this line"
        found.append(f"{counted(len(imported.left_out), 'trip')} left out{why}")
    if len(imported.lost_links):
        found.append(f"{counted(len(imported.lost_links), 'link')} not kept as stated")
    if len(imported.revisions):
        found.append(f"{counted(len(imported.revisions), 'value')} of the line revised to fit the timetable")
    if len(imported.changed_times):
        found.append(f"{counted(len(imported.changed_times), 'published time')} changed")
    return f"{listed(found)}." if found else ""


def missing_trains(review: Review) -> str:
    """Empty unless a whole service seems to be missing."""
    unserved = unserved_in(review.imported.study)
    return unserved.finding if unserved.lacks_trains else ""


def first_to_confirm(review: Review) -> str:
    """Empty if nothing is assumed."""
    if least := review.least_track:
        return (
            f"Confirm first: {least.value}, and quote no capacity until then. Today's timetable would also run with "
            f"{least.instead} there, and capacity by formula would then {_moved(least.change)}. "
            f"{assumed_tracks.remedy(review.imported.study.network)}"
        )
    if review.to_confirm:
        first = review.to_confirm[0]
        return f"Confirm first: {first.value}. With {first.instead}, capacity by formula would {_moved(first.change)}."
    if review.imported.study.unconfirmed():
        return "Some values are assumed, but none is found to move the capacity by formula."
    return ""


def _moved(change: float) -> str:
    if change >= 1:
        return f"be {1 + change:,.1f} times as high"
    return f"{'rise' if change > 0 else 'fall'} by {abs(change):.0%}"
