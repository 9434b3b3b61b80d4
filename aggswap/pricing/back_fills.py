"""Fix every day up to a date, for one trade or a book. Nothing here knows of files."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from aggswap.contracts.records.checks import warn_of_no_guard
from aggswap.contracts.records.fixings import Fixings, fingerprint, unguarded_days
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError, some, warn
from aggswap.market.markets import Market, nearest
from aggswap.pricing.fixings import Observed, checked_fixing, disrupted_day, observe
from aggswap.pricing.valuations import Fixing
from aggswap.progress import track


@dataclass
class FixingRun:
    """One trade's fixings, while days are added to them."""

    terms: Termsheet
    swap: Swap
    fixings: Fixings
    recorded: list[Fixing] = field(default_factory=list)
    unfixed: dict[date, str] = field(default_factory=dict)
    """The days that could not be fixed, with the cause of each."""

    def fix(self, day: date, market: Market | None, prices: OfficialPrices, restate: bool) -> None:
        swap = self.swap
        stands = day in self.fixings.rows and not (restate and self.fixings.rows[day])
        if day not in swap.fixing_dates or stands or day > (self.terms.closed_on or day):
            return
        if isinstance(prices.settlement, float) and day != swap.maturity:
            prices = replace(prices, settlement=None)
        try:
            self._record(observe(swap, day, market, prices), prices, restate)
        except AggswapError as error:
            self.unfixed[day] = str(error).removeprefix(f"{swap.name}: ")

    def declare_disrupted(self, day: date, prices: OfficialPrices, restate: bool) -> None:
        check_is_observed(self.swap, day)
        self._record(disrupted_day(self.swap, day), prices, restate)

    def _record(self, observed: Observed, prices: OfficialPrices, restate: bool) -> None:
        fixing = checked_fixing(self.terms, self.swap, self.fixings, observed, prices, restate)
        if fixing.action != "unchanged":
            self.recorded.append(fixing)
            self.fixings = self.fixings.with_row(fixing.day, fixing.row, fixing.quotes)
        if not self.fixings.trade:
            self.fixings = replace(self.fixings, trade=fingerprint(self.swap))

    @property
    def gaps(self) -> str:
        """Which days could not be fixed, and why the first of them could not."""
        first = min(self.unfixed)
        cause = self.unfixed[first]
        hint = "" if "disrupted" in cause else f" If it had no market: `aggswap fix --as-of {first} --disrupted`."
        return f"{self.fixings.source}: {some(self.unfixed, 30)} could not be fixed. For {first}: {cause}{hint}"

    def warn_of_gaps(self) -> None:
        warn_of_no_guard(self.swap, unguarded_days(self.swap, self.fixings))
        if self.unfixed:
            warn(self.gaps)


def check_is_observed(swap: Swap, day: date) -> None:
    if day not in swap.dates:
        raise AggswapError(f"{swap.name}: {day} is not an observation date. {nearest(day, list(swap.dates))}")


def fix_through(
    runs: Sequence[FixingRun], market: Market | None, prices: OfficialPrices, through: date, restate: bool
) -> None:
    maturing = (run for run in runs if restate or run.swap.maturity not in run.fixings.rows)
    expiries = {run.swap.maturity for run in maturing if run.swap.maturity <= through and not run.terms.closed_on}
    if isinstance(prices.settlement, float) and len(expiries) > 1:
        raise AggswapError(f"the book settles on {some(sorted(expiries))}, so --settlement must be a file by date.")
    days = sorted({day for run in runs for day in run.swap.dates if day <= through})
    for day in track(days, "Fixing", len(days)):  # by day, so that the swaps share each day's fits
        for run in runs:
            run.fix(day, market, prices, restate)
