"""An account for many paths, which trades a day's options in one pass over them.

It follows the rules of ``Trader`` and ``Ledger``, and is tested against them. Like them it is given holdings and
prices, and knows nothing of the swap's formula.
"""

from collections.abc import Mapping
from datetime import date
from typing import cast

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, Values
from aggswap.backtesting.accounts import Account, Marks
from aggswap.backtesting.fused_loop import DaySums, FillTerms, trade_options
from aggswap.backtesting.ledger import Ledger
from aggswap.contracts.legs.strips import ReplicatingStrip
from aggswap.contracts.swaps import Swap
from aggswap.hedging.orders import Orders
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.trader import Trader
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice
from aggswap.market.spreads import ModelQuotes


class FusedAccount(Account):
    """Its slices are a model's. A put is held as a call and a forward sold at its strike, which pays the same.

    Positions stand still between trades, so the options' gains are taken at each trade and at expiry, and not at
    each mark.
    """

    @staticmethod
    def serves(policy: HedgePolicy, listing: Listing) -> bool:
        """The others need all the quotes first to choose among the strikes, puts apart for the margin, or each
        option's price for its fee."""
        if policy.costs and policy.charges_in_coin(listing):
            return False
        return not (policy.band or policy.max_lines or policy.forward == "combination" or policy.funding_spread)

    def __init__(self, swap: Swap, traders: Mapping[date, Trader], policy: HedgePolicy, paths: int) -> None:
        super().__init__(swap, traders, policy, paths)
        self._quoted: dict[date, BoolArray] = {}
        self._last_values = {expiry: np.zeros(paths) for expiry in traders}
        self._lots_held: dict[date, FloatArray] = {expiry: np.zeros(paths) for expiry in traders}

    def _option_gains(self, ledger: Ledger, before: Marks, now: Marks) -> Values:
        return 0.0

    def _take_gains(self, expiry: date, value: FloatArray) -> None:
        money = self.rolls[expiry] * self.ledgers[expiry].listing.multiplier
        self.gains += money * (value - self._last_values[expiry])

    def _close(self, expiry: date) -> None:
        self._take_gains(expiry, self.ledgers[expiry].option_value(*self._marks[expiry]))
        super()._close(expiry)

    def trade(self, holdings: Mapping[ReplicatingStrip, FloatArray], expiry_slice: Slice, options: bool) -> Orders:
        """The orders given back leave out the options, which are never kept line by line."""
        expiry = expiry_slice.expiry
        trader = self.traders[expiry]
        ledger = self.ledgers[expiry]
        forwards, marks = self._marks[expiry]
        quotes = cast(ModelQuotes, expiry_slice.quotes)
        baskets = trader.netted_strips.baskets(holdings)
        units = baskets.units.reshape(len(baskets.units), len(forwards))
        if expiry not in self._quoted:
            self._quoted[expiry] = quotes.lists(ledger.strikes) | (not trader.policy.costs)
        can_trade = self._quoted[expiry] & options
        slack = trader.slack(self._lots_held[expiry] == 0)
        market = (ledger.strikes, forwards, marks.T, can_trade, _terms(trader, quotes, expiry_slice))
        sums = DaySums(*trade_options(ledger.held.calls.T, units, baskets.options, *market, trader.centre, slack))

        self._take_gains(expiry, sums.value_before)
        in_forwards = sums.puts_bought * forwards - sums.put_strikes
        self._last_values[expiry] = sums.value_before + sums.value_bought + in_forwards
        self._lots_held[expiry] = sums.lots_held
        ledger.pay_premium(sums.premium, expiry_slice)
        ledger.sell_forwards(sums.puts_bought, sums.put_strikes)
        cost = np.zeros(len(forwards))
        if trader.policy.costs:
            cost += trader.listing.multiplier * (sums.premium / expiry_slice.discount - sums.value_bought)
        orders = trader.with_forward([], cost, baskets.slopes @ units + sums.undone, ledger.held, expiry_slice)
        if trader.fee:
            orders = orders._replace(fees=orders.fees + trader.fee * sums.lots_traded)
        self._book(orders, expiry_slice)
        return orders


def _terms(trader: Trader, quotes: ModelQuotes, expiry_slice: Slice) -> FillTerms:
    """Without costs there is no spread, and even a worthless option trades."""
    if trader.policy.costs:
        spread = (quotes.absolute / 2, quotes.relative / 2, trader.least_bid(expiry_slice), 0.0)
        share = trader.policy.spread_share
    else:
        spread = (0.0, 0.0, -np.inf, -np.inf)
        share = 0.0
    terms = (expiry_slice.discount, *spread, share, *trader.ticks(expiry_slice), trader.listing.lot_step)
    return FillTerms(*map(float, terms))
