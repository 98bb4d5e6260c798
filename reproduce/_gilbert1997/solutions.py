"""Table 5.1: the solution of test problem I, and the conditioning of its reduced Hessian."""

import numpy as np

import rqn
import rqn.problems

from .._report.model import Outcome, Outcomes, Part, Run, Table
from .._report.printed import compare, read_printed
from .runs import DIMENSIONS

_LARGEST_ALWAYS_REPEATED = 20  # in mpmath, where the larger ones are slow


def describe_solution(n: int, digits: int | None = None) -> Outcome:
    problem = rqn.problems.get("gilbert1997-I", n=n, basis="5.1")
    result = rqn.minimize(
        **problem.arguments(),
        method="pls-rst",
        tol=1e-8,
        options={**problem.options, "check_precision": False},
        digits=digits,
    )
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


PART = Part("5.1", tuple(_RUNS.values()), _table)
