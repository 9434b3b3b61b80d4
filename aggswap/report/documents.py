"""What a result shows, apart from how it is shown, and the desk's way of writing numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import floor, inf, isfinite, log10
from typing import Any

from aggswap.contracts.units import PRICE_DIGITS, Units


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: int = 1
    """How many leading columns are text, and so aligned left."""
    detail: bool = False
    """Shown on a page, but not in a terminal."""
    appendix: bool = False
    """On a page, it follows the charts."""
    paragraphs: Sequence[str] = ()
    """Prose that comes before the rows."""

    @property
    def least_width(self) -> int:
        """In characters, if text is wrapped between words and numbers are not wrapped at all."""
        widths = []
        for i, column in enumerate(zip(*self.rows, strict=True)):
            longest = max(map(len, column))
            widths.append(min(longest, 20 if i else 12) if i < self.words else longest)
        return sum(widths) + len(widths)


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Any], None]
    """Takes matplotlib axes."""


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    tables: Sequence[Table]
    trade: str = ""
    """The name of the trade or trades, which heads every page."""
    footer: str = "The figures are estimates from the market data given, and are not an offer to trade."


def money(amount: float | None) -> str:
    if amount is None or not isfinite(amount):
        return "n/a"
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{round(amount, 2) + 0.0:,.2f}"


def nonzero(amounts: Mapping[str, float]) -> dict[str, float]:
    """Without the lines that would show as 0.00. The JSON keeps them."""
    return {name: amount for name, amount in amounts.items() if not abs(amount) < 0.005}


def whole_money(amount: float | None) -> str:
    """For a table of large amounts, in which cents would be noise."""
    return money(amount) if amount is None or not isfinite(amount) else f"{round(amount):,}"


def figure(number: float | None, digits: int = 4) -> str:
    """To that many significant digits, without an exponent unless it is tiny."""
    if number is None or not isfinite(number):
        return "n/a"
    if abs(number) < 1e-4:
        return f"{number:.{digits - 1}e}" if number else "0"
    return f"{number:,.{max(digits - 1 - floor(log10(abs(number))), 0)}f}"


def level(number: float) -> str:
    return f"{number:,.10g}"


def percent(share: float, decimals: int = 1) -> str:
    return f"{round(100 * share, decimals) + 0.0:.{decimals}f}%"


def rate(raw: float | None, units: Units) -> str:
    return figure(None if raw is None else units.quoted(raw), PRICE_DIGITS)


_LABELS = {
    "jumps": "Jump error ι",
    "discrete_monitoring": "Discrete monitoring ε",
    "strike": "Off-market strike",
    "whole_lots": "Whole lots and zero bids",
    "spreads": "Opening spreads",
}


def label(key: str) -> str:
    return _LABELS.get(key, key.replace("_", " ").capitalize())


def participation(share: float | None) -> str:
    """A share of open interest."""
    if share is None:
        return "unchecked"
    return "none open" if share == inf else f"{share:,.0%}"


def prose(title: str, *paragraphs: str, appendix: bool = False) -> Table:
    return Table(title, (), (), paragraphs=paragraphs, appendix=appendix)
