"""QuantLib's evaluation date, which is global to the process."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from threading import RLock

import QuantLib as ql

from aggswap.market.exchanges.calendars import to_quantlib

_ONE_AT_A_TIME = RLock()


@contextmanager
def evaluation_date(day: date) -> Iterator[None]:
    """Set QuantLib's global date, and give the caller's back. Other threads wait until then."""
    with _ONE_AT_A_TIME, _set_to(day):
        yield


@contextmanager
def _set_to(day: date) -> Iterator[None]:
    settings = ql.Settings.instance()
    before = settings.evaluationDate
    if before == to_quantlib(day):
        yield
        return
    # The date is set even when an expired smile section raises on hearing of it.
    with suppress(RuntimeError):
        settings.evaluationDate = to_quantlib(day)
    try:
        yield
    finally:
        with suppress(RuntimeError):
            settings.evaluationDate = before
        if before == ql.Date.todaysDate():
            with suppress(RuntimeError):
                settings.resetEvaluationDate()
