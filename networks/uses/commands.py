"""The commands that use each input. An export uses what it keeps.

A column or key goes with its table or section, unless it has a line of its own. `tests/test_uses.py` watches what each
command really reads, and says which line is wrong.
"""

from networks.uses.inputs import Input

EXPORTS = {"gtfs", "grid"}
_OPTIMISERS = {"timetable", "insert", "invest", "compare"}
_CAPACITIES = {"audit", "sensitivity", "compare"}
_RECORDS = {"validate", "calibrate"}
_REPLAYS = {"simulate", "invest", "coordinate", *_CAPACITIES, *_RECORDS}
_TIMETABLES = {"check", "reschedule", "simulate", *_OPTIMISERS, *_CAPACITIES, *_RECORDS}
_TRACK = {"headway", "coordinate", *_TIMETABLES}
_RUNNING = {"runtime", *_TRACK}
COMMANDS = {"metro", *_RUNNING, *EXPORTS}

_USED_BY = {
    "stations sections station_routes headways [operation] [signalling]": _TRACK,
    "platforms": {"gtfs", *_TRACK},
    "platforms.length_m platforms.reaches": _TRACK,
    "train_types traction profile run_times sections.speed_kmh stations.elevation_m": _RUNNING,
    # Nobody expects a result to depend on where a station is on the map.
    "stations.lat stations.lon": COMMANDS - {"grid"},
    "stations.min_dwell_s train_types.min_dwell_s": _RUNNING - {"check"},
    "stations.max_dwell_s sections.min_speed_kmh train_types.min_speed_kmh": {"reschedule", *_OPTIMISERS, *_CAPACITIES},
    "stations.loop_cost sections.cost_single sections.cost_double": {"audit", "invest", "compare"},
    "sections.trains_per_day train_types.max_slowing [formulas] [quality] [uic406]": _CAPACITIES,
    "train_types.priority": _TIMETABLES - {"check", "sensitivity"},
    "timetable": {"headway", *_TIMETABLES, *EXPORTS},
    "timetable.vehicle": _TIMETABLES | EXPORTS,
    "timetable.platform": {"headway", *_TIMETABLES, *EXPORTS},
    "timetable.track timetable.recorded": {"headway", *_TIMETABLES},
    "timetable.min_dwell_s [operation].turnaround_s": _TRACK - {"check", "headway", "insert"},
    "requests": {"headway", "reschedule", *_OPTIMISERS},
    "requests.stops requests.via requests.dwell_s": {"headway", *_OPTIMISERS},
    "requests.latest [timetable]": _OPTIMISERS,
    "requests.max_skipped requests.required_stops [insert]": {"insert"},
    "[timetable].supplement": {"audit", *_OPTIMISERS},
    "[timetable].buffer_s [operation].opens [operation].closes": _OPTIMISERS | _CAPACITIES,
    "requests.weight [timetable].by_priority": {"reschedule", *_OPTIMISERS},
    "links": _TIMETABLES - {"sensitivity"} | {"gtfs"},
    "links.max_wait_s": _TIMETABLES & _REPLAYS - {"sensitivity"} | {"reschedule"},
    "closures": _TRACK - {"headway"},
    "incidents": _REPLAYS - {"sensitivity"} | {"reschedule", "metro"},
    "lines demand [lines]": {"coordinate"},
    "[delays]": _REPLAYS,
    "[delays].run_recovery [delays].dwell_recovery": {"reschedule", *_REPLAYS} - {"coordinate"},
    "[delays].types [delays].towards [delays].stations [delays].sections": {"reschedule", *_REPLAYS},
    "[quality].max_occupancy": {"calibrate", *_CAPACITIES},
    "[quality].punctual_s": _REPLAYS,
    "[uic406].cuts": {"audit", "compare"},
    "[reschedule]": {"reschedule"},
    "[changes]": {"audit"},
    "[invest]": {"invest"},
    "[costs]": {"invest", "compare"},
    "[metro]": {"metro"},
}
USED_BY = {name: commands for names, commands in _USED_BY.items() for name in names.split()}
# Where a study has no timetable, these commands also use what those beside them do. The requests stand in for it.
_WITHOUT_A_TIMETABLE = {
    "simulate": "timetable",
    "reschedule": "timetable",
    "audit": "timetable",
    "sensitivity": "headway",
}


def is_used(own: Input, command: str, *, has_timetable: bool = True) -> bool:
    commands = USED_BY[own.name if own.name in USED_BY else own.whole]
    return command in commands or (not has_timetable and _WITHOUT_A_TIMETABLE.get(command) in commands)
