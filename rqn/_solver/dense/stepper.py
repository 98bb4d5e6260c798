"""One descent by sequential quadratic programming."""

import numpy as np

from rqn._arithmetic import Array, Scalar, matmul
from rqn._model import Multipliers
from rqn._solver.contract import Move, Operator, Proposal, Stepper
from rqn._solver.dense.curvature import Curvature
from rqn._solver.dense.search import Search
from rqn._solver.dense.strips import Strips
from rqn._solver.dense.subproblem import Direction, Subproblem
from rqn._solver.escape import beyond_steps, orthonormal
from rqn._solver.hessian import has_all_hessians
from rqn._solver.progress import Approach
from rqn._solver.site import Site, some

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
        factor = self._curvature.factor(site, multipliers, self._pressed_normals)
        direction = self._subproblem.direction(site, factor)
        if direction is None or (self._curvature.is_trained and not direction.solution.exact):
            self._curvature.reset()
            factor = self._curvature.factor(site, multipliers, self._pressed_normals)
            direction = self._subproblem.direction(site, factor)
        if direction is not None and self._strips.adjust(site, direction):
            self._subproblem.widen(self._strips.margins)
            direction = self._subproblem.direction(site, factor)
        self._direction = direction
        if direction is None:
            return None
        found = Multipliers(direction.row_multipliers, direction.bound_multipliers)
        found = found if site.slope else site.problem.multipliers()
        return Proposal(found, direction.length, self._strips.earned)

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

    def _limits(self) -> tuple[Array, Array, Array]:
        """The normals of rows and bounds in units of the sizes, and the pressed and the touched."""
        site, problem, direction = self._site, self._site.problem, self._direction
        scales = np.concatenate([site.row_scales, site.size])
        normals = self._subproblem.normals(site) * site.size / scales[:, None]
        values = np.concatenate([site.rows, site.x])
        lower, upper = problem.stacked_limits()
        pressed, small = lower == upper, self._tol**0.5
        if direction is not None:
            pulls = np.concatenate([direction.row_multipliers, direction.bound_multipliers])
            pressed |= abs(pulls) * scales > max(site.slope, self._curvature.gamma) * small
        return normals, pressed, np.minimum(values - lower, upper - values) <= scales * small

    def _pressed_normals(self) -> Array:
        normals, pressed, _ = self._limits()
        return orthonormal(normals[pressed], _DEPENDENT)

    def unexplored(self) -> Operator | None:
        site, (normals, pressed, touched) = self._site, self._limits()
        steps = self._curvature.steps / site.size
        if has_all_hessians(site.problem):
            steps = steps[:0]
        elif len(steps) and some(idle := touched & ~pressed):
            # A step that ran into a limit has not seen what f does just inside it.
            across = abs(matmul(steps, normals[idle].T)).max(axis=1)
            steps = steps[across <= abs(steps).max(axis=1) * self._tol**0.5]
        return beyond_steps(steps, orthonormal(normals[pressed], _DEPENDENT), site.size)
