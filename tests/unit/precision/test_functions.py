"""A model that was written for float64 runs unchanged with `digits`."""

import math

import mpmath
import numpy as np
import pytest
import scipy.special
from mpmath import mp, mpf

import rqn
from rqn._arithmetic import MULTIPRECISION, dense, working_precision
from rqn._arithmetic.reals import Real
from rqn._model.functions import UserFunction

EDGES = [-np.inf, -2.5, -1.0, -0.3, 0.0, 0.5, 1.0, 1.5, np.inf]


def ufunc(name):
    return getattr(np, name, None) or getattr(scipy.special, name)


def in_mpmath(function, x):
    with working_precision(40):
        return UserFunction("fun", function)(MULTIPRECISION.array(x))


def floats(values):
    return [float(value) for value in np.ravel(values)]


@pytest.mark.parametrize("name", [name for name in Real.functions if ufunc(name).nin == 1])
def test_a_function_agrees_with_float64_on_arrays_and_entries(name):
    function, x = ufunc(name), EDGES[1:-1] if name in ("sqrt", "floor", "ceil") else EDGES
    with np.errstate(all="ignore"):
        expected = pytest.approx(floats(function(x)), rel=1e-14, nan_ok=True)
        for form in (function, lambda y: [function(entry) for entry in y]):
            with working_precision(40):
                assert floats(MULTIPRECISION.array(np.array(in_mpmath(form, x)) * 1)) == expected


@pytest.mark.parametrize("name", [name for name in Real.functions if ufunc(name).nin == 2])
def test_a_function_of_two_numbers_agrees_with_float64(name):
    function, pairs = ufunc(name), np.meshgrid(EDGES[1:-1], EDGES[1:-1])
    with np.errstate(all="ignore"):
        expected = pytest.approx(floats(function(*pairs)), rel=1e-14, nan_ok=True)
        values = in_mpmath(lambda y: function(y[0], y[1]), pairs)
        assert floats(MULTIPRECISION.array(values)) == expected


@pytest.mark.parametrize("method", ["auto", "powell-sqp"])
def test_a_numpy_model_has_all_its_digits(method):
    result = rqn.minimize(
        lambda x: np.exp(x).sum() + np.log(np.cosh(x[0] - x[1])),
        [-1, -0.5],
        constraints={"type": "eq", "fun": lambda x: np.linalg.norm(x) - 1},
        method=method,
        digits=60,
    )
    assert result.success
    assert {type(value) for value in (*result.x, result.fun)} == {mpf}
    with mp.workdps(60):
        assert abs(result.x[0] + 1 / mp.sqrt(2)) < 1e-38
    with pytest.raises(TypeError):
        np.exp(mpf(1))  # nothing was patched


@pytest.mark.parametrize(
    "pole",
    [
        lambda x: 1 / x[0],
        lambda x: (x**-1).sum(),
        lambda x: mpmath.fdiv(1, x[0]),
        lambda x: np.exp(-np.log(x[0])),
    ],
)
@pytest.mark.parametrize("method", ["auto", "powell-sqp"])
def test_a_division_by_zero_shortens_the_step(pole, method):
    seen = []

    def fun(x):
        seen.append(x[0])
        return 100 * x[0] + pole(x)

    result = rqn.minimize(fun, [0.5], bounds=[(0, None)], method=method, digits=30)
    assert result.success
    assert abs(result.x[0] - 0.1) < 1e-15
    assert method == "auto" or 0 in seen


def test_numpys_functions_take_what_mpmaths_return_and_nothing_stays_patched():
    before = dict(vars(mpf))
    value = in_mpmath(lambda x: np.exp(mpmath.log(x[0])) + np.cos(mp.pi * x).sum(), [3])
    assert abs(value - 2) < 1e-38
    with pytest.raises(TypeError, match="use mpmath's"):
        in_mpmath(scipy.special.gamma, [3])
    assert vars(mpf) == before


def test_an_overflow_gives_infinity():
    assert in_mpmath(lambda x: np.exp(np.exp(np.exp(x[0]))), [1e3]) == mp.inf


def test_a_pole_at_the_start_is_named():
    with pytest.raises(ValueError, match=r"fun is not finite"):
        rqn.minimize(lambda x: 1 / x[0], [0], digits=30)


def test_the_users_own_division_by_zero_is_raised():
    with pytest.raises(ZeroDivisionError):
        rqn.minimize(lambda x: x[0] + 1 / len(x[1:]), [1], digits=30)


def test_float64_beside_numpys_functions_is_still_found():
    with pytest.raises(ValueError, match="fun loses precision"):
        rqn.minimize(lambda x: np.exp(x[0]) + math.exp(-x[0]), [1], digits=50)


@pytest.mark.parametrize("with_flint", [True, False])
def test_dense_solves_with_and_without_flint(with_flint, monkeypatch):
    if with_flint:
        pytest.importorskip("flint")
    else:
        monkeypatch.setattr(dense, "find_flint", lambda: None)
    with working_precision(60):
        matrix = MULTIPRECISION.array(np.random.default_rng(0).normal(size=(8, 8)))
        x = MULTIPRECISION.array(range(8)) / 7
        assert max(abs(dense.solve(matrix, matrix @ x) - x)) < 1e-55
        wide = MULTIPRECISION.array(np.random.default_rng(0).integers(9, size=(31, 32)))
        assert (dense.product(wide, wide.T[:, 1:]) == wide @ wide.T[:, 1:]).all()
        with pytest.raises(dense.SingularMatrix):
            dense.solve(matrix * (np.arange(8) > 0), x)
