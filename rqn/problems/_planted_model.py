"""Functions that meet the papers' hypotheses by construction, in float64 and in mpmath.

With e = x − x*, and r a bounded wave with r(0) = r′(0) = 0 and r″(0) = 1, applied entrywise:

    c(x) = c* + A e + K r(P e)
    f(x) = −(Aᵀλ* + ν*)ᵀe + ½ eᵀH e + wᵀr(S e)

- x* is a Kuhn–Tucker point exactly, at every precision, with the multipliers λ* for the rows of c
  and ν* for the bounds. The Lagrangian is f + λᵀc + νᵀx.
- H is positive definite, so f has bounded level sets. The waves make it non-convex.
- K is so small that the first columns of c′(x) form a well-conditioned square matrix at every x,
  and the bounds are on other variables. So the constraints' gradients are independent everywhere.
- w and S make the Lagrangian's Hessian L* a chosen matrix: its restriction to the tangent space has
  eigenvalues from 1 to `condition`, it couples tangent and transversal directions, and it is
  indefinite unless `convex`.
- With `origin`, x* = 0 and A = [I 0]. Then no large terms cancel near x*, and floats keep their
  relative precision until f underflows.

The rows of c are the equalities, then the active inequalities c ≤ 0, then the inactive ones.
"""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg
from mpmath import mp, mpf
from numpy.typing import NDArray
from scipy.optimize import fsolve

Array = NDArray[Any]

_STEEPEST_WAVE = 1.7  # a bound on |r′|
_BEND = 0.8  # the most that the waves change a singular value of the square matrix, which is ≥ 1
_FLOAT64_BITS = 53
_to_mpf = np.frompyfunc(mpf, 1, 1)


