"""A swap's observations as rows of named numbers, which is how they are saved and agreed."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import isclose

import numpy as np

from aggswap.contracts.legs import Observation
from aggswap.contracts.replicas import Replica
from aggswap.contracts.swaps import Record, Swap
from aggswap.errors import AggswapError, some

Row = Mapping[str, float]
"""A disrupted day has an empty row."""


@dataclass(frozen=True)
class Fixings:
    source: str
    rows: Mapping[date, Row] = field(default_factory=dict)
    notes: Mapping[date, str] = field(default_factory=dict)
    titles: Sequence[Sequence[str]] = ()
    """Rows that the user put above the header, which are written back."""


def _names(swap: Swap) -> dict[Replica, list[str]]:
    """The forward, each claim, and ``A`` for the static payoff. Later replicas are numbered."""
    names = {}
    for i, replica in enumerate(swap.replicas, 1):
        claims = [claim.name for claim in replica.characteristic.claims]
        names[replica] = [name + f"_{i}" * (i > 1) for name in ("forward", *claims, "A")]
    return names


def columns(swap: Swap) -> list[str]:
    return ["spot", *(name for names in _names(swap).values() for name in names)]


def fingerprint(swap: Swap) -> str:
    """Of the terms that decide what a fixing's numbers are. Side, size, strike and monitoring are not among them."""
    parts = [swap.listing.root, str(swap.trade_date), f"{swap.tails.max_slope:g}", f"{swap.tails.scale:g}"]
    for replica, names in _names(swap).items():
        probe = replica.characteristic.static(np.array([0.71, 0.97, 1.23]))
        parts += [str(replica.expiry), *names, *(f"{number:.6g}" for number in (replica.forward, *probe))]
        parts += [f"{strike:g}" for strike in replica.strikes] if replica.listed else []
    return "t" + hashlib.sha256(" ".join(parts).encode()).hexdigest()[:11]


def to_row(swap: Swap, observation: Observation) -> Row:
    row = {"spot": float(observation.spot)} if observation.spot and observation.values else {}
    for replica, names in _names(swap).items():
        if replica in observation.values:
            row |= zip(
                names, [float(observation.forwards[replica]), *observation.values[replica].tolist()], strict=True
            )
    return row


def differences(old: Row, new: Row) -> list[str]:
    """A spreadsheet keeps 15 digits, and fits on two machines agree to fewer, so the last few do not count."""
    return [
        f"{name} {old.get(name, 'blank')} against {new.get(name, 'blank')}"
        for name in {**old, **new}
        if name not in old or name not in new or not isclose(old[name], new[name], rel_tol=1e-8, abs_tol=1e-14)
    ]


def replay(swap: Swap, fixings: Fixings, until: date) -> Record:
    """The record through ``until``. That day's own fixing may be missing, unless it is the maturity."""
    record, names = Record(swap), _names(swap)
    due = [day for day in swap.dates if day <= until and (day not in swap.disrupted or day in swap.expiries)]
    missing = [day for day in due if day not in fixings.rows and (day < until or day in swap.expiries)]
    if missing:
        raise AggswapError(
            f"{fixings.source}: no fixing for {some(missing)}. Record it with `aggswap fix --as-of {missing[0]}`, "
            "adding --disrupted if the market was disrupted that day."
        )
    for day in (day for day in due if day in fixings.rows):
        row = fixings.rows[day]
        for replica, own in names.items():
            blank = [name for name in own if name not in row]
            if blank and (len(blank) < len(own) or day in (swap.trade_date, replica.expiry)):
                raise AggswapError(
                    f"{fixings.source}: {blank[0]} is blank on {day}. Fix that day again with --restate."
                )
        seen = {replica: [row[name] for name in own] for replica, own in names.items() if own[0] in row}
        forwards, values = {r: v[0] for r, v in seen.items()}, {r: np.array(v[1:]) for r, v in seen.items()}
        record.add(Observation(day, row.get("spot"), forwards, values))
    return record
