import os
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from math import exp
from multiprocessing import get_context
from pathlib import Path

import pytest

import aggswap
from tests.helpers import BATES, MATURITY, NEAR, ROOT, TODAY, chains_on, sample, sample_market, shared, spx_swap, swap


def on(day, rate=0.05):
    return aggswap.read_market(chains_on(day), rate=rate)


@pytest.fixture
def trade(tmp_path):
    aggswap.quote(swap(fixing="listed"), sample_market(), write=tmp_path / "struck.toml")
    return tmp_path / "struck.toml", tmp_path / "fixings.csv"


def test_walking_the_2019_history_day_by_day_arrives_at_the_backtests_pnl(cli):
    policy = ("--band", "1")  # the desk's test of the same history trades in full
    history, maturity, level = shared("data/spx-2019"), date(2019, 6, 28), 2941.76
    Path("draft.toml").write_text(aggswap.termsheet_text(spx_swap(fixing="listed")))
    expected = cli(
        "backtest", "draft.toml", "--market", history, "--rate", 0.024, "--settlement", level, "--json", *policy
    ).json
    cli("quote", "draft.toml", "--market", history / "SPX_20190425.csv", "--rate", 0.024, "--write", "trade.toml")
    hedge_pnl, held, values = 0.0, (), {row["date"]: row["swap_value"] for row in expected["daily"]}
    for day in aggswap.read_termsheet("trade.toml").swap().dates[:-1]:
        file = history / f"SPX_{day:%Y%m%d}.csv"
        if not file.exists():
            assert cli("fix", "trade.toml", "--fixings", "f.csv", "--as-of", day, "--disrupted").code == 0
            continue
        today, growth = (
            ("trade.toml", "--market", file, "--rate", 0.024, "--fixings", "f.csv", "--json"),
            exp(0.024 * (maturity - day).days / 365),
        )
        assert cli("fix", *today).json["date"] == str(day)
        at_payment = cli("value", *today).json["present_value"] * growth * exp(0.024 * 4 / 365)
        assert at_payment == pytest.approx(values[str(day)], abs=1e-5)
        for line in cli("hedge", *today, *held, *policy, "--write-positions", "p.csv").json["lines"]:
            gap = level - line["strike"]
            paid = {
                "call": max(gap, 0) - line["price"] * growth,
                "put": max(-gap, 0) - line["price"] * growth,
                "forward": gap,
            }
            hedge_pnl += (
                (1 if line["side"] == "buy" else -1) * line["quantity"] * line["multiplier"] * paid[line["instrument"]]
            )
        held = ("--positions", "p.csv")
    cli("fix", "trade.toml", "--fixings", "f.csv", "--settlement", level)
    final = cli("value", "trade.toml", "--fixings", "f.csv", "--json").json
    assert (final["settlement_amount"], hedge_pnl) == pytest.approx(
        (expected["swap_pnl"], expected["hedge_pnl"]), rel=1e-9
    )
    assert (final["payment_date"], final["remaining"]) == ("2019-07-02", 0)


@pytest.mark.parametrize("name", ["calendar_spread", "forward_variance", "frequency_swap", "gamma", "capped_variance"])
def test_other_contracts_settle_from_their_fixings_as_in_the_backtest(name, tmp_path):
    struck = aggswap.quote(ROOT / "termsheets" / f"{name}.toml", sample_market(), model=BATES).struck
    for day in struck.swap().dates:
        aggswap.fix(struck, sample_market(), fixings=tmp_path / "f.csv", as_of=day, settlement=sample()[1])
    expected = aggswap.backtest(struck, sample_market(), settlement=sample()[1], model=BATES)
    assert aggswap.value(struck, fixings=tmp_path / "f.csv").settlement_amount == pytest.approx(expected.swap_pnl)
    for day in (date(2026, 1, 21), NEAR, date(2026, 2, 4)):
        live = aggswap.value(struck, on(day), fixings=tmp_path / "f.csv", model=BATES)
        noise = 3 * 10**0.5 * live.estimate.stderr  # a backtest's daily values take a tenth of the paths
        assert live.accrued + live.remaining == pytest.approx(expected.daily.expected_leg[day], abs=noise + 1e-12)


def test_between_observations_the_running_period_counts(tmp_path):
    struck, day = aggswap.quote(swap("second_moment", monitoring="weekly"), on(TODAY)).struck, date(2026, 1, 16)
    first = aggswap.fix(struck, on(TODAY), fixings=tmp_path / "f.csv").row
    value, (now,) = (
        aggswap.value(struck, on(day), fixings=tmp_path / "f.csv"),
        aggswap.moments(on(day), expiry=MATURITY),
    )
    move = aggswap.theory.PowerLog(1).expect(now.slice.smile, first["forward"]) - first["Y"]
    assert (value.accrued, value.estimate.running, value.remaining) == pytest.approx((move**2, move**2, now.m2))
    with pytest.raises(aggswap.AggswapError, match=r"not an observation date.*2026-01-21"):
        aggswap.fix(struck, on(day), fixings=tmp_path / "f.csv")


