"""Record a day's observation, or every one up to a date."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import overload

from aggswap.contracts.accruals import Accrual
from aggswap.contracts.records.checks import warn_of_no_guard
from aggswap.contracts.records.fixings import Fixings, accrual_from, unguarded_days
from aggswap.contracts.records.settlements import OfficialPrices
from aggswap.contracts.swaps import Swap
from aggswap.contracts.terms.resolution import is_complete
from aggswap.contracts.terms.termsheets import Termsheet
from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, each_warning_once, some, warn
from aggswap.formats.inputs import ClosesLike, MarketLike, SettlementLike, as_official_prices, as_optional_market
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike
from aggswap.formats.text.writing import locked
from aggswap.formats.trades.fixing_files import FixingsFile, as_fixed_in
from aggswap.formats.trades.worksheets import check_has_worksheet, fixing_sheet
from aggswap.market.markets import Market
from aggswap.pricing.back_fills import check_is_observed, fix_through
from aggswap.pricing.fixings import BackFill, Observed, checked_fixing, disrupted_day, observe
from aggswap.pricing.seasoning import struck
from aggswap.pricing.valuations import Fixing
from aggswap.trades.fixing_folders import fixings_paths, opened_run, save_run
from aggswap.trades.inputs import BookLike, TermsLike, Trades, as_trades


@overload
def fix(
    swap: TermsLike,
    market: MarketLike | None = ...,
    *,
    fixings: PathLike,
    as_of: DateLike | None = ...,
    settlement: SettlementLike | None = ...,
    closes: ClosesLike | None = ...,
    disrupted: bool = ...,
    restate: bool = ...,
    worksheet: PathLike | None = ...,
    accept_move: bool = ...,
) -> Fixing: ...
@overload
def fix(
    swap: BookLike,
    market: MarketLike | None = ...,
    *,
    fixings: PathLike,
    through: DateLike,
    settlement: SettlementLike | None = ...,
    closes: ClosesLike | None = ...,
    restate: bool = ...,
    accept_move: bool = ...,
) -> BackFill: ...
def fix(
    swap: BookLike,
    market: MarketLike | None = None,
    *,
    fixings: PathLike,
    as_of: DateLike | None = None,
    through: DateLike | None = None,
    settlement: SettlementLike | None = None,
    closes: ClosesLike | None = None,
    disrupted: bool = False,
    restate: bool = False,
    worksheet: PathLike | None = None,
    accept_move: bool = False,
) -> Fixing | BackFill:
    """Record a day's observation in a fixings file. Doing it again changes nothing.

    To keep fixings in memory, use :meth:`Trade.with_fixings`.

    Args:
        swap: A struck :class:`Trade` or termsheet, or its path. With ``through``, it can be a book.
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        fixings: The file to record in, or a folder for a book.
        as_of: The day to fix. By default it is the market's date.
        through: Fixes every missing day up to this one.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        disrupted: Records the day as having no market.
        restate: Allows a recorded fixing to be replaced by a different one.
        worksheet: Where to save the working. A name that ends in ``.xlsx`` gives a workbook with live formulas, and any
            other gives CSV.
        accept_move: Confirms a level or a chain that was refused as implausible.

    Returns:
        A :class:`Fixing` with its ``day``, ``row``, ``action`` and the strikes marked ``on_smile``. With ``through``, a
        :class:`BackFill` with the days ``recorded`` and ``unfixed``, by trade.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> aggswap.fix("struck.toml", market, fixings="fixings.csv", as_of="2026-01-14").day
        datetime.date(2026, 1, 14)
    """
    market = as_optional_market(market)
    book = as_trades(swap)
    prices = as_official_prices(settlement, closes, accept_move)
    day = as_optional_date(as_of, "as_of") or (market.as_of if market else None)
    if last := as_optional_date(through, "through"):
        if disrupted or worksheet:
            raise AggswapError("--disrupted and --worksheet are for one day. Leave out --through.")
        with each_warning_once():
            return _back_fill(book, market, Path(fixings), prices, last, restate)
    if book.is_book:
        raise AggswapError("a book is fixed up to a date. Give it with --through.")
    ((name, path),) = fixings_paths(book, Path(fixings)).items()
    terms, trade = struck(as_fixed_in(path, book.termsheets[name]), market)
    if worksheet:
        check_has_worksheet(trade)
    if day is None and disrupted:
        raise AggswapError("say which day was disrupted with --as-of.")
    day = day or _default_day(trade, market, prices)
    check_is_observed(trade, day)
    observed = disrupted_day(trade, day) if disrupted else observe(trade, day, market, prices)
    with locked(path):
        file = FixingsFile.open(path, trade)
        fixing = checked_fixing(terms, trade, file.fixings, observed, prices, restate)
        outputs = [_worksheet(Path(worksheet), terms, trade, file.fixings, observed)] if worksheet else []
        if fixing.action != "unchanged":
            outputs.append(file.with_rows({day: fixing.row}, {day: fixing.quotes}))
        save(*outputs)
    if gaps := [d for d in trade.fixing_dates if d < day and d not in fixing.history and d not in trade.disrupted]:
        warn(f"{path}: no fixing yet for {some(gaps)}.")
    warn_of_no_guard(trade, unguarded_days(trade, Fixings(str(path), fixing.history)))
    return fixing


def _back_fill(
    book: Trades, market: Market | None, fixings: Path, prices: OfficialPrices, through: date, restate: bool
) -> BackFill:
    if book.is_book:
        with suppress(OSError):
            fixings.mkdir()
    runs = {}
    paths = fixings_paths(book, fixings)
    for name, terms in book.termsheets.items():
        if terms.needs_only_closes and not is_complete(terms) and book.is_book and not paths[name].exists():
            warn(f"{terms.source}: it is valued from --closes, and needs no fixings.")
        else:
            runs[name] = opened_run(terms, paths[name], market)
    fix_through(list(runs.values()), market, prices, through, restate)
    for name, run in runs.items():
        save_run(run, paths[name], restate)
        run.warn_of_gaps()
    return BackFill(
        through=through,
        recorded={name or run.terms.name: tuple(run.recorded) for name, run in runs.items()},
        unfixed={name or run.terms.name: run.unfixed for name, run in runs.items()},
    )


def _default_day(swap: Swap, market: Market | None, prices: OfficialPrices) -> date:
    """The maturity, if there is no market or a lone settlement price. Otherwise the market's last date."""
    settles = isinstance(prices.settlement, float) and len(swap.expiries) == 1
    if settles or market is None:
        return swap.maturity
    return min(market.dates[-1], swap.maturity)


def _worksheet(path: Path, terms: Termsheet, swap: Swap, recorded: Fixings, observed: Observed) -> Output:
    day = observed.observation.day
    earlier = [past for past in swap.dates if past < day]
    before = accrual_from(swap, recorded, earlier[-1]) if earlier else Accrual(swap)
    if earlier and earlier[-1] not in {*recorded.rows, *swap.disrupted}:
        raise AggswapError(f"{recorded.source}: a worksheet needs the fixing of {earlier[-1]}. Record that first.")
    sheet = fixing_sheet(terms.name, before, observed.observation, observed.slices)
    return Output(path, sheet.workbook(str(path)) if path.suffix.lower() == ".xlsx" else sheet.csv_text(), Kind.REPORT)
