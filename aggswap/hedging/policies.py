"""How a hedge is traded."""

from dataclasses import dataclass, replace
from datetime import date
from math import inf
from numbers import Integral, Real
from typing import Literal, get_args

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.schedules import FREQUENCIES, schedule
from aggswap.errors import AggswapError, suggest
from aggswap.market.exchanges.listings import Listing
from aggswap.market.slices import Slice

MarginRule = Literal["portfolio", "strategy"]
Vehicle = Literal["forward", "future", "combination"]
VEHICLES = ("forward", "future", "combination")
_MOST_FUNDING_SPREAD = 0.25

_DERIBITS_FEE = 0.0003  # coins for each option
_DERIBITS_MOST_SHARE = 0.125  # of the option's price


@dataclass(frozen=True, kw_only=True)
class HedgePolicy:
    """How a hedge is traded, and what that costs. The defaults trade whole lots at each observation, at the spread."""

    whole_lots: bool = True
    """Whether tickets are rounded to whole lots."""
    costs: bool = True
    """Whether trades pay spreads and fees. Otherwise they are at the marks."""
    rebalance: str | None = None
    """"daily", "weekly", "monthly" or "never". By default at every observation."""
    trade_options: str | None = None
    """The same choices, for options alone. In between, only the forward is traded."""
    band: float = 0.0
    """The no-trade band's width. Options are traded only where a unit of spread removes at least twice this,
    times the swap's size, of one day's tracking variance. About 1 halves the cost of rebalancing."""
    max_lines: int | None = None
    """The most lines in one expiry's tickets, the forward's included. Later days keep to the strikes held."""
    forward: Vehicle = "forward"
    """An over-the-counter forward, the listing's future, or a call against a put."""
    future_price: float | None = None
    """On the first date traded. By default it is implied by the carry between expiries."""
    fee: float | None = None
    """Money per lot of an option or a future. By default the listing's, or else none."""
    spread_share: float = 1.0
    """The part of the half-spread that is paid: 0 trades at the mid, and 1 at the bid or the ask."""
    participation: float = 0.25
    """The largest share of an option's open interest that one line may take without a warning."""
    margin_rule: MarginRule = "portfolio"
    """How the exchange margins the hedge: as a "portfolio", or by the "strategy"-based rule for each short option."""
    funding_spread: float = 0.0
    """What posting margin costs each year, over the interest that it earns. It is a decimal, such as 0.01."""

    def __post_init__(self) -> None:
        rules = (*FREQUENCIES, "never")
        for name, choices in (
            ("rebalance", rules),
            ("trade_options", rules),
            ("forward", VEHICLES),
            ("margin_rule", get_args(MarginRule)),
        ):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise AggswapError(f"{name} is {value!r}, which is not known. {suggest(str(value), choices)}")
        for name, kind in (
            ("whole_lots", bool),
            ("costs", bool),
            ("band", Real),
            ("max_lines", Integral),
            ("future_price", Real),
            ("fee", Real),
            ("spread_share", Real),
            ("participation", Real),
            ("funding_spread", Real),
        ):
            if (value := getattr(self, name)) is not None and not isinstance(value, kind):
                raise AggswapError(
                    f"{name} is {value!r}, but it must be {'true or false' if kind is bool else 'a number'}."
                )
        if not 0 <= self.band < inf:
            raise AggswapError(f"band is {self.band:g}, but it must be zero or more, such as 1.")
        if self.max_lines is not None and self.max_lines <= self.forward_lines:
            raise AggswapError(f"max_lines counts the forward, so it must be at least {self.forward_lines + 1}.")
        if self.future_price is not None and not (self.forward == "future" and 0 < self.future_price < inf):
            raise AggswapError("future_price must be above zero, and goes with --forward future.")
        if self.fee is not None and not 0 <= self.fee < inf:
            raise AggswapError(f"fee is {self.fee:g}, but it is money per lot, so it must be zero or more.")
        if not 0 <= self.spread_share <= 1:
            raise AggswapError(f"spread_share is {self.spread_share:g}, but it must be from 0 to 1, such as 0.5.")
        if not 0 <= self.funding_spread < _MOST_FUNDING_SPREAD:
            raise AggswapError(
                f"funding_spread is {self.funding_spread:g}, but it is a yearly rate as a decimal, such as 0.01 for "
                f"100 basis points. It must be from 0 to under {_MOST_FUNDING_SPREAD:g}."
            )
        if not 0 < self.participation <= 1:
            raise AggswapError(
                f"participation is {self.participation:g}, but it is a share of open interest, such as 0.25. "
                "It must be above 0 and at most 1."
            )

    def fee_paid(self, listing: Listing) -> float:
        return (self.fee_for(listing) or 0.0) if self.costs else 0.0

    def fee_for(self, listing: Listing) -> float | None:
        """None if neither the policy nor the listing gives a fee."""
        return listing.fee if self.fee is None else self.fee

    @property
    def has_a_rule(self) -> bool:
        """Whether some trades are left out on purpose."""
        return bool(self.rebalance or self.trade_options or self.band or self.max_lines)

    @property
    def forward_lines(self) -> int:
        return 2 if self.forward == "combination" else 1

    def frictionless(self) -> "HedgePolicy":
        """Fractional lots of options and forwards, at the marks."""
        return replace(self, whole_lots=False, costs=False, forward="forward", future_price=None)

    def dates(self, swap: Swap) -> tuple[frozenset[date], frozenset[date]]:
        """When the forward is traded, and when options are. Both include each strip's first day.

        A static strip trades options on no other day, unless ``trade_options`` asks for that.
        """
        starts = {strip.dates[0] for strip in swap.strips}

        def days(rule: str | None) -> frozenset[date]:
            if rule in (None, "never"):
                return frozenset(starts if rule else swap.dates)
            return frozenset({*starts, *schedule(swap.listing, swap.trade_date, swap.maturity, str(rule))})

        options = days(self.trade_options or self.rebalance)
        forwards = days(self.rebalance) | options
        return forwards, days("never") if swap.keeps_its_options and not self.trade_options else options

    def has_a_fee(self, listing: Listing) -> bool:
        return self.fee_for(listing) is not None or listing.is_on_deribit

    def charges_in_coin(self, listing: Listing) -> bool:
        """Whether Deribit's own fee applies, as it does when no other is given."""
        return listing.is_on_deribit and self.fee_for(listing) is None

    def option_fees(self, expiry_slice: Slice, listing: Listing, prices: FloatArray) -> FloatArray:
        """Money per lot, for options that trade at ``prices[..., strike]`` in points, whether or not costs are paid."""
        if not self.charges_in_coin(listing):
            return np.asarray(self.fee_for(listing) or 0.0)
        coin = expiry_slice.unit if expiry_slice.unit != 1 else expiry_slice.forward * expiry_slice.discount
        most = _DERIBITS_FEE * np.asarray(coin)[..., None]
        return np.asarray(listing.multiplier * np.minimum(most, _DERIBITS_MOST_SHARE * np.nan_to_num(prices)))
