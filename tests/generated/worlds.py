"""Short histories of chains, calm or crashing, in dollars or in coin."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import exp

import pandas as pd

import aggswap
from aggswap.formats.vendors.synthetic import Jolt, synthetic_history
from aggswap.market.grids import Grid
from tests.calculation_agent import Quotes
from tests.helpers import BATES

NEAR, MATURITY, LATER = date(2026, 1, 28), date(2026, 1, 30), date(2026, 2, 13)
JOLTS = {
    "calm": {},
    "crash": {date(2026, 1, 27): Jolt(-0.09, 0.55), date(2026, 1, 29): Jolt(-0.05, 0.7)},
    "rebound": {date(2026, 1, 27): Jolt(-0.08, 0.6), date(2026, 1, 28): Jolt(0.1, 0.5)},
}


@dataclass(frozen=True)
class World:
    root: str
    history: str
    rate: float
    gap: date | None
    """A day with no chain."""

    @property
    def first_day(self):
        """A coin trades at weekends too, so its history keeps within one week."""
        return date(2026, 1, 26) if self.root == "BTC" else date(2026, 1, 22)

    @cached_property
    def model(self):
        strikes = Grid(lowest=3400, highest=6000, step=50)
        changes = {"as_of": self.first_day, "rate": self.rate, "v0": 0.09, "theta": 0.09, "strikes": strikes}
        return BATES.model_copy(update=changes)

    @cached_property
    def _generated(self):
        chains, closes = synthetic_history(self.model, (NEAR, MATURITY, LATER), jolts=JOLTS[self.history])
        return chains[(chains.quote_date <= MATURITY) & (chains.quote_date != self.gap)], closes

    @property
    def closes(self):
        return self._generated[1]

    @cached_property
    def chains(self):
        chains = self._generated[0]
        return _in_coin(chains, self.model) if self.root == "BTC" else chains

    @cached_property
    def market(self):
        return aggswap.read_market(self.chains, rate=self.rate)

    @cached_property
    def quotes(self):
        return Quotes(*self._generated, rate=self.rate)

    @property
    def days(self):
        return [day for day in self.closes if day <= MATURITY]


def _in_coin(chains, model):
    """As Tardis saves Deribit's quotes."""
    years = pd.Series([(expiry - day).days / 365 for day, expiry in zip(chains.quote_date, chains.expiry, strict=True)])
    years.index = chains.index
    forward = chains.spot * (model.carry * years).map(exp)
    per_coin = forward * (-model.rate * years).map(exp)
    expiries = pd.to_datetime(chains.expiry)

    def microseconds(days):
        return (pd.to_datetime(days) + pd.Timedelta(hours=8) - pd.Timestamp(0)) // pd.Timedelta(microseconds=1)

    name = expiries.dt.strftime("%d%b%y").str.upper() + chains.strike.map("-{:.0f}-".format)
    return pd.DataFrame(
        {
            "symbol": "BTC-" + name + chains.type.str[0].str.upper(),
            "timestamp": microseconds(chains.quote_date),
            "type": chains.type,
            "strike_price": chains.strike,
            "expiration": microseconds(expiries),
            "bid_price": chains.bid / per_coin,
            "ask_price": chains.ask / per_coin,
            "underlying_price": forward,
        }
    )
