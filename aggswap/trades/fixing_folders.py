"""Where a trade's or a book's fixings are kept, and how the days of a back-fill get there."""

from pathlib import Path

from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.errors import AggswapError
from aggswap.formats.outputs import save
from aggswap.formats.text.writing import locked
from aggswap.formats.trades.fixing_files import FixingsFile, as_fixed_in
from aggswap.market.markets import Market
from aggswap.market.models.dynamics import Dynamics
from aggswap.pricing.back_fills import FixingRun
from aggswap.pricing.seasoning import struck
from aggswap.trades.inputs import Trades


def fixings_paths(book: Trades, fixings: Path) -> dict[str, Path]:
    """A folder has NAME.csv for each termsheet NAME.toml."""
    if fixings.is_dir():
        names = {name: name or Path(trade.terms.source).stem for name, trade in book.by_name.items()}
        return {name: fixings / f"{stem}.csv" for name, stem in names.items()}
    if book.is_book:
        raise AggswapError(f"{fixings}: a book's fixings are a folder, with NAME.csv for each termsheet NAME.toml.")
    return dict.fromkeys(book.by_name, fixings)


def opened_run(terms: Termsheet, path: Path, market: Market | None, dynamics: Dynamics | None = None) -> FixingRun:
    terms, swap = struck(as_fixed_in(path, terms), market, dynamics)
    return FixingRun(terms, swap, FixingsFile.open(path, swap).fixings)


def save_run(run: FixingRun, path: Path, restate: bool) -> None:
    """A day that another process has fixed meanwhile stands."""
    if not run.recorded:
        return
    with locked(path):
        file = FixingsFile.open(path, run.swap)
        run.recorded = [fixing for fixing in run.recorded if restate or fixing.day not in file.fixings.rows]
        if run.recorded:
            save(file.with_rows({fixing.day: fixing.row for fixing in run.recorded}, run.fixings.quotes))
