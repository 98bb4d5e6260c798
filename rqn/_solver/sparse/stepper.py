"""One descent by a primal-dual interior method. Each iteration factorises one sparse matrix."""

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._model import Multipliers
from rqn._solver.barrier import Barrier, entrance
from rqn._solver.contract import NEARLY_FEASIBLE, Face, Move, Proposal, Stepper
from rqn._solver.progress import Approach
from rqn._solver.scaling import LOCAL
from rqn._solver.site import ROUNDING, Site, largest, scatter
from rqn._solver.sparse.curvature import Curvature
from rqn._solver.sparse.factor import entries
from rqn._solver.sparse.search import Search
from rqn._solver.sparse.system import Newton, System

# These follow Wächter and Biegler (2006), sections 2.1 and 3.1.
_CENTRED = 10  # times µ: the error at which a barrier problem counts as solved
_LARGE_PULL = 100  # of the multipliers on average, beyond which errors are measured by them
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT = 1e-4, 1e-20, 1e40  # that makes the Hessian convex
_FIRST_GROWTH, _GROWTH, _DECAY = 100, 8, 3

_FIRST_RADIUS = 100  # the longest step, relative to the sizes
_DAMPING_SHIFT = 1e-2  # the most that length alone justifies: more would inflate the multipliers
_STRICTER = 2  # for the rows than µ itself: a small µ far from them jams the steps at the bounds
_LINGERING = 3  # whole steps in a row that needed a shift, which suggest a saddle ahead
_LEEWAY = 100  # by which the unit of f may exceed its present scale
_SWOLLEN = 10  # the pull of one row, relative to that of f on all the variables
_SOFTNESS = 1e-8  # of such a row, while µ is at its first value
_WILD = 1e4  # a first estimate of multipliers that pull this much harder than f
_JAMMED = 0.02  # a share of Newton's step, at which a restoration would do better
_SETTLED = 0.1  # of the duality gap: a whole step that gains less ends a barrier problem too


