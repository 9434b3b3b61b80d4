"""The fair rate, and the two-way prices around it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dealing.stress import Stress, StressResult
from aggswap.errors import AggswapError
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.result import Result

if TYPE_CHECKING:
    from aggswap.trades.trade import Trade


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Quote(Result):
    """Rates are decimals over the swap's whole life. :meth:`quoted` turns one into desk units.

    The termsheet's side is the dealer's. A dealer who is short sells at the offer, and one who is long buys at the bid.
    """

    live: LiveSwap
    hedge: Hedge
    """The opening tickets for the termsheet's side."""
    fair_rate: float
    build_up: Mapping[str, float]
    """Sums to the fair rate."""
    bid_charges: Mapping[str, float]
    """Taken off the fair rate, they give the all-in bid."""
    offer_charges: Mapping[str, float]
    """Added to the fair rate, they give the all-in offer."""
    weekly_saving: float | None
    """How much less rebalancing would be charged with weekly holdings, if the contract could have them."""
    tail_share: float
    stderr: float
    """Of the part of the fair rate that was simulated, if any."""
    stress: tuple[StressResult, ...] | None = None
    """What following the tickets gives on each stress path, at this quote's strike, if that was asked for."""

    def stressed(self) -> Self:
        """The same quote, with its ``stress``."""
        return self if self.stress else replace(self, stress=Stress(self.live).follow(self.hedge))

    @property
    def bid_rate(self) -> float:
        """The fair rate, less the cost of the opening tickets that hedge a long swap."""
        return self.fair_rate - self.bid_charges["spreads"]

    @property
    def offer_rate(self) -> float:
        """The fair rate, plus the cost of the opening tickets that hedge a short swap."""
        return self.fair_rate + self.offer_charges["spreads"]

    @property
    def all_in_bid_rate(self) -> float:
        return self.fair_rate - sum(self.bid_charges.values())

    @property
    def all_in_offer_rate(self) -> float:
        return self.fair_rate + sum(self.offer_charges.values())

    @property
    def all_in_rate(self) -> float:
        """On the termsheet's side."""
        return self.all_in_offer_rate if self.struck.side == "short" else self.all_in_bid_rate

    @property
    def charges(self) -> Mapping[str, float]:
        """On the termsheet's side."""
        return self.offer_charges if self.struck.side == "short" else self.bid_charges

    @property
    def has_a_fee(self) -> bool:
        """Whether its charge counts any fee: the one given, the listing's, or Deribit's in coin."""
        return self.policy.has_a_fee(self.live.swap.listing)

    @property
    def fee(self) -> float | None:
        """Per lot, or None if none was given."""
        return self.policy.fee_for(self.live.swap.listing)

    @property
    def policy(self) -> HedgePolicy:
        return self.hedge.expiry_hedges[0].trader.policy

    @property
    def max_participation(self) -> float | None:
        """The largest share of an option's open interest that the opening tickets take, or None if not known."""
        return self.hedge.max_participation

    @property
    def present_value(self) -> float:
        """From the termsheet's side. It is zero for a fair strike."""
        return self.live.present_value() + 0.0

    @property
    def struck(self) -> Termsheet:
        """The termsheet with its strike, grid and inception levels as numbers."""
        return self.live.terms

    @property
    def trade(self) -> "Trade":
        """The struck trade, with no fixings or fills yet."""
        from aggswap.trades.trade import Trade

        if self.indicative:
            raise AggswapError(
                "an indicative quote cannot be traded, as the market lists no options to hedge it. "
                "Give a chain of quotes, and a maturity on which its options expire."
            )
        return Trade(self.struck)

    @property
    def indicative(self) -> bool:
        """Whether no listed hedge exists: the maturity lies between two expiries, or the market is a surface."""
        return any(expiry_slice.indicative for expiry_slice in self.live.slices.values())

    @property
    def set_aside(self) -> dict[str, int]:
        """How many of the market's quotes were not used, by reason."""
        counts: Counter[str] = Counter()
        for expiry_slice in self.live.slices.values():
            counts.update({reason: len(strikes) for reason, strikes in expiry_slice.set_aside.items()})
        return dict(counts)

    def quoted(self, rate: float) -> float:
        return self.live.swap.units.quoted(rate)

    def to_dict(self) -> dict[str, Any]:
        swap = self.live.swap
        expiry_slice = self.live.slices[swap.maturity]
        names = ("fair_rate", "bid_rate", "offer_rate", "all_in_bid_rate", "all_in_offer_rate")
        rates = {name: getattr(self, name) for name in names}
        return {
            "contract": self.struck.contract,
            "as_of": str(self.live.day),
            "maturity": str(swap.maturity),
            **rates,
            "tail_share": self.tail_share,
            "stderr": self.stderr,
            "strike": swap.strike,
            "amount": abs(swap.amount),
            "present_value": self.present_value,
            "forward": float(expiry_slice.forward),
            "discount": expiry_slice.discount,
            "indicative": self.indicative,
            "inside_spread": expiry_slice.inside_spread,
            "set_aside": self.set_aside,
            "quoted": {"units": swap.units.label, **{name: self.quoted(rate) for name, rate in rates.items()}},
            "build_up": dict(self.build_up),
            "charges": dict(self.charges),
            "bid_charges": dict(self.bid_charges),
            "offer_charges": dict(self.offer_charges),
            "weekly_saving": self.weekly_saving,
            "fee": self.fee,
            "max_participation": self.max_participation,
            **({"stress": [row.to_dict() for row in self.stress]} if self.stress else {}),
        }


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Ladder(Result, Mapping[str, Quote]):
    """One contract, quoted at several tenors."""

    quotes: Mapping[str, Quote]

    def __getitem__(self, tenor: str) -> Quote:
        return self.quotes[tenor]

    def __iter__(self) -> Iterator[str]:
        return iter(self.quotes)

    def __len__(self) -> int:
        return len(self.quotes)

    __hash__ = object.__hash__  # a mapping would otherwise have none

    def to_dict(self) -> list[dict[str, Any]]:
        return [{"tenor": tenor, **quote.to_dict()} for tenor, quote in self.quotes.items()]
