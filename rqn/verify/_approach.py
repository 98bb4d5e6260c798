"""The part of a run towards the origin that shows the method, and not its rounding.

With the solution at 0, floats keep their relative precision, but two limits remain. A step is
rounded by eps times the error that it leaves, so it gains at most the digits of the arithmetic.
And where λ ≠ 0, a merit function's decrease of e² falls below its rounding, eps·|λ|·e, at e = eps.
Many solvers also change their ways there, by tests against eps itself.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rqn._rates import logarithm
from rqn.problems._planted import Planted
from rqn.verify._stopping import DEEPEST
from rqn.verify._trace import Array, Iterate, Trace, length

FLOAT64_DIGITS = 16
NEAR_ROUNDING = 4  # digits: a step that gains all but these may have been limited by rounding
_STEADY = 0.3  # the most by which the speed may change at the error eps
_SPEED_UP = 1.1  # the least that counts
_LAST_DIGIT = 1  # which a run that stalls gains slowly


@dataclass(frozen=True)
class Approach:
    """`digits` are those of the arithmetic, or fewer if a quotient is computed with fewer."""

    problem: Planted
    trace: Trace
    digits: int
    most_gain: int

    @cached_property
    def iterates(self) -> list[Iterate]:
        """Up to the last digit, the first step that rounding may limit, or underflow."""
        iterates = self.trace.iterates
        logs = np.array([logarithm(length(each.x)) for each in iterates])
        end = len(logs) if (finite := np.isfinite(logs)).all() else int(np.argmin(finite))
        is_last = (logs[:end] < logarithm(DEEPEST)) | (
            np.diff(logs[:end], prepend=logs[0]) < -self.most_gain
        )
        end = int(np.argmax(is_last)) + 1 if is_last.any() else end
        return iterates[: int(np.argmax(logs[:end] < logs[:end].min() + _LAST_DIGIT)) + 1]

    @cached_property
    def errors(self) -> list[Any]:
        return [length(iterate.x) for iterate in self.iterates]

    @cached_property
    def depths(self) -> Array:
        """−log₁₀ of each error."""
        return -np.array([logarithm(error) for error in self.errors])

    @property
    def gains(self) -> Array:
        return np.diff(self.depths)

    @property
    def ends_in_rounding(self) -> bool:
        return bool(len(self.gains) and self.gains[-1] > self.most_gain)

    @property
    def rounding_depth(self) -> float:
        """Beyond it a merit function may not tell a good step from a bad one."""
        largest = abs(self.problem.multipliers).max(initial=1)
        return float(self.digits - NEAR_ROUNDING - np.log10(largest))

    def is_steady(self) -> bool:
        """Whether the run goes on past the error eps at the speed that it had before."""
        if self.depths[-1] < self.rounding_depth:
            return True
        before = self._speed(self.digits / 4, self.rounding_depth)
        after = self._speed(self.rounding_depth, self.depths[-1])
        return bool(abs(after - before) <= _STEADY * before)

    def speeds_up(self) -> bool:
        """Whether the second half of the digits above rounding comes faster than the first."""
        last = min(self.depths[-1], self.rounding_depth - _LAST_DIGIT)
        first = self.depths[0] + (last - self.depths[0]) / 5  # the start is slow for any method
        middle = (first + last) / 2
        return bool(self._speed(middle, last) > _SPEED_UP * self._speed(first, middle))

    def _speed(self, start: float, end: float) -> float:
        """In digits a step, between two depths."""
        reached = np.maximum.accumulate(self.depths)
        steps = np.diff(np.interp([start, end], reached, np.arange(len(reached))))[0]
        return float((end - start) / steps) if steps > 0 else 0.0
