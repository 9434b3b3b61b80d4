"""A market made of option chains, on one date or through a history."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from math import exp, log

import numpy as np

from aggswap.errors import AggswapError, UnpriceableError, suggest, warn
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.cleaning import Cleaner
from aggswap.market.chains.early_exercise import AmericanChain, EuropeanQuotes
from aggswap.market.chains.equivalents import by_parity
from aggswap.market.chains.parity import parity_bends, parity_discount
from aggswap.market.chains.price_units import in_points
from aggswap.market.curves import DatedCurves, Discounting
from aggswap.market.exchanges.listings import Listing, listing_for, style_of
from aggswap.market.markets import Market, nearest
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails

Key = tuple[date, str, date]
"""Quote date, root and expiry."""
_SLICES_KEPT = 128  # so that the swaps of a book share each day's fits

_PLAIN_SURVEYS = 400  # they take about as long as loading numba does


class ChainsByDate(Mapping[Key, Chain]):
    """Chains that are loaded a date at a time."""

    @property
    @abstractmethod
    def dates(self) -> tuple[date, ...]: ...

    @abstractmethod
    def keys_on(self, day: date) -> list[Key]: ...

    def __iter__(self) -> Iterator[Key]:
        return (key for day in self.dates for key in self.keys_on(day))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@dataclass(frozen=True)
class Stated:
    """What the user says of the market, which its files may not."""

    style: str | None = None
    forward: float | None = None
    """With ``dividend_yield``, it serves only a chain in which parity gives none."""
    dividend_yield: float | None = None
    dividends: Mapping[date, float] = field(default_factory=dict)
    """Cash, by ex-dividend date."""


class ChainMarket(Market):
    """Fits a slice when asked for it. A slice depends on the quotes of its own date alone."""

    def __init__(
        self,
        chains: Mapping[Key, Chain],
        source: str,
        curve: Discounting | None = None,
        as_of: date | None = None,
        stated: Stated | None = None,
    ) -> None:
        self.stated = stated or Stated()
        self._bends: dict[tuple[date, str], bool] = {}
        self.chains = chains
        self.source = source
        self.curve = curve
        self._keys: dict[date, list[Key]] = {}
        for key in () if isinstance(chains, ChainsByDate) else chains:
            self._keys.setdefault(key[0], []).append(key)
        self._dates = chains.dates if isinstance(chains, ChainsByDate) else tuple(sorted(self._keys))
        self._series: dict[date, list[tuple[str, date]] | None] = dict.fromkeys(self._dates)
        self.slices_kept = _SLICES_KEPT
        self.plain_surveys_left = _PLAIN_SURVEYS
        self._day_rates: dict[date, float] = {}
        self._fitted: dict[object, Slice] = {}
        self.as_of = as_of

    @property
    def dates(self) -> tuple[date, ...]:
        return self._dates

    def expiries(self, day: date) -> list[tuple[str, date]]:
        self.check_date(day)
        return self._listed(day)

    def _listed(self, day: date) -> list[tuple[str, date]]:
        series = self._series.get(day, [])
        if series is None:
            keys = self.chains.keys_on(day) if isinstance(self.chains, ChainsByDate) else self._keys.pop(day)
            series = self._series[day] = sorted(((root, e) for _, root, e in keys), key=lambda pair: pair[::-1])
        return series

    def on_days(self, days: Iterable[date]) -> "ChainMarket":
        """A copy that holds those days in memory and can be sent to a worker. It keeps every slice that it fits."""
        days = [day for day in days if day in self._series]
        chains = {(day, *series): self.chains[day, *series] for day in days for series in self._listed(day)}
        curve = self.curve.on_days(days) if isinstance(self.curve, DatedCurves) else self.curve
        market = ChainMarket(chains, self.source, curve, None, self.stated)
        market.slices_kept = 4 * len(chains) + 1
        return market

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        return any(e == expiry and matches(r, root) for r, e in self._listed(day))

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        key = (day, expiry, root, tails or Tails())
        if key not in self._fitted:
            if len(self._fitted) >= self.slices_kept:
                self._fitted.pop(next(iter(self._fitted)), None)
            self._fitted[key] = self._fit(*key)
        return self._fitted[key]

    def survey(self, day: date, expiry: date, root: str | None) -> Slice:
        """As :meth:`slice`, for analytics over many expiries. Once numba's start is worth it, the fit is compiled.

        That moves the last digits, so nothing that is traded or fixed comes this way.
        """
        if self.plain_surveys_left:
            self.plain_surveys_left -= 1
            return self.slice(day, expiry, root)
        from aggswap.market.compiled.cleaning_loops import CompiledCleaner

        return self._fit(day, expiry, root, Tails(), CompiledCleaner)

    def _fit(
        self, day: date, expiry: date, root: Listing | str | None, tails: Tails, kind: type[Cleaner] = Cleaner
    ) -> Slice:
        chain = self.chains[day, self._root(day, expiry, root), expiry]
        if isinstance(root, Listing) and not chain.root:
            warn(f"{self.source}: it names no root, so its options are taken to be {root.root}.")
        listing = root if isinstance(root, Listing) else listing_for(chain.root or root or "")
        years = listing.years(day, chain.clock, expiry)
        try:
            if years <= 0:
                raise UnpriceableError("it has expired")
            cleaner = self._cleaner(chain, years, kind)
            cleaner.check()
            if chain.basis == "volatility" and not chain.forward:
                cleaner = kind(replace(chain, forward=self._stated_forward(cleaner)), years)
            elif chain.basis != "volatility" and (chain.calls.all() or not chain.calls.any()):
                return self._from_one_side(cleaner, tails)
            elif tails.fit > 1 and self._is_american(chain, listing, kind):
                return self._from_american(cleaner, tails)
            return cleaner.fit(expiry, self._discount(cleaner), tails)
        except UnpriceableError as error:
            name = f"{chain.root} {expiry}".strip()
            raise UnpriceableError(f"{self.source}: {name} cannot be priced on {day}: {error}.") from None

    def _cleaner(self, chain: Chain, years: float, kind: type[Cleaner] = Cleaner) -> Cleaner:
        cleaner = kind(chain, years)
        converted = None if cleaner.conflicting_share > 0.1 else in_points(chain, cleaner.pairs())
        if converted is None:
            return cleaner
        warn(f"{self.source}: the slope of put-call parity shows {converted.reading}, and it is read so.")
        return kind(converted.chain, years)

    def _stated_forward(self, cleaner: Cleaner) -> float:
        chain = cleaner.chain
        stated = self.stated
        if stated.forward and len({expiry for _, expiry in self._listed(chain.as_of)}) > 1:
            raise UnpriceableError("--forward-price is for a file of one expiry. Give --dividend-yield and --rate")
        if forward := stated.forward or chain.forward:
            return forward
        if chain.spot and self.curve and (stated.dividend_yield is not None or stated.dividends):
            cash = 0.0
            for day, paid in self._dividends(chain).items():
                cash += paid * self.curve.discount(chain.as_of, (day - chain.as_of).days / 365)
            return (chain.spot - cash) * exp(-(stated.dividend_yield or 0.0) * cleaner.years) / self._discount(cleaner)
        raise UnpriceableError(
            "it has no pairs of a call and a put, so parity gives no forward. Give it with --forward-price, or give "
            "--dividend-yield and --rate if the file has the spot"
        )

    def _dividends(self, chain: Chain) -> dict[date, float]:
        return {day: cash for day, cash in sorted(self.stated.dividends.items()) if chain.as_of < day <= chain.expiry}

    def _from_one_side(self, cleaner: Cleaner, tails: Tails) -> Slice:
        chain = cleaner.chain
        if (self.stated.style or chain.style or style_of(chain.root)) == "american" and not chain.calls[0]:
            raise UnpriceableError("it has American puts alone, which do not give the calls. Add those")
        side = int(chain.calls[0])
        quotes = np.array([cleaner.bid[side], cleaner.ask[side]])
        calls = np.full(len(cleaner.strikes), bool(side))
        european = EuropeanQuotes(calls, quotes, self._stated_forward(cleaner), self._discount(cleaner))
        return _equivalent_slice(cleaner, european, tails)

    def _from_american(self, cleaner: Cleaner, tails: Tails) -> Slice:
        if self.curve is None:
            warn(f"{self.source}: the options are American, so parity shows the rate only roughly. Give --rate.")
        european = self._as_american(cleaner).without_early_exercise(cleaner.pairs())
        return replace(_equivalent_slice(cleaner, european, tails), is_american=True)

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

    def _is_american(self, chain: Chain, listing: Listing, kind: type[Cleaner]) -> bool:
        style = self.stated.style or chain.style or style_of(chain.root) or listing.style
        if style or chain.basis not in ("quotes", "closes"):
            return style == "american" and chain.basis in ("quotes", "closes")
        key = (chain.as_of, chain.root)
        if key not in self._bends:
            self._bends[key] = self._parity_bends(*key, kind)
            if self._bends[key]:
                warn(f"{self.source}: parity bends, so the options are taken as American. --style says otherwise.")
            elif chain.root:
                warn(f"{self.source}: parity is straight, so {chain.root} is taken as European. If not, give --style.")
        return self._bends[key]

    def _parity_bends(self, day: date, root: str, kind: type[Cleaner]) -> bool:
        """In most of the day's three longest expiries up to two years, where early exercise is worth most."""
        expiries = [expiry for own, expiry in self._listed(day) if own == root and expiry > day]
        longest = ([expiry for expiry in expiries if (expiry - day).days < 750] or expiries)[-3:]
        needed = len(longest) // 2 + 1
        bent: list[Cleaner] = []
        for place, expiry in enumerate(longest):
            if len(bent) + len(longest) - place < needed:
                return False
            with suppress(UnpriceableError):
                cleaner = self._cleaner(self.chains[day, root, expiry], (expiry - day).days / 365, kind)
                if parity_bends(cleaner.pairs()):
                    bent.append(cleaner)
        explained = 0
        for place, cleaner in enumerate(bent):
            if explained + len(bent) - place < needed:
                return False
            with suppress(UnpriceableError):
                explained += self._as_american(cleaner).fits_better_than_european(cleaner.pairs())
        return explained >= needed

    def _root(self, day: date, expiry: date, wanted: Listing | str | None) -> str:
        listed = self.expiries(day)
        name = wanted.root if isinstance(wanted, Listing) else wanted
        roots = [root for root, e in listed if e == expiry and matches(root, wanted)]
        if len(roots) == 1 or (name is not None and name in roots):
            return name if name is not None and name in roots else roots[0]
        if roots:
            raise AggswapError(f"{self.source}: {' and '.join(roots)} both expire on {expiry}. Pick one with --root.")
        own = [e for root, e in listed if matches(root, wanted)]
        if not own:
            raise AggswapError(f"{self.source}: no {name} options on {day}. {suggest(name or '', dict(listed))}")
        others = "".join(f" {root} does expire that day." for root, e in listed if e == expiry)
        raise AggswapError(
            f"{self.source}: no {name + ' ' if name else ''}expiry on {expiry}. {nearest(expiry, own)}{others}"
        )

    def _discount(self, cleaner: Cleaner) -> float:
        chain = cleaner.chain
        if self.curve:
            return self.curve.discount(chain.as_of, cleaner.years)
        if chain.basis in ("coin", "volatility"):  # undiscounted prices: the rate changes no moment
            return 1.0
        rate, error = _implied_rate(cleaner)
        return exp(-(rate if error < 0.002 else self._day_rate(chain.as_of)) * cleaner.years)

    def _day_rate(self, day: date) -> float:
        """For an expiry too short or too noisy to show a rate: the median of the day's, weighted by precision."""
        if day not in self._day_rates:
            found = []
            for root, expiry in self._listed(day):
                chain = self.chains[day, root, expiry]
                years = listing_for(root).years(day, chain.clock, expiry)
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


