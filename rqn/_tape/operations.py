"""The operations of a tape, with their first and second derivatives.

Each rule is written once, for arrays of any `Numbers`. It gets the operands and the value y.
"""

from collections.abc import Callable
from typing import Any

from rqn._arithmetic import Array

Rule = Callable[..., tuple[Any, ...]]


def _inverse_root(m: Any, square: Array, half_slope: Array, sign: int = 1) -> tuple[Any, Any]:
    """±1/√square, and its derivative."""
    root = m.reciprocal(m.sqrt(square)) * sign
    return root, -half_slope * root * root * root


def _reciprocal(m: Any, denominator: Array, slope: Any) -> tuple[Any, Any]:
    """1/denominator, and its derivative."""
    inverse = m.reciprocal(denominator)
    return inverse, -inverse * inverse * slope


def _bell(m: Any, u: Array, sign: int) -> tuple[Any, Any]:
    slope = m.exp(-u * u) * m.reciprocal(m.sqrt(m.pi())) * (2 * sign)
    return slope, slope * u * -2


def _sqrt(m: Any, u: Array, y: Array) -> tuple[Any, Any]:
    slope = m.reciprocal(y * 2)
    return slope, slope * slope * slope * -2


def _cbrt(m: Any, u: Array, y: Array) -> tuple[Any, Any]:
    slope = m.reciprocal(y * y * 3)
    return slope, m.divide(slope * -2, u * 3)


def _tanh(m: Any, u: Array, y: Array) -> tuple[Any, Any]:
    slope = m.square(m.reciprocal(m.cosh(u)))  # 1 − y² would cancel
    return slope, slope * y * -2


def _expit(m: Any, u: Array, y: Array) -> tuple[Any, Any]:
    rest = m.expit(-u)
    return y * rest, y * rest * (rest - y)


# (y′, y″). None is a second derivative that is always 0.
UNARY: dict[str, Rule] = {
    "negative": lambda m, u, y: (m.constant(-1), None),
    "absolute": lambda m, u, y: (m.sign(u), None),
    **dict.fromkeys(("sign", "floor", "rint"), lambda m, u, y: (m.constant(0), None)),
    "square": lambda m, u, y: (u * 2, m.constant(2)),
    "sqrt": _sqrt,
    "length": _sqrt,  # the root of a sum of squares, which squaring undoes
    "cbrt": _cbrt,
    "exp": lambda m, u, y: (y, y),
    "expm1": lambda m, u, y: (m.exp(u),) * 2,
    "log": lambda m, u, y: _reciprocal(m, u, 1),
    "log1p": lambda m, u, y: _reciprocal(m, u + 1, 1),
    "sin": lambda m, u, y: (m.cos(u), -y),
    "cos": lambda m, u, y: (-m.sin(u), -y),
    "tan": lambda m, u, y: (y * y + 1, (y * y + 1) * y * 2),
    "sinh": lambda m, u, y: (m.cosh(u), y),
    "cosh": lambda m, u, y: (m.sinh(u), y),
    "tanh": _tanh,
    "arcsin": lambda m, u, y: _inverse_root(m, (1 - u) * (1 + u), -u),
    "arccos": lambda m, u, y: _inverse_root(m, (1 - u) * (1 + u), -u, -1),
    "arctan": lambda m, u, y: _reciprocal(m, u * u + 1, u * 2),
    "arcsinh": lambda m, u, y: _inverse_root(m, u * u + 1, u),
    "arccosh": lambda m, u, y: _inverse_root(m, (u - 1) * (u + 1), u),
    "arctanh": lambda m, u, y: _reciprocal(m, (1 - u) * (1 + u), u * -2),
    "erf": lambda m, u, y: _bell(m, u, 1),
    "erfc": lambda m, u, y: _bell(m, u, -1),
    "expit": _expit,
    "gammaln": lambda m, u, y: (m.digamma(u), m.trigamma(u)),
}


def _divide(m: Any, u: Array, v: Array, y: Array) -> tuple[Any, ...]:
    inverse = m.reciprocal(v)
    return inverse, -y * inverse, None, -inverse * inverse, y * inverse * inverse * 2


def _power(m: Any, u: Array, p: Array, y: Array) -> tuple[Any, ...]:
    """The exponent is a constant other than 0 and 1."""
    slope, curvature = p * m.power(u, p - 1), p * (p - 1) * m.power(u, p - 2)
    return slope, m.constant(0), curvature, None, None


def _logaddexp(m: Any, u: Array, v: Array, y: Array) -> tuple[Any, ...]:
    first, second = m.expit(u - v), m.expit(v - u)
    return first, second, first * second, -first * second, first * second


def _arctan2(m: Any, u: Array, v: Array, y: Array) -> tuple[Any, ...]:
    inverse = m.reciprocal(u * u + v * v)
    du, dv = v * inverse, -u * inverse
    return du, dv, du * dv * 2, dv * dv - du * du, du * dv * -2


def _xlogy(m: Any, u: Array, v: Array, y: Array) -> tuple[Any, ...]:
    inverse = m.reciprocal(v)
    return m.log(v), u * inverse, None, inverse, -u * inverse * inverse


# (y_u, y_v, y_uu, y_uv, y_vv)
BINARY: dict[str, Rule] = {
    "multiply": lambda m, u, v, y: (v, u, None, m.constant(1), None),
    "divide": _divide,
    "power": _power,
    "floor_divide": lambda m, u, v, y: (m.constant(0), m.constant(0), None, None, None),
    "logaddexp": _logaddexp,
    "arctan2": _arctan2,
    "xlogy": _xlogy,
}

JUMPS = ("sign", "floor", "rint", "floor_divide")

# A sum has any number of terms. "add" is the sum of two, which is quicker to record.
NAMES = ("constant", "variable", "sum", "add", *UNARY, *BINARY)
CODES = {name: code for code, name in enumerate(NAMES)}
CONSTANT, VARIABLE, SUM, ADD = range(4)
