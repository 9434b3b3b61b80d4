"""A market made of option chains, on one date or through a history."""

from collections.abc import Mapping
from datetime import date
from math import exp, log

import numpy as np

from aggswap.errors import AggswapError, UnpriceableError, suggest, warn
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.cleaning import Cleaner
from aggswap.market.chains.parity import parity_discount
from aggswap.market.curves import ZeroCurve
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.markets import Market, nearest
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails

Key = tuple[date, str, date]
"""Quote date, root and expiry."""
_SLICES_KEPT = 128  # so that the swaps of a book share each day's fits


class ChainMarket(Market):
    """Fits a slice when asked for it. A slice depends on the quotes of its own date alone."""

    def __init__(
        self, chains: Mapping[Key, Chain], source: str, curve: ZeroCurve | None = None, as_of: date | None = None
    ) -> None:
        self.chains = chains
        self.source = source
        self.curve = curve
        self._listed: dict[date, list[tuple[str, date]]] = {}
        for day, root, expiry in sorted(chains, key=lambda key: (key[0], key[2], key[1])):
            self._listed.setdefault(day, []).append((root, expiry))
        self._dates = tuple(self._listed)
        self._day_rates: dict[date, float] = {}
        self._fitted: dict[object, Slice] = {}
        self.as_of = as_of

    @property
    def dates(self) -> tuple[date, ...]:
        return self._dates

    def expiries(self, day: date) -> list[tuple[str, date]]:
        self.check_date(day)
        return self._listed[day]

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        return any(e == expiry and matches(r, root) for r, e in self._listed.get(day, ()))

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        key = (day, expiry, root, tails or Tails())
        if key not in self._fitted:
            if len(self._fitted) >= _SLICES_KEPT:
                self._fitted.pop(next(iter(self._fitted)), None)
            self._fitted[key] = self._fit(*key)
        return self._fitted[key]

    def _fit(self, day: date, expiry: date, root: Listing | str | None, tails: Tails) -> Slice:
        chain = self.chains[day, self._root(day, expiry, root), expiry]
        if isinstance(root, Listing) and not chain.root:
            warn(f"{self.source}: it names no root, so its options are taken to be {root.root}.")
        listing = root if isinstance(root, Listing) else listing_for(chain.root or root or "")
        years = listing.years(day, chain.clock, expiry)
        try:
            if years <= 0:
                raise UnpriceableError("it has expired")
            cleaner = Cleaner(chain, years)
            return cleaner.fit(expiry, self._discount(cleaner), tails)
        except UnpriceableError as error:
            name = f"{chain.root} {expiry}".strip()
            raise UnpriceableError(f"{self.source}: {name} cannot be priced on {day}: {error}.") from None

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
            for root, expiry in self._listed[day]:
                chain = self.chains[day, root, expiry]
                years = listing_for(root).years(day, chain.clock, expiry)
                if years > 0 and chain.basis in ("quotes", "closes"):
                    found.append(_implied_rate(Cleaner(chain, years)))
            rates, errors = np.array(sorted(pair for pair in found if pair[1] < 0.02) or [(0.0, np.inf)]).T
            if np.isinf(errors[0]) and 0.0 not in self._day_rates.values():
                warn(
                    f"{self.source}: on {day}, and any later day like it, the expiries are too short or the quotes "
                    "too wide for parity to show a rate, so 0 is used. Give one with --rate."
                )
            weight = np.cumsum(1 / np.maximum(errors, 1e-4))
            self._day_rates[day] = float(rates[np.searchsorted(weight, weight[-1] / 2)])
        return self._day_rates[day]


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
