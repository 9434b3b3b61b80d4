"""Quote, hedge and backtest a third-moment swap on a generated market."""

from pathlib import Path
from typing import NamedTuple

from aggswap.api.backtests import backtest
from aggswap.api.hedge_tickets import hedge
from aggswap.api.quoting import quote
from aggswap.backtesting.history import Backtest
from aggswap.errors import AggswapError
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import csv_text, write_atomically
from aggswap.formats.trades.samples import new
from aggswap.formats.trades.termsheet_files import read_termsheet
from aggswap.formats.vendors.market_files import read_market
from aggswap.formats.vendors.model_files import model_text
from aggswap.formats.vendors.synthetic import SAMPLE_MODEL, synthetic_history
from aggswap.hedging.hedges import Hedge
from aggswap.pricing.quotes import Quote


class Demo(NamedTuple):
    quote: Quote
    hedge: Hedge
    backtest: Backtest
    report: Path


def demo(folder: PathLike = "aggswap-demo") -> Demo:
    """Write a synthetic market and a termsheet into ``folder``, run all three, and write their reports.

    Files that are already there are kept and used, so an edited termsheet is priced, not overwritten.
    """
    root = Path(folder)
    try:
        (root / "synthetic-chains").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AggswapError(f"{root}: cannot be created ({error.strerror}). Name another folder.") from None
    chains, closes = synthetic_history()
    files = {f"synthetic-chains/{day}.csv": rows.to_csv(index=False) for day, rows in chains.groupby("quote_date")}
    files["synthetic-closes.csv"] = csv_text([("date", "close"), *closes.items()])
    files["bates.toml"] = model_text(SAMPLE_MODEL, "The model that generated the synthetic chains.")
    files["third_moment.toml"] = new("third_moment")
    for name, text in files.items():
        if not (root / name).exists():
            write_atomically(root / name, text)
    swap = read_termsheet(root / "third_moment.toml").amended(id="Demo on a synthetic market")
    market = read_market(root / "synthetic-chains", rate=SAMPLE_MODEL.rate)
    result = Demo(
        quote(swap, market),
        hedge(swap, market),
        backtest(swap, market, settlement=root / "synthetic-closes.csv"),
        root / "backtest.html",
    )
    write_atomically(root / "quote.html", result.quote.to_html())
    write_atomically(result.report, result.backtest.to_html())
    return result
