"""A draft for a first quote, made from a contract's name and the market alone."""

import os
from pathlib import Path

from aggswap.contracts.packages import termsheet
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.exchanges.listings import LISTINGS, underlyings
from aggswap.market.markets import Market

_QUOTED_AS = {
    "log_variance": "annualised",
    "second_moment": "annualised",
    "third_moment": "standardised",
    "fourth_moment": "standardised",
}
_NOTIONALS = {"log_variance": 1_000_000, "second_moment": 1_000_000, "third_moment": 100_000, "fourth_moment": 10_000}
_DAYS = 30


def names_a_contract(swap: object) -> bool:
    """A file of that name comes first."""
    return isinstance(swap, str | os.PathLike) and str(swap) in _QUOTED_AS and not Path(swap).exists()


def first_draft(contract: str, market: Market) -> Termsheet:
    """To sell about a month of that contract, on the market's underlying."""
    day = market.today()
    listed = market.expiries(day)
    if len(names := underlyings(root for root, _ in listed)) > 1:
        raise AggswapError(
            f"{market.source}: it has options on {some(sorted(names))}. Give the file of one of them, or write a "
            f"termsheet that names one. `aggswap new {contract}` prints one to start from."
        )
    root, _ = min(listed, key=lambda pair: abs((pair[1] - day).days - _DAYS))
    fields = {
        "contract": contract,
        "underlying": root if root in LISTINGS else {"root": root or "INDEX"},
        "side": "short",
        "maturity": "1m",
        "quoted_as": _QUOTED_AS[contract],
        "notional": _NOTIONALS[contract],
        "fixing": "smile" if market.is_a_surface(day) else "listed",
    }
    warn(
        f"{contract} is not a file, so this quotes a month of that contract, sold on a notional of "
        f"{_NOTIONALS[contract]:,}. For terms of your own, `aggswap new {contract}` prints a termsheet to edit."
    )
    return termsheet(fields, contract)
