"""The traps that chains set for other libraries."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from tests.helpers import MATURITY, TODAY, chains_on, one_chain, only_moments, real, swap
from tests.reference import chain_on_ticks

FORWARD = 5000 * np.exp(0.03 * 30 / 365)


def spoiled(kind, strikes, bid, ask):
    chain = one_chain()
    chain.loc[(chain.type == kind) & chain.strike.isin(strikes), ["bid", "ask"]] = bid, ask
    return chain


@pytest.mark.parametrize(
    ("reason", "kind", "strikes", "bid", "ask"),
    [
        ("crossed", "put", [4500], 16.0, 14.0),
        ("0/0", "put", [4850, 4900, 4950], 0.0, 0.0),
        ("no offer", "call", [5200], 39.0, 0.0),
        ("below intrinsic", "call", [3000], 1900.0, 1901.0),
        ("stale", "call", [4800], 300.0, 301.0),
        ("convexity", "put", [4400], 25.0, 25.2),
        ("convexity", "put", [4600], 9.0, 9.1),
        ("convexity", "put", [2600], 30.0, 30.5),
    ],
)
def test_a_bad_quote_is_set_aside_by_name_and_moves_nothing(reason, kind, strikes, bid, ask):
    clean, row = only_moments(one_chain()), only_moments(spoiled(kind, strikes, bid, ask))
    assert clean.slice.set_aside == {}
    assert row.slice.set_aside[reason] == tuple(strikes)
    assert (row.log_variance, row.m4) == pytest.approx((clean.log_variance, clean.m4), rel=0.005)


def test_a_quote_says_what_its_market_set_aside():
    quote = aggswap.quote(swap(), aggswap.read_market(spoiled("put", [4500, 4600], 16.0, 14.0), rate=0.05))
    assert quote.to_dict()["set_aside"] == {"crossed": 2}
    assert "2 crossed" in " ".join(quote.summary().split())


def test_a_duplicate_strike_is_reported_and_the_order_of_rows_is_immaterial():
    chain = one_chain()
    doubled = pd.concat([chain, chain[chain.strike == 4500].assign(ask=lambda rows: rows.ask + 1)])
    for rows in (doubled, doubled[::-1]):
        row = only_moments(rows)
        assert row.slice.set_aside == {"duplicated": (4500, 4500)}
        assert row.m4 == only_moments(chain).m4


def test_the_forward_comes_from_parity_and_not_from_spot():
    assert only_moments(one_chain().assign(spot=4000)).slice.forward == pytest.approx(FORWARD, abs=0.1)


def test_stale_quotes_corrupt_neither_the_forward_nor_the_discount_factor():
    chain = chain_on_ticks("heston", 182, "dense").copy()
    chain.loc[(chain.type == "call") & (chain.strike < 2800), ["bid", "ask"]] += 60
    chain.loc[(chain.type == "put") & chain.strike.between(5050, 5125), ["bid", "ask"]] -= 25
    expiry_slice = only_moments(chain, rate=None).slice
    assert expiry_slice.discount == pytest.approx(np.exp(-0.05 * 182 / 365), abs=1e-5)
    assert expiry_slice.forward == pytest.approx(5000 * np.exp(0.03 * 182 / 365), abs=0.02)


def test_a_chain_that_shows_no_rate_says_so():
    with pytest.warns(aggswap.AggswapWarning, match="rate="):
        only_moments(one_chain().query("4900 <= strike <= 5100"), rate=None)


def test_one_bad_expiry_does_not_stop_the_rest():
    chains = chains_on()
    chains.loc[chains.expiry == MATURITY, "bid"] = 0.0
    with pytest.warns(aggswap.AggswapWarning, match="2026-02-13 cannot be priced"):
        result = aggswap.moments(aggswap.read_market(chains, rate=0.05))
    assert [row.slice.expiry for row in result] == [date(2026, 1, 30), date(2026, 3, 13)]
    assert len(result.failures) == 1
    assert result.as_of == TODAY


def test_swapped_calls_and_puts_are_refused():
    with pytest.raises(aggswap.AggswapError, match="look swapped"):
        only_moments(one_chain().replace({"call": "put", "put": "call"}))


def test_the_after_hours_file_is_refused_with_the_cause():
    with pytest.raises(aggswap.AggswapError, match="saved after hours"):
        aggswap.moments(real("cboe/spx_2022-12-12_afterhours.csv"))


def test_a_shared_date_names_the_option_that_settles_it():
    market, friday = real("cboe/spx_2024-01-05.csv", rate=0.054), date(2024, 1, 19)
    with pytest.warns(aggswap.AggswapWarning, match="SPX and SPXW.*`root`"):
        morning, afternoon = aggswap.moments(market, expiry=friday)
    assert (afternoon.slice.years - morning.slice.years) * 365 * 24 == pytest.approx(6.5)
    with pytest.raises(aggswap.AggswapError, match="`root`"):
        aggswap.calibrate(market, expiry=friday)
