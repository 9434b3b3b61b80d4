"""Fills from FIX execution reports, as messages or in a log."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from math import isfinite

from aggswap.errors import AggswapError
from aggswap.formats.tickets.order_fields import plain_reference
from aggswap.formats.tickets.statements import Skipped
from aggswap.formats.tickets.traded_contracts import Description, NotOursError, traded_contract
from aggswap.hedging.fills import CORRECTED_BY
from aggswap.pricing.blotters import Fill
from aggswap.pricing.positions import Position

_Fields = list[tuple[str, str]]
_TRADES = ("1", "2", "F")  # ExecType: a partial fill and a fill in FIX 4.2, and a trade since
_CORRECTION = "G"
_CANCELLATION = "H"


def is_fix(text: str) -> bool:
    return "8=FIX" in text


def execution_fills(
    text: str,
    source: str,
    known: Collection[Position],
    orders: Mapping[str, Position],
    recorded: Sequence[Fill],
    skipped: Skipped,
) -> list[Fill]:
    """A correction takes the place of the fill that it names, and a cancellation leaves that fill with no lots.

    That fill may be among those ``recorded`` from an earlier file. ``orders`` gives the contract by ClOrdID, for
    reports that do not describe it. Messages are counted as lines.
    """
    messages = list(_messages(text))
    _check_whole(source, messages)
    executions = _Executions(recorded)
    for number, fields in enumerate(messages, 1):
        tags = dict(fields)
        try:
            action = _action(tags)
            fill = _fill(fields, action, known, orders)
            executions.add(fill, None if action in _TRADES else plain_reference(tags["19"]))
        except NotOursError as what:
            skipped.add(str(what), number)
        except KeyError as error:
            raise AggswapError(f"{source}, message {number}: tag {error.args[0]} is missing from a fill.") from None
        except ValueError as error:
            raise AggswapError(f"{source}, message {number}: {error}") from None
    return list(executions.reported.values())


class _Executions:
    """A fill's reference lists its ExecID, and then that of each correction. An ExecID is unique only within a day."""

    def __init__(self, recorded: Sequence[Fill]) -> None:
        self.reported: dict[tuple[str, date | None], Fill] = {}
        self._by_id: dict[str, dict[date | None, Fill]] = {}
        for fill in recorded:
            self._remember(fill)

    def _remember(self, fill: Fill) -> None:
        for own in fill.reference.split(CORRECTED_BY):
            self._by_id.setdefault(own, {})[fill.day] = fill

    def add(self, fill: Fill, corrects: str | None) -> None:
        """A message that is sent again does not undo what has corrected it since."""
        if corrects is None:
            earlier = self._by_id.get(fill.reference, {}).get(fill.day)
            fill = earlier if earlier and CORRECTED_BY in earlier.reference else fill
        elif earlier := self._latest(corrects, fill.day):
            is_repeated = fill.reference in earlier.reference.split(CORRECTED_BY)[1:]
            reference = earlier.reference + CORRECTED_BY + fill.reference
            fill = earlier if is_repeated else fill._replace(day=earlier.day, reference=reference)
        else:
            fill = fill._replace(reference=corrects + CORRECTED_BY + fill.reference)
        self._remember(fill)
        self.reported[fill.reference.partition(CORRECTED_BY)[0], fill.day] = fill

    def _latest(self, own: str, day: date | None) -> Fill | None:
        fills = (fill for fill in self._by_id.get(own, {}).values() if (fill.day or date.min) <= (day or date.max))
        return max(fills, key=lambda fill: fill.day or date.min, default=None)


def _check_whole(source: str, messages: Sequence[_Fields]) -> None:
    kinds = {value for fields in messages for tag, value in fields if tag == "35"}
    if "8" not in kinds and kinds & {"D", "E"}:
        raise AggswapError(f"{source}: it holds orders, and no execution reports. Give the broker's replies.")
    have_checksums = ["10" in dict(fields) for fields in messages]
    if any(have_checksums) and not have_checksums[-1]:
        raise AggswapError(f"{source}, message {len(messages)}: it has been cut short. Save the log again.")


