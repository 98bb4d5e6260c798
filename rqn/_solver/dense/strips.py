"""Where a solution has no multipliers, the rows become strips within the tolerance, which have."""

import numpy as np

from rqn._arithmetic import Array, Scalar, dot
from rqn._model.matrices import dense
from rqn._solver.dense.subproblem import Direction
from rqn._solver.scaling import LOCAL
from rqn._solver.site import Site, clip, largest, some, trial_point

_HUGE_PULL = 1e4  # of a row, relative to f's slope: the sign of multipliers without a limit
_LEVELLED = 1e-3  # of f's steepest slope. Below it, f is flat and the pull only looks huge
_CLOSE = 1e3  # margins, within which the iterate is about to meet the rows
_OVERSHOOT = 4  # Newton steps. They cross a simple root by 3 times the violation, a multiple not


class Strips:
    def __init__(self, site: Site, tol: Scalar) -> None:
        self._tol, self._steepest, self._are_open = tol, site.slope, False
        self.margins: Array = site.rows * 0
        self.earned: Array | None = None  # the margins, if the verdict may allow them here

    def adjust(self, site: Site, direction: Direction) -> bool:
        """Returns whether the margins changed."""
        self._steepest, self.earned = max(self._steepest, site.slope), None
        if self._are_open:
            return bool(direction.length <= LOCAL) and self._narrow(site, direction)
        pull = largest(abs(direction.row_multipliers) * site.row_scales)
        is_huge = pull > max(site.slope, self._steepest * _LEVELLED) * _HUGE_PULL
        if not (site.slope and (direction.elastic or is_huge)):
            return False
        scales = site.row_terms if direction.elastic else site.row_slopes
        margins = np.minimum(scales, 1) * (self._tol / 2)
        self._are_open = not some(site.excess > margins * _CLOSE)
        if self._are_open:
            self.margins = margins
        return self._are_open

    def _narrow(self, site: Site, direction: Direction) -> bool:
        """A margin rests on estimates. Only a multiple root may keep more than its terms allow."""
        allowed = site.row_terms * self._tol
        if some(site.excess > self.margins * 2 + allowed):
            return False
        # Rows that pull far harder than f cancel one another: together they have such a root.
        cancel = some(
            abs(direction.row_multipliers) * site.row_slopes > site.slope * _HUGE_PULL**0.5
        )
        doubtful = np.flatnonzero((site.excess > allowed) & (not cancel))
        simple = [j for j in doubtful if _is_simple(site, int(j))]
        self.earned = self.margins = self.margins.copy()
        self.margins[simple] = allowed[simple] / 2
        return bool(simple)


def _is_simple(site: Site, j: int) -> bool:
    problem, slopes = site.problem, dense(site.jacobian)[j] * site.size
    limit = clip(site.rows, problem.row_lower, problem.row_upper)[j]
    if not some(slopes):
        return True
    step = slopes * site.size * ((limit - site.rows[j]) / dot(slopes, slopes))
    point = trial_point(problem, site.x + step * _OVERSHOOT)
    return point is None or bool((point.rows[j] - limit) / (limit - site.rows[j]) > 1)
