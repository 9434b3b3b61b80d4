"""hedge, fix, value and risk."""

from pathlib import Path
from typing import Annotated

from typer import Option

import aggswap
from aggswap.cli.options import (
    ClosesFile,
    FixingsFile,
    Frictionless,
    MarketOptions,
    ModelFile,
    OutputOptions,
    PolicyOptions,
    PositionsFile,
    Settlement,
    TermsheetOptions,
    grouped,
    write,
)
from aggswap.errors import AggswapError


@grouped
def hedge(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    fixings: FixingsFile = None,
    closes: ClosesFile = None,
    positions: PositionsFile = None,
    write_positions: Annotated[Path | None, Option(help="Save what is held once the tickets are filled.")] = None,
    layout: Annotated[str | None, Option("--format", help="Give the tickets as csv, ibkr or fix.")] = None,
    out: Annotated[Path | None, Option(help="Write the tickets to this file.")] = None,
    account: Annotated[str, Option(help="For ibkr and fix.")] = "",
    sender: Annotated[str, Option(help="The FIX SenderCompID.")] = "AGGSWAP",
    target: Annotated[str, Option(help="The FIX TargetCompID.")] = "BROKER",
    frictionless: Frictionless = False,
    model: ModelFile = None,
) -> None:
    """Today's tickets: the strip, the dynamic holdings, and their net."""
    swaps = terms.one_or_book()
    vehicle = "forward"
    if layout == "ibkr":  # a basket holds only what is listed
        book = swaps.values() if isinstance(swaps, dict) else [swaps]
        vehicle = "future" if all(swap.listing.future for swap in book) else "combination"
    if layout and output.as_json and not out:
        raise AggswapError("--json and --format both want standard output. Send the tickets to a file with --out.")
    result = aggswap.hedge(
        swaps,
        source.read(),
        fixings=fixings,
        closes=source.closes(closes),
        positions=positions,
        policy=policy.make(vehicle),
        frictionless=frictionless,
        model=model,
    )
    text = aggswap.ticket_text(result, layout or "csv", account=account, sender=sender, target=target)
    if out:
        write(out, text)
    output.show(result, text if layout and not out else None)
    if write_positions:
        aggswap.write_positions(result, write_positions)


@grouped
def fix(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    fixings: Annotated[Path, Option(help="The swap's fixings file, which is created if need be.")],
    closes: ClosesFile = None,
    settlement: Settlement = None,
    disrupted: Annotated[bool, Option("--disrupted", help="Declare the day disrupted.")] = False,
    restate: Annotated[bool, Option("--restate", help="Replace a different value for the day.")] = False,
    worksheet: Annotated[Path | None, Option(metavar="FILE.xlsx", help="Save the working, or as CSV.")] = None,
) -> None:
    """Record one day's observation."""
    output.show(
        aggswap.fix(
            terms.one(),
            source.read_if_given(),
            fixings=fixings,
            closes=source.closes(closes),
            as_of=None if source.market else source.as_of,
            settlement=source.settlement(settlement),
            disrupted=disrupted,
            restate=restate,
            worksheet=worksheet,
        )
    )


@grouped
def value(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    fixings: FixingsFile = None,
    closes: ClosesFile = None,
    settlement: Settlement = None,
    model: ModelFile = None,
) -> None:
    """Present value, or at maturity the settlement amount."""
    as_of = None if source.market else source.as_of
    price = source.settlement(settlement)
    output.show(
        aggswap.value(
            terms.one_or_book(),
            source.read_if_given(),
            fixings=fixings,
            closes=source.closes(closes),
            as_of=as_of,
            settlement=price,
            model=model,
        )
    )


@grouped
def risk(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    fixings: FixingsFile = None,
    closes: ClosesFile = None,
    positions: PositionsFile = None,
    frictionless: Frictionless = False,
    model: ModelFile = None,
) -> None:
    """Greeks and crash scenarios, for the swap, its hedge and both."""
    swaps = terms.one_or_book()
    market = source.read()
    output.show(
        aggswap.risk(
            swaps,
            market,
            fixings=fixings,
            closes=source.closes(closes),
            positions=positions,
            policy=policy.make(),
            frictionless=frictionless,
            model=model,
        )
    )
