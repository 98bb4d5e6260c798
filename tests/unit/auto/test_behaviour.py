"""What the default solver promises on any problem. tests/unit/large has the same for large ones."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, NonlinearConstraint

import rqn
from rqn import Status
from rqn.compare import judge
from rqn.problems import Problem
from tests.claims.support.planted import planted, seeds

NAMES = ["HS6", "HS12", "HS29", "HS39", "HS43", "HS61", "HS77", "HS100", "HS113", "HS117"]


def wrapped(problem, objective, rows):
    """The problem's arguments, with each function and derivative passed through a decorator."""
    (c,) = problem.constraints
    return problem.arguments() | {
        "fun": objective(problem.fun),
        "jac": objective(problem.jac),
        "hess": None,
        "constraints": NonlinearConstraint(rows(c.fun), c.lb, c.ub, rows(c.jac)),
    }


def times(factor):
    return lambda function: lambda x: (function(x).T * factor).T


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("of_f", [1e-12, 1, 1e12])
@pytest.mark.parametrize("of_first_row", [1e-12, 1, 1e12])
@pytest.mark.parametrize("derivatives", [True, False])
def test_scaling_changes_neither_answer_nor_verdict(name, of_f, of_first_row, derivatives):
    problem = rqn.problems.get(name)
    factors = np.ones(len(problem.constraints[0].fun(problem.x0)))
    factors[0] = of_first_row
    arguments = wrapped(problem, times(of_f), times(factors))
    if not derivatives:
        arguments["jac"], arguments["constraints"].jac = None, "2-point"
    result = rqn.minimize(**arguments)
    assert result.success
    assert judge(problem, result.x).reaches_best


def faulty(seed, fault, rate=0.15):
    """A decorator that spoils some calls after the first. The same point meets the same fate."""

    def decorate(function):
        first = []

        def spoiled(x):
            first.append(x)
            key = [seed, *np.frombuffer(x.tobytes(), dtype=np.uint32)]
            if (x == first[0]).all() or np.random.default_rng(key).random() > rate:
                return function(x)
            if isinstance(fault, BaseException):
                raise fault
            return np.full(np.shape(function(x)), fault)

        return spoiled

    return decorate


@settings(max_examples=60)
@given(st.sampled_from(NAMES[:-1]), seeds, st.sampled_from([np.nan, np.inf, -np.inf]))
def test_a_non_finite_value_shortens_the_step(name, seed, fault):
    problem = rqn.problems.get(name)
    result = rqn.minimize(**wrapped(problem, faulty(seed, fault), faulty(seed + 1, fault)))
    assert result.success
    assert judge(problem, result.x).solved


@pytest.mark.parametrize(
    "error",
    [ValueError(), ZeroDivisionError(), np.linalg.LinAlgError(), StopIteration(), MemoryError()],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(3))
def test_a_users_exception_passes_through(error, seed):
    problem = rqn.problems.get("HS113")
    with pytest.raises(type(error)) as caught:
        rqn.minimize(**wrapped(problem, faulty(seed, error), faulty(seed + 1, error)))
    assert caught.value is error


@settings(max_examples=60)
@given(planted((0, 2), (0, 2), (0, 2), order=(0, 3)), st.booleans(), st.data())
def test_regular_problems_are_solved_within_their_bounds(problem, repeated, data):
    bounds = Bounds(problem.solution - 1, problem.solution + 2)

    def inside(function):
        def checked(x):
            assert ((bounds.lb <= x) & (x <= bounds.ub)).all()
            return function(x)

        return checked

    rows = [
        NonlinearConstraint(inside(c.fun), c.lb, c.ub, data.draw(st.sampled_from([c.jac, None])))
        for c in problem.arguments()["constraints"] * (1 + repeated)
    ]
    stated = Problem("planted", inside(problem.f), problem.start(3), None, None, bounds, rows)
    result = rqn.minimize(**stated.arguments())
    assert result.success
    assert judge(stated, result.x).kkt


def random_quadratic(n, m, boxed, seed):
    """With small integers as data, many are degenerate, infeasible or unbounded."""
    generator = np.random.default_rng(seed)
    quadratic, linear = (
        generator.integers(-1, 2, (m + 1, n, n)),
        generator.integers(-2, 3, (m + 1, n)),
    )
    lower = generator.integers(-2, 3, m)
    upper = lower + generator.choice([0, 1, np.inf], m)

    def values(x):
        return quadratic @ x @ x + linear @ x

    def slopes(x):
        return quadratic @ x + x @ quadratic + linear

    rows = NonlinearConstraint(lambda x: values(x)[1:], lower, upper, lambda x: slopes(x)[1:])
    return Problem(
        "random",
        lambda x: values(x)[0],
        generator.integers(-2, 3, n),
        lambda x: slopes(x)[0],
        bounds=Bounds(-2, 2) if boxed else None,
        constraints=[rows] if m else [],
    )


