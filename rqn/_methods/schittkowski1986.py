"""K. Schittkowski: sequential quadratic programming on an augmented Lagrangian, as in NLPQL.

Our implementation of the algorithm. docs/methods/sqp.md gives its sources and our choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul, norm
from rqn._ingredients.direct_bfgs import damped_update, inverse_factor
from rqn._ingredients.line_search import LineSearch, merit_noise
from rqn._ingredients.subproblem import (
    Linearised,
    as_multipliers,
    is_bound,
    no_solution,
    secant_pair,
)
from rqn._methods import footprints
from rqn._methods.contract import Iterate, Method
from rqn._methods.sqp_step import SQPStep
from rqn._methods.stopping import StoppingOptions, offer, stopping_test
from rqn._model import Point, Problem

_FIRST_PENALTY = 1  # the least value that the rule for r leaves alone at k = 1
_RELAXATION_PRICE = 1e4  # ρ over max(1, ‖∇f‖∞): high, so that δ is about as small as it can be
_PENALTY_GROWTH, _MOST_RAISES = 10, 8  # for a relaxed step, which the rule need not make descend


@dataclass(frozen=True)
class Direction:
    d: Array
    lambda_: Array
    delta: Scalar  # the greatest share of each violation that d leaves, to first order


@dataclass(frozen=True)
class Step(SQPStep, Direction):
    v: Array  # the multipliers from which the search starts
    r: Array  # the penalties
    slope: Scalar
    next_v: Array


@dataclass(frozen=True)
class AugmentedLagrangian:
    """Rockafellar's function, along the line from (x, v) to (x + d, λ). Bounds have no term."""

    rows: Linearised
    general: Array  # marks the constraints other than bounds
    v: Array
    lambda_: Array
    r: Array

    def multipliers(self, t: Scalar) -> Array:
        v: Array = self.v + (self.lambda_ - self.v) * t
        return v

    def __call__(self, point: Point, t: Scalar) -> Scalar:
        v = self.multipliers(t)
        g = self._cut_off(point.constraints, v)
        return point.f + dot(g, v + self.r * g / 2)

    def slope(self, point: Point, d: Array) -> Scalar:
        along_x = dot(point.gradient, d) + dot(self.rates, matmul(self.rows.normals, d))
        return along_x + dot(self._cut_off(self.rows.values, self.v), self.lambda_ - self.v)

    @property
    def rates(self) -> Array:
        """The derivative with respect to each constraint's value, at t = 0."""
        rates: Array = (self.v + self.r * self._cut_off(self.rows.values, self.v)) * self.general
        return rates

    def _cut_off(self, g: Array, v: Array) -> Array:
        cut: Array = np.where(self.rows.equal, g, np.maximum(g, -v / self.r)) * self.general
        return cut


def iterates(problem: Problem, options: StoppingOptions) -> Iterator[Iterate]:
    point, step, hessian = problem.start, None, problem.arithmetic.eye(problem.n)
    general = ~is_bound(problem)
    v = problem.arithmetic.zeros(len(general))
    r = v + _FIRST_PENALTY
    for k in count(1):
        rows = Linearised.at(point)
        direction = search_direction(point, rows, hessian)
        if direction is None:
            yield Iterate(point, problem.multipliers(), step)
            raise no_solution()
        stops = options.stops_by_own_rule and _published_rule(point, direction, options.tol)
        yield from offer(point, as_multipliers(problem, direction.lambda_), step, stops)

        # The multipliers of a relaxed programme tell the price of δ, so v does not follow them.
        target = direction.lambda_ * general if direction.delta == 0 else v
        merit = AugmentedLagrangian(rows, general, v, target, r)
        merit = replace(merit, r=penalties(merit, direction.d, hessian, k))
        point, step = _advance(point, hessian, direction, _descending(merit, point, direction))
        hessian, v, r = step.next_hessian, step.next_v, step.r


def search_direction(point: Point, rows: Linearised, hessian: Array) -> Direction | None:
    """The programme; if it is inconsistent, with one more variable δ that costs ½ρδ²."""
    arithmetic, factor = point.problem.arithmetic, inverse_factor(hessian)
    if solution := rows.minimise(factor, point.gradient):
        return Direction(solution.step, solution.multipliers, arithmetic.number(0))
    n, zero = len(factor), arithmetic.zeros(1)
    wider = arithmetic.zeros((n + 1, n + 1))
    rho = _RELAXATION_PRICE * max(1, norm(point.gradient, np.inf))
    wider[:n, :n], wider[n, n] = factor, 1 / arithmetic.sqrt(arithmetic.number(rho))
    sides = rows.split()
    normals = np.column_stack([sides.normals, -sides.violations(sides.values)])
    relaxed = replace(sides, normals=normals)
    at_most_one = Linearised(zero - 1, arithmetic.eye(n + 1)[n:], np.array([False]), zero)
    solution = relaxed.joined(at_most_one).minimise(wider, np.append(point.gradient, zero))
    if solution is None:
        return None
    return Direction(solution.step[:n], rows.unsplit(solution.multipliers[:-1]), solution.step[n])


def penalties(merit: AugmentedLagrangian, d: Array, hessian: Array, k: int) -> Array:
    """Large enough for (d, λ − v) to descend, and allowed to fall while above k²."""
    r, m = merit.r, int(np.count_nonzero(merit.general))
    kept: Array = np.minimum(r, r**0.5 * k)
    curvature = dot(d, matmul(hessian, d))
    if not curvature > 0:
        return kept
    raised: Array = np.maximum(kept, (merit.lambda_ - merit.v) ** 2 * (2 * m / curvature))
    return raised


def _descending(
    merit: AugmentedLagrangian, point: Point, direction: Direction
) -> AugmentedLagrangian:
    for _ in range(_MOST_RAISES):
        if direction.delta == 0 or merit.slope(point, direction.d) < 0:
            break
        merit = replace(merit, r=merit.r * _PENALTY_GROWTH)
    return merit


def _advance(
    point: Point, hessian: Array, direction: Direction, merit: AugmentedLagrangian
) -> tuple[Point, Step]:
    slope = merit.slope(point, direction.d)
    noise = merit_noise(point, merit.rows, abs(merit.rates) + abs(merit.lambda_))
    search = LineSearch(point, merit)
    trial = search.run(direction.d, slope, noise, share=1 - direction.delta)
    return trial.point, Step(
        **vars(direction),
        v=merit.v,
        r=merit.r,
        slope=slope,
        t=trial.step,
        trials=trial.count,
        nf=search.nf,
        ng=search.ng,
        hessian=hessian,
        next_hessian=damped_update(hessian, *secant_pair(point, trial.point, direction.lambda_)),
        next_v=merit.multipliers(trial.step),
    )


def _published_rule(point: Point, direction: Direction, tol: Scalar) -> bool:
    gain = abs(dot(point.gradient, direction.d)) + norm(direction.lambda_ * point.constraints, 1)
    return bool(gain <= tol and point.violation <= point.problem.arithmetic.sqrt(tol))


METHODS = (
    Method(
        name="nlpql",
        paper="schittkowski1986",
        run=iterates,
        options=StoppingOptions,
        footprint=footprints.quadratic_programme,
        equalities=True,
        inequalities=True,
        evaluates="within bounds",
        test=stopping_test,
    ),
)
