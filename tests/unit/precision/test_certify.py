"""`certify` proves what is true, and above all nothing else."""

import contextlib
import functools
import math
import pickle
import sys
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.special
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp, mpf
from scipy.optimize import LinearConstraint, NonlinearConstraint

import rqn
from rqn._arithmetic import MULTIPRECISION, working_precision
from rqn._arithmetic.dense import flint_precision
from rqn._ladder.linearisation import Limit, unstacked
from rqn._ladder.refinement import Root
from rqn._model.functions import UserFunction

flint = pytest.importorskip("flint")

from rqn._certificate.model import Model  # noqa: E402
from rqn._certificate.result import Unproved  # noqa: E402
from rqn._certificate.theorem import _System, prove  # noqa: E402

TINY = Fraction(1, 10**30)
SIZES = st.sampled_from([1, Fraction(1, 10**8), TINY])
BUFFER = np.zeros(1)
SEEDS = st.integers(0, 9999)


def encloses(certificate, x, f):
    with mp.workdps(1200):
        low, high = certificate.fun_enclosure
        distance = max(abs(a - mp.convert(b)) for a, b in zip(certificate.x, x, strict=True))
        return (
            certificate.proved and distance <= certificate.radius and low <= mp.convert(f) <= high
        )


def planted(seed, curvature=1, multiplier=1):
    """A Kuhn–Tucker point with f = 0, in oblique coordinates u, on curved constraints.

    Along them f is `multiplier`·s + u₂² + `curvature`·u₃², where s ≥ 0 is the inequality's slack.
    """
    rng = np.random.default_rng(seed)
    solution = np.array([Fraction(int(k), 7) for k in rng.integers(-20, 20, 4)])
    lower, upper = rng.integers(-2, 3, (2, 4, 4))
    axes = (np.tril(lower, -1) + np.eye(4, dtype=int)) @ (np.triu(upper, 1) + np.eye(4, dtype=int))
    a, b, c = rng.integers(-3, 4, 3).tolist()

    def parts(x):
        u = axes.astype(object) @ (x - solution)
        return np.sin(u[0]) + a * u[3] ** 2, np.expm1(u[1]) + b * u[2] * u[3], u[2], u[3]

    def fun(x):
        equality, slack, first, second = parts(x)
        return c * equality + slack * multiplier + first**2 + second**2 * curvature

    constraints = [
        {"type": "eq", "fun": lambda x: parts(x)[0]},
        {"type": "ineq", "fun": lambda x: [parts(x)[1], 1 + parts(x)[2]]},
    ]
    return solution, {"fun": fun, "constraints": constraints}


@settings(max_examples=20)
@given(SEEDS, SIZES, SIZES)
def test_planted_minimisers_are_proved_and_enclosed(seed, curvature, multiplier):
    solution, problem = planted(seed, curvature, multiplier)
    # A curvature of 1e-30 shows only from nearer than float64 can get.
    certificate = rqn.certify(solution if curvature < 1 else solution.astype(float), **problem)
    assert encloses(certificate, solution, 0), certificate.reason
    assert certificate.radius < 1e-50
    assert certificate.v[1][1] == 0
    assert abs(certificate.v[1][0] / multiplier + 1) < 1e-15


@pytest.mark.parametrize("defect", ["curvature", "multiplier"])
@settings(max_examples=12)
@given(SEEDS, st.just(0) | SIZES, st.sampled_from([5, 50]))
def test_planted_defects_are_never_proved(defect, seed, size, digits):
    solution, problem = planted(seed, **{defect: -size})
    certificate = rqn.certify(solution, **problem, digits=digits)
    assert not certificate
    assert certificate.radius == certificate.fun_enclosure[1] == mp.inf


@pytest.mark.parametrize(
    ("fun", "reason"),
    [
        (lambda x: -x @ x, "not positive definite"),
        (lambda x: x[0] * x[1], "not positive definite"),
        (lambda x: (x[0] + x[1]) ** 2 - x[1] ** 2 * TINY, "not positive definite"),
        (lambda x: (x[0] + x[1]) ** 2, "singular"),
        (lambda x: x[0] ** 2 + x[1] ** 3, "singular"),
        (lambda x: x[0] ** 2 + x[1] ** 4, "singular"),
        (lambda x: (x[0] - 1) ** 2 + x[1] ** 2, "not near a solution"),
        (lambda x: np.sqrt(x @ x), "finite and smooth"),
        (lambda x: x @ x + 0 * np.log(x[0] - 1), "finite and smooth"),
    ],
)
def test_the_reason_names_the_condition(fun, reason):
    assert reason in rqn.certify([0, 0], fun).reason


