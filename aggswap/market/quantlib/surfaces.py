"""Other people's smiles through the same quotes, for comparing hedges on a history."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

from aggswap.errors import AggswapError, UnpriceableError, suggest
from aggswap.market.exchanges.calendars import to_quantlib
from aggswap.market.models.model_market import ModelSmile
from aggswap.market.quantlib.calibration import calibrate_slices
from aggswap.market.quantlib.evaluation_dates import evaluation_date
from aggswap.market.quantlib.guarded_smiles import smile_of
from aggswap.market.slices import Slice
from aggswap.market.smiles.black import implied_deviation
from aggswap.market.smiles.smile import Smile

OURS = "aggswap"


def _quoted_volatilities(expiry_slice: Slice) -> tuple[list[float], list[float]]:
    """Mid volatilities at up to 40 of the bid strikes, closer together near the money."""
    spread = np.arcsinh(np.log(expiry_slice.strikes / expiry_slice.forward) / expiry_slice.smile.deviation)
    chosen = np.abs(spread - np.linspace(spread[0], spread[-1], 40)[:, None]).argmin(axis=1)
    strikes = expiry_slice.strikes[np.unique(chosen)]
    bid, ask = expiry_slice.quotes.bid_ask(strikes, strikes >= expiry_slice.forward)
    deviations = implied_deviation(
        np.log(strikes / expiry_slice.forward), (bid + ask) / (2 * expiry_slice.discount * expiry_slice.forward)
    )
    return strikes.tolist(), (deviations / np.sqrt((expiry_slice.expiry - expiry_slice.as_of).days / 365)).tolist()


def _spline(expiry_slice: Slice) -> Any:
    """A cubic spline in volatility, flat beyond the last bids."""
    strikes, vols = _quoted_volatilities(expiry_slice)
    flat = ql.BlackVarianceSurface.ConstantExtrapolation
    dates = [to_quantlib(expiry_slice.expiry), to_quantlib(expiry_slice.expiry) + 1]
    matrix = ql.Matrix([[vol, vol] for vol in vols])
    surface = ql.BlackVarianceSurface(
        to_quantlib(expiry_slice.as_of), ql.NullCalendar(), dates, strikes, matrix, ql.Actual365Fixed(), flat, flat
    )
    surface.setInterpolation("bicubic")
    return surface


def _svi(expiry_slice: Slice) -> Any:
    strikes, vols = _quoted_volatilities(expiry_slice)
    deviation = expiry_slice.smile.deviation
    money = float(np.interp(expiry_slice.forward, strikes, vols))
    start = (0.3 * deviation**2, 0.6 * deviation, deviation, -0.5, 0.0)
    expiry = to_quantlib(expiry_slice.expiry)
    free = [False] * 5
    fit = ql.SviInterpolatedSmileSection(expiry, expiry_slice.forward, strikes, False, money, vols, *start, *free, True)
    # The fitted section follows QuantLib's global date. One made from its parameters does not.
    return ql.SviSmileSection(
        fit.exerciseTime(), expiry_slice.forward, [fit.a(), fit.b(), fit.sigma(), fit.rho(), fit.m()]
    )


def _sabr(expiry_slice: Slice) -> Any:
    """With beta fixed at 1, as is usual for equities."""
    strikes, vols = _quoted_volatilities(expiry_slice)
    years = (expiry_slice.expiry - expiry_slice.as_of).days / 365
    money = float(np.interp(expiry_slice.forward, strikes, vols))
    fit = ql.SABRInterpolation(
        strikes, vols, years, expiry_slice.forward, money, 1.0, 1.5, -0.5, False, True, False, False
    )
    return ql.SabrSmileSection(years, expiry_slice.forward, [fit.alpha(), fit.beta(), fit.nu(), fit.rho()])


def _interpolated(build: Callable[[Slice], Any], expiry_slice: Slice) -> Smile:
    # Hagan's formula, and SVI as QuantLib bounds it, can have infinite moments. So wings are cut at a quarter
    # of the forward and at twice it, or at the last bids where those lie further out.
    reach = (
        min(expiry_slice.strikes[0], expiry_slice.forward / 4),
        max(expiry_slice.strikes[-1], 2 * expiry_slice.forward),
    )
    try:
        with evaluation_date(expiry_slice.as_of):
            source = build(expiry_slice)
    except RuntimeError as error:
        raise UnpriceableError(
            f"QuantLib could not fit {expiry_slice.expiry} on {expiry_slice.as_of}: {error}"
        ) from None
    return smile_of(source, expiry_slice.as_of, expiry_slice.expiry, expiry_slice.forward, expiry_slice.discount, reach)


def _calibrated(name: str, expiry_slice: Slice) -> Smile:
    dynamics = calibrate_slices(name, [expiry_slice]).model.dynamics
    return ModelSmile(
        dynamics, expiry_slice.forward, (expiry_slice.expiry - expiry_slice.as_of).days / 365, dynamics.v0
    )


SURFACES: dict[str, Callable[[Slice], Smile]] = {
    OURS: lambda expiry_slice: expiry_slice.smile,
    "spline": partial(_interpolated, _spline),
    "svi": partial(_interpolated, _svi),
    "sabr": partial(_interpolated, _sabr),
    "heston": partial(_calibrated, "heston"),
    "bates": partial(_calibrated, "bates"),
}


def surface_name(name: str) -> str:
    name = OURS if name.lower() == "ours" else name.lower()
    if name not in SURFACES:
        raise AggswapError(f"{name} is not a surface. {suggest(name, SURFACES)}")
    return name


def refit(expiry_slice: Slice, surface: str) -> Slice:
    """The same quotes under another smile."""
    return replace(expiry_slice, smile=SURFACES[surface](expiry_slice), mids=None)
