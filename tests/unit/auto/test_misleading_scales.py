"""Starts and offsets that suggest the wrong scales, for the dense step and for the sparse one."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import rqn

INF = np.inf
both_steps = pytest.mark.parametrize("n", [2, 150])


def assert_least(result, value):
    assert result.success, result.message
    assert result.fun == pytest.approx(value, rel=1e-7, abs=1e-9)


@both_steps
@pytest.mark.parametrize("start", [30, 60, 300])
def test_a_steep_start(n, start):
    def jac(x):
        return np.exp(x) - 5

    result = rqn.minimize(lambda x: np.sum(np.exp(x) - 5 * x), np.full(n, start), jac=jac)
    assert_least(result, n * (5 - 5 * np.log(5)))


@both_steps
@pytest.mark.parametrize("start", [1e-12, 1e-30, 1e-200])
def test_a_minute_start(n, start):
    a = np.sin(np.arange(n) + 1)
    result = rqn.minimize(lambda x: x @ x / 2 - a @ x, np.full(n, start), jac=lambda x: x - a)
    assert_least(result, -a @ a / 2)


@pytest.mark.parametrize(("start", "total"), [(1e-5, 3e3), (1e-8, 3)])
def test_growth_from_a_small_start_is_not_unboundedness(start, total):
    row = LinearConstraint([1, 1, 1], -INF, total)
    result = rqn.minimize(lambda x: -x.prod(), [start] * 3, bounds=Bounds(0, INF), constraints=row)
    assert_least(result, -((total / 3) ** 3))


@both_steps
def test_a_start_at_the_maximum_of_a_box(n):
    result = rqn.minimize(lambda x: -x @ x, np.zeros(n), jac=lambda x: -2 * x, bounds=Bounds(-1, 1))
    assert_least(result, -n)


def test_a_remote_bound_is_reached():
    assert_least(rqn.minimize(lambda x: -x[0], [0], bounds=[(None, 1e30)]), -1e30)


def test_the_walls_of_a_valley_excuse_no_slope():
    result = rqn.minimize(rosen, [1e6, 1e6], jac=rosen_der, options={"maxiter": 100})
    assert result.fun < 1e-9 or not result.success


def test_a_pole_at_a_bound_is_no_solution():
    arguments = {"jac": lambda x: 1 / x, "bounds": Bounds(0, 2), "options": {"maxiter": 200}}
    with np.errstate(divide="ignore"):
        assert not rqn.minimize(lambda x: np.log(x).sum(), np.ones(3), **arguments).success


@pytest.mark.parametrize("offset", [1e4, 1e8])
def test_large_variables_excuse_no_violation(offset):
    def solve(*rows):
        arguments = {"jac": lambda x: 2 * (x - offset), "constraints": rows}
        return rqn.minimize(lambda x: np.sum((x - offset) ** 2), [offset] * 2, **arguments)

    apart = LinearConstraint([1, -1], 1, INF)
    assert_least(solve(apart), 0.5)
    assert not solve(apart, LinearConstraint([1, -1], -INF, 0)).success


@pytest.mark.parametrize("offset", [1e2, 1e4, 1e5])
def test_differences_follow_features_far_smaller_than_x(offset):
    assert_least(rqn.minimize(lambda x: rosen(x - offset), [offset - 1.2, offset + 1]), 0)


@pytest.mark.parametrize(("of_f", "of_x"), [(1e6, 0), (0, 300)])
def test_a_saddle_under_an_offset(of_f, of_x):
    def f(x):
        return of_f + (x[0] - of_x) ** 2 + (x[1] - of_x) ** 4 - (x[1] - of_x) ** 2

    def jac(x):
        return np.array([2 * (x[0] - of_x), 4 * (x[1] - of_x) ** 3 - 2 * (x[1] - of_x)])

    result = rqn.minimize(f, [of_x + 1, of_x], jac=jac)
    assert result.success
    assert result.fun - of_f == pytest.approx(-0.25)


def test_a_stationary_start_among_stiff_directions():
    q = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]
    h = (q * np.append(-1, np.geomspace(1, 1e4, 9))) @ q.T

    def jac(x):
        return 2 * h @ x + 4 * (x @ x) * x

    assert_least(rqn.minimize(lambda x: x @ h @ x + (x @ x) ** 2, np.zeros(10), jac=jac), -0.25)


def test_no_step_ends_where_a_violated_product_has_no_slope():
    volume = NonlinearConstraint(np.prod, 1e-6, INF)
    arguments = {"bounds": Bounds(0, INF), "constraints": volume}
    assert_least(rqn.minimize(lambda x: x @ np.roll(x, 1), [1, 1, 1], **arguments), 3e-4)
