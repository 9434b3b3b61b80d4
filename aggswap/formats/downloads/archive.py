"""A folder with one chain for each ticker and trading day, and one file of closes for each ticker."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import count
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, Protocol

import numpy as np

from aggswap.errors import AggswapError, collected_warnings, some, warn
from aggswap.formats.text.cells import Spelling
from aggswap.formats.text.writing import csv_text, locked, write_together
from aggswap.formats.vendors.close_files import CLOSES_SUFFIX, read_closes
from aggswap.formats.vendors.market_files import read_market
from aggswap.market.chains.chain_market import ChainMarket
from aggswap.result import Result

SET_ASIDE = ".set-aside"
"""It holds what was replaced or refused. Readers pass over a folder whose name starts with a full stop."""
_LEAST_SHARE_BID = 0.1
_AS_GOOD = 0.98  # of the earlier file's count of bids, which moves a little from minute to minute
_SAME_CLOSE = 1e-6


class FetchedChain(NamedTuple):
    day: date
    """The trading day that it belongs to."""
    quoted_at: datetime
    suffix: str
    content: str


class Close(NamedTuple):
    level: float
    adjusted: float | None = None
    """For later splits and dividends."""


class Service(Protocol):
    name: str
    ticker: str

    def chain(self) -> FetchedChain: ...
    def closes(self, known: Collection[date]) -> dict[date, Close]: ...


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Download(Result):
    """What one download has put in its folder."""

    ticker: str
    source: str
    day: date
    """The trading day that the chain belongs to."""
    quoted_at: datetime
    chain: Path
    is_saved: bool
    """False if the folder had a better chain for that day already, which ``chain`` then is."""
    expiries: int
    bids: int
    """The count of options that have both a bid and an ask."""
    closes: Path | None
    """None if none could be downloaded, and the folder has none."""
    new_closes: int

    def to_dict(self) -> dict[str, Any]:
        texts = {name: str(value) for name, value in vars(self).items() if isinstance(value, Path | date)}
        return {**vars(self), **texts, "quoted_at": self.quoted_at.isoformat()}


class _Contents(NamedTuple):
    """Of a chain file, as every command will read it. Options that expire that day are not counted."""

    options: int
    bids: int
    expiries: int
    clock: time

    @classmethod
    def of(cls, path: Path) -> "_Contents":
        with collected_warnings():
            market = read_market(path)
            assert isinstance(market, ChainMarket)
            every = list(market.chains.values())
        chains = [chain for chain in every if chain.expiry > chain.as_of]
        bids = [int(np.count_nonzero((chain.bid > 0) & (chain.ask >= chain.bid))) for chain in chains]
        clock = max(chain.clock or time() for chain in every)
        return cls(sum(len(chain.bid) for chain in chains), sum(bids), int(np.count_nonzero(bids)), clock)


def download_into(folder: Path, service: Service) -> Download:
    if folder.exists() and not folder.is_dir():
        raise AggswapError(f"{folder}: it is a file, but --out takes a folder.")
    fetched = service.chain()
    path = folder / f"{service.ticker}-{fetched.day}{fetched.suffix}"
    contents = _contents_of(fetched, service.name)
    if contents.bids < max(_LEAST_SHARE_BID * contents.options, 1):
        raise AggswapError(
            f"{service.name}: only {contents.bids} of {contents.options} options have a bid, and the rest are zero, as "
            "happens outside trading hours. Nothing is saved. Run this again while the market is open."
        )
    _make(folder)
    with locked(path):
        is_saved = _save_chain(path, fetched, contents)
    closes = folder / f"{service.ticker}{CLOSES_SUFFIX}"
    new_closes = 0
    try:
        with locked(closes):
            new_closes = _add_closes(closes, service)
    except AggswapError as error:
        warn(f"the chain was downloaded, but the closes were not. {error}")
    return Download(
        ticker=service.ticker,
        source=service.name,
        day=fetched.day,
        quoted_at=fetched.quoted_at,
        chain=path,
        is_saved=is_saved,
        expiries=contents.expiries,
        bids=contents.bids,
        closes=closes if closes.exists() else None,
        new_closes=new_closes,
    )


def _contents_of(fetched: FetchedChain, service: str) -> _Contents:
    with TemporaryDirectory() as temporary:
        path = Path(temporary) / f"reply{fetched.suffix}"
        path.write_text(fetched.content, encoding="utf-8", newline="")
        try:
            return _Contents.of(path)
        except AggswapError as error:
            cause = str(error).replace(str(path), "the reply")
            raise AggswapError(
                f"{service}: what it sent cannot be read as a chain, so nothing is saved. {cause}"
            ) from None


def _save_chain(path: Path, fetched: FetchedChain, new: _Contents) -> bool:
    """Of two chains for one day, the other is set aside. The later stands, unless it has fewer bids or expiries."""
    if not path.exists():
        write_together({path: fetched.content})
        return True
    _make(path.parent / SET_ASIDE)
    numbered = (path.parent / SET_ASIDE / f"{path.stem}.{n}{path.suffix}" for n in count(1))
    aside = next(name for name in numbered if not name.exists())
    try:
        old = _Contents.of(path)
    except AggswapError:
        old = _Contents(0, 0, 0, time())
    if new.bids >= _AS_GOOD * old.bids and new.expiries >= old.expiries and new.clock >= old.clock:
        write_together({aside: path.read_bytes(), path: fetched.content})
        return True
    write_together({aside: fetched.content})
    warn(
        f"{path} is kept, since it has {old.bids} bids in {old.expiries} expiries at {old.clock:%H:%M}, and the new "
        f"chain has {new.bids} in {new.expiries} at {new.clock:%H:%M}. The new one is in {aside}."
    )
    return False


def _add_closes(path: Path, service: Service) -> int:
    """A close that is on file stays as it is, since a trade may have been fixed on it. It gives the count added."""
    saved = read_closes(path, Spelling()) if path.exists() else None
    known: dict[date, float | None] = {**saved, **dict.fromkeys(saved.disrupted)} if saved is not None else {}
    sent = {day: close for day, close in service.closes(known).items() if 0 < close.level < inf}
    changed = [
        day for day, close in sent.items() if abs(close.level / (known.get(day) or close.level) - 1) > _SAME_CLOSE
    ]
    if changed:
        warn(f"{path}: {service.name} now gives other closes for {some(sorted(changed))}. Those on file are kept.")
    added = sent.keys() - known.keys()
    if added:
        write_together({path: _closes_text({day: close.level for day, close in sent.items()} | known, sent)})
    return len(added)


def _closes_text(levels: Mapping[date, float | None], sent: Mapping[date, Close]) -> str:
    """The adjusted closes are always the latest, so that a reader can see a split."""
    adjusted = {day: close.adjusted for day, close in sent.items() if close.adjusted}
    rows: list[list[object]] = [["date", "close", "adjusted_close"]]
    rows += [[day, level or "", adjusted.get(day, "")] for day, level in sorted(levels.items())]
    width = 3 if adjusted else 2
    return csv_text(row[:width] for row in rows)


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AggswapError(
            f"{folder}: the folder cannot be made ({error.strerror}). Give another with --out."
        ) from None
