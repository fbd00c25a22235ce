"""The tables that describe the track."""

from dataclasses import replace

from networks.clock import DAY_S
from networks.model import limits
from networks.model.schema.columns import (
    ASSUMED,
    MIN_SPEED_HEADERS,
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
from networks.model.signalling import SYSTEMS

_TRACKS = ("vías", "número de vías")
_MAPPED = Column(
    "mapped",
    "names",
    "What a map stated, such as `tracks=2` or `passengers=yes`. An imported timetable may correct a value that equals "
    "it, and adds `calls=0` to a passenger station that it does not serve.",
)

STATIONS = Table(
    "stations",
    "A row per station, halt or junction. Without a `sections` table the rows form a single-track line.",
    (
        name_column("station", "Its name.", *STATION_HEADERS, "nombre", "name"),
        Column("km", "chainage", "Position on the line.", low=-1e5, high=1e5, also=("abscisa", "pk", "chainage")),
        Column(
            "tracks", "whole", "Trains it holds. Blank: its platforms, or else no loop.", low=1, high=1000, also=_TRACKS
        ),
        amount("loop_length_m", "A longer train can use only a through track.", "longitud apartadero"),
        seconds("min_dwell_s", "Shortest stop. Blank: 0.", "parada mínima"),
        seconds("max_dwell_s", "Longest stop or wait of a scheduled request. Blank: no limit.", "parada máxima"),
        Column(
            "elevation_m",
            "number",
            "Height. It gives a section its mean gradient, where `profile` gives none.",
            also=("cota", "altitud"),
        ),
        speed("speed_kmh", "Limit to the next row's station, where no section gives one.", *SPEED_HEADERS),
        Column(
            "loop_cost",
            "number",
            "Cost of a loop here, a longer one, or an overtaking track.",
            low=0,
            also=("coste apartadero",),
        ),
        Column("lat", "number", "Latitude, for a GTFS export.", low=-90, high=90, also=("latitud", "latitude")),
        Column("lon", "number", "Longitude.", low=-180, high=180, also=("longitude",)),
        Column(
            "signals",
            "flag",
            "`no` for a halt without signals: the blocks on either side are one. Blank: yes.",
            also=("señales",),
        ),
        seconds("margin_s", "Least time between two moves through one zone. Blank: its separation."),
        seconds("turn_s", "Least time that a train keeps its track when it ends or reverses here. Blank: 0."),
        seconds(
            "separation_s",
            "Time from a train arriving here to the next entering the track that it left, as at a crossing. "
            "Blank: `operation.separation_s`.",
            "separación",
        ),
        ASSUMED,
        _MAPPED,
    ),
    also=("estaciones",),
    key=("station",),
    max_rows=limits.MAX_STATIONS,
)

SECTIONS = Table(
    "sections",
    "A row per stretch of line between two neighbouring stations, for both directions.",
    (
        from_column("One end."),
        to_column("The other end."),
        amount(
            "length_km",
            "Blank: the difference of the stations' `km`.",
            "longitud",
            "distancia",
            "length",
            low=0.001,
            high=1e4,
        ),
        Column(
            "tracks",
            "whole",
            f"1 to {limits.MAX_TRACKS}. Half serve each direction, and an odd one serves both. Blank: 1.",
            low=1,
            high=limits.MAX_TRACKS,
            also=_TRACKS,
        ),
        speed("speed_kmh", "Speed limit.", *SPEED_HEADERS),
        speed("min_speed_kmh", "Slowest planned run. Blank: half the allowed speed.", *MIN_SPEED_HEADERS),
        Column(
            "blocks", "whole", "Equal signal blocks. Blank: one train per canton.", low=1, high=1000, also=("bloques",)
        ),
        Column(
            "signals_km", "numbers", "Block signals at these distances from `from`, instead of blocks.", positive=True
        ),
        amount(
            "headway_s", "Least time between followers at entry and exit, instead of blocks.", "intervalo", high=DAY_S
        ),
        Column(
            "trains_per_day",
            "number",
            "Used capacity, both ways. Blank: counted from the trains.",
            low=0,
            also=("trenes por día", "trenes día"),
        ),
        Column("cost_single", "number", "Cost per km as single track.", low=0, also=("coste vía única",)),
        Column("cost_double", "number", "Cost per km as double track.", low=0, also=("coste vía doble",)),
        Column(
            "signals_back_km",
            "numbers",
            "Block signals for trains that run from `to`, still measured from `from`; 0 for none. "
            "Blank: the same as the other way.",
            low=0,
        ),
        name_column(
            "signalling",
            f"Its system: {', '.join(SYSTEMS)}. Blank: `signalling.system`.",
            "signaling",
            "señalización",
            required=False,
        ),
        Column("overlap_m", "number", "Blank: `signalling.overlap_m`.", low=0, high=1e4, also=("deslizamiento",)),
        ASSUMED,
        _MAPPED,
    ),
    also=("tramos",),
    key=("from", "to"),
)

HEADWAYS = Table(
    "headways",
    "Headways for a pair of train types, on sections that have a `headway_s` for the other pairs. A row serves both "
    "directions, unless another has its `from` and `to` swapped.",
    (
        from_column("One end of the stretch."),
        to_column("The other end. The row holds on each section of the shortest route between them."),
        name_column("first", "The type of the train in front. Blank: any.", "primero", "leader", required=False),
        name_column("second", "The type of the train behind. Blank: any.", "segundo", "follower", required=False),
        replace(
            amount(
                "headway_s",
                "Least time between them at entry and exit. Of two rows that fit, the one that names more types wins, "
                "or else the longer.",
                "intervalo",
                high=DAY_S,
            ),
            required=True,
        ),
    ),
    also=("intervalos",),
    key=("from", "to", "first", "second"),
)

PROFILE = Table(
    "profile",
    "Speeds, gradients and curves along a section, for both directions. A row holds until the next.",
    (
        from_column("The end that this section's rows are measured from. It may be either."),
        to_column("The other end."),
        Column("km", "chainage", "Distance from `from`.", True, low=0),
        speed("speed_kmh", "Speed limit. Blank: the section's.", *SPEED_HEADERS),
        Column(
            "gradient_permille",
            "number",
            "Uphill towards `to` is positive. Blank: level or, if blank in all the section's rows, its mean gradient.",
            low=-500,
            high=500,
            also=("pendiente",),
        ),
        amount("radius_m", "A curve resists like a gradient of 800 / radius. Blank: straight.", "radio", low=10),
        type_column("Makes the row a limit for this type alone, until the type's next row. The lowest limit applies."),
    ),
    key=("from", "to", "km", "type"),
)

PLATFORMS = Table(
    "platforms",
    "A row per named track in a station. A train needs one that it fits and can reach.",
    (
        name_column("station", "Where it is.", *STATION_HEADERS),
        name_column("platform", "Its name or number.", "andén"),
        amount("length_m", "The longest train that it takes. Blank: any.", "longitud", "length"),
        Column("reaches", "names", "The neighbouring stations that it connects to. Blank: all."),
    ),
    also=("andenes",),
    key=("station", "platform"),
)

STATION_ROUTES = Table(
    "station_routes",
    "The parts of a throat or flat junction that each move uses. A row with both `from` and `to` holds for the "
    "arrival and the departure of a train that makes that move.",
    (
        name_column("station", "The station or junction.", *STATION_HEADERS),
        replace(from_column("The neighbour that a train arrives from. Alone, the row is an arrival."), required=False),
        replace(to_column("The neighbour that it leaves for. Alone, the row is a departure."), required=False),
        name_column("platform", "Blank: any.", "andén", required=False),
        Column(
            "zones", "names", "Your names for them. Moves that share one are `margin_s` apart.", True, also=("zonas",)
        ),
    ),
    also=("itinerarios",),
    key=("station", "from", "to", "platform"),
)
