"""The optimality test, which asks the same in any units of x, f and the rows.

1. Each row is met to `tol` of the terms in it.
2. A multiplier counts only if closing the gap to its limit would gain less than `tol` of f's scale.
3. Moving any one variable by its size changes the Lagrangian by less than `tol` of f's scale: the
   most that such a move does to f, by its slope or by its curvature nearby.
4. The model's next step is short, unless the terms of ∇L cancel to `tol` in every entry.
5. Each entry of ∇L is small beside its own terms, so that a steep variable cannot hide another.

Where the iteration is stuck, only rounding may excuse a residual that is large in the user's units.
"""

from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, matmul
from rqn._model import Multipliers
from rqn._solver.contract import Proposal
from rqn._solver.scaling import LOCAL, Scaling
from rqn._solver.site import (
    ROUNDING,
    Site,
    clip,
    largest,
    neighbour,
    scatter,
    some,
)

PROBE = 1e-4  # a length that is local, yet long enough for a kink not to pass as a huge curvature
_STUCK_ROUNDING = 1e3  # roundoffs in a row that no step improves: its terms may cancel unseen
_MODEST = 100  # the most that the rows may add to a curvature, relative to the slope of f


@dataclass(frozen=True)
class Assessment:
    multipliers: Multipliers
    residual: Scalar  # the largest entry of ∇L, times its variable's size
    feasible: bool
    optimal: bool = False
    hidden: Array | None = None  # marks the variables that fail 5, if nothing else fails


class Judge:
    def __init__(self, scaling: Scaling, tol: Scalar) -> None:
        self._scaling, self._tol = scaling, tol
        self._peaks: Array | int = 0  # the largest terms that each entry of ∇L has had
        self._row_peaks: Array | int = 1  # and each row, or 1 in the user's own units
        self._earlier: list[tuple[Array, Array]] = []  # x and ∇f of two iterates nearby
        self._steepest: Scalar = 0
        self._first_scale: Scalar = 0

    def assess(self, site: Site, proposal: Proposal, stuck: bool = False) -> Assessment:
        """Where the iteration is `stuck`, rounding is allowed for, and curvature is measured."""
        tol, arithmetic = self._tol, site.problem.arithmetic
        stiffness = self._probed(site, proposal.multipliers) if stuck else self._stiffness(site)
        scale = max(site.slope, largest(stiffness * site.size))
        # Near a pole the slope grows without limit, and would excuse any gap.
        self._first_scale = self._first_scale or max(scale, abs(site.f))
        negligible = min(scale, max(self._first_scale, abs(site.f))) * tol
        multipliers = _complementary(site, proposal.multipliers, negligible)
        pull = matmul(site.transposed, multipliers.rows) + multipliers.bounds
        residuals = abs(site.gradient + pull)
        residual = largest(residuals * site.size)
        if proposal.provisional and not stuck:
            return Assessment(multipliers, residual, site.infeasibility <= tol)
        terms = abs(site.gradient) + site.magnitudes.times(abs(multipliers.rows), transposed=True)
        self._peaks = np.maximum(self._peaks, terms)
        self._row_peaks = np.maximum(self._row_peaks, site.row_terms)
        self._steepest = max(self._steepest, site.slope)
        failed = Assessment(multipliers, residual, self.is_feasible(site, stuck, proposal.margins))
        if not failed.feasible:
            return failed
        if residual <= min(self._steepest, 1) * arithmetic.eps**4:  # f levels off, as exp(−x) does
            return Assessment(multipliers, residual, True, True)
        if stuck and not site.problem.objective.has_gradient:
            error = abs(site.f) * arithmetic.difference_error * ROUNDING
            residuals = residuals * (residuals * site.size > error)
        if largest(residuals * site.size) > scale * tol:
            return failed
        if stuck and site.problem.objective.has_gradient:
            # The walls of a valley are no excuse for a slope along it that rounding cannot explain.
            rounding = (
                max((site.noise * scale) ** 0.5, scale * arithmetic.eps * ROUNDING) * ROUNDING
            )
            if some(
                (residuals * site.size > max(site.slope * tol, rounding)) & (residuals > tol**0.5)
            ):
                return failed
        if not (stuck or proposal.length <= tol**0.5 or not some(residuals > terms * tol)):
            return failed
        share = np.maximum(abs(site.x) / site.size, tol**0.25)  # a size may be far too large
        hidden = residuals > np.maximum(self._peaks, stiffness * share) * tol**0.5
        if some(hidden):
            self._peaks = np.maximum(
                self._peaks, self._probed(site, multipliers, hidden) * share * hidden
            )
            hidden &= residuals > self._peaks * tol**0.5
        return Assessment(multipliers, residual, True, True, hidden if some(hidden) else None)

    def is_feasible(self, site: Site, stuck: bool, margins: Array | None = None) -> bool:
        rounding = _STUCK_ROUNDING * site.problem.arithmetic.eps
        if site.infeasibility > max(self._tol, rounding) and margins is None:
            return False
        terms = site.magnitudes.times(np.maximum(abs(site.x), self._scaling.floor))
        tolerances = np.maximum(terms * self._tol, site.row_noise * ROUNDING)
        if stuck:  # the sizes are estimates, so they alone may not excuse a violation
            excused = np.minimum(site.row_slopes * rounding, self._row_peaks * self._tol)
            # In the user's units, only rounding may excuse more than `tol`.
            most = np.maximum(site.row_terms * site.problem.arithmetic.eps**0.75, self._tol)
            tolerances = np.maximum(np.minimum(tolerances, most), excused)
        return not some(site.excess > (tolerances if margins is None else tolerances + margins))

    def _stiffness(self, site: Site) -> Array:
        """How much ∇f changes over the variables' sizes, to judge by the oldest iterate nearby."""
        here = site.x, site.gradient
        for x, gradient in self._earlier:
            if (length := site.length(site.x - x)) <= LOCAL:
                self._earlier = [(x, gradient), here]
                return abs(site.gradient - gradient) / max(length, PROBE)
        self._earlier = [here]
        return site.x * 0

    def _probed(self, site: Site, multipliers: Multipliers, moved: Array | bool = True) -> Array:
        """How much ∇L changes over the sizes of the `moved` variables. It costs a gradient."""
        nearby = neighbour(site, scatter(site, 0) * moved * PROBE)
        if nearby is None:
            return site.x * 0
        of_f = (nearby.gradient - site.gradient) / PROBE
        change = nearby.lagrangian_gradient(multipliers) - site.point.lagrangian_gradient(
            multipliers
        )
        # Huge multipliers would vouch for themselves.
        most = np.divide(_MODEST * site.slope, site.size)
        stiffness: Array = abs(of_f + clip(change / PROBE - of_f, -most, most))
        return stiffness


def _complementary(site: Site, multipliers: Multipliers, negligible: Scalar) -> Multipliers:
    problem, rows, bounds = site.problem, multipliers.rows, multipliers.bounds
    if problem.equality_count < problem.row_count:
        gaps = np.where(rows > 0, problem.row_upper - site.rows, site.rows - problem.row_lower)
        gains = abs(rows) * (np.minimum(gaps, site.row_scales) - site.row_noise * ROUNDING)
        rows = rows * ((gains <= negligible) | (problem.row_lower == problem.row_upper))
    if problem.bound_count:
        gaps = np.where(bounds > 0, problem.upper - site.x, site.x - problem.lower)
        bounds = bounds * (abs(bounds) * np.minimum(gaps, site.size) <= negligible)
    return Multipliers(rows, bounds)
