"""Back-filling, fills, the explanation and the unwind, each against the others and against the backtest."""

from datetime import date
from io import StringIO
from math import exp

import pandas as pd
import pytest
import simplefix

import aggswap
from tests.helpers import BATES, FLAT, MATURITY, TODAY, chains_on, real, sample, sample_market, sample_terms, swap

NEXT = date(2026, 1, 15)
POLICY = aggswap.HedgePolicy(fee=1.3)


def on(day, rate=0.05):
    return aggswap.read_market(chains_on(day), rate=rate)


def fixed(terms, folder, market=None, through=MATURITY):
    market = market or sample_market()
    struck = aggswap.quote(terms, market, model=BATES).struck
    aggswap.fix(struck, market, fixings=folder / "f.csv", through=through, closes=sample()[1])
    return struck


def test_a_book_is_back_filled_as_day_by_day_and_the_gaps_are_listed(tmp_path):
    gap = date(2026, 1, 16)
    chains = sample()[0]
    market = aggswap.read_market(chains[chains.quote_date != gap], rate=0.05)
    book = {"skew": swap(), "variance": swap("conventional_variance", vega_notional=1e5)}
    given = {"fixings": tmp_path / "book", "closes": sample()[1], "through": "2026-01-21"}
    with pytest.warns(aggswap.AggswapWarning, match="skew.csv: 2026-01-16 could not be fixed"):
        result = aggswap.fix(book, market, **given)
    assert {name: list(days) for name, days in result.unfixed.items()} == {"skew": [gap], "variance": []}
    assert [row["name"] for row in result.to_dict()] == ["skew"] * 4 + ["variance"] * 5
    for fixing in result.recorded["skew"]:
        aggswap.fix(swap(), market, fixings=tmp_path / "daily.csv", as_of=fixing.day, closes=sample()[1])
    assert (tmp_path / "daily.csv").read_text() == (tmp_path / "book/skew.csv").read_text()
    assert aggswap.fix(book, market, **given).to_dict() == []


@pytest.fixture
def tickets(tmp_path):
    hedge = aggswap.hedge(swap(fixing="listed"), on(TODAY), policy=aggswap.HedgePolicy(fee=1.3, forward="future"))
    (tmp_path / "tickets.csv").write_text(aggswap.ticket_text(hedge), newline="")
    return hedge


@pytest.mark.parametrize("taken_as_filled", [True, False])
def test_edited_tickets_give_the_real_positions_and_the_next_hedge_trades_the_rest(tickets, taken_as_filled, tmp_path):
    path = tmp_path / "p.csv"
    if taken_as_filled:
        aggswap.write_positions(tickets, path)
    table = pd.read_csv(tmp_path / "tickets.csv")
    table.loc[20, ["quantity", "price"]] -= [10, 0.05]
    table.drop(30).to_csv(tmp_path / "fills.csv", index=False)
    short, missed = tickets.lines[20], tickets.lines[30]

    result = aggswap.fill(tmp_path / "fills.csv", positions=path)
    assert result.slippage == pytest.approx((short.quantity - 10) * 100 * 0.05)
    unpaid = 10 * (100 * short.price - 1.3) - missed.premium - missed.fee
    assert result.cash == pytest.approx(-tickets.premium - tickets.fees - unpaid - result.slippage)
    saved = path.read_bytes()
    assert aggswap.fill(tmp_path / "fills.csv", positions=path).repeated == len(tickets.lines) - 1
    assert path.read_bytes() == saved
    rest = aggswap.hedge(swap(fixing="listed"), on(TODAY), positions=path, policy=aggswap.HedgePolicy(forward="future"))
    options = {line.strike: line.quantity for line in rest.lines if line.instrument == "put"}
    assert options == pytest.approx({short.strike: 10, missed.strike: missed.quantity}, abs=1)

    aggswap.fill(tmp_path / "tickets.csv", positions=path)  # the same orders, now filled in full
    assert aggswap.fill(tmp_path / "tickets.csv", positions=path).positions == tickets.positions


def execution_report(line, reference, lots, kind="F", **more):
    message = simplefix.FixMessage()
    described = {55: "ES", 167: "FUT", 200: "202603"}
    if line.instrument != "future":
        described = {55: "SPXW", 167: "OPT", 541: "20260213", 201: int(line.instrument == "call"), 202: line.strike}
    fields = {8: "FIX.4.4", 35: 8, 17: reference, 150: kind, 54: 1 if line.side == "buy" else 2, 32: lots}
    fields |= {31: line.price, 12: 1.3, 13: 1, 60: "20260114-20:59:01.123", **described}
    for tag, value in (fields | {int(tag[1:]): value for tag, value in more.items()}).items():
        message.append_pair(tag, value)
    return message.encode()


