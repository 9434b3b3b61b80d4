"""Fields that a basket and a FIX message write alike."""

from datetime import date
from urllib.parse import quote

import numpy as np

from aggswap.hedging.ticket_lines import TicketLine
from aggswap.market.exchanges.futures import future_expiry
from aggswap.market.exchanges.listings import Listing


def last_day(line: TicketLine, listing: Listing) -> date:
    return future_expiry(listing, line.expiry) if line.instrument == "future" else line.expiry


def plain_decimal(number: float) -> str:
    return np.format_float_positional(float(number), trim="-")


def plain_reference(text: str) -> str:
    """A broker's identifier, with nothing in it that a positions file uses as a separator."""
    return quote(text, safe=":/")
