"""The size of each variable as the run goes on. Every length in the solver is measured by it."""

import numpy as np

from rqn._arithmetic import Array
from rqn._model import Point, Problem
from rqn._solver.site import Site, clip, largest, nonzero, some
from rqn._solver.sizes import first_sizes

LOCAL = 1e-2  # a secant over a longer step says little about the curvature at its end
_SLACK = 8  # by which a size may exceed its reach, so that a rough estimate cannot freeze it
_FASTEST_FALL = 4  # of a size by its slope: a variable may be 0 but for rounding
_ENLARGEMENT = 2**10  # of a size that hid a slope: four of these span twelve orders


class Scaling:
    """A size lies between the variable's magnitude and its extent, the largest that it has had.

    It falls below the extent where f shows that it must: to the variable's reach, the change
    at which its curvature alone, or else its slope, would change f by all of f's height.
    """

    def __init__(self, problem: Problem, given: bool) -> None:
        assert problem.differencing.sizes is not None
        self._problem, self._given = problem, given
        self.first = self.extent = self._size = problem.differencing.sizes
        self._curvatures = problem.arithmetic.zeros(problem.n)  # at most f's diagonal, if convex
        self._last: tuple[Array, Array] | None = None

    def renewed(self, point: Point) -> "Scaling":
        """The scaling of a run that would start at this point."""
        self._problem.differencing.sizes = self.first if self._given else first_sizes(point)
        return Scaling(self._problem, self._given)

    def site(self, point: Point) -> Site:
        """The site of the next iterate."""
        magnitudes = abs(point.x)
        self.extent = np.maximum(self.extent, magnitudes)
        if self._given:
            size = np.maximum(self.first, magnitudes)
        else:
            size = np.maximum(self._reach(point, magnitudes), np.maximum(magnitudes, self.floor))
        self._size = self._problem.differencing.sizes = size
        self._last = point.x, point.gradient
        return Site(point, size)

    @property
    def floor(self) -> Array:
        """Below this a variable is 0, to within the rounding of its extent."""
        floor: Array = self.extent * self._problem.arithmetic.eps
        return floor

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
        if some(falling := (magnitudes < abs(self._last[0])) & (magnitudes * slopes > 0)):
            by_slope = clip(np.divide(height, nonzero(slopes)), size / _FASTEST_FALL, size)
            size = np.where(falling, by_slope, size)
        reach = np.divide(height, nonzero(self._curvatures)) ** 0.5
        return np.where(bent, np.minimum(reach, self.extent), size)

    def enlarge(self, hidden: Array, room: Array) -> bool:
        """Take these variables to be far larger than was thought. Returns whether any can be."""
        hidden = hidden & (self._size < room)
        if self._given or not some(hidden):
            return False
        self._size = np.where(hidden, np.minimum(self._size * _ENLARGEMENT, room), self._size)
        self.extent, self._last = np.maximum(self.extent, self._size), None
        return True
