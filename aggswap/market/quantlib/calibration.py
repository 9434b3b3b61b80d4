"""Fit Heston or Bates to slices, on QuantLib's models and calibration helpers."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import QuantLib as ql
from scipy.optimize import least_squares

from aggswap.arrays import FloatArray
from aggswap.errors import AggswapError, UnpriceableError, suggest
from aggswap.market.exchanges.calendars import to_quantlib
from aggswap.market.models.dynamics import Dynamics
from aggswap.market.models.parameters import MODELS, Model
from aggswap.market.models.shapes import Shape
from aggswap.market.quantlib.evaluation_dates import evaluation_date
from aggswap.market.slices import Slice
from aggswap.result import Result

# In QuantLib's order: (lowest, start, highest). The two variances start at the money.
_PARAMETERS = {
    "theta": (1e-4, 0.04, 4.0),
    "kappa": (0.05, 2.0, 50.0),
    "sigma": (0.02, 0.7, 15.0),
    "rho": (-0.98, -0.6, 0.98),
    "v0": (1e-4, 0.04, 4.0),
    "jump_mean": (-1.5, -0.1, 0.5),
    "jump_stdev": (0.01, 0.12, 1.2),
    "jump_intensity": (1e-3, 0.3, 20.0),
}


class Targets(NamedTuple):
    """What a calibration aims at."""

    reach: tuple[float, float]
    """How many deviations below and above the forward the options go, where they are bid."""
    moment_weights: tuple[float, float, float]
    """The error in one option's volatility that counts as much as a relative error of 1 in the volatility, the
    skewness and the kurtosis. Each is in units of the volatility."""


NEAR_THE_MONEY = Targets((-4.5, 2.5), (0.0, 0.0, 0.0))
"""A desk's usual fit, which leaves the wings to the model."""
WHOLE_SMILE = Targets((-12.0, 4.0), (2.0, 2.0, 0.8))
"""For moment swaps, much of whose value lies in the far puts."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Calibration(Result):
    """A model that was fitted to a chain, and how well it fits."""

    model: Model
    slices: tuple[Slice, ...]
    rms_error: float
    """In volatility, as a decimal, over the options fitted."""
    at_bounds: tuple[str, ...]
    """The parameters that stopped at the end of their range."""

    def shapes(self) -> dict[date, tuple[Shape, Shape]]:
        """The model's and the market's, by expiry."""
        return {own.expiry: (Shape.of_model(self.model.dynamics, own), Shape.of_market(own)) for own in self.slices}

    def to_dict(self) -> dict[str, Any]:
        fields = self.model.model_dump(mode="json", exclude={"strikes", "spread"})
        return {
            **fields,
            "expiries": [str(expiry_slice.expiry) for expiry_slice in self.slices],
            "rms_error": self.rms_error,
            "at_bounds": list(self.at_bounds),
            "moments": [
                {"expiry": str(expiry), "model": model._asdict(), "market": market._asdict()}
                for expiry, (model, market) in self.shapes().items()
            ],
        }


def sample_volatilities(
    expiry_slice: Slice, count: int, targets: Targets = NEAR_THE_MONEY
) -> tuple[FloatArray, FloatArray]:
    """Strikes within the targets' reach, and their vols."""
    reach = expiry_slice.forward * np.exp(np.array(targets.reach) * expiry_slice.smile.deviation)
    lowest, highest = np.clip(reach, expiry_slice.strikes[0], expiry_slice.strikes[-1])
    strikes = np.geomspace(lowest, highest, count)
    return strikes, expiry_slice.smile.deviations(strikes) / np.sqrt(
        (expiry_slice.expiry - expiry_slice.as_of).days / 365
    )