def as_fix(lines):
    reports = [execution_report(lines[0], "new", 0, "0"), execution_report(lines[0], "wrong", 7)]
    reports.append(execution_report(lines[0], "bust", 7, "H", t19="wrong"))
    for i, line in enumerate(lines):
        reports += [execution_report(line, f"{i};a", 1), execution_report(line, f"{i};b", line.quantity - 1)]
    return b"".join(reports).decode()


def as_fix_log(lines):
    return as_fix(lines).replace("\x01", " \t").replace("8=FIX", "\n20:59:01 IN: 8=FIX")


def as_flex_query(lines):
    rows = [
        {
            "AssetClass": "FUT" if line.instrument == "future" else "OPT",
            "Symbol": "ESH6" if line.instrument == "future" else line.symbol,
            "TradeID": 1000 + i,
            "DateTime": "20260114;155901",
            "Quantity": line.position.quantity,
            "TradePrice": line.price,
            "IBCommission": -line.fee,
            "Buy/Sell": line.side.upper(),
        }
        for i, line in enumerate(lines)
    ]
    return pd.DataFrame(rows).to_csv(index=False)


def as_statement(lines):
    rows = [
        {
            "Date": "01/14/2026",
            "Action": f"{line.side.title()} to Open",
            "Symbol": {"put": f"SPXW 02/13/2026 {line.strike:.2f} P", "call": f"SPXW 13FEB26 {line.strike:g} C"}.get(
                line.instrument, "/ESH26"
            ),
            "Quantity": f"{line.quantity:,}",
            "Price": f"${line.price:,.2f}",
            "Fees & Comm": f"${line.fee:.2f}",
        }
        for line in lines
    ]
    return pd.DataFrame(rows).to_csv(index=False)


def as_trade_log(lines):
    rows = [
        {
            "Underlying": "ES" if line.instrument == "future" else "SPX",
            "Security Type": "FUT" if line.instrument == "future" else "OPT",
            "Last Trading Day": "20260320" if line.instrument == "future" else "20260213",
            "Strike": None if line.instrument == "future" else line.strike,
            "Put/Call": None if line.instrument == "future" else line.instrument.upper(),
            "Action": "BOT" if line.side == "buy" else "SLD",
            "Quantity": line.quantity,
            "Price": line.price,
            "Date": "20260114",
            "Commission": line.fee,
        }
        for line in lines
    ]
    return pd.DataFrame(rows).to_csv(index=False, sep=";", decimal=",")


@pytest.mark.parametrize("export", [as_fix, as_fix_log, as_flex_query, as_statement, as_trade_log])
def test_each_kind_of_export_gives_the_tickets_positions_and_cash(tickets, export, tmp_path):
    (tmp_path / "fills").write_text(export(tickets.lines))
    given = {"positions": tmp_path / "p.csv", "tickets": tmp_path / "tickets.csv"}
    result = aggswap.fill(tmp_path / "fills", **given)
    assert (result.positions, result.unfilled, result.blotter.as_of) == (tickets.positions, (), TODAY)
    assert (result.cash, result.slippage) == pytest.approx((-tickets.premium - tickets.fees, 0))
    again = aggswap.fill(tmp_path / "fills", **given)
    assert (again.lines, again.positions) == ((), tickets.positions)


def test_a_fill_that_cannot_be_right_is_refused_and_nothing_is_written(tickets, tmp_path):
    table = pd.read_csv(StringIO(as_flex_query(tickets.lines)))
    for column, value, message in (("Symbol", "SPXW", "line 42.*SPXW"), ("TradePrice", 9999, "accept_move=True")):
        table.assign(**{column: table[column].mask(table.index == 40, value)}).to_csv(tmp_path / "fills", index=False)
        with pytest.raises(aggswap.AggswapError, match=message):
            aggswap.fill(tmp_path / "fills", positions=tmp_path / "p.csv", tickets=tmp_path / "tickets.csv")
    assert not (tmp_path / "p.csv").exists()


@pytest.mark.parametrize("name", ["third_moment", "calendar_spread", "conditional_variance", "forward_variance"])
def test_the_explanation_of_a_whole_life_is_the_backtests_pnl(name, tmp_path):
    market = aggswap.read_market(sample()[0], rate=1e-12)  # explain leaves out interest on cash
    struck = fixed(sample_terms(name), tmp_path, market)
    given = {"fixings": tmp_path / "f.csv", "closes": sample()[1]}
    for day in (day for day in sample()[1] if day < MATURITY):
        held = tmp_path / "p.csv" if day > TODAY else None
        if day in struck.swap().dates:
            today = aggswap.hedge(struck, on(day, 1e-12), positions=held, policy=POLICY, **given)
            aggswap.write_positions(today, tmp_path / "p.csv")
    result = aggswap.explain(struck, market, positions=tmp_path / "p.csv", start="2026-01-13", end=MATURITY, **given)
    expected = aggswap.backtest(struck, market, closes=sample()[1], policy=POLICY)
    assert (result.swap.pnl, result.hedge.pnl) == pytest.approx((expected.swap_pnl, expected.hedge_pnl), abs=0.01)
    costs = expected.attribution["trading_costs"] + expected.attribution["fees"]
    assert result.lines["trading_costs"] == pytest.approx(costs, abs=0.01)
    assert abs(result.lines["unexplained"]) < 1e-3 * sum(map(abs, result.lines.values()))


