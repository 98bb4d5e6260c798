"""The runs of Table 1."""

from collections.abc import Hashable
from functools import cache
from typing import Any

import numpy as np
import scipy.optimize

import rqn
import rqn.compare
import rqn.problems
from rqn import Status

from .._report.model import Outcome, Run
from .._report.printed import Printed, read_printed
from .setting import METHOD_OF, MOST_ITERATIONS, OPTIONS_OF, START_OF_278, Options

_HOCK_SCHITTKOWSKI = ("12", "29", "30", "33", "43", "100", "113", "117")
NUMBERS = (*_HOCK_SCHITTKOWSKI, "278", "285", "386")
COUNTS = ("NF", "NG", "NIT")
_SMALL = NUMBERS[:6]  # quick in mpmath
_COUNT_THE_START, _COUNT_THE_LAST_PROGRAMME = ("A", "FSQP", "NLPQL"), ("A", "FSQP")


@cache
def printed_table() -> Printed:
    return read_printed("gao2002", "1", labels=2)


def printed_text(number: str, column: str, code: str = "SSLE") -> str:
    return printed_table().texts[f"{number} {code}"][column]


def printed(number: str, column: str, code: str = "SSLE") -> float:
    return float(printed_table().value(f"{number} {code}", column))


def problem(number: str, feasible: bool = False) -> rqn.problems.Problem:
    """From the book's start, which is feasible in all but 278."""
    parameters = {"start": START_OF_278} if feasible and number == "278" else {}
    return rqn.problems.get(("HS" if number in _HOCK_SCHITTKOWSKI else "S") + number, **parameters)


@cache
def constraint_count(number: str) -> int:
    instance = problem(number)
    return len(instance.constraints[0].fun(instance.x0))


def row_run(number: str, code: str, as_printed: bool = False) -> Run:
    """Of its printed row, the run sees EPS alone."""
    small = number in _SMALL
    return Run(
        solve_as_in_the_table,
        (number, code, printed(number, "EPS", code), as_printed),
        label=f"{code}{' as printed' * as_printed}, problem {number}",
        repeat="never" if as_printed else "always" if small else "on request",
        cost=0.01 if small else 0.1,
    )


def solve_as_in_the_table(
    number: str, code: str, eps: float, as_printed: bool, digits: int | None = None
) -> Outcome:
    instance = problem(number, feasible=code == "SSLE")
    constraints = _with_linear_rows_declared(instance) if code == "FSQP" else instance.constraints
    rule: dict[str, Hashable] = {"stopping_test": "printed" if code == "SSLE" else "published"}
    options = rule | ({"as_printed": True} if as_printed else {})
    outcome = solve(instance, code, eps, options, digits, constraints=constraints)
    if code in _COUNT_THE_START:
        outcome["NF"] += 1
        outcome["NG"] += len(constraints[-1].fun(instance.x0))
    if code in _COUNT_THE_LAST_PROGRAMME:
        outcome["NIT"] += 1
    return outcome


def solve(
    instance: rqn.problems.Problem,
    code: str,
    tol: float,
    options: Options,
    digits: int | None = None,
    **arguments: Any,
) -> dict[str, Any]:
    """The counts are those of the steps: they leave out the start, and bounds."""
    result = rqn.minimize(
        **instance.arguments() | arguments,
        method=METHOD_OF[code],
        tol=tol,
        options={**OPTIONS_OF[code], **options, "maxiter": MOST_ITERATIONS, "history": True},
        digits=digits,
    )
    steps = [record.step for record in result.history[1:]]
    stopped = result.status in (Status.CONVERGED, Status.NOT_OPTIMAL)  # by its own rule
    return {
        "solved": stopped and rqn.compare.judge(instance, result.x.astype(float)).solved,
        "status": result.status.name,
        "NF": sum(step.nf for step in steps),
        "NG": sum(step.ng + getattr(step, "ng_correction", 0) for step in steps),
        "NIT": result.nit,
        "FV": float(result.fun),
        "VC": float(sum(max(value, 0) for value in instance.constraints[0].fun(result.x))),
        "cond": max(float(np.linalg.cond(step.next_hessian.astype(float))) for step in steps),
    }


def linear_rows(instance: rqn.problems.Problem) -> Any:
    """Marks the rows whose Hessian vanishes. They are polynomials, so a random point tells."""
    (rows,) = instance.constraints
    x = np.random.default_rng(0).uniform(1, 2, len(instance.x0))
    return np.array([not rows.hess(x, unit).any() for unit in np.eye(len(rows.fun(x)))])


def _with_linear_rows_declared(instance: rqn.problems.Problem) -> tuple[Any, ...]:
    """The nonlinear rows come last."""
    (rows,), linear = instance.constraints, linear_rows(instance)
    if not linear.any():
        return (rows,)
    zero = np.zeros(len(instance.x0))
    return (
        scipy.optimize.LinearConstraint(rows.jac(zero)[linear], -np.inf, -rows.fun(zero)[linear]),
        scipy.optimize.NonlinearConstraint(
            lambda x: rows.fun(x)[~linear], -np.inf, 0, jac=lambda x: rows.jac(x)[~linear]
        ),
    )


def slsqp(number: str) -> Outcome:
    """SLSQP evaluates all the constraints wherever it evaluates f."""
    instance = problem(number)
    arguments = {**instance.arguments(), "hess": None}
    (rows,) = instance.constraints
    arguments["constraints"] = {
        "type": "ineq",
        "fun": lambda x: -rows.fun(x),
        "jac": lambda x: -rows.jac(x),
    }
    result = scipy.optimize.minimize(**arguments, method="SLSQP")
    return {
        "solved": bool(result.success),
        "NF": int(result.nfev),
        "NG": int(result.nfev) * constraint_count(number),
        "NIT": int(result.nit),
        "FV": float(result.fun),
        "VC": float(np.maximum(rows.fun(result.x), 0).sum()),
    }


SLSQP = {number: Run(slsqp, (number,), label=f"SLSQP, problem {number}") for number in NUMBERS}
