"""Chains as brokers and screens save them, and chains that make no sense."""

import json
import re
import shlex
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aggswap
from aggswap.flags import spelled_as_flags
from tests.helpers import FLAT, MATURITY, NEAR, TODAY, chains_on, one_chain, only_moments, real, shared, swap

PLAIN = one_chain()[["quote_date", "expiry", "type", "strike", "bid", "ask"]]
EXPECTED = only_moments(PLAIN)
CLOSE = 1768424400  # 16:00 in New York on the quote date
ROWS = list(PLAIN.itertuples())


def same(row):
    figures = (row.slice.as_of, row.slice.expiry, row.slice.forward, row.m4)
    return figures == (TODAY, MATURITY, pytest.approx(EXPECTED.slice.forward), pytest.approx(EXPECTED.m4, rel=1e-3))


def osi(row):
    return f"SPXW260213{row.type[0].upper()}{1000 * row.strike:08.0f}"


def of_type(kind, record):
    return [record(row) for row in ROWS if row.type == kind]


def yahoo(row):
    return {
        "contractSymbol": osi(row),
        "strike": row.strike,
        "bid": row.bid,
        "ask": {"raw": row.ask},
        "expiration": 1770940800,
    }


def schwab(row):
    more = {"quoteTimeInLong": 1000 * CLOSE - row.Index, "optionDeliverablesList": [{"symbol": "$SPX"}]}
    return str(row.strike), [{"bid": row.bid, "ask": row.ask, **more}]


def polygon(row):
    details = {
        "contract_type": row.type,
        "expiration_date": "2026-02-13",
        "strike_price": row.strike,
        "ticker": f"O:{osi(row)}",
    }
    quote = {"bid": row.bid, "ask": row.ask, "last_updated": CLOSE * 10**9}
    return {
        "day": {"close": 1.0},
        "details": details,
        "last_quote": quote,
        "underlying_asset": {"ticker": "I:SPX", "value": 5000},
    }


def nse(call, put):
    sides = {name: {"bidprice": row.bid, "askPrice": row.ask} for name, row in (("CE", call), ("PE", put))}
    return {"strikePrice": call.strike, "expiryDate": "13-Feb-2026", **sides}


def nse_version_3(row):
    sides = {side: {"buyPrice1": row[side]["bidprice"], "sellPrice1": row[side]["askPrice"]} for side in ("CE", "PE")}
    return {"strikePrice": row["strikePrice"], "expiryDates": row["expiryDate"], **sides}


NSE_ROWS = list(map(nse, of_type("call", lambda row: row), of_type("put", lambda row: row)))
REPLIES = {
    "Yahoo": {
        "optionChain": {
            "result": [
                {
                    "underlyingSymbol": "^SPX",
                    "strikes": [1, 2],
                    "quote": {"regularMarketTime": CLOSE, "regularMarketPrice": 5000, "bid": 4999, "ask": 5001},
                    "options": [{"calls": of_type("call", yahoo), "puts": of_type("put", yahoo)}],
                }
            ]
        }
    },
    "Schwab": {f"{kind}ExpDateMap": {"2026-02-13:30": dict(of_type(kind, schwab))} for kind in ("call", "put")},
    "Polygon": {"results": list(map(polygon, ROWS)), "status": "OK"},
    "NSE": {"records": {"timestamp": "14-Jan-2026 16:00:00", "data": NSE_ROWS}, "filtered": {"data": NSE_ROWS[:9]}},
    "NSE, version 3": {
        "records": {
            "timestamp": "14-Jan-2026 16:00:00",
            "expiryDates": ["13-Feb-2026"],
            "data": list(map(nse_version_3, NSE_ROWS)),
        }
    },
    "Tradier": {
        "options": {
            "option": [
                {
                    "symbol": osi(r),
                    "type": "option",
                    "option_type": r.type,
                    "strike": r.strike,
                    "bid": r.bid,
                    "ask": r.ask,
                }
                | {"trade_date": 0, "bid_date": 1000 * CLOSE}
                for r in ROWS
            ]
        }
    },
    "Alpha Vantage": {
        "data": [
            {"contractID": osi(r), "symbol": "SPX", "strike": str(r.strike), "type": r.type, "date": "2026-01-14"}
            | {"bid": str(r.bid), "ask": str(r.ask)}
            for r in ROWS
        ]
    },
    "by symbol": {
        "date": "2026-01-14",
        "snapshots": {osi(r): {"latestQuote": {"bp": r.bid, "ap": r.ask}} for r in ROWS},
    },
    "by column": {"date": "2026-01-14", "2026-02-13": PLAIN[["type", "strike", "bid", "ask"]].to_dict("list")},
}


