"""Brokers' files, as saved. Unless a test says otherwise, 2 puts are bought at 21.50 and 3 calls are sold at 38."""

# ruff: noqa: E501

from datetime import date

import pytest

import aggswap
from tests.helpers import CASES

FILES = CASES / "fills"
USUAL = {"SPXW 2026-02-13 4800 put": 2, "SPXW 2026-02-13 5200 call": -3}
PUT, CALL = USUAL
HEADER = "Date,Symbol,Side,Quantity,Price"


@pytest.fixture
def fill(tmp_path):
    """Book each file or text in turn, and check that the last a second time changes nothing."""

    def run(*sources, positions="p.csv"):
        for source in sources:
            path = FILES / source if "\n" not in source else tmp_path / "fills.txt"
            if "\n" in source:
                path.write_text(source)
            result = aggswap.fill(path, positions=tmp_path / positions)
        saved = (tmp_path / positions).read_bytes()
        again = aggswap.fill(path, positions=tmp_path / positions)
        assert (again.lines, again.positions, (tmp_path / positions).read_bytes()) == ((), result.positions, saved)
        return result

    return run


def held(result):
    return {position.name: position.quantity for position in result.positions}


@pytest.mark.parametrize(
    ("name", "fees", "skipped"),
    [
        ("status_column.csv", 0, 2),
        ("ibkr_order_and_trade_rows.csv", 6.5, 2),
        ("ibkr_activity.csv", 6.5, 3),
        ("flex.xml", 6.5, 0),
        ("flex_cancel_rebook.csv", 6.5, 0),
        ("rebate.csv", 1.1, 0),
        ("tasty.csv", 8, 1),
        ("fidelity.csv", 3.5, 0),
        ("tos_statement.csv", 0, 6),
        ("schwab_with_cash_row.csv", 6.5, 1),
    ],
)
def test_only_executions_count_and_each_once(fill, name, fees, skipped):
    result = fill(name)
    assert (held(result), result.cash) == (USUAL, pytest.approx(7100 - fees))
    assert sum(map(len, result.skipped.values())) == skipped
    assert {line.fill.day for line in result.lines} == {date(2026, 1, 14)}


@pytest.mark.parametrize(
    ("names", "expected", "cash"),
    [
        (["tasty_renamed.csv"], {CALL: -3}, 11395.2),
        (["twin_morning.csv", "twin_afternoon.csv"], {PUT: 2}, -4300),
        (["corrected_twice.fix"], {PUT: 10}, -42000),
        (["id_reused_next_day.fix"], {PUT: 10, CALL: -3}, -34000),
        (["fee_per_unit.fix"], {PUT: 100}, -400065),
        (["multileg.fix"], {PUT: 10, CALL: -10}, -20000),
        (["status_report.fix"], {PUT: 10}, -40000),
        (["cfi_code.fix"], {PUT: 10}, -40000),
        (["dot_symbol.csv"], {PUT: 2}, -8000),
        (["spxw_bought.csv", "spx_sold.csv"], {"SPX 2026-02-20 4800 put": -10, "SPXW 2026-02-20 4800 put": 10}, -1000),
        (["ibkr_activity.csv", "ibkr_order_and_trade_rows.csv", "flex.xml", "fidelity.csv"], USUAL, 7093.5),
    ],
)
def test_each_file_gives_its_positions_and_cash(fill, names, expected, cash):
    result = fill(*names)
    assert (held(result), result.cash) == (expected, pytest.approx(cash))


def test_a_correction_in_a_later_log_replaces_its_fill_and_a_resent_fill_does_not_undo_it(fill):
    first, second, third = (FILES / "corrected_twice.fix").read_text().splitlines(keepends=True)
    result = fill(first, second, third, first)
    assert (held(result), result.cash) == ({PUT: 10}, -42000)
    assert held(fill(third.replace("17=E3", "17=E4").replace("19=E2", "19=E3").replace("150=G", "150=H"), first)) == {}


def test_a_cancellation_in_a_later_file_takes_its_fill_off(fill):
    header, bought, cancelled, *_ = (FILES / "flex_cancel_rebook.csv").read_text().splitlines(keepends=True)
    result = fill(header + bought, header + cancelled.replace("Cancel,,", "Cancel,71,"))
    assert (held(result), result.cash) == ({}, 0)


