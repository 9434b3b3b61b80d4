"""A fixing at mids is reproduced from the chain with no fit, and by the workbook's own formulas."""

import math
import re

import numpy as np
import openpyxl
import pytest

import aggswap
from tests.helpers import NEAR, TODAY, crash, crash_market, one_chain, sample, sample_market, swap

DAYS = list(sample()[1])[:22]
GRID = {"strikes": [3500, 4000, 4400, 4700, 4900, 5100, 5300, 5600, 6000]}


def recalculated(path):
    """Each labelled row's second cell, from the formulas alone."""
    sheet = openpyxl.load_workbook(path).active

    def cell(name):
        content = sheet[name].value
        if not str(content).startswith("="):
            return content
        code = re.sub(
            r"\b([A-Z]\d+)(?::([A-Z]\d+))?", lambda m: f"run('{m[0]}')" if m[2] else f"cell('{m[0]}')", content[1:]
        )
        functions = {"LN": math.log, "MIN": min, "MAX": max, "SUMPRODUCT": np.dot, "cell": cell}
        return eval(
            code.replace("^", "**"), {**functions, "run": lambda span: [cell(c.coordinate) for (c,) in sheet[span]]}
        )

    return {row[0].value: cell(row[1].coordinate) for row in reversed(list(sheet.iter_rows())) if row[0].value}


@pytest.mark.parametrize(
    "terms",
    [
        {"contract": "fourth_moment", "holdings": "weekly"},
        {"contract": "neuberger_third_moment"},
        {"contract": "log_variance"},
        {"contract": "corridor_variance", "lower_barrier": 5020},
        {"contract": "gamma"},
        {"contract": "third_moment"},
        {"contract": "third_moment", "holdings": "static"},
    ],
    ids=lambda terms: "-".join(map(str, terms.values())),
)
@pytest.mark.parametrize(("market", "history"), [(sample_market, sample), (crash_market, crash)], ids=["calm", "crash"])
def test_the_workbooks_formulas_give_each_fixing_and_add_up_to_the_accrued_leg(terms, market, history, tmp_path):
    struck = aggswap.quote(swap(fixing="listed", marks="mids", grid=GRID, **terms), market()).struck
    files, total = {"fixings": tmp_path / "f.csv", "worksheet": tmp_path / "w.xlsx"}, 0.0
    for day in DAYS:
        row = aggswap.fix(struck, market(), as_of=day, settlement=history()[1], **files).row
        cells = recalculated(tmp_path / "w.xlsx")
        for name in row.keys() & cells.keys():
            assert cells[name] == pytest.approx(row[name], rel=1e-12, abs=1e-16)
        assert "A" in cells or "A" not in row
        assert cells.get("Crash guard in force (1 or 0)") == row.get("crash_guard")
        total += cells.get("The day's accrual", 0.0)
        if day == NEAR:
            accrued = aggswap.value(struck, market(), fixings=tmp_path / "f.csv").accrued
            assert total == pytest.approx(accrued, rel=1e-12)
    assert cells["Accrued to date"] == pytest.approx(total, rel=1e-12)
    leg = aggswap.value(struck, fixings=tmp_path / "f.csv").accrued
    assert cells.get("The sum, before any cap or floor", total) == pytest.approx(leg, rel=1e-12)


def test_a_claim_is_a_weighted_sum_of_the_chains_mids_and_a_missing_quote_is_declared(tmp_path):
    struck = aggswap.quote(swap(fixing="listed", marks="mids", grid=GRID), sample_market()).struck
    row = aggswap.fix(struck, sample_market(), as_of=TODAY, fixings=tmp_path / "f.csv").row
    mids = one_chain().set_index(["type", "strike"])[["bid", "ask"]].mean(axis=1) / np.exp(-0.05 * 30 / 365)
    forward = row["parity_strike"] + mids["call", row["parity_strike"]] - mids["put", row["parity_strike"]]
    grid = np.array(GRID["strikes"])
    payoff = np.log(grid / struck.inception.forward) ** 2
    prices = [mids["put" if strike < forward else "call", strike] for strike in grid[1:-1]]
    claim = np.interp(forward, grid, payoff) + np.diff(np.diff(payoff) / np.diff(grid)) @ prices
    assert (row["parity_strike"], row["strikes_on_smile"]) == (5000, 0)
    assert (row["forward"], row["P2"]) == pytest.approx((forward, claim), rel=1e-12)

    gappy = aggswap.read_market(one_chain().query("strike != 4400"), rate=0.05)
    with pytest.warns(aggswap.AggswapWarning, match="4400 have no usable quote"):
        fixing = aggswap.fix(struck, gappy, fixings=tmp_path / "g.csv", worksheet=tmp_path / "w.csv")
    assert (fixing.on_smile, fixing.row["strikes_on_smile"]) == ((4400,), 1)
    assert fixing.row["P2"] == pytest.approx(claim, rel=1e-3)
    assert "no usable quote" in (tmp_path / "w.csv").read_text()


def test_a_smile_fixing_has_no_worksheet_and_nothing_is_recorded(tmp_path):
    with pytest.raises(aggswap.AggswapError, match='fixing = "listed"'):
        aggswap.fix(swap(), sample_market(), as_of=TODAY, fixings=tmp_path / "f.csv", worksheet=tmp_path / "w.csv")
    assert not list(tmp_path.iterdir())