def _equivalent_slice(cleaner: Cleaner, european: EuropeanQuotes, tails: Tails) -> Slice:
    """The smile is fitted to the European chain. What can be traded is still what is quoted."""
    chain = by_parity(cleaner.chain, cleaner.strikes, *european)
    fitted = type(cleaner)(chain, cleaner.years).fit(chain.expiry, european.discount, tails, european.forward)
    set_aside = {**fitted.set_aside, **cleaner.set_aside}
    if hidden := np.setdiff1d(cleaner.strikes[european.quotes[1] > 0], chain.strikes).tolist():
        set_aside["below intrinsic"] = tuple(hidden)
    return replace(fitted, quotes=cleaner.quotes, set_aside=set_aside)


def _implied_rate(cleaner: Cleaner) -> tuple[float, float]:
    discount, error = parity_discount(cleaner.pairs())
    rate = -log(max(discount, 1e-9)) / cleaner.years
    return rate, (error / cleaner.years if -0.03 < rate < 0.25 else np.inf)


def matches(root: str, wanted: Listing | str | None) -> bool:
    """Whether a chain with this root serves. Some files name no root, or say only AM or PM."""
    if wanted is None:
        return True
    if root == (wanted if isinstance(wanted, str) else wanted.root) or not root:
        return True
    listing = listing_for(wanted) if isinstance(wanted, str) else wanted
    return root == ("AM" if listing.expiry_time.hour < 12 else "PM")
