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
    """Design the listed contract that best captures ``swap`` with options at no more than ``max_strikes`` strikes
    of each expiry, none taking more than ``participation`` of its open interest (by default the policy's 25%).

    ``max_charge`` limits the all-in charge to that share of the fair rate. ``crash_loss`` sets the notional, so that
    neither party loses more money than that on any stress path.

    The result is that contract's stressed quote, beside the ``designs`` with other holdings and on the sibling root.
    ``write`` saves its draft.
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
    """A struck trade's confirmation, with everything that a calculation agent needs. ``out`` saves it as a page."""
    terms, resolved = struck(as_terms(swap), None)
    result = Confirmation(terms=terms, swap=resolved)
    if out:
        save(Output(Path(out), result.to_html(), Kind.REPORT))
    return result
