"""The result of an import, which is always a study that opens."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from networks.errors import Problem, StudyError
from networks.exchange.drafts.changes import no_changes, no_revisions
from networks.exchange.drafts.links import no_lost_links
from networks.files.reader import read_study
from networks.files.writer import write_study
from networks.study import Study


@dataclass(frozen=True)
class Imported:
    """The result of an import. Save the study with `write_study`.

    `left_out` names each trip that could not be used, and why. `changed_times` lists each published time that the
    study does not keep. On known infrastructure, `unmatched` names the stations of its trains that the line lacks,
    and `revisions` lists each value of the line that the timetable corrects, with the trains that call for it.
    From running records, `doubtful` names each journey, row or day in doubt, and `warnings` sums those up.
    `lost_links` has each link of the file that the study does not keep as it is stated, and why.
    """

    study: Study
    left_out: pd.DataFrame
    notes: tuple[str, ...]
    changed_times: pd.DataFrame = field(default_factory=no_changes)
    unmatched: tuple[str, ...] = ()
    revisions: pd.DataFrame = field(default_factory=no_revisions)
    warnings: tuple[Problem, ...] = ()
    doubtful: pd.DataFrame = field(default_factory=pd.DataFrame)
    lost_links: pd.DataFrame = field(default_factory=no_lost_links)

    def summary(self) -> dict[str, Any]:
        network = self.study.network
        sizes = {"trains": len(self.study.trains), "stations": len(network.stations), "sections": len(network.sections)}
        return sizes | {
            "left_out": self.left_out.to_dict("records"),
            "changed_times": len(self.changed_times),
            "unmatched": self.unmatched,
            "revisions": self.revisions.to_dict("records"),
            "notes": self.notes,
            "assumed": self.study.unconfirmed(),
            "links": len(self.study.links),
            "lost_links": self.lost_links.to_dict("records"),
        }


def reading_problems(study: Study) -> Sequence[Problem]:
    """The reader is the only full statement of what a study may hold, so it is asked."""
    with TemporaryDirectory() as folder:
        try:
            read_study(write_study(study, Path(folder) / "study"))
        except StudyError as error:
            return error.problems
    return ()


def require_readable(study: Study, source: str) -> None:
    if problems := reading_problems(study):
        message = "would give a study that does not open, for the reasons below. Correct these values in the file."
        raise StudyError(Problem(source, message), *problems)
