"""The terms that every contract shares, and the checks that they agree with each other."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from math import isclose
from pathlib import PurePath
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, TypeAlias

from pydantic import Field, PrivateAttr, model_validator

from aggswap.contracts.terms.fields import Inception, Strike, TailTerms, Underlying, UnwindTerms
from aggswap.contracts.terms.schedules import Schedule
from aggswap.contracts.terms.tenors import Maturity
from aggswap.dates import DateLike
from aggswap.errors import AggswapError, some
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.grids import Grid
from aggswap.market.smiles.wings import Tails
from aggswap.validation import AnyCase, Checked, Converted, Day, Positive, TomlTable, default

_UNNAMED = "the termsheet"
Name = Annotated[str, Field(max_length=200)]
LegWeight: TypeAlias = float | Literal["vega_neutral"]


class Amounts(NamedTuple):
    """A trade's size and strike, in its quoted units."""

    notional: float
    strike: float | Literal["fair"]
    strike_field: str
    """The term that holds the strike."""


class Terms(Checked):
    """Agreed terms. A draft leaves the strike, the grid and the inception levels to the trade date's market."""

    format: Literal[1] = 1
    """The version of this file format."""
    contract: str
    """Which contract this is."""
    id: Name | None = None
    """Your own name for the trade."""
    dealer: Name | None = None
    """Your own firm, as the confirmation names it."""
    client: Name | None = None
    """The other party."""
    calculation_agent: Name | None = None
    """Who works out the fixings and the settlement. By default the dealer."""
    underlying: Converted[Underlying, Underlying | TomlTable]
    """A root such as SPX, SPXW, SPY, RUT, NDX, OESX, NIFTY or BTC, or a table that defines a listing."""
    side: Annotated[Literal["long", "short"], AnyCase]
    """"long" receives the floating leg, and "short" pays it."""
    trade_date: Converted[Day | None, DateLike | None] = default(None)
    """When the strike is set. By default the date of the market on which the draft is quoted."""
    start_date: Converted[Day | None, DateLike | None] = default(None)
    """The first observation, if later than the trade date."""
    maturity: Converted[Maturity, DateLike]
    """The last observation: an option expiry, such as 2026-03-20. In a draft, a tenor such as "3m" takes the
    nearest listed expiry."""
    quoted_as: Annotated[Literal["standardised", "annualised", "raw"], AnyCase] | None = None
    """The units of strike and notional. "standardised" reads as skewness or kurtosis, "annualised" is per year,
    and "raw" is a decimal over the swap's whole life."""
    notional: Positive | None = None
    """Money per unit of the quoted rate, in the currency of the listing."""
    strike: Strike = "fair"
    """"fair", or a number in quoted units."""
    monitoring: Converted[Schedule, str | Sequence[DateLike]] = default("daily")
    """When the floating leg observes the market: "daily", "weekly", "monthly" or a list of dates."""
    fixing: Annotated[Literal["smile", "listed"], AnyCase] = "smile"
    """"smile" integrates over all strikes. "listed" uses the grid's options alone, so the hedge is exact."""
    marks: Annotated[Literal["smile", "mids"], AnyCase] = "smile"
    """What listed fixings price the grid's options at: the fitted "smile", or the quoted "mids", which a
    spreadsheet can check."""
    disrupted_days: Converted[tuple[Day, ...], Sequence[DateLike]] = default(())
    """Observation dates that are dropped, so that the next period spans them."""
    holidays: Converted[tuple[Day, ...], Sequence[DateLike]] = default(())
    """Closures of the exchange that its calendar lacks, such as those of a year that it does not cover yet."""
    payment_lag: Annotated[int, Field(ge=0, le=30, strict=True)] = 2
    """Trading days from maturity to payment."""
    grid: Converted[Grid | None, Grid | TomlTable | None] = default(None)
    """The strikes of the hedge and of listed fixings. By default those bid on the trade date."""
    start_grid: Converted[Grid | None, Grid | TomlTable | None] = default(None)
    """The same, for the options that expire on start_date, where a forward start is hedged with them."""
    tails: Converted[TailTerms, TailTerms | TomlTable] = default(TailTerms())
    """How fitted smiles continue beyond the last bid."""
    inception: Converted[Inception | None, Inception | TomlTable | None] = default(None)
    """The trade date's forward, discount factor and variance. `quote --write` records them."""
    unwinds: Converted[tuple[UnwindTerms, ...], Sequence[UnwindTerms | TomlTable]] = default(())
    """The parts of the trade that have been closed out, in date order. The notional is what is left of it."""

    _source: str = PrivateAttr(_UNNAMED)
    formula: ClassVar[str]
    """One period's floating leg, for reports."""
    in_words: ClassVar[str] = "the sum of the amounts that the formula gives"
    """What the floating leg is, for a client."""

    @property
    def source(self) -> str:
        """What messages call these terms."""
        return self._source

    @property
    def name(self) -> str:
        """What pages call the trade: its id, or else its file's name, or else its contract."""
        if self.id:
            return self.id
        return self.contract if self._source == _UNNAMED else PurePath(self._source).stem

    @property
    def expiry(self) -> date:
        """The maturity as a date. A tenor is refused, since only a market can make it one."""
        if isinstance(self.maturity, str):
            raise AggswapError(f'{self.source}: maturity is "{self.maturity}", so this is a draft. Quote it first.')
        return self.maturity

    @property
    def listing(self) -> Listing:
        """The exchange's terms for the options that hedge the swap."""
        listing = self.underlying
        if isinstance(listing, str):
            listing = listing_for(listing, self.trade_date, self.maturity if isinstance(self.maturity, date) else None)
        if self.holidays:
            listing = listing.model_copy(update={"holidays": (*listing.holidays, *self.holidays)})
        return listing.on_quantlibs_calendar() if self.is_on_quantlibs_calendar else listing

    @property
    def is_on_quantlibs_calendar(self) -> bool:
        """Trades that were struck with the first fit also counted their days on QuantLib's calendars, and keep them."""
        return self.fit_version == 1

    @property
    def has_inception(self) -> bool:
        return self.inception is not None

    @property
    def fit_version(self) -> int:
        return self.tails.fit or (1 if self.has_inception else Tails.fit)

    def fit_settings(self) -> Tails:
        return Tails(self.tails.max_slope, self.tails.scale, self.fit_version)

    def with_fit(self, version: int) -> Self:
        return self.model_copy(update={"tails": self.tails.model_copy(update={"fit": version})})

    def with_its_fit_stated(self) -> Self:
        return self.with_fit(self.fit_version)

    @property
    def takes_a_guard(self) -> bool:
        """Whether ``crash_guard`` is one of its terms, which it is if a listed leg aggregates."""
        return False

    def with_its_guard_stated(self, default: bool = True) -> Self:
        """A draft that takes a crash guard, and does not say whether it has one, gets the ``default``."""
        if self.takes_a_guard and dict(self)["crash_guard"] is None:
            return self.model_copy(update={"crash_guard": default})
        return self

    @property
    def needs_only_closes(self) -> bool:
        """Whether these terms and the closes decide what is paid, with nothing from the trade date's options."""
        return False

    def parts(self) -> Sequence[tuple[LegWeight, "Terms"]]:
        """A package's legs, each with its weight. A single contract has none."""
        return ()

    def amounts(self) -> Amounts:
        """Raises ``ValueError`` if a term that sizes the trade is missing or contradicts another."""
        if self.notional is None:
            raise self._missing("notional")
        if self.quoted_as is None:
            raise self._missing("quoted_as")
        return Amounts(self.notional, self.strike, "strike")

    @property
    def closed_on(self) -> date | None:
        """When the last of the trade was unwound, if it has been."""
        return self.unwinds[-1].date if self.unwinds and self.unwinds[-1].fraction == 1 else None

    def notional_on(self, day: date) -> float:
        """At that day's close, after any unwind of that day."""
        for unwind in self.unwinds:
            if unwind.date > day:
                return unwind.notional_before
        return 0.0 if self.closed_on else self.amounts().notional

    def _missing(self, name: str) -> ValueError:
        return ValueError(f"{name} is missing. Add it: {type(self).model_fields[name].description}")

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        given = [(name, getattr(self, name)) for name in ("trade_date", "start_date", "maturity")]
        given = [(name, day) for name, day in given if isinstance(day, date)]
        for (earlier, first), (later, second) in pairwise(given):
            if first > second or (first == second and later == "maturity"):
                raise ValueError(f"{later} is {second}, but it must come after {earlier}, {first}")
        start = self.start_date or self.trade_date or date.min
        end = self.maturity if isinstance(self.maturity, date) else date.max
        if start > date.min and end < date.max and (end - start).days > 366 * 30:
            raise ValueError(f"maturity is {self.maturity}, over 30 years away. Check the year")
        monitored = [day for day in self.monitoring if isinstance(day, date)]
        for name, day in [*given, *(("monitoring", day) for day in monitored)]:
            if not self.listing.is_open(day):
                near = " and ".join(str(self.listing.advance(day, step)) for step in (-1, 1))
                raise ValueError(f"{name} has {day}, when {self.listing.root} does not trade. The nearest are {near}")
        if outside := [day for day in monitored if not start <= day <= end]:
            raise ValueError(f"monitoring has {some(outside)}, outside the swap's life. Remove it")
        if outside := [day for day in self.disrupted_days if not start < day < end]:
            raise ValueError(f"disrupted_days has {some(outside)}, which is not between two observations. Remove it")
        return self

    @model_validator(mode="after")
    def _amounts_agree(self) -> Self:
        self.amounts()
        return self

    @model_validator(mode="after")
    def _unwinds_add_up(self) -> Self:
        if not self.unwinds:
            return self
        days = [unwind.date for unwind in self.unwinds]
        if self.trade_date is None or isinstance(self.maturity, str):
            raise ValueError("unwinds belong to a struck trade, with a trade_date and a maturity. Remove them")
        if days != sorted(days) or days[0] < self.trade_date or days[-1] >= self.maturity:
            raise ValueError(f"unwinds has {some(days)}, but they must be in date order, and inside the swap's life")
        if any(unwind.fraction == 1 for unwind in self.unwinds[:-1]):
            raise ValueError("unwinds goes on after one with fraction = 1, which left nothing. Remove the later ones")
        afterwards = [*(unwind.notional_before for unwind in self.unwinds[1:]), self.amounts().notional]
        for unwind, after in zip(self.unwinds, afterwards, strict=True):
            left = unwind.notional_before * (1 - unwind.fraction if unwind.fraction < 1 else 1)
            if not isclose(left, after, rel_tol=1e-6, abs_tol=1e-6):
                raise ValueError(
                    f"the unwind of {unwind.date} leaves a notional of {left:.10g}, but the next one given is "
                    f"{after:.10g}. Correct one of them"
                )
        return self

    @model_validator(mode="after")
    def _guard_has_a_grid(self) -> Self:
        if dict(self).get("crash_guard") and not self.takes_a_guard:
            raise ValueError(
                'crash_guard = true needs a contract that aggregates, with fixing = "listed", since it guards the '
                "edge of the grid. Remove it"
            )
        return self

    @model_validator(mode="after")
    def _mids_are_listed(self) -> Self:
        if self.marks == "mids" and self.fixing != "listed":
            raise ValueError('marks = "mids" needs fixing = "listed", since only listed strikes have mids')
        return self
