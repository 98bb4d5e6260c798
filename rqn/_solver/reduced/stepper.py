"""One descent: restore the states, then step along the constraints."""

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul, norm
from rqn._methods.contract import SolverStep
from rqn._model import Multipliers
from rqn._solver.barrier import Barrier, entrance
from rqn._solver.contract import Face, Move, Proposal, Stepper
from rqn._solver.hessian import Hessian, rows_without_hessian
from rqn._solver.reduced.models import ExplicitModel, IterativeModel, Memory, Model
from rqn._solver.reduced.states import Restored, States
from rqn._solver.reduced.tangent import POOR, TangentSearch, Trial
from rqn._solver.site import Site, is_usable, largest, some
from rqn.decompositions import Decomposition
from rqn.decompositions._base import RankDeficient

FEW_PARAMETERS = 12  # up to which the reduced Hessian is formed
_MOST_RESTORATIONS = 40  # in a row. Newton's method from afar loses a fixed share in each
_LOOSEST_FORCING, _TIGHTEST_FORCING = 0.1, 1e-3  # of conjugate gradients
_SKEW = 1e-2  # a cosine below which the rank-one update would be huge
_OFF_TANGENT = 0.5  # the share of a move that may be restoration, for it to give a secant


class ReducedStepper(Stepper):
    """The parameters' bounds are an active set. Those of the states need `with_barrier`."""

    def __init__(
        self,
        site: Site,
        ceilings: Array | None,
        tol: Scalar,
        decomposition: Decomposition | None = None,
        with_barrier: bool = False,
    ) -> None:
        super().__init__(site, ceilings, tol)
        self._states, self._is_named = States(site, decomposition), decomposition is not None
        self._with_barrier, self._started = with_barrier, False
        self._entrance: Move | None = None
        self._y, self._restorations, self._first_residual = site.rows * 0, 0, 0
        self._last: tuple[Scalar, Scalar] | None = None  # a Newton step's length and residual
        self._forget()

    def _forget(self) -> None:
        self._radius, self._memory, self._measures = 1, Memory(), False
        self._bending: Array | int = 0  # Z⁻ᵀ(Σ yᵢ∇²cᵢ)Z⁻
        self._secant: tuple[Array, Array, Array] | None = None

    def propose(self, site: Site) -> Proposal | None:
        old, self._site, states, problem = self._site, site, self._states, site.problem
        if old.point is not site.point:
            old.forget_jacobian()  # before the next factorisation, when memory is scarcest
        try:
            is_stale = states.linearise(site)
        except RankDeficient:
            if self._is_named:
                raise
            return None
        if states.frame.basis_changed:
            self._forget()
        if not (self._started or self._start()):
            return Proposal(problem.multipliers(), site.size, provisional=True)
        bounds = states.barrier.multipliers()
        for _ in range(1 + is_stale):  # as a correction, which mends an inexact solve
            pull = site.point.lagrangian_gradient(Multipliers(self._y, bounds))
            self._y = self._y - states.frame.right_inverse_transposed(pull)
        self._rows_pull, self._newton = (
            matmul(site.transposed, self._y),
            states.correction(site.point),
        )
        pull, where = site.gradient + self._rows_pull, states.frame.parameters
        if not problem.arithmetic.isfinite(pull + self._newton):
            return None
        pressed = np.where(pull > 0, site.x <= problem.lower, site.x >= problem.upper)[where]
        bounds[where] = -pull[where] * pressed
        self._residual = largest((abs(pull + bounds) * site.size)[where])
        self._first_residual = max(self._first_residual, self._residual)
        length = 1 if self._last is None else self._last[0] * self._residual / self._last[1]
        length = max(length if self._residual else 0, site.length(self._newton))
        provisional = states.barrier.is_felt(site, self._tol)
        step = np.where(pull + bounds > 0, -site.size, site.size) * length  # at the most
        return Proposal(
            Multipliers(self._y, bounds), step, None, provisional, states.barrier.duality_gap
        )

    def _start(self) -> bool:
        """Returns False if the states must first be moved inside their bounds."""
        site, problem = self._site, self._site.problem
        covered = np.zeros(problem.n, dtype=bool)
        covered[self._states.frame.states] = self._with_barrier
        limits = np.where(covered, problem.lower, -np.inf), np.where(covered, problem.upper, np.inf)
        if self._with_barrier and self._entrance is None:
            self._entrance = entrance(site, *limits)
            if self._entrance is not None:
                return False
        unit = dot(abs(site.gradient), site.size) or site.height
        self._states.barrier = Barrier(*limits, site.x, site.x * 0, unit / problem.n)
        self._started = True
        return True

    def advance(self) -> Move | None:
        if not self._started:
            return self._entrance
        site, states = self._site, self._states
        length = site.length(self._newton)
        here = Restored(site.point, length)
        is_exact = length <= site.problem.arithmetic.eps**0.75 and largest(site.excess) <= self._tol
        for base in () if is_exact else states.restorations(self._newton):
            is_near = base.is_near and site.problem.arithmetic.isfinite(base.point.gradient)
            if is_near and (move := self._descend(base)):
                return move
            if states.are_blocked or self._restorations >= _MOST_RESTORATIONS:
                return None
            if is_usable(base.point):
                self._restorations, self._secant, self._last = self._restorations + 1, None, None
                states.barrier.advance(self._newton * 0, base.point.x - states.origin)
                return Move(base.point, SolverStep("restoration"), length > self._tol)
        return self._descend(here) if length <= self._tol else None  # what is left is rounding

    def _descend(self, base: Restored) -> Move | None:
        site, states, barrier = self._site, self._states, self._states.barrier
        barrier.shift(base.point.x - states.origin)
        states.origin, found = base.point.x, None
        if self._residual or base.point is not site.point:
            model = self._model(base) if states.frame.dimension else None
            found = model and TangentSearch(states, base, self._y).run(model, self._radius)
        if not found:
            return None
        (trial, self._radius), self._restorations = found, 0
        self._remember(base, trial)
        barrier.advance(trial.step.direction, trial.point.x - base.point.x)
        is_centred = (trial.share == 1 and not trial.step.is_cut) or trial.is_noise
        if is_centred and barrier.count and trial.step.decrease() <= barrier.count * barrier.mu:
            barrier.tighten(self._tol)
        return Move(trial.point, SolverStep("tangent", trial.share), not trial.is_noise)

    def _remember(self, base: Restored, trial: Trial) -> None:
        site, step = self._site, trial.point.x - base.point.x
        h, length = step[self._states.frame.parameters], site.length(step)
        self._last = None if trial.step.is_cut or not self._residual else (length, self._residual)
        is_tangent = site.length(base.point.x - site.x) <= length * _OFF_TANGENT
        self._secant = (h, self._y, self._rows_pull) if is_tangent else None
        self._measures = trial.ratio < POOR

    def _model(self, base: Restored) -> Model:
        site, frame, barrier = self._site, self._states.frame, self._states.barrier
        where, added = frame.parameters, barrier.curvature()
        box = (site.problem.lower - site.x)[where], (site.problem.upper - site.x)[where]
        # Taken after the restoration r, the gradient holds f's share of the cross term Z⁻ᵀLr.
        gradient = frame.basis_transposed(
            base.point.gradient + self._rows_pull + barrier.gradient()
        )
        if frame.dimension > FEW_PARAMETERS:
            hessian = Hessian(site, self._y)
            forcing = (self._residual / (self._first_residual or 1)) ** 0.5
            forcing = min(_LOOSEST_FORCING, max(_TIGHTEST_FORCING, forcing))
            self._memory.commit()
            return IterativeModel(
                frame,
                gradient,
                lambda d: hessian @ d + added * d,
                box,
                site.size[where],
                self._memory,
                forcing,
            )
        tangents = np.array([frame.basis(unit) for unit in site.problem.arithmetic.eye(len(where))])
        # The rows' curvature costs a Jacobian for each parameter: measure it after a poor step.
        of_rows = self._measures or not some(rows_without_hessian(site.problem))

        def projected(hessian: Hessian) -> Array:
            return np.array([matmul(tangents, hessian @ t + added * t) for t in tangents])

        known = projected(Hessian(site, self._y * 0))
        if of_rows:
            self._bending = projected(Hessian(site, self._y)) - known
        else:
            self._bending = self._updated(tangents, known * 0 + self._bending)
        return ExplicitModel(tangents, gradient, known + self._bending, box, site.size)

    def _updated(self, tangents: Array, bending: Array) -> Array:
        """The symmetric rank-one update."""
        if self._secant is None:
            return bending
        site, (h, y, pull) = self._site, self._secant
        scale = site.size[self._states.frame.parameters]
        miss = matmul(tangents, matmul(site.transposed, y) - pull) - matmul(bending, h)
        if abs(dot(miss, h)) > norm(miss * scale) * norm(h / scale) * _SKEW:
            bending = bending + np.outer(miss, miss) / dot(miss, h)
        # It is linear in the multipliers, which vanish with the residual of a good fit.
        old, new = y * site.row_scales, self._y * site.row_scales
        return bending * (dot(old, new) / dot(old, old)) if some(old) else bending

    def reset(self) -> bool:
        if not self._started or self._states.are_blocked or self._site.infeasibility > self._tol:
            return False
        was_measuring = self._measures
        self._forget()
        self._measures = True
        return not was_measuring

    def face(self, rows: Array, bounds: Array) -> Face:
        frame = self._states.frame
        free = ~bounds[frame.parameters]
        weights = self._site.size[frame.parameters] ** 2 * free

        def tangent(gradient: Array) -> Array:
            step: Array = frame.basis(frame.basis_transposed(gradient) * weights)
            if self._is_named:  # the user's solves may be inexact
                step = step - frame.right_inverse(matmul(self._site.jacobian, step))
            return step

        return Face(rows, bounds, int(np.count_nonzero(free)), tangent, frame.right_inverse)
