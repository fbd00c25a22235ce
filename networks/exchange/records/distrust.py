"""What running records hold that must not pass as a punctual train. Each kind is found, counted and named."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from networks.clock import DAY_S
from networks.errors import Problem

# No timetabled train is this early. A clock that is an hour out makes all but the very late ones so.
_EARLIEST_S = -1800
# A day on which hardly a train is less late than this may have its actual times on another clock.
_SHIFTED_S, _HARDLY = 3000, 0.05
# Two times that are each rounded to the minute may seem to be in the wrong order by this much.
_ROUNDING_S = 60
# No train covers a section in less than this share of its planned time.
_QUICKEST_SHARE = 0.25
_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class Blemish(Problem):
    """A warning that most real records earn. It can be told in brief, as "3 journeys cancelled" is."""

    count: int
    unit: str
    brief: str


class Doubt(NamedTuple):
    """It is counted by the `unit`. `brief` and `detail` say what is wrong with one, and `treatment` what is done."""

    unit: str
    brief: str
    treatment: str
    detail: str = ""


_NOT_COUNTED = "They count in no figure of delay or punctuality."
_OTHER_ZONE = "planned and actual times may be in different time zones: see --timezone."
DOUBTS = {
    "cancelled": Doubt("journey", "cancelled", _NOT_COUNTED),
    "cut_short": Doubt(
        "journey",
        "with no arrival",
        "They count as far as they are recorded, and not in punctuality.",
        ", being cut short or not recorded at the destination",
    ),
    "unrecorded": Doubt("journey", "with no usable actual time", _NOT_COUNTED),
    "repeated": Doubt("row", "repeated", "Each event counts once."),
    "disagreeing": Doubt("row", "repeated in a form that disagrees", "The later row is used."),
    "forecast": Doubt("row", "with only a forecast", "Those times are not used.", " for an actual time"),
    "impossible": Doubt(
        "row",
        "with a time that cannot be true",
        "Those times are not used: each is over 30 min early, over 12 h late, or does not fit the times around it.",
    ),
    "clock_behind": Doubt(
        "day", "on which most trains seem over 30 min early", f"They are not used. Their {_OTHER_ZONE}"
    ),
    "clock_ahead": Doubt(
        "day", "on which trains are all 50 min late or more", f"They are used, but their {_OTHER_ZONE}"
    ),
}
_FINDING = ["doubt", "train", "date", "station", "file", "row"]
_PLACE = ["file", "row"]


def trusted(events: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events, each once and with no delay where none can be believed, and a row for each finding.

    The events are in running order. They gain `ends`, which marks the one that a run's punctuality is taken at.
    """
    events, repeats = _without_repeats(events)
    findings = [*repeats, _found("forecast", events[events["is_forecast"] & ~events["cancelled"]], _PLACE)]
    events["delay_s"] = events["delay_s"].mask(events["cancelled"] | events["is_forecast"])

    by_day = events.groupby("day")["delay_s"]
    is_behind = by_day.transform("median") < _EARLIEST_S
    is_ahead = events["day"].map(by_day.quantile(_HARDLY)) >= _SHIFTED_S
    findings += [_found("clock_behind", events[is_behind], ["day"]), _found("clock_ahead", events[is_ahead], ["day"])]
    events["delay_s"] = events["delay_s"].mask(is_behind)

    for find in (_is_out_of_range, _is_out_of_order):
        is_impossible = find(events)
        findings.append(_found("impossible", events[is_impossible], _PLACE))
        events["delay_s"] = events["delay_s"].mask(is_impossible)

    events["ends"] = _ends(events)
    findings += _unfinished(events[~is_behind])
    return events, pd.concat(findings).drop_duplicates(ignore_index=True)


def doubt_counts(findings: pd.DataFrame) -> dict[str, int]:
    """How often each kind of doubt was found, if at all."""
    found = Counter(findings.get("doubt", ()))
    return {key: found[key] for key in DOUBTS if found[key]}


def warnings(findings: pd.DataFrame, runs: int, file: str) -> list[Problem]:
    """One for each kind of doubt, with its count and its first few cases. A whole day in doubt is no mere blemish."""
    said: list[Problem] = []
    for key, count in doubt_counts(findings).items():
        doubt = DOUBTS[key]
        share = f"{count:,} of {runs:,}" if doubt.unit == "journey" else f"{count:,}"
        first = findings[findings["doubt"] == key].head(_NAMED)
        cases = ", ".join(_case(doubt, finding) for _, finding in first.iterrows())
        more = f" and {count - _NAMED:,} more" if count > _NAMED else ""
        message = f"{doubt.unit}s {doubt.brief}{doubt.detail}: {share} ({cases}{more}). {doubt.treatment}"
        if doubt.unit == "day":
            said.append(Problem(file, message))
        else:
            said.append(Blemish(file, message, count=count, unit=doubt.unit, brief=doubt.brief))
    return said


def _case(doubt: Doubt, finding: "pd.Series[str]") -> str:
    if doubt.unit == "day":
        return finding["date"] or f"the one in row {finding['row']}"
    journey = f"{finding['train']} on {finding['date']}" if finding["date"] else finding["train"]
    return journey if doubt.unit == "journey" else f"{journey} at {finding['station']}"


def _found(doubt: str, events: pd.DataFrame, one_for_each: list[str]) -> pd.DataFrame:
    findings = events.drop_duplicates(one_for_each).assign(doubt=doubt)[_FINDING]
    return findings.astype(dict.fromkeys(_FINDING[:-1], str))


