"""Derivatives to a given number of digits: the user's, or else forward differences.

In mpmath a few more digits cost little and a call costs much. So a difference takes one call, with
a step as small as the error that is allowed, at more than twice the precision.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, dense, matmul, norm
from rqn._model import Multipliers, Problem

_HEADROOM = 20  # digits, for functions that are large beside their changes


class Slopes:
    """`sizes` are those of the variables, all positive."""

    def __init__(self, problem: Problem, sizes: Array, digits: int) -> None:
        self._problem, self._sizes, self._digits = problem, sizes, digits
        self._fraction = mp.mpf(10) ** -digits
        # A variable may be small by chance, and be added to numbers of size 1.
        self._precision = 2 * digits + _HEADROOM + max(0, -int(mp.log10(min(sizes))))

    def gradient(self, x: Array) -> Array:
        problem = self._problem
        if not problem.objective.has_gradient:
            gradient: Array = self._differences(lambda y: np.array([problem.at(y).f]), x)[0]
            return gradient
        if problem.objective.returns_gradient:
            problem.counts.charge()
        return problem.objective.gradient(x)

    def block_jacobian(self, index: int, x: Array) -> Array:
        block = self._problem.blocks[index]
        return block.jacobian(x) if block.has_jacobian else self._differences(block.values, x)

    def jacobian(self, x: Array) -> Array:
        blocks = [self.block_jacobian(index, x) for index in range(len(self._problem.blocks))]
        return np.concatenate([MULTIPRECISION.zeros((0, len(x))), *blocks])

    def hessian_times(self, x: Array, weights: Array, directions: Array) -> Array:
        """The Hessian of f + weightsᵀc, times the columns of `directions`."""
        problem = self._problem
        if directions.size == 0:
            return directions
        if problem.objective.has_hessian and all(b.hess or not b.fun for b in problem.blocks):
            hessian = problem.at(x).lagrangian_hessian(Multipliers(weights, x * 0))
            return dense.product(hessian, directions)
        problem.counts.nhev += 1
        finer = Slopes(problem, self._sizes, 2 * self._digits)
        with mp.workdps(self._precision):
            here, columns = finer._lagrangian_gradient(x, weights), []
            for direction in directions.T:
                step = self._step(x, direction)
                there = problem.clipped(x + direction * step)
                if not problem.in_domain(there):
                    return np.full(directions.shape, mp.nan, dtype=object)
                columns.append((finer._lagrangian_gradient(there, weights) - here) / step)
        return np.array(columns).T

    def curvatures(self, x: Array, weights: Array, left: Array, right: Array) -> Array:
        """leftᵀ·`hessian_times`(right), for a call an entry rather than a gradient a column."""
        problem, used = self._problem, np.flatnonzero(weights)

        @cache
        def lagrangian(*y: Scalar) -> Scalar:
            point = problem.at(problem.clipped(np.array(y)))
            if not problem.in_domain(point.x):
                return mp.nan
            return point.f + sum(point.rows[used] * weights[used])

        def entry(u: Array, s: Scalar, v: Array, t: Scalar) -> Scalar:
            u, v = u * s, v * t
            there = lagrangian(*x + (u + v)) - lagrangian(*x + u)
            return (there - (lagrangian(*x + v) - lagrangian(*x))) / (s * t)

        with mp.workdps(2 * self._precision):
            rows, columns = ([(d, self._step(x, d)) for d in side.T] for side in (left, right))
            entries = [entry(*row, *column) for row in rows for column in columns]
        return np.array(entries, dtype=object).reshape(len(rows), len(columns))

    def _step(self, x: Array, direction: Array) -> Scalar:
        length = self._fraction / norm(direction / self._sizes, np.inf)
        return length if self._allows(x + direction * length) else -length

    def _lagrangian_gradient(self, x: Array, weights: Array) -> Array:
        self._problem.counts.njev += 1
        total = self.gradient(x)
        for index, own in enumerate(self._problem.by_block(weights)):
            if self._problem.blocks[index].fun is not None and (used := np.flatnonzero(own)).size:
                total = total + matmul(self.block_jacobian(index, x)[used].T, own[used])
        return total

    def _allows(self, x: Array) -> bool:
        return bool((self._problem.clipped(x) == x).all()) and self._problem.in_domain(x)

    def _differences(self, function: Callable[[Array], Array], x: Array) -> Array:
        with mp.workdps(self._precision):
            here = function(x).tolist()
            columns = [self._partial(function, x, i, here) for i in range(len(x))]
        return np.array(columns, dtype=object).reshape(len(x), len(here)).T

    def _partial(
        self, function: Callable[[Array], Array], x: Array, i: int, here: list[Scalar]
    ) -> list[Any]:
        problem, zero = self._problem, mp.zero
        if problem.lower[i] == problem.upper[i]:
            return [zero] * len(here)
        length, y = self._sizes[i] * self._fraction, x.copy()
        for step in (length, -length):
            y[i] = x[i] + step
            inside = problem.domain is None or problem.in_domain(y)
            if inside and problem.lower[i] <= y[i] <= problem.upper[i]:
                pairs = zip(function(y).tolist(), here, strict=True)
                slopes = [zero if a._mpf_ == b._mpf_ else (a - b) / step for a, b in pairs]
                if all(slope is zero or mp.isfinite(slope) for slope in slopes):
                    return slopes
        return [mp.nan] * len(here)


def sizes_at(x: Array, typical: Array) -> Array:
    """Each variable's own size, or its typical one, up to 1, if it is nearer to 0 than that."""
    sizes = np.maximum(abs(x), np.minimum(typical, mp.one))
    return MULTIPRECISION.array(np.where(sizes > 0, sizes, 1))


def rounded(values: Array) -> Array:
    """To float64, quickly for the many zeros of a Jacobian."""
    zero = mp.zero
    floats = [0.0 if value is zero else float(value) for value in values.ravel().tolist()]
    return np.array(floats).reshape(values.shape)
