"""A listed contract designed round the market's liquidity, beside the same contract on every strike."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date, timedelta
from math import floor
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from aggswap.contracts.termsheets import Termsheet
from aggswap.dealing.all_in import Dealer
from aggswap.dealing.designs import ENOUGH, Designer, on_grids
from aggswap.dealing.quotes import Quote
from aggswap.errors import AggswapError, warn
from aggswap.market.chains.chain_market import matches
from aggswap.market.exchanges.listings import LISTINGS, underlyings
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice

MOST_OPTION_STRIKES = 100
_HOPELESS = 0.1  # a grid that captures less is no longer the contract wanted
_FAR_MORE_LIQUID = 2.0


class Neighbour(NamedTuple):
    root: str
    expiry: date
    open_interest_ratio: float
    captured: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Structure(Quote):
    """The quote of the designed contract, with what the design keeps and what it gives up."""

    draft: Termsheet
    """The designed termsheet, not yet struck."""
    grids: Mapping[date, tuple[float, ...]]
    """By expiry, each with its two ends, which hold no options."""
    captured: float
    """One less the expected absolute gap to the full strip's payoff, over the expected size of that payoff."""
    capacity: float | None
    """The largest notional at which ``captured`` is still 0.9. None without open interest."""
    full: Quote
    """Of the listed contract on every strike that has a bid."""
    full_capacity: float | None
    """The largest notional at which that contract meets the participation limit."""
    suggestion: Neighbour | None
    designer: Designer

    @property
    def strikes(self) -> tuple[float, ...]:
        """The grid of the swap's maturity, with its two ends."""
        return self.grids[self.live.swap.maturity]

    def to_dict(self) -> dict[str, Any]:
        full = self.full.to_dict()
        suggestion = self.suggestion and {**self.suggestion._asdict(), "expiry": str(self.suggestion.expiry)}
        return {
            **super().to_dict(),
            "strikes": list(self.strikes),
            "grids": {str(expiry): list(grid) for expiry, grid in self.grids.items()},
            "captured": self.captured,
            "capacity": self.capacity,
            "linear_below": linear_below(self),
            "full_strip": {
                **{name: full[name] for name in ("fair_rate", "all_in_bid_rate", "all_in_offer_rate", "amount")},
                "captured": 1.0,
                "capacity": self.full_capacity,
                "max_participation": self.full.max_participation,
                "linear_below": linear_below(self.full),
            },
            "suggestion": suggestion,
        }


def linear_below(quote: Quote) -> float:
    """The lowest strike that holds an option."""
    swap = quote.live.swap
    return min(float(strip.strikes[1]) for strip in swap.strips if strip.expiry == swap.maturity)


def make_structure(terms: Termsheet, market: Market, dynamics: Dynamics | None, dealer: Dealer, most: int) -> Structure:
    """``terms`` have a trade date and a maturity that is a date."""
    if not isinstance(most, Integral) or not 1 <= most <= MOST_OPTION_STRIKES:
        raise AggswapError(f"--max-strikes is {most!r}, but it must be a whole number from 1 to {MOST_OPTION_STRIKES}.")
    designer = Designer(terms, market, dynamics, most, dealer.policy.participation)
    notional = terms.amounts().notional
    design = designer.design()
    if design is None or design.captured < _HOPELESS:
        raise _refusal(designer, notional)
    if design.captured < ENOUGH:
        warn(f"{terms.source}: the best grid captures only {design.captured:.2f} of the contract wanted.")
    quote = dealer.quote(designer.draft(design.grids), market)
    checked = designer.knows_open_interest
    return Structure(
        **{part.name: getattr(quote, part.name) for part in fields(Quote)},
        draft=on_grids(terms, design.grids, designer.marks),
        grids={expiry: tuple(grid.tolist()) for expiry, grid in design.grids.items()},
        captured=design.captured,
        capacity=notional * designer.capacity() if checked else None,
        full=dealer.quote(designer.full, market),
        full_capacity=notional * designer.largest_size(designer.full)[0] if checked else None,
        suggestion=_better_neighbour(designer, market, design.captured) if checked else None,
        designer=designer,
    )


def _refusal(designer: Designer, notional: float) -> AggswapError:
    name = designer.terms.source
    unlimited = designer.design(0.0)
    if unlimited is None or unlimited.captured < _HOPELESS:
        return AggswapError(f"{name}: no grid of {designer.most} strikes comes near this payoff. Raise --max-strikes.")
    size = designer.capacity()
    design = designer.design(size) or unlimited
    room, binding = designer.largest_size(designer.draft(design.grids))
    fits = f"A notional of {floor(notional * (size or room)):,} would fit, and capture {design.captured:.2f}."
    if notional * (size or room) < 1:
        fits = "No notional would fit, as that leaves less than one lot."
    return AggswapError(
        f"{name}: at a notional of {notional:,.0f}, no useful grid stays within {100 * designer.limit:g}% of open "
        f"interest. The strike that binds is {binding}. {fits} "
        "Lower the notional, raise --participation, or try a more liquid expiry."
    )


def _better_neighbour(designer: Designer, market: Market, captured: float) -> Neighbour | None:
    """The nearby expiry with most open interest, if that is far more than the swap's own and captures more."""
    terms = designer.terms
    swap = designer.full.swap
    if terms.parts() or len(swap.expiries) > 1:
        return None

    def open_interest(expiry_slice: Slice) -> float:
        return float(np.nansum(expiry_slice.open_interest(expiry_slice.strikes)))

    own = open_interest(designer.full.slices[swap.maturity])
    reach = timedelta(max(10, (swap.maturity - swap.trade_date).days // 4))
    nearby = []
    for root, expiry in market.expiries(swap.trade_date):
        same_root = matches(root, swap.listing)
        same_index = root in LISTINGS and underlyings([root]) == underlyings([swap.listing.root])
        if abs(expiry - swap.maturity) <= reach and (same_root or same_index):
            with suppress(AggswapError):
                ratio = open_interest(market.slice(swap.trade_date, expiry, root)) / own
                nearby.append((ratio, expiry, swap.listing.root if same_root else root))
    ratio, expiry, root = max(nearby)
    if ratio < _FAR_MORE_LIQUID:
        return None
    with suppress(AggswapError):
        moved = terms.amended(maturity=expiry, underlying=terms.underlying if root == swap.listing.root else root)
        other = Designer(moved, market, designer.full.context.dynamics, designer.most, designer.limit)
        if other.captured_at(1.0) > captured + 0.005:
            return Neighbour(root, expiry, ratio, other.captured_at(1.0))
    return None
