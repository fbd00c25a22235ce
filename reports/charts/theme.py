"""The look shared by all charts. The colours are Okabe and Ito's, which survive colour blindness."""

from collections.abc import Sequence
from typing import Any

import altair as alt

from reports.charts.drawing.layout import WIDTH as WIDTH

BLUE, ORANGE, GREEN, RED, PINK, SKY, GREY, INK = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#8995a1", "#1c2530",
)  # fmt: skip
PALETTE = [BLUE, ORANGE, GREEN, PINK, RED, SKY, INK, GREY]
_NEVER_CUT = 0

CONFIG = {
    "font": "Helvetica, Arial, sans-serif",
    "view": {"stroke": None},
    "range": {"category": PALETTE},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "gridColor": "#e8ecef",
        "labelLimit": _NEVER_CUT,
    },
    "legend": {
        "orient": "top",
        "labelFontSize": 12,
        "title": None,
        "labelLimit": _NEVER_CUT,
        "symbolOpacity": 1,
        "columns": 6,
    },
    "header": {"labelFontSize": 12},
    "title": {"fontSize": 13, "anchor": "start"},
}


def tooltips(*fields: str | alt.Tooltip) -> list[alt.Tooltip]:
    """For each channel that `encode` is given as text, Altair spends milliseconds searching all its classes."""
    return [alt.Tooltip(field) if isinstance(field, str) else field for field in fields]


def in_rows(panels: Sequence[Any], columns: int) -> Any:
    """Panels side by side on one scale, so many to a row."""
    chart = alt.hconcat(*panels) if len(panels) <= columns else alt.concat(*panels, columns=columns)
    return chart.resolve_scale(y="shared")


def coloured(field: str, names: Sequence[str], colours: Sequence[str] = PALETTE) -> alt.Color:
    return alt.Color(f"{field}:N", scale=alt.Scale(domain=list(names), range=list(colours[: len(names)])))


def clock_axis(field: str = "ms", span_ms: Sequence[float] | None = None) -> alt.X:
    """Milliseconds of the service day, read as clock times that may pass 24:00."""
    label = (
        "pad(floor(datum.value / 3600000), 2, '0', 'left') + "
        "utcFormat(datum.value, utcseconds(datum.value) ? ':%M:%S' : ':%M')"
    )
    scale = alt.Scale(type="utc", domain=list(span_ms)) if span_ms else alt.Scale(type="utc")
    return alt.X(f"{field}:T", title="Time", scale=scale, axis=alt.Axis(labelExpr=label, tickCount=12))


def zoom() -> Any:
    return alt.selection_interval(name="zoom", bind="scales", encodings=["x"])
