"""An `mpf` that behaves as a float64 does: NumPy's functions take it, and nothing raises.

Its operators round exactly as mpmath's do. mpmath itself is left as it is.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
from mpmath import mp, mpc, mpf

from rqn._arithmetic.interface import Array
from rqn._arithmetic.ufuncs import Entry

# mpmath never overflows, but its time for exp(x), sin(x) or 2**x grows with the exponent of x.
# An x with a larger binary exponent than this counts as infinite there.
_LARGEST_EXPONENT = 4096
_OVERFLOWING = {"exp", "exp2", "expm1", "sinh", "cosh", "tanh", "sin", "cos", "tan", "power"}


class Real(Entry, mpf):  # type: ignore[misc]
    @classmethod
    def lift(cls, value: Any) -> Any:
        if type(value) is cls:
            return value
        number = _plain(value)
        if isinstance(number, mpc):
            return number
        real = object.__new__(cls)
        real._mpf_ = number._mpf_
        return real


def _plain(value: Any) -> Any:
    return mp.make_mpf(value._mpf_) if type(value) is Real else mp.convert(value, strings=False)


def as_reals(array: Array) -> Array:
    reals: Array = np.frompyfunc(Real.lift, 1, 1)(array).view(Real.array_type)
    return reals


def _total(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """`function`, with the value of the ufunc `name` wherever it has no real one."""
    overflows = name in _OVERFLOWING

    def total(*operands: Any) -> Any:
        plain = list(map(_plain, operands))
        if mpc in map(type, plain):
            return Real.lift(function(*plain))
        try:
            if not (overflows and mp.mag(plain[-1]) > _LARGEST_EXPONENT):
                value = function(*plain)
                return Real.lift(mp.nan if isinstance(value, mpc) else value)
        except (ZeroDivisionError, ValueError):
            plain = [mp.sign(number) if 0 in plain else number for number in plain]
        ufunc = getattr(np, name, None) or getattr(scipy.special, name)
        with np.errstate(all="ignore"):
            return Real.lift(ufunc(*map(float, plain)))

    return total


def _define_operator(special: str, ufunc: str) -> None:
    compute = _total(ufunc, getattr(operator, special))

    def method(*operands: Any) -> Any:
        if isinstance(operands[0], np.ndarray) or isinstance(operands[-1], np.ndarray):
            return getattr(np, ufunc)(*operands)
        try:
            return compute(*operands)
        except TypeError:
            return NotImplemented

    setattr(Real, f"__{special}__", method)
    if getattr(np, ufunc).nin == 2:
        setattr(Real, f"__r{special}__", lambda self, other: method(other, self))


def _logaddexp(a: Any, b: Any) -> Any:
    if a == b:  # two infinities have no difference
        return a + mp.ln2
    return max(a, b) + np.log1p(np.exp(Real.lift(-abs(a - b))))


_OPERATORS = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "mod": "remainder",
    "pow": "power",
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
}
_SAME_NAME = "sqrt exp expm1 log log10 log1p sin cos tan sinh cosh tanh hypot floor ceil fabs sign"
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(mp, name) for name in _SAME_NAME.split()},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"arc{name}": getattr(mp, f"a{name}") for name in ("sinh", "cosh", "tanh")},
    **dict.fromkeys(("deg2rad", "radians"), mp.radians),
    **dict.fromkeys(("rad2deg", "degrees"), mp.degrees),
    "exp2": lambda x: 2**x,
    "log2": lambda x: mp.log(x, 2),
    "cbrt": lambda x: mp.sign(x) * mp.cbrt(abs(x)),
    "rint": mp.nint,
    "trunc": lambda x: mp.floor(x) if x > 0 else mp.ceil(x),
    "copysign": lambda x, y: -abs(x) if y < 0 else abs(x),
    "heaviside": lambda x, at_zero: (mp.sign(x) + 1) / 2 if x else at_zero,
    "logaddexp": _logaddexp,
    "float_power": lambda x, y: Real.lift(x) ** y,
    # An object array's own maximum and minimum would lose a NaN.
    "maximum": lambda x, y: x if x >= y or mp.isnan(x) else y,
    "minimum": lambda x, y: x if x <= y or mp.isnan(x) else y,
    "erf": mp.erf,
    "erfc": mp.erfc,
    "expit": lambda x: 1 / (1 + np.exp(Real.lift(-x))),
}

for _special, _ufunc in _OPERATORS.items():
    _define_operator(_special, _ufunc)
Real.offer(
    {
        **{name: _total(name, function) for name, function in _FUNCTIONS.items()},
        **{name: getattr(mp, name) for name in ("isfinite", "isinf", "isnan")},
        "signbit": lambda x: x < 0,
    }
)
