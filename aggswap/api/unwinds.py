"""Close a trade out."""

from pathlib import Path

from aggswap.api.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    TermsLike,
    as_blotter,
    as_dynamics,
    as_market,
    as_official_prices,
    as_policy,
    as_terms,
    as_termsheets,
)
from aggswap.api.live_trades import live_swaps_of
from aggswap.dealing.unwinds import Unwind, close_out
from aggswap.errors import AggswapError
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.termsheet_writer import edited_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge
from aggswap.pricing.blotters import Blotter


def unwind(
    swap: TermsLike,
    market: MarketLike,
    *,
    fixings: PathLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    fraction: float = 1.0,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    write: PathLike | None = None,
    accept_move: bool = False,
) -> Unwind:
    """The close-out amount of a ``fraction`` of a trade, at mid and all-in, and the tickets that take off its share
    of ``positions``. Without those, its whole hedge is taken to be held. ``write`` saves the part that is left."""
    market = as_market(market)
    policy = as_policy(policy, frictionless)
    prices = as_official_prices(None, closes, accept_move)
    (live,) = live_swaps_of(as_termsheets(as_terms(swap)), market, fixings, prices, as_dynamics(model)).values()
    if positions is None and live.slices:
        positions = make_hedge([live], market, Blotter(), policy).positions
    result = close_out(live, market, as_blotter(positions), fraction, policy)
    if write:
        if fraction == 1:
            raise AggswapError("nothing is left of the trade to write. Leave out --write, or give a --fraction.")
        left = live.terms.resized(round((1 - fraction) * abs(live.swap.notional), 6))
        save(Output(Path(write), edited_text(left), Kind.TERMSHEET))
    return result
