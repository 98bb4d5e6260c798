"""Small problems written as formulas, whose derivatives come from the tape.

Write the constants as integers and ratios (`21 * x / 5`, not `4.2 * x`), so that they are exact at
every precision.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from rqn._arithmetic import Array, Scalar, arithmetic_of
from rqn._model.matrices import dense
from rqn._tape import Differentiated
from rqn._tape.sweep import Sweep
from rqn.problems._problem import Problem

Formula = Callable[[Array], Any]


def sin(u: Any) -> Any:
    return arithmetic_of(np.asarray(u)).sin(u)


def cos(u: Any) -> Any:
    return arithmetic_of(np.asarray(u)).cos(u)


def log(u: Any) -> Any:
    return arithmetic_of(np.asarray(u)).log(u)


def pi(like: Any) -> Scalar:
    """π at the precision of the variable `like`."""
    return 4 * arithmetic_of(np.asarray(like)).elementwise("atan", 1)


def root_two(like: Any) -> Scalar:
    """√2 at the precision of the variable `like`."""
    return arithmetic_of(np.asarray(like)).sqrt(2)


def _point(x: Any) -> Array:
    return arithmetic_of(np.asarray(x)).array(x)


class _Trusted(Differentiated):
    """Our formulas are tested, so their tapes need no check at every point."""

    def __init__(self, function: Formula) -> None:
        super().__init__(function, own_values=False)

    def _checked(self, sweep: Sweep, x: Array) -> Sweep:
        return sweep


def traced_problem(
    name: str,
    objective: Formula,
    rows: Formula,
    x0: Any,
    *,
    limits: tuple[Any, Any] = (-np.inf, 0),
    **fields: Any,
) -> Problem:
    """Minimise `objective(x)`, with `rows(x)` within the limits."""

    def fun(x: Any) -> Any:
        return objective(_point(x))

    def values(x: Any) -> Array:
        return np.array(rows(_point(x)))

    f, c = _Trusted(fun), _Trusted(values)
    constraint = NonlinearConstraint(
        values,
        *limits,
        jac=lambda x: dense(c.jacobian(_point(x))),
        hess=lambda x, v: dense(c.hessian(_point(x), np.asarray(v))),
    )
    return Problem(
        name=name,
        fun=fun,
        x0=np.array(x0, dtype=float),
        jac=lambda x: f.gradient(_point(x)),
        hess=lambda x: dense(f.hessian(_point(x))),
        constraints=(constraint,),
        **fields,
    )


def formula_problem(
    name: str,
    objective: Callable[..., Any],
    rows: Callable[..., Sequence[Any]],
    x0: Sequence[float],
    f_best: float,
    source: str,
    upper: Any = 0,
    bounds: Any = None,
) -> Problem:
    """Minimise `objective(*x)` subject to 0 ≤ `rows(*x)` ≤ `upper`."""
    fields = {"limits": (0, upper), "bounds": bounds, "f_best": float(f_best), "source": source}
    return traced_problem(name, lambda x: objective(*x), lambda x: rows(*x), x0, **fields)
