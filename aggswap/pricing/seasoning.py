"""Bring a trade up to a date of its life, from its fixings, the closes and that date's market."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from math import copysign, isclose

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.records.checks import Levels, check_digits, last_levels, warn_of_no_guard
from aggswap.contracts.records.fixings import FixingRow, Fixings, accrual_from, to_row
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.fields import Inception
from aggswap.contracts.terms.resolution import completed, draft_error, is_complete, option_expiries, resolve
from aggswap.contracts.terms.schedules import warn_of_unknown_holidays
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, UnpriceableError, some, warn
from aggswap.market.closes import Closes
from aggswap.market.grids import Grid
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.slices import Slice
from aggswap.pricing.drafts import dated, open_draft
from aggswap.pricing.live_swaps import LiveSwap, marked_slices, swap_slices


def struck(terms: Termsheet, market: Market | None, dynamics: Dynamics | None = None) -> tuple[Termsheet, Swap]:
    """A struck termsheet needs no market. A draft is struck on its trade date's."""
    swap = resolve(terms) if is_complete(terms) else None
    if swap and swap.is_struck:
        return terms, swap
    if market is None or terms.trade_date not in market.dates:
        if terms.needs_only_closes:
            raise AggswapError(
                f"{terms.source}: it has no inception levels, so it has no fixings file. To value it, give the "
                "closes with --closes. To fix it, first strike it on its trade date with `aggswap quote --write`."
            )
        raise draft_error(terms)
    live = open_draft(terms, market, dynamics).struck()
    return live.terms, live.swap


def live_swap_on(
    day: date,
    terms: Termsheet,
    market: Market | None,
    fixings: Fixings | None,
    prices: OfficialPrices,
    dynamics: Dynamics | None = None,
) -> LiveSwap:
    """At the size that it had at that day's close."""
    if terms.closed_on and day > terms.closed_on:
        return _closed_swap(day, terms, market, prices, dynamics)
    live = _accrued_to(day, terms, market, fixings, prices, dynamics)
    return live.resized(copysign(terms.notional_on(day), live.swap.notional)) if terms.unwinds else live


def _closed_swap(
    day: date, terms: Termsheet, market: Market | None, prices: OfficialPrices, dynamics: Dynamics | None
) -> LiveSwap:
    """It needs no fixings. It keeps the day's slices where there are any, as some of its hedge may still be held."""
    if prices.daily and terms.needs_only_closes and not is_complete(terms):
        terms = _set_up_on(day, terms, None, prices.daily)
    terms, swap = struck(terms, market, dynamics)
    slices = {}
    if market and all(market.lists(day, expiry, swap.listing) for expiry in swap.expiries if expiry > day):
        with suppress(UnpriceableError):
            slices = swap_slices(swap, market, day)
    return LiveSwap(terms, swap, Accrual(swap), PricingContext(Observation(day, None, {}, {}), slices)).resized(0.0)


def _accrued_to(
    day: date,
    terms: Termsheet,
    market: Market | None,
    fixings: Fixings | None,
    prices: OfficialPrices,
    dynamics: Dynamics | None,
) -> LiveSwap:
    """An observation that is due on ``day`` and is neither recorded nor in the closes is taken from the market."""
    is_trade_date = terms.trade_date in (None, day)
    if market and is_trade_date and not (fixings and day in fixings.rows):
        opened = open_draft(dated(terms, day), market, dynamics).struck()
        warn_of_no_guard(opened.swap, opened.accrual.unguarded_days)
        return opened
    if terms.trade_date and day < terms.trade_date:
        raise AggswapError(f"{terms.source}: trade_date is {terms.trade_date}, which is after {day}.")
    if prices.daily and terms.needs_only_closes and not is_complete(terms):
        terms = _set_up_on(day, terms, market, prices.daily)
    terms, swap = struck(terms, market, dynamics)
    has_started = swap.fixing_dates[0] < day
    if fixings is None and has_started and not (prices.daily and swap.needs_only_closes):
        needs = "the closes. Give --closes" if swap.needs_only_closes else "its fixings. Give --fixings"
        raise AggswapError(f"{swap.name}: it was traded on {swap.trade_date}, so on {day} it needs {needs}.")
    if fixings is None:
        fixings = Fixings(prices.daily.source if prices.daily else swap.name)
    fixings = with_closes(swap, fixings, prices, day)
    accrual = accrual_from(swap, fixings, day)
    check_digits(swap, fixings, day)
    if day >= swap.maturity:
        warn_of_no_guard(swap, accrual.unguarded_days)
        return LiveSwap(terms, swap, accrual, PricingContext(Observation(day, None, {}, {}), {}), fixings=fixings)
    if market is None:
        raise AggswapError(f"{swap.name}: it is still live on {day}, so it needs a market. Give --market.")
    warn_of_unknown_holidays(swap.name, swap.listing, day, swap.maturity)
    slices = swap_slices(swap, market, day)
    spot = _spot_now(swap, fixings.rows.get(day), slices) or prices.close(day)
    now = swap.observe(day, slices, {}, None if market.dynamics else spot)
    prices.check_levels(swap, Levels.of(now), last_levels(swap, fixings, day + timedelta(1)))
    before_today = None
    if day in swap.dates and day not in fixings.rows and day not in swap.disrupted:
        warn(f"{fixings.source}: {day} is not fixed yet, so the market stands in for its fixing.")
        before_today = accrual.copy()
        accrual.add(now)
    warn_of_no_guard(swap, accrual.unguarded_days)
    context = PricingContext(now, slices, dynamics or market.dynamics)
    return LiveSwap(terms, swap, accrual, context, before_today, fixings)


