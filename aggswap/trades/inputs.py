"""A swap may be given as a trade, a termsheet or a path, and a book as several of the first two or as a folder."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.termsheet_files import read_book, read_termsheet
from aggswap.trades.trade import Trade

TermsLike: TypeAlias = Trade | Termsheet | PathLike
SeveralSwaps: TypeAlias = Mapping[str, Trade | Termsheet] | Sequence[Trade | Termsheet]
BookLike: TypeAlias = TermsLike | SeveralSwaps


class Trades(NamedTuple):
    by_name: dict[str, Trade]
    is_book: bool
    """Whether they were given as a book, even one that holds a single trade."""

    @property
    def termsheets(self) -> dict[str, Termsheet]:
        return {name: trade.terms for name, trade in self.by_name.items()}


def as_trade(swap: TermsLike) -> Trade:
    if isinstance(swap, Trade):
        return swap
    if not isinstance(swap, Termsheet | str | os.PathLike):
        raise AggswapError(f"swap is a Trade, a termsheet or its path, not {type(swap).__name__}.")
    return Trade(swap if isinstance(swap, Termsheet) else read_termsheet(swap))


def as_terms(swap: TermsLike) -> Termsheet:
    return as_trade(swap).terms


def as_trades(swaps: BookLike) -> Trades:
    if isinstance(swaps, str | os.PathLike):
        book = read_book(swaps)
        return Trades({name: Trade(terms) for name, terms in book.items()}, len(book) > 1 or Path(swaps).is_dir())
    if not isinstance(swaps, Mapping | Sequence):
        return Trades({"": as_trade(swaps)}, is_book=False)
    if not swaps:
        raise AggswapError("the book holds no termsheets.")
    if isinstance(swaps, Mapping):
        return Trades({name: as_trade(swap) for name, swap in swaps.items()}, is_book=True)
    trades = [as_trade(swap) for swap in swaps]
    names = [trade.name for trade in trades]
    names = [name if names.count(name) == 1 else f"{name}-{place}" for place, name in enumerate(names, 1)]
    return Trades(dict(zip(names, trades, strict=True)), is_book=True)
