"""Ask a public service for JSON, and try again when it is busy or slow."""

import json
import time
from contextlib import suppress
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

from aggswap import __version__
from aggswap.errors import AggswapError

TIME_OUT = 15.0
PAUSES = (1.0, 3.0)
"""In seconds, before each further try."""
_LONGEST_PAUSE = 30.0
_LARGEST_REPLY = 2**26
_TOO_MANY_REQUESTS = 10028  # Deribit's code


class _BusyError(Exception):
    """Another try may succeed."""

    def __init__(self, problem: str, pause: float = 0.0) -> None:
        self.problem = problem
        self.pause = min(pause, _LONGEST_PAUSE)


def get_json(url: str) -> dict[str, Any]:
    host = urlsplit(url).netloc
    for pause in (*PAUSES, None):
        try:
            return _try_once(url, host)
        except _BusyError as error:
            problem = error.problem
            if pause is not None:
                time.sleep(max(pause, error.pause))
    raise AggswapError(f"{host}: after {len(PAUSES) + 1} tries, {problem}")


def _try_once(url: str, host: str) -> dict[str, Any]:
    status, retry_after, content = _exchange(url)
    reply = None
    with suppress(ValueError, RecursionError):
        reply = json.loads(content)
    error = reply.get("error") if isinstance(reply, dict) else None
    if status == 429 or (isinstance(error, dict) and error.get("code") == _TOO_MANY_REQUESTS):
        pause = float(retry_after) if retry_after.isdecimal() else 0.0
        raise _BusyError("its rate limit still applies (too many requests). Wait a minute, and run this again.", pause)
    said = f", and says {json.dumps(error)[:200]}" if error else ""
    if status >= 500:
        raise _BusyError(f"it still answers with the server error {status}{said}. Try again later.")
    if error or status >= 400:
        raise AggswapError(f"{host}: it refuses the request with the status {status}{said}. Check --url, or try later.")
    if not isinstance(reply, dict):
        raise AggswapError(f"{host}: its reply is not the JSON that was expected. Check --url, and any proxy.")
    return reply


def _exchange(url: str) -> tuple[int, str, bytes]:
    """The status, the Retry-After header and the body."""
    request = Request(url, headers={"Accept": "application/json", "User-Agent": f"aggswap/{__version__}"})
    try:
        try:
            response = urlopen(request, timeout=TIME_OUT)
        except HTTPError as refusal:
            response = refusal
        with response:
            content = response.read(_LARGEST_REPLY)
            if len(content) < int(response.headers.get("Content-Length") or 0):
                raise _BusyError("its reply is still cut short. Check the connection, and run this again.")
            return response.status, response.headers.get("Retry-After", ""), content
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        if isinstance(reason, TimeoutError):
            raise _BusyError(f"it has timed out, with no answer in {TIME_OUT:g} seconds. Try again later.") from None
        raise _BusyError(f"it cannot be reached ({reason}). Check the connection.") from None
