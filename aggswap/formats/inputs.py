"""Arguments that may be given as objects, as tables or as paths."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from math import inf, isnan
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.dates import as_date
from aggswap.errors import AggswapError
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.frames import DataFrameLike, TableLike, as_source, is_a_table
from aggswap.formats.text.streams import PathLike
from aggswap.formats.trades.position_files import read_blotter
from aggswap.formats.vendors.close_files import read_closes
from aggswap.formats.vendors.market_files import read_market
from aggswap.formats.vendors.model_files import read_model
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.market.closes import Closes
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.models.parameters import Model
from aggswap.pricing.blotters import Blotter
from aggswap.pricing.positions import Position

MarketLike: TypeAlias = Market | Model | PathLike | DataFrameLike
ModelLike: TypeAlias = Model | Market | PathLike
"""A model, its file, or the market that :func:`read_market` makes of its file."""
PricesByDate: TypeAlias = Mapping[date, float] | Mapping[str, float] | Mapping[datetime, float]
ClosesLike: TypeAlias = PricesByDate | TableLike
SettlementLike: TypeAlias = float | ClosesLike
PositionsLike: TypeAlias = TableLike | Sequence[Position] | Blotter


def as_market(market: MarketLike) -> Market:
    if isinstance(market, Market):
        return market
    return ModelMarket(market) if isinstance(market, Model) else read_market(market)


def as_optional_market(market: MarketLike | None) -> Market | None:
    return None if market is None else as_market(market)


def as_history(market: MarketLike) -> ChainMarket:
    market = as_market(market)
    if not isinstance(market, ChainMarket):
        raise AggswapError(f"{market.source}: this needs a history of chains.")
    return market


def as_model(model: ModelLike) -> Model:
    if isinstance(model, ModelMarket):
        return model.model
    if isinstance(model, Market):
        raise AggswapError(f"{model.source} is not a model. `aggswap calibrate` fits one to a chain.")
    return model if isinstance(model, Model) else read_model(Path(model))


def as_dynamics(model: ModelLike | None) -> Dynamics | None:
    return None if model is None else as_model(model).dynamics


def as_official_prices(
    settlement: SettlementLike | None, closes: ClosesLike | None, accept_move: bool = False
) -> OfficialPrices:
    daily = _as_closes(closes, "the closes")
    if isinstance(settlement, float | int | Real):
        return OfficialPrices(_checked_price(float(settlement)), daily, accept_move)
    return OfficialPrices(_as_closes(settlement, "the settlement prices"), daily, accept_move)


def _as_closes(closes: ClosesLike | None, name: str) -> Closes | None:
    """NaN marks a disrupted day, as a blank does in a file."""
    if closes is None or isinstance(closes, Closes):
        return closes
    if isinstance(closes, str | os.PathLike | DataFrameLike):
        return read_closes(as_source(closes, name), Spelling())
    by_date: Any = closes  # a mapping, or a Series
    dated = {as_date(day, f"a date of {name}"): float(price) for day, price in by_date.items()}
    levels = {day: _checked_price(price) for day, price in dated.items() if not isnan(price)}
    return Closes(name, levels, frozenset(dated) - levels.keys())


def _checked_price(price: float) -> float:
    if not 0 < price < inf:
        raise AggswapError(f"the settlement price is {price:g}, but it must be above zero.")
    return price


def as_policy(policy: HedgePolicy | None, frictionless: bool) -> HedgePolicy:
    policy = policy or HedgePolicy()
    return policy.frictionless() if frictionless else policy


def as_blotter(positions: PositionsLike) -> Blotter:
    if isinstance(positions, Blotter):
        return positions
    if is_a_table(positions):
        return read_blotter(as_source(positions, "positions"))
    given: Any = positions
    return Blotter.holding(held._replace(expiry=as_date(held.expiry, "a position's expiry")) for held in given)
