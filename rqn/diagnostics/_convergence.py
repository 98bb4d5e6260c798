"""What can be read from a sequence of errors."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from rqn._arithmetic import Scalar
from rqn._rates import Undecided, is_superlinear, logarithm

_CONFIDENCE = 0.95  # of the order's error bar
_WIDEST_BAR = 0.25  # a wider one could not tell the secant method's 1.62 from Newton's 2
_FEWEST_ESTIMATES = 3
# A step is rounded by eps times the error that it leaves, so it gains about the digits of the
# arithmetic at most. Ratios within so many digits of eps may be that rounding alone.
_DIGITS_NEAR_ROUNDING = 3


@dataclass(frozen=True)
class Convergence:
    """The result of `measure`. Entry k of each tuple belongs to the step that leaves iterate k."""

    errors: tuple[Scalar, ...]
    """e_k = ‖x_k − x*‖₂, for as long as it is above rounding."""

    quotients: tuple[Scalar | None, ...] = ()
    """The Dennis–Moré quotients, with None for a step that has no matrix."""

    unit_from: int | None = None
    """The k from which every step is unit. None if the last is not, or the lengths are unknown."""

    _digits: int | None = field(default=None, repr=False, compare=False)  # of the run's arithmetic

    @property
    def ratios(self) -> tuple[Scalar, ...]:
        """e_{k+1}/e_k"""
        return self._ratios(1)

    @property
    def two_step_ratios(self) -> tuple[Scalar, ...]:
        """e_{k+2}/e_k"""
        return self._ratios(2)

    @property
    def orders(self) -> tuple[float | None, ...]:
        """log(e_{k+2}/e_{k+1}) / log(e_{k+1}/e_k), with None where e_k does not fall."""
        falls = [-logarithm(ratio) for ratio in self.ratios]
        return tuple(after / before if before > 0 else None for before, after in pairwise(falls))

    @property
    def order(self) -> float | None:
        """The order per step: 1 if linear, 2 if quadratic, √2 if two-step quadratic.

        It is None unless the last steps agree on it to within 0.25.
        """
        return self._order_and_error()[0]

    @property
    def order_error(self) -> float | None:
        """Half the width of a 95 % confidence interval for `order`, from the steps' scatter."""
        return self._order_and_error()[1]

    @property
    def rate(self) -> str:
        """One of "superlinear", "two-step superlinear", "linear so far" and "undecided"."""
        one_step, two_step = map(self._is_superlinear, (1, 2))
        if one_step:
            return "superlinear"
        if two_step and one_step is False:
            return "two-step superlinear"
        if two_step is False and not self._is_limited_by_rounding():
            return "linear so far"
        return "undecided"

    def _is_superlinear(self, steps: int) -> bool | None:
        with suppress(Undecided):
            return is_superlinear(self.errors, steps)
        return None

    def _is_limited_by_rounding(self) -> bool:
        gain = np.median([-logarithm(ratio) for ratio in self.ratios[self._first_late() :]])
        return self._digits is not None and abs(gain - self._digits) < _DIGITS_NEAR_ROUNDING

    def _first_late(self) -> int:
        """The step that crosses half the digits gained."""
        logarithms = np.array([logarithm(error) for error in self.errors])
        return max(int(np.argmax(logarithms <= (logarithms[0] + logarithms[-1]) / 2)) - 1, 0)

    def _order_and_error(self) -> tuple[float, float] | tuple[None, None]:
        """Each estimate compares two steps with the two before, so a sawtooth does not upset it."""
        span = 2 if len(self.errors) >= 4 + _FEWEST_ESTIMATES else 1
        gains = np.array([-logarithm(ratio) for ratio in self._ratios(span)])
        if len(gains) < span + 2 or self._is_limited_by_rounding():
            return None, None
        gains = gains[min(self._first_late(), max(len(gains) - span - _FEWEST_ESTIMATES, 0)) :]
        if (gains <= 0).any():
            return None, None
        estimates = np.log(gains[span:] / gains[:-span]) / span
        count, order = len(estimates), float(np.exp(estimates.mean()))
        quantile = stdtrit(count - 1, (1 + _CONFIDENCE) / 2)
        # Neighbouring estimates share steps, so only one in `span` is independent.
        error = float(order * quantile * estimates.std(ddof=1) * (span / count) ** 0.5)
        return (order, error) if error <= _WIDEST_BAR else (None, None)

    def _ratios(self, steps: int) -> tuple[Scalar, ...]:
        pairs = zip(self.errors, self.errors[steps:], strict=False)
        return tuple(later / earlier for earlier, later in pairs)
