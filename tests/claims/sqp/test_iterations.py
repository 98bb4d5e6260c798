"""What each iteration of the four codes promises."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rqn.verify.checks import is_positive_definite
from tests.claims.sqp.steps import (
    CODES,
    FEASIBLE,
    INFEASIBLE,
    iterations,
    problems,
    problems_for,
    run,
)
from tests.claims.support.algebra import bfgs, close, slack
from tests.claims.support.evidence import examples, reached
from tests.claims.support.runs import solve

STEPS = 6


def solves_the_programme(it, d):
    """The Kuhn–Tucker conditions of the first programme, which suffice as it is convex."""
    problem, multipliers, hessian = it.problem, it.multipliers, it.record.hessian
    after, split = problem.c(it.x) + problem.jacobian(it.x) @ d, problem.equalities
    residual = problem.gradient(it.x) + hessian @ d + problem.jacobian(it.x).T @ multipliers
    error = slack(hessian) * max(1, *abs(d)) * max(1, *abs(multipliers))
    return bool(
        all(abs(residual) <= error)
        and all(abs(after * multipliers) <= error)
        and all(abs(after[:split]) <= error)
        and all(after[split:] <= error)
        and all(multipliers[split:] >= 0)
    )


@pytest.mark.claim("sqp", "The first programme", digits=30)
@pytest.mark.parametrize("method", CODES)
@examples(4)
@given(st.data())
def test_the_first_programme_is_solved(method, data):
    """To the working precision. fsqp has no equalities here, as it would modify them."""
    problem = data.draw(problems_for(method) if method in INFEASIBLE else problems())
    steps = iterations(problem, run(problem, method, 1, maxiter=STEPS))
    assert steps
    assert all(solves_the_programme(it, it.d0) for it in steps)


@pytest.mark.claim("sqp", "The first programme", role="control", digits=30)
@examples(3)
@given(problems())
def test_the_tilted_direction_does_not_solve_it(problem):
    """fsqp's d in the place of its d⁰."""
    steps = iterations(problem, run(problem, "fsqp", 1, maxiter=STEPS))
    assert not all(solves_the_programme(it, it.record.d) for it in steps)


def pairs(problem, method):
    for it in iterations(problem, run(problem, method, 3, maxiter=STEPS)):
        change = (problem.jacobian(it.end) - problem.jacobian(it.x)).T @ it.multipliers
        yield it, it.end - it.x, problem.gradient(it.end) - problem.gradient(it.x) + change


@pytest.mark.claim("sqp", "The damped update", reaches=["damped", "not damped"])
@pytest.mark.parametrize("method", CODES)
@examples(15)
@given(st.data())
def test_the_update_keeps_the_matrix_positive_definite(method, data):
    """It is BFGS on θy + (1 − θ)Hs, with the largest θ ≤ 1 that leaves 0.2 of sᵀHs."""
    for it, s, y in pairs(data.draw(problems_for(method)), method):
        hessian = it.record.hessian
        old, new = s @ hessian @ s, s @ y
        theta = 1 if new >= 0.2 * old else 0.8 * old / (old - new)
        reached("not damped" if theta == 1 else "damped")
        expected = bfgs(hessian, y * theta + hessian @ s * (1 - theta), s)
        assert abs(it.record.next_hessian - expected).max() <= 1e-6 * abs(expected).max()
        assert is_positive_definite(it.record.next_hessian)


@pytest.mark.claim("sqp", "The damped update", role="control", reaches=["sᵀy < 0"])
@examples(15)
@given(problems_for("powell-sqp"))
def test_the_plain_update_does_not(problem):
    """With θ = 1, on the same kind of run."""
    for it, s, y in pairs(problem, "powell-sqp"):
        if s @ y < 0:
            reached("sᵀy < 0")
            assert not is_positive_definite(bfgs(it.record.hessian, y, s))


def merit(it, t):
    """Powell's or Schittkowski's, at the step t."""
    record, problem, x = it.record, it.problem, it.x + it.record.d * t
    if hasattr(record, "mu"):
        return problem.f(x) + it.rows(record.mu) @ it.violations(x)
    c, r = problem.c(x), it.rows(record.r)
    v = it.rows(record.v) * (1 - t) + it.multipliers * t
    near = (np.arange(len(c)) < problem.equalities) | (v + r * c >= 0)
    return problem.f(x) + np.where(near, v * c + r * c * c / 2, -v * v / (2 * r)).sum()


