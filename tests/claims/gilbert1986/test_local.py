"""Sections II and III: the local method, with any restoration operators R_k and S_k."""

from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqn.ideal
from tests.claims.gilbert1989.arcs import Run, above_rounding
from tests.claims.gilbert1989.checkers import contraction_shrinks_with_the_radius
from tests.claims.gilbert1989.matrices import BAD_MATRICES, GOOD_MATRICES, distance
from tests.claims.support import rates
from tests.claims.support.algebra import close, close_derivatives, inverse, jacobian, norm
from tests.claims.support.evidence import digits, examples
from tests.claims.support.geometry import Geometry, kinds
from tests.claims.support.planted import planted
from tests.claims.support.runs import errors


@pytest.mark.claim("gilbert1986", "Order of the steps", digits=50)
@examples(6)
@given(planted(), kinds)
def test_restoration_must_come_before_minimisation(problem, kind):
    """Section II.3: (ψ∘φ)′(x*) = 0, but (φ∘ψ)′(x*) = −Z⁻H*Z⁻ᵀL*A⁻A, which the cross terms keep."""
    geometry = Geometry(problem, kind)
    view, reduced = geometry.at_solution()
    restore = problem.c, view.right_inverse
    minimise = (lambda x: geometry(x).g), view.basis @ inverse(reduced)

    def slope(first, second):
        step = partial(rqn.ideal.decoupling, first[0], second[0], steps=1, digits=digits())
        return jacobian(lambda x: step(x, first[1], second[1])[1], view.x)

    cross = view.basis.T @ problem.solution_hessian @ view.right_inverse
    printed = -minimise[1] @ cross @ view.jacobian
    assert close_derivatives(slope(restore, minimise), printed * 0)
    assert close_derivatives(slope(minimise, restore), printed)
    assert norm(printed) > 1e-6


def general_step(geometry, x, r_matrix, s_matrix, g_matrix):
    """(2.16)–(2.18). rqn has only the choice (3.8)–(3.10) of R_k and S_k."""
    here = geometry(x - r_matrix @ geometry.problem.c(x))
    return here.x - s_matrix @ here.c - here.basis @ inverse(g_matrix) @ here.g


def general_errors(problem, kind, radius, r_error, g_error, steps):
    """The errors of a run in which R_k and G_k are off by functions of x_k, and S_k is random."""
    geometry, points = Geometry(problem, kind), [problem.start(radius)]
    view, reduced = geometry.at_solution()
    for k in range(steps):
        x, noise = points[-1], partial(problem.random, stream=100 + k)
        r_matrix = view.right_inverse + noise(problem.n, problem.m) * r_error(x)
        g_matrix = reduced + noise(*reduced.shape) * g_error(x)
        s_matrix = problem.random(problem.n, problem.m, stream=1000 + k)
        points.append(general_step(geometry, x, r_matrix, s_matrix, g_matrix))
    return errors(problem, points)


def errors_within(problem, kind, least_error, radius):
    return general_errors(
        problem, kind, radius, lambda _: max(radius, least_error), lambda _: radius, steps=3
    )


@pytest.mark.claim("gilbert1986", "Theorem 3.1", digits=150)
@examples(6)
@given(planted(conditions=(1, 3)), kinds)
def test_local_linear_convergence(problem, kind):
    """If x₀, R_k and H_k are within Cr of x*, A*⁻ and H*, and S_k is bounded, each step gains r.

    The matrices change at random. The worst ratio is measured for radii from 1e-3 to 1e-24.
    """
    assert contraction_shrinks_with_the_radius(partial(errors_within, problem, kind, 0))


@pytest.mark.claim("gilbert1986", "Theorem 3.1", role="control", digits=150)
@examples(3)
@given(planted(conditions=(1, 3)), kinds)
def test_a_wrong_restoration_operator_bounds_the_ratio_below(problem, kind):
    """(3.2) is broken: the R_k stay 1e-3 from A*⁻."""
    assert not contraction_shrinks_with_the_radius(partial(errors_within, problem, kind, 1e-3))


@pytest.mark.claim("gilbert1986", "(3.6)", digits=50)
@examples(6)
@given(planted(), kinds)
def test_the_expansion_of_the_error(problem, kind):
    """For any fixed R, S and G, the derivative of one iteration at x* is the operator of (3.6).

    Its last term is read as (S A* − I)(R − A*⁻)A*, the only reading whose shapes fit.
    """
    geometry = Geometry(problem, kind)
    view, exact = geometry.at_solution()
    r, s = (problem.random(problem.n, problem.m, stream=i) for i in (2, 3))
    g = exact + problem.random(*exact.shape, stream=4) / 10
    solver, misfit = view.basis @ inverse(g), (r - view.right_inverse) @ view.jacobian
    printed = solver @ (g - exact) @ view.coordinates
    printed += solver @ view.basis.T @ problem.solution_hessian @ misfit
    printed += s @ view.jacobian @ misfit - misfit
    assert close_derivatives(
        jacobian(lambda x: general_step(geometry, x, r, s, g), view.x), printed
    )


