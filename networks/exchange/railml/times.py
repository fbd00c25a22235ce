"""The times of an operating point, on one clock for the whole file."""

import re
from collections import Counter
from itertools import accumulate, pairwise
from xml.etree.ElementTree import Element

from networks.clock import DAY_S
from networks.exchange.drafts.draft import Call, past_midnight
from networks.model.limits import MAX_DAYS
from networks.model.times import parse_time

SCOPES = ("scheduled", "published", "calculated")
_ZONE = re.compile(r"Z$|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?$")

_DURATION = re.compile(
    r"P(?:0+Y)?(?:0+M)?(?:(?P<days>\d+)D)?(?:T(?:(?P<hours>\d+)H)?(?:(?P<minutes>\d+)M)?(?:(?P<seconds>\d*\.?\d+)S)?)?"
)


def zones_s(root: Element) -> list[int]:
    """The offsets from UTC that the file's times have, the commonest first."""
    counts: Counter[int] = Counter()
    for point in root.iter("ocpTT"):
        for event in ("arrival", "departure"):
            if zone := _ZONE.search(_planned(point).get(event, "").strip()):
                counts[_offset_s(zone)] += 1
    return [offset_s for offset_s, _ in counts.most_common()]


def time_s(point: Element, event: str, zone_s: int) -> int | None:
    """Seconds from the start of the operating day, in the zone that is `zone_s` ahead of UTC."""
    times = _planned(point)
    text = times.get(event, "").strip()
    if not text:
        return None
    days = times.get(f"{event}Day", "").strip() or "0"
    if not re.fullmatch(r"[+-]?\d+", days) or abs(int(days)) > MAX_DAYS:
        raise ValueError(f'its {event}Day, "{days}", is not a whole number of days up to {MAX_DAYS}')
    seconds = parse_time(_ZONE.sub("", text)) + DAY_S * int(days)
    if zone := _ZONE.search(text):
        seconds += zone_s - _offset_s(zone)
    return seconds


def minimal_s(point: Element, path: str) -> float | None:
    """The `minimalTime` of a run or a stop: what it takes without its reserves."""
    parts = point.find(path)
    return None if parts is None else duration_s(parts, "minimalTime")


def duration_s(element: Element, key: str) -> float | None:
    text = element.get(key, "").strip()
    if not text:
        return None
    match = _DURATION.fullmatch(text)
    if not match or not any(match.groups()):
        raise ValueError(f'its {key}, "{text}", is not a duration such as PT2M30S')
    units_s = {"days": DAY_S, "hours": 3600, "minutes": 60, "seconds": 1}
    return sum(float(count) * units_s[unit] for unit, count in match.groupdict("0").items())


def with_passing_times(calls: list[Call]) -> list[Call]:
    """Where points have no time, the minimum running times say when the train passes them better than distance does."""
    calls = list(calls)
    for first, last in pairwise([n for n, call in enumerate(calls) if call.times_s]):
        runs_s = [call.min_run_s for call in calls[first:last] if call.min_run_s]
        if len(runs_s) < last - first:
            continue
        leaves_s = calls[first].times_s[-1]
        stretch = (calls[last].times_s[0] - leaves_s) / sum(runs_s)
        for n, least_s in enumerate(accumulate(runs_s[:-1]), first + 1):
            calls[n] = calls[n]._replace(departure_s=leaves_s + round(stretch * least_s), is_exact=False)
    return calls


def shifted(calls: list[Call], days: int) -> list[Call]:
    def later(time: int | None) -> int | None:
        return None if time is None else time + days * DAY_S

    return [call._replace(arrival_s=later(call.arrival_s), departure_s=later(call.departure_s)) for call in calls]


def unwrapped(calls: list[Call]) -> list[Call]:
    """Times are carried past midnight where the file has no day numbers. The first may be negative."""
    day = next((time // DAY_S for call in calls for time in call.times_s), 0)
    return shifted(past_midnight(shifted(calls, -day)), day)


def _planned(point: Element) -> Element:
    for scope in SCOPES:
        for times in point.findall("times"):
            if times.get("scope", scope) == scope:
                return times
    return Element("times")


def _offset_s(zone: re.Match[str]) -> int:
    seconds = 3600 * int(zone["hours"] or 0) + 60 * int(zone["minutes"] or 0)
    return -seconds if zone["sign"] == "-" else seconds
