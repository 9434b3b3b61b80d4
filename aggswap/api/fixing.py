"""Record a day's observation."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from aggswap.api.inputs import (
    ClosesLike,
    MarketLike,
    SettlementLike,
    TermsLike,
    as_official_prices,
    as_optional_market,
    as_terms,
)
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.fixings import Fixings, accrual_from, differences, strikes_on_smile, to_row
from aggswap.contracts.observations import Observation
from aggswap.contracts.settlements import OfficialPrices, warn_of_chain_levels
from aggswap.contracts.swaps import Swap
from aggswap.contracts.termsheets import Termsheet
from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, some, warn
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked, write_atomically
from aggswap.formats.trades.fixing_files import fixings_text, read_fixings
from aggswap.formats.trades.worksheets import check_has_worksheet, fixing_sheet
from aggswap.market.markets import Market, nearest
from aggswap.market.slices import Slice
from aggswap.pricing.live_swaps import swap_slices
from aggswap.pricing.seasoning import struck_trade
from aggswap.pricing.valuations import Fixing


class Observed(NamedTuple):
    observation: Observation
    slices: Mapping[date, Slice]


def fix(
    swap: TermsLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike,
    as_of: DateLike | None = None,
    settlement: SettlementLike | None = None,
    closes: ClosesLike | None = None,
    disrupted: bool = False,
    restate: bool = False,
    worksheet: PathLike | None = None,
) -> Fixing:
    """Record one day's observation in the ``fixings`` file. Doing it again changes nothing, and a different
    value is refused unless ``restate`` is set. An expiry takes its price from ``settlement``.

    ``worksheet`` saves the working, as a workbook with live formulas if its name ends in .xlsx and otherwise as CSV.
    """
    market = as_optional_market(market)
    terms, trade = struck_trade(as_terms(swap), market)
    prices = as_official_prices(settlement, closes)
    if worksheet:
        check_has_worksheet(trade)
    day = as_optional_date(as_of, "as_of") or (market.as_of if market else None)
    if day is None and disrupted:
        raise AggswapError("say which day was disrupted with --as-of.")
    day = day or _default_day(trade, market, settlement)
    if day not in trade.dates:
        raise AggswapError(f"{trade.name}: {day} is not an observation date. {nearest(day, list(trade.dates))}")
    disrupted = disrupted or day in trade.disrupted or (trade.observes_spot and prices.calls_disrupted(day))
    if disrupted and day in (trade.trade_date, *trade.expiries):
        raise AggswapError(f"{trade.name}: the trade date and an expiry cannot be disrupted, and {day} is one.")
    observed = Observed(Observation(day, None, {}, {}), {}) if disrupted else observe(trade, day, market, prices)
    row = to_row(trade, *observed)
    path = Path(fixings)
    with locked(path):
        recorded = read_fixings(path, trade) if path.exists() and path.stat().st_size else Fixings(str(path))
        action = "unchanged" if day in recorded.rows else "recorded"
        if changes := differences(recorded.rows.get(day, row), row):
            if not restate:
                seen = some(changes.values(), 2)
                raise AggswapError(f"{path}: {day} is already fixed otherwise: {seen}. To replace it, add --restate.")
            action = "restated"
        working = _worksheet(Path(worksheet), terms, trade, recorded, observed) if worksheet else b""
        if action != "unchanged":
            recorded = replace(recorded, rows={**recorded.rows, day: row})
            write_atomically(path, fixings_text(recorded, trade))
    if worksheet:
        write_atomically(Path(worksheet), working)
    live_strips = [strip for strip in trade.strips if strip.expiry in observed.slices]
    on_smile = sorted({k for strip in live_strips for k in strikes_on_smile(strip, observed.slices[strip.expiry])})
    if on_smile:
        warn(f"{trade.name}: strikes {some(on_smile, 20)} have no usable quote on {day}, so the smile marks them.")
    if gaps := [d for d in trade.dates if d < day and d not in recorded.rows and d not in trade.disrupted]:
        warn(f"{path}: no fixing yet for {some(gaps)}.")
    return Fixing(
        terms=terms, day=day, row=recorded.rows[day], action=action, history=recorded.rows, on_smile=tuple(on_smile)
    )


def _default_day(swap: Swap, market: Market | None, settlement: SettlementLike | None) -> date:
    """The maturity, if there is no market or a lone settlement price. Otherwise the market's last date."""
    settles = isinstance(settlement, float | int) and len(swap.expiries) == 1
    if settles or market is None:
        return swap.maturity
    return min(market.dates[-1], swap.maturity)


def _worksheet(path: Path, terms: Termsheet, swap: Swap, recorded: Fixings, observed: Observed) -> str | bytes:
    day = observed.observation.day
    earlier = [past for past in swap.dates if past < day]
    before = accrual_from(swap, recorded, earlier[-1]) if earlier else Accrual(swap)
    if earlier and earlier[-1] not in {*recorded.rows, *swap.disrupted}:
        raise AggswapError(f"{recorded.source}: a worksheet needs the fixing of {earlier[-1]}. Record that first.")
    sheet = fixing_sheet(terms.name, before, *observed)
    return sheet.workbook(str(path)) if path.suffix.lower() == ".xlsx" else sheet.csv_text()


def observe(swap: Swap, day: date, market: Market | None, prices: OfficialPrices) -> Observed:
    if day not in swap.expiries and isinstance(prices.settlement, float):
        raise AggswapError(f"{swap.name}: nothing expires on {day}, so it takes no settlement price.")
    settlements = prices.settlements(swap, [day]) if day in swap.expiries else {}
    if swap.observes_spot and day not in swap.settlement_dates:
        prices.check_cover(swap, [day])
    live = [expiry for expiry in swap.expiries if expiry > day]
    is_quoted = market is not None and all(market.lists(day, expiry, swap.listing) for expiry in live)
    if swap.needs_only_closes and prices.close(day) and not is_quoted:
        return Observed(swap.observe(day, {}, settlements, prices.close(day)), {})
    if live and market is None:
        closes = ", or its close with --closes" if swap.needs_only_closes else ""
        raise AggswapError(f"{swap.name}: the fixing of {day} needs that day's options. Give --market{closes}.")
    slices = swap_slices(swap, market, day) if market else {}
    observation = swap.observe(day, slices, settlements, prices.close(day) or settlements.get(day))
    if swap.observes_spot and observation.spot is None:
        raise AggswapError(f"{swap.name}: it observes spot, and the market has none. Give the closes with --closes.")
    if swap.observes_spot and not (prices.close(day) or settlements or (market and market.dynamics)):
        warn_of_chain_levels(swap, [day])
    return Observed(observation, slices)
