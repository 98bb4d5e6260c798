"""Any precision, on mpmath's global context: the one that users' functions compute in."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
import scipy.sparse
from mpmath import mp, mpf
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import multiprecision_algebra as algebra
from rqn._arithmetic.exact_products import (
    combination,
    forget_matrices,
    scaled,
    scaled_constant,
    scaled_dot,
)
from rqn._arithmetic.interface import LU, QR, Arithmetic, Array, Matrix, Scalar, SingularMatrix

_GLOBAL_CONTEXT = threading.RLock()


@contextmanager
def global_digits(digits: int) -> Iterator[None]:
    """Set mpmath's precision for the block. All threads share it, so they take turns."""
    with _GLOBAL_CONTEXT, mp.workdps(digits):
        try:
            yield
        finally:
            forget_matrices()


def _to_mpf(value: Any) -> Scalar:
    if type(value) is mpf and value._mpf_[3] <= mp.prec:  # nothing to round
        return value
    if isinstance(value, mpf | float | int | str):
        return mpf(value)
    if isinstance(value, np.longdouble):
        return mp.fdiv(*value.as_integer_ratio()) if np.isfinite(value) else mpf(float(value))
    if isinstance(value, np.generic | np.ndarray):
        return mpf(str(value)) if value.dtype == np.clongdouble else _to_mpf(value.item())
    if isinstance(value, Fraction):
        return mp.fdiv(value.numerator, value.denominator)
    if isinstance(value, Decimal):
        return mpf(str(value))
    if isinstance(value, complex | mpmath.mpc):
        return mpf(value.real) if value.imag == 0 else mp.nan
    return mpf(value)


_all_to_mpf = np.frompyfunc(_to_mpf, 1, 1)


class Multiprecision(Arithmetic):
    @property
    def digits(self) -> int:
        return int(mp.dps)

    @property
    def eps(self) -> Scalar:
        return +mp.eps

    @property
    def difference_error(self) -> Scalar:
        return self.eps

    @contextmanager
    def extra_precision(self) -> Iterator[bool]:
        with mp.extraprec(mp.prec // 2 + 30):
            yield True

    def number(self, value: Any) -> Scalar:
        return _to_mpf(value)

    def array(self, values: Any) -> Array:
        if isinstance(values, LinearOperator):
            values = values @ self.eye(values.shape[1])
        elif scipy.sparse.issparse(values):
            values = values.toarray()
        elif isinstance(values, mpmath.matrix):
            values = list(values) if values.cols == 1 else values.tolist()
        with np.errstate(invalid="ignore"):  # converting a NaN sets the flag
            return np.asarray(_all_to_mpf(np.asarray(values, dtype=object)), dtype=object)

    def matrix(self, values: Any) -> Matrix:
        return self.array(values)

    def zeros(self, shape: int | tuple[int, ...]) -> Array:
        return np.full(shape, mp.zero, dtype=object)

    def isfinite(self, values: Scalar | Matrix) -> bool:
        return all(map(mp.isfinite, np.ravel(values)))

    def largest(self, values: Array) -> Scalar:
        return mp.nan if any(map(mp.isnan, values.flat)) else max(values.flat)

    def elementwise(self, name: str, values: Any) -> Any:
        function = getattr(mp, name)
        return np.frompyfunc(lambda value: _to_mpf(function(value)), 1, 1)(values)

    def euclidean_norm(self, vector: Array) -> Scalar:
        return mp.sqrt(algebra.product(vector, vector))

    def matmul(self, left: Matrix, right: Array) -> Any:
        return algebra.product(left, right)

    def dots(self, constants: Sequence[Array], vector: Array) -> Array:
        other = scaled(vector.tolist())
        return np.array([scaled_dot(scaled_constant(c), other) for c in constants], dtype=object)

    def add_combination(self, vector: Array, constants: Sequence[Array], weights: Array) -> Array:
        terms = [scaled(vector.tolist()), *map(scaled_constant, constants)]
        total = combination(terms, [mp.one, *weights])
        if total is None:
            return super().add_combination(vector, constants, weights)
        return np.array(total, dtype=object)

    def lu(self, matrix: Array) -> LU:
        return algebra.PivotedLU(matrix)

    def cholesky(self, matrix: Array) -> Array:
        return algebra.cholesky(matrix)

    def qr(self, matrix: Array) -> QR:
        return algebra.HouseholderQR(matrix)

    def solve_triangular(self, triangle: Array, right_side: Array, *, lower: bool) -> Array:
        return algebra.substitute(triangle, right_side, lower=lower)

    def eigh(self, matrix: Array) -> tuple[Array, Array]:
        if not self.isfinite(matrix):
            raise SingularMatrix
        if matrix.size == 0:
            return self.zeros(0), matrix.copy()
        values, vectors = mp.eigsy(mp.matrix(matrix.tolist()))
        return self.array(list(values)), self.array(vectors.tolist())
