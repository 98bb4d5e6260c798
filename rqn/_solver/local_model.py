"""The Lagrangian near a point, along the limits that hold it: by its derivatives and its values."""

from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul
from rqn._derivatives.line import root_mean_square
from rqn._model import Multipliers, Point
from rqn._solver.contract import Face
from rqn._solver.hessian import Hessian
from rqn._solver.site import (
    ROUNDING,
    Site,
    excess,
    largest,
    scatter,
    some,
    trial_point,
    turned_inward,
)

_FEWEST_PRODUCTS, _MOST_PRODUCTS = 8, 100  # each may cost a gradient
_MOST_STORED = 2_000_000  # numbers in their directions
# Shares of a residual's first energy. A random one has about 1/n of it along each eigenvector.
_NEWTON_SOLVED, _EXHAUSTED = 1e-3, 1e-6
_OFF_TANGENT = 1e-4  # the most that a unit step along a row may change it, relative to its scale
_CORRECTIONS = 4  # chord steps back to the rows: each gains the relative length of the step


@dataclass(frozen=True)
class Direction:
    """L(x + t·step) − L(x) = t·slope + t²·curvature/2. The step is as long as the sizes."""

    step: Array
    product: Array  # with the Hessian
    slope: Scalar
    curvature: Scalar


def newton_step(directions: list[Direction]) -> Array:
    """Along those of some conjugate directions that curve upwards."""
    shares = (
        each.step * (each.slope / each.curvature) for each in directions if each.curvature > 0
    )
    return -sum(shares, directions[0].step * 0)


