"""The audit of a map, a feed or both: they are imported first, and the study is kept beside the report."""

import shlex
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from reports.commands.bars import progress_bars
from reports.commands.head_start import HeadStart
from reports.commands.running import Output, run, settings_of
from reports.commands.saving import write_import

if TYPE_CHECKING:
    from networks import Imported, Study
    from reports.document import Report
    from reports.parts.import_verdict import Review

_MAP_ENDINGS = (".osm", ".pbf", ".osm.xml", ".osm.gz", ".osm.bz2")
_FEED_TABLES = ("stop_times.txt", "trips.txt")


@dataclass(frozen=True)
class Sources:
    """What the command line names. `named` is its one argument: a study, a map or a feed."""

    named: str | None
    start: str | None
    end: str | None
    via: Sequence[str]
    given_feed: Path | None
    date: str | None
    routes: Sequence[str]
    tracks: int | None

    @property
    def map(self) -> Path | None:
        if self.named and self.named.lower().endswith(_MAP_ENDINGS) and not Path(self.named).is_dir():
            return Path(self.named)
        return None

    @property
    def feed(self) -> Path | None:
        return Path(self.named) if self.named and _is_feed(Path(self.named)) else self.given_feed

    @property
    def study(self) -> str | None:
        return None if self.map or (self.named and _is_feed(Path(self.named))) else self.named

    def require_fitting(self) -> None:
        """Refuse the options that do not go with these files, all at once."""
        from networks import Problem, StudyError

        if self.named is None and self.feed is None:
            message = "name a study, a map or a feed, as in `railsim audit bogota-belencito`."
            raise StudyError(Problem("audit", message))
        if misfits := self._misfits():
            raise StudyError(*(Problem(option, message) for option, message in misfits.items()))

    def _misfits(self) -> dict[str, str]:
        of_map = {"--from": self.start, "--to": self.end, "--via": self.via}
        of_feed = {"--date": self.date, "--route": self.routes, "--tracks": self.tracks}
        kind = "a map" if self.map else "a feed" if self.study is None else "a study"
        read_as = f'"{self.named or self.feed}" is read as {kind}'
        misfits = {}
        if self.map:
            for option, station in (("--from", "first"), ("--to", "last")):
                if not of_map[option]:
                    misfits[option] = f"is needed with a map. Name the line's {station} station, as the map names it."
        else:
            remedy = "Leave it out, or name an .osm or .osm.pbf file as the first argument."
            misfits |= {option: f"is for a map, and {read_as}. {remedy}" for option in of_map if of_map[option]}
        if self.feed is None:
            remedy = "Leave it out, or add --feed." if self.map else "Leave it out, or name a GTFS feed instead."
            misfits |= {option: f"is for a feed, and {read_as}. {remedy}" for option in of_feed if of_feed[option]}
        if self.map and self.tracks:
            misfits["--tracks"] = "is for a feed alone, as the map gives the tracks. Leave it out."
        if self.given_feed and self.study is not None:
            feed, study = shlex.quote(str(self.given_feed)), shlex.quote(self.study)
            command = f"railsim import gtfs {feed} --infrastructure {study} --out DIR"
            misfits["--feed"] = f"goes with a map, and {read_as}. To put the trains on its line, run `{command}`."
        elif self.given_feed and self.named and not self.map:
            misfits["--feed"] = f"names a second feed, as {read_as}. Leave out one of the two."
        return misfits

    def imported(self) -> "Imported":
        import networks

        if self.map is None:
            assert self.feed
            return networks.import_gtfs(self.feed, self.date, self.routes, self.tracks)
        line = networks.import_osm(self.map, self.start or "", self.end or "", self.via)
        if self.feed is None:
            return line
        day = networks.import_gtfs(self.feed, self.date, self.routes, infrastructure=line.study)
        return replace(day, notes=(*line.notes, *day.notes))


def _is_feed(path: Path) -> bool:
    """A study's folder may hold the feed that it came from, so only a folder that is no study is looked into."""
    if not path.is_dir():
        return path.suffix.lower() == ".zip"
    if (path / "study.toml").exists() or any(path.glob("stations.*")):
        return False
    return any(file.name.lower() in _FEED_TABLES for pattern in ("*", "*/*") for file in path.glob(pattern))


def run_on_import(
    output: Output,
    sources: Sources,
    overrides: list[str] | None,
    analyse: Callable[["Study"], object],
    ahead: HeadStart,
) -> None:
    from networks import read_study, write_study
    from reports.kept_study import FOLDER
    from reports.output import check_destination
    from reports.parts.import_verdict import Review

    files = [path.resolve() for path in (sources.map, sources.feed) if path]
    folder = output.folder or Path(f"railsim-{output.command}-{files[0].stem.removesuffix('.osm')}")
    settings = settings_of(overrides)
    check_destination(folder, files)
    with TemporaryDirectory() as scratch:
        kept = Path(scratch) / FOLDER
        with progress_bars("Importing"):
            imported = sources.imported()
            if settings:
                as_imported = write_study(imported.study, Path(scratch) / "as imported")
                imported = replace(imported, study=read_study(as_imported, settings))
            review = Review.of(imported, is_line=sources.feed is None)
            write_import(review, kept)
            # It is read back, so that an audit of the kept study gives the same answer.
            study = read_study(kept)
        _say_what_came(review, folder / FOLDER)
        run(
            output._replace(folder=folder),
            [*files, study],
            partial(analyse, study),
            amend=partial(_keeping, kept),
            ahead=ahead,
        )


def _say_what_came(review: "Review", kept: Path) -> None:
    from reports.parts import import_verdict

    notes = [
        [f"imported {import_verdict.brought(review)}, to be kept in {kept}.", import_verdict.chosen_date(review)],
        [import_verdict.line_in_brief(review.imported.study.network), import_verdict.misfits(review)],
    ]
    for sentences in notes:
        note = " ".join(filter(None, sentences))
        print(f"Note: {note[0].lower()}{note[1:]}", file=sys.stderr)


def _keeping(study: Path, report: "Report") -> "Report":
    from reports.document import Part
    from reports.kept_study import FOLDER, keep

    text = (
        f"The line was imported for this audit, and is kept as a study in the folder {FOLDER}. Its own report, "
        f"{FOLDER}/report.html, has the track diagram, what to confirm first, and what the import changed or left out."
    )
    return replace(
        report,
        parts=[*report.parts, Part("The import", [text])],
        attachments={**report.attachments, FOLDER: partial(keep, study)},
    )
