"""A market made of option chains, on one date or through a history."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from aggswap.errors import AggswapError, UnpriceableError, some, suggest, warn
from aggswap.market.chains.borrowed_wings import DayOfExpiries, RootAndExpiry, Wings
from aggswap.market.chains.chain import Chain, Key
from aggswap.market.chains.chain_index import ChainIndex
from aggswap.market.chains.clean_chain import CleanChain
from aggswap.market.chains.cleaning import Cleaner
from aggswap.market.chains.fitters import Fitter, FitterChoice, plain_fitter
from aggswap.market.chains.preparation import ChainPreparer, Stated
from aggswap.market.curves import DatedCurves, Discounting, ParityRate
from aggswap.market.exchanges.listings import Listing, listing_for
from aggswap.market.markets import Market, Snapshot, nearest
from aggswap.market.slices import Slice
from aggswap.market.smiles.wings import Tails

_SLICES_KEPT = 128  # so that the swaps of a book share each day's fits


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
        self.chains = chains
        self.source = source
        self.curve = curve
        self._index = ChainIndex(chains)
        self.slices_kept = _SLICES_KEPT
        self._choice = FitterChoice(len(self._index.dates))
        self._preparers: dict[Fitter, ChainPreparer] = {}
        self._fitted: dict[object, Slice] = {}
        self._last_day: dict[tuple[date, Fitter], DayOfExpiries] = {}
        self.as_of = as_of

    @property
    def dates(self) -> tuple[date, ...]:
        return self._index.dates

    def expiries(self, day: date) -> list[tuple[str, date]]:
        if not self._index.has(day):
            self.check_date(day)
        return self._index.listed(day)

    def on_days(self, days: Iterable[date]) -> "ChainMarket":
        """A copy that holds those days in memory and can be sent to a worker. It keeps every slice that it fits."""
        days = [day for day in days if self._index.has(day)]
        chains = {(day, *series): self.chains[day, *series] for day in days for series in self._index.listed(day)}
        curve = self.curve.on_days(days) if isinstance(self.curve, DatedCurves) else self.curve
        market = ChainMarket(chains, self.source, curve, None, self.stated)
        market.slices_kept = 4 * len(chains) + 1
        return market

    def lists(self, day: date, expiry: date, root: Listing | str | None = None) -> bool:
        return any(e == expiry and matches(r, root) for r, e in self._index.listed(day))

    def slice(self, day: date, expiry: date, root: Listing | str | None = None, tails: Tails | None = None) -> Slice:
        key = (day, expiry, root, tails or Tails())
        if key not in self._fitted:
            if len(self._fitted) >= self.slices_kept:
                self._fitted.pop(next(iter(self._fitted)), None)
            self._fitted[key] = self._fit(*key)
        return self._fitted[key]

    def snapshot(self, day: date, expiry: date, root: Listing) -> Snapshot | None:
        chain = self.chains[day, self._root(day, expiry, root), expiry]
        is_quoted = chain.basis != "volatility"  # a surface may well stay the same from day to day
        return Snapshot(chain.digest, chain.clock, chain.spot, chain.last_traded) if is_quoted else None

    def survey(
        self, day: date, wanted: Sequence[tuple[str, date]], fitter: Fitter | None = None, *, wings: Wings = "own"
    ) -> list[Slice | UnpriceableError]:
        """The slice of each root and expiry, or why it has none. The fit is compiled once that is worth it.

        That moves the last digits, so nothing that is traded or fixed comes this way.
        """
        fitter = fitter or self._choice.choose(day, len(wanted))
        if wings == "borrowed":
            return [self._expiries_on(day, fitter).with_borrowed_wings(key) for key in wanted]
        tails = Tails()
        prepared = [self._prepare(day, expiry, root or None, tails, fitter) for root, expiry in wanted]
        return fitter.map(partial(self._finish, fitter), prepared)

    def with_borrowed_wings(self, own: Slice) -> Slice:
        return self._expiries_on(own.as_of, plain_fitter()).borrowing((own.root, own.expiry)) or own

    def is_a_surface(self, day: date) -> bool:
        return self._index.has(day) and all(self.chains[day, *key].axis != "listed" for key in self.expiries(day))

    def with_its_forward_for(self, expiry: date) -> "ChainMarket":
        if self.stated.forward is None or self.stated.expiry:
            return self
        return ChainMarket(self.chains, self.source, self.curve, self.as_of, replace(self.stated, expiry=expiry))

    def parity_rate(self) -> ParityRate | None:
        """On the date picked, or else on the last."""
        day = self.as_of if self.as_of and self._index.has(self.as_of) else self.dates[-1]
        return ChainPreparer(self._index, self.source, None, self.stated, Cleaner).parity_rate(day)

    def _expiries_on(self, day: date, fitter: Fitter) -> DayOfExpiries:
        def prepare(key: RootAndExpiry) -> CleanChain | UnpriceableError:
            return self._prepare(day, key[1], key[0] or None, Tails(), fitter)

        expiries = self._last_day.get((day, fitter))
        if expiries is None:
            years = {key: listing_for(key[0]).years(day, None, key[1]) for key in self.expiries(day)}
            expiries = DayOfExpiries(years, prepare, partial(self._finish, fitter), fitter.fit_quotes)
            self._last_day = {(day, fitter): expiries}
        return expiries

    def _fit(self, day: date, expiry: date, root: Listing | str | None, tails: Tails) -> Slice:
        fitter = plain_fitter()
        fitted = self._finish(fitter, self._prepare(day, expiry, root, tails, fitter))
        if isinstance(fitted, UnpriceableError):
            raise fitted
        return fitted

    def _prepare(
        self, day: date, expiry: date, root: Listing | str | None, tails: Tails, fitter: Fitter
    ) -> CleanChain | UnpriceableError:
        chain = self.chains[day, self._root(day, expiry, root), expiry]
        if isinstance(root, Listing) and (not chain.root or (chain.root.isdigit() and chain.root != root.root)):
            warn(f"{self.source}: it names no root, so its options are taken to be {root.root}.")
        listing = root if isinstance(root, Listing) else listing_for(chain.root or root or "")
        if fitter not in self._preparers:
            preparer = ChainPreparer(self._index, self.source, self.curve, self.stated, fitter.cleaner_type)
            self._preparers[fitter] = preparer
        try:
            return self._preparers[fitter].prepare(chain, listing, tails)
        except UnpriceableError as error:
            return self._unpriceable(chain, error)

    def _finish(self, fitter: Fitter, clean: CleanChain | UnpriceableError) -> Slice | UnpriceableError:
        if isinstance(clean, UnpriceableError):
            return clean
        try:
            return clean.fit(fitter.fit_quotes)
        except UnpriceableError as error:
            return self._unpriceable(clean.chain, error)

    def _unpriceable(self, chain: Chain, cause: UnpriceableError) -> UnpriceableError:
        name = f"{chain.root} {chain.expiry}".strip()
        return UnpriceableError(f"{self.source}: {name} cannot be priced on {chain.as_of}: {cause}.")

    def _root(self, day: date, expiry: date, wanted: Listing | str | None) -> str:
        listed = self.expiries(day)
        name = wanted.root if isinstance(wanted, Listing) else wanted
        roots = [root for root, e in listed if e == expiry and matches(root, wanted)]
        if len(roots) == 1 or (name is not None and name in roots):
            return name if name is not None and name in roots else roots[0]
        if roots:
            fix = f'Name one in the termsheet, as underlying = {{ root = "{roots[0]}" }}'
            fix = fix if isinstance(wanted, Listing) else "Pick one with --root"
            subject = f"{' and '.join(roots)} both" if len(roots) == 2 else f"{some(roots)} all"
            raise AggswapError(f"{self.source}: {subject} expire on {expiry}. {fix}.")
        own = [e for root, e in listed if matches(root, wanted)]
        if not own:
            raise AggswapError(f"{self.source}: no {name} options on {day}. {suggest(name or '', dict(listed))}")
        others = "".join(f" {root} does expire that day." for root, e in listed if e == expiry)
        raise AggswapError(
            f"{self.source}: no {name + ' ' if name else ''}expiry on {expiry}. {nearest(expiry, own)}{others}"
        )


def matches(root: str, wanted: Listing | str | None) -> bool:
    """Whether a chain with this root serves. Some files name no root, give only a number, or say only AM or PM."""
    if wanted is None:
        return True
    if root == (wanted if isinstance(wanted, str) else wanted.root) or not root:
        return True
    listing = listing_for(wanted) if isinstance(wanted, str) else wanted
    if isinstance(wanted, Listing) and root.isdigit():
        return not wanted.root.isdigit()
    if isinstance(wanted, Listing) and wanted.index is None and listing_for(root).index == wanted.root:
        return listing_for(root).expiry_time == wanted.expiry_time  # the user's own listing, named by its index
    return root == ("AM" if listing.expiry_time.hour < 12 else "PM")
