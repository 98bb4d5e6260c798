"""The sizes of the variables at the start, from nothing but what the problem supplies.

A variable is as large as its start, unless a change that large would be lost on every function.
Then its size is the change at which one of them responds. No number here has a unit.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import Array, Scalar
from rqn._derivatives.line import Function, Line
from rqn._model import Point
from rqn._model.matrices import Magnitudes, dense
from rqn._model.region import Region
from rqn._solver.site import excess, largest, nonzero, some, trial_point

_MOST_PROBED = 100  # variables; beyond that, probing each costs more than the run
_RESPONSE = 2.0**-4  # the share of its height by which a function is seen to respond
_FIRST_PROBE = 2.0**-40  # for a variable of which nothing is known: too short to do any harm
_CAUTION = 2.0**-12  # of the probe that the slopes suggest, since they may be about to grow
_LONGEST_JUMP = 16  # doublings from one probe to the next
_MOST_PROBES = 40  # for one variable: enough to cross float64's useful range and bisect
_REMOTE = 2.0**12  # times what the sizes can do to a row: a violation out of their range
_LARGE = 2.0**8  # a magnitude, and its ratio to the features of the functions, that is far out
_PASSES = 3  # in which sizes spread from one variable to another through the rows

_Index = int | np.integer[Any]


def first_sizes(start: Point) -> Array:
    problem = start.problem
    problem.derivatives.origin, problem.derivatives.sizes = 0, abs(start.x)
    problem.derivatives.origin, x = _origin(start)
    sizes = problem.derivatives.sizes = x
    start.forget_differences()
    if problem.n > _MOST_PROBED:  # the slopes are needed for all
        problem.derivatives.sizes = np.where(sizes > 0, sizes, _median(sizes) or 1)
    room = np.maximum(problem.upper - start.x, start.x - problem.lower)
    if not start.non_finite_function():
        if problem.n <= _MOST_PROBED:
            sizes = _Probes(start, x, room).sizes()
        else:
            sizes = _from_slopes(start, x, room)
    start.forget_differences()
    boxed = (room > 0) & (room < np.inf)
    return np.where(sizes > 0, sizes, np.where(boxed, room, _median(sizes) or sizes[0] * 0 + 1))


def _origin(start: Point) -> tuple[Array | int, Array]:
    """The point from which the variables are measured, and their magnitudes.

    It is 0, unless the functions bend far within the magnitudes of the large variables. Those are
    then measured from the start, and are as large as the distance over which a parabola fits.
    """
    x = abs(start.x) * (abs(start.x) ** 3 > 0)  # a value whose cube underflows stands for 0
    large, region, problem = x > _LARGE, Region(start), start.problem

    def values(point: Point) -> Array:
        return np.append(point.f, point.rows)

    function = Function(lambda y: values(problem.at(y)), values(start))
    step, shrinkage = region.random_step() * (large * _RESPONSE), 1
    while some(abs(step) > _RESPONSE**2):
        line = Line(function, region, slice(None), step)
        overflows = any(line.place(t) is not None and line.change(t) is None for t in (1, -1))
        if not overflows and (fit := line.with_truncation()):
            noise = abs(function.value) * problem.arithmetic.eps**0.5
            if not some(fit[1] > (abs(fit[0].slope) + abs(fit[0].second) + noise) * _RESPONSE):
                fitting = np.minimum(x, region.upper - region.lower) / shrinkage
                is_far = (step != 0) & (fitting * _LARGE <= x * 4)
                return start.x * is_far, np.where(is_far, fitting, x)
        step, shrinkage = step / 4, shrinkage * 4
    return 0, x


def _median(values: Array) -> Scalar:
    known = np.sort(values[values > 0])
    return known[(len(known) - 1) // 2] if len(known) else 0


def _from_slopes(start: Point, x: Array, room: Array) -> Array:
    """Of many variables, each is taken to be like the others, unless every function denies it."""
    problem, gradient, jacobian = start.problem, start.gradient, start.row_jacobian
    gaps, slopes = excess(start.rows, problem.row_lower, problem.row_upper), abs(gradient).sum()
    magnitudes = Magnitudes(jacobian)
    totals = magnitudes.times(x * 0 + 1)
    typical = max(_median(x), _median(gaps / nonzero(totals) * (totals > 0)))
    typical = typical or (abs(start.f) / slopes if slopes else 0)
    typical = typical * (typical**3 > 0)
    heights = np.maximum(gaps, magnitudes.times(x))
    height = max(abs(start.f) / len(x), largest(abs(gradient) * x))
    reach = np.divide(height, nonzero(abs(gradient))) * (gradient != 0)
    if not isinstance(jacobian, LinearOperator):  # the mean over a variable's rows
        rates = magnitudes.times(1 / nonzero(heights), transposed=True)
        reach = np.maximum(reach, (jacobian != 0).sum(axis=0) / nonzero(rates))
    reach = np.where((x > 0) & (reach > 0), reach, np.inf)
    sizes: Array = np.maximum(x, np.minimum(np.minimum(reach, room), typical))
    return sizes


class _Probes:
    """A function's height is its distance from its limit, or what a variable's size does to it."""

    def __init__(self, start: Point, x: Array, room: Array) -> None:
        self._start, self._room, problem = start, room, start.problem
        self._number = problem.arithmetic.number
        self._values = np.append(start.f, start.rows)
        self._slopes = abs(np.vstack([start.gradient, dense(start.row_jacobian)]))
        gaps = np.minimum(abs(start.rows - problem.row_lower), abs(start.rows - problem.row_upper))
        self._sizes = x.copy()
        changes = (self._slopes * self._sizes).max(axis=1)
        self._heights = np.maximum(np.append(abs(start.f), gaps), changes)
        # A row that says xᵢ = 0 notices any change, and so tells nothing of its size.
        is_lone = np.count_nonzero(self._slopes[1:], axis=1) == 1
        self._heights[1:][is_lone & (abs(gaps - changes[1:]) <= gaps * _CAUTION)] *= 0

    def sizes(self) -> Array:
        sizes, x = self._sizes, self._sizes.copy()
        pending = self._room > sizes
        for _ in range(_PASSES):
            if not some(self._heights):
                self._seed(np.flatnonzero(pending))
            blank = self._heights == 0
            heights = np.where(blank, np.inf, self._heights)
            rates = (self._slopes / heights[:, None]).max(axis=0)
            doubtful = (sizes > x) & (rates * sizes * _FIRST_PROBE > 1)  # it was rounding
            sizes[doubtful] = x[doubtful]
            pending = (pending | doubtful) & (rates * sizes < _RESPONSE)
            seen = self._slopes * sizes
            for i in np.flatnonzero(pending):
                if found := self._reach(i, rates[i], heights):
                    sizes[i], pending[i] = max(sizes[i], min(found[0], self._room[i])), False
                    seen[:, i] = np.maximum(self._slopes[:, i] * sizes[i], found[1])
            if not some(seen[blank]):
                break
            self._heights[blank] = [_median(changes) for changes in seen[blank]]
        return self._for_remote_rows()

    def _for_remote_rows(self) -> Array:
        """A violation that the sizes could not begin to mend shows them to be too small."""
        start, sizes = self._start, self._sizes
        gaps = np.append(0, excess(start.rows, start.problem.row_lower, start.problem.row_upper))
        remote = gaps > (self._slopes * sizes).sum(axis=1) * _REMOTE
        heights = np.where(remote, gaps, np.inf)
        rates = (self._slopes / heights[:, None]).max(axis=0)
        for i in np.flatnonzero((rates > 0) & (self._room > sizes)):
            if found := self._reach(i, rates[i], heights):
                sizes[i] = max(sizes[i], min(found[0], self._room[i]))
        return sizes

    def _changes(self, i: _Index, step: Scalar) -> Array | None:
        x, problem = self._start.x.copy(), self._start.problem
        x[i] += step if problem.upper[i] - x[i] >= x[i] - problem.lower[i] else -step
        point = trial_point(problem, x)
        return None if point is None else abs(np.append(point.f, point.rows) - self._values)

    def _reach(self, i: _Index, rate: Scalar, heights: Array) -> tuple[Scalar, Array] | None:
        """The size that makes a function respond, and what it does to each. `rate` is by slopes."""
        shortest, too_long = self._sizes[i] * _RESPONSE, np.inf
        longest = min(self._room[i] / 2, _RESPONSE / rate if rate else np.inf)
        # The slope may be mere rounding, so it can shorten the first probe but not lengthen it.
        step = shortest or min(longest * _CAUTION, self._number(_FIRST_PROBE))
        for _ in range(_MOST_PROBES):
            step = min(step, longest)
            changes = self._changes(i, step)
            share = np.inf if changes is None else largest(changes / heights) / _RESPONSE
            if changes is None or share > 2:
                if step <= shortest:
                    return self._sizes[i], self._values * 0
                step, too_long = step / (4 if changes is None else _jump(share, 4)), step
            elif share >= 1 / 2 or step == longest or step * 2 >= too_long:
                return (step / _RESPONSE, changes / _RESPONSE) if share else None
            elif not share and step * _FIRST_PROBE > max(self._sizes[i], 1) and some(self._slopes):
                break  # the variable is idle
            else:
                order = 1 if share * _RESPONSE <= 2 * rate * step else 2
                step = min(step * _jump(1 / share if share else np.inf, order), too_long / 2)
        return None

    def _seed(self, candidates: Array) -> None:
        """All is 0 at the start. Find where some function stops being a power of one variable."""
        for i in candidates[:_PASSES]:
            step, before, growth = self._number(_FIRST_PROBE), self._values * 0, self._values * 0
            while step < min(self._room[i], 1 / _FIRST_PROBE):
                if (changes := self._changes(i, step)) is None:
                    break
                ratio = changes / nonzero(before) * (before > 0)
                if some((abs(ratio - growth) > growth / 4) & (growth > 0)):
                    self._heights = np.maximum(changes, before)
                    return
                step, before, growth = step * 2, changes, np.where(growth > 0, growth, ratio)
        for i in candidates:
            step = self._room[i] if self._room[i] < np.inf else self._number(1)
            if (changes := self._changes(i, step / 2)) is not None and some(changes):
                self._heights = changes
                return


def _jump(factor: Scalar, order: int) -> float:
    """The power of two by which to change a probe, to change a term of this order by `factor`."""
    return 2.0 ** max(1, int(math.log2(min(factor, 2.0 ** (_LONGEST_JUMP * order))) / order))
