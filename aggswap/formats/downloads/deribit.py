"""Deribit's public interface, which needs no key."""

import json
from collections.abc import Collection
from datetime import UTC, date, datetime
from typing import Any
from urllib.parse import urlencode, urlsplit

from aggswap.errors import AggswapError
from aggswap.formats.downloads.archive import Close, FetchedChain
from aggswap.formats.downloads.web import get_json

COINS = ("BTC", "ETH")
_ADDRESS = "https://www.deribit.com"
_PAGE = 1000
_MOST_PAGES = 1000


class Deribit:
    name = "Deribit"

    def __init__(self, coin: str, url: str | None = None) -> None:
        """``url`` takes the place of the scheme and the host."""
        self.ticker = coin
        self._address = (url or _ADDRESS).rstrip("/")
        parts = urlsplit(self._address)
        if parts.scheme not in ("http", "https") or not parts.netloc:
            raise AggswapError(f"--url is {url!r}, but it takes a scheme and a host, such as https://test.deribit.com.")

    def chain(self) -> FetchedChain:
        """The reply as it was sent, under a stamp. A coin's trading day is the date in UTC."""
        reply = self._ask("get_book_summary_by_currency", currency=self.ticker, kind="option")
        options = reply.get("result")
        if not isinstance(options, list) or not all(isinstance(option, dict) for option in options):
            raise AggswapError("Deribit: its reply has no list of options. Check --url, or try again later.")
        if not options:
            raise AggswapError(
                f"Deribit: it sent an empty chain for {self.ticker}, as in maintenance. Try again later."
            )
        now = datetime.now(UTC)
        stamps = [option.get("creation_timestamp") for option in options]
        seconds = [stamp / 1000 for stamp in stamps if isinstance(stamp, int | float) and 1e12 < stamp < 4e12]
        quoted_at = datetime.fromtimestamp(int(max(seconds, default=now.timestamp())), UTC)
        stamp = {
            "timestamp": quoted_at.isoformat(),
            "trading_day": str(quoted_at.date()),
            "downloaded_at": now.isoformat(timespec="seconds"),
        }
        return FetchedChain(quoted_at.date(), quoted_at, ".json", json.dumps(stamp | reply) + "\n")

    def closes(self, known: Collection[date]) -> dict[date, Close]:
        """The delivery prices of 08:00 UTC. They come newest first, so it stops at a page that has nothing new."""
        closes: dict[date, Close] = {}
        offset = 0
        for _ in range(_MOST_PAGES):
            reply = self._ask(
                "get_delivery_prices", index_name=f"{self.ticker.lower()}_usd", offset=offset, count=_PAGE
            )
            try:
                rows = reply["result"]["data"]
                page = {date.fromisoformat(row["date"]): Close(float(row["delivery_price"])) for row in rows}
                total = int(reply["result"].get("records_total") or 0)
            except (KeyError, TypeError, ValueError):
                raise AggswapError("Deribit: its delivery prices are not laid out as expected. Check --url.") from None
            has_news = bool(page.keys() - closes.keys() - set(known))
            closes |= page
            offset += len(rows)
            if not has_news or 0 < total <= offset:
                break
        return closes

    def _ask(self, method: str, **parameters: object) -> dict[str, Any]:
        return get_json(f"{self._address}/api/v2/public/{method}?{urlencode(parameters)}")
