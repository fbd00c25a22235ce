"""A report as one HTML file that needs no network."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import fields, replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from networks.cache import Cache
from networks.clock import clock
from reports.assumptions import assumptions
from reports.document import ZOOM_HINT, Animation, Bullets, Drawing, Figure, Grid, Item, Part, Replay, Report
from reports.names import Names
from reports.words import rounded_trains


class _CompiledTemplates(jinja2.BytecodeCache):
    """Jinja checks that what is kept was compiled from the same template, by the same Python."""

    def load_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        if content := Cache("templates", jinja2.__version__).read(bucket.key):
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: jinja2.bccache.Bucket) -> None:
        Cache("templates", jinja2.__version__).write(bucket.key, bucket.bytecode_to_string())


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("reports"),
    bytecode_cache=_CompiledTemplates(),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# A table is not folded for the sake of fewer rows than this.
_LEAST_FOLDED = 4
_MOST_OPEN_CHARACTERS = 900


def render(report: Report, names: Names, specs: Mapping[str, Any], footer: str) -> str:
    parts = [_renamed(part, names) for part in (*report.parts, assumptions(report))]
    return _TEMPLATES.get_template("report.html").render(
        report=replace(report, verdict=names.within(report.verdict), headline=names.within(report.headline)),
        parts=parts,
        version=version("railsim"),
        footer=footer,
        longest_paragraph=_MOST_OPEN_CHARACTERS,
        specs=specs,
        vega=_vega() if specs else "",
        is_figure=lambda item: isinstance(item, Figure),
        is_drawing=lambda item: isinstance(item, Drawing),
        is_bullets=lambda item: isinstance(item, Bullets),
        is_animation=lambda item: isinstance(item, Animation),
        is_replay=lambda item: isinstance(item, Replay),
        laid_out=partial(_laid_out, names=names),
    )


def render_cell(report: Report, names: Names, image: str) -> str:
    """For a notebook. `image` is the main chart as a data address, or empty."""
    caption = report.main_figure.caption if report.main_figure else ""
    return _TEMPLATES.get_template("cell.html").render(
        report=report, shown=names.shown, image=image, caption=caption.removesuffix(ZOOM_HINT)
    )


def _renamed(part: Part, names: Names) -> Part:
    return Part(names.shown(part.title), [_renamed_item(item, names) for item in part.items])


def _renamed_item(item: Item, names: Names) -> Item:
    """A table's cells are renamed as they are laid out, and a chart with its specification."""
    if isinstance(item, str):
        return names.shown(item)
    if isinstance(item, Figure | Drawing | Grid):
        return replace(item, caption=names.shown(item.caption))
    return replace(item, **{field.name: names.within(getattr(item, field.name)) for field in fields(item)})


@cache
def _vega() -> Markup:
    """The chart library, made safe to stand inside a script element."""
    script = vega_bundle().replace("</script", r"<\/script").replace("<!--", r"<\!--")
    return Markup(script)


def vega_bundle() -> str:
    """Bundling takes over a second, so the result is kept."""
    kept = Cache("vega", version("vl-convert-python"))
    with nullcontext() if kept.has("bundle") else kept.turn_to_make("bundle"):
        if content := kept.read("bundle"):
            return content.decode()
        import vl_convert  # Only now, as a page without charts has no use for it.

        bundle: Any = vl_convert.javascript_bundle
        script: str = bundle()
        kept.write("bundle", script.encode())
        return script


def _laid_out(grid: Grid, names: Names) -> dict[str, Any]:
    shown = grid.table.head(grid.most_rows)
    heads, columns = [], []
    for name, head in grid.columns.items():
        title, spec = (head, "") if isinstance(head, str) else head
        heads.append((names.shown(title), bool(spec) or pd.api.types.is_numeric_dtype(shown[name])))
        columns.append([_cell(value, spec) for value in shown[name]])
    open_rows = grid.open_rows if len(shown) >= grid.open_rows + _LEAST_FOLDED else len(shown)
    return {
        "heads": heads,
        "rows": list(zip(*columns, strict=True)),
        "shown": names.shown,
        "open_rows": open_rows,
        "printed_rows": max(open_rows, grid.printed_rows),
        "hidden": len(grid.table) - len(shown),
    }


def _cell(value: Any, spec: str) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if spec == "clock":
        return clock(value)
    if spec == "figures":
        return _cell(float(f"{value:.3g}"), "")
    if spec == "trains":
        return rounded_trains(value).replace("-", "−")
    text = format(value, f"{spec[:1]}z{spec[1:]}" if spec.startswith("+.") else spec or ",.10g")
    return text.replace("-", "−")
