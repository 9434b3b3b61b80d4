"""Options that several commands share, in groups, and what is done with a result."""

import inspect
import json
import sys
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from datetime import date
from functools import wraps
from math import isfinite
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import aggswap
from aggswap.errors import AggswapError


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass parameter's fields out as options, and gather them again for the call."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    spread = [
        q for p in own for q in (inspect.signature(p.annotation).parameters.values() if p.name in groups else [p])
    ]

    @wraps(command)
    def gathered(**values: Any) -> None:
        made = {name: kind(**{f: values.pop(f) for f in kind.__dataclass_fields__}) for name, kind in groups.items()}
        command(**values, **made)

    vars(gathered)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])
    gathered.__annotations__ = {p.name: p.annotation for p in spread}
    return gathered


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date. Write it as year-month-day, such as 2026-03-20.") from None


def number_or_path(text: str | None) -> float | Path | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        if not Path(str(text)).exists():
            raise AggswapError(f"{text} is neither a number, such as 0.05 or 2941.76, nor a file.") from None
        return Path(str(text))


Expiry = Annotated[
    date | None, Option(parser=day, metavar="DATE", help="The expiry to use, or the expiry of a file that has none.")
]
Root = Annotated[str | None, Option(help="One root, such as SPXW.")]
WingChoice = Annotated[
    str, Option(metavar="own|borrowed", help="Whether a wing whose bids stop early is continued from other expiries.")
]
CorridorLimits = Annotated[
    str | None,
    Option(metavar="LOW:HIGH", help="Count only strikes between these shares of the forward, as in 0.5:1.5."),
]
ModelFile = Annotated[Path | None, Option("--model", help="A model file, for what options cannot replicate.")]
PositionsFile = Annotated[Path | None, Option(help="The file of options and forwards that are already held.")]
Settlement = Annotated[
    str | None, Option(metavar="PRICE_OR_FILE", help="The settlement price, or a file of them. By default the close.")
]
ClosesFile = Annotated[Path | None, Option(metavar="FILE", help="The underlying's official closes by date.")]
AcceptMove = Annotated[bool, Option("--accept-move", help="Confirm a level or a chain that was refused.")]
TailReserve = Annotated[float, Option(help="Charge this fraction of the value beyond the last bids.")]
Margin = Annotated[float, Option(help="Add this profit on each side, in quoted units.")]
Scheduler = Annotated[str | None, Option(metavar="URL", help="Run on this Dask cluster.")]
Frictionless = Annotated[bool, Option("--frictionless", help="Fractional lots, no costs, and trades at the marks.")]


@dataclass
class TermsheetOptions:
    termsheet: Annotated[Path, Argument(help="A TOML, FpML or ORE termsheet. For a book, a folder of them.")]
    party: Annotated[str | None, Option(help="Which party of an FpML trade you are.")] = None
    strike_units: Annotated[str | None, Option(help="variance or volatility, where an FpML strike leaves it open.")] = (
        None
    )

    def one(self) -> "aggswap.Termsheet":
        return aggswap.read_termsheet(self.termsheet, **self._choices())

    def _choices(self) -> dict[str, Any]:
        return {"party": self.party, "strike_units": self.strike_units}

    def one_or_book(self) -> "aggswap.Termsheet | dict[str, aggswap.Termsheet]":
        book = aggswap.read_book(self.termsheet, **self._choices())
        return book if len(book) > 1 or self.termsheet.is_dir() else next(iter(book.values()))


