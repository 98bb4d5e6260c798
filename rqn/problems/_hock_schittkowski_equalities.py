"""The 22 problems of Hock and Schittkowski (1981) that have equalities and nothing else."""

from collections.abc import Callable
from functools import partial
from math import asin, sqrt
from typing import Any

from rqn.problems._formulas import cos, formula_problem, log, pi, root_two, sin

_Formula = Callable[..., Any]

# number: objective, equalities, standard start, best value
_DEFINITIONS: dict[int, tuple[_Formula, _Formula, list[float], float]] = {
    6: (lambda x1, x2: (1 - x1) ** 2, lambda x1, x2: [10 * (x2 - x1**2)], [-1.2, 1], 0),
    7: (
        lambda x1, x2: log(1 + x1**2) - x2,
        lambda x1, x2: [(1 + x1**2) ** 2 + x2**2 - 4],
        [2, 2],
        -sqrt(3),
    ),
    8: (lambda x1, x2: 0 * x1 - 1, lambda x1, x2: [x1**2 + x2**2 - 25, x1 * x2 - 9], [2, 1], -1),
    9: (
        lambda x1, x2: sin(x1 * pi(x1) / 12) * cos(x2 * pi(x2) / 16),
        lambda x1, x2: [4 * x1 - 3 * x2],
        [0, 0],
        -0.5,
    ),
    26: (
        lambda x1, x2, x3: (x1 - x2) ** 2 + (x2 - x3) ** 4,
        lambda x1, x2, x3: [(1 + x2**2) * x1 + x3**4 - 3],
        [-2.6, 2, 2],
        0,
    ),
    27: (
        lambda x1, x2, x3: (x1 - 1) ** 2 / 100 + (x2 - x1**2) ** 2,
        lambda x1, x2, x3: [x1 + x3**2 + 1],
        [2, 2, 2],
        0.04,
    ),
    28: (
        lambda x1, x2, x3: (x1 + x2) ** 2 + (x2 + x3) ** 2,
        lambda x1, x2, x3: [x1 + 2 * x2 + 3 * x3 - 1],
        [-4, 1, 1],
        0,
    ),
    39: (
        lambda x1, x2, x3, x4: -x1,
        lambda x1, x2, x3, x4: [x2 - x1**3 - x3**2, x1**2 - x2 - x4**2],
        [2, 2, 2, 2],
        -1,
    ),
    40: (
        lambda x1, x2, x3, x4: -x1 * x2 * x3 * x4,
        lambda x1, x2, x3, x4: [x1**3 + x2**2 - 1, x1**2 * x4 - x3, x4**2 - x2],
        [0.8, 0.8, 0.8, 0.8],
        -0.25,
    ),
    42: (
        lambda x1, x2, x3, x4: (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2 + (x4 - 4) ** 2,
        lambda x1, x2, x3, x4: [x1 - 2, x3**2 + x4**2 - 2],
        [1, 1, 1, 1],
        28 - 10 * sqrt(2),
    ),
    46: (
        lambda x1, x2, x3, x4, x5: (x1 - x2) ** 2 + (x3 - 1) ** 2 + (x4 - 1) ** 4 + (x5 - 1) ** 6,
        lambda x1, x2, x3, x4, x5: [x1**2 * x4 + sin(x4 - x5) - 1, x2 + x3**4 * x4**2 - 2],
        [sqrt(2) / 2, 1.75, 0.5, 2, 2],
        0,
    ),
    47: (
        lambda x1, x2, x3, x4, x5: (
            (x1 - x2) ** 2 + (x2 - x3) ** 3 + (x3 - x4) ** 4 + (x4 - x5) ** 4
        ),
        lambda x1, x2, x3, x4, x5: [x1 + x2**2 + x3**3 - 3, x2 - x3**2 + x4 - 1, x1 * x5 - 1],
        [2, sqrt(2), -1, 2 - sqrt(2), 0.5],
        0,
    ),
    48: (
        lambda x1, x2, x3, x4, x5: (x1 - 1) ** 2 + (x2 - x3) ** 2 + (x4 - x5) ** 2,
        lambda x1, x2, x3, x4, x5: [x1 + x2 + x3 + x4 + x5 - 5, x3 - 2 * (x4 + x5) + 3],
        [3, 5, -3, 2, -2],
        0,
    ),
    49: (
        lambda x1, x2, x3, x4, x5: (x1 - x2) ** 2 + (x3 - 1) ** 2 + (x4 - 1) ** 4 + (x5 - 1) ** 6,
        lambda x1, x2, x3, x4, x5: [x1 + x2 + x3 + 4 * x4 - 7, x3 + 5 * x5 - 6],
        [10, 7, 2, -3, 0.8],
        0,
    ),
    50: (
        lambda x1, x2, x3, x4, x5: (
            (x1 - x2) ** 2 + (x2 - x3) ** 2 + (x3 - x4) ** 4 + (x4 - x5) ** 2
        ),
        lambda *x: [x[i] + 2 * x[i + 1] + 3 * x[i + 2] - 6 for i in range(3)],
        [35, -31, 11, 5, -5],
        0,
    ),
    51: (
        lambda x1, x2, x3, x4, x5: (
            (x1 - x2) ** 2 + (x2 + x3 - 2) ** 2 + (x4 - 1) ** 2 + (x5 - 1) ** 2
        ),
        lambda x1, x2, x3, x4, x5: [x1 + 3 * x2 - 4, x3 + x4 - 2 * x5, x2 - x5],
        [2.5, 0.5, 2, -1, 0.5],
        0,
    ),
    52: (
        lambda x1, x2, x3, x4, x5: (
            (4 * x1 - x2) ** 2 + (x2 + x3 - 2) ** 2 + (x4 - 1) ** 2 + (x5 - 1) ** 2
        ),
        lambda x1, x2, x3, x4, x5: [x1 + 3 * x2, x3 + x4 - 2 * x5, x2 - x5],
        [2, 2, 2, 2, 2],
        1859 / 349,
    ),
    56: (
        lambda x1, x2, x3, x4, x5, x6, x7: -x1 * x2 * x3,
        lambda x1, x2, x3, x4, x5, x6, x7: [
            x1 - 21 * sin(x4) ** 2 / 5,
            x2 - 21 * sin(x5) ** 2 / 5,
            x3 - 21 * sin(x6) ** 2 / 5,
            x1 + 2 * x2 + 2 * x3 - 36 * sin(x7) ** 2 / 5,
        ],
        [1, 1, 1, *[asin(sqrt(1 / 4.2))] * 3, asin(sqrt(5 / 7.2))],
        -3.456,
    ),
    61: (
        lambda x1, x2, x3: 4 * x1**2 + 2 * x2**2 + 2 * x3**2 - 33 * x1 + 16 * x2 - 24 * x3,
        lambda x1, x2, x3: [3 * x1 - 2 * x2**2 - 7, 4 * x1 - x3**2 - 11],
        [0, 0, 0],
        -143.6461422,
    ),
    77: (
        lambda x1, x2, x3, x4, x5: (
            (x1 - 1) ** 2 + (x1 - x2) ** 2 + (x3 - 1) ** 2 + (x4 - 1) ** 4 + (x5 - 1) ** 6
        ),
        lambda x1, x2, x3, x4, x5: [
            x1**2 * x4 + sin(x4 - x5) - 2 * root_two(x1),
            x2 + x3**4 * x4**2 - 8 - root_two(x1),
        ],
        [2, 2, 2, 2, 2],
        0.24150513,
    ),
    78: (
        lambda x1, x2, x3, x4, x5: x1 * x2 * x3 * x4 * x5,
        lambda x1, x2, x3, x4, x5: [
            x1**2 + x2**2 + x3**2 + x4**2 + x5**2 - 10,
            x2 * x3 - 5 * x4 * x5,
            x1**3 + x2**3 + 1,
        ],
        [-2, 1.5, 2, -1, -1],
        -2.91970041,
    ),
    79: (
        lambda x1, x2, x3, x4, x5: (
            (x1 - 1) ** 2 + (x1 - x2) ** 2 + (x2 - x3) ** 2 + (x3 - x4) ** 4 + (x4 - x5) ** 4
        ),
        lambda x1, x2, x3, x4, x5: [
            x1 + x2**2 + x3**3 - 2 - 3 * root_two(x1),
            x2 - x3**2 + x4 + 2 - 2 * root_two(x1),
            x1 * x5 - 2,
        ],
        [2, 2, 2, 2, 2],
        0.0787768209,
    ),
}

PROBLEMS = {
    f"HS{number}": partial(
        formula_problem,
        f"HS{number}",
        *definition,
        f"Hock and Schittkowski 1981, problem {number}",
    )
    for number, definition in _DEFINITIONS.items()
}
