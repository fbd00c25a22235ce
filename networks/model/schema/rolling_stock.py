"""The tables that say how each kind of train runs."""

from networks.clock import DAY_S
from networks.model import limits
from networks.model.schema.columns import (
    ASSUMED,
    MIN_SPEED_HEADERS,
    SPEED_HEADERS,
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

TRAIN_TYPES = Table(
    "train_types",
    "A row per kind of train.",
    (
        type_column("Its name.", required=True),
        speed("max_speed_kmh", "Top speed. Blank: the line's.", *SPEED_HEADERS, "max speed"),
        speed("min_speed_kmh", "Slowest planned run. Blank: half the allowed speed.", *MIN_SPEED_HEADERS),
        amount("length_m", "Blocks are held until the tail clears. Blank: no length.", "longitud", "length", high=1e4),
        amount(
            "accel_ms2",
            "Acceleration or, with a mass, a cap on it. Blank without a mass: starting costs no time.",
            "aceleración",
            low=0.001,
            high=10,
        ),
        amount(
            "brake_ms2",
            "Braking. Blank: stopping costs no time or distance.",
            "frenado",
            "deceleración",
            low=0.001,
            high=10,
        ),
        Column("priority", "whole", "1 is highest. Blank: 1.", low=1, also=("prioridad",)),
        amount(
            "mass_t",
            "Loaded mass, locomotives included. With it, the train runs by its tractive effort.",
            low=0.1,
            high=1e5,
        ),
        amount("rotating_mass", "Factor on the mass for rotating parts. Blank: 1.06.", low=1, high=2),
        amount("force_kn", "Starting force at the wheel. Blank: only power limits it.", high=1e4),
        amount("power_kw", "Power at the wheel. Blank: the same force at every speed.", high=1e5),
        Column(
            "davis_a",
            "number",
            "A of the resistance A + B·v + C·v², in newtons with v in m/s. Blank: 15 for each tonne.",
            low=0,
        ),
        Column("davis_b", "number", "B. Blank: 0.3 for each tonne.", low=0),
        Column("davis_c", "number", "C. Blank: 5, and 0.03 for each tonne.", low=0),
        Column(
            "max_slowing",
            "number",
            "Share by which more traffic may lengthen its journeys. Blank: `quality.max_slowing`, or 0.5 for freight.",
            low=0,
            high=10,
        ),
        name_column(
            "like", "A generic type that fills this row's blanks, which are then marked as assumed.", required=False
        ),
        ASSUMED,
        seconds("min_dwell_s", "Its shortest stop, if longer than the station's. Blank: 0.", "parada mínima"),
    ),
    also=("tipos de tren", "tipos"),
    key=("type",),
)

TRACTION = Table(
    "traction",
    "A measured curve of tractive effort, instead of `force_kn` and `power_kw`. It is straight between its points, "
    "and level beyond them.",
    (
        type_column("A train type with a `mass_t`.", required=True),
        Column("speed_kmh", "number", "The speed.", True, low=0, high=1000, also=SPEED_HEADERS),
        Column("force_kn", "number", "The force at the wheel.", True, low=0, high=1e4),
    ),
    key=("type", "speed_kmh"),
)

RUN_TIMES = Table(
    "run_times",
    "Known minimum times in one direction, starts and stops included. They replace computed ones, if limits allow.",
    (
        from_column("Where the run starts."),
        to_column("Where it ends. Over several sections, the time is shared out among them."),
        Column("run_s", "number", "The time.", True, 0, limits.MAX_DAYS * DAY_S, True, ("tiempo de marcha", "tiempo")),
        type_column("Blank: every type."),
    ),
    also=("tiempos de marcha",),
    key=("from", "to", "type"),
)
