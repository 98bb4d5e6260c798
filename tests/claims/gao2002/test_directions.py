"""Section 3, up to Theorem 3.6, and Theorem 5.2: one iteration, from the boundary or inside."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from mpmath import mp
from scipy.linalg import null_space
from scipy.optimize import NonlinearConstraint

import rqn
from rqn.verify.checks import is_positive_definite
from tests.claims.gao2002.iterations import (
    OnBoundary,
    agree,
    coefficient_matrix,
    first_iteration,
    parameters,
    problems,
    random_definite,
)
from tests.claims.support.algebra import eigenvalues, inverse, norm, slack
from tests.claims.support.evidence import examples, reached
from tests.claims.support.runs import is_kuhn_tucker, solve

starts = st.tuples(st.sampled_from([0.1, 1, 3]), st.integers(0, 3))  # distance, constraints met


def with_curvature(problem, start, lowest):
    """A point on some constraints, an H whose least eigenvalue along them is `lowest`, and µ.

    H is very negative across them, and µ is 0 on the other constraints.
    """
    moved = OnBoundary(problem, *start)
    normals = problem.jacobian(moved.x)[moved.active]
    tangent = null_space(normals) if len(normals) else np.eye(problem.n)
    assume(tangent.size)
    hessian = random_definite(problem) - normals.T @ normals * 10
    values, vectors = np.linalg.eigh(tangent.T @ hessian @ tangent)
    flattest = tangent @ vectors[:, 0]
    hessian = hessian + np.outer(flattest, flattest) * (lowest - values[0])
    return moved, hessian, (abs(problem.random(problem.rows, stream=6)) + 0.1) * moved.active


def keeps_its_sign(moved, hessian, mu):
    """F is regular, and det F has the sign that it has for H = I, which is (−1)ᵐ."""
    matrix = coefficient_matrix(moved, moved.x, hessian, mu)
    return np.linalg.cond(matrix) < 1e10 and np.linalg.det(matrix) * (-1) ** len(mu) > 0


@pytest.mark.claim("gao2002", "Lemma 3.1", reaches=["H indefinite", "a µ_j = 0", "λ⁰ > 0"])
@examples(40)
@given(problems(), starts, st.sampled_from([1e-3, 0.4]), st.booleans())
def test_the_coefficient_matrix_is_regular(problem, start, lowest, zero):
    """F is regular if H is definite along the active constraints, and µ > 0 on those.

    Nearly every matrix is regular. But these (H, µ) form a convex set, so the lemma says that
    det F keeps one sign on it. With µ > 0, which rqn requires, rqn solves (LS1) with that F.
    """
    moved, hessian, mu = with_curvature(problem, start, lowest)
    mu = mu if zero else mu + 0.5
    assert keeps_its_sign(moved, hessian, mu)
    reached("H indefinite", when=eigenvalues(hessian)[0] < 0)
    reached("a µ_j = 0", when=not all(mu))
    if all(mu):
        result = solve(moved, "ssle", moved.x, maxiter=0, hessian=lambda x, _: hessian, mu0=mu)
        right_side = np.append(-moved.gradient(moved.x), mu * 0)
        solution = np.linalg.solve(coefficient_matrix(moved, moved.x, hessian, mu), right_side)
        assert np.allclose(result.v[0], np.maximum(solution[problem.n :], 0))
        reached("λ⁰ > 0", when=any(result.v[0] > 0))


@pytest.mark.claim("gao2002", "Lemma 3.1", role="control")
@examples(8)
@given(problems(), st.tuples(st.sampled_from([0.1, 3]), st.integers(1, 2)))
def test_without_either_hypothesis_it_is_not(problem, start):
    """H is singular along the constraints, or just past it; or µ_j = 0 on an active one."""
    assert not keeps_its_sign(*with_curvature(problem, start, 0))
    assert not keeps_its_sign(*with_curvature(problem, start, -1e-3))
    moved, hessian, mu = with_curvature(problem, start, 0.4)
    assert not keeps_its_sign(moved, hessian, np.append(0, mu[1:]))


@pytest.mark.claim("gao2002", "Lemma 3.2", digits=30)
@examples(15)
@given(problems(), starts, parameters)
def test_the_inverse_of_the_coefficient_matrix(problem, start, options):
    """For feasible x, definite H and µ > 0: M⁻¹D is definite, F⁻¹ is as stated, and P ⪰ PHP."""
    it = first_iteration(problem, *start, options)
    hessian, weights, a = it.record.hessian, np.diag(it.record.mu), it.normals.T
    d = weights @ a.T @ inverse(hessian) @ a - np.diag(it.g)
    b = inverse(hessian) @ a @ inverse(d)
    p = inverse(hessian) - inverse(hessian) @ a @ weights @ b.T
    assert is_positive_definite(inverse(weights) @ d)
    stated = np.block([[p, b], [weights @ b.T, -inverse(d)]])
    assert agree(stated, inverse(coefficient_matrix(it.problem, it.x, hessian, it.record.mu)))
    assert eigenvalues(p - p @ hessian @ p)[0] >= -1e-14


@pytest.mark.claim("gao2002", "Lemma 3.3")
@examples(20)
@given(problems())
def test_step_1_stops_at_a_kuhn_tucker_point_with_its_multiplier(problem):
    """At x*, whatever H and µ, (LS1) gives d⁰ = 0 and λ⁰ = λ*, and the method stops."""
    options = {"initial_hessian": random_definite(problem), "mu0": 3, "as_printed": True}
    result = solve(problem, "ssle", problem.solution, **options)
    assert result.success
    assert result.nit == 0
    assert agree(result.v[0], problem.multipliers)
    assert is_kuhn_tucker(problem, result.x, result.v[0], 1e-10)


@pytest.mark.claim("gao2002", "Lemma 3.4", digits=30, reaches=["active, λ⁰ < 0", "active, λ⁰ > 0"])
@examples(25)
@given(problems(), starts, parameters)
def test_the_second_direction_descends(problem, start, options):
    """Away from a Kuhn–Tucker point, d¹ does not leave the active constraints, and (3.1) holds."""
    it = first_iteration(problem, *start, options)
    (d0, lambda0), d1, active = it.ls1, it.ls2[0], it.problem.active
    assert agree(it.record.d0, d0)
    assert agree(it.record.d1, d1)
    assert all(it.normals[active] @ d1 <= slack(d1))
    weights = np.where(lambda0 <= 0, 1, -it.g * norm(d0) ** 2)
    bound = -(d0 @ it.record.hessian @ d0) - lambda0**2 @ weights
    assert it.gradient @ d1 <= bound + slack(bound) < 0
    reached("active, λ⁰ < 0", when=any(lambda0[active] < 0))
    reached("active, λ⁰ > 0", when=any(lambda0[active] > 0))


def enters_strictly(it, d):
    return all(it.normals[it.problem.active] @ d < -slack(d))


@pytest.mark.claim("gao2002", "Lemma 3.5", digits=30, reaches=["on the boundary"])
@examples(25)
@given(problems(), starts, parameters)
def test_the_search_direction_descends_and_enters_the_feasible_set(problem, start, options):
    """d keeps a share θ of the slope of d¹, points strictly inside, and leaves µ positive."""
    it = first_iteration(problem, *start, options)
    d = it.ls3[0]
    assert agree(it.record.d, d)
    assert agree(it.record.lambda_, it.ls3[1])
    assert it.gradient @ d <= options["theta"] * (it.gradient @ it.ls2[0]) < 0
    assert enters_strictly(it, d)
    assert agree(it.record.next_mu, np.maximum(it.ls1[1], norm(d)))
    reached("on the boundary", when=any(it.problem.active))


@pytest.mark.claim("gao2002", "Lemma 3.5", role="control", digits=30)
@examples(5)
@given(problems(), parameters)
def test_without_the_third_system_the_direction_is_tangent(problem, options):
    """Near x*, on its active constraints, λ⁰ > 0 and d¹ runs along them."""
    it = first_iteration(problem, 1e-3, problem.m, options)
    assert not enters_strictly(it, it.ls2[0])


def first_acceptable_step(it, arc):
    steps = (mp.mpf(it.options["beta"]) ** power for power in range(200))
    return next((t for t in steps if t > 1e-20 and it.accepts(t, arc(t))), None)


@pytest.mark.claim(
    "gao2002",
    "Theorem 3.6",
    digits=50,
    reaches=["t = 1", "cut for f", "cut for g", "corrected", "correction dropped"],
)
@examples(40)
@given(problems(), starts, parameters)
def test_the_search_ends(problem, start, options):
    """Some βⁱ passes step 2, on the arc from (LS4), and the method takes the first."""
    it = first_iteration(problem, *start, options)
    t = first_acceptable_step(it, it.arc)
    assert t is not None
    assert agree(it.record.t, t)
    assert agree(it.end, it.arc(t))
    reached("t = 1" if t == 1 else "cut for g" if any(it.problem.c(it.arc(1)) > 0) else "cut for f")
    if any(it.estimated_active):
        reached("corrected" if it.d_hat is it.ls4[0] else "correction dropped")


@pytest.mark.claim("gao2002", "Theorem 3.6", role="control", digits=50)
@examples(5)
@given(problems(), parameters)
def test_with_the_sign_flipped_it_does_not(problem, options):
    """Along −d, from a point on the boundary."""
    it = first_iteration(problem, 1, 1, options)
    assert first_acceptable_step(it, lambda t: it.x - it.ls3[0] * t) is None


def theorem_5_2(it):
    """The formulas, with d̂ both as printed and with d_k in the place of d⁰_k."""
    solve_h, mu, a = inverse(it.record.hessian), it.record.mu, it.normals.T
    solve_d = inverse(np.diag(mu) @ a.T @ solve_h @ a - np.diag(it.g))
    lambda0 = -solve_d @ (mu * (a.T @ solve_h @ it.gradient))
    d0 = -solve_h @ (it.gradient + a @ lambda0)
    lambda1 = lambda0 - solve_d @ (mu * it.v)
    d1 = d0 - solve_h @ a @ (lambda1 - lambda0)
    lambda_ = lambda1 + solve_d @ mu * (norm(d1) ** it.options["eta"] * it.record.rho)
    d = d1 - solve_h @ a @ (lambda_ - lambda1)
    change = solve_h @ a @ solve_d @ it.ls4_right_side
    return {"d0": d0, "d1": d1, "d": d, "printed": d0 - change, "corrected": d - change}


@pytest.mark.claim("gao2002", "Theorem 5.2", digits=30, reaches=["(LS4) solved"])
@examples(15)
@given(problems(), starts, parameters)
def test_the_corrected_formulas_solve_the_four_systems(problem, start, options):
    """With d̂ = d − H⁻¹Aλ̂. The method, told to use them, gets the same directions."""
    it = first_iteration(problem, *start, {**options, "factorisation": "reduced"})
    formulas = theorem_5_2(it)
    for name, (d, _) in {"d0": it.ls1, "d1": it.ls2, "d": it.ls3, "corrected": it.ls4}.items():
        assert agree(formulas[name], d)
    assert agree(it.record.d_hat, it.d_hat)
    reached("(LS4) solved", when=it.record.correction is not None)


@pytest.mark.claim("gao2002", "Theorem 5.2", role="counterexample")
def test_the_printed_formula_does_not_solve_the_fourth_system():
    """For min x with x ≥ 0, at x = 1/2 with H = µ = 1, it gives −0.37778, and (LS4) −0.40219."""
    rows = NonlinearConstraint(lambda x: -x, -np.inf, 0, lambda x: [[-1]])
    options = {"maxiter": 1, "history": True, "mu0": 1}
    result = rqn.minimize(
        sum, [0.5], jac=np.ones_like, constraints=rows, method="ssle", options=options
    )
    step = result.history[1].step
    printed = step.d0 + step.correction.lambda_hat  # d⁰ − H⁻¹Aλ̂, with A = −1
    assert printed == pytest.approx([-0.37778], abs=1e-5)
    assert step.correction.d_hat == pytest.approx([-0.40219], abs=1e-5)
