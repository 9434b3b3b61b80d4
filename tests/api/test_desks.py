"""A desk's folder, and its day."""

import shutil
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

import aggswap
from tests.helpers import (
    MATURITY,
    NARROW,
    NEAR,
    SPX_SETTLEMENTS,
    TODAY,
    chains_on,
    real,
    sample,
    sample_market,
    shared,
    spx_swap,
    swap,
)

NEXT, THIRD = date(2026, 1, 15), date(2026, 1, 16)


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr("aggswap.report.plots.chart_images", lambda result: [])


@pytest.fixture
def desk(cli, no_charts):
    """Two swaps on two expiries, and three days of chains."""
    pd.Series(sample()[1], name="close").rename_axis("date").to_csv("closes.csv")
    assert cli("init", "--rate", 0.05, "--closes", "closes.csv", "--fee", 1.3).code == 0
    for day in (TODAY, NEXT, THIRD):
        chains_on(day).to_csv(f"chains/{day}.csv", index=False)
    aggswap.quote(swap(fixing="listed", grid=NARROW), sample_market(), write="trades/skew.toml")
    aggswap.quote(
        swap("log_variance", maturity=NEAR, vega_notional=1e5, grid=NARROW), sample_market(), write="trades/var.toml"
    )
    return cli


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".lock"}


def day_and_fill(desk, day):
    result = desk("day", "--as-of", day, "--json").json
    shutil.copy(f"tickets/{day}.csv", "fills")
    return result


def test_day_by_day_on_2019s_chains_adds_up_to_the_backtest(tmp_path, no_charts):
    """explain leaves out interest on cash, so the rate is nil."""
    market = real("spx-2019", rate=1e-12)
    maturity = date(2019, 5, 31)
    aggswap.init(
        tmp_path, market=shared("data/spx-2019"), rate=1e-12, closes=shared("data/closes/SPX_2019.csv"), fee=1.3
    )
    draft = spx_swap(maturity=maturity, fixing="listed", grid={"lowest": 2300, "highest": 3100, "step": 50})
    struck = aggswap.quote(draft, market, write=tmp_path / "trades/skew.toml").struck
    missing = [day for day in struck.swap().dates if day not in market.dates]
    total = 0.0
    for day in (day for day in market.dates if day <= maturity):
        result = aggswap.day(tmp_path, as_of=day, disrupted=[gap for gap in missing if gap < day])
        assert not result.problems
        total += result.pnl
        shutil.copy(tmp_path / f"tickets/{day}.csv", tmp_path / "fills")
    expected = aggswap.backtest(
        struck, market, settlement=SPX_SETTLEMENTS[maturity], policy=aggswap.HedgePolicy(fee=1.3)
    )
    assert (total, result.present_value) == pytest.approx((expected.residual, expected.swap_pnl), abs=0.01)
    assert "settled, pays 2019-06-04" in result.summary()
    assert pd.read_csv(tmp_path / "positions.csv").groupby(["instrument", "strike"]).quantity.sum().eq(0).all()


def test_the_day_agrees_with_the_other_commands_which_take_their_defaults_from_the_folder(desk):
    day_and_fill(desk, TODAY)
    result = desk("day", "--as-of", NEXT, "--json").json
    value = desk("value", "--as-of", NEXT, "--json")
    assert "From aggswap.toml and this folder: trades --fixings fixings --market chains --rate 0.05" in value.err
    assert value.json["present_value"] == result["present_value"]
    hedge = desk("hedge", "--as-of", NEXT, "--json").json
    assert (hedge["lines"], hedge["initial_margin"]) == (result["lines"], result["initial_margin"])
    assert desk("hedge", "--as-of", NEXT, "--fee", 0, "--json").json["fees"] == 0 < hedge["fees"]
    assert desk("fill", f"tickets/{NEXT}.csv").code == 0
    assert desk("explain", "--from", TODAY, "--to", NEXT, "--json").json["pnl"] == pytest.approx(result["pnl"])
    assert desk("risk", "--as-of", NEXT, "--json").json["vega"] == pytest.approx(
        result["currencies"]["USD"]["risk"]["vega"]
    )
    alone = desk("hedge", "trades/skew.toml", "--as-of", NEXT)
    assert (alone.code, "--positions" in alone.err) == (0, False)  # they hedge the whole book


