"""Files saved by a release open, whole, in every later one."""

import csv
import tomllib
from datetime import date
from pathlib import Path

import pytest

import aggswap
from aggswap.formats.trades.fixing_files import FixingsFile
from aggswap.formats.trades.position_files import PositionsFile
from aggswap.formats.vendors.model_files import read_model

FOLDER = Path(__file__).parent / "1"


def rows(name):
    return list(csv.DictReader((FOLDER / name).read_text().splitlines()))


@pytest.mark.parametrize("name", ["third_moment", "forward_variance", "calendar_spread", "gamma"])
def test_struck_termsheets_and_their_fixings(name):
    terms = aggswap.read_termsheet(FOLDER / f"{name}.toml")
    assert tomllib.loads(aggswap.termsheet_text(terms)) == tomllib.loads((FOLDER / f"{name}.toml").read_text())
    fixings = FixingsFile.open(FOLDER / f"{name}.csv", terms.swap()).fixings
    for row in rows(f"{name}.csv"):
        numbers = {key: float(cell) for key, cell in list(row.items())[4:] if cell}
        assert fixings.rows[date.fromisoformat(row["date"])] == numbers
    later = read_model(FOLDER / "bates.toml").model_copy(update={"as_of": date(2026, 1, 20)})
    assert aggswap.value(terms, later, fixings=FOLDER / f"{name}.csv").remaining != 0


def test_a_model_file_and_positions():
    assert read_model(FOLDER / "bates.toml").model_dump(exclude_none=True) == tomllib.loads(
        (FOLDER / "bates.toml").read_text()
    )
    assert [p.quantity for p in PositionsFile.read(FOLDER / "positions.csv").blotter.positions] == [
        int(row["quantity"]) for row in rows("positions.csv")
    ]


def test_positions_with_a_row_for_each_fill():
    fills = PositionsFile.read(FOLDER.parent / "2/positions.csv").blotter.fills
    assert [(f.lots.root, f.lots.quantity, f.price, f.fee, str(f.day), f.reference) for f in fills] == [
        (row["root"], float(row["quantity"]), float(row["price"]), float(row["fee"]), row["date"], row["reference"])
        for row in rows("../2/positions.csv")
    ]
