"""series and roll."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import aggswap
from aggswap.cli.options import (
    AcceptMove,
    ClosesFile,
    CorridorLimits,
    Frictionless,
    Margin,
    MarketOptions,
    ModelFile,
    OutputOptions,
    PolicyOptions,
    Root,
    TermsheetOptions,
    WingChoice,
    WorkerOptions,
    grouped,
    say_written,
)
from aggswap.errors import AggswapError


@grouped
def series(
    source: MarketOptions,
    output: OutputOptions,
    pool: WorkerOptions,
    days: Annotated[str, Option(metavar="A,B,...", help="The constant maturities, in calendar days.")] = "30",
    root: Root = None,
    indices: Annotated[bool, Option("--indices", help="Add Cboe's VIX and SKEW.")] = False,
    wings: WingChoice = "borrowed",
    corridor: CorridorLimits = None,
    out: Annotated[Path | None, Option(help="Save the rows as .csv or .parquet, or the plot as .png or .svg.")] = None,
) -> None:
    """Give implied moments at constant maturities, for each date."""
    try:
        tenors = [int(text) for text in days.split(",")]
    except ValueError:
        raise AggswapError(f"--days is {days!r}, but it takes whole days, such as 30,60,90.") from None
    choices: dict[str, Any] = {"wings": wings, "corridor": corridor, **vars(pool)}
    result = aggswap.series(source.read(), days=tenors, root=root, indices=indices, out=out, **choices)
    say_written(out)
    output.show(result)


@grouped
def roll(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    pool: WorkerOptions,
    closes: ClosesFile = None,
    settlement: Annotated[Path | None, Option(help="Settlement prices by date, where they are not the closes.")] = None,
    every: Annotated[str | None, Option(help="Start a swap this often, such as 1w. By default back to back.")] = None,
    structure: Annotated[bool, Option("--structure", help="Design each swap afresh on liquid strikes.")] = False,
    max_strikes: Annotated[int, Option(help="With --structure, the most strikes.")] = 20,
    at: Annotated[str, Option(help="Strike each swap at mid or all-in.")] = "mid",
    margin: Margin = 0.0,
    frictionless: Frictionless = False,
    model: ModelFile = None,
    accept_move: AcceptMove = False,
) -> None:
    """Trade one termsheet again and again through a history."""
    prices = {"closes": source.closes(closes), "settlement": source.closes(settlement), "accept_move": accept_move}
    deal = {"every": every, "structure": structure, "max_strikes": max_strikes, "at": at, "margin": margin}
    options: dict[str, Any] = {**prices, **deal, **vars(pool), "frictionless": frictionless, "model": model}
    output.show(aggswap.roll(terms.one(), source.read(), policy=policy.make(), **options))