def test_fixing_twice_changes_nothing_and_a_conflict_needs_a_restatement(trade):
    terms, fixings = trade
    aggswap.fix(terms, on(TODAY), fixings=fixings)
    fixings.write_text("Desk copy\n" + fixings.read_text().rstrip() + "checked by Zoë\n")
    before = fixings.read_bytes()
    assert aggswap.fix(terms, on(TODAY), fixings=fixings).action == "unchanged"
    with pytest.raises(aggswap.AggswapError, match="restate=True"):
        aggswap.fix(terms, on(TODAY, rate=0.01), fixings=fixings)
    assert fixings.read_bytes() == before
    assert aggswap.fix(terms, on(TODAY, rate=0.01), fixings=fixings, restate=True).action == "restated"
    assert fixings.read_text().startswith("Desk copy\n")
    assert fixings.read_text().endswith("checked by Zoë\n")


def test_a_missing_fixing_is_named_unless_it_is_declared_disrupted(trade):
    (terms, fixings), missing, day = trade, date(2026, 1, 15), date(2026, 1, 16)
    aggswap.fix(terms, on(TODAY), fixings=fixings)
    with pytest.raises(aggswap.AggswapError, match="no fixing for 2026-01-15"):
        aggswap.value(terms, on(day), fixings=fixings)
    declared = aggswap.value(aggswap.read_termsheet(terms).amended(disrupted_days=[missing]), on(day), fixings=fixings)
    aggswap.fix(terms, fixings=fixings, as_of=missing, disrupted=True)
    assert aggswap.value(terms, on(day), fixings=fixings).present_value == declared.present_value


def test_another_trades_fixings_a_draft_and_a_later_format_are_refused(trade):
    terms, fixings = trade
    aggswap.fix(terms, on(TODAY), fixings=fixings)
    with pytest.raises(aggswap.AggswapError, match="another trade"):
        aggswap.value(swap(fixing="smile"), on(TODAY), fixings=fixings)
    with pytest.raises(aggswap.AggswapError, match=r"quote\(write="):
        aggswap.value(swap(), on(NEAR), fixings=fixings)
    fixings.write_text(fixings.read_text().replace("\n1,", "\n2,"))
    with pytest.raises(aggswap.AggswapError, match="upgrade"):
        aggswap.value(terms, on(TODAY), fixings=fixings)


def test_an_interrupted_write_loses_nothing(trade, monkeypatch):
    terms, fixings = trade
    aggswap.fix(terms, on(TODAY), fixings=fixings)
    before = fixings.read_bytes()

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", interrupt)
        with pytest.raises(KeyboardInterrupt):
            aggswap.fix(terms, on(NEAR), fixings=fixings)
    assert fixings.read_bytes() == before
    assert not list(fixings.parent.glob("*.tmp"))
    assert aggswap.fix(terms, on(NEAR), fixings=fixings).action == "recorded"


def test_concurrent_runs_lose_nothing(trade):
    terms, fixings = trade
    days = aggswap.read_termsheet(terms).swap().dates[1:-1]
    with ProcessPoolExecutor(3, get_context("spawn")) as pool:
        runs = [pool.submit(aggswap.fix, terms, fixings=fixings, as_of=day, disrupted=True) for day in days * 3]
    assert (
        sum(run.result().action == "recorded" for run in runs) == len(days) == len(fixings.read_text().splitlines()) - 1
    )


def test_a_book_is_struck_valued_and_hedged_as_the_sum_of_its_swaps(tmp_path):
    day, book = date(2026, 1, 15), {"skew": swap(), "variance": swap("log_variance", side="long", maturity=NEAR)}
    aggswap.quote(book, on(TODAY), write=tmp_path / "book")
    for name in book:
        aggswap.fix(tmp_path / f"book/{name}.toml", on(TODAY), fixings=tmp_path / f"book/{name}.csv")
    for command, total in (
        (aggswap.value, lambda r: r.to_dict()["present_value"]),
        (aggswap.hedge, lambda r: r.premium),
    ):
        apart = [command(tmp_path / f"book/{n}.toml", on(day), fixings=tmp_path / f"book/{n}.csv") for n in book]
        assert total(command(tmp_path / "book", on(day), fixings=tmp_path / "book")) == pytest.approx(
            sum(map(total, apart))
        )
