"""Whether a descent is still achieving anything."""

import numpy as np

from rqn._arithmetic import dot
from rqn._solver.contract import NEARLY_FEASIBLE, Move
from rqn._solver.site import Site, some
from rqn._solver.verdict import Assessment

_IDLE_BEFORE_VERDICT, _IDLE_BEFORE_RESET = 3, 10  # the residuals of BFGS do not fall at every step
_MOST_FRUITLESS_RESETS = 2  # the second tells a poor model from a poor place
_FRUITFUL = 5  # significant moves in a row, after which a reset has proved its worth
_PATIENCE = 30  # iterations in which the violation must fall by a tenth
_ELASTIC_IMPATIENCE = 5  # a step that cannot meet the linearised rows counts as this many


class Progress:
    """Counts the iterations that achieve nothing, in f or in feasibility."""

    def __init__(self) -> None:
        self.idle = self._resets = self._streak = 0
        self._least_residual = self._least_infeasibility = np.inf

    @property
    def has_just_stuck(self) -> bool:
        return self.idle == _IDLE_BEFORE_VERDICT

    @property
    def has_ended(self) -> bool:
        return self.idle >= _IDLE_BEFORE_RESET

    def moved(self, old: Site, move: Move) -> None:
        least = old.problem.arithmetic.eps**0.6  # well above rounding, and below any tolerance
        significant = move.significant and some(abs(move.point.x - old.x) > abs(old.x) * least)
        self.idle += 1
        self._streak = self._streak + 1 if significant else 0
        if significant:
            self.idle, self._least_residual, self._least_infeasibility = 0, np.inf, np.inf
        if self._streak >= _FRUITFUL:
            self._resets = 0

    def note(self, site: Site, assessment: Assessment) -> None:
        # Near a solution f no longer shows progress, but the residuals do.
        if assessment.residual < self._least_residual / 2:
            self.idle, self._least_residual = 0, assessment.residual
        if not assessment.feasible and site.infeasibility < self._least_infeasibility / 2:
            self.idle, self._least_infeasibility = 0, site.infeasibility

    def may_reset(self) -> bool:
        self.idle = 0
        self._resets += 1
        return self._resets <= _MOST_FRUITLESS_RESETS


class Approach:
    """Watches whether the descent is still getting nearer to feasibility."""

    def __init__(self, site: Site) -> None:
        self._record, self._scales, self._waited = site, site.row_scales, 0
        self.ended = False

    def has_ended(self, site: Site, elastic: bool) -> bool:
        if (
            (site.infeasibility <= NEARLY_FEASIBLE and not elastic)
            or not site.infeasibility
            or not self._record.infeasibility
            or (self._record.infeasibility <= NEARLY_FEASIBLE and not self._waited)
            or self._has_gained(site)
        ):
            self._waited, self._record = 0, site
        elif elastic and site.has_run_from(self._record):
            self._waited = _PATIENCE
        else:
            self._waited += _ELASTIC_IMPATIENCE if elastic else 1
        self.ended = self._waited >= _PATIENCE
        return self.ended

    def _has_gained(self, site: Site) -> bool:
        # Scales that could also fall would let two points each look better than the other.
        self._scales = np.maximum(self._scales, self._record.row_scales)
        return bool(dot(site.excess - self._record.excess * 0.9, 1 / self._scales) <= 0)
