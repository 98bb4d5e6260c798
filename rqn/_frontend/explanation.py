"""What a failed run says of itself: how far it got, where it falls short, and the likely cause."""

from collections.abc import Callable

import numpy as np

from rqn._arithmetic import FLOAT64, Array, Scalar
from rqn._frontend.derivative_check import wrong_derivative
from rqn._methods.contract import Iterate
from rqn._model import Point, residuals

_NAMED = 3  # rows or variables
_NOISY = 1e6  # roundoffs, which a sum of many terms does not explain


def shortfall(iterate: Iterate, tol: Scalar) -> str:
    point, problem = iterate.point, iterate.point.problem
    measured = residuals(point, iterate.multipliers)
    if measured.violation > tol:
        values, (lower, upper) = np.append(point.rows, point.x), problem.stacked_limits()
        worst = _worst(
            np.maximum(np.maximum(lower - values, values - upper), 0),
            lambda i: (
                problem.row_name(i) if i < problem.row_count else f"x[{i - problem.row_count}]"
            ),
        )
        return f"The violation is {_short(measured.violation)} where tol is {_short(tol)}: {worst}."
    if measured.stationarity > tol:
        worst = _worst(abs(point.lagrangian_gradient(iterate.multipliers)), "x[{}]".format)
        return (
            f"The optimality is {_short(measured.optimality)} where tol is {_short(tol)}: {worst}."
        )
    return ""


def _worst(amounts: Array, name: Callable[[int], str]) -> str:
    order = np.argsort(-amounts, kind="stable")[:_NAMED]
    named = (f"{_short(amounts[i])} in {name(int(i))}" for i in order if amounts[i] > 0)
    return ", ".join(named)


def _short(value: Scalar) -> str:
    return f"{FLOAT64.number(value):.2g}"


def cause_of_stall(point: Point) -> str | None:
    """A cause and its remedy, if one shows at this point."""
    if point.bars_objective or point.problem.arithmetic is not FLOAT64:
        return None
    problem, noise = point.problem, point.noise

    def name(index: int) -> str:
        return problem.row_name(index) if index < problem.row_count else "fun"

    if len(kinked := np.flatnonzero(point.kinks)):
        return (
            f"There seems to be a kink or a jump in {name(kinked[-1])} here, as from abs or max. "
            "Restate the problem with smooth functions, for example by a variable for each maximum."
        )
    if complaint := wrong_derivative(point):
        return f"One of the derivatives seems wrong: {complaint}. Correct it, or leave it out."
    terms = np.append(abs(point.rows), abs(point.f)) + 1
    if len(noisy := np.flatnonzero(noise > terms * FLOAT64.eps * _NOISY)):
        return (
            f"There is noise of about {noise[noisy[-1]]:.1g} in {name(noisy[-1])}. "
            "Compute it more accurately, or give its derivatives."
        )
    given = problem.objective.preferences
    if problem.uses_differences and (np.any(given.step) or np.any(given.relative_step)):
        return "The step that you set may be too long. Leave out eps and finite_diff_rel_step."
    return None