@settings(max_examples=150)
@given(st.integers(1, 4), st.integers(0, 4), st.booleans(), seeds)
def test_success_always_passes_an_independent_check(n, m, boxed, seed):
    problem = random_quadratic(n, m, boxed, seed)
    result = rqn.minimize(**problem.arguments())
    event(result.status.name)
    assert not result.success or judge(problem, result.x).kkt
    assert np.isfinite(result.x).all()


def test_the_iteration_limit_returns_the_best_point():
    options = {"maxiter": 4, "history": True}
    result = rqn.minimize(**rqn.problems.get("HS100").arguments(), options=options)
    assert result.status is Status.ITERATION_LIMIT
    assert "maxiter" in result.message
    assert result.fun == min(r.fun for r in result.history if r.constr_violation <= 1e-8)


def test_a_callback_can_stop_the_run():
    def stop(intermediate_result):
        if intermediate_result.nit == 3:
            raise StopIteration

    result = rqn.minimize(**rqn.problems.get("HS100").arguments(), callback=stop)
    assert (result.status, result.nit, result.success) == (Status.CALLBACK, 3, False)


def test_a_run_as_near_as_noise_allows_is_a_success_that_says_so():
    def noisy(function):
        return lambda x: function(x) + 1e-4 * np.random.default_rng(x.view(np.uint32)).normal()

    result = rqn.minimize(**wrapped(rqn.problems.get("HS43"), noisy, times(1)))
    assert result.success
    assert "Noise of about" in result.message
    assert result.fun == pytest.approx(-44, abs=0.01)


def test_a_wrong_gradient_is_no_success():
    result = rqn.minimize(lambda x: x @ x, [1.0, 2.0], jac=lambda x: -2 * x)
    assert result.status is Status.STALLED
    assert "derivatives" in result.message


def test_nested_calls_each_keep_their_precision():
    def outer(x):
        inner = rqn.minimize(lambda y: (y[0] - 1) ** 2 + y[0] ** 2, [0], digits=40)
        assert mpmath.mp.dps >= 60
        return (x[0] - inner.x[0]) ** 2

    result = rqn.minimize(outer, [0], digits=60, options={"check_precision": False})
    assert abs(result.x[0] - 0.5) < 1e-25
    assert mpmath.mp.dps == 15


def test_threads_give_the_same_answer():
    def solve(case):
        name, digits = case
        result = rqn.minimize(**rqn.problems.get(name).arguments(), digits=digits)
        return list(result.x), result.nfev

    cases = [(name, digits) for name in NAMES[:5] for digits in (None, 30, 45)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, cases)) == list(map(solve, cases))


def test_what_cannot_fit_is_refused_before_any_evaluation():
    def fun(x):
        raise AssertionError("evaluated")

    with pytest.raises(ValueError, match=r"needs about .* GiB, and the limit is"):
        rqn.minimize(fun, np.zeros(10**6), digits=30)
    with pytest.raises(ValueError, match="digits must be an integer from 5 to 100000"):
        rqn.minimize(fun, [0], digits=10**9)


@pytest.mark.parametrize(
    ("shape", "seed", "statuses"),
    [
        ((4, 2), 851, {Status.UNBOUNDED}),
        ((3, 3), 1134, {Status.CONVERGED, Status.UNBOUNDED}),
        ((2, 4), 577, {Status.INFEASIBLE}),
        ((3, 0), 402, {Status.STALLED, Status.UNBOUNDED}),
    ],
    ids=["along a cone", "after a restoration", "between two points", "lost in rounding"],
)
def test_runs_neither_crawl_nor_cycle_nor_end_in_a_false_success(shape, seed, statuses):
    problem = random_quadratic(*shape, False, seed)
    assert rqn.minimize(**problem.arguments(), options={"maxiter": 500}).status in statuses


@pytest.mark.parametrize("name", ["HS6", "HS29", "HS77", "HS100"])
@pytest.mark.parametrize("derivatives", [True, False])
@pytest.mark.parametrize("unit", [1e6, 1e-3, 1e-6, 1e-12])
@pytest.mark.parametrize("which", [slice(None), slice(1)], ids=["all", "the first"])
def test_variables_in_other_units(name, derivatives, unit, which):
    """Sizes twelve orders apart may defeat the solver, but never deceive it."""
    problem = rqn.problems.get(name)
    (rows,), units = problem.constraints, np.ones(len(problem.x0))
    units[which] = unit

    def rescaled(derivative):
        return (lambda x: derivative(x / units) / units) if derivatives else None

    result = rqn.minimize(
        lambda x: problem.fun(x / units),
        problem.x0 * units,
        jac=rescaled(problem.jac),
        constraints=NonlinearConstraint(
            lambda x: rows.fun(x / units), rows.lb, rows.ub, rescaled(rows.jac)
        ),
        options={"maxiter": 100},
    )
    assert result.success or units.max() / units.min() > 1e6
    assert not result.success or judge(problem, result.x / units).reaches_best
