"""From raw quotes to ones that can be fitted, with a record of every quote that was set aside and why."""

import numpy as np

from aggswap.arrays import BoolArray, FloatArray, IntArray
from aggswap.errors import UnpriceableError
from aggswap.market.chains.chain import Chain, ChainQuotes
from aggswap.market.chains.clean_chain import CleanChain, OutOfTheMoney
from aggswap.market.chains.convexity import without_arbitrage
from aggswap.market.chains.equivalents import forward_between_the_wings
from aggswap.market.chains.parity import Pairs, parity_bends, parity_discount, parity_forward
from aggswap.market.grids import MOST_STRIKES
from aggswap.market.smiles.black import black_price
from aggswap.market.smiles.wings import Tails

# How well a price with no spread is taken to be known: as a fraction of itself, and of the strike.
_LEAST_HALF_SPREAD = {"quotes": (1e-5, 1e-8), "closes": (0.02, 4e-6), "volatility": (1e-4, 1e-10)}
_MOST_CONFLICTS = 0.12
_BUDGET = 0.4
PENNY = 0.05
PRICE_NOISE = 1e-5  # of the forward
WIDE_OFFER = 8  # times a penny bid
PLACEHOLDER = 2  # times the strike or the forward: an offer such as 999999
STALE_MISS = 2  # times the spreads by which a pair may miss parity
LEAST_BID = 1e-10  # of the forward, since a model's prices never fade to zero


