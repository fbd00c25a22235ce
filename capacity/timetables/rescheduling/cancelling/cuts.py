"""Which runs are cancelled, and which vehicles then form other trains than they were to."""

from typing import NamedTuple


class SectionRun(NamedTuple):
    """A train's run over the section after its visit number `leg`."""

    train: str
    leg: int


class TrainVisit(NamedTuple):
    train: str
    number: int


class NewTurn(NamedTuple):
    """The vehicle of the train that `ends` at one visit works the train that `starts` at another.

    If it ends at visit 0, the vehicle has not yet begun its day.
    """

    ends: TrainVisit
    starts: TrainVisit


class Cuts(NamedTuple):
    """A vehicle keeps to its plan wherever its runs before and after a station are both kept."""

    cancelled: frozenset[SectionRun] = frozenset()
    turns: frozenset[NewTurn] = frozenset()
