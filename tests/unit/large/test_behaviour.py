"""The default solver's promises, on its path for large problems."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import rqn
from rqn import Status
from rqn.decompositions import Partitioned
from tests.unit.large import models
from tests.unit.large.models import INF, assert_kuhn_tucker

PATHS = {
    "partition": lambda: models.sources(side=11, parameters=(0, 300)),
    "iterative": lambda: (
        models.control(side=11, parameters=(-30, 50))
        | {"options": {"decomposition": Partitioned(range(121))}}
    ),
    "barrier": lambda: models.control(side=11, parameters=(-30, 50), states=(-INF, 1)),
}
paths = pytest.mark.parametrize("path", PATHS)


def intercepted(problem, intercept):
    """Every function's value passes through `intercept(x, value)`."""

    def wrap(function):
        return lambda x: intercept(x, function(x))

    (c,) = problem["constraints"]
    objective = wrap(problem["fun"]), wrap(problem["jac"])
    rest = problem["x0"], problem["bounds"]
    return problem | models.keywords(objective, wrap(c.fun), wrap(c.jac), *rest)


@paths
@pytest.mark.parametrize(("f", "c"), [(1e-12, 1), (1e12, 1), (1, 1e-12), (1, 1e12)])
def test_scaling_changes_neither_answer_nor_verdict(path, f, c):
    problem = PATHS[path]()
    plain, result = rqn.minimize(**problem), rqn.minimize(**problem | models.scaled(problem, f, c))
    assert result.success
    assert result.x == pytest.approx(plain.x, abs=1e-5 * abs(plain.x).max())


@paths
def test_no_evaluation_leaves_the_bounds(path):
    problem = PATHS[path]()
    bounds, inside = problem["bounds"], []

    def watch(x, value):
        inside.append(((bounds.lb <= x) & (x <= bounds.ub)).all())
        return value

    assert rqn.minimize(**intercepted(problem, watch)).success
    assert all(inside)


@paths
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_non_finite_value_shortens_the_step(path, seed, bad):
    problem, generator = PATHS[path](), np.random.default_rng(seed)

    def spoil(x, value):
        return value * bad if x.any() and generator.random() < 0.05 else value

    result = rqn.minimize(**intercepted(problem, spoil))
    assert_kuhn_tucker(problem, result)
    assert np.isfinite(result.fun)


@paths
@pytest.mark.parametrize("error", [RuntimeError, np.linalg.LinAlgError, StopIteration])
def test_a_users_exception_passes_through(path, error):
    calls, raised = iter(range(10**6)), error("mine")

    def fail(x, value):
        if next(calls) == 30:
            raise raised
        return value

    with pytest.raises(error) as caught:
        rqn.minimize(**intercepted(PATHS[path](), fail))
    assert caught.value is raised


@paths
def test_a_wrong_gradient_is_no_success(path):
    problem = PATHS[path]()
    result = rqn.minimize(
        **problem | {"jac": lambda x: -problem["jac"](x), "x0": problem["x0"] + 0.5}
    )
    assert result.status == Status.STALLED


def test_noise_in_everything_ends_the_run_near_the_solution_and_is_named():
    problem, generator = PATHS["partition"](), np.random.default_rng(0)
    best = rqn.minimize(**problem).fun
    noisy = intercepted(problem, lambda x, value: value * (1 + 1e-4 * generator.normal()))
    noisy["jac"] = lambda x: problem["jac"](x) * (1 + 1e-4 * generator.normal(size=len(x)))
    result = rqn.minimize(**noisy)
    assert "noise of about" in result.message.lower()
    assert problem["fun"](result.x) == pytest.approx(best, rel=0.01)


def test_infeasible_problems():
    circles, network = models.circles(), models.network()
    (ring,), (balance,) = circles["constraints"], network["constraints"]
    leak = balance.lb + np.eye(len(balance.lb))[5]
    for problem in (
        circles | {"constraints": NonlinearConstraint(ring.fun, -2, -2, jac=ring.jac)},
        circles | {"bounds": Bounds(-0.5, 0.5)},
        network | {"constraints": LinearConstraint(balance.A, leak, leak)},
        models.simplex() | {"bounds": Bounds(0.1, 1)},
    ):
        assert rqn.minimize(**problem).status == Status.INFEASIBLE


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("rows", ["sparse", "dense", "inequality"])
def test_unbounded_problems(scale, rows):
    n = 600
    matrix = sp.eye_array(n - 1, n) - sp.eye_array(n - 1, n, k=1)
    matrix = matrix.toarray()[:2] if rows == "dense" else matrix
    result = rqn.minimize(
        lambda x: -scale * x.sum(),
        np.zeros(n),
        jac=lambda x: np.full(n, -scale),
        constraints=LinearConstraint(matrix, 0, 1 if rows == "inequality" else 0),
    )
    assert result.status == Status.UNBOUNDED


def test_a_start_where_the_jacobian_vanishes():
    problem = models.circles() | {"x0": np.zeros(300)}
    result = rqn.minimize(**problem)
    assert_kuhn_tucker(problem, result)
    assert result.fun == pytest.approx(75)


@paths
def test_a_restart_from_the_solution_succeeds(path):
    problem = PATHS[path]()
    first = rqn.minimize(**problem)
    second = rqn.minimize(**problem | {"x0": first.x})
    assert second.success
    assert second.fun == pytest.approx(first.fun)


def test_limits_and_callbacks():
    problem = PATHS["partition"]()
    result = rqn.minimize(**problem, options={"maxiter": 2, "history": True})
    assert (result.status, result.nit) == (Status.ITERATION_LIMIT, 2)
    assert [record.step and record.step.kind for record in result.history] == [
        None,
        *["tangent"] * 2,
    ]
    assert result.fun < result.history[0].fun / 2

    def stop(x):
        raise StopIteration

    assert rqn.minimize(**problem, callback=stop).status == Status.CALLBACK


def test_threads_give_the_same_answer():
    problem = PATHS["iterative"]()
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: rqn.minimize(**problem).x, range(2))
    assert np.array_equal(first, second)
