"""Whether a descent is still achieving anything."""

import numpy as np

from rqn._arithmetic import Array, dot
from rqn._model import residuals
from rqn._solver.conditions import Conditions
from rqn._solver.contract import NEARLY_FEASIBLE, Move
from rqn._solver.site import ROUNDING, Site, largest, some

_MOST_IDLE = 6  # the residuals of BFGS do not fall at every step
_MOST_FRUITLESS_RESETS = 2  # the second tells a poor model from a poor place
_FRUITFUL = 5  # significant moves in a row, after which a reset has proved its worth
_PATIENCE = 30  # iterations in which the violation must fall by a tenth, or short steps end
_ELASTIC_IMPATIENCE = 5  # a step that cannot meet the linearised rows counts as this many


class Progress:
    """Counts the iterations that achieve nothing, in f or in feasibility."""

    def __init__(self) -> None:
        self.idle = self._resets = self._streak = 0
        self._lingering = self._verdicts = self._postponed = 0
        self.retries = 1
        self.errors: Array | int = 0  # of the differences in ∇L, where they were last calibrated
        self._least_residual = self._least_infeasibility = np.inf

    @property
    def has_ended(self) -> bool:
        return self.idle >= _MOST_IDLE

    def moved(self, old: Site, move: Move) -> None:
        least = old.problem.arithmetic.eps**0.6  # well above rounding, and below any tolerance
        significant = move.significant and old.length(move.point.x - old.x) > least
        self.idle += 1
        self._streak = self._streak + 1 if significant else 0
        if significant:
            self.idle, self._least_residual, self._least_infeasibility = 0, np.inf, np.inf
        if self._streak >= _FRUITFUL:
            self._resets, self.retries = 0, 1

    def note(self, conditions: Conditions) -> None:
        # Near a solution f no longer shows progress, but the residuals do.
        if conditions.residual < self._least_residual / 2:
            self.idle, self._least_residual = 0, conditions.residual
        infeasibility = conditions.site.infeasibility
        if (
            self.idle
            and infeasibility < self._least_infeasibility / 2
            and not conditions.is_feasible
        ):
            self.idle, self._least_infeasibility = 0, infeasibility

    def suggests_verdict(self, conditions: Conditions) -> bool:
        """Whether the point seems optimal, by the stepper's own model and in the user's units."""
        site, step, tol = conditions.site, conditions.proposal.step, conditions.tol
        is_lost = not conditions.residual  # ∇L, in its own error
        if site.problem.uses_differences:
            is_lost = not some(abs(conditions.gradient) > self.errors * 3)
        if conditions.proposal.provisional or not (is_lost or conditions.imbalance <= tol):
            return False
        gain, is_short = abs(dot(conditions.gradient, step)) / 2, conditions.is_short(step)
        terms = max(abs(site.f), largest(abs(site.gradient) * np.minimum(abs(site.x), site.size)))
        is_accurate = (
            site.length(step) * ROUNDING <= tol
            or conditions.residual <= min(terms, site.slope) * tol
        )
        is_negligible = conditions.is_negligible(step, gain * ROUNDING)
        self._lingering += is_short or is_negligible
        has_converged = is_lost or (is_accurate and is_negligible)
        if not (
            (has_converged or self._lingering > _PATIENCE)
            and conditions.is_feasible
            and (is_short or not some(conditions.row_errors))
            and conditions.is_complementary
            and (is_lost or residuals(site.point, conditions.multipliers).within(tol))
        ):
            return False
        self._postponed -= 1
        return self._postponed < 0

    def judged(self) -> None:
        """A verdict costs gradients, so the wait for the next doubles each time."""
        self._verdicts, self._lingering = self._verdicts + 1, 0
        self._postponed = 2 ** (self._verdicts - 1)

    def may_retry(self) -> bool:
        """With better measurements. If that achieves nothing, they were not the cause."""
        self.idle, self.retries = 0, self.retries - 1
        return self.retries >= 0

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
