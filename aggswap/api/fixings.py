"""Record a day's observation."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

from aggswap.api.inputs import (
    MarketLike,
    PathLike,
    SettlementLike,
    TermsLike,
    as_market,
    as_settlement,
    as_terms,
)
from aggswap.backtesting.history import settlement_prices
from aggswap.contracts.fixings import Fixings, Row, differences, to_row
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.files import locked, write_atomically
from aggswap.formats.records import fixings_text, read_fixings
from aggswap.market.slices import Market, nearest
from aggswap.pricing.lives import resolved
from aggswap.pricing.valuations import Fixing


def fix(
    swap: TermsLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike,
    as_of: date | None = None,
    settlement: SettlementLike | None = None,
    disrupted: bool = False,
    restate: bool = False,
) -> Fixing:
    """Record one day's observation in the ``fixings`` file. Doing it again changes nothing, and a different
    value is refused unless ``restate`` is set. An expiry takes its price from ``settlement``."""
    market, path = None if market is None else as_market(market), Path(fixings)
    trade = resolved(as_terms(swap), market)[1]
    day = as_of or (market.as_of if market else None)
    if day is None and not disrupted:
        final = isinstance(settlement, float | int) and len(trade.expiries) == 1
        day = trade.maturity if final or market is None else min(market.dates[-1], trade.maturity)
    if day is None:
        raise AggswapError("say which day was disrupted with --as-of.")
    if day not in trade.dates:
        raise AggswapError(f"{trade.name}: {day} is not an observation date. {nearest(day, list(trade.dates))}")
    disrupted = disrupted or day in trade.disrupted
    if disrupted and day in (trade.trade_date, *trade.expiries):
        raise AggswapError(f"{trade.name}: the trade date and an expiry cannot be disrupted, and {day} is one.")
    row = {} if disrupted else fixing_row(trade, day, market, settlement)
    with locked(path):
        record = read_fixings(path, trade) if path.exists() and path.stat().st_size else Fixings(str(path))
        changes = differences(record.rows[day], row) if day in record.rows else None
        if changes and not restate:
            raise AggswapError(
                f"{path}: {day} is already fixed otherwise: {some(changes, 2)}. To replace it, add --restate."
            )
        if changes != []:
            record = replace(record, rows={**record.rows, day: row})
            write_atomically(path, fixings_text(record, trade))
    if gaps := [d for d in trade.dates if d < day and d not in record.rows and d not in trade.disrupted]:
        warn(f"{path}: no fixing yet for {some(gaps)}.")
    return Fixing(
        day, record.rows[day], "recorded" if changes is None else "restated" if changes else "unchanged", record.rows
    )


def fixing_row(swap: Swap, day: date, market: Market | None, settlement: SettlementLike | None) -> Row:
    given = as_settlement(settlement)
    if day in swap.expiries:
        prices = settlement_prices(swap, given, [day])
    else:
        prices = dict(given) if isinstance(given, Mapping) else {}
        if given is not None and not prices:
            raise AggswapError(f"{swap.name}: nothing expires on {day}, so it takes no settlement price.")
    if day < swap.maturity and market is None:
        raise AggswapError(f"{swap.name}: the fixing of {day} needs that day's options. Give --market.")
    observation = swap.observe(day, swap.slices(market, day) if market else {}, prices, prices.get(day))
    if observation.spot is None and any(leg.observes_spot for leg in swap.legs):
        raise AggswapError(
            f"{swap.name}: it observes spot, and the market has none. Give a file of closes with --settlement."
        )
    return to_row(swap, observation)
