"""The prices that the exchange publishes: each day's close, and the price at which an expiry settles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from aggswap.contracts.records.checks import Levels, check_levels
from aggswap.contracts.swaps import Swap
from aggswap.errors import AggswapError, some, warn
from aggswap.market.closes import Closes
from aggswap.market.exchanges.listings import Listing


@dataclass(frozen=True)
class OfficialPrices:
    settlement: float | Closes | None = None
    """A lone number is for the last expiry. Prices by date serve as closes too, where ``closes`` is not given."""
    closes: Closes | None = None
    """These must cover every scheduled day."""
    are_confirmed: bool = False
    """Whether the user stands by the levels, of these prices and of the chains, however far they have moved."""

    @property
    def daily(self) -> Closes | None:
        if self.closes is None and isinstance(self.settlement, Closes):
            return self.settlement
        return self.closes

    def close(self, day: date) -> float | None:
        return self.daily.get(day) if self.daily else None

    def calls_disrupted(self, day: date) -> bool:
        return self.daily is not None and day in self.daily.disrupted

    def check_cover(self, swap: Swap, days: Iterable[date]) -> None:
        """Refuse closes that say nothing of one of ``days``. A swap's first observation cannot be disrupted."""
        if self.closes is None:
            return
        starts = {leg.dates[0] for leg in swap.legs}
        dropped = (swap.disrupted | self.closes.disrupted) - starts
        if missing := [day for day in days if day not in self.closes and day not in dropped]:
            raise AggswapError(
                f"{self.closes.source}: no close for {some(missing)}, which {swap.name} observes. Add it. If the "
                "market was disrupted, add the date with a blank close, or to the termsheet's disrupted_days."
            )

    def check_levels(self, swap: Swap, now: Levels, last: Levels | None) -> None:
        if self.are_confirmed:
            return
        for day, ratio in self.daily.splits.items() if self.daily else ():
            if self.daily and last and last.day < day <= now.day:
                raise AggswapError(
                    f"{self.daily.source}: on {day} the close moves against the adjusted close by a factor of "
                    f"{ratio:.4g}, as in a split or a special dividend. {swap.name} would count that as a return. Put "
                    "all the closes on one basis, or confirm the move with --accept-move."
                )
        check_levels(swap, now, last)

    def settlement_of(self, expiry: date) -> float | None:
        """From prices by date. The close stands in where there is no other."""
        if isinstance(self.settlement, Closes) and expiry in self.settlement:
            return self.settlement[expiry]
        return self.close(expiry)

    def settlements(self, swap: Swap, expiries: Sequence[date]) -> dict[date, float]:
        prices = {expiry: price for expiry in expiries if (price := self.settlement_of(expiry))}
        if isinstance(self.settlement, float):
            prices[expiries[-1]] = self.settlement
        for strip in (strip for strip in swap.strips if strip.expiry in expiries):
            if strip.expiry not in prices:
                raise AggswapError(
                    f"no settlement price for {strip.expiry}. Give it with --settlement: a number for one expiry, "
                    "or a file with the columns date and close."
                )
            if not (0.15 < prices[strip.expiry] / strip.forward < 7 or self.are_confirmed):
                raise AggswapError(
                    f"the settlement price for {strip.expiry} is {prices[strip.expiry]:g}, but the inception forward "
                    f"was {strip.forward:.6g}. Give the underlying's level, or confirm this one with --accept-move."
                )
        self.warn_if_closes(swap.listing, [expiry for expiry, price in prices.items() if price == self.close(expiry)])
        return prices

    def warn_if_closes(self, listing: Listing, expiries: Sequence[date]) -> None:
        """``expiries`` are those that are settled on the daily prices."""
        if self.daily and expiries and listing.expiry_time != listing.close_time:
            warn(
                f"{listing.root} settles at {listing.expiry_time:%H:%M}, but {some(expiries)} is settled on the price "
                f"in {self.daily.source}. If that is the close, give the settlement price with --settlement."
            )


def warn_of_chain_levels(swap: Swap, days: Sequence[date]) -> None:
    """``days`` are those on which the level that came with the option quotes was observed."""
    if days:
        warn(
            f"{swap.name}: the levels of {some(days)} come from the option chains, and may be intraday levels and "
            "not official closes. Give the closes with --closes."
        )
