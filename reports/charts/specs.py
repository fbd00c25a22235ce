"""A chart as its Vega-Lite specification, with all its data inside."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import altair as alt
import pandas as pd

from networks.files.sheets.escaping import NOT_IN_XML
from reports.charts.theme import CONFIG

_Rewrite = Callable[[str], str]
_TRANSFORMERS: Any = alt.data_transformers
_TRANSFORMERS.register("railsim", lambda table, named: named(table))


def spec_of(chart: Any, shown: _Rewrite = str) -> dict[str, Any]:
    """`shown` rewrites each piece of text, in the data too.

    Altair is handed only a name for each table. It would convert, copy and hash the rows for every layer.
    """
    tables: list[pd.DataFrame] = []

    def named(table: pd.DataFrame) -> dict[str, str]:
        if not any(table is known for known in tables):
            tables.append(table)
        return {"name": next(f"table-{number}" for number, known in enumerate(tables) if known is table)}

    @cache
    def drawable(text: str) -> str:
        """Figures are drawn as SVG, and a character that XML forbids aborts the renderer."""
        return shown(NOT_IN_XML.sub("", text))

    with _TRANSFORMERS.enable("railsim", named=named):
        spec = _plain(chart.to_dict(validate=False), drawable)
    datasets = {f"table-{number}": _records(table, drawable) for number, table in enumerate(tables)}
    return dict(spec, datasets=spec.get("datasets", {}) | datasets, config=CONFIG)


def _records(table: pd.DataFrame, drawable: _Rewrite) -> list[dict[str, Any]]:
    names = [drawable(str(name)) for name in table.columns]
    columns = [_cells(column, drawable) for _, column in table.items()]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _cells(column: "pd.Series[Any]", drawable: _Rewrite) -> list[Any]:
    if column.dtype.kind in "iub" and not column.hasnans:
        return column.tolist()
    return [_plain(value, drawable) for value in column.tolist()]


def _plain(value: Any, drawable: _Rewrite) -> Any:
    """JSON has no NumPy numbers, and nothing but null for one that is missing or infinite."""
    if isinstance(value, str):
        return drawable(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {_plain(key, drawable): _plain(item, drawable) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, drawable) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist(), drawable)
    return None if value is pd.NA else value
