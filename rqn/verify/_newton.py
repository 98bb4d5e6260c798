"""Newton's step on a problem that is planted at the origin, and a matrix's misfit along a step."""

from typing import Any

import numpy as np

from rqn.problems._planted import Planted
from rqn.verify._trace import Array, Matrix, length

_TANGENT = 0.01  # the most of a step that may be normal to the constraints


class Linearisation:
    """The active constraints at x, solved for their own variables. No large terms cancel."""

    def __init__(self, problem: Planted, x: Array) -> None:
        counts = problem.parameters
        active = counts["equalities"] + counts["active"]
        bounded = np.flatnonzero(problem.bound_multipliers)
        rows = problem.constraints
        normals = [*(rows[0].jac(x)[:active] if rows else ()), *np.eye(len(x))[bounded]]
        self._normals = np.reshape(normals, (-1, len(x)))
        self._values = np.append(rows[0].fun(x)[:active] if rows else (), x[bounded])
        self._states = np.append(np.arange(active), bounded).astype(int)
        self._gradient, self._hessian = problem.jac(x), problem.lagrangian_hessian(x)
        self._basis = np.delete(np.eye(len(x)), self._states, axis=1)
        self._basis[self._states] = -self._solve(self._normals @ self._basis)

    def _solve(self, values: Array) -> Array:
        return np.linalg.solve(self._normals[:, self._states], values)

    def newton_step(self) -> Any:
        """That of SQP with the exact Hessian and multipliers."""
        restoration, basis = np.zeros(len(self._gradient)), self._basis
        restoration[self._states] = -self._solve(self._values)
        reduced_gradient = basis.T @ (self._gradient + self._hessian @ restoration)
        tangent = np.linalg.lstsq(basis.T @ self._hessian @ basis, -reduced_gradient)[0]
        return restoration + basis @ tangent

    def misfit(self, matrix: Matrix, step: Array) -> Any:
        """‖Zᵀ(B − ∇²L)s‖. A reduced matrix says nothing of a step that is not tangent."""
        if not np.isfinite(matrix.values).all():
            return None
        model = np.linalg.pinv(matrix.values) if matrix.is_inverse else matrix.values
        if matrix.basis is None:
            return length(self._basis.T @ (model - self._hessian) @ step)
        if length(self._normals @ step) > _TANGENT * length(step):
            return None
        coordinates = np.linalg.lstsq(matrix.basis, step)[0]
        return length(model @ coordinates - matrix.basis.T @ self._hessian @ step)
