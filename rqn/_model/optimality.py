"""The Kuhn–Tucker residuals of a point and its multipliers."""

from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, norm
from rqn._model.matrices import Magnitudes
from rqn._model.point import Point, Problem
from rqn._model.statement import Multipliers


@dataclass(frozen=True)
class Residuals:
    violation: Scalar
    stationarity: Scalar  # ‖∇L‖∞
    complementarity: Scalar  # covers the multipliers' signs too
    gradient_size: Scalar  # ‖∇f‖∞

    @property
    def optimality(self) -> Scalar:
        return max(self.stationarity, self.complementarity)

    def within(self, tol: Scalar) -> bool:
        """The optimality test. A NaN fails it."""
        limit = tol * max(1, self.gradient_size)
        return bool(
            self.violation <= tol
            and self.stationarity <= limit < np.inf
            and self.complementarity <= limit
        )


def residuals(point: Point, multipliers: Multipliers) -> Residuals:
    problem = point.problem
    if point.bars_objective:
        unknown = problem.arithmetic.number("nan")
        return Residuals(point.violation, unknown, unknown, unknown)
    complementarity = problem.arithmetic.number(0)
    if problem.inequality_count:
        rows = _slackness(point.rows, problem.row_lower, problem.row_upper, multipliers.rows)
        rows[problem.equality_rows] = complementarity
        bounds = _slackness(point.x, problem.lower, problem.upper, multipliers.bounds)
        complementarity = norm(np.concatenate([rows, bounds]), np.inf)
    return Residuals(
        violation=point.violation,
        stationarity=norm(point.lagrangian_gradient(multipliers), np.inf),
        complementarity=complementarity,
        gradient_size=norm(point.gradient, np.inf),
    )


def hides_no_slope(
    point: Point, multipliers: Multipliers, measured: Residuals, tol: Scalar
) -> bool:
    """`within` measures ∇L by the steepest variable, so each entry must suit its own terms too."""
    steepest, slackness = measured.gradient_size, measured.complementarity
    terms = abs(point.gradient) + Magnitudes(point.row_jacobian).times(abs(multipliers.rows), True)
    allowed = np.maximum(terms, 1) * tol**0.5 + steepest * point.problem.arithmetic.eps
    return bool(
        (abs(point.lagrangian_gradient(multipliers)) <= allowed).all()
        and slackness <= max(1, abs(point.f), norm(terms * abs(point.x), np.inf) * tol) * tol**0.5
    )


def _slackness(values: Array, lower: Array, upper: Array, multipliers: Array) -> Array:
    """Each multiplier times the distance, at most 1, to the limit that its sign points at."""
    distance = np.where(multipliers > 0, upper - values, values - lower)
    products: Array = multipliers * np.minimum(abs(distance), 1)
    return products


def default_tolerance(problem: Problem) -> Scalar:
    """√eps in float64; three quarters of the digits, less four, when there are many."""
    arithmetic = problem.arithmetic
    tol = min(arithmetic.sqrt(arithmetic.eps), 1e4 * arithmetic.eps**0.75)
    if problem.uses_differences:
        error = arithmetic.difference_error
        tol = max(tol, min(1e4 * error, arithmetic.sqrt(error)))
    return tol
