"""A point with its derivatives, and the scales that the sizes of its variables give it."""

import numpy as np

from rqn._arithmetic import Array, Matrix, Scalar, matmul
from rqn._model import Point, Problem
from rqn._model.matrices import Magnitudes
from rqn._model.point import _once

ROUNDING = 10  # roundoffs that a computed value may be off by
RUNAWAY = 1e3  # growth of a variable that suggests that f is unbounded off the constraints
_RETREATS = 4  # of a probe that finds the functions undefined, each to a quarter the other way


def largest(values: Array) -> Scalar:
    """The largest of some finite numbers ≥ 0, or 0 if there are none."""
    return values[values.argmax()] if values.size else 0  # far quicker than max on a short vector


def some(flags: Array) -> bool:
    """A quicker `any`."""
    return bool(np.count_nonzero(flags))


def clip(values: Array, lower: Array | Scalar, upper: Array | Scalar) -> Array:
    """A quicker `np.clip`."""
    clipped: Array = np.minimum(np.maximum(values, lower), upper)
    return clipped


def excess(values: Array, lower: Array, upper: Array) -> Array:
    """The distance of each value from its interval."""
    distances: Array = abs(values - clip(values, lower, upper))
    return distances


def nonzero(scales: Array) -> Array:
    """For dividing by: a scale of 0 belongs to a quantity that is 0 too."""
    return scales if np.count_nonzero(scales) == len(scales) else np.where(scales > 0, scales, 1)


class Site:
    def __init__(self, point: Point, size: Array, extent: Array | None = None) -> None:
        """A variable's extent is the largest size that it has had."""
        self.point, self.problem, self.size = point, point.problem, size
        self.extent = size if extent is None else extent
        self.x, self.f, self.gradient, self.rows = point.x, point.f, point.gradient, point.rows
        self.excess = excess(self.rows, self.problem.row_lower, self.problem.row_upper)
        # How much f changes when one variable changes by its size, and each row when all do.
        self.slope = largest(abs(self.gradient) * size)
        self.row_slopes = self.magnitudes.times(size)
        self.row_scales = nonzero(np.maximum(self.row_slopes, self.excess))
        self.infeasibility = largest(self.excess / self.row_scales)

    def afresh(self) -> "Site":
        """After the point's differences or its noise have been measured again."""
        return Site(self.point, self.size, self.extent)

    @property
    def floor(self) -> Array:
        """Below this a variable is 0, to within the rounding of its extent."""
        floor: Array = self.extent * self.problem.arithmetic.eps
        return floor

    @property
    def jacobian(self) -> Matrix:
        return self.point.row_jacobian

    @_once
    def transposed(self) -> Matrix:
        return self.jacobian.T

    @property
    def magnitudes(self) -> Magnitudes:
        return Magnitudes(self.jacobian)

    def forget_jacobian(self) -> None:
        """Free a large one. It is evaluated again if it is asked for."""
        self.point.forget_jacobian()
        vars(self).pop("transposed", None)

    @_once
    def row_terms(self) -> Array:
        """The size of what is added up in each row, to first order."""
        terms: Array = self.magnitudes.times(abs(self.x)) + abs(self.rows)
        return terms

    @_once
    def row_noise(self) -> Array:
        """The error that rounding x leaves in each row, or the measured noise if that is more."""
        problem, terms = self.problem, self.row_terms
        if problem.uses_differences:  # which cannot show how a row depends on a fixed variable
            fixed = largest(abs(self.x[problem.lower == problem.upper]))
            terms = terms + (self.row_slopes == 0) * fixed
        noise: Array = terms * problem.arithmetic.eps
        measured = problem.derivatives.noise
        return noise if measured is None else np.maximum(noise, measured[:-1])

    @_once
    def rounding(self) -> Scalar:
        """The error that rounding x leaves in f."""
        return (abs(self.f) + matmul(abs(self.gradient), abs(self.x))) * self.problem.arithmetic.eps

    @_once
    def noise(self) -> Scalar:
        measured = self.problem.derivatives.noise
        return self.rounding if measured is None else max(self.rounding, measured[-1])

    @property
    def height(self) -> Scalar:
        """A scale for f where nothing better is known. It is never 0."""
        return self.slope or abs(self.f) or self.problem.arithmetic.number(1)

    def length(self, step: Array) -> Scalar:
        """The largest change of a variable, relative to its size."""
        return largest(abs(step) / self.size)

    def has_run_from(self, origin: "Site") -> bool:
        return bool(origin.length(self.x) > RUNAWAY)


def trial_point(problem: Problem, x: Array) -> Point | None:
    """The nearest point within the bounds, if f and the constraints are finite there."""
    if problem.bound_count:
        x = problem.clipped(x)
    if not problem.in_domain(x):
        return None
    point, finite = problem.at(x), problem.arithmetic.isfinite
    return point if finite(point.f) and finite(point.rows) else None


def is_usable(point: Point) -> bool:
    """Whether f and the derivatives are finite, so that an iteration can start there."""
    finite = point.problem.arithmetic.isfinite
    return finite(point.f) and finite(point.gradient) and finite(point.row_jacobian)


def scatter(site: Site, seed: int) -> Array:
    """A fixed pseudo-random step as large as the variables."""
    generator, n = np.random.default_rng(seed), len(site.x)
    step: Array = site.size * (generator.uniform(0.3, 1, n) * generator.choice([-1, 1], n))
    return step


def turned_inward(site: Site, step: Array) -> Array:
    """The step, turning back where a bound is in its way and there is more room behind."""
    above, below = site.problem.upper - site.x, site.x - site.problem.lower
    ahead, behind = np.where(step > 0, above, below), np.where(step > 0, below, above)
    room = np.maximum(above, below) * 0.9  # short of the other bound, where f may be singular
    return clip(np.where((ahead < abs(step)) & (behind > ahead), -step, step), -room, room)


def neighbour(site: Site, step: Array) -> Point | None:
    """The point a step away within the bounds, or a nearer one if it is undefined there."""
    for _ in range(_RETREATS):
        step = turned_inward(site, step)
        point = trial_point(site.problem, site.x + step)
        if point is not None and is_usable(point):
            return point
        step = step / -4
    return None
