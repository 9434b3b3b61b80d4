"""What a market says on its own: moments, Cboe's indices, a calibrated model and risk premia."""

import os
from collections.abc import Sequence
from datetime import date
from math import exp
from pathlib import Path
from typing import Any

import numpy as np

from aggswap.backtesting.premia import Premia, estimate_premia
from aggswap.backtesting.workers import Workers
from aggswap.dates import DateLike, as_optional_date
from aggswap.errors import AggswapError, UnpriceableError, some, suggest, warn
from aggswap.formats.inputs import ClosesLike, MarketLike, SettlementLike, as_market, as_official_prices
from aggswap.formats.outputs import Kind, Output, save
from aggswap.formats.text.streams import PathLike, files_in
from aggswap.formats.vendors.market_files import read_market
from aggswap.formats.vendors.model_files import model_text
from aggswap.market.chains.borrowed_wings import Wings, check_wings
from aggswap.market.chains.chain import Chain
from aggswap.market.chains.chain_market import ChainMarket, matches
from aggswap.market.curves import ZeroCurve
from aggswap.market.exchanges.listings import listing_for, underlyings
from aggswap.market.interpolation import interpolated_slice
from aggswap.market.markets import Market
from aggswap.market.quantlib.calibration import WHOLE_SMILE, Calibration, calibrate_slices
from aggswap.market.slices import Slice
from aggswap.pricing.indices import MINUTES_PER_YEAR, Index, IndexTerm, cboe_term, indices_on
from aggswap.pricing.moments import Corridor, Moments, SliceMoments
from aggswap.pricing.tails import LARGE_TAIL_SHARE, SMALL_TAIL_SHARE
from aggswap.progress import track

_SLICES_AT_ONCE = 20


def _day(market: Market) -> date:
    if len(market.dates) > 1 and not market.as_of:
        warn(f"{market.source} has {len(market.dates)} dates, so its last is used. Pick another with --as-of DATE.")
    return market.today()


def _listed(market: Market, day: date, root: str | None) -> list[tuple[str, date]]:
    every = market.expiries(day)
    listed = [(r or root or "", expiry) for r, expiry in every if matches(r, root)]
    if not listed:
        raise AggswapError(f"{market.source}: no {root} options on {day}. {suggest(root or '', dict(every))}")
    return listed


def _slices(
    market: Market, day: date, wanted: Sequence[tuple[str, date]], wings: Wings = "own"
) -> tuple[list[Slice], list[str]]:
    """One bad expiry does not stop the rest."""
    batches = [wanted[start : start + _SLICES_AT_ONCE] for start in range(0, len(wanted), _SLICES_AT_ONCE)]
    found = [own for batch in track(batches, "Fitting", len(batches)) for own in market.survey(day, batch, wings=wings)]
    slices = [own for own in found if isinstance(own, Slice)]
    failures = [str(own) for own in found if isinstance(own, UnpriceableError)]
    if not slices:
        causes = [failure for failure in failures if "has expired" not in failure] or failures
        others = f" None of its {len(failures)} expiries can be priced." if len(failures) > 1 else ""
        raise UnpriceableError(causes[0] + others)
    for failure in failures:
        warn(failure)
    return slices, failures


