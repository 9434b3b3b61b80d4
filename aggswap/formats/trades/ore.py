"""The Open Source Risk Engine's EquityVarianceSwap, as termsheet fields."""

import re
from contextlib import suppress
from datetime import date
from typing import Any
from xml.etree.ElementTree import Element

from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.xml_text import XmlTerms
from aggswap.formats.trades.xml_underlyings import underlying


def ore_swaps(root: Element, source: str) -> list[dict[str, Any]]:
    """A portfolio's variance swaps. Its other trades are passed over, with a warning that names them."""
    kinds = {trade: XmlTerms(trade, source).text("TradeType", required=True) for trade in root.iter("Trade")}
    swaps = [trade for trade, kind in kinds.items() if kind == "EquityVarianceSwap"]
    others = [
        f"{trade.get('id', '')[:40]} ({kind[:40]})".strip() for trade, kind in kinds.items() if trade not in swaps
    ]
    if others and not swaps:
        raise AggswapError(f"{source}: the TradeType of {some(others)} is not supported. Only EquityVarianceSwap is.")
    if others:
        warn(f"{source}: trades that are no equity variance swap are passed over: {some(others, 50)}.")
    return [_fields(trade, source) for trade in swaps]


def _day(terms: XmlTerms, path: str) -> date:
    """ORE separates with a dash, a slash or a point, and puts the year first, or else the day first."""
    parts = re.fullmatch(r"(\d{2}|\d{4})[-/.](\d\d)[-/.](\d{2}|\d{4})", terms.text(path))
    if parts:
        first, month, last = map(int, parts.groups())
        year, day = (first, last) if first > 31 else (last + 2000 * (last < 100), first)
        with suppress(ValueError):
            return date(year, month, day)
    return terms.day(path)


def _fields(trade: Element, source: str) -> dict[str, Any]:
    terms = XmlTerms(trade, source)
    data = "EquityVarianceSwapData/" if trade.find("VarianceSwapData") is None else "VarianceSwapData/"
    terms.find("TradeType")
    side = terms.text(data + "LongShort", required=True).lower()
    terms.find("Envelope")
    terms.only(data + "Underlying/Type", "Equity")
    terms.only(data + "Underlying/IdentifierType", "RIC", "BBG")
    terms.only(data + "AddPastDividends", "false", "n", "no")
    terms.only(data + "MomentType", "Variance", "Volatility")
    strike = terms.number(data + "Strike", required=True) or 0.0
    if strike >= 3:
        terms.problems.append(f"Strike is {strike:g}, but ORE's is a decimal such as {strike / 100:g}")
    name = terms.text(data + "Underlying/Name") or terms.text(data + "Name", required=True)
    calendar = terms.text(data + "Calendar")
    fields = {
        "contract": "volatility"
        if terms.text(data + "MomentType").lower() == "volatility"
        else "conventional_variance",
        "id": trade.get("id"),
        "underlying": underlying(terms, name, calendar, terms.text(data + "Currency", required=True)),
        "side": {"l": "long", "s": "short"}.get(side, side),
        "trade_date": _day(terms, data + "StartDate"),
        "maturity": _day(terms, data + "EndDate"),
        "vega_notional": terms.number(data + "Notional", required=True),
        "strike_vol": round(100 * strike, 10),
    }
    terms.finish()
    if calendar.upper() in ("US", "USD", "UK", "GB", "GBP"):
        warn(f"{source}: Calendar {calendar} is taken as the stock exchange's, whose holidays differ from the banks'.")
    return fields
