"""The fit's tuned numbers, and each formula that uses them. The plain fit and the compiled one both call these.

Struck trades are fixed with these numbers, so changing one moves their fixings. A better value belongs in a new
version of the fit. ``tests/pinned`` holds chains and the fixings that they must give.

A *deviation* is a volatility times the square root of the time to expiry, and total variance is its square. Prices and
strikes are over the forward. The formulas take one number or an array of them.
"""

from math import sqrt

import numpy as np

from aggswap.arrays import FloatArray, Values

ROOT_TWO_PI = sqrt(2 * np.pi)

# Which quotes make up a wing
FEWEST_OUTER_QUOTES = 4
CLEAR_MULTIPLE = 2  # the outer quotes run up to this multiple of the outermost price,
CLEAR_HALF_SPREADS = 45  # or this many of its half spreads
TIE_BREAK = 1e-9

# Implied deviations
DEAREST_CALL = 0.99
NEWTON_STEPS = 3

# The regression of total variance on a cubic
PRIOR = np.diag(1 / np.array([np.inf, 1.0, 0.15, 0.9]) ** 2)  # on total variance and its three derivatives
USUAL_WINDOW = 0.1  # in log-moneyness. The prior is as strong as stated for a window this wide
LEAST_WINDOW = 0.05
REGRESSION_PASSES = 2
MOST_RATIO_TO_THE_QUOTE = 4  # of a fitted variance or vega
EDGE_EMPHASIS = 3  # on a quote that a pass puts at its bid or its ask
SMOOTHING_ROOM = 0.8  # of a half spread, by which an outer quote may be moved onto the cubic

# The straight line in volatility, of version 2
LEAN = 4.5  # a quote at the money counts e to this power less than the outermost
LEAST_NOISE = 0.017  # of a quote's volatility, however tight its spread
MOST_EDGE_RATIO = 2  # of the line's deviation at the last bid to that quote's own
SLOPE_KEPT = 0.9
TELLING_DOUBT = 0.019  # at which the line and the regression count alike
SHARPNESS = 16

# The tail beyond the last bid
STEPS = 2.5 * np.expm1(0.115 * np.arange(36))
CALL_REACH = 6.0  # in log-moneyness
PUT_REACH = 14.0
FEWEST_STEP_UNITS = 30  # in that reach
BEND_REACH = 0.1  # the log-moneyness over which a bend dies away
FADE_REACH = 0.5
FADE_PER_BEND = 2
FADE_PER_STEEPNESS = 0.35
LEAST_SHAPE = 0.02  # keeps the density positive where Gatheral's factor is not

# The body of the density
KNOTS = 44
DEVIATION_PER_PRICE = 2.5  # at the money
SCALE_PER_GAP = 0.5  # of the gap between the strikes on the two sides of the forward
ROUGH_WIDTH = 16
ROUGHNESS = 0.3 * np.diff(np.eye(KNOTS, KNOTS + 1), 2, axis=0)
PASSES = 4
NO_BID_WEIGHT = 0.05
EMPHASIS = 2.5  # on a quote that the last pass left outside its spread
NO_BID_EMPHASIS = 5.0
QUOTES_TO_A_MISS = 200  # a pass that misses no more ends the fit
EXACT = 1e9  # the weight that holds total mass and mean at 1


def clear_price(mid: float, half_spread: float, version: int) -> float:
    """The price above which a quote stands clear of the outermost one's noise.

    Prices on ticks often equal it exactly. Version 2 does not leave such a tie to rounding.
    """
    return max(CLEAR_MULTIPLE * mid, CLEAR_HALF_SPREADS * half_spread) * (1 + TIE_BREAK if version > 1 else 1.0)


def takes_a_line(log_moneyness: FloatArray, version: int) -> bool:
    """Whether a wing is a put wing with enough quotes for the straight line in volatility."""
    return version > 1 and len(log_moneyness) >= FEWEST_OUTER_QUOTES and log_moneyness[0] < 0


def newton_start(y: Values, call: Values) -> tuple[Values, Values]:
    """The log price to reach at log-moneyness ``y``, and a deviation from which Newton's method rises to it."""
    target = np.log(np.minimum(call, DEAREST_CALL))
    return target, np.maximum(y / np.sqrt(y - 2 * target), call * ROOT_TWO_PI)


def distrust(window: float) -> float:
    """The factor on the prior. The wider the window, the less a polynomial is trusted."""
    return (max(window, LEAST_WINDOW) / USUAL_WINDOW) ** 2


