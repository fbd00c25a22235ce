"""The forms in which railways publish their running records, as data. To read another, add it to `PUBLISHED`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from networks.files.sheets.sheet import fold

EVENT_WORDS = {
    "arrival": ("arrival", "arr", "llegada"),
    "departure": ("departure", "dep", "salida"),
    "pass": ("pass", "passing", "paso"),
}
UNIT_WORDS = {"min": ("min", "mins", "minutes"), "s": ("s", "sec", "secs", "seconds")}
_TIME_WORDS = {"planned": ("planned", "scheduled", "plan", "sched"), "actual": ("actual", "real", "observed")}
_CANCELLED = ("cancelled", "canceled", "iscancelled", "iscanceled")


@dataclass(frozen=True)
class Format:
    """A file is in this format if it has every header of its `signature`.

    `headers` gives the headers that each kind of column may have, the preferred one first. `timezone` is the one
    that the timetable keeps. With `ids_last_a_day`, a run's id says nothing of which train it is on another day.
    `trains` is a pattern for the `mode` of a train, and `unmeasured` for the status of a time that is only a forecast.
    """

    name: str
    signature: tuple[str, ...]
    headers: Mapping[str, tuple[str, ...]]
    timezone: str | None = None
    delay_unit: str | None = None
    ids_last_a_day: bool = False
    trains: str = ".*"
    unmeasured: str | None = None


def _joined(firsts: tuple[str, ...], seconds: tuple[str, ...], endings: tuple[str, ...]) -> tuple[str, ...]:
    """Two words in either order, and then an ending."""
    pairs = [pair for first in firsts for second in seconds for pair in (first + second, second + first)]
    return tuple(pair + ending for pair in pairs for ending in endings)


def _usual_headers() -> dict[str, tuple[str, ...]]:
    units = (*(lead + word for words in UNIT_WORDS.values() for word in words for lead in ("", "in")), "")
    headers = {
        "train": ("train", "trainnumber", "trainid", "tripid", "trip", "tren"),
        "day": ("date", "day", "departuredate", "servicedate", "fecha", "replication"),
        "station": ("station", "stationshortcode", "stationname", "stopid", "stop", "stopname", "estacion"),
        "event": ("event", "eventtype", "evento", "type"),
        "delay": tuple("delay" + unit for unit in units),
        "cancelled": _CANCELLED,
        "status": ("status",),
    }
    for which, words in _TIME_WORDS.items():
        headers[which] = tuple(word + ending for word in words for ending in ("", "time"))
        for event, spellings in EVENT_WORDS.items():
            headers[f"{which}_{event}"] = _joined(words, spellings, ("", "time"))
    for event, spellings in EVENT_WORDS.items():
        headers[f"{event}_delay"] = _joined(spellings, ("delay",), units)
        headers[f"{event}_cancelled"] = _joined(spellings, _CANCELLED, ("",))
    return headers


USUAL = Format("a table of planned and actual times", signature=(), headers=_usual_headers())

PUBLISHED = (
    Format(
        "Darwin",
        signature=("rid", "tpl"),
        headers={
            "train": ("rid",),
            "day": ("ssd",),
            "station": ("tpl",),
            # The working timetable is the one that trains are run to. The public one has no passing times.
            "planned_arrival": ("wta", "pta"),
            "planned_departure": ("wtd", "ptd"),
            "planned_pass": ("wtp",),
            "actual_arrival": ("arr_at",),
            "actual_departure": ("dep_at",),
            "actual_pass": ("pass_at",),
            "arrival_status": ("arr_atRemoved",),
            "departure_status": ("dep_atRemoved",),
            "pass_status": ("pass_atRemoved",),
            "cancel_reason": ("cr_code",),
        },
        timezone="Europe/London",
        ids_last_a_day=True,
        unmeasured="true",
    ),
    Format(
        "Historic Service Performance",
        signature=("gbtt_pta", "gbtt_ptd"),
        headers={
            "train": ("rid",),
            "day": ("date_of_service",),
            "station": ("location",),
            "planned_arrival": ("gbtt_pta",),
            "planned_departure": ("gbtt_ptd",),
            "actual_arrival": ("actual_ta",),
            "actual_departure": ("actual_td",),
            "cancel_reason": ("late_canc_reason",),
        },
        timezone="Europe/London",
        ids_last_a_day=True,
    ),
    Format(
        "Swiss actual data",
        signature=("BETRIEBSTAG", "ANKUNFTSZEIT", "AN_PROGNOSE"),
        headers={
            "train": ("LINIEN_ID", "FAHRT_BEZEICHNER"),
            "operator": ("BETREIBER_ABK",),
            "mode": ("PRODUKT_ID",),
            "day": ("BETRIEBSTAG",),
            "station": ("HALTESTELLEN_NAME", "BPUIC"),
            "station_code": ("BPUIC",),
            "planned_arrival": ("ANKUNFTSZEIT",),
            "planned_departure": ("ABFAHRTSZEIT",),
            "actual_arrival": ("AN_PROGNOSE",),
            "actual_departure": ("AB_PROGNOSE",),
            "arrival_status": ("AN_PROGNOSE_STATUS",),
            "departure_status": ("AB_PROGNOSE_STATUS",),
            "cancelled": ("FAELLT_AUS_TF",),
            "passes": ("DURCHFAHRT_TF",),
        },
        timezone="Europe/Zurich",
        trains="zug",
        unmeasured="prognose|unbekannt|",
    ),
    Format(
        "Digitraffic",
        signature=("trainNumber", "stationShortCode", "scheduledTime"),
        headers={
            "train": ("trainNumber",),
            "day": ("departureDate",),
            "station": ("stationShortCode",),
            "event": ("type",),
            "planned": ("scheduledTime",),
            "actual": ("actualTime",),
            "cancelled": ("cancelled",),
            "stops": ("trainStopping",),
        },
        timezone="Europe/Helsinki",
    ),
    Format(
        "Rijden de Treinen",
        signature=("Service:Train number", "Stop:Arrival time"),
        headers={
            "train": ("Service:Train number",),
            "mode": ("Service:Type",),
            "day": ("Service:Date",),
            "station": ("Stop:Station name", "Stop:Station code"),
            "station_code": ("Stop:Station code",),
            "planned_arrival": ("Stop:Arrival time",),
            "planned_departure": ("Stop:Departure time",),
            "arrival_delay": ("Stop:Arrival delay",),
            "departure_delay": ("Stop:Departure delay",),
            "cancelled": ("Service:Completely cancelled",),
            "arrival_cancelled": ("Stop:Arrival cancelled",),
            "departure_cancelled": ("Stop:Departure cancelled",),
        },
        timezone="Europe/Amsterdam",
        delay_unit="min",
        # What runs "i.p.v. trein" runs in place of a train.
        trains=r"(?!.*(bus|taxi|i\.?p\.?v)).*",
    ),
)


def format_of(headers: Collection[str]) -> Format:
    folded = set(map(fold, headers))
    return next((known for known in PUBLISHED if folded.issuperset(map(fold, known.signature))), USUAL)


def known_headers(kind: str | None = None) -> set[str]:
    """Folded, in any format: those of one kind of column, or of all."""
    return {
        fold(header)
        for known in (USUAL, *PUBLISHED)
        for own_kind, headers in known.headers.items()
        if kind in (None, own_kind)
        for header in headers
    }
