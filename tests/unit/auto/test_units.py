"""Variables far from 1, saddle points, and problems without derivatives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

import rqn
from rqn.compare import judge
from tests.unit.auto.test_behaviour import NAMES

INF = np.inf
magnitudes = pytest.mark.parametrize("size", [1e-15, 1e-7, 1e-4, 1, 1e9])
derivatives = pytest.mark.parametrize("derivatives", [False, True])


def solve(derivatives, f, x0, rows=(), bounds=None):
    """`rows` are (function, lower, upper). The derivatives are exact, by a complex step."""

    def slopes(function):
        def at(x):
            return np.array([function(x + 1e-100j * e).imag for e in np.eye(len(x))]) * 1e100

        return at if derivatives else None

    constraints = [NonlinearConstraint(c, lb, ub, slopes(c) or "2-point") for c, lb, ub in rows]
    return rqn.minimize(f, x0, jac=slopes(f), constraints=constraints, bounds=bounds)


def assert_solution(result, x, rel=1e-5):
    assert result.success, result.message
    assert result.x == pytest.approx(x, rel=rel, abs=0)


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [(0.5, 0), (0, 0), (3, -20)])
def test_a_small_feasible_set(derivatives, size, start):
    result = solve(
        derivatives, np.sum, np.multiply(start, size), [(lambda x: x @ x, -INF, size**2)]
    )
    assert_solution(result, [-size * 0.5**0.5] * 2)


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [(1, 1), (2, 0.01)])
def test_a_small_right_hand_side(derivatives, size, start):
    result = solve(derivatives, np.sum, start, [(np.prod, size**2, INF)], Bounds(0, INF))
    assert_solution(result, [size, size])


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [0, 1, -1e-3])
def test_a_small_right_hand_side_of_a_linear_row(derivatives, size, start):
    assert_solution(solve(derivatives, np.sum, [start], [(np.sum, size, size)]), [size])


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [(1e3, 1e3), (1e6, 0.1)])
def test_an_equilibrium_constant(derivatives, size, start):
    rows = [(np.prod, size**2, size**2), (lambda x: x[0] - x[1], 0, 0)]
    result = solve(derivatives, lambda x: 0 * x[0], np.multiply(start, size), rows)
    assert_solution(result, [size, size])


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [2, 0, 1e4])
def test_a_tiny_parameter_beside_its_bound(derivatives, size, start):
    result = solve(derivatives, lambda x: (x[0] / size - 1) ** 2, [start * size], (), [(0, None)])
    assert_solution(result, [size])


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [(3, 1), (0, 0), (1e3, -5)])
def test_mixed_magnitudes(derivatives, size, start):
    x0 = np.multiply(start, [size, 1])
    result = solve(derivatives, lambda x: (x[0] / size - 1) ** 2 + (x[1] - 2) ** 2, x0)
    assert_solution(result, [size, 2])


@derivatives
@pytest.mark.parametrize("size", [1e-12, 1e-9, 1e-4])
@pytest.mark.parametrize("start", [0.5, 20])
def test_a_trace_amount(derivatives, size, start):
    def f(x):
        return 1 + x[0] * (np.log(x[0] / size) - 1)

    result = solve(derivatives, f, [start], (), [(1e-30, None)])
    assert result.success
    if derivatives:
        assert result.x[0] == pytest.approx(size, rel=1e-5, abs=0)
    assert result.fun == pytest.approx(1 - size, abs=100 * np.finfo(float).eps)
    assert result.nit < 100


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [1, 0, -7])
def test_a_saddle_reached_by_symmetry(derivatives, size, start):
    def f(x):
        return x[0] ** 2 + (x[1] / size) ** 4 - (x[1] / size) ** 2

    result = solve(derivatives, f, [start, 0])
    assert result.success
    assert result.fun == pytest.approx(-0.25)


@derivatives
@magnitudes
@pytest.mark.parametrize("start", [0.2, 0.5, 1])
def test_a_saddle_on_a_constraint(derivatives, size, start):
    rows, x0 = [(np.sum, size, size)], [start * size] * 2
    result = solve(derivatives, lambda x: -((x[0] - x[1]) ** 2), x0, rows, Bounds(0, size))
    assert result.success
    assert result.fun == pytest.approx(-(size**2), rel=1e-6, abs=0)


@pytest.mark.parametrize("given", ["hess", "hessp"])
@pytest.mark.parametrize("n", [40, 400])
def test_a_hessian_finds_one_way_down_among_many(given, n):
    curvatures = np.append(np.geomspace(1, 1e4, n - 1), -2)
    second = {
        "hess": lambda x: np.diag(curvatures + 12 * x**2),
        "hessp": lambda x, v: (curvatures + 12 * x**2) * v,
    }
    result = rqn.minimize(
        lambda x: curvatures @ x**2 / 2 + np.sum(x**4),
        np.append(np.ones(n - 1), 0),
        jac=lambda x: curvatures * x + 4 * x**3,
        **{given: second[given]},
    )
    assert result.success
    assert result.fun == pytest.approx(-0.25)
    assert result.nhev > 0
    assert result.njev < 40


@pytest.mark.parametrize("name", ["HS12", "HS43", "HS100", "HS113"])
def test_hessians_save_gradients_and_wrong_ones_do_no_harm(name):
    problem = rqn.problems.get(name)
    (c,) = problem.constraints

    def run(factor):
        hess = factor and (lambda x: problem.hess(x) * factor)
        rows = NonlinearConstraint(c.fun, c.lb, c.ub, c.jac, factor and c.hess)
        return rqn.minimize(**problem.arguments() | {"hess": hess, "constraints": rows})

    assert run(1).nit <= run(None).nit + 2
    assert run(1).nhev >= run(1).nit
    for factor in (1, -3, np.nan):
        assert judge(problem, run(factor).x).reaches_best


powers = st.integers(-40, 40).map(lambda k: 2.0**k)


@settings(max_examples=60)
@given(st.sampled_from(NAMES), powers, st.data())
def test_units_change_neither_verdict_nor_answer(name, of_f, data):
    problem = rqn.problems.get(name)
    (c,), x0 = problem.constraints, np.array(problem.x0, dtype=float)
    of_x, of_c = (np.array([data.draw(powers) for _ in v]) for v in (x0, np.ravel(c.fun(x0))))
    result = rqn.minimize(
        lambda y: problem.fun(y / of_x) * of_f,
        x0 * of_x,
        jac=lambda y: problem.jac(y / of_x) * of_f / of_x,
        bounds=problem.bounds and Bounds(problem.bounds.lb * of_x, problem.bounds.ub * of_x),
        constraints=NonlinearConstraint(
            lambda y: c.fun(y / of_x) * of_c,
            c.lb * of_c,
            c.ub * of_c,
            lambda y: c.jac(y / of_x) * of_c[:, None] / of_x,
        ),
    )
    plain = rqn.minimize(**problem.arguments())
    assert result.status == plain.status == rqn.Status.CONVERGED
    assert result.fun / of_f == pytest.approx(plain.fun, rel=1e-7, abs=1e-10)
    # HS29 and HS39 have solutions that differ only in signs.
    assert abs(result.x / of_x) == pytest.approx(abs(plain.x), abs=1e-4)


def test_x_scale_sets_the_first_step():
    def first_step(x_scale):
        options = {"x_scale": x_scale, "maxiter": 1, "history": True}
        result = rqn.minimize(np.sum, [0, 0], jac=np.ones_like, options=options)
        return -result.history[1].x

    assert first_step(1e-6) == pytest.approx([1e-6, 1e-6])
    assert first_step([1e3, 1e3]) == pytest.approx([1e3, 1e3])
    assert first_step("jac") == pytest.approx(first_step(None))


@pytest.mark.parametrize("x_scale", [0, -1, [1, 2, 3], [1, np.nan], INF, "big", [[1], [1]]])
def test_a_bad_x_scale_is_named(x_scale):
    with pytest.raises(ValueError, match="x_scale"):
        rqn.minimize(rosen, [0, 0], options={"x_scale": x_scale})


def test_entropy_without_derivatives_takes_few_calls():
    n = 200
    weights = np.linspace(0, 3, n)
    result = rqn.minimize(
        lambda x: x @ (np.log(x) + weights),
        np.full(n, 1 / n),
        bounds=Bounds(1e-12, 1),
        constraints=LinearConstraint(np.ones(n), 1, 1),
    )
    assert_solution(result, np.exp(-weights) / np.exp(-weights).sum(), rel=1e-4)
    assert result.nfev < 80 * n


def test_the_iteration_limit_grows_with_n():
    result = rqn.minimize(rosen, np.resize([-1.2, 1], 300), jac=rosen_der)
    assert result.success
    assert result.fun < 4  # at either local minimum