def test_a_future_is_booked_under_its_own_name_and_size(fill, tmp_path):
    (tmp_path / "p.csv").write_bytes((FILES / "held_future.csv").read_bytes())
    result = fill("micro_future.csv")
    assert [(p.name, p.multiplier) for p in result.positions] == [
        ("ES 2026-03-20 future", 50),
        ("MES 2026-03-20 future", 5),
    ]


STATEMENTS = {
    "Schwab": """"Transactions  for account XXXX-1234 as of 02/17/2026 09:00:00 ET"
"Date","Action","Symbol","Description","Quantity","Price","Fees & Comm","Amount"
"02/17/2026 as of 02/13/2026","Expired","SPXW 02/13/2026 4800.00 P","PUT S & P 500 INDEX","-2","","",""
"01/15/2026","Buy","AAPL","APPLE INC","10","$250.00","","-$2,500.00"
"01/15/2026","Qualified Dividend","AAPL","APPLE INC","","","","$2.60"
"01/15/2026 as of 01/14/2026","Buy to Open","SPXW 02/13/2026 4800.00 P","PUT","2","$21.50","$2.60","-$4,302.60"
"01/14/2026","Sell to Open","SPXW 02/13/2026 5200.00 C","CALL","3","$38.00","$3.90","$11,396.10"
Transactions Total,"","","","","","","$4,596.10"
""",
    "Fidelity": """\ufeff

Run Date,Action,Symbol,Description,Type,Price ($),Quantity,Commission ($),Fees ($),Accrued Interest ($),Amount ($)
01/14/2026,"YOU BOUGHT OPENING TRANSACTION PUT (SPXW)", -SPXW260213P4800,"PUT",Margin,22,2,1.3,,,-4401.3
01/14/2026,"BUY CANCEL OPENING TRANSACTION CXL", -SPXW260213P4800,"PUT",Margin,22,-2,-1.3,,,4401.3
01/14/2026,"YOU BOUGHT OPENING TRANSACTION PUT (SPXW)", -SPXW260213P4800,"PUT",Margin,21.5,2,2.6,,,-4302.6
01/14/2026,"YOU SOLD OPENING TRANSACTION CALL (SPXW)", -SPXW260213C5200,"CALL",Margin,38,-3,3.9,,,11396.1
01/14/2026,"YOU SOLD OPENING TRANSACTION PUT (XLU)", -XLU260710P44.5,"PUT",Margin,1,-1,0.65,,,99.35
01/14/2026,"REINVESTMENT",SPAXX,"MONEY MARKET",Cash,1,5.2,,,,-5.2

"This file is for information only, and is not advice."
Date downloaded 01/15/2026 9:00 am
""",
    "tastytrade": """Date,Type,Sub Type,Action,Symbol,Instrument Type,Description,Value,Quantity,Average Price,Commissions,Fees,Multiplier,Call or Put
2026-02-14T06:00:00+0900,Receive Deliver,Expiration,SELL_TO_CLOSE,SPXW  260213P04800000,Equity Option,Removal,0.00,2,0.00,--,0.00,100,PUT
2026-01-15T05:02:00+0900,Trade,Buy to Open,BUY_TO_OPEN,SPXW  260213P04800000,Equity Option,Bought,"-4,300.00",2,"-2,150.00",-2.00,-0.60,100,PUT
2026-01-15T05:02:00+0900,Trade,Sell to Open,SELL_TO_OPEN,SPXW  260213C05200000,Equity Option,Sold,"11,400.00",3,"3,800.00",-3.00,-0.90,100,CALL
2026-01-15T05:03:00+0900,Trade,Buy,BUY,/ESH6,Future,Bought 1 /ESH6 @ 5025.25,0.00,1,0.00,0,0,,
2026-01-15T05:04:00+0900,Trade,Sell,SELL,/ESH6,Future,Sold 1 /ESH6 @ 5025.25,0.00,1,0.00,0,0,,
""",
    "a long activity statement": "Statement,Header,Field Name,Field Value\n"
    + "Net Asset Value,Data,Cash,1,2,3\n" * 200
    + """Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds,Comm/Fee,Code
Trades,Data,Order,Stocks,USD,SPY,"2026-01-14, 10:00:00",5,500,-2500,-1,O
Trades,Data,Order,Equity and Index Options,USD,SPXW 13FEB26 4800 P,"2026-01-14, 10:02:00",2,21.5,-4300,-2.6,O;P
Trades,Data,ClosedLot,Equity and Index Options,USD,SPXW 13FEB26 4800 P,2026-01-02,2,30,,,ST
Trades,Data,Order,Equity and Index Options,USD,SPXW 13FEB26 5200 C,"2026-01-14, 10:02:00",-3,38,11400,-3.9,O
Trades,Data,Order,Equity and Index Options,USD,SPXW 14JAN26 4000 P,"2026-01-14, 16:20:00",-1,0,0,0,C;Ep
Trades,Total,,Equity and Index Options,USD,,,,,7100,-6.5,
Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds,Comm in USD,Code
Trades,Data,Order,Forex,USD,EUR.USD,"2026-01-14, 11:00:00",1000,1.1,-1100,-2,
""",
}


