from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aggswap.theory import CentralMoment, Geometric, PowerLog, PowerVariance, Tree, check_aggregation, power_log_weight
from aggswap.theory.calculus import gradient
from aggswap.theory.characteristics import Custom
from aggswap.theory.families import NEUBERGER_THIRD_MOMENT, ArithmeticMoment, CorridorVariance, GeneralisedVariance
from aggswap.theory.interpolants import Interpolants

EFFICIENT = [
    *(CentralMoment(order) for order in range(2, 8)),
    *(PowerVariance(power) for power in (-1, 0, 0.5, 1, 2, 3)),
    ArithmeticMoment(2),
    ArithmeticMoment(3),
    CorridorVariance(0.9, 1.05),
    CorridorVariance(lower=1.01),
    GeneralisedVariance(np.cosh),
    NEUBERGER_THIRD_MOMENT,
]
EVERY = [
    *EFFICIENT,
    Geometric(1, 2, 3, 4, 5, 6),
    Custom([np.log, np.sqrt], lambda u: u[0] * u[1], lambda u: [u[1] ** 2, 3]),
]
TREE = Tree.random(steps=5, seed=3)


def prices(payoffs, step):
    return TREE.expect(np.stack([payoff(TREE.forwards[-1][0]) for payoff in payoffs]), step)


@pytest.mark.parametrize("characteristic", EVERY, ids=lambda c: repr(c)[:40])
def test_every_floating_leg_has_one_expectation_under_every_partition(characteristic):
    check = check_aggregation(characteristic.f, characteristic.claims, tree=TREE)
    fair = prices([characteristic.static], 0)[0] - characteristic.a(prices(characteristic.claims, 0))
    assert len(check.expectations) == 16
    assert list(check.expectations.values()) == pytest.approx([fair[0]] * 16, rel=1e-10)


@pytest.mark.parametrize("characteristic", [PowerVariance(0), *map(CentralMoment, (2, 3, 4))], ids=repr)
def test_listed_legs_aggregate_too(characteristic):
    strip = Interpolants.of(characteristic.claims, np.linspace(0.7, 1.2, 6), 1.0)
    claims = [lambda level, i=i: strip.payoff(level)[i] for i in range(len(characteristic.claims))]
    assert check_aggregation(characteristic.f, claims, tree=TREE).aggregates


@pytest.mark.parametrize("order", [2, 3, 4])
def test_sums_of_powers_of_log_returns_fail_the_same_test(order):
    check = check_aggregation(lambda start, end: np.log(end / start) ** order, tree=TREE)
    assert not check.aggregates
    assert abs(check.bias) > 1e-3 * abs(check.implied)


@pytest.mark.parametrize("order", range(2, 8))
def test_central_moment_leg_equals_its_form_in_conditional_moments(order):
    y, contract = np.log(TREE.forwards[-1][0]), CentralMoment(order)

    def v(j, step):
        return TREE.expect((y - TREE.expect(y, step)) ** j, step)

    d = TREE.expect(y, 3) - TREE.expect(y, 1)
    literal = d**order + sum(comb(order, j) * v(j, 3) * d ** (order - j) for j in range(2, order))
    literal -= order * v(order - 1, 1) * d
    assert contract.f(prices(contract.claims, 1), prices(contract.claims, 3)) == pytest.approx(literal, abs=1e-15)


@given(st.lists(st.floats(-5, 5), min_size=6, max_size=6))
def test_corollary_4_gives_neubergers_geometric_family(c):
    start, end = (prices(Geometric.claims, step) for step in (1, 2))
    states = [(np.log(f), 2 * (np.log(f) - y), 2 * (z / f - np.log(f))) for f, y, z in (start, end)]
    dy, log, entropy = np.subtract(states[1], states[0])
    g = c[0] * dy + c[1] * log + c[2] * entropy + c[3] * np.expm1(dy)
    g += c[4] * (log - 2 * dy) ** 2 + c[5] * (entropy + 2 * dy) * np.exp(dy)
    assert Geometric(*c).f(start, end) == pytest.approx(g, abs=1e-13)


@pytest.mark.parametrize("characteristic", EFFICIENT, ids=lambda c: repr(c)[:40])
def test_holdings_are_minus_the_gradient(characteristic):
    u = prices(characteristic.claims, 2)
    assert characteristic.b(u) == pytest.approx(-gradient(characteristic.a, u), abs=1e-8)


@pytest.mark.parametrize("order", range(1, 7))
def test_gamma_is_the_second_derivative_of_the_power_log(order):
    k, h = np.array([0.5, 0.9, 1.0, 1.3]), 1e-4
    payoff = PowerLog(order)
    assert power_log_weight(order, k) == pytest.approx((payoff(k + h) - 2 * payoff(k) + payoff(k - h)) / h**2, abs=1e-4)


@given(st.lists(st.integers(40, 200), min_size=3, max_size=12, unique=True), st.floats(10, 300))
def test_a_strip_pays_what_its_options_forward_and_cash_pay(nodes, level):
    strikes = np.sort(np.array(nodes, dtype=float))
    strip = Interpolants.of([PowerLog(3)], strikes, 100.0)
    line = strip.values[0, 0] + strip.slopes[0, 0] * (level - strikes[0])
    assert strip.payoff(level)[0] == pytest.approx(line + strip.options[0] @ np.maximum(level - strikes, 0), abs=1e-12)
    assert strip.payoff(strikes)[0] == pytest.approx(np.log(strikes / 100) ** 3, abs=1e-14)
