"""Numbers that enclose a function's value, gradient and Hessian on a whole ball.

A jet has a finite ball only if the function is smooth on a neighbourhood of the variables' balls.
Every way of getting a plain answer out of a jet is either true on all of that neighbourhood, or
refused. A jet has no `_mpf_`, which is what keeps mpmath from taking its midpoint.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import wraps
from numbers import Number
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np

from rqn._arithmetic import Arithmetic
from rqn._arithmetic.ufuncs import Entry
from rqn._certificate.balls import ONE, UNDEFINED, ZERO, Ball, arb, enclosure, power
from rqn._certificate.tape import Escape, Tape, Undecided, refuse

Key = TypeVar("Key")
NAME = "<a ball of rqn.certify>"  # with no digits, so that none can be read back

_BRANCHES = (
    "has a comparison, abs, max or min that the ball does not decide. The point lies on a kink or "
    "a branch, or where the function is undefined. Write a kink as smooth constraints."
)
_JUMPS = "rounds a number that the ball does not keep clear of a jump."


def _binary(operation: Callable[[Jet, Jet], Any]) -> Callable[[Jet, Any], Any]:
    @wraps(operation)
    def method(self: Jet, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return NotImplemented  # NumPy comes back with each entry
        try:
            other = Jet.lift(other)
        except TypeError:
            return NotImplemented
        return operation(Jet.lift(self), other)

    return method


def _comparison(holds: Callable[[int, int], bool]) -> Callable[[Jet, Any], Any]:
    return _binary(lambda a, b: holds(0 if a is b and a.is_smooth() else (a - b).side(), 0))


def _refusal(how: str) -> Callable[..., NoReturn]:
    return lambda *_: refuse(Escape(how))


class Jet(Entry):
    """The derivatives are sparse, and the second ones have i ≤ j. Nothing in a jet ever changes."""

    rqn_arithmetic: ClassVar[Arithmetic]

    def __init__(
        self,
        ball: Ball,
        slopes: dict[int, Ball] | None = None,
        curvatures: dict[tuple[int, int], Ball] | None = None,
    ) -> None:
        self.ball, self.slopes, self.curvatures = ball, slopes or {}, curvatures or {}
        self._tape = Tape.current

    @classmethod
    def lift(cls, value: Any) -> Jet:
        if isinstance(value, Jet):
            if value.slopes and value._tape is not Tape.current:
                refuse(Escape("uses a number that it kept from another call. Remove the cache."))
            return value
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return cls.lift(value.item())
        if (ball := enclosure(value)) is None:
            if isinstance(value, Number):  # or else `==` would answer by identity
                refuse(Escape(f"uses a {type(value).__name__}. Use real numbers only."))
            raise TypeError(f"{type(value).__name__} is not a real number that certify can enclose")
        return cls(ball)

    def composed(self, value: Ball, slope: Ball, curvature: Ball) -> Jet:
        """φ(self), from φ and its two derivatives on the ball."""
        Jet.lift(self)
        needed = (self.ball, value, slope, curvature) if self.slopes else (self.ball, value)
        if not all(ball.is_finite() for ball in needed):
            return Jet(UNDEFINED)
        curvatures = _times(self.curvatures, slope)
        if not curvature.is_zero():
            _add_products(curvatures, _times(self.slopes, curvature / 2), self.slopes)
        return Jet(value, _times(self.slopes, slope), curvatures)

    def is_smooth(self) -> bool:
        return bool(Jet.lift(self).ball.is_finite())

    def side(self) -> int:
        """The sign on the whole ball. Only a constant can be 0 there and all around."""
        ball = Jet.lift(self).ball
        if not (ball > 0 or ball < 0 or (ball.is_zero() and not self.slopes)):
            refuse(Undecided(_BRANCHES))
        return int(ball > 0) - int(ball < 0)

    def _add(self, other: Jet) -> Jet:
        curvatures = _sum(self.curvatures, other.curvatures)
        return Jet(self.ball + other.ball, _sum(self.slopes, other.slopes), curvatures)

    def _multiply(self, other: Jet) -> Jet:
        a, b = self.ball, other.ball
        curvatures = _times(self.curvatures, b)
        if other.curvatures:
            curvatures = _sum(curvatures, _times(other.curvatures, a)).copy()
        _add_products(curvatures, self.slopes, other.slopes)
        return Jet(a * b, _sum(_times(self.slopes, b), _times(other.slopes, a)), curvatures)

    def _reciprocal(self) -> Jet:
        inverse = ONE / self.ball
        return self.composed(inverse, -inverse * inverse, 2 * power(inverse, 3))

    def _power(self, exponent: Jet) -> Jet:
        if self.ball.is_zero() and not self.slopes and exponent.ball > 0:
            return self._multiply(exponent)  # 0, if the exponent is smooth
        if exponent.slopes or not exponent.ball.is_integer():
            result: Jet = self.functions["exp"](exponent * self.functions["log"](self))
            return result
        p, u = int(exponent.ball.unique_fmpz()), self.ball
        if p < 0:
            return self._reciprocal()._power(Jet(arb(-p)))
        slope, curvature = p * power(u, max(p - 1, 0)), p * (p - 1) * power(u, max(p - 2, 0))
        return self.composed(power(u, p), slope, curvature)

    def __floor__(self) -> int:
        ball = Jet.lift(self).ball
        constant = not self.slopes and ball.is_exact()
        if not ball.is_finite() or (ball.contains_integer() and not constant):
            refuse(Undecided(_JUMPS))
        if (whole := ball.floor().unique_fmpz()) is None:
            refuse(Undecided(_JUMPS))
        return int(whole)

    def __ceil__(self) -> int:
        return -(-self).__floor__()

    def __trunc__(self) -> int:
        return self.__floor__() if self.side() > 0 else self.__ceil__()

    def __neg__(self) -> Jet:
        return Jet.lift(self)._multiply(Jet(-ONE))

    def __pos__(self) -> Jet:
        return self

    def __abs__(self) -> Jet:
        return self if self.side() >= 0 else -self

    def __bool__(self) -> bool:
        return self.side() != 0

    __add__ = __radd__ = _binary(_add)
    __mul__ = __rmul__ = _binary(_multiply)
    __sub__ = _binary(lambda a, b: a._add(-b))
    __rsub__ = _binary(lambda a, b: b._add(-a))
    __truediv__ = _binary(lambda a, b: a._multiply(b._reciprocal()))
    __rtruediv__ = _binary(lambda a, b: b._multiply(a._reciprocal()))
    __floordiv__ = _binary(lambda a, b: Jet.lift((a / b).__floor__()))
    __rfloordiv__ = _binary(lambda a, b: b // a)
    __mod__ = _binary(lambda a, b: a - b * (a // b))
    __rmod__ = _binary(lambda a, b: b % a)
    __pow__ = _binary(_power)
    __rpow__ = _binary(lambda a, b: b._power(a))
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    __float__ = __complex__ = _refusal(
        "converts a variable to float, as float(), the math module and arrays of floats do. "
        "Use NumPy's functions, and build results with np.array([...])."
    )
    __int__ = __round__ = _refusal("calls int() or round() on a variable. Use np.floor or np.rint.")
    __hash__ = _refusal("hashes a variable, as a cache does. Remove the cache.")
    __reduce_ex__ = _refusal("pickles a variable. Compute in this process, with no cache.")

    def __copy__(self) -> Jet:
        return self

    def __deepcopy__(self, _: Any) -> Jet:
        return self

    def __repr__(self) -> str:
        return NAME

    def __format__(self, _: str) -> str:
        return NAME

    @property
    def real(self) -> Jet:
        return self

    @property
    def imag(self) -> Jet:
        return Jet(ZERO)._multiply(Jet.lift(self))

    def conjugate(self) -> Jet:
        return self


def _times(entries: dict[Key, Ball], factor: Ball) -> dict[Key, Ball]:
    return {key: ball * factor for key, ball in entries.items()}


def _sum(first: dict[Key, Ball], second: dict[Key, Ball]) -> dict[Key, Ball]:
    """It may be one of the two."""
    if len(first) < len(second):
        first, second = second, first
    if not second:
        return first
    return first | {key: first.get(key, ZERO) + ball for key, ball in second.items()}


def _add_products(
    total: dict[tuple[int, int], Ball], left: dict[int, Ball], right: dict[int, Ball]
) -> None:
    """Add the matrix left·rightᵀ + right·leftᵀ."""
    for i, a in left.items():
        for j, b in right.items():
            key = (i, j) if i < j else (j, i)
            total[key] = total.get(key, ZERO) + (a * b if i != j else 2 * a * b)
