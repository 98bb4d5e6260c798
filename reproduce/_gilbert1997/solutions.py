"""Table 5.1: the solution of test problem I, and the conditioning of its reduced Hessian."""

import numpy as np
from mpmath import mp
from scipy.optimize import OptimizeResult

import rqn
import rqn.problems

from .._report.model import Outcome, Outcomes, Part, Run, Table, Value, own_table
from .._report.printed import compare, read_printed
from .._report.proofs import certified, finding
from .runs import DIMENSIONS

_LARGEST_ALWAYS_REPEATED = 20  # in mpmath, where the larger ones are slow
_PROVED_DIGITS = 15


def _solve(n: int, digits: int | None = None) -> tuple[rqn.problems.Problem, OptimizeResult]:
    problem = rqn.problems.get("gilbert1997-I", n=n, basis="5.1")
    return problem, rqn.minimize(
        **problem.arguments(),
        method="pls-rst",
        tol=1e-8,
        options={**problem.options, "check_precision": False},
        digits=digits,
    )


def describe_solution(n: int, digits: int | None = None) -> Outcome:
    problem, result = _solve(n, digits)
    # B* = Z⁻ᵀLZ⁻. Three digits are printed, so float64 is enough for its eigenvalues.
    x, multiplier = np.array(result.x, dtype=float), np.array(result.v[0], dtype=float)
    hessian = problem.hess(x) + problem.constraints[0].hess(x, multiplier)
    basis = problem.options["decomposition"].basis(x) @ np.eye(n - 1)
    eigenvalues = np.linalg.eigvalsh(basis.T @ hessian @ basis)
    return {"converged": result.success, "x*(1)": x[0], "κ2(B*)": eigenvalues[-1] / eigenvalues[0]}


_RUNS = {
    str(n): Run(
        describe_solution,
        (n,),
        label=f"the solution of problem I, n = {n}",
        repeat="always" if n <= _LARGEST_ALWAYS_REPEATED else "on request",
        cost=n / 1000,
    )
    for n in DIMENSIONS
}


def _table(outcomes: Outcomes) -> Table:
    printed = read_printed("gilbert1997", "5.1")
    return compare(
        printed,
        "Table 5.1. Test problem I",
        {"rqn": {n: outcomes[run] for n, run in _RUNS.items()}},
        cause="Unknown: this value depends on the problem alone.",
        caption=(
            "The first component of the solution, and the condition number of the reduced Hessian "
            "of the Lagrangian there. The solution comes from PLS-rst, to a tolerance of 1e-8."
        ),
        pinned=printed.labels,
    )


def prove_solution(n: int) -> Outcome:
    """The first equation of ∇L = 0 gives λ = 1/x₁ − 1, and with λ > 0 the Lagrangian is convex."""
    problem, result = _solve(n)
    certificate = certified(problem, result.x, _PROVED_DIGITS)
    outcome = {"x*(1)": None, "proof": finding(certificate), "global": "not shown"}
    if certificate:
        first, radius = certificate.x[0], certificate.radius
        outcome["x*(1)"] = mp.nstr(first, _PROVED_DIGITS)
        if radius < first and mp.fadd(first, radius, exact=True) < 1:
            outcome["global"] = "yes"
    return outcome


_PROOFS = {
    n: Run(prove_solution, (n,), label=f"the proof for problem I, n = {n}", cost=(n / 80) ** 2)
    for n in DIMENSIONS
}


def _proofs(outcomes: Outcomes) -> Table:
    def row(n: int) -> list[Value]:
        return [n, *(outcomes[_PROOFS[n]][key] for key in ("x*(1)", "proof", "global"))]

    return own_table(
        "Proofs of the solutions of Table 5.1",
        ["n", "x*(1)", "strict local minimiser", "global"],
        map(row, DIMENSIONS),
        caption=(
            "rqn.certify proves in ball arithmetic that a strict local minimiser lies within the "
            "given distance of the refined point. Its multiplier is 1/x₁ − 1. Where the ball keeps "
            "x₁ between 0 and 1, that is positive, so the Lagrangian is convex and the minimiser "
            "is global."
        ),
    )


PART = Part("5.1", tuple(_RUNS.values()), _table)
PROOFS = Part("solution-proofs", tuple(_PROOFS.values()), _proofs)