class TwoDays(aggswap.Market):
    source = "two models"
    dates = (TODAY, NEXT)

    def __init__(self, **changes):
        self.models = {TODAY: FLAT, NEXT: FLAT.model_copy(update={"as_of": NEXT, **changes})}

    def expiries(self, day):
        return [("SPXW", MATURITY)]

    def slice(self, day, expiry, root=None, tails=None):
        return aggswap.moments(self.models[day], expiry=expiry)[0].slice


def test_each_cause_of_a_log_variance_swap_has_its_closed_form(tmp_path):
    market = TwoDays(spot=4800 * exp(0.03 / 365), volatility=0.3)
    terms = swap("log_variance", side="long", quoted_as="raw", notional=1e8, payment_lag=0)
    aggswap.fix(terms, market, fixings=tmp_path / "f.csv", through=NEXT)
    lines = aggswap.explain(terms, market, fixings=tmp_path / "f.csv", start=TODAY, end=NEXT).lines
    money = 1e8 * exp(-0.05 * 29 / 365)
    expected = {"time": -0.04 / 365, "volatility": 0.05 * 29 / 365, "realised": 2 * (0.96 - 1 + 0.040821994520255)}
    assert lines == pytest.approx({name: money * expected.get(name, 0.0) for name in lines}, abs=1)


@pytest.mark.parametrize("contract", ["second_moment", "third_moment", "fourth_moment"])
def test_the_worst_days_of_august_2011_are_explained(contract, tmp_path):
    market = real("spx-2010-2011", rate=0.002)
    terms = swap(contract, underlying="SPX", trade_date=date(2011, 8, 3), maturity=date(2011, 9, 16))
    aggswap.fix(terms, market, fixings=tmp_path / "f.csv", through="2011-08-10")
    lines = aggswap.explain(terms, market, fixings=tmp_path / "f.csv", start="2011-08-05", end="2011-08-08").lines
    assert abs(lines["unexplained"]) < 0.01 * sum(map(abs, lines.values()))
    assert lines["realised"] * (1 if contract == "third_moment" else -1) > 0


def test_an_unwind_closes_its_share_at_the_quotes(tmp_path):
    struck = fixed(swap(fixing="listed"), tmp_path, through=NEXT)
    held = aggswap.hedge(struck, on(TODAY)).positions
    given = {"fixings": tmp_path / "f.csv", "positions": held, "policy": POLICY}
    whole = aggswap.unwind(struck, on(NEXT), **given)
    assert whole.present_value == aggswap.value(struck, on(NEXT), fixings=tmp_path / "f.csv").present_value
    assert all(position.quantity > 0 and position.strike > 6000 for position in whole.hedge.positions)  # no bids
    free = aggswap.unwind(struck, on(NEXT), frictionless=True, **given)
    assert (free.all_in_value, free.hedge.positions) == (free.present_value, ())
    marks = {line.symbol: line.price for line in free.lines}
    options = [line for line in whole.lines if line.instrument != "forward"]
    spreads = sum(line.position.quantity * 100 * (line.price - marks[line.symbol]) for line in options)
    assert whole.present_value - whole.all_in_value == pytest.approx(spreads + whole.hedge.fees, rel=0.03)

    part = aggswap.unwind(struck, on(NEXT), fraction=0.25, write=tmp_path / "left.toml", **given)
    assert part.present_value == pytest.approx(whole.present_value / 4)
    assert part.hedge.premium == pytest.approx(whole.hedge.premium / 4, rel=0.02)
    left = aggswap.value(tmp_path / "left.toml", on(NEXT), fixings=tmp_path / "f.csv")
    assert left.present_value == pytest.approx(0.75 * whole.present_value)


def test_an_unwind_leaves_the_rest_of_a_books_hedge():
    book = {"skew": swap(fixing="listed"), "kurtosis": swap("fourth_moment", fixing="listed", notional=2e5)}
    held = aggswap.hedge(book, on(TODAY), frictionless=True).positions
    with pytest.warns(aggswap.AggswapWarning, match="only that swap's share"):
        after = aggswap.unwind(book["skew"], on(TODAY), positions=held, frictionless=True).hedge.positions
    alone = aggswap.hedge(book["kurtosis"], on(TODAY), frictionless=True).positions
    assert [position.quantity for position in after] == pytest.approx([position.quantity for position in alone])
