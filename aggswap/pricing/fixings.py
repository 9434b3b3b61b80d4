"""One day's fixing, from its market and its official prices."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

from aggswap.contracts.legs.observations import Observation
from aggswap.contracts.records.checks import Levels, last_levels
from aggswap.contracts.records.fixings import Fixings, strikes_on_smile, to_row
from aggswap.contracts.records.settlements import OfficialPrices, warn_of_chain_levels
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.markets import Market
from aggswap.market.slices import Slice
from aggswap.pricing.chain_checks import check_chain, quotes_digest
from aggswap.pricing.live_swaps import swap_slices
from aggswap.pricing.valuations import Fixing
from aggswap.result import Result


class Observed(NamedTuple):
    observation: Observation
    slices: Mapping[date, Slice]
    market: Market | None = None
    """Where the slices came from."""


def disrupted_day(swap: Swap, day: date) -> Observed:
    if day in (swap.trade_date, *swap.expiries):
        raise AggswapError(f"{swap.name}: the trade date and an expiry cannot be disrupted, and {day} is one.")
    return Observed(Observation(day, None, {}, {}), {})


def observe(swap: Swap, day: date, market: Market | None, prices: OfficialPrices) -> Observed:
    if day in swap.disrupted or (swap.observes_spot and prices.calls_disrupted(day) and day not in swap.expiries):
        return disrupted_day(swap, day)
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
    return Observed(observation, slices, market)


def checked_fixing(
    terms: Termsheet, swap: Swap, recorded: Fixings, observed: Observed, prices: OfficialPrices, restate: bool
) -> Fixing:
    """The fixing that ``observed`` makes, once it has been held against the last one, the close and the day's own."""
    day = observed.observation.day
    row = to_row(swap, observed.observation, observed.slices)
    # A restatement also brings back the digits that a spreadsheet has dropped.
    changes = (replace(recorded, rounding={}) if restate else recorded).differences(day, row)
    action = "restated" if changes else "unchanged" if day in recorded.rows else "recorded"
    if action != "unchanged":
        prices.check_levels(swap, Levels.of(observed.observation), last_levels(swap, recorded, day))
        if not (swap.needs_only_closes and prices.close(day)):  # or the chain would decide nothing that is paid
            check_chain(observed.market, observed.slices, swap.listing, recorded, prices)
    if changes and not restate:
        seen = some(changes.values(), 2)
        raise AggswapError(
            f"{recorded.source}: {day} is already fixed otherwise: {seen}. To replace it, add --restate."
        )
    live_strips = [strip for strip in swap.strips if strip.expiry in observed.slices]
    on_smile = sorted({k for strip in live_strips for k in strikes_on_smile(strip, observed.slices[strip.expiry])})
    if on_smile:
        warn(f"{swap.name}: strikes {some(on_smile, 20)} have no usable quote on {day}, so the smile marks them.")
    history = recorded.rows if action == "unchanged" else {**recorded.rows, day: row}
    return Fixing(
        terms=terms,
        day=day,
        row=history[day],
        action=action,
        history=history,
        on_smile=tuple(on_smile),
        quotes=quotes_digest(observed.market, observed.slices, swap.listing),
    )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BackFill(Result):
    """What `fix --through` did, by the name of each trade."""

    through: date
    recorded: Mapping[str, tuple[Fixing, ...]]
    unfixed: Mapping[str, Mapping[date, str]]
    """The days that could not be fixed, with the cause of each."""

    def to_dict(self) -> list[dict[str, Any]]:
        return [{"name": name, **fixing.to_dict()} for name, fixings in self.recorded.items() for fixing in fixings]
