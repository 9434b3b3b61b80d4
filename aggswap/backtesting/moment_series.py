"""Implied moments at constant maturities, for each date of a history."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from math import exp
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.workers import Workers
from aggswap.errors import (
    AggswapError,
    UnpriceableError,
    collected_warnings,
    some,
    suggest,
    warn,
    warn_once_of_each_kind,
)
from aggswap.market.chains.borrowed_wings import Wings
from aggswap.market.chains.chain_market import ChainMarket, matches
from aggswap.market.chains.fitters import LONG_HISTORY, Fitter, compiled_fitter, plain_fitter
from aggswap.market.exchanges.listings import listing_for, underlying_of
from aggswap.pricing.indices import indices_on
from aggswap.pricing.moments import Corridor, SliceMoments, price_within
from aggswap.pricing.svix import SvixTerm, svix
from aggswap.pricing.tails import SMALL_TAIL_SHARE
from aggswap.progress import track
from aggswap.result import Result, data_frame
from aggswap.theory.payoffs import PowerLog

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("log_variance", "m2", "m3", "m4", "skewness", "kurtosis", "simple_variance", "svix", "tail_share")
_DAYS_TO_A_TASK = 10
_LONGEST_STRETCH = 1.25
_LEAST_YEARS = 1.5 / 365
_IS_VARIANCE = np.array([True, True, False, False, True, False])  # of a term's `additive`


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Series(Result):
    """One row for each date, underlying and tenor. Moments are decimals over the tenor, and indices are in points.

    A row that could not be priced has None for its figures, and a ``reason``.
    """

    rows: tuple[dict[str, Any], ...]

    def to_dict(self) -> list[dict[str, Any]]:
        return [{**row, "date": str(row["date"])} for row in self.rows]

    def _frame(self) -> "pd.DataFrame":
        frame = data_frame(list(self.rows))
        return frame.astype({name: float for name in (*FIGURES, "vix", "skew") if name in frame})


class _Term(NamedTuple):
    years: float
    additive: FloatArray
    """What grows in proportion to time: four cumulants, the log of E[F²], and the tails' part of the fourth moment."""
    svix: SvixTerm
    set_aside: int
    is_indicative: bool


class SeriesRequest(NamedTuple):
    tenors: Sequence[int]
    """In calendar days."""
    root: str | None
    with_indices: bool
    wings: Wings
    corridor: Corridor | None


def moment_series(market: ChainMarket, request: SeriesRequest, workers: Workers) -> Series:
    root = request.root
    if not request.tenors or not all(0 < days <= 3660 for days in request.tenors):
        raise AggswapError("--days takes calendar days from 1 to 3660, such as 30,60,90.")
    days = [market.today()] if market.as_of else market.dates
    blocks = [days[start : start + _DAYS_TO_A_TASK] for start in range(0, len(days), _DAYS_TO_A_TASK)]

    get_fitter = compiled_fitter if len(days) >= LONG_HISTORY else plain_fitter

    def task(block: Sequence[date]) -> Callable[[], list[dict[str, Any]]]:
        return partial(_rows, market.on_days(block), get_fitter, request)

    with collected_warnings() as said:
        rows = [row for block in track(workers.run(map(task, blocks)), "Series", len(blocks)) for row in block]
    warn_once_of_each_kind(said)
    if not rows:
        roots = dict(market.expiries(days[0]))
        raise AggswapError(f"{market.source}: no {root} options. {suggest(root or '', roots)}")
    if stretched := sum(row["extrapolated"] for row in rows):
        warn(f"{stretched} of {len(rows)} rows have no expiry on one side of their tenor, and are marked extrapolated.")
    if cut_off := sorted({row["date"] for row in rows if row.get("wing_cut_off")}):
        warn(f"VIX and SKEW are unreliable on {some(cut_off)}: Cboe's rule stops at two zero bids inside a bid wing.")
    if request.corridor and (beyond := [row for row in rows if (row["tail_share"] or 0.0) > SMALL_TAIL_SHARE]):
        warn(f"in {len(beyond)} of {len(rows)} rows the corridor reaches past the last bid. See their tail_share.")
    if unpriced := [row for row in rows if row["m2"] is None]:
        first = unpriced[0]
        warn(f"{len(unpriced)} of {len(rows)} rows have no figures. On {first['date']}: {first['reason']}")
    return Series(rows=tuple(rows))


def _rows(market: ChainMarket, get_fitter: Callable[[], Fitter], request: SeriesRequest) -> list[dict[str, Any]]:
    root = request.root
    rows = []
    for day in market.dates:
        by_underlying: dict[str, list[tuple[str, date]]] = {}
        for own, expiry in market.expiries(day):
            if matches(own, root):
                by_underlying.setdefault(root or underlying_of(own), []).append((own, expiry))
        for name, listed in sorted(by_underlying.items()):
            curve = _TermStructure(market, get_fitter(), day, listed, request)
            indices = curve.indices() if request.with_indices else {}
            rows += [
                {"date": day, "root": name or None, "days": days, **curve.at(days), **indices}
                for days in request.tenors
            ]
    return rows


