"""What a rolled strategy earned, for the client who does not hedge and for the dealer who does."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.backtesting.history import Backtest
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.contracts.units import Units
from aggswap.result import Result, data_frame

if TYPE_CHECKING:
    import pandas as pd


class RolledSwap(NamedTuple):
    """One backtest's figures, from the termsheet's side."""

    trade_date: date
    maturity: date
    fair_rate: float | None
    strike: float
    floating_leg: float
    swap_pnl: float
    hedge_pnl: float
    residual: float
    attribution: Mapping[str, float]
    units: Units
    days: tuple[date, ...]
    marks: FloatArray
    """``[day, swap or residual]``: the P&L so far."""
    margins: FloatArray
    """By day. NaN if the listing has no rule."""
    is_marked: bool = True
    """False if its value needs a model and there is none. Its marks then show the swap's P&L only at maturity."""

    @classmethod
    def of(cls, run: Backtest) -> "RolledSwap":
        swap = run.live.swap
        marks = run.daily[["swap_value", "residual"]].ffill().fillna(0.0).to_numpy()
        rates = (run.fair_rate, swap.strike, run.floating_leg)
        pnl = (run.swap_pnl, run.hedge_pnl, run.residual)
        by_day = (tuple(run.daily.index), marks, run.daily["margin"].to_numpy())
        return cls(
            swap.trade_date,
            swap.maturity,
            *rates,
            *pnl,
            run.attribution,
            swap.units,
            *by_day,
            run.fair_rate is not None,
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("fair_rate", "strike", "floating_leg", "swap_pnl", "hedge_pnl", "residual")
        return {
            "trade_date": str(self.trade_date),
            "maturity": str(self.maturity),
            **{name: getattr(self, name) for name in names},
            "client_pnl": -self.swap_pnl,
            "peak_margin": _if_known(float(self.margins.max())),
            "attribution": dict(self.attribution),
        }


class Performance(NamedTuple):
    total: float
    mean: float
    """For a swap."""
    winning_share: float
    worst_swap: float
    max_drawdown: float | None
    """Of the P&L marked each day, as a positive amount. None if the swaps have no daily marks."""
    sharpe_ratio: float | None
    """Annualised, from the daily marks. None if there are none, or they do not vary."""

    @classmethod
    def of(cls, by_swap: FloatArray, cumulative: FloatArray, years: float) -> "Performance":
        path = np.concatenate([[0.0], cumulative])
        daily = np.diff(path)
        spread = float(daily.std(ddof=1))
        return cls(
            total=float(by_swap.sum()),
            mean=float(by_swap.mean()),
            winning_share=float((by_swap > 0).mean()),
            worst_swap=float(by_swap.min()),
            max_drawdown=float((np.maximum.accumulate(path) - path).max()),
            sharpe_ratio=float(daily.mean()) / spread * sqrt(len(daily) / years) if spread > 1e-3 else None,
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Roll(Result):
    """The termsheet's side is the dealer's, who hedges. The client has the other side, and does not."""

    terms: Termsheet
    at: str
    swaps: tuple[RolledSwap, ...]
    skipped: Mapping[date, str]
    """Trade dates on which no swap could be done or seen through, with the cause of each."""

    @cached_property
    def cumulative(self) -> "pd.DataFrame":
        """The ``client``'s and the ``dealer``'s P&L to each date, with live swaps at their marks."""
        days = sorted({day for swap in self.swaps for day in swap.days})
        places = {day: place for place, day in enumerate(days)}
        changes = np.zeros((len(days), 2))
        for swap in self.swaps:
            changes[[places[day] for day in swap.days]] += np.diff(swap.marks, axis=0, prepend=0.0) * [-1, 1]
        return data_frame(changes.cumsum(axis=0), index=days, columns=["client", "dealer"]).rename_axis("date")

    @property
    def client(self) -> Performance:
        return self._performance("client", [-swap.swap_pnl for swap in self.swaps])

    @property
    def dealer(self) -> Performance:
        return self._performance("dealer", [swap.residual for swap in self.swaps])

    def _performance(self, party: str, by_swap: list[float]) -> Performance:
        years = (self.cumulative.index[-1] - self.cumulative.index[0]).days / 365
        performance = Performance.of(np.array(by_swap), self.cumulative[party].to_numpy(), years)
        return performance if self.is_marked else performance._replace(max_drawdown=None, sharpe_ratio=None)

    @property
    def is_marked(self) -> bool:
        """Whether every swap has a value on each day. A capped one, for example, has none without a model."""
        return all(swap.is_marked for swap in self.swaps)

    @cached_property
    def peak_margin(self) -> float | None:
        """The most margin on any day. Each swap's hedge is margined alone, and keeps its margin over a day with no
        quotes. None if the listing has no rule."""
        days = [day.toordinal() for day in self.cumulative.index]
        total = np.zeros(len(days))
        for swap in self.swaps:
            latest = np.searchsorted([day.toordinal() for day in swap.days], days, side="right") - 1
            total += np.where(latest >= 0, swap.margins[latest], 0.0)
        return _if_known(total.max())

    @property
    def return_on_peak_margin(self) -> float | None:
        """The dealer's whole P&L over the peak margin. It is not annualised."""
        return self.dealer.total / self.peak_margin if self.peak_margin else None

    @property
    def attribution(self) -> dict[str, float]:
        """Of the dealer's P&L, summed over the swaps."""
        return {name: sum(swap.attribution[name] for swap in self.swaps) for name in self.swaps[0].attribution}

    def _frame(self) -> "pd.DataFrame":
        return data_frame([swap.to_dict() for swap in self.swaps]).drop(columns="attribution")

    def to_dict(self) -> dict[str, Any]:
        return {
            "swaps": [swap.to_dict() for swap in self.swaps],
            "client": self.client._asdict(),
            "dealer": self.dealer._asdict(),
            "peak_margin": self.peak_margin,
            "return_on_peak_margin": self.return_on_peak_margin,
            "attribution": self.attribution,
            "skipped": [{"trade_date": str(day), "reason": reason} for day, reason in self.skipped.items()],
            "cumulative": self.cumulative.reset_index().astype({"date": str}).to_dict("records"),
        }


def _if_known(amount: float) -> float | None:
    return None if np.isnan(amount) else float(amount)
