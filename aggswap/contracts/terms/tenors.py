"""Maturities given as a length of time, such as "3m"."""

import re
from datetime import date
from typing import Annotated

from dateutil.relativedelta import relativedelta
from pydantic import BeforeValidator, Discriminator, Field, Tag

from aggswap.dates import parse_date
from aggswap.errors import AggswapError

_TENOR = re.compile(r"\s*([1-9]\d{0,3})\s*([dwmy])\s*", re.IGNORECASE)
_UNITS = {"d": "days", "w": "weeks", "m": "months", "y": "years"}


def is_tenor(value: object) -> bool:
    return isinstance(value, str) and _TENOR.fullmatch(value) is not None


def tenor_after(day: date, tenor: str, times: int = 1) -> date:
    found = _TENOR.fullmatch(tenor)
    if found is None or (found[2] in "yY" and int(found[1]) > 30):
        raise AggswapError(f"{tenor!r} is not a tenor. Write it as 10d, 2w, 3m or 1y, up to 30 years.")
    later: date = day + relativedelta(**{_UNITS[found[2].lower()]: times * int(found[1])})
    return later


def _date_or_advice(value: object) -> date:
    try:
        return parse_date(value)
    except ValueError as error:
        raise ValueError(f'{error}, or give a tenor such as "3m"') from None


Maturity = Annotated[
    Annotated[date, BeforeValidator(_date_or_advice), Tag("other")]
    | Annotated[
        str, Field(pattern=r"^[1-9]\d*[dwmy]$"), BeforeValidator(lambda t: t.replace(" ", "").lower()), Tag("text")
    ],
    Discriminator(lambda value: "text" if is_tenor(value) else "other"),
]
