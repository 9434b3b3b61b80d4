"""From a tenor to the nearest listed expiry."""

from datetime import date

from aggswap.contracts.terms.tenors import is_tenor, tenor_after
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, suggest, warn
from aggswap.market.exchanges.listings import Listing
from aggswap.market.markets import Market


def with_listed_maturities(terms: Termsheet, day: date, market: Market) -> Termsheet:
    """With each tenor made a date, and a warning that says which."""
    changes: dict[str, object] = {}
    if isinstance(terms.maturity, str):
        changes["maturity"] = _expiry(terms, terms.maturity, day, market)
    legs = dict(terms).get("legs", ())
    if any(is_tenor(leg.get("maturity")) for leg in legs):
        changes["legs"] = [
            {**leg, "maturity": _expiry(terms, leg["maturity"], day, market)} if is_tenor(leg.get("maturity")) else leg
            for leg in legs
        ]
    return terms.amended(**changes) if changes else terms


def _expiry(terms: Termsheet, tenor: str, day: date, market: Market) -> date:
    expiry = nearest_expiry(market, terms.listing, day, tenor)
    days = (expiry - day).days
    warn(f'{terms.source}: maturity "{tenor}" is taken as the {terms.listing.root} expiry of {expiry}, in {days} days.')
    return expiry


def nearest_expiry(market: Market, listing: Listing, day: date, tenor: str) -> date:
    """The earlier one, if two are as near. A model has an expiry on every trading day."""
    target = tenor_after(day, tenor)
    candidates = {expiry for _, expiry in market.expiries(day)}
    candidates |= {target, listing.advance(target, -1), listing.advance(target, 1)}
    listed = [e for e in sorted(candidates) if e > day and listing.is_open(e) and market.lists(day, e, listing)]
    if not listed:
        roots = dict.fromkeys(root for root, _ in market.expiries(day))
        hint = "Give a chain with a later one." if listing.root in roots else suggest(listing.root, roots)
        raise AggswapError(f"{market.source}: no {listing.root} expiry on a trading day after {day}. {hint}")
    return min(listed, key=lambda expiry: abs(expiry - target))
