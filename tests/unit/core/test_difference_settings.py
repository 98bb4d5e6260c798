"""Measured noise and steps, sparse differences, and SciPy's settings for them."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import NonlinearConstraint, rosen

import rqn
from rqn._arithmetic import FLOAT64
from rqn._derivatives.line import root_mean_square
from tests.unit.core.test_differences import start

ROUGH = {
    "clean": (lambda x: np.exp(x).sum(), 0, 1e-16),
    "rounded": (lambda x: round(np.exp(x).sum(), 5), 0, 3e-6),
    "float32": (lambda x: np.exp(x.astype(np.float32)).sum(), 0, 2e-7),
    "offset": (lambda x: 1e10 + np.exp(x).sum(), 0, 5e-7),
    "far": (lambda x: np.exp(x - 1e6).sum(), 1e6, 1e-10),
}


@pytest.mark.parametrize("kind", ROUGH)
def test_noise_and_errors_are_measured(kind):
    fun, origin, noise = ROUGH[kind]
    point = start(FLOAT64, fun, np.array([0.3, -1, 1.5]) + origin)
    error = abs(point.gradient - np.exp(point.x - origin))
    assert noise / 10 < root_mean_square(point.noise_samples)[0] < noise * 10
    assert (error <= 3 * point.gradient_error(np.zeros(0))).all()
    assert error.max() < 100 * noise ** (2 / 3)


def test_a_function_that_is_rounded_only_in_part():
    point = start(FLOAT64, lambda x: float(np.exp(np.float32(x[0]))) + x[0] / 100, [1.1])
    assert point.gradient == pytest.approx([np.exp(1.1) + 0.01], rel=1e-3)


def chain(n, calls, **settings):
    def rows(x):
        calls.append(1)
        return x[1:-1] ** 3 + x[:-2] - np.sin(x[2:]) - 1

    limits = NonlinearConstraint(rows, 0, 0, **settings)
    return {"fun": lambda x: x @ x, "x0": np.ones(n), "jac": lambda x: 2 * x, "constraints": limits}


def test_a_given_pattern_makes_the_calls_independent_of_n():
    counts = []
    for n in (200, 1000):
        pattern = sp.diags_array([1.0] * 3, offsets=[0, 1, 2], shape=(n - 2, n))
        calls = []
        assert rqn.minimize(**chain(n, calls, finite_diff_jac_sparsity=pattern)).success
        counts.append(len(calls))
    assert counts[1] < min(1.5 * counts[0], 1000)


@pytest.mark.parametrize("pattern", [None, sp.eye_array(298, 300, k=1)], ids=["none", "too small"])
def test_a_pattern_is_found_and_checked(pattern):
    right = rqn.minimize(**chain(300, []), derivatives="exact")
    result = rqn.minimize(**chain(300, calls := [], finite_diff_jac_sparsity=pattern))
    assert result.success
    assert result.x == pytest.approx(right.x, abs=1e-6)
    assert len(calls) < 40 * 300


def test_a_pattern_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"sparsity of constraints\[0\] .* shape \(3, 5\)"):
        rqn.minimize(**chain(5, [], finite_diff_jac_sparsity=np.ones((5, 3))))


@pytest.mark.parametrize("method", ["auto", "pls-rst"])
@pytest.mark.parametrize(("name", "step"), [("eps", 0.01), ("finite_diff_rel_step", 0.03)])
def test_the_users_step_is_taken(method, name, step):
    result = rqn.minimize(
        lambda x: x[0] ** 3, [3], method=method, options={name: 0.01, "maxiter": 0}
    )
    assert result.jac == pytest.approx([27 + step**2], rel=1e-10)


def test_a_map_takes_the_differences():
    batches = []

    def workers(function, places):
        batches.append(len(places))
        return map(function, places)

    plain, mapped = (rqn.minimize(rosen, [0.5] * 4, options={"workers": w}) for w in (1, workers))
    assert (mapped.x == plain.x).all()
    assert mapped.nfev == plain.nfev < 2 * sum(batches)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_so_do_processes():
    assert rqn.minimize(rosen, [0.5] * 2, options={"workers": 2}).x == pytest.approx([1, 1])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_but_not_of_a_function_that_cannot_be_pickled():
    with pytest.raises(TypeError, match=r"workers.*pickled"):
        rqn.minimize(lambda x: x @ x, [1, 2], options={"workers": 2})


def test_a_step_that_is_too_long_does_not_stall_the_default_solver():
    result = rqn.minimize(rosen, [-1.2, 1], options={"eps": 1e-2})
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-2)


def test_a_long_vector_without_derivatives_is_not_refused():
    result = rqn.minimize(lambda x: x @ x, np.ones(30_000), options={"maxfev": 10})
    assert result.status is rqn.Status.EVALUATION_LIMIT