def _without_repeats(events: pd.DataFrame) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """Of the rows for one event, the last that says what happened is kept: a feed corrects itself as it goes."""
    same = events.groupby(["run", "station", "departs", "planned_s"], sort=False, observed=True).ngroup()
    copies = events[same.duplicated(keep=False)]
    copies = copies.assign(event=same[copies.index], tells=copies["delay_s"].notna() | copies["cancelled"])
    ranked = copies.sort_values("tells", kind="stable")
    dropped = ranked[ranked.duplicated("event", keep="last")].sort_index()
    kept = ranked.drop_duplicates("event", keep="last").set_index("event").loc[dropped["event"]]
    differs = dropped["cancelled"].to_numpy() != kept["cancelled"].to_numpy()
    differs |= np.abs(dropped["delay_s"].to_numpy() - kept["delay_s"].to_numpy()) > 0
    differs &= dropped["tells"].to_numpy()
    disagrees = dropped.assign(differs=differs).groupby(_PLACE, observed=True)["differs"].transform("any")
    findings = [_found("repeated", dropped[~disagrees], _PLACE), _found("disagreeing", dropped[disagrees], _PLACE)]
    return events.drop(dropped.index).reset_index(drop=True), findings


def _is_out_of_range(events: pd.DataFrame) -> "pd.Series[bool]":
    return (events["delay_s"] < _EARLIEST_S) | (events["delay_s"] > DAY_S / 2)


def _is_out_of_order(events: pd.DataFrame) -> "pd.Series[bool]":
    """Times at which the train cannot have been there, given the most of its other times that fit together."""
    runs = events["run"]
    before = events[["departs", "planned_s"]].groupby(runs).shift()
    # A run that ends in a departure may hide a planned wait.
    is_running = before["departs"].eq(True) & ~(events["departs"] & events["stops"])
    least_s = (_QUICKEST_SHARE * (events["planned_s"] - before["planned_s"])).where(is_running, 0)
    # This never falls along a true run.
    spare_s = (events["planned_s"] + events["delay_s"] - least_s.groupby(runs).cumsum()).dropna()
    timed_runs = runs[spare_s.index]
    is_early = spare_s < spare_s.groupby(timed_runs).cummax() - _ROUNDING_S
    is_late = spare_s > spare_s[::-1].groupby(timed_runs[::-1]).cummin()[::-1] + _ROUNDING_S
    is_wrong = (is_early | is_late).reindex(events.index, fill_value=False)
    suspects = spare_s[is_early.groupby(timed_runs).transform("any")]
    if len(suspects):
        is_sure = suspects.groupby(timed_runs).transform(lambda own: _in_every_longest_rise(own.tolist()))
        is_wrong[suspects.index[is_sure.astype(bool)]] = False
    return is_wrong


def _in_every_longest_rise(values: list[float]) -> list[bool]:
    """Whether each value belongs to every longest subsequence that never falls."""
    up_to = _rise_lengths(values)
    from_on = _rise_lengths(-value for value in reversed(values))[::-1]
    longest = max(up_to)
    in_one = [before + after - 1 == longest for before, after in zip(up_to, from_on, strict=True)]
    rivals = Counter(place for place, is_in in zip(up_to, in_one, strict=True) if is_in)
    return [is_in and rivals[place] == 1 for place, is_in in zip(up_to, in_one, strict=True)]


def _rise_lengths(values: Iterable[float]) -> list[int]:
    """Of the longest subsequence that never falls and ends at each value."""
    lowest_ends: list[float] = []
    lengths = []
    for value in values:
        place = bisect_right(lowest_ends, value)
        lowest_ends[place : place + 1] = [value]
        lengths.append(place + 1)
    return lengths


def _ends(events: pd.DataFrame) -> "pd.Series[bool]":
    """A run's last event, but for those at points that record no train. Its origin is never where it arrives."""
    is_told = events["delay_s"].notna() | events["cancelled"]
    reports = is_told.groupby([events["station"], events["departs"]], observed=True).transform("any")
    runs = events["run"]
    counts = reports & _has_left(events)
    counts |= ~counts.groupby(runs).transform("any")
    return ~runs[counts].duplicated(keep="last").reindex(events.index, fill_value=True)


def _has_left(events: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each event is beyond its run's origin."""
    moves = events["station"].cat.codes.groupby(events["run"]).diff().fillna(0) != 0
    return moves.groupby(events["run"]).cummax()


def _stops_short(events: pd.DataFrame) -> "pd.Series[bool]":
    """For files that have no row for a call that was not made: whether the run lacks its train's usual last station."""
    ends = events[events["ends"]]
    by_station = ends.groupby(["train", "station"], observed=True)["clock_s"].agg(["size", "max"])
    usual = by_station.sort_values(["size", "max"]).reset_index().drop_duplicates("train", keep="last")
    usual_codes = pd.Series(usual["station"].cat.codes.to_numpy(), index=usual["train"].cat.codes.to_numpy())
    is_there = events["station"].cat.codes == events["train"].cat.codes.map(usual_codes)
    return ~(is_there & _has_left(events)).groupby(events["run"]).transform("any")


def _unfinished(events: pd.DataFrame) -> list[pd.DataFrame]:
    by_run = events.groupby("run")
    never_arrives = events["ends"] & (events["delay_s"].isna() | _stops_short(events))
    has_times = by_run["delay_s"].transform("count") > 0
    is_cancelled = by_run["cancelled"].transform("any")
    return [
        _found("cancelled", events[never_arrives & ~has_times & is_cancelled], ["run"]),
        _found("cut_short", events[never_arrives & has_times], ["run"]),
        _found("unrecorded", events[never_arrives & ~has_times & ~is_cancelled], ["run"]),
    ]
