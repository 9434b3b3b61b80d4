"""Each way of saving one skewed surface must give the moments of the same smile at listed strikes."""

from math import exp, sqrt
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import aggswap
from tests.helpers import TODAY, one_chain, swap

DAYS = 28
YEARS = DAYS / 365
RATE = 0.04
SPOT = 100.0
FOREIGN_DISCOUNT = exp(-0.3 * YEARS)
FORWARD = SPOT * FOREIGN_DISCOUNT * exp(RATE * YEARS)


def smile(strike):
    x = np.log(strike / FORWARD)
    return 0.3 - 0.4 * x + 0.5 * x**2


def delta(strike, sign, convention):
    deviation = smile(strike) * sqrt(YEARS)
    d1 = np.log(FORWARD / strike) / deviation + deviation / 2
    size = strike / FORWARD * norm.cdf(sign * (d1 - deviation)) if "premium" in convention else norm.cdf(sign * d1)
    return sign * size * (FOREIGN_DISCOUNT if "spot" in convention else 1.0)


def strike_at(wanted, convention="forward"):
    sign = np.sign(wanted)
    return brentq(lambda strike: delta(strike, sign, convention) - wanted, 85 if sign > 0 else 60, 140)


def at_the_money(convention):
    return brentq(lambda strike: delta(strike, 1, convention) + delta(strike, -1, convention), 90, 110)


def read(table, **options):
    return aggswap.read_market(pd.DataFrame(table), as_of=TODAY, rate=RATE, **options)


def check_is_the_smile(market, lowest=90, highest=107):
    (row,) = aggswap.moments(market)
    strikes = np.linspace(lowest, highest, 7)
    assert row.slice.indicative
    assert row.slice.forward == pytest.approx(FORWARD, rel=1e-4)
    assert row.slice.smile.deviations(strikes) / sqrt(YEARS) == pytest.approx(smile(strikes), abs=1.3e-3)


@pytest.mark.parametrize("convention", ["forward", "spot", "forward-premium", "spot-premium"])
def test_risk_reversals_and_butterflies_give_their_smile_in_each_delta_convention(convention):
    money = smile(at_the_money(convention))
    row = {"tenor": "4W", "spot": SPOT, "forward": FORWARD, "ATM": 100 * money}
    for size in (10, 25):
        call, put = (smile(strike_at(sign * size / 100, convention)) for sign in (1, -1))
        row |= {f"{size}D RR": 100 * (call - put), f"{size}D BF": 100 * ((call + put) / 2 - money)}
    check_is_the_smile(read([row], delta_convention=convention))
    check_is_the_smile(read([row | {"delta convention": convention}]))


def test_a_grid_by_delta_gives_its_smile_and_states_its_convention():
    row = {
        f"{size}{side}": smile(strike_at(sign * size / 100))
        for size in (10, 25)
        for side, sign in (("P", -1), ("C", 1))
    }
    market = read([{"days": DAYS, "fwd": FORWARD, "ATM": smile(at_the_money("forward")), **row}])
    with pytest.warns(aggswap.AggswapWarning, match="read as forward deltas"):
        check_is_the_smile(market)


@pytest.mark.parametrize("heading", ["{:.0f}%".format, "{:.1f}".format, lambda level: f"{level / 100:g}"])
def test_a_grid_by_moneyness_is_of_the_spot_if_it_has_one(heading):
    row = {heading(level): 100 * smile(level) for level in (80, 90, 95, 100, 105, 110, 120)}
    check_is_the_smile(read([{"Tenor": "28D", "Spot": SPOT, "Forward": FORWARD, **row}]))


def test_a_grid_may_have_its_strikes_in_rows():
    strikes = np.arange(80, 121, 5)
    check_is_the_smile(read({"Strike": strikes, "4W": smile(strikes)}, forward=FORWARD))


def standardised(secid, scale=1.0, gap=0.0):
    rows = []
    for size in range(10, 95, 5):
        for sign, flag in ((-1, "P"), (1, "C")):
            strike = strike_at(sign * size / 100)
            rows.append((secid, "20260114", DAYS, sign * size, smile(strike) - sign * gap, scale * strike, flag))
    return pd.DataFrame(rows, columns=["secid", "date", "days", "delta", "impl_volatility", "impl_strike", "cp_flag"])


