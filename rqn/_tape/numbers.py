"""The numbers in which a tape is evaluated: float64 and `mpf` here, and balls in `certify`."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.special
from mpmath import mp, mpf

from rqn._arithmetic import Array
from rqn._arithmetic.reals import Real
from rqn._tape.operations import BINARY, UNARY


@dataclass(frozen=True)
class Numbers:
    """`functions` act on arrays. Outside a domain they give NaN or an infinity, and never raise.

    `convert` makes one number of an exact constant.
    """

    dtype: type
    convert: Callable[[Any], Any]
    functions: Mapping[str, Callable[..., Any]]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_") or name not in self.functions:
            raise AttributeError(name)
        return self.functions[name]

    def constant(self, value: Any) -> Array:
        """As an array of one entry, to be broadcast."""
        return np.full(1, self.convert(value), self.dtype)

    def pi(self) -> Array:
        return self.constant(mp.pi)

    def from_floats(self, values: Array) -> Array:
        if self.dtype is float:
            return values
        distinct, places = np.unique(values, return_inverse=True)
        numbers: Array = np.frompyfunc(self.convert, 1, 1)(distinct)[places]
        return numbers


def entrywise(dtype: type, convert: Callable[[Any], Any], **functions: Any) -> Numbers:
    """From functions of single numbers, which have their own operators."""
    arrays = {name: np.frompyfunc(f, 1 + (name in BINARY), 1) for name, f in functions.items()}
    operators: dict[str, Any] = {
        "negative": operator.neg,
        "multiply": operator.mul,
        "square": lambda u: u * u,
    }
    return Numbers(dtype, convert, {**operators, "length": arrays["sqrt"], **arrays})


def _as_float(value: Any) -> float:
    try:
        return float(value)
    except OverflowError:
        return np.inf if value > 0 else -np.inf


FLOATS = Numbers(
    float,
    _as_float,
    {
        **{
            name: getattr(np, name, None) or getattr(scipy.special, name, np.sqrt)
            for name in (*UNARY, *BINARY, "reciprocal", "digamma")
        },
        "trigamma": lambda u: scipy.special.polygamma(1, u),
    },
)


def _plain(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: mp.make_mpf(function(*operands)._mpf_)


def _with_poles(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda u: mp.inf if u <= 0 and mp.isint(u) else function(u) if mp.isfinite(u) else u


def _divide(u: Any, v: Any) -> Any:
    return u / v if v else u * mp.inf


def _power(u: Any, p: Any) -> Any:
    return u**p if u > 0 and mp.isint(p) else _plain(Real.functions["float_power"])(u, p)


_OF_REALS = {*UNARY, *BINARY} & Real.functions.keys() - {"sqrt"}
MPF = entrywise(
    object,
    lambda value: value if type(value) is mpf else +mp.convert(value),
    **{name: _plain(Real.functions[name]) for name in _OF_REALS},
    sqrt=lambda u: mp.sqrt(u) if u >= 0 else mp.nan,
    absolute=abs,
    divide=_divide,
    floor_divide=lambda u, v: mp.floor(_divide(u, v)),
    reciprocal=lambda u: _divide(mp.one, u),
    power=_power,
    xlogy=lambda u, v: u and u * _plain(Real.functions["log"])(v),
    gammaln=_with_poles(lambda u: mp.re(mp.loggamma(u))),
    digamma=_with_poles(mp.digamma),
    trigamma=_with_poles(lambda u: mp.psi(1, u)),
)
