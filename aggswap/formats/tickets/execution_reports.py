"""Fills from FIX execution reports, as messages or in a log."""

import re
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from math import isfinite

from aggswap.errors import AggswapError
from aggswap.formats.tickets.order_fields import plain_reference
from aggswap.formats.tickets.traded_contracts import Description, traded_contract
from aggswap.pricing.blotters import Fill
from aggswap.pricing.positions import Position

_Fields = list[tuple[str, str]]
_TRADES = ("1", "2", "F")  # ExecType: a partial fill and a fill in FIX 4.2, and a trade since
_CORRECTION = "G"
_CANCELLATION = "H"


def is_fix(text: str) -> bool:
    return "8=FIX" in text


def execution_fills(text: str, source: str, known: Collection[Position], orders: Mapping[str, Position]) -> list[Fill]:
    """A correction takes the place of the fill that it names, and a cancellation leaves that fill with no lots.

    ``orders`` gives the contract by ClOrdID, for reports that do not describe it.
    """
    fills: dict[str, Fill] = {}
    for number, fields in enumerate(_messages(text), 1):
        tags = dict(fields)
        action = {"1": _CANCELLATION, "2": _CORRECTION}.get(tags.get("20", ""), tags.get("150", "F"))
        if tags.get("35") != "8" or action not in (*_TRADES, _CORRECTION, _CANCELLATION):
            continue
        try:
            fill = _fill(fields, action, known, orders)
        except KeyError as error:
            raise AggswapError(f"{source}, message {number}: tag {error.args[0]} is missing from a fill.") from None
        except ValueError as error:
            raise AggswapError(f"{source}, message {number}: {error}") from None
        fills[fill.reference] = fill
    return list(fills.values())


def _messages(text: str) -> Iterator[_Fields]:
    """A log may print the separator in any way, so it is taken from after each message's version."""
    for message in text.split("8=FIX")[1:]:
        opening = re.match(r"T?[.\d]* *([^\d ]{1,8}) *\d+=", message)
        separator = opening[1] if opening else "\x01"
        fields = (field.partition("=") for field in re.split(rf"{re.escape(separator)}|[\r\n]", message)[1:])
        yield [(tag.strip(), value.strip()) for tag, _, value in fields]


def _fill(fields: _Fields, action: str, known: Collection[Position], orders: Mapping[str, Position]) -> Fill:
    tags = dict(fields)
    contract = orders.get(tags.get("11", "")) or _contract(tags, known)
    lots = 0.0 if action == _CANCELLATION else _number("32", tags["32"])
    price = _number("31", tags["31"] if lots else "0")
    if tags["54"] not in ("1", "2", "5", "6") or min(lots, price) < 0:
        raise ValueError("a fill needs a Side (54) that buys or sells, and LastQty (32) and LastPx (31) of 0 or more.")
    commission = _number("12", tags.get("12", "0"))
    per_unit_of_commission = {"1": lots, "2": lots * contract.multiplier * price}.get(tags.get("13", ""), 1.0)
    fee = commission * per_unit_of_commission + sum(_number(tag, value) for tag, value in fields if tag == "137")
    stamp = tags.get("75") or tags.get("60") or tags.get("52")
    return Fill(
        lots=contract._replace(quantity=lots if tags["54"] == "1" else -lots),
        price=price,
        fee=fee if lots else 0.0,
        day=date.fromisoformat(stamp[:8]) if stamp else None,
        reference=plain_reference(tags["17" if action in _TRADES else "19"]),
    )


def _contract(tags: Mapping[str, str], known: Collection[Position]) -> Position:
    maturity = tags.get("541") or tags.get("200", "") + (tags["205"].zfill(2) if "205" in tags else "")
    described = Description(
        symbol=tags["55"],
        kind=tags.get("167", ""),
        right=tags.get("201", ""),
        strike=_number("202", tags.get("202", "0")),
        expiry=date.fromisoformat(maturity[:8]) if len(maturity) >= 8 else None,
        month=maturity,
        multiplier=_number("231", tags.get("231", "0")),
    )
    try:
        return traded_contract(described, known)
    except ValueError as error:
        raise ValueError(f"Symbol (55) is {tags['55'][:40]!r}, {error}") from None


def _number(tag: str, text: str) -> float:
    if not re.fullmatch(r"-?\d*\.?\d*", text) or not re.search(r"\d", text) or not isfinite(float(text)):
        raise ValueError(f"tag {tag} is {text[:40]!r}, which is not a number.")
    return float(text)
