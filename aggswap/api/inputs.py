"""Arguments that may be given as objects or as paths."""

import os
from collections.abc import Mapping
from datetime import date
from math import inf
from pathlib import Path
from typing import Any, TypeAlias

from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.cells import Spelling
from aggswap.formats.documents import read_model
from aggswap.formats.markets import read_market
from aggswap.formats.series import read_prices
from aggswap.formats.termsheets import read_book, read_termsheet
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.dynamics import Dynamics
from aggswap.market.models import Model, ModelMarket
from aggswap.market.slices import Market

PathLike: TypeAlias = str | os.PathLike[str]
TermsLike: TypeAlias = Termsheet | PathLike
BookLike: TypeAlias = TermsLike | Mapping[str, Termsheet]
MarketLike: TypeAlias = Any
"""A :class:`Market`, a model, a path or a pandas DataFrame."""
ModelLike: TypeAlias = Model | ModelMarket | PathLike
SettlementLike: TypeAlias = float | Mapping[date, float] | PathLike


def as_terms(swap: TermsLike) -> Termsheet:
    return swap if isinstance(swap, Termsheet) else read_termsheet(swap)


def as_book(swaps: BookLike) -> tuple[dict[str, Termsheet], bool]:
    """The termsheets by name, and whether they came as a book."""
    if isinstance(swaps, Termsheet):
        return {"": swaps}, False
    book = dict(swaps) if isinstance(swaps, Mapping) else read_book(swaps)
    if not book:
        raise AggswapError("the book holds no termsheets.")
    return book, isinstance(swaps, Mapping) or len(book) > 1 or Path(swaps).is_dir()


def as_market(market: MarketLike) -> Market:
    if isinstance(market, Market):
        return market
    return ModelMarket(market) if isinstance(market, Model) else read_market(market)


def as_model(model: ModelLike) -> Model:
    if isinstance(model, ModelMarket):
        return model.model
    return model if isinstance(model, Model) else read_model(Path(model))


def as_dynamics(model: ModelLike | None) -> Dynamics | None:
    return None if model is None else as_model(model).dynamics


def as_settlement(settlement: SettlementLike | None) -> float | Mapping[date, float] | None:
    if isinstance(settlement, str | os.PathLike):
        return read_prices(Path(settlement), Spelling())
    for price in (
        settlement.values() if isinstance(settlement, Mapping) else [1.0 if settlement is None else settlement]
    ):
        if not 0 < price < inf:
            raise AggswapError(f"the settlement price is {price:g}, but it must be above zero.")
    return settlement


def as_policy(policy: HedgePolicy | None, frictionless: bool) -> HedgePolicy:
    policy = policy or HedgePolicy()
    return policy.frictionless() if frictionless else policy
