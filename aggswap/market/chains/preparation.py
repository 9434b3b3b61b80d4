"""What must be settled before a chain is cleaned: its style of exercise, its rate and its forward."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from math import exp, log

import numpy as np

from aggswap.errors import UnpriceableError, warn
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.chain_index import ChainIndex
from aggswap.market.chains.clean_chain import CleanChain
from aggswap.market.chains.cleaning import Cleaner
from aggswap.market.chains.early_exercise import AmericanChain, EuropeanQuotes
from aggswap.market.chains.equivalents import by_parity
from aggswap.market.chains.own_volatilities import warn_if_far_from_its_own
from aggswap.market.chains.price_units import check_is_in_points
from aggswap.market.chains.surfaces import DELTA_CONVENTIONS, TenorLevels, at_strikes
from aggswap.market.curves import Discounting, ParityRate
from aggswap.market.exchanges.listings import Listing, listing_for, style_of
from aggswap.market.smiles.wings import Tails

_FORWARD_OF_A_SCALE_FREE_SURFACE = 100.0
_EXPIRIES_FOR_A_RATE = 8
_LEAST_DIVIDENDS = 5e-4  # of the spot


@dataclass(frozen=True)
class Stated:
    """What the user says of the market, which its files may not."""

    style: str | None = None
    forward: float | None = None
    """With ``dividend_yield``, it serves only a chain in which parity gives none."""
    dividend_yield: float | None = None
    dividends: Mapping[date, float] = field(default_factory=dict)
    """Cash, by ex-dividend date."""
    expiry: date | None = None
    """The one that ``forward`` is of."""
    delta_convention: str | None = None


class ChainPreparer:
    """A chain too short or too noisy to show its rate or its style takes them from the rest of its day."""

    def __init__(
        self,
        index: ChainIndex,
        source: str,
        curve: Discounting | None,
        stated: Stated,
        cleaner_type: type[Cleaner],
    ) -> None:
        self.index = index
        self.source = source
        self.curve = curve
        self.stated = stated
        self._cleaner_type = cleaner_type
        self._bends: dict[tuple[date, str], bool] = {}
        self._day_rates: dict[date, float] = {}

    def prepare(self, chain: Chain, listing: Listing, tails: Tails) -> CleanChain:
        clean = self._cleaned(chain, listing, tails)
        warn_if_far_from_its_own(clean._replace(chain=chain), self.source)
        return clean

    def _cleaned(self, chain: Chain, listing: Listing, tails: Tails) -> CleanChain:
        years = chain.years(listing)
        if years <= 0:
            raise UnpriceableError("it has expired")
        cleaner = self._cleaner(chain, years)
        cleaner.check()
        if chain.axis != "listed":
            return self._from_a_surface(cleaner, tails)
        if chain.basis == "volatility":
            cleaner = self._with_a_forward(cleaner) if not chain.forward else cleaner
        elif np.count_nonzero(chain.calls) in (0, len(chain.calls)):
            return self._from_one_side(cleaner, tails)
        elif tails.fit > 1 and self._is_american(chain, listing):
            return self._from_american(cleaner, tails)
        elif not chain.forward and self._is_told_the_forward(chain) and not len(cleaner.pairs().strikes):
            cleaner = self._with_a_forward(cleaner)
        return cleaner.clean(self._discount(cleaner), tails)

    def _cleaner(self, chain: Chain, years: float) -> Cleaner:
        cleaner = self._cleaner_type(chain, years)
        if cleaner.conflicting_share <= 0.1:
            check_is_in_points(chain, cleaner.pairs())
        return cleaner

    def _with_a_forward(self, cleaner: Cleaner) -> Cleaner:
        return self._cleaner_type(replace(cleaner.chain, forward=self._stated_forward(cleaner)), cleaner.years)

    def _is_told_the_forward(self, chain: Chain) -> bool:
        """--forward-price is of one expiry: the one named, or the day's only one."""
        expiries = {self.stated.expiry} if self.stated.expiry else {own for _, own in self.index.listed(chain.as_of)}
        return bool(self.stated.forward) and expiries == {chain.expiry}

    def _from_a_surface(self, cleaner: Cleaner, tails: Tails) -> CleanChain:
        chain = cleaner.chain
        discount = self._discount(cleaner)
        convention = self.stated.delta_convention or chain.delta_convention
        if chain.axis == "delta" and convention is None:
            warn(
                f"{self.source}: its deltas are read as forward deltas with no premium, and the money as the strike at "
                f"which a straddle has no delta. --delta-convention takes {', '.join(DELTA_CONVENTIONS)}."
            )
        if chain.axis == "moneyness":
            warn(f"{self.source}: moneyness is read as the strike over the {'spot' if chain.spot else 'forward'}.")
        carry = TenorLevels(self._forward_of_a_surface(cleaner), chain.spot, discount)
        clean = self._cleaner_type(at_strikes(cleaner, carry, convention or "forward"), cleaner.years).clean(
            discount, tails
        )
        return clean._replace(set_aside={**clean.set_aside, **cleaner.set_aside})

    def _forward_of_a_surface(self, cleaner: Cleaner) -> float:
        chain = cleaner.chain
        if chain.forward:
            return chain.forward
        if chain.axis != "strike" and not (chain.spot or self.stated.forward):
            warn(f"{self.source}: it gives no forward, so levels are in per cent of it. No moment depends on that.")
            return _FORWARD_OF_A_SCALE_FREE_SURFACE
        return self._stated_forward(cleaner)

    def _stated_forward(self, cleaner: Cleaner) -> float:
        chain = cleaner.chain
        stated = self.stated
        if stated.forward and self._is_told_the_forward(chain):
            return stated.forward
        if stated.forward and chain.basis == "volatility":  # a small error in the forward only shifts such a smile
            warn(f"{self.source}: --forward-price is taken as the forward of every tenor.")
            return stated.forward
        if chain.forward:
            return chain.forward
        if chain.spot and self.curve and (stated.dividend_yield is not None or stated.dividends):
            cash = 0.0
            for day, paid in self._dividends(chain).items():
                cash += paid * self.curve.discount(chain.as_of, (day - chain.as_of).days / 365)
            return (chain.spot - cash) * exp(-(stated.dividend_yield or 0.0) * cleaner.years) / self._discount(cleaner)
        has_one_expiry = len({expiry for _, expiry in self.index.listed(chain.as_of)}) == 1
        fix = "--forward-price" if has_one_expiry or chain.basis == "volatility" else "--forward-price and its --expiry"
        if chain.spot:
            fix += ", or give --dividend-yield and --rate, which carry the file's spot"
        lack = (
            "no forward" if chain.basis == "volatility" else "no pairs of a call and a put, so parity gives no forward"
        )
        raise UnpriceableError(f"it has {lack}. Give it with {fix}")

    def _dividends(self, chain: Chain) -> dict[date, float]:
        return {day: cash for day, cash in sorted(self.stated.dividends.items()) if chain.as_of < day <= chain.expiry}

    def _from_one_side(self, cleaner: Cleaner, tails: Tails) -> CleanChain:
        chain = cleaner.chain
        if (self.stated.style or chain.style or style_of(chain.root)) == "american" and not chain.calls[0]:
            raise UnpriceableError("it has American puts alone, which do not give the calls. Add those")
        side = int(chain.calls[0])
        quotes = np.array([cleaner.bid[side], cleaner.ask[side]])
        calls = np.full(len(cleaner.strikes), bool(side))
        european = EuropeanQuotes(calls, quotes, self._stated_forward(cleaner), self._discount(cleaner))
        return _equivalent(cleaner, european, tails)

    def _from_american(self, cleaner: Cleaner, tails: Tails) -> CleanChain:
        if self.curve is None:
            warn(f"{self.source}: the options are American, so parity shows the rate only roughly. Give --rate.")
        european = self._as_american(cleaner).without_early_exercise(cleaner.pairs())
        spot = cleaner.chain.spot
        pays_nothing = spot and 1 - european.forward * european.discount / spot < _LEAST_DIVIDENDS
        if not (pays_nothing or self.stated.dividends or self.stated.dividend_yield is not None):
            warn(
                f"{self.source}: the options are American, and any dividends are taken as a steady yield. One cash "
                "dividend can move the volatility by half a point. List them with --dividends, or confirm a steady "
                "yield with --dividend-yield."
            )
        return _equivalent(cleaner, european, tails)._replace(is_american=True)

    def _as_american(self, cleaner: Cleaner) -> AmericanChain:
        chain = cleaner.chain
        return AmericanChain(
            as_of=chain.as_of,
            years=cleaner.years,
            strikes=cleaner.strikes,
            bid=cleaner.bid,
            ask=cleaner.ask,
            spot=chain.spot,
            rate=-log(self._discount(cleaner)) / cleaner.years if self.curve else None,
            dividends=self._dividends(chain),
        )

    def _is_american(self, chain: Chain, listing: Listing) -> bool:
        style = self.stated.style or chain.style or style_of(chain.root) or listing.style
        if style or chain.basis not in ("quotes", "closes"):
            return style == "american" and chain.basis in ("quotes", "closes")
        key = (chain.as_of, chain.root)
        if key not in self._bends:
            self._bends[key] = self._parity_bends(*key)
            if self._bends[key]:
                warn(f"{self.source}: parity bends, so the options are taken as American. --style says otherwise.")
            elif chain.root:
                warn(f"{self.source}: parity is straight, so {chain.root} is taken as European. If not, give --style.")
        return self._bends[key]

    def _parity_bends(self, day: date, root: str) -> bool:
        """In most of the day's three longest expiries up to two years, where early exercise is worth most."""
        expiries = [expiry for own, expiry in self.index.listed(day) if own == root and expiry > day]
        longest = ([expiry for expiry in expiries if (expiry - day).days < 750] or expiries)[-3:]
        needed = len(longest) // 2 + 1
        bent: list[Cleaner] = []
        for place, expiry in enumerate(longest):
            if len(bent) + len(longest) - place < needed:
                return False
            with suppress(UnpriceableError):
                cleaner = self._cleaner(self.index.chains[day, root, expiry], (expiry - day).days / 365)
                if cleaner.parity_bends():
                    bent.append(cleaner)
        explained = 0
        for place, cleaner in enumerate(bent):
            if explained + len(bent) - place < needed:
                return False
            with suppress(UnpriceableError):
                explained += self._as_american(cleaner).fits_better_than_european(cleaner.pairs())
        return explained >= needed

    def _discount(self, cleaner: Cleaner) -> float:
        chain = cleaner.chain
        if self.curve:
            return self.curve.discount(chain.as_of, cleaner.years)
        if chain.basis in ("coin", "volatility"):  # undiscounted prices: the rate changes no moment
            return 1.0
        rate, error = _implied_rate(cleaner)
        return exp(-(rate if error < 0.002 else self._day_rate(chain.as_of)) * cleaner.years)

    def parity_rate(self, day: date) -> ParityRate | None:
        """The most precise that the day's European expiries show. Early exercise would bias it."""
        found = []
        for root, expiry in self.index.listed(day)[-_EXPIRIES_FOR_A_RATE:]:
            chain = self.index.chains[day, root, expiry]
            years = chain.years(listing_for(root))
            style = self.stated.style or chain.style or style_of(root)
            if years > 0 and chain.basis == "quotes" and style != "american":
                with suppress(UnpriceableError):
                    cleaner = self._cleaner(chain, years)
                    if style or not cleaner.parity_bends():
                        found.append(ParityRate(day, years, *_implied_rate(cleaner)))
        return min((own for own in found if own.error < np.inf), key=lambda own: own.error, default=None)

    def _day_rate(self, day: date) -> float:
        """For an expiry too short or too noisy to show a rate: the median of the day's, weighted by precision."""
        if day not in self._day_rates:
            found = []
            for root, expiry in self.index.listed(day):
                chain = self.index.chains[day, root, expiry]
                years = chain.years(listing_for(root))
                if years > 0 and chain.basis in ("quotes", "closes"):
                    with suppress(UnpriceableError):
                        found.append(_implied_rate(self._cleaner(chain, years)))
            rates, errors = np.array(sorted(pair for pair in found if pair[1] < 0.02) or [(0.0, np.inf)]).T
            if np.isinf(errors[0]) and 0.0 not in self._day_rates.values():
                warn(
                    f"{self.source}: on {day}, and any later day like it, the expiries are too short or the quotes "
                    "too wide for parity to show a rate, so 0 is used. Give one with --rate."
                )
            weight = np.cumsum(1 / np.maximum(errors, 1e-4))
            self._day_rates[day] = float(rates[np.searchsorted(weight, weight[-1] / 2)])
        return self._day_rates[day]


def _equivalent(cleaner: Cleaner, european: EuropeanQuotes, tails: Tails) -> CleanChain:
    """The smile is fitted to the European chain. What can be traded is still what is quoted."""
    chain = by_parity(cleaner.chain, cleaner.strikes, *european)
    clean = type(cleaner)(chain, cleaner.years).clean(european.discount, tails, european.forward)
    set_aside = {**clean.set_aside, **cleaner.set_aside}
    if hidden := np.setdiff1d(cleaner.strikes[european.quotes[1] > 0], chain.strikes).tolist():
        set_aside["below intrinsic"] = tuple(hidden)
    return clean._replace(quotes=cleaner.quotes, set_aside=set_aside)


def _implied_rate(cleaner: Cleaner) -> tuple[float, float]:
    discount, error = cleaner.parity_discount()
    rate = -log(max(discount, 1e-9)) / cleaner.years
    return rate, (error / cleaner.years if -0.03 < rate < 0.25 else np.inf)
