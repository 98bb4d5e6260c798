"""The model of the Lagrangian's Hessian, rebuilt at every iteration.

It is BFGS, from what the user gives of the Hessian. The changes of ∇f and of the Jacobian are
stored apart, so every pair is read with the newest multipliers, and the poor multipliers of early
iterations leave no trace.
"""

from collections.abc import Callable

import numpy as np

from rqn._arithmetic import Array, Scalar, arithmetic_of, matmul
from rqn._model.matrices import dense
from rqn._solver.hessian import (
    FLAT_SHRINKAGE,
    are_convex,
    given_hessians,
    has_all_hessians,
    has_any_hessian,
    rows_without_hessian,
)
from rqn._solver.site import Site, largest

_MOST_PAIRS, _FEWEST_PAIRS = 150, 8
_MOST_STORED_NUMBERS = 20_000_000
_BOLDNESS = 0.5  # γ over the last curvature: BFGS mends a low guess sooner than a high one


def pair_capacity(n: int, m: int) -> int:
    affordable = max(_MOST_STORED_NUMBERS // ((m + 2) * n), _FEWEST_PAIRS)
    return min(4 * n + 20, _MOST_PAIRS, affordable)


class Curvature:
    """Where nothing is known, B is γ·diag(1/size²). The newest step sets γ."""

    def __init__(self, site: Site) -> None:
        problem = site.problem
        self._arithmetic = arithmetic = problem.arithmetic
        n, m = problem.n, problem.row_count
        capacity = pair_capacity(n, m)
        self._steps = arithmetic.zeros((capacity, n))
        self._gradient_changes = arithmetic.zeros((capacity, n))
        self._jacobian_changes = arithmetic.zeros((m, capacity * n))
        self._movable, self._identity = problem.lower < problem.upper, arithmetic.eye(n)
        self._uses_given, self._count = has_any_hessian(problem), 0
        self._shortened: bool | None = None  # of a step that γ does not yet reflect
        self.gamma: Scalar = site.height

    def reset(self) -> None:
        """Forget the pairs, and distrust the user's Hessians, which may be wrong."""
        self._count, self._uses_given = 0, False

    @property
    def is_trained(self) -> bool:
        return self._uses_given or self._count > 0

    def add(self, old: Site, new: Site, shortened: bool) -> None:
        jacobians = dense(new.jacobian) - dense(old.jacobian)
        self._store(new.x - old.x, new.gradient - old.gradient, jacobians)
        self._shortened = shortened

    def learn(self, products: list[tuple[Array, Array]]) -> bool:
        """Conjugate steps make B the Hessian along them. They hold for the present multipliers."""
        for step, product in () if self._uses_given else products:
            self._store(step, product, 0)
        return bool(products) and not self._uses_given

    def _store(self, step: Array, of_gradient: Array, of_jacobian: Array | int) -> None:
        if self._count == len(self._steps):
            self._keep_newest(self._count * 3 // 4)
        k, n = self._count, len(step)
        self._steps[k], self._gradient_changes[k] = step, of_gradient
        self._jacobian_changes[:, k * n : (k + 1) * n] = of_jacobian
        self._count = k + 1

    def factor(self, site: Site, multipliers: Array, normals: Callable[[], Array]) -> Array:
        """W, with WWᵀ = B⁻¹. `normals` gives orthonormal rows for the limits that are pressed."""
        problem, size = site.problem, site.size
        if not self._count:
            self.gamma = site.height  # the step changes a variable by up to its size
        if not self._uses_given:
            s, y = self._pairs(site, multipliers, True)
            self._rescale(site, s, y)
            return self._updated(self._identity / self.gamma**0.5, s, y) * size[:, None]
        terms = map(dense, given_hessians(site.point, multipliers))
        given = sum(terms, self._identity * 0) * np.outer(*[size * self._movable] * 2)
        weights = multipliers * rows_without_hessian(problem)
        s, y = self._pairs(site, weights, not problem.objective.has_hessian)
        bent = self._rescale(site, s, y)
        first = _convexified(given + self._identity * (self.gamma * bent), normals(), self.gamma)
        if not has_all_hessians(problem) and len(s):
            first = self._updated(first, s, y + matmul(s, given))
        return first * size[:, None]

    def _pairs(self, site: Site, multipliers: Array, of_f: bool) -> tuple[Array, Array]:
        k, n = self._count, len(site.x)
        y = self._arithmetic.matmul(multipliers, self._jacobian_changes[:, : k * n]).reshape(k, n)
        y = y + self._gradient_changes[:k] if of_f else y
        return self._steps[:k] / site.size, y * (site.size * self._movable)

    def _rescale(self, site: Site, s: Array, y: Array) -> bool:
        """Set γ. Returns whether it is a curvature that was measured."""
        if bent := bool(len(s) and are_convex(s[-1], y[-1])):
            self.gamma = np.vecdot(s[-1], y[-1]) / np.vecdot(s[-1], s[-1]) * _BOLDNESS
        elif len(s) and self._shortened is False:
            self.gamma *= FLAT_SHRINKAGE
        elif len(s) and self._shortened and self._uses_given:
            self.gamma /= FLAT_SHRINKAGE
        self.gamma, self._shortened = max(self.gamma, site.slope * self._arithmetic.eps**0.75), None
        return bent

    def _updated(self, first: Array, s: Array, y: Array) -> Array:
        """B⁻¹ = VᵀWWᵀV + TᵀT in the compact form of Byrd, Nocedal and Schnabel, with each sᵀy = 1.

        T = R⁻¹S and V = I − YᵀT, where R is the upper triangle of SYᵀ. Factorising the stack of WᵀV
        and T, not the sum, keeps B⁻¹ positive definite whatever its condition.
        """
        arithmetic, convex = self._arithmetic, are_convex(s, y)
        if not (count := np.count_nonzero(convex)):
            return first
        if count < len(s):
            s, y = s[convex], y[convex]
        weights = np.vecdot(s, y)[:, None] ** -0.5
        s, y = s * weights, y * weights
        t = arithmetic.solve_triangular(arithmetic.matmul(s, y.T), s, lower=False)
        v = self._identity - arithmetic.matmul(y.T, t)
        v = arithmetic.matmul(first.T, v) if self._uses_given else v * first[0, 0]
        return arithmetic.qr(np.concatenate([v, t])).r.T

    def _keep_newest(self, kept: int) -> None:
        first, n = self._count - kept, len(self._identity)
        for store in (self._steps, self._gradient_changes):
            store[:kept] = store[first : self._count]
        changes = self._jacobian_changes
        changes[:, : kept * n] = changes[:, first * n : self._count * n]
        self._count = kept


def _convexified(hessian: Array, normals: Array, gamma: Scalar) -> Array:
    """The inverse factor of a positive definite matrix that gives Newton's step where it can.

    It changes the tangent block only if that is not positive definite, and keeps the cross term.
    """
    arithmetic, k = arithmetic_of(hessian), len(normals)
    # Or else one stiff variable would make the others' curvature look like rounding.
    balance = np.divide(gamma, np.maximum(abs(hessian).max(axis=1), gamma)) ** 0.5
    hessian = (hessian + hessian.T) / 2 * np.outer(balance, balance)
    basis = arithmetic.eye(len(hessian))
    if k:
        basis = arithmetic.qr((normals * balance).T).apply(basis)
    noise = largest(abs(hessian).ravel()) * arithmetic.eps**0.75

    def whitened(columns: Array) -> Array:
        if not columns.size:
            return columns
        values, vectors = arithmetic.eigh(matmul(columns.T, matmul(hessian, columns)))
        vectors = matmul(columns, vectors)
        flat = ((vectors * balance[:, None]) ** 2).sum(axis=0) * gamma
        values = np.where(values > noise, values, np.maximum(-values, np.maximum(flat, noise)))
        factor: Array = vectors * values**-0.5
        return factor

    across, along = basis[:, :k], whitened(basis[:, k:])
    if across.size and along.size:
        across = across - matmul(along, matmul(along.T, matmul(hessian, across)))
    whole: Array = np.concatenate([whitened(across), along], axis=1) * balance[:, None]
    return whole
