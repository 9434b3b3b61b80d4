"""The fair rate, and a two-way price around it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.replicas import Replica
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, warn
from aggswap.market.slices import Slice
from aggswap.pricing.baskets import Basket
from aggswap.pricing.lives import Life
from aggswap.pricing.tails import LARGE_TAIL_SHARE, tail_values
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False)
class Quote(Result):
    """Rates are decimals over the swap's whole life. :meth:`quoted` turns one into desk units."""

    life: Life
    fair_rate: float
    build_up: Mapping[str, float]
    """Sums to the fair rate."""
    charges: Mapping[str, float]
    """Each is taken off the bid and added to the offer."""
    tail_share: float
    stderr: float
    """Of the part of the fair rate that was simulated, if any."""

    @property
    def bid_rate(self) -> float:
        return self.fair_rate - sum(self.charges.values())

    @property
    def offer_rate(self) -> float:
        return self.fair_rate + sum(self.charges.values())

    @property
    def present_value(self) -> float:
        """From the termsheet's side. It is zero for a fair strike."""
        return float(self.life.discount * self.life.swap.pnl(self.fair_rate))

    @property
    def struck(self) -> Termsheet:
        """The termsheet with its strike, grid and inception levels as numbers."""
        return self.life.terms

    @property
    def indicative(self) -> bool:
        """Whether the maturity lies between listed expiries, so that no listed hedge exists."""
        return any(piece.indicative for piece in self.life.slices.values())

    @property
    def set_aside(self) -> dict[str, int]:
        """How many of the market's quotes were not used, by reason."""
        counts: Counter[str] = Counter()
        for piece in self.life.slices.values():
            counts.update({reason: len(strikes) for reason, strikes in piece.set_aside.items()})
        return dict(counts)

    def quoted(self, rate: float) -> float:
        return self.life.swap.units.quoted(rate)

    def to_dict(self) -> dict[str, Any]:
        swap = self.life.swap
        piece = self.life.slices[swap.maturity]
        rates = {"fair_rate": self.fair_rate, "bid_rate": self.bid_rate, "offer_rate": self.offer_rate}
        return {
            "contract": self.struck.contract,
            "as_of": str(self.life.day),
            "maturity": str(swap.maturity),
            **rates,
            "tail_share": self.tail_share,
            "stderr": self.stderr,
            "strike": swap.strike,
            "amount": abs(swap.amount),
            "present_value": self.present_value,
            "forward": float(piece.forward),
            "discount": piece.discount,
            "indicative": self.indicative,
            "inside_spread": piece.inside_spread,
            "set_aside": self.set_aside,
            "quoted": {"units": swap.units.label, **{name: self.quoted(rate) for name, rate in rates.items()}},
            "build_up": dict(self.build_up),
            "charges": dict(self.charges),
        }


def make_quote(life: Life, rebalancing: float | None = None, tail_reserve: float = 0.0, margin: float = 0.0) -> Quote:
    """``rebalancing`` is a cost in money at maturity, ``tail_reserve`` a fraction of the tails' value, and
    ``margin`` is in quoted units."""
    if not (0 <= tail_reserve < np.inf and 0 <= margin < np.inf):
        raise AggswapError("--tail-reserve and --margin are charges on both sides, so they must be zero or more.")
    fair = life.fair
    life = life.struck()
    swap, values = life.swap, life.now.values
    holdings = {replica: replica.holdings(values[replica]) for replica in swap.replicas}
    crossing = 0.0
    for expiry, piece in life.slices.items():
        basket = Basket({replica: w for replica, w in swap.replicas.items() if replica.expiry == expiry})
        crossing += float(np.abs(basket.exposure(holdings).options) @ piece.half_spreads(basket.strikes))
    tails = sum(abs(w * _tail(r, holdings[r], life.slices[r.expiry])) for r, w in swap.replicas.items())
    gross = sum(abs(w * float(r.remaining(values[r]))) for r, w in swap.replicas.items())
    share = tails / gross if gross else 0.0
    if share > LARGE_TAIL_SHARE:
        warn(
            f"{swap.name}: {share:.0%} of the rate comes from strikes beyond the last bid, which cannot be bought. "
            'With fixing = "listed" on the bid strikes, none does.'
        )
    charges = {"spreads": fair.gearing * crossing}
    if rebalancing is not None:
        charges["rebalancing"] = fair.gearing * rebalancing / abs(swap.amount)
    if tail_reserve:
        charges["tail_reserve"] = tail_reserve * tails
    if margin:
        charges["margin"] = swap.units.raw(swap.units.quoted(fair.total) + margin) - fair.total
    return Quote(life, fair.total, fair.lines, charges, share, fair.stderr)


def _tail(replica: Replica, holdings: FloatArray, piece: Slice) -> float:
    if replica.listed:
        beyond = (replica.strikes < piece.strikes[0]) | (replica.strikes > piece.strikes[-1])
        return float(holdings @ replica.strip.options @ (piece.smile.otm(replica.strikes) * beyond))

    def net_payoff(level: FloatArray) -> FloatArray:
        return holdings @ replica.settle(level)

    return float(tail_values(piece, net_payoff).sum())
