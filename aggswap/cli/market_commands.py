"""download, moments, index, calibrate and premia."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import aggswap
from aggswap.cli.options import (
    ClosesFile,
    CorridorLimits,
    Expiry,
    MarketOptions,
    OutputOptions,
    Root,
    Settlement,
    WingChoice,
    WorkerOptions,
    grouped,
    number_or_path,
)


@grouped
def download(
    ticker: Annotated[str, Argument(help="BTC or ETH, from Deribit. Any other, such as SPX, comes from Yahoo.")],
    output: OutputOptions,
    out: Annotated[Path | None, Option(help="The folder. By default chains, or a desk's own market.")] = None,
    url: Annotated[
        str | None, Option(metavar="BASE", help="Another address for Deribit, such as its test site.")
    ] = None,
) -> None:
    """Save today's option chain, and the official closes."""
    output.show(aggswap.download(ticker, out, url=url))


@grouped
def moments(
    source: MarketOptions,
    output: OutputOptions,
    expiry: Expiry = None,
    root: Root = None,
    interpolate: Annotated[bool, Option("--interpolate", help="Give indicative moments between two expiries.")] = False,
    wings: WingChoice = "own",
    corridor: CorridorLimits = None,
) -> None:
    """Give each expiry's implied variance, skewness and kurtosis."""
    choices: dict[str, Any] = {"interpolate": interpolate, "wings": wings, "corridor": corridor}
    output.show(aggswap.moments(source.read(expiry), expiry=expiry, root=root, **choices))


@grouped
def index(
    source: MarketOptions,
    output: OutputOptions,
    minutes: Annotated[
        tuple[float, float] | None,
        Option(metavar="NEAR NEXT", help="Minutes to the two expiries, for files with no dates."),
    ] = None,
    rates: Annotated[
        tuple[float, float] | None, Option(metavar="NEAR NEXT", help="The rates to the two expiries, as decimals.")
    ] = None,
) -> None:
    """Work out VIX and SKEW by Cboe's rules."""
    undated = bool(minutes and source.market and source.market.is_dir() and not source.as_of)
    flat = number_or_path(source.rate)
    rates = rates or ((flat, flat) if isinstance(flat, float) else None)
    output.show(
        aggswap.index(source.market if source.market and undated else source.read(), minutes=minutes, rates=rates)
    )


@grouped
def calibrate(
    source: MarketOptions,
    output: OutputOptions,
    model: Annotated[str, Option(help="heston or bates.")] = "heston",
    expiry: Expiry = None,
    root: Root = None,
    out: Annotated[Path | None, Option("--out", "--write", help="Save the model file.")] = None,
) -> None:
    """Fit Heston or Bates to a chain, through QuantLib."""
    output.show(aggswap.calibrate(source.read(expiry), model, expiry=expiry, root=root, write=out))


@grouped
def premia(
    source: MarketOptions,
    output: OutputOptions,
    pool: WorkerOptions,
    closes: ClosesFile = None,
    settlement: Settlement = None,
    tenor: Annotated[int, Option(help="The swaps' length in days, as near as expiries allow.")] = 30,
    root: Root = None,
) -> None:
    """Measure each moment's risk premium through a history."""
    prices = {"settlement": source.settlement(settlement), "closes": source.closes(closes)}
    output.show(aggswap.premia(source.read(), tenor=tenor, root=root, **prices, **vars(pool)))
