"""The Hessian of the Lagrangian: what the user gives of it, and differences for the rest."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rqn._arithmetic import FLOAT64, Array, Matrix, Scalar, arithmetic_of, matmul, norm
from rqn._derivatives.differences import first_steps
from rqn._model import Point, Problem
from rqn._solver.site import ROUNDING, Site, largest, neighbour, scatter, some
from rqn._status import warn

FLAT_SHRINKAGE = 0.2  # of the first matrix of BFGS, after a step without positive curvature
_GENERIC = 1e-2  # a distance from the start, which may be a special point
_ABOVE_NOISE = 10  # times the usual difference step
_LONG_STEP = 3e-4  # relative to the size. Noise is then 10⁵ times rounding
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


def has_noisy_gradients(problem: Problem) -> bool:
    """Whether they are differences with steps so long that a further difference would be noise."""
    sizes = problem.derivatives.sizes
    steps = None if sizes is None else problem.derivatives.longest_steps(sizes)
    return steps is not None and bool(np.median(steps / sizes) > _LONG_STEP)


def given_hessians(point: Point, multipliers: Array) -> list[Matrix]:
    """The terms that the user gives, where they are finite. Each may be sparse, or an operator."""
    problem = point.problem
    terms = [problem.objective.hessian(point.x)] if problem.objective.has_hessian else []
    for block, weights in zip(problem.blocks, problem.by_block(multipliers), strict=True):
        if block.hess is not None:
            terms.append(block.hessian(point.x, weights))
    problem.counts.nhev += bool(terms)
    return [term for term in terms if problem.arithmetic.isfinite(term)]


def without_wrong_hessians(site: Site) -> Problem:
    """Less those that the gradients contradict near this site. It costs two gradients."""
    problem = site.problem
    objective, blocks = problem.objective, list(problem.blocks)
    given = [objective.hess, objective.hessp, *(block.hess for block in blocks)]
    is_given = any(hess and not hess.is_traced for hess in given)
    near = neighbour(site, scatter(site, 6) * _GENERIC) if is_given else None
    if near is None:
        return problem
    site = Site(near, site.size)
    steps = product_steps(site) * _ABOVE_NOISE
    if (other := neighbour(site, scatter(site, 7) / site.size * steps)) is None:
        return problem
    problem.counts.nhev += 1

    # A differenced slope has the rounding of a value, over its step.
    amplification = (
        ROUNDING * (problem.n / problem.arithmetic.eps) ** 0.5 * (problem.arithmetic is FLOAT64)
    )

    def is_right(name: str, hessian: Matrix, here: Array, there: Array, error: Scalar) -> bool:
        secant, product = (there - here) * site.size, matmul(hessian, other.x - near.x) * site.size
        noise = norm(here * site.size) * site.length(steps) ** 2
        if not (
            agrees := bool(
                norm(secant - product) <= norm(secant) * _WRONG + noise + error * amplification
            )
        ):
            warn(f"{name} disagrees with the change of the gradient near x0, and is not used.")
        return agrees

    if (hess := objective.hess or objective.hessp) and not is_right(
        hess.name,
        objective.hessian(near.x),
        near.gradient,
        other.gradient,
        site.rounding * (not objective.has_gradient),
    ):
        objective = replace(objective, hess=None, hessp=None)
    weights = np.random.default_rng(0).uniform(1, 2, len(site.rows)) / site.row_scales
    for index, block in enumerate(blocks):
        if block.hess is not None:
            own = weights * np.repeat(np.arange(len(blocks)) == index, [b.size for b in blocks])
            here, there = (matmul(point.row_jacobian.T, own) for point in (near, other))
            error = matmul(own, site.row_noise) * (not block.has_jacobian)
            if not is_right(
                block.hess.name,
                block.hessian(near.x, problem.by_block(own)[index]),
                here,
                there,
                error,
            ):
                blocks[index] = replace(block, hess=None)
    if objective is problem.objective and all(map(operator.is_, blocks, problem.blocks)):
        return problem
    return replace(problem, objective=objective, blocks=blocks)


def are_convex(s: Array, y: Array) -> Array:
    """Whether steps and their changes of the gradient, in units of the sizes, suit BFGS."""
    ss, sy, yy = np.vecdot(s, s), np.vecdot(s, y), np.vecdot(y, y)
    convex: Array = sy > (ss * yy * arithmetic_of(s).eps) ** 0.5
    return convex


def product_steps(site: Site) -> Array:
    """The changes of the variables that balance truncation against the derivatives' error."""
    problem, derivatives = site.problem, site.problem.derivatives
    arithmetic, calibrated = problem.arithmetic, derivatives.longest_steps(site.size)
    steps = first_steps(site.x, site.size, 1 / 2)
    if not problem.uses_differences or arithmetic.difference_error == arithmetic.eps:
        return steps
    if calibrated is None:
        return first_steps(site.x, site.size, 1 / 4 if derivatives.forward else 1 / 3)
    return np.maximum(steps, calibrated)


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

    def __init__(self, site: Site, multipliers: Array, uses_given: bool = True) -> None:
        self._site, problem = site, site.problem
        self._terms = given_hessians(site.point, multipliers) if uses_given else []
        self._weights = multipliers * (rows_without_hessian(problem) | (not uses_given))
        self._has_f = uses_given and problem.objective.has_hessian
        self.is_given = self._has_f and not some(self._weights)
        self._here, self._steps = self._missing(site.point), product_steps(site)

    def _missing(self, point: Point) -> Array:
        """The gradient of the terms whose Hessians are not given."""
        gradient = point.x * 0 if self._has_f else point.gradient
        if some(self._weights):
            gradient = gradient + matmul(point.row_jacobian.T, self._weights)
        return gradient

    def __matmul__(self, direction: Array) -> Array:
        site, problem = self._site, self._site.problem
        product = sum((matmul(term, direction) for term in self._terms), direction * 0)
        if self.is_given or not 0 < (size := largest(abs(direction) / self._steps)) < np.inf:
            return product
        step = direction / size
        parts = [(step, 1)]
        if problem.bound_count:  # the entries that would leave the bounds go the other way
            ahead = np.where(step > 0, problem.upper - site.x, site.x - problem.lower)
            barred = (ahead < abs(step)) & (2 * ahead < problem.upper - problem.lower)
            parts = [(step * ~barred, 1), (-step * barred, -1)]
        for part, sign in parts:
            product += change(site, self._missing, self._here, part) * (sign * size)
        return product
