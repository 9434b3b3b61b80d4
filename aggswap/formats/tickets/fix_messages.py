"""A FIX 4.4 NewOrderList."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from aggswap.errors import AggswapError
from aggswap.formats.tickets.order_fields import plain_decimal
from aggswap.hedging.hedges import Hedge


def order_list(hedge: Hedge, batch: str, account: str, sender: str, target: str) -> str:
    if not hedge.lines:
        return ""  # a NewOrderList must hold an order
    for name, text in (("account", account), ("sender", sender), ("target", target)):
        if not re.fullmatch(r"[ -~]*" if name == "account" else r"[ -~]+", text):
            raise AggswapError(f"{name} is {text!r}, but a FIX field holds printable ASCII only. Change it.")
    now = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
    count = len(hedge.lines)
    fields: list[tuple[int, object]] = [(35, "E"), (49, sender), (56, target), (34, 1), (52, now)]
    fields += [(66, batch), (394, 3), (68, count), (73, count)]
    for i, line in enumerate(hedge.lines, 1):
        option = line.instrument in ("call", "put")
        fields += [(11, f"{batch}-{i}"), (67, i)]
        if account:
            fields.append((1, account))
        fields.append((55, line.root))
        fields += [
            (167, {"future": "FUT", "forward": "FORWARD"}.get(line.instrument, "OPT")),
            (541, f"{line.expiry:%Y%m%d}"),
        ]
        if option:
            fields += [(201, int(line.instrument == "call")), (202, plain_decimal(line.strike))]
        fields += [
            (231, plain_decimal(line.multiplier)),
            (54, 1 if line.side == "buy" else 2),
            (38, plain_decimal(line.quantity)),
        ]
        fields += [(40, 2), (44, plain_decimal(line.limit)), (59, 0)]
    body = _joined(fields)
    message = _joined([(8, "FIX.4.4"), (9, len(body))]) + body
    return message + _joined([(10, f"{sum(message.encode()) % 256:03}")])


def _joined(fields: Iterable[tuple[int, object]]) -> str:
    return "".join(f"{tag}={value}\x01" for tag, value in fields)
