"""The terms that contracts on variance share."""

from datetime import date

from aggswap.contracts.contract import Contract
from aggswap.contracts.terms.common import Amounts
from aggswap.contracts.terms.fields import Inception, Strike
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.contracts.units import Units
from aggswap.validation import Positive


class VarianceTermsheet(Termsheet, Contract):
    """A contract on variance, which can also be sized in vega."""

    vega_notional: Positive | None = None
    """Money per volatility point, in place of quoted_as and notional."""
    strike_vol: Strike | None = None
    """With vega_notional: "fair", the default, or volatility points such as 16."""

    def amounts(self) -> Amounts:
        if self.vega_notional is not None:
            return self._in_vega(self.vega_notional)
        if self.strike_vol is not None:
            raise ValueError("strike_vol goes with vega_notional. With notional, use strike")
        amounts = super().amounts()
        if self.strike != "fair" and self.strike <= 0:
            raise ValueError(f"strike is {self.strike:g}, but a variance strike must be above zero")
        return amounts

    def _in_vega(self, vega_notional: float) -> Amounts:
        clashes = [name for name in ("notional", "quoted_as") if getattr(self, name)]
        if self.strike != "fair":
            clashes.append("strike")
        if clashes:
            raise ValueError(
                f"vega_notional contradicts {' and '.join(clashes)}. "
                "Keep either vega_notional and strike_vol, or quoted_as, notional and strike"
            )
        if isinstance(self.strike_vol, float) and self.strike_vol < 1:
            hint = f"Did you mean {100 * self.strike_vol:g}?" if self.strike_vol > 0 else "It must be above zero"
            raise ValueError(f"strike_vol is {self.strike_vol:g}, but it is in volatility points. {hint}")
        return Amounts(vega_notional, self.strike_vol or "fair", "strike_vol")

    def units(self, inception: Inception, dates: tuple[date, ...]) -> Units:
        if self.vega_notional is None:
            return super().units(inception, dates)
        return Units.of_variance(self.per_year(dates))
