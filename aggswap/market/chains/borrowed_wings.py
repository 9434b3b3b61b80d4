"""Continue a wing whose bids stop early, with the shape that the day's other expiries show.

Exchanges list far strikes for some expiries and not for others, and a fit's own tail is thinner than the market's. Far
from the money, the implied deviations of neighbouring expiries run nearly parallel. So a short wing is continued along
its neighbours' curve, at the distance from it that its own outer quotes show. Those prices are added to the quotes, and
one density is fitted to them all, so there is no arbitrage at the join.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from math import log
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, UnpriceableError, collected_warnings, warn
from aggswap.market.chains.clean_chain import SPREAD_TOLERANCE, CleanChain, OutOfTheMoney, SmileFitter
from aggswap.market.exchanges.listings import underlying_of
from aggswap.market.slices import Slice
from aggswap.market.smiles.black import black_price
from aggswap.market.smiles.wings import deviations_and_noise

Wings: TypeAlias = Literal["own", "borrowed"]
RootAndExpiry: TypeAlias = tuple[str, date]

_NEGLIGIBLE_BID = 3e-5  # of the forward: about 0.20 on SPX at 7,000
_SMALL_BID = 2e-4
_WIDE_OFFER = 3  # times its bid
_LEAST_MORE_REACH = 1.15  # a lender's bids go this many times as far, in log-moneyness
_MOST_PRICE_OF_A_SHORT_LENDER = 0.25  # at its last bid, over the borrower's
_MOST_TIME_RATIO = 3
_LEAN = 12  # in measuring the distance, a quote at the money counts e to this power less than the outermost
_LEAST_NOISE = 0.005  # of a quote's volatility
_ADDED_STRIKES = 12
_DOUBT_OF_A_SLOPE = 5.0  # a few wide quotes then give no slope
_ADDED_HALF_SPREAD = 0.005  # of an added price
_LEAST_PRICE = 1e-8  # of the forward


class _Wing(NamedTuple):
    """One side's quotes that have a bid, outermost first, over the forward."""

    log_strikes: FloatArray
    mid: FloatArray
    half_spread: FloatArray
    has_offers_beyond: bool
    """Whether a further strike is listed, with no bid."""

    @classmethod
    def of(cls, clean: CleanChain, side: int) -> "_Wing":
        """``side`` is -1 for the puts and 1 for the calls."""
        quotes = clean.out_of_the_money
        places = np.flatnonzero(quotes.has_bid & ((quotes.strikes >= clean.forward) == (side > 0)))[::-side]
        strikes, mid, half_spread = (row[places] / clean.forward for row in quotes[:3])
        return cls(np.log(strikes), mid, half_spread, 0 < places[0] < len(quotes.strikes) - 1)

    @property
    def reach(self) -> float:
        return abs(float(self.log_strikes[0]))

    @property
    def is_short(self) -> bool:
        """Whether it ends while its options are still worth something, and not because they have faded away."""
        bid = self.mid[0] - self.half_spread[0]
        ask = self.mid[0] + self.half_spread[0]
        return bool(bid > (_SMALL_BID if self.has_offers_beyond else _NEGLIGIBLE_BID) and ask < _WIDE_OFFER * bid)


def check_wings(wings: str) -> None:
    if wings not in ("own", "borrowed"):
        raise AggswapError(f"--wings is {wings!r}, but it must be own or borrowed.")


class _Lender(NamedTuple):
    key: RootAndExpiry
    wing: _Wing
    distance: float
    """The log of the ratio of the two times to expiry."""


