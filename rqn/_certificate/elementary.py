"""The tape's operations on balls.

Each is undefined on a ball that reaches a kink, a jump or the edge of its domain. An exact ball may
sit on one: on a box, that is a constant.
"""

import operator
from collections.abc import Callable
from typing import Any

from rqn._certificate.balls import ONE, UNDEFINED, ZERO, Ball, arb, enclosure, flint, power
from rqn._tape.numbers import entrywise


def _strict(function: Callable[..., Ball]) -> Callable[..., Ball]:
    """Arb gives the sine of an undefined ball as [−1, 1]."""
    return lambda *balls: function(*balls) if all(b.is_finite() for b in balls) else UNDEFINED


def _sign(u: Ball) -> Ball:
    return ONE if u > 0 else -ONE if u < 0 else ZERO if u.is_zero() else UNDEFINED


def _floor(u: Ball) -> Ball:
    return u.floor() if u.is_exact() or not u.contains_integer() else UNDEFINED


def _rint(u: Ball) -> Ball:
    """A tie goes to the even number."""
    up = _floor(u + ONE / 2)
    return up - 1 if up - u == ONE / 2 and not (up / 2).is_integer() else up


def _power(u: Ball, p: Ball) -> Ball:
    if p.is_integer():
        whole = int(p.unique_fmpz())
        return power(u if whole >= 0 else ONE / u, abs(whole))
    return u**p if u > 0 else ZERO if u.is_zero() and p > 0 else UNDEFINED


def _arctan2(y: Ball, x: Ball) -> Ball:
    """It jumps across the negative axis. On it, NumPy goes by the sign of zero."""
    return arb.atan2(y, x) if x > 0 or y > 0 or y < 0 else UNDEFINED


_METHODS = str.split("exp expm1 log log1p sin cos tan sinh cosh tanh erf erfc digamma")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(arb, name) for name in _METHODS},
    **{f"arc{name}": getattr(arb, f"a{name}") for name in str.split("sin cos tan sinh cosh tanh")},
    "sqrt": lambda u: u if u.is_zero() else u.sqrt(),
    "absolute": lambda u: u * _sign(u),
    "sign": _sign,
    "floor": _floor,
    "floor_divide": lambda u, v: _floor(u / v),
    "rint": _rint,
    "cbrt": lambda u: _sign(u) * _power(u * _sign(u), ONE / 3),
    "expit": lambda u: ONE / (ONE + (-u).exp()),
    "gammaln": lambda u: u.lgamma() if u > 0 else abs(u.gamma()).log(),
    "trigamma": lambda u: flint.acb(u).polygamma(1).real,
    "reciprocal": lambda u: ONE / u,
    "divide": operator.truediv,
    "power": _power,
    "logaddexp": lambda u, v: (u.exp() + v.exp()).log(),
    "arctan2": _arctan2,
    "xlogy": lambda u, v: u if u.is_zero() else u * v.log(),
}
BALLS = entrywise(object, enclosure, **{name: _strict(f) for name, f in _FUNCTIONS.items()})
