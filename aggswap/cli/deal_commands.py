"""structure, quote and confirm."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import aggswap
from aggswap.cli.options import (
    Margin,
    MarketOptions,
    ModelFile,
    OutputOptions,
    PolicyOptions,
    TailReserve,
    TermsheetOptions,
    grouped,
)


@grouped
def structure(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    max_strikes: Annotated[int, Option(help="The most strikes that hold options, in each expiry.")] = 20,
    max_charge: Annotated[
        float | None, Option(metavar="SHARE", help="The most that the charges may be, as a share of the fair rate.")
    ] = None,
    crash_loss: Annotated[
        float | None, Option(metavar="AMOUNT", help="Size the notional so that no party loses more on a stress path.")
    ] = None,
    draft: Annotated[Path | None, Option("--write", help="Save the designed draft.")] = None,
    model: ModelFile = None,
    tail_reserve: TailReserve = 0.0,
    margin: Margin = 0.0,
) -> None:
    """Design a swap on liquid strikes, with its costs and its capacity."""
    result = aggswap.structure(
        terms.one(),
        source.read(),
        max_strikes=max_strikes,
        max_charge=max_charge,
        crash_loss=crash_loss,
        policy=policy.make(),
        model=model,
        tail_reserve=tail_reserve,
        margin=margin,
        write=draft,
    )
    output.show(result)


@grouped
def quote(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    model: ModelFile = None,
    struck: Annotated[Path | None, Option("--write", help="Save the struck termsheet; for a book, a folder.")] = None,
    at: Annotated[
        str | None, Option(metavar="PRICE", help="Strike at mid, the all-in bid or offer, or a number in quoted units.")
    ] = None,
    client: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a page of terms to send to the client.")
    ] = None,
    tenors: Annotated[str | None, Option(metavar="1m,2m,3m", help="Quote a ladder of maturities.")] = None,
    stress: Annotated[
        bool, Option("--stress", help="Show the swap and its hedge on ten paths, five of them crashes.")
    ] = False,
    interpolate: Annotated[bool, Option("--interpolate", help="Give an indicative quote between expiries.")] = False,
    rebalancing_cost: Annotated[
        bool, Option("--rebalancing-cost", help="Simulate rebalancing under the model, in place of the estimate.")
    ] = False,
    tail_reserve: TailReserve = 0.0,
    margin: Margin = 0.0,
) -> None:
    """Give a swap's fair rate, and its all-in bid and offer.

    For a first look at a market, give a contract's name in place of a termsheet: log_variance, second_moment,
    third_moment or fourth_moment.
    """
    options: dict[str, Any] = {
        "model": model,
        "interpolate": interpolate,
        "rebalancing_cost": rebalancing_cost,
        "tail_reserve": tail_reserve,
        "margin": margin,
        "policy": policy.make(),
        "stress": stress or output.report is not None,
        "write": struck,
        "at": _number_or_word(at),
        "client": client,
        "tenors": None if tenors is None else tenors.split(","),
    }
    is_a_name = not terms.termsheet.exists()  # of a contract, or else of a file that is missing
    output.show(aggswap.quote(terms.termsheet if is_a_name else terms.one_or_book(), source.read(), **options))


def _number_or_word(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return str(text).strip().lower()


@grouped
def confirm(
    terms: TermsheetOptions,
    output: OutputOptions,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Write the confirmation as a page.")] = None,
) -> None:
    """Write the confirmation of a struck trade."""
    result = aggswap.confirm(terms.one(), out=out)
    output.show(result, f"Wrote {out}\n" if out else None)
