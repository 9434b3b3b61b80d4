"""The commands of a desk's day: fix, value, explain, risk, hedge, fill and unwind."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import aggswap
from aggswap.cli.options import (
    AcceptMove,
    ClosesFile,
    Frictionless,
    MarketOptions,
    ModelFile,
    OutputOptions,
    PolicyOptions,
    PositionsFile,
    Settlement,
    TermsheetOptions,
    day,
    grouped,
    say_written,
)
from aggswap.errors import AggswapError


@dataclass
class LiveOptions:
    fixings: Annotated[Path | None, Option(help="The swap's fixings file; for a book, a folder of them.")] = None
    closes: ClosesFile = None
    model: ModelFile = None
    accept_move: AcceptMove = False

    def arguments(self, source: MarketOptions) -> dict[str, Any]:
        return {**vars(self), "closes": source.closes(self.closes)}


@dataclass
class TicketOptions:
    write_positions: Annotated[Path | None, Option(help="Save what is held once the tickets are filled.")] = None
    layout: Annotated[str | None, Option("--format", help="Give the tickets as csv, ibkr or fix.")] = None
    out: Annotated[Path | None, Option(help="Write the tickets to this file.")] = None
    account: Annotated[str, Option(help="The account, for ibkr and fix.")] = ""
    sender: Annotated[str, Option(help="The FIX SenderCompID.")] = "AGGSWAP"
    target: Annotated[str, Option(help="The FIX TargetCompID.")] = "BROKER"

    @contextmanager
    def held(self, output: OutputOptions) -> Iterator[None]:
        """From the reading of the positions to their writing, another run waits."""
        from aggswap.formats.text.writing import locked

        if self.layout and output.as_json and not self.out:
            raise AggswapError("--json and --format both want standard output. Send the tickets to a file with --out.")
        if output.report and output.report.resolve() in [p.resolve() for p in (self.out, self.write_positions) if p]:
            raise AggswapError(f"{output.report}: two outputs have this name. Give each its own.")
        with locked(self.write_positions) if self.write_positions else nullcontext():
            yield

    def save(self, tickets: "aggswap.Hedge", *others: Any) -> str | None:
        """``others`` are saved with them, or not at all. It gives the tickets' text if that is to be printed."""
        from aggswap.api.hedges import save_hedge
        from aggswap.formats.outputs import Kind, Output

        names = {"account": self.account, "sender": self.sender, "target": self.target}
        text = aggswap.ticket_text(tickets, self.layout or "csv", **names)
        ticket_file = Output(self.out, text, Kind.TICKETS) if self.out else None
        say_written(*save_hedge(tickets, self.write_positions, ticket_file, *others))
        return text if self.layout and not self.out else None


@grouped
def hedge(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    live: LiveOptions,
    tickets: TicketOptions,
    positions: PositionsFile = None,
    frictionless: Frictionless = False,
) -> None:
    """Give today's hedge tickets, for a swap or a book."""
    swaps = terms.one_or_book()
    vehicle = "forward"
    if tickets.layout == "ibkr":  # a basket holds only what is listed
        book = swaps.values() if isinstance(swaps, dict) else [swaps]
        vehicle = "future" if all(swap.listing.future for swap in book) else "combination"
    market = source.read()
    options = {"policy": policy.make(vehicle), "frictionless": frictionless, **live.arguments(source)}
    with tickets.held(output):
        result = aggswap.hedge(swaps, market, positions=positions, **options)
        text = tickets.save(result)
    output.show(result, text)


@grouped
def fill(
    fills: Annotated[Path, Argument(help="Our ticket CSV as edited, a broker's export, or FIX execution reports.")],
    output: OutputOptions,
    positions: Annotated[Path, Option(help="The positions file, which is created if need be.")],
    tickets: Annotated[Path | None, Option(help="The ticket CSV, to measure slippage against.")] = None,
    as_of: Annotated[date | None, Option(parser=day, metavar="DATE", help="Dates fills that have no date.")] = None,
    accept_move: Annotated[bool, Option("--accept-move", help="Confirm a price far from its ticket's.")] = False,
) -> None:
    """Book the broker's fills into the positions file."""
    output.show(aggswap.fill(fills, positions=positions, tickets=tickets, as_of=as_of, accept_move=accept_move))


