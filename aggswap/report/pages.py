"""Results as HTML: one self-contained page, or a fragment for a notebook."""

import base64
import io
from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from aggswap.pricing.quotes import Quote
from aggswap.report.describe import describe
from aggswap.report.documents import Chart
from aggswap.report.trade_tables import opening_hedge, ticket_table
from aggswap.result import Result

_TEMPLATES = Environment(
    loader=PackageLoader("aggswap.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def fragment(result: Result) -> str:
    document = describe(result)
    shown = [table for table in document.tables if not table.detail]
    return _TEMPLATES.get_template("fragment.html").render(document=replace(document, tables=shown))


def page(result: Result) -> str:
    from aggswap.report.plots import charts_of

    document = describe(result)
    tables = list(document.tables)
    if isinstance(result, Quote) and not result.indicative:
        tables.append(ticket_table(opening_hedge(result)))
    # Short tables lead the page, and lists such as tickets follow the charts.
    lists = [table for table in tables if table.header and (len(table.rows) > 14 or table.title == "Tickets")]
    images = [(chart.title, _image(chart)) for chart in charts_of(result)]
    leading = [table for table in tables if table not in lists]
    return _TEMPLATES.get_template("page.html").render(document=document, leading=leading, images=images, lists=lists)


def _image(chart: Chart) -> str:
    from matplotlib.figure import Figure

    from aggswap.report.plots import SIZE, draw, styled

    buffer = io.BytesIO()
    with styled():
        figure = Figure(SIZE, layout="constrained")
        draw(chart, figure.add_subplot())
        figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
