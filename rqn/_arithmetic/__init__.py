"""float64 and mpmath behind one interface.

Vectors and matrices are NumPy arrays in both: of float64, or of `mpf` objects. Write
`array * scalar`, never `scalar * array`: an `mpf` on the left is seven times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from rqn._arithmetic.float64 import Float64
from rqn._arithmetic.interface import (
    LU,
    QR,
    Arithmetic,
    Array,
    Matrix,
    Scalar,
    SingularMatrix,
)
from rqn._arithmetic.multiprecision import Multiprecision, global_digits

__all__ = [
    "FLOAT64",
    "LU",
    "MULTIPRECISION",
    "QR",
    "Arithmetic",
    "Array",
    "Matrix",
    "Scalar",
    "SingularMatrix",
    "arithmetic_of",
    "dot",
    "matmul",
    "norm",
    "working_precision",
]

FLOAT64 = Float64()
MULTIPRECISION = Multiprecision()


@contextmanager
def working_precision(digits: int | None) -> Iterator[Arithmetic]:
    """The arithmetic for `digits`, valid inside the block. `None` is float64."""
    if digits is None:
        yield FLOAT64
    else:
        with global_digits(digits):
            yield MULTIPRECISION


def arithmetic_of(array: Matrix) -> Arithmetic:
    plain = MULTIPRECISION if array.dtype.kind == "O" else FLOAT64
    # A traced array brings its own, so that the constants of rqn's problems stay exact.
    return plain if type(array) is np.ndarray else getattr(array, "rqn_arithmetic", plain)


def matmul(left: Matrix, right: Array) -> Array:
    product: Array = arithmetic_of(right).matmul(left, right)
    return product


def dot(left: Array, right: Array) -> Scalar:
    return arithmetic_of(right).matmul(left, right)


def norm(vector: Array, order: float = 2) -> Scalar:
    """The 1, 2 or infinity norm of all the entries; 0 if there are none, NaN if one is NaN."""
    arithmetic = arithmetic_of(vector)
    if vector.size == 0:
        return arithmetic.number(0)
    if order == 2:
        return arithmetic.euclidean_norm(vector.ravel())
    if order == np.inf:
        return arithmetic.largest(abs(vector))
    return abs(vector).sum()
