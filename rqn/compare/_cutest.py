"""CUTEst problems, from the S2MPJ translation by S. Gratton and Ph. L. Toint."""

import csv
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import resources
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from rqn.compare._functions import Array, dense
from rqn.compare._s2mpj import instantiate
from rqn.problems import Problem

LISTS = ("cutest195", "hock-schittkowski")
_SIF_INFINITY = 1e20


def cutest(name: str, *parameters: float) -> Problem:
    """The CUTEst problem `name`, with first derivatives. `parameters` are those of its SIF file."""
    source = instantiate(name, *parameters)
    n = source.n
    fun: Callable[[Array], Any]
    jac: Callable[[Array], Any]
    if len(getattr(source, "objgrps", ())) or hasattr(source, "H"):
        fun = partial(_evaluate, source.fx, ())
        jac = partial(_evaluate, lambda x: source.fgx(x)[1], (n,))
    else:  # a feasibility problem
        fun, jac = (lambda x: 0.0), (lambda x: np.zeros(n))
    lower, upper = _limits(source.xlower), _limits(source.xupper)
    return Problem(
        name=":".join([name, *map(str, parameters)]),
        fun=fun,
        x0=np.array(source.x0, dtype=float).ravel(),
        jac=jac,
        bounds=Bounds(lower, upper) if np.isfinite([lower, upper]).any() else None,
        constraints=_constraints(source),
        f_best=None if parameters else best_known(name),
        source="CUTEst, translated by S2MPJ",
    )


@cache
def selection(name: str = "cutest195") -> dict[str, dict[str, str]]:
    """The rows of one of the `LISTS`, by problem."""
    text = resources.files(__package__).joinpath(f"{name}.csv").read_text("utf-8")
    lines = (line for line in text.splitlines() if not line.startswith("#"))
    return {row["name"]: row for row in csv.DictReader(lines)}


def best_known(name: str) -> float | None:
    values = (selection(each).get(name, {}).get("f_best") for each in LISTS)
    return next((float(value) for value in values if value), None)


def _constraints(source: Any) -> tuple[NonlinearConstraint, ...]:
    """The equalities, then the inequalities; each evaluates only its own rows."""
    if not getattr(source, "m", 0):
        return ()
    lower, upper = _limits(source.clower), _limits(source.cupper)

    def block(rows: Any) -> NonlinearConstraint:
        return NonlinearConstraint(
            partial(_evaluate, lambda x: source.cIx(x, rows), (rows.size,)),
            lower[rows],
            upper[rows],
            jac=partial(_evaluate, lambda x: source.cIJx(x, rows)[1], (rows.size, source.n)),
        )

    kinds = np.flatnonzero(lower == upper), np.flatnonzero(lower != upper)
    return tuple(block(rows) for rows in kinds if rows.size)


def _limits(column: Any) -> Array:
    limits = np.array(column, dtype=float).ravel()
    return np.where(np.abs(limits) >= _SIF_INFINITY, np.copysign(np.inf, limits), limits)


def _evaluate(function: Callable[[Array], Any], shape: tuple[int, ...], x: Any) -> Any:
    """Outside a function's domain S2MPJ raises or turns complex. Both become NaN."""
    point = np.array(x, dtype=float)
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            value = dense(function(point))
    except (ArithmeticError, ValueError, TypeError, np.exceptions.ComplexWarning):
        value = np.full(shape, np.nan)
    return value.reshape(shape)[()]