def _spot_now(swap: Swap, row: FixingRow | None, slices: Mapping[date, Slice]) -> float | None:
    """The day's close, moved as far as the forward has moved since the day was fixed."""
    if not row or "spot" not in row:
        return None
    expiry = swap.legs[0].strips[0].expiry
    if "forward" in row and expiry in slices:
        return row["spot"] * float(slices[expiry].forward) / row["forward"]
    return row["spot"]


def _set_up_on(day: date, terms: Termsheet, market: Market | None, closes: Closes) -> Termsheet:
    """A conventional swap's inception levels and grid set up its hedge, and decide nothing that it pays. So for a
    trade that was booked without them, any day's will do."""
    if terms.start_date and terms.start_date <= day:
        terms = terms.amended(trade_date=terms.start_date, start_date=None)
    if market and day < terms.expiry:
        expiries = option_expiries(terms)
        terms = completed(terms, marked_slices(market, day, expiries, terms.listing, terms.fit_settings(), terms.marks))
        first = closes.get(terms.trade_date or day)
        if first is None or terms.inception is None or terms.inception.spot is None:
            return terms
        # The levels are moved back to the first close, so that a termsheet that records them states the true one.
        levels = {"spot": first, "forward": terms.inception.forward * first / terms.inception.spot}
        return terms.model_copy(update={"inception": terms.inception.model_copy(update=levels)})
    level = closes[min(closes, key=lambda dated_on: abs(dated_on - terms.expiry))]
    inception = Inception(forward=level, discount=1.0, reference_variance=1.0)
    grid = Grid(strikes=(level / 2, level, 2 * level))
    return terms.with_its_fit_stated().model_copy(update={"inception": inception, "grid": grid})


def with_closes(swap: Swap, fixings: Fixings, prices: OfficialPrices, until: date) -> Fixings:
    """With a row for each day up to ``until`` that is not recorded, and that its close alone can fix."""
    if prices.closes and swap.observes_spot:
        _check_agree(swap, fixings, prices.closes)
    if not (prices.daily and swap.needs_only_closes):
        return fixings
    days = [day for day in swap.fixing_dates if day <= until and day not in fixings.rows]
    ends = [day for day in days if day in swap.settlement_dates]
    prices.check_cover(swap, [day for day in days if day < until and day not in ends])
    settlements = prices.settlements(swap, ends) if ends else {}
    rows: dict[date, FixingRow] = {}
    for day in days:
        if day in ends or day in prices.daily:
            rows[day] = to_row(swap, swap.observe(day, {}, settlements, prices.close(day)), {})
        elif prices.calls_disrupted(day):
            rows[day] = {}
    last = None
    for day, row in sorted({**fixings.rows, **rows}.items()):
        if row and day in rows:
            prices.check_levels(swap, Levels.of_row(swap, day, row), last)
        last = Levels.of_row(swap, day, row) if row else last
    if dropped := [day for day, row in rows.items() if not row and day not in swap.disrupted]:
        warn(f"{prices.daily.source}: the close is blank on {some(dropped)}, so it is dropped as disrupted.")
    return replace(fixings, rows={**fixings.rows, **rows})


def _check_agree(swap: Swap, fixings: Fixings, closes: Closes) -> None:
    for day, row in fixings.rows.items():
        is_compared = "spot" in row and day in closes and day not in swap.settlement_dates
        if is_compared and not isclose(row["spot"], closes[day], rel_tol=2e-5):
            raise AggswapError(
                f"{fixings.source}: spot is {row['spot']:g} on {day}, but {closes.source} has {closes[day]:g}. "
                f"If the close is right, record it with `aggswap fix --as-of {day} --closes ... --restate`."
            )