@pytest.mark.claim("gilbert1986", "Theorem 3.2", digits=150)
@examples(4)
@given(planted(conditions=(1, 3)), kinds)
def test_superlinear_convergence_with_any_second_restoration(problem, kind):
    """(3.4) and (3.5) suffice, whatever the bounded S_k. Here R_k and G_k converge, slowly."""

    def error(x):
        return distance(problem, x) ** 0.5

    assert rates.is_superlinear(general_errors(problem, kind, 1e-4, error, error, steps=8))


@pytest.mark.claim("gilbert1986", "Theorem 3.2", role="control", digits=350)
@examples(3)
@given(planted(conditions=(1, 3)), kinds)
def test_a_wrong_restoration_operator_is_only_linear(problem, kind):
    """G_k = G*, but R_k stays 1e-5 from A*⁻, against (3.4)."""
    sizes = general_errors(problem, kind, 1e-5, lambda _: 1e-5, lambda _: 0, steps=60)
    assert not rates.is_superlinear(sizes)


def tilted_restorations(problem, kind, share):
    """(3.4), (3.7) and superlinear convergence, with G_k = G* and a fixed R_k ≠ A*⁻.

    R − A*⁻ is E/10, for the right inverse E of A* with Z⁻ᵀL*E = 0, and S is `share` × E. By (3.6)
    the error then has no linear term if the share is 1.
    """
    geometry, points = Geometry(problem, kind), [problem.start(1e-4)]
    view, reduced = geometry.at_solution()
    cross = view.basis.T @ problem.solution_hessian @ view.right_inverse
    tilted = view.right_inverse - view.basis @ inverse(reduced) @ cross
    r, s = view.right_inverse + tilted / 10, tilted * share
    for _ in range(6 if share == 1 else 12):
        points.append(general_step(geometry, points[-1], r, s, reduced))
    sizes, a = errors(problem, points), view.jacobian
    misfits = [(r - view.right_inverse) @ a @ (x - view.x) for x in points]
    return (
        not rates.are_equivalent([norm(misfit) for misfit in misfits], sizes),
        rates.is_little_o([norm(a @ s @ a @ misfit - a @ misfit) for misfit in misfits], sizes),
        rates.is_superlinear(sizes),
    )


@pytest.mark.claim("gilbert1986", "(3.7)", digits=150)
@examples(4)
@given(planted(conditions=(1, 3)), kinds)
def test_a_superlinear_rate_needs_3_7_but_not_3_4(problem, kind):
    """The second restoration makes up for a wrong first one. (3.4) fails, and (3.7) holds."""
    assert tilted_restorations(problem, kind, 1) == (False, True, True)


@pytest.mark.claim("gilbert1986", "(3.7)", role="control", digits=150)
@examples(3)
@given(planted(conditions=(1, 3)), kinds)
def test_where_3_7_fails_the_rate_is_linear(problem, kind):
    """A*S = 1.001 I."""
    assert tilted_restorations(problem, kind, 1.001) == (False, False, False)


def conditions_and_rate(problem, kind, options):
    """(3.4), (3.5) and superlinear convergence, for (3.8)–(3.10), where R_k = A(y_{k−1})⁻."""
    run = Run(problem, kind, "restoration-first", problem.start(1e-3), unit_steps=True, **options)
    view, exact = run.geometry.at_solution()
    restoration, matrix = [], []
    for old, new in zip(run.iterations, run.iterations[1:], strict=False):
        assert close(new.y, old.x + old.r), "(3.8)"
        error = old.x - view.x
        restoration.append(
            norm((old.here.right_inverse - view.right_inverse) @ view.jacobian @ error)
        )
        matrix.append(norm((inverse(new.inverse) - exact) @ view.coordinates @ error))
    scales = run.x_errors[:-1]
    conditions = rates.is_little_o(restoration, scales), rates.is_little_o(matrix, scales)
    return *conditions, rates.is_superlinear(run.x_errors)


@pytest.mark.claim("gilbert1986", "Theorem 3.2", digits=600)
@examples(8)
@given(planted(), kinds, st.sampled_from(["tending to G*", "right along the step only", "BFGS"]))
def test_the_dennis_more_conditions_give_superlinear_convergence(problem, kind, matrices):
    """In the local method (3.8)–(3.10), (3.4) and (3.5) are measured to hold, as is the rate."""
    # Further on, criterion (5.11) compares rounding errors, and BFGS gets no more updates.
    options = {**GOOD_MATRICES[matrices](problem), "mu": 1e3, "tol": above_rounding()}
    assert conditions_and_rate(problem, kind, options) == (True, True, True)


@pytest.mark.claim("gilbert1986", "Theorem 3.2", role="control", digits=100)
@examples(4)
@given(planted(), kinds, st.sampled_from(list(BAD_MATRICES)))
def test_a_wrong_matrix_is_only_linear(problem, kind, matrices):
    """With G_k about 1e-3 from G*, (3.4) still holds, but (3.5) and the rate both fail."""
    options = BAD_MATRICES[matrices](problem)
    assert conditions_and_rate(problem, kind, options) == (True, False, False)
