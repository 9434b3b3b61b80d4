"""The all-in price: the fair rate, and everything that following the tickets is expected to cost."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, TypeAlias

from aggswap.contracts.legs import Estimate
from aggswap.contracts.record_checks import warn_of_strike
from aggswap.contracts.schedules import schedule
from aggswap.dealing.quotes import Quote
from aggswap.dealing.rebalancing import STRESS_LOAD, TradingCost, expected_rebalancing
from aggswap.errors import AggswapError, warn
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge, warn_of_early_exercise
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.drafts import DraftSwap
from aggswap.pricing.live_swaps import LiveSwap, warn_of_model
from aggswap.pricing.tails import LARGE_TAIL_SHARE, swap_tails

StrikeChoice: TypeAlias = Literal["mid", "bid", "offer"] | float
"""Where a trade is struck: the fair rate, the all-in bid or offer, or a number in quoted units."""


@dataclass(frozen=True, kw_only=True)
class Dealer:
    """How a desk trades and what it charges."""

    policy: HedgePolicy
    tail_reserve: float = 0.0
    """A fraction of the tails' value."""
    margin: float = 0.0
    """In quoted units."""
    rebalancing: Callable[[LiveSwap], TradingCost] | None = None
    """In place of the estimate from the chain."""

    def __post_init__(self) -> None:
        if not (0 <= self.tail_reserve < inf and 0 <= self.margin < inf):
            raise AggswapError("--tail-reserve and --margin are charges on both sides, so they must be zero or more.")

    def quote(self, draft: DraftSwap, market: Market) -> Quote:
        fair = draft.fair
        live = draft.struck()
        tails, tail_share = swap_tails(live)
        load = 1.0 if market.dynamics else STRESS_LOAD
        hedges = {
            side: make_hedge([_on_side(live, side)], market, Blotter(), self.policy) for side in ("long", "short")
        }
        charges = {side: self._charges(hedge, fair, tails, load) for side, hedge in hedges.items()}
        own = live.terms.side
        return Quote(
            live=live,
            hedge=hedges[own],
            fair_rate=fair.total,
            build_up=fair.lines,
            bid_charges=charges["long"],
            offer_charges=charges["short"],
            weekly_saving=self._weekly_saving(hedges[own], charges[own], load),
            tail_share=tail_share,
            stderr=fair.stderr,
        )

    def _charges(self, hedge: Hedge, fair: Estimate, tails: float, load: float) -> dict[str, float]:
        (live,) = hedge.live_swaps
        amount = abs(live.swap.amount)
        later = self.rebalancing(live) if self.rebalancing else expected_rebalancing(hedge, load)
        charges = {"spreads": hedge.cost / amount}
        if self.policy.fee_for(live.swap.listing) is not None:
            charges["fees"] = (hedge.fees / live.slices[live.swap.maturity].discount + later.fees) / amount
        charges["rebalancing"] = later.spreads / amount
        if abs(fair.gearing - 1) > 1e-9:  # part of a higher strike is paid back, as under a cap
            charges["gearing"] = (fair.gearing - 1) * sum(charges.values())
        if self.tail_reserve:
            charges["tail_reserve"] = self.tail_reserve * tails
        if self.margin:
            units = live.swap.units
            direction = 1 if live.terms.side == "short" else -1
            before = fair.total + direction * sum(charges.values())
            charges["margin"] = abs(units.raw(units.quoted(before) + direction * self.margin) - before)
        return charges

    def _weekly_saving(self, hedge: Hedge, charges: Mapping[str, float], load: float) -> float | None:
        (live,) = hedge.live_swaps
        swap = live.swap
        weekly = schedule(swap.listing, swap.dates[0], swap.maturity, "weekly")
        is_daily = dict(live.terms).get("holdings") == "observed" and live.terms.monitoring == "daily"
        if self.rebalancing or not is_daily:
            return None
        return charges["rebalancing"] - expected_rebalancing(hedge, load, weekly).spreads / abs(swap.amount)


def _on_side(live: LiveSwap, side: str) -> LiveSwap:
    if side == live.terms.side:
        return live
    terms = live.terms.model_copy(update={"side": side})
    return replace(live, terms=terms, swap=replace(live.swap, notional=-live.swap.notional))


def dealt(quote: Quote, draft: DraftSwap, market: Market, at: StrikeChoice) -> Quote:
    """The same quote, with the trade struck at the price dealt."""
    named = {"mid": quote.fair_rate, "bid": quote.all_in_bid_rate, "offer": quote.all_in_offer_rate}
    if isinstance(at, str) and at not in named:
        raise AggswapError(f"--at is {at!r}, but it must be mid, bid, offer or a number in quoted units.")
    quoted = quote.quoted(named[at]) if isinstance(at, str) else at
    terms = draft.terms.amended(**{draft.terms.amounts().strike_field: quoted})  # checked as a typed strike would be
    live = replace(draft.struck_at(draft.swap.units.raw(quoted)), terms=terms)
    if at == ("bid" if terms.side == "short" else "offer"):
        warn(f"{terms.source}: you are {terms.side}, so at the {at} you pay the charges and the other side earns them.")
    return replace(quote, live=live, hedge=make_hedge([live], market, Blotter(), quote.policy))


def warn_of_quote(quote: Quote) -> None:
    if quote.tail_share > LARGE_TAIL_SHARE:
        warn(
            f"{quote.live.swap.name}: {quote.tail_share:.0%} of the rate comes from strikes beyond the last bid, "
            'which cannot be bought. With fixing = "listed" on the bid strikes, none does.'
        )
    warn_of_strike(quote.live.swap, quote.fair_rate, most_times=8)
    warn_of_early_exercise(quote.hedge)
    warn_of_model(quote.live, quote.build_up)
    warn_of_size(quote.hedge.lines, quote.live.slices.values(), quote.policy.participation)
