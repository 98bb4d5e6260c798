"""Sections 4 and 5: the local method (4.8)–(4.9), which is "coleman-conn"."""

from functools import partial
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqn
from tests.claims.gilbert1989.arcs import Run, approach
from tests.claims.gilbert1989.checkers import contraction_shrinks_with_the_radius
from tests.claims.gilbert1989.matrices import BAD_MATRICES, GOOD_MATRICES, distance, near_exact
from tests.claims.support import rates
from tests.claims.support.algebra import close, norm, working
from tests.claims.support.evidence import examples, reached
from tests.claims.support.geometry import kinds
from tests.claims.support.planted import planted
from tests.claims.support.runs import solve


def local_run(problem, kind, radius=1e-3, method="coleman-conn", **options):
    run = Run(problem, kind, method, problem.start(radius), **{"maxiter": 200, **options})
    for iteration in run.iterations:
        assert close(iteration.end, iteration.x + iteration.r * (method != "gabay"))
    return run


def errors_within(problem, kind, least_error, radius):
    matrix = near_exact(problem, error=lambda y, k: max(radius, least_error))
    return local_run(problem, kind, radius, tol=0, maxiter=4, reduced_hessian=matrix).x_errors


@pytest.mark.claim("gilbert1989", "Theorem 4.2", digits=150)
@examples(6)
@given(planted(conditions=(1, 10)), kinds)
def test_local_linear_convergence(problem, kind):
    """If y₀ and every G_k are within Cr of x* and G*, each step of x_k gains a factor r.

    The G_k change at random. The worst ratio is measured for radii from 1e-3 to 1e-24.
    """
    assert contraction_shrinks_with_the_radius(partial(errors_within, problem, kind, 0))


@pytest.mark.claim("gilbert1989", "Theorem 4.2", role="control", digits=150)
@examples(3)
@given(planted(conditions=(1, 10)), kinds)
def test_a_close_start_alone_does_not_improve_the_ratio(problem, kind):
    """(4.16) is broken: the G_k stay 1e-3 from G*."""
    assert not contraction_shrinks_with_the_radius(partial(errors_within, problem, kind, 1e-3))


def steps_measure_the_errors(run):
    d = [norm(old.r + new.t) for old, new in zip(run.iterations, run.iterations[1:], strict=False)]
    e = [norm(iteration.t + iteration.r) for iteration in run.iterations]
    return rates.are_equivalent(d, run.x_errors[:-1]), rates.are_equivalent(e, run.y_errors[:-1])


@pytest.mark.claim("gilbert1989", "Proposition 4.3", digits=50)
@examples(8)
@given(planted(), kinds, st.sampled_from([0.1, 1e-3, 0]))
def test_the_steps_are_as_long_as_the_errors(problem, kind, error):
    """With G_k and its inverse bounded, ‖d_k‖ ~ ‖x_k − x*‖ and ‖e_k‖ ~ ‖y_k − x*‖."""
    matrix = near_exact(problem, error=lambda y, k: error)
    run = local_run(problem, kind, reduced_hessian=matrix)
    assert steps_measure_the_errors(run) == (True, True)


@pytest.mark.claim("gilbert1989", "Proposition 4.3", role="control", digits=100)
@examples(3)
@given(planted(), kinds)
def test_unbounded_matrices_give_steps_far_shorter_than_the_errors(problem, kind):
    """Every second G_k grows like ‖y_k − x*‖^(−1/2). The run converges, and (4.32) fails.

    (4.31) need not: the error of x_k can be mostly transversal, and the restoration measures that.
    """
    matrix = near_exact(problem, lambda y, k: 1.001 if k % 2 else distance(problem, y) ** -0.5)
    run = local_run(problem, kind, reduced_hessian=matrix)
    assert run.result.success
    assert not steps_measure_the_errors(run)[1]


def dennis_more_statements(run):
    """(i), (ii) and (iii) of Theorem 5.1, each judged by itself."""
    later, scales = run.iterations[1:], run.x_errors[:-1]
    gradients = [norm(run.geometry(iteration.end).g) for iteration in later]
    misfits = [norm(-it.here.g - run.exact_matrix @ it.h) for it in later]  # G_k h = −g
    return (
        rates.is_superlinear(run.x_errors),
        rates.is_little_o(gradients, scales),
        rates.is_little_o(misfits, scales),
    )


