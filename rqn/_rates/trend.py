"""Whether the heights y tend to infinity with the depth d.

With D the greatest depth, the terms fall into four parts that begin at D/8, D/4, D/2 and 3D/4. The
last two are *late*. A slope compares the mean heights of two stretches, against log₂ d. That suits
the slowest superlinear rates: for e_k = 1/k! it is 0.22, and does not die down. The constants were
fitted on generated sequences and on runs; docs/diagnostics.md has the check on others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import isotonic_regression

Array = NDArray[np.float64]

_STARTS = (1 / 8, 1 / 4, 1 / 2, 3 / 4)
LEAST_TERMS = len(_STARTS)
_RISING = 0.05  # the least slope that counts: half that of e_k = 1/√(k!)
_LEVEL = 0.02  # the most that does not
_FACTORIAL = 0.2  # the slope of e_k = 1/k!
# Shares of the earlier slope. The ratio r + 1/k falls below both, unless r is tiny.
_SUSTAINED, _DYING = 0.9, 0.7
_CERTAIN, _LIKELY = 4.0, 1.5  # standard errors
_FAST = 3  # digits from each part to the next: more than the scatter of any linear run that we saw
_BEYOND_CHANCE = 2  # digits: a handful of terms may rise by less, and show no scatter
_DIGITS_IF_SCATTERED = 50  # before that, the scatter of a quasi-Newton run can hide its rise


def first_beyond(depths: Array, fraction: float) -> int:
    """The first term that is deeper than this fraction of D. There is one on either side."""
    return int(np.searchsorted(depths, depths[-1] * fraction, "right").clip(1, len(depths) - 1))


class _Slope(NamedTuple):
    value: float
    error: float

    def least(self, errors: float) -> float:
        return self.value - errors * self.error

    def most(self, errors: float) -> float:
        return self.value + errors * self.error


class Trend:
    """`overlap` terms in a row share a step, which makes their mean less certain."""

    def __init__(self, heights: Array, depths: Array, overlap: int) -> None:
        self._y, self._places, self._digits = heights, np.log2(1 + depths), depths[-1]
        a, b, c, d, end = _boundaries(depths)
        self._parts = first, _, third, fourth = slice(a, b), slice(b, c), slice(c, d), slice(d, end)
        self._early, self._late = slice(a, c), slice(c, end)
        self._worst = np.array([heights[part].min() for part in self._parts])
        self._scatter = overlap**0.5 * max(_scatter(heights[a:]), _scatter(heights[c:]))
        self._overall = self._slope(self._early, self._late)
        self._before, self._after = self._slope(first, third), self._slope(third, fourth)
        middle = (d + end) // 2
        halves = slice(d, middle), slice(middle, end)
        self._last = self._slope(*halves) if middle - d > 1 else self._after

    def rises_fast(self) -> bool:
        """As with an order above 1, where there are too few terms to measure a scatter."""
        latest = self._y[-2:].max() - self._y[:-2].max()
        return bool(min(*np.diff(self._worst[1:]), latest) > _FAST)

    def rises_steadily(self) -> bool:
        """The worst heights rise, and so does the mean, to the end and without slowing down."""
        sustained = max(_SUSTAINED * self._before.value, _RISING)
        goes_on = self._after.least(_LIKELY) > _RISING and self._after.most(_LIKELY) > sustained
        recovers = self._last.least(_LIKELY) > sustained  # from a setback in the last part
        return bool(
            (len(self._y) >= 2 * LEAST_TERMS or self._worst[3] - self._worst[1] > _BEYOND_CHANCE)
            and self._worst[2:].min() > self._y[self._parts[0]].mean()
            and self._worst[3] > self._worst[1]
            and self._overall.least(_CERTAIN) > _RISING
            and self._before.least(_LIKELY) > _RISING
            and (goes_on or recovers)
            and self._last.most(_CERTAIN) > sustained
            and np.ptp(self._y[-3:]) > _RISING * np.ptp(self._places[-3:])
        )

    def levels_off(self) -> bool:
        """The late heights are smooth enough to show that their slope is dying down."""
        slope = self._slope(*self._parts[2:], scatter=_scatter(self._y[self._late]))
        level = max(_LEVEL, min(_DYING * self._before.value, 2 * _RISING))
        return slope.least(_CERTAIN) > -_RISING and slope.most(_CERTAIN) < level

    def keeps_falling_back(self) -> bool:
        """Both late parts have a height that was usual before them, and no trend explains it."""
        may_hide_a_rise = self._overall.most(_LIKELY) > _FACTORIAL
        if self._digits < _DIGITS_IF_SCATTERED and may_hide_a_rise:
            return False
        if np.diff(self._worst).min() > _RISING:
            return False
        early, late = self._y[self._early], self._y[self._late]
        # Scatter that is all upwards can hide a rise of the mean, but not one of the worst.
        worst_rises = late.min() - early.min() > _RISING and self._may_rise_from(self._early)
        if self._falls_back_to(self._early) and not worst_rises:
            # As in a two-step rate, the mean may rise and leave the worst heights behind.
            lags = late.min() - early.min() < (late.mean() - early.mean()) / 4
            if lags or self._overall.least(_LIKELY) < _LEVEL:
                return True
        # A slow start can fill the early parts, so compare with their last terms too.
        start = max(self._parts[1].start, self._late.start - (len(late) + 1) // 2)
        recent = slice(start, self._late.start)
        is_level = self._slope(recent, self._late).least(_LIKELY) < _LEVEL
        is_hidden = worst_rises and self._may_rise_from(recent)
        return is_level and self._falls_back_to(recent) and not is_hidden

    def _falls_back_to(self, earlier: slice) -> bool:
        return bool(self._worst[2:].max() <= np.median(self._y[earlier]) + _LEVEL)

    def _may_rise_from(self, earlier: slice) -> bool:
        return self._slope(earlier, self._late).most(_CERTAIN) > _FACTORIAL

    def _slope(self, earlier: slice, later: slice, scatter: float | None = None) -> _Slope:
        y0, y1 = self._y[earlier], self._y[later]
        span = max(self._places[later].mean() - self._places[earlier].mean(), np.finfo(float).eps)
        error = (self._scatter if scatter is None else scatter) * (1 / len(y0) + 1 / len(y1)) ** 0.5
        return _Slope(float((y1.mean() - y0.mean()) / span), float(error / span))


def _boundaries(depths: Array) -> list[int]:
    """Of the four parts. Each has two terms if possible, so that it spans a sawtooth."""
    size = min(len(depths) // LEAST_TERMS, 2)
    starts = [len(depths)]
    for number, fraction in reversed(list(enumerate(_STARTS))):
        wanted = min(first_beyond(depths, fraction), starts[0] - size)
        starts.insert(0, max(wanted, number * size))
    return starts


def _scatter(heights: Array) -> float:
    """The standard deviation about the nearest sequence that never falls."""
    fit = isotonic_regression(heights)
    freedom = len(heights) - len(fit.weights)
    return float(np.sum((heights - fit.x) ** 2) / freedom) ** 0.5 if freedom else 0.0
