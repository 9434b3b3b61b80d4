"""Parsed quotes, kept in a temporary file so that a long history does not fill memory."""

import threading
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple
from weakref import finalize

import numpy as np

from aggswap.arrays import IntArray
from aggswap.errors import AggswapError, warn
from aggswap.formats.vendors.quote_dates import DayAndRoot, Stamp
from aggswap.market.chains.chain import Axis, Basis, Chain, Key
from aggswap.market.chains.price_units import PriceUnit, in_points, unit_of
from aggswap.market.exchanges.listings import listing_for
from aggswap.market.slices import Liquidity

QUOTE = np.dtype(
    [
        *((name, "f8") for name in ("strike", "bid", "ask", "seconds", "spot", "forward")),
        ("sizes", "f4", len(Liquidity._fields)),
        ("own_vol", "f4"),
        ("call", "?"),
        ("stale", "?"),
    ]
)
"""``seconds`` is the local time of day. It and the sizes are 0 where the file gives none."""
_MOST_QUOTES = 5_000_000


class ChainFacts(NamedTuple):
    """What a file says of a whole chain."""

    source: str
    basis: Basis
    lot_size: float | None = None
    style: str | None = None
    unread_columns: tuple[str, ...] = ()
    spot_may_be_the_forward: bool = False
    """The nearest expiry's is then taken as the spot."""
    axis: Axis = "listed"
    delta_convention: str | None = None
    settles_at_the_open: bool = False
    is_one_page: bool = False
    """Whether the file says that more of the chain follows it."""


