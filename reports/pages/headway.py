"""The report of `railsim headway`."""

from bisect import bisect
from typing import Any

import pandas as pd

from capacity.pairs.spacing import PARTS, ROLES, MinimumHeadway
from networks.errors import listed
from networks.model.signalling import SYSTEMS
from networks.model.trains import Train, timetable_table
from networks.occupancy import rules
from reports.charts.blocking_times import headway_along, stairways
from reports.document import ZOOM_HINT, Figure, Grid, Item, Part, Report
from reports.words import counted, duration

# The close view has so many places on either side of the critical one.
_NEIGHBOURS = 2
# A blocking time is rounded up at both ends, so like blocks may differ by this much.
_ROUNDING_S = 2
_MOST_ROWS = 200
_MEANINGS = {
    "setting_s": "The separation: releasing the first train's route, and setting the second's.",
    "sighting_s": "The second driver must see the warning signal clear for this long.",
    "approach_s": "The second train runs from where it would be warned, or would have to brake, to the entry.",
    "running_s": "The first train's head is inside, with any stop that it makes there.",
    "clearing_s": "The first train's tail leaves, and clears the overlap.",
    "stated_s": "The section's headway_s, which stands for all of its signalling.",
    "catching_up_s": "What the second train gains on the way there. It is below zero if it falls back.",
}
_SOURCES = {
    "timetable": "runs as timetabled, with its supplements and waits",
    "requests": "runs as fast as it can, with its shortest stops and no supplement",
    "train_types": "has no train that way in the study, and runs as fast as it can without a stop",
}


def report(result: MinimumHeadway) -> Report:
    critical = result.critical
    tables = {
        "places": result.places,
        "stairways": result.stairways,
        "heads": result.heads,
        "timetable": timetable_table(result.trains),
    }
    return Report(
        command="headway",
        title="Minimum headway",
        study=result.study,
        verdict=[_answer(result), _reason(result), *_next_tightest(result)],
        summary=result.summary(),
        tables=tables,
        parts=[_blocking_times(result), _along_the_line(result), _parts(result), _places(result)],
        headline=[(f"{result.headway_s} s", "minimum headway"), (critical["place"], f"critical {_noun(result)}")],
        assumed=_assumed(result),
    )


def _seconds(seconds: int) -> str:
    """Signalling is planned to the second, and a long headway is easier to read in minutes too."""
    exact = f"{seconds} s"
    return exact if duration(seconds) == exact else f"{exact} ({duration(seconds)})"


def _named(train: Train) -> str:
    says_its_type = train.type.name.casefold() in train.name.casefold()
    return train.name if says_its_type else f"{train.name} ({train.type.name})"


def _noun(result: MinimumHeadway) -> str:
    nouns = {
        rules.BLOCK.name: "canton" if result.is_opposing else "block",
        rules.HEADWAY.name: "section",
        rules.GATE.name: "place",
        rules.STATION_TRACKS.name: "station track",
    }
    kind: str = result.critical["kind"]
    return nouns.get(kind, kind)


def _answer(result: MinimumHeadway) -> str:
    first, second = map(_named, result.trains)
    start, end, least = result.path[0], result.path[-1], _seconds(result.headway_s)
    if result.is_opposing:
        return f"Running the other way, {second} can leave {end} no sooner than {least} after {first} leaves {start}."
    pair = f"two trains like {first}" if result.is_repeat else f"{second} behind {first}"
    return f"From {start} to {end}, the minimum headway of {pair} is {least}."


def _reason(result: MinimumHeadway) -> str:
    critical = result.critical
    extent = " to ".join(dict.fromkeys(f"{critical[end]:z.1f}" for end in ("from_km", "to_km")))
    system = f", under {SYSTEMS[critical['system']].title}" if critical["system"] else ""
    parts = [f"{critical[part]} s {_word(part, critical)}" for part in PARTS if critical[part]]
    made_of = _stated(result) if critical["kind"] == rules.HEADWAY.name else listed(parts)
    if (gain_s := critical["catching_up_s"]) > 0:
        made_of += f", plus {gain_s} s that the second train gains on the way"
    elif gain_s < 0:
        made_of += f", less {-gain_s} s that the second train loses on the way"
    return f"The critical {_noun(result)} is {critical['place']}, at km {extent}{system}: {made_of}."


def _stated(result: MinimumHeadway) -> str:
    """An import guesses a section's headway, and the answer then only repeats the guess."""
    critical = result.critical
    network = result.study.network
    end = bisect(network.distances_km(result.stretch), (critical["from_km"] + critical["to_km"]) / 2)
    section = network.section(*result.stretch[end - 1 : end + 1])
    verb = "is assumed to be" if "headway_s" in section.assumed else "is"
    return f"its headway_s {verb} {critical['stated_s']} s"


def _word(part: str, place: dict[str, Any]) -> str:
    """A station has no length, so a train that is in one stands there."""
    if part == "running_s" and place["from_km"] == place["to_km"]:
        return "standing"
    return part.removesuffix("_s").replace("_", " ")


def _next_tightest(result: MinimumHeadway) -> list[str]:
    """What mending the critical place alone would give."""
    places = result.places
    others = places[(places["place"] != result.critical["place"]) & (places["headway_s"] > 0)]
    if others.empty:
        return []
    if alike := others[others["headway_s"] >= result.headway_s - _ROUNDING_S]["place"].nunique():
        need = "needs" if alike == 1 else "need"
        return [f"{counted(alike, 'other place')} {need} as much, to within {_ROUNDING_S} s."]
    following = others.nlargest(1, "headway_s").iloc[0]
    return [f"The next tightest is {following['place']}, which needs {following['headway_s']} s."]


