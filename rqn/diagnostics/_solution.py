"""A solution known to many digits, to serve as x*."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rqn._arithmetic import Array, Scalar, working_precision
from rqn._frontend.arguments import as_args, read_objective
from rqn._frontend.precision import imprecise_function, problem_at, require_digits
from rqn._ladder.refinement import GUARD_DIGITS, NOT_QUADRATIC, NotRefined, refine
from rqn._methods.polak_tits1981.local import Triplet
from rqn._model import Problem
from rqn._status import Status, message


@dataclass(frozen=True)
class Solution:
    """A Kuhn–Tucker point, from `polish`. `fun` and `v` are as in a result of `minimize`."""

    x: Array
    fun: Scalar
    v: list[Array]
    hessian: Array  # of the Lagrangian
    digits: int
    _triplet: Triplet = field(repr=False)


def polish(
    x: Any,
    /,
    fun: Callable[..., Any],
    *,
    digits: int,
    x0: Any = None,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
) -> Solution:
    """Refine an approximate solution `x` until its error is below 10⁻ᵈⁱᵍⁱᵗˢ·max(1, ‖x‖∞).

    The problem is given as to `minimize`, so the same keywords serve for both; `x0` is ignored.
    The method is Newton's on the active Kuhn–Tucker equations. Raises ValueError unless it
    converges quadratically to an isolated Kuhn–Tucker point near `x`.
    """
    digits = require_digits(digits)
    with working_precision(digits + GUARD_DIGITS):
        objective = read_objective(fun, as_args(args), jac, hess, hessp)
        problem = problem_at(x, objective, bounds, constraints)
        if name := problem.start.non_finite_function():
            raise ValueError(f"At x, {name} is not finite.")
        if name := imprecise_function(problem.start):
            raise ValueError(message(Status.PRECISION_LOST, f"In part, {name} works in float64."))
        z = _isolated_root(problem, digits)
        v = problem.by_block(z.multipliers.rows)
        return Solution(
            x=z.point.x.copy(),
            fun=z.point.f,
            v=v if bounds is None else [*v, z.multipliers.bounds],
            hessian=z.point.lagrangian_hessian(z.multipliers),
            digits=digits,
            _triplet=z,
        )


def _isolated_root(problem: Problem, digits: int) -> Triplet:
    remedy = "If you know the solution, give it to measure as a vector."
    try:
        root = refine(problem, digits)
    except NotRefined as failure:
        raise ValueError(f"{failure} {remedy}") from None
    if not root.is_isolated:
        raise ValueError(f"{NOT_QUADRATIC} {remedy}")
    stacked = np.append(root.multipliers.rows, root.multipliers.bounds)
    mu = np.maximum(stacked[problem.inequality_index] * problem.inequality_sign, stacked[0] * 0)
    return Triplet(problem.at(root.x), mu, stacked[problem.equality_rows])
