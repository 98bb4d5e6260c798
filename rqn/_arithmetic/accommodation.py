"""Running a function that was written for float64 on mpmath's numbers."""

from collections.abc import Callable
from traceback import walk_tb
from typing import Any

import mpmath
import numpy as np

from rqn._arithmetic.interface import Array
from rqn._arithmetic.reals import as_reals
from rqn._arithmetic.ufuncs import lacks_ufunc


class Accommodation:
    """One function gets plain `mpf`, which are faster, until it first needs `Real`s."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._needs_reals = False
        self._last_value: Any = None

    def call(self, function: Callable[..., Any], arrays: tuple[Array, ...]) -> Any:
        try:
            self._last_value = function(*(map(as_reals, arrays) if self._needs_reals else arrays))
            return self._last_value
        except Exception as error:
            if not (lacks_ufunc(error) or _is_mpmath_overflow(error)):
                raise
            if self._needs_reals:
                return self._give_up(error)
        self._needs_reals = True
        return self.call(function, arrays)

    def _give_up(self, error: Exception) -> Any:
        """What mpmath's own functions return is a plain `mpf` again."""
        if lacks_ufunc(error):
            error.add_note(
                f"With digits=N, {self._name} receives mpmath numbers. NumPy's elementary "
                "functions work on x and on what is computed from it. For other functions, and "
                "on the results of mpmath's, use mpmath's. In np.array([x[0], 1.0]), write "
                "0 * x[0] + 1.0 for the constant."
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