def test_a_standardised_surface_gives_its_smile():
    check_is_the_smile(read(standardised(5)))


def test_a_standardised_surface_has_a_series_for_each_security_and_passes_over_missing_points(cli):
    missing = standardised(5).assign(days=10, impl_volatility=np.nan, impl_strike=0)
    pd.concat([missing, standardised(5), standardised(108105, scale=50, gap=0.005)]).to_csv("v.csv", index=False)
    rows = cli("series", "--market", "v.csv", "--days", DAYS, "--json").json
    assert [(row["root"], row["indicative"]) for row in rows] == [("108105", True), ("5", True)]
    assert rows[0]["m2"] == pytest.approx(rows[1]["m2"], rel=0.02)


def test_a_surface_is_quoted_between_its_tenors_and_cannot_be_struck_or_hedged(cli):
    Path("grid.csv").write_text(
        "Tenor;80%;90%;100%;110%;120%\n2W;20,0;20,0;20,0;20,0;20,0\n3M;20,0;20,0;20,0;20,0;20,0\n"
    )
    Path("t.toml").write_text(aggswap.termsheet_text(swap("log_variance", fixing="smile")))
    market = ("t.toml", "--market", "grid.csv", "--as-of", TODAY)
    quote = cli("quote", *market, "--json").json
    assert (quote["indicative"], quote["fair_rate"]) == (True, pytest.approx(0.04 * 30 / 365, rel=0.003))
    assert "indicative" in cli("quote", *market, "--write", "struck.toml").err
    assert "lists no options" in cli("hedge", *market).err
    assert not Path("struck.toml").exists()


def test_a_risk_reversal_without_its_butterfly_is_refused():
    with pytest.raises(aggswap.AggswapError, match="25-delta smile needs three columns"):
        read([{"tenor": "1M", "ATM": 8, "25RR": 1, "10RR": 2, "10BF": 1}])


SKEWED_GRID = (
    "date,Maturity,forward,4000,4500,5000,5500,6000\n"
    "2026-01-14,1M,5012.5,30.5,24.8,20.1,17.6,17.7\n"
    "2026-01-14,3M,5037.5,27.5,23.5,20.2,18.1,17.4\n"
)


@pytest.mark.parametrize(
    "saved",
    [
        "A report,,,,,,,\n,,,,,,,\n" + SKEWED_GRID,
        ",A report,,,,,,\n" + SKEWED_GRID,
        SKEWED_GRID.replace("\n", ",,,\n"),
        SKEWED_GRID.replace("4000", "4.000E+03"),
    ],
    ids=["a title and a blank row", "an indented title", "blank columns", "an exponent"],
)
def test_a_grid_reads_the_same_as_a_spreadsheet_saves_it(saved, cli):
    Path("clean.csv").write_text(SKEWED_GRID)
    Path("saved.csv").write_text(saved)
    clean, read = (cli("moments", "--market", name, "--rate", 0.04, "--json") for name in ("clean.csv", "saved.csv"))
    assert read.json == clean.json
    assert "is not read" not in read.err


def test_a_row_of_empty_cells_above_a_chain_is_not_taken_for_a_grids_header(cli):
    text = one_chain().to_csv(index=False)
    Path("clean.csv").write_text(text)
    Path("saved.csv").write_text("," * text.splitlines()[0].count(",") + "\n" + text)
    assert (
        cli("moments", "--market", "saved.csv", "--json").json == cli("moments", "--market", "clean.csv", "--json").json
    )


@pytest.mark.parametrize("heading", ["about 4000", "#REF!", ""])
def test_a_column_of_volatilities_with_a_damaged_heading_is_not_dropped_silently(heading, cli):
    Path("grid.csv").write_text(SKEWED_GRID.replace("4000", heading))
    assert f"the column {heading!r} is not read" in cli("moments", "--market", "grid.csv", "--rate", 0.04).err
