"""Today's tickets for a swap or a book."""

from contextlib import nullcontext
from pathlib import Path

from aggswap.errors import each_warning_once, warn
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    PositionsLike,
    as_dynamics,
    as_market,
    as_official_prices,
    as_policy,
)
from aggswap.formats.outputs import Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.trades.position_files import positions_outputs
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy
from aggswap.hedging.ticketing import make_hedge, warn_of_hedge
from aggswap.pricing.blotters import Blotter
from aggswap.trades.books import FixingsLike, OpenBook
from aggswap.trades.inputs import BookLike


def hedge(
    swap: BookLike,
    market: MarketLike,
    *,
    fixings: FixingsLike | None = None,
    closes: ClosesLike | None = None,
    positions: PositionsLike | None = None,
    policy: HedgePolicy | None = None,
    frictionless: bool = False,
    model: ModelLike | None = None,
    accept_move: bool = False,
) -> Hedge:
    """Today's tickets: what must change in ``positions`` or in a :class:`Trade`'s own fills, or else the whole hedge.

    A book's tickets are netted. Futures that are due to be rolled, or whose swaps have matured, get a closing ticket.
    """
    market = as_market(market)
    market.check_is_tradable(market.today())
    prices = as_official_prices(None, closes, accept_move)
    policy = as_policy(policy, frictionless)
    with each_warning_once():
        book = OpenBook.of(swap, market, fixings, prices, as_dynamics(model))
        held = book.blotter(positions)
        result = make_hedge(list(book.live_swaps().values()), market, Blotter() if held is None else held, policy)
        warn_of_hedge(result, policy)
    return result


def write_positions(result: Hedge, path: PathLike) -> None:
    """Save what is held once the tickets are filled, to be given to the next day's :func:`hedge`."""
    save_hedge(result, Path(path), None)


def save_hedge(result: Hedge, positions: Path | None, tickets: Output | None, *others: Output) -> list[Path]:
    """The tickets, the positions and any ``others``, together or not at all. It gives the paths that were written."""
    is_repeated = not result.lines and result.before.as_of == result.as_of
    if tickets and (positions or others) and is_repeated and tickets.path.exists():
        warn(f"the positions are already hedged for {result.as_of}, so {tickets.path} is left as it is.")
        tickets = None
    outputs = [tickets, *others] if tickets else [*others]
    with locked(positions) if positions else nullcontext():
        outputs += positions_outputs(result.after, positions) if positions else []
        save(*outputs)
    return [output.path for output in outputs if not output.note]