@pytest.mark.claim("gilbert1989", "Theorem 5.1", digits=600)
@pytest.mark.parametrize("matrices", GOOD_MATRICES)
@examples(5)
@given(planted(order=(2, 3)), kinds)
def test_the_dennis_more_condition_holds_with_superlinear_convergence(matrices, problem, kind):
    """If y_k → x*: x_k is superlinear ⇔ g(y_{k+1}) = o(‖x_k − x*‖) ⇔ (G_k − G*)Z t_k is too.

    Here all three hold, whether or not G_k tends to G*. In the control all three fail.
    """
    run = local_run(problem, kind, **GOOD_MATRICES[matrices](problem))
    assert dennis_more_statements(run) == (True, True, True)


@pytest.mark.claim("gilbert1989", "Theorem 5.1", role="control", digits=250)
@pytest.mark.parametrize("matrices", BAD_MATRICES)
@examples(3)
@given(planted(), kinds)
def test_the_dennis_more_condition_fails_with_fast_linear_convergence(matrices, problem, kind):
    """The other direction. Each step gains about three digits, yet all three statements fail."""
    run = local_run(problem, kind, **BAD_MATRICES[matrices](problem))
    assert run.result.success
    assert dennis_more_statements(run) == (False, False, False)


@pytest.mark.claim("gilbert1989", "Theorem 5.1", role="control", digits=80)
@examples(4)
@given(planted(), kinds)
def test_the_condition_is_not_enough_for_gabays_method(problem, kind):
    """Without c evaluated after the tangent step, exact matrices need not give a superlinear step.

    One step is taken from each of several infeasible points ever nearer x*. A whole run is no
    control: its short and long steps can even out, and then it is superlinear after all.
    """
    points, sizes = approach(problem, "generic")
    steps = [Run(problem, kind, "gabay", y, 0, maxiter=1, reduced_hessian="exact") for y in points]
    assert not rates.is_little_o([run.y_errors[1] for run in steps], sizes)


@pytest.mark.claim("gilbert1989", "Two-step convergence", digits=200)
@pytest.mark.parametrize("method", ["gabay", "coleman-conn"])
@examples(4)
@given(planted(), kinds, st.sampled_from(["BFGS", "exact"]))
def test_the_earlier_methods_are_superlinear_in_two_steps(method, problem, kind, matrices):
    """Section 1: near x*, with suitable matrices, their iterates have e_{k+2} = o(e_k).

    On generic problems like these one step is usually enough. The next test needs both.
    """
    run = local_run(problem, kind, method=method, **GOOD_MATRICES[matrices](problem))
    assert rates.is_superlinear(run.y_errors, steps=2)


@pytest.mark.claim("gilbert1989", "Two-step convergence", "Theorem 5.1", digits=1000)
@pytest.mark.parametrize("method", ["gabay", "coleman-conn"])
@examples(4)
@given(st.sampled_from([0.2, 0.05, -0.1, 0.01]))
def test_two_steps_can_be_needed(method, height):
    """On the catalogue's example, with G = G*, y_k is superlinear in two steps and not in one.

    Coleman and Conn's x_k, which lie in between, need only one. The solution is the origin.
    """
    problem, start = rqn.problems.get("two-step"), working([0, height])
    arguments = {name: value for name, value in problem.arguments().items() if name != "x0"}
    problem = SimpleNamespace(arguments=lambda: arguments)
    history = solve(problem, method, start, reduced_hessian=[[1]]).history
    errors = [norm(record.x) for record in history]
    assert rates.is_superlinear(errors, steps=2)
    assert not rates.is_superlinear(errors)
    if method == "coleman-conn":
        assert rates.is_superlinear([norm(record.step.x) for record in history[1:]])


@pytest.mark.claim("gilbert1989", "Two-step convergence", role="control", digits=200)
@pytest.mark.parametrize("method", ["gabay", "coleman-conn"])
@examples(2)
@given(planted(), kinds)
def test_with_a_wrong_matrix_they_are_not(method, problem, kind):
    """G = 1.0001 G*."""
    run = local_run(problem, kind, method=method, **BAD_MATRICES["1.0001 G*"](problem))
    assert not rates.is_superlinear(run.y_errors, steps=2)


@pytest.mark.claim("gilbert1989", "(4.14)", digits=200, reaches=["first term slower"])
@examples(4)
@given(planted(), kinds)
def test_the_multiplier_scheme_keeps_pace_with_the_iterates(problem, kind):
    """With exact Hessians, (4.14) has λ_{k+1} − λ* = o(‖x_k − x*‖). Its first term need not."""
    run = local_run(problem, kind, reduced_hessian="exact", multipliers="second-order")
    scheme = [norm(record.v[0] - problem.multipliers) for record in run.result.history[2:]]
    first_term = [norm(it.here.multiplier - problem.multipliers) for it in run.iterations[1:]]
    assert rates.is_little_o(scheme, run.x_errors[:-1])
    reached("first term slower", when=not rates.is_little_o(first_term, run.x_errors[:-1]))
