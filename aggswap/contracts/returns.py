"""The market's own floating legs: sums of powers of log returns, which do not aggregate.

Each is hedged with its aggregating twin. A model supplies the gap between the two, as the paper's jump
error ι and discrete-monitoring error ε, and the value of a cap or a square root.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from math import comb, inf, log, sqrt
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import newton

from aggswap.arrays import FloatArray, Values
from aggswap.contracts.legs import HOW_TO_GIVE_A_MODEL, Estimate, Leg, Observation, Outlook, Progress
from aggswap.contracts.replicas import Replica
from aggswap.errors import AggswapError, ModelNeededError, warn
from aggswap.market.dynamics import Dynamics

JUMPS, MONITORING = "jumps", "discrete_monitoring"


class Corridor(NamedTuple):
    """Inclusive barriers, tested on the previous observation, the latest, or both."""

    lower: float = 0.0
    upper: float = inf
    test: Literal["previous", "latest", "both"] = "previous"

    def holds(self, previous: Values, latest: Values) -> Values:
        levels = {"previous": [previous], "latest": [latest], "both": [previous, latest]}[self.test]
        return np.all([(level >= self.lower) & (level <= self.upper) for level in levels], axis=0)


class _Future(NamedTuple):
    """Simulated sums from today on, per path."""

    total: FloatArray
    in_range: FloatArray
    twin: FloatArray
    jump_error: FloatArray


@lru_cache(maxsize=256)
def expected_power_sum(
    dynamics: Dynamics, order: int, times: tuple[float, ...], drift: float = 0.0, power: float = 0.0
) -> tuple[float, float]:
    """``E[Σ (S / S_0)^power r^order]`` observed at ``times``, and its limit under continuous monitoring."""
    discrete = sum(dynamics.return_moment(order, power, start, end, drift) for start, end in pairwise(times))
    return discrete, dynamics.variation(order, power, times[0], times[-1], drift)


@dataclass(frozen=True, eq=False, kw_only=True)
class ReturnsLeg(Leg):
    """Its sums are ``[Σ weight r^order, periods in the corridor]``."""

    order: int = 2
    expected_n: int
    weighted_from: float | None = None
    """A gamma swap weights each return by the level over this one."""
    corridor: Corridor | None = None
    conditional: bool = False
    """The strike accrues only in the corridor."""
    root: bool = False
    """It pays volatility, the root of the sum."""
    cap: float | None = None
    """A multiple of the strike, in volatility."""

    def level(self, observation: Observation) -> Values:
        if not self.observes_spot or observation.day >= self.dates[-1]:
            return observation.forwards[self.replicas[0]]
        if observation.spot is None:
            raise AggswapError(
                f"this contract observes spot, and the market has none on {observation.day}. Give a file of "
                'closes with --settlement, or write observes = "forward" in the termsheet.'
            )
        return observation.spot

    def _terms(self, previous: Values, latest: Values) -> FloatArray:
        counts = self.corridor.holds(previous, latest) if self.corridor else np.ones_like(latest)
        weight = latest / self.weighted_from if self.weighted_from else 1.0
        return np.array([counts * weight * np.log(latest / previous) ** self.order, counts])

    def period(self, progress: Progress, now: Observation) -> Values:
        assert progress.last is not None
        return self._terms(self.level(progress.last), self.level(now))

    def _payoff(self, total: Values, in_range: Values, strike: float) -> Values:
        """Written so that every contract pays notional times this, less the strike."""
        share = in_range / self.expected_n if self.conditional else 1.0
        rate = np.sqrt(total) if self.root else total
        if self.cap:
            rate = np.minimum(rate, self.cap ** (1 if self.root else 2) * strike * share)
        return rate + strike * (1 - share)

    def floating(self, progress: Progress, final: Observation, strike: float) -> Values:
        total, in_range = progress.sums
        return self._payoff(total, in_range, strike)

    def expect(self, progress: Progress, outlook: Outlook, strike: float | None) -> Estimate:
        if outlook.now.day >= self.dates[-1]:
            return Estimate(float(self.floating(progress, outlook.now, strike or 0.0)), 0.0)
        if outlook.dynamics is None and (self.cap or self.root or self.order > 2):
            what = "a cap" if self.cap and not self.root else "volatility" if self.root else "a sum of higher powers"
            raise ModelNeededError(
                f"{what} cannot be replicated with options, so it needs a model. {HOW_TO_GIVE_A_MODEL}"
            )
        past, counted = np.zeros(2) + progress.sums
        running = float(self._terms(*self._open_period(progress, outlook))[0])
        accrued = float(past) + running
        live = [replica for replica in self.replicas if replica.expiry > outlook.now.day]
        twin = replace(self, replicas=tuple(live))
        lines = {"replication": twin._replicated_sum(outlook.now.values)} if self.order == 2 else {}

        stderr, future = 0.0, None
        if outlook.dynamics and (self.corridor or self.cap or self.root):
            future = self._simulate(progress, outlook, outlook.dynamics)
        if future and self.corridor:
            error = future.total - running - future.twin
            lines |= {JUMPS: float(future.jump_error.mean()), MONITORING: float((error - future.jump_error).mean())}
            stderr = float(error.std()) / sqrt(outlook.paths)
        elif outlook.dynamics:
            lines |= twin._exact_errors(progress, outlook, outlook.dynamics)
        if not (self.cap or self.root or self.conditional):
            return Estimate(accrued, running, lines, stderr)

        linear = Estimate(accrued, running, lines, stderr)
        if future is None or outlook.dynamics is None:
            in_range = counted + self._days_in_range(outlook)
            return self._nonlinear(linear, np.array([linear.total]), np.array([in_range]), strike)
        # The model gives the shape of what remains, and the market's options its mean.
        ahead = running + linear.remaining
        modelled = {r: r.observe(self.model_smile(r, outlook, outlook.dynamics)) for r in live}
        scale = ahead / (ahead - lines["replication"] + twin._replicated_sum(modelled))
        return self._nonlinear(linear, past + scale * future.total, counted + future.in_range, strike)

    def _nonlinear(self, linear: Estimate, totals: FloatArray, in_range: FloatArray, strike: float | None) -> Estimate:
        """The totals are their own control variate: paths are weighted so that their mean is the one known."""
        centred = totals - totals.mean()
        spread = float(centred @ centred) or 1.0
        weights = 1 / len(totals) + (linear.total - totals.mean()) * centred / spread

        def mean(k: float, leg: ReturnsLeg = self) -> float:
            return float(weights @ leg._payoff(totals, in_range, k))

        def scaled(total: float) -> float:
            return sqrt(max(total, 0.0)) if self.root else total

        if self.conditional and strike is None and in_range.mean() < 1e-3 * self.expected_n:
            raise AggswapError("the underlying is almost never expected between the barriers. Check their levels.")
        k = float(newton(lambda k: mean(k) - k, scaled(linear.total), tol=1e-14)) if strike is None else strike
        gearing = 1 / (1 - (mean(1.001 * k) - mean(k)) / (0.001 * k)) if strike is None else 1.0
        levels = [scaled(total) for total in np.cumsum([linear.accrued, *linear.lines.values()]).tolist()]
        lines = dict(zip(linear.lines, np.diff(levels).tolist(), strict=True))
        uncapped = mean(k, replace(self, cap=None))
        if self.root or self.conditional:
            lines["convexity" if self.root else "days_out_of_range"] = uncapped - levels[-1]
        if self.cap:
            lines["cap"] = mean(k) - uncapped
        paid = self._payoff(totals, in_range, k)
        noise = float((paid - centred * (centred @ paid) / spread).std()) / sqrt(len(totals))
        stderr = gearing * float(np.hypot(noise, linear.stderr))
        return Estimate(levels[0], levels[0] - scaled(linear.accrued - linear.running), lines, stderr, gearing)

    def _replicated_sum(self, values: Mapping[Replica, FloatArray]) -> float:
        """A volatility swap's replicas are weighted to hedge the root of the sum, which is undone here."""
        return float(self.replicated(values)) / (self.replicas[0].weight if self.root else 1.0)

    def _start(self, outlook: Outlook) -> tuple[float, float]:
        """Today's level, and its drift relative to the forward."""
        forward, spot = outlook.now.forwards[self.replicas[0]], outlook.now.spot
        level = spot if self.observes_spot and spot else forward
        return level, log(forward / level) / outlook.years(self.dates[-1])

    def _open_period(self, progress: Progress, outlook: Outlook) -> tuple[float, float]:
        """The last level observed, and today's. Within one day the forward can stand in for a missing spot."""
        if progress.last and progress.last.day < outlook.now.day:
            return self.level(progress.last), self.level(outlook.now)
        return self._start(replace(outlook, now=progress.last or outlook.now))[0], self._start(outlook)[0]

    def _times(self, progress: Progress, outlook: Outlook) -> tuple[float, ...]:
        ahead = [outlook.years(day) for day in self.dates if day > outlook.now.day]
        return (0.0, *ahead) if progress.last else tuple(ahead)

    def _exact_errors(self, progress: Progress, outlook: Outlook, dynamics: Dynamics) -> dict[str, float]:
        (level, drift), times = self._start(outlook), self._times(progress, outlook)
        power, scale = (1.0, level / self.weighted_from) if self.weighted_from else (0.0, 1.0)
        discrete, continuous = expected_power_sum(dynamics, self.order, times, drift, power)
        so_far = log(level / self._open_period(progress, outlook)[0])
        for j in range(1, self.order) if so_far else ():
            rest = dynamics.return_moment(self.order - j, power, 0.0, times[1], drift)
            discrete += comb(self.order, j) * so_far**j * rest
        lines = {JUMPS: scale * continuous, MONITORING: scale * (discrete - continuous)}
        if self.order > 2:
            return lines
        smiles = {replica: self.model_smile(replica, outlook, dynamics) for replica in self.replicas}
        whole = self._replicated_sum({r: replace(r, listed=False).observe(smile) for r, smile in smiles.items()})
        lines[JUMPS] -= whole
        if self.replicas[0].listed:
            return {"strike_grid": whole - self._replicated_sum({r: r.observe(s) for r, s in smiles.items()})} | lines
        return lines

    def _simulate(self, progress: Progress, outlook: Outlook, dynamics: Dynamics) -> _Future:
        (level, drift), times = self._start(outlook), self._times(progress, outlook)
        replica, paths = self.replicas[0], outlook.simulate(dynamics)
        moneyness, twin = outlook.now.forwards[replica] / replica.forward, replica.characteristic
        if times[0] > 0:
            paths.advance(times[0])
        previous = level * np.exp(paths.log_forward + drift * times[0])
        if progress.last:
            previous = np.full(outlook.paths, self._open_period(progress, outlook)[0])
        sums = np.zeros((4, outlook.paths))
        for start, end in pairwise(times):
            before = paths.log_forward
            paths.advance(end - start)
            latest = level * np.exp(paths.log_forward + drift * end)
            sums[:2] += self._terms(previous, latest)
            if self.corridor:
                u, hit = moneyness * np.exp(before)[None], np.flatnonzero(paths.jump)
                sums[2] += twin.f(u, moneyness * np.exp(paths.log_forward)[None])
                jump = np.exp(paths.jump[hit])
                sums[3, hit] += self._terms(previous[hit], previous[hit] * jump)[0] - twin.f(
                    u[:, hit], u[:, hit] * jump
                )
            previous = latest
        return _Future(*sums)

    def _days_in_range(self, outlook: Outlook) -> float:
        """With one smile and no model, each date's distribution is the expiry's, shrunk by the root of time."""
        assert self.corridor is not None
        warn("with no model, the days in range are estimated by scaling the expiry's smile with the root of time.")
        piece, (level, drift) = outlook.slices[self.dates[-1]], self._start(outlook)
        levels, probabilities = piece.smile.rule
        x, life = np.log(levels / piece.forward), outlook.years(self.dates[-1])
        mean, tested = (probabilities @ x, self.dates[1:] if self.corridor.test == "latest" else self.dates[:-1])
        ahead = sum(day > outlook.now.day for day in self.dates[1:])
        total = 0.0
        for day in tested[-ahead:]:
            share = max(outlook.years(day), 0.0) / life
            spots = level * np.exp((x - mean) * sqrt(share) + (mean + drift * life) * share)
            total += float(probabilities @ self.corridor.holds(spots, spots))
        return total
