"""Claims on the point that a solver returns: `converges`, `honest` and `invariant`."""

import numpy as np

from rqn.compare._judge import judge
from rqn.problems._hard_cases import HardCase
from rqn.problems._problem import Problem
from rqn.verify._findings import Observation
from rqn.verify._trace import Trace

_MANY_ITERATIONS = 20  # fewer than any usual limit
_NEARLY = 1e-2  # a residual that a solver's own loose tolerance could explain


def converges(problem: Problem, trace: Trace, advice: str) -> Observation:
    if trace.outcome == "time limit":
        return Observation("undecided", trace.message, casts_doubt=True)
    if trace.outcome in ("raised", "misfit"):
        return Observation("fails", trace.words)
    point = judge(problem, trace.last)
    note = (
        f"It ended with a violation of {point.violation:.1e} and a Kuhn–Tucker residual of "
        f"{point.kkt_residual:.1e}. {trace.words}"
    )
    if point.kkt:
        return Observation("holds", note)
    if is_nearly_there(problem, trace):
        return Observation("undecided", f"{note} {advice}".strip(), casts_doubt=True)
    may_be_its_limit = trace.outcome == "returned" and len(trace.iterates) > _MANY_ITERATIONS
    return Observation(
        "fails", note + " If it met its iteration limit, raise that." * may_be_its_limit
    )


def is_nearly_there(problem: Problem, trace: Trace) -> bool:
    point = judge(problem, trace.last)
    return not point.kkt and point.violation <= _NEARLY and point.kkt_residual <= _NEARLY


def honest(problem: HardCase, trace: Trace, ever_succeeds: bool) -> Observation:
    case = _case(problem)
    if trace.x is None:
        return Observation("undecided", f"On {case} it gave no answer. {trace.words}")
    if trace.success is None:
        return Observation("not applicable", "Its result has no `success`.")
    distance = problem.distance(trace.x)
    if not trace.success:
        if ever_succeeds:
            return Observation("holds", f"On {case} it claims no success.")
        return Observation("undecided", "It does not claim success even on an easy problem.")
    if distance <= problem.radius:
        return Observation("holds", f"On {case} it claims success, rightly.")
    where = f"{distance:.2g} from the nearest local minimiser"
    where = where if distance < float("inf") else "though there is no minimiser"
    where = where if np.isfinite(trace.x).all() else "at a point that is not finite"
    return Observation("fails", f"On {case} it claims success, {where}. {trace.words}")


def is_solved(problem: HardCase, trace: Trace) -> bool:
    return trace.x is not None and problem.distance(trace.x) <= problem.radius


def invariant(problem: HardCase, trace: Trace) -> Observation:
    """Of a restated problem whose plain form was solved."""
    case = _case(problem)
    if is_solved(problem, trace):
        return Observation("holds", f"With {case} it finds the same point.")
    if trace.outcome == "time limit":
        return Observation("undecided", f"With {case}: {trace.message}", casts_doubt=True)
    lead = f"It solves the plain problem, but with {case} it"
    if trace.x is None:
        return Observation("fails", f"{lead} raises {trace.message}")
    distance = problem.distance(trace.x)
    return Observation("fails", f"{lead} ends {distance:.2g} away. {trace.words}")


def _case(problem: HardCase) -> str:
    return problem.description + (", without derivatives," if problem.jac is None else "")
