from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import aggswap
from aggswap.market.chains.chain_market import ChainMarket
from tests.helpers import TODAY, real, swap
from tests.reference import CASES, chain_on_ticks, exact_moments

SHORT = TODAY + timedelta(58)


@cache
def with_one_short_wing():
    """Bates chains of 30, 58 and 93 days. The puts of 58 days stop at 85% of the spot."""
    chains = pd.concat([chain_on_ticks("bates", days, "dense") for days in (30, 58, 93)]).assign(root="SPXW")
    return aggswap.read_market(chains[(chains.expiry != SHORT) | (chains.strike >= 4250)], rate=0.05)


def test_a_borrowed_wing_recovers_the_true_moments_with_no_arbitrage():
    (own,), (borrowed,) = (aggswap.moments(with_one_short_wing(), expiry=SHORT, wings=w) for w in ("own", "borrowed"))
    assert borrowed.tail_share > 0.6
    assert borrowed.m4 == pytest.approx(exact_moments("bates", 58)["m4"], rel=0.1)
    assert borrowed.slice.lenders == ("SPXW 2026-02-13", "SPXW 2026-04-17")
    assert borrowed.slice.bid_range == own.slice.bid_range
    assert borrowed.slice.inside_spread > 0.95
    puts = borrowed.slice.smile.otm(np.linspace(1000, 4900, 800))
    assert np.diff(puts, 2).min() > -1e-10


@pytest.mark.parametrize("kind", ["dense", "sparse"])
@pytest.mark.parametrize(("model", "days"), CASES)
def test_nothing_is_borrowed_where_no_expiry_shows_more_of_the_tail(model, days, kind):
    chains = pd.concat([chain_on_ticks(model, n, kind) for n in (days, days + 28)])
    market = aggswap.read_market(chains, rate=0.05)
    assert aggswap.moments(market, wings="borrowed").to_dict() == aggswap.moments(market).to_dict()


def test_a_series_borrows_by_default_from_any_root_of_its_underlying_and_from_no_other():
    chains = pd.concat([chain_on_ticks("bates", days, "dense") for days in (58, 65)])
    chains = chains[(chains.expiry != SHORT) | (chains.strike >= 4250)]

    def kurtosis(lender, **options):
        market = aggswap.read_market(chains.assign(root=np.where(chains.expiry == SHORT, "SPXW", lender)), rate=0.05)
        return aggswap.series(market, days=[58], root="SPXW", **options).rows[0]["kurtosis"]

    assert kurtosis("RUT") == kurtosis("SPX", wings="own") != pytest.approx(kurtosis("SPX"), rel=0.01)


def test_spxw_comes_near_spx_with_spxs_own_expiry_hidden():
    gaps = []
    for name in ("2026-07-23", "2026-07-29"):
        market = real(f"spx-spy-2026/SPX/{name}.csv.gz")
        (day,) = market.dates
        for root, expiry in market.expiries(day):
            if root == "SPX" and market.lists(day, expiry, "SPXW"):
                rest = {key: chain for key, chain in market.chains.items() if key != (day, root, expiry)}
                hidden = ChainMarket(rest, "the rest", market.curve)
                (weekly,) = aggswap.moments(hidden, root="SPXW", expiry=expiry, wings="borrowed")
                (monthly,) = aggswap.moments(market, root="SPX", expiry=expiry)
                gaps.append([weekly.kurtosis / monthly.kurtosis - 1, weekly.skewness / monthly.skewness - 1])
    assert len(gaps) == 10
    assert (np.median(np.abs(gaps), axis=0) < [0.1, 0.05]).all()


@pytest.mark.parametrize(("fixing", "warns"), [("smile", True), ("listed", False)])
def test_a_smile_quote_keeps_its_own_wing_and_warns_of_the_borrowed_one(fixing, warns, recwarn):
    market = real("spx-spy-2026/SPX/2026-07-29.csv.gz")
    terms = swap("fourth_moment", trade_date="2026-07-29", maturity="2026-11-20", fixing=fixing)
    quote = aggswap.quote(terms, market)
    assert any("With the wing borrowed" in str(each.message) for each in recwarn) == warns
    assert not quote.live.slices[terms.maturity].lenders


def test_a_corridor_counts_only_the_options_inside_it():
    (row,) = aggswap.moments(with_one_short_wing(), expiry=SHORT, corridor="0.9:1.1")
    smile, forward = row.slice.smile, row.slice.forward
    pieces = [
        quad(lambda k: 2 * smile.otm(np.array([k * forward]))[0] / forward / k**2, *ends)[0]
        for ends in ((0.9, 1), (1, 1.1))
    ]
    assert (row.log_variance, row.tail_share) == (pytest.approx(sum(pieces), rel=1e-4), 0)
    assert row.ranges["m4"][0] <= row.m4 <= row.ranges["m4"][1] < 1.01 * row.m4
    (of_series,) = aggswap.series(with_one_short_wing(), days=[58], corridor=(0.9, 1.1)).rows
    assert of_series["m4"] == pytest.approx(row.m4, rel=1e-3)


def test_a_corridor_past_the_last_bid_says_so():
    with pytest.warns(aggswap.AggswapWarning, match="narrower `corridor`"):
        (row,) = aggswap.moments(with_one_short_wing(), expiry=SHORT, corridor=(0.5, 1.5))
    assert row.tail_share > 0.1


@pytest.mark.parametrize("corridor", ["1.1:1.5", "0.5", "a:b", (0, 2), "50:150"])
def test_a_corridor_must_hold_the_forward(corridor):
    with pytest.raises(aggswap.AggswapError, match="one on each side of 1"):
        aggswap.moments(with_one_short_wing(), corridor=corridor)
