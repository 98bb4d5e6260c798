"""A problem restated with each variable in a random unit of its own."""

import dataclasses
import random
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from rqn.compare._functions import Array, Functions, dense
from rqn.problems import Problem

MOST_DECADES = 100  # the square of a factor must stay well within float64
SEEDS = 2**32
# They describe the original variables, so a method falls back on its defaults.
_UNIT_BOUND_OPTIONS = ("decomposition", "x_scale")


@dataclass(frozen=True)
class Units:
    """Each variable is multiplied by 10^u, with u uniform within ±`decades`."""

    decades: float = 0.0
    seed: int = 0

    @classmethod
    def checked(cls, decades: object, seed: object) -> "Units":
        if not isinstance(decades, Real) or decades < 0 or not decades <= MOST_DECADES:
            raise ValueError(
                f"units must be a number of decades from 0 to {MOST_DECADES}, such as 12 for "
                f"factors from 1e-12 to 1e12; got {decades!r}."
            )
        if not isinstance(seed, Integral) or not 0 <= int(seed) < SEEDS:
            raise ValueError(f"seed must be an integer from 0 to {SEEDS - 1}; got {seed!r}.")
        if seed and not decades:
            raise ValueError("seed draws the random units, so give units (--units) too.")
        return cls(float(decades), int(seed))

    def __str__(self) -> str:
        if not self.decades:
            return "the original units"
        return f"random units of {self.decades:.15g} decades, seed {self.seed}"

    def factors(self, name: str, n: int) -> Array:
        # Python, unlike NumPy, promises the same stream in every release.
        stream = random.Random(f"{self.seed} {name}".encode(errors="backslashreplace"))
        return np.array([10 ** (self.decades * (2 * stream.random() - 1)) for _ in range(n)])

    def restate(self, problem: Problem) -> tuple[Problem, Callable[[Array], Array]]:
        """The problem in these units, and the map from its points back to the original ones."""
        if not self.decades:
            return problem, lambda x: x
        functions = Functions(problem)
        change = _Change(functions, self.factors(problem.name, functions.x0.size))
        options = {k: v for k, v in problem.options.items() if k not in _UNIT_BOUND_OPTIONS}
        if options.get("domain"):
            options["domain"] = change.function(options["domain"])
        restated = dataclasses.replace(
            problem,
            fun=change.function(functions.fun),
            x0=functions.x0 * change.factors,
            jac=functions.jac and change.derivative(functions.jac),
            hess=None,
            bounds=Bounds(change.lower, change.upper, functions.keep_feasible),
            constraints=[change.constraint(each) for each in functions.constraints],
            options=options,
        )
        return restated, change.back


class _Change:
    """y = factors · x"""

    def __init__(self, functions: Functions, factors: Array) -> None:
        self.factors = factors
        self.lower, self.upper = functions.lower * factors, functions.upper * factors
        self._original = functions

    def back(self, y: Array) -> Array:
        """Rounding must not carry a point that respects a bound across it."""
        x = y / self.factors
        x = np.where(y >= self.lower, np.maximum(x, self._original.lower), x)
        return np.where(y <= self.upper, np.minimum(x, self._original.upper), x)

    def function(self, original: Callable[[Array], Any]) -> Callable[[Array], Any]:
        return lambda y: original(self.back(y))

    def derivative(self, original: Callable[[Array], Any]) -> Callable[[Array], Any]:
        return lambda y: self._columns(original(self.back(y)))

    def constraint(self, given: Any) -> LinearConstraint | NonlinearConstraint:
        limits, keep = (given.lb, given.ub), given.keep_feasible
        if isinstance(given, LinearConstraint):
            return LinearConstraint(self._columns(given.A), *limits, keep_feasible=keep)
        jac = self.derivative(given.jac) if callable(given.jac) else given.jac
        return NonlinearConstraint(self.function(given.fun), *limits, jac, keep_feasible=keep)

    def _columns(self, matrix: Any) -> Any:
        if sparse.issparse(matrix):
            return matrix @ sparse.diags_array(1 / self.factors)
        return dense(matrix) / self.factors
