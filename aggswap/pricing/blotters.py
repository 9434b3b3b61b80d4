"""The fills of a hedge. What is held follows from them."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from aggswap.errors import AggswapError
from aggswap.market.exchanges.futures import known_future
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.pricing.positions import Position, netted, with_its_own_name
from aggswap.result import data_frame

if TYPE_CHECKING:
    import pandas as pd

ASSUMED = "assumed"
"""Opens the reference of a ticket that is taken as filled until a real fill is given."""
EXPIRED = "expired"
"""Opens that of the entry which takes off the lots that were held at expiry."""
HELD = "held"
"""The reference of lots that were held from the start, at a price that is not known."""


class Currencies(NamedTuple):
    of_the_price: str
    """A coin, for an option that is priced in one."""
    of_the_fee: str


@cache
def usual_currencies(root: str, instrument: str) -> Currencies:
    future = known_future(root)
    listing = future[0] if future else listing_for(root)
    is_in_coin = listing.exchange == "DERIBIT" and instrument in ("call", "put")
    return Currencies(root if is_in_coin else listing.currency, listing.currency)


class Fill(NamedTuple):
    lots: Position
    """Its quantity is negative for a sale."""
    price: float
    """As the exchange quotes it."""
    fee: float
    """Paid, or negative for a rebate."""
    day: date | None
    reference: str
    """The same for the same fill, however often it is given."""
    currencies: Currencies

    @classmethod
    def of(cls, lots: Position, price: float, fee: float, day: date | None, reference: str) -> "Fill":
        """In the currencies that are usual for its root."""
        return cls(lots, price, fee, day, reference, usual_currencies(lots.root, lots.instrument))

    @property
    def premium(self) -> float:
        """Paid, in the price's currency. A forward or a future costs nothing to enter."""
        return self.lots.quantity * self.lots.multiplier * self.price if self.lots.strike else 0.0

    @property
    def undone(self) -> Position:
        return self.lots._replace(quantity=-self.lots.quantity)

    @property
    def is_assumed(self) -> bool:
        return self.reference.startswith(ASSUMED)

    @property
    def has_expired(self) -> bool:
        return self.reference.startswith(EXPIRED)

    @property
    def is_real(self) -> bool:
        """Whether a broker or a trader reported it."""
        return not (self.is_assumed or self.has_expired or self.reference == HELD)

    @property
    def kind(self) -> str:
        """Where we made the reference up, the word before its colon says from what kind of file."""
        word, colon, _ = self.reference.partition(":")
        return word if colon and word.isalpha() and word.islower() and word != "id" else ""

    def to_dict(self) -> dict[str, Any]:
        return {
            "date": self.day,
            **self.lots._asdict(),
            "price": self.price if self.reference != HELD and not self.has_expired else None,
            "currency": self.currencies.of_the_price,
            "fee": self.fee,
            "fee_currency": self.currencies.of_the_fee,
            "reference": self.reference,
        }


class StoredFills(Sequence[Fill]):
    """Those of a large file. A hedge or its risk needs only their totals, so they are made when first asked for."""

    def __init__(self, count: int, totals: Sequence[Position], make: Callable[[], tuple[Fill, ...]]) -> None:
        self._count = count
        self.totals = totals
        self._made = cache(make)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        return self._made()[place]

    def __iter__(self) -> Iterator[Fill]:
        return iter(self._made())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and self._made() == tuple(other)


