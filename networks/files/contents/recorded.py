"""The timetable's columns for trains that really ran: `recorded`, `held`, `signal_times` and `wrong_line`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from networks.clock import clock
from networks.files.tables import Row, Rows
from networks.model.network import Network, span
from networks.model.trains import Train, TrainRecord
from networks.occupancy.signalling import Signals

_COLUMNS = ("recorded", "held", "signal_times", "wrong_line")


def with_records(trains: Sequence[Train], rows: Rows, network: Network, signals: Signals) -> list[Train]:
    """The same trains. Any of the columns makes one a recorded train."""
    if not any(column in rows.headers for column in _COLUMNS):
        return list(trains)
    calls: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        calls[(row["train"] or "").casefold()].append(row)
    recorded = []
    for train in trains:
        own = replace(rows, rows=calls[train.name.casefold()])
        is_recorded = any(row[column] for row in own for column in _COLUMNS)
        recorded.append(replace(train, record=_record(train, own, network, signals)) if is_recorded else train)
    return recorded


def _record(train: Train, rows: Rows, network: Network, signals: Signals) -> TrainRecord | None:
    if len(rows.rows) != len(train.stations):
        message = f'"{train.name}" has no row for some stations that it passes.'
        rows.error(rows.rows[0], "recorded", f"{message} Add them, or clear {', '.join(_COLUMNS)}.")
        return None
    *leaving, last = rows.rows
    if last["signal_times"]:
        rows.error(last, "signal_times", "the train ends here. Give each time on the row of the station before it.")
    signals_s = tuple(_signals_s(train, visit, rows, network, signals) for visit in range(len(leaving)))
    return TrainRecord(
        signals_s,
        held=tuple(visit for visit, row in enumerate(rows) if row["held"]),
        wrong_line=tuple(visit for visit, row in enumerate(leaving) if row["wrong_line"]),
    )


def _signals_s(train: Train, visit: int, rows: Rows, network: Network, signals: Signals) -> tuple[int, ...]:
    row = rows.rows[visit]
    times_s = row["signal_times"] or ()
    start, end = train.stations[visit : visit + 2]
    leaves_s, arrives_s = train.departures_s[visit], train.arrivals_s[visit + 1]
    count = len(signals.ends_m(network.section(start, end), start)) - 1
    if times_s and len(times_s) != count:
        message = f"the number of times is {len(times_s)}, and that of the signals on {span(start, end)} is {count}."
        rows.error(
            row, "signal_times", f"{message} Give one for each, or clear the cell if the signalling has changed."
        )
    elif [leaves_s, *times_s, arrives_s] != sorted((leaves_s, *times_s, arrives_s)):
        rows.error(
            row, "signal_times", f"is out of order. List rising times from {clock(leaves_s)} to {clock(arrives_s)}."
        )
    return tuple(time_s - leaves_s for time_s in times_s)
