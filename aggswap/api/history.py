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
    """Implied moments and SVIX at constant maturities of ``days``, for each date and each underlying.

    ``indices`` adds Cboe's VIX and SKEW. ``out`` saves the rows as CSV or Parquet, or their plot as PNG or SVG.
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
    """Trade a draft whose maturity is a tenor again and again: back to back, or ``every`` week ("1w") or month.

    With ``structure``, each swap is designed afresh on ``max_strikes`` strikes. It is struck ``at`` "mid", or
    "all-in" with any ``margin``. Each swap's figures are those of its own :func:`backtest`.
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