@pytest.mark.parametrize("reply", REPLIES)
def test_options_are_found_wherever_a_reply_nests_them(reply, tmp_path):
    (tmp_path / "reply.json").write_text(json.dumps(REPLIES[reply]))
    assert same(only_moments(tmp_path / "reply.json"))


def with_comments(lines):
    return [*lines[:6], "# Exported: 2025-06-11", "# Source: a screen", *lines[6:]]


def with_remarks(lines):
    padded = [line + "," * (6 - line.count(",")) for line in lines[6:]]
    return [*lines[:6], padded[0] + "Remarks", *(line + "checked" if line.strip(",") else "" for line in padded[1:])]


@pytest.mark.parametrize("edit", [list, with_comments, with_remarks])
def test_a_screens_blocks_take_their_expiries_and_their_time_from_the_titles(edit, tmp_path):
    lines = ["Option quotes for SPX on 1/14/26 10:00:00", "", "LAST,BID", "5000,4999"]
    for expiry, rows in chains_on().groupby("expiry"):
        lines += ["", f"{expiry:%d %b %y}  (30)  100 (Weeklys)".upper(), ",BID,ASK,Strike,BID,ASK"]
        calls, puts = (rows[rows.type == kind].itertuples() for kind in ("call", "put"))
        lines += [f",{c.bid},{c.ask},{c.strike},{p.bid},{p.ask}" for c, p in zip(calls, puts, strict=True)]
    (tmp_path / "screen.csv").write_text("\n".join(edit(lines)))
    near, middle, _ = aggswap.moments(aggswap.read_market(tmp_path / "screen.csv", rate=0.05))
    assert (near.slice.expiry, middle.slice.root, middle.slice.spot) == (NEAR, "SPXW", 5000)
    assert same(middle)
    assert middle.slice.years == pytest.approx(30.25 / 365)


@pytest.mark.parametrize(
    ("name", "days"),
    [
        ("spx-exp-2026-02-13-stacked-01-14-2026", 30),
        ("20260114_1000_20260213", 30.25),
        ("14Jan26 expiry 13-Feb-2026", 30),
    ],
)
def test_dates_in_a_name_and_strikes_with_a_suffix(name, days, tmp_path):
    strikes = PLAIN.strike.map("{:,.2f}".format) + PLAIN.type.str[0].str.upper()
    PLAIN[["bid", "ask"]].assign(Strike=strikes).to_csv(tmp_path / f"{name}.csv", index=False)
    row = only_moments(tmp_path / f"{name}.csv")
    assert same(row)
    assert row.slice.years == pytest.approx(days / 365)


@pytest.mark.parametrize(
    ("name", "title", "days"),
    [
        ("spx_2026-01-14_exp_2026-02-13", "Exported: 2026-01-20", 30),
        ("spx_exp_2026-02-13", "Exported: 2026-01-14 10:00", 30.25),
        ("spx_2026-01-14_exp_2026-02-13", "# Downloaded 2026-01-14 10:00", 30.25),
        ("spx_exp_2026-02-13", "Quotes of 2026-01-14\nGenerated on 2026-01-20", 30),
    ],
)
def test_the_day_a_file_was_saved_is_no_expiry_and_yields_to_any_other_date(name, title, days, tmp_path):
    (tmp_path / f"{name}.csv").write_text(f"{title}\n" + PLAIN[["strike", "type", "bid", "ask"]].to_csv(index=False))
    assert only_moments(tmp_path / f"{name}.csv").slice.years == pytest.approx(days / 365)


