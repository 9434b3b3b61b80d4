"""Option symbols: OSI, the US retail brokers' (strikes in points), Cboe's before 2012, Deribit's and OKX's."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from aggswap.market.exchanges.listings import MONTHS

_OSI = re.compile(r"(?:O:|\.)?([A-Z][A-Z0-9]{0,5}?)\s*(\d\d)(\d\d)(\d\d)([CP])(\d{4,9})")
_IN_POINTS = re.compile(r"[.-]([A-Z][A-Z0-9]{0,5}?)(\d\d)(\d\d)(\d\d)([CP])(\d{1,6}(?:\.\d+)?)")
_CBOE = re.compile(r".*\(([A-Z]+)(\d\d)(\d\d)([A-X])([\d.]+)(?:-\w+)?\)")
_DERIBIT = re.compile(r"([A-Z_]+)-(\d\d?)([A-Z]{3})(\d\d)-([\dD.]+)-([CP])")
_OKX = re.compile(r"([A-Z]+)-USD-(\d\d)(\d\d)(\d\d)-([\d.]+)-([CP])")


class Symbol(NamedTuple):
    root: str
    expiry: date
    call: bool
    strike: float


@lru_cache(maxsize=32768)
def parse_symbol(text: str) -> Symbol | None:
    text = text.upper()
    try:
        if m := _IN_POINTS.fullmatch(text):
            return Symbol(m[1], date(2000 + int(m[2]), int(m[3]), int(m[4])), m[5] == "C", float(m[6]))
        if m := _OSI.fullmatch(text):
            return Symbol(m[1], date(2000 + int(m[2]), int(m[3]), int(m[4])), m[5] == "C", int(m[6]) / 1000)
        if m := _CBOE.fullmatch(text):
            put, month = divmod(ord(m[4]) - ord("A"), 12)  # A to L are the calls' months, M to X the puts'
            return Symbol(m[1], date(2000 + int(m[2]), month + 1, int(m[3])), not put, float(m[5]))
        if m := _OKX.fullmatch(text):
            return Symbol(m[1], date(2000 + int(m[2]), int(m[3]), int(m[4])), m[6] == "C", float(m[5]))
        if m := _DERIBIT.fullmatch(text):
            expiry = date(2000 + int(m[4]), MONTHS.index(m[3]) + 1, int(m[2]))
            return Symbol(m[1], expiry, m[6] == "C", float(m[5].replace("D", ".")))
    except ValueError:
        pass
    return None
