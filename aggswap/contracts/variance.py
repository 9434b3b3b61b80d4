"""The terms that contracts on variance share."""

from typing import Literal, Self

from aggswap.contracts.fields import Inception, Strike
from aggswap.contracts.termsheets import Termsheet
from aggswap.contracts.units import Units
from aggswap.validation import Positive


class VarianceTermsheet(Termsheet):
    """A contract on variance, which can also be sized in vega."""

    vega_notional: Positive | None = None
    """Money per volatility point, in place of quoted_as and notional."""
    strike_vol: Strike | None = None
    """With vega_notional: "fair", the default, or volatility points such as 16."""

    def check_amounts(self) -> None:
        if self.vega_notional is None:
            if self.strike_vol is not None:
                raise ValueError("strike_vol goes with vega_notional. With notional, use strike")
            super().check_amounts()
            if self.strike != "fair" and self.strike <= 0:
                raise ValueError(f"strike is {self.strike:g}, but a variance strike must be above zero")
            return
        clashes = [name for name in ("notional", "quoted_as") if getattr(self, name)] + ["strike"] * (
            self.strike != "fair"
        )
        if clashes:
            raise ValueError(
                f"vega_notional contradicts {' and '.join(clashes)}. "
                "Keep either vega_notional and strike_vol, or quoted_as, notional and strike"
            )
        if isinstance(self.strike_vol, float) and self.strike_vol < 1:
            hint = f"Did you mean {100 * self.strike_vol:g}?" if self.strike_vol > 0 else "It must be above zero"
            raise ValueError(f"strike_vol is {self.strike_vol:g}, but it is in volatility points. {hint}")

    def amounts(self, inception: Inception) -> tuple[Units, float, float | Literal["fair"]]:
        if self.vega_notional is None:
            return super().amounts(inception)
        return (Units.volatility_points(self.per_year, of_variance=True), self.vega_notional, self.strike_vol or "fair")

    def with_strike(self, quoted: float) -> Self:
        return self.model_copy(update={"strike_vol" if self.vega_notional else "strike": quoted})
