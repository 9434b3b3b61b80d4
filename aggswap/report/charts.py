"""The charts that several results share. Each draws on the axes it is given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import NullFormatter

from aggswap.arrays import FloatArray
from aggswap.hedging.hedges import ExpiryHedge, Hedge
from aggswap.market.slices import Slice
from aggswap.market.smiles.black import implied_deviation
from aggswap.market.smiles.smile import Smile

BLUE = "#1f5fa8"
ORANGE = "#d9730d"
GREEN = "#2a8c5a"
GREY = "#8a8f98"
_DEVIATIONS_SHOWN = (-4.5, 3.0)


def in_money(axis: Any) -> None:
    """Also suits counts, and logarithmic axes."""

    def short(number: float, _: object) -> str:
        size, suffix = next(
            pair for pair in ((1e9, "bn"), (1e6, "m"), (1e3, "k"), (1, "")) if abs(number) >= pair[0] or not pair[1]
        )
        return f"{number / size:.4g}{suffix}".replace("-", "−")

    axis.set_major_formatter(short)
    axis.set_minor_formatter(NullFormatter())


def in_dates(axes: Any) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))


def smile(axes: Any, expiry_slice: Slice, fitted: Smile | None = None, colour: str = BLUE, name: str = "Smile") -> None:
    strikes = expiry_slice.strikes
    root = np.sqrt(expiry_slice.years) / 100
    x = np.log(strikes / expiry_slice.forward)
    bid, ask = (
        implied_deviation(x, np.nan_to_num(price) / (expiry_slice.discount * expiry_slice.forward)) / root
        for price in expiry_slice.quotes.bid_ask(strikes, x >= 0)
    )
    clear = (bid > 1) & (bid <= ask)
    axes.vlines(strikes[clear], bid[clear], ask[clear] + 0.08, GREY, lw=2, label=None if fitted else "Bid to ask")
    reach = 1.0 if fitted else 1.04
    levels = np.linspace(strikes[0] / reach**2, strikes[-1] * reach, 300)
    curve = fitted or expiry_slice.smile
    levels = levels[curve.otm(levels) > 1e-10 * expiry_slice.forward]
    axes.plot(levels, curve.deviations(levels) / root, color=colour, label=name)
    axes.set(xlabel="Strike", ylabel="Implied volatility, %")


def bars(axes: Any, values: Mapping[str, float], monetary: bool = True) -> None:
    axes.barh(
        list(values), list(values.values()), color=[BLUE if v >= 0 else ORANGE for v in values.values()], height=0.6
    )
    axes.axvline(0, color="black", lw=0.8)
    axes.invert_yaxis()
    axes.tick_params(axis="y", labelsize=min(9, 160 / len(values)))
    axes.grid(False, axis="y")
    axes.locator_params(axis="x", nbins=6)
    if monetary:
        in_money(axes.xaxis)


def histogram(axes: Any, sample: FloatArray, colour: str) -> None:
    half = max(float(np.ptp(sample)) / 2, 1.0)
    middle = (sample.min() + sample.max()) / 2
    axes.hist(sample, np.linspace(middle - half, middle + half, 81), color=colour, log=True)
    axes.set(xlabel="P&L at maturity", ylabel="Paths")
    in_money(axes.yaxis)
    in_money(axes.xaxis)


def strip_weights(axes: Any, expiry_hedge: ExpiryHedge) -> None:
    strikes = expiry_hedge.trader.netted_strips.strikes
    held = (expiry_hedge.held.calls + expiry_hedge.held.puts)[0] + expiry_hedge.lots
    axes.vlines(strikes, 0, held, ORANGE, lw=2.5 if np.count_nonzero(held) < 90 else 1, label="Held")
    axes.plot(strikes[1:-1], expiry_hedge.target.options[1:-1], ".", color=BLUE, ms=3, label="Target")
    axes.set(xlabel="Strike", ylabel="Lots")


def levels_that_matter(expiry_slice: Slice) -> FloatArray:
    """Settlement prices from a crash to a strong rally. Farther out, a payoff's size would flatten the rest."""
    deviation = np.sqrt(-2 * expiry_slice.smile.log_moments(1)[1])
    lowest, highest = np.exp(np.clip(np.array(_DEVIATIONS_SHOWN) * deviation, -1.5, 1.0))
    return np.asarray(expiry_slice.forward * np.linspace(lowest, highest, 400))


def payoffs(axes: Any, hedge: Hedge, expiry_hedge: ExpiryHedge) -> None:
    """Both are drawn to pay nothing at the forward."""
    expiry_slice = expiry_hedge.expiry_slice
    listing = expiry_hedge.trader.listing
    levels = np.append(levels_that_matter(expiry_slice), expiry_slice.forward)
    target, held = np.zeros((2, len(levels)))
    for live in hedge.live_swaps:
        for strip, holdings in live.holdings.items():
            if strip.expiry == expiry_slice.expiry and live.swap.listing.root == listing.root:
                scale = -live.swap.amount * live.swap.strips[strip] / live.swap.growth(expiry_slice.expiry)
                target += scale * holdings @ strip.settle(levels)
    for p in hedge.positions:
        if (p.root, p.expiry) == (listing.root, expiry_slice.expiry):
            gap = levels - (p.strike or 0.0)
            paid = {
                "call": np.maximum(gap, 0),
                "put": np.maximum(-gap, 0),
                "future": gap * expiry_hedge.trader.basis / expiry_slice.discount,
            }
            held += p.quantity * p.multiplier * paid.get(p.instrument, gap)
    axes.plot(levels[:-1], target[:-1] - target[-1], color=BLUE, lw=3, alpha=0.5, label="Target")
    axes.plot(levels[:-1], held[:-1] - held[-1], color=ORANGE, lw=1.2, label="Hedge")
    axes.set(xlabel="Settlement price", ylabel="Payoff")
    in_money(axes.yaxis)


def frontier(axes: Any, expiry_hedge: ExpiryHedge) -> None:
    tracker = expiry_hedge.tracker
    trader = expiry_hedge.trader
    counts = [n for n in (4, 6, 10, 15, 20, 30, 50) if n <= max(len(tracker.strikes) / 2, 6)]
    for name, colour, choose in (
        ("Optimised", BLUE, lambda n: tracker.best(n - trader.policy.forward_lines, trader.policy.whole_lots)),
        ("Evenly spaced", GREY, tracker.evenly_spaced),
    ):
        points = trader.listing.multiplier * np.array(
            [(tracker.cost(lots), tracker.error(lots)) for lots in map(choose, counts)]
        )
        axes.plot(*points.T, "o-", color=colour, ms=4, label=name)
        for i, count in enumerate(counts):
            if not i or abs(np.log(max(points[i, 1], 1e-9) / max(points[i - 1, 1], 1e-9))) > 0.1:
                axes.annotate(
                    str(count), points[i], xytext=(4, 3), textcoords="offset points", color=colour, fontsize=8
                )
    axes.set(xlabel="Cost of the spreads", ylabel="Tracking error", yscale="log")
    in_money(axes.xaxis)
    in_money(axes.yaxis)
