"""One descent by sequential quadratic programming."""

import numpy as np

from rqn._arithmetic import Array, Scalar, SingularMatrix, matmul
from rqn._model import Multipliers
from rqn._solver.contract import Face, Move, Proposal, Stepper
from rqn._solver.dense.curvature import Curvature
from rqn._solver.dense.search import Search
from rqn._solver.dense.strips import Strips
from rqn._solver.dense.subproblem import Direction, Subproblem
from rqn._solver.progress import Approach
from rqn._solver.site import Site

_DEPENDENT = 1e-7  # the part of a unit normal that is lost in the errors of the others


class DenseStepper(Stepper):
    def __init__(self, site: Site, ceilings: Array | None, tol: Scalar) -> None:
        super().__init__(site, ceilings, tol)
        self._curvature, self._subproblem = Curvature(site), Subproblem(site)
        self._search, self._approach = Search(site, self._subproblem, ceilings), Approach(site)
        self._direction: Direction | None = None
        self._strips = Strips(site, tol)

    def propose(self, site: Site) -> Proposal | None:
        old, self._site, last = self._site, site, self._direction
        multipliers = site.rows * 0 if last is None else last.row_multipliers
        if site.point is not old.point and last is not None:
            self._curvature.add(old, site, self._search.shortened)
        direction = self._solve(multipliers)
        if direction is None or (self._curvature.is_trained and not direction.solution.exact):
            self._curvature.reset()
            direction = self._solve(multipliers)
        if direction is not None and self._strips.adjust(site, direction):
            self._subproblem.widen(self._strips.margins)
            direction = self._solve(multipliers)
        self._direction = direction
        if direction is None:
            return None
        found = Multipliers(direction.row_multipliers, direction.bound_multipliers)
        found = found if site.slope else site.problem.multipliers()
        return Proposal(found, direction.step, self._strips.earned)

    def _solve(self, multipliers: Array) -> Direction | None:
        try:
            factor = self._curvature.factor(self._site, multipliers, self._pressed_normals)
        except SingularMatrix:  # the Hessian has overflowed
            return None
        return self._subproblem.direction(self._site, factor)

    def advance(self) -> Move | None:
        assert self._direction is not None
        if self._approach.has_ended(self._site, self._direction.elastic):
            return None
        return self._search.move(self._site, self._direction)

    def reset(self) -> bool:
        if self._approach.ended or not self._curvature.is_trained:
            return False
        self._curvature.reset()
        return True

    def learn(self, products: list[tuple[Array, Array]]) -> bool:
        return self._curvature.learn(products)

    def _normals(self) -> Array:
        """Those of the rows and the bounds, in units of the sizes and the scales."""
        site = self._site
        scales = np.concatenate([site.row_scales, site.size])
        normals: Array = self._subproblem.normals(site) * site.size / scales[:, None]
        return normals

    def _pressed_normals(self) -> Array:
        site, direction = self._site, self._direction
        pressed = np.equal(*site.problem.stacked_limits())
        if direction is not None:
            pulls = np.append(
                direction.row_multipliers * site.row_scales, direction.bound_multipliers * site.size
            )
            pressed |= abs(pulls) > max(site.slope, self._curvature.gamma) * self._tol**0.5
        return _orthonormal(self._normals()[pressed])[0]

    def face(self, rows: Array, bounds: Array) -> Face:
        site, held = self._site, np.flatnonzero(np.concatenate([rows, bounds]))
        normals = self._normals()[held]
        basis, order = _orthonormal(normals)
        movable = site.size * ~bounds

        def tangent(gradient: Array) -> Array:
            step = gradient * movable
            for _ in range(2 * bool(len(basis))):  # once leaves the rounding of what it takes away
                step = step - matmul(matmul(basis, step), basis)
            unscaled: Array = step * movable
            return unscaled

        def normal(changes: Array) -> Array:
            wanted = np.concatenate([changes / site.row_scales, site.x * 0])[held[order]]
            triangle = matmul(normals[order], basis.T)
            weights = site.problem.arithmetic.solve_triangular(triangle, wanted, lower=True)
            step: Array = matmul(weights, basis) * movable
            return step

        return Face(rows, bounds, len(site.x) - len(basis), tangent, normal)


def _orthonormal(vectors: Array) -> tuple[Array, list[int]]:
    """Rows that span these, by Gram and Schmidt's method, and the order in which it took them."""
    found, order = vectors[:0], []
    while len(vectors) and (lengths := np.vecdot(vectors, vectors)).max() > _DEPENDENT**2:
        order.append(int(lengths.argmax()))
        unit = vectors[order[-1]] / lengths.max() ** 0.5
        vectors = vectors - np.outer(matmul(vectors, unit), unit)
        found = np.concatenate([found, unit[None]])
    return found, order
