import numpy as np
import pytest

from aggswap.theory.families import ArithmeticMoment
from aggswap.theory.payoffs import Function

MONEYNESS = np.array([0.6, 1.0, 1.7])


def test_the_weight_of_any_function_is_its_second_derivative():
    assert Function(lambda k: k**4).weight(MONEYNESS) == pytest.approx(12 * MONEYNESS**2, rel=1e-6)


def test_an_arithmetic_power_is_that_of_the_simple_return():
    assert ArithmeticMoment(3).power(3)(MONEYNESS) == pytest.approx((MONEYNESS - 1) ** 3)
