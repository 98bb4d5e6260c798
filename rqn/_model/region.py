"""Where a function may be sampled around a point, for differences and checks."""

from typing import Any, Protocol

import numpy as np

from rqn._arithmetic import Array, SingularMatrix, matmul, norm
from rqn._model.statement import Statement


class Centre(Protocol):
    """What a region needs of its point."""

    x: Array

    @property
    def inequalities(self) -> Array: ...

    @property
    def inequality_jacobian(self) -> Array: ...

    @property
    def problem(self) -> Statement: ...

    def is_barred(self, x: Array) -> bool: ...


class Region:
    """The domain, the bounds that the point meets and, for a feasible method's f, g ≤ 0."""

    def __init__(self, point: Centre, for_objective: bool = False) -> None:
        problem = point.problem
        self.x = point.x
        self._point = point
        self._feasible = for_objective and problem.feasible_evaluations
        sizes = problem.derivatives.sizes
        self.sizes = np.maximum(
            abs(self.x - problem.derivatives.origin), 1 if sizes is None else sizes
        )
        self.lower = np.where(self.x < problem.lower, -np.inf, problem.lower)
        self.upper = np.where(self.x > problem.upper, np.inf, problem.upper)

    def __contains__(self, x: Array) -> bool:
        return self._point.problem.arithmetic.isfinite(x) and self.allows(x, slice(None))

    def allows(self, x: Array, moved: Any) -> bool:
        """Whether it holds a point that differs from the centre only in these entries."""
        problem, own = self._point.problem, x[moved]
        if problem.bound_count and ((own < self.lower[moved]) | (own > self.upper[moved])).any():
            return False
        if problem.domain is not None and not problem.in_domain(x):
            return False
        return not self._feasible or not self._point.is_barred(x)

    def random_step(self) -> Array:
        """Always the same: as large as the variables, and towards the further of their bounds."""
        x = self.x
        sizes = self.sizes * np.random.default_rng(0).uniform(0.5, 1, len(x))
        above, below = self.upper - x, x - self.lower
        step: Array = np.where(above >= below, np.minimum(sizes, above), -np.minimum(sizes, below))
        return step

    def inward(self, distance: float) -> Array | None:
        """A direction that leaves every constraint within `distance` at unit speed, if needed."""
        if not self._feasible:
            return None
        arithmetic = self._point.problem.arithmetic
        jacobian = self._point.inequality_jacobian
        lengths = arithmetic.array([norm(row) for row in jacobian])
        near = (lengths > 0) & (self._point.inequalities >= lengths * -distance)
        normals = jacobian[near] / lengths[near, None]
        # The shift lets dependent normals through.
        gram = matmul(normals, normals.T) + arithmetic.eye(len(normals)) * 1e-8
        try:
            weights = arithmetic.lu(gram).solve(arithmetic.zeros(len(normals)) - 1)
        except SingularMatrix:
            return None
        return matmul(normals.T, weights)
