"""Raw moments and cumulants, each indexed by order along the first axis."""

from math import comb

import numpy as np

from aggswap.arrays import FloatArray


def moments_from_cumulants(cumulants: FloatArray) -> FloatArray:
    """Derivatives of ``exp(K)`` from those of ``K``. Entry 0 of the input is ``K`` itself."""
    moments = np.empty_like(cumulants)
    moments[0] = np.exp(cumulants[0])
    for n in range(1, len(cumulants)):
        moments[n] = sum(comb(n - 1, j) * cumulants[j + 1] * moments[n - 1 - j] for j in range(n))
    return moments


def cumulants_from_moments(moments: FloatArray) -> FloatArray:
    """The inverse of :func:`moments_from_cumulants`."""
    cumulants = np.empty_like(moments)
    cumulants[0] = np.log(moments[0])
    for n in range(1, len(moments)):
        known = sum(comb(n - 1, j) * cumulants[j + 1] * moments[n - 1 - j] for j in range(n - 1))
        cumulants[n] = (moments[n] - known) / moments[0]
    return cumulants
