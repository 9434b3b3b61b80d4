"""init and day."""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import aggswap
from aggswap.cli import options
from aggswap.cli.options import OutputOptions, Settlement, grouped, number_or_path, say_written
from aggswap.errors import printable


def init(
    folder: Annotated[Path, Argument(help="The desk's folder. It is created if need be.")] = Path(),
    market: Annotated[Path | None, Option(help="The folder of daily chains. By default chains, in the desk.")] = None,
    rate: Annotated[str | None, Option(metavar="RATE_OR_FILE", help="A flat rate, or a file of rates.")] = None,
    closes: options.ClosesFile = None,
    fee: Annotated[float | None, Option(help="Money per lot, about 1.30 for SPX.")] = None,
    forward: Annotated[str | None, Option(help="How to trade the forward: forward, future or combination.")] = None,
) -> None:
    """Make a folder for a book of swaps, with its settings."""
    settings = aggswap.init(folder, market=market, rate=number_or_path(rate), closes=closes, fee=fee, forward=forward)
    print(f"The desk's settings are in {settings}. In that folder:")
    print("  strike a trade into the book    aggswap quote DRAFT.toml --write trades/NAME.toml")
    print("  run each evening                aggswap day")
    print("  book what was traded            save the broker's file, or the edited tickets, in fills/")


@grouped
def day(
    output: OutputOptions,
    folder: Annotated[Path, Argument(help="The desk's folder.")] = Path(),
    as_of: Annotated[
        date | None, Option(parser=options.day, metavar="DATE", help="By default the market's last date.")
    ] = None,
    settlement: Settlement = None,
    disrupted: Annotated[
        list[date] | None, Option(parser=options.day, metavar="DATE", help="Record a day with no market. Repeatable.")
    ] = None,
    accept_move: Annotated[
        bool, Option("--accept-move", help="Confirm a chain, a level or a fill's price that was refused.")
    ] = False,
) -> None:
    """Do a desk's evening work: fixings, fills, P&L, risk and tickets."""
    price = number_or_path(settlement)
    result = aggswap.day(folder, as_of=as_of, settlement=price, disrupted=disrupted or (), accept_move=accept_move)
    output.show(result)
    say_written(*result.written)
    for problem in result.problems.values():
        print(f"error: {printable(problem)}", file=sys.stderr)
    if result.problems:
        raise Exit(1)