def moments(
    market: MarketLike,
    *,
    expiry: DateLike | None = None,
    root: str | None = None,
    interpolate: bool = False,
    wings: Wings = "own",
    corridor: str | tuple[float, float] | None = None,
) -> Moments:
    """Give the implied moments of the log return, for every expiry or for one.

    Args:
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        expiry: One expiry. By default it gives all of them.
        root: One option root, such as ``"SPXW"``, if the market has several.
        interpolate: Allows an expiry between two listed ones. Its moments are indicative.
        wings: With ``"borrowed"``, a wing whose bids stop early is continued from the day's other expiries. With
            ``"own"``, it is extrapolated from its own quotes.
        corridor: Counts only the options between two fractions of the forward, such as ``(0.5, 1.5)``.

    Returns:
        A :class:`Moments`, which is a sequence with a row for each root and expiry. A row has ``log_variance``,
        ``entropy_variance``, ``m2``, ``m3`` and ``m4`` as decimals over the time to expiry, and ``skewness``,
        ``kurtosis``, ``tail_share`` and ``ranges``. ``failures`` names the expiries that could not be priced.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> row = aggswap.moments(market.on("2026-01-14"), expiry="2026-02-13")[0]
        >>> round(row.skewness, 2), round(row.kurtosis, 1)
        (-1.49, 9.2)
    """
    market = as_market(market)
    root = root and root.upper()
    expiry = as_optional_date(expiry, "expiry")
    check_wings(wings)
    limits = None if corridor is None else Corridor.of(corridor)
    market = market.with_its_forward_for(expiry) if expiry else market
    day = _day(market)
    wanted = _listed(market, day, root)
    if expiry is None or (isinstance(market, ChainMarket) and market.lists(day, expiry, root)):
        wanted = [pair for pair in wanted if expiry in (None, pair[1])]
        if expiry and len(wanted) > 1:
            warn(f"{' and '.join(r for r, _ in wanted)} both expire on {expiry}, so both are given. Pick with --root.")
        slices, failures = _slices(market, day, wanted, wings)
    elif interpolate or market.is_a_surface(day):
        if len(underlyings(roots := dict(wanted))) > 1:
            raise AggswapError(f"{market.source}: it has {' and '.join(roots)}. Pick one to interpolate with --root.")
        slices = [interpolated_slice(market, day, expiry, root, wings=wings)]
        failures = []
    else:
        slices = [market.slice(day, expiry, root)]
        failures = []
    rows = tuple(SliceMoments.of(expiry_slice, limits) for expiry_slice in slices)
    largest = SMALL_TAIL_SHARE if limits else LARGE_TAIL_SHARE
    if shares := [row.tail_share for row in rows if row.tail_share > largest]:
        warn(
            f"in {len(shares)} of {len(rows)} expiries over {largest:.0%} of the fourth moment, and up to "
            f"{max(shares):.0%}, comes from strikes beyond the last bid. "
            + ("A narrower --corridor needs less extrapolation." if limits else "See its range.")
        )
    return Moments(as_of=day, rows=rows, failures=tuple(failures))


def index(market: MarketLike, *, minutes: Sequence[float] | None = None, rates: Sequence[float] | None = None) -> Index:
    """Work out VIX and SKEW by Cboe's rules, from the raw quotes.

    Args:
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        minutes: The near and the next term's minutes to expiry, as Cboe's white paper gives them. ``market`` may then
            be a folder of two undated files, with the near term's first by name.
        rates: The two terms' continuous rates, as decimals.

    Returns:
        An :class:`Index` with ``vix`` and ``skew``, in index points.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> round(aggswap.index(market.on("2026-01-14")).vix, 1)
        22.4
    """
    if (minutes and not (len(minutes) == 2 and 0 < minutes[0] < minutes[1])) or (rates and len(rates) != 2):
        raise AggswapError("--minutes and --rates take two numbers each: the near term's, then the next term's.")
    curves = [ZeroCurve.flat(rate) for rate in rates or ()]
    files = files_in(Path(market)) if isinstance(market, str | os.PathLike) else []
    if minutes and len(files) == 2 and all(file.suffix.lower() == ".dat" for file in files):
        if not rates:
            raise AggswapError("these files have no dates, so give their rates with --rates or --rate.")
        bare = [
            _term(f.name, _bare_chain(f), m / MINUTES_PER_YEAR, r)
            for f, m, r in zip(files, minutes, rates, strict=True)
        ]
        return Index.of(bare, bare)
    market = _with_quotes(as_market(market))
    day = _day(market)
    if len({listing_for(root).index or root[:3] for root, _ in market.expiries(day)}) > 1:
        raise AggswapError(f"{market.source}: it has several underlyings. Give a file with one.")
    return indices_on(market, day, market.expiries(day), minutes, curves)


def _bare_chain(file: Path) -> Chain:
    market = read_market(file, as_of=date(2000, 1, 3), expiry=date(2000, 2, 3))  # any dates will do
    return next(iter(_with_quotes(market).chains.values()))


def _with_quotes(market: Market) -> ChainMarket:
    if not isinstance(market, ChainMarket):
        raise AggswapError(f"{market.source}: Cboe's rules need bids and asks. Give a chain file.")
    return market


def _term(name: str, chain: Chain, years: float, rate: float) -> IndexTerm:
    return cboe_term(name, chain, years, exp(-rate * years))


