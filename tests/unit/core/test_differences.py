import numpy as np
import pytest

import rqn
from rqn._arithmetic import FLOAT64, norm
from rqn._frontend.constraints import read_constraints
from rqn._model import Problem
from rqn._model.functions import Objective, UserFunction


def start(arithmetic, fun, x, lower=-np.inf, upper=np.inf, constraints=(), feasible=False):
    x = arithmetic.array(x)
    bounds = tuple(arithmetic.array(np.broadcast_to(limit, len(x))) for limit in (lower, upper))
    blocks, values = read_constraints(constraints, x)
    objective = Objective(UserFunction("fun", fun))
    return Problem(objective, blocks, *bounds, None, feasible, x0=x, values_at_x0=values).start


def assert_gradient_of_exponentials(arithmetic, point):
    assert norm(point.gradient - arithmetic.exp(point.x)) < 300 * arithmetic.difference_error


def test_gradient_is_as_accurate_as_promised(arithmetic):
    point = start(arithmetic, lambda x: arithmetic.exp(x).sum(), [0.3, -1, 1.5])
    assert_gradient_of_exponentials(arithmetic, point)


def test_differences_stay_within_the_bounds(arithmetic):
    def fun(x):
        assert all(0 <= value <= 1 for value in x)
        return arithmetic.exp(x).sum()

    assert_gradient_of_exponentials(arithmetic, start(arithmetic, fun, [0, 1, 1e-9], 0, 1))


def test_differences_stay_feasible_in_a_corner_that_no_axis_enters(arithmetic):
    def wedge(x):
        return np.array([2 * x[0] - x[1], 2 * x[1] - x[0]])

    def fun(x):
        assert min(wedge(x)) >= 0
        return arithmetic.exp(x).sum()

    constraint = {"type": "ineq", "fun": wedge}
    point = start(arithmetic, fun, [0, 0], constraints=constraint, feasible=True)
    assert_gradient_of_exponentials(arithmetic, point)


def test_differences_step_around_nan(arithmetic):
    point = start(arithmetic, lambda x: arithmetic.exp(x[0]) if x[0] >= 0 else np.nan, [0])
    assert_gradient_of_exponentials(arithmetic, point)


def test_hessian_of_the_lagrangian(arithmetic):
    constraint = {"type": "eq", "fun": lambda x: x[0] * x[1] ** 2}
    point = start(arithmetic, lambda x: x[0] ** 3, [1, 2], constraints=constraint)
    hessian = point.lagrangian_hessian(point.problem.multipliers(arithmetic.array([3])))
    error = norm(hessian - arithmetic.array([[6, 12], [12, 6]]))
    assert error < 100 * arithmetic.sqrt(arithmetic.difference_error)


@pytest.mark.parametrize("unit", [1e-3, 1e-9])
@pytest.mark.parametrize("power", [3, 4])
def test_the_step_follows_a_variable_that_is_tiny_by_nature(unit, power):
    def fun(x):
        return (x[0] / unit - 1) ** power

    result = rqn.minimize(fun, [3 * unit], options={"maxiter": 0})
    for gradient in (result.jac, start(FLOAT64, fun, [3 * unit]).gradient):
        assert gradient * unit == pytest.approx([power * 2 ** (power - 1)], rel=1e-8)


@pytest.mark.parametrize("x", [1e-5, 1e-9, 1e-20])
def test_but_not_one_that_is_only_passing_near_zero(x):
    point = start(FLOAT64, lambda x: np.exp(x[0] + 1) - np.e, [x])
    assert point.gradient == pytest.approx([np.exp(x + 1)], rel=1e-8)


@pytest.mark.parametrize("x", [1e-5, 3e-7, 1e-9, 1e-20])
@pytest.mark.parametrize("offset", [0.7, 8.3, 1234.5])
@pytest.mark.parametrize("slope", [0, 1])
def test_nor_the_rounding_of_a_value_that_cancels(x, offset, slope):
    def fun(x):
        return x[0] ** 2 + slope * x[0] + offset - offset

    point = start(FLOAT64, fun, [x])
    assert point.gradient == pytest.approx([2 * x + slope], abs=1e-10 * offset)
    assert rqn.minimize(fun, [x]).x == pytest.approx([-slope / 2], abs=1e-5)
