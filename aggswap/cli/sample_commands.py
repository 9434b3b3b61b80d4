"""demo, new, convert and schema."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

import aggswap
from aggswap.cli.options import TermsheetOptions, grouped


def demo(folder: Annotated[Path, Argument(help="Where to put its files.")] = Path("aggswap-demo")) -> None:
    """Quote, hedge and backtest a swap on a synthetic market."""
    result = aggswap.demo(folder)
    shared = f"{folder}/third_moment.toml --market {folder}/synthetic-chains --rate 0.05"
    print("This market is synthetic: one path of a Bates model, with spreads and ticks.")
    for name, more in (("quote", ""), ("hedge", ""), ("backtest", f" --settlement {folder}/synthetic-closes.csv")):
        print(f"\n$ aggswap {name} {shared}{more}\n{getattr(result, name).summary()}")
    print(f"\nThe quote's page is {folder / 'quote.html'}. The report is {result.report}")


def new(contract: Annotated[str | None, Argument(help="Leave it out to list the samples.")] = None) -> None:
    """Print a commented termsheet to start from."""
    print(aggswap.new(contract), end="")


@grouped
def convert(terms: TermsheetOptions) -> None:
    """Print an FpML or ORE trade as a TOML termsheet."""
    print(aggswap.termsheet_text(terms.one()), end="")


def schema() -> None:
    """Print the JSON Schema of termsheets."""
    print(json.dumps(aggswap.schema(), indent=2))
