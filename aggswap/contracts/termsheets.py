"""The terms that every contract shares, and how a draft becomes a swap."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from aggswap.contracts.fields import Inception, Strike, TailTerms, Underlying
from aggswap.contracts.legs import Leg
from aggswap.contracts.replicas import Replica
from aggswap.contracts.schedules import Schedule, schedule
from aggswap.contracts.swaps import Swap
from aggswap.contracts.units import Units
from aggswap.errors import AggswapError, some
from aggswap.market.grids import Grid
from aggswap.market.listings import Listing, listing_for
from aggswap.market.slices import Slice
from aggswap.market.wings import Tails
from aggswap.theory.characteristics import Characteristic
from aggswap.theory.families import CentralMoment, ForwardOnly
from aggswap.validation import AnyCase, Checked, Day, Positive

Opening = Callable[[date], Slice]
"""The trade date's slice for an expiry."""


class Termsheet(Checked):
    """Agreed terms. A draft leaves the strike, the grid and the inception levels to the trade date's market."""

    format: Literal[1] = 1
    """The version of this file format."""
    contract: str
    """Which contract this is."""
    id: Annotated[str, Field(max_length=200)] | None = None
    """Your own name for the trade."""
    underlying: Underlying
    """SPX, SPXW, XSP, RUT, RUTW, OESX, NIFTY, BTC or ETH, or a table that defines a listing."""
    side: Annotated[Literal["long", "short"], AnyCase]
    """"long" receives the floating leg, and "short" pays it."""
    trade_date: Day | None = None
    """By default the date of the market on which the draft is quoted."""
    start_date: Day | None = None
    """The first observation, if later than the trade date."""
    maturity: Day
    """The last observation: an option expiry, such as 2026-03-20."""
    quoted_as: Annotated[Literal["standardised", "annualised", "raw"], AnyCase] | None = None
    """The units of strike and notional: "standardised", "annualised" or "raw"."""
    notional: Positive | None = None
    """Money per unit of the quoted rate."""
    strike: Strike = "fair"
    """"fair", or a number in quoted units."""
    monitoring: Schedule = "daily"
    """"daily", "weekly", "monthly" or a list of dates."""
    fixing: Annotated[Literal["smile", "listed"], AnyCase] = "smile"
    """"smile" integrates over all strikes. "listed" uses the grid's options alone, so the hedge is exact."""
    disrupted_days: tuple[Day, ...] = ()
    """Observation dates that are dropped, so that the next period spans them."""
    payment_lag: Annotated[int, Field(ge=0, le=30, strict=True)] = 2
    """Trading days from maturity to payment."""
    grid: Grid | None = None
    """The strikes of the hedge and of listed fixings. By default those bid on the trade date."""
    tails: TailTerms = TailTerms()
    """How fitted smiles continue beyond the last bid."""
    inception: Inception | None = None
    """Written by `quote --write`."""

    _source: str = PrivateAttr("the termsheet")
    _text: str = PrivateAttr("")
    formula: ClassVar[str]
    """One period's floating leg, for reports."""

    @property
    def degree(self) -> int:
        """The power of the log return that the rate scales with."""
        return 2

    @abstractmethod
    def characteristic(self, inception: Inception) -> Characteristic:
        """The ``(u, a, b)`` that the contract pays, or that hedges it."""

    @abstractmethod
    def leg(self, inception: Inception, **shared: Any) -> Leg: ...

    @property
    def source(self) -> str:
        return self._source

    @property
    def text(self) -> str:
        """The TOML that it was read from, if any."""
        return self._text

    def named(self, source: str, text: str = "") -> Self:
        """A copy whose errors name ``source``."""
        copy = self.model_copy()
        copy._source, copy._text = source, text
        return copy

    def own_terms(self) -> dict[str, Any]:
        """Those given that only some contracts have, such as a barrier or a cap."""
        own = self.model_fields_set - {*Termsheet.model_fields, "vega_notional", "strike_vol"}
        return {name: value for name, value in self if name in own and isinstance(value, str | int | float)}

    @property
    def listing(self) -> Listing:
        return listing_for(self.underlying, self.trade_date) if isinstance(self.underlying, str) else self.underlying

    @property
    def first_observation(self) -> date:
        first = self.start_date or self.trade_date
        assert first is not None
        return first

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        names = [name for name in ("trade_date", "start_date", "maturity") if getattr(self, name)]
        for earlier, later in pairwise(names):
            first, second = getattr(self, earlier), getattr(self, later)
            if first > second or (first == second and later == "maturity"):
                raise ValueError(f"{later} is {second}, but it must come after {earlier}, {first}")
        first = self.start_date or self.trade_date or date.min
        if first > date.min and (self.maturity - first).days > 366 * 30:
            raise ValueError(f"maturity is {self.maturity}, over 30 years away. Check the year")
        explicit = [("monitoring", day) for day in self.monitoring if isinstance(day, date)]
        for name, day in [*((name, getattr(self, name)) for name in names), *explicit]:
            if not self.listing.is_open(day):
                near = " and ".join(str(self.listing.advance(day, step)) for step in (-1, 1))
                raise ValueError(f"{name} has {day}, when {self.listing.root} does not trade. The nearest are {near}")
        if outside := [day for _, day in explicit if not first <= day <= self.maturity]:
            raise ValueError(f"monitoring has {some(outside)}, outside the swap's life. Remove it")
        if outside := [day for day in self.disrupted_days if not first < day < self.maturity]:
            raise ValueError(f"disrupted_days has {some(outside)}, but only days inside the life can be dropped")
        return self

    @model_validator(mode="after")
    def _amounts_agree(self) -> Self:
        self.check_amounts()
        return self

    def check_amounts(self) -> None:
        for name in ("notional", "quoted_as"):
            if getattr(self, name) is None:
                raise ValueError(f"{name} is missing. Add it: {type(self).model_fields[name].description}")

    @property
    def per_year(self) -> float:
        """Annualises a rate."""
        return 365 / (self.maturity - self.first_observation).days

    def amounts(self, inception: Inception) -> tuple[Units, float, float | Literal["fair"]]:
        """The units, with the notional and the strike in them."""
        assert self.notional is not None
        scale = {
            "standardised": inception.reference_variance ** (-self.degree / 2),
            "annualised": self.per_year,
            "raw": 1.0,
        }[self.quoted_as or "raw"]
        return Units(self.quoted_as or "raw", scale), self.notional, self.strike

    def with_strike(self, quoted: float) -> Self:
        return self.model_copy(update={"strike": quoted})

    @property
    def is_open(self) -> bool:
        """Whether anything is still left to the trade date's market, the strike aside."""
        return self.trade_date is None or self.inception is None or self.grid is None

    def dated(self, day: date) -> Self:
        """With ``day`` as its trade date, if it had none."""
        if self.trade_date:
            return self
        return self.amended(trade_date=day)

    def amended(self, **changes: Any) -> Self:
        """A copy with some terms changed, checked again."""
        fields = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self).parse({**fields, **changes}, self.source).named(self.source, self.text)

    def fixed(self, opening: Opening) -> Self:
        """With the grid and the inception levels taken from the trade date's market."""
        if not self.is_open:
            return self
        piece = opening(self.maturity)
        grid = self.grid or Grid(strikes=tuple(piece.strikes.tolist()))
        strikes = grid.values()
        if not strikes[0] < piece.forward < strikes[-1]:
            raise AggswapError(
                f"{self.source}: grid runs from {strikes[0]:g} to {strikes[-1]:g}, but the forward is "
                f"{piece.forward:.6g}. Put strikes on both sides of it."
            )
        second = Replica(CentralMoment(2), piece.forward, piece.discount, strikes, self.fixing == "listed", (), ())
        share = (self.maturity - self.first_observation) / (self.maturity - piece.as_of)
        variance = share * float(second.remaining(second.observe(piece.smile)))
        inception = Inception(
            forward=float(piece.forward), discount=piece.discount, reference_variance=variance, spot=piece.spot
        )
        if self._is_calendar_spread(inception):
            start = opening(self.first_observation)
            levels = {
                "forward": float(start.forward),
                "discount": start.discount,
                "strikes": tuple(start.strikes.tolist()),
            }
            inception = inception.model_copy(update={f"start_{name}": level for name, level in levels.items()})
        return self.model_copy(update={"grid": grid, "inception": self.inception or inception})

    def _is_calendar_spread(self, inception: Inception) -> bool:
        """Variance that observes the forward alone, started later, is that to maturity less that to the start."""
        return self.first_observation != self.trade_date and isinstance(self.characteristic(inception), ForwardOnly)

    def resets(self, dates: tuple[date, ...]) -> tuple[date, ...]:
        """When ``b`` is set anew."""
        return dates

    def resolved_legs(self) -> tuple[Leg, ...]:
        inception = self.inception
        assert inception
        assert self.grid
        assert self.trade_date
        dates = schedule(self.listing, self.first_observation, self.maturity, self.monitoring)
        main = Replica(
            self.characteristic(inception),
            inception.forward,
            inception.discount,
            self.grid.values(),
            self.fixing == "listed",
            dates,
            self.resets(dates),
        )
        replicas: tuple[Replica, ...] = (main,)
        if self._is_calendar_spread(inception):
            if not (inception.start_forward and inception.start_discount and inception.start_strikes):
                raise AggswapError(f"{self.source}: inception lacks the start_ fields. Remove it and strike again.")
            early = replace(
                main,
                forward=inception.start_forward,
                discount=inception.start_discount,
                strikes=np.array(inception.start_strikes),
                dates=(self.trade_date, dates[0]),
                weight=-1.0,
            )
            replicas = (replace(main, dates=(self.trade_date, *dates)), early)
        size = inception.reference_variance ** (self.degree / 2)
        return (self.leg(inception, replicas=replicas, dates=dates, size=size),)

    def resolved_amounts(self) -> tuple[Units, float, float | Literal["fair"]]:
        assert self.inception
        return self.amounts(self.inception)

    def swap(self) -> Swap:
        """Of a termsheet that is no longer open."""
        assert self.trade_date
        units, notional, strike = self.resolved_amounts()
        return Swap(
            name=self.source,
            listing=self.listing,
            trade_date=self.trade_date,
            legs=self.resolved_legs(),
            units=units,
            notional=notional if self.side == "long" else -notional,
            strike=None if strike == "fair" else units.raw(strike),
            tails=self.tail_settings,
            disrupted=frozenset(self.disrupted_days),
            payment_date=self.listing.advance(self.maturity, self.payment_lag),
        )

    @property
    def tail_settings(self) -> Tails:
        return Tails(**self.tails.model_dump())

    def struck_fields(self) -> dict[str, Any]:
        """What `quote --write` puts into the draft's text."""
        names = {"trade_date", "strike", "strike_vol", "expected_n", "grid", "inception"}
        fields = self.model_dump(include=names, exclude_none=True)
        if "strike_vol" in fields:
            del fields["strike"]
        return {**fields, "tails": asdict(self.tail_settings)}