def fitted_deviation(variance: Values, quoted: Values) -> Values:
    """From the cubic's variance, kept near the ``quoted`` deviation."""
    lowest = quoted**2 / MOST_RATIO_TO_THE_QUOTE
    return np.sqrt(np.minimum(np.maximum(variance, lowest), quoted**2 * MOST_RATIO_TO_THE_QUOTE))


def edge_emphasis(miss: Values, half_spread: Values) -> Values:
    return np.sqrt(1 + EDGE_EMPHASIS * np.minimum((miss / half_spread) ** 2, 1.0) ** 2)


def smoothed(curve: Values, mid: Values, half_spread: Values) -> Values:
    """The cubic's price, as far as the quote's spread allows."""
    room = SMOOTHING_ROOM * half_spread
    return np.minimum(np.maximum(curve, mid - room), mid + room)


def line_weight(inward: Values, noise: Values) -> Values:
    """``inward`` runs from 0 at the last bid to 1 at the money."""
    return np.exp(-LEAN * inward) / (noise**2 + LEAST_NOISE**2)


def line_variance(edge: float, rise: float, outermost: float, reach: float) -> tuple[float, float, float]:
    """Total variance at the last bid and its two outward derivatives, for a line that comes to ``edge`` there and
    has risen by ``rise`` over the wing's ``reach``. ``outermost`` is the last bid's own deviation."""
    edge = min(max(edge, outermost / MOST_EDGE_RATIO), MOST_EDGE_RATIO * outermost)
    slope = max(SLOPE_KEPT * rise / reach, 0.0)
    return edge**2, 2 * edge * slope, 2 * slope**2


def blended(
    regression: tuple[float, float, float], line: tuple[float, float, float], doubt: float
) -> tuple[float, float, float]:
    """The more ``doubt`` the spreads leave in the slope, the more the line counts."""
    share = doubt**SHARPNESS / (doubt**SHARPNESS + TELLING_DOUBT**SHARPNESS)
    level = (1 - share) * regression[0] + share * line[0]
    slope = (1 - share) * regression[1] + share * line[1]
    bend = (1 - share) * regression[2] + share * line[2]
    return level, slope, bend


def tail_density(
    edge: float, variance: tuple[float, float, float], max_slope: float, scale: float
) -> tuple[FloatArray, FloatArray]:
    """Log-strikes from the last bid outward, and the density there relative to the first.

    ``variance`` is the total variance at the ``edge`` and its two outward derivatives. It is continued as ``w``, and
    Gatheral's formula gives the density from ``w`` and its derivatives ``w1`` and ``w2``.
    """
    level, slope, bend = variance
    slope = min(max(slope * scale, 0.0), max_slope)
    bend = min(max(bend * scale, -slope / BEND_REACH), max_slope)
    side, reach = (1.0, CALL_REACH) if edge >= 0 else (-1.0, PUT_REACH)
    # The first steps are a fraction of the distance over which the density falls by a factor of e.
    unit = min(level / (sqrt(level) + abs(edge)) + slope, reach / FEWEST_STEP_UNITS)
    d = STEPS * unit
    d = d[d <= reach]
    decay = np.exp(-d / BEND_REACH)
    rise = slope * d + bend * BEND_REACH * (d - BEND_REACH * (1 - decay))
    rise1 = slope + bend * BEND_REACH * (1 - decay)
    rise2 = bend * decay
    fade = FADE_PER_BEND * max(bend, 0.0) + FADE_PER_STEEPNESS * slope**2 / level
    damping = (1 + d / FADE_REACH) ** -fade
    rate = -fade / (FADE_REACH + d)
    w = level + rise * damping
    w1 = (rise1 + rise * rate) * damping
    w2 = (rise2 + 2 * rise1 * rate + rise * rate * (rate - 1 / (FADE_REACH + d))) * damping
    y = abs(edge) + d
    shape = np.maximum((1 - y * w1 / (2 * w)) ** 2 - w1**2 / 4 * (1 / w + 0.25) + w2 / 2, LEAST_SHAPE)
    exponent = -((side * y + w / 2) ** 2) / (2 * w) - side * y
    return side * y, shape / shape[0] * np.sqrt(level / w) * np.exp(exponent - exponent[0])


def knot_scale(dearest_price: float, gap: float) -> float:
    """The log-moneyness within which the body's knots are evenly spaced. Further out they spread."""
    return DEVIATION_PER_PRICE * dearest_price + SCALE_PER_GAP * gap


def rough_density(log_price: Values, x: Values, scale: float) -> Values:
    """A first guess from the option's price, against which each unknown is measured."""
    return np.exp(log_price - x) / (scale**2 + x**2 / ROUGH_WIDTH)
