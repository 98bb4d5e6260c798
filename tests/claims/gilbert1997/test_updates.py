"""The matrices: positive definiteness, the update criterion, and the rivals of section 5."""

import numpy as np
import pytest
from hypothesis import assume, given

from rqn.verify.checks import is_positive_definite
from tests.claims.gilbert1997.searches import settings
from tests.claims.support.algebra import bfgs, close, inverse, norm
from tests.claims.support.evidence import examples, reached


def check_update(old_inverse, gamma, delta, new_inverse):
    """The direct formula (1.8). A first update, with no old inverse, starts from (γᵀδ/‖γ‖²) I."""
    assert gamma @ delta > 0, "(1.9)"
    assert is_positive_definite(new_inverse)
    if old_inverse is None:
        old_inverse = np.eye(len(gamma)) * (gamma @ delta / (gamma @ gamma))
    expected = inverse(bfgs(inverse(old_inverse), gamma, delta))
    assert norm(new_inverse - expected) <= 1e-12 * norm(expected), "(1.8)"


def matrices(searches):
    """Each search with the inverse that earlier updates left, and with the one that it leaves."""
    latest = None
    for search in searches:
        assert latest is None or close(search.inverse, latest), "the next search uses the update"
        updated = None if search.record.skipped else search.record.next_inverse.dense()
        yield search, latest, updated
        latest = latest if updated is None else updated


def armijo_fails(search):
    """The end of the first piece is Armijo's point. Is γᵀδ ≤ 0 there?"""
    return search.slopes[1] <= search.slopes[0]


@pytest.mark.claim(
    "gilbert1997",
    "(1.9)",
    "(3.27)",
    digits=30,
    reaches=["updated where Armijo gives γᵀδ ≤ 0", "updated with τ ≠ 1", "a third update"],
)
@pytest.mark.parametrize("method", ["pls", "pls-rst"])
@examples(20)
@given(settings(concave=[True], initial_inverse=[0.1, 0.03], omega2=[0.5, 0.9]))
def test_the_search_keeps_the_matrices_positive_definite(method, setting):
    """Where the reduced Wolfe conditions hold, γᵀδ > 0 and the BFGS matrix is positive definite.

    The problems are not convex. The pair is worked out again from the points, the update from the
    direct formula, and each new matrix is given a Cholesky factorisation.
    """
    updates = 0
    for search, old, new in matrices(setting.run(method, maxiter=4, max_pieces=30)[1]):
        last = len(search.pieces)
        assert (new is not None) == (search.curvature_excess(last) >= 0)
        if new is not None:
            assert search.merits[-1] <= search.ceiling(last - 1, search.pieces[-1].step)
            check_update(old, *search.pair, new)
            assert search.record.reset == (search.base(last) > 0)
            updates += 1
            reached("updated where Armijo gives γᵀδ ≤ 0", when=armijo_fails(search))
            reached("updated with τ ≠ 1", when=search.pieces[-1].tau != 1)
            reached("updated after a reset", when=search.base(last) > 0)
    reached("a third update", when=updates >= 3)


@pytest.mark.claim("gilbert1997", "(1.9)", "(3.27)", role="control", reaches=["rejected"])
@examples(12)
@given(settings(concave=[True], initial_inverse=[0.1, 0.03]))
def test_an_update_at_armijos_point_is_rejected(setting):
    """Without the curvature test γᵀδ ≤ 0 occurs, and the update then has no Cholesky factor."""
    for search in filter(armijo_fails, setting.run("as-skip")[1]):
        forced = inverse(bfgs(inverse(search.inverse), *search.pair))
        assert not is_positive_definite((forced + forced.T) / 2)
        with pytest.raises(AssertionError, match=r"\(1.9\)"):
            check_update(search.inverse, *search.pair, forced)
        reached("rejected")


@pytest.mark.claim("gilbert1997", "Skipping rule", digits=30, reaches=["skipped", "updated"])
@examples(15)
@given(settings(concave=[True], initial_inverse=[0.1, 0.03]))
def test_the_skipping_rule(setting):
    """AS-skip updates exactly when γᵀδ > 0, and so keeps its matrices positive definite."""
    for search, old, new in matrices(setting.run("as-skip", maxiter=4)[1]):
        assert len(search.pieces) == 1
        assert (new is None) == armijo_fails(search)
        if new is not None:
            check_update(old, *search.pair, new)
        reached("skipped" if new is None else "updated")


