"""Bring a trade up to a date of its life, from its fixings and that date's market."""

from datetime import date
from typing import NamedTuple

from aggswap.contracts.fixings import Fixings, accrual_from
from aggswap.contracts.observations import Observation, PricingContext
from aggswap.contracts.resolution import draft_error, is_complete, resolve
from aggswap.contracts.swaps import StruckSwap
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, warn
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.drafts import dated, open_draft
from aggswap.pricing.live_swaps import LiveSwap, swap_slices


class Trade(NamedTuple):
    """A struck termsheet and its swap."""

    terms: Termsheet
    swap: StruckSwap


def struck_trade(terms: Termsheet, market: Market | None, dynamics: Dynamics | None = None) -> Trade:
    """A struck termsheet needs no market. A draft is struck on its trade date's."""
    swap = resolve(terms) if is_complete(terms) else None
    if isinstance(swap, StruckSwap):
        return Trade(terms, swap)
    if market is None or terms.trade_date not in market.dates:
        raise draft_error(terms)
    live = open_draft(terms, market, dynamics).struck()
    return Trade(live.terms, live.swap)


def live_swap_on(
    day: date, terms: Termsheet, market: Market | None, fixings: Fixings | None, dynamics: Dynamics | None = None
) -> LiveSwap:
    """An observation that is due on ``day`` and not yet recorded is taken from the market."""
    is_trade_date = terms.trade_date in (None, day)
    is_fixed = fixings is not None and day in fixings.rows
    if market and is_trade_date and not is_fixed:
        return open_draft(dated(terms, day), market, dynamics).struck()
    terms, swap = struck_trade(terms, market, dynamics)
    if day < swap.trade_date:
        raise AggswapError(f"{swap.name}: trade_date is {swap.trade_date}, which is after {day}.")
    if fixings is None:
        raise AggswapError(
            f"{swap.name}: it was traded on {swap.trade_date}, so on {day} it needs its fixings. Give --fixings."
        )
    accrual = accrual_from(swap, fixings, day)
    if day >= swap.maturity:
        return LiveSwap(terms, swap, accrual, PricingContext(Observation(day, None, {}, {}), {}))
    if market is None:
        raise AggswapError(f"{swap.name}: it is still live on {day}, so it needs a market. Give --market.")
    slices = swap_slices(swap, market, day)
    now = swap.observe(day, slices, {}, fixings.rows.get(day, {}).get("spot"))
    if day in swap.dates and not is_fixed and day not in swap.disrupted:
        warn(f"{fixings.source}: {day} is not fixed yet, so the market stands in for its fixing.")
        accrual.add(now)
    return LiveSwap(terms, swap, accrual, PricingContext(now, slices, dynamics or market.dynamics))
