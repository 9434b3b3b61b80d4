"""The all-in price: the fair rate, and everything that following the tickets is expected to cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, TypeAlias

from aggswap.contracts.legs.leg import Estimate
from aggswap.contracts.records.checks import warn_of_strike
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.edges import warn_of_edges
from aggswap.dealing.quotes import Quote
from aggswap.dealing.rebalancing import TradingCost, expected_rebalancing
from aggswap.dealing.stress import wrong_way_crashes
from aggswap.errors import AggswapError, some, warn
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.participation import warn_of_size
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge, warn_of_early_exercise
from aggswap.market.markets import Market
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.drafts import Draft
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

    def quote(self, draft: Draft, market: Market) -> Quote:
        fair = draft.fair
        live = draft.struck()
        weekly = self._with_weekly_holdings(live)
        hedged = [_on_side(live, "long"), _on_side(live, "short"), *weekly]
        hedges = [self.opening_hedge(each, market) for each in hedged]
        later = self._later_costs(hedges, market)
        own = ("long", "short").index(live.terms.side)
        tails, tail_share = swap_tails(live)
        return Quote(
            live=live,
            hedge=hedges[own],
            fair_rate=fair.total,
            build_up=fair.lines,
            bid_charges=self._charges(hedges[0], later[0], fair, tails),
            offer_charges=self._charges(hedges[1], later[1], fair, tails),
            weekly_saving=(later[own].spreads - later[2].spreads) / abs(live.swap.amount) if weekly else None,
            tail_share=tail_share,
            stderr=fair.stderr,
        )

    def opening_hedge(self, live: LiveSwap, market: Market) -> Hedge:
        return make_hedge([live], market, Blotter(), self.policy)

    def charges(self, drafts: Sequence[Draft], hedges: Sequence[Hedge], market: Market) -> list[dict[str, float]]:
        """On their own sides alone, for drafts that have the same dates, given their opening hedges."""
        rows = zip(drafts, hedges, self._later_costs(hedges, market), strict=True)
        return [self._charges(hedge, later, draft.fair, swap_tails(draft)[0]) for draft, hedge, later in rows]

    def _later_costs(self, hedges: Sequence[Hedge], market: Market) -> list[TradingCost]:
        if self.rebalancing:
            return [self.rebalancing(hedge.live_swaps[0]) for hedge in hedges]
        return expected_rebalancing(hedges, market)

    def _charges(self, hedge: Hedge, later: TradingCost, fair: Estimate, tails: float) -> dict[str, float]:
        (live,) = hedge.live_swaps
        amount = abs(live.swap.amount)
        charges = {"spreads": hedge.cost / amount}
        if self.policy.has_a_fee(live.swap.listing):
            charges["fees"] = (hedge.fees / live.slices[live.swap.maturity].discount + later.fees) / amount
        charges["rebalancing"] = later.spreads / amount
        if self.policy.funding_spread:
            charges["funding"] = later.funding / amount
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

    def _with_weekly_holdings(self, live: LiveSwap) -> list[LiveSwap]:
        """The same trade with weekly holdings, if it has daily ones. Otherwise the list is empty."""
        is_daily = dict(live.terms).get("holdings") in ("observed", "daily") and live.terms.monitoring == "daily"
        if self.rebalancing or not is_daily:
            return []
        terms = live.terms.model_copy(update={"holdings": "weekly"})
        return [Draft.on(terms, terms.swap(), live.slices, live.context.dynamics).struck()]


def _on_side(live: LiveSwap, side: str) -> LiveSwap:
    if side == live.terms.side:
        return live
    terms = live.terms.model_copy(update={"side": side})
    return replace(live, terms=terms, swap=replace(live.swap, notional=-live.swap.notional))


def dealt(quote: Quote, draft: Draft, market: Market, at: StrikeChoice) -> Quote:
    """The same quote, with the trade struck at the price dealt. A named price is rounded as a client sees it."""
    named = {"mid": quote.fair_rate, "bid": quote.all_in_bid_rate, "offer": quote.all_in_offer_rate}
    if isinstance(at, str) and at not in named:
        raise AggswapError(f"--at is {at!r}, but it must be mid, bid, offer or a number in quoted units.")
    live = draft.dealt_at(draft.swap.units.shown(named[at]) if isinstance(at, str) else at)
    side = live.terms.side
    if at == ("bid" if side == "short" else "offer"):
        warn(f"{live.swap.name}: you are {side}, so at the {at} you pay the charges and the other side earns them.")
    return replace(quote, live=live, hedge=make_hedge([live], market, Blotter(), quote.policy))


def own_price(terms: Termsheet) -> StrikeChoice:
    """The all-in price on the termsheet's side."""
    return "offer" if terms.side == "short" else "bid"


def warn_of_quote(quote: Quote) -> None:
    if quote.tail_share > LARGE_TAIL_SHARE:
        warn(
            f"{quote.live.swap.name}: {quote.tail_share:.0%} of the rate comes from strikes beyond the last bid, "
            'which cannot be bought. With fixing = "listed" on the bid strikes, none does.'
        )
    warn_of_strike(quote.live.swap, quote.fair_rate, most_times=8)
    warn_of_early_exercise(quote.hedge)
    warn_of_edges(quote.live)
    if crashes := wrong_way_crashes(quote.stress or (), quote.live.swap, quote.fair_rate):
        warn(
            f"{quote.live.swap.name}: in {some(crashes)} the floating leg has the other sign than the fair rate. That "
            "can follow a rebound from near the edge of the grid. A wider grid makes it less likely."
        )
    warn_of_model(quote.live, quote.build_up)
    warn_of_size(quote.hedge.lines, [quote.live], quote.policy.participation)