def calibrate(
    market: MarketLike,
    model: str = "heston",
    *,
    expiry: DateLike | None = None,
    root: str | None = None,
    write: PathLike | None = None,
) -> Calibration:
    """Fit Heston or Bates to a chain, through QuantLib.

    Args:
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        model: ``"heston"`` or ``"bates"``.
        expiry: The one expiry to fit. By default it fits up to six, between a week and a year.
        root: One option root, such as ``"SPXW"``, if the market has several.
        write: Where to save the model file.

    Returns:
        A :class:`Calibration` with the ``model``, its ``rms_error`` and the parameters that are ``at_bounds``.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> fitted = aggswap.calibrate(market.on("2026-01-14"), "heston", expiry="2026-02-13")
        >>> fitted.model.rho < 0
        True
    """
    market = as_market(market)
    root = root and root.upper()
    expiry = as_optional_date(expiry, "expiry")
    day = _day(market)
    if expiry:
        slices = [market.slice(day, expiry, root)]
    else:
        listed = _listed(market, day, root)
        if len({listing_for(r).index or r[:3] for r, _ in listed}) > 1:
            raise AggswapError(f"{market.source}: it has {some(dict(listed))}. Pick one with --root.")
        listed = [p for p in listed if 7 <= (p[1] - day).days <= 370] or [p for p in listed if p[1] > day] or listed
        logs = np.log([max((e - day).days, 1) for _, e in listed])
        chosen = np.unique(np.abs(logs - np.linspace(logs[0], logs[-1], 6)[:, None]).argmin(axis=1))
        slices = _slices(market, day, [listed[i] for i in chosen])[0]
    result = calibrate_slices(model.lower(), slices, WHOLE_SMILE)
    if result.at_bounds:
        stopped = some(f"{name} = {getattr(result.model, name):.3g}" for name in result.at_bounds)
        warn(f"{model} stopped on a bound, at {stopped}. The quotes ask for more than the model can give.")
    if far := [day for day, (fitted, quoted) in result.shapes().items() if fitted.is_far_from(quoted)]:
        warn(f"{model}'s moments are far from the market's at {some(far)}. Try bates, or one --expiry.")
    if result.rms_error > 0.02:
        warn(f"{model} misses these quotes by {100 * result.rms_error:.1f} vol points on average. Try one --expiry.")
    if write:
        comment = (
            f"Calibrated to {some(fitted.expiry for fitted in slices)}: error {100 * result.rms_error:.2f} vol points."
        )
        save(Output(Path(write), model_text(result.model, comment), Kind.MODEL))
    return result


def premia(
    market: MarketLike,
    *,
    settlement: SettlementLike | None = None,
    closes: ClosesLike | None = None,
    tenor: int = 30,
    root: str | None = None,
    workers: int = 1,
    scheduler: Any = None,
) -> Premia:
    """Measure each moment's risk premium, by starting a swap on every day of a history.

    A swap that has no price in ``settlement`` or ``closes`` is closed at its last mark.

    Args:
        market: A market from :func:`read_market`, a model, or a path or DataFrame that :func:`read_market` can read.
        settlement: The final price in index points, or such prices by date. Give it where that is not the close.
        closes: The official closes in index points, by date: a file, a DataFrame, a Series or a dictionary.
        tenor: Each swap runs to the expiry nearest this many calendar days away.
        root: One option root, such as ``"SPXW"``, if the market has several.
        workers: The number of processes to run in. It does not change the result.
        scheduler: The address of a Dask cluster to run on, or its client.

    Returns:
        A :class:`Premia` with the ``swaps``, the ``estimates`` and their ``correlations``. A premium is realised less
        implied. Variances are annualised, and higher moments are standardised.

    Example:
        >>> market = aggswap.read_market("synthetic-chains", rate=0.05)
        >>> result = aggswap.premia(market, closes="synthetic-closes.csv", tenor=20)
        >>> len(result.swaps) > 10
        True
    """
    prices = as_official_prices(settlement, closes)
    if isinstance(prices.settlement, float):
        raise AggswapError(
            "premia span several expiries, so --settlement must be a file with the columns date and close."
        )
    return estimate_premia(as_market(market), prices, tenor, root, Workers(workers, scheduler))
