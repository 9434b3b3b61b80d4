import numpy as np
import pytest

from aggswap.theory import (
    CentralMoment,
    Tree,
    check_aggregation,
    log_martingale_transform,
    minimum_variance_holdings,
    pde_residual,
    realised,
)

TREE = Tree.random(steps=3, assets=2, seed=1)
FORWARDS = np.stack([TREE.expect(TREE.forwards[-1], step) for step in range(4)], axis=1)


def mean(values):
    return TREE.expect(values, 0)[..., 0]


def product(u):
    return u[0] * u[1]


def test_the_tree_is_a_martingale():
    assert FORWARDS[:, 2, ::5] == pytest.approx(TREE.forwards[2])
    assert mean(TREE.forwards[-1]) == pytest.approx([1, 1])


def test_realised_covariance_of_martingales_is_the_sum_of_products_of_changes():
    moves = np.diff(FORWARDS, axis=1)
    assert realised(product, FORWARDS) == pytest.approx((moves[0] * moves[1]).sum(axis=0), abs=1e-10)


@pytest.mark.parametrize("steps", [[0, 3], [0, 1, 3], [0, 1, 2, 3]])
def test_log_martingales_aggregate_only_through_their_transform(steps):
    logs = np.log(FORWARDS[:, steps])
    implied = mean(product(logs[:, -1]))
    assert mean(realised(product, logs, m=log_martingale_transform([1, 1]))) == pytest.approx(implied, rel=1e-9)
    assert len(steps) == 2 or mean(realised(product, logs)) != pytest.approx(implied, rel=1e-3)


def test_the_default_holdings_for_a_log_martingale_give_log_variance():
    logs = np.log(FORWARDS[:1])
    returns = np.diff(logs[0], axis=0)
    estimate = realised(lambda u: -2 * u[0], logs, m=log_martingale_transform([1]))
    assert estimate == pytest.approx(2 * (np.expm1(returns) - returns).sum(axis=0), abs=1e-9)


def test_a_rotated_transform_is_unbiased_and_mixes_logs_with_levels():
    rotation = np.array([[0.6, -0.8], [0.8, 0.6]])
    u = np.einsum("ij,j...->i...", rotation, np.stack([np.log(FORWARDS[0]) / 2, FORWARDS[1] - 1]))
    m = log_martingale_transform([2, 0], rotation)
    assert mean(realised(product, u, m=m)) == pytest.approx(mean(product(u[:, -1])), rel=1e-9)
    with pytest.raises(ValueError, match="orthogonal"):
        log_martingale_transform([1, 1], 2 * rotation)


def test_any_given_transform_serves():
    u = np.cbrt(FORWARDS)
    assert mean(realised(product, u, b=np.sin, m=lambda u: u**3)) == pytest.approx(mean(product(u[:, -1])) - 1)


def test_the_checker_takes_several_assets_and_log_states():
    assert check_aggregation(lambda r, s: product(s - r), tree=TREE).aggregates
    assert check_aggregation(lambda r, s: 2 * (np.expm1(s - r) - (s - r)), state=np.log).aggregates
    assert not check_aggregation(lambda r, s: product(s - r), state=np.log, tree=TREE).aggregates


def test_theorem_1_separates_what_aggregates_from_what_does_not():
    third = CentralMoment(3)
    assert check_aggregation(third.f, third.claims).pde_residual < 1e-5
    assert check_aggregation(lambda r, s: np.log(s / r) ** 2).pde_residual > 0.05
    points = np.linspace(-0.3, 0.2, 5)[None]

    def log_variance(r, s):
        return 2 * (np.expm1(s - r) - (s - r))[0]

    assert pde_residual(log_variance, points, curvature=lambda u: np.ones_like(u)[None, None]) < 1e-5
    assert pde_residual(log_variance, points) > 0.1


def test_minimum_variance_holdings_solve_the_normal_equations():
    generator = np.random.default_rng(0)
    moves, weights = generator.normal(size=(2, 9)) * [[1], [1e-5]], generator.uniform(size=9)
    static = generator.normal(size=9)
    omega, big_omega = (moves * weights) @ static, (moves * weights) @ moves.T
    assert minimum_variance_holdings(moves, static, weights) == pytest.approx(-np.linalg.solve(big_omega, omega))
