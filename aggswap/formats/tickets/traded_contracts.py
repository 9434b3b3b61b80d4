"""Which of our contracts a broker's description of a trade means."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from aggswap.formats.text.cells import Spelling
from aggswap.formats.vendors.symbols import Symbol, parse_symbol
from aggswap.market.exchanges.futures import BROKERS_SYMBOLS, MONTH_CODES, known_future, monthly_expiry
from aggswap.market.exchanges.listings import AFTERNOON_ROOTS, LISTINGS, listing_for
from aggswap.pricing.positions import Instrument, Position

_SPACED = re.compile(r"\$?(\w+) +(\d\d[A-Z]{3}\d\d|\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d) +([\d.]+) +(C|P|CALL|PUT)")
_UNPADDED = re.compile(r"([A-Z]+)\d{6}[CP]\d{1,5}(\.\d+)?")
_FORWARD = re.compile(r"(\w+?) *(\d{6})FWD")
_FUTURE = re.compile(rf"/?([A-Z][A-Z0-9]*?)([{MONTH_CODES}])(\d\d?)(?::\w+)?")
_OTHER_KINDS = (
    r"STK|STOCKS?|EQUITY|EQUITIES|ETF|CS|FUND|BOND|BILL|CASH|FOREX|FX|CRYPTO\w*|FOP|FUTURE OPTION|.*ON FUTURES"
)
_INDICES = {name for listing in LISTINGS.values() for name in (listing.root, listing.index)} - {"SPY"}


class NotOursError(ValueError):
    """The row is sound, and is of something that hedges no swap. The message says of what."""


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
    root: str = ""
    """Where the file gives it apart from the underlying."""
    traded_on: date | None = None
    """It shows the decade of a future whose symbol has one digit for the year."""


def traded_contract(described: Description, known: Collection[Position]) -> Position:
    """``known`` are the contracts held or on the tickets. Raises ``ValueError`` with the end of a sentence."""
    symbol = described.symbol.upper()
    kind = described.kind.upper()
    if re.fullmatch(_OTHER_KINDS, kind) or symbol.startswith("./"):
        raise NotOursError(f"trades in {symbol[:20]}, which is not an index option or a future")
    if option := _full_symbol(symbol):
        return _option(_settled_on(option), described.multiplier, known)
    if forward := _FORWARD.fullmatch(symbol):
        return _forward(forward[1], date.fromisoformat(f"20{forward[2]}"), described.multiplier)
    if kind.startswith(("FORWARD", "FWD")) and described.expiry:
        return _forward(symbol, described.expiry, described.multiplier)
    right = {"C": True, "1": True, "P": False, "0": False}.get(described.right.upper()[:1])
    if right is not None and described.strike and described.expiry and not kind.startswith("FUT"):
        if symbol.startswith("/"):
            raise NotOursError("options on futures")
        named = Symbol(described.root.upper() or symbol.lstrip("$"), described.expiry, right, described.strike)
        named = _settled_on(named if described.root else _with_its_root(named, known))
        return _option(named, described.multiplier, known)
    if not described.strike and (kind.startswith("FUT") or _FUTURE.fullmatch(symbol)):
        return _future(described, known)
    is_ours = symbol in _INDICES or known_future(symbol) or kind.startswith("OPT") or described.strike
    if re.fullmatch(r"[A-Z]{1,5}([./ ][A-Z]{1,3})?", symbol) and not is_ours:
        raise NotOursError(f"trades in {symbol}, which is not an index option or a future")
    raise ValueError(
        "which is no option, forward or future that the file describes in full. Remove the row, or mend it."
    )


def _full_symbol(symbol: str) -> Symbol | None:
    if (unpadded := _UNPADDED.fullmatch(symbol)) and unpadded[1] in LISTINGS:
        return parse_symbol(f".{symbol}")
    if parts := _SPACED.fullmatch(symbol):
        written = re.sub(r"^(\d\d)([A-Z]{3})", r"\1 \2 20", parts[2])
        return Symbol(parts[1], Spelling(day_first=False).day(written), parts[4][0] == "C", float(parts[3]))
    return parse_symbol(symbol)


def _settled_on(named: Symbol) -> Symbol:
    """SPX, RUT and NDX expire only monthly. So the day before is their last trading day, and any other a weekly's."""
    if named.root not in AFTERNOON_ROOTS:
        return named
    listing = listing_for(named.root)
    monthly = monthly_expiry(listing, named.expiry.year, named.expiry.month)
    if named.expiry in (monthly, listing.advance(monthly, -1)):
        return named._replace(expiry=monthly)
    return named._replace(root=AFTERNOON_ROOTS[named.root])