@pytest.mark.parametrize(
    ("x", "fun", "bounds", "active", "multiplier", "reason"),
    [
        (0, lambda x: x[0] * -TINY, (0, 1), -1, TINY, "wrong sign"),
        (0, lambda x: x[0] * -TINY, (0, 1), -1, -TINY, "wrong sign"),
        (0, lambda x: x[0] ** 2, (0, 1), -1, -TINY, "is zero"),
        (0, lambda x: x[0] ** 2, (TINY, 1), None, 0, "slack"),
        (0, lambda x: x[0] ** 2 + x[0] * TINY, (0, 1), None, 0, "slack"),
        (0.25, lambda x: x[0] ** 3 + x[0] * TINY, (-9, 9), None, 0, "Krawczyk"),
        (1e-15, lambda x: x[0] ** 3 + x[0] * TINY, (-9, 9), None, 0, "Krawczyk"),
    ],
)
def test_the_proof_does_not_trust_the_refinement(x, fun, bounds, active, multiplier, reason):
    with working_precision(80), flint_precision(flint):
        model = Model([x], UserFunction("fun", fun), [bounds], ())
        v = unstacked(model.problem, MULTIPRECISION.array([multiplier]))
        root = Root(MULTIPRECISION.array([x]), v, [Limit(0, active)] if active else [], True, None)
        with pytest.raises(Unproved, match=reason):
            prove(model, root)


def multipliers_for(radius):
    """Step 3 for f = x and the row x + x²/2 ≥ 0. At x, a multiplier would be −1/(1 + x)."""
    row = {"type": "ineq", "fun": lambda x: x + x * x / 2}
    with working_precision(30), flint_precision(flint):
        problem = (model := Model([0], UserFunction("fun", sum), None, row)).problem
        v = unstacked(problem, MULTIPRECISION.array([-1, 0]))
        system = _System(model, Root(problem.start.x, v, [Limit(0, -1)], True, None))
        box, one = model.on(np.array([flint.arb(0, radius)])), np.array([[flint.arb(1)]])
        return (system.estimates + system.multipliers_spread(box, one, one[0] * 0))[0]


def test_the_multipliers_of_every_point_in_the_ball_are_enclosed():
    """Otherwise a second Kuhn–Tucker point could hide from Krawczyk's test."""
    assert multipliers_for(0.875).contains(-8)


def test_no_multipliers_are_enclosed_where_a_gradient_may_vanish():
    with pytest.raises(Unproved, match="independent"):
        multipliers_for(1)


@pytest.mark.parametrize(
    "constraints",
    [
        [{"type": "ineq", "fun": lambda x: x[0]}] * 2,
        [{"type": "eq", "fun": lambda x: x[0]}] * 2,
        [{"type": "eq", "fun": lambda x: [x[0], x[0] - TINY**4]}],
        [{"type": "ineq", "fun": lambda x: [x[0], -x[0] - TINY**4]}],
        [{"type": "eq", "fun": lambda x: x[0] ** 2 + TINY**4}],
    ],
)
def test_dependent_or_inconsistent_constraints_are_not_proved(constraints):
    assert not rqn.certify([0, 0], lambda x: x[0] + x[1] ** 2, constraints=constraints)


def test_limits_that_round_to_the_same_number_are_no_equality():
    limits = 1, 1 + TINY**20
    assert not rqn.certify([1], lambda x: -x[0], bounds=[limits])
    assert not rqn.certify([1], sum, constraints=NonlinearConstraint(lambda x: x[0], *limits))


def test_bounds_linear_rows_args_and_decimal_limits():
    certificate = rqn.certify(
        [0.1, 0.9, 2],
        lambda x, weight: x[0] * weight + x[1] + x[2],
        args=2,
        bounds=[("0.1", None), (None, None), (2, 2)],
        constraints=LinearConstraint([[1, 1, 0]], 1, 3),
    )
    assert encloses(certificate, ["0.1", "0.9", 2], "3.1")
    assert [part.tolist() for part in certificate.v] == [[-1], [-1, 0, -1]]


