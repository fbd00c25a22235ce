"""The verdict of `railsim coordinate`: what was kept, what had to change, and what conflicts are left."""

import math

from capacity.urban.coordinating import Coordination
from networks.errors import some
from reports.parts.proof import CUT_SHORT, proof
from reports.words import counted

_PLACES_NAMED = 4


def verdict(result: Coordination) -> list[str]:
    own_fleet = result.plan["own_fleet"].sum()
    opening = f"The demand needs {counted(own_fleet, 'train')} on {counted(len(result.plan), 'line')}."
    if result.method not in result.timetables:
        return [opening, *_no_timetable(result)]
    return [opening, *_replanned(result), *_achieved(result), *_longer_stops(result), *_left(result), *_proof(result)]


def conflict_warnings(result: Coordination) -> list[str]:
    if result.method != "periodic" or result.conflicts.empty:
        return []
    return [
        f"the timetable has {counted(len(result.conflicts), 'conflict')}, because platforms, turns and layovers are "
        "placed only after the lines are timed. conflicts.csv lists them."
    ]


def _no_timetable(result: Coordination) -> list[str]:
    method = result.method
    is_proved = result.status == "infeasible"
    if result.safety_s is None:
        why = "no headways, fleets and stops fit together on this track" if is_proved else CUT_SHORT
        sentences = [f"The {method} method found no timetable: {why}."]
    else:
        largest_s = math.floor(result.safety_s * 100 + 1e-6) / 100
        fails = "cannot keep" if is_proved else "was cut short before it kept"
        sentences = [
            f"The {method} method {fails} {result.study.settings.lines.safety_s:g} s between trains. At the lines' own "
            f"headways, the largest safety time that it can keep is {largest_s:g} s."
        ]
    if method == "periodic" and result.clashing:
        sentences.append(f"{_clash(result)}, with any stops and any fleet.")
    return sentences


def _clash(result: Coordination) -> str:
    headways_s = result.plan.set_index("line")["own_headway_s"]
    lines = some([f"{name} (every {headways_s[name]} s)" for name in result.clashing])
    return f"Line {lines} is in its own way" if len(result.clashing) == 1 else f"Lines {lines} do not fit together"


def _replanned(result: Coordination) -> list[str]:
    changes = [
        f"line {row['line']} runs every {row['headway_s']} s with {counted(row['fleet'], 'train')} (alone, every "
        f"{row['own_headway_s']} s with {row['own_fleet']})"
        for row in result.plan.to_dict("records")
        if row["line"] in result.replanned
    ]
    if not changes:
        return []
    reason = _clash(result) if result.clashing else "That fleet leaves too little time to wait for other trains"
    return [f"{reason}, so {some(changes)}. The fleet is then {result.plan['fleet'].sum()}."]


def _achieved(result: Coordination) -> list[str]:
    if result.safety_s is None:
        return _unshared(result)
    if result.method == "periodic":
        return [
            f"A periodic timetable keeps {result.safety_s:g} s between trains at every shared station, with exact "
            "headways and that same fleet."
        ]
    off_by_s = _figure(result, "shift", "headway_deviation_s")
    return [
        f"Shifting them keeps {result.safety_s:.1f} s between trains at the control stations, starting up to "
        f"{result.advance_s:.2f} s earlier and ending up to {result.delay_s:.2f} s later.",
        f"Headways are off by up to {off_by_s:.0f} s." if off_by_s else "Headways stay exact.",
    ]


def _unshared(result: Coordination) -> list[str]:
    """A line may still be in its own way, on single track, or in another's at a junction."""
    before = _figure(result, "uncoordinated", "conflicts")
    if not before:
        is_clear = result.conflicts.empty and not result.replanned
        return [f"No two lines share a section{', so there is nothing to coordinate' if is_clear else ''}."]
    found = f"No two lines share a section, but the uncoordinated timetable has {counted(before, 'conflict')}."
    if result.method == "shift":
        return [found]
    return [found, f"A periodic timetable has {_left_by_periodic(result)}, with exact headways and that same fleet."]


def _longer_stops(result: Coordination) -> list[str]:
    if not result.shifts["added_dwell_s"].any():
        return []
    most_s = result.shifts["added_dwell_s"].max()
    return [f"So that trains can cross and keep apart, stops on the way add up to {most_s} s to a journey."]


def _left(result: Coordination) -> list[str]:
    """Each kind of conflict at each place, the commonest first."""
    if result.conflicts.empty:
        return []
    counts = result.conflicts.groupby(["kind", "place"]).size().sort_values(ascending=False, kind="stable")
    places = [
        f"{row['count']} {row['kind']} at {row['place']}" for row in counts.reset_index(name="count").to_dict("records")
    ]
    left = f"leaves {counted(len(result.conflicts), 'conflict')}: {some(places, _PLACES_NAMED)}."
    if result.method == "periodic":
        return [f"It {left}"]
    other = f"leaves {_left_by_periodic(result)}" if "periodic" in result.timetables else "found no timetable"
    return [f"The shift method keeps only the gaps at control stations, and {left} The periodic method {other}."]


def _proof(result: Coordination) -> list[str]:
    if result.method != "periodic" or (result.bound_s is None and result.status == "optimal"):
        return []
    is_widest = result.bound_s is None or result.bound_s == result.safety_s
    return [
        proof(result.status, "a smaller fleet may fit" if is_widest else f"at most {result.bound_s:g} s is possible")
    ]


def _left_by_periodic(result: Coordination) -> str:
    conflicts = _figure(result, "periodic", "conflicts")
    return f"{conflicts:.0f}" if conflicts else "none"


def _figure(result: Coordination, timetable: str, column: str) -> float:
    return float(result.comparison.set_index("timetable")[column][timetable])
