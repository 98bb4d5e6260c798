"""A problem in one float64 form, with its evaluations counted."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from rqn.problems._problem import Problem

Array = NDArray[np.float64]


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if hasattr(value, "toarray") else value, dtype=np.float64)


def sparse_rows(matrix: Any, x: Array) -> Any:
    shaped = (matrix if sparse.issparse(matrix) else dense(matrix)).reshape(-1, x.size)
    return sparse.csr_array(shaped, dtype=float, copy=True)


class Counted:
    """Counts a function's evaluations. A call that repeats the previous point is free."""

    def __init__(self, function: Callable[[Array], Any], before: Callable[[], None]) -> None:
        self.count = 0
        self._function = function
        self._before = before
        self._point: bytes | None = None
        self._value: Any = None

    def __call__(self, x: Any) -> Any:
        self._before()
        point = np.array(x)
        if (key := point.tobytes()) != self._point:
            self.count += 1
            self._value = copy.copy(self._function(point))
            self._point = key
        return copy.copy(self._value)


class Functions:
    """What every solver is given: `Bounds` or None, and a list of constraint objects."""

    def __init__(self, problem: Problem, before_each_call: Callable[[], None] = lambda: None):
        self._before = before_each_call
        self.x0: Array = np.array(problem.x0, dtype=float, ndmin=1)
        self.lower, self.upper = _bounds(problem.bounds, self.x0.size)
        self.keep_feasible = getattr(problem.bounds, "keep_feasible", False)
        self.fun, self.jac = self._counted(problem.fun, problem.jac)
        given: Any = problem.constraints or ()
        if isinstance(given, Mapping | LinearConstraint | NonlinearConstraint):
            given = [given]
        self.constraints = [self._constraint(constraint) for constraint in given]

    def arguments(self) -> dict[str, Any]:
        """The keywords of `minimize`."""
        bounds = Bounds(self.lower.copy(), self.upper.copy(), self.keep_feasible)
        return {
            "jac": self.jac,
            "bounds": bounds if np.isfinite([self.lower, self.upper]).any() else None,
            "constraints": list(self.constraints),
        }

    def counts(self) -> dict[str, int]:
        """The constraints count as one function: as often as the busiest of them was evaluated."""
        nonlinear = [c for c in self.constraints if isinstance(c, NonlinearConstraint)]
        groups: dict[str, list[Any]] = {
            "nfev": [self.fun],
            "njev": [self.jac],
            "constr_nfev": [c.fun for c in nonlinear],
            "constr_njev": [c.jac for c in nonlinear],
        }
        return {
            name: max((f.count for f in functions if isinstance(f, Counted)), default=0)
            for name, functions in groups.items()
        }

    def _counted(self, fun: Any, jac: Any, args: Any = ()) -> tuple[Counted, Counted | None]:
        before = self._before
        if jac is True:
            both = Counted(lambda x: copy.deepcopy(fun(x, *args)), before)
            return Counted(lambda x: both(x)[0], before), Counted(lambda x: both(x)[1], before)
        derivative = Counted(lambda x: jac(x, *args), before) if callable(jac) else None
        return Counted(lambda x: fun(x, *args), before), derivative

    def _constraint(self, given: Any) -> LinearConstraint | NonlinearConstraint:
        if isinstance(given, LinearConstraint):
            return copy.deepcopy(given)
        if isinstance(given, NonlinearConstraint):
            fun, jac = self._counted(given.fun, given.jac)
            lower, upper = dense(given.lb), dense(given.ub)
        elif isinstance(given, Mapping) and given.get("type") in ("eq", "ineq") and "fun" in given:
            fun, jac = self._counted(given["fun"], given.get("jac"), given.get("args", ()))
            lower, upper = dense(0), dense(0 if given["type"] == "eq" else np.inf)
        else:
            raise TypeError(
                "A constraint must be a LinearConstraint, a NonlinearConstraint, or a dict with "
                f"'fun' and a 'type' of 'eq' or 'ineq'; got {given!r}."
            )
        keep = getattr(given, "keep_feasible", False)
        return NonlinearConstraint(
            fun, lower.copy(), upper.copy(), jac=jac or "2-point", keep_feasible=keep
        )


def _bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    if bounds is None:
        bounds = Bounds()
    if isinstance(bounds, Bounds):
        lower, upper = dense(bounds.lb), dense(bounds.ub)
    else:
        lower = dense([-np.inf if low is None else low for low, _ in bounds])
        upper = dense([np.inf if high is None else high for _, high in bounds])
    if {lower.size, upper.size} - {1, n}:
        raise ValueError(f"bounds must have one entry for each of the {n} variables.")
    return np.broadcast_to(lower, n), np.broadcast_to(upper, n)
