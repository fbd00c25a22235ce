"""A railML 2 file to a study."""

import datetime as dt
from os import PathLike
from pathlib import Path
from xml.etree.ElementTree import Element

from networks.errors import Problem, StudyError
from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Draft
from networks.exchange.gtfs.service import service_date
from networks.exchange.imported import Imported
from networks.exchange.railml.days import OperatingDays
from networks.exchange.railml.document import parse
from networks.exchange.railml.infrastructure import read_infrastructure
from networks.exchange.railml.links import RailmlLinks
from networks.exchange.railml.states import take_out_of_use
from networks.exchange.railml.trains import RailmlTimetable
from networks.exchange.railml.unread import superseded_note, unread_note
from networks.study import Study


def import_railml(
    path: str | PathLike[str],
    date: dt.date | str | None = None,
    tracks: int | None = None,
    infrastructure: Study | None = None,
) -> Imported:
    """With `date`, only the trains that set out on that day.

    `tracks` is assumed where the file is silent. With `infrastructure`, the trains run on that study's line.
    """
    file = Path(path)
    root = parse(file)
    draft = Draft(file.stem, f"the railML file {file.name}", keeps_platforms=True)
    day = service_date(date) if date else None
    calendar = OperatingDays(root, file.name)
    out_of_use = take_out_of_use(root, calendar, day, draft)
    line = read_infrastructure(root, out_of_use, file.name, draft)
    timetable = RailmlTimetable(root, line, calendar, draft)
    timetable.add_trains(day)
    links = RailmlLinks(root, timetable.trips, line.stations, draft)
    links.add_portions()
    links.add_connections(calendar, day)
    if day and not draft.trips and not draft.left_out:
        raise StudyError(Problem(file.name, f"has no train on {day}.{_validity(root)} Choose another --date, or none."))
    if not day and len({ref.get("ref") for ref in root.iterfind(".//trainPart/operatingPeriodRef")}) > 1:
        draft.notes.append(
            "The file has several operating periods, and all their trains were taken. Choose a day with --date."
        )
    draft.notes += unread_note(root)
    if infrastructure is not None:
        draft.notes += superseded_note(root, infrastructure.name)
    return study_from(draft, tracks, infrastructure)


def _validity(root: Element) -> str:
    ends = [period.get(key) for period in root.iter("timetablePeriod") for key in ("startDate", "endDate")]
    dates = sorted(end[: len("YYYY-MM-DD")] for end in ends if end)
    return f" Its timetable runs from {dates[0]} to {dates[-1]}." if dates else ""
