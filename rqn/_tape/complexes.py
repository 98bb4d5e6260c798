"""Functions of u = a + ib and v = c + id. A complex result is a pair of parts."""

from collections.abc import Callable
from typing import Any

import numpy as np

_Pair = tuple[Any, Any]


def _multiply(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    return a * c - b * d, a * d + b * c


def _divide(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    real, imaginary = _multiply(a, b, c, -d)
    return real / (size := c * c + d * d), imaginary / size


def _exp(a: Any, b: Any) -> _Pair:
    return (size := np.exp(a)) * np.cos(b), size * np.sin(b)


def _log(a: Any, b: Any) -> _Pair:
    return np.log(a * a + b * b) / 2, np.arctan2(b, a)


def _power(a: Any, b: Any, c: Any, d: Any) -> _Pair:
    """A whole exponent takes products, which are smooth at 0 and across the negative axis."""
    graph, exponent = c.graph, np.asarray(c.nodes)
    if not np.any(d.nodes) and not graph.vary(exponent).any():
        powers = c.concrete()
        if np.all(powers == np.rint(powers)):
            result, bits = (a * 0 + c * 0 + 1, a * 0), abs(powers).astype(int)
            while bits.any():
                product = _multiply(*result, a, b)
                result = (
                    np.where(bits % 2, product[0], result[0]),
                    np.where(bits % 2, product[1], result[1]),
                )
                (a, b), bits = _multiply(a, b, a, b), bits // 2
            inverse = _divide(1, 0, *result) if (powers < 0).any() else result
            return np.where(powers < 0, inverse[0], result[0]), np.where(
                powers < 0, inverse[1], result[1]
            )
    return _exp(*_multiply(*_log(a, b), c, d))


COMPLEX: dict[str, Callable[..., Any]] = {
    "positive": lambda a, b: (a, b),
    "negative": lambda a, b: (-a, -b),
    "conjugate": lambda a, b: (a, -b),
    "absolute": np.hypot,
    "add": lambda a, b, c, d: (a + c, b + d),
    "subtract": lambda a, b, c, d: (a - c, b - d),
    "multiply": _multiply,
    "square": lambda a, b: _multiply(a, b, a, b),
    "divide": _divide,
    "reciprocal": lambda a, b: _divide(1, 0, a, b),
    "power": _power,
    "exp": _exp,
    "log": _log,
    "sqrt": lambda a, b: _exp(*(part / 2 for part in _log(a, b))),
    "sin": lambda a, b: (np.sin(a) * np.cosh(b), np.cos(a) * np.sinh(b)),
    "cos": lambda a, b: (np.cos(a) * np.cosh(b), -np.sin(a) * np.sinh(b)),
    "isfinite": lambda a, b: np.isfinite(a) & np.isfinite(b),
}
