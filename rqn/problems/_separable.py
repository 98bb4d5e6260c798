"""Functions that are separable in curved coordinates, so that all their minimisers are known.

With y = x − x*, the coordinates are

    uᵢ = yᵢ + aᵢ yᵢ₊₁ + bᵢ yᵢ₊₁² / (1 + yᵢ₊₁²).

Their Jacobian is bidiagonal with a unit diagonal, so the map is one to one and onto. The objective
is Σ φᵢ(uᵢ), and row i is ψᵢ(uᵢ). So x is a local minimiser exactly if each uᵢ is one of its own
problem in one variable. Everything is algebraic, and works on float64 and on `mpf`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array = NDArray[Any]
# Entrywise: the values, first derivatives and second derivatives at u.
Terms = Callable[[Array], tuple[Array, Array, Array]]


@dataclass
class Separable:
    """The solver's variables are `units` · x + `shift`. The last entries of a and b are 0."""

    centre: Array  # x*
    a: Array
    b: Array
    phi: Terms
    psi: Terms
    rows: Array  # the coordinate of each row
    units: Array
    shift: Array
    sparse: bool

    def coordinates(self, z: Any) -> Any:
        y, following = self._offsets(z)
        return y + self._link(following, slice(None))

    def point(self, u: Array) -> Any:
        """The inverse of `coordinates`."""
        y = u.copy()
        for i in reversed(range(len(u) - 1)):
            y[i] -= self._link(y[i + 1], i)
        return (self.centre + y) * self.units + self.shift

    def f(self, z: Any) -> Any:
        return self.phi(self.coordinates(z))[0].sum()

    def gradient(self, z: Any) -> Any:
        slopes = self.phi(self.coordinates(z))[1]
        return (slopes + np.roll(slopes * self._link_slopes(z), 1)) / self.units

    def hessian(self, z: Any) -> Any:
        return self._hessian(z, *self.phi(self.coordinates(z))[1:])

    def c(self, z: Any) -> Any:
        return self.psi(self.coordinates(z)[self.rows])[0]

    def jacobian(self, z: Any) -> Any:
        slopes, i = self.psi(self.coordinates(z)[self.rows])[1], self.rows
        entries = np.append(slopes, slopes * self._link_slopes(z)[i])
        rows, columns = np.tile(np.arange(len(i)), 2), np.append(i, i + 1)
        return self._matrix(entries / self.units[columns], rows, columns, len(i))

    def constraint_hessian(self, z: Any, weights: Any) -> Any:
        u = self.coordinates(z)
        slopes, curvatures = u * 0, u * 0
        for total, terms in zip((slopes, curvatures), self.psi(u[self.rows])[1:], strict=True):
            np.add.at(total, self.rows, terms * weights)
        return self._hessian(z, slopes, curvatures)

    def _hessian(self, z: Any, slopes: Array, curvatures: Array) -> Any:
        """Of Σ gᵢ(uᵢ), from the gᵢ′ and gᵢ″."""
        t, links = self._offsets(z)[1], self._link_slopes(z)
        bends = self.b * (2 - 6 * t * t) / (1 + t * t) ** 3
        diagonal = curvatures + np.roll(curvatures * links * links + slopes * bends, 1)
        beside, i = (curvatures * links)[:-1], np.arange(len(t))
        rows, columns = np.concatenate([i, i[:-1], i[1:]]), np.concatenate([i, i[1:], i[:-1]])
        entries = np.concatenate([diagonal, beside, beside])
        return self._matrix(entries / self.units[rows] / self.units[columns], rows, columns, len(t))

    def _offsets(self, z: Any) -> tuple[Array, Array]:
        """Each yᵢ, and each yᵢ₊₁."""
        y = (np.ravel(z) - self.shift) / self.units - self.centre
        return y, np.append(y[1:], 0)

    def _link(self, t: Any, i: int | slice) -> Any:
        return t * self.a[i] + t * t / (1 + t * t) * self.b[i]

    def _link_slopes(self, z: Any) -> Any:
        t = self._offsets(z)[1]
        return self.a + self.b * 2 * t / (1 + t * t) ** 2

    def _matrix(self, entries: Array, rows: Array, columns: Array, height: int) -> Any:
        shape = height, len(self.centre)
        if self.sparse and entries.dtype != object:
            return csr_array((entries, (rows, columns)), shape)
        matrix = np.zeros(shape, entries.dtype)
        matrix[rows, columns] = entries
        return matrix
