"""The elastic quadratic programme that gives the step, and the steering of its penalty."""

from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, matmul
from rqn._ingredients.quadratic import QuadraticSolution, solve_quadratic
from rqn._model.matrices import dense
from rqn._solver.site import Site, clip, excess, some

_PENALTY_RATIO = 1e3  # the least cap on a multiplier, relative to the slope of f
_PENALTY_GROWTH, _MOST_RAISES = 100, 6  # which together span most of the precision
_NO_GAIN = 1e-9  # of the violation: the rounding of the programme


@dataclass(frozen=True)
class Direction:
    solution: QuadraticSolution
    step: Array
    length: Scalar
    row_multipliers: Array
    bound_multipliers: Array
    row_changes: Array  # Jd
    elastic: bool  # whether the step leaves a linearised constraint unmet


class Subproblem:
    def __init__(self, site: Site) -> None:
        self._problem = problem = site.problem
        self.lower, self.upper = problem.row_lower, problem.row_upper
        self.penalty = site.height * _PENALTY_RATIO
        self._identity = problem.arithmetic.eye(problem.n)
        self._no_caps = problem.arithmetic.zeros(problem.n) + np.inf
        self._guess: Array | None = None

    def excess(self, rows: Array) -> Array:
        return excess(rows, self.lower, self.upper)

    def widen(self, margins: Array) -> None:
        self.lower, self.upper = (
            self._problem.row_lower - margins,
            self._problem.row_upper + margins,
        )

    def normals(self, site: Site) -> Array:
        return np.concatenate([dense(site.jacobian), self._identity])

    def direction(self, site: Site, factor: Array) -> Direction | None:
        """None if rounding defeats the programme."""
        self.jacobian = dense(site.jacobian)
        self.penalty = max(self.penalty / 2, site.slope * _PENALTY_RATIO)
        found = self._solve(site, factor, self.penalty)
        if found is not None and found.elastic:
            found = self._steer(site, factor, found)
        if found is not None:
            self._guess = found.solution.multipliers * ~found.solution.saturated
        return found

    def _steer(self, site: Site, factor: Array, found: Direction) -> Direction:
        """Raise the penalty while that buys much feasibility (Byrd, Nocedal and Waltz)."""

        def remaining(changes: Array | int) -> Scalar:
            return (self.excess(site.rows + changes) / site.row_scales).sum()

        now = remaining(0)
        for _ in range(_MOST_RAISES):
            firmer = self._solve(site, factor, self.penalty * _PENALTY_GROWTH)
            if firmer is None:
                break
            left, least = remaining(found.row_changes), remaining(firmer.row_changes)
            enough = now - left >= (now - least) / 2 and left < now
            if left - least <= now * _NO_GAIN or (enough and (firmer.elastic or firmer.length > 2)):
                break
            found = firmer
            self.penalty *= _PENALTY_GROWTH
            if not found.elastic:
                break
        return found

    def _solve(self, site: Site, factor: Array, penalty: Scalar) -> Direction | None:
        problem, m = self._problem, len(site.rows)
        rows, lower, upper = self.jacobian, self.lower - site.rows, self.upper - site.rows
        caps, slack = np.divide(penalty, site.row_scales), site.row_noise
        if problem.bound_count:  # the bounds are rows that are not elastic
            rows = np.concatenate([rows, self._identity])
            lower = np.concatenate([lower, problem.lower - site.x])
            upper = np.concatenate([upper, problem.upper - site.x])
            caps = np.concatenate([caps, self._no_caps])
            slack = np.concatenate([slack, abs(site.x) * problem.arithmetic.eps])
        solution = solve_quadratic(
            factor, site.gradient, rows, lower, upper, caps=caps, slack=slack, guess=self._guess
        )
        if solution is None or not problem.arithmetic.isfinite(solution.step):
            return None
        step, v = solution.step, solution.multipliers
        at_bounds = problem.arithmetic.zeros(problem.n)
        if some(v[m:]):
            # A variable that the step takes to a bound lands on it, not a rounding error away.
            at_bounds = v[m:]
            step = np.where(at_bounds > 0, upper[m:], np.where(at_bounds < 0, lower[m:], step))
        changes, elastic = matmul(self.jacobian, step), some(solution.saturated)
        return Direction(solution, step, site.length(step), v[:m], at_bounds, changes, elastic)


def least_squares(site: Site, values: Array, scales: Array, damping: Scalar) -> Array | None:
    """The restoration's step, with the residuals r as further variables of the programme."""
    problem, arithmetic = site.problem, site.problem.arithmetic
    n, m = problem.n, problem.row_count
    identity = arithmetic.eye(n + m)
    rows = np.concatenate([dense(site.jacobian) / scales[:, None], identity[n:, n:]], axis=1)
    beyond = site.rows - clip(site.rows, problem.row_lower, problem.row_upper)
    solution = solve_quadratic(
        identity * np.concatenate([site.size / damping**0.5, arithmetic.zeros(m) + 1]),
        arithmetic.zeros(n + m),
        np.concatenate([rows, identity[:n]]),
        np.concatenate([(problem.row_lower - values) / scales, problem.lower - site.x]),
        np.concatenate([(problem.row_upper - values) / scales, problem.upper - site.x]),
        guess=np.concatenate([beyond, arithmetic.zeros(n)]),
    )
    return None if solution is None else solution.step[:n]
