"""The kinds of problem that users of constrained solvers report, each with its right value."""

import math

import mpmath
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rqn
from rqn import Status


def eq(fun, **more):
    return {"type": "eq", "fun": fun, **more}


def ineq(fun, **more):
    return {"type": "ineq", "fun": fun, **more}


def square(x):
    return x @ x


def assert_solves(result, x, tol=1e-6):
    assert result.success, result.message
    assert result.x.astype(float) == pytest.approx(x, rel=tol, abs=tol)


def test_a_small_gradient_and_large_variables(digits):
    result = rqn.minimize(
        lambda x: -0.05 * x[0] ** 0.64 - 0.4 * x[1] ** 0.36,
        [2500, 2500],
        bounds=[(0, 5000)] * 2,
        constraints=eq(lambda x: x[0] + x[1] - 5000),
        digits=digits,
    )
    assert_solves(result, [3901.6915441, 1098.3084559], tol=1e-5)
    assert float(result.fun) == pytest.approx(-14.9138394927, abs=1e-9)


@pytest.mark.parametrize("factor", [1, -3])
def test_a_repeated_equality(factor, digits):
    twice = [eq(lambda x: sum(x) - 1), eq(lambda x: factor * (sum(x) - 1))]
    assert_solves(rqn.minimize(square, [2, 0, 1], constraints=twice, digits=digits), [1 / 3] * 3)


@pytest.mark.parametrize("x0", [[0, 0], [3, -2]])
def test_more_equalities_than_variables(x0, digits):
    three = eq(lambda x: [x[0] - 1, x[1] - 1, x[0] * x[1] - 1])
    assert_solves(rqn.minimize(square, x0, constraints=three, digits=digits), [1, 1])


@pytest.mark.parametrize(
    "limits",
    [
        {"constraints": [eq(lambda x: x[0] + x[1] - 1), ineq(lambda x: x - [2, 0])]},
        {"constraints": eq(lambda x: x[0] + x[1] - 1), "bounds": [(2, None), (0, None)]},
        {"constraints": eq(lambda x: x @ x + 1)},
        {"constraints": ineq(lambda x: [1 - x @ x, x[0] - 3])},
    ],
)
def test_an_empty_feasible_set(limits, digits):
    result = rqn.minimize(square, [1, 2], **limits, digits=digits)
    assert result.status is Status.INFEASIBLE
    assert not result.success
    assert "infeasible" in result.message


def test_a_start_on_a_bound(digits):
    assert_solves(rqn.minimize(square, [0, 0.5], bounds=[(0, 1)] * 2, digits=digits), [0, 0])


@pytest.mark.parametrize("x0", [[0.5, 0.5], [-3, 7], [1, 0]])
def test_a_function_undefined_outside_the_bounds(x0, digits):
    def fun(x):
        assert ((x >= 0) & (x <= 1)).all()
        return x[0] ** 1.5 + (1 - x[1]) ** 1.5 + x[0] - x[1]

    assert_solves(rqn.minimize(fun, x0, bounds=[(0, 1)] * 2, digits=digits), [0, 1])


@pytest.mark.parametrize(("second", "y"), [((None, None), 50 / 17), ((2, 2), 2)])
def test_fixed_variables(second, y, digits):
    def fun(x):
        return 0.4 * x[0] ** 2 + 0.6 * x[0] * x[1] + 0.85 * x[1] ** 2 - 5 * x[1]

    assert_solves(rqn.minimize(fun, [1, 1], bounds=[(0, 0), second], digits=digits), [0, y])


@pytest.mark.parametrize("x0", [5, 1e4, 1e-6])
def test_nan_on_part_of_the_space(x0):
    result = rqn.minimize(lambda x: x[0] - math.log(x[0]) if x[0] > 0 else math.nan, [x0])
    assert_solves(result, [1])


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"fun": lambda x: math.nan}, "objective fun"),
        ({"jac": lambda x: x * math.nan}, "gradient jac"),
        ({"constraints": [eq(sum), ineq(lambda x: math.inf)]}, r"constraints\[1\]"),
        ({"constraints": eq(sum, jac=lambda x: x * math.nan)}, r"Jacobian of constraints\[0\]"),
    ],
)
def test_nan_at_the_start(changes, name):
    with pytest.raises(ValueError, match=f"At x0, .*{name} is not finite"):
        rqn.minimize(**{"fun": square, "x0": [1.0, 2.0], **changes})


@pytest.mark.parametrize(
    ("fun", "constraints"),
    [
        (lambda x: -x[0] - x[1], eq(lambda x: x[0] - x[1])),
        (lambda x: -(x @ x), ineq(lambda x: x[0] - x[1])),
        (lambda x: -x[1], ineq(lambda x: x[1] - x[0] ** 2)),
        (lambda x: x[0] + x[1] ** 2, ()),
    ],
)
def test_an_unbounded_problem(fun, constraints, digits):
    result = rqn.minimize(fun, [1, 0.5], constraints=constraints, digits=digits)
    assert result.status is Status.UNBOUNDED
    assert "unbounded" in result.message