class ChainStore(Mapping[Key, Chain]):
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(max_size=2**21)  # noqa: SIM115
        finalize(self, _discard, self._file)
        self._lock = threading.Lock()
        self._blocks: dict[Key, list[tuple[int, int]]] = {}
        self._facts: dict[Key, ChainFacts] = {}
        self._nearest_spots: dict[tuple[date, str], tuple[date, float | None]] = {}
        self.stamps: dict[DayAndRoot, Stamp] = {}
        self.recent_stamps: dict[DayAndRoot, Stamp] = {}
        """Of what has been added since this was last cleared."""
        self._keys_by_stamp: dict[date, list[Key]] = {}
        self._moves: Mapping[DayAndRoot, date] = {}
        self._moved: dict[tuple[date, str], date] = {}
        self._shared_facts: dict[ChainFacts, ChainFacts] = {}
        self._sizes: Counter[Key] = Counter()
        self._quotes: Counter[date] = Counter()
        self._unquoted: Counter[date] = Counter()
        self._keys_by_file: dict[tuple[str, str], list[Key]] = {}
        self._units: dict[tuple[str, str], PriceUnit] = {}
        self._days_with_a_last_page: set[date] = set()

    def add(self, keys: Sequence[Key], facts: Sequence[ChainFacts], counts: IntArray, quotes: Any) -> None:
        """``quotes`` are in runs of ``counts`` rows, one for each key. Nothing is added if they are refused."""
        for key, own, count in zip(keys, facts, counts.tolist(), strict=True):
            if self._sizes[key] + count > _MOST_QUOTES or self._facts.get(key, own).basis != own.basis:
                raise AggswapError(
                    f"{key[1]} {key[2]} on {key[0]}: over {_MOST_QUOTES:,} quotes, or two kinds of price. "
                    "Keep one snapshot a day, from one source."
                )
        try:
            with self._lock:
                offset = self._file.seek(0, 2)
                self._file.write(quotes.view(np.uint8))
                self._file.flush()
        except OSError as error:
            raise AggswapError(
                f"the quotes cannot be kept in a temporary file ({error.strerror}). Free some space, or set TMPDIR."
            ) from None
        starts = np.cumsum(counts) - counts
        unquoted = np.add.reduceat((quotes["bid"] == 0) & (quotes["ask"] == 0), starts, dtype=np.int64)
        runs = zip(starts.tolist(), counts.tolist(), unquoted.tolist(), quotes["seconds"][starts].tolist(), strict=True)
        for key, own, (start, count, blanks, seconds) in zip(keys, facts, runs, strict=True):
            if key not in self._blocks:
                self._keys_by_stamp.setdefault(key[0], []).append(key)
                self._keys_by_file.setdefault((own.source, key[1]), []).append(key)
            if not own.is_one_page:
                self._days_with_a_last_page.add(key[0])
            self._blocks.setdefault(key, []).append((offset + start * QUOTE.itemsize, count))
            self._facts.setdefault(key, self._shared_facts.setdefault(own, own))
            self._sizes[key] += count
            self._quotes[key[0]] += count
            self._unquoted[key[0]] += blanks
            self._stamp(key, Stamp(seconds))
            if own.spot_may_be_the_forward:
                series = (key[0], listing_for(key[1]).index or key[1])
                if key[2] < self._nearest_spots.get(series, (date.max,))[0]:
                    self._nearest_spots[series] = (key[2], _typical(quotes["spot"][start : start + count]))

    def note_trades(self, keys: Sequence[Key], ordinals: Sequence[int]) -> None:
        """The date of the last trade in each of these chains."""
        for key, ordinal in zip(keys, ordinals, strict=True):
            self._stamp(key, Stamp(last_traded=ordinal))

    def _stamp(self, key: Key, stamp: Stamp) -> None:
        for stamps in (self.stamps, self.recent_stamps):
            stamps[key[:2]] = stamp.joined(stamps.get(key[:2], stamp))

    def move(self, moves: Mapping[DayAndRoot, date]) -> None:
        """Give some quotes another date than their stamp. It holds for those that are added later too."""
        self._moves = moves
        self._moved = {(close, root): stamped for (stamped, root), close in moves.items()}

    def keys_on(self, day: date) -> list[Key]:
        stamped = {day, *(own for (close, _), own in self._moved.items() if close == day)}
        keys = (self._dated(key) for own in stamped for key in self._keys_by_stamp.get(own, ()))
        return [key for key in keys if key[0] == day]

    def _dated(self, key: Key) -> Key:
        return (self._moves.get(key[:2], key[0]), *key[1:])

    def __getitem__(self, key: Key) -> Chain:
        stored = (self._moved.get(key[:2], key[0]), *key[1:])
        if self._dated(stored) != key:
            raise KeyError(key)
        chain = self._as_saved(stored)
        facts = self._facts[stored]
        if facts.is_one_page and stored[0] not in self._days_with_a_last_page:
            warn(
                f"{facts.source}: the reply says that it is only part of the chain, so strikes are missing and the "
                "moments may be far off. Save all its pages in one folder, and give that."
            )
        return in_points(chain, self._unit(facts.source, key[1])) if chain.basis in ("quotes", "closes") else chain

    def _unit(self, source: str, root: str) -> PriceUnit:
        if (source, root) not in self._units:
            fullest = sorted(self._keys_by_file[source, root], key=lambda key: (-self._sizes[key], key))
            unit = self._units[source, root] = unit_of(map(self._as_saved, fullest))
            if unit is not PriceUnit.POINTS and unit not in list(self._units.values())[:-1]:
                warn(f"{source}: the slope of put-call parity shows {unit}, and it is read so.")
        return self._units[source, root]

    def _as_saved(self, stored: Key) -> Chain:
        key = self._dated(stored)
        stamped = stored[0]
        quotes = self._read(stored)
        strikes, calls, seconds, stale = (quotes[name].copy() for name in ("strike", "call", "seconds", "stale"))
        latest = float(seconds[0])
        current = quotes
        if np.count_nonzero(seconds != latest):  # a later quote for the same option supersedes an earlier one
            latest = float(seconds.max())
            option = np.unique(np.where(calls, strikes, -strikes), return_inverse=True)[1]
            newest = np.zeros(len(quotes))
            np.maximum.at(newest, option, seconds)
            stale |= seconds < newest[option]
            current = quotes[seconds > latest - 60]
        timed = latest > 0 and stamped == key[0]
        sizes = quotes["sizes"].T.astype(float, order="C")
        facts = self._facts[stored]
        last_traded = self.stamps[stored[:2]].last_traded
        nearest = self._nearest_spots.get((stamped, listing_for(key[1]).index or key[1]))
        return Chain(
            root=key[1],
            as_of=key[0],
            expiry=key[2],
            strikes=strikes,
            calls=calls,
            bid=quotes["bid"].copy(),
            ask=quotes["ask"].copy(),
            stale=stale if np.count_nonzero(stale) else None,
            basis=facts.basis,
            lot_size=facts.lot_size,
            style=facts.style,
            unread_columns=facts.unread_columns,
            clock=(datetime.min + timedelta(seconds=latest)).time() if timed else None,
            spot=nearest[1] if nearest else _typical(current["spot"]),
            forward=_typical(current["forward"]),
            unquoted_share=self._unquoted[stamped] / self._quotes[stamped],
            last_traded=date.fromordinal(last_traded) if last_traded else None,
            sizes=sizes if np.count_nonzero(sizes) else None,
            axis=facts.axis,
            delta_convention=facts.delta_convention,
            own_volatilities=quotes["own_vol"].astype(float) if quotes["own_vol"].any() else None,
            settles_at_the_open=facts.settles_at_the_open,
        )

    def _read(self, key: Key) -> Any:
        parts = []
        with self._lock:
            for offset, count in self._blocks[key]:
                self._file.seek(offset)
                parts.append(self._file.read(count * QUOTE.itemsize))
        return np.frombuffer(b"".join(parts), QUOTE)

    def __iter__(self) -> Iterator[Key]:
        return map(self._dated, self._blocks)

    def __len__(self) -> int:
        return len(self._blocks)


def _typical(values: Any) -> float | None:
    known = values[values > 0]
    known.sort()
    return float(known[len(known) // 2]) if len(known) else None


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing flushes, which fails again on a full disk
        file.close()