class Cleaner:
    """Holds one chain as ``[put or call, strike]`` arrays, and blanks the quotes it rejects."""

    sizes: FloatArray | None = None

    def __init__(self, chain: Chain, years: float) -> None:
        self.chain = chain
        self.years = years
        self._least_half_spread = _LEAST_HALF_SPREAD.get(chain.basis, _LEAST_HALF_SPREAD["quotes"])
        self.set_aside: dict[str, tuple[float, ...]] = {}
        self.conflicting_share = 0.0
        """Of the quotes, those that repeat an option at a price outside its spread."""
        self._take_usable()

    def _take_usable(self) -> None:
        """Set the strikes, bids, asks and sizes from the rows that are quotes."""
        chain = self.chain
        strikes = chain.strikes
        bid = chain.bid
        ask = chain.ask
        usable = (ask > 0) & (bid <= ask)
        if not usable.all():
            self._note("0/0", strikes[(bid <= 0) & (ask <= 0)])
            self._note("no offer", strikes[(bid > 0) & (ask <= 0)])
            self._note("crossed", strikes[(ask > 0) & (bid > ask)])
        if chain.stale is not None:
            self._note("stale", strikes[usable & chain.stale])
            usable &= ~chain.stale
        rows = np.flatnonzero(usable)
        places = self._lay_out(rows)
        if np.count_nonzero(self.ask > 0) < len(rows):
            rows = self._without_repeats(rows)
            places = self._lay_out(rows)
        if chain.sizes is not None:
            sizes = np.zeros((len(chain.sizes), self.ask.size))
            sizes[:, places] = chain.sizes[:, rows]
            self.sizes = sizes.reshape(len(sizes), *self.ask.shape)

    def _lay_out(self, rows: IntArray) -> IntArray:
        """Set the strikes, bids and asks from those rows of the chain, and give each row's flat place."""
        chain = self.chain
        self.strikes, column = np.unique(chain.strikes[rows], return_inverse=True)
        self.bid, self.ask = np.full((2, 2, len(self.strikes)), np.nan)
        places = column + len(self.strikes) * chain.calls[rows]
        self.bid.flat[places] = chain.bid[rows]
        self.ask.flat[places] = chain.ask[rows]
        return np.asarray(places)

    def _without_repeats(self, rows: IntArray) -> IntArray:
        """Of two quotes for one option the tighter stands, whatever their order in the file."""
        strikes = self.chain.strikes
        calls = self.chain.calls
        bid = self.chain.bid
        ask = self.chain.ask
        rows = rows[np.lexsort((bid[rows], (ask - bid)[rows], calls[rows], strikes[rows]))]
        repeat = np.zeros(len(rows), dtype=bool)
        repeat[1:] = (strikes[rows[1:]] == strikes[rows[:-1]]) & (calls[rows[1:]] == calls[rows[:-1]])
        self._note("duplicated", strikes[rows[repeat]])
        kept = rows[np.flatnonzero(repeat) - 1]
        repeated = rows[repeat]
        conflicts = (bid[repeated] > ask[kept]) | (ask[repeated] < bid[kept])
        self.conflicting_share = conflicts.sum() / len(rows)
        return rows[~repeat]

    def _note(self, reason: str, strikes: FloatArray) -> None:
        if len(strikes):
            self.set_aside[reason] = tuple(sorted((*self.set_aside.get(reason, ()), *strikes.tolist())))

    def _reject(self, reason: str, bad: BoolArray) -> None:
        if bad.any():
            self._note(reason, self.strikes[np.nonzero(bad)[1]])
            self.bid[bad] = self.ask[bad] = np.nan

    def _mid_and_half_spread(self) -> tuple[FloatArray, FloatArray]:
        relative, absolute = self._least_half_spread
        mid = (self.bid + self.ask) / 2
        return mid, np.maximum(self.ask - mid, relative * mid + absolute * self.strikes)

    def pairs(self) -> Pairs:
        mid, half_spread = self._mid_and_half_spread()
        both = (self.bid > 0).all(axis=0)
        return Pairs(self.strikes[both], (mid[1] - mid[0])[both], half_spread.sum(axis=0)[both])

    def parity_discount(self) -> tuple[float, float]:
        return parity_discount(self.pairs())

    def parity_bends(self) -> bool:
        return parity_bends(self.pairs())

    def _parity_forward(self, pairs: Pairs, discount: float) -> float:
        return parity_forward(pairs, discount)

    def check(self) -> None:
        """Refuse a chain that is not one expiry's quotes of an open market."""
        chain = self.chain
        if self.conflicting_share > _MOST_CONFLICTS:
            likely = f", most likely {' or '.join(chain.unread_columns)}," if chain.unread_columns else ""
            raise UnpriceableError(
                f"{self.conflicting_share:.0%} of its quotes repeat an option at another price, as when several "
                f"expiries, tickers or times are merged. Name the column that tells them apart{likely} "
                "with --column expiry=NAME, root=NAME or date=NAME"
            )
        if chain.unquoted_share > 0.8:
            raise UnpriceableError(
                f"{chain.unquoted_share:.0%} of the day's quotes have a bid and an ask of zero, as in a file "
                "saved after hours. Save it again while the market is open"
            )
        if len(self.strikes) > MOST_STRIKES:
            raise UnpriceableError(f"it has {len(self.strikes):,} strikes, and the limit is {MOST_STRIKES:,}")

    @property
    def quotes(self) -> ChainQuotes:
        return ChainQuotes(self.strikes, self.bid, self.ask, self.sizes)

    def clean(self, discount: float, tails: Tails, forward: float | None = None) -> CleanChain:
        """With no ``forward``, parity gives it."""
        forward = forward or self._forward(discount)
        outside = self._screen(forward, discount, tails)
        self._check_budget(len(outside.strikes))
        bids = np.count_nonzero(outside.has_bid)
        puts_bid = np.count_nonzero(outside.has_bid[: outside.strikes.searchsorted(forward)])
        calls_bid = bids - puts_bid
        if min(puts_bid, calls_bid) < 1 or bids < 4:
            raise self._refusal(f"only {puts_bid} puts and {calls_bid} calls out of the money have a bid")
        return CleanChain(self.chain, self.years, discount, forward, outside, self.quotes, self.set_aside, tails)

    def _screen(self, forward: float, discount: float, tails: Tails) -> OutOfTheMoney:
        """Reject what the forward and the neighbouring strikes show to be wrong."""
        if tails.fit > 1:
            self._ignore_penny_bids(forward)
        self._reject("no offer", self.ask > PLACEHOLDER * np.maximum(self.strikes, forward))
        mid, half_spread = self._check_parity(forward, discount)
        quoted = np.isfinite(mid)
        convex = quoted.copy()
        convex[quoted] = without_arbitrage(self.strikes[quoted], mid[quoted], half_spread[quoted], forward)
        calls = self.strikes >= forward
        self._reject("convexity", np.array([~calls, calls]) & quoted & ~convex)
        has_bid = np.where(calls, self.bid[1], self.bid[0]) > LEAST_BID * forward
        return OutOfTheMoney(self.strikes[quoted], mid[quoted], half_spread[quoted], convex[quoted], has_bid[quoted])

    def _check_parity(self, forward: float, discount: float) -> tuple[FloatArray, FloatArray]:
        """Reject quotes in the money that miss it. Give the undiscounted mids and half spreads out of the money."""
        strikes = self.strikes
        mid, half_spread = self._mid_and_half_spread()
        calls = strikes >= forward
        side = calls.astype(np.intp)
        every = np.arange(len(strikes))
        in_the_money = np.array([calls, ~calls])
        intrinsic = discount * np.abs(strikes - forward)
        slack = half_spread[1 - side, every] + PRICE_NOISE * forward
        parity = mid[1 - side, every] - intrinsic
        mid = mid[side, every]
        half_spread = half_spread[side, every]
        misses = np.abs(parity - mid) > STALE_MISS * (slack + half_spread)
        self._reject("below intrinsic", in_the_money & (parity < -slack))
        self._reject("stale", in_the_money & (parity >= -slack) & misses)
        return mid / discount, half_spread / discount

    def _ignore_penny_bids(self, forward: float) -> None:
        """A token bid under a wide offer says no more than no bid does, and its mid would lift the wing."""
        is_token = (self.bid > 0) & (self.bid <= max(PENNY, PRICE_NOISE * forward)) & (self.ask > WIDE_OFFER * self.bid)
        is_token &= np.array([self.strikes < forward, self.strikes >= forward])
        if is_token.any():
            self._note("penny bid", self.strikes[np.nonzero(is_token)[1]])
            self.bid[is_token] = 0.0

    def _check_budget(self, out_of_the_money: int) -> None:
        """What is left after heavy cleaning is whatever happened to agree, and not the market."""
        if "crossed" not in self.set_aside and "convexity" not in self.set_aside:
            return
        crossed = len(self.set_aside.get("crossed", ())) / max(int(np.count_nonzero(self.chain.ask > 0)), 1)
        arbitraged = len(self.set_aside.get("convexity", ())) / max(out_of_the_money, 12)
        if crossed > _BUDGET:
            raise self._refusal(f"{crossed:.0%} of its quotes are crossed, so the bid and the ask look swapped")
        if arbitraged > _BUDGET:
            unread = self.chain.unread_columns[:1]
            fix = "".join(f". If {name} tells tickers apart, give --column underlying={name}" for name in unread)
            raise self._refusal(
                f"{arbitraged:.0%} of its quotes out of the money are an arbitrage with their neighbours, and at most "
                f"{_BUDGET:.0%} are cleaned away. They may be stale, or of several expiries or times{fix}"
            )

    def _forward(self, discount: float) -> float:
        """Also turns coin prices and volatilities into prices paid today."""
        stated = self.chain.forward
        if self.chain.basis == "volatility" and stated:
            x = np.log(self.strikes / stated)
            # A vendor's volatility in the money is often a floor or noise, so it serves only where it stands alone.
            outside, inside = (
                np.array([np.where(is_call, vols[1], vols[0]) for vols in (self.bid, self.ask)])
                for is_call in (x >= 0, x < 0)
            )
            chosen = np.where(np.isnan(outside[0]) & (inside[0] > 0.02), inside, outside)
            self.bid, self.ask = np.stack([chosen, chosen], axis=1)
            intrinsic = np.maximum([self.strikes - stated, stated - self.strikes], 0.0)
            self.bid, self.ask = (
                discount * (stated * black_price(x, vol * np.sqrt(self.years)) + intrinsic)
                for vol in (self.bid, self.ask)
            )
            return stated
        if self.chain.basis == "coin":
            self.bid = discount * self.bid
            self.ask = discount * self.ask
        pairs = self.pairs()
        rises = np.count_nonzero(pairs.difference[1:] > pairs.difference[:-1])
        if len(pairs.strikes) > 4 and rises / (len(pairs.strikes) - 1) > 0.8:
            raise self._refusal("its calls rise with the strike and its puts fall, so the two look swapped")
        forward = self._parity_forward(pairs, discount) if len(pairs.strikes) else stated
        forward = forward or forward_between_the_wings(
            self.strikes, (self.bid + self.ask) / (2 * discount), self.bid > 0
        )
        if not forward or forward <= 0:
            raise self._refusal(
                "no strike has both a call bid and a put bid, so parity gives no forward. Give it with --forward-price"
            )
        return forward

    def _refusal(self, cause: str) -> UnpriceableError:
        total = len(self.chain.strikes)
        counts = ", ".join(f"{len(strikes)} {reason}" for reason, strikes in self.set_aside.items())
        detail = f" (of {total} quotes: {counts})" if counts else ""
        return UnpriceableError(cause + detail)
