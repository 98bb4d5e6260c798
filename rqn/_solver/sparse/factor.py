"""The LDLᵀ factors of a sparse symmetric matrix whose pattern seldom changes."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import Any, TypeAlias

import numpy as np
import qdldl
import scipy.sparse

from rqn._arithmetic import Array, Matrix
from rqn._model.matrices import dense
from rqn._model.memory import memory_limit

_QUICK = 10**7  # entries of a factor that take a few seconds at the most
_POLL = 0.1  # seconds. On Windows a wait without a timeout cannot be interrupted

Entries: TypeAlias = tuple[Array, Array, Array]  # rows, columns and values. Repeats add up


def by_rows(matrix: Matrix) -> Matrix:
    """In a form whose entries can be picked quickly."""
    return matrix.tocsr() if scipy.sparse.issparse(matrix) else dense(matrix)


def entries(matrix: Matrix) -> Entries:
    if isinstance(matrix := by_rows(matrix), np.ndarray):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns]
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    return rows, matrix.indices, matrix.data


class Symmetric:
    """It is factorised without pivoting, in the order of approximate minimum degree.

    That order puts dense rows last, where they fill nothing.
    """

    def __init__(self, order: int) -> None:
        self._order = order
        self._pattern = np.arange(order) * (order + 1)  # sorted keys of the lower triangle
        self._keys = self._pattern[:0]
        self._solver: Any = None

    def assemble(self, rows: Array, columns: Array, values: Array) -> None:
        """Set the matrix to the symmetric part of these entries. Then `diagonal` is its own."""
        keys = np.maximum(rows, columns) * self._order + np.minimum(rows, columns)
        if self._solver is None or not np.array_equal(keys, self._keys):
            self._locate(keys)
        data = self._upper.data
        data[:] = np.bincount(self._places, values, len(data)) / 2
        self.diagonal: Array = data[self._corners] * 2

    def _locate(self, keys: Array) -> None:
        pattern, places = np.unique(np.concatenate([keys, self._pattern]), return_inverse=True)
        self._keys, self._places = keys, places[: len(keys)]
        if self._solver is None or len(pattern) > len(self._pattern):
            self._pattern, self._solver, self._work = pattern, None, self._order**2 // 2
            starts = np.searchsorted(pattern, np.arange(self._order + 1) * self._order)
            parts = np.zeros(len(pattern)), pattern % self._order, starts
            self._upper = scipy.sparse.csc_array(parts, shape=(self._order, self._order))
            self._lower, self._corners = self._upper.T, starts[1:] - 1

    def factorise(self, diagonal: Array) -> int | None:
        """With this diagonal. Returns the number of negative eigenvalues, or None if it fails."""
        self._upper.data[self._corners] = diagonal
        try:
            pivots = self._pivots() if self._work <= _QUICK else _interruptibly(self._pivots)
        except RuntimeError:  # a pivot is 0
            return None
        except MemoryError:
            raise ValueError(
                f"The sparse factor of the Kuhn–Tucker matrix, of order {self._order:,}, "
                f"does not fit. The limit is this machine's memory, {memory_limit() / 2**30:,.1f} "
                "GiB. Use fewer variables, or give options['decomposition'] a MatrixFree."
            ) from None
        finally:
            self._upper.data[self._corners] = 0
        sound = np.isfinite(pivots).all() and pivots.all()
        return int(np.count_nonzero(pivots < 0)) if sound else None

    def _pivots(self) -> Array:
        if self._solver is None:
            self._solver = qdldl.Solver(self._upper, upper=True)
        else:
            self._solver.update(self._upper, upper=True)
        factor, pivots, _ = self._solver.factors()
        self._work = factor.nnz
        return np.asarray(pivots)

    def solve(self, right_side: Array) -> Array:
        return np.asarray(self._solver.solve(right_side))

    def off_diagonal_times(self, vector: Array) -> Array:
        product: Array = self._upper @ vector + self._lower @ vector
        return product


def _interruptibly(work: Callable[[], Array]) -> Array:
    """Compiled code does not see Ctrl-C, so it runs in a thread that can be abandoned."""
    outcome: Future[Array] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    thread = Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_POLL)
    return outcome.result()
