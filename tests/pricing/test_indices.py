from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.market.chains.chain import Chain
from aggswap.pricing.indices import Index, IndexTerm, cboe_term
from tests.helpers import MATURITY, TODAY, chains_on, real, shared


def test_the_2014_white_paper_to_its_printed_digits():
    index = aggswap.index(shared("data/vix-white-paper/2014"), minutes=(35924, 46394), rates=(0.000305, 0.000286))
    assert [round(term.forward, 5) for term in index.vix_terms] == [1962.89996, 1962.40006]
    assert [round(term.variance, 8) for term in index.vix_terms] == [0.01846292, 0.01882101]
    assert round(index.vix, 5) == 13.68582


def test_the_2009_white_paper():
    assert round(aggswap.index(real("vix-white-paper/2009", rate=0.0038)).vix, 2) == 61.22


@pytest.mark.parametrize(
    ("name", "rate", "official"),
    [("spx_2020-03-20.dat", 0.0004, (66.04, 118.12)), ("spx_2024-01-05.csv", 0.054, (13.35, 132.68))],
)
def test_official_closes(name, rate, official):
    index = aggswap.index(real(f"cboe/{name}", rate=rate))
    assert (index.vix, index.skew) == pytest.approx(official, abs=0.3)


def term(puts, calls):
    prices = np.array([*puts, *calls], dtype=float)
    strikes = np.tile(105.0 - 5 * np.arange(len(puts))[::-1] + 10, 2)
    chain = Chain("", TODAY, MATURITY, strikes, np.arange(len(prices)) >= len(puts), prices, prices)
    return cboe_term("term", chain, 0.1, 1.0)


def test_a_tie_for_the_forward_goes_to_the_lowest_strike():
    assert term([0.5, 1, 2.1, 4.1, 8, 13], [12, 8, 4.1, 2.1, 1, 0.5]).forward == 102


def test_a_live_bid_between_two_zero_bids_resets_the_count():
    calls = [41, 36, 31, 26, 21, 16, 11, 7, 3, 1, 0.5, 0.1]
    assert term([0.01, 0, 0, 0.1, 0, 0.2, 0, 1, 3, 6, 10, 15], calls).options == 7


def test_zero_quotes_near_the_money_cut_cboes_wing_with_a_warning():
    chains = chains_on()
    whole = aggswap.index(aggswap.read_market(chains, rate=0.05)).vix
    chains.loc[(chains.type == "put") & chains.strike.isin([4850, 4900]), ["bid", "ask"]] = 0
    with pytest.warns(aggswap.AggswapWarning, match="stops at two zero bids"):
        assert aggswap.index(aggswap.read_market(chains, rate=0.05)).vix < 0.8 * whole


def test_a_negative_interpolated_variance_is_refused():
    terms = [IndexTerm("near", 40 * 1440, 100, 0.01, 0, 9), IndexTerm("far", 41 * 1440, 100, 0.09, 0, 9)]
    with pytest.raises(aggswap.AggswapError, match="both sides of 30 days"):
        Index.of(terms, terms)


def test_one_expiry_is_too_few():
    rows = pd.DataFrame({"expiry": TODAY + timedelta(30), "strike": [90, 100], "type": "put", "bid": 1, "ask": 2})
    with pytest.raises(aggswap.AggswapError, match="two expiries"):
        aggswap.index(aggswap.read_market(rows, as_of=TODAY))


def test_a_vix_from_two_short_expiries_is_marked_as_extrapolated():
    chains = chains_on(date(2026, 1, 21))
    assert not aggswap.index(aggswap.read_market(chains, rate=0.05)).extrapolated
    with pytest.warns(aggswap.AggswapWarning, match="extrapolated"):
        assert aggswap.index(aggswap.read_market(chains[chains.expiry <= MATURITY], rate=0.05)).extrapolated
