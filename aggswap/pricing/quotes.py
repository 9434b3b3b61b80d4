"""The fair rate, and a two-way price around it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aggswap.arrays import FloatArray
from aggswap.contracts.strips import ReplicatingStrip
from aggswap.contracts.termsheets import Termsheet
from aggswap.errors import AggswapError, warn
from aggswap.market.slices import Slice
from aggswap.pricing.drafts import DraftSwap
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.pricing.netting import NettedStrips
from aggswap.pricing.tails import LARGE_TAIL_SHARE, tail_values
from aggswap.result import Result


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Quote(Result):
    """Rates are decimals over the swap's whole life. :meth:`quoted` turns one into desk units."""

    live: LiveSwap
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
        return float(self.live.discount * self.live.swap.pnl(self.fair_rate))

    @property
    def struck(self) -> Termsheet:
        """The termsheet with its strike, grid and inception levels as numbers."""
        return self.live.terms

    @property
    def indicative(self) -> bool:
        """Whether the maturity lies between listed expiries, so that no listed hedge exists."""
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
        rates = {"fair_rate": self.fair_rate, "bid_rate": self.bid_rate, "offer_rate": self.offer_rate}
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
        }


def make_quote(
    draft: DraftSwap, rebalancing: float | None = None, tail_reserve: float = 0.0, margin: float = 0.0
) -> Quote:
    """``rebalancing`` is a cost in money at maturity, ``tail_reserve`` a fraction of the tails' value, and
    ``margin`` is in quoted units."""
    if not (0 <= tail_reserve < np.inf and 0 <= margin < np.inf):
        raise AggswapError("--tail-reserve and --margin are charges on both sides, so they must be zero or more.")
    fair = draft.fair
    live = draft.struck()
    swap = live.swap
    values = live.now.values
    holdings = {strip: strip.holdings(values[strip]) for strip in swap.strips}
    crossing = 0.0
    for expiry, expiry_slice in live.slices.items():
        netted_strips = NettedStrips({strip: w for strip, w in swap.strips.items() if strip.expiry == expiry})
        crossing += float(
            np.abs(netted_strips.exposure(holdings).options) @ expiry_slice.half_spreads(netted_strips.strikes)
        )
    tails = sum(abs(w * _tail(r, holdings[r], live.slices[r.expiry])) for r, w in swap.strips.items())
    gross = sum(abs(w * float(r.remaining(values[r]))) for r, w in swap.strips.items())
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
    return Quote(
        live=live, fair_rate=fair.total, build_up=fair.lines, charges=charges, tail_share=share, stderr=fair.stderr
    )


def _tail(strip: ReplicatingStrip, holdings: FloatArray, expiry_slice: Slice) -> float:
    if strip.listed:
        beyond = (strip.strikes < expiry_slice.strikes[0]) | (strip.strikes > expiry_slice.strikes[-1])
        return float(holdings @ strip.interpolants.options @ (expiry_slice.smile.otm(strip.strikes) * beyond))

    def net_payoff(level: FloatArray) -> FloatArray:
        return holdings @ strip.settle(level)

    return float(tail_values(expiry_slice, net_payoff).sum())
