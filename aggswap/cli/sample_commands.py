"""demo, new, convert and schema."""

import json
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument

import aggswap
from aggswap.cli.options import TermsheetOptions, grouped


def demo(folder: Annotated[Path, Argument(help="Where to put its files.")] = Path("aggswap-demo")) -> None:
    """Follow one deal through a calm month and a crash, on a synthetic market."""
    from aggswap.api.demo import demo_with_its_crash
    from aggswap.report.story import deal_story

    result, crash, warnings = demo_with_its_crash(folder)
    print("This market is synthetic: one path of a Bates model, and the same path with three falls added.\n")
    print(deal_story(result.quote, result.hedge, result.backtest, crash, warnings))
    print(f"\nFor the client: {folder / 'client.html'} and {folder / 'confirmation.html'}")
    print(f"For the desk: {folder / 'quote.html'}, {result.report} and {folder / 'crash.html'}")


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
