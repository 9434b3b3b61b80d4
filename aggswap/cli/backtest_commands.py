"""backtest, compare and sweep."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import aggswap
from aggswap.cli.options import (
    AcceptMove,
    ClosesFile,
    Frictionless,
    MarketOptions,
    ModelFile,
    OutputOptions,
    PolicyOptions,
    Scheduler,
    Settlement,
    TermsheetOptions,
    grouped,
)
from aggswap.errors import AggswapError

_SURFACES = "aggswap, spline, svi, sabr, heston or bates"


@dataclass
class SimulationOptions:
    workers: Annotated[int | None, Option(help="Processes to run in. By default one, on every core.")] = None
    scheduler: Scheduler = None
    paths: Annotated[int | None, Option(help="How many paths to simulate. By default 10,000.")] = None
    seed: Annotated[int, Option(help="The same seed gives the same paths.")] = 0
    world: Annotated[Path | None, Option(help="The model that paths follow, if not the pricing one.")] = None


@dataclass
class ModelMarketOptions:
    strikes: Annotated[
        str | None, Option(metavar="LOW:HIGH:STEP", help="The listed strikes, in place of the model file's.")
    ] = None
    spread: Annotated[
        str | None, Option(metavar="POINTS:FRACTION", help="The least bid-ask spread, such as 0.05:0.02.")
    ] = None

    def applied(self, market: Any) -> Any:
        changes: dict[str, Any] = {}
        for name, text, parts in (
            ("strikes", self.strikes, ("lowest", "highest", "step")),
            ("spread", self.spread, ("absolute", "relative")),
        ):
            try:
                changes |= {name: dict(zip(parts, map(float, text.split(":")), strict=True))} if text else {}
            except ValueError:
                raise AggswapError(f"--{name} is {text!r}, but it takes the numbers {':'.join(parts)}.") from None
        if changes and not hasattr(market, "model"):
            raise AggswapError("--strikes and --spread apply to a model. A history has its own quotes.")
        return type(market.model).parse(market.model.model_dump() | changes, "the options") if changes else market


@grouped
def backtest(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    simulation: SimulationOptions,
    dealing: ModelMarketOptions,
    closes: ClosesFile = None,
    settlement: Settlement = None,
    accept_move: AcceptMove = False,
    frictionless: Frictionless = False,
    surface: Annotated[str, Option(help=f"On history, what sets the quote and the hedge: {_SURFACES}.")] = "aggswap",
    model: ModelFile = None,
) -> None:
    """Follow a swap and its hedge through a history or a simulation."""
    output.show(
        aggswap.backtest(
            terms.one(),
            dealing.applied(source.read()),
            settlement=source.settlement(settlement),
            closes=source.closes(closes),
            accept_move=accept_move,
            frictionless=frictionless,
            policy=policy.make(),
            surface=surface,
            model=model,
            **vars(simulation),
        )
    )


@grouped
def compare(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    closes: ClosesFile = None,
    settlement: Settlement = None,
    accept_move: AcceptMove = False,
    surface: Annotated[list[str] | None, Option(help=f"One of {_SURFACES}. Repeatable; by default all.")] = None,
    frictionless: Frictionless = False,
    model: ModelFile = None,
) -> None:
    """Run one backtest on each of several volatility surfaces."""
    options: dict[str, Any] = {
        "settlement": source.settlement(settlement),
        "closes": source.closes(closes),
        "accept_move": accept_move,
        **({"surfaces": surface} if surface else {}),
    }
    output.show(
        aggswap.compare(
            terms.one(), source.read(), frictionless=frictionless, policy=policy.make(), model=model, **options
        )
    )


@grouped
def sweep(
    terms: TermsheetOptions,
    source: MarketOptions,
    output: OutputOptions,
    policy: PolicyOptions,
    simulation: SimulationOptions,
    dealing: ModelMarketOptions,
    setting: Annotated[str, Option("--set", metavar="NAME=A,B,...", help="Such as band=0,1,2 or strikes.step=25,50.")],
    frictionless: Frictionless = False,
) -> None:
    """Run one simulation for each value of a setting."""
    name, _, listed = setting.partition("=")
    values = [_value(text.strip()) for text in listed.split(",") if text.strip()]
    market = dealing.applied(source.read())
    output.show(
        aggswap.sweep(
            terms.one(),
            market,
            name.replace("-", "_"),
            values,
            frictionless=frictionless,
            policy=policy.make(),
            **vars(simulation),
        )
    )


def _value(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text.lower(), text)
