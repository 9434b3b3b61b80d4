import gc
import gzip
import importlib
import tracemalloc
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import aggswap
from tests.helpers import MATURITY, TODAY, one_chain, only_moments, real, shared

CHAIN = one_chain()
PLAIN = CHAIN[["quote_date", "expiry", "type", "strike", "bid", "ask"]]
WIDE = CHAIN[CHAIN.type == "call"].merge(CHAIN[CHAIN.type == "put"], on="strike", suffixes=("", "_put"))
LETTER = CHAIN.type.str[0].str.upper()
OSI = "SPXW260213" + LETTER + (1000 * CHAIN.strike).map("{:08.0f}".format)
QUOTES = {"strike": CHAIN.strike, "bid": CHAIN.bid, "ask": CHAIN.ask}
VENDORS = {
    "OptionMetrics": {
        "date": 20260114, "exdate": 20260213, "cp_flag": LETTER, "strike_price": 1000 * CHAIN.strike,
        "best_bid": CHAIN.bid, "best_offer": CHAIN.ask, "am_settlement": 0, "exercise_style": "E",
    },
    "DataShop": {
        "underlying_symbol": "^SPX", "quote_date": TODAY, "root": "SPXW", "expiration": MATURITY,
        "strike": CHAIN.strike, "option_type": LETTER.str.lower(),
        "bid_1545": CHAIN.bid, "ask_1545": CHAIN.ask, "bid_eod": 0, "ask_eod": 0,
    },
    "OptionsDX": {
        "[QUOTE_READTIME]": " 2026-01-14 16:00", " [UNDERLYING_LAST]": 5000, " [EXPIRE_DATE]": " 2026-02-13",
        " [C_BID]": WIDE.bid, " [C_ASK]": WIDE.ask, " [STRIKE]": WIDE.strike,
        " [P_BID]": WIDE.bid_put.replace(0, np.nan), " [P_ASK]": WIDE.ask_put,
    },
    "ORATS": {
        "ticker": "SPX", "stkPx": 5000, "expirDate": "2/13/2026", "strike": WIDE.strike, "cBidPx": WIDE.bid,
        "cAskPx": WIDE.ask, "pBidPx": WIDE.bid_put, "pAskPx": WIDE.ask_put, "trade_date": "1/14/2026",
    },
    "iVolatility": {
        "symbol": "SPX", "date": "01/14/26", "stock_price_close": 5000, "option_symbol": OSI.str.replace("W", "W  "),
        "option_expiration": "02/13/26", "strike": CHAIN.strike, "call/put": LETTER, "style": "E",
        "ask": CHAIN.ask, "bid": CHAIN.bid,
    },
    "historicaloptiondata": {
        "\ufeffunderlying": "SPX", " optionroot": OSI, " type": CHAIN.type, " expiration": "02/13/2026",
        " quotedate": "01/14/2026", **QUOTES,
    },
    "symbols": {"date": TODAY, "contractSymbol": OSI, "bid": CHAIN.bid, "ask": CHAIN.ask},
}  # fmt: skip


def signature(source, **options):
    row = only_moments(source, **options)
    return row.slice.as_of, row.slice.expiry, *(f"{x:.8g}" for x in (row.slice.years, row.slice.forward, row.m4))


CLEAN = signature(PLAIN)


@pytest.mark.parametrize("vendor", VENDORS)
def test_each_vendors_layout_gives_the_same_moments(vendor, tmp_path):
    pd.DataFrame(VENDORS[vendor]).to_csv(tmp_path / "chain.txt", index=False)
    assert signature(tmp_path / "chain.txt") == CLEAN


def test_coin_prices_are_undiscounted_and_the_last_snapshot_stands():
    forward, discount = 5000 * np.exp(0.03 * 30 / 365), np.exp(-0.05 * 30 / 365)
    rows = pd.DataFrame(
        {
            "symbol": "BTC-13FEB26-" + CHAIN.strike.map("{:.0f}-".format) + LETTER,
            "timestamp": int(pd.Timestamp("2026-01-14 08:00", tz="UTC").timestamp() * 1e6),
            "type": CHAIN.type,
            "strike_price": CHAIN.strike,
            "expiration": int(pd.Timestamp("2026-02-13 08:00", tz="UTC").timestamp() * 1e6),
            "bid_price": CHAIN.bid / discount / forward,
            "ask_price": CHAIN.ask / discount / forward,
            "underlying_price": forward,
        }
    )
    earlier = rows.assign(
        timestamp=rows.timestamp - 3_600_000_000, bid_price=rows.bid_price * 2, ask_price=rows.ask_price * 2
    )
    assert signature(pd.concat([rows, earlier])) == CLEAN
    assert only_moments(rows, rate=None).m4 == pytest.approx(only_moments(PLAIN).m4)


