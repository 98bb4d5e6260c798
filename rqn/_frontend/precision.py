"""Guards on `digits`: its range, and functions that fall back to float64 without a sign."""

from collections.abc import Callable, Iterator
from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, matmul, norm, working_precision
from rqn._frontend.arguments import read_bounds, read_start
from rqn._frontend.constraints import Adapter, read_constraints
from rqn._frontend.fidelity import infidelity
from rqn._model import Point, Problem
from rqn._model.functions import Objective
from rqn._model.region import Region

_FEWEST_DIGITS, MOST_DIGITS = 5, 100_000

_PROBE_DIGITS = 70
_PROBE_OFFSET, _PROBE_SPACING = 1e-6, 1e-11
# Unevenly spaced, so that rounding errors cannot fall on a line.
_NODES = [0.0, 0.8137, 2.1749, 2.9311, 4.2803, 5.0719, 6.3467]


def check_digits(digits: Any) -> int | None:
    if digits is None:
        return None
    if not (isinstance(digits, Integral) and _FEWEST_DIGITS <= int(digits) <= MOST_DIGITS):
        raise ValueError(
            f"digits must be an integer from {_FEWEST_DIGITS} to {MOST_DIGITS}, "
            f"or None for float64, not {digits!r}."
        )
    return int(digits)


def require_digits(digits: Any) -> int:
    if (checked := check_digits(digits)) is None:
        raise ValueError("digits must be the number of digits wanted, not None.")
    return checked


def problem_at(
    x: Any, objective: Objective, bounds: Any, constraints: Any, adapt: Adapter | None = None
) -> Problem:
    """A problem in mpmath that starts at an approximate solution, moved within the bounds."""
    start = read_start(x, MULTIPRECISION)
    lower, upper = read_bounds(bounds, len(start), MULTIPRECISION)
    start = np.minimum(np.maximum(start, lower), upper)
    blocks, values = read_constraints(constraints, start, adapt)
    return Problem(objective, blocks, lower, upper, x0=start, values_at_x0=values)


def imprecise_function(point: Point) -> str | None:
    """The name of a function whose values near the point are noisier than the precision allows.

    Along a very short line a smooth function's sixth difference is far below its fourth. Rounding
    to float64 anywhere inside it makes them alike. These calls are not counted in `nfev`.
    """
    arithmetic = point.problem.arithmetic
    floor = max(1e3 * arithmetic.eps, 1e-45)
    functions = list(_functions(point))  # chosen at the working precision
    with working_precision(max(arithmetic.digits, _PROBE_DIGITS)):
        line = _probe_line(point)
        for name, function in functions if line else ():
            samples = np.stack([np.ravel(function(x)) for x in line])
            if arithmetic.isfinite(samples) and _is_noisy(samples, floor):
                return name
    return None


def unfaithful_function(point: Point) -> str | None:
    """A sentence on a function that on `mpf` is not the one that NumPy computes."""
    problem = point.problem
    functions = [block.fun for block in problem.blocks]
    functions += [] if point.bars_objective else [problem.objective.fun]
    digits = problem.arithmetic.digits
    with working_precision(max(digits, _PROBE_DIGITS)):
        line = _probe_line(point)[::3]
    for fun in (each for each in functions if each and not each.is_traced):
        if fault := infidelity(fun, point.x, line, digits):
            return f"With digits=N, {fun.name} {fault}."
    return None


def _functions(point: Point) -> Iterator[tuple[str, Callable[[Array], Any]]]:
    objective = point.problem.objective
    if not (point.bars_objective or objective.fun.is_traced):
        yield "fun", lambda x: objective.evaluate(x)[0]
        if objective.has_gradient:
            yield "jac", objective.gradient
    for block in point.problem.blocks:
        if block.fun is not None and not block.fun.is_traced:
            yield block.fun.name, block.values
        if block.jac is not None and not block.jac.is_traced:
            yield block.jac.name, block.jacobian


def _probe_line(point: Point) -> list[Array]:
    """Points close together, a little way off: the point itself may be a kink or on an edge."""
    arithmetic = point.problem.arithmetic
    region = Region(point, for_objective=not point.bars_objective)
    reach = np.maximum(abs(point.x), 1)  # the solver's sizes may be those of a long detour
    direction = np.minimum(np.maximum(region.random_step(), -reach), reach)
    directions = [direction, -direction]
    if (inward := region.inward(10 * _PROBE_OFFSET * norm(direction))) is not None:
        directions.append(inward * (2 * norm(direction)) + direction)
    distances = arithmetic.array(_NODES) * _PROBE_SPACING + _PROBE_OFFSET
    for direction in directions:
        line = [point.x + direction * distance for distance in distances]
        if all(x in region for x in line):
            return line
    return []


def _is_noisy(samples: Array, floor: Scalar) -> bool:
    first, fourth, sixth = (abs(_divided_difference(samples[: order + 1])) for order in (1, 4, 6))
    size = abs(samples[0]) + first / _PROBE_SPACING
    return bool(((sixth > size * floor) & (sixth > fourth * 1e-5)).any())


def _divided_difference(samples: Array) -> Array:
    with working_precision(_PROBE_DIGITS) as arithmetic:
        nodes = arithmetic.array(_NODES[: len(samples)])
        weights = [1 / prod(node - other for other in nodes if other != node) for node in nodes]
        return matmul(samples.T, arithmetic.array(weights))
