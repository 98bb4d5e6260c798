"""The size of each variable as the run goes on. Every length in the solver is measured by it."""

import numpy as np

from rqn._arithmetic import Array
from rqn._model import Point, Problem
from rqn._solver.site import Site, clip, largest, nonzero, some
from rqn._solver.sizes import first_sizes

LOCAL = 1e-2  # a secant over a longer step says little about the curvature at its end
_SLACK = 8  # by which a size may exceed its reach, so that a rough estimate cannot freeze it
_SHRINKAGE = 1e3  # of a first size by a renewal: near a solution, x may be 0 but for rounding
_FASTEST_FALL = 4  # of a size by its slope: a variable may be 0 but for rounding


class Scaling:
    """A size lies between the variable's magnitude and its extent, the largest that it has had.

    It falls below the extent where f shows that it must: to the variable's reach, the change
    at which its curvature alone, or else its slope, would change f by all of f's height.
    """

    def __init__(self, problem: Problem, given: bool) -> None:
        assert problem.derivatives.sizes is not None
        self._problem, self._given = problem, given
        self.first = self.extent = self._size = problem.derivatives.sizes
        self._curvatures = problem.arithmetic.zeros(problem.n)  # at most f's diagonal, if convex
        self._last: tuple[Array, Array] | None = None

    def renewed(self, point: Point) -> Site:
        """With the sizes of a run that would start at this point."""
        if not self._given:
            least = np.minimum(self._size, self.first / _SHRINKAGE)
            most = np.maximum(self.extent, 1)  # beside a steep variable, all others seem huge
            self._size = self._problem.derivatives.sizes = clip(first_sizes(point), least, most)
            is_moved = self._problem.derivatives.origin != 0
            self.extent = np.where(is_moved, self._size, np.maximum(self.first, self._size))
        self._curvatures, self._last = self._curvatures * 0, None
        return self.site(point)

    def site(self, point: Point) -> Site:
        """The site of the next iterate."""
        magnitudes = abs(point.x - self._problem.derivatives.origin)
        self.extent = np.maximum(self.extent, magnitudes)
        if self._given:
            size = np.maximum(self.first, magnitudes)
        else:
            floor = self.extent * self._problem.arithmetic.eps
            size = np.maximum(self._reach(point, magnitudes), np.maximum(magnitudes, floor))
        self._size = self._problem.derivatives.sizes = size
        self.extent = np.maximum(self.extent, size)
        self._last = point.x, point.gradient
        return Site(point, size, self.extent)

    def _reach(self, point: Point, magnitudes: Array) -> Array:
        if self._last is None:
            return self._size
        size, slopes = self._size, abs(point.gradient)
        s, y = point.x - self._last[0], point.gradient - self._last[1]
        work, moves = s * y, abs(s)
        bent = (work > 0) & (moves > magnitudes * self._problem.arithmetic.eps**0.5)
        if some(bent):
            kept = self._curvatures * (moves <= magnitudes * LOCAL)
            self._curvatures = np.maximum(kept, y * (y / abs(work).sum()) * bent)
        terms = (slopes + self._curvatures * magnitudes) * magnitudes
        height = max(abs(point.f), largest(terms)) * _SLACK**2
        if not height:  # x and f are 0, which says nothing of their scales
            return size
        if some(
            falling := (magnitudes < abs(self._last[0] - self._problem.derivatives.origin))
            & (magnitudes * slopes > 0)
        ):
            by_slope = clip(np.divide(height, nonzero(slopes)), size / _FASTEST_FALL, size)
            size = np.where(falling, by_slope, size)
        reach = np.divide(height, nonzero(self._curvatures)) ** 0.5
        # A variable may be small by chance, as in a warm start. Its own secant shows its true size.
        own = np.divide(largest(terms) * moves, nonzero(abs(y))) ** 0.5 / 2
        most = np.maximum(
            self.extent, np.minimum(own, np.minimum(size * _SLACK, largest(self.extent)))
        )
        return np.where(bent, np.minimum(reach, most), size)
