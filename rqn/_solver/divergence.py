"""Whether f falls without bound."""

import numpy as np

from rqn._arithmetic import Scalar, dot
from rqn._solver.contract import NEARLY_FEASIBLE, UNBALANCED, LeastSquares
from rqn._solver.site import RUNAWAY, Site, is_usable, some, trial_point

_FAR = 1e20  # growth of x, or fall of f, that counts as unbounded
_EARLY = 3  # iterates that show the scale of f, since the start may be a stationary point
_CORRECTIONS = 10  # of an extrapolated point. Each gains two digits or more on linear rows


class Divergence:
    def __init__(self, start: Site) -> None:
        self._start, self._scale, self._seen = start, max(abs(start.f), 1), 0

    def note(self, site: Site) -> None:
        self._seen += 1
        if self._seen <= _EARLY:
            self._scale = max(self._scale, site.slope)

    def shows_at(self, site: Site, far: Scalar = _FAR) -> bool:
        if not site.f < self._start.f or site.infeasibility > NEARLY_FEASIBLE:
            return False
        problem, fall = site.problem, self._start.f - site.f
        # The sizes at the start may have been far too small, so the user's units must agree.
        runs = abs(site.x) > np.maximum(self._start.size, 1) * far
        runs &= np.where(site.x > 0, problem.upper, -problem.lower) == np.inf
        if dot(abs(site.gradient) * runs, abs(site.x)) > fall * UNBALANCED:
            return True
        ends = np.where(site.gradient < 0, problem.upper, -problem.lower)
        is_open = problem.row_count or some((ends == np.inf) & (site.gradient != 0))
        return bool(is_open and fall > self._scale * _FAR)

    def along_ray(self, site: Site, least_squares: LeastSquares, tol: Scalar) -> Site | None:
        """A site that shows it, found by extrapolating the way here and restoring the rows."""
        start = self._start
        while site.has_run_from(start) and site.f < start.f:
            fall, x, size = start.f - site.f, site.x + (site.x - start.x) * RUNAWAY, site.size
            for _ in range(_CORRECTIONS):
                if (point := trial_point(site.problem, x)) is None or not is_usable(point):
                    return None
                site = Site(point, np.maximum(size, abs(point.x)))
                if site.infeasibility <= tol:
                    break
                wide = Site(point, np.maximum(size * RUNAWAY, site.size))  # all may have to follow
                step = least_squares(wide, wide.rows, wide.row_scales, wide.infeasibility)
                x = site.x if step is None else site.x + step
            if site.infeasibility > tol or start.f - site.f < fall * RUNAWAY**0.5:
                return None
            if self.shows_at(site):
                return site
        return None
