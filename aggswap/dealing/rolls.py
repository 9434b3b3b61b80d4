"""Trade one termsheet again and again through a history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import count, groupby
from typing import Literal, TypeAlias

from aggswap.backtesting.history import Backtest, run_history
from aggswap.backtesting.rolls import Roll, RolledSwap
from aggswap.backtesting.workers import Workers
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.terms.tenors import tenor_after
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.all_in import Dealer
from aggswap.dealing.structures import designed_draft
from aggswap.errors import AggswapError, collected_warnings, suggest, warn, warn_once_of_each_kind
from aggswap.market.chains.chain_market import ChainMarket, matches
from aggswap.market.exchanges.calendars import days_between
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.drafts import open_draft
from aggswap.pricing.maturities import with_listed_maturities
from aggswap.progress import track

RollPrice: TypeAlias = Literal["mid", "all-in"]


@dataclass(frozen=True, kw_only=True)
class Strategy:
    terms: Termsheet
    every: str | None
    """The time between trade dates. With none, each swap starts when the last one ends."""
    max_strikes: int | None
    """If given, each swap is structured afresh on that many strikes."""
    at: RollPrice
    dealer: Dealer
    prices: OfficialPrices
    dynamics: Dynamics | None

    def drafts(self, market: ChainMarket) -> Iterator[Termsheet]:
        """Each swap, with its dates. A trade that falls on a day with no quotes is made on the next that has some."""
        terms = self.terms.on_other_dates(trade_date=None)
        listing = terms.listing
        first = self.terms.trade_date or market.as_of or market.dates[0]
        anniversaries = (tenor_after(first, self.every or "1d", times) for times in count(1))
        due = first
        for day in market.dates:
            if day < due or not listing.is_open(day):
                continue
            own = (expiry for root, expiry in market.expiries(day) if matches(root, listing))
            if not any(expiry > day and listing.is_open(expiry) for expiry in own):
                continue
            with collected_warnings():
                draft = with_listed_maturities(terms.amended(trade_date=day), day, market)
            yield draft
            due = next(later for later in anniversaries if later > day) if self.every else draft.expiry

    def backtest(self, draft: Termsheet, market: ChainMarket) -> Backtest:
        if self.max_strikes:
            draft = designed_draft(draft, market, self.dynamics, self.dealer, self.max_strikes)
        if self.at == "all-in":
            opened = open_draft(draft, market, self.dynamics)
            draft = opened.dealt_at(opened.swap.units.shown(self.dealer.quote(opened, market).all_in_rate)).terms
        return run_history(draft, market, self.prices, self.dealer.policy, self.dynamics)


def run_roll(strategy: Strategy, market: ChainMarket, workers: Workers) -> Roll:
    terms = strategy.terms
    if not isinstance(terms.maturity, str) or terms.has_inception or terms.start_date:
        raise AggswapError(f'{terms.source}: to be rolled it must be a draft with a tenor, such as maturity = "1m".')
    if strategy.at == "all-in" and terms.amounts().strike != "fair":
        raise AggswapError(f'{terms.source}: it has its own strike, so --at does not apply. Make the strike "fair".')
    last = terms.listing.advance(market.dates[-1], 1)
    drafts = list(strategy.drafts(market))
    if not drafts:
        hint = suggest(terms.listing.root, dict(market.expiries(market.dates[-1])))
        raise AggswapError(f"{market.source}: no {terms.listing.root} options on or after the first trade date. {hint}")
    drafts = [draft for draft in drafts if draft.expiry <= last]
    # The swaps of one expiry make one task, so that each day's smile is fitted once for all of them.
    groups = [list(own) for _, own in groupby(sorted(drafts, key=_expiry), key=_expiry)]
    tasks = (partial(_run, strategy, own, market.on_days(_life(own))) for own in groups)
    with collected_warnings() as said:
        outcomes = [each for own in track(workers.run(tasks), "Expiries", len(groups)) for each in own]
    warn_once_of_each_kind(said)
    swaps = sorted((each for each in outcomes if isinstance(each, RolledSwap)), key=lambda swap: swap.trade_date)
    skipped = dict(sorted(each for each in outcomes if not isinstance(each, RolledSwap)))
    if not swaps:
        cause = next(iter(skipped.values()), "Give a longer history, or a shorter tenor.")
        raise AggswapError(f"{market.source}: no swap of {terms.maturity} can be seen through. {cause}")
    if skipped:
        warn(f"{len(skipped)} of {len(drafts)} swaps are left out. On {min(skipped)}: {skipped[min(skipped)]}")
    _warn_of_odd_lives(swaps, terms.maturity)
    return Roll(terms=terms, at=strategy.at, swaps=tuple(swaps), skipped=skipped)


def _warn_of_odd_lives(swaps: Sequence[RolledSwap], tenor: str) -> None:
    def stretch(swap: RolledSwap) -> float:
        return (swap.maturity - swap.trade_date) / (tenor_after(swap.trade_date, tenor) - swap.trade_date)

    if odd := [swap for swap in swaps if not 0.5 <= stretch(swap) <= 2]:
        warn(
            f"{len(odd)} of {len(swaps)} swaps last under half or over twice {tenor}, as no nearer expiry is listed. "
            f"The first runs from {odd[0].trade_date} to {odd[0].maturity}."
        )


def _expiry(draft: Termsheet) -> date:
    return draft.expiry


def _life(drafts: Sequence[Termsheet]) -> list[date]:
    return days_between(min(draft.trade_date or draft.expiry for draft in drafts), drafts[0].expiry)


def _run(strategy: Strategy, drafts: Sequence[Termsheet], market: ChainMarket) -> list[RolledSwap | tuple[date, str]]:
    """Each swap's figures, or its trade date and why it has none."""
    outcomes: list[RolledSwap | tuple[date, str]] = []
    for draft in drafts:
        try:
            outcomes.append(RolledSwap.of(strategy.backtest(draft, market)))
        except AggswapError as error:
            outcomes.append((draft.trade_date or draft.expiry, str(error)))
    return outcomes
