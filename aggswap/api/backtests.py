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
    """Follow a swap and its hedge through a history of chains, or along simulated paths if the market is a model.

    If a history ends before the maturity, the swap and its hedge are marked on its last day.

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        accept_move: Confirms a level or a chain that was refused as implausible.
        frictionless: Trades fractional lots at the marks, with no costs.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        surface: The smile that sets the quote and the hedge on a history: ``"aggswap"``, or QuantLib's ``"spline"``,
            ``"svi"``, ``"sabr"``, ``"heston"`` or ``"bates"``.
        model: A model or its file. It prices what options cannot replicate, such as a cap.
        paths: The number of paths to simulate.
        seed: The same seed gives the same paths.
        world: A model that the paths follow, while ``market`` still prices the options.
        workers: The number of processes to simulate in. By default there is one, with a thread on every core.
        scheduler: The address of a Dask cluster to run on, or its client.

    Returns:
        On a history, a :class:`Backtest` with ``fair_rate``, ``floating_leg``, ``swap_pnl``, ``hedge_pnl``,
        ``residual``, ``attribution``, ``daily``, ``trades``, ``disrupted_days``, ``untraded_days``, ``ignored_days``,
        ``failed_fits``, ``guarded_days``, ``has_matured``, ``initial_margin`` and ``peak_margin``. On a model, a
        :class:`Simulation` with ``fair_rate``, ``attribution``, ``hedged``, ``unhedged`` and ``rebalancing_cost``, and
        an entry for each path in ``floating``, ``swap_pnl``, ``hedge_pnl`` and ``residual``. P&L is money at maturity,
        from the termsheet's side.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> result = aggswap.backtest("structured.toml", market, closes="synthetic-closes.csv", frictionless=True)
        >>> round(result.swap_pnl, -3), round(result.hedge_pnl, -3)
        (-1128000.0, 1128000.0)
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
    """Backtest one swap on each of several volatility surfaces.

    Trades fill at the same quotes in each, and the swap keeps its own fixings.

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        accept_move: Confirms a level or a chain that was refused as implausible.
        surfaces: The surfaces to try, by the names that :func:`backtest` takes.
        frictionless: Trades fractional lots at the marks, with no costs.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        model: A model or its file. It prices what options cannot replicate, such as a cap.

    Returns:
        A :class:`Comparison`, whose ``backtests`` maps each surface to its :class:`Backtest`.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> result = aggswap.compare("structured.toml", market, settlement=5100, surfaces=["aggswap", "spline"])
        >>> list(result.backtests)
        ['aggswap', 'spline']
    """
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

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        market: A model or its file.
        setting: A field of the policy (``"band"``), of the termsheet (``"monitoring"``, ``"grid.step"``), of the model
            (``"sigma"``, ``"strikes.step"``) or of the paths' model alone (``"world.sigma"``).
        values: The values to try, in that field's own units.
        frictionless: Trades fractional lots at the marks, with no costs.
        policy: How the hedge is traded, and what that costs. See :class:`HedgePolicy`.
        paths: The number of paths to simulate.
        seed: The same seed gives the same paths.
        world: A model that the paths follow, while ``market`` still prices the options.
        workers: The number of processes to run in. It does not change the result.
        scheduler: The address of a Dask cluster to run on, or its client.

    Returns:
        A :class:`Sweep`, whose ``runs`` pairs each value with its :class:`Simulation`.

    Example:
        >>> result = aggswap.sweep("structured.toml", "bates.toml", "trade_options", ["daily", "weekly"], paths=500)
        >>> (_, daily), (_, weekly) = result.runs
        >>> bool(weekly.hedged["std"] > daily.hedged["std"])
        True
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
    """Measure how the choice of holdings ``b`` changes the floating leg's variance, under a model.

    Args:
        swap: A :class:`Trade`, a termsheet, or the path of a termsheet file.
        market: A model or its file.
        paths: The number of paths to simulate.
        seed: The same seed gives the same paths.

    Returns:
        An :class:`Efficiency`. ``first_order`` is Theorem 3's ``b``, and ``minimum_variance`` is the exact one.
        ``estimators`` describes the floating leg under each of those, under Theorem 3's reset monthly, and with no
        holdings.

    Example:
        >>> result = aggswap.efficiency("third_moment.toml", "bates.toml", paths=1000)
        >>> len(result.estimators)
        4
    """
    return compare_holdings(as_terms(swap), _simulated(market), paths, seed)
