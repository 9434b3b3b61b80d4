"""One deal on a generated market: structure it, quote it all-in, hedge it and backtest it."""

from pathlib import Path
from typing import NamedTuple

from aggswap.api.backtests import backtest
from aggswap.api.hedge_tickets import hedge
from aggswap.api.quoting import quote
from aggswap.api.structuring import confirm, structure
from aggswap.backtesting.history import Backtest
from aggswap.dealing.all_in import StrikeChoice
from aggswap.dealing.structures import Structure
from aggswap.errors import AggswapError
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import csv_text
from aggswap.formats.trades.samples import new
from aggswap.formats.trades.termsheet_files import read_termsheet
from aggswap.formats.vendors.market_files import read_market
from aggswap.formats.vendors.model_files import model_text
from aggswap.formats.vendors.synthetic import SAMPLE_MODEL, synthetic_history
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy

DEMO_FEE = 1.30
DEMO_STRIKES = 14


class Demo(NamedTuple):
    quote: Structure
    hedge: Hedge
    backtest: Backtest
    report: Path


def demo(folder: PathLike = "aggswap-demo") -> Demo:
    """Write a synthetic market and a draft into ``folder``, run the deal, and write its termsheets and pages.

    The market and the draft are kept if they are there already, so an edited draft is priced, not overwritten.
    """
    root = Path(folder)
    _write_inputs(root)
    market = read_market(root / "synthetic-chains", rate=SAMPLE_MODEL.rate)
    policy = HedgePolicy(fee=DEMO_FEE)
    draft = read_termsheet(root / "third_moment.toml")
    draft = draft.amended(id=draft.id or "DEMO-1")
    deal = structure(draft, market, max_strikes=DEMO_STRIKES, policy=policy, write=root / "structured.toml")
    price: StrikeChoice = "offer" if draft.side == "short" else "bid"
    quote(deal.draft, market, policy=policy, at=price, write=root / "struck.toml", client=root / "client.html")
    struck = read_termsheet(root / "struck.toml")
    confirm(struck, out=root / "confirmation.html")
    result = Demo(
        quote=deal,
        hedge=hedge(struck, market, policy=policy),
        backtest=backtest(struck, market, closes=root / "synthetic-closes.csv", policy=policy),
        report=root / "backtest.html",
    )
    save(Output(root / "quote.html", deal.to_html(), Kind.REPORT))
    save(Output(result.report, result.backtest.to_html(), Kind.REPORT))
    return result


def _write_inputs(root: Path) -> None:
    try:
        (root / "synthetic-chains").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AggswapError(f"{root}: cannot be created ({error.strerror}). Name another folder.") from None
    chains, closes = synthetic_history()
    files = {f"synthetic-chains/{day}.csv": rows.to_csv(index=False) for day, rows in chains.groupby("quote_date")}
    files["synthetic-closes.csv"] = csv_text([("date", "close"), *closes.items()])
    files["bates.toml"] = model_text(SAMPLE_MODEL, "The model that generated the synthetic chains.")
    files["third_moment.toml"] = new("third_moment")
    files["monthly.toml"] = new("third_moment").replace("maturity = 2026-02-13", 'maturity = "1m"      ')
    for name, text in files.items():
        if not (root / name).exists():
            save(Output(root / name, text, Kind.MARKET_DATA))
