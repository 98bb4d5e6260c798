"""`derivatives="exact"`, as a user meets it."""

import math
import threading
from functools import cache

import numpy as np
import pytest
import scipy.optimize
from mpmath import mp
from scipy.integrate import solve_ivp
from scipy.special import logsumexp

import rqn
from rqn._frontend.registry import registry
from rqn._model import memory
from rqn._tape import Differentiated
from rqn._tape.derivatives import Gradients
from rqn._tape.function import trace
from rqn._tape.numbers import FLOATS
from tests.unit.tape import models


def solve(fun, x0, **keywords):
    return rqn.minimize(fun, x0, derivatives="exact", **keywords)


def differentiated(function):
    return Differentiated(function, own_values=True)


@pytest.mark.parametrize("digits", [None, 30])
@pytest.mark.parametrize("method", registry().values(), ids=registry())
def test_every_method_at_any_precision(method, digits):
    row = {
        "type": "eq" if method.equalities else "ineq",
        "fun": lambda x, r: r - x @ x,
        "args": [1],
    }
    result = solve(
        lambda x: np.exp(x).sum(), [-0.7, -0.69], method=method.name, constraints=row, digits=digits
    )
    assert result.success
    with mp.workdps(40):
        assert abs(result.x[0] + mp.sqrt(0.5)) < (1e-13 if digits else 1e-6)


@pytest.mark.parametrize("model", models.LARGE)
def test_large_models_take_few_calls(model):
    result = rqn.minimize(**model(900), derivatives="exact")
    assert result.success
    assert result.nfev < 200


def test_through_scipy_and_with_the_users_own_gradient():
    calls = []

    def gradient(x):
        calls.append(x)
        return scipy.optimize.rosen_der(x)

    result = scipy.optimize.minimize(
        lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2,
        [-1.2, 1],
        jac=gradient,
        method=rqn.scipy_method(),
        options={"derivatives": "exact"},
    )
    assert result.x == pytest.approx([1, 1])
    assert calls
    assert result.nhev


@pytest.mark.parametrize(
    ("function", "gradient", "curvature"),
    [
        (lambda x: np.linalg.norm(x) ** 2, 0, 2),
        (lambda x: abs(x[0] + 1j * x[1]) ** 2 + abs(x[0]) * abs(x[0]) * 0, 0, 2),
        (lambda x: np.where(x > 1, np.sqrt(x) / x, 3 * x).sum(), 3, 0),
        (lambda x: np.where(x == 0, 0, np.expm1(x)).sum(), 1, 1),
        (lambda x: (x ** np.array([[0], [1], [2]])).sum(), 1, 2),
        (lambda x: logsumexp(x), 0.5, 0.25),
        (lambda x: np.prod(x + np.array([0, 2])) + 2 * x[1], 2, 0),
        (lambda x: np.linalg.det(np.diag(x + np.array([0, 2]))) + 2 * x[1], 2, 0),
    ],
)
def test_points_at_which_a_rule_could_be_undefined(function, gradient, curvature):
    traced, x = differentiated(function), np.zeros(2)
    assert traced.gradient(x) == pytest.approx([gradient] * 2)
    assert traced.hessian(x).diagonal() == pytest.approx([curvature] * 2)


def with_a_count():
    count = iter(range(10**6))
    return lambda x: x[0] * next(count)


def catching(x):
    try:
        return math.exp(x[0])
    except TypeError:
        return 1.0


@pytest.mark.parametrize(
    ("term", "words"),
    [
        (lambda x: math.exp(x[0]), r"to float.*test_exact.py, line \d+"),
        (lambda x: float(x[0]), r"to float.*test_exact.py, line \d+"),
        (lambda x: solve_ivp(lambda t, y: -y, (0, 1), x).y[0, -1], r"test_exact.py, line \d+"),
        (lambda x: np.linalg.eigvalsh(np.outer(x, x))[0], "eigvalsh"),
        (lambda x: scipy.special.j0(x[0]), "j0"),
        (lambda x: np.sum(x - np.ma.array([1.0, 2], mask=[0, 1])), "MaskedArray"),
        (lambda x: cache(abs)(x[0]), "cache"),
        (lambda x: np.where(x == 1, 1, np.sin(x - 1) / (x - 1))[0], "tests for equality"),
        (lambda x: x[0] * np.random.default_rng().random(), "other values"),
        (with_a_count(), "other values"),
        (catching, "to float"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_what_cannot_be_traced_is_an_error_with_a_remedy(term, words):
    with pytest.raises(
        TypeError, match=rf"fun of constraints\[0\] .*{words}.*give the derivatives"
    ):
        solve(lambda x: x @ x, [1.0], constraints={"type": "ineq", "fun": lambda x: [9 + term(x)]})


def test_a_disagreement_later_in_the_run_is_found():
    def fun(x):
        return (x[0] - 3) ** 2 + (isinstance(x, np.ndarray) and x[0] > 1) * 0.5

    with pytest.raises(TypeError, match="other values"):
        solve(fun, [0.0])


def test_sums_and_dense_rows_cost_no_square():
    def function(x):
        return [np.exp(sum(value * value for value in x) / len(x)), np.cumsum(x)[-1], x.mean() ** 2]

    tape = trace(function, np.ones(3000), FLOATS)
    assert len(Gradients(tape, tape.outputs)._columns) < 50 * 3000
    assert len(tape.levels) < 30
    centred = differentiated(lambda x: np.sum((x - x.mean()) ** 2))
    assert centred.gradient(np.arange(1e5))[0] == pytest.approx(-99999)


@pytest.mark.parametrize(
    ("fun", "subject"),
    [(lambda x: np.sum(x) ** 2, "The Hessian"), (lambda x: np.outer(x, x).sum(), "The tape")],
)
def test_what_would_not_fit_is_refused_with_the_limit(fun, subject, monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2**30)
    with pytest.raises(ValueError, match=rf"{subject} needs about .* 1.0 GiB"):
        differentiated(fun).hessian(np.ones(10_000))


def test_nothing_stays_replaced_and_other_threads_see_numpy():
    before, made = (np.array, np.zeros, logsumexp.__code__), []

    def fun(x):
        out = np.zeros(1)
        out[0] = x[0] ** 2
        (
            thread := threading.Thread(target=lambda: made.append(np.zeros(1) + logsumexp([0])))
        ).start()
        thread.join()
        return out[0]

    assert solve(fun, [1.0]).success
    assert {type(each) for each in made} == {np.ndarray}
    assert (np.array, np.zeros, logsumexp.__code__) == before


def test_a_long_run_on_differences_names_the_option():
    assert 'derivatives="exact"' in rqn.minimize(scipy.optimize.rosen, np.zeros(50)).message
    assert "derivatives" not in rqn.minimize(scipy.optimize.rosen, np.zeros(2)).message
    with pytest.raises(ValueError, match='derivatives must be "exact"'):
        rqn.minimize(sum, [0], derivatives=True)