@pytest.mark.parametrize(
    "other",
    [
        chains_on()[chains_on().expiry == NEAR].assign(which=NEAR),
        PLAIN.assign(bid=2 * PLAIN.bid + 1, ask=2 * PLAIN.ask + 1, strike=PLAIN.strike, which="XSP"),
        PLAIN.assign(bid=2 * PLAIN.bid + 1, ask=2 * PLAIN.ask + 1, which="10:00"),
    ],
    ids=["expiries", "tickers", "times"],
)
def test_merged_chains_are_told_apart_by_their_column_or_refused(other):
    own = {NEAR: MATURITY, "XSP": "SPXW", "10:00": "16:00"}[other.which.iloc[0]]
    merged = pd.concat([PLAIN.assign(which=own), other])[[*PLAIN.columns, "which"]]
    merged = merged.drop(columns="expiry") if own == MATURITY else merged
    with pytest.warns(aggswap.AggswapWarning, match="which tells them apart"):
        market = aggswap.read_market(merged, rate=0.05)
    assert same(aggswap.moments(market, expiry=MATURITY, root="SPXW")[0])
    with pytest.raises(aggswap.AggswapError, match=r"repeat an option at another price.*most likely desk"):
        only_moments(merged.drop(columns="which").assign(desk=1), expiry=MATURITY)


@pytest.mark.parametrize(
    ("prices", "strikes", "reading"),
    [(100, 1, "prices in cents"), (1, 1000, "strikes in thousandths"), (1 / 4991.79, 1, "prices in coin")],
)
def test_the_slope_of_parity_shows_the_units(prices, strikes, reading):
    with pytest.warns(aggswap.AggswapWarning, match=reading):
        row = only_moments(PLAIN.assign(bid=prices * PLAIN.bid, ask=prices * PLAIN.ask, strike=strikes * PLAIN.strike))
    assert (row.slice.forward, row.m2) == pytest.approx((EXPECTED.slice.forward, EXPECTED.m2), rel=2e-3)


def test_units_that_fit_no_reading_and_quotes_past_the_budget_are_refused():
    with pytest.raises(aggswap.AggswapError, match=r"falls by 6.9\d for each point"):
        only_moments(PLAIN.assign(bid=7 * PLAIN.bid, ask=7 * PLAIN.ask))
    with pytest.raises(aggswap.AggswapError, match="crossed"):
        only_moments(PLAIN.rename(columns={"bid": "ask", "ask": "bid"}))
    noise = PLAIN.strike.map(dict(zip(PLAIN.strike.unique(), np.random.default_rng(0).uniform(0, 9, 81), strict=True)))
    with pytest.raises(aggswap.AggswapError, match="arbitrage with their neighbours"):
        only_moments(PLAIN.assign(bid=PLAIN.bid + noise, ask=PLAIN.ask + noise))


def test_placeholders_and_the_underlyings_row_are_no_quotes():
    underlying = pd.DataFrame([{"quote_date": TODAY, "bid": 5000, "ask": 5000}])
    with pytest.warns(aggswap.AggswapWarning, match="-1 is taken as no quote"):
        assert same(only_moments(pd.concat([underlying, PLAIN.assign(bid=PLAIN.bid.replace(0, -1))])))


def test_a_penny_bid_under_a_wide_offer_does_not_lift_the_wing():
    unbid = PLAIN.bid == 0
    row = only_moments(PLAIN.assign(bid=PLAIN.bid.mask(unbid, 0.01), ask=PLAIN.ask.mask(unbid, 1.0)))
    assert row.m4 == pytest.approx(EXPECTED.m4, rel=0.05)
    assert "penny bid" in row.slice.set_aside


def test_in_a_table_of_volatilities_the_out_of_the_money_side_stands():
    table = PLAIN[["quote_date", "type", "strike"]].assign(days=30, forward=5000)
    in_the_money = (table.type == "call") == (table.strike < 5000)
    row = only_moments(table.assign(iv=np.where(in_the_money, 0.001, 0.2))[abs(table.strike - 5000) < 900])
    assert (row.slice.expiry, row.log_variance) == (MATURITY, pytest.approx(0.04 * 30 / 365, rel=1e-3))


def test_a_surface_by_delta_gives_its_own_forward():
    d1 = np.array([-1.28, -0.84, -0.52, -0.25, 0.25, 0.52, 0.84, 1.28])
    deviation = 0.2 * np.sqrt(30 / 365)
    deltas = [10, 20, 30, 40, -40, -30, -20, -10]
    strikes = 5000 * np.exp(deviation**2 / 2 - d1 * deviation)
    table = pd.DataFrame({"date": TODAY, "days": 30, "delta": deltas, "impl_strike": strikes, "impl_volatility": 0.2})
    row = only_moments(table)
    assert (row.slice.forward, row.log_variance) == pytest.approx((5000, deviation**2), rel=0.01)


