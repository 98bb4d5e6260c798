"""The judge's multipliers: min ‖(g − Nλ, s·λ)‖₂ over λ ≥ 0, for a sparse N of any size."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import splu

from rqn.compare._functions import Array

Mask = NDArray[np.bool_]

# Lawson and Hanson's dense method takes about one pass over the matrix for each unit of its rank.
_DENSE_RANK, _DENSE_ENTRIES = 200, 3e7
_ITERATIONS = 100  # about three times the usual number
# The square of the error left in the residual: absolute, and relative to that residual's square.
_GAP, _RELATIVE_GAP = 1e-17, 1e-10
_TO_BOUNDARY = 0.995
# Weighting the residual's block keeps the condition number near that of N, not its square.
_WEIGHT = 1e-6
_PROXIMAL = 1e-19  # makes dependent normals harmless; each iteration undoes its bias
# A full row that is taken early as a pivot fills the factors. Shrunk, it is taken last.
_SHRINK = 2.0**-30


def least_residual(gradient: Array, normals: Any, slacks: Array, either_sign: Mask) -> Array:
    """The two parts of the residual, joined. `normals` has a column for each λ."""
    scales = np.maximum(abs(normals).max(axis=0).toarray().ravel(), slacks)
    normals = sparse.csc_array(normals, copy=True)
    normals.data /= np.repeat(scales, np.diff(normals.indptr))
    slacks = slacks / scales
    n, m = normals.shape
    small = min(n, m) <= _DENSE_RANK and (n + np.count_nonzero(slacks)) * m <= _DENSE_ENTRIES
    multipliers = (_dense if small else _interior)(gradient, normals, slacks, either_sign)
    return np.concatenate([gradient - normals @ multipliers, slacks * multipliers])


def _dense(gradient: Array, normals: Any, slacks: Array, either_sign: Mask) -> Array:
    system = sparse.vstack([normals, sparse.diags_array(slacks).tocsr()[slacks > 0]]).toarray()
    system = np.hstack([system, -system[:, either_sign]])
    target = np.zeros(len(system))
    target[: gradient.size] = gradient
    parts, _ = nnls(system, target, maxiter=100 * system.shape[1])
    multipliers: Array = parts[: slacks.size]
    multipliers[either_sign] -= parts[slacks.size :]
    return multipliers


def _interior(gradient: Array, normals: Any, slacks: Array, either_sign: Mask) -> Array:
    """Mehrotra's predictor and corrector. Every iterate has λ ≥ 0, so none flatters a point."""
    signed = ~either_sign
    multipliers, duals = signed.astype(float), np.ones(np.count_nonzero(signed))
    best, least, previous = np.zeros(slacks.size), gradient @ gradient, np.inf
    for _ in range(_ITERATIONS):
        residual = gradient - normals @ multipliers
        square = residual @ residual + np.sum((slacks * multipliers) ** 2)
        if square < least:
            best, least = multipliers, square
        error = max(multipliers[signed] @ duals, abs(previous - square))
        if least <= _GAP or not error > _GAP + _RELATIVE_GAP * square:
            break
        previous = square
        multipliers, duals = _step(residual, normals, slacks, signed, multipliers, duals)
    return best


def _step(
    residual: Array, normals: Any, slacks: Array, signed: Mask, multipliers: Array, duals: Array
) -> tuple[Array, Array]:
    positive = multipliers[signed]
    diagonal = slacks**2 + _PROXIMAL
    diagonal[signed] += duals / positive
    solve = _factorise(normals, diagonal)

    def towards(products: Array) -> tuple[Array, Array]:
        pull = slacks**2 * multipliers
        pull[signed] -= products / positive
        step = solve(residual, pull)
        dual_step = (products - duals * step[signed]) / positive - duals
        fall = -np.concatenate([step[signed] / positive, dual_step / duals])
        length = _TO_BOUNDARY / fall.max(initial=_TO_BOUNDARY)
        return length * step, length * dual_step

    step, dual_step = towards(np.zeros_like(duals))
    if duals.size:
        gap, predicted = positive @ duals, (positive + step[signed]) @ (duals + dual_step)
        centre = (predicted / gap) ** 3 * gap / duals.size
        step, dual_step = towards(centre - step[signed] * dual_step)
    return multipliers + step, duals + dual_step


def _factorise(normals: Any, diagonal: Array) -> Callable[[Array, Array], Array]:
    """Solves (NᵀN + D) step = Nᵀr − pull, without forming NᵀN."""
    n = normals.shape[0]
    blocks = [
        [_WEIGHT * sparse.eye_array(n), normals],
        [normals.T, sparse.diags_array(-diagonal / _WEIGHT)],
    ]
    system = sparse.block_array(blocks, format="csr")
    full = np.diff(system.indptr) > 10 * np.sqrt(system.shape[0])  # as COLAMD defines it
    rows = np.where(full, _SHRINK, 1.0)
    factors = splu((sparse.diags_array(rows) @ system).tocsc())
    return lambda r, pull: factors.solve(rows * np.concatenate([r, pull / _WEIGHT]))[n:]
