"""Other people's smiles through the same quotes, for comparing hedges on a history."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

from aggswap.errors import AggswapError, UnpriceableError, suggest
from aggswap.market.black import implied_deviation
from aggswap.market.calendars import to_quantlib
from aggswap.market.calibration import calibrate_slices
from aggswap.market.models import ModelSmile
from aggswap.market.quantlib import evaluation_date, smile_of
from aggswap.market.slices import Slice
from aggswap.market.smiles import Smile

OURS = "aggswap"


def _quoted_volatilities(piece: Slice) -> tuple[list[float], list[float]]:
    """Mid volatilities at up to 40 of the bid strikes, closer together near the money."""
    spread = np.arcsinh(np.log(piece.strikes / piece.forward) / piece.smile.deviation)
    chosen = np.abs(spread - np.linspace(spread[0], spread[-1], 40)[:, None]).argmin(axis=1)
    strikes = piece.strikes[np.unique(chosen)]
    bid, ask = piece.board.quotes(strikes, strikes >= piece.forward)
    deviations = implied_deviation(np.log(strikes / piece.forward), (bid + ask) / (2 * piece.discount * piece.forward))
    return strikes.tolist(), (deviations / np.sqrt((piece.expiry - piece.as_of).days / 365)).tolist()


def _spline(piece: Slice) -> Any:
    """A cubic spline in volatility, flat beyond the last bids."""
    strikes, vols = _quoted_volatilities(piece)
    flat = ql.BlackVarianceSurface.ConstantExtrapolation
    dates = [to_quantlib(piece.expiry), to_quantlib(piece.expiry) + 1]
    matrix = ql.Matrix([[vol, vol] for vol in vols])
    surface = ql.BlackVarianceSurface(
        to_quantlib(piece.as_of), ql.NullCalendar(), dates, strikes, matrix, ql.Actual365Fixed(), flat, flat
    )
    surface.setInterpolation("bicubic")
    return surface


def _svi(piece: Slice) -> Any:
    strikes, vols = _quoted_volatilities(piece)
    deviation, money = piece.smile.deviation, float(np.interp(piece.forward, strikes, vols))
    start = (0.3 * deviation**2, 0.6 * deviation, deviation, -0.5, 0.0)
    expiry, free = to_quantlib(piece.expiry), [False] * 5
    fit = ql.SviInterpolatedSmileSection(expiry, piece.forward, strikes, False, money, vols, *start, *free, True)
    # The fitted section follows QuantLib's global date. One made from its parameters does not.
    return ql.SviSmileSection(fit.exerciseTime(), piece.forward, [fit.a(), fit.b(), fit.sigma(), fit.rho(), fit.m()])


def _sabr(piece: Slice) -> Any:
    """With beta fixed at 1, as is usual for equities."""
    strikes, vols = _quoted_volatilities(piece)
    years, money = (piece.expiry - piece.as_of).days / 365, float(np.interp(piece.forward, strikes, vols))
    fit = ql.SABRInterpolation(strikes, vols, years, piece.forward, money, 1.0, 1.5, -0.5, False, True, False, False)
    return ql.SabrSmileSection(years, piece.forward, [fit.alpha(), fit.beta(), fit.nu(), fit.rho()])


def _interpolated(build: Callable[[Slice], Any], piece: Slice) -> Smile:
    # Hagan's formula, and SVI as QuantLib bounds it, can have infinite moments. So wings are cut at a quarter
    # of the forward and at twice it, or at the last bids where those lie further out.
    reach = (min(piece.strikes[0], piece.forward / 4), max(piece.strikes[-1], 2 * piece.forward))
    try:
        with evaluation_date(piece.as_of):
            source = build(piece)
    except RuntimeError as error:
        raise UnpriceableError(f"QuantLib could not fit {piece.expiry} on {piece.as_of}: {error}") from None
    return smile_of(source, piece.as_of, piece.expiry, piece.forward, piece.discount, reach)


def _calibrated(name: str, piece: Slice) -> Smile:
    dynamics = calibrate_slices(name, [piece]).model.dynamics
    return ModelSmile(dynamics, piece.forward, (piece.expiry - piece.as_of).days / 365, dynamics.v0)


SURFACES: dict[str, Callable[[Slice], Smile]] = {
    OURS: lambda piece: piece.smile,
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


def refit(piece: Slice, surface: str) -> Slice:
    """The same quotes under another smile."""
    return replace(piece, smile=SURFACES[surface](piece))
