"""A server on the loopback address that answers as Deribit's documentation says, with Black prices at 50%."""

import json
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from math import ceil, floor, sqrt
from urllib.parse import parse_qsl, urlsplit

import QuantLib as ql

FIRST_DAY = date(2026, 1, 14)
_EXPIRIES = (date(2026, 1, 19), date(2026, 2, 13), date(2026, 3, 6))
_MOST_TO_A_PAGE = 10


def level(day):
    return 100_000.0 + 900 * ((day - FIRST_DAY).days % 3)


class LocalDeribit(ThreadingHTTPServer):
    day = FIRST_DAY
    minutes = 5
    every = 1
    """Only every so many options have a bid."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.faults = []
        """For the next requests: a status and a body, "silence", or None for the right answer."""
        self.closing = threading.Event()

    def options(self):
        now = datetime.combine(self.day, time(8, self.minutes), UTC)
        forward = level(self.day)
        options = []
        for expiry in (expiry for expiry in _EXPIRIES if expiry > self.day):
            deviation = 0.5 * sqrt((expiry - self.day).days / 365)
            for place, strike in enumerate(range(50_000, 181_000, 2_000)):
                for letter, option in (("C", ql.Option.Call), ("P", ql.Option.Put)):
                    ticks = 1e4 * ql.blackFormula(option, strike, forward, deviation) / forward
                    options.append(
                        {
                            "instrument_name": f"BTC-{expiry.day}{expiry:%b%y}-{strike}-{letter}".upper(),
                            "bid_price": (floor(0.99 * ticks) / 1e4 or None) if place % self.every == 0 else None,
                            "ask_price": ceil(1.01 * ticks + 0.01) / 1e4,
                            "mark_iv": 50.0,
                            "underlying_price": forward,
                            "estimated_delivery_price": forward,
                            "open_interest": 500.0,
                            "volume": 10.0,
                            "creation_timestamp": int(1000 * now.timestamp()) + place,
                        }
                    )
        return options

    def deliveries(self, offset, count):
        days = [self.day - timedelta(back) for back in range(25 + (self.day - FIRST_DAY).days)]
        page = days[offset : offset + min(count, _MOST_TO_A_PAGE)]
        return {"data": [{"date": str(day), "delivery_price": level(day)} for day in page], "records_total": len(days)}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        fault = server.faults.pop(0) if server.faults else None
        if fault == "silence":
            server.closing.wait(2)
            return
        query = dict(parse_qsl(urlsplit(self.path).query))
        is_of_closes = query.get("index_name") == "btc_usd"
        result = server.deliveries(int(query["offset"]), int(query["count"])) if is_of_closes else server.options()
        status, body = fault or (200, json.dumps({"jsonrpc": "2.0", "result": result}))
        with suppress(OSError):
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    def log_message(self, *arguments):
        """It would go to the standard error that the tests read."""


@contextmanager
def serving():
    with LocalDeribit() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
