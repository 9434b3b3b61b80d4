"""Today's tickets for a swap or a book."""

from pathlib import Path

from aggswap.api.inputs import (
    BookLike,
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    as_dynamics,
    as_market,
    as_official_prices,
    as_policy,
    as_positions,
    as_termsheets,
)
from aggswap.api.live_trades import live_swaps_of
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import write_atomically
from aggswap.formats.trades.position_files import positions_text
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
) -> Hedge:
    """Today's tickets: the whole hedge, or with ``positions`` only what must change. A book's are netted."""
    market = as_market(market)
    live_swaps = live_swaps_of(
        as_termsheets(swap), market, fixings, as_official_prices(None, closes), as_dynamics(model)
    )
    policy = as_policy(policy, frictionless)
    result = make_hedge(list(live_swaps.values()), market, as_positions(positions), policy)
    warn_of_hedge(result, policy)
    return result


def write_positions(result: Hedge, path: PathLike) -> None:
    """Save what is held once the tickets are filled, to be given to the next day's :func:`hedge`."""
    write_atomically(Path(path), positions_text(result.positions))
