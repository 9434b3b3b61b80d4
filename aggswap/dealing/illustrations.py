"""What a swap pays on the stress paths, for a client to see."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from aggswap.dealing.stress import Stress
from aggswap.dealing.stress_paths import StressPath
from aggswap.pricing.live_swaps import LiveSwap
from aggswap.result import Result


class Illustration(NamedTuple):
    path: StressPath
    floating_leg: float
    client_pnl: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ClientTermsheet(Result):
    """An indicative termsheet, from the side of the dealer's counterparty. It holds no mid, margin or hedge."""

    live: LiveSwap
    """Struck at the client's price."""
    illustrations: tuple[Illustration, ...]
    indicative: bool

    def to_dict(self) -> list[dict[str, Any]]:
        return [{**row._asdict(), "path": row.path.name} for row in self.illustrations]


def client_termsheet(live: LiveSwap) -> ClientTermsheet:
    stress = Stress(live)
    legs = stress.floating_legs(live).tolist()
    rows = (Illustration(path, leg, -live.swap.pnl(leg)) for path, leg in zip(stress.paths, legs, strict=True))
    return ClientTermsheet(live=live, illustrations=tuple(rows), indicative=live.slices[live.swap.maturity].indicative)
