"""Newton's equations for z = (x, s) and the multipliers y of the rows c(x) − s = 0.

    ⎡ H + Σx   Jᵀ          ⎤ ⎡dx⎤     ⎡ ∇x L             ⎤
    ⎣ J        −1/Σs − soft ⎦ ⎣dy⎦ = − ⎣ c − s + ∇s L / Σs ⎦

The slacks s are eliminated. Those of equalities cannot move, and nor can fixed variables.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar
from rqn._model import Problem
from rqn._solver.barrier import limits
from rqn._solver.sparse.factor import Entries, Symmetric

# Added to each pivot, relative to its likely size, so that none is 0. Refinement removes it.
_LEAST_REGULARISATION, _MOST_REGULARISATION = 1e-13, 1e-7
_PRIMAL = 100  # times as much for the variables, or rounding would often falsify the inertia
_ACCURATE, _USABLE = 1e-10, 1e-3  # residuals, relative to the right side
_MOST_REFINEMENTS = 10
_LOST = 1e-12  # a share of a squared norm that only rounding would leave
_STAGNANT = 0.9  # a share of the squared residual, left by one refinement


@dataclass(frozen=True)
class Newton:
    dz: Array
    dy: Array


class System:
    def __init__(self, problem: Problem) -> None:
        self._n, self._m = problem.n, problem.row_count
        self.lower, self.upper = limits(problem)
        self.movable = self.lower < self.upper
        self._matrix = Symmetric(self._n + self._m)
        self._regularisation = _LEAST_REGULARISATION

    def assemble(self, hessian: list[Entries], jacobian: Entries) -> None:
        rows, columns, values = self._jacobian = jacobian
        parts = zip(*hessian, (rows + self._n, columns, values * 2), strict=True)
        rows, columns, values = map(np.concatenate, parts)
        if not self.movable[: self._n].all():
            values *= self.movable[columns] & (self.movable[rows] | (rows >= self._n))
        self._matrix.assemble(rows, columns, values)
        self.hessian_diagonal = self._matrix.diagonal[: self._n]

    def factorise(self, added: Array, typical: Array, soft: Array | Scalar = 0) -> bool:
        """`added` is Σ, and `typical` a likely curvature of each entry of z.

        Returns whether H + Σ is positive definite along the constraints.
        """
        n, (rows, columns, values) = self._n, self._jacobian
        top = self.hessian_diagonal + added[:n]
        weights = abs(top) + typical[:n]
        reach = np.bincount(rows, values**2 * (self.movable[:n] / weights)[columns], self._m)
        reach = np.where(reach > 0, reach, 1 / typical[n:])
        self._give = self.movable[n:] / (added[n:] + typical[n:] * np.finfo(float).eps)
        top = np.where(self.movable[:n], top, weights)
        self._diagonal = np.concatenate([top, -self._give - soft])
        self._weights = 1 / np.concatenate([weights, reach + self._give + soft])
        pivots = np.concatenate([weights * _PRIMAL, -reach])
        self._low_rank: tuple[Array, Array] | None = None
        while True:
            negative = self._matrix.factorise(self._diagonal + pivots * self._regularisation)
            # Too few negative pivots can only come of rounding.
            if (negative is not None and negative >= self._m) or not self.regularise():
                return negative == self._m

    def add_low_rank(self, columns: Array, signs: Array) -> None:
        """Add columnsᵀ·diag(signs)·columns to H, by the formula of Woodbury."""
        if len(signs):
            columns, zeros = columns * self.movable[: self._n], np.zeros(self._m)
            solved = np.array([self._refined(np.append(column, zeros)) for column in columns])
            core = np.diag(signs) + columns @ solved[:, : self._n].T
            with suppress(np.linalg.LinAlgError):
                self._low_rank = np.linalg.solve(core, columns), solved

    def regularise(self) -> bool:
        """Make the next factors more stable, and less exact. Returns whether that can be done."""
        more = self._regularisation < _MOST_REGULARISATION
        self._regularisation = min(self._regularisation * 100, _MOST_REGULARISATION)
        return more

    def relax(self) -> None:
        self._regularisation = max(self._regularisation / 3, _LEAST_REGULARISATION)

    def solve(self, gradient: Array, residual: Array | Scalar) -> Newton:
        """From ∇L and c − s. Then `is_accurate` tells of rounding."""
        n = self._n
        parts = gradient[:n] * self.movable[:n], residual + gradient[n:] * self._give
        solution = self._refined(-np.concatenate(parts))
        if self._low_rank is not None:
            solution -= (self._low_rank[0] @ solution[:n]) @ self._low_rank[1]
        dy = solution[n:]
        return Newton(np.concatenate([solution[:n], (dy - gradient[n:]) * self._give]), dy)

    def _refined(self, right_side: Array) -> Array:
        """By conjugate residuals, since the regularisation may swamp a few small eigenvalues."""
        matrix, solution, left = self._matrix, right_side * 0, right_side
        first = error = (left * self._weights) @ left
        earlier: list[tuple[Array, Array]] = []
        while error > first * _ACCURATE**2 and len(earlier) < _MOST_REFINEMENTS:
            move = matrix.solve(left)
            image = matrix.off_diagonal_times(move) + self._diagonal * move
            size = (image * self._weights) @ image
            for old_move, old_image in earlier:
                overlap = (old_image * self._weights) @ image
                move, image = move - old_move * overlap, image - old_image * overlap
            new_size = (image * self._weights) @ image
            if not new_size > max(size, error) * _LOST:
                break
            earlier.append((move / new_size**0.5, image / new_size**0.5))
            share = (image * self._weights) @ left / new_size
            solution, left = solution + move * share, left - image * share
            before, error = error, (left * self._weights) @ left
            if error > before * _STAGNANT and len(earlier) > 1:
                break
        self.is_accurate = bool(error <= first * _USABLE**2)
        return solution
