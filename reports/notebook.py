"""A result as a notebook shows it: the verdict and the main chart, with no script and nothing from the network."""

from base64 import b64encode

import vl_convert

from reports import html
from reports.charts.specs import spec_of
from reports.names import Names
from reports.pages import report_of


def mimebundle(result: object) -> dict[str, str]:
    report = report_of(result)
    names = Names(report.study)
    image = ""
    if figure := report.main_figure:
        svg = vl_convert.vegalite_to_svg(spec_of(figure.chart, names.shown))
        image = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
    return {"text/plain": "\n".join(report.verdict), "text/html": html.render_cell(report, names, image)}
