"""How often a listed swap's leg has the wrong sign in random crashes and rallies, with and without the guard."""

import sys

from common import ROOT, show

sys.path.append(str(ROOT))
from tests.helpers import NEAR
from tests.wild_paths import wrong_share

CONTRACTS = {
    **{name: (name, {}) for name in ("log_variance", "second_moment", "third_moment", "fourth_moment")},
    "forward log variance": ("log_variance", {"start_date": NEAR}),
    "forward second moment": ("second_moment", {"start_date": NEAR}),
}
rows = []
for grid in ((3200, 6200, 50), (4000, 5800, 200), (4500, 5500, 50), (4700, 5300, 100)):
    for guard in (False, True):
        shares = {name: 100 * wrong_share(c, *grid, crash_guard=guard, **more) for name, (c, more) in CONTRACTS.items()}
        rows.append({"grid": grid, "guard": guard, **shares})
show("Wrong signs, % of the paths", rows)
