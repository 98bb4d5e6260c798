"""Phase 1: FSQP-AL on min max g_j(x), within the linear constraints. It never evaluates f."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul, norm
from rqn._ingredients.backtracking import Descent, Trial, backtrack
from rqn._ingredients.direct_bfgs import inverse_factor
from rqn._ingredients.kuhn_tucker_system import require_finite
from rqn._ingredients.polyhedron import Polyhedron
from rqn._ingredients.subproblem import (
    Linearised,
    Minimax,
    is_equality,
    is_nonlinear,
    no_solution,
)
from rqn._methods.contract import Iterate
from rqn._methods.panier_tits1993.direction import is_active
from rqn._methods.panier_tits1993.matrix import Matrix
from rqn._methods.panier_tits1993.options import ALPHA, BETA
from rqn._methods.sqp_step import SQPStep
from rqn._model import Point, Problem
from rqn._status import Status, Stop


@dataclass(frozen=True, kw_only=True)
class FeasibilityStep(SQPStep):
    d: Array
    zeta: Array  # the multipliers of the nonlinear inequalities, which sum to 1
    d_tilde: Array
    slope: Scalar
    nf: int = 0
    kind: str = "feasibility"


def feasible_start(
    problem: Problem, polyhedron: Polyhedron, tol: Scalar
) -> Generator[Iterate, None, tuple[Point, FeasibilityStep | None]]:
    """Yields the iterates that violate an inequality, and returns the first that does not."""
    x = polyhedron.nearest(problem.start.x)
    if x is None or not problem.in_domain(x):
        yield Iterate(problem.start, problem.multipliers())
        raise _no_start(x is None)
    point = problem.start if (x == problem.start.x).all() else problem.at(x)
    require_finite(point)
    step, matrix = None, Matrix(problem.arithmetic.eye(problem.n))
    while not (point.inequalities <= 0).all():
        yield Iterate(point, problem.multipliers(), step)
        point, step, matrix = _Iteration(point, polyhedron).advance(matrix, tol)
    return point, step


class _Iteration:
    def __init__(self, point: Point, polyhedron: Polyhedron) -> None:
        nonlinear, rows = is_nonlinear(point.problem), Linearised.at(point)
        self._point, self._polyhedron = point, polyhedron
        self._indices = np.flatnonzero(nonlinear & ~is_equality(point.problem))
        self._pieces, self._linear = rows.only(self._indices), rows.only(~nonlinear)
        self._ng = 0

    def advance(self, matrix: Matrix, tol: Scalar) -> tuple[Point, FeasibilityStep, Matrix]:
        point, hessian, factor = self._point, matrix.hessian, inverse_factor(matrix.hessian)
        first = self._linear.minimax(factor, point.x * 0, self._pieces)
        if first is None:
            raise no_solution()
        d, zeta, start = first.step, first.weights, self._pieces.values.max()
        noise = dot(abs(zeta), self._pieces.noise) + start * point.problem.arithmetic.eps
        if not start - self._pieces.after(d).max() > noise:
            raise _least_violation(point, tol)
        slope, d_tilde = -dot(d, matmul(hessian, d)), self._correction(first, hessian, factor)
        trial = self._search(d, d_tilde, slope, noise)
        normals = trial.point.inequality_jacobian[self._indices]
        change = matmul((normals - self._pieces.normals).T, zeta)
        matrix = matrix.after(trial.step, trial.point.x - point.x, change)
        step = FeasibilityStep(
            d=d,
            zeta=zeta,
            d_tilde=d_tilde,
            slope=slope,
            t=trial.step,
            trials=trial.count,
            ng=self._ng,
            hessian=hessian,
            next_hessian=matrix.hessian,
        )
        return trial.point, step, matrix

    def _correction(self, first: Minimax, hessian: Array, factor: Array) -> Array:
        """Step 1(iv) for several objectives: the programme from x + d, on the active ones."""
        problem, pieces, d = self._point.problem, self._pieces, first.step
        active = is_active(pieces.relative_to(int(first.weights.argmax())), first.weights, d)
        x = problem.clipped(self._point.x + d)
        if len(self._indices) == 1 or not problem.in_domain(x):
            return d * 0
        values = self._values(problem.at(x), self._indices[active])
        linear = self._linear.with_values(self._linear.after(d))
        solution = linear.minimax(
            factor, matmul(hessian, d), replace(pieces.only(active), values=values)
        )
        return d * 0 if solution is None or norm(solution.step) > norm(d) else solution.step

    def _search(self, d: Array, d_tilde: Array, slope: Scalar, noise: Scalar) -> Trial:
        point, start = self._point, self._pieces.values.max()

        def arc(t: Scalar) -> Array:
            return self._polyhedron.tidied(point.x + d * t + d_tilde * (t * t))

        def largest(trial: Point) -> Scalar:
            if not self._polyhedron.contains(trial.x):
                return np.inf
            return trial.problem.arithmetic.largest(self._values(trial, self._indices))

        armijo = Descent(largest, lambda t: max(start + t * slope * ALPHA, 0), slope, noise)
        trial = backtrack(point, arc, armijo, lambda t, _: t * BETA)
        require_finite(trial.point)
        return trial

    def _values(self, point: Point, indices: Array) -> Array:
        self._ng += len(indices)
        return point.problem.arithmetic.array([point.inequality(j) for j in indices])


def _no_start(inconsistent: bool) -> Stop:
    if inconsistent:
        return Stop(
            Status.INFEASIBLE, "No point was found within the linear constraints and bounds."
        )
    return Stop(
        Status.NON_FINITE, "The nearest point within the linear constraints is outside the domain."
    )


def _least_violation(point: Point, tol: Scalar) -> Stop:
    if point.inequalities.max() > tol:
        return Stop(Status.INFEASIBLE)
    return Stop(
        Status.INFEASIBLE,
        "The inequalities hold to within tol, but 'fsqp' needs them to hold exactly, and they seem "
        "to have no interior here. Write a pair of opposite inequalities as one equality.",
    )
