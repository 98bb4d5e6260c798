"""Ours: the two arithmetics run the same algorithm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqn
from rqn._frontend.registry import registry
from tests.claims.support.evidence import examples
from tests.claims.support.planted import planted

STEPS = 6


@st.composite
def cases(draw, method):
    inequalities = (1, 2) if method.inequalities else (0, 0)
    equalities = (1, 2) if method.equalities else (0, 0)
    problem = draw(planted(equalities, inequalities, (0, inequalities[0]), conditions=(3, 10)))
    distance = 0.01 if method.local else 1
    feasible = method.evaluates == "when feasible"
    return problem, problem.interior_start(distance) if feasible else problem.start(distance)


def iterates(problem, name, start, digits):
    options = {"history": True, "maxiter": STEPS, "check_precision": False}
    arguments = {**problem.arguments(), "method": name, "tol": 1e-7, "options": options}
    history = rqn.minimize(x0=start, **arguments, digits=digits).history
    return np.array([record.x for record in history], dtype=float)


def track(first, second):
    return len(first) == len(second) > 1 and abs(first - second).max() <= 1e-9


@pytest.mark.claim("all", "float64 tracks mpmath")
@pytest.mark.parametrize("name", [name for name in registry() if name != "auto"])
@examples(3)
@given(st.data())
def test_the_iterates_in_float64_track_those_at_50_digits(name, data):
    """From the same start, the first six iterates agree to 1e-9.

    The default solver is left out: it takes its first steps in float64 at any precision.
    """
    problem, start = data.draw(cases(registry()[name]))
    assert track(iterates(problem, name, start, None), iterates(problem, name, start, 50))


@pytest.mark.claim("all", "float64 tracks mpmath", role="control")
@examples(3)
@given(cases(registry()["pls"]))
def test_the_iterates_at_six_digits_do_not(case):
    """The same method and start, in too coarse an arithmetic."""
    problem, start = case
    assert not track(iterates(problem, "pls", start, 6), iterates(problem, "pls", start, 50))
