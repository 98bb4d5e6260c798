"""Row operations on Jacobians that keep a sparse one sparse."""

from collections.abc import Sequence
from copy import copy

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import Array, Matrix, matmul


def dense(matrix: Matrix) -> Array:
    if isinstance(matrix, LinearOperator):
        m, n = matrix.shape
        matrix = matrix @ np.eye(n) if m == n else (matrix.T @ np.eye(m)).T
    array: Array = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    return array


def stack_rows(blocks: Sequence[Matrix]) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    blocks = [dense(block) if isinstance(block, LinearOperator) else block for block in blocks]
    if all(isinstance(block, np.ndarray) for block in blocks):
        return np.concatenate(blocks)
    return scipy.sparse.vstack([scipy.sparse.csr_array(block) for block in blocks], format="csr")


def take_rows(matrix: Matrix, rows: Array) -> Matrix:
    """`rows` are increasing, so taking all of them is taking the matrix."""
    if len(rows) == matrix.shape[0]:
        return matrix
    return dense(matrix)[rows] if isinstance(matrix, LinearOperator) else matrix[rows]


class Magnitudes:
    """Products with the absolute values of a matrix's entries.

    An operator shows no entries, so it is sampled with random weights.
    """

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        if scipy.sparse.issparse(matrix):  # `abs` would copy the indices too
            self._matrix = copy(matrix)
            self._matrix.data = abs(matrix.data)
        elif not isinstance(matrix, LinearOperator):
            self._matrix = abs(matrix)

    def times(self, weights: Array, transposed: bool = False) -> Array:
        matrix = self._matrix.T if transposed else self._matrix
        if isinstance(matrix, LinearOperator):
            signs = np.random.default_rng(0).normal(size=(2, len(weights)))
            sampled: Array = np.maximum(*(abs(matrix @ (weights * row)) for row in signs))
            return sampled
        return matmul(matrix, weights)