@dataclass(frozen=True, repr=False)
class Blotter:
    fills: Sequence[Fill] = ()
    as_of: date | None = None
    source: str = "the positions"

    @classmethod
    def holding(cls, positions: Iterable[Position]) -> "Blotter":
        """Lots whose prices and dates are not known."""
        named = (with_its_own_name(lots, listing_for(lots.root)) for lots in positions)
        return cls(tuple(Fill.of(lots, 0.0, 0.0, None, HELD) for lots in netted(named)))

    @cached_property
    def positions(self) -> tuple[Position, ...]:
        return netted(self._lots)

    @property
    def _lots(self) -> Iterable[Position]:
        return self.fills.totals if isinstance(self.fills, StoredFills) else (fill.lots for fill in self.fills)

    @property
    def cash(self) -> dict[str, float]:
        """Premiums received, less those paid and the fees, by currency."""
        totals: dict[str, float] = {}
        for fill in self.fills:
            for currency, paid in zip(fill.currencies, (fill.premium, fill.fee), strict=True):
                if paid:
                    totals[currency] = totals.get(currency, 0.0) - paid
        return {currency: round(total, 8) + 0.0 for currency, total in totals.items()}

    def check_not_after(self, day: date) -> None:
        if self.as_of and self.as_of > day:
            raise AggswapError(
                f"{self.source}: these positions are of {self.as_of}, but the market is of {day}. "
                "Give that day's market, or the positions as they were."
            )

    def up_to(self, day: date) -> "Blotter":
        """As it stood at that day's close. That is not known of lots that have no fills."""
        if self.as_of is None or self.as_of <= day:
            return self
        if any(fill.reference == HELD for fill in self.fills):
            self.check_not_after(day)
        return replace(self, fills=tuple(fill for fill in self.fills if (fill.day or day) <= day), as_of=day)

    def held_on(self, day: date) -> tuple[Position, ...]:
        """At that day's close."""
        return netted(fill.lots for fill in self.fills if (fill.day or day) <= day)

    def with_fills(self, fills: Sequence[Fill], day: date | None = None) -> "Blotter":
        """It is then as of the latest date that it knows."""
        days = [known for known in (self.as_of, day, *(fill.day for fill in fills)) if known]
        return replace(self, fills=(*self.fills, *fills), as_of=max(days, default=None))

    def without(self, fills: Iterable[Fill]) -> "Blotter":
        gone = set(fills)
        return replace(self, fills=tuple(fill for fill in self.fills if fill not in gone)) if gone else self

    def numbered(self, fills: Iterable[Fill]) -> list[Fill]:
        """Our own entries get a count if they repeat a contract, a day and a reference, so that no two are alike."""
        own = (fill for fill in self.fills if not fill.is_real)
        taken = Counter((fill.lots.contract, fill.day, fill.reference.partition("/")[0]) for fill in own)
        numbered = []
        for fill in fills:
            key = (fill.lots.contract, fill.day, fill.reference)
            taken[key] += 1
            numbered.append(fill if taken[key] == 1 else fill._replace(reference=f"{fill.reference}/{taken[key]}"))
        return numbered

    def after_expiries(self, day: date) -> "Blotter":
        """What has expired is no longer held. Its fills are kept."""
        gone = (held._replace(quantity=-held.quantity) for held in self.positions if held.expiry <= day)
        entries = [Fill.of(lots, 0.0, 0.0, lots.expiry, EXPIRED) for lots in gone]
        return self.with_fills(self.numbered(entries)) if entries else self

    def with_futures_named(self, listings: Iterable[Listing]) -> "Blotter":
        """For listings that termsheets define, which a file of format 1 could not know."""
        by_root = {listing.root: listing for listing in listings}
        if not any(lots.instrument == "future" and lots.root in by_root for lots in self._lots):
            return self
        fills = [
            fill._replace(lots=with_its_own_name(fill.lots, by_root[fill.lots.root]))
            if fill.lots.root in by_root
            else fill
            for fill in self.fills
            if not (fill.has_expired and fill.lots.instrument == "future" and fill.lots.root in by_root)
        ]
        return replace(self, fills=tuple(fills))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each fill."""
        columns = ["date", *Position._fields, "price", "currency", "fee", "fee_currency", "reference"]
        frame = data_frame([fill.to_dict() for fill in self.fills], columns=columns)
        numbers = dict.fromkeys(("strike", "quantity", "multiplier", "price", "fee"), float)
        return frame.astype({**numbers, **dict.fromkeys(("date", "expiry"), "datetime64[s]")})

    def __len__(self) -> int:
        return len(self.fills)

    def __iter__(self) -> Iterator[Fill]:
        return iter(self.fills)

    def __repr__(self) -> str:
        return f"<Blotter: {len(self.fills)} fills, {len(self.positions)} contracts held>"