def _with_its_root(named: Symbol, known: Collection[Position]) -> Symbol:
    """A broker may name the index in place of the root, and the last trading day in place of the expiry."""
    matches = {
        (held.root, held.expiry)
        for held in known
        if held.instrument != "future"
        and named.root in (held.root, listing_for(held.root).index)
        and named.expiry in (held.expiry, _last_trading_day(held.root, held.expiry))
    }
    if len(matches) > 1:
        roots = " or ".join(sorted(root for root, _ in matches))
        raise ValueError(f"which could be {roots}, as both are held. Add a column named TradingClass with the root.")
    for root, expiry in matches:
        return named._replace(root=root, expiry=expiry)
    by_index = (listing.root for listing in LISTINGS.values() if listing.index == named.root)
    return named if named.root in LISTINGS else named._replace(root=next(by_index, named.root))


def _option(named: Symbol, multiplier: float | None, known: Collection[Position]) -> Position:
    usual = next((held.multiplier for held in known if held.root == named.root and held.strike), None)
    if not (multiplier or usual or named.root in LISTINGS):
        raise NotOursError(unknown_options(named.root))
    instrument: Instrument = "call" if named.call else "put"
    multiplier = multiplier or usual or listing_for(named.root, named.expiry).multiplier
    return Position(named.root, named.expiry, instrument, named.strike, 0.0, multiplier)


def unknown_options(root: str) -> str:
    return f"options on {root}, which is not a known listing, is not held, and is on no ticket given"


def _last_trading_day(root: str, expiry: date) -> date:
    listing = listing_for(root)
    return listing.advance(expiry, -1) if listing.expiry_time.hour == 9 else expiry


def _forward(root: str, expiry: date, multiplier: float | None) -> Position:
    return Position(root, expiry, "forward", None, 0.0, multiplier or listing_for(root).forward_lot)


def _future(described: Description, known: Collection[Position]) -> Position:
    symbol = described.symbol.upper().lstrip("/")
    symbol = next((own for own, at_the_broker in BROKERS_SYMBOLS.items() if at_the_broker == symbol), symbol)
    coded = _FUTURE.fullmatch(symbol)
    root = coded[1] if coded else symbol
    held = [contract for contract in known if contract.instrument == "future" and contract.root == root]
    listed = known_future(root)
    if not (listed or held):
        raise NotOursError(f"futures on {root[:20]}, which hedge no known listing")
    month = _delivery_month(described, coded, held)
    choices = {contract for contract in held if month in (None, (contract.expiry.year, contract.expiry.month))}
    if len(choices) == 1:
        (contract,) = choices
        return contract._replace(multiplier=described.multiplier or contract.multiplier)
    if month is None:
        raise ValueError("a future, but the file does not say of which month. Give its full symbol, such as ESH26.")
    listing, multiplier = listed or (listing_for(root), held[0].multiplier)
    return Position(root, monthly_expiry(listing, *month), "future", None, 0.0, described.multiplier or multiplier)


def _delivery_month(
    described: Description, coded: re.Match[str] | None, held: list[Position]
) -> tuple[int, int] | None:
    if coded:
        around = described.expiry or described.traded_on or (held[0].expiry if held else date.today())
        year = around.year + (int(coded[3]) - around.year) % 10 if len(coded[3]) == 1 else 2000 + int(coded[3])
        return year, MONTH_CODES.index(coded[2]) + 1
    if described.expiry:
        return described.expiry.year, described.expiry.month
    return (int(described.month[:4]), int(described.month[4:6])) if len(described.month) >= 6 else None
