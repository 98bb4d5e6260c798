"""Claims on every iteration: `feasible`, `descent` and `positive-definite`."""

import numpy as np

from rqn.compare._functions import Functions
from rqn.compare._judge import VIOLATION_TOLERANCE, constraint_rows, violation
from rqn.problems._problem import Problem
from rqn.verify._findings import Observation
from rqn.verify._trace import Trace
from rqn.verify.checks import is_positive_definite

_RISE = 1e-6  # of f, which a tolerated violation explains; relative, if f exceeds 1
_ROUNDING = 1e-8  # of the largest entry: what many updates of an ill-conditioned matrix may leave


def feasible(problem: Problem, trace: Trace) -> Observation:
    if not problem.constraints and problem.bounds is None:
        return Observation("not applicable", "It takes no constraints.")
    functions = Functions(problem)
    points = (iterate.x.astype(float) for iterate in trace.iterates)
    violations = [violation(*constraint_rows(functions, x)) for x in points]
    # Not 0: a method that stays on equalities solves for them.
    return _at_most(trace, violations, VIOLATION_TOLERANCE, "the violation is")


def descent(problem: Problem, trace: Trace) -> Observation:
    values = np.array([problem.fun(iterate.x.astype(float)) for iterate in trace.iterates])
    rises = np.append(0, np.diff(values) / np.maximum(1, abs(values[:-1])))
    return _at_most(trace, list(rises), _RISE, "f rises by")


def _at_most(trace: Trace, values: list[float], limit: float, words: str) -> Observation:
    curve = tuple((float(k), float(value)) for k, value in enumerate(values))
    if len(values) < 2:
        return Observation("undecided", f"It showed no step. {trace.words}")
    worst = int(np.argmax(np.where(np.isnan(values), np.inf, values)))
    if values[worst] <= limit:
        return Observation("holds", f"It held in all {len(values) - 1} steps.", curve)
    note = f"From a feasible start, {words} {values[worst]:.2g} at iterate {worst}."
    if trace.is_certain:
        return Observation("fails", note, curve)
    note += " That point may be a rejected trial. Show the iterates to the callback."
    return Observation("undecided", note, curve, casts_doubt=True)


def positive_definite(trace: Trace) -> Observation:
    matrices = {k: each.matrix.values for k, each in enumerate(trace.iterates) if each.matrix}
    if not matrices:
        note = "It shows no matrices. A solver can do so by callback(x, hess=B) or hess_inv=H."
        return Observation("not applicable", note)
    curve, verdict = [], Observation("holds", "")
    for k, matrix in matrices.items():
        size = abs(matrix).max(initial=0)
        if not size < np.inf:
            return Observation("undecided", f"The matrix at iterate {k} is not finite.", (), True)
        symmetric = (matrix + matrix.T) / 2
        least = np.linalg.eigvalsh(symmetric / (size or 1)).min(initial=1)
        curve.append((float(k), float(least)))
        if verdict.verdict == "fails":
            continue
        if abs(matrix - matrix.T).max(initial=0) > _ROUNDING * size:
            verdict = Observation("fails", f"The matrix at iterate {k} is not symmetric.")
        elif least < -_ROUNDING:
            note = f"The matrix at iterate {k} has the eigenvalue {least * size:.2g}."
            verdict = Observation("fails", note)
        elif not is_positive_definite(symmetric):
            note = f"The matrix at iterate {k} is not positive definite, perhaps by rounding."
            verdict = Observation("undecided", note, casts_doubt=True)
    note = verdict.note or f"All {len(matrices)} matrices are positive definite."
    return Observation(verdict.verdict, note, tuple(curve), verdict.casts_doubt)
