"""One descent by a primal-dual interior method. Each iteration factorises one sparse matrix."""

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._model import Multipliers
from rqn._solver.barrier import Barrier, entrance
from rqn._solver.contract import Move, Operator, Proposal, Stepper
from rqn._solver.progress import Approach
from rqn._solver.site import Site, largest
from rqn._solver.sparse.curvature import Curvature
from rqn._solver.sparse.factor import entries
from rqn._solver.sparse.search import Newton, Search
from rqn._solver.sparse.system import System

_CENTRED = 10  # times µ: the error at which a barrier problem counts as solved
# The shift that makes the Hessian convex, as in section 3.1 of Wächter and Biegler.
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT = 1e-4, 1e-20, 1e40
_FIRST_GROWTH, _GROWTH, _DECAY = 100, 8, 3
_FIRST_RADIUS = 100  # the longest step, relative to the sizes
_WILD = 1e4  # a first estimate of multipliers that pull this much harder than f


class SparseStepper(Stepper):
    def __init__(self, site: Site, ceilings: Array | None, tol: Scalar) -> None:
        super().__init__(site, ceilings, tol)
        problem = site.problem
        self._n, self._system, self._approach = problem.n, System(problem), Approach(site)
        self._entrance = entrance(site, problem.lower, problem.upper)
        self._started, self._last_shift, self._radius = False, 0.0, _FIRST_RADIUS

    def propose(self, site: Site) -> Proposal | None:
        self._site = site
        if self._entrance is not None:
            return Proposal(site.problem.multipliers(), np.inf, provisional=True)
        if not (self._started or self._start()):
            return None
        self._curvature.move_to(site, self._y)
        self._system.assemble(self._curvature.terms, entries(site.jacobian))
        self._pull = np.concatenate([site.gradient + self._y @ site.jacobian, -self._y])
        self._tighten()
        if not self._convexify():
            return None
        provisional = self._barrier.is_felt(site, self._tol)
        return Proposal(self._multipliers(), self._length, provisional=provisional)

    @property
    def _sizes(self) -> Array:
        return np.concatenate([self._site.size, self._site.row_scales])

    def _start(self) -> bool:
        site, system, n = self._site, self._system, self._n
        self._started, self._curvature, self._y = True, Curvature(site), site.rows * 0
        self._curvature.move_to(site, self._y)
        system.assemble(self._curvature.terms, entries(site.jacobian))
        effects = (abs(site.gradient) + abs(system.hessian_diagonal) * site.size) * site.size
        self._unit = effects.mean() or site.height / n
        z, margins = (
            np.concatenate([site.x, site.rows]),
            np.concatenate([site.x * 0, site.row_scales]),
        )
        self._barrier = Barrier(system.lower, system.upper, z, margins, self._unit)
        self._slacks = site.rows + self._barrier.push[n:]
        self._search = Search(site, self._slacks, self._barrier, self._unit, self._ceilings)
        if len(self._y):  # the multipliers that balance ∇f best
            metric = (
                self._unit + abs(np.append(system.hessian_diagonal * site.size**2, self._y)) * 2
            ) / self._sizes**2
            system.factorise(metric, metric)
            if system.has_factors:
                y = system.solve(
                    np.append(site.gradient, self._y) + self._barrier.multipliers(), 0
                )[1]
                self._y = y if largest(abs(y) * site.row_scales) <= effects.sum() * _WILD else y * 0
        return bool(self._barrier.gaps.all())

    def _tighten(self) -> None:
        site, barrier = self._site, self._barrier
        if not barrier.count:
            return
        dual = abs(self._pull + barrier.multipliers()) * self._sizes * self._system.movable
        primal = abs(site.rows - self._slacks) / site.row_scales
        pulls = max(
            1,
            (abs(self._y) @ site.row_scales + abs(barrier.multipliers()) @ self._sizes)
            / (len(dual) * self._unit * 100),
        )
        error = max(
            largest(dual) / pulls, largest(primal) * self._unit, barrier.complementarity / pulls
        )
        noise = self._unit * np.finfo(float).eps * 1e3
        for _ in range(3):
            if error > barrier.mu * _CENTRED + noise or barrier.mu < noise * np.finfo(float).eps:
                break
            barrier.tighten(self._tol)
            self._search.forget()

    def _convexify(self) -> bool:
        """Shift the Hessian until it is positive definite along the constraints."""
        system, curvature, n = self._system, self._curvature, self._n
        typical, added = self._unit / self._sizes**2, self._barrier.curvature()
        added[:n] += curvature.diagonal
        system.relax()
        shift = 0.0
        while shift < _MOST_SHIFT:
            if system.factorise(added + typical * shift, typical):
                system.add_low_rank(curvature.columns, curvature.signs)
                self._newton = self._solve(self._site.rows - self._slacks)
                self._length = self._site.length(self._newton.dz[:n])
                if not system.is_accurate and system.regularise():
                    continue
                if self._length < np.inf:
                    self._shift, self._last_shift = shift, shift or self._last_shift
                    return True
            if shift:
                shift *= _GROWTH if self._last_shift else _FIRST_GROWTH
            else:
                shift = (
                    max(self._last_shift / _DECAY, _LEAST_SHIFT)
                    if self._last_shift
                    else _FIRST_SHIFT
                )
        return False

    def _solve(self, residual: Array) -> Newton:
        return Newton(*self._system.solve(self._pull + self._barrier.gradient(), residual))

    def _multipliers(self) -> Multipliers:
        """A limit that the barrier holds takes all that presses on it, and the others nothing."""
        site, n = self._site, self._n
        held = self._barrier.curvature() * self._sizes**2 > (self._unit * self._barrier.mu) ** 0.5
        sides = np.sign(self._barrier.multipliers()) * held
        y = self._y + self._newton.dy
        y = y * ((y * sides[n:] > 0) | ~self._system.movable[n:])
        pull = -site.gradient - y @ site.jacobian
        return Multipliers(y, pull * ((pull * sides[:n] > 0) | ~self._system.movable[:n]))

    def advance(self) -> Move | None:
        if self._entrance is not None:
            move, self._entrance = self._entrance, None
            return move
        if self._approach.has_ended(self._site, False):
            return None
        longest = min(1, self._radius / self._length) if self._length else 1
        found = self._search.move(self._site, self._slacks, self._newton, longest, self._solve)
        if found is None:
            return None
        move, trial = found
        if longest < 1:
            self._radius = self._radius * 2 if trial.share >= longest else _FIRST_RADIUS
        self._barrier.advance(trial.newton.dz, trial.newton.dz * trial.share)
        self._slacks, self._y = trial.slacks, self._y + trial.newton.dy * trial.share
        return move

    def reset(self) -> bool:
        if not self._started or self._approach.ended or self._site.infeasibility > 1e-5:
            return False
        self._search.forget()
        return self._curvature.reset()

    def unexplored(self) -> Operator | None:
        if self._curvature.is_exact and not self._shift:
            return None
        zeros = self._y * 0
        return lambda residual: self._system.solve(-np.append(residual, zeros), 0)[0][: self._n]
