"""The Open Source Risk Engine's EquityVarianceSwap, as termsheet fields."""

from typing import Any
from xml.etree.ElementTree import Element

from aggswap.errors import AggswapError, warn
from aggswap.formats.text.xml_text import XmlTerms
from aggswap.formats.trades.xml_underlyings import underlying


def ore_fields(trade: Element, source: str) -> dict[str, Any]:
    terms = XmlTerms(trade, source)
    data = "EquityVarianceSwapData/"
    if (kind := terms.text("TradeType", required=True)) != "EquityVarianceSwap":
        raise AggswapError(f"{source}: TradeType {kind[:40]} is not supported. Only EquityVarianceSwap is.")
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
        "side": terms.text(data + "LongShort", required=True).lower(),
        "trade_date": terms.day(data + "StartDate"),
        "maturity": terms.day(data + "EndDate"),
        "vega_notional": terms.number(data + "Notional", required=True),
        "strike_vol": round(100 * strike, 10),
    }
    terms.finish()
    if calendar.upper() in ("US", "USD", "UK", "GB", "GBP"):
        warn(f"{source}: Calendar {calendar} is taken as the stock exchange's, whose holidays differ from the banks'.")
    return fields
