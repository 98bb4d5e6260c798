"""`check_derivatives`: the user's gradient and Jacobians against differences of their functions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rqn._arithmetic import Array, Matrix, Scalar, arithmetic_of, matmul
from rqn._derivatives.line import Function, Line
from rqn._model import Point
from rqn._model.region import Region

_MOST_GROUPS = 500  # beyond as many variables, they are moved together until a mismatch shows
_NEARBY = 0.01
_SHORTENINGS = 24  # by a factor of 4 each, where the region is narrower than the step
_GENEROSITY = 100  # times the estimated error, so that a right derivative is never refused


def check_derivatives(start: Point, name: str = "x0") -> None:
    """Raises ValueError at the first wrong entry. These calls are not counted in `nfev`.

    A second point is tried too, because a wrong formula is often right at a start such as 0.
    """
    problem, region = start.problem, Region(start, for_objective=not start.bars_objective)
    near = start.x + region.random_step() * _NEARBY
    places = {name: start} | ({f"a point near {name}": problem.at(near)} if near in region else {})
    for place, point in places.items():
        if complaint := wrong_derivative(point, _MOST_GROUPS):
            raise ValueError(f"At {place}, {complaint}. Correct it, or leave it out.")


def wrong_derivative(point: Point, groups: int = 2) -> str | None:
    """The first wrong entry that shows when the variables are moved in so many groups."""
    columns = np.flatnonzero(point.problem.lower < point.problem.upper)
    return next(filter(None, (pair.mismatch(columns, groups) for pair in _pairs(point))), None)


@dataclass(frozen=True)
class _Pair:
    """A vector function, and what is given as its Jacobian."""

    entry_name: Callable[[int, int], str]
    function: Callable[[Array], Any]
    jacobian: Matrix
    region: Region

    def mismatch(self, columns: Array, groups: int) -> str | None:
        weights = self.region.random_step()
        for group in np.array_split(columns, min(len(columns), groups) or 1):
            direction = weights * 0
            direction[group] = weights[group]
            wrong = self._wrong_row(direction) if len(group) else None
            if wrong is not None and len(group) == 1:
                row, given, found = wrong
                scale = weights[group[0]]
                return (
                    f"{self.entry_name(row, group[0])} is {float(given / scale):.7g}, "
                    f"but differences give {float(found / scale):.7g}"
                )
            if wrong is not None and (complaint := self.mismatch(group, groups)):
                return complaint
        return None

    def _wrong_row(self, direction: Array) -> tuple[int, Scalar, Scalar] | None:
        eps, value = arithmetic_of(direction).eps, self.function(self.region.x)
        for step in (eps ** (1 / 3) / 4**k for k in range(_SHORTENINGS)):
            line = Line(Function(self.function, value), self.region, slice(None), direction * step)
            if (fit := line.with_truncation()) is not None:
                break
        else:
            return None
        found, given = fit[0].slope / step, matmul(self.jacobian, line.step) / step
        error = (fit[1] + abs(value) * eps) * (_GENEROSITY / step) + abs(found) * eps**0.25
        rows = np.flatnonzero(abs(given - found) > error)
        return (int(rows[0]), given[rows[0]], found[rows[0]]) if len(rows) else None


def _pairs(point: Point) -> Iterator[_Pair]:
    objective = point.problem.objective
    if objective.has_gradient and not point.bars_objective:
        yield _Pair(
            lambda _, j: f"entry {j} of the gradient jac",
            lambda x: np.array([objective.evaluate(x)[0]]),
            objective.gradient(point.x)[None, :],
            Region(point, for_objective=True),
        )
    for block in point.problem.blocks:
        if block.jac is not None:
            name = f"entry ({{}}, {{}}) of {block.jac.name}".format
            yield _Pair(name, block.values, block.jacobian(point.x), Region(point))
