"""fsqp: the guard on f, linear constraints, the safeguards, and the runs in its user's guide."""

import math

import mpmath
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import rqn
from rqn import Status
from tests.unit.methods.runs import steps_of, steps_on


def room(x):
    return np.array([1 - x @ x, x[1] - x[0] ** 2])


LENS = {"type": "ineq", "fun": room}
CORNER = np.array([((5**0.5 - 1) / 2) ** 0.5, (5**0.5 - 1) / 2])  # where both are active


def inside_only(function, constraint=room):
    def guarded(x):
        assert (constraint(x) >= 0).all(), "evaluated at an infeasible point"
        return function(x)

    return guarded


def value(x):
    return (x[0] - 3) ** 2 + (x[1] - 1) ** 2


def gradient(x):
    return (x - np.array([3, 1])) * 2


OBJECTIVES = {
    "differences": {"fun": inside_only(value)},
    "jac": {"fun": inside_only(value), "jac": inside_only(gradient)},
    "joint": {"fun": inside_only(lambda x: (value(x), gradient(x))), "jac": True},
}


def watched_run(objective, constraints, digits, **options):
    seen = []
    options = {"history": True, "disp": True, "check_derivatives": True, **options}
    result = rqn.minimize(
        x0=[4, -3],
        **OBJECTIVES[objective],
        constraints=constraints,
        method="fsqp",
        callback=lambda intermediate_result: seen.append(intermediate_result),
        options=options,
        digits=digits,
    )
    assert len(seen) == result.nit
    return result


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_f_is_never_evaluated_outside(objective, digits, capsys):
    result = watched_run(objective, LENS, digits)
    assert result.success
    np.testing.assert_allclose(result.x.astype(float), CORNER, atol=1e-6)
    with mpmath.workdps(digits or 15):
        outside = [(room(record.x) < 0).any() for record in result.history]
    assert outside[:2] == [True, True]
    for field in ("fun", "optimality"):
        assert [math.isnan(getattr(record, field)) for record in result.history] == outside
    assert "nan" in capsys.readouterr().out


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("more", "options", "status"),
    [
        ([{"type": "ineq", "fun": lambda x: x[0] - 2}], {}, Status.INFEASIBLE),
        ([LinearConstraint([[1, 0]] * 2, [1, -9], [9, 0])], {}, Status.INFEASIBLE),
        ([], {"maxiter": 1}, Status.ITERATION_LIMIT),
    ],
)
def test_nor_at_all_if_no_feasible_point_is_reached(objective, more, options, status, digits):
    result = watched_run(objective, [LENS, *more], digits, **options)
    assert result.status is status
    assert (result.nfev, result.njev) == (0, 0)
    assert math.isnan(result.fun)
    assert [math.isnan(entry) for entry in result.jac] == [True, True]
    assert result.constr_violation > 0.1


def test_without_the_option_it_is():
    with pytest.raises(AssertionError, match="infeasible point"):
        watched_run("jac", LENS, None, feasible_evaluations=False)


def test_differences_in_a_corner_with_a_fixed_variable():
    def constraint(x):
        return room(x[:2] + x[2] / 4)

    result = rqn.minimize(
        inside_only(lambda x: value(x[:2] + x[2] / 4), constraint),
        [4, -3, 1],
        constraints={"type": "ineq", "fun": constraint},
        bounds=[(None, None), (None, None), (1, 1)],
        method="fsqp",
    )
    assert result.success
    np.testing.assert_allclose(result.x[:2] + 0.25, CORNER, atol=1e-6)


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"jac": np.sin, "options": {"check_derivatives": True}}, "first feasible point, entry 0"),
        ({"fun": lambda x: value(x) + math.exp(x[0]), "digits": 40}, "fun loses precision"),
        ({"constraints": {**LENS, "fun": lambda x: np.nan}}, r"At x0, constraints\[0\]"),
        ({"options": {"feasible_evaluations": "yes"}}, "must be a bool"),
        ({"options": {"as_printed": "no"}}, "must be a bool"),
    ],
)
def test_bad_input_is_named_from_an_infeasible_start(keywords, complaint):
    with pytest.raises(ValueError, match=complaint):
        rqn.minimize(
            **{"fun": value, "x0": [4, -3], "constraints": LENS, **keywords}, method="fsqp"
        )


def test_an_objective_that_is_not_finite_at_the_first_feasible_point():
    result = rqn.minimize(lambda x: np.nan, [4, -3], constraints=LENS, method="fsqp")
    assert result.status is Status.NON_FINITE


@pytest.mark.parametrize("method", ["fsqp", "panier-tits"])
@pytest.mark.parametrize("seed", range(8))
def test_linear_inequalities_hold_as_computed_and_cut_no_step(method, seed):
    """H = I is exact, so the first step ends on a face, where rounding could put it outside."""
    generator = np.random.default_rng(seed)
    a, b, target = generator.normal(size=(12, 6)), generator.uniform(0.1, 1, 12), np.arange(6) * 30
    result, steps = steps_of(
        method,
        inside_only(lambda x: (x - target) @ (x - target) / 2, lambda x: b - a.dot(x)),
        np.zeros(6),
        jac=lambda x: x - target,
        constraints=LinearConstraint(a, -np.inf, b),
    )
    assert result.success
    assert [step.t for step in steps] == [1]


