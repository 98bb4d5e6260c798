"""The checkers, for tests of your own. They take float64 and `mpf`, and use no method's code."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mpmath import mp
from scipy.optimize import LinearConstraint

from rqn._rates import (
    TooShort,
    Undecided,
    has_order,
    holds_eventually,
    is_big_o,
    is_little_o,
    is_superlinear,
)
from rqn.compare._functions import Functions
from rqn.problems._problem import Problem

__all__ = [
    "TooShort",
    "Undecided",
    "has_order",
    "holds_eventually",
    "is_big_o",
    "is_kuhn_tucker",
    "is_little_o",
    "is_positive_definite",
    "is_superlinear",
]

_ASYMMETRY = 1e5  # times eps and the largest entry: what a run of updates leaves by rounding


def is_positive_definite(matrix: Any) -> bool:
    """Whether the matrix is symmetric to rounding, and has a Cholesky factorisation."""
    matrix = _array(matrix)
    if matrix.ndim != 2 or len(matrix) != len(matrix.T):
        raise ValueError(f"matrix must be square, but its shape is {matrix.shape}.")
    if not np.all(abs(matrix) < np.inf):
        return False
    eps = mp.eps if matrix.dtype == object else np.finfo(float).eps
    if _size(matrix - matrix.T) > _ASYMMETRY * eps * _size(matrix):
        return False
    try:
        if matrix.dtype == object:
            mp.cholesky(mp.matrix(matrix.tolist()), tol=0)
        else:
            np.linalg.cholesky(matrix)
    except (ValueError, ZeroDivisionError):
        return False
    return True


def is_kuhn_tucker(problem: Problem, x: Any, v: Sequence[Any], tol: Any = 1e-6) -> bool:
    """Whether x and the multipliers `v` meet the Kuhn–Tucker conditions, by the given derivatives.

    `v` is as in a result of `minimize`: an array for each constraint, then one for any bounds. The
    violation may be `tol`, and the other residuals `tol` times max(1, ‖∇f‖).
    """
    functions, x = Functions(problem), np.asarray(x)
    blocks = _blocks(functions, x)
    if problem.bounds is not None:
        blocks.append((x, np.eye(len(x)), functions.lower, functions.upper))
    if len(v) != len(blocks):
        raise ValueError(f"v must have {len(blocks)} arrays of multipliers, not {len(v)}.")
    assert functions.jac is not None
    residual = _array(functions.jac(x))
    limit = tol * max(1, (residual @ residual) ** 0.5)
    for (values, jacobian, lower, upper), multipliers in zip(blocks, v, strict=True):
        rows = np.broadcast(values, multipliers, lower, upper)
        if not all(_is_complementary(*row, tol=tol, limit=limit) for row in rows):
            return False
        residual = residual + _array(jacobian).reshape(-1, len(x)).T @ np.atleast_1d(multipliers)
    return bool((residual @ residual) ** 0.5 <= limit)


def _blocks(functions: Functions, x: Any) -> list[tuple[Any, ...]]:
    """The values, Jacobian and limits of each constraint."""
    nonlinear = [c for c in functions.constraints if not isinstance(c, LinearConstraint)]
    if not all(callable(function.jac) for function in (functions, *nonlinear)):
        raise ValueError("The problem must give jac, for f and for each nonlinear constraint.")
    return [
        (c.fun(x), c.jac(x), c.lb, c.ub) if c in nonlinear else (c.A @ x, c.A, c.lb, c.ub)
        for c in functions.constraints
    ]


def _is_complementary(
    value: Any, multiplier: Any, lower: float, upper: float, *, tol: Any, limit: Any
) -> bool:
    """A positive multiplier belongs to the upper limit. Without that limit it must vanish."""
    side = upper if multiplier > 0 else lower
    gap = abs(value - side) if np.isfinite(side) else 1
    is_feasible = lower - value <= tol and value - upper <= tol
    return bool(is_feasible and (lower == upper or abs(multiplier) * gap <= limit))


def _array(values: Any) -> Any:
    return np.asarray(values.toarray() if hasattr(values, "toarray") else values)


def _size(matrix: Any) -> Any:
    return max(abs(matrix).flat, default=0)