def _stations(result: MinimumHeadway) -> pd.DataFrame:
    first, second = result.trains
    stands_at = first.stands_at | second.stands_at | {result.stretch[0], result.stretch[-1]}
    distances_km = result.study.network.distances_km(result.stretch)
    stops = [station in stands_at for station in result.stretch]
    return pd.DataFrame({"station": result.stretch, "km": distances_km, "stops": stops})


def _blocking_times(result: MinimumHeadway) -> Part:
    steps, stations = result.stairways, _stations(result)
    names = {role: f"{role}: {_named(train)}" for role, train in zip(ROLES, result.trains, strict=True)}
    items: list[Item] = [_how_to_read(result)]
    close = _around_critical(steps)
    marked = f"The critical {_noun(result)} is marked in black."
    if len(close) < len(steps) / 2:
        caption = f"Around {result.critical['place']}. {marked}{ZOOM_HINT}"
        items.append(Figure("critical-block", stairways(close, result.heads, stations, names), caption))
    caption = f"From {result.path[0]} to {result.path[-1]}, {result.headway_s} s apart. {marked}{ZOOM_HINT}"
    items.append(Figure("stairways", stairways(steps, result.heads, stations, names), caption))
    return Part("Blocking times", items)


def _how_to_read(result: MinimumHeadway) -> str:
    kinds = set(result.stairways["kind"])
    has_stations = bool(kinds - {rules.BLOCK.name, rules.DIRECTION_LOCK.name, rules.GATE.name, rules.HEADWAY.name})
    sentences = {
        "Time runs downwards, and each line is a train's head. The second is pushed up until the two touch.": True,
        "A box is the time for which a block is reserved: darkest while the head is in it, lighter for approach and "
        "clearing, and palest for sighting and setting.": kinds & {rules.BLOCK.name, rules.DIRECTION_LOCK.name},
        "Moving block is worked out at the thin upright lines, and the band only joins them.": rules.GATE.name in kinds,
        "Where a section states a headway, a band of that width follows each train.": rules.HEADWAY.name in kinds,
        "A bar at a station is a track, platform or zone that both trains need.": has_stations,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _around_critical(steps: pd.DataFrame) -> pd.DataFrame:
    """Both trains' steps from a few signals before the critical place to a few after it."""
    ends_km = sorted({*steps["from_km"], *steps["to_km"]})
    critical = steps[steps["critical"]].iloc[0]
    start_km = ends_km[max(ends_km.index(critical["from_km"]) - _NEIGHBOURS, 0)]
    end_km = ends_km[min(ends_km.index(critical["to_km"]) + _NEIGHBOURS, len(ends_km) - 1)]
    is_near = steps["from_km"].between(start_km, end_km) & steps["to_km"].between(start_km, end_km)
    return steps[is_near | steps["critical"]]


def _along_the_line(result: MinimumHeadway) -> Part:
    start = result.path[0]
    if result.is_opposing:
        text = (
            "For each single-track canton: the time from the first train entering at one end until the second may "
            "enter at the other. Opposing trains can cross between cantons, so each counts by itself."
        )
    else:
        text = "The time that must lie between the two trains at each place, and what it is made of."
        if result.places["catching_up_s"].any():
            text += f" They do not run alike, so the line shows how far apart that makes them leave {start}."
    chart = headway_along(result.places, _stations(result), f"headway on leaving {start}")
    caption = f"The black mark is the minimum headway.{ZOOM_HINT}"
    return Part("Headway along the line", [text, Figure("headway", chart, caption)])


def _parts(result: MinimumHeadway) -> Part:
    critical = result.critical
    rows = [
        (_word(part, critical).capitalize(), critical[part], _MEANINGS[part]) for part in _MEANINGS if critical[part]
    ]
    table = pd.DataFrame([*rows, ("Minimum headway", result.headway_s, "")], columns=["part", "seconds", "meaning"])
    columns = {"part": "Part", "seconds": "Seconds", "meaning": "Meaning"}
    return Part(f"The critical {_noun(result)}", [Grid(table, columns, marked=[len(rows)])])


def _places(result: MinimumHeadway) -> Part:
    places = result.places.sort_values(["critical", "headway_s"], ascending=False, kind="stable")
    columns: dict[str, Any] = {"place": "Place", "from_km": ("From km", ".2f"), "to_km": ("To km", ".2f")}
    columns["headway_s"] = "Headway (s)"
    for part in _MEANINGS:
        if places[part].any():
            columns[part] = part.removesuffix("_s").replace("_", " ").capitalize()
    caption = "The tightest first. The parts are in seconds, and add up to the headway."
    return Part("Every place", [Grid(places, columns, caption, marked=[0], most_rows=_MOST_ROWS)])


def _assumed(result: MinimumHeadway) -> list[str]:
    described = zip(result.trains[:1] if result.is_repeat else result.trains, result.sources, strict=False)
    assumed = [f"Train {_named(train)} {_SOURCES[source]}." for train, source in described]
    if result.is_opposing:
        assumed.append("The trains cross at the far end of each canton. The time lost in waiting there is not counted.")
    else:
        assumed.append("The second train never overtakes, and is never slowed by the first.")
    assumed.append(
        "The two have the line to themselves, and no buffer time. A station with a track for each does not limit them, "
        "though it may limit a longer run of trains: for capacity, see railsim audit."
    )
    return assumed
