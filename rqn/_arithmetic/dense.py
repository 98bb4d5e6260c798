"""Solves and products with mpf matrices, in python-flint where it is installed.

Their last bits depend on whether it is, so the papers' methods do not use them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from mpmath import mp
from mpmath.libmp import from_man_exp

from rqn._arithmetic import multiprecision_algebra as algebra
from rqn._arithmetic.interface import Array, Scalar, SingularMatrix

_SMALLEST_ORDER = 4  # below it the conversions cost more than they save
_SMALLEST_PRODUCT = 30  # the same, for the least side of a product


def find_flint() -> Any:
    """The module, or None."""
    try:
        return import_module("flint")
    except ImportError:
        return None


@contextmanager
def flint_precision(flint: Any) -> Iterator[None]:
    """Give python-flint mpmath's precision. Both are global: use it inside `working_precision`."""
    before, flint.ctx.prec = flint.ctx.prec, mp.prec
    try:
        yield
    finally:
        flint.ctx.prec = before


def midpoint(ball: Any) -> Scalar:
    """That of an Arb ball, exactly."""
    if ball.is_zero():
        return mp.zero
    if not ball.is_finite():
        return mp.nan
    mantissa, exponent = ball.mid().man_exp()
    return mp.make_mpf(from_man_exp(int(mantissa), int(exponent)))


def solve(matrix: Array, right_side: Array) -> Array:
    """For a vector or several columns. Raises SingularMatrix."""
    if len(matrix) < _SMALLEST_ORDER or right_side.size == 0 or (flint := find_flint()) is None:
        return algebra.PivotedLU(matrix).solve(right_side)
    with flint_precision(flint):
        try:
            solution = _balls(flint, matrix).solve(_balls(flint, right_side), algorithm="approx")
        except ZeroDivisionError:
            raise SingularMatrix from None
    if not all(ball.is_finite() for ball in solution.entries()):
        raise SingularMatrix
    return _midpoints(solution).reshape(right_side.shape)


def product(left: Array, right: Array) -> Array:
    """Of two matrices."""
    if min(*left.shape, *right.shape) < _SMALLEST_PRODUCT or (flint := find_flint()) is None:
        own: Array = algebra.product(left, right)
        return own
    with flint_precision(flint):
        return _midpoints(_balls(flint, left) * _balls(flint, right)).reshape(len(left), -1)


def _midpoints(matrix: Any) -> Array:
    return np.array([midpoint(ball) for ball in matrix.entries()], dtype=object)


def _balls(flint: Any, array: Array) -> Any:
    entries = [entry or 0 for entry in array.flat]  # an integer converts much faster
    return flint.arb_mat(len(array), array.size // len(array), entries)
