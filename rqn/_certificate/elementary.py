"""NumPy's functions on jets, and the arithmetic through which rqn's own problems reach them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import Array, Scalar
from rqn._arithmetic.multiprecision import Multiprecision
from rqn._certificate.balls import ONE, Ball, arb, power
from rqn._certificate.jets import Jet
from rqn._certificate.tape import Undecided, refuse

# From a ball u and the function's value y there, its first and second derivatives. Each is
# infinite or undefined on a ball that reaches the edge of the function's domain.
_DERIVATIVES: dict[str, Callable[[Ball, Ball], tuple[Ball, Ball]]] = {
    "sqrt": lambda u, y: (1 / (2 * y), -1 / (4 * y * u)),
    "exp": lambda u, y: (y, y),
    "expm1": lambda u, y: (u.exp(), u.exp()),
    "log": lambda u, y: (1 / u, -1 / (u * u)),
    "log1p": lambda u, y: (1 / (1 + u), -1 / power(1 + u, 2)),
    "sin": lambda u, y: (u.cos(), -y),
    "cos": lambda u, y: (-u.sin(), -y),
    "tan": lambda u, y: (1 + y * y, 2 * y * (1 + y * y)),
    "sinh": lambda u, y: (u.cosh(), y),
    "cosh": lambda u, y: (u.sinh(), y),
    "tanh": lambda u, y: (power(u.sech(), 2), -2 * y * power(u.sech(), 2)),
    "asin": lambda u, y: _inverse_root(1 - u * u, -u),
    "acos": lambda u, y: _inverse_root(1 - u * u, -u, -1),
    "atan": lambda u, y: (1 / (1 + u * u), -2 * u / power(1 + u * u, 2)),
    "asinh": lambda u, y: _inverse_root(u * u + 1, u),
    "acosh": lambda u, y: _inverse_root(u * u - 1, u),
    "atanh": lambda u, y: (1 / (1 - u * u), 2 * u / power(1 - u * u, 2)),
    "erf": lambda u, y: (_bell(u), -2 * u * _bell(u)),
    "erfc": lambda u, y: (-_bell(u), 2 * u * _bell(u)),
}


def _inverse_root(square: Ball, half_slope: Ball, sign: int = 1) -> tuple[Ball, Ball]:
    """±1/√square and its derivative."""
    root = sign * square.rsqrt()
    return root, -half_slope * root / square


def _bell(u: Ball) -> Ball:
    return 2 * (-u * u).exp() / arb.const_sqrt_pi()


def _smooth(name: str) -> Callable[[Jet], Jet]:
    def function(u: Jet) -> Jet:
        value = getattr(u.ball, name)()
        return u.composed(value, *_DERIVATIVES[name](u.ball, value))

    return function


def _arctan2(y: Jet, x: Jet) -> Any:
    """Refused or undefined on the negative axis, where it jumps."""
    if x.ball > 0:
        return np.arctan(y / x)
    return Jet(arb.pi() / 2) * y.side() - np.arctan(x / y)


def _is_finite(u: Jet) -> bool:
    if not u.is_smooth():
        refuse(Undecided("asks whether a number is finite, which the ball does not decide."))
    return True


def _rint(u: Jet) -> int:
    """The two differ only for a constant at a tie, which goes to the even one."""
    up, down = (u + 0.5).__floor__(), (u - 0.5).__ceil__()
    return int(down if up % 2 else up)


_NUMPY_NAMES = {name: f"arc{name[1:]}" if name[0] == "a" else name for name in _DERIVATIVES}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{_NUMPY_NAMES[name]: _smooth(name) for name in _DERIVATIVES},
    **dict.fromkeys(("deg2rad", "radians"), lambda u: u * Jet(arb.pi() / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda u: u * Jet(180 / arb.pi())),
    "exp2": lambda u: np.exp(u * Jet(arb.const_log2())),
    "log2": lambda u: np.log(u) / Jet(arb.const_log2()),
    "log10": lambda u: np.log(u) / Jet(arb.const_log10()),
    "cbrt": lambda u: abs(u) ** Jet(ONE / 3) * u.side(),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "arctan2": _arctan2,
    "logaddexp": lambda a, b: np.log(np.exp(a) + np.exp(b)),
    "expit": lambda u: 1 / (1 + np.exp(-u)),
    "float_power": pow,
    "fabs": abs,
    "maximum": max,
    "minimum": min,
    "sign": lambda u: Jet.lift(u.side()),
    "signbit": lambda u: u.side() < 0,
    "copysign": lambda a, b: -abs(a) if b.side() < 0 else abs(a),
    "heaviside": lambda u, at_zero: Jet.lift(u > 0) if u else at_zero,
    "floor": lambda u: Jet.lift(u.__floor__()),
    "ceil": lambda u: Jet.lift(u.__ceil__()),
    "trunc": lambda u: Jet.lift(u.__trunc__()),
    "rint": lambda u: Jet.lift(_rint(u)),
    "isfinite": _is_finite,
    **dict.fromkeys(("isnan", "isinf"), lambda u: not _is_finite(u)),
}


class _JetArithmetic(Multiprecision):
    """What the functions of `rqn.problems` ask of their arithmetic."""

    @property
    def eps(self) -> Scalar:
        """Asked for from this package, it is not taken for a rounded constant."""
        return +mp.eps

    def number(self, value: Any) -> Scalar:
        return Jet.lift(value)

    def array(self, values: Any) -> Array:
        return np.asarray(np.frompyfunc(Jet.lift, 1, 1)(np.asarray(values, dtype=object)))

    def elementwise(self, name: str, values: Any) -> Any:
        return np.frompyfunc(Jet.functions[_NUMPY_NAMES[name]], 1, 1)(values)

    def matmul(self, left: Any, right: Array) -> Any:
        return left @ right


Jet.offer(_FUNCTIONS)
Jet.rqn_arithmetic = JETS = _JetArithmetic()
