"""Backtests on history and under models, and comparisons of them."""

from collections.abc import Sequence
from typing import Any, overload

from aggswap.backtesting.comparisons import Comparison, Sweep
from aggswap.backtesting.efficiency import Efficiency, compare_holdings
from aggswap.backtesting.history import Backtest, run_history
from aggswap.backtesting.simulation import Simulation, run_simulation
from aggswap.backtesting.sweep_cases import SweepCase
from aggswap.errors import AggswapError, UnpriceableError, warn
from aggswap.formats.inputs import (
    ClosesLike,
    MarketLike,
    ModelLike,
    SettlementLike,
    as_dynamics,
    as_history,
    as_market,
    as_model,
    as_official_prices,
    as_policy,
)
from aggswap.hedging.policies import HedgePolicy
from aggswap.market.models.model_market import ModelMarket
from aggswap.market.quantlib.surfaces import OURS, SURFACES, surface_name
from aggswap.trades.inputs import TermsLike, as_terms

_PATHS = 10_000


@overload
def backtest(
    swap: TermsLike,
    market: MarketLike,
    *,
    settlement: SettlementLike,
    closes: ClosesLike | None = ...,
    accept_move: bool = ...,
    frictionless: bool = ...,
    policy: HedgePolicy | None = ...,
    surface: str = ...,
    model: ModelLike | None = ...,
) -> Backtest: ...
@overload
def backtest(
    swap: TermsLike,
    market: MarketLike,
    *,
    closes: ClosesLike,
    accept_move: bool = ...,
    frictionless: bool = ...,
    policy: HedgePolicy | None = ...,
    surface: str = ...,
    model: ModelLike | None = ...,
) -> Backtest: ...
@overload
def backtest(
    swap: TermsLike,
    market: MarketLike,
    *,
    frictionless: bool = ...,
    policy: HedgePolicy | None = ...,
    paths: int | None = ...,
    seed: int = ...,
    world: ModelLike | None = ...,
    workers: int | None = ...,
    scheduler: Any = ...,
) -> Simulation: ...
def backtest(
    swap: TermsLike,
    market: MarketLike,
    *,
    settlement: SettlementLike | None = None,
    closes: ClosesLike | None = None,
    accept_move: bool = False,
    frictionless: bool = False,
    policy: HedgePolicy | None = None,
    surface: str = OURS,
    model: ModelLike | None = None,
    paths: int | None = None,
    seed: int = 0,
    world: ModelLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Backtest | Simulation:
    """Replicate the swap through a history of chains, or along simulated paths if the market is a model.

    On history, ``closes`` are the official closes, and ``settlement`` is the final price where that is not the
    close. If the history ends before maturity, the swap and its hedge are marked on its last day.
    ``surface`` sets the quote and the hedge, and ``model`` prices what options cannot replicate.

    In simulation, paths follow ``world`` if it is given. They run on every core, or else in ``workers`` processes or
    on a Dask ``scheduler`` (an address or a client), with the same results.
    """
    terms = as_terms(swap)
    market = as_market(market)
    policy = as_policy(policy, frictionless)
    if isinstance(market, ModelMarket):
        other_surface = None if surface == OURS else surface
        _refuse("a model", settlement=settlement, closes=closes, model=model, surface=other_surface)
        real = None if world is None else as_model(world)
        return run_simulation(terms, market, policy, _PATHS if paths is None else paths, seed, real, workers, scheduler)
    _refuse("a history", paths=paths, world=world, scheduler=scheduler)
    prices = as_official_prices(settlement, closes, accept_move)
    return run_history(terms, as_history(market), prices, policy, as_dynamics(model), surface_name(surface))


def _refuse(kind: str, **options: object) -> None:
    for name, option in options.items():
        if option is not None:
            raise AggswapError(f"the market is {kind}, to which --{name} does not apply. Leave it out.")


def _simulated(market: MarketLike) -> ModelMarket:
    market = as_market(market)
    if not isinstance(market, ModelMarket):
        raise AggswapError(f"{market.source}: this needs a model file. `aggswap calibrate` fits one to a chain.")
    return market


def compare(
    swap: TermsLike,
    market: MarketLike,
    *,
    settlement: SettlementLike | None = None,
    closes: ClosesLike | None = None,
    accept_move: bool = False,
    surfaces: Sequence[str] = tuple(SURFACES),
    frictionless: bool = False,
    policy: HedgePolicy | None = None,
    model: ModelLike | None = None,
) -> Comparison:
    """Backtest one swap on each surface. Trades fill at the same quotes, and the swap keeps its own fixings."""
    terms = as_terms(swap)
    history = as_history(market)
    prices = as_official_prices(settlement, closes, accept_move)
    results = {}
    failures = {}
    for name in dict.fromkeys(map(surface_name, surfaces)):
        try:
            results[name] = run_history(
                terms, history, prices, as_policy(policy, frictionless), as_dynamics(model), name
            )
        except UnpriceableError as error:
            failures[name] = str(error)
            warn(f"{name} fails on the trade date: {error}")
    if not results:
        raise UnpriceableError(next(iter(failures.values()), "name at least one surface."))
    return Comparison(backtests=results, failures=failures)


def sweep(
    swap: TermsLike,
    market: MarketLike,
    setting: str,
    values: Sequence[Any],
    *,
    frictionless: bool = False,
    policy: HedgePolicy | None = None,
    paths: int | None = None,
    seed: int = 0,
    world: ModelLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Sweep:
    """Simulate once for each value of one setting, from the same seed.

    ``setting`` is a field of the policy (``band``), the termsheet (``monitoring``, ``grid.step``) or the model
    (``sigma``, ``strikes.step``), or of the real-world model alone (``world.sigma``).
    """
    base = SweepCase(
        terms=as_terms(swap),
        market=_simulated(market),
        policy=as_policy(policy, frictionless),
        real=None if world is None else as_model(world),
    )
    base.check_setting(setting)
    if not len(values):
        raise AggswapError(f"give {setting} at least one value.")
    cases = [base.changed(setting, value) for value in values]
    count = _PATHS if paths is None else paths
    runs = [run_simulation(c.terms, c.market, c.policy, count, seed, c.real, workers, scheduler) for c in cases]
    return Sweep(setting=setting, runs=tuple(zip(values, runs, strict=True)))


def efficiency(swap: TermsLike, market: MarketLike, *, paths: int = 20_000, seed: int = 0) -> Efficiency:
    """Under a model: the exact minimum-variance ``b``, and the spread of the floating leg with that ``b``,
    with Theorem 3's, with Theorem 3's reset monthly, and with none."""
    return compare_holdings(as_terms(swap), _simulated(market), paths, seed)
