"""The eleven inequality-constrained problems of Table 1 of Gao, Guo, He and Wu.

HS is Hock and Schittkowski (1981), S is Schittkowski (1987). Each has the form g(x) ≤ 0.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from rqn._arithmetic import Array, Scalar
from rqn._options import is_number
from rqn.problems._formulas import Formula, traced_problem
from rqn.problems._problem import Problem


def _f12(x: Array) -> Scalar:
    x1, x2 = x
    return x1**2 / 2 + x2**2 - x1 * x2 - 7 * x1 - 7 * x2


def _g12(x: Array) -> Any:
    x1, x2 = x
    return [4 * x1**2 + x2**2 - 25]


def _f29(x: Array) -> Scalar:
    x1, x2, x3 = x
    return -x1 * x2 * x3


def _g29(x: Array) -> Any:
    x1, x2, x3 = x
    return [x1**2 + 2 * x2**2 + 4 * x3**2 - 48]


def _f30(x: Array) -> Scalar:
    x1, x2, x3 = x
    return x1**2 + x2**2 + x3**2


def _g30(x: Array) -> Any:
    x1, x2, _ = x
    return [1 - x1**2 - x2**2]


def _f33(x: Array) -> Scalar:
    x1, _, x3 = x
    return (x1 - 1) * (x1 - 2) * (x1 - 3) + x3


def _g33(x: Array) -> Any:
    x1, x2, x3 = x
    return [x1**2 + x2**2 - x3**2, 4 - x1**2 - x2**2 - x3**2]


def _f43(x: Array) -> Scalar:
    x1, x2, x3, x4 = x
    return x1**2 + x2**2 + 2 * x3**2 + x4**2 - 5 * x1 - 5 * x2 - 21 * x3 + 7 * x4


def _g43(x: Array) -> Any:
    x1, x2, x3, x4 = x
    return [
        x1**2 + x2**2 + x3**2 + x4**2 + x1 - x2 + x3 - x4 - 8,
        x1**2 + 2 * x2**2 + x3**2 + 2 * x4**2 - x1 - x4 - 10,
        2 * x1**2 + x2**2 + x3**2 + 2 * x1 - x2 - x4 - 5,
    ]


def _f100(x: Array) -> Scalar:
    x1, x2, x3, x4, x5, x6, x7 = x
    return (
        (x1 - 10) ** 2
        + 5 * (x2 - 12) ** 2
        + x3**4
        + 3 * (x4 - 11) ** 2
        + 10 * x5**6
        + 7 * x6**2
        + x7**4
        - 4 * x6 * x7
        - 10 * x6
        - 8 * x7
    )


def _g100(x: Array) -> Any:
    x1, x2, x3, x4, x5, x6, x7 = x
    return [
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]


def _f113(x: Array) -> Scalar:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return (
        x1**2
        + x2**2
        + x1 * x2
        - 14 * x1
        - 16 * x2
        + (x3 - 10) ** 2
        + 4 * (x4 - 5) ** 2
        + (x5 - 3) ** 2
        + 2 * (x6 - 1) ** 2
        + 5 * x7**2
        + 7 * (x8 - 11) ** 2
        + 2 * (x9 - 10) ** 2
        + (x10 - 7) ** 2
        + 45
    )


def _g113(x: Array) -> Any:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x
    return [
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        (x1 - 8) ** 2 / 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]


# The Shell dual problem. Two tables are scaled to integers, which every precision holds exactly.
_TEN_A = np.array(
    [
        [-160, 20, 0, 10, 0],
        [0, -20, 0, 4, 20],
        [-35, 0, 20, 0, 0],
        [0, -20, 0, -40, -10],
        [0, -90, -20, 10, -28],
        [20, 0, -40, 0, 0],
        [-10, -10, -10, -10, -10],
        [-10, -20, -30, -20, -10],
        [10, 20, 30, 40, 50],
        [10, 10, 10, 10, 10],
    ]
)
_FOUR_B = np.array([-160, -8, -1, -16, -16, -4, -160, -240, 20, 4])
_C = np.array(
    [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
)
_D = np.array([4, 8, 10, 6, 2])
_E = np.array([-15, -27, -36, -18, -12])


def _f117(x: Array) -> Scalar:
    u, y = x[:10], x[10:]
    return -(u @ _FOUR_B) / 4 + y @ _C @ y + 2 * (y**3 @ _D)


def _g117(x: Array) -> Any:
    u, y = x[:10], x[10:]
    return u @ _TEN_A / 10 - 2 * (y @ _C) - 3 * _D * y**2 - _E


_HILBERT_DIVISORS = np.add.outer(np.arange(6), np.arange(1, 7))


def _f278(x: Array) -> Scalar:
    return (x / _HILBERT_DIVISORS).sum()


def _g278(x: Array) -> Any:
    return ((1 - x) / _HILBERT_DIVISORS).sum(axis=1)


_WEIGHTS = np.array(
    [
        [100, 100, 10, 5, 10, 0, 0, 25, 0, 10, 55, 5, 45, 20, 0],
        [90, 100, 10, 35, 20, 5, 0, 35, 55, 25, 20, 0, 40, 25, 10],
        [70, 50, 0, 55, 25, 100, 40, 50, 0, 30, 60, 10, 30, 0, 40],
        [50, 0, 0, 65, 35, 100, 35, 60, 0, 15, 0, 75, 35, 30, 65],
        [50, 10, 70, 60, 45, 45, 0, 35, 65, 5, 75, 100, 75, 10, 0],
        [40, 0, 50, 95, 50, 35, 10, 60, 0, 45, 15, 20, 0, 5, 5],
        [30, 60, 30, 90, 0, 30, 5, 25, 0, 70, 20, 25, 70, 15, 15],
        [20, 30, 40, 25, 40, 25, 15, 10, 80, 20, 30, 30, 5, 65, 20],
        [10, 70, 10, 35, 25, 65, 0, 30, 0, 0, 25, 0, 15, 50, 55],
        [5, 10, 100, 5, 20, 5, 10, 35, 95, 70, 20, 10, 35, 10, 30],
    ]
)
_LIMITS = np.array([385, 470, 560, 565, 645, 430, 485, 455, 390, 460])
_PROFITS = np.array([486, 640, 758, 776, 477, 707, 175, 619, 627, 614, 475, 377, 524, 468, 529])


def _f285(x: Array) -> Scalar:
    return -(x @ _PROFITS)


def _g285(x: Array) -> Any:
    return _WEIGHTS @ x**2 - _LIMITS


def _g386(x: Array) -> Any:
    return [*_g285(x), 70 - (x - 2) ** 2 @ np.arange(1, 16) / 2]


def _builder(
    name: str, f: Formula, g: Formula, x0: Any, f_best: float, bounds: Any = None
) -> Callable[[], Problem]:
    book = "Hock and Schittkowski 1981" if name.startswith("HS") else "Schittkowski 1987"

    def build() -> Problem:
        limits = bounds and Bounds(*(np.full(len(x0), side, dtype=float) for side in bounds))
        source = f"{book}, problem {name.lstrip('HS')}"
        return traced_problem(name, f, g, x0, bounds=limits, f_best=f_best, source=source)

    return build


def _problem_278(start: float = 0) -> Problem:
    """From start·(1, …, 1). The book's start, 0, is infeasible; any from 1 up is feasible."""
    if not (is_number(start) and abs(start) < np.inf):
        raise ValueError(f"start must be a finite number, not {start!r}.")
    return _builder("S278", _f278, _g278, [start] * 6, 18107 / 2310, (0, np.inf))()


_DEFINITIONS: list[tuple[Any, ...]] = [
    ("HS12", _f12, _g12, [0, 0], -30.0),
    ("HS29", _f29, _g29, [1, 1, 1], -16 * 2**0.5),
    ("HS30", _f30, _g30, [1, 1, 1], 1.0, ([1, -10, -10], 10)),
    ("HS33", _f33, _g33, [0, 0, 3], 2**0.5 - 6, (0, [np.inf, np.inf, 5])),
    ("HS43", _f43, _g43, [0, 0, 0, 0], -44.0),
    ("HS100", _f100, _g100, [1, 2, 0, 4, 0, 1, 1], 680.6300573744021),
    ("HS113", _f113, _g113, [2, 3, 5, 5, 1, 2, 7, 3, 6, 10], 24.306209068179808),
    ("HS117", _f117, _g117, [0.001] * 6 + [60] + [0.001] * 8, 32.348678965722705, (0, np.inf)),
    ("S285", _f285, _g285, [0] * 15, -8252.0),
    ("S386", _f285, _g386, [0] * 15, -8164.368842209769),
]

PROBLEMS = {row[0]: _builder(*row) for row in _DEFINITIONS} | {"S278": _problem_278}
