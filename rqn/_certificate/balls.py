"""Arb's balls, from Python's numbers and in arrays. Importing this needs python-flint.

A comparison of balls is true only if it holds for all their members, so `not a < b` says nothing.
"""

from decimal import Decimal
from importlib import import_module
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from mpmath import mp, mpf

from rqn._arithmetic import Array

Ball: TypeAlias = Any

flint: Any = import_module("flint")
arb = flint.arb
ZERO, ONE, UNDEFINED = arb(0), arb(1), arb.nan()

_ROUNDINGS = 4  # more than a number is off by, in units of eps, when mpmath has rounded it once


def enclosure(value: Any) -> Ball | None:
    """A ball that contains a constant of the user's. None if that is no real number."""
    if isinstance(value, int | float):
        return arb(value)
    if isinstance(value, np.integer | np.bool_):
        return arb(int(value))
    if isinstance(value, mp.constant):  # π, say, which is rounded only when it is used
        return around_rounded(+value)
    if isinstance(value, mpf):
        return exactly(value)
    if isinstance(value, Rational):
        return arb(int(value.numerator)) / arb(int(value.denominator))
    if isinstance(value, Decimal | np.floating):
        try:
            numerator, denominator = value.as_integer_ratio()
        except (OverflowError, ValueError):  # an infinity or a NaN
            return arb(float(value))
        return arb(numerator) / arb(denominator)
    return None


def exactly(number: Any) -> Ball:
    return arb(number) if mp.isfinite(number) else arb(float(number))


def around_rounded(number: Any) -> Ball:
    """A ball that contains whatever was rounded to this `mpf`."""
    ball = exactly(number)
    if not ball.is_finite():
        return ball
    return ball + ball * arb(0, _ROUNDINGS * exactly(+mp.eps))


def power(ball: Ball, exponent: int) -> Ball:
    """For an exponent ≥ 0. Arb's own is undefined on a ball that contains 0."""
    result = ONE
    for bit in f"{exponent:b}":
        result = result * result * ball if bit == "1" else result * result
    return result


def zeros(*shape: int) -> Array:
    return np.full(shape, ZERO, dtype=object)


def identity(order: int) -> Array:
    matrix = zeros(order, order)
    np.fill_diagonal(matrix, ONE)
    return matrix


def magnitudes(balls: Array) -> Array:
    """Upper bounds, as balls of radius 0."""
    bounds: Array = np.frompyfunc(arb.abs_upper, 1, 1)(balls)
    return bounds


def product(left: Array, right: Array) -> Array:
    """Of a matrix with a vector or a matrix."""
    return _as_array(_as_matrix(left) * _as_matrix(right), (len(left), *right.shape[1:]))


def solve(matrix: Array, right_side: Array) -> Array:
    """Encloses the solutions for all members. Raises ZeroDivisionError if one may be singular."""
    return _as_array(_as_matrix(matrix).solve(_as_matrix(right_side)), right_side.shape)


def approximate_inverse(matrix: Array) -> Array:
    """Of the midpoints, with radii 0. Raises ZeroDivisionError."""
    unit = _as_matrix(identity(len(matrix)))
    return _as_array(_as_matrix(matrix).mid().solve(unit, algorithm="approx").mid(), matrix.shape)


def _as_matrix(array: Array) -> Any:
    rows, columns = array.shape if array.ndim == 2 else (len(array), 1)
    return flint.arb_mat(rows, columns, array.ravel().tolist())


def _as_array(matrix: Any, shape: tuple[int, ...]) -> Array:
    return np.fromiter(matrix.entries(), dtype=object).reshape(shape)
