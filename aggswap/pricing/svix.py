"""Martin's SVIX, by the conventions of his published series (What is the expected return on the market?, 2017)."""

from datetime import date
from typing import NamedTuple

from aggswap.market.exchanges.listings import third_friday
from aggswap.market.slices import Slice

_LAST_SATURDAY_EXPIRY = date(2015, 1, 31)


class SvixTerm(NamedTuple):
    """One expiry's part in the index."""

    years: float
    variance: float
    """Of the price return over the riskless one, and not annualised."""

    @classmethod
    def of(cls, expiry_slice: Slice, simple_variance: float) -> "SvixTerm":
        """``simple_variance`` is that of ``F_T / F``. Martin divides by the spot, grown at the riskless rate."""
        prepaid_forward = expiry_slice.forward * expiry_slice.discount
        variance = simple_variance * (prepaid_forward / (expiry_slice.spot or prepaid_forward)) ** 2
        return cls(_years(expiry_slice), variance)


def _years(expiry_slice: Slice) -> float:
    """Monthly options used to expire on the Saturday after they settled, and he counts whole days to that date."""
    expiry = expiry_slice.expiry
    if expiry <= _LAST_SATURDAY_EXPIRY and expiry == third_friday(expiry.year, expiry.month):
        return ((expiry - expiry_slice.as_of).days + 1) / 365
    return expiry_slice.years


def svix(near: SvixTerm, far: SvixTerm, years: float) -> float:
    """In volatility points. Give one term twice where there is no other."""
    if near.years == far.years:
        return float(100 * (near.variance / near.years) ** 0.5)
    weight = (years - near.years) / (far.years - near.years)
    if not 0 <= weight <= 1:
        nearest = near if weight < 0 else far
        return svix(nearest, nearest, years)
    return float(100 * (((1 - weight) * near.variance + weight * far.variance) / years) ** 0.5)
