"""The Hessian of the Lagrangian: what the user gives of it, and differences for the rest."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rqn._arithmetic import Array, Matrix, Scalar, arithmetic_of, matmul, norm
from rqn._model import Point, Problem
from rqn._solver.site import ROUNDING, Site, neighbour, scatter, some

FLAT_SHRINKAGE = 0.2  # of the first matrix of BFGS, after a step without positive curvature
_GENERIC = 1e-2  # a distance from the start, which may be a special point
_ABOVE_NOISE = 10  # times the usual difference step
_WRONG = 0.1  # an error in a Hessian, beyond which BFGS does better
_RETRIES = (1, -1, 0.01, -0.01)  # multiples of a step, until one finds the functions defined


def rows_without_hessian(problem: Problem) -> Array:
    """Marks the rows that may be nonlinear, and whose curvature is not given."""
    lacking = [block.hess is None and block.matrix is None for block in problem.blocks]
    return np.repeat(np.array(lacking, dtype=bool), [block.size for block in problem.blocks])


def has_any_hessian(problem: Problem) -> bool:
    return problem.objective.has_hessian or any(block.hess for block in problem.blocks)


def has_all_hessians(problem: Problem) -> bool:
    return problem.objective.has_hessian and not some(rows_without_hessian(problem))


def given_hessians(point: Point, multipliers: Array) -> list[Matrix]:
    """The terms that the user gives, where they are finite. Each may be sparse, or an operator."""
    problem = point.problem
    terms = [problem.objective.hessian(point.x)] if problem.objective.has_hessian else []
    for block, weights in zip(problem.blocks, problem.by_block(multipliers), strict=True):
        if block.hess is not None:
            terms.append(block.hessian(point.x, weights))
    problem.counts.nhev += bool(terms)
    return [term for term in terms if problem.arithmetic.isfinite(term)]


def drop_wrong_hessians(site: Site) -> None:
    """Forget those that the gradients contradict near this site. It costs two gradients."""
    problem = site.problem
    near = neighbour(site, scatter(site, 6) * _GENERIC) if has_any_hessian(problem) else None
    if near is None:
        return
    site = Site(near, site.size)
    step = scatter(site, 7) * (difference_length(problem) * _ABOVE_NOISE)
    if (other := neighbour(site, step)) is None:
        return

    def is_right(hessian: Matrix, here: Array, there: Array) -> bool:
        secant, product = (there - here) * site.size, matmul(hessian, other.x - near.x) * site.size
        noise = norm(here * site.size) * difference_length(problem) ** 2 * ROUNDING**2
        return bool(norm(secant - product) <= norm(secant) * _WRONG + noise)

    objective, blocks = problem.objective, list(problem.blocks)
    if objective.has_hessian and not is_right(
        objective.hessian(near.x), near.gradient, other.gradient
    ):
        problem.objective = replace(objective, hess=None, hessp=None)
    weights = np.random.default_rng(0).uniform(1, 2, len(site.rows)) / site.row_scales
    for index, block in enumerate(blocks):
        if block.hess is not None:
            own = weights * np.repeat(np.arange(len(blocks)) == index, [b.size for b in blocks])
            pulls = (matmul(point.row_jacobian.T, own) for point in (near, other))
            if not is_right(block.hessian(near.x, problem.by_block(own)[index]), *pulls):
                blocks[index] = replace(block, hess=None)
    problem.blocks = tuple(blocks)
    problem.counts.nhev += 1


def are_convex(s: Array, y: Array) -> Array:
    """Whether steps and their changes of the gradient, in units of the sizes, suit BFGS."""
    ss, sy, yy = np.vecdot(s, s), np.vecdot(s, y), np.vecdot(y, y)
    convex: Array = sy > (ss * yy * arithmetic_of(s).eps) ** 0.5
    return convex


def difference_length(problem: Problem) -> Scalar:
    """The step, relative to the sizes, that balances truncation against the derivatives' error."""
    arithmetic = problem.arithmetic
    if problem.differencing.forward:
        return arithmetic.eps**0.25
    return (arithmetic.difference_error if problem.uses_differences else arithmetic.eps) ** 0.5


def change(site: Site, derivative: Callable[[Point], Any], here: Any, step: Array) -> Any:
    """That of a derivative over a short step from `here`, or 0 if there is nowhere to look."""
    problem = site.problem
    for multiple in _RETRIES if some(step) else ():
        x = site.x + step * multiple
        if not (problem.bound_count and some(problem.clipped(x) != x)) and problem.in_domain(x):
            difference = derivative(problem.at(x)) - here
            if problem.arithmetic.isfinite(difference):
                return difference if multiple == 1 else difference / multiple
    return here * 0


class Hessian:
    """Products with the Hessian of f + multipliersᵀc. A missing part costs a call or two."""

    def __init__(self, site: Site, multipliers: Array, length: Scalar = 0) -> None:
        self._site, problem = site, site.problem
        self._terms = given_hessians(site.point, multipliers)
        self._weights = multipliers * rows_without_hessian(problem)
        self.is_given = problem.objective.has_hessian and not some(self._weights)
        self._here = self._missing(site.point)
        self._length = max(length, difference_length(problem))

    def _missing(self, point: Point) -> Array:
        """The gradient of the terms whose Hessians are not given."""
        gradient = point.x * 0 if point.problem.objective.has_hessian else point.gradient
        if some(self._weights):
            gradient = gradient + matmul(point.row_jacobian.T, self._weights)
        return gradient

    def __matmul__(self, direction: Array) -> Array:
        site, problem = self._site, self._site.problem
        product = sum((matmul(term, direction) for term in self._terms), direction * 0)
        if self.is_given or not 0 < (size := site.length(direction)) < np.inf:
            return product
        step = direction * (self._length / size)
        parts = [(step, 1)]
        if problem.bound_count:  # the entries that would leave the bounds go the other way
            ahead = np.where(step > 0, problem.upper - site.x, site.x - problem.lower)
            barred = (ahead < abs(step)) & (2 * ahead < problem.upper - problem.lower)
            parts = [(step * ~barred, 1), (-step * barred, -1)]
        for part, sign in parts:
            product += change(site, self._missing, self._here, part) * (sign * size / self._length)
        return product