@pytest.mark.claim(
    "gilbert1997", "Powell's correction", digits=30, reaches=["γᵀδ ≤ 0", "γᵀδ small", "θ = 1"]
)
@examples(20)
@given(settings(concave=[True], initial_inverse=[0.1, 0.03]))
def test_powells_correction(setting):
    """AS-Powell's δ̃ has γᵀδ̃ ≥ 0.2 γᵀB⁻¹γ, so it can update after every step."""
    for search, old, new in matrices(setting.run("as-powell", maxiter=5)[1]):
        assert is_positive_definite(new)
        if old is None:
            continue  # the paper does not say which matrix the first test uses
        gamma, delta = search.pair
        curvature, expected = gamma @ delta, gamma @ old @ gamma
        theta = 1 if 5 * curvature >= expected else 4 * expected / (expected - curvature) / 5
        check_update(old, gamma, delta * theta + old @ gamma * (1 - theta), new)
        assert 5 * (gamma @ new @ gamma) >= expected * (1 - 1e-12)
        assert search.record.corrected == (theta != 1)
        reached("θ = 1" if theta == 1 else "γᵀδ small" if curvature > 0 else "γᵀδ ≤ 0")


@pytest.mark.claim("gilbert1997", "The update as run", digits=30, reaches=["γᵀδ ≤ 0", "γᵀδ small"])
@examples(20)
@given(settings(concave=[True], initial_inverse=[0.1, 0.03], powell_update=["weighted"]))
def test_the_weighted_update_keeps_the_matrix_positive_definite(setting):
    """With θ on its cross term the update is θ·BFGS + (1 − θ)(H + 4δ̃δ̃ᵀ/γᵀδ̃), and 0 < θ < 1.

    So it is positive definite, though it misses the secant equation.
    """
    for search, old, new in matrices(setting.run("as-powell", maxiter=5)[1]):
        assert is_positive_definite(new)
        gamma, delta = search.pair
        if old is not None and 5 * gamma @ delta < gamma @ old @ gamma:
            theta = 4 * (gamma @ old @ gamma) / (gamma @ old @ gamma - gamma @ delta) / 5
            corrected = delta * theta + old @ gamma * (1 - theta)
            rank_one = old + np.outer(corrected, corrected) * (4 / (gamma @ corrected))
            expected = inverse(bfgs(inverse(old), gamma, corrected)) * theta + rank_one * (
                1 - theta
            )
            assert 0 < theta < 1
            assert norm(new - expected) <= 1e-12 * norm(expected)
            assert not close(new @ gamma, corrected)
            reached("γᵀδ small" if gamma @ delta > 0 else "γᵀδ ≤ 0")


def lengths(search):
    """‖r_k‖, ‖t_k‖ and ‖e¹_k‖."""
    here, next_ = search.views[:2]
    return norm(here.restoration), norm(here.basis @ search.h), norm(next_.x - here.x)


@pytest.mark.claim("gilbert1997", "(5.2)", reaches=["holds", "fails"])
@pytest.mark.parametrize("method", ["pls", "as-powell-uc"])
@examples(15)
@given(settings(criterion=["printed"], initial_inverse=[0.02], omega1=[1e-4], distances=[1, 2]))
def test_the_update_criterion(method, setting):
    """µ forbids an update at the first iteration. After two updates, (5.2) decides as printed."""
    _, searches = setting.run(method, maxiter=20)
    restoration, tangent, first_piece = lengths(searches[0])
    mu, at_updates = 0.1 * restoration / (first_piece * tangent), []
    assert searches[0].record.skipped
    for search in searches:
        restoration, tangent, first_piece = lengths(search)
        if len(at_updates) >= 2:
            holds = restoration <= mu * at_updates[-2] * tangent
            assert holds == (not search.record.skipped or search.record.outcome == "penalty")
            reached("holds" if holds else "fails")
        if not search.record.skipped:
            at_updates.append(first_piece)


@pytest.mark.claim("gilbert1997", "(1.7)")
@examples(10)
@given(settings())
def test_the_direction_solves_the_quadratic_program(setting):
    """t + r is the solution of (1.7), found here from that program's own optimality system."""
    _, searches = setting.run("pls", maxiter=3)
    for search in searches:
        view, m = search.views[0], setting.problem.m
        assume(np.linalg.cond(search.inverse) < 1e4)
        hessian = view.coordinates.T @ inverse(search.inverse) @ view.coordinates
        system = np.block([[hessian, view.jacobian.T], [view.jacobian, np.zeros((m, m))]])
        solution = np.linalg.solve(system, -np.concatenate([view.gradient, view.c]))[:-m]
        assert np.allclose(search.record.tangent + search.record.restoration, solution, atol=1e-9)
