"""Quadratic models of the Lagrangian on the tangent space, minimised in a box and a radius."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rqn._arithmetic import Array, Scalar, arithmetic_of, dot, matmul, norm
from rqn._ingredients.bfgs import InverseBFGS
from rqn._ingredients.quadratic import solve_quadratic
from rqn._solver.contract import Operator
from rqn._solver.site import clip, largest, nonzero, some

Box = tuple[Array, Array]

_PAIRS = 20
_MOST_PRODUCTS = 300  # in one run of conjugate gradients
_MOST_FACES = 5  # of the box, that one step may visit
_MOST_TRIALS = 30  # of a projected search


@dataclass(frozen=True)
class Tangent:
    direction: Array  # in the whole space
    slope: Scalar
    bend: Scalar  # the model changes by α · slope + α² · bend / 2 along α · direction
    reach: Scalar  # its length in the norm of the radius
    is_cut: bool  # by the radius

    def decrease(self, share: Scalar = 1) -> Scalar:
        return -share * (self.slope + share * self.bend / 2)


class Model(Protocol):
    def step(self, radius: Scalar) -> Tangent: ...


def _is_free(gradient: Array, h: Array | int, box: Box) -> Array:
    free: Array = np.where(gradient > 0, h > box[0], h < box[1]) & (box[0] < box[1])
    return free


class ExplicitModel:
    """The reduced Hessian Z⁻ᵀLZ⁻ itself, for a few parameters. `tangents` are the rows of Z⁻ᵀ."""

    def __init__(
        self, tangents: Array, gradient: Array, hessian: Array, box: Box, size: Array
    ) -> None:
        self._tangents, self._gradient, self._box = tangents, gradient, box
        arithmetic = arithmetic_of(gradient)
        # A parameter's step is measured by what it does to all the variables, not in its own unit.
        self._scale = 1 / arithmetic.array([largest(abs(tangent) / size) for tangent in tangents])
        # Where the curvature is negative, or lost in the differences, the radius decides.
        floor = arithmetic.eps**0.625
        roots = (
            nonzero(np.maximum(abs(hessian.diagonal()), abs(gradient) / self._scale * floor)) ** 0.5
        )
        values, vectors = arithmetic.eigh((hessian + hessian.T) / 2 / np.outer(roots, roots))
        values = np.maximum(values, floor * max(1, largest(abs(values)))) ** 0.5
        self._root = (vectors * values * roots[:, None]).T
        self._factor = vectors / values / roots[:, None]

    def step(self, radius: Scalar) -> Tangent:
        limit, identity = self._scale * radius, arithmetic_of(self._scale).eye(len(self._scale))
        lower, upper = np.maximum(self._box[0], -limit), np.minimum(self._box[1], limit)
        h = self._gradient * 0
        if solution := solve_quadratic(self._factor, self._gradient, identity, lower, upper):
            v = solution.multipliers
            h = np.where(v > 0, upper, np.where(v < 0, lower, clip(solution.step, lower, upper)))
        return Tangent(
            direction=matmul(h, self._tangents),
            slope=dot(self._gradient, h),
            bend=norm(matmul(self._root, h)) ** 2,
            reach=largest(abs(h) / self._scale),
            is_cut=some(abs(h) >= limit),
        )


class Memory:
    """Limited-memory BFGS on the products of earlier iterations (Morales and Nocedal)."""

    def __init__(self) -> None:
        self._matrix: InverseBFGS | None = None
        self._new: list[tuple[Array, Array]] = []
        self._stride, self._seen = 1, 0

    def record(self, step: Array, product: Array) -> None:
        """Keep an evenly spread sample, and leave the matrix alone until `commit`."""
        if self._seen % self._stride == 0:
            self._new.append((step, product))
            if len(self._new) > _PAIRS:
                self._new, self._stride = self._new[::2], 2 * self._stride
        self._seen += 1

    def commit(self) -> None:
        for step, product in self._new:
            if self._matrix is None:
                self._matrix = InverseBFGS.from_pair(product, step, _PAIRS)
            else:
                self._matrix = self._matrix.updated(product, step)
        self._new, self._stride, self._seen = [], 1, 0

    def apply(self, residual: Array, size: Array) -> Array:
        return residual * size**2 if self._matrix is None else self._matrix.apply(residual)


@dataclass(frozen=True)
class IterativeModel:
    """Truncated conjugate gradients (Steihaug), with projected searches between faces."""

    frame: Any
    gradient: Array
    curvature: Operator  # on the whole space
    box: Box
    scale: Array
    memory: Memory
    forcing: Scalar

    def _times(self, h: Array) -> Array:
        product: Array = self.frame.basis_transposed(self.curvature(self.frame.basis(h)))
        return product

    def step(self, radius: Scalar) -> Tangent:
        h, residual, is_cut = self._descend_in_box(self.box, radius)
        slope, reach = dot(self.gradient, h), largest(abs(h) / self.scale)
        return Tangent(self.frame.basis(h), slope, dot(h, residual) - slope, reach, is_cut)

    def _descend_in_box(self, box: Box, radius: Scalar) -> tuple[Array, Array, bool]:
        h, residual, is_cut = self.gradient * 0, self.gradient, False
        enough = norm(residual * _is_free(residual, h, box)) * self.forcing
        for _ in range(_MOST_FACES):
            free = _is_free(residual, h, box)
            size = norm(residual * free)
            if is_cut or not size > enough:
                break
            end, end_residual, is_cut = self._descend(h, residual, free, radius, enough / size)
            if ((box[0] <= end) & (end <= box[1])).all():
                h, residual = end, end_residual
                if not some(_is_free(residual, h, box) & ~free):
                    break
            else:
                h, residual = self._search(h, residual, end - h, box)
        return h, residual, is_cut

    def _search(self, h: Array, residual: Array, move: Array, box: Box) -> tuple[Array, Array]:
        """Backtrack on the model along the projection of h + α · move."""
        for _ in range(_MOST_TRIALS):
            end = clip(h + move, *box)
            slope = dot(residual, end - h)
            if slope < 0:
                product = self._times(end - h)
                if dot(end - h, product) / 2 <= -0.99 * slope:
                    return end, residual + product
            move = move / 3
        return h, residual

    def _descend(
        self, h: Array, residual: Array, free: Array, radius: Scalar, forcing: Scalar
    ) -> tuple[Array, Array, bool]:
        """The end point, the model's gradient there, and whether the radius was met."""
        preconditioned = self.memory.apply(residual * free, self.scale) * free
        move, energy = -preconditioned, dot(residual, preconditioned)
        enough = energy * forcing**2
        for _ in range(min(2 * len(h), _MOST_PRODUCTS)):
            if not energy > enough:
                break
            product = self._times(move)
            bend = dot(move, product)
            if bend > 0:
                self.memory.record(move, product)
                end = h + move * (energy / bend)
            if not (bend > 0 and largest(abs(end) / self.scale) < radius):
                length = self._length_to(radius, h, move)
                return h + move * length, residual + product * length, True
            h, residual = end, residual + product * (energy / bend)
            preconditioned = self.memory.apply(residual * free, self.scale) * free
            previous, energy = energy, dot(residual, preconditioned)
            move = move * (energy / previous) - preconditioned
        return h, residual, False

    def _length_to(self, radius: Scalar, h: Array, move: Array) -> Scalar:
        speed, position = move / self.scale, h / self.scale
        moving = speed != 0
        if not moving.any():
            return 0
        room = -np.where(speed > 0, position, -position) + radius
        return max(0, (room[moving] / abs(speed[moving])).min())