@dataclass(frozen=True)
class PlantedModel:
    """The fields are the parameters of `planted`."""

    n: int
    equalities: int
    active: int
    inactive: int
    bounds: int
    condition: float
    convex: bool
    multiplier_scale: float
    origin: bool
    seed: int

    @property
    def rows(self) -> int:
        return self.equalities + self.active + self.inactive

    @property
    def bounded(self) -> slice:
        """The variables that are at a lower bound at x*."""
        return slice(self.rows, self.rows + self.bounds)

    def f(self, x: Any) -> Any:
        d, e = self._at(x)
        return e @ (d.H @ e / 2 - d.A.T @ d.multipliers - d.nu) + d.w @ _wave(d.S @ e, 0)

    def gradient(self, x: Any) -> Any:
        d, e = self._at(x)
        return d.H @ e - d.A.T @ d.multipliers - d.nu + d.S.T @ (d.w * _wave(d.S @ e, 1))

    def hessian(self, x: Any) -> Any:
        d, e = self._at(x)
        return d.H + (d.S.T * (d.w * _wave(d.S @ e, 2))) @ d.S

    def c(self, x: Any) -> Any:
        d, e = self._at(x)
        return d.offsets + d.A @ e + d.K @ _wave(d.P @ e, 0)

    def jacobian(self, x: Any) -> Any:
        d, e = self._at(x)
        return d.A + (d.K * _wave(d.P @ e, 1)) @ d.P

    def constraint_hessian(self, x: Any, weights: Any) -> Any:
        d, e = self._at(x)
        return (d.P.T * (d.K.T @ weights * _wave(d.P @ e, 2))) @ d.P

    def start(self, distance: float, feasible: bool) -> Array:
        """Within the bounds. If `feasible`, on the equalities and strictly inside the rest."""
        step = np.random.default_rng([self.seed, 1, 0]).normal(size=self.n)
        step[self.bounded] = abs(step[self.bounded])
        x: Array = self.data.solution + step / np.linalg.norm(step) * distance
        if feasible and self.rows:
            target = self.data.offsets - distance * np.linspace(0.3, 0.6, self.rows)
            target[: self.equalities] = 0

            def residual(states: Array) -> Any:
                return self.c(np.concatenate([states, x[self.rows :]])) - target

            x[: self.rows] = fsolve(residual, x[: self.rows], full_output=True)[0]
        return x

    def _at(self, x: Any) -> tuple[SimpleNamespace, Array]:
        x = np.ravel(x.tolist() if isinstance(x, mp.matrix) else x)
        data = self._data_as_mpf if x.dtype == object else self.data
        return data, x - data.solution

    @cached_property
    def _data_as_mpf(self) -> SimpleNamespace:
        with mp.workprec(_FLOAT64_BITS):
            return SimpleNamespace(**{k: _to_mpf(a) for k, a in vars(self.data).items()})

    @cached_property
    def data(self) -> SimpleNamespace:
        """The arrays of the formulas, in float64."""
        generator = np.random.default_rng([self.seed, 0])
        d = self._constraints(generator)
        normals = np.vstack([d.A[: self.equalities + self.active], np.eye(self.n)[self.bounded]])
        hessian = self._lagrangian_hessian(generator, normals)
        values, vectors = np.linalg.eigh(hessian)
        d.H = _symmetric((vectors * (abs(values) / 2 + 1 / 4)) @ vectors.T)
        d.w, vectors = np.linalg.eigh(hessian - d.H - (d.P.T * (d.K.T @ d.multipliers)) @ d.P)
        d.S = vectors.T
        if self.multiplier_scale != 1:
            # f gains (1 − scale) λᵀ(c − c*), so the Lagrangian stays as it was.
            d.w = np.append(d.w, (1 - self.multiplier_scale) * d.K.T @ d.multipliers)
            d.S = np.vstack([d.S, d.P])
            d.multipliers = d.multipliers * self.multiplier_scale
        return d

    def _constraints(self, generator: np.random.Generator) -> SimpleNamespace:
        n, rows = self.n, self.rows
        d = SimpleNamespace(solution=generator.uniform(-1, 1, n))
        square = _rotation(generator, rows) * generator.uniform(1, 2, rows)
        d.A = np.hstack([square, generator.normal(size=(rows, n - rows)) * 0.7])
        if self.origin:
            d.solution, d.A = np.zeros(n), np.eye(rows, n)
        d.K, d.P = generator.normal(size=(rows, n)), generator.normal(size=(n, n)) * 0.7
        if rows:
            d.P[:, :rows] /= 2
            reach = _STEEPEST_WAVE * np.linalg.norm(d.K, 2) * np.linalg.norm(d.P[:, :rows], 2)
            d.K *= min(_BEND / float(reach), 1)
        kind = np.repeat([0, 1, 2], [self.equalities, self.active, self.inactive])
        sizes = generator.uniform(0.5, 2, rows)
        signed = sizes * generator.choice([-1, 1], rows)
        d.multipliers = np.choose(kind, [signed, sizes, np.zeros(rows)])
        d.offsets = np.where(kind == 2, -sizes, 0.0)
        d.nu = np.zeros(n)
        d.nu[self.bounded] = -generator.uniform(0.5, 2, self.bounds)
        return d

    def _lagrangian_hessian(self, generator: np.random.Generator, normals: Array) -> Any:
        m, order = len(normals), self.n - len(normals)
        tangent = scipy.linalg.null_space(normals) if m else np.eye(order)
        basis = np.hstack([scipy.linalg.null_space(tangent.T) if order else np.eye(m), tangent])
        rotation = _rotation(generator, order)
        reduced = (rotation * np.geomspace(self.condition, 1, order)) @ rotation.T
        cross = generator.uniform(0.5, 1.5, (order, m)) * generator.choice([-1, 1], (order, m))
        transversal = np.diag(generator.uniform(0.5, 2, m))
        transversal = transversal + cross.T @ cross if self.convex else -transversal
        return basis @ np.block([[transversal, cross.T], [cross, reduced]]) @ basis.T


def _wave(t: Array, order: int) -> Any:
    """r(t) = (1 − cos t)(1 + ½ sin t), or a derivative."""
    if t.dtype == object:
        half_cos, half_sin = np.frompyfunc(mp.cos_sin, 1, 2)(t / 2)
    else:
        half_cos, half_sin = np.cos(t / 2), np.sin(t / 2)
    sin, versine = 2 * half_sin * half_cos, 2 * half_sin * half_sin  # 1 − cos t would cancel
    if order == 0:
        return versine * (1 + sin / 2)
    cos = 1 - versine
    if order == 1:
        return sin + (sin * sin + versine * cos) / 2
    return cos + sin * (4 * cos - 1) / 2


def _rotation(generator: np.random.Generator, order: int) -> Array:
    return np.linalg.qr(generator.normal(size=(order, order)))[0]


def _symmetric(matrix: Array) -> Any:
    return (matrix + matrix.T) / 2
