"""Running a function that was written for float64 on mpmath's numbers."""

import sys
from collections.abc import Callable
from traceback import walk_tb
from typing import Any

import mpmath
import numpy as np

from rqn._arithmetic.interface import Array
from rqn._arithmetic.reals import Real, as_reals
from rqn._arithmetic.ufuncs import lacks_ufunc


def _on_mpf(function: Callable[..., Any], arrays: tuple[Array, ...]) -> Any:
    return function(*arrays)


def _on_reals(function: Callable[..., Any], arrays: tuple[Array, ...]) -> Any:
    return function(*map(as_reals, arrays))


def _with_loan(function: Callable[..., Any], arrays: tuple[Array, ...]) -> Any:
    """What mpmath itself returns is a plain `mpf` again. That gets the methods for this call.

    SciPy's ufuncs look for no methods, so for this call np.asarray also keeps our array's type.
    """
    # `exp` is among them: mpf inherits a property of that name, its exponent.
    missing = [name for name in Real.functions if not callable(getattr(mpmath.mpf, name, None))]
    asarray = np.asarray

    def keeping_reals(value: Any, *args: Any, **keywords: Any) -> Any:
        is_ours = str(sys._getframe(1).f_globals.get("__name__")).startswith("rqn._arithmetic")
        convert = np.asanyarray if isinstance(value, Real.array_type) and not is_ours else asarray
        return convert(value, *args, **keywords)

    try:
        for name in missing:
            setattr(mpmath.mpf, name, Real.functions[name])
        vars(np)["asarray"] = keeping_reals
        return _on_reals(function, arrays)
    finally:
        vars(np)["asarray"] = asarray
        for name in missing:
            delattr(mpmath.mpf, name)


class Accommodation:
    """One function is called in the fastest of three ways that has not yet failed it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._way = _on_mpf
        self._last_value: Any = None

    def call(self, function: Callable[..., Any], arrays: tuple[Array, ...]) -> Any:
        precision = mpmath.mp.prec
        try:
            self._last_value = self._way(function, arrays)
            mpmath.mp.prec = precision  # the function may have set its own
            return self._last_value
        except Exception as error:
            if not (lacks_ufunc(error) or _is_mpmath_overflow(error)):
                raise
            if self._way is _on_mpf:
                self._way = _on_reals
            elif self._way is _on_reals and lacks_ufunc(error):
                self._way = _with_loan
            else:
                return self._give_up(error)
        return self.call(function, arrays)

    def _give_up(self, error: Exception) -> Any:
        if lacks_ufunc(error):
            error.add_note(
                f"With digits=N, {self._name} receives mpmath numbers. NumPy's elementary "
                "functions work on them, but in np.array([x[0], 1.0]) write 0 * x[0] + 1.0 for "
                "the float. For other functions use mpmath's."
            )
            raise error
        if self._last_value is None:
            raise ValueError(
                f"At the start, {self._name} is not finite: it divides by zero or overflows. "
                "Start where it is defined."
            ) from error
        return _undefined_like(self._last_value)


def _is_mpmath_overflow(error: Exception) -> bool:
    """Whether mpmath raised this where float64 gives an infinity or a NaN."""
    if not isinstance(error, ZeroDivisionError | OverflowError):
        return False
    *_, (frame, _) = walk_tb(error.__traceback__)
    return str(frame.f_globals.get("__name__")).partition(".")[0] == "mpmath"


def _undefined_like(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):  # from a domain
        return False
    if isinstance(value, mpmath.matrix):
        return value * mpmath.nan
    if isinstance(value, tuple | list):
        return [_undefined_like(part) for part in value]
    return np.full(np.shape(value), mpmath.nan, dtype=object)
