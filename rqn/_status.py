"""Why a run stopped, and what it warns of."""

import inspect
import warnings
from enum import IntEnum

from scipy.optimize import OptimizeWarning


class Status(IntEnum):
    """The `status` of a result. Only `CONVERGED` is a success."""

    CONVERGED = 0
    ITERATION_LIMIT = 1
    STALLED = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    CALLBACK = 5
    RANK_DEFICIENT = 6
    NON_FINITE = 7
    PRECISION_LOST = 8
    NOT_OPTIMAL = 9
    EVALUATION_LIMIT = 10
    TIME_LIMIT = 11


class Stop(Exception):
    """Ends a run from inside a method. `reason` is a sentence; the driver adds the remedy."""

    def __init__(self, status: Status, reason: str = "") -> None:
        super().__init__(status, reason)
        self.status = status
        self.reason = reason


_CAUSE_AND_REMEDY = {
    Status.CONVERGED: ("The optimality test is satisfied.", ""),
    Status.ITERATION_LIMIT: (
        "The iteration limit was reached.",
        "Raise options['maxiter'], or restart from the returned x.",
    ),
    Status.STALLED: (
        "Rounding or noise prevents further progress.",
        "Check the derivatives, loosen tol, or compute with more digits.",
    ),
    Status.INFEASIBLE: (
        "The problem is locally infeasible: no step from here reduces the violation.",
        "Check the constraints and bounds, or try another start.",
    ),
    Status.UNBOUNDED: (
        "The objective appears unbounded below on the feasible set.",
        "Check its sign, or add the missing bounds or constraints.",
    ),
    Status.CALLBACK: ("The callback stopped the run.", "Restart from the returned x to go on."),
    Status.RANK_DEFICIENT: (
        "The constraint Jacobian is rank-deficient.",
        "Remove redundant constraints, start elsewhere, or use method='auto'.",
    ),
    Status.NON_FINITE: (
        "A function or derivative is not finite.",
        "Keep the iterates where it is defined, with bounds or options['domain'].",
    ),
    Status.PRECISION_LOST: (
        "A function is computed in float64, not at the working precision.",
        'Try derivatives="exact". Avoid math\'s functions and arrays of floats.',
    ),
    Status.NOT_OPTIMAL: (
        "The method's own stopping rule holds, but the optimality test does not.",
        "Try another start, or use method='auto'.",
    ),
    Status.EVALUATION_LIMIT: (
        "The limit on calls of fun was reached.",
        "Raise options['maxfev'], or restart from the returned x.",
    ),
    Status.TIME_LIMIT: (
        "The time limit was reached.",
        "Raise options['maxtime'], or restart from the returned x.",
    ),
}


def message(status: Status, reason: str = "") -> str:
    cause, remedy = _CAUSE_AND_REMEDY[status]
    return f"{reason or cause} {remedy}".strip()


def warn(text: str) -> None:
    """With SciPy's category, at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("rqn.", "scipy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, OptimizeWarning, stacklevel=level)
