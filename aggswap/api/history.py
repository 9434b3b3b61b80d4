"""What a history of chains says: moments through time, and the P&L of a rolled swap."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aggswap.backtesting.moment_series import Series, SeriesRequest, moment_series
from aggswap.backtesting.rolls import Roll
from aggswap.backtesting.workers import Workers
from aggswap.dealing.all_in import Dealer
from aggswap.dealing.rolls import RollPrice, Strategy, run_roll
from aggswap.errors import AggswapError
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    as_dynamics,
    as_history,
    as_official_prices,
    as_policy,
)
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import csv_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.chains.borrowed_wings import Wings, check_wings
from aggswap.pricing.moments import Corridor
from aggswap.trades.inputs import TermsLike, as_terms


def series(
    market: MarketLike,
    *,
    days: Sequence[int] = (30,),
    root: str | None = None,
    indices: bool = False,
    wings: Wings = "borrowed",
    corridor: str | tuple[float, float] | None = None,
    out: PathLike | None = None,
    workers: int = 1,
    scheduler: Any = None,
) -> Series:
    """Give implied moments and SVIX at constant maturities, for each date and each underlying.

    Args:
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        days: The maturities, in calendar days.
        root: One option root, such as ``"SPXW"``, if the market has several.
        indices: Adds Cboe's VIX and SKEW.
        wings: With ``"borrowed"``, a wing whose bids stop early is continued from the day's other expiries. With
            ``"own"``, it is extrapolated from its own quotes.
        corridor: Counts only the options between two fractions of the forward, such as ``(0.5, 1.5)``.
        out: Where to save the rows as CSV or Parquet, or their plot as PNG or SVG.
        workers: The number of processes to run in. It does not change the result.
        scheduler: The address of a Dask cluster to run on, or its client.

    Returns:
        A :class:`Series`, whose ``rows`` has one entry for each date, underlying and tenor. Moments are decimals over
        the tenor, and indices are in points.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> frame = aggswap.series(market, days=[30]).to_frame()
        >>> round(float(frame["skewness"].iloc[0]), 1)
        -1.5
    """
    suffix = Path(out).suffix.lower() if out else ".csv"
    if suffix not in (".csv", ".parquet", ".png", ".svg"):
        raise AggswapError(f"{out}: --out writes .csv, .parquet, .png or .svg. Use one of those endings.")
    tenors = [days] if isinstance(days, int) else list(days)
    check_wings(wings)
    limits = None if corridor is None else Corridor.of(corridor)
    request = SeriesRequest(tenors, root and root.upper(), indices, wings, limits)
    result = moment_series(as_history(market), request, Workers(workers, scheduler))
    if out:
        save(Output(Path(out), _saved(result, suffix), Kind.REPORT))
    return result


def _saved(result: Series, suffix: str) -> str | bytes:
    if suffix == ".csv":
        return csv_text([list(result.rows[0]), *(list(row.values()) for row in result.rows)])
    content = io.BytesIO()
    if suffix == ".parquet":
        result.to_frame().to_parquet(content, index=False)
    else:
        result.plot().savefig(content, format=suffix[1:], dpi=110)
    return content.getvalue()


def roll(
    swap: TermsLike,
    market: MarketLike,
    *,
    closes: ClosesLike | None = None,
    settlement: ClosesLike | None = None,
    every: str | None = None,
    structure: bool = False,
    max_strikes: int = 20,
    at: RollPrice = "mid",
    margin: float = 0.0,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    accept_move: bool = False,
    workers: int = 1,
    scheduler: Any = None,
) -> Roll:
    """Trade one draft again and again through a history. Each swap's figures are those of its own :func:`backtest`.

    Args:
        swap: A draft or its path. Its maturity must be a tenor, such as ``"1m"``.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        every: How often a swap starts, such as ``"1w"``. By default each starts when the last one ends.
        structure: Designs each swap's grid on its own trade date, as :func:`structure` does.
        max_strikes: The most strikes at which the hedge may hold options, in each expiry.
        at: Strikes each swap at ``"mid"``, or at the ``"all-in"`` price on the termsheet's side.
        margin: The dealer's profit, in the swap's quoted units.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        frictionless: Trades fractional lots at the marks, with no costs.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        accept_move: Confirms a level or a chain that was refused as implausible.
        workers: The number of processes to run in. It does not change the result.
        scheduler: The address of a Dask cluster to run on, or its client.

    Returns:
        A :class:`Roll` with ``swaps``, ``cumulative``, ``attribution``, ``skipped``, ``peak_margin`` and
        ``return_on_peak_margin``. Its ``client`` and ``dealer`` each have ``total``, ``mean``, ``worst_swap`` and
        ``max_drawdown`` in money, and ``winning_share`` and ``sharpe_ratio``.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> result = aggswap.roll("monthly.toml", market, closes="synthetic-closes.csv")
        >>> len(result.swaps), round(result.client.total, -4)
        (2, 3020000.0)
    """
    terms = as_terms(swap)
    prices = as_official_prices(settlement, closes, accept_move)
    if prices.daily is None or isinstance(prices.settlement, float):
        raise AggswapError("a roll settles on many dates, so it needs a file of them. Give --closes.")
    if at not in ("mid", "all-in"):
        raise AggswapError(f"--at is {at!r}, but it must be mid or all-in.")
    if margin and at == "mid":
        raise AggswapError("--margin is part of the all-in price. Add --at all-in.")
    strategy = Strategy(
        terms=terms,
        every=every,
        max_strikes=max_strikes if structure else None,
        at=at,
        dealer=Dealer(policy=as_policy(policy, frictionless), margin=margin),
        prices=prices,
        dynamics=as_dynamics(model),
    )
    return run_roll(strategy, as_history(market), Workers(workers, scheduler))