def test_multipliers_of_constraints_and_bounds(digits):
    def solve(bounds):
        rows = LinearConstraint([[1, -2], [-1, -2], [-1, 2]], [-2, -6, -2], np.inf)
        return rqn.minimize(
            lambda x: (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2,
            [2, 0],
            bounds=bounds,
            constraints=rows,
            digits=digits,
        )

    result = solve([(0, None)] * 2)
    assert_solves(result, [1.4, 1.7])
    assert np.concatenate(result.v).astype(float) == pytest.approx([-0.8, 0, 0, 0, 0], abs=1e-6)
    result = solve([(1.2, None), (0, 1)])
    assert np.concatenate(result.v).astype(float) == pytest.approx([0, 0, 0, -0.4, 3], abs=1e-6)


@pytest.mark.parametrize("x0", [[3], (3,), 3, 3.0, np.array([3]), np.float32([3]), np.int8(3)])
@pytest.mark.parametrize("wrap", [float, np.atleast_1d, np.atleast_2d, lambda f: [f]])
def test_types(x0, wrap):
    def solve(x0, wrap):
        return rqn.minimize(lambda x: wrap(np.exp(x[0]) - 2 * x[0]), x0)

    result = solve(x0, wrap)
    assert result.x.dtype == np.float64
    assert result.x == solve(np.array([3.0]), float).x
    assert_solves(result, [math.log(2)])


def test_functions_that_overwrite_x_or_reuse_a_buffer():
    problem, x0, kept = rqn.problems.get("HS43"), np.zeros(4), []
    (rows,) = problem.constraints

    def careless(function):
        buffer = np.array(function(x0), dtype=float)

        def wrapped(x):
            buffer[...] = function(x)
            x[:] = np.nan
            return buffer

        return wrapped

    result = rqn.minimize(
        careless(problem.fun),
        x0,
        jac=careless(problem.jac),
        constraints=NonlinearConstraint(careless(rows.fun), -np.inf, 0, careless(rows.jac)),
        callback=kept.append,
    )
    first_order = {"hess": None, "constraints": NonlinearConstraint(rows.fun, -np.inf, 0, rows.jac)}
    plain = rqn.minimize(**problem.arguments() | first_order, options={"history": True})
    assert (result.x == plain.x).all()
    assert np.array_equal(kept, [record.x for record in plain.history[1:]])
    assert not x0.any()


def test_extra_arguments_reach_each_function_and_its_jacobian():
    result = rqn.minimize(
        lambda x, centre, weight: weight * square(x - centre),
        [0, 0],
        args=(np.array([3, 3]), 2),
        jac=lambda x, centre, weight: 2 * weight * (x - centre),
        constraints=[
            eq(lambda x, a: a * x[0] - 4, jac=lambda x, a: [a, 0], args=(2,)),
            ineq(lambda x, a, b: a - b * x[1], jac=lambda x, a, b: [0, -b], args=(3, 2)),
        ],
    )
    assert_solves(result, [2, 1.5])


def test_rosenbrock_at_60_digits():
    result = rqn.minimize(
        lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
        [2, 2],
        bounds=Bounds([1.25, -2.1], np.inf),
        digits=60,
    )
    assert result.success
    with mpmath.workdps(60):
        assert max(abs(result.x - [1.25, 1.5625])) < 1e-40


def test_a_float_leak():
    with pytest.raises(ValueError, match=r"fun loses precision.*math's"):
        rqn.minimize(lambda x: math.exp(x[0]) - 2 * x[0], [0], digits=60)


@pytest.mark.parametrize("kinds", [["eq"], ["ineq"], ["eq", "ineq"]], ids="+".join)
def test_75_digits_at_150(kinds):
    """The minimiser of Σ exp(xᵢ) on the unit ball, or sphere, is −(1, 1, 1)/√3."""
    ball, plane = (lambda x: 1 - x @ x), (lambda x: mpmath.sin(x[0] - x[1]))
    constraints = [eq(plane), ineq(ball)] if len(kinds) == 2 else {"type": kinds[0], "fun": ball}
    result = rqn.minimize(
        lambda x: sum(map(mpmath.exp, x)), [-1, 0, -2], constraints=constraints, digits=150
    )
    assert result.success
    with mpmath.workdps(150):
        assert max(abs(result.x + 1 / mpmath.sqrt(3))) < 1e-75


@pytest.mark.parametrize(
    ("fun", "x0", "limits", "best"),
    [
        (lambda x: x[0] ** 4 - 2 * x[0] ** 2, [0], {}, -1),
        (lambda x: x[0] * x[1], [0, 0], {"bounds": [(-1, 1)] * 2}, -1),
        (lambda x: x[0], [1, 0], {"constraints": eq(lambda x: x @ x - 1)}, -1),
        (sum, [0, 0], {"constraints": eq(lambda x: x @ x - 2)}, -2),
        (lambda x: 1e-14 * (x[0] - 3) ** 2 - 1e-14, [0], {}, -1e-14),
    ],
    ids=["maximum", "saddle", "maximum on a circle", "zero Jacobian", "tiny gradient"],
)
def test_a_start_that_only_looks_optimal(fun, x0, limits, best):
    result = rqn.minimize(fun, x0, **limits)
    assert result.success
    assert result.fun == pytest.approx(best, rel=1e-7, abs=0)
