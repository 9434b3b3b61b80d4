"""What an exchange lists: calendar, contract size, ticks and settlement time."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import Field, field_validator

from aggswap.errors import suggest
from aggswap.market.exchanges.calendars import CALENDARS, QUANTLIBS_OWN, early_close, is_open
from aggswap.validation import AnyCase, Checked, Day, NonNegative, Positive

Code = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._]{0,15}$")]
MarginClass = Literal["large_index", "broad_index", "stock"]


class Future(Checked):
    """A quarterly future on the underlying, which expires on the third Friday."""

    root: Code
    """The exchange's code, such as ES."""
    multiplier: Positive
    """Money per point."""
    exchange: Code = "SMART"
    """Where an order is routed."""


class Listing(Checked):
    """One root of options."""

    root: Code
    """The root in the option symbols and in the chain file."""
    multiplier: Positive = 100.0
    """Money per point of one lot."""
    calendar: str = "NYSE"
    """NYSE, Eurex, NSE, LSE, TARGET, Japan, HKEX, weekdays or always."""
    holidays: tuple[Day, ...] = ()
    """Closures that the calendar lacks."""
    sessions: tuple[Day, ...] = ()
    """Trading days that the calendar has as closed."""
    style: Annotated[Literal["european", "american"], AnyCase] | None = None
    """When the options can be exercised. By default the chain shows it."""
    lot_step: Positive = 1.0
    """The smallest amount of an option that trades, in lots."""
    tick: Positive = 0.01
    """The step in option prices."""
    large_tick: Positive | None = None
    """The step from large_tick_from upward, if it differs."""
    large_tick_from: Positive = 3.0
    """The price at which large_tick starts."""
    expiry_time: time = time(16)
    """When the settlement price is set on the expiry date, in local time."""
    close_time: time = time(16)
    """When a quote with no time of day is taken to be from."""
    timezone: str = "America/New_York"
    """The exchange's time zone."""
    currency: Code = "USD"
    """Of notionals and premiums."""
    index: Code | None = None
    """The underlying's own symbol, if it is not the root."""
    exchange: Code = "SMART"
    """Where an order is routed."""
    forward_lot: Positive = 1.0
    """Units of the underlying in one lot of the forward."""
    forward_tick: Positive = 0.01
    """The step in forward prices. A trade is at the next step above or below the mark."""
    fee: NonNegative | None = None
    """Money per lot of an option or a future, for the exchange, clearing and the broker together."""
    future: Future | None = None
    """The future that can stand in for the forward."""
    margin_class: Annotated[MarginClass, AnyCase] | None = None
    """Under the US margin rules: "large_index", "broad_index" or "stock". With none, no margin is worked out."""

    @field_validator("root")
    @classmethod
    def _capitals(cls, root: str) -> str:
        return root.upper()

    @field_validator("calendar")
    @classmethod
    def _known_calendar(cls, name: str) -> str:
        for known in CALENDARS:
            if known.lower() == name.lower():
                return known
        raise ValueError(f"that is no calendar. {suggest(name, CALENDARS)}")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in _ZONES and name not in available_timezones():
            raise ValueError("that is no time zone. Use a name such as America/New_York")
        return name

    @property
    def is_on_deribit(self) -> bool:
        return self.exchange == "DERIBIT"

    def is_open(self, day: date) -> bool:
        return (is_open(self.calendar, day) or day in self.sessions) and day not in self.holidays

    def advance(self, day: date, sessions: int) -> date:
        """The trading day that many sessions after ``day``, or before it for a negative count."""
        step = timedelta(1 if sessions > 0 else -1)
        for _ in range(abs(sessions)):
            day += step
            while not self.is_open(day):
                day += step
        return day

    def years(self, day: date, clock: time | None, expiry: date) -> float:
        """Actual/365 from a quote to settlement. A quote after the close counts as the close, and a half day
        closes early."""
        close = min(self.close_time, early_close(self.calendar, day) or time.max)
        if clock is None or (clock > close and self.calendar != "always"):
            clock = close
        settles = min(self.expiry_time, early_close(self.calendar, expiry) or time.max)
        return (datetime.combine(expiry, settles) - datetime.combine(day, clock)) / timedelta(365)

    def on_quantlibs_calendar(self) -> "Listing":
        if self.calendar not in QUANTLIBS_OWN:
            return self
        sessions = (*self.sessions, date(2026, 3, 19)) if self.root == "NIFTY" else self.sessions
        return self.model_copy(update={"calendar": QUANTLIBS_OWN[self.calendar], "sessions": sessions})

    def symbol(self, expiry: date, call: bool, strike: float) -> str:
        """Deribit's own, or else the OSI symbol. A strike of 100,000 or more takes more than OSI's eight digits."""
        if self.is_on_deribit:
            level = f"{strike:.10g}".replace(".", "d")
            return f"{self.root}-{expiry.day}{MONTHS[expiry.month - 1]}{expiry:%y}-{level}-{'C' if call else 'P'}"
        return f"{self.root:<6}{expiry:%y%m%d}{'C' if call else 'P'}{round(strike * 1000):08d}"


MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ZONES = ("America/New_York", "Europe/Berlin", "Asia/Kolkata", "UTC")
_OPENING = time(9, 30)


