"""Yahoo's delayed quotes, through the yfinance package."""

import time
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, date, datetime
from datetime import time as time_of_day
from functools import partial
from math import isfinite
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from aggswap.errors import AggswapError, missing_extra, some, warn
from aggswap.formats.downloads import web
from aggswap.formats.downloads.archive import Close, FetchedChain
from aggswap.formats.text.writing import csv_text
from aggswap.market.exchanges.calendars import early_close
from aggswap.market.exchanges.listings import AFTERNOON_ROOTS, listing_for
from aggswap.progress import track

_INDICES = ("SPX", "XSP", "RUT", "NDX", "XND", "DJX")
_NEW_YORK = listing_for("SPY")
_OPENING = time_of_day(9, 30)
_Answer = TypeVar("_Answer")


class _RateLimitError(AggswapError):
    """Nothing more can be asked for now."""


def now() -> datetime:
    return datetime.now(UTC)


class Yahoo:
    name = "Yahoo"

    def __init__(self, ticker: str) -> None:
        try:
            import yfinance
        except ImportError:
            raise missing_extra(f"downloading {ticker}", "yahoo") from None
        indices = {weekly: index for index, weekly in AFTERNOON_ROOTS.items()}
        self.ticker = indices.get(ticker, ticker.removeprefix("^"))
        self._symbol = f"^{self.ticker}" if self.ticker in _INDICES or ticker.startswith("^") else ticker
        self._source = self._ask(lambda: yfinance.Ticker(self._symbol))

    def chain(self) -> FetchedChain:
        """Every column that was sent, after the stamp and the underlying's level."""
        expiries = self._ask(lambda: list(self._source.options))
        records: list[dict[str, Any]] = []
        underlying: Mapping[str, Any] = {}
        failures = {}
        for expiry in track(expiries, "Downloading", len(expiries)):
            try:
                sent = self._ask(partial(self._source.option_chain, expiry))
            except _RateLimitError:
                raise
            except AggswapError as error:
                failures[expiry] = error
                continue
            underlying = getattr(sent, "underlying", None) or underlying
            for kind, frame in (("call", sent.calls), ("put", sent.puts)):
                rows = [] if frame is None else frame.astype(object).where(frame.notna(), "").to_dict("records")
                records += [{"expiration": expiry, "option_type": kind, **row} for row in rows]
        if failures and not records:
            raise next(iter(failures.values()))
        if not records:
            raise AggswapError(f"Yahoo: it sent no options for {self._symbol}. Check the ticker, or try again later.")
        if failures:
            warn(f"Yahoo: the expiries {some(failures)} could not be downloaded. Run this again to get them.")
        quoted_at = _time_of_the_quotes(underlying.get("regularMarketTime"))
        stamp = {
            "quote_date": quoted_at.date(),
            "quote_time": f"{quoted_at:%H:%M:%S}",
            "downloaded_at": now().isoformat(timespec="seconds"),
            "underlying": self.ticker,
            "underlying_price": underlying.get("regularMarketPrice", ""),
        }
        names = list(dict.fromkeys(name for record in records for name in record))
        rows = [[*stamp.values(), *(record.get(name, "") for name in names)] for record in records]
        return FetchedChain(quoted_at.date(), quoted_at, ".csv", csv_text([[*stamp, *names], *rows]))

    def closes(self, known: Collection[date]) -> dict[date, Close]:
        """While the market is open, today's row is only its latest price, so it is left out."""
        history = self._ask(lambda: self._source.history(period="5y", auto_adjust=False))
        if history is None or "Close" not in history or not len(history):
            raise AggswapError(f"Yahoo: it sent no closes for {self._symbol}. Try again later.")
        local = now().astimezone(ZoneInfo(_NEW_YORK.timezone))
        adjusted = history.get("Adj Close", history["Close"])
        closes = {}
        for moment, *levels in zip(history.index, history["Close"], adjusted, strict=True):
            has_closed = datetime.combine(moment.date(), _closing_time(moment.date()), local.tzinfo) <= local
            if has_closed and all(map(isfinite, levels)):
                closes[moment.date()] = Close(*(float(f"{level:.7g}") for level in levels))  # sent in single precision
        return closes

    def _ask(self, question: Callable[[], _Answer]) -> _Answer:
        for pause in (*web.PAUSES, None):
            try:
                return question()
            except Exception as error:  # yfinance passes on whatever its HTTP client and its parsers raise
                failure = error
            if pause is not None:
                time.sleep(pause)
        described = f"{type(failure).__name__}: {failure}"
        if "ratelimit" in described.lower() or "too many requests" in described.lower():
            raise _RateLimitError(
                "Yahoo: its rate limit applies (too many requests). Wait an hour, and run this again."
            )
        raise AggswapError(f"Yahoo: the request for {self._symbol} failed ({described[:200]}). Try again later.")


def _closing_time(day: date) -> time_of_day:
    return early_close(_NEW_YORK.calendar, day) or _NEW_YORK.close_time


def _time_of_the_quotes(last_price_at: object) -> datetime:
    """Yahoo gives its options no time, so they take that of the underlying's last price, or else the clock's. Outside
    the session, they are those of the last close."""
    moment = now()
    if isinstance(last_price_at, int | float) and 1e9 < last_price_at < 4e9:
        moment = datetime.fromtimestamp(last_price_at, UTC)
    moment = moment.astimezone(ZoneInfo(_NEW_YORK.timezone))
    day = moment.date()
    if _NEW_YORK.is_open(day) and moment.time() >= _OPENING:
        return datetime.combine(day, min(moment.time().replace(microsecond=0), _closing_time(day)), moment.tzinfo)
    day = _NEW_YORK.advance(day, -1)
    return datetime.combine(day, _closing_time(day), moment.tzinfo)
