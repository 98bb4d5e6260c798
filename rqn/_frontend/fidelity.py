"""With `digits`: whether a function computes on `mpf` what it computes on NumPy's floats.

It may not. `~True` is −2, a mask is ignored, the root of a negative number is complex, and a caught
exception may take another branch. These calls are not counted in `nfev`.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from types import FrameType
from typing import Any

import numpy as np
from mpmath import mp, mpf

from rqn._arithmetic import MULTIPRECISION, Array, norm
from rqn._arithmetic.reals import as_reals
from rqn._model.functions import UserFunction

_FLOAT64_BITS = 53
_SLACK = 1e3  # times the error that the same function shows at 53 bits, or at the next float
_LEAST_GAP = 1e-9  # relative: NumPy and mpmath may round quite differently
_SPARE_DIGITS = 70  # for terms that cancel
_FEWEST_DIGITS = 24  # with fewer, a success promises no more than the test for float64 covers
_SLOPE_GAP = 1e-3  # relative


def infidelity(fun: UserFunction, x: Array, line: list[Array], digits: int) -> str | None:
    """What is wrong at x, or on a short line near it, as words that follow the function's name."""
    with _noting_rounded_bases() as rounded_bases:
        _values(fun, x)
    if rounded_bases:
        return "raises a Fraction to a variable power, for which Python rounds it to a float"
    with mp.workprec(max(mp.prec, 2 * _FLOAT64_BITS)):
        differs = any(_differs_from_float64(fun, points) for points in ([x], line) if points)
        if differs or _differs_on_reals(fun, x):
            return "gives other values on mpmath's numbers than on NumPy's"
    has_length = line and (line[0] != line[-1]).any()
    if digits >= _FEWEST_DIGITS and has_length and _is_a_staircase(fun, line, digits):
        return "rounds to fewer digits inside"
    return None


def _values(fun: UserFunction, x: Array) -> Array:
    return _flat(fun(x))


def _flat(value: Any) -> Array:
    parts = value if isinstance(value, tuple) else (value,)  # with jac=True
    return np.concatenate([np.ravel(MULTIPRECISION.array(part)) for part in parts])


def _differs_from_float64(fun: UserFunction, points: list[Array]) -> bool:
    gaps, roundings = [], []
    for floats in (x.astype(float) for x in points):
        try:
            with np.errstate(all="ignore", over="raise", under="raise"), mp.workprec(mp.prec):
                theirs = _flat(fun.directly(floats.copy()))
            ours = _values(fun, x := MULTIPRECISION.array(floats))
            if theirs.shape == ours.shape and (abs(theirs - ours) <= abs(ours) * _LEAST_GAP).all():
                return False
            beside = _values(fun, MULTIPRECISION.array(np.nextafter(floats, 0)))
            with mp.workprec(_FLOAT64_BITS):
                coarse = _values(fun, x)
        except Exception:  # it does not take floats, or leaves their range
            return False
        if not (MULTIPRECISION.isfinite(np.array([ours, coarse, beside]))):
            return False
        if theirs.shape != ours.shape:
            return True
        gaps.append(np.where(np.isnan(theirs.astype(float)), mp.inf, abs(theirs - ours)))
        roundings.append(
            (abs(coarse - ours) + abs(beside - ours)) * _SLACK + abs(ours) * _LEAST_GAP
        )
    return bool((np.min(gaps, axis=0) > np.max(roundings, axis=0)).any())


def _differs_on_reals(fun: UserFunction, x: Array) -> bool:
    """On a plain `mpf`, np.floor and its like go by way of a float."""
    with suppress(Exception), mp.workprec(mp.prec):
        ours, theirs = _values(fun, x), _flat(fun.directly(as_reals(x)))
        return bool((abs(theirs - ours) > (abs(ours) + abs(theirs)) * _LEAST_GAP).any())
    return False


def _is_a_staircase(fun: UserFunction, points: list[Array], digits: int) -> bool:
    """Whether its slope over the digits that a success promises is not that over far fewer."""
    with mp.workdps(2 * digits + _SPARE_DIGITS):
        x, direction = points[0], (points[-1] - points[0]) / norm(points[-1] - points[0], np.inf)
        steps = [mpf(10) ** -depth * max(1, norm(x, np.inf)) for depth in (12, 14, 3 * digits // 4)]
        here = _values(fun, x)
        far, near, nearest = ((_values(fun, x + direction * h) - here) / h for h in steps)
        is_smooth = abs(far - near) < abs(near) * _SLOPE_GAP
        return bool((is_smooth & (abs(nearest - near) > abs(near) / 2)).any())


@contextmanager
def _noting_rounded_bases() -> Iterator[list[Fraction]]:
    bases: list[Fraction] = []

    def on_event(frame: FrameType, event: str, result: Any) -> None:
        if event == "return" and frame.f_code is Fraction.__pow__.__code__:
            base = frame.f_locals[frame.f_code.co_varnames[0]]
            if not isinstance(result, Fraction | float) and float(base) != base:
                bases.extend([base] * (result is not NotImplemented))

    if sys.getprofile() is not None:  # a profiler could not be put back
        yield bases
        return
    sys.setprofile(on_event)
    try:
        yield bases
    finally:
        sys.setprofile(None)
