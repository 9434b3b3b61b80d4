"""Design a contract round the market's liquidity, and confirm a struck trade."""

from dataclasses import replace
from pathlib import Path

from aggswap.api.quotes import check_as_of
from aggswap.dealing.all_in import Dealer, warn_of_quote
from aggswap.dealing.confirmations import Confirmation
from aggswap.dealing.structures import Brief, Structure, make_structure
from aggswap.errors import AggswapError
from aggswap.formats.inputs import MarketLike, ModelLike, as_dynamics, as_market
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.termsheet_writer import edited_text
from aggswap.hedging.policies import HedgePolicy
from aggswap.pricing.drafts import scheduled
from aggswap.pricing.seasoning import struck
from aggswap.trades.inputs import TermsLike, as_terms


def structure(
    swap: TermsLike,
    market: MarketLike,
    *,
    max_strikes: int = 20,
    participation: float | None = None,
    policy: HedgePolicy | None = None,
    model: ModelLike | None = None,
    tail_reserve: float = 0.0,
    margin: float = 0.0,
    max_charge: float | None = None,
    crash_loss: float | None = None,
    write: PathLike | None = None,
) -> Structure:
    """Design the listed contract that best captures a draft, on strikes that are liquid enough for its size.

    Args:
        swap: A draft or its path.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        max_strikes: The most strikes at which the hedge may hold options, in each expiry.
        participation: The most of an option's open interest that one line may take. By default it is the policy's,
            0.25.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        tail_reserve: The fraction of the value beyond the last bid to add as a charge, such as 0.5.
        margin: The dealer's profit, in the swap's quoted units.
        max_charge: The most that the charges may be, as a fraction of the fair rate.
        crash_loss: Sets the notional so that neither party loses more money than this on any stress path.
        write: Where to save the designed draft.

    Returns:
        A :class:`Structure`, which is the designed contract's stressed :class:`Quote`. It also has that contract's
        ``draft``, ``strikes``, ``grids``, ``captured``, ``capacity`` and ``notional``. ``designs`` has the other
        holdings and the sibling root, ``suggestion`` a more liquid expiry, and ``full`` the quote of the full strip.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> deal = aggswap.structure("third_moment.toml", market, max_strikes=14)
        >>> round(deal.captured, 2)
        0.94
    """
    terms = as_terms(swap)
    market = as_market(market)
    market.check_is_tradable(market.today())
    policy = policy or HedgePolicy()
    if participation is not None:
        policy = replace(policy, participation=participation)
    if terms.inception:
        raise AggswapError(f"{terms.source}: it is already struck, so its grid is agreed. Give its draft.")
    check_as_of(terms, market)
    dealer = Dealer(policy=policy, tail_reserve=tail_reserve, margin=margin)
    brief = Brief(max_strikes=max_strikes, max_charge=max_charge, crash_loss=crash_loss)
    result = make_structure(scheduled(terms, market), market, as_dynamics(model), dealer, brief)
    warn_of_quote(result)
    if write:
        save(Output(Path(write), edited_text(result.draft), Kind.TERMSHEET))
    return result


def confirm(swap: TermsLike, *, out: PathLike | None = None) -> Confirmation:
    """Make a struck trade's confirmation, which has everything that a calculation agent needs.

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        out: Where to save it as an HTML page.

    Returns:
        A :class:`Confirmation`. Its ``reference`` is the fingerprint that each of the trade's fixings carries.

    Example:
        >>> aggswap.confirm("struck.toml", out="confirmation.html").to_dict()["payment_date"]
        '2026-02-18'
    """
    terms, resolved = struck(as_terms(swap), None)
    result = Confirmation(terms=terms, swap=resolved)
    if out:
        save(Output(Path(out), result.to_html(), Kind.REPORT))
    return result
