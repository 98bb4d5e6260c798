"""A way down from a Kuhn–Tucker point that is no minimiser."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul
from rqn._model import Point
from rqn._solver.contract import Operator
from rqn._solver.hessian import Hessian
from rqn._solver.site import (
    ROUNDING,
    Site,
    excess,
    is_usable,
    scatter,
    some,
    trial_point,
    turned_inward,
)
from rqn._solver.verdict import PROBE

_MOST_GRADIENTS = 8  # for products with the Hessian
_MOST_PRODUCTS = 100  # when they cost no gradient, or when the start itself is stationary
_EXHAUSTED = 1e-6  # of its first energy, when the residual has no new direction left to offer
_FLAT = 1e-2  # a curvature that higher terms can outweigh, relative to the slope of f
_LENGTHS = [0.5 * 0.2**k for k in range(10)]  # tried along a direction, relative to the sizes
_LONG_ONES = 4  # of those, that are worth trying along a flat one
_CLEARLY = 100  # times what rounding and the tolerance could explain: a real gain
_SEEN = 1e-3  # the share of a step that must lie along a direction, to have explored it


def orthonormal(vectors: Array, least: Scalar) -> Array:
    """Rows that span those of `vectors`, but for parts shorter than `least`."""
    found = vectors[:0]
    while len(vectors) and (lengths := np.vecdot(vectors, vectors)).max() > least**2:
        unit = vectors[lengths.argmax()] / lengths.max() ** 0.5
        vectors = vectors - np.outer(matmul(vectors, unit), unit)
        found = np.concatenate([found, unit[None]])
    return found


def beyond_steps(steps: Array, held: Array, size: Array) -> Operator | None:
    """The projection off the orthonormal rows `held`, and off the steps that ran along them.

    Both are in units of `size`. A descent does not end at a saddle that its steps could see.
    """
    lengths = np.vecdot(steps, steps) ** 0.5
    along = steps - matmul(matmul(steps, held.T), held) if len(held) and len(steps) else steps
    tangent = np.vecdot(along, along) ** 0.5 > np.maximum(lengths / 2, PROBE**2)
    known = np.concatenate([held, orthonormal(along[tangent] / lengths[tangent, None], _SEEN)])
    if len(known) >= len(size):
        return None

    def projection(residual: Array) -> Array:
        scaled = residual * size
        left: Array = scaled - matmul(matmul(known, scaled), known) if len(known) else scaled
        projected: Array = left * size
        return projected

    return projection


def lower_point(
    site: Site, multipliers: Array, inverse: Operator, tol: Scalar, is_start: bool
) -> Point | None:
    """`inverse` is the stepper's, on the tangents that it has not explored."""
    hessian = Hessian(site, multipliers, PROBE)
    most = _MOST_PRODUCTS if hessian.is_given or is_start else _MOST_GRADIENTS
    for direction, curvature in islice(_conjugate_directions(site, hessian, inverse), most):
        if curvature <= site.slope * _FLAT + site.noise:
            for length in _LENGTHS if curvature < -site.slope * _FLAT else _LENGTHS[:_LONG_ONES]:
                for step in (direction * length, direction * -length):
                    point = trial_point(site.problem, site.x + step)
                    if point and _is_lower(site, multipliers, point, tol) and is_usable(point):
                        return point
    return None


def _conjugate_directions(
    site: Site, hessian: Hessian, inverse: Operator
) -> Iterator[tuple[Array, Scalar]]:
    """Conjugate gradients on a random right side cannot end before they meet any negative
    curvature. Yields each direction at unit length, with its curvature."""
    residual = turned_inward(site, scatter(site, 1) * PROBE) / site.size / site.size
    direction = inverse(residual)
    energy = first = dot(residual, direction)
    while energy > first * _EXHAUSTED:
        product, length = hessian @ direction, site.length(direction)
        curvature = dot(direction, product)
        yield direction / length, curvature / length**2
        if abs(curvature) / length**2 <= site.slope * _EXHAUSTED:
            return  # f is linear there, as far as can be seen
        residual = residual - product * (energy / curvature)
        preconditioned = inverse(residual)
        previous, energy = energy, dot(residual, preconditioned)
        direction = preconditioned + direction * (energy / previous)


def _is_lower(site: Site, multipliers: Array, point: Point, tol: Scalar) -> bool:
    """Along a tangent the Lagrangian changes as f does on the constraints, to second order."""
    problem, step = site.problem, point.x - site.x
    length = site.length(step)
    linear = site.rows + matmul(site.jacobian, step)
    # The bounds may have bent the step off the tangent, or it may cross a row that was idle.
    pressed = abs(multipliers) * site.row_scales > site.slope * tol**0.5
    crossed = excess(linear, problem.row_lower, problem.row_upper) - site.excess
    crossed = np.maximum(crossed, abs(linear - site.rows) * pressed)
    if some(crossed > site.row_scales * (length * PROBE)):
        return False
    gain = site.f - point.f + dot(multipliers, site.rows - point.rows)
    noise = (site.noise + dot(abs(multipliers), site.row_noise)) * ROUNDING
    return bool(gain > (noise + site.slope * length * tol) * _CLEARLY)
