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
    """Give today's tickets, which are the trades that turn what is held into the hedge that is needed.

    A book's tickets are netted. A future that is due to be rolled, or whose swaps have matured, gets a closing ticket.

    Args:
        swap: A :class:`Trade`, a termsheet or its path. For a book, a folder, a list or a dictionary of them.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        fixings: A fixings file or DataFrame, or a folder of files for a book. By default a :class:`Trade` uses its own.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        positions: What the hedge holds, as a positions file or DataFrame. By default a :class:`Trade` uses its own
            fills.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        frictionless: Trades fractional lots at the marks, with no costs.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        accept_move: Confirms a level or a chain that was refused as implausible.

    Returns:
        A :class:`Hedge` with the tickets as ``lines``, the ``positions`` after them, ``max_participation``,
        ``tracking_error``, ``static_strip()`` and ``dynamic_holdings()``. ``premium``, ``cost``, ``fees`` and
        ``initial_margin`` are money.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> tickets = aggswap.hedge("struck.toml", market, policy=aggswap.HedgePolicy(fee=1.30))
        >>> len(tickets.lines), round(tickets.fees, -2)
        (15, 5700.0)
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
    """Save what is held once a hedge's tickets are filled, for the next day's :func:`hedge`.

    Args:
        result: What :func:`hedge` gave.
        path: The positions file.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> aggswap.write_positions(aggswap.hedge("struck.toml", market), "positions.csv")
        >>> len(aggswap.Trade.read("struck.toml", positions="positions.csv").positions)
        15
    """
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
