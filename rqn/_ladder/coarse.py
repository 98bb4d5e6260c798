"""A problem in mpmath, as a solver in float64 sees it. The user's functions still get `mpf`.

Tapes run in float64 itself.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import FLOAT64, MULTIPRECISION, Array
from rqn._ladder.slopes import Slopes, rounded, sizes_at
from rqn._model import Problem
from rqn._model.functions import Block, Objective, UserFunction

FREE_DIGITS = 100  # up to here the time of an operation is Python's, whatever the precision
_SLOPE_DIGITS = 25  # of differences: all that float64 holds, and some for sharp bends


def coarse_problem(problem: Problem) -> Problem | None:
    """It shares the counts of `problem`. None if float64 cannot hold its limits or its start."""
    limits = np.concatenate([problem.lower, problem.upper, problem.row_lower, problem.row_upper])
    x0 = rounded(problem.start.x)
    if not FLOAT64.isfinite(np.append(x0, rounded(limits[abs(limits) < np.inf]))):
        return None
    view = _View(problem)
    coarse = Problem(
        view.objective(),
        [view.block(index) for index in range(len(problem.blocks))],
        rounded(problem.lower),
        rounded(problem.upper),
        problem.domain and view.lowered(problem.domain.name, problem.in_domain),
        counts=problem.counts,
        x0=x0,
    )
    if problem.derivatives.sizes is not None:
        sizes = coarse.derivatives.sizes = rounded(problem.derivatives.sizes)
        if not (FLOAT64.isfinite(sizes) and sizes.all()):
            return None
    return coarse if coarse.in_domain(x0) and not coarse.start.non_finite_function() else None


def lifted(problem: Problem, x: Array) -> Array:
    """Rounding may have moved a bound outwards."""
    return problem.clipped(MULTIPRECISION.array(x))


def _are_traced(*functions: UserFunction | None) -> bool:
    return all(function and function.is_traced for function in functions)


class _View:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._digits = min(problem.arithmetic.digits, FREE_DIGITS)
        self._typical = abs(problem.start.x)

    def lowered(self, name: str, function: Callable[..., Any]) -> UserFunction:
        def call(x: Array, *others: Array) -> Any:
            with mp.workdps(self._digits):
                value = function(lifted(self._problem, x), *map(MULTIPRECISION.array, others))
            if isinstance(value, tuple):
                return tuple(rounded(np.asarray(part)) for part in value)
            return rounded(np.asarray(value))

        return UserFunction(name, call)

    def objective(self) -> Objective:
        own = self._problem.objective
        if _are_traced(own.fun, own.jac, own.hess):
            return own
        hess = self.lowered("hess", own.hessian) if own.has_hessian else None
        if own.returns_gradient:
            return Objective(self.lowered("fun", own.evaluate), returns_gradient=True, hess=hess)
        return Objective(
            self.lowered("fun", lambda x: own.evaluate(x)[0]),
            jac=self.lowered("jac", lambda x: self._slopes(x).gradient(x)),
            hess=hess,
        )

    def block(self, index: int) -> Block:
        own = self._problem.blocks[index]
        limits = rounded(own.lower), rounded(own.upper)
        if own.fun is None:
            return Block(own.name, *limits, matrix=rounded(np.asarray(own.matrix)))
        if _are_traced(own.fun, own.jac, own.hess):
            return replace(own, lower=limits[0], upper=limits[1])
        return Block(
            own.name,
            *limits,
            fun=self.lowered(own.fun.name, own.values),
            jac=self.lowered(f"jac of {own.name}", partial(self._jacobian, index)),
            hess=own.hess and self.lowered(own.hess.name, own.hessian),
        )

    def _jacobian(self, index: int, x: Array) -> Array:
        return self._slopes(x).block_jacobian(index, x)

    def _slopes(self, x: Array) -> Slopes:
        return Slopes(self._problem, sizes_at(x, self._typical), _SLOPE_DIGITS)