class _TermStructure:
    """One underlying on one day. An expiry is fitted only if a tenor needs it."""

    def __init__(
        self, market: ChainMarket, fitter: Fitter, day: date, listed: Sequence[tuple[str, date]], request: SeriesRequest
    ) -> None:
        self.request = request
        self.market = market
        self.fitter = fitter
        self.day = day
        self.listed = listed
        self.years = {key: market.chains[day, *key].years(listing_for(key[0])) for key in listed}
        self.is_open = listing_for(listed[0][0]).is_open(day)
        self.failures: list[str] = []
        self._terms: dict[tuple[str, date], _Term | None] = {}

    def at(self, days: int) -> dict[str, Any]:
        """From the nearest expiry on each side that can be priced."""
        years = days / 365
        keys = [
            key
            for key in sorted(self.listed, key=self.years.__getitem__)
            if self.years[key] >= min(_LEAST_YEARS, years)
        ]
        near = next(self._priced([key for key in reversed(keys) if self.years[key] <= years]), None)
        if near and near.years == years:
            return _row(near, near, years)
        far = next(self._priced([key for key in keys if self.years[key] > years]), None)
        if near and far:
            return _row(near, far, years)
        only = near or far
        if only and 1 / _LONGEST_STRETCH <= years / only.years <= _LONGEST_STRETCH:
            return _row(only, only, years)
        marks = {"extrapolated": False, "reason": self._reason(only), "indicative": False}
        return {**dict.fromkeys((*FIGURES, "set_aside")), **marks}

    def _reason(self, only: _Term | None) -> str:
        if not self.is_open:
            return "the exchange was closed."
        if only:
            return f"the nearest expiry that can be priced is {only.years * 365:.0f} days away, too far to extrapolate."
        return self.failures[0] if self.failures else "every option has expired."

    def _priced(self, keys: Sequence[tuple[str, date]]) -> Iterator[_Term]:
        for key in keys if self.is_open else ():
            if key not in self._terms:
                self._terms[key] = self._term(*key)
            if term := self._terms[key]:
                yield term

    def _term(self, root: str, expiry: date) -> _Term | None:
        (expiry_slice,) = self.market.survey(self.day, [(root, expiry)], self.fitter, wings=self.request.wings)
        if isinstance(expiry_slice, UnpriceableError):
            self.failures.append(str(expiry_slice).removeprefix(f"{self.market.source}: "))
            return None
        corridor = self.request.corridor
        own = SliceMoments.of(expiry_slice, corridor)
        whole_square = expiry_slice.smile.log_moments(0, 2.0)[0]
        square = np.log(
            price_within(corridor, PowerLog(order=0, power=2.0), expiry_slice) if corridor else whole_square
        )
        additive = np.array([own.log_variance, own.m2, own.m3, own.m4 - 3 * own.m2**2, square, own.tail_share * own.m4])
        set_aside = sum(map(len, expiry_slice.set_aside.values()))
        of_svix = SvixTerm.of(expiry_slice, whole_square - 1)
        return _Term(self.years[root, expiry], additive, of_svix, set_aside, expiry_slice.indicative)

    def indices(self) -> dict[str, Any]:
        """Cboe's, which are always for 30 days."""
        with suppress(AggswapError), collected_warnings():
            index = indices_on(self.market, self.day, self.listed) if self.is_open else None
            if index:
                is_cut_off = any(term.is_cut_off for term in (*index.vix_terms, *index.skew_terms))
                marks = {"vix_extrapolated": index.extrapolated, "wing_cut_off": is_cut_off}
                return {"vix": index.vix, "skew": index.skew, **marks}
        return {"vix": None, "skew": None, "vix_extrapolated": False, "wing_cut_off": False}


def _row(near: _Term, far: _Term, years: float) -> dict[str, Any]:
    """Give one term twice where there is no other.

    Variances are linear in time. A higher cumulant grows with time through jumps, and with its square through
    stochastic volatility, so there it is the amount per year that is linear.
    """
    if far is near:
        additive = near.additive * years / near.years
    else:
        weight = (years - near.years) / (far.years - near.years)
        weights = np.where(_IS_VARIANCE, 1.0, [[years / near.years], [years / far.years]]) * [[1 - weight], [weight]]
        additive = weights[0] * near.additive + weights[1] * far.additive
    log_variance, m2, m3, excess, square, tails = additive.tolist()
    m4 = excess + 3 * m2**2
    index = svix(near.svix, far.svix, years)
    figures = (log_variance, m2, m3, m4, m3 / m2**1.5, m4 / m2**2, exp(square) - 1, index, tails / m4)
    return {
        **dict(zip(FIGURES, figures, strict=True)),
        "set_aside": near.set_aside if far is near else near.set_aside + far.set_aside,
        "extrapolated": far is near and near.years != years,
        "reason": None,
        "indicative": near.is_indicative,
    }