class DayOfExpiries:
    """The expiries of one day, as borrowers and as lenders. Each is cleaned and fitted once, and only if needed."""

    def __init__(
        self,
        years: dict[RootAndExpiry, float],
        prepare: Callable[[RootAndExpiry], CleanChain | UnpriceableError],
        finish: Callable[[CleanChain | UnpriceableError], Slice | UnpriceableError],
        fitter: SmileFitter,
    ) -> None:
        self._years: dict[str, dict[RootAndExpiry, float]] = {}
        for key in (key for key in years if years[key] > 0):
            self._years.setdefault(underlying_of(key[0]), {})[key] = years[key]
        self._prepare = prepare
        self._finish = finish
        self._fitter = fitter
        self._cleaned: dict[RootAndExpiry, CleanChain | UnpriceableError] = {}
        self._warnings: dict[RootAndExpiry, list[str]] = {}
        self._wings: dict[tuple[RootAndExpiry, int], _Wing | None] = {}
        self._own_fits: dict[RootAndExpiry, Slice | UnpriceableError] = {}

    def with_borrowed_wings(self, key: RootAndExpiry) -> Slice | UnpriceableError:
        """It gives the warnings of this expiry, and not those of its lenders."""
        fitted = self.borrowing(key) or self._own_fit(key)
        for message in self._warnings[key]:
            warn(message)
        return fitted

    def borrowing(self, key: RootAndExpiry) -> Slice | None:
        """None if the slice keeps its own wings. A surface always does, since no listing has cut them short."""
        clean = self._clean(key)
        if isinstance(clean, UnpriceableError) or clean.chain.axis != "listed":
            return None
        try:
            return self._fit(key, clean)
        except UnpriceableError:
            return None

    def _clean(self, key: RootAndExpiry) -> CleanChain | UnpriceableError:
        if key not in self._cleaned:
            with collected_warnings() as self._warnings[key]:
                self._cleaned[key] = self._prepare(key)
        return self._cleaned[key]

    def _wing(self, key: RootAndExpiry, side: int) -> _Wing | None:
        if (key, side) not in self._wings:
            clean = self._clean(key)
            self._wings[key, side] = _Wing.of(clean, side) if isinstance(clean, CleanChain) else None
        return self._wings[key, side]

    def _own_fit(self, key: RootAndExpiry) -> Slice | UnpriceableError:
        if key not in self._own_fits:
            self._own_fits[key] = self._finish(self._clean(key))
        return self._own_fits[key]

    def _can_lend(self, key: RootAndExpiry) -> bool:
        return isinstance(self._own_fit(key), Slice)

    def _fit(self, key: RootAndExpiry, clean: CleanChain) -> Slice | None:
        """None if no wing is short, or no expiry has a longer one."""
        added = []
        names = set()
        for side in (-1, 1):
            wing = self._wing(key, side)
            if wing and wing.is_short and wing.reach and (lenders := self._lenders(clean, wing, side)):
                added.append(self._continued(wing, side, lenders))
                names |= {f"{root} {expiry}".strip() for root, expiry in (lender.key for lender in lenders)}
        if not added:
            return None
        own = clean.out_of_the_money
        moneyness, prices = np.concatenate(added, axis=1)
        longer = _with_more_quotes(own, clean.forward * moneyness, clean.forward * prices)
        fitted = clean._replace(out_of_the_money=longer).fit(self._fitter)
        is_inside = np.abs(fitted.smile.otm(own.strikes) - own.mid) <= own.half_spread * SPREAD_TOLERANCE
        return replace(
            fitted,
            strikes=own.strikes[own.has_bid],
            inside_spread=float(is_inside.mean()),
            lenders=tuple(sorted(names)),
        )

    def _lenders(self, clean: CleanChain, wing: _Wing, side: int) -> list[_Lender]:
        """The nearest expiry on each side whose wing is longer and is not short. Failing that, the longest wing, if
        it reaches far cheaper options."""
        expiries = self._years.get(underlying_of(clean.chain.root), {})
        distances = {key: log(years / clean.years) for key, years in expiries.items()}
        near = [key for key in distances if abs(distances[key]) < log(_MOST_TIME_RATIO)]
        near.sort(key=lambda key: abs(distances[key]))
        complete = []
        short = []
        for keys in ([key for key in near if distances[key] <= 0], [key for key in near if distances[key] > 0]):
            for key, longer in self._longer_wings(keys, wing, side):
                lender = _Lender(key, longer, abs(distances[key]))
                if not longer.is_short and self._can_lend(key):
                    complete.append(lender)
                    break
                if longer.mid[0] < _MOST_PRICE_OF_A_SHORT_LENDER * wing.mid[0]:
                    short.append(lender)
        short.sort(key=lambda lender: lender.wing.reach, reverse=True)
        return complete or [lender for lender in short[:1] if self._can_lend(lender.key)]

    def _longer_wings(
        self, keys: Sequence[RootAndExpiry], wing: _Wing, side: int
    ) -> Iterable[tuple[RootAndExpiry, _Wing]]:
        for key in keys:
            other = self._wing(key, side)
            if other and other.reach > _LEAST_MORE_REACH * wing.reach:
                yield key, other

    def _continued(self, wing: _Wing, side: int, lenders: Sequence[_Lender]) -> FloatArray:
        """``[moneyness or price, strike]``, beyond the wing's last bid and over the forward."""
        shares = np.array([1 / (lender.distance + 1e-3) for lender in lenders])
        shares /= shares.sum()
        reach = shares @ [lender.wing.reach for lender in lenders]
        beyond = side * np.linspace(wing.reach, reach, _ADDED_STRIKES + 1)[1:]
        log_strikes = np.concatenate([beyond, wing.log_strikes])
        curve = np.exp(shares @ [np.log(self._deviations(lender, log_strikes)) for lender in lenders])

        # The gap between the two curves is steadiest in the square roots of their deviations.
        own, noise = deviations_and_noise(wing.log_strikes, wing.mid, wing.half_spread)
        gaps = np.sqrt(own) - np.sqrt(curve[_ADDED_STRIKES:])
        weights = 1 / ((noise / own) ** 2 + _LEAST_NOISE**2)
        gap = _extended(gaps, weights, 1 - wing.log_strikes / wing.log_strikes[0], beyond / wing.log_strikes[0] - 1)
        prices = black_price(beyond, np.maximum(np.sqrt(curve[:_ADDED_STRIKES]) + gap, 0.0) ** 2)
        return np.array([np.exp(beyond), prices])[:, prices > _LEAST_PRICE]

    def _deviations(self, lender: _Lender, log_strikes: FloatArray) -> FloatArray:
        fitted = self._own_fit(lender.key)
        assert isinstance(fitted, Slice)
        prices = fitted.smile.otm(fitted.forward * np.exp(log_strikes)) / fitted.forward
        return deviations_and_noise(log_strikes, np.maximum(prices, _LEAST_PRICE**2), prices)[0]


def _extended(gaps: FloatArray, weights: FloatArray, inward: FloatArray, outward: FloatArray) -> FloatArray:
    """A line through the gaps of the outer quotes, whose slope then fades. Distances are from the last bid, in lengths
    of the wing."""
    weights = weights * np.exp(-_LEAN * inward)
    centre = np.average(inward, weights=weights)
    leverage = weights * (inward - centre)
    slope = leverage @ gaps / (leverage @ (inward - centre) + _DOUBT_OF_A_SLOPE)
    return np.asarray(np.average(gaps, weights=weights) - slope * (centre + 1 - np.exp(-outward)))


def _with_more_quotes(own: OutOfTheMoney, strikes: FloatArray, prices: FloatArray) -> OutOfTheMoney:
    """An offer with no bid stays, as a ceiling on what is borrowed."""
    is_usable = np.ones(len(strikes), dtype=bool)
    added = OutOfTheMoney(strikes, prices, _ADDED_HALF_SPREAD * prices, is_usable, is_usable)
    order = np.argsort(np.concatenate([own.strikes, strikes]), kind="stable")
    return OutOfTheMoney._make(np.concatenate(rows)[order] for rows in zip(own, added, strict=True))
