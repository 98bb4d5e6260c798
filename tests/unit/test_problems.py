"""The catalogue: its derivatives, its constants and its best values."""

import numpy as np
import pytest
from mpmath import mp

import rqn
from tests.claims.support.algebra import close_derivatives, exact, jacobian, norm_inf

NAMES = rqn.problems.names()


def functions(problem):
    """Each function beside its derivative."""
    (rows,) = problem.constraints
    weights = np.arange(1, np.size(rows.fun(problem.x0)) + 1)
    yield problem.fun, problem.jac
    yield lambda x: np.ravel(rows.fun(x)), rows.jac
    if problem.hess is not None:
        yield problem.jac, problem.hess
        yield lambda x: weights @ rows.jac(x), lambda x: rows.hess(x, weights)


def somewhere(problem):
    return exact(problem.x0 + np.random.default_rng(0).uniform(0.1, 0.3, len(problem.x0)))


@pytest.mark.parametrize("name", NAMES)
def test_the_derivatives_are_right(name):
    problem = rqn.problems.get(name)
    with mp.workdps(50):
        x = somewhere(problem)
        for function, derivative in functions(problem):
            assert close_derivatives(jacobian(function, x), np.asarray(derivative(x)))


@pytest.mark.parametrize("name", NAMES)
def test_nothing_is_kept_at_the_precision_of_an_earlier_call(name):
    def values(problem, digits):
        with mp.workdps(digits):
            x = somewhere(problem)
            return np.concatenate([np.ravel(f(x)) for pair in functions(problem) for f in pair])

    used, fresh = rqn.problems.get(name), rqn.problems.get(name)
    values(used, 20)
    with mp.workdps(80):
        reference = values(fresh, 120)
        assert norm_inf(values(used, 80) - reference) <= 1e-75 * max(1, norm_inf(reference))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("HS29", lambda: -16 * mp.sqrt(2)),
        ("HS42", lambda: 28 - 10 * mp.sqrt(2)),
        ("HS52", lambda: mp.mpf(1859) / 349),
        ("HS56", lambda: mp.mpf("-3.456")),
        ("S278", lambda: mp.mpf(18107) / 2310),
    ],
)
def test_the_constants_are_exact(name, value):
    result = rqn.minimize(**rqn.problems.get(name).arguments(), digits=80)
    with mp.workdps(80):
        assert abs(result.fun - value()) < 1e-50


@pytest.mark.parametrize("name", [n for n in NAMES if rqn.problems.get(n).f_best is not None])
def test_the_best_value_is_reached(name):
    problem = rqn.problems.get(name)
    off_the_bounds = {"x0": problem.x0 + 0.1} if name == "HS33" else {}
    result = rqn.minimize(**problem.arguments() | off_the_bounds)
    assert result.success
    # The published solution of 47 is an inflection, and the way goes on down from it.
    least = -0.02671418 if name == "HS47" else problem.f_best
    assert result.fun == pytest.approx(least, rel=1e-7, abs=1e-7)


def test_a_wrong_name_or_parameter_is_explained():
    with pytest.raises(ValueError, match=r"Unknown problem 'HS1'.*HS12"):
        rqn.problems.get("HS1")
    with pytest.raises(TypeError, match="no parameter 'm'; it has n, basis"):
        rqn.problems.get("gilbert1997-I", m=3)
