"""Results as HTML: one self-contained page, or a fragment for a notebook."""

from dataclasses import replace

from jinja2 import Environment, PackageLoader, StrictUndefined

from aggswap import __version__
from aggswap.dealing.confirmations import Confirmation
from aggswap.dealing.quotes import Quote
from aggswap.report.describe import describe
from aggswap.report.trade_tables import ticket_table
from aggswap.result import Result

_TEMPLATES = Environment(
    loader=PackageLoader("aggswap.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _css_text(text: str) -> str:
    """Every character as an escape, so that a user's text cannot end the string or the style sheet."""
    return "".join(f"\\{ord(character):06x}" for character in text[:90])


_TEMPLATES.filters["css_text"] = _css_text


def fragment(result: Result) -> str:
    document = describe(result)
    shown = [table for table in document.tables if not table.detail]
    return _TEMPLATES.get_template("fragment.html").render(document=replace(document, tables=shown))


def page(result: Result) -> str:
    from aggswap.report.plots import chart_images

    document = describe(result)
    tables = list(document.tables)
    if isinstance(result, Quote) and not result.indicative:
        tables.append(ticket_table(result.hedge))
    images = [] if isinstance(result, Confirmation) else chart_images(result)
    leading = [table for table in tables if not table.appendix]
    lists = [table for table in tables if table.appendix]
    template = _TEMPLATES.get_template("page.html")
    return template.render(document=document, leading=leading, images=images, lists=lists, version=__version__)
