"""Dates and times as running records write them: 08:00, 0800, 10.03.2026 08:00 or 2026-03-10T06:00:00Z."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from networks.clock import DAY_S
from networks.exchange.records.columns import is_missing
from networks.files.sheets.sheet import tidy
from networks.model.times import parse_time

Floats = NDArray[np.float64]

_EPOCH = dt.datetime(1970, 1, 1)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)$")
_NAMED_MONTH = re.compile(r"(\d\d?)[- ]([A-Za-z]{3})[a-z]*[- ](\d{4}|\d\d)(?!\d)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE_IN_ID = re.compile(r"(20\d\d)(-?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])")
_TIMESTAMP = re.compile(r"(\d{4}-\d\d-\d\d|\d\d[-/.]\d\d[-/.]\d{4})[T ]\d\d:")
_OFFSET = re.compile(r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)$")
_DIGITS = re.compile(r"(\d{1,4}|\d{6})(?:\.0)?")


class Written(NamedTuple):
    """A time as it is written. `day` counts from 1970. That, and the offset from UTC, are NaN if it states none."""

    clock_s: float = math.nan
    day: float = math.nan
    offset_s: float = math.nan


class Moments(NamedTuple):
    """A column of times. `clock_s` and `day` are local. `instant_s` counts from 1970 in UTC where the zone is known,
    and else is as written. `offset_s` is NaN unless the file states it.
    """

    clock_s: Floats
    day: Floats
    instant_s: Floats
    offset_s: Floats


class Notation:
    """With `drops_zeros`, times are known to be written as 0800, so that 5 is five past midnight."""

    def __init__(self, is_day_first: bool = True, *, drops_zeros: bool = False) -> None:
        self.is_day_first = is_day_first
        self.drops_zeros = drops_zeros
        self._read = cache(self._written)

    def day(self, text: str) -> float:
        """The day that a text begins with, or NaN."""
        with suppress(ValueError):
            return self._split(tidy(text))[0]
        return math.nan

    def time(self, text: str) -> tuple[float, float, float]:
        """The fields of `Written`, of which numpy takes plain tuples several times faster."""
        try:
            # A million timestamps are made of far fewer dates and times of day, which are each read once.
            if _TIMESTAMP.match(text):
                clock_s, _, offset_s = self._read(text[11:])
                return clock_s, self._read(text[:10]).day, offset_s
            return self._read(text)
        except ValueError:
            message = f'"{text}" is not a time. Write 06:30:00 or 2026-03-10T06:30:00, or leave it blank.'
            raise ValueError(message) from None

    def _written(self, text: str) -> Written:
        with suppress(ValueError):
            return Written(parse_time(text))
        if is_missing(text):
            return Written()
        with suppress(ValueError):
            return self._time(tidy(text))
        moment = dt.datetime.fromisoformat(tidy(text))
        offset = moment.utcoffset()
        return Written(
            clock_s=moment.hour * 3600 + moment.minute * 60 + moment.second,
            day=moment.toordinal() - _EPOCH.toordinal(),
            offset_s=math.nan if offset is None else offset.total_seconds(),
        )

    def _time(self, text: str) -> Written:
        day, clock = self._split(text)
        offset_s = math.nan
        if offset := _OFFSET.search(clock):
            sign, hours, minutes = offset.groups("0")
            offset_s = (-1 if sign == "-" else 1) * (int(hours) * 3600 + int(minutes) * 60)
            clock = clock[: offset.start()]
        if (digits := _DIGITS.fullmatch(clock)) and (len(digits[1]) > 2 or self.drops_zeros):
            padded = digits[1].zfill(4)
            clock = f"{padded[:2]}:{padded[2:4]}:{padded[4:] or '00'}"
        # A spreadsheet saves midnight as the date alone.
        is_midnight = not clock and not math.isnan(day)
        return Written(0 if is_midnight else parse_time(clock), day, offset_s)

    def _split(self, text: str) -> tuple[float, str]:
        """The day, and what follows it."""
        if found := _YEAR_FIRST.match(text) or _COMPACT_DATE.match(text):
            year, month, day = map(int, found.groups())
        elif found := _YEAR_LAST.match(text):
            first, second, year = map(int, found.group(1, 3, 4))
            day, month = (first, second) if self.is_day_first or found[2] == "." else (second, first)
        elif found := _NAMED_MONTH.match(text):
            day, month, year = int(found[1]), _MONTHS.index(found[2].lower()) + 1, int(found[3])
        else:
            return math.nan, text
        date = dt.datetime(year + 2000 * (year < 100), month, day)
        return (date - _EPOCH).days, text[found.end() :].lstrip("T, ")


def date_order(texts: Iterable[str]) -> tuple[bool, str | None]:
    """Whether 02/03/2026 has its day first, and an example if the dates allow both readings.

    Records are of days that follow each other, so the reading that spans the shorter period is then taken.
    """
    dates = {found[0] for text in texts if (found := _YEAR_LAST.match(text)) and found[2] != "."}
    if not dates:
        return True, None
    day_first, month_first = (np.array([Notation(order).day(date) for date in dates]) for order in (True, False))
    wrong_day_first, wrong_month_first = np.isnan(day_first).sum(), np.isnan(month_first).sum()
    if wrong_day_first or wrong_month_first:
        return bool(wrong_day_first <= wrong_month_first), None
    return bool(np.ptp(day_first) <= np.ptp(month_first)), min(dates)


def split_id(run_id: str) -> tuple[float, str]:
    """The day inside a run's id, or NaN, and the rest of the id."""
    if found := _DATE_IN_ID.search(run_id):
        rest = (run_id[: found.start()] + run_id[found.end() :]).strip("-_:/ ")
        return Notation().day("-".join(found.group(1, 3, 4))), rest
    return math.nan, run_id


def iso_date(day: float) -> str:
    return (_EPOCH + dt.timedelta(days=day)).date().isoformat()


def in_zone(written: Floats, zone: ZoneInfo | None) -> Moments:
    """`written` has the fields of `Written` as its columns. A time with no offset is in the `zone` already."""
    clock_s, day, offset_s = written.T
    wall_s = np.nan_to_num(day) * DAY_S + clock_s
    instant_s = wall_s - np.nan_to_num(offset_s)
    if zone is None:
        return Moments(clock_s, day, instant_s, offset_s)
    is_dated, has_offset = ~np.isnan(day), ~np.isnan(offset_s)
    is_local, is_elsewhere = is_dated & ~has_offset, is_dated & has_offset
    instant_s[is_local] -= _offsets_s(wall_s[is_local], zone, is_utc=False)
    local_s = instant_s[is_elsewhere] + _offsets_s(instant_s[is_elsewhere], zone, is_utc=True)
    clock_s, day = clock_s.copy(), day.copy()
    day[is_elsewhere], clock_s[is_elsewhere] = np.divmod(local_s, DAY_S)
    return Moments(clock_s, day, instant_s, offset_s)


def _offsets_s(times_s: Floats, zone: ZoneInfo, *, is_utc: bool) -> Floats:
    """Clocks change on a quarter of an hour, so the zone is asked once for each."""
    quarter_s = 900
    codes, quarters = pd.factorize(times_s // quarter_s)
    offsets_s = []
    for quarter in quarters:
        moment = _EPOCH + dt.timedelta(seconds=quarter * quarter_s)
        local = moment.replace(tzinfo=dt.UTC).astimezone(zone) if is_utc else moment.replace(tzinfo=zone)
        offsets_s.append((local.utcoffset() or dt.timedelta()).total_seconds())
    return np.array(offsets_s, dtype=float)[codes]
