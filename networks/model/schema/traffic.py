"""The tables of trains, and of what holds them up."""

from dataclasses import replace

from networks.clock import DAY_S
from networks.model import limits
from networks.model.schema.columns import (
    SPEED_HEADERS,
    STATION_HEADERS,
    Column,
    Table,
    amount,
    from_column,
    name_column,
    seconds,
    speed,
    to_column,
    type_column,
)


def _closed_track(meaning: str) -> Column:
    return Column("track", "whole", meaning, low=1, high=limits.MAX_TRACKS, also=("vía",))


TIMETABLE = Table(
    "timetable",
    "Trains with fixed times: a row per call, in running order. Passing times left out are interpolated.",
    (
        name_column("train", "Its name or number.", "tren"),
        name_column("station", "Where it calls.", *STATION_HEADERS),
        Column("arrival", "time", "Blank: the same as the departure.", also=("llegada", "hora de llegada")),
        Column("departure", "time", "Blank: the same as the arrival.", also=("salida", "hora de salida")),
        type_column("Needed on one row of the train."),
        name_column("vehicle", "Trains with the same vehicle follow one another.", "vehículo", required=False),
        Column("stop", "flag", "`yes` marks a passenger stop too short to show in the times.", also=("parada",)),
        name_column(
            "track",
            "The track taken on leaving, counted from 1 in each direction, a shared one last. Blank: a free one.",
            required=False,
        ),
        name_column("platform", "One of the station's `platforms`. Blank: a free one.", "andén", required=False),
        Column("recorded", "flag", "`yes` on any row: the train really ran so, as in a simulation's `actual.csv`."),
        Column("held", "flag", "For a recorded train, `yes` where it stood although it meant to pass."),
        Column("signal_times", "times", "For a recorded train, when it passed each signal up to the next station."),
        seconds(
            "min_dwell_s",
            "The train's own shortest stop at this station, if longer than its type's and the station's.",
            "parada mínima",
        ),
        Column("wrong_line", "flag", "For a recorded train, `yes` where it left on the other direction's track."),
    ),
    also=("horario", "horarios"),
    key=("train",),
)

REQUESTS = Table(
    "requests",
    "Trains still to be scheduled. Each follows its fastest route, through any `via`.",
    (
        name_column("train", "Its name. With `count`, a number is added.", "tren"),
        from_column("Origin."),
        to_column("Destination."),
        Column("earliest", "time", "Earliest departure.", True, also=("salida", "salida mínima")),
        type_column("Its train type."),
        Column("latest", "time", "Latest departure. Blank: no limit.", also=("salida máxima",)),
        Column("stops", "names", "Stations where it stops.", also=("paradas",)),
        Column(
            "via",
            "names",
            "Stations to pass in order. Blank: its stops, if one is off the fastest route or it ends where it began.",
        ),
        Column(
            "max_skipped", "whole", "Stops that it may skip if inserted. Blank: 0.", low=0, also=("paradas omitidas",)
        ),
        amount("weight", "A larger one tolerates a longer journey. Blank: 1.", "peso", low=0.01, high=100),
        Column("count", "whole", "Repeats the row. Blank: 1.", low=1, also=("cantidad",)),
        amount("every_min", "Time between repeats. Blank: all share one window.", "cada", "cadencia"),
        Column(
            "dwell_s",
            "numbers",
            "Its own shortest stop: one value, or one for each of its `stops`. The longest of this, its type's "
            "`min_dwell_s` and the station's applies.",
            low=0,
            high=DAY_S,
            also=("tiempo de parada",),
        ),
        Column(
            "required_stops",
            "names",
            "Those of its `stops` that it never skips, whatever its `max_skipped`.",
            also=("paradas obligatorias",),
        ),
        Column(
            "repeat_of",
            "name",
            "With `timetable.clock_face`, rows with the same name here keep the same minutes, counted from each "
            "one's `earliest`. Blank: the row's own `train`, if it has `count` and `every_min`.",
        ),
    ),
    also=("solicitudes",),
    key=("train",),
    max_rows=limits.MAX_REQUESTED_TRAINS,
)

LINKS = Table(
    "links",
    "Trains that wait for one another: connections, and portions that split or join.",
    (
        name_column("train", "The train that arrives. A request with `count` stands for each repeat in turn.", "tren"),
        name_column("to_train", "The train that waits for it, and then leaves.", "al tren"),
        name_column("station", "Where.", *STATION_HEADERS),
        name_column(
            "kind",
            "`connection`; `split`, where `to_train` starts as a portion of `train`; or `join`, where `train` ends "
            "and goes on as a portion of `to_train`.",
            "clase",
        ),
        seconds("min_s", "The least time from the arrival to the departure. Blank: 0.", "tiempo mínimo"),
        seconds(
            "max_wait_s",
            "A connection is dropped if it would make `to_train` later than this. Blank: it waits however long.",
            "espera máxima",
        ),
    ),
    also=("enlaces",),
    key=("train", "to_train", "station"),
)

INCIDENTS = Table(
    "incidents",
    "Scripted incidents, which happen in every replication.",
    (
        Column("time", "time", "When it begins.", True, also=("hora",)),
        Column(
            "duration_s",
            "number",
            "The time added, or how long the stretch is closed.",
            True,
            0,
            limits.MAX_DAYS * DAY_S,
            also=("duración",),
        ),
        name_column(
            "station",
            "Where a train is held: the one named, or else the next one due.",
            *STATION_HEADERS,
            required=False,
        ),
        name_column("train", "The train held. With no place, wherever it is due next.", "tren", required=False),
        replace(from_column("One end of a stretch. With no train, nothing may enter it, either way."), required=False),
        replace(to_column("The other end."), required=False),
        _closed_track("Closes only this track of the stretch, counted as in `closures`."),
    ),
    also=("incidencias", "incidentes"),
)

CLOSURES = Table(
    "closures",
    "Planned works. They close the stretch, close one of its tracks, or restrict its speed.",
    (
        from_column("One end of the stretch."),
        to_column("The other end. The stretch is the fastest route between them."),
        Column("start", "time", "When it closes.", True, also=("inicio",)),
        Column("end", "time", "When it opens again.", True, also=("fin",)),
        _closed_track(
            "Only this track. They are counted across the line, from the outermost of those for trains from `from` "
            "to `to`: on double track, 1 is theirs and 2 the other direction's. Blank: all."
        ),
        speed("speed_kmh", "A temporary limit, in place of closing.", *SPEED_HEADERS),
    ),
    also=("cortes",),
    key=("from", "to", "start"),
)
