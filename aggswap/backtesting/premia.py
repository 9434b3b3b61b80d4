"""Risk premia: roll a swap on each moment through a history, and set realised against implied.

A swap's realised leg less its rate is the sum of its daily changes in value. Overlapping swaps share those
days, so the standard errors add up the changes by date first. Dates are then uncorrelated, whatever the overlap.

A history seldom holds the crash that its options are priced for, and then its own spread understates the error. The
options say how large that part is. A jump ``J`` adds ``J^m`` to a leg, so jumps add the cumulant of order ``2m`` to its
variance, spread evenly over the days to expiry.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.workers import Workers
from aggswap.contracts.legs.strips import CLAIMS, ReplicatingStrip
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.errors import AggswapError, UnpriceableError, some, suggest, warn
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.markets import Market
from aggswap.progress import track
from aggswap.result import Result
from aggswap.theory.cumulants import cumulants_from_moments
from aggswap.theory.families import LOG_VARIANCE, CentralMoment

if TYPE_CHECKING:
    import pandas as pd

MOMENTS = {
    "log_variance": LOG_VARIANCE,
    "second_moment": CentralMoment(2),
    "third_moment": CentralMoment(3),
    "fourth_moment": CentralMoment(4),
}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Premia(Result):
    """Variances are annualised, and higher moments standardised by each swap's own implied variance.
    A premium is realised less implied, so it is negative where the buyer pays for protection."""

    swaps: "pd.DataFrame"
    """One row per start date and moment."""
    estimates: "pd.DataFrame"
    """By moment: the mean ``implied``, ``realised`` and ``premium``, and the premium's ``stderr``. That combines the
    history's own ``sample_stderr`` with the ``implied_stderr`` of the jumps that the options price."""
    correlations: "pd.DataFrame"
    """Between the premia, from their daily changes."""

    def _frame(self) -> "pd.DataFrame":
        return self.swaps.copy()

    def to_dict(self) -> dict[str, Any]:
        return {
            "estimates": self.estimates.to_dict("index"),
            "correlations": self.correlations.to_dict("index"),
            "swaps": self.swaps.astype({"start": str, "expiry": str}).to_dict("records"),
        }


class _Series(NamedTuple):
    days: list[date]
    implied: FloatArray
    """``[day, moment]``."""
    gains: FloatArray
    """``[day, moment]``: a live swap's change in value since the day before. Row 0 is zero."""
    jump_risk: FloatArray
    """``[day, moment]``: the standard deviation that the day before's options imply for the jumps in that change."""