@pytest.mark.parametrize("given", [{"forward": 5000 * np.exp(0.03 * 30 / 365)}, {"dividend_yield": 0.02}])
@pytest.mark.parametrize("kind", ["call", "put"])
def test_a_chain_of_one_side_needs_its_forward(kind, given):
    flat = aggswap.moments(FLAT, expiry=MATURITY)[0].slice
    strikes = np.arange(4200.0, 5900, 25)
    bid, ask = flat.quotes.bid_ask(strikes, np.full(len(strikes), kind == "call"))
    mid = (bid + ask) / 2
    chain = pd.DataFrame({"date": TODAY, "expiry": MATURITY, "spot": 5000, "type": kind, "strike": strikes})
    chain = chain.assign(bid=np.maximum(0.996 * mid - 0.02, 0), ask=1.004 * mid + 0.02)
    assert only_moments(chain, **given).log_variance == pytest.approx(0.04 * 30 / 365, rel=5e-3)
    with pytest.raises(aggswap.AggswapError, match="forward="):
        only_moments(chain)


@pytest.mark.parametrize(
    "names",
    [("Datum", "Verfall", "Art", "Basis Preis", "Geld", "Brief"), (*PLAIN.columns[:2], "K", *PLAIN.columns[3:])],
)
def test_a_refusal_suggests_the_flags_that_read_the_file(names):
    own = PLAIN.set_axis(names, axis=1)
    with pytest.raises(aggswap.AggswapError, match="suggest") as refusal:
        only_moments(own)
    with spelled_as_flags():
        flags = shlex.split(re.split("suggest: ", str(refusal.value))[1])
    assert repr(dict(flag.split("=") for flag in flags[1::2])) in str(refusal.value)
    assert same(only_moments(own, columns=dict(flag.split("=") for flag in flags[1::2])))


def test_half_days_and_spxo_expire_when_they_do():
    def years(root, day, expiry):
        return only_moments(PLAIN.assign(root=root, quote_date=day, expiry=expiry)).slice.years * 365 * 24

    assert years("SPXW", date(2026, 12, 23), date(2026, 12, 24)) == pytest.approx(21)
    assert years("SPXW", date(2026, 11, 27), date(2026, 11, 30)) == pytest.approx(75)
    assert years("SPXO", date(2026, 12, 14), date(2026, 12, 16)) == pytest.approx(41.5)


def test_orats_forward_is_not_taken_for_the_spot():
    chains = chains_on()
    wide = chains[chains.type == "call"].merge(chains[chains.type == "put"], on=["expiry", "strike"])
    names = {"expiry": "expirDate", "bid_x": "cBidPx", "ask_x": "cAskPx", "bid_y": "pBidPx", "ask_y": "pAskPx"}
    table = wide[["strike", *names]].rename(columns=names).assign(trade_date=TODAY, ticker="SPX")
    table["stkPx"] = table.expirDate.map({NEAR: 5006, MATURITY: 5012}).fillna(5024)
    for source, spot in ((table, 5006), (table.assign(spot_px=5000), 5000)):
        assert {row.slice.spot for row in aggswap.moments(aggswap.read_market(source))} == {spot}


def test_real_files_with_their_vendors_quirks():
    assert aggswap.index(real("yahoo")).skew == pytest.approx(143.65, abs=0.3)
    assert set(real("optionsdx").chains) == set(real("spx-2010-2011/spx_eod_201108.csv.gz").chains)
    nifty = aggswap.read_market(shared("data/nifty/contract-wise"), as_of="2016-01-20", rate=0.07)
    (row,) = aggswap.moments(nifty, expiry="2016-02-25")
    assert 100 * np.sqrt(row.log_variance / row.slice.years) == pytest.approx(21.1, abs=0.1)
    for expiry, lot in ((date(2025, 1, 23), 75), (date(2025, 1, 30), 25)):
        terms = swap("log_variance", underlying="NIFTY", trade_date=None, maturity=expiry, vega_notional=1e7)
        assert aggswap.hedge(terms, real("nifty/2025-01", rate=0.07)).lines[0].multiplier == lot