def _cboe(root: str, index: str, future: Future, expiry_time: time = time(16)) -> Listing:
    return Listing(
        root=root,
        index=index,
        style="european",
        tick=0.05,
        large_tick=0.1,
        expiry_time=expiry_time,
        forward_tick=0.1 if index == "RUT" else 0.25,
        future=future,
        margin_class="large_index" if index == "SPX" else "broad_index",
    )


def _deribit(root: str, forward_lot: float, lot_step: float) -> Listing:
    at = time(8)
    return Listing(
        root=root,
        multiplier=1,
        calendar="always",
        style="european",
        lot_step=lot_step,
        tick=0.0001,
        large_tick=0.0005,
        large_tick_from=0.005,
        expiry_time=at,
        close_time=at,
        timezone="UTC",
        exchange="DERIBIT",
        forward_lot=forward_lot,
    )


_ES = Future(root="ES", multiplier=50, exchange="CME")
_RTY = Future(root="RTY", multiplier=50, exchange="CME")
_NQ = Future(root="NQ", multiplier=20, exchange="CME")
LISTINGS = {
    listing.root: listing
    for listing in (
        _cboe("SPX", "SPX", _ES, _OPENING),
        _cboe("SPXW", "SPX", _ES),
        _cboe("SPXO", "SPX", _ES, _OPENING),
        Listing(root="XSP", style="european", margin_class="large_index"),
        Listing(root="SPY", style="american", margin_class="large_index"),
        _cboe("RUT", "RUT", _RTY, _OPENING),
        _cboe("RUTW", "RUT", _RTY),
        _cboe("NDX", "NDX", _NQ, _OPENING),
        _cboe("NDXP", "NDX", _NQ),
        Listing(
            root="OESX",
            index="ESTX50",
            style="european",
            multiplier=10,
            calendar="Eurex",
            tick=0.1,
            expiry_time=time(12),
            close_time=time(17, 30),
            timezone="Europe/Berlin",
            currency="EUR",
            exchange="EUREX",
            forward_tick=1,
            future=Future(root="FESX", multiplier=10, exchange="EUREX"),
        ),
        Listing(
            root="NIFTY",
            index="NIFTY50",
            style="european",
            multiplier=65,
            calendar="NSE",
            tick=0.05,
            expiry_time=time(15, 30),
            close_time=time(15, 30),
            timezone="Asia/Kolkata",
            currency="INR",
            exchange="NSE",
            forward_tick=0.1,
        ),
        _deribit("BTC", 0.001, 0.1),
        _deribit("ETH", 0.01, 1.0),
    )
}
_OTHER_EUROPEAN_ROOTS = {"AM", "PM", "SPXPM", "SPXQ", "XND", "DJX", "XEO", "MRUT", "BANKNIFTY"}
AFTERNOON_ROOTS = {"SPX": "SPXW", "RUT": "RUTW", "NDX": "NDXP"}
"""By the root that settles on the morning of each third Friday."""
ALIASES = {"DERIBIT": "BTC", "DERIBIT-BTC": "BTC", "DERIBIT-ETH": "ETH"}


_NIFTY_LOTS = {date.min: 75, date(2021, 7, 1): 50, date(2024, 4, 26): 25, date(2025, 1, 1): 75, date(2026, 1, 1): 65}
"""By the first expiry that had each."""
_LAST_NIFTY_EXPIRY_OF_25 = date(2025, 1, 30)
"""It was listed before the change, and so outlasted four weekly expiries of 75."""
_DAYS_OF_A_NEAR_EXPIRY = 92


def listing_for(root: str, day: date | None = None, expiry: date | None = None) -> Listing:
    """The listing of ``root`` as it stood on ``day``. An unknown root trades on weekdays until 16:00."""
    if root in ("AM", "PM"):
        return Listing(root=root, expiry_time=_OPENING if root == "AM" else time(16))
    if root == "NIFTY" and (dated := day or expiry):
        return LISTINGS[root].model_copy(update={"multiplier": _nifty_lot(dated, expiry or dated)})
    return LISTINGS.get(root) or _UNKNOWN


def _nifty_lot(day: date, expiry: date) -> float:
    """A near expiry keeps the lot that it was listed with. A distant one is resized when the change takes effect."""
    if expiry == _LAST_NIFTY_EXPIRY_OF_25:
        return 25.0
    decisive = expiry if (expiry - day).days <= _DAYS_OF_A_NEAR_EXPIRY else day
    return float(_NIFTY_LOTS[max(first for first in _NIFTY_LOTS if first <= decisive)])


def style_of(root: str) -> str | None:
    """Of the options, where the root alone tells."""
    return "european" if root in _OTHER_EUROPEAN_ROOTS else listing_for(root).style


def third_friday(year: int, month: int) -> date:
    return date(year, month, 15 + (4 - date(year, month, 15).weekday()) % 7)


_UNKNOWN = Listing(root="UNKNOWN", calendar="weekdays")


def underlying_of(root: str) -> str:
    """What a root is options on: SPX and SPXW are on one index. It is empty for a root that names none."""
    index = listing_for(root).index
    return "" if root in ("AM", "PM") else index if index and root.startswith(index) else root


def underlyings(roots: Iterable[str]) -> set[str]:
    return {underlying_of(root).removesuffix("W") for root in roots if root not in ("AM", "PM")}
