"""A listed contract designed round the market's liquidity, beside the same contract on every strike."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import date
from math import floor, inf, log10
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.all_in import Dealer
from aggswap.dealing.alternatives import (
    HOPELESS,
    HOW_PAYOFFS_DIFFER,
    Alternative,
    Shelf,
    moved_to,
    nearby_expiries,
    sibling_of,
)
from aggswap.dealing.designs import ENOUGH, Design, Designer, on_grids
from aggswap.dealing.quotes import Quote
from aggswap.dealing.stress import Stress
from aggswap.errors import AggswapError, collected_warnings, warn
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.pricing.drafts import draft_on

MOST_OPTION_STRIKES = 100
_MOST_CHARGE = 5  # a larger one is a percentage, given by mistake
_SIZING_ROUNDS = 8
_NEAR_ENOUGH = 0.995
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
    designs: tuple[Alternative, ...] = ()
    """This design beside those with other holdings, and those on the sibling root."""

    @property
    def notional(self) -> float:
        return self.draft.amounts().notional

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
            "notional": self.notional,
            "designs": [design.to_dict() for design in self.designs],
        }


def linear_below(quote: Quote) -> float:
    """The lowest strike that holds an option."""
    swap = quote.live.swap
    return min(float(strip.strikes[1]) for strip in swap.strips if strip.expiry == swap.maturity)


@dataclass(frozen=True, kw_only=True)
class Brief:
    """What a design must keep to."""

    max_strikes: int
    max_charge: float | None = None
    """As a share of the fair rate."""
    crash_loss: float | None = None
    """The most money that either party may lose on a stress path. It sets the notional."""

    def __post_init__(self) -> None:
        most = self.max_strikes
        if not isinstance(most, Integral) or not 1 <= most <= MOST_OPTION_STRIKES:
            raise AggswapError(
                f"--max-strikes is {most!r}, but it must be a whole number from 1 to {MOST_OPTION_STRIKES}."
            )
        if self.max_charge is not None and not 0 < self.max_charge < _MOST_CHARGE:
            raise AggswapError(
                f"--max-charge is {self.max_charge:g}, but it is a share of the fair rate, such as 0.15 for 15%. "
                f"It must be above 0 and below {_MOST_CHARGE}."
            )
        if self.crash_loss is not None and not 0 < self.crash_loss < inf:
            raise AggswapError(f"--crash-loss is {self.crash_loss:g}, but it is money, so it must be above zero.")


def designed_draft(terms: Termsheet, market: Market, dynamics: Dynamics | None, dealer: Dealer, most: int) -> Termsheet:
    """The termsheet of :func:`make_structure`, with none of its comparisons."""
    designer = Designer(terms, market, dynamics, Brief(max_strikes=most).max_strikes, dealer.policy)
    design = _design(Shelf(designer, dealer, market, None), terms)
    return on_grids(terms, designer.grids(design.nodes), designer.marks)


def make_structure(
    terms: Termsheet, market: Market, dynamics: Dynamics | None, dealer: Dealer, brief: Brief
) -> Structure:
    """``terms`` have a trade date and a maturity that is a date."""
    designer = Designer(terms, market, dynamics, brief.max_strikes, dealer.policy)
    shelf = Shelf(designer, dealer, market, brief.max_charge)
    if brief.crash_loss:
        terms = _sized_by_its_worst_loss(shelf, terms, brief.crash_loss)
    notional = terms.amounts().notional
    design = _design(shelf, terms)
    grids = designer.grids(design.nodes)
    quote = dealer.quote(designer.draft(design.nodes, terms), market).stressed()
    alternatives = shelf.alternatives(terms)
    if sibling := sibling_of(designer, market):
        alternatives += Shelf(sibling, dealer, market, brief.max_charge).alternatives(sibling.terms.resized(notional))
    full = draft_on(on_grids(terms, {}, designer.marks), designer.full.slices, designer.full.context.dynamics)
    checked = designer.knows_open_interest
    return Structure(
        **{part.name: getattr(quote, part.name) for part in fields(Quote)},
        draft=on_grids(terms, grids, designer.marks),
        grids={expiry: tuple(grid.tolist()) for expiry, grid in grids.items()},
        captured=design.captured,
        capacity=designer.capacity() if checked else None,
        full=dealer.quote(full, market),
        full_capacity=designer.largest_notional(designer.full)[0] if checked else None,
        suggestion=_better_neighbour(designer, sibling, market, notional) if checked else None,
        designer=designer,
        designs=tuple(alternatives),
    )


def _design(shelf: Shelf, terms: Termsheet) -> Design:
    best = shelf.designer.design(terms.amounts().notional)
    if best is None or best.captured < HOPELESS:
        raise _refusal_of_size(shelf, terms)
    design = shelf.choose(terms)
    if design is None:
        raise _refusal_of_charge(shelf, terms)
    if design.captured < ENOUGH:
        warn(f"{terms.source}: the best grid captures only {design.captured:.2f} of the contract wanted.")
    return design


def _sized_by_its_worst_loss(shelf: Shelf, terms: Termsheet, most_loss: float) -> Termsheet:
    """A larger notional has a narrower grid, which loses less for each unit. So the notional is found in rounds."""
    unlimited = shelf.designer.design(0.0)
    if unlimited is None:
        raise _refusal_of_size(shelf, terms)

    def worst_loss(design: Design, sized: Termsheet) -> float:
        live = shelf.designer.draft(design.nodes, sized).struck()
        results = Stress(live).follow(shelf.dealer.opening_hedge(live, shelf.market), with_margin=False)
        loss = -min(min(result.client_pnl, result.residual) for result in results)
        if loss <= 0:
            raise AggswapError(f"{terms.source}: nobody loses on any stress path, so --crash-loss cannot size it.")
        return loss

    notional = terms.amounts().notional
    loss = worst_loss(unlimited, terms)
    within: list[float] = []
    for _ in range(_SIZING_ROUNDS):
        notional = _rounded_down(notional * most_loss / loss)
        with collected_warnings():
            loss = worst_loss(_design(shelf, terms.resized(notional)), terms.resized(notional))
        within += [notional] * (loss <= most_loss)
        if _NEAR_ENOUGH * most_loss <= loss <= most_loss:
            break
    if not within:
        raise AggswapError(f"{terms.source}: no notional loses as little as {most_loss:,.0f}. Raise --crash-loss.")
    return terms.resized(max(within))


def _rounded_down(notional: float) -> float:
    """To four significant digits."""
    exponent = floor(log10(notional)) - 3
    return float(f"{floor(notional / 10.0**exponent)}e{exponent}")


def _refusal_of_size(shelf: Shelf, terms: Termsheet) -> AggswapError:
    designer = shelf.designer
    unlimited = designer.design(0.0)
    if unlimited is None or unlimited.captured < HOPELESS:
        return AggswapError(
            f"{terms.source}: no grid of {designer.most} strikes comes near this payoff. Raise --max-strikes."
        )
    design = designer.design(designer.capacity()) or unlimited
    room, binding = designer.largest_notional(designer.draft(design.nodes, terms))
    capacity = floor(designer.capacity() or room)
    fits = f"A notional of {capacity:,} would fit, and capture {design.captured:.2f}."
    if capacity < 1:
        fits = "No notional would fit, as that leaves less than one lot."
    if (sibling := sibling_of(designer, shelf.market)) and sibling.capacity() > capacity:
        fits += f" On {sibling.terms.listing.root} {sibling.terms.expiry}, capacity is {sibling.capacity():,.0f}."
    return AggswapError(
        f"{terms.source}: a notional of {terms.amounts().notional:,.0f} is far beyond this market's capacity. {fits} "
        f"No useful grid stays within {100 * designer.policy.participation:g}% of open interest, and the strike that "
        f"binds is {binding}. Lower the notional, raise --participation, or try a more liquid expiry."
    )


def _refusal_of_charge(shelf: Shelf, terms: Termsheet) -> AggswapError:
    others = [f'holdings = "{row.holdings}" captures {row.captured:.2f}' for row in shelf.alternatives(terms)]
    hint = f" Within it, {' and '.join(others)}, but with another payoff. {HOW_PAYOFFS_DIFFER}" if others else ""
    return AggswapError(
        f"{terms.source}: no useful grid has charges within {shelf.max_charge:.1%} of its fair rate. "
        f"Raise --max-charge.{hint}"
    )


def _better_neighbour(
    designer: Designer, sibling: Designer | None, market: Market, notional: float
) -> Neighbour | None:
    """The nearby expiry with most open interest, if that is far more than the swap's own and captures more."""
    terms = designer.terms
    swap = designer.full.swap
    if terms.parts() or len(swap.expiries) > 1:
        return None

    def open_interest(expiry_slice: Slice) -> float:
        return float(np.nansum(expiry_slice.open_interest(expiry_slice.strikes)))

    own = open_interest(designer.full.slices[swap.maturity])
    nearby = [(1.0, swap.maturity, swap.listing.root)]
    for root, expiry in nearby_expiries(terms, market, swap.trade_date):
        with suppress(AggswapError):
            listing = swap.listing if root == swap.listing.root else root
            nearby.append((open_interest(market.slice(swap.trade_date, expiry, listing)) / own, expiry, root))
    ratio, expiry, root = max(nearby)
    if ratio < _FAR_MORE_LIQUID:
        return None
    with suppress(AggswapError):
        is_the_sibling = sibling and (sibling.terms.listing.root, sibling.terms.expiry) == (root, expiry)
        other = sibling if sibling and is_the_sibling else moved_to(designer, root, expiry, market)
        if other.captured_at(notional) > designer.captured_at(notional) + 0.005:
            return Neighbour(root, expiry, ratio, other.captured_at(notional))
    return None
