import numpy as np
import pytest

import aggswap
from aggswap.formats.vendors import chain_reader
from tests.helpers import sample


@pytest.mark.parametrize("name", ["chains.csv", "chains.csv.gz", "chains.parquet"])
def test_columns_give_the_chains_that_cells_do(name, tmp_path, monkeypatch):
    path = tmp_path / name
    (sample()[0].to_parquet if name.endswith("parquet") else sample()[0].to_csv)(path, index=False)
    with monkeypatch.context() as patch:
        patch.delattr(chain_reader.ChainReader, "_read_cells")
        by_columns = aggswap.read_market(path).chains
    monkeypatch.setattr(chain_reader, "_LEAST_ROWS_FOR_COLUMNS", 10**9)
    by_cells = aggswap.read_market(path).chains
    assert set(by_columns) == set(by_cells)
    for key, chain in by_cells.items():
        np.testing.assert_equal(vars(by_columns[key]), vars(chain))


@pytest.mark.parametrize("cell", ["-3.5", "1.2.3", "inf"])
def test_a_bad_cell_far_down_is_still_named(cell, tmp_path):
    chains = sample()[0].astype({"bid": str})
    chains.loc[9000, "bid"] = cell
    chains.to_csv(tmp_path / "chains.csv", index=False)
    with pytest.raises(aggswap.AggswapError, match=r"chains.csv.*9002.*bid"):
        aggswap.read_market(tmp_path / "chains.csv")
