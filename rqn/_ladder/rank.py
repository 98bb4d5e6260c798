"""Which rows of a matrix are independent, and which columns make a regular square of them."""

import numpy as np
from mpmath import mp

from rqn._arithmetic import Array, Scalar
from rqn._ladder.coarse import FREE_DIGITS
from rqn._ladder.slopes import rounded

# Rows that are dependent at a solution differ by some 1e-8 at float64's approximation of it.
CLEARLY = 1e-6
# Where two limits touch, that approximation has a quarter of the digits, or fewer.
BEYOND_DOUBT = 1e-2


def independent(
    matrix: Array, *, strict: bool, least_pivot: float = CLEARLY
) -> tuple[list[int], list[int]]:
    """Earlier rows come first. `strict` leaves out only those that rounding makes dependent.

    The columns must have been scaled alike.
    """
    if matrix.size == 0:
        return [], []
    scaled = matrix / np.array([[max(abs(row)) or mp.one] for row in matrix])
    rows, columns = eliminate(rounded(scaled), least_pivot)
    if strict and len(rows) < len(matrix):
        return eliminate(scaled, mp.mpf(10) ** -(min(mp.dps, FREE_DIGITS) * 3 // 4))
    return rows, columns


def eliminate(matrix: Array, least_pivot: Scalar) -> tuple[list[int], list[int]]:
    """The rows and columns of the pivots, when each row in turn takes its largest entry."""
    work, rows, columns = matrix.copy(), [], []
    for i, row in enumerate(work):
        j = int(np.argmax(abs(row)))
        if abs(row[j]) > least_pivot:
            rows.append(i)
            columns.append(j)
            below = i + 1 + np.flatnonzero(work[i + 1 :, j])
            work[below] -= np.outer(work[below, j] / row[j], row)
            work[below, j] *= 0
    return rows, columns
