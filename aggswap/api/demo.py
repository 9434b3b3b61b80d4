"""One deal on a generated market: structure it, quote it, hedge it, and follow it through a calm month and a crash."""

from pathlib import Path
from typing import NamedTuple

from aggswap.api.backtests import backtest
from aggswap.api.hedges import hedge
from aggswap.api.quotes import quote
from aggswap.api.structures import confirm, structure
from aggswap.backtesting.history import Backtest
from aggswap.dealing.structures import Structure
from aggswap.errors import AggswapError, collected_warnings
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import csv_text
from aggswap.formats.trades.samples import new
from aggswap.formats.trades.termsheet_files import read_termsheet
from aggswap.formats.vendors.market_files import read_market
from aggswap.formats.vendors.model_files import model_text
from aggswap.formats.vendors.synthetic import SAMPLE_CRASH, SAMPLE_MODEL, synthetic_history
from aggswap.hedging.hedges import Hedge
from aggswap.hedging.policies import HedgePolicy

DEMO_FEE = 1.30
DEMO_STRIKES = 14
_MONTHS = {"synthetic": {}, "crash": SAMPLE_CRASH}


class Demo(NamedTuple):
    quote: Structure
    hedge: Hedge
    backtest: Backtest
    """Through the calm month."""
    report: Path


def demo(folder: PathLike = "aggswap-demo") -> Demo:
    """Write two synthetic markets and a draft, run that deal, and write its termsheets and pages.

    Files of the markets and the draft that are there already are kept, so an edited draft is priced as it stands.

    Args:
        folder: Where to write.

    Returns:
        The deal's ``quote``, its ``hedge``, its ``backtest`` through the calm month, and the path of that ``report``.

    Example:
        >>> aggswap.demo(".").report.name
        'backtest.html'
    """
    return demo_with_its_crash(folder)[0]


def demo_with_its_crash(folder: PathLike) -> tuple[Demo, Backtest, list[str]]:
    """Also gives the backtest through the crash, and its warnings, which are part of the story."""
    root = Path(folder)
    _write_inputs(root)
    market, crashing = (read_market(root / f"{name}-chains", rate=SAMPLE_MODEL.rate) for name in _MONTHS)
    policy = HedgePolicy(fee=DEMO_FEE)
    draft = read_termsheet(root / "third_moment.toml")
    draft = draft.amended(id=draft.id or "DEMO-1")
    deal = structure(draft, market, max_strikes=DEMO_STRIKES, policy=policy, write=root / "structured.toml")
    quote(deal.draft, market, policy=policy, write=root / "struck.toml", client=root / "client.html")
    struck = read_termsheet(root / "struck.toml")
    confirm(struck, out=root / "confirmation.html")
    calm = backtest(struck, market, closes=root / "synthetic-closes.csv", policy=policy)
    with collected_warnings() as said:
        crash = backtest(struck, crashing, closes=root / "crash-closes.csv", policy=policy)
    for name, result in (("quote", deal), ("backtest", calm), ("crash", crash)):
        save(Output(root / f"{name}.html", result.to_html(), Kind.REPORT))
    return Demo(deal, hedge(struck, market, policy=policy), calm, root / "backtest.html"), crash, said


def _write_inputs(root: Path) -> None:
    files = {}
    for month, jolts in _MONTHS.items():
        try:
            (root / f"{month}-chains").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise AggswapError(f"{root}: cannot be created ({error.strerror}). Name another folder.") from None
        chains, closes = synthetic_history(jolts=jolts)
        for day, rows in chains.groupby("quote_date"):
            files[f"{month}-chains/{day}.csv"] = rows.to_csv(index=False)
        files[f"{month}-closes.csv"] = csv_text([("date", "close"), *closes.items()])
    files["bates.toml"] = model_text(SAMPLE_MODEL, "The model that generated the synthetic chains.")
    files["third_moment.toml"] = new("third_moment")
    files["monthly.toml"] = new("third_moment").replace("maturity = 2026-02-13", 'maturity = "1m"      ')
    for name, text in files.items():
        if not (root / name).exists():
            save(Output(root / name, text, Kind.MARKET_DATA))
