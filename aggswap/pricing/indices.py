"""VIX and SKEW by Cboe's own rules, on the raw quotes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from math import log, sqrt
from typing import Any

import numpy as np

from aggswap.arrays import BoolArray, IntArray
from aggswap.errors import AggswapError, warn
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.curves import ZeroCurve
from aggswap.market.exchanges.listings import listing_for, third_friday
from aggswap.result import Result
from aggswap.theory.payoffs import power_log_weight

MINUTES_PER_YEAR = 525_600
_TARGET = 30 / 365


@dataclass(frozen=True)
class IndexTerm:
    """One expiry's part in an index. ``variance`` is annualised."""

    name: str
    minutes: float
    forward: float
    variance: float
    skewness: float
    options: int
    is_cut_off: bool = False
    """Whether two zero bids end a wing whose further bids would add a tenth to the variance."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Index(Result):
    """VIX and SKEW by Cboe's rules, in index points."""

    vix: float
    skew: float
    vix_terms: tuple[IndexTerm, IndexTerm]
    skew_terms: tuple[IndexTerm, IndexTerm]
    extrapolated: bool
    """Whether VIX's two terms are on one side of 30 days."""

    @classmethod
    def of(cls, vix_terms: Sequence[IndexTerm], skew_terms: Sequence[IndexTerm]) -> "Index":
        near, far = vix_terms
        first, second = skew_terms
        total = _at_thirty_days(vix_terms, [t.variance * t.minutes / MINUTES_PER_YEAR for t in vix_terms])
        if total <= 0:
            raise AggswapError(
                f"the variance of {near.name} and {far.name} extends to {total / _TARGET:.4g} at 30 days. "
                "Give a chain with expiries on both sides of 30 days."
            )
        skew = 100 - 10 * _at_thirty_days(skew_terms, [first.skewness, second.skewness])
        extrapolated = not near.minutes - 1440 <= _TARGET * MINUTES_PER_YEAR <= far.minutes + 1440
        if extrapolated:
            warn(f"VIX is extrapolated: {near.name} and {far.name} are on the same side of 30 days.")
        terms = {"vix_terms": (near, far), "skew_terms": (first, second)}
        return cls(vix=100 * sqrt(total / _TARGET), skew=skew, extrapolated=extrapolated, **terms)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _at_thirty_days(terms: Sequence[IndexTerm], values: Sequence[float]) -> float:
    weight = (_TARGET * MINUTES_PER_YEAR - terms[0].minutes) / (terms[1].minutes - terms[0].minutes)
    return (1 - weight) * values[0] + weight * values[1]


def cboe_term(name: str, chain: Chain, years: float, discount: float) -> IndexTerm:
    strikes, column = np.unique(chain.strikes, return_inverse=True)
    bid, ask = np.zeros((2, 2, len(strikes)))
    bid[chain.calls.astype(int), column] = chain.bid
    ask[chain.calls.astype(int), column] = chain.ask
    listed = np.zeros((2, len(strikes)), dtype=bool)  # an option that the file lacks is not a zero bid
    listed[chain.calls.astype(int), column] = True
    put, call = (bid + ask) / 2
    live = (bid > 0) & (ask > 0)
    paired = live.all(axis=0)
    if not paired.any():
        raise AggswapError(f"{name}: no strike has both a call bid and a put bid. Was it saved after hours?")
    money = np.where(paired, np.round(np.abs(call - put), 8), np.inf).argmin()  # a tie goes to the lowest strike
    forward = float(strikes[money] + (call - put)[money] / discount)
    centre = int(np.flatnonzero(paired & (strikes <= max(forward, strikes[paired][0])))[-1])
    every = np.arange(len(strikes))
    puts = every[:centre][listed[0, :centre]]
    calls = every[centre + 1 :][listed[1, centre + 1 :]]
    used = np.concatenate([_walk(puts[::-1], live[0])[::-1], [centre], _walk(calls, live[1])])
    if len(used) < 3:
        raise AggswapError(f"{name}: Cboe's rule leaves {len(used)} options, too few for an index.")
    prices = np.where(every < centre, put, np.where(every > centre, call, (put + call) / 2)) / discount

    def power_log_sums(chosen: IntArray) -> list[float]:
        k = strikes[chosen] / forward
        return [float(power_log_weight(i, k) * np.gradient(k) @ prices[chosen] / forward) for i in (1, 2, 3)]

    p1, p2, p3 = power_log_sums(used)
    uncut = power_log_sums(every[np.where(every <= centre, live[0], live[1])])[0]
    is_cut_off = bool(uncut / p1 > 1.1)
    if is_cut_off:
        warn(
            f"{name}: Cboe's rule stops at two zero bids, and keeps strikes {strikes[used[0]]:g} to "
            f"{strikes[used[-1]]:g}. The bids beyond would add {uncut / p1 - 1:.0%} to the variance."
        )
    gap = forward / strikes[centre] - 1
    x = log(strikes[centre] / forward)
    variance = (-2 * p1 - gap**2) / years
    p1 = p1 + gap + x
    p2 = p2 + 2 * x * gap + x**2 / 2
    p3 = p3 + 3 * x**2 * (x / 3 + gap)
    skewness = (p3 - 3 * p1 * p2 + 2 * p1**3) / (p2 - p1**2) ** 1.5
    return IndexTerm(name, years * MINUTES_PER_YEAR, forward, float(variance), float(skewness), len(used), is_cut_off)


