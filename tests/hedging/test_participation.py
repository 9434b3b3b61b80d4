from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest

import aggswap
from tests.helpers import MATURITY, TODAY, one_chain, real, shared, spx_swap, swap


def test_the_default_skew_ticket_is_far_beyond_the_open_interest_and_every_command_says_so():
    market, terms = real("spx-2019", rate=0.024), spx_swap(fixing="listed")
    for command in (aggswap.quote, aggswap.hedge, partial(aggswap.backtest, settlement=2941.76)):
        with pytest.warns(aggswap.AggswapWarning, match="pass the participation limit, 25% of open interest"):
            command(terms, market)
    rows = pd.read_csv(shared("data/spx-2019/SPX_20190425.csv")).set_index("optionroot")
    for line in aggswap.hedge(terms, market).lines[:-1]:
        row = rows.loc[line.symbol.replace(" ", "")]
        assert (line.open_interest, line.volume) == (row.openinterest, row.volume)


def test_a_file_with_no_open_interest_leaves_size_unchecked():
    for chain in (one_chain().drop(columns="open_interest"), one_chain().assign(open_interest=0)):
        with pytest.warns(aggswap.AggswapWarning, match="unchecked"):
            assert aggswap.hedge(swap(), aggswap.read_market(chain, rate=0.05)).max_participation is None


@pytest.mark.parametrize(
    ("path", "day", "expiry", "strike", "call", "expected"),
    [
        ("cboe/spx_2011-01-24.csv", "2011-01-24", "2011-01-28", 1075, False, (15535, 10, np.nan)),
        ("nifty/bhavcopy/NIFTY_2026-03-10.csv", "2026-03-10", "2026-03-30", 22950, False, (10, 10, np.nan)),
        (
            "nifty/option-chain-ED-NIFTY-04-Aug-2026.csv",
            "2026-07-31",
            "2026-08-04",
            21600,
            False,
            (57072, 107458, 1247),
        ),
        ("cboe/rut_2023-09-20.json", "2023-09-20", "2023-10-20", 1000, True, (0, 0, 7)),
        ("deribit/btc_2020-09-12.csv", "2020-09-12", "2021-03-26", 8000, False, (1828.9, np.nan, 14.7)),
        ("spx-spy-2026/SPX/2026-07-23.csv.gz", "2026-07-23", "2026-08-21", 200, True, (2960, 1, 7)),
    ],
)
def test_real_layouts_give_their_sizes_in_lots(path, day, expiry, strike, call, expected):
    market = real(path, as_of=day, rate=0.04)
    root = next(root for root, e in market.expiries(market.today()) if str(e) == expiry)
    quotes = market.slice(market.today(), date.fromisoformat(expiry), root).quotes
    found = np.ravel(quotes.liquidity(np.array([float(strike)]), np.array([call])))
    assert found[:3] == pytest.approx(expected, nan_ok=True)


def test_sizes_beside_each_other_abbreviated_or_unreadable():
    calls, puts = (one_chain().query("type == @kind").reset_index() for kind in ("call", "put"))
    rows = {
        "QUOTE_DATE": TODAY, "EXPIRE_DATE": MATURITY, "STRIKE": calls.strike, "C_BID": calls.bid, "C_ASK": calls.ask,
        "P_BID": puts.bid, "P_ASK": puts.ask, "C_SIZE": "10 x 25", "P_SIZE": "3x4", "C_OI": "1.2K", "P_OI": "many",
    }  # fmt: skip
    with pytest.warns(aggswap.AggswapWarning, match="P_OI has 'many'"):
        quotes = aggswap.read_market(pd.DataFrame(rows), rate=0.05).slice(TODAY, MATURITY).quotes
    sizes = quotes.liquidity(np.array([4500.0, 5500.0]), np.array([False, True]))
    assert np.array([sizes.open_interest, sizes.bid_size, sizes.ask_size]).tolist() == [[0, 1200], [3, 10], [4, 25]]


def test_a_limit_on_lines_keeps_to_one_set_of_strikes_and_costs_less_than_the_strip():
    market, terms = real("spx-2019", rate=0.024), spx_swap(fixing="listed")
    few, full = (
        aggswap.backtest(terms, market, settlement=2941.76, policy=aggswap.HedgePolicy(max_lines=n)) for n in (8, None)
    )
    assert len({line.strike for lines in few.trades.values() for line in lines if line.instrument != "forward"}) <= 10
    assert few.attribution["trading_costs"] > full.attribution["trading_costs"]
