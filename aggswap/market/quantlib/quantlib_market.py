"""QuantLib's volatility surfaces, smile sections and European engines, as markets."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import QuantLib as ql

from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, UnpriceableError
from aggswap.market.exchanges.calendars import to_quantlib
from aggswap.market.exchanges.listings import Listing
from aggswap.market.grids import typical_strikes
from aggswap.market.markets import Market
from aggswap.market.quantlib.evaluation_dates import evaluation_date
from aggswap.market.quantlib.guarded_smiles import last_date, smile_of
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails
from aggswap.market.spreads import ModelQuotes, Spread


class QuantLibMarket(Market):
    """Quote and hedge on a QuantLib surface, smile section or European engine.

    ``rate`` and ``dividend_yield`` are yield term structures, their handles, or flat continuous rates.
    ``as_of`` defaults to the rate curve's reference date. ``strikes`` are those that can be traded. Options
    beyond ``strike_range`` count for nothing, which makes a surface with a runaway wing usable.
    """

    def __init__(
        self,
        source: Any,
        *,
        spot: float,
        rate: Any,
        dividend_yield: Any = 0.0,
        as_of: DateLike | None = None,
        strikes: Sequence[float] | None = None,
        strike_range: tuple[float, float] | None = None,
        relative_spread: float = Spread().relative,
    ) -> None:
        if as_of is None and not hasattr(rate, "referenceDate"):
            raise AggswapError("QuantLibMarket: with a flat rate, give as_of.")
        self._day: date = as_optional_date(as_of, "as_of") or rate.referenceDate().to_date()
        self._pricer = source
        self._spot = float(spot)
        self._curves = (rate, dividend_yield)
        self._strikes = None if strikes is None else np.unique(np.asarray(strikes, dtype=float))
        self._range = strike_range
        self._spread = relative_spread
        self.source = type(source).__name__

    @property
    def dates(self) -> tuple[date, ...]:
        return (self._day,)

    def expiries(self, day: date) -> list[tuple[str, date]]:
        if isinstance(self._pricer, ql.SmileSection):
            with evaluation_date(day):
                return [("", day + timedelta(round(self._pricer.exerciseTime() * 365)))]
        last = last_date(self._pricer, day)
        return sorted({("", min(day + timedelta(days), last)) for days in (30, 91, 182, 365)})

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        self.check_date(day)
        years = (expiry - day).days / 365
        if years <= 0:
            raise AggswapError(f"{self.source}: the market's date is {day}, so {expiry} has expired.")
        discount, dividends = (_discount(curve, day, expiry) for curve in self._curves)
        forward = self._spot * dividends / discount
        smile = smile_of(self._pricer, day, expiry, forward, discount, self._range)
        strikes = self._strikes
        if strikes is None:
            lowest, highest = self._range or (0.0, np.inf)
            strikes = typical_strikes(forward, smile.deviation)
            strikes = strikes[(strikes >= lowest) & (strikes <= highest)]
        quotes = ModelQuotes(smile, discount, self._spot * 1e-5, self._spread, self._strikes)
        return Slice("", day, expiry, years, discount, smile, quotes, strikes, self._spot)


def _discount(curve: Any, day: date, expiry: date) -> float:
    if not hasattr(curve, "discount"):
        return float(np.exp(-curve * ((expiry - day).days / 365)))
    try:
        with evaluation_date(day):
            return float(curve.discount(to_quantlib(expiry)) / curve.discount(to_quantlib(day)))
    except RuntimeError as error:
        raise UnpriceableError(f"{type(curve).__name__} has no discount factor for {expiry}: {error}.") from None
