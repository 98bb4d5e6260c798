"""`rqn.problems.planted` in the papers' notation, with its arrays at the running test's precision.

The rows of c are the equalities, then the active inequalities c ≤ 0, whose multipliers are
positive, then the inactive ones. The Lagrangian is f + λᵀc. A subclass may replace any function.
"""

from dataclasses import asdict, dataclass, fields
from functools import cached_property

import numpy as np
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import rqn
from rqn.verify import strategies
from tests.claims.support.algebra import working

seeds = st.integers(0, 2**32 - 1)


@dataclass(frozen=True)
class Planted:
    n: int
    equalities: int = 0
    active: int = 0
    inactive: int = 0
    condition: float = 10
    convex: bool = False
    seed: int = 0

    @classmethod
    def of(cls, problem):
        return cls(*(problem.parameters[field.name] for field in fields(cls)))

    @cached_property
    def _problem(self):
        return rqn.problems.planted(**asdict(self))

    @property
    def m(self):
        """The number of constraints that hold with equality at x*."""
        return self.equalities + self.active

    @property
    def rows(self):
        return self.m + self.inactive

    @property
    def solution(self):
        return working(self._problem.solution)

    @property
    def multipliers(self):
        return working(self._problem.multipliers)

    @property
    def solution_hessian(self):
        """L*"""
        return self.lagrangian_hessian(self.solution, self.multipliers)

    def f(self, x):
        return self._problem.fun(x)

    def gradient(self, x):
        return self._problem.jac(x)

    def hessian(self, x):
        return self._problem.hess(x)

    def c(self, x):
        return self._problem.constraints[0].fun(x) if self.rows else x[:0]

    def jacobian(self, x):
        return self._problem.constraints[0].jac(x) if self.rows else np.outer(x[:0], x)

    def constraint_hessian(self, x, weights):
        return self._problem.constraints[0].hess(x, weights)

    def lagrangian_hessian(self, x, multipliers):
        return self._problem.lagrangian_hessian(x, multipliers)

    def arguments(self):
        """Keywords for `rqn.minimize`. The multipliers come back as `v[0]`, in the rows' order."""
        lower = np.where(np.arange(self.rows) < self.equalities, 0, -np.inf)
        rows = NonlinearConstraint(self.c, lower, 0, self.jacobian, self.constraint_hessian)
        constraints = [rows] if self.rows else []
        return {
            "fun": self.f,
            "jac": self.gradient,
            "hess": self.hessian,
            "constraints": constraints,
        }

    def random(self, *shape, stream=0):
        """An array of norm 1 that depends only on the problem and on `stream`."""
        values = np.random.default_rng([self.seed, 1, stream]).normal(size=shape)
        return working(values / np.linalg.norm(values))

    def start(self, distance):
        return self.solution + self.random(self.n) * distance

    def interior_start(self, distance):
        """About `distance` from x*, strictly inside the inequalities, and on the equalities."""
        problem = rqn.problems.planted(**asdict(self), distance=float(distance), feasible=True)
        return working(problem.x0)


def planted(
    equalities=(1, 2),
    active=(0, 0),
    inactive=(0, 0),
    order=(1, 3),
    conditions=(1, 10, 100),
    convex=False,
):
    """Each count is drawn from its (least, most). `order` is n − m, raised to fit `inactive`."""
    limits = {"equalities": equalities, "active": active, "inactive": inactive, "free": order}
    counts = {name: st.sampled_from(range(low, high + 1)) for name, (low, high) in limits.items()}
    problems = strategies.planted(**counts, condition=st.sampled_from(conditions), convex=convex)
    return problems.map(Planted.of)
