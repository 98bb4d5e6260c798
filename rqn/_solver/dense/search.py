"""A backtracking search on the ℓ1 merit function, along an arc where the constraints bend."""

import numpy as np

from rqn._arithmetic import Array, Scalar, dot
from rqn._methods.contract import SolverStep
from rqn._model import Point
from rqn._model.matrices import dense
from rqn._solver.contract import SUFFICIENT_DECREASE, Move, breaks_ceilings
from rqn._solver.dense.subproblem import Direction, Subproblem
from rqn._solver.site import ROUNDING, Site, is_usable, some, trial_point

_WEIGHT_MARGIN = 1.5  # over the multipliers, which makes the step a direction of descent
_FIRST_RADIUS = 8  # the sizes may be that much too small
_MOST_TRIALS = 50
_MOST_BENDS = 8  # corrections of the arc in one search. Each must be half the last
_RETREAT = 0.3  # from a point where a function is undefined
_MOST_INFEASIBILITY = 2  # relative to the scales of the rows: beyond it their slopes say nothing


class Search:
    def __init__(self, site: Site, subproblem: Subproblem, ceilings: Array | None) -> None:
        """No trial may violate a row by more than its entry of `ceilings`."""
        self._subproblem, self._ceilings = subproblem, ceilings
        self.weights = site.problem.arithmetic.zeros(len(site.rows))
        self.shortened = False  # whether the last move refused a longer step
        self.radius: Scalar = _FIRST_RADIUS  # the longest step, relative to the variables' sizes

    def move(self, site: Site, direction: Direction) -> Move | None:
        self._update_weights(site, direction)
        longest = min(1, self.radius / direction.length) if direction.length else 1
        move = self._backtrack(site, direction, longest)
        if move is not None and direction.length >= self.radius * 0.999:
            taken = not (self.shortened or direction.elastic)
            self.radius = self.radius * 2 if taken else max(self.radius / 2, _FIRST_RADIUS)
        return move

    def _update_weights(self, site: Site, direction: Direction) -> None:
        """Powell's rule. An elastic step descends only if the unmet rows weigh just their caps."""
        multipliers = abs(direction.row_multipliers)
        wanted = multipliers * _WEIGHT_MARGIN
        self.weights = np.maximum(wanted, (self.weights + wanted) / 2)
        if direction.elastic:
            caps = np.divide(self._subproblem.penalty, site.row_scales)
            self.weights = np.minimum(self.weights, caps)

    def _penalty(self, rows: Array) -> Scalar:
        return dot(self.weights, self._subproblem.excess(rows))

    def _backtrack(self, site: Site, direction: Direction, t: Scalar) -> Move | None:
        eps, d = site.problem.arithmetic.eps, direction.step
        penalty = self._penalty(site.rows)
        slope = dot(site.gradient, d) + self._penalty(site.rows + direction.row_changes) - penalty
        noise = (site.noise + dot(self.weights, site.row_noise)) * ROUNDING
        if slope > noise:
            return None
        longest, bend, bends, last = t, None, _MOST_BENDS * bool(len(site.rows)), np.inf
        for _ in range(_MOST_TRIALS):
            x = site.x + d * t if bend is None else site.x + (d + bend * t) * t
            point = trial_point(site.problem, x)
            if point is None:
                t *= _RETREAT
                continue
            if not some(point.x != site.x) or (t < 1 and t * direction.length < eps**1.5):
                return None
            excess = self._subproblem.excess(point.rows)
            change = point.f - site.f + dot(self.weights, excess) - penalty
            decreases = change <= t * slope * SUFFICIENT_DECREASE + noise
            if decreases and self._is_near_feasible(site, excess):
                if is_usable(point) and not _is_trapped(site, point, excess):
                    self.shortened = t < longest
                    step = SolverStep(
                        "elastic" if direction.elastic else "sqp", t, bend is not None
                    )
                    return Move(point, step, change < -noise)
                t *= 0.5
                continue
            surplus = change - t * slope
            more = self._bend(site, direction, point, t, surplus) if bends else None
            if more is not None and (length := site.length(more)) < last / 2:
                bend, bends, last = more if bend is None else bend + more, bends - 1, length
                continue
            last = np.inf
            # The minimiser of the parabola through what is known, kept within [t/10, t/2].
            t *= min(0.5, max(0.1, -t * slope / (2 * surplus))) if surplus > 0 else 0.5
        return None

    def _is_near_feasible(self, site: Site, excess: Array) -> bool:
        if breaks_ceilings(site, excess, self._ceilings):
            return False
        # A row with no slope here has no scale to be judged by.
        return not some(site.row_slopes[excess > site.row_scales * _MOST_INFEASIBILITY])

    def _bend(
        self, site: Site, direction: Direction, point: Point, t: Scalar, surplus: Scalar
    ) -> Array | None:
        """What to add to e in the arc x + td + t²e (Mayne and Polak), if that can help."""
        linear = site.rows + direction.row_changes * t
        if self._penalty(point.rows) - self._penalty(linear) <= surplus / 10:
            return None
        solution = direction.solution
        errors = np.concatenate([(linear - point.rows) / (t * t), site.x * 0])
        bend = solution.correction(errors[solution.active])
        return bend if 0 < site.length(bend) * t < direction.length else None


def _is_trapped(site: Site, point: Point, excess: Array) -> bool:
    """Whether a violated row has lost all its slope, as a product does where its factors are 0."""
    at_risk = (excess > 0) & (site.row_slopes > 0)
    return some(at_risk) and not (dense(point.row_jacobian)[at_risk] != 0).any(axis=1).all()
