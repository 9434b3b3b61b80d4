"""Time per slice. aggswap starts from raw quotes; the peers are given clean prices or volatilities, and the forward."""

import numpy as np
from common import best_times, cboe_slices, qmoms_call, rnproj_call, show

import aggswap
from aggswap.market.chains.fitters import compiled_fitter
from aggswap.pricing.moments import SliceMoments
from tests import reference

groups = {"Cboe SPX": [(market, row.slice) for market, rows in cboe_slices() for row in rows]}
for kind in ("dense", "sparse"):
    markets = [aggswap.read_market(reference.chain_on_ticks(*case, kind), rate=0.05) for case in reference.CASES]
    groups[f"reference, {kind}"] = [(market, aggswap.moments(market)[0].slice) for market in markets]

rows = []
for name, cases in groups.items():
    times = []
    for market, expiry_slice in cases:

        def ours(market=market, expiry_slice=expiry_slice):
            wanted = [(expiry_slice.root, expiry_slice.expiry)]
            return SliceMoments.of(*market.survey(expiry_slice.as_of, wanted, compiled_fitter()))

        times.append(
            [
                *best_times([ours] * 3 + [qmoms_call(expiry_slice)] + [qmoms_call(expiry_slice, True)] * 3, 10)[
                    [2, 3, 6]
                ],
                *best_times([rnproj_call(expiry_slice)], 1),
            ]
        )
    own, *peers = 1e3 * np.mean(times, axis=0)
    ratios = dict(zip(("qmoms", "qmoms, moments only", "rnproj"), np.array(peers) / own, strict=True))
    rows.append({"slices": f"{len(cases)} {name}", "aggswap, ms": own, **ratios})
show("Milliseconds per slice, and each peer's time over ours", rows)
