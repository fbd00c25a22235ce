"""The `lines` and `demand` tables."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import networkx as nx

from networks.errors import Problem
from networks.files.contents.names import References, unique
from networks.files.sheets.sheet import HEADER_WITHIN_ROWS, Sheet, fold
from networks.files.tables import Findings, Row, Rows, spellings
from networks.model import schema
from networks.model.lines import Line
from networks.model.network import Network
from networks.model.trains import TrainType


def as_list(sheet: Sheet, findings: Findings) -> Sheet:
    """A matrix of demand as rows of from, to and passengers. Each keeps the number of the row it came from."""
    top, known = sheet.rows[:HEADER_WITHIN_ROWS], spellings(schema.DEMAND)
    if not top or any(known.get(fold(cell)) is known["passengers"] for _, row in top for cell in row[1:]):
        return sheet
    filled = [sum(cell not in (None, "") for cell in row[1:]) for _, row in top]
    (number, header), *body = sheet.rows[next(n for n, count in enumerate(filled) if count >= min(max(filled), 2)) :]
    for at, row in body:
        if any(cell not in (None, "") for cell in row[len(header) :]):
            findings.errors.append(
                Problem(sheet.label, "has more cells than the header has destinations. Line them up.", at)
            )
    cells = [(at, [row[0], end, count]) for at, row in body for end, count in zip(header[1:], row[1:], strict=False)]
    listed = [(at, row) for at, row in cells if row[2] is not None and str(row[2]).strip() not in ("", "-")]
    return replace(sheet, rows=[(number, ["from", "to", "passengers"]), *listed])


def build_lines(rows: Rows, network: Network, types: Iterable[TrainType]) -> list[Line]:
    names, lines = References("station", "stations", network.stations), []
    type_names = References("train type", "train_types", (kind.name for kind in types))
    for row in unique(rows, "line"):
        kind = type_names.find(rows, row, "type")
        stations = [name for given in row["stations"] or () if (name := names.find(rows, row, "stations", given))]
        if not row.has("stations") or len(stations) < len(row["stations"]):
            continue
        line = Line(row["line"], tuple(stations), row["doors"], row["capacity"], kind, row["one_way"] or None)
        if fault := _why_it_cannot_run(line, network):
            rows.error(row, "stations", fault)
        elif line.one_way and not line.is_circle:
            rows.error(
                row, "one_way", "only a circle can be run one way. End its stations with the first, or clear it."
            )
        lines.append(line)
    return lines


def _why_it_cannot_run(line: Line, network: Network) -> str | None:
    stops = line.stations[:-1] if line.is_circle else line.stations
    if len(set(stops)) < max(len(stops), 3 if line.is_circle else 2):
        return (
            "a line runs out and back through two or more stations, or round a circle of three or more. List each "
            "once, separated by |, and end a circle with its first again."
        )
    if apart := next((pair for pair in pairwise(line.stations) if not nx.has_path(network.graph, *pair)), None):
        return f'no track joins "{apart[0]}" to "{apart[1]}". Add the missing sections.'
    lap = line.path(network)[:-1] if line.is_circle else ()
    if twice := next((name for name in lap if lap.count(name) > 1), None):
        return (
            f'the shortest way between these stops passes "{twice}" twice, so it is no circle. List a stop that '
            "takes it round, or leave out the last station to run out and back."
        )
    return None


def build_demand(rows: Rows, network: Network) -> dict[tuple[str, str], float]:
    names, demand = References("station", "stations", network.stations), {}
    first: dict[tuple[str, str], Row] = {}
    for row in rows:
        start, end = names.find(rows, row, "from"), names.find(rows, row, "to")
        if start and end and row["passengers"]:
            if first.setdefault((start, end), row) is not row:
                rows.error(
                    row,
                    "to",
                    f'"{start}" to "{end}" is already in row {first[start, end].number}. Add the two together.',
                )
            elif start == end:
                rows.warn(row, "to", f'passengers from "{start}" to itself are ignored. Write 0.')
            else:
                demand[start, end] = row["passengers"]
    return demand