@pytest.mark.parametrize("constant", [0.1, np.float32(0.1), Fraction(1, 10), Decimal("0.1")])
def test_a_constant_is_the_number_that_it_is(constant):
    exact = Fraction(*constant.as_integer_ratio())
    assert encloses(rqn.certify([0.1], lambda x: (x[0] - constant) ** 2), [exact], 0)


def test_the_ball_allows_for_the_rounding_of_a_limit():
    row = NonlinearConstraint(lambda x: 1 + x[0] / 2**40, 1 + Fraction(1, 3 * 2**40), np.inf)
    assert encloses(rqn.certify([1 / 3], sum, constraints=row), [Fraction(1, 3)], Fraction(1, 3))


def test_a_long_double_limit_is_the_number_that_it_is():
    limit = np.longdouble(1) / 10
    exact = Fraction(*limit.as_integer_ratio())
    assert encloses(rqn.certify([0.1], sum, bounds=[(limit, 1)]), [exact], exact)


def test_pi_and_exact_mpf_are_taken():
    certificate = rqn.certify(
        [0.318], lambda x: (2 - mpf("0.5")) * 2 * np.cos(mp.pi * x[0] * mp.pi)
    )
    with mp.workdps(200):
        assert encloses(certificate, [1 / mp.pi], -3)


@pytest.mark.parametrize("unit", [Fraction(1, 10**12), 10**12])
def test_the_minimiser_next_to_x_is_found_in_any_units(unit):
    certificate = rqn.certify(
        [3.14159 * unit], lambda x: np.cos(x[0] / unit), bounds=[(-unit, 7 * unit)]
    )
    with mp.workdps(200):
        assert encloses(certificate, [mp.pi * unit], -1)


def test_a_thousand_digits_from_float64_with_wrong_derivatives():
    circle = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, jac=lambda x: -x)
    certificate = rqn.certify([-0.7071] * 2, np.sum, constraints=circle, digits=1000)
    assert certificate.radius < mpf(10) ** -1000
    assert (mp.dps, flint.ctx.prec) == (15, 53)
    with mp.workdps(1200):
        assert encloses(certificate, [-mp.sqrt(0.5)] * 2, -mp.sqrt(2))


def _swallowing(x):
    with contextlib.suppress(Exception):
        return float(x[0])
    return 0


def _remembering():
    memory = {}
    return lambda x: memory.setdefault(type(x[0]), x[0])


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (lambda x: float(x[0]), "float"),
        (lambda x: math.exp(x[0]), "math"),
        (lambda x: x.astype(np.float32)[0], "float32"),
        (lambda x: np.copyto(BUFFER, x), "float"),
        (_swallowing, "float"),
        (lambda x: int(x[0]), "int()"),
        (lambda x: abs(x[0] - 1), "abs"),
        (lambda x: np.maximum(x, 1)[0], "max"),
        (lambda x: 1 if x[0] == 1 else 0, "comparison"),
        (lambda x: 1 if x[0] == 1 + 0j else 0, "complex"),
        (lambda x: np.floor(x[0]), "jump"),
        (lambda x: mpmath.exp(x[0]), "np.exp for mpmath.exp"),
        (lambda x: mpf(x[0]), "hands a variable to mpmath"),
        (lambda x: scipy.special.gamma(x[0]), "gamma"),
        (lambda x: x[0] * mpf("0.1"), "rounded"),
        (lambda x: x[0] * (1 - mpf(2) ** -9999), "rounded"),
        (lambda x: (1 + mpf(2) ** -9999) - (1 + mpf(2) ** -9998), "rounded"),
        (lambda x: x[0] * mpmath.coth(5000), "rounded"),
        (lambda x: 2 * mpmath.pi, "rounded"),
        (lambda x: int(mpmath.sqrt(2) ** 2 == 2), "rounded"),
        (lambda x: x[0] * mp.eps, "mp.eps"),
        (lambda x: np.sinc(x / 2)[0], "np.sinc"),
        (lambda x: np.linalg.eigvalsh([x])[0], "eigvalsh"),
        (lambda x: functools.cache(abs)(x[0]), "cache"),
        (lambda x: pickle.loads(pickle.dumps(x[0])), "pickles"),
    ],
)
def test_an_escape_is_refused_by_name(term, reason):
    """However small its weight, and in a constraint that is far from active too."""
    certificate = rqn.certify([1], lambda x: (x[0] - 1) ** 2 + term(x) * TINY**9)
    assert not certificate
    assert reason in certificate.reason
    slack = {"type": "ineq", "fun": lambda x: 9 + term(x)}
    certificate = rqn.certify([1], lambda x: (x[0] - 1) ** 2, constraints=slack)
    assert not certificate
    assert "constraints[0]" in certificate.reason


