"""Step a swap through dates, with accounts that follow its tickets.

Backtests, the stress paths and the estimate of rebalancing all walk this way, so all trade by the same rules.
"""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from aggswap.arrays import Values
from aggswap.backtesting.accounts import Account
from aggswap.contracts.accruals import Accrual
from aggswap.contracts.legs.leg import StripHoldings
from aggswap.contracts.legs.observations import Observation, PricingContext
from aggswap.contracts.swaps import Swap
from aggswap.hedging.orders import Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.exchanges.calendars import days_between
from aggswap.market.slices import Slice


def open_days(swap: Swap) -> list[date]:
    """The trading days from the trade date to maturity."""
    return [day for day in days_between(swap.trade_date, swap.maturity) if swap.listing.is_open(day)]


def busy_days(swap: Swap, policy: HedgePolicy) -> list[date]:
    """The days on which anything is observed, traded or paid."""
    if policy.forward == "future" or policy.funding_spread:
        return open_days(swap)
    return sorted({swap.trade_date, *swap.dates, *policy.dates(swap)[0]})


class TradingDays:
    """A trade that falls on a disrupted day is made on the next good one."""

    def __init__(self, days: Iterable[date]) -> None:
        self._ahead = sorted(days)

    def take(self, day: date) -> bool:
        """Whether a trade is due by ``day``. It is then no longer due."""
        passed = bisect_right(self._ahead, day)
        del self._ahead[:passed]
        return passed > 0


class Walk:
    """Each account trades on the days of its own policy."""

    def __init__(self, swap: Swap, accounts: Sequence[Account]) -> None:
        self.swap = swap
        self.accounts = list(accounts)
        self.accrual = Accrual(swap)
        self._last_day = swap.trade_date
        self._last_holdings: dict[Accrual, StripHoldings] = {}
        self._trading_days: dict[Account, list[TradingDays]] = {}

    def step(
        self, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values], spot: Values = None
    ) -> tuple[Observation, dict[date, Orders]]:
        """Gives the day's observation and the first account's orders. With no ``slices`` nothing is marked or
        traded, though an expiry settles."""
        now = self._observe(day, slices, settlements, spot)
        holdings = self._holdings_after(now, slices, self.accrual)
        return now, self._follow(holdings, day, slices, settlements)

    def _observe(
        self, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values], spot: Values
    ) -> Observation:
        return self.swap.observe(day, slices, settlements, spot)

    def _holdings_after(self, now: Observation, slices: Mapping[date, Slice], accrual: Accrual) -> StripHoldings:
        """Add the observation to ``accrual``. On a day with no option prices, the holdings stay as they were."""
        accrual.add(now)
        if slices and all(strip in now.values for strip in self.swap.strips if strip.expiry in slices):
            self._last_holdings[accrual] = accrual.hedge_holdings(PricingContext(now, slices), self.swap.strike)
        return {strip: held for strip, held in self._last_holdings.get(accrual, {}).items() if strip.expiry > now.day}

    def _follow(
        self, holdings: StripHoldings, day: date, slices: Mapping[date, Slice], settlements: Mapping[date, Values]
    ) -> dict[date, Orders]:
        placed = []
        for account in self.accounts:
            if account not in self._trading_days:
                self._trading_days[account] = [TradingDays(days) for days in account.policy.dates(self.swap)]
            forward_days, option_days = self._trading_days[account]
            trades_options = bool(slices) and option_days.take(day)
            trades = bool(slices) and forward_days.take(day)
            account.pay_funding((day - self._last_day).days)
            if day in account.ledgers:
                account.settle(day, settlements[day])
            for expiry_slice in slices.values():
                account.mark(expiry_slice)
            placed.append({e: account.trade(holdings, own, trades_options) for e, own in slices.items() if trades})
            account.net_futures()
            if slices and account.policy.funding_spread:
                account.post_margin(slices)
            if day == self.swap.trade_date:
                account.opening_cost = account.cost.copy()
                account.opening_fees = account.fees.copy()
        self._last_day = day
        return placed[0]
