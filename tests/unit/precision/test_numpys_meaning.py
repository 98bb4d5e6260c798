"""Functions that mean one thing to NumPy and another to other numbers. No answer may be wrong."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from mpmath import mp

import rqn

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
NEARLY_ONE = 1 - Fraction(1, 10**20)


def through_a_view(x):
    y = np.empty_like(x)
    y.fill(0)
    view = np.ravel(y)
    view += x / 100
    return (x[0] - 1) ** 2 + y.sum()


def setting_the_precision(x):
    mp.dps = 200
    return (x[0] - Fraction(1, 3)) ** 2


def catching(x):
    try:
        return np.linalg.solve(np.array([[1 + x[0] ** 2]]), [-1])[0]
    except Exception:
        return (x[0] - 0.01) ** 2


def with_fewer_digits(x):
    with mp.workdps(25):
        return np.exp(x[0]) - 2 * x[0]


def after_asarray(x):
    u = np.asarray(x)
    return (scipy.special.erf(u) ** 2 + scipy.special.expit(u * u) + np.logaddexp(u, -u))[0]


# The function, a start, the minimiser next to it or None, and which ways must find it.
CASES = {
    "~": (lambda x: np.where(~(x[0] > 0), 1, -1) * (x[0] - 1) ** 2, [1], None, ""),
    "mask": (
        lambda x: np.sum((x - np.ma.array([1, 2, 9], mask=[0, 0, 1])) ** 2),
        [4],
        lambda: [1.5],
        "",
    ),
    "view": (through_a_view, [0.995], lambda: [Fraction(199, 200)], "proof exact plain"),
    "precision": (setting_the_precision, [0.3333], lambda: [Fraction(1, 3)], "proof exact plain"),
    "caught": (catching, [0], lambda: [0], "proof exact"),
    "imag": (
        lambda x: ((x[:1] + 1j * x[1:]).imag[0] - 2) ** 2 + x @ x,
        [0, 1],
        lambda: [0, 1],
        "proof exact",
    ),
    "workdps": (with_fewer_digits, [0.693], lambda: [mp.ln2], "exact"),
    "base": (lambda x: (Fraction(1, 3) ** x[0] * 3 - 1) ** 2, [1], lambda: [1], "proof exact"),
    "floor": (
        lambda x: (x[0] - NEARLY_ONE) ** 2 + (x[1] - np.floor(x[0])) ** 2,
        [1 - 1e-9, 0],
        lambda: [NEARLY_ONE, 0],
        "proof exact",
    ),
    "constant": (lambda x: np.exp(x[0]) - 2 * x[0] + 10**60, [0], lambda: [mp.ln2], "exact"),
    "max": (
        lambda x: np.max(np.outer(x, x) + np.diag([5, 0])) + x[1] ** 2 - x[0],
        [0.5, 0],
        lambda: [0.5, 0],
        "proof exact plain",
    ),
    "asarray": (after_asarray, [0], lambda: [0], "proof exact plain"),
    "faint": (
        lambda x: np.exp(x[0]) - 2 * x[0] + (np.exp(x[1]) - 3 * x[1]) / 10**40,
        [0, 0],
        lambda: [mp.ln2, mp.log(3)],
        "exact plain",
    ),
}


def answer(way, fun, x0):
    """The point that is claimed, if any."""
    if way == "proof":
        pytest.importorskip("flint")
        return certificate.x if (certificate := rqn.certify(x0, fun)) else None
    try:
        result = rqn.minimize(fun, x0, digits=50, derivatives="exact" if way == "exact" else None)
    except (ValueError, TypeError):
        return None
    return result.x if result.success else None


@pytest.mark.parametrize("way", ["proof", "exact", "plain"])
@pytest.mark.parametrize("name", CASES)
def test_the_right_answer_or_none(name, way):
    fun, x0, solution, finders = CASES[name]
    x = answer(way, fun, x0)
    assert mp.dps == 15
    assert x is not None or way not in finders
    if x is not None:
        with mp.workdps(100):
            assert max(abs(a - mp.convert(b)) for a, b in zip(x, solution(), strict=True)) < 1e-25


def test_the_root_of_a_negative_number_is_not_complex():
    x = answer("plain", lambda x: (abs(np.sqrt(x))[0] - 1) ** 2 + (x[0] + 1) ** 2, [0.5])
    assert x is None or x[0] > 0


def test_a_large_variable_does_not_let_a_small_one_wander():
    pytest.importorskip("flint")
    certificate = rqn.certify([1e4, 1.65], lambda x: (x[0] - 1e4) ** 2 + np.cos(x[1]))
    assert "not near a solution" in certificate.reason


def test_a_proof_that_cannot_fit_is_refused_at_once():
    pytest.importorskip("flint")
    assert "the limit is" in rqn.certify(np.zeros(50_000), lambda x: x @ x).reason


def test_scipys_cache_for_jac_true_does_not_mix_precisions():
    result = scipy.optimize.minimize(
        lambda x: (np.exp(x[0]) - 2 * x[0], np.exp(x) - 2),
        [0],
        jac=True,
        method=rqn.scipy_method(),
        options={"digits": 50},
    )
    with mp.workdps(60):
        assert abs(result.x[0] - mp.ln2) < 1e-45


def with_a_grid(x):
    targets, residuals = np.where(np.ones(11) * 0.1 * np.arange(11) <= 0.5, 1.0, 0.0), np.zeros(11)
    for i in range(11):
        residuals[i] = x[0] - targets[i]
    return residuals @ residuals


def in_its_own_type(x):
    residuals = np.arange(2.0).astype(x.dtype)
    residuals -= x[0]
    return np.sum(residuals**2, dtype=x.dtype, initial=0) + np.median(np.pad(x * 0, pad_width=1))


@pytest.mark.parametrize(
    ("fun", "solution"),
    [
        (with_a_grid, Fraction(6, 11)),
        (in_its_own_type, Fraction(1, 2)),
        (lambda x: (x[0] - np.round(x[0], -1)) ** 2, 20),
        (lambda x: (x[0] - (0 * x[0] + 1) // 0.3) ** 2, 3),
        (lambda x: np.maximum(x[0], 0) ** 1.5 + (x[0] + 1) ** 2, -1),
        (lambda x: np.sum(np.sqrt(x[0] * np.arange(2)) ** 4) - 2 * x[0], 1),
        (lambda x: np.cosh(np.r_[0, x - 2]).sum() + np.linalg.solve([[x[0] * 0 + 1]], [1])[0], 2),
    ],
)
@pytest.mark.parametrize("way", ["proof", "exact"])
def test_sound_functions_get_numpys_minimiser(fun, solution, way):
    (x,) = answer(way, fun, [float(solution) * 1.0001])
    with mp.workdps(100):
        assert abs(x - mp.convert(solution)) < 1e-45


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.sum(np.where(np.ones_like(x) * 0.1 * 10 > 1, 1, -1) * x**2),
        lambda x: (9.5 - np.floor(np.ones_like(x) / 0.1)[0]) * x[0] ** 2,
        lambda x: np.sqrt(-(x[0] ** 2 + 1 + 0j)).imag,
        lambda x: (-1) ** isinstance(x, np.ndarray) * x[0] ** 2 + np.linalg.norm(np.zeros_like(x)),
        lambda x: 1e6 + (-1) ** np.isscalar(x[0]) * x[0] ** 2,
        lambda x: 1e6 + (-1) ** isinstance(x[0], float) * x[0] ** 2,
    ],
)
def test_what_numpy_makes_a_maximiser_is_not_proved(fun):
    assert fun(np.array([0.1])) < fun(np.array([0.0]))
    assert answer("proof", fun, [0]) is None


@pytest.mark.parametrize("digits", [5, 8, 9, 16, 24])
def test_the_checks_pass_at_few_digits(digits):
    assert rqn.minimize(lambda x: (x[0] - 1) ** 2, [0], digits=digits).success
