"""Five problems of Hock and Schittkowski (1981) that have both equalities and inequalities."""

from fractions import Fraction
from functools import partial
from math import inf, sqrt
from typing import Any

from rqn.problems._formulas import formula_problem, sin
from rqn.problems._problem import Problem


def _dispatch(percent: int, f_best: float) -> dict[str, Any]:
    """Problems 74 and 75, which differ in the limit on the angles."""

    def flow(angle: Any) -> Any:
        return 1000 * sin((4 * angle - 1) / 4)

    return {
        "objective": lambda x1, x2, x3, x4: 3 * x1 + 2 * x2 + (x1**3 + 2 * x2**3 / 3) / 10**6,
        "rows": lambda x1, x2, x3, x4: [
            (100 * (x4 - x3) + percent) / 100,
            (100 * (x3 - x4) + percent) / 100,
            (5 * (flow(-x3) + flow(-x4) - x1) + 4474) / 5,
            (5 * (flow(x3) + flow(x3 - x4) - x2) + 4474) / 5,
            (5 * (flow(x4) + flow(x4 - x3)) + 6474) / 5,
        ],
        "upper": [inf, inf, 0, 0, 0],
        "bounds": [(0, 1200)] * 2 + [(Fraction(-percent, 100), Fraction(percent, 100))] * 2,
        "x0": [0, 0, 0, 0],
        "f_best": f_best,
    }


_DEFINITIONS: dict[int, dict[str, Any]] = {
    14: {
        "objective": lambda x1, x2: (x1 - 2) ** 2 + (x2 - 1) ** 2,
        "rows": lambda x1, x2: [1 - x1**2 / 4 - x2**2, x1 - 2 * x2 + 1],
        "upper": [inf, 0],
        "x0": [2, 2],
        "f_best": 9 - 23 * sqrt(7) / 8,
    },
    32: {
        "objective": lambda x1, x2, x3: (x1 + 3 * x2 + x3) ** 2 + 4 * (x1 - x2) ** 2,
        "rows": lambda x1, x2, x3: [6 * x2 + 4 * x3 - x1**3 - 3, 1 - x1 - x2 - x3],
        "upper": [inf, 0],
        "bounds": [(0, None)] * 3,
        "x0": [0.1, 0.7, 0.2],
        "f_best": 1,
    },
    71: {
        "objective": lambda x1, x2, x3, x4: x1 * x4 * (x1 + x2 + x3) + x3,
        "rows": lambda x1, x2, x3, x4: [x1 * x2 * x3 * x4 - 25, x1**2 + x2**2 + x3**2 + x4**2 - 40],
        "upper": [inf, 0],
        "bounds": [(1, 5)] * 4,
        "x0": [1, 5, 5, 1],
        "f_best": 17.0140173,
    },
    74: _dispatch(55, 5126.4981),
    75: _dispatch(48, 5174.4129),
}


def _problem(number: int) -> Problem:
    source = f"Hock and Schittkowski 1981, problem {number}"
    return formula_problem(f"HS{number}", source=source, **_DEFINITIONS[number])


PROBLEMS = {f"HS{number}": partial(_problem, number) for number in _DEFINITIONS}
