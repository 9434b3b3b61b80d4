"""Today's tickets for a swap or a book."""

from contextlib import nullcontext
from pathlib import Path

from aggswap.api.inputs import (
    BookLike,
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    as_blotter,
    as_dynamics,
    as_market,
    as_official_prices,
    as_policy,
    as_termsheets,
)
from aggswap.api.live_trades import live_swaps_of
from aggswap.errors import warn
from aggswap.formats.outputs import Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.trades.position_files import positions_outputs
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge, warn_of_hedge


def hedge(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: PathLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Hedge:
    """Today's tickets: the whole hedge, or with ``positions`` only what must change. A book's are netted."""
    market = as_market(market)
    prices = as_official_prices(None, closes, accept_move)
    live_swaps = live_swaps_of(as_termsheets(swap), market, fixings, prices, as_dynamics(model))
    policy = as_policy(policy, frictionless)
    result = make_hedge(list(live_swaps.values()), market, as_blotter(positions), policy)
    warn_of_hedge(result, policy)
    return result


def write_positions(result: Hedge, path: PathLike) -> None:
    """Save what is held once the tickets are filled, to be given to the next day's :func:`hedge`."""
    save_hedge(result, Path(path), None)


def save_hedge(result: Hedge, positions: Path | None, tickets: Output | None) -> list[Path]:
    """The tickets and the positions, together or not at all. It gives the paths that were written."""
    is_repeated = not result.lines and result.before.as_of == result.as_of
    if tickets and positions and is_repeated and tickets.path.exists():
        warn(f"the positions are already hedged for {result.as_of}, so {tickets.path} is left as it is.")
        tickets = None
    outputs = [tickets] if tickets else []
    with locked(positions) if positions else nullcontext():
        outputs += positions_outputs(result.after, positions) if positions else []
        save(*outputs)
    return [output.path for output in outputs]
