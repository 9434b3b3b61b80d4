"""Positions files have a row for each fill, and those of format 1 become such files with nothing lost."""

import re
import shutil
from datetime import date

import pandas as pd
import pytest

import aggswap
from aggswap.formats.trades.position_files import PositionsFile, read_blotter
from tests.helpers import CASES, sample

ONE_MORE = pd.DataFrame({"date": ["2026-01-21"], "symbol": [".SPXW260213P4800"], "quantity": [2], "price": [21.5]})


@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
def test_format_1_is_migrated_with_every_fill_its_cash_and_the_users_notes(name, tmp_path):
    old = pd.read_csv(CASES / "life/unwind/p.csv").assign(note=lambda table: "note " + table.index.astype(str))
    old.loc[0, "quantity"] += 7  # lots that were held from the start
    path = tmp_path / name
    old.to_csv(path, index=False) if name == "p.csv" else old.to_excel(path, index=False)
    saved, before = path.read_bytes(), PositionsFile.read(path).blotter
    with pytest.warns(aggswap.AggswapWarning, match="format 2"):
        result = aggswap.fill(ONE_MORE, positions=path)
    new = pd.read_csv(path) if name == "p.csv" else pd.read_excel(path)
    assert (set(new.format), len(new)) == ({2}, sum(len(re.findall(" ref ", cell)) for cell in old.fills) + 2)
    assert (new.cash.sum(), result.cash) == pytest.approx((old.cash.sum() - 4300,) * 2)
    assert (new.quantity.sum(), sorted(new.note.dropna())) == (old.quantity.sum() + 2, sorted(old.note))
    assert set(PositionsFile.read(path).blotter.fills) == {*before.fills, result.lines[0].fill}
    assert (tmp_path / f"{name}.1").read_bytes() == saved


def test_futures_that_format_1_took_off_with_the_options_are_held_again(tmp_path):
    (tmp_path / "p.csv").write_text(
        "format,root,expiry,instrument,strike,quantity,multiplier,date,cash,fills\n"
        "1,SPXW,2026-01-30,future,,0,50,2026-01-30,0,"
        "2026-01-14 40 at 5027 fee 0 ref assumed; 2026-01-30 -40 at 0 fee 0 ref expired\n"
    )
    with pytest.warns(aggswap.AggswapWarning, match="40 of ES 2026-03-20 future were booked as expired"):
        (held,) = read_blotter(tmp_path / "p.csv").positions
    assert (held.expiry, held.quantity) == (date(2026, 3, 20), 40)


@pytest.mark.parametrize(
    ("name", "message"),
    [("row_pasted_twice.csv", "line 17: it repeats line 2"), ("stray_quote_positions.csv", "line 4")],
)
def test_a_damaged_file_is_refused_by_its_line(name, message):
    with pytest.raises(aggswap.AggswapError, match=message):
        read_blotter(CASES / "life" / name)


def test_a_large_file_reads_by_columns_as_it_does_by_rows_and_a_repeated_row_is_still_refused(tmp_path):
    path = shutil.copy(CASES / "life/unwind/p.csv", tmp_path / "p.csv")
    aggswap.fill(pd.concat([ONE_MORE] * 3000).assign(id=range(3000)), positions=path)
    assert read_blotter(path) == PositionsFile.read(path).blotter
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines, lines[900], ""]))
    with pytest.raises(aggswap.AggswapError, match="repeats line 901"):
        read_blotter(path)


def test_a_stray_quotation_mark_in_a_large_chain_loses_no_rows_in_silence(tmp_path):
    lines = sample()[0].assign(note="x").to_csv(index=False).splitlines()
    lines[6000] = lines[6000][:-1] + '"open'
    (tmp_path / "chains.csv").write_text("\n".join(lines))
    with pytest.raises(aggswap.AggswapError, match="line 6001"):
        aggswap.read_market(tmp_path / "chains.csv")
