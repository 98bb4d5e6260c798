"""The first derivatives at one point, with the rows and the bounds as one list of constraints."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, matmul
from rqn._ladder.slopes import Slopes
from rqn._model import Multipliers, Problem


class Limit(NamedTuple):
    """One that is taken to be active. `place` counts the rows and then the variables."""

    place: int
    side: int  # −1 for the lower, 1 for the upper, 0 for an equality: the multiplier's sign

    def name(self, problem: Problem) -> str:
        if self.place < problem.row_count:
            return problem.row_name(self.place)
        side = {-1: "lower bound", 0: "bounds", 1: "upper bound"}[self.side]
        return f"the {side} on x[{self.place - problem.row_count}]"


def unstacked(problem: Problem, multipliers: Array) -> Multipliers:
    return Multipliers(multipliers[: problem.row_count], multipliers[problem.row_count :])


class Linearisation:
    def __init__(self, problem: Problem, x: Array, sizes: Array) -> None:
        self.problem, self.x, self.sizes = problem, x, sizes
        self.lower, self.upper = problem.stacked_limits()
        slopes = Slopes(problem, sizes, MULTIPRECISION.digits)
        problem.counts.njev += 1
        self.gradient = slopes.gradient(x)
        self.values = np.append(problem.at(x).rows, x)
        self.normals = np.concatenate([slopes.jacobian(x), MULTIPRECISION.eye(len(x))])

    @cached_property
    def scales(self) -> Array:
        """How much each constraint changes when the variables change by their sizes."""
        totals = MULTIPRECISION.zeros(len(self.values))
        rows, columns = np.nonzero(self.normals)
        np.add.at(totals, rows, abs(self.normals[rows, columns]) * self.sizes[columns])
        return totals

    def target(self, limit: Limit) -> Scalar:
        return (self.upper if limit.side > 0 else self.lower)[limit.place]

    def limits_within(self, reach: Scalar) -> list[Limit]:
        """The inequalities whose slack is less than `reach` times their scale, least first."""
        above, below = self.upper - self.values, self.values - self.lower
        slack = np.minimum(above, below)
        near = np.flatnonzero((slack < self.scales * reach) & (self.lower != self.upper))
        ordered = sorted(near, key=lambda j: slack[j] / (self.scales[j] or 1))
        return [Limit(int(j), 1 if above[j] < below[j] else -1) for j in ordered]

    def equalities(self) -> list[Limit]:
        """Fixed variables first, since they cannot be left out."""
        places = np.flatnonzero(self.lower == self.upper).tolist()
        return [Limit(j, 0) for j in sorted(places, key=lambda j: j < self.problem.row_count)]

    def lagrangian_gradient(self, multipliers: Array) -> tuple[Array, Array]:
        """Its entries, and for each the size of the terms that cancel in it.

        A constraint counts with its whole gradient, of which an entry may be small by chance.
        """
        used = np.flatnonzero(multipliers)
        normals, weights = self.normals[used].T, multipliers[used]
        effects = abs(weights) * self.scales[used]
        terms = abs(self.gradient) + np.where(normals != 0, effects, 0).sum(axis=1) / self.sizes
        return self.gradient + matmul(normals, weights), terms