def test_the_start_is_moved_onto_the_linear_constraints(digits):
    """It meets the inequalities, and its projection does not: so it cannot be an iterate."""
    line = LinearConstraint([1, 1], 1.25, 1.25)
    result, _ = steps_of(
        "fsqp", inside_only(value), [0.375, 0.25], digits, constraints=[LENS, line]
    )
    assert result.success
    assert max(abs(record.x.sum() - 1.25) for record in result.history) < 1e-15
    with mpmath.workdps(digits or 15):
        feasible = [(room(record.x) >= 0).all() for record in result.history]
    assert feasible == sorted(feasible)


def test_inequalities_that_hold_only_to_within_tol_are_named():
    origin = NonlinearConstraint(lambda x: x @ x, -np.inf, -1e-12, jac=lambda x: 2 * x)
    result = rqn.minimize(value, [4, -3], constraints=origin, method="fsqp")
    assert result.status is Status.INFEASIBLE
    assert "no interior" in result.message


def test_a_penalty_grows_until_it_exceeds_the_multiplier():
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    result, steps = steps_of("fsqp", lambda x: 500 * x @ x + x[0], [0.3, 0.4], constraints=circle)
    assert result.success
    np.testing.assert_allclose(result.x, [-1, 0], atol=1e-3)
    assert steps[0].penalties[0] == 10
    assert steps[-1].penalties[0] > -result.v[0][0] > 499


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_safeguards_end_a_crawl(as_printed):
    """Hock and Schittkowski's problem 64, whose variables are near 100 and constraint near 1."""
    costs, weights = np.array([5, 20, 10]), np.array([50000, 72000, 144000])
    result, steps = steps_of(
        "fsqp",
        lambda x: costs @ x + (weights / x).sum(),
        [1, 1, 1],
        jac=lambda x: costs - weights / x**2,
        constraints={"type": "ineq", "fun": lambda x: 1 - (np.array([4, 32, 120]) / x).sum()},
        bounds=[(1e-5, None)] * 3,
        options={"as_printed": as_printed, "maxiter": 80},
    )
    assert result.success is not as_printed
    assert steps[-1].safeguarded is not as_printed


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_safeguards_limit_the_tilt(as_printed):
    """On an ill-conditioned quadratic, whose first step is short, the guide's d can go uphill."""
    scales = np.geomspace(0.1, 1e4, 4)
    result, steps = steps_of(
        "fsqp",
        lambda x: scales @ x**2,
        [2] * 4,
        jac=lambda x: 2 * scales * x,
        constraints={"type": "ineq", "fun": lambda x: 0.1 + x.sum()},
        options={"as_printed": as_printed},
    )
    shares = []
    for record, step in zip(result.history[1:], steps[1:], strict=False):
        tilted, best = (record.jac @ d + d @ step.hessian @ d / 2 for d in (step.d, step.d0))
        shares.append(tilted / best)
    assert min(shares) < 0 if as_printed else min(shares) >= 0.5


def test_problem_71_ends_where_the_users_guide_does():
    """Its example with an equality, whose printed point is no more than an iterate."""
    product = {"type": "ineq", "fun": lambda x: x.prod() - 25, "jac": lambda x: x.prod() / x}
    sphere = {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x}
    result, steps = steps_of(
        "fsqp",
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        jac=lambda x: (
            x[0] * x[3] * np.array([1, 1, 1, 0])
            + x[:3].sum() * x[::-1] * [1, 0, 0, 1]
            + [0, 0, 1, 0]
        ),
        constraints=[product, sphere],
        bounds=[(1, 5)] * 4,
        tol=1e-6,
        options={"stopping_test": "published"},
    )
    guide = [1, 4.7429996518112, 3.8211499651796, 1.3794082958030]  # 1.5e-8 from the solution
    np.testing.assert_allclose(result.x, guide, rtol=0, atol=1e-12)
    assert (1 + sum(step.nf for step in steps), 1 + len(steps)) == (9, 8)


@pytest.mark.parametrize(
    ("number", "eps", "ktnorm"),
    [
        (12, 1e-6, 0.72e-6),
        (29, 1e-5, 0.41e-5),
        (30, 1e-7, 0.26e-7),
        (43, 1e-5, 0.12e-5),
        (100, 1e-4, 0.62e-6),
        (117, 1e-4, 0.58e-4),
    ],
)
def test_the_last_gradient_of_the_lagrangian_is_that_of_the_users_guide(number, eps, ktnorm):
    """Its Table 1. On problem 33 the figure is too near rounding to test."""
    result, _ = steps_on(f"HS{number}", "fsqp", stopping_test="published", tol=eps)
    (rows,) = rqn.problems.get(f"HS{number}").constraints
    residual = result.jac + rows.jac(result.x).T @ result.v[0] + sum(result.v[1:])
    assert np.linalg.norm(residual) == pytest.approx(ktnorm, rel=0.04)


@pytest.mark.parametrize(
    "constraints",
    [
        [NonlinearConstraint(lambda x: x @ x, -1, -1)],
        [
            NonlinearConstraint(lambda x: x @ x, -np.inf, 1),
            NonlinearConstraint(lambda x: x[0], 2, 2),
        ],
    ],
)
def test_nonlinear_equalities_that_cannot_hold_are_reported(constraints):
    result = rqn.minimize(
        lambda x: (x - 2) @ (x - 2), [1, 1], constraints=constraints, method="fsqp"
    )
    assert result.status is Status.INFEASIBLE


@pytest.mark.parametrize("method", ["fsqp", "panier-tits", "ssle"])
def test_differences_without_an_interior_name_the_remedy(method):
    opposite = NonlinearConstraint(lambda x: [x.sum(), -x.sum()], -np.inf, 0)
    with pytest.raises(ValueError, match="opposite inequalities as one equality"):
        rqn.minimize(lambda x: (x - 2) @ (x - 2), [0, 0], constraints=opposite, method=method)