@grouped
def fix(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    fixings: Annotated[Path, Option(help="The swap's fixings file, or a book's folder. It is created if need be.")],
    through: Annotated[date | None, Option(parser=day, metavar="DATE", help="Fix every day up to this one.")] = None,
    closes: ClosesFile = None,
    settlement: Settlement = None,
    disrupted: Annotated[bool, Option("--disrupted", help="Declare the day disrupted.")] = False,
    restate: Annotated[bool, Option("--restate", help="Replace a different value for the day.")] = False,
    worksheet: Annotated[Path | None, Option(metavar="FILE.xlsx", help="Save the working, as .xlsx or .csv.")] = None,
    accept_move: AcceptMove = False,
) -> None:
    """Record a day's fixing, or every fixing that is missing."""
    options: dict[str, Any] = {
        "as_of": None if source.market else source.as_of,
        "through": through,
        "closes": source.closes(closes),
        "settlement": source.settlement(settlement),
        "disrupted": disrupted,
        "restate": restate,
        "worksheet": worksheet,
        "accept_move": accept_move,
    }
    swaps: Any = terms.one_or_book()
    output.show(aggswap.fix(swaps, source.read_if_given(), fixings=fixings, **options))


@grouped
def value(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    live: LiveOptions,
    settlement: Settlement = None,
) -> None:
    """Give the present value, or at maturity the settlement amount."""
    as_of = None if source.market else source.as_of
    options = {"as_of": as_of, "settlement": source.settlement(settlement), **live.arguments(source)}
    output.show(aggswap.value(terms.one_or_book(), source.read_if_given(), **options))


@grouped
def risk(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    live: LiveOptions,
    positions: PositionsFile = None,
    frictionless: Frictionless = False,
) -> None:
    """Give greeks and crash scenarios for a swap and its hedge."""
    options = {"policy": policy.make(), "frictionless": frictionless, **live.arguments(source)}
    output.show(aggswap.risk(terms.one_or_book(), source.read(), positions=positions, **options))


@grouped
def explain(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    live: LiveOptions,
    start: Annotated[date, Option("--from", parser=day, metavar="DATE", help="The earlier close.")],
    end: Annotated[date, Option("--to", parser=day, metavar="DATE", help="The later close.")],
    positions: PositionsFile = None,
    settlement: Settlement = None,
) -> None:
    """Split the P&L between two dates by cause."""
    options = {"positions": positions, "settlement": source.settlement(settlement), **live.arguments(source)}
    output.show(aggswap.explain(terms.one_or_book(), source.read(), start=start, end=end, **options))


@grouped
def unwind(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    live: LiveOptions,
    tickets: TicketOptions,
    positions: PositionsFile = None,
    fraction: Annotated[float, Option(help="The part of the trade to close, above 0 and at most 1.")] = 1.0,
    write: Annotated[Path | None, Option(help="Save the termsheet, with the unwind recorded in it.")] = None,
    cash: Annotated[float | None, Option(help="What you receive for it. By default its value at mid.")] = None,
    frictionless: Frictionless = False,
) -> None:
    """Close all or part of a trade, and take off its hedge."""
    from aggswap.api.unwinds import as_recorded_in, termsheet_output

    market = source.read()
    options = {"policy": policy.make(), "frictionless": frictionless, "cash": cash, **live.arguments(source)}
    with tickets.held(output):
        swap = as_recorded_in(write, terms.one(), market, fraction)
        result = aggswap.unwind(swap, market, positions=positions, fraction=fraction, **options)
        text = tickets.save(result.hedge, *([termsheet_output(result, write)] if write else []))
    output.show(result, text)
