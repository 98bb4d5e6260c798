"""M. J. D. Powell: sequential quadratic programming on an ℓ₁ merit function, as in VF02AD.

Our implementation of the algorithm. docs/methods/sqp.md gives its sources and our choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, norm
from rqn._ingredients.direct_bfgs import damped_update, inverse_factor
from rqn._ingredients.line_search import LineSearch, merit_noise
from rqn._ingredients.subproblem import (
    Linearised,
    as_multipliers,
    lagrangian_gradient,
    no_solution,
    secant_pair,
)
from rqn._methods import footprints
from rqn._methods.contract import Iterate, Method
from rqn._methods.sqp_step import SQPStep
from rqn._methods.stopping import StoppingOptions, offer, stopping_test
from rqn._model import Point, Problem

_MOST_HALVINGS = 20  # of ξ, before 0 is taken: a millionth of the violation is no progress


@dataclass(frozen=True)
class Direction:
    d: Array
    lambda_: Array
    xi: Scalar  # the least share of each violation that d removes, to first order


@dataclass(frozen=True)
class Step(SQPStep, Direction):
    mu: Array  # the weights of the merit function
    slope: Scalar


def iterates(problem: Problem, options: StoppingOptions) -> Iterator[Iterate]:
    point, step, hessian = problem.start, None, problem.arithmetic.eye(problem.n)
    while True:
        if options.stops_by_own_rule and step and _published_rule(point, step, options.tol):
            yield from offer(point, as_multipliers(problem, step.lambda_), step, stops=True)
        rows = Linearised.at(point)
        direction = search_direction(point, rows, hessian)
        if direction is None:
            yield Iterate(point, problem.multipliers(), step)
            raise no_solution()
        # A step of zero would end at this point, with these multipliers.
        stays = (problem.clipped(point.x + direction.d) == point.x).all()
        stops = (
            options.stops_by_own_rule and stays and _published_rule(point, direction, options.tol)
        )
        yield from offer(point, as_multipliers(problem, direction.lambda_), step, stops)

        mu = weights(direction.lambda_, step.mu if step else None)
        point, step = _advance(point, rows, hessian, direction, mu)
        hessian = step.next_hessian


def search_direction(point: Point, rows: Linearised, hessian: Array) -> Direction | None:
    """The programme. If it is inconsistent, d need only remove a share ξ of each violation."""
    factor, number = inverse_factor(hessian), point.problem.arithmetic.number
    if solution := rows.minimise(factor, point.gradient):
        return Direction(solution.step, solution.multipliers, number(1))
    sides = rows.split()
    for xi in [*(number(2) ** -i for i in range(1, _MOST_HALVINGS + 1)), number(0)]:
        shrunk = sides.with_values(sides.values - sides.violations(sides.values) * (1 - xi))
        if solution := shrunk.minimise(factor, point.gradient):
            return Direction(solution.step, rows.unsplit(solution.multipliers), xi)
    return None


def weights(lambda_: Array, mu: Array | None) -> Array:
    size: Array = abs(lambda_)
    return size if mu is None else np.maximum(size, (mu + size) / 2)


def _advance(
    point: Point, rows: Linearised, hessian: Array, direction: Direction, mu: Array
) -> tuple[Point, Step]:
    def penalty(trial: Point) -> Scalar:
        return dot(mu, abs(rows.violations(trial.constraints)))

    slope = dot(point.gradient, direction.d) - direction.xi * penalty(point)
    search = LineSearch(point, lambda trial, _: trial.f + penalty(trial))
    trial = search.run(direction.d, slope, merit_noise(point, rows, mu), share=direction.xi)
    return trial.point, Step(
        **vars(direction),
        mu=mu,
        slope=slope,
        t=trial.step,
        trials=trial.count,
        nf=search.nf,
        ng=search.ng,
        hessian=hessian,
        next_hessian=damped_update(hessian, *secant_pair(point, trial.point, direction.lambda_)),
    )


def _published_rule(point: Point, last: Direction, tol: Scalar) -> bool:
    """At the end of a step, with that step's multipliers."""
    return bool(norm(lagrangian_gradient(point, last.lambda_)) <= tol)


METHODS = (
    Method(
        name="powell-sqp",
        paper="powell1978",
        run=iterates,
        options=StoppingOptions,
        footprint=footprints.quadratic_programme,
        equalities=True,
        inequalities=True,
        evaluates="within bounds",
        test=stopping_test,
    ),
)
