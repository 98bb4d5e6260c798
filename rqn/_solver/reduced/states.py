"""The state equations c = 0. Distance from them is the correction A⁻c, in any units."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse

from rqn._arithmetic import Array, Scalar, matmul, norm
from rqn._model import Point
from rqn._solver.barrier import Barrier
from rqn._solver.site import Site
from rqn.decompositions import Decomposition
from rqn.decompositions._sparse import SparseFrame, automatic_frame
from rqn.decompositions._split import SplitFrame

_LARGEST_STALENESS = 3e-3  # the relative error of a solve with an old factorisation
_MOST_CLIPPINGS = 8  # of states by their bounds, before those count as in the way
_MOST_CORRECTIONS, _SLOWEST_CONTRACTION = 8, 0.6  # of the chord method
_NEAR_CONTRACTION, _NEAR_LENGTH = 0.2, 0.5  # within which the frame still describes the rows
_SHORT = 1e-3  # a Newton step that needs no safeguard, and a correction that can wait
_LARGEST_RISE = 3  # of the residual itself, over a long step
_SHORTEST_SHARE = 1e-10


@dataclass(frozen=True)
class Restored:
    point: Point
    error: Scalar  # the length of the correction that is still due, or a bound on it
    is_near: bool = True


class _NoStates(SplitFrame):
    def _solve(self, right_side: Array, transposed: bool = False) -> Array:
        return right_side


class States:
    frame: Any = None
    barrier: Barrier  # on the states' bounds, if it has any limits
    origin: Array  # the x of the barrier's gaps

    def __init__(self, site: Site, decomposition: Decomposition | None) -> None:
        self.site, self._decomposition, self._clippings = site, decomposition, 0

    @property
    def are_blocked(self) -> bool:
        return self._clippings > _MOST_CLIPPINGS

    def linearise(self, site: Site) -> bool:
        """Returns whether the frame solves with an earlier Jacobian. Raises RankDeficient."""
        self.site, self.origin, previous, jacobian = site, site.x, self.frame, site.jacobian
        if scipy.sparse.issparse(jacobian):
            jacobian = scipy.sparse.csr_array(jacobian)
            jacobian.sum_duplicates()
        if isinstance(previous, SparseFrame):
            if scipy.sparse.issparse(jacobian) and self._still_solves(jacobian):
                previous.set_jacobian(jacobian)
                previous.basis_changed = False
                return True
            previous.release()
        if not len(site.rows):
            self.frame = previous or _NoStates(jacobian, np.zeros(0, dtype=int))
        elif self._decomposition is not None:
            self.frame = self._decomposition.at(site.x, jacobian, previous)
        else:
            lower, upper = site.problem.lower, site.problem.upper
            preferred = upper - lower == np.inf, lower < upper
            self.frame = automatic_frame(scipy.sparse.csr_array(jacobian), previous, preferred)
        return False

    def _still_solves(self, jacobian: Any) -> bool:
        site, states = self.site, self.frame.states
        error = np.zeros(len(site.x))
        error[states] = site.size[states]
        for _ in range(2):  # the power method on I − A⁻A
            length = site.length(error)
            error = error - self.frame.right_inverse(matmul(jacobian, error))
            if not site.length(error) <= _LARGEST_STALENESS * length:
                return False
            if site.length(error) <= _LARGEST_STALENESS**3:
                break
        return True

    def correction(self, point: Point) -> Array:
        step: Array = -self.frame.right_inverse(point.equalities)
        return step

    def point_at(self, x: Array) -> Point | None:
        """The nearest point within the bounds, if the constraints can be evaluated there."""
        problem = self.site.problem
        if not self.barrier.contains(x - self.origin):
            return None
        if problem.bound_count:
            x, wanted = problem.clipped(x), x
            self._clippings += self.site.length(x - wanted) > problem.arithmetic.eps**0.75
        point = problem.at(x)
        return point if problem.in_domain(x) and problem.arithmetic.isfinite(point.rows) else None

    def restorations(self, newton: Array) -> Iterator[Restored]:
        """Ever shorter Newton steps that pass Deuflhard's test."""
        share = self.barrier.longest(newton)
        while share > _SHORTEST_SHARE:
            if restored := self._newton_step(newton, share):
                yield restored
            share = share / 3

    def _newton_step(self, newton: Array, share: Scalar) -> Restored | None:
        site = self.site
        if (trial := self.point_at(site.x + newton * share)) is None:
            return None
        before, after = (norm(p.equalities / site.row_scales) for p in (site.point, trial))
        if site.length(newton) > _SHORT and after > _LARGEST_RISE * before:
            return None
        correction = self.correction(trial)
        contraction = norm(correction / site.size) / norm(newton / site.size)
        if not contraction <= 1 - share / 4:
            return None
        is_near = contraction <= _NEAR_CONTRACTION and site.length(newton) < _NEAR_LENGTH
        best = Restored(trial, site.length(correction), bool(is_near and share == 1))
        following = islice(self.corrections(trial, correction), 3 * (share == 1))
        while best.error > _SHORT / 10 and (corrected := next(following, None)):
            best = Restored(*corrected, best.is_near)
        return best

    def corrections(self, point: Point, correction: Array) -> Iterator[tuple[Point, Scalar]]:
        """The chord method, while it contracts: each point, with the length of its correction."""
        site = self.site
        for _ in range(_MOST_CORRECTIONS):
            if site.length(correction) <= site.problem.arithmetic.eps**0.75:
                return
            if (following := self.point_at(point.x + correction)) is None:
                return
            length = norm(correction / site.size)
            point, correction = following, self.correction(following)
            if not norm(correction / site.size) <= _SLOWEST_CONTRACTION * length:
                return
            yield point, site.length(correction)
