"""The links that a file states between its trips, before those are trains."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

# How long a train is taken to wait for a connection where the file does not say. It is a round guess.
ASSUMED_WAIT_S = 180


class StatedLink(NamedTuple):
    """As a `Link`, with the names of the file. The two times tell apart the trains that one trip may become."""

    train: str
    to_train: str
    station: str
    kind: str
    arrives_s: int
    leaves_s: int
    min_s: float = 0
    max_wait_s: float | None = None
    is_wait_assumed: bool = False


class LostLink(NamedTuple):
    """A cell is blank if the file does not fill it in."""

    train: str
    to_train: str
    station: str
    kind: str
    reason: str

    def __str__(self) -> str:
        trains = f"{self.train or 'any train'} to {self.to_train or 'any train'}"
        return f"{trains}{f' at {self.station}' if self.station else ''}: {self.reason}"


@dataclass
class DraftLinks:
    """Every copy of a draft shares one.

    `stations` has a known line's name for each of the file's stations that is on it, and `carriers` the trips as
    part of which a coupled trip runs.
    """

    stated: list[StatedLink] = field(default_factory=list)
    lost: list[LostLink] = field(default_factory=list)
    stations: dict[str, str] | None = None
    carriers: dict[str, list[str]] = field(default_factory=dict)


def no_lost_links() -> pd.DataFrame:
    return pd.DataFrame(columns=list(LostLink._fields))
