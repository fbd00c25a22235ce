"""The rows of one table as events: an arrival, a departure or a pass each, with its planned time and its delay."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from networks.clock import DAY_S
from networks.errors import Problem, StudyError, some
from networks.exchange.records.columns import Columns, Flags, Timing, is_missing
from networks.exchange.records.formats import EVENT_WORDS
from networks.exchange.records.moments import (
    Floats,
    Moments,
    Notation,
    date_order,
    in_zone,
    iso_date,
    split_id,
)
from networks.exchange.records.table import Table, coded
from networks.files.sheets.cells import parse_number, plain_number
from networks.files.sheets.sheet import fold, tidy

_NO_TIME: tuple[float, float, float] = (math.nan, math.nan, math.nan)
_SHOWN_AS_NUMBER = r"\d[.,]\d+e\+\d+|\d{1,3}([., ]\d{3}){4}"


@dataclass(frozen=True)
class Reading:
    """What the user says of the files, where they do not say it themselves."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    timezone: str | None = None
    delay_unit: str | None = None


class TableEvents:
    """`events` has a row for each planned time, in the order of the file. `missing` counts the rows that lack a time.

    An event's `id` is its train as written, and `train` that without a date, or blank if only the plan can tell which
    train it is. `date` is that of its run, or blank. `planned_day` is the date in its own planned time, or NaN.
    """

    def __init__(self, table: Table, reading: Reading) -> None:
        self._columns = columns = Columns(table, reading.columns)
        self._reading = reading
        self.warnings: list[Problem] = []
        self._leave_out_other_modes()
        zone = reading.timezone or columns.format.timezone
        self._zone = ZoneInfo(zone) if zone else None
        self._notation = self._find_notation()
        self.rows = len(columns.cells)
        timed = [self._timed(timing) for timing in columns.timings]
        calls = self._calls(np.fmax.reduce([own["planned_day"].to_numpy() for own in timed]))
        if columns.problems:
            raise StudyError(*sorted(dict.fromkeys(columns.problems), key=lambda problem: problem.row or math.inf))
        events = pd.concat([own[own["planned_s"].notna()] for own in timed]).sort_index(kind="stable")
        self.missing = self.rows - events.index.nunique() + events.index[events["delay_s"].isna()].nunique()
        self.events = pd.concat([calls.loc[events.index], events], axis="columns").reset_index(drop=True)

    def _warn(self, message: str) -> None:
        warning = Problem(self._columns.table.label, message)
        if warning not in self.warnings:
            self.warnings.append(warning)

    def _leave_out_other_modes(self) -> None:
        columns = self._columns
        is_train = columns.matches("mode", columns.format.trains)
        if is_train.any() and not is_train.all():
            others = sorted({mode or "no mode" for mode in columns.names("mode")[~is_train]})
            self._warn(f"rows that are not of trains are left out: {(~is_train).sum():,} ({some(others)}).")
            columns.keep(is_train)

    def _find_notation(self) -> Notation:
        columns = self._columns
        kinds = ["day", *(timing.planned for timing in columns.timings)]
        is_day_first, example = date_order(text for kind in kinds if kind in columns for text in columns.texts(kind))
        notation = Notation(is_day_first, drops_zeros=columns.format.ids_last_a_day)
        if example:
            self._warn(f'"{example}" is read as {iso_date(notation.day(example))}. If not, write the year first.')
        return notation

    def _calls(self, planned_day: Floats) -> pd.DataFrame:
        """What the events of one row share."""
        columns = self._columns
        ids = self._ids()
        stations = columns.names("station")
        stations = np.where(stations == "", columns.names("station_code"), stations)
        for kind, names in (("train", ids), ("station", stations)):
            columns.refuse(kind, names == "", lambda _: "is blank. Fill it in, or delete the row.")
        dates, trains = self._dates_and_trains(ids, planned_day)
        named = {"id": ids, "train": trains, "date": dates, "station": stations}
        calls = pd.DataFrame({kind: coded(own) for kind, own in named.items()})
        return calls.assign(row=columns.cells.index)

    def _ids(self) -> NDArray[np.object_]:
        """Where operators share a train number, each has a train of its own."""
        ids = self._columns.names("train", plain_number)
        if "operator" in self._columns:
            operators = self._columns.names("operator")
            is_shared = pd.Series(operators).groupby(ids).transform("nunique").to_numpy() > 1
            ids[is_shared] = operators[is_shared] + " " + ids[is_shared]
        return ids

    def _dates_and_trains(
        self, ids: NDArray[np.object_], planned_day: Floats
    ) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
        columns = self._columns
        dates = columns.names("day", self._date)
        codes, different = pd.factorize(ids)
        parts = [split_id(run_id) for run_id in different]
        id_day = np.array([day for day, _ in parts], dtype=float)[codes]
        lasts_a_day = columns.format.ids_last_a_day and columns.has_own_header("train")
        if lasts_a_day:
            is_spoilt = columns.matches("train", _SHOWN_AS_NUMBER)
            is_spoilt |= np.isnan(id_day) & (ids != "") & ~np.isnan(id_day).all()
            remedy = "Use the file as it was published: a spreadsheet spoils these ids."
            columns.refuse("train", is_spoilt, lambda row: f'"{ids[row]}" does not begin with a date. {remedy}')
        stated_day = columns.read("day", self._notation.day, math.nan) if "day" in columns else planned_day
        # Another date in an id, such as the one from which the timetable holds, is part of the train's name.
        if np.isnan(id_day).any() or (not lasts_a_day and (np.abs(stated_day - id_day) > 1).any()):
            return dates, ids
        if lasts_a_day or "day" not in columns:
            dates = np.array([iso_date(day) for day, _ in parts], dtype=object)[codes]
        rests = np.array([rest for _, rest in parts], dtype=object)
        never_recur = len(set(rests)) == len(rests) and len(np.unique(id_day)) > 1
        if lasts_a_day or never_recur:
            rests[:] = ""
        return dates, rests[codes]

    def _date(self, text: str) -> str:
        """A day may also have a mere label, such as its number."""
        day = self._notation.day(text)
        return text if math.isnan(day) else iso_date(day)

    def _timed(self, timing: Timing) -> pd.DataFrame:
        """A row for each of the table's, whether or not it has this event."""
        columns = self._columns
        planned = self._moments(timing.planned)
        if self._zone is None and (planned.offset_s == 0).any() and not (np.abs(planned.offset_s) > 0).any():
            self._warn("its times are in UTC. If the timetable keeps another clock, give --timezone.")
        if timing.actual in columns or timing.delay not in columns:
            delay_s = self._delays_s(planned, self._moments(timing.actual))
        else:
            unit_s = columns.delay_unit_s(timing.delay, self._reading.delay_unit)
            delay_s = columns.read(timing.delay, _delay, math.nan) * unit_s
        event = np.array(timing.event) if timing.event else columns.read("event", _event, "")
        unmeasured = columns.format.unmeasured
        is_forecast = columns.matches(f"{timing.event}_status", unmeasured) if unmeasured else False
        return pd.DataFrame(
            {
                "departs": event != "arrival",
                "planned_s": planned.instant_s,
                "delay_s": delay_s,
                "clock_s": planned.clock_s,
                "planned_day": planned.day,
                "stops": (event != "pass") & columns.flags("stops", if_blank=True) & ~columns.flags("passes"),
                "cancelled": self._cancelled(timing, np.isnan(delay_s)),
                "is_forecast": is_forecast & ~np.isnan(delay_s),
            }
        )

    def _cancelled(self, timing: Timing, is_untimed: Flags) -> Flags:
        columns = self._columns
        # A reason may be given for the whole run, also where the train did call, and for one that is only late.
        has_reason = columns.read("cancel_reason", lambda text: not is_missing(text), False)
        flagged = columns.flags("cancelled") | columns.flags(f"{timing.event}_cancelled")
        cancelled: Flags = flagged | columns.matches("status", "cancell?ed") | (has_reason & is_untimed)
        return cancelled

    def _moments(self, kind: str) -> Moments:
        if kind not in self._columns:
            return in_zone(np.full((len(self._columns.cells), len(_NO_TIME)), math.nan), None)
        return in_zone(self._columns.read(kind, self._notation.time, _NO_TIME).astype(float), self._zone)

    def _delays_s(self, planned: Moments, actual: Moments) -> Floats:
        is_mixed = (np.isnan(planned.offset_s) != np.isnan(actual.offset_s)) & (self._zone is None)
        # Times with no date, such as 08:00+01:00, are still on the clock that they were written by.
        zones_apart_s = np.nan_to_num(actual.offset_s - planned.offset_s) * np.isnan(np.fmax(planned.day, actual.day))
        by_clock_s = (actual.clock_s - planned.clock_s - zones_apart_s + DAY_S / 2) % DAY_S - DAY_S / 2
        if (is_mixed & ~np.isnan(by_clock_s)).any():
            self._warn(
                "some times state their time zone and others do not. They are compared as written. "
                "If they are not on one clock, give --timezone."
            )
        between_s = actual.instant_s - planned.instant_s
        by_date_s = (actual.day - planned.day) * DAY_S + actual.clock_s - planned.clock_s
        between_s = np.where(is_mixed, by_date_s, between_s)
        # Some files give a time after midnight the date on which its run began.
        keeps_date = (actual.day == planned.day) & (np.abs(between_s) > DAY_S / 2)
        return np.where(np.isnan(by_date_s) | keeps_date, by_clock_s, between_s)


def _event(text: str) -> str:
    for event, spellings in EVENT_WORDS.items():
        if fold(text) in (event[0], *spellings):
            return event
    raise ValueError(f'"{text}" is neither an arrival nor a departure. Name the right column with --event.')


def _delay(text: str) -> float:
    return math.nan if is_missing(text) else parse_number(tidy(text).lstrip("'+"))