def _walk(outward: IntArray, live: BoolArray) -> IntArray:
    """The strikes with a quote, up to the first two in a row without."""
    dead = ~live[outward]
    stops = np.flatnonzero(dead[:-1] & dead[1:])
    kept = outward[: stops[0]] if len(stops) else outward
    return kept[live[kept]]


def index_expiries(day: date, listed: Sequence[tuple[str, date]]) -> tuple[list[tuple[str, date]], ...]:
    """The two expiries of VIX, and the two of SKEW. Where a date has two roots, the morning one counts."""
    by_date: dict[date, str] = {}
    for root, expiry in sorted(listed, key=lambda pair: listing_for(pair[0]).expiry_time):
        if (expiry - day).days >= 7 and root != "SPXO":
            by_date.setdefault(expiry, root)

    def friday(expiry: date) -> date:
        """A Thursday expiry stands for a Friday holiday."""
        following = expiry + timedelta(1)
        return following if expiry.weekday() == 3 and not listing_for("SPX").is_open(following) else expiry

    def around(expiries: list[date]) -> list[tuple[str, date]]:
        first = min(max(sum((e - day).days <= 30 for e in expiries) - 1, 0), len(expiries) - 2)
        return [(by_date[e], e) for e in expiries[first : first + 2]]

    every = sorted(by_date)
    if len(every) < 2:
        raise AggswapError(f"an index needs two expiries at least 7 days after {day}, and there are {len(every)}.")
    fridays = [e for e in every if friday(e).weekday() == 4]
    monthlies = [e for e in fridays if friday(e) == third_friday(e.year, e.month)]
    vix = around(fridays if len(fridays) > 1 else every)
    return vix, around(monthlies) if len(monthlies) > 1 else vix


def indices_on(
    market: ChainMarket,
    day: date,
    listed: Sequence[tuple[str, date]],
    minutes: Sequence[float] | None = None,
    curves: Sequence[ZeroCurve] = (),
) -> Index:
    """``listed`` are one underlying's roots and expiries. ``minutes`` and ``curves`` are those of VIX's two terms."""
    vix, skew = index_expiries(day, listed)

    def term(root: str, expiry: date) -> IndexTerm:
        chain = market.chains[day, root, expiry]
        name = f"{root} {expiry}".strip()
        place = vix.index((root, expiry)) if (root, expiry) in vix else None
        if chain.basis != "quotes":
            raise AggswapError(f"{market.source}: Cboe's rules need bids and asks in money, which it lacks.")
        years = chain.years(listing_for(root))
        years = minutes[place] / MINUTES_PER_YEAR if minutes and place is not None else years
        curve = curves[place or 0] if curves else market.curve
        if curve and chain.unquoted_share < 0.8:
            return cboe_term(name, chain, years, curve.discount(day, years))
        expiry_slice = market.slice(day, expiry, root or None)
        return cboe_term(name, chain, years, expiry_slice.discount ** (years / expiry_slice.years))

    terms = {key: term(*key) for key in sorted({*vix, *skew})}
    return Index.of([terms[key] for key in vix], [terms[key] for key in skew])
