"""The values and tables inside a termsheet."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from aggswap.errors import suggest
from aggswap.market.exchanges.listings import ALIASES, LISTINGS, Listing
from aggswap.market.smiles.wings import Tails
from aggswap.validation import Checked, Day, NonNegative, Number, Positive


def _known_root(root: object) -> object:
    name = ALIASES.get(str(root).upper(), str(root).upper())
    if name not in LISTINGS:
        raise ValueError(f"that is not a known listing, and no table defines one. {suggest(name, LISTINGS)}")
    return name


def _fair(value: object) -> object:
    if str(value).lower() != "fair":
        raise ValueError('it must be "fair", or a number with no quotes around it')
    return "fair"


_TEXT_OR_NOT = Discriminator(lambda value: "text" if isinstance(value, str) else "other")
Underlying = Annotated[
    Annotated[str, BeforeValidator(_known_root), Tag("text")] | Annotated[Listing, Tag("other")], _TEXT_OR_NOT
]
Strike = Annotated[
    Annotated[Literal["fair"], BeforeValidator(_fair), Tag("text")] | Annotated[Number, Tag("other")], _TEXT_OR_NOT
]


class Inception(Checked):
    """The trade date's market, as `quote --write` records it."""

    forward: Positive
    """To maturity. Moneyness is measured in it."""
    discount: Positive
    """To maturity."""
    reference_variance: Positive
    """The second moment of the log return, by which a standardised rate is scaled."""
    spot: Positive | None = None
    """The underlying's level, where the market gave one."""
    start_forward: Positive | None = None
    """Of a forward start, the forward to start_date."""
    start_discount: Positive | None = None
    """Of a forward start, the discount factor to start_date."""
    start_strikes: tuple[Positive, ...] | None = None
    """Of a forward start, the strikes of the strip that expires on start_date."""


class UnwindTerms(Checked):
    """A close-out of all or part of the trade, as `unwind --write` records it."""

    date: Day
    """The close at which it took effect."""
    fraction: Annotated[Positive, Field(le=1)]
    """The part that was closed, of the trade as it then stood."""
    notional_before: Positive
    """The notional, or the vega notional, until that close."""
    cash: Number
    """What the termsheet's side received for it. It is negative if that side paid."""


class TailTerms(Checked):
    """How fitted smiles continue beyond the last bid."""

    max_slope: Annotated[NonNegative, Field(le=1)] = Tails.max_slope
    """The steepest rise of total variance per unit of log-moneyness."""
    scale: Annotated[NonNegative, Field(le=4)] = Tails.scale
    """Multiplies the fitted rise. 0 continues the last volatility flat."""

    fit: Literal[1, 2] | None = None
    """The version of the smile fit and of the calendars. A draft takes the latest, and striking records it. A struck
    termsheet that does not give it has 1."""
