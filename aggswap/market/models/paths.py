"""Paths of the forward and its variance, by Andersen's quadratic-exponential scheme (2008).

The scheme matches the variance's first two moments, so it holds when the Feller condition fails, and its
drift is corrected so that the forward is a martingale over every step.
"""

from collections.abc import Sequence
from math import ceil, erfc

import numpy as np

from aggswap.arrays import FloatArray, compiled
from aggswap.market.models.dynamics import Dynamics


def usual_steps_per_year(model: Dynamics) -> float:
    """In one step variance should revert by little, and diffuse by no more than its usual level."""
    return max(100.0, 25 * model.kappa, min(4 * model.sigma**2 / model.theta, 1500.0))


class Paths:
    """``log_forward`` starts at zero. ``jump`` is the log jump of the latest :meth:`advance`."""

    def __init__(
        self, dynamics: Dynamics, count: int, generator: np.random.Generator, steps_per_year: float | None = None
    ) -> None:
        self.steps_per_year = steps_per_year or usual_steps_per_year(dynamics)
        self.dynamics = dynamics
        self.generator = generator
        self.log_forward = np.zeros(count)
        self.jump: FloatArray = np.zeros(count)
        self.variance = np.full(count, dynamics.v0)

    def advance(self, years: float) -> None:
        model = self.dynamics
        steps = ceil(years * self.steps_per_year)
        self.variance = self.variance.copy()
        self.log_forward = self.log_forward + model.jump_drift * years
        parameters = (model.kappa, model.theta, model.sigma, model.rho)
        for _ in range(steps):
            _diffuse(self.log_forward, self.variance, self._draw_normals(), years / steps, *map(float, parameters))
        if model.jump_intensity:
            self.jump = self._draw_jumps(years)
            self.log_forward += self.jump

    def _draw_normals(self) -> FloatArray:
        return self.generator.standard_normal((2, len(self.variance)))

    def _draw_jumps(self, years: float) -> FloatArray:
        model = self.dynamics
        counts = self.generator.poisson(model.jump_intensity * years, len(self.jump))
        hit = np.flatnonzero(counts)
        jumps = np.zeros(len(counts))
        jumps[hit] = self.generator.normal(model.jump_mean * counts[hit], model.jump_stdev * np.sqrt(counts[hit]))
        return jumps


class JoinedPaths(Paths):
    """Several sets side by side, each on its own random numbers."""

    def __init__(self, parts: Sequence[Paths]) -> None:
        super().__init__(parts[0].dynamics, sum(len(part.variance) for part in parts), parts[0].generator)
        self._parts = parts

    def _draw_normals(self) -> FloatArray:
        return np.concatenate([part._draw_normals() for part in self._parts], axis=1)

    def _draw_jumps(self, years: float) -> FloatArray:
        return np.concatenate([part._draw_jumps(years) for part in self._parts])


class JumpRichPaths(Paths):
    """Importance sampling: about half the paths jump within ``horizon`` years, and the jumps are twice as dispersed.
    ``weights`` undo both."""

    def __init__(self, dynamics: Dynamics, count: int, generator: np.random.Generator, horizon: float) -> None:
        super().__init__(dynamics, count, generator)
        self.intensity = max(dynamics.jump_intensity, 0.7 / horizon)
        self.widening = 1 + min(1 / (self.intensity * horizon), 1.0)  # with many jumps, wide ones swamp the weights
        self.weights = np.ones(count)

    def _draw_jumps(self, years: float) -> FloatArray:
        model = self.dynamics
        counts = self.generator.poisson(self.intensity * years, len(self.jump))
        normals = self.generator.standard_normal(len(counts))
        of_counts = np.exp((self.intensity - model.jump_intensity) * years)
        of_counts *= (model.jump_intensity / self.intensity) ** counts
        of_sizes = self.widening * np.exp((1 - self.widening**2) * normals**2 / 2)
        self.weights *= of_counts * np.where(counts > 0, of_sizes, 1.0)
        return np.asarray(model.jump_mean * counts + self.widening * model.jump_stdev * np.sqrt(counts) * normals)


@compiled
def _diffuse(
    x: FloatArray,
    v: FloatArray,
    normals: FloatArray,
    dt: float,
    kappa: float,
    theta: float,
    sigma: float,
    rho: float,
) -> None:
    decay = np.exp(-kappa * dt)
    if sigma < 1e-6:
        for i in range(len(x)):
            total = theta * dt + (v[i] - theta) * (1 - decay) / kappa
            x[i] += np.sqrt(total) * normals[0, i] - total / 2
            v[i] = theta + (v[i] - theta) * decay
        return
    loading = rho / sigma * (1 + kappa * dt / 2) - rho**2 * dt / 4  # Andersen's A
    own = (1 - rho**2) * dt / 2
    for i in range(len(x)):
        mean = theta + (v[i] - theta) * decay
        psi = sigma**2 * (1 - decay) / kappa * (v[i] * decay + theta * (1 - decay) / 2) / mean**2
        if psi <= 1.5:
            b2 = 2 / psi - 1 + np.sqrt(2 / psi * (2 / psi - 1))
            a = mean / (1 + b2)
            following = a * (np.sqrt(b2) + normals[1, i]) ** 2
            log_transform = loading * b2 * a / (1 - 2 * loading * a) - np.log1p(-2 * loading * a) / 2
        else:
            p = (psi - 1) / (psi + 1)
            beta = (1 - p) / mean
            following = max(np.log((1 - p) / (erfc(normals[1, i] / np.sqrt(2.0)) / 2)), 0.0) / beta
            log_transform = np.log(p + beta * (1 - p) / (beta - loading))
        residual = own * (v[i] + following)
        x[i] += loading * following - log_transform + np.sqrt(residual) * normals[0, i] - residual / 2
        v[i] = following
