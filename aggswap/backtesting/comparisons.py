"""Several backtests of one swap, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from aggswap.backtesting.history import Backtest
from aggswap.backtesting.simulation import Simulation
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Result):
    """One history, priced and hedged on each of several surfaces."""

    backtests: Mapping[str, Backtest]
    failures: Mapping[str, str]
    """Why each surface that could not even open the trade failed."""

    def to_dict(self) -> list[dict[str, Any]]:
        rows = [
            {
                "surface": name,
                "fair_rate": result.fair_rate,
                "residual": result.residual,
                "mispricing": result.attribution["strike"],
                "hedge_error": result.attribution.get("surface", 0.0),
                "costs": -result.attribution["trading_costs"],
                "failed_fits": len(result.failed_fits),
                "error": None,
            }
            for name, result in self.backtests.items()
        ]
        return rows + [dict.fromkeys(rows[0]) | {"surface": name, "error": why} for name, why in self.failures.items()]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sweep(Result):
    """One simulation for each value of a setting, all from the same seed."""

    setting: str
    runs: tuple[tuple[Any, Simulation], ...]

    def to_dict(self) -> list[dict[str, Any]]:
        return [
            {
                "setting": self.setting,
                "value": value,
                **run.headline(),
                "residual_shortfall_05": run.hedged["shortfall_05"],
                "attribution": dict(run.attribution),
            }
            for value, run in self.runs
        ]