class SparseStepper(Stepper):
    def __init__(
        self, site: Site, ceilings: Array | None, tol: Scalar, takes_dense: bool = True
    ) -> None:
        """Without `takes_dense` it gives up if the Hessian's pattern is too dense."""
        super().__init__(site, ceilings, tol)
        problem, self._takes_dense = site.problem, takes_dense
        self._n, self._system, self._approach = problem.n, System(problem), Approach(site)
        self._entrance = entrance(
            site, self._system.lower[: self._n], self._system.upper[: self._n]
        )
        self._started = self._is_jammed = self._has_settled = self._shift_grew = False
        self._last_shift, self._radius = 0.0, float(_FIRST_RADIUS)
        self._extents = np.concatenate([site.size, site.row_scales])
        self._swollen = np.zeros(problem.row_count, dtype=bool)
        self._bends, self._concave = 0, np.append(scatter(site, 1), site.rows * 0)

    def propose(self, site: Site) -> Proposal | None:
        self._site, self._sizes = site, np.concatenate([site.size, site.row_scales])
        if self._entrance is not None:
            return Proposal(site.problem.multipliers(), site.size, provisional=True)
        if not (self._started or self._start()):
            return None
        self._model()
        self._follow_the_scale()
        if self._curvature.is_dense and not self._takes_dense:
            return None
        self._pull = np.concatenate([site.gradient + site.transposed @ self._y, -self._y])
        self._residual = site.rows - self._slacks
        if self._barrier.count:
            self._tighten()
        if not self._convexify():
            return None
        # While the barrier is strong it chooses among the ways down better than chance would.
        is_weak = not self._barrier.count or self._barrier.mu < self._unit * self._tol
        if self._shift and self._bends >= _LINGERING and is_weak:
            self._add_negative_curvature()
        provisional = self._barrier.is_felt(site, self._tol)
        return Proposal(
            self._multipliers(),
            self._newton.dz[: self._n],
            None,
            provisional,
            self._barrier.duality_gap,
        )

    def _model(self) -> None:
        self._curvature.move_to(self._site, self._y)
        self._system.assemble(self._curvature.terms, entries(self._site.jacobian))

    def _start(self) -> bool:
        """Set the unit of f, the slacks, and the multipliers that balance ∇f best."""
        site, system, n = self._site, self._system, self._n
        self._started, self._curvature, self._y = True, Curvature(site), site.rows * 0
        self._model()
        diagonal = abs(system.hessian_diagonal)
        effect = (abs(site.gradient) + diagonal * site.size) @ site.size or site.height
        self._enter(effect / n)
        metric = self._unit / self._sizes**2
        metric[:n] += diagonal
        if len(self._y) and self._barrier.gaps.all() and system.factorise(metric * 2, metric):
            residual = site.rows - self._slacks
            y = system.solve(np.append(site.gradient, self._y) + self._barrier.multipliers(), 0).dy
            self._y = y if largest(abs(y) * site.row_scales) <= effect * _WILD else y * 0
            # f may be small only because the start is far from feasible.
            way = abs(system.solve(metric * 0, residual).dz[:n])
            self._extents[:n] = np.maximum(self._extents[:n], way)
            self._radius = max(self._radius, site.length(way) * _GROWTH)
            cost = max(abs(y) @ abs(residual), (abs(site.gradient) + diagonal * way) @ way)
            if effect < cost < np.inf:
                self._enter(cost / n)
        return bool(self._barrier.gaps.all())

    def _follow_the_scale(self) -> None:
        """The unit of f must stay near its present scale, which a far start misjudges."""
        site, self._extents = self._site, np.maximum(self._extents, self._sizes)
        extents, diagonal = self._extents[: self._n], abs(self._system.hessian_diagonal)
        self._gain = (abs(site.gradient) + diagonal * extents) @ extents / self._n or self._unit
        self._gain = min(self._unit, self._gain * _LEEWAY)

    def _enter(self, unit: Scalar) -> None:
        site, system, self._unit = self._site, self._system, unit
        z, margins = np.append(site.x, site.rows), np.append(site.x * 0, site.row_scales)
        self._barrier = Barrier(system.lower, system.upper, z, margins, unit)
        self._slacks = site.rows + self._barrier.push[self._n :]
        self._search = Search(site, self._slacks, self._barrier, unit, self._ceilings)

    def _tighten(self) -> None:
        """Lower µ while the iterate solves the barrier problem."""
        site, barrier, bounds = self._site, self._barrier, self._barrier.multipliers()
        pulls = abs(self._y) @ site.row_scales + abs(bounds) @ self._sizes
        dual = largest(abs(self._pull + bounds) * self._sizes * self._system.movable)
        error = max(dual, largest(barrier.gaps * barrier.duals))
        error /= max(1, pulls / (len(bounds) * self._unit * _LARGE_PULL))
        if self._has_settled:
            error = min(error, barrier.mu * _CENTRED)
        violation = largest(abs(self._residual) / site.row_scales)
        error = max(error, violation * self._unit * _CENTRED * _STRICTER)
        noise = min(self._unit, self._site.height * _LEEWAY) * np.finfo(float).eps * ROUNDING**3
        while error <= barrier.mu * _CENTRED + noise and barrier.tighten(self._tol):
            self._search.forget()
            error = max(error, 2 * noise)

    def _convexify(self) -> bool:
        """Shift the Hessian until it is positive definite along the constraints."""
        system, curvature = self._system, self._curvature
        typical, added = self._gain / self._extents**2, self._barrier.curvature()
        # Where the rows leave the bounds no interior, the multipliers would grow without limit.
        soft = self._site.row_scales**2 * (_SOFTNESS * self._barrier.mu / self._unit**2)
        self._swollen |= abs(self._y) * self._site.row_scales > self._unit * self._n * _SWOLLEN
        soft *= self._swollen & (self._barrier.count > 0)
        added[: self._n] += curvature.diagonal
        system.relax()
        # After a shift that had to grow, no shift at all is not worth a factorisation.
        self._shift = first = self._last_shift / _DECAY * self._shift_grew
        while self._shift < _MOST_SHIFT:
            if system.factorise(added + typical * self._shift, typical, soft):
                system.add_low_rank(curvature.columns, curvature.signs)
                self._newton = self._solve(self._residual)
                self._length = self._site.length(self._newton.dz[: self._n])
                if not self._newton.dz.any():  # a right side of 0 would hide a singular matrix
                    system.solve(
                        np.append(scatter(self._site, 1) / self._site.size**2, self._y * 0), 0
                    )
                if not system.is_accurate and system.regularise():
                    continue
                longest = self._radius if self._shift < _DAMPING_SHIFT else np.inf
                # A singular matrix gives no step at all.
                if self._length < longest and (system.is_accurate or self._newton.dz.any()):
                    self._shift_grew = self._shift > max(first, self._last_shift / 2)
                    self._last_shift = self._shift or self._last_shift
                    return True
            self._shift = self._next_shift()
        return False

    def _add_negative_curvature(self) -> None:
        """A symmetric iterate has no slope along it. One step of inverse iteration looks for it."""
        n, weights = self._n, self._shift * self._gain / self._extents**2
        found = self._system.solve(-weights * self._concave, 0)
        d, guess = found.dz, self._concave
        length = largest(abs(d[:n]) / self._extents[:n])
        if not 0 < length < np.inf:
            return
        self._concave = d / length
        if (weights * d) @ (guess - d) < 0:  # which is dᵀHd
            share = max(largest(abs(self._newton.dz[:n]) / self._extents[:n]), LOCAL) / length
            share *= -1 if (self._pull + self._barrier.gradient()) @ d > 0 else 1
            self._newton = Newton(self._newton.dz + d * share, self._newton.dy + found.dy * share)
            self._length = self._site.length(self._newton.dz[:n])

    def _next_shift(self) -> float:
        if self._last_shift:
            return self._shift * _GROWTH or max(self._last_shift / _DECAY, _LEAST_SHIFT)
        return self._shift * _FIRST_GROWTH or _FIRST_SHIFT

    def _solve(self, residual: Array) -> Newton:
        return self._system.solve(self._pull + self._barrier.gradient(), residual)

    def _multipliers(self) -> Multipliers:
        """A limit that the barrier holds takes all that presses on it, and the others nothing."""
        site, n, barrier, fixed = self._site, self._n, self._barrier, ~self._system.movable
        # Over a size, the curvature is about µ at an idle limit, and unit²/µ at a held one.
        held = barrier.curvature() * self._sizes**2 > (self._unit * barrier.mu) ** 0.5
        sides = np.sign(barrier.multipliers()) * held
        y = self._y + self._newton.dy
        y = y * ((y * sides[n:] > 0) | fixed[n:])
        pull = -site.gradient - site.transposed @ y
        return Multipliers(y, pull * ((pull * sides[:n] > 0) | fixed[:n]))

    def advance(self) -> Move | None:
        if self._entrance is not None:
            move, self._entrance = self._entrance, None
            return move
        if self._approach.has_ended(self._site, self._is_jammed):
            return None
        barrier, longest = self._barrier, self._radius / max(self._radius, self._length)
        found = self._search.move(self._site, self._slacks, self._newton, longest, self._solve)
        if found is None:
            return None
        move, trial = found
        if self._length * trial.share > self._radius / _GROWTH:
            self._radius *= 4
        elif trial.share < longest:
            self._radius = max(self._radius / 2, _FIRST_RADIUS)
        gain = abs((self._pull + barrier.gradient()) @ self._newton.dz)
        is_whole = trial.share == 1 and not self._shift
        self._has_settled = is_whole and gain <= barrier.mu * barrier.count * _SETTLED
        self._bends = self._bends + 1 if trial.share == 1 and self._shift else 0
        self._is_jammed = trial.share < _JAMMED
        share = min(trial.share, barrier.advance(trial.newton.dz, trial.newton.dz * trial.share))
        self._slacks, self._y = trial.slacks, self._y + trial.newton.dy * share
        return move

    def reset(self) -> bool:
        if not self._started or self._approach.ended or self._site.infeasibility > NEARLY_FEASIBLE:
            return False
        self._search.forget()
        return self._curvature.reset()

    def face(self, rows: Array, bounds: Array) -> Face:
        """The barrier's curvature all but holds those limits, so Newton's matrix serves."""
        system, n, free = self._system, self._n, ~bounds
        return Face(
            rows,
            bounds,
            n,
            lambda gradient: (
                system.solve(-np.append(gradient * free, self._y * 0), 0).dz[:n] * free
            ),
            lambda changes: system.solve(self._sizes * 0, -changes).dz[:n] * free,
        )
