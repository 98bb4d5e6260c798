"""The judge: it sees a problem and a point, and nothing else that a solver says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint, nnls

from rqn.compare._functions import Array, Functions, dense
from rqn.problems import Problem

VIOLATION_TOLERANCE = 1e-6
KKT_TOLERANCE = 1e-5
VALUE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """What the judge measured at a point. A measure that is not finite is NaN, and fails."""

    fun: float = math.nan
    violation: float = math.nan
    kkt_residual: float = math.nan
    f_best: float | None = None

    @property
    def feasible(self) -> bool:
        return self.violation <= VIOLATION_TOLERANCE and math.isfinite(self.fun)

    @property
    def kkt(self) -> bool:
        return self.feasible and self.kkt_residual <= KKT_TOLERANCE

    @property
    def reaches_best(self) -> bool:
        if self.f_best is None or not self.feasible:
            return False
        return self.fun - self.f_best <= VALUE_TOLERANCE * max(1.0, abs(self.f_best))

    @property
    def solved(self) -> bool:
        return self.kkt or self.reaches_best


def judge(problem: Problem, x: ArrayLike) -> Verdict:
    """Measure f, the constraint violation and the KKT residual of `problem` at `x`, in float64."""
    functions = Functions(problem)
    point = as_point(problem, x)
    f_best = None if problem.f_best is None else float(problem.f_best)
    if not np.isfinite(point).all():
        return Verdict(f_best=f_best)
    with np.errstate(all="ignore"):
        values, lower, upper = constraint_rows(functions, point)
        gradient = _derivative(functions, functions.fun, functions.jac, point)[0]
        measures = (
            dense(functions.fun(point)).item(),
            violation(values, lower, upper),
            _kkt_residual(gradient, _jacobian(functions, point), values, lower, upper),
        )
    f, violated, residual = (m if math.isfinite(m) else math.nan for m in measures)
    return Verdict(f, violated, residual, f_best)


def as_point(problem: Problem, x: ArrayLike) -> Array:
    point, n = np.array(x, dtype=float).ravel(), np.size(problem.x0)
    if point.size != n:
        raise ValueError(f"x has {point.size} entries; {problem.name} has {n}.")
    return point


def constraint_rows(functions: Functions, x: Array) -> tuple[Array, Array, Array]:
    """The values and the two limits of every constraint; the bounds are the last x.size rows."""
    blocks = [
        np.broadcast_arrays(
            dense(c.A) @ x if isinstance(c, LinearConstraint) else dense(c.fun(x)).ravel(),
            c.lb,
            c.ub,
        )
        for c in functions.constraints
    ]
    values, lower, upper = np.hstack([*blocks, (x, functions.lower, functions.upper)])
    return values, lower, upper


def violation(values: Array, lower: Array, upper: Array) -> float:
    return float(np.abs(values - np.clip(values, lower, upper)).max())


def _jacobian(functions: Functions, x: Array) -> Array:
    blocks = [
        dense(c.A) if isinstance(c, LinearConstraint) else _derivative(functions, c.fun, c.jac, x)
        for c in functions.constraints
    ]
    return np.vstack([*blocks, np.eye(x.size)])


def _kkt_residual(
    gradient: Array, jacobian: Array, values: Array, lower: Array, upper: Array
) -> float:
    """The largest entry of ∇f − Σ λᵢ∇cᵢ and of λᵢcᵢ, over max(1, ‖∇f‖∞).

    Each finite limit is a constraint cᵢ ≥ 0, so an equality is two. The λ ≥ 0 minimise the
    2-norm of both parts together, which needs no threshold to tell which constraints are active.
    """
    normals = np.vstack([jacobian, -jacobian])
    slacks = np.maximum(np.concatenate([values - lower, upper - values]), 0)
    slacks[np.tile(lower == upper, 2)] = 0
    # A constraint with no usable gradient here gets no multiplier.
    usable = np.isfinite(slacks) & np.isfinite(normals).all(axis=1) & normals.any(axis=1)
    normals, slacks = normals[usable], slacks[usable]
    system = np.vstack([normals.T, np.diag(slacks)[slacks > 0]])
    residual = np.zeros(len(system))
    residual[: gradient.size] = gradient / max(1.0, np.abs(gradient).max())
    if system.size and np.isfinite(residual).all():
        system /= np.abs(system).max(axis=0)
        multipliers, _ = nnls(system, residual, maxiter=100 * system.shape[1])
        residual = residual - system @ multipliers
    return float(np.abs(residual).max())


def _derivative(functions: Functions, fun: Callable[[Array], Any], jac: Any, x: Array) -> Array:
    """The given Jacobian, or else second-order differences that keep within the bounds."""
    if callable(jac):
        return dense(jac(x)).reshape(-1, x.size)
    centre = dense(fun(x)).ravel()
    columns = np.zeros((x.size, centre.size))
    for j, unit in enumerate(np.eye(x.size)):
        below, above = x[j] - functions.lower[j], functions.upper[j] - x[j]
        h = min(np.cbrt(np.finfo(float).eps) * max(1, abs(x[j])), max(below, above) / 2)
        if min(below, above) >= h > 0:
            columns[j] = (dense(fun(x + h * unit)) - dense(fun(x - h * unit))).ravel() / (2 * h)
        elif h > 0:
            h = h if above > below else -h
            near, far = (dense(fun(x + k * h * unit)).ravel() for k in (1, 2))
            columns[j] = (4 * near - 3 * centre - far) / (2 * h)
    return columns.T