def csv(frame=PLAIN, **options):
    return frame.to_csv(index=False, **options)


def dated(spelling):
    return csv(PLAIN.assign(quote_date=TODAY.strftime(spelling), expiry=MATURITY.strftime(spelling))).encode()


def grouped(marks, **options):
    spell = {name: PLAIN[name].map(lambda x: f"{x:,.2f}".translate(str.maketrans(",.", marks))) for name in QUOTES}
    return csv(PLAIN.assign(**spell), **options)


SAVED = {
    "utf-16": csv(sep="\t").encode("utf-16"),
    "utf-16 with no mark": csv().encode("utf-16-be"),
    "windows title": ("Données d'été\r\n\r\n" + csv(lineterminator="\r\n")).encode("cp1252"),
    "old mac": csv(lineterminator="\r").encode(),
    "decimal commas": ("sep=;\n" + csv(sep=";", decimal=",")).encode(),
    "grouping": grouped(",.").encode(),
    "german grouping": grouped(".,", sep=";").encode(),
    "french grouping": grouped("\u00a0,", sep=";").encode("cp1252"),
    "capitals and blank rows": csv().upper().replace("\n", "\n,,,,,\n\n").encode(),
    "two files joined": (csv(PLAIN[:50]) + csv(PLAIN[50:]) + "Total,,,1,2,3\nSource: us\n").encode(),
    **{
        spelling: dated(spelling)
        for spelling in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d")
    },
    "serial dates": csv(PLAIN.assign(quote_date=46036, expiry=46066)).encode(),
    "gzip": gzip.compress(csv().encode()),
    **{
        f"json {o}": PLAIN.astype({"quote_date": str, "expiry": str}).to_json(orient=o).encode()
        for o in ("records", "columns", "split")
    },
    "json lines": PLAIN.to_json(orient="records", lines=True, date_format="iso").encode(),
    "parquet": PLAIN.to_parquet(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_reads_the_same(way, tmp_path):
    (tmp_path / "chain").write_bytes(SAVED[way])
    assert signature(tmp_path / "chain") == CLEAN


def test_workbooks_zips_and_folders(tmp_path):
    with pd.ExcelWriter(tmp_path / "chain.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="cover")
        PLAIN.to_excel(book, sheet_name="quotes", startrow=3, startcol=1, index=False)
    with zipfile.ZipFile(tmp_path / "chain.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("calls.csv", csv(PLAIN[PLAIN.type == "call"]))
        archive.writestr("puts.csv.gz", gzip.compress(csv(PLAIN[PLAIN.type == "put"]).encode()))
        archive.writestr("__MACOSX/._calls.csv", b"\0\5")
    assert signature(tmp_path / "chain.xlsx") == signature(tmp_path / "chain.zip") == CLEAN
    (tmp_path / "chain.xlsx").unlink()
    (tmp_path / "README.txt").write_text("Some chains.")
    with pytest.warns(aggswap.AggswapWarning, match="passed over: README.txt"):
        assert signature(tmp_path) == CLEAN


def test_a_user_maps_their_own_columns():
    own = PLAIN.rename(columns={"bid": "Geld", "ask": "Brief", "strike": "Basispreis"})
    with pytest.raises(aggswap.AggswapError, match=r"'Geld'.*columns="):
        signature(own)
    assert signature(own, columns={"bid": "geld", "ask": "Brief", "strike": "Basispreis"}) == CLEAN


def test_what_is_truly_ambiguous_names_its_option(tmp_path):
    either = PLAIN.assign(quote_date="02/03/2026", expiry="02/04/2026")
    with pytest.raises(aggswap.AggswapError, match=r"line 2.*date_order"):
        signature(either)
    assert signature(either, date_order="dmy")[:2] == (date(2026, 3, 2), date(2026, 4, 2))
    assert signature(either.assign(symbol=OSI.str.replace("260213", "260204")))[:2] == (
        date(2026, 2, 3),
        date(2026, 2, 4),
    )
    (tmp_path / "chain.csv").write_text("date;expiry;type;strike;bid;ask\n2026-01-14;2026-02-13;put;5.000;100;101\n")
    with pytest.raises(aggswap.AggswapError, match="decimal="):
        signature(tmp_path / "chain.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("call,4500.0", "cal,4500.0", "line 42: type is 'cal'"),
        ("call,4500.0", "call,45oo", "line 42: strike is '45oo'"),
        ("call,4500.0,", "call,4500.0,-", "line 42: bid is '-5"),
        ("call,4500.0", "call,4,500.0", "line 42: 7 cells under a header of 6"),
        ("02-13,call,4500.0", "02-31,call,4500.0", "line 42: expiry is '2026-02-31'"),
        ("quote_date", "when", "`as_of`"),
    ],
)
def test_a_bad_cell_is_named_by_file_line_and_column(old, new, message, tmp_path):
    (tmp_path / "chain.csv").write_text(csv().replace(old, new))
    with pytest.raises(aggswap.AggswapError, match=r"chain\.csv") as error:
        signature(tmp_path / "chain.csv")
    assert message in str(error.value)


def test_weekend_quotes_belong_to_the_last_close_unless_it_has_its_own():
    friday, sunday = (PLAIN.assign(quote_date=date(2026, 1, day)) for day in (16, 18))
    assert signature(sunday) == signature(sunday, as_of=date(2026, 1, 18)) == signature(friday)
    assert aggswap.read_market(pd.concat([friday, sunday])).dates == (date(2026, 1, 16), date(2026, 1, 18))


def test_old_saturday_expiries_and_scattered_roots_are_one_friday_chain():
    old = CHAIN.assign(
        quote_date=date(2008, 1, 16),
        expiry=date(2008, 2, 16),
        underlying="SPX",
        root=np.where(CHAIN.strike < 5000, "SPQ", "SXB"),
    )
    assert aggswap.read_market(old).expiries(date(2008, 1, 16)) == [("SPX", date(2008, 2, 15))]


def test_bombs_and_damaged_archives_are_refused(tmp_path):
    rows = csv().encode() + b"\n" * 40_000_000
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(rows, 6))
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("chain.csv", rows)
    (tmp_path / "cut.gz").write_bytes(SAVED["gzip"][:-200])
    (tmp_path / "deep.gz").write_bytes(gzip.compress(gzip.compress(SAVED["gzip"])))
    (tmp_path / "deep.json").write_text("[" * 10**5)
    for name, cause in (
        ("bomb.gz", "limit"),
        ("bomb.zip", "limit"),
        ("cut.gz", "damaged"),
        ("deep.gz", "nested"),
        ("deep.json", "JSON"),
    ):
        with pytest.raises(aggswap.AggswapError, match=cause):
            aggswap.read_market(tmp_path / name)


def test_a_long_history_is_not_held_in_memory(tmp_path):
    def held(days):
        frames = (
            PLAIN.assign(quote_date=date(2024, 1, 1) + timedelta(7 * n), strike=PLAIN.strike + i)
            for n in range(days)
            for i in range(9)
        )
        pd.concat(frames).to_csv(tmp_path / "history.csv", index=False)
        aggswap.read_market(tmp_path / "history.csv")  # so that no import is counted
        importlib.import_module("rich.progress")
        tracemalloc.start()
        market = aggswap.read_market(tmp_path / "history.csv")
        gc.collect()
        size = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert len(market.dates) == days
        return size

    assert held(80) < 80 * 9 * len(PLAIN) * 4


@pytest.mark.parametrize(
    ("path", "options", "day", "root", "volatility"),
    [
        ("cboe/spx_2011-01-24.csv", {}, "2011-01-24", "SPX", 17.65),
        ("cboe/spx_2020-03-20.dat", {}, "2020-03-20", "SPXW", 66.04),
        ("cboe/spx_2024-01-05.csv", {}, "2024-01-05", "SPXW", 13.35),
        ("cboe/rut_2023-09-20.json", {}, "2023-09-20", "RUTW", 19),
        ("yahoo", {}, "2026-01-30", "SPXW", 17.44),
        ("deribit/daily/2026-07-04.csv", {}, "2026-07-04", "BTC", 41),
        ("deribit/btc_2020-09-12.csv", {}, "2020-09-12", "BTC", 68),
        ("nifty/bhavcopy/NIFTY_2026-03-10.csv", {}, "2026-03-10", "NIFTY", 20),
        ("nifty/option-chain-ED-NIFTY-04-Aug-2026.csv", {"as_of": date(2026, 7, 31)}, "2026-07-31", "NIFTY", 10),
        ("spx-2019/SPX_20190603.csv", {}, "2019-06-03", "SPXW", 18.86),
    ],
)
def test_every_real_file_gives_its_markets_volatility(path, options, day, root, volatility):
    """The SPX levels are that day's VIX close, and the others are rough."""
    shared(f"data/{path}")
    result = aggswap.moments(real(path, **options), root=root)
    row = min(result, key=lambda row: abs(row.slice.years * 365 - 30))
    assert str(result.as_of) == day
    assert 100 * (row.log_variance / row.slice.years) ** 0.5 == pytest.approx(volatility, rel=0.1)
    assert all(row.m2 > 0 and row.kurtosis > row.skewness**2 + 1 for row in result)
