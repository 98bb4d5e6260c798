"""Small dense linear algebra from NumPy and mpmath, for arrays of float64 or of `mpf`.

It takes nothing from rqn, so that a fault there cannot cancel in a test.
"""

import numpy as np
from mpmath import mp, mpf

from tests.claims.support.evidence import digits

_to_mpf = np.frompyfunc(mpf, 1, 1)


def exact(values):
    """Floats as `mpf`, unrounded."""
    return _to_mpf(np.asarray(values, dtype=float).astype(object))


def working(values):
    """Floats in the running test's arithmetic."""
    return exact(values) if digits() else np.asarray(values, dtype=float)


def eps():
    return +mp.eps if digits() else np.finfo(float).eps


def norm(values):
    """Euclidean, or Frobenius."""
    flat = np.ravel(values)
    return mp.sqrt(mp.fdot(flat, flat)) if flat.dtype == object else np.linalg.norm(flat)


def norm1(values):
    return sum(abs(np.ravel(values)))


def norm_inf(values):
    return max(abs(np.ravel(values)), default=0)


def inverse(matrix):
    if matrix.dtype != object or matrix.size == 0:
        return np.linalg.inv(matrix.astype(float))
    return np.array(mp.inverse(mp.matrix(matrix.tolist())).tolist(), dtype=object)


def eigenvalues(matrix):
    """Of a symmetric matrix, increasing, in float64."""
    return np.linalg.eigvalsh(matrix.astype(float))


def slack(*sizes):
    """What rounding can explain in a short computation on terms of these sizes, and of size 1."""
    return 1e5 * eps() * max([1, *map(norm_inf, sizes)])


def close(left, right, *sizes):
    return np.shape(left) == np.shape(right) and norm_inf(left - right) <= slack(right, *sizes)


def derivative(function, x, direction):
    """The derivative from the right, good to about half the digits. Only for `mpf`."""
    step = mp.sqrt(mp.eps)
    return (function(x + direction * step) - function(x)) / step


def jacobian(function, x):
    return np.array([derivative(function, x, unit) for unit in exact(np.eye(len(x)))]).T


def close_derivatives(left, right):
    return norm_inf(left - right) <= 1e6 * mp.sqrt(mp.eps) * max(1, norm_inf(right))


def bfgs(matrix, change, step):
    """The direct BFGS formula: the result maps `step` to `change`."""
    image = matrix @ step
    return (
        matrix
        - np.outer(image, image) / (step @ image)
        + np.outer(change, change) / (change @ step)
    )