def calibrate_slices(name: str, slices: Sequence[Slice], targets: Targets = NEAR_THE_MONEY) -> Calibration:
    """Least squares on price errors over vega, and on the moments. Each expiry is fitted at its own parity forward."""
    if name not in ("heston", "bates"):
        raise AggswapError(f"{name} cannot be calibrated. {suggest(name, ['heston', 'bates'])}")
    day = slices[0].as_of
    names = list(_PARAMETERS)[: 8 if name == "bates" else 5]
    lowest, start, highest = np.array([_PARAMETERS[n] for n in names]).T
    start[[0, 4]] = np.clip(slices[0].smile.deviation ** 2 / slices[0].years, 1e-3, 3.0)
    with evaluation_date(day):
        flat = ql.YieldTermStructureHandle(ql.FlatForward(to_quantlib(day), 0.0, ql.Actual365Fixed()))
        process = (flat, flat, ql.makeQuoteHandle(1.0), 0.04, 2.0, 0.04, 0.5, -0.5)
        if name == "bates":
            model = ql.BatesModel(ql.BatesProcess(*process, 0.3, -0.1, 0.1))
            engine = ql.BatesEngine(model, 192)
        else:
            model = ql.HestonModel(ql.HestonProcess(*process))
            engine = ql.ExponentialFittingHestonEngine(model)
        helpers = []
        vegas = []
        for expiry_slice in slices:
            days = (expiry_slice.expiry - day).days
            for strike, vol in zip(*sample_volatilities(expiry_slice, 15, targets), strict=True):
                k = float(strike / expiry_slice.forward)
                deviation = vol * np.sqrt(days / 365)
                terms = (ql.Period(days, ql.Days), ql.NullCalendar(), 1.0, k, ql.makeQuoteHandle(float(vol)))
                helpers.append(ql.HestonModelHelper(*terms, flat, flat, ql.BlackCalibrationHelper.PriceError))
                helpers[-1].setPricingEngine(engine)
                density = np.exp(-((np.log(k) / deviation - deviation / 2) ** 2) / 2) / np.sqrt(2 * np.pi)
                vegas.append(max(density, 0.004) * np.sqrt(days / 365))

        shapes = [Shape.of_market(expiry_slice) for expiry_slice in slices]

        def moment_errors(parameters: FloatArray) -> list[FloatArray]:
            dynamics = Dynamics(**dict(zip(names, parameters.tolist(), strict=True)))
            return [
                shape.volatility * Shape.of_model(dynamics, expiry_slice).gaps(shape) * targets.moment_weights
                for expiry_slice, shape in zip(slices, shapes, strict=True)
                if any(targets.moment_weights)
            ]

        def errors(parameters: FloatArray) -> FloatArray:
            model.setParams(parameters.tolist())
            misses = np.array([helper.calibrationError() for helper in helpers]) / vegas
            # One expiry cannot tell theta and kappa from v0 and sigma. This slight pull settles them.
            pull = 1e-4 * np.log(parameters[:2] / [parameters[4], start[1]])
            return np.concatenate([misses, pull, *moment_errors(parameters)])

        try:
            fit = least_squares(errors, start, bounds=(lowest, highest), x_scale=np.abs(start), ftol=1e-4, max_nfev=80)
        except (RuntimeError, ValueError) as error:
            raise UnpriceableError(f"{name} could not be calibrated on {day}: {error}") from None
    fields = {"as_of": day, **_carry(slices), **dict(zip(names, fit.x.tolist(), strict=True))}
    is_at_a_bound = np.isclose(fit.x, lowest, rtol=0.005, atol=0) | np.isclose(fit.x, highest, rtol=0.005, atol=0)
    return Calibration(
        model=MODELS[name].parse(fields, f"the {name} calibration"),
        slices=tuple(slices),
        rms_error=float(np.sqrt(np.mean(fit.fun[: len(helpers)] ** 2))),
        at_bounds=tuple(compress(names, is_at_a_bound)),
    )


def _carry(slices: Sequence[Slice]) -> dict[str, float]:
    """The spot, rate and yield that best give the slices' forwards and discount factors."""
    years = np.array([(expiry_slice.expiry - expiry_slice.as_of).days / 365 for expiry_slice in slices])
    logs = np.log([expiry_slice.forward for expiry_slice in slices])
    rate = float(-np.log([expiry_slice.discount for expiry_slice in slices]) @ years / (years @ years))
    if np.ptp(years) > 0.05:
        carry, level = np.polyfit(years, logs, 1)
    else:  # a vendor's spot is seldom from the same moment as its quotes, so a short carry is kept sane
        spot = slices[0].spot
        carry = np.clip((logs[0] - np.log(spot)) / years[0], rate - 0.2, rate + 0.2) if spot else rate
        level = logs[0] - carry * years[0]
    return {"spot": float(np.exp(level)), "rate": rate, "dividend_yield": float(rate - carry)}
