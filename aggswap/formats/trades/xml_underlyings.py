"""The listing that an FpML or ORE trade names."""

import re
from typing import Any

from aggswap.errors import warn
from aggswap.formats.text.xml_text import XmlTerms
from aggswap.market.exchanges.listings import LISTINGS

_ROOTS = {
    **dict.fromkeys(("SPX", "SP500", "SP5", "GSPC"), "SPXW"),
    **dict.fromkeys(("STOXX50E", "SX5E"), "OESX"),
    "RUT": "RUTW",
    "NSEI": "NIFTY",
}


_CALENDARS = {
    **dict.fromkeys(("XNYS", "XCBO", "XNAS", "NYSE", "US-NYSE", "US", "USD"), "NYSE"),
    **dict.fromkeys(("XLON", "XLIF", "IFLL", "UK", "GB", "GBP"), "LSE"),
    **dict.fromkeys(("XEUR", "XETR"), "Eurex"),
    **dict.fromkeys(("TARGET", "EUR"), "TARGET"),
    "XNSE": "NSE",
    "XTKS": "Japan",
    "XHKG": "HKEX",
}


def underlying(terms: XmlTerms, name: str, exchange: str, currency: str) -> str | dict[str, Any]:
    symbol = re.sub(r"\W", "", name.rpartition(":")[2]).upper()[:16]
    calendar = _CALENDARS.get(exchange.upper())
    if listing := LISTINGS.get(_ROOTS.get(symbol, symbol)):
        if currency not in ("", listing.currency):
            terms.problems.append(f"it pays {currency} on an underlying in {listing.currency}, which is a quanto")
        if exchange and calendar != listing.calendar:
            terms.problems.append(f"its calendar is {exchange}, but {listing.root} trades on {listing.calendar}'s")
        return listing.root
    if calendar is None:
        terms.problems.append(f"the calendar {exchange or '(none)'} is not one of {', '.join(_CALENDARS)}")
    elif not terms.problems:
        warn(
            f"{terms.source}: {name} is not a known listing, so its lots have multiplier 1. "
            "`aggswap convert` gives a termsheet to edit."
        )
    return {"root": symbol, "calendar": calendar, "multiplier": 1, "currency": currency or "USD"}
