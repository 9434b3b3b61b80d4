"""Record a day's observation."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from aggswap.api.inputs import (
    MarketLike,
    SettlementLike,
    TermsLike,
    as_optional_market,
    as_settlement,
    as_terms,
)
from aggswap.contracts.fixings import FixingRow, Fixings, differences, to_row
from aggswap.contracts.settlements import settlement_prices
from aggswap.contracts.swaps import Swap
from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked, write_atomically
from aggswap.formats.trades.fixing_files import fixings_text, read_fixings
from aggswap.market.markets import Market, nearest
from aggswap.pricing.live_swaps import swap_slices
from aggswap.pricing.seasoning import struck_trade
from aggswap.pricing.valuations import Fixing


def fix(
    swap: TermsLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike,
    as_of: DateLike | None = None,
    settlement: SettlementLike | None = None,
    disrupted: bool = False,
    restate: bool = False,
) -> Fixing:
    """Record one day's observation in the ``fixings`` file. Doing it again changes nothing, and a different
    value is refused unless ``restate`` is set. An expiry takes its price from ``settlement``."""
    market = as_optional_market(market)
    trade = struck_trade(as_terms(swap), market).swap
    day = as_optional_date(as_of, "as_of") or (market.as_of if market else None)
    if day is None and disrupted:
        raise AggswapError("say which day was disrupted with --as-of.")
    day = day or _default_day(trade, market, settlement)
    if day not in trade.dates:
        raise AggswapError(f"{trade.name}: {day} is not an observation date. {nearest(day, list(trade.dates))}")
    disrupted = disrupted or day in trade.disrupted
    if disrupted and day in (trade.trade_date, *trade.expiries):
        raise AggswapError(f"{trade.name}: the trade date and an expiry cannot be disrupted, and {day} is one.")
    row = {} if disrupted else fixing_row(trade, day, market, settlement)
    path = Path(fixings)
    with locked(path):
        recorded = read_fixings(path, trade) if path.exists() and path.stat().st_size else Fixings(str(path))
        action = "unchanged" if day in recorded.rows else "recorded"
        if changes := differences(recorded.rows.get(day, row), row):
            if not restate:
                raise AggswapError(
                    f"{path}: {day} is already fixed otherwise: {some(changes, 2)}. To replace it, add --restate."
                )
            action = "restated"
        if action != "unchanged":
            recorded = replace(recorded, rows={**recorded.rows, day: row})
            write_atomically(path, fixings_text(recorded, trade))
    if gaps := [d for d in trade.dates if d < day and d not in recorded.rows and d not in trade.disrupted]:
        warn(f"{path}: no fixing yet for {some(gaps)}.")
    return Fixing(day=day, row=recorded.rows[day], action=action, history=recorded.rows)


def _default_day(swap: Swap, market: Market | None, settlement: SettlementLike | None) -> date:
    """The maturity, if there is no market or a lone settlement price. Otherwise the market's last date."""
    settles = isinstance(settlement, float | int) and len(swap.expiries) == 1
    if settles or market is None:
        return swap.maturity
    return min(market.dates[-1], swap.maturity)


def fixing_row(swap: Swap, day: date, market: Market | None, settlement: SettlementLike | None) -> FixingRow:
    given = as_settlement(settlement)
    if day in swap.expiries:
        prices = settlement_prices(swap, given, [day])
    else:
        prices = dict(given) if isinstance(given, Mapping) else {}
        if given is not None and not prices:
            raise AggswapError(f"{swap.name}: nothing expires on {day}, so it takes no settlement price.")
    if day < swap.maturity and market is None:
        raise AggswapError(f"{swap.name}: the fixing of {day} needs that day's options. Give --market.")
    observation = swap.observe(day, swap_slices(swap, market, day) if market else {}, prices, prices.get(day))
    if observation.spot is None and any(leg.observes_spot for leg in swap.legs):
        raise AggswapError(
            f"{swap.name}: it observes spot, and the market has none. Give a file of closes with --settlement."
        )
    return to_row(swap, observation)
