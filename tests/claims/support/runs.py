"""Running a method as a user does, at the precision that the test's marker names."""

from mpmath import mp

import rqn
from rqn.verify import checks
from tests.claims.support.algebra import norm
from tests.claims.support.evidence import digits, reached


def solve(problem, method, start, tol=None, callback=None, **options):
    """The result of `rqn.minimize`, with its history. By default it gains 4/5 of the digits."""
    if tol is None:
        tol = mp.mpf(10) ** -(4 * digits() // 5) if digits() else 1e-7
    return rqn.minimize(
        x0=start,
        **problem.arguments(),
        method=method,
        tol=tol,
        callback=callback,
        options={"history": True, "check_precision": False, **options},
        digits=digits(),
    )


def errors(problem, points):
    solution = problem.solution
    return [norm(point - solution) for point in points]


def is_kuhn_tucker(problem, x, multipliers, tol):
    stated = rqn.problems.Problem("", x0=x, **problem.arguments())
    return checks.is_kuhn_tucker(stated, x, [multipliers], tol)


def solve_by_default(problem, method, start, tol=None, **limits):
    """With no option that changes a step. Each departure that acts is a branch reached."""
    assert set(limits) <= {"maxiter"}
    result = solve(problem, method, start, tol, **limits)
    for name in result.departures:
        reached(name)
    return result
