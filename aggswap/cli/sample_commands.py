"""demo, new, convert and schema."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument

import aggswap
from aggswap.cli.options import TermsheetOptions, grouped


def demo(folder: Annotated[Path, Argument(help="Where to put its files.")] = Path("aggswap-demo")) -> None:
    """Structure, quote, hedge and backtest a swap on a synthetic market."""
    from aggswap.report.story import deal_story

    result = aggswap.demo(folder)
    print("This market is synthetic: one path of a Bates model, with spreads, ticks and open interest.\n")
    print(deal_story(result.quote, result.hedge, result.backtest))
    print(f"\nFor the client: {folder / 'client.html'} and {folder / 'confirmation.html'}")
    print(f"For the desk: {folder / 'quote.html'} and {result.report}")


def new(contract: Annotated[str | None, Argument(help="Leave it out to list the samples.")] = None) -> None:
    """Print a commented termsheet to start from."""
    print(aggswap.new(contract), end="")


@grouped
def convert(terms: TermsheetOptions) -> None:
    """Print an FpML or ORE trade as a TOML termsheet."""
    print(aggswap.termsheet_text(terms.one().seen_from(date.today())), end="")


def schema() -> None:
    """Print the JSON Schema of termsheets."""
    print(json.dumps(aggswap.schema(), indent=2))