def _with_ends(x):
    u = np.empty_like(x, shape=3)
    u[0], u[1:2], u[2] = 1, x, 0
    return u


@pytest.mark.parametrize(
    "one",
    [
        lambda x: np.append(x, 1)[1],
        lambda x: np.append(x, mpf(1))[1],
        lambda x: np.array([x[0], 1])[1],
        lambda x: np.where(x[0] > 2, x[0], 1),
        lambda x: np.where(x > 1, x, 1.0)[0],
        lambda x: np.clip(x, 1, 2)[0],
        lambda x: np.maximum(x[0], 1),
        lambda x: _with_ends(x)[0] + _with_ends(x)[2] ** 1.5,
    ],
)
def test_plain_numbers_among_the_variables_are_not_rounded(one):
    certificate = rqn.certify([1 / 3], lambda x: (x[0] - one(x) / 3) ** 2 + one(x) / 7)
    assert encloses(certificate, [Fraction(1, 3)], Fraction(1, 7)), certificate.reason
    assert certificate.fun_enclosure[0] <= certificate.fun <= certificate.fun_enclosure[1]


def test_a_limit_that_follows_the_precision_is_refused():
    assert "mp.eps" in rqn.certify([0], sum, bounds=[(mp.eps, 1)]).reason


@pytest.mark.parametrize("index", [0, slice(None)], ids=["entry", "array"])
def test_a_fraction_to_a_variable_power_is_not_rounded(index):
    """Some versions of Python make a float of it."""
    certificate = rqn.certify([1], lambda x: (Fraction(1, 3) ** x[index] * 3 - 1) ** 2)
    assert encloses(certificate, [1], 0)


def test_a_debugger_gets_its_trace_back():
    before, trace = sys.gettrace(), lambda *_: None
    sys.settrace(trace)
    try:
        assert rqn.certify([0], lambda x: x @ x)
        assert sys.gettrace() is trace
    finally:
        sys.settrace(before)


def test_a_function_that_asks_for_the_type_is_refused():
    certificate = rqn.certify([0], lambda x: x[0] ** 2 * (-1 if isinstance(x[0], float) else 1))
    assert "other values" in certificate.reason


def test_a_function_with_a_memory_is_refused():
    first = _remembering()
    assert (
        "other values" in rqn.certify([1], lambda x: (x[0] - 1) ** 2 + (first(x) - 1) ** 2).reason
    )


def test_a_branch_that_the_ball_decides_is_followed():
    certificate = rqn.certify([2], lambda x: abs(x[0]) + (4 / x[0] if x[0] > 1 else 0))
    assert encloses(certificate, [2], 4)


@pytest.mark.parametrize("name", ["HS9", "HS56", "HS77", "HS117", "gilbert1997-II", "maratos"])
def test_the_problems_of_rqn_run_on_balls(name):
    problem = rqn.problems.get(name)
    result = rqn.minimize(**problem.arguments())
    model = {"bounds": problem.bounds, "constraints": problem.constraints}
    certificate = rqn.certify(result.x, problem.fun, **model)
    assert certificate, certificate.reason
    assert abs(certificate.fun_enclosure[0] - result.fun) < 1e-6


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    with pytest.raises(ModuleNotFoundError, match="python-flint"):
        rqn.certify([0], lambda x: x @ x)


def test_bad_input_and_the_users_errors_are_raised():
    with pytest.raises(ValueError, match="digits"):
        rqn.certify([0], lambda x: x @ x, digits=None)
    with pytest.raises(IndexError):
        rqn.certify([0], lambda x: x[1])


@pytest.mark.parametrize("name", ["HS9", "HS77"])
def test_a_problem_of_rqns_keeps_its_exact_constants_in_a_copied_array(name):
    pytest.importorskip("flint")
    problem = rqn.problems.get(name)

    def copied(function):
        def call(x):
            y = np.zeros(len(x))
            y[:] = x
            return function(y)

        return call

    (c,) = problem.constraints
    rows = {"type": "eq", "fun": copied(c.fun)}
    x = rqn.minimize(**problem.arguments()).x
    assert rqn.certify(x, copied(problem.fun), constraints=rows).proved