@dataclass
class MarketOptions:
    market: Annotated[Path | None, Option(help="A chain file, a folder of them, or a model file.")] = None
    as_of: Annotated[
        date | None,
        Option(parser=day, metavar="DATE", help="The quote date to use, or the date of a file that has none."),
    ] = None
    rate: Annotated[
        str | None,
        Option(
            metavar="RATE_OR_FILE",
            help="A continuous rate such as 0.05, or a file of rates. By default it comes from put-call parity.",
        ),
    ] = None
    column: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME", help="Name a column of your own layout. Repeatable.")
    ] = None
    date_order: Annotated[str | None, Option(help="dmy or mdy, where the file's dates leave it open.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark, where the file's numbers leave it open.")] = None
    style: Annotated[str | None, Option(help="european or american. By default the chain shows it.")] = None
    dividends: Annotated[Path | None, Option(help="A file of cash dividends by ex-dividend date.")] = None
    dividend_yield: Annotated[float | None, Option(help="For a chain of calls or puts alone, such as 0.02.")] = None
    forward_price: Annotated[float | None, Option(help="The forward of a chain of calls alone, or of puts.")] = None
    delta_convention: Annotated[
        str | None, Option(help="Of a smile by delta: forward, spot, forward-premium or spot-premium.")
    ] = None

    def read(self, expiry: date | None = None) -> "aggswap.Market":
        if self.market is None:
            raise AggswapError("--market is missing. Give a chain file, a folder of them, or a model file.")
        pairs = [text.partition("=") for text in self.column or ()]
        if not all(role and name for role, _, name in pairs):
            raise AggswapError("--column takes ROLE=NAME, such as --column bid=Geld.")
        names = ("as_of", "date_order", "decimal", "style", "dividends", "dividend_yield", "delta_convention")
        options: dict[str, Any] = {name: getattr(self, name) for name in names} | {"forward": self.forward_price}
        columns = {role.strip().lower(): name for role, _, name in pairs}
        return aggswap.read_market(
            self.market, rate=number_or_path(self.rate), expiry=expiry, columns=columns, **options
        )

    def settlement(self, text: str | None) -> Any:
        """A price, or a file's prices by date."""
        given = number_or_path(text)
        return self.closes(given) if isinstance(given, Path) else given

    def closes(self, path: Path | None) -> Any:
        """Read with the same spellings as the market."""
        from aggswap.formats.text.cells import Spelling
        from aggswap.formats.vendors.close_files import read_closes

        day_first = {"dmy": True, "mdy": False}.get(self.date_order or "")
        return read_closes(path, Spelling(self.decimal, day_first)) if path else None

    def read_if_given(self) -> "aggswap.Market | None":
        return self.read() if self.market else None


@dataclass
class PolicyOptions:
    max_lines: Annotated[int | None, Option(help="The most lines a day in one expiry, the forward's included.")] = None
    band: Annotated[float, Option(help="The no-trade band's width; about 1 halves the cost of rebalancing.")] = 0.0
    rebalance: Annotated[
        str | None, Option(help="When to trade: daily, weekly, monthly or never. By default at each observation.")
    ] = None
    trade_options: Annotated[
        str | None, Option(help="When to trade options, with the same choices. In between, only the forward is traded.")
    ] = None
    forward: Annotated[str | None, Option(help="How to trade the forward: forward, future or combination.")] = None
    future_price: Annotated[float | None, Option(help="The future's price. By default it is implied.")] = None
    fee: Annotated[float | None, Option(help="Money per lot, about 1.30 for SPX. By default the listing's.")] = None
    spread_share: Annotated[float, Option(help="The part of the half-spread that is paid, from 0 to 1.")] = 1.0
    participation: Annotated[float, Option(help="The most of an option's open interest that a line may take.")] = 0.25
    margin_rule: Annotated[str, Option(help="How the exchange margins the hedge: portfolio or strategy.")] = "portfolio"
    funding_spread: Annotated[float, Option(help="The yearly cost of posting margin, such as 0.01.")] = 0.0
    fractional: Annotated[bool, Option("--fractional", help="Fractional lots, at real spreads.")] = False

    def make(self, vehicle: str = "forward") -> "aggswap.HedgePolicy":
        """``vehicle`` is how the forward is traded if --forward is not given."""
        settings: dict[str, Any] = {**vars(self), "forward": self.forward or vehicle}
        settings["whole_lots"] = not settings.pop("fractional")
        return aggswap.HedgePolicy(**settings)


@dataclass
class WorkerOptions:
    workers: Annotated[int, Option(help="Processes to run in.")] = 1
    scheduler: Scheduler = None


@dataclass
class OutputOptions:
    as_json: Annotated[bool, Option("--json", help="Print one JSON value.")] = False
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")] = None
    details: Annotated[bool, Option("--details", help="Also print the tables that are otherwise only in a report.")] = (
        False
    )

    def __post_init__(self) -> None:
        """A page that cannot be written is refused before the command changes any record."""
        if self.report:
            from aggswap.formats.outputs import Kind, check_replaceable

            check_replaceable(self.report, Kind.REPORT)

    def show(self, result: "aggswap.Result", text: str | None = None) -> None:
        """``text`` takes the place of the tables."""
        if self.report:
            from aggswap.formats.outputs import Kind, Output, save

            save(Output(self.report, result.to_html(), Kind.REPORT))
            say_written(self.report)
        if self.as_json:
            print(json.dumps(_finite(result.to_dict()), indent=2))
        else:
            print(result.summary(details=self.details) + "\n" if text is None else text, end="")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value


def say_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        print(f"Wrote {path}", file=sys.stderr)