@pytest.mark.parametrize("text", STATEMENTS.values(), ids=STATEMENTS)
def test_a_whole_statement_gives_our_fills_and_names_the_rest(fill, text):
    result = fill(text)
    assert (held(result), result.cash, result.blotter.as_of) == (USUAL, pytest.approx(7093.5), date(2026, 1, 14))
    assert "Not booked" in result.summary()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("stray_quote.csv", "line 3: a quotation mark"),
        ("cut_short.csv", "line 4: the file ends part way"),
        (f"{HEADER},Amount\n2026-01-14,.SPXW260213P4800,Buy,2,21.5,-5300\n", "line 2: Amount .* come to -4,300.00"),
        (f"{HEADER},Status\n2026-01-14,.SPXW260213P4800,Buy,2,21.5,Partially Filled\n", "how much was filled"),
        (f"{HEADER}\n2026-01-14,.SPXW260213P4800,Assigned,2,0\n", "assigned before its expiry"),
        (f"{HEADER}\n2026-01-14,.SPXW260213P4800,Journal,2,21.5\n", "must be buy or sell"),
        (f"{HEADER}\n2026-01-14,.QQQ260213P480,Buy,2,21.5\n", "its only trades are options on QQQ"),
        ((FILES / "tos_statement.csv").read_text().partition("\n\n")[0], "lists orders, and not fills"),
        (
            (FILES / "ibkr_order_and_trade_rows.csv").read_text().replace(",1,21.6,-2160.0", ",2,21.6,-4320.0"),
            "come to 2 lots",
        ),
        ((FILES / "corrected_twice.fix").read_text()[:-30], "message 3: it has been cut short"),
        ((FILES / "ibkr_activity.csv").read_text().replace("T. Price", "Px"), "its Trades lack"),
        ("Symbol,Exp,Strike,Type,Qty,Trade Price,Mark\nSPXW,13 FEB 26,4800,PUT,2,21.5,22\n", "no header"),
        ("name,age\nx,3\n", "no header"),
    ],
    ids=range(13),
)
def test_a_file_that_cannot_be_accounted_for_is_refused_and_nothing_is_written(fill, source, message, tmp_path):
    with pytest.raises(aggswap.AggswapError, match=message):
        fill(source)
    assert not (tmp_path / "p.csv").exists()


@pytest.mark.parametrize(
    "text", [f"{HEADER}\n", "\n", "Statement,Header,Field Name,Field Value\nStatement,Data,Title,A\n"]
)
def test_a_day_with_no_fills_is_not_an_error(fill, text):
    assert fill(text).positions == ()


def test_coin_is_not_added_to_dollars(fill):
    result = fill("../life/coin_tickets.csv")
    assert (result.cash, result.cash_by_currency) == (None, {"BTC": -0.2, "USD": -100})
    assert "BTC -0.2 and USD -100.00" in result.summary()


@pytest.mark.parametrize(("positions", "count"), [("p.xlsx", 600), ("p.csv", 4000)])
def test_thousands_of_fills_in_one_contract_are_all_kept(fill, positions, count):
    rows = (f"2026-01-14,.SPXW260213P4800,Sell,1,0.4,{n:06}\n" for n in range(count))
    assert held(fill(f"{HEADER},Exec ID\n" + "".join(rows), positions=positions)) == {PUT: -count}