def test_running_the_day_again_changes_nothing_and_filled_tickets_are_not_given_again(desk):
    first = day_and_fill(desk, TODAY)
    tickets = Path(f"tickets/{TODAY}.csv").read_bytes()
    filled = desk("day", "--as-of", TODAY, "--json").json
    assert (filled["lines"], filled["pnl"]) == ([], pytest.approx(first["pnl"]))
    assert Path(f"tickets/{TODAY}.csv").read_bytes() == tickets
    for day in (TODAY, NEXT):
        once = desk("day", "--as-of", day, "--json").json, contents()
        assert (desk("day", "--as-of", day, "--json").json, contents()) == once


def test_a_partial_fill_leaves_tickets_for_the_rest_and_shows_its_slippage(desk):
    day_and_fill(desk, TODAY)
    table = pd.read_csv(f"fills/{TODAY}.csv")
    table.loc[0, "price"] += 0.5 if table.side[0] == "buy" else -0.5
    table.drop(1).to_csv(f"fills/{TODAY}.csv", index=False)
    result = desk("day", "--as-of", TODAY, "--json").json
    assert result["lines"][0]["symbol"] == table.symbol[1]
    assert sum(fill["slippage"] or 0 for fill in result["fills"]) == pytest.approx(50 * table.quantity[0])
    assert Path(f"tickets/{TODAY}.csv.1").exists()


def test_one_bad_trade_does_not_stop_the_rest_and_its_hedge_is_left_alone(desk):
    day_and_fill(desk, TODAY)
    Path("trades/typo.toml").write_text("contract = ")
    Path("fixings/var.csv").write_text(Path("fixings/var.csv").read_text().replace("observed", "obsreved"))
    run = desk("day", "--as-of", NEXT)
    assert (run.code, run.err.count("error: ")) == (1, 2)
    assert set(pd.read_csv(f"tickets/{NEXT}.csv").expiry) == {str(MATURITY)}
    assert "Needs attention" in Path(f"reports/{NEXT}.html").read_text()
    assert len(pd.read_csv("fixings/skew.csv")) == 2


def test_a_file_of_fills_that_is_refused_holds_back_every_ticket(desk):
    day_and_fill(desk, TODAY)
    Path(f"fills/{TODAY}.csv").write_text(Path(f"fills/{TODAY}.csv").read_text()[:-70])
    result = aggswap.day(as_of=NEXT)
    assert (list(result.problems), result.lines) == ([f"{TODAY}.csv"], ())
    assert not Path(f"tickets/{NEXT}.csv").exists()


def test_a_stale_chain_stops_its_own_day_and_makes_later_ones_provisional_until_it_is_dealt_with(desk):
    day_and_fill(desk, TODAY)
    chains_on(TODAY).assign(quote_date=NEXT).to_csv(f"chains/{NEXT}.csv", index=False)
    stale = desk("day", "--as-of", NEXT)
    assert (stale.code, "looks stale" in stale.err, Path(f"tickets/{NEXT}.csv").exists()) == (1, True, False)
    provisional = aggswap.day()
    assert "provisional" in provisional.problems["skew"]
    assert desk("day", "--disrupted", NEXT, "--json").json["pnl"] == provisional.pnl


def test_a_mistyped_setting_is_named_and_init_never_changes_a_desk(desk):
    assert "exists already, with another rate" in desk("init", "--rate", 0.04).err
    assert desk("init").code == 0
    Path("aggswap.toml").write_text('market = "chains"\nfees = 1.3\n')
    for command in ("day", "value"):
        assert "aggswap.toml: fees is not a flag that can have a default. Did you mean fee?" in desk(command).err


def test_later_hedges_show_only_their_tickets_and_lines_of_zero_are_hidden(desk):
    opening = desk("hedge", "--as-of", TODAY).out
    assert opening.index("Tickets") < opening.index("γ(k)")
    day_and_fill(desk, TODAY)
    assert "γ(k)" not in desk("hedge", "--as-of", NEXT).out
    assert "γ(k)" in desk("hedge", "--as-of", NEXT, "--details").out
    explain = ("explain", "--from", TODAY, "--to", NEXT)
    assert "Unexplained" not in desk(*explain).out
    assert "unexplained" in desk(*explain, "--json").json["lines"]
