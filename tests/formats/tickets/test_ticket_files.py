import csv
import io

import pytest
import simplefix

import aggswap
from aggswap.formats.trades.position_files import PositionsFile
from tests.helpers import sample_market, swap


def hedge(terms=None, **policy):
    return aggswap.hedge(terms or swap(), sample_market(), policy=aggswap.HedgePolicy(**policy))


def test_an_independent_library_reads_the_order_list_and_encodes_it_the_same():
    result, parser = hedge(forward="future"), simplefix.FixParser()
    text = aggswap.ticket_text(result, "fix", account="A=1").encode()
    parser.append_buffer(text)
    message = parser.get_message()
    assert message.encode() == text  # it works out the body length and the checksum afresh
    assert [message.get(tag) for tag in (8, 35, 1)] == [b"FIX.4.4", b"E", b"A=1"]
    assert int(message.get(68)) == int(message.get(73)) == len(result.lines)
    for n, line in enumerate(result.lines, 1):
        found = [float(message.get(tag, n)) for tag in (67, 54, 38, 44, 231)]
        assert found == [n, 1 + (line.side == "sell"), line.quantity, line.price, line.multiplier]
        if line.instrument != "future":
            assert (int(message.get(201, n)), float(message.get(202, n))) == (line.instrument == "call", line.strike)
    assert [message.get(tag, len(result.lines)) for tag in (55, 167, 541)] == [b"ES", b"FUT", b"20260320"]


def test_users_text_cannot_add_a_fix_field_or_a_formula():
    with pytest.raises(aggswap.AggswapError, match="printable"):
        aggswap.ticket_text(hedge(), "fix", account="A\x0154=2")
    text = aggswap.ticket_text(hedge(swap(id='=HYPERLINK("x"),\ny'), forward="future"), "ibkr", account="@sum")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert {(row["BasketTag"], row["Account"]) for row in rows} == {('\'=HYPERLINK("x"),\ny', "'@sum")}


def test_the_basket_has_the_brokers_columns():
    result = hedge(forward="future")
    first, *_, last = csv.DictReader(io.StringIO(aggswap.ticket_text(result, "ibkr")))
    names = (
        "Action",
        "Symbol",
        "SecType",
        "LastTradingDayOrContractMonth",
        "Strike",
        "Right",
        "TradingClass",
        "LmtPrice",
    )
    assert [first[name] for name in names] == ["SELL", "SPX", "OPT", "20260213", "3200", "P", "SPXW", "0.05"]
    assert (last["Symbol"], last["SecType"], int(last["Quantity"])) == ("ES", "FUT", result.lines[-1].quantity)
    for unlisted in (hedge(), hedge(forward="future", whole_lots=False)):
        with pytest.raises(aggswap.AggswapError):
            aggswap.ticket_text(unlisted, "ibkr")


def test_positions_and_csv_tickets_read_back(tmp_path):
    result = hedge()
    aggswap.write_positions(result, tmp_path / "positions.csv")
    (tmp_path / "tickets.csv").write_text(aggswap.ticket_text(result))
    for name in ("positions.csv", "tickets.csv"):
        assert PositionsFile.read(tmp_path / name).blotter.positions == result.positions