def _action(tags: Mapping[str, str]) -> str:
    action = {"1": _CANCELLATION, "2": _CORRECTION, "3": "I"}.get(tags.get("20", ""), tags.get("150", "F"))
    if tags.get("35") != "8" or action not in (*_TRADES, _CORRECTION, _CANCELLATION):
        raise NotOursError("messages that report no trade, such as an order's status")
    if tags.get("442") == "3":
        raise NotOursError("summaries of orders with several legs")
    return action


def _messages(text: str) -> Iterator[_Fields]:
    """A log may print the separator in any way, so it is taken from after each message's version."""
    for message in text.split("8=FIX")[1:]:
        opening = re.match(r"T?[.\d]* *([^\d ]{1,8}) *\d+=", message)
        separator = opening[1] if opening else "\x01"
        fields = (field.partition("=") for field in re.split(rf"{re.escape(separator)}|[\r\n]", message)[1:])
        yield [(tag.strip(), value.strip()) for tag, _, value in fields]


def _fill(fields: _Fields, action: str, known: Collection[Position], orders: Mapping[str, Position]) -> Fill:
    tags = dict(fields)
    stamp = tags.get("75") or tags.get("60") or tags.get("52")
    day = date.fromisoformat(stamp[:8]) if stamp else None
    contract = orders.get(tags.get("11", "")) or _contract(tags, known, day)
    lots = 0.0 if action == _CANCELLATION else _number("32", tags["32"])
    price = _number("31", tags["31"] if lots else "0")
    if tags["54"] not in ("1", "2", "5", "6") or min(lots, price) < 0:
        raise ValueError("a fill needs a Side (54) that buys or sells, and LastQty (32) and LastPx (31) of 0 or more.")
    commission = _number("12", tags.get("12", "0"))
    per_unit_of_commission = {"1": lots, "2": lots * contract.multiplier * price}.get(tags.get("13", ""), 1.0)
    fee = commission * per_unit_of_commission + _other_fees(fields, lots, lots * contract.multiplier * price)
    return Fill.of(
        lots=contract._replace(quantity=lots if tags["54"] == "1" else -lots),
        price=price,
        fee=fee if lots else 0.0,
        day=day,
        reference=plain_reference(tags["17"] if action in _TRADES else tags.get("17", action)),
    )


def _other_fees(fields: _Fields, lots: float, value: float) -> float:
    """Each MiscFeeAmt (137) is money, unless the MiscFeeBasis (891) after it says per unit, or a share of the value."""
    fees = []
    for tag, text in fields:
        if tag == "137":
            fees.append(_number(tag, text))
        elif tag == "891" and fees:
            fees[-1] *= {"1": lots, "2": value}.get(text, 1.0)
    return sum(fees)


def _contract(tags: Mapping[str, str], known: Collection[Position], day: date | None) -> Position:
    classified = tags.get("461", "")  # a CFI code, such as OPEICS for a put or FFICSX for a future
    maturity = tags.get("541") or tags.get("200", "") + (tags["205"].zfill(2) if "205" in tags else "")
    described = Description(
        symbol=tags["55"],
        kind=tags.get("167") or {"O": "OPT", "F": "FUT", "E": "STK"}.get(classified[:1], ""),
        right=tags.get("201") or classified[1:2],
        strike=_number("202", tags.get("202", "0")),
        expiry=date.fromisoformat(maturity[:8]) if len(maturity) >= 8 else None,
        month=maturity,
        multiplier=_number("231", tags.get("231", "0")),
        traded_on=day,
    )
    try:
        return traded_contract(described, known)
    except NotOursError:
        raise
    except ValueError as error:
        raise ValueError(f"Symbol (55) is {tags['55'][:40]!r}, {error}") from None


def _number(tag: str, text: str) -> float:
    if not re.fullmatch(r"-?\d*\.?\d*", text) or not re.search(r"\d", text) or not isfinite(float(text)):
        raise ValueError(f"tag {tag} is {text[:40]!r}, which is not a number.")
    return float(text)
