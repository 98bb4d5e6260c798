"""Finite differences that stay inside a region.

They are of second order, with an error of order eps^(2/3), unless the region asks for forward ones.
mpmath takes them with half as many digits again, which makes them accurate to the working
precision.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from rqn._arithmetic import Array, Scalar, arithmetic_of, norm
from rqn._model.region import Region

_SHARPNESS = 30  # how much finer than assumed a scale must be for the step to follow it
_UNRESOLVED = 0.1
_SHORTENINGS = 24  # by a factor of 4 each, where the region is narrower than the step


def derivative(function: Callable[[Array], Any], region: Region, value: Any = None) -> Array:
    """The derivative at `region.x`, with the variables on the last axis. `value` saves a call."""
    arithmetic = arithmetic_of(region.x)
    with arithmetic.extra_precision() as raised:
        sampler = _Sampler(function, region, None if raised else value)
        columns = [sampler.partial(i) for i in range(len(region.x))]
    return arithmetic.array(np.stack([np.asarray(column) for column in columns], axis=-1))


def directional_derivative(
    function: Callable[[Array], Any], region: Region, direction: Array
) -> tuple[Array, Array] | None:
    """The slope of a vector function, and a generous bound on its error; None without room."""
    eps = arithmetic_of(region.x).eps
    value, step = function(region.x), eps ** (1 / 3)
    sampler = _Sampler(function, region, value)
    for _ in range(_SHORTENINGS):
        slope, coarser = (sampler.slope(direction, step * factor) for factor in (1, 3))
        if slope is not None and coarser is not None:
            rounding = abs(value) * (100 * eps / step)
            return slope, abs(slope - coarser) * 10 + abs(slope) * eps**0.25 + rounding
        step /= 4
    return None


class _Sampler:
    def __init__(self, function: Callable[[Array], Any], region: Region, value: Any) -> None:
        self._function = function
        self._region = region
        self._arithmetic = arithmetic_of(region.x)
        self._relative_step = self._arithmetic.eps ** (1 / 3)
        self._value = cache(lambda: function(region.x) if value is None else value)

    def partial(self, i: int) -> Any:
        region = self._region
        if region.lower[i] == region.upper[i] or not region.sizes[i]:
            return self._value() * 0  # a fixed variable: there is nowhere to look
        unit = self._arithmetic.zeros(len(region.x))
        unit[i] += 1
        if region.forward and (slope := self._forward(i)) is not None:
            return slope
        step = self._relative_step * region.sizes[i] * region.fineness
        for _ in range(_SHORTENINGS):
            step = (region.x[i] + step) - region.x[i]  # the step that is really taken
            if fit := self._fit(unit, step):
                if region.sizes[i] < 1 and not (np.any(fit[0]) or np.any(fit[1])):
                    # Nothing changed. So short a step may be lost among terms that cancel.
                    return (self._fit(unit, self._relative_step) or fit)[0]
                return self._refined(unit, region.x[i], step, fit)
            if (slope := self._slope_in_corner(unit, step)) is not None:
                return slope
            step /= 4
        return self._value() * np.nan

    def _forward(self, i: int) -> Any:
        region = self._region
        step = self._arithmetic.eps**0.5 * region.sizes[i]
        x = region.x.copy()
        x[i] += step if x[i] + step <= region.upper[i] else -step
        if x not in region:
            return None
        slope = (self._function(x) - self._value()) / (x[i] - region.x[i])
        return slope if self._arithmetic.isfinite(slope) else None

    def _refined(self, unit: Array, x: Scalar, step: Scalar, fit: tuple[Any, Any]) -> Any:
        """Shorten the step if the function bends on the scale of a variable far below its size.

        The variable's value alone cannot tell: it may only be passing near 0.
        """
        relative, (slope, second) = self._relative_step, fit
        coarse = _SHARPNESS * relative
        if not 0 < abs(x) * coarse < step:
            return slope
        sharp = abs(second) > (abs(self._value()) + abs(slope) * step / _SHARPNESS) * coarse**2
        if not np.any(sharp):
            return slope
        best, least, widest = slope, np.inf, np.extract(sharp, abs(second))
        for _ in range(_SHORTENINGS):
            finer = self._fit(unit, (x + step / 4) - x)
            if finer is None or not all(np.extract(sharp, second)):
                break
            # The terms of higher order over that of second: the step over the function's scale.
            higher = abs(slope - finer[0]) * step + abs(second - finer[1] * 16)
            ratio = max(np.extract(sharp, higher) / np.extract(sharp, abs(second)))
            if least < _UNRESOLVED and ratio >= least:
                break  # truncation would have fallen, so it was rounding
            least = ratio
            if all(np.extract(sharp, abs(second)) * _SHARPNESS**1.5 < widest):
                best = slope  # a second difference made by rounding does not fall with the step
            if ratio <= coarse or step <= abs(x) * coarse:
                break
            step = (x + max(step / min(ratio, 1), abs(x)) * relative) - x
            slope, second = self._fit(unit, step) or finer
        return best

    def slope(self, direction: Array, step: Scalar) -> Any:
        fit = self._fit(direction, step)
        return None if fit is None else fit[0]

    def _fit(self, direction: Array, step: Scalar) -> tuple[Any, Any] | None:
        """The slope and the second difference, from three points in the region."""

        @cache
        def sample(multiple: int) -> Any:
            x = self._region.x + direction * (multiple * step)
            if x not in self._region:
                return None
            value = self._function(x)
            return value if self._arithmetic.isfinite(value) else None

        if sample(1) is not None and sample(-1) is not None:
            return (sample(1) - sample(-1)) / (2 * step), sample(1) + sample(-1) - self._value() * 2
        for side in (1, -1):
            if sample(side) is not None and sample(2 * side) is not None:
                near, far = sample(side) - self._value(), sample(2 * side) - self._value()
                return (near * 4 - far) / (2 * side * step), far - near * 2
        return None

    def _slope_in_corner(self, unit: Array, step: Scalar) -> Any:
        """Where both ways along an axis are barred, subtract two slopes that lead inward."""
        inward = self._region.inward(8 * step)
        if inward is None or norm(inward) == 0:
            return None
        step /= norm(inward)
        slanted, straight = self.slope(inward * 2 + unit, step), self.slope(inward * 2, step)
        return None if slanted is None or straight is None else slanted - straight
