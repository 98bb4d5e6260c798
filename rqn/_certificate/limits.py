"""Limits that differ by less than the working precision must not pass for an equality."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np
from mpmath import mp, mpf
from mpmath.libmp import to_rational
from scipy.optimize import NonlinearConstraint

from rqn._arithmetic import Array
from rqn._arithmetic.multiprecision import Multiprecision
from rqn._certificate.result import Refused, Unproved
from rqn._frontend.arguments import read_bounds, read_limits
from rqn._model import Problem


def _fraction(value: Any) -> Any:
    if value is mp.eps:
        raise Refused("A limit is mp.eps, which changes with the precision. Use a fixed number.")
    if not mp.isfinite(number := mp.convert(value)):
        return float(number)
    if isinstance(value, np.floating):
        return Fraction(*value.as_integer_ratio())
    if isinstance(value, str | Decimal | Rational):
        return Fraction(value)
    return Fraction(*map(int, to_rational((value if isinstance(value, mpf) else number)._mpf_)))


class _Unrounded(Multiprecision):
    def array(self, values: Any) -> Array:
        fractions = np.frompyfunc(_fraction, 1, 1)(np.asarray(values, dtype=object))
        return np.asarray(fractions, dtype=object)


def require_true_equalities(problem: Problem, bounds: Any, constraints: list[Any]) -> None:
    pairs = [
        read_limits(block.name, given.lb, given.ub, block.size, _Unrounded())
        if isinstance(given, NonlinearConstraint)
        else (block.lower, block.upper)  # these were float64
        for block, given in zip(problem.blocks, constraints, strict=True)
    ]
    pairs.append(read_bounds(bounds, problem.n, _Unrounded()))
    lower, upper = problem.stacked_limits()
    if not np.array_equal(np.concatenate([low == high for low, high in pairs]), lower == upper):
        raise Unproved("Two limits differ by less than the precision. Ask for more digits.")