class ReducedHessian:
    """In a basis that makes it diagonal: all of it, or what a Krylov space shows of it.

    The directions are those of conjugate gradients, first for Newton's step and then for a random
    right side, for which they cannot end before they meet any curvature that is not positive.
    """

    def __init__(self, site: Site, hessian: Hessian, face: Face, gradient: Array) -> None:
        self._site, self._hessian, self._face, self._gradient = site, hessian, face, gradient
        most = min(_MOST_PRODUCTS, max(_MOST_STORED // len(site.x), _FEWEST_PRODUCTS))
        self.directions: list[Direction] = []
        zeros, room = site.problem.arithmetic.zeros, min(most, face.dimension)
        self._steps, self._products = zeros((2, room, len(site.x)))
        self._inverses = zeros(room)  # of the curvatures
        self._solve(gradient, _NEWTON_SOLVED, min(face.dimension, most // 2))
        random = turned_inward(site, scatter(site, 1) * _OFF_TANGENT) / site.size
        # Variables whose sizes have collapsed can take all the energy, and so hide the others.
        have_collapsed = some(site.size < site.extent * _OFF_TANGENT)
        for scales in [site.size] + [site.extent] * have_collapsed:
            if len(self.directions) < face.dimension:
                self._solve(random / scales, _EXHAUSTED, len(self._steps))

    def _solve(self, right_side: Array, enough: Scalar, most: int) -> None:
        if not (most and (scale := largest(abs(right_side) * self._site.size))):
            return
        residual = right_side / scale
        first = dot(residual, step := self._face.tangent(residual))
        while (k := len(self.directions)) < most:
            if k:
                shares = matmul(self._steps[:k], residual) * self._inverses[:k]
                residual = residual - matmul(shares, self._products[:k])
                step = self._face.tangent(residual)
            if not (dot(residual, step) > first * enough > 0 and self._add(step)):
                return

    def _add(self, step: Array) -> bool:
        """Make it conjugate before its product, or a stiff one would drown it, and again after.

        Returns whether conjugate gradients can go on.
        """
        site, k = self._site, len(self.directions)
        steps, products, inverses = self._steps[:k], self._products[:k], self._inverses[:k]
        before = site.length(step)
        step = step - matmul(matmul(products, step) * inverses, steps) if k else step
        if not before * _EXHAUSTED < (length := site.length(step)) < np.inf:
            return False
        step = step / length
        if some(
            self._face.rows & (abs(matmul(site.jacobian, step)) > site.row_scales * _OFF_TANGENT)
        ):
            return False
        product = self._hessian @ step
        if k:
            shares = matmul(steps, product) * inverses
            shares *= abs(shares) * 2 < 1  # or else it is one error over another
            step, product = step - matmul(shares, steps), product - matmul(shares, products)
        self._steps[k], self._products[k], curvature = step, product, dot(step, product)
        self._inverses[k] = 1 / curvature if curvature else curvature
        slope = dot(step, self._gradient)
        self.directions.append(Direction(self._steps[k], self._products[k], slope, curvature))
        return bool(curvature)


class Values:
    """The changes of f along the held rows. To second order they are those of the Lagrangian."""

    def __init__(
        self, site: Site, multipliers: Multipliers, face: Face, directions: list[Direction]
    ) -> None:
        self._site, self._y, self._face = site, multipliers.rows, face
        self._eps = site.problem.arithmetic.eps
        rounding = abs(site.x) * self._eps
        bent = (each for each in directions if each.curvature > 0)
        # What rounding x does to f through its curvature. Either bound can be far too high.
        self._of_rounded_x = max(
            (
                min(
                    dot(abs(each.product), rounding) ** 2 / each.curvature,
                    each.curvature * site.length(rounding) ** 2,
                )
                for each in bent
            ),
            default=0,
        )
        self.noise = (
            site.noise + dot(abs(self._y), site.row_noise) + self._of_rounded_x
        ) * ROUNDING
        self.is_measured = False

    def measure_noise(self) -> None:
        """The errors of f and of the rows may be far larger than rounding, or may cancel."""
        site, samples = self._site, self._site.point.noise_samples
        if site.problem.arithmetic.eps == np.finfo(float).eps and not self.is_measured:
            measured = root_mean_square(samples @ np.append(self._y, 1)[:, None])[0]
            self.noise = (measured + self._of_rounded_x) * ROUNDING + self._rounding(site.point)
        self.is_measured = True

    def _rounding(self, point: Point) -> Scalar:
        return (abs(point.f) + dot(abs(self._y), abs(point.rows))) * (4 * self._eps)

    def allows(self, step: Array) -> bool:
        """Whether the step, bent by the bounds, stays along the held rows and crosses no other."""
        site, problem = self._site, self._site.problem
        step = problem.clipped(site.x + step) - site.x
        if not (len(site.rows) and some(step)):
            return some(step)
        linear = matmul(site.jacobian, step)
        crossed = excess(site.rows + linear, problem.row_lower, problem.row_upper) - site.excess
        off = np.where(self._face.rows, abs(linear), crossed) - site.row_noise * ROUNDING
        return not some(off > site.row_scales * (site.length(step) * _OFF_TANGENT))

    def at(self, step: Array) -> Point | None:
        return trial_point(self._site.problem, self._site.x + step)

    def change(self, point: Point) -> Scalar:
        """Less what the rounding at that point could account for."""
        costs = self._y * (point.rows - self._site.rows)
        change = point.f - self._site.f + costs[self._face.rows | (costs > 0)].sum()
        rounding = max(self._rounding(point) - self._rounding(self._site.point), 0)
        return change - min(max(change, -rounding), rounding)

    def corrected(self, point: Point) -> Point | None:
        """Back on the held rows, where the terms of third order are f's own too."""
        site, held = self._site, self._face.rows
        for _ in range(_CORRECTIONS * some(held)):
            errors = (site.rows - point.rows) * held
            if not some(abs(errors) > site.row_noise * ROUNDING):
                break
            following = trial_point(site.problem, point.x + self._face.normal(errors))
            scaled = largest(abs(errors) / site.row_scales)
            if (
                following is None
                or largest(abs(site.rows - following.rows) * held / site.row_scales) > scaled / 2
            ):
                rounding = self._eps**0.75 * max(1, site.length(site.x))
                is_near = scaled <= site.length(point.x - site.x) ** 2 * _OFF_TANGENT + rounding
                return point if is_near else None
            point = following
        return point
