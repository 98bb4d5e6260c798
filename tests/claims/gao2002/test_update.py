"""Section 5: the modified BFGS update."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rqn.verify.checks import is_positive_definite
from tests.claims.gao2002.iterations import SECTION_6, agree, iterations_of, problems
from tests.claims.support.algebra import bfgs, norm
from tests.claims.support.evidence import examples, reached
from tests.claims.support.runs import solve

constants = st.fixed_dictionaries(
    {"update_epsilon": st.sampled_from([0.1, 0.9]), "update_l": st.sampled_from([0.5, 5])}
)
CASES = ["y kept", "small curvature", "slightly negative", "negative"]


def updates(problem, distance, options):
    """Each iteration, with its δ and y."""
    result = solve(problem, "ssle", problem.interior_start(distance), 1e-9, maxiter=6, **options)
    for it in iterations_of(problem, result, SECTION_6):
        printed = options["update_multiplier"] == "ls3"
        multiplier = it.ls3[1] if printed else np.maximum(it.ls1[1], 0)
        change = (problem.jacobian(it.end) - it.normals).T @ multiplier
        yield it, it.end - it.x, problem.gradient(it.end) - it.gradient + change


def modified(it, delta, y, options):
    """y¹"""
    e, limit = min(norm(it.ls3[0]) ** 2, options["update_epsilon"]), options["update_l"]
    normals, curvature, square = it.normals[it.estimated_active], delta @ y, delta @ delta
    pulled = normals.T @ (normals @ delta)
    if curvature >= e * square:
        case, a, b = 0, 0, 0
    elif curvature >= 0:
        case, a, b = 1, 1, 0
    elif curvature >= -limit * e * square:
        case, a, b = 2, limit + 1, 0
    else:
        case, a, b = 3, (square - curvature) / (e * square + delta @ pulled), 1
    reached(CASES[case])
    assert it.record.update.case == case + 1
    assert agree(it.record.update.y, y)
    return y + (delta * e + pulled * b) * a


@pytest.mark.claim("gao2002", "The update of section 5", digits=50, reaches=CASES)
@examples(25)
@given(problems(), st.sampled_from([1, 3]), constants, st.sampled_from(["ls3", "positive"]))
def test_the_update_keeps_the_matrix_positive_definite(problem, distance, options, multiplier):
    """δᵀy¹ > 0 in each of the four cases, and so the next H has a Cholesky factorisation."""
    options = {**options, "update_multiplier": multiplier}
    for it, delta, y in updates(problem, distance, options):
        y1 = modified(it, delta, y, options)
        assert delta @ y1 > 0
        assert agree(it.record.next_hessian, bfgs(it.record.hessian, y1, delta))
        assert is_positive_definite(it.record.next_hessian)


@pytest.mark.claim(
    "gao2002", "The update of section 5", role="control", digits=30, reaches=["δᵀy < 0"]
)
@examples(8)
@given(problems())
def test_the_plain_update_does_not(problem):
    """With y in the place of y¹, on the same kind of run."""
    for it, delta, y in updates(problem, 1, {"update_multiplier": "ls3"}):
        if delta @ y < 0:
            reached("δᵀy < 0")
            assert not is_positive_definite(bfgs(it.record.hessian, y, delta))
