"""The judge: it sees a problem and a point, and nothing else that a solver says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import LinearConstraint

from rqn.compare._functions import Array, Functions, dense, sparse_rows
from rqn.compare._least_squares import least_residual
from rqn.problems._problem import Problem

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
        gradient = _derivative(functions, functions.fun, functions.jac, point).toarray()[0]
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
            dense(c.A @ x if isinstance(c, LinearConstraint) else c.fun(x)).ravel(),
            c.lb,
            c.ub,
        )
        for c in functions.constraints
    ]
    values, lower, upper = np.hstack([*blocks, (x, functions.lower, functions.upper)])
    return values, lower, upper


def violation(values: Array, lower: Array, upper: Array) -> float:
    return float(np.abs(values - np.clip(values, lower, upper)).max())


def _jacobian(functions: Functions, x: Array) -> Any:
    blocks = [
        sparse_rows(c.A, x)
        if isinstance(c, LinearConstraint)
        else _derivative(functions, c.fun, c.jac, x)
        for c in functions.constraints
    ]
    return sparse.vstack([*blocks, sparse.eye_array(x.size)], format="csr")


def _kkt_residual(
    gradient: Array, jacobian: Any, values: Array, lower: Array, upper: Array
) -> float:
    """The largest entry of ∇f − Σ λᵢ∇cᵢ and of λᵢcᵢ, over max(1, ‖∇f‖∞).

    Each finite limit is a constraint cᵢ ≥ 0, and an equality's λᵢ takes either sign. The λ minimise
    the 2-norm of both parts together, which needs no threshold to tell the active constraints.
    """
    equal = lower == upper
    normals = sparse.vstack([jacobian, -jacobian], format="csr")
    slacks = np.concatenate(
        [np.where(equal, 0, values - lower), np.where(equal, np.inf, upper - values)]
    )
    slacks = np.maximum(slacks, 0)
    # A constraint with no usable gradient here gets no multiplier.
    sizes = abs(normals).max(axis=1).toarray().ravel()
    usable = np.isfinite(slacks) & np.isfinite(sizes) & (sizes > 0)
    residual = gradient / max(1.0, np.abs(gradient).max())
    if usable.any() and np.isfinite(residual).all():
        either_sign = np.tile(equal, 2)[usable]
        residual = least_residual(residual, normals[usable].T, slacks[usable], either_sign)
    return float(np.abs(residual).max())


def _derivative(functions: Functions, fun: Callable[[Array], Any], jac: Any, x: Array) -> Any:
    """The given Jacobian, or else second-order differences that keep within the bounds."""
    if callable(jac):
        return sparse_rows(jac(x), x)
    centre = dense(fun(x)).ravel()

    def column(j: int) -> Array:
        def at(step: float) -> Array:
            moved = x.copy()
            moved[j] += step
            return dense(fun(moved)).ravel()

        below, above = x[j] - functions.lower[j], functions.upper[j] - x[j]
        h = min(np.cbrt(np.finfo(float).eps) * max(1, abs(x[j])), max(below, above) / 2)
        if not h > 0:
            return np.zeros_like(centre)
        if min(below, above) >= h:
            return dense((at(h) - at(-h)) / (2 * h))
        h = h if above > below else -h
        # Differences first, so that an entry that does not depend on xⱼ is exactly zero.
        return dense((4 * (at(h) - centre) - (at(2 * h) - centre)) / (2 * h))

    return sparse.vstack([sparse.csr_array(column(j)[None]) for j in range(x.size)]).T