def estimate_premia(market: Market, prices: OfficialPrices, tenor: int, root: str | None, workers: Workers) -> Premia:
    """Each trading day starts a swap to the expiry nearest ``tenor`` days away. With no settlement price a swap
    is closed at its last mark, which leaves the estimate unbiased."""
    import pandas as pd

    root = _root(market, root)
    listing = listing_for(root)
    days = [day for day in market.dates if listing.is_open(day)]
    if closed := [day for day in market.dates if not listing.is_open(day)]:
        warn(f"{market.source}: quotes dated {some(closed)} are ignored, as the exchange was closed.")
    starts: dict[date, list[date]] = {}
    for day in days:
        ending = [
            e
            for r, e in market.expiries(day)
            if r == root and (e <= listing.advance(days[-1], 1) or prices.settlement_of(e))
        ]
        if suitable := [e for e in ending if tenor / 2 <= (e - day).days <= 2 * tenor]:
            starts.setdefault(min(suitable, key=lambda e: abs((e - day).days - tenor)), []).append(day)

    rows = []
    changes = []
    jump_risks = []
    prices.warn_if_closes(
        listing, [e for e in starts if prices.close(e) and prices.settlement_of(e) == prices.close(e)]
    )

    def task(expiry: date) -> Callable[[], _Series]:
        life = [day for day in days if starts[expiry][0] <= day < expiry]
        own_market = market.on_days(life) if isinstance(market, ChainMarket) else market
        return partial(_series, own_market, root, expiry, life, prices.settlement_of(expiry))

    answers = track(workers.run(map(task, starts)), "Premia", len(starts))
    for series, (expiry, own) in zip(answers, starts.items(), strict=True):
        for i, day in enumerate(series.days[:-1]):
            if day in own:
                years = (expiry - day).days / 365
                variance = series.implied[i, 1]
                scale = np.array([years, years, variance**1.5, variance**2])
                gains = series.gains[i + 1 :] / scale
                implied = series.implied[i] / scale
                changes.append(pd.DataFrame(gains, series.days[i + 1 :]).assign(exposure=1 / len(gains)))
                jump_risks.append(pd.DataFrame(series.jump_risk[i + 1 :] / scale, series.days[i + 1 :]))
                for name, rate, premium in zip(MOMENTS, implied, gains.sum(axis=0), strict=True):
                    rows.append((day, expiry, name, rate, rate + premium, premium))
    if len(changes) < 3:
        raise AggswapError(
            f"{market.source}: only {len(changes)} swaps of about {tenor} days start and end within it. "
            "Give a longer history, or another --tenor."
        )
    swaps = pd.DataFrame(rows, columns=["start", "expiry", "moment", "implied", "realised", "premium"])
    estimates = swaps.groupby("moment", sort=False)[["implied", "realised", "premium"]].mean()
    by_day = pd.concat(changes).groupby(level=0).sum().to_numpy() / len(changes)
    surprises = by_day[:, :-1] - np.outer(by_day[:, -1], estimates["premium"])
    covariance = surprises.T @ surprises * len(by_day) / (len(by_day) - 1)
    stderr = np.sqrt(np.diag(covariance))
    implied_stderr = np.linalg.norm(pd.concat(jump_risks).groupby(level=0).sum().to_numpy(), axis=0) / len(changes)
    errors = {"stderr": np.hypot(stderr, implied_stderr), "sample_stderr": stderr, "implied_stderr": implied_stderr}
    correlations = pd.DataFrame(covariance / np.outer(stderr, stderr), list(MOMENTS), list(MOMENTS))
    return Premia(
        swaps=swaps.sort_values("start", kind="stable", ignore_index=True),
        estimates=estimates.assign(**errors),
        correlations=correlations,
    )


def _root(market: Market, root: str | None) -> str:
    counts = Counter(r for day in market.dates for r, _ in market.expiries(day))
    if root is not None and root.upper() not in counts:
        raise AggswapError(f"{market.source}: no {root} options. {suggest(root, counts)}")
    if root is None and len({listing_for(r).index or r for r in counts}) > 1:
        raise AggswapError(f"{market.source}: it has {' and '.join(counts)}. Pick one with --root.")
    chosen = root.upper() if root else counts.most_common(1)[0][0]
    if root is None and len(counts) > 1:
        warn(f"{market.source}: {chosen} has the most chains, so it is used. Pick another with --root.")
    return chosen


def _series(market: Market, root: str, expiry: date, days: list[date], settlement: float | None) -> _Series:
    seen: list[date] = []
    values: list[list[FloatArray]] = []
    strips: list[ReplicatingStrip] = []
    jump_variances = []
    for day in (day for day in days if market.lists(day, expiry, root)):
        try:
            expiry_slice = market.slice(day, expiry, root)
        except UnpriceableError as error:
            warn(f"{error} The day is treated as disrupted.")
            continue
        strips = strips or [
            ReplicatingStrip(c, expiry_slice.forward, 1.0, expiry_slice.strikes, False, (), ())
            for c in MOMENTS.values()
        ]
        seen.append(day)
        cumulants = cumulants_from_moments(expiry_slice.smile.log_moments(8))
        jump_variances.append(np.maximum(cumulants[[4, 4, 6, 8]], 0.0) / (expiry - day).days)
        values.append([strip.observe(expiry_slice) for strip in strips])
    if settlement and seen:
        seen.append(expiry)
        values.append([strip.settle(settlement) for strip in strips])
    implied, gains, jump_risk = np.zeros((3, len(seen), len(MOMENTS)))
    for i, (before, day) in enumerate(pairwise(seen)):
        jump_risk[i + 1] = np.sqrt(jump_variances[i] * (day - before).days)
    for m, strip in enumerate(strips):
        path = np.array([row[m] for row in values]).T
        implied[:, m] = strip.remaining(path)
        gains[1:, m] = strip.characteristic.f(path[CLAIMS, :-1], path[CLAIMS, 1:]) + np.diff(implied[:, m])
    return _Series(seen, implied, gains, jump_risk)
