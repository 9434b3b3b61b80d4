"""Strike grids."""

from typing import Self

import numpy as np
from pydantic import model_validator

from aggswap.arrays import BoolArray, FloatArray, IntArray
from aggswap.validation import Checked, Positive

MOST_STRIKES = 5000


class Grid(Checked):
    """Evenly spaced strikes, or a list of them."""

    lowest: Positive | None = None
    """The first strike."""
    highest: Positive | None = None
    """The last strike."""
    step: Positive | None = None
    """The gap between strikes."""
    strikes: tuple[Positive, ...] | None = None
    """In place of the three above: every strike, ascending."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        even = (self.lowest, self.highest, self.step)
        if self.strikes is not None:
            if any(even):
                raise ValueError("give either strikes or lowest, highest and step, not both")
            if not 3 <= len(self.strikes) <= MOST_STRIKES or (np.diff(self.strikes) <= 0).any():
                raise ValueError(f"strikes must ascend, and number from 3 to {MOST_STRIKES}")
            return self
        if self.lowest is None or self.highest is None or self.step is None:
            raise ValueError("give all of lowest, highest and step, or a list of strikes")
        steps = (self.highest - self.lowest) / self.step
        if not 2 <= steps < MOST_STRIKES:
            raise ValueError(f"highest must lie from 2 to {MOST_STRIKES} steps above lowest, not {steps:g}")
        if abs(steps - round(steps)) > 1e-6:
            whole = self.lowest + round(steps) * self.step
            raise ValueError(f"highest is not a whole number of steps above lowest. Did you mean {whole:g}?")
        return self

    def values(self) -> FloatArray:
        if self.lowest is None or self.highest is None or self.step is None:
            return np.array(self.strikes)
        return np.round(self.lowest + self.step * np.arange(round((self.highest - self.lowest) / self.step) + 1), 9)


def typical_strikes(forward: float, deviation: float) -> FloatArray:
    """Some 60 round strikes, from seven deviations below the forward to four above."""
    lowest, highest = forward * np.exp(np.clip([-7 * deviation, 4 * deviation], -3.0, 1.6))
    rough = (highest - lowest) / 60
    steps = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[np.abs(np.log(steps / rough)).argmin()]
    return np.asarray(np.round(step * np.arange(np.ceil(lowest / step), highest / step), 9))


def find_strikes(listed: FloatArray, wanted: FloatArray) -> tuple[IntArray, BoolArray]:
    """Each wanted strike's place among the ascending ``listed`` ones, and whether it is there at all."""
    places = np.minimum(np.searchsorted(listed, wanted * (1 - 1e-12)), len(listed) - 1)
    return places, np.abs(listed[places] - wanted) <= 1e-9 * wanted
