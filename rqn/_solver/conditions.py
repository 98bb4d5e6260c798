"""The conditions of first order at a site, and the tolerances of the whole optimality test."""

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul
from rqn._model.point import _once
from rqn._solver.contract import Proposal
from rqn._solver.site import ROUNDING, Site, clip, largest, some


class Conditions:
    """They cost no evaluation. docs/methods/auto.md gives them in formulas."""

    def __init__(self, site: Site, proposal: Proposal, tol: Scalar) -> None:
        self.site, self.proposal, self.tol = site, proposal, tol
        self.multipliers = proposal.multipliers
        self._margins = 0 if proposal.margins is None else proposal.margins
        self._pull = matmul(site.transposed, self.multipliers.rows) + self.multipliers.bounds
        self.gradient: Array = site.gradient + self._pull
        self.residual = largest(abs(self.gradient) * site.size)

    @_once
    def scale(self) -> Scalar:
        """Of f. An offset inflates |f|, a steep variable the pull, and small units the 1."""
        return sorted([1, abs(self.site.f), largest(abs(self._pull) * self.site.size)])[1]

    @_once
    def imbalance(self) -> Scalar:
        """The usual measure of ∇L, in the user's own units."""
        return largest(abs(self.gradient)) / max(1, largest(abs(self.site.gradient)))

    @property
    def is_feasible(self) -> bool:
        site = self.site
        if not site.infeasibility:
            return True
        terms = site.magnitudes.times(np.maximum(abs(site.x), site.floor))
        allowed = np.maximum(np.minimum(terms, 1) * self.tol, site.row_noise * ROUNDING)
        return not some(site.excess > allowed + self._margins)

    @property
    def row_errors(self) -> Array:
        """The changes that would meet the rows, where they are more than noise."""
        site, problem = self.site, self.site.problem
        changes = clip(site.rows, problem.row_lower, problem.row_upper) - site.rows
        errors: Array = changes * (site.excess > site.row_noise * ROUNDING) * (self._margins == 0)
        return errors

    @property
    def is_complementary(self) -> bool:
        return bool(self._gains.sum() <= self.scale * self.tol + self.site.rounding * ROUNDING)

    @_once
    def _gains(self) -> Array:
        """How much f would change if each limit that has a multiplier were met exactly."""
        site, problem = self.site, self.site.problem
        rows, bounds = self.multipliers.rows, self.multipliers.bounds
        gaps = abs(np.where(rows > 0, problem.row_upper, problem.row_lower) - site.rows)
        gaps = np.minimum(gaps, site.row_scales) - self._margins - site.row_noise * ROUNDING
        room = abs(np.where(bounds > 0, problem.upper, problem.lower) - site.x)
        room = np.minimum(room, site.size) - abs(site.x) * (problem.arithmetic.eps * ROUNDING)
        gains: Array = np.maximum(np.concatenate([abs(rows) * gaps, abs(bounds) * room]), 0)
        return gains

    def held(self) -> tuple[Array, Array]:
        """Marks the rows and the bounds that the point could not leave without a clear cost."""
        site, problem, y = self.site, self.site.problem, self.multipliers
        pulls = np.concatenate([y.rows * site.row_scales, y.bounds * site.size])
        marks = np.equal(*problem.stacked_limits()) | (abs(pulls) > self.scale * self.tol**0.5)
        return marks[: problem.row_count], marks[problem.row_count :]

    @_once
    def resolution(self) -> Array:
        """A change of each variable that is lost in rounding."""
        site = self.site
        lost: Array = np.maximum(abs(site.x) * (site.problem.arithmetic.eps * ROUNDING), site.floor)
        return lost

    def is_short(self, step: Array) -> bool:
        return bool(self.site.length(step) <= self.tol**0.5)

    def is_near(self, step: Array) -> bool:
        """Short by the sizes, and in the user's units too."""
        return not some(abs(step) > np.minimum(self.site.size, 1) * self.tol**0.5)

    def allowance(self, step: Array) -> Scalar:
        """What a model may promise over a step. At a kink that is little, but the slope is not."""
        return self.tolerance(step) if self.imbalance <= self.tol**0.5 else 0

    def tolerance(self, step: Array) -> Scalar:
        """What f may gain over a step, and still count as least."""
        site, tol = self.site, self.tol
        if self.is_near(step):
            allowed = max(self.scale, abs(site.f))
        else:  # only a slope that is lost among the pulls on the variables that move
            allowed = min(self.scale, dot(abs(self._pull), abs(step)) / site.length(step))
        # Where f tends to 0, the descent must end somewhere.
        allowed = max(allowed, min(abs(site.problem.start.f), 1) * tol**3)
        return allowed * tol + min(self.proposal.gap, self.scale * tol) * ROUNDING

    def is_negligible(self, step: Array, gain: Scalar) -> bool:
        return bool(gain <= self.allowance(step)) or not some(abs(step) > self.resolution)
