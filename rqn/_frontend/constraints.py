"""Reading constraints: dictionaries, LinearConstraint and NonlinearConstraint."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from rqn._arithmetic import Array, arithmetic_of
from rqn._derivatives import Preferences
from rqn._frontend.arguments import is_kept, read_derivative, read_limits
from rqn._frontend.differences import of_constraint
from rqn._model.functions import Block, UserFunction, first_values
from rqn._model.memory import keeps_sparse, require_memory

# Replaces the fun, jac and hess of each nonlinear constraint.
Adapter = Callable[[UserFunction, Any, Any], tuple[UserFunction, UserFunction, UserFunction]]
_UPPER_LIMITS = {"eq": 0.0, "ineq": np.inf}
_KEYS = ("type", "fun", "jac", "hess", "args")


def read_constraints(
    constraints: Any, x0: Array, adapt: Adapter | None = None, common: Preferences | None = None
) -> tuple[list[Block], dict[int, Array]]:
    """The blocks, and the values at x0 that had to be computed to learn their sizes."""
    if constraints is None:
        constraints = []
    elif isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    blocks, values = [], {}
    for index, constraint in enumerate(constraints):
        name = f"constraints[{index}]"
        if isinstance(constraint, LinearConstraint):
            block = _linear(name, constraint, x0)
        else:
            block, values[index] = _nonlinear(name, constraint, x0, adapt)
            own = of_constraint(common or Preferences(), name, constraint, (block.size, len(x0)))
            block = replace(block, preferences=own)
        blocks.append(replace(block, is_kept=is_kept(constraint, block.lower, block.upper)))
    return blocks, values


def _linear(name: str, constraint: LinearConstraint, x0: Array) -> Block:
    arithmetic = arithmetic_of(x0)
    if not keeps_sparse(arithmetic):
        require_memory(prod(constraint.A.shape), arithmetic, f"With digits=N, {name}.A")
    matrix = arithmetic.matrix(constraint.A)
    rows, columns = matrix.shape
    if columns != len(x0):
        raise ValueError(f"{name}.A must have {len(x0)} columns, as x0 has entries, not {columns}.")
    limits = read_limits(name, constraint.lb, constraint.ub, rows, arithmetic)
    return Block(name, *limits, matrix=matrix)


def _nonlinear(name: str, constraint: Any, x0: Array, adapt: Adapter | None) -> tuple[Block, Array]:
    arithmetic = arithmetic_of(x0)
    parts: Mapping[str, Any]
    lower: Any
    upper: Any
    if isinstance(constraint, NonlinearConstraint):
        parts, lower, upper = vars(constraint), constraint.lb, constraint.ub
    elif isinstance(constraint, Mapping):
        parts, lower, upper = constraint, 0.0, _upper_limit(name, constraint)
    else:
        raise TypeError(
            f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
            f"not {type(constraint).__name__}."
        )
    args = parts.get("args", ())
    args = tuple(args) if isinstance(args, Iterable) else (args,)
    fun = UserFunction(f"fun of {name}", parts.get("fun"), args)
    jac = read_derivative(f"jac of {name}", parts.get("jac"), args)
    hess = read_derivative(f"hess of {name}", parts.get("hess"), args)
    if adapt:
        fun, jac, hess = adapt(fun, jac, hess)
    values = first_values(fun, x0, arithmetic)
    limits = read_limits(name, lower, upper, len(values), arithmetic)
    return Block(name, *limits, fun=fun, jac=jac, hess=hess), values


def _upper_limit(name: str, constraint: Mapping[str, Any]) -> float:
    for key in constraint:
        if key not in _KEYS:
            raise ValueError(f"{name} has the unknown key {key!r}; the keys are {_KEYS}.")
    kind = constraint.get("type")
    if not isinstance(kind, str) or kind.lower() not in _UPPER_LIMITS:
        raise ValueError(f"{name}['type'] must be 'eq' or 'ineq', not {kind!r}.")
    return _UPPER_LIMITS[kind.lower()]
