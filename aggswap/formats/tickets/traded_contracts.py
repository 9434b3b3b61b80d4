"""Which of our contracts a broker's description of a trade means."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from aggswap.formats.text.cells import Spelling
from aggswap.formats.vendors.symbols import Symbol, parse_symbol
from aggswap.market.exchanges.futures import future_expiry
from aggswap.market.exchanges.listings import LISTINGS, listing_for, third_friday
from aggswap.pricing.positions import Instrument, Position

_SPACED = re.compile(r"(\w+) +(\d\d[A-Z]{3}\d\d|\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d) +([\d.]+) +(C|P|CALL|PUT)")
_FORWARD = re.compile(r"(\w+?) *(\d{6})FWD")
_FUTURE = re.compile(r"/?([A-Z]+?)([HMUZ])(\d\d?)")


class Description(NamedTuple):
    """Whatever a file says of the contract. A full symbol needs none of the rest."""

    symbol: str
    kind: str = ""
    """Such as OPT, FUT or FORWARD."""
    right: str = ""
    strike: float | None = None
    expiry: date | None = None
    month: str = ""
    """Of a future, as YYYYMM."""
    multiplier: float | None = None


def traded_contract(described: Description, known: Collection[Position]) -> Position:
    """``known`` are the contracts held or on the tickets. Raises ``ValueError`` with the end of a sentence."""
    symbol = described.symbol.upper()
    kind = described.kind.upper()
    if option := parse_symbol(symbol) or _spaced_symbol(symbol):
        return _option(option, described.multiplier, known)
    if forward := _FORWARD.fullmatch(symbol):
        return _forward(forward[1], date.fromisoformat(f"20{forward[2]}"), described.multiplier)
    if kind.startswith(("FORWARD", "FWD")) and described.expiry:
        return _forward(symbol, described.expiry, described.multiplier)
    right = {"C": True, "1": True, "P": False, "0": False}.get(described.right.upper()[:1])
    if right is not None and described.strike and described.expiry and not kind.startswith(("FUT", "FOP")):
        return _option(Symbol(symbol, described.expiry, right, described.strike), described.multiplier, known)
    if not described.strike and (kind.startswith("FUT") or _FUTURE.fullmatch(symbol)):
        return _future(described, known)
    raise ValueError(
        "which is no option, forward or future that the file describes in full. Remove the row, or mend it."
    )


def _spaced_symbol(symbol: str) -> Symbol | None:
    parts = _SPACED.fullmatch(symbol)
    if parts is None:
        return None
    written = re.sub(r"^(\d\d)([A-Z]{3})", r"\1 \2 20", parts[2])
    return Symbol(parts[1], Spelling(day_first=False).day(written), parts[4][0] == "C", float(parts[3]))


def _option(named: Symbol, multiplier: float | None, known: Collection[Position]) -> Position:
    """A broker may name the index in place of the root, and the last trading day in place of the expiry."""
    series = {(held.root, held.expiry) for held in known}
    root, expiry = named.root, named.expiry
    if (root, expiry) not in series:
        matches = [
            (own_root, own_expiry)
            for own_root, own_expiry in series
            if root in (own_root, listing_for(own_root).index)
            and expiry in (own_expiry, _last_trading_day(own_root, own_expiry))
        ]
        if len(matches) == 1:
            root, expiry = matches[0]
        elif f"{root}W" in LISTINGS and not 0 <= (third_friday(expiry.year, expiry.month) - expiry).days <= 1:
            root = f"{root}W"
    usual = next((held.multiplier for held in known if held.root == root and held.strike), None)
    instrument: Instrument = "call" if named.call else "put"
    return Position(root, expiry, instrument, named.strike, 0.0, multiplier or usual or _usual_multiplier(root, expiry))


def _last_trading_day(root: str, expiry: date) -> date:
    listing = listing_for(root)
    return listing.advance(expiry, -1) if listing.expiry_time.hour == 9 else expiry


def _usual_multiplier(root: str, day: date) -> float:
    if root not in LISTINGS:
        raise ValueError(f"but {root} is not a known listing, and is not held. Add a column named multiplier.")
    return listing_for(root, day).multiplier


def _forward(root: str, expiry: date, multiplier: float | None) -> Position:
    return Position(root, expiry, "forward", None, 0.0, multiplier or listing_for(root).forward_lot)


def _future(described: Description, known: Collection[Position]) -> Position:
    """It is booked against the option expiry that it hedges, which must be the only one that it could."""
    coded = _FUTURE.fullmatch(described.symbol.upper())
    code = coded[1] if coded else described.symbol.upper()
    month = described.expiry.month if described.expiry else int(described.month[4:6] or 0)
    month = month or (3 * "HMUZ".index(coded[2]) + 3 if coded else 0)
    candidates = {}
    for held in known:
        future = listing_for(held.root).future
        if held.instrument == "future" or (future and future.root == code):
            size = held.multiplier if held.instrument == "future" or future is None else future.multiplier
            if month in (0, future_expiry(listing_for(held.root), held.expiry).month):
                candidates[held.root, held.expiry] = size
    on_tickets = {(held.root, held.expiry) for held in known if held.instrument == "future"}
    candidates = {key: size for key, size in candidates.items() if key in on_tickets} or candidates
    if len(candidates) != 1:
        raise ValueError(
            "a future, but which expiry's options it hedges is not clear. Give the tickets with --tickets."
        )
    (((root, expiry), size),) = candidates.items()
    return Position(root, expiry, "future", None, 0.0, described.multiplier or size)