def lowers_the_merit_function(it, t):
    return merit(it, t) <= merit(it, 0) + it.record.slope * t / 10 + slack(merit(it, 0))


@pytest.mark.claim("sqp", "Descent of the merit function", digits=40, reaches=["a step cut"])
@pytest.mark.parametrize("method", INFEASIBLE)
@examples(6)
@given(problems((0, 2)))
def test_each_step_lowers_the_merit_function(method, problem):
    """By a tenth of a negative slope, which bounds the derivative and, for nlpql, equals it."""
    for it in iterations(problem, run(problem, method, 3, maxiter=STEPS)):
        record, tiny = it.record, it.record.t * 1e-20
        derivative = (merit(it, tiny) - merit(it, 0)) / tiny
        assert record.slope < 0
        assert derivative <= record.slope * (1 - 1e-6)
        assert method == "powell-sqp" or derivative >= record.slope * (1 + 1e-6)
        assert close(it.end, it.x + record.d * record.t)
        assert lowers_the_merit_function(it, record.t)
        reached("a step cut", when=record.t < 1)


@pytest.mark.claim("sqp", "Descent of the merit function", role="control", reaches=["a step cut"])
@pytest.mark.parametrize("method", INFEASIBLE)
@examples(6)
@given(problems((0, 2)))
def test_the_whole_step_does_not_where_it_was_cut(method, problem):
    """So no step is cut without need, either."""
    for it in iterations(problem, run(problem, method, 3, maxiter=STEPS)):
        if it.record.t < 1:
            reached("a step cut")
            assert not lowers_the_merit_function(it, 1)


def stays_feasible_and_descends(problem, result):
    """From the first iterate that meets the inequalities, exactly. f may rise by rounding."""
    points = [record.x for record in result.history]
    feasible = [all(problem.c(x)[problem.equalities :] <= 0) for x in points]
    first = feasible.index(True)
    reached("an infeasible start", when=first > 0)
    values = [problem.f(x) for x in points[first:]]
    return all(feasible[first:]) and (problem.equalities > 0 or all(np.diff(values) <= 1e-13))


@pytest.mark.claim("sqp", "Feasibility and descent", reaches=["a step cut"])
@pytest.mark.parametrize("method", FEASIBLE)
@examples(15)
@given(problems(), st.sampled_from([0.3, 3]))
def test_a_feasible_start_gives_feasible_iterates_and_descent(method, problem, distance):
    """Each step is on the arc, and meets Armijo's condition with the code's own α."""
    result = solve(problem, method, problem.interior_start(distance))
    assert stays_feasible_and_descends(problem, result)
    alpha = {"panier-tits": 0.3, "fsqp": 0.1}[method]
    for it in iterations(problem, result):
        t, d = it.record.t, it.record.d
        assert close(it.end, it.x + d * t + it.record.d_tilde * t**2)
        assert (
            problem.f(it.end) <= problem.f(it.x) + alpha * t * (problem.gradient(it.x) @ d) + 1e-13
        )
        reached("a step cut", when=t < 1)


@pytest.mark.claim("sqp", "Feasibility and descent", reaches=["an infeasible start"])
@examples(20)
@given(problems((0, 2)))
def test_fsqp_becomes_feasible_and_stays_so(problem):
    """From any start. Until then the largest violation falls at each step."""
    result = run(problem, "fsqp", 3)
    assert stays_feasible_and_descends(problem, result)
    largest = [max(problem.c(record.x)[problem.equalities :]) for record in result.history]
    assert all(np.diff([value for value in largest if value > 0]) < 0)


@pytest.mark.claim("sqp", "Feasibility and descent", role="control", reaches=["rejected"])
@examples(6)
@given(problems())
def test_the_iterates_of_powell_sqp_do_not(problem):
    """From the same feasible starts. Concave constraints can keep a run feasible by luck."""
    result = solve(problem, "powell-sqp", problem.interior_start(3))
    reached("rejected", when=not stays_feasible_and_descends(problem, result))
