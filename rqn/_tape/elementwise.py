"""NumPy's and SciPy's ufuncs on traced arrays, in terms of the tape's few operations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
from mpmath import mp

from rqn._arithmetic import Array
from rqn._tape.complexes import COMPLEX
from rqn._tape.graph import ZERO, Graph
from rqn._tape.operations import BINARY, UNARY
from rqn._tape.reductions import sums
from rqn._tape.traced import TO_FLOAT, UFUNCS, Traced, Value, lift, wrap

_COMPARISONS = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
_REDUCTIONS: dict[str, Any] = {
    "add": np.sum,
    "multiply": np.prod,
    "maximum": np.max,
    "minimum": np.min,
}


def _ufunc(graph: Graph, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    name = ufunc.__name__
    if keywords.get("dtype", float) in (float, object, None):
        keywords.pop("dtype", None)
    if method == "__call__" and name in UFUNCS and keywords.keys() <= {"out", "where"}:
        return _stored(graph, _called(graph, name, inputs), **keywords)
    if method == "outer" and not keywords:
        left, right = (lift(graph, each) for each in inputs)
        return ufunc(wrap(graph, left.reshape(left.shape + (1,) * right.ndim)), wrap(graph, right))
    if method == "at" and name in ("add", "subtract"):
        target, indices, values = inputs
        return _add_at(graph, target, indices, values if name == "add" else np.negative(values))
    if method == "reduce" and name in _REDUCTIONS:
        return _REDUCTIONS[name](*inputs, **{"axis": 0, **keywords})
    if (method, name) == ("accumulate", "add"):
        return np.cumsum(*inputs, **{"axis": 0, **keywords})
    label = name if method == "__call__" else f"{name}.{method}"
    return graph.refuse(f"calls {label} in a way that rqn cannot trace. Write out its formula.")


def _called(graph: Graph, name: str, inputs: tuple[Any, ...]) -> Any:
    if name == "matmul":  # which makes its own use of a constant matrix
        return UFUNCS[name](graph, *inputs)
    nodes = [lift(graph, each) for each in inputs]
    if not any((each < 0).any() for each in nodes):
        return UFUNCS[name](graph, *nodes)
    if name not in COMPLEX:
        graph.refuse(f"applies {name} to complex numbers. Use their real and imaginary parts.")
    parts = [wrap(graph, part) for each in nodes for part in graph.parts(each)]
    result = COMPLEX[name](*parts)
    if isinstance(result, tuple):
        return wrap(graph, graph.pairs(*(lift(graph, part) for part in result)))
    return result


def _stored(graph: Graph, result: Any, out: Any = None, where: Any = True) -> Any:
    if out is None:
        return result
    (target,) = out
    if isinstance(target, Traced):
        np.copyto(target.nodes, lift(graph, result), where=where)
    elif isinstance(result, Value) and target.dtype != object:
        graph.refuse(TO_FLOAT)
    else:
        np.copyto(target, np.asarray(result), where=where)
    return target


def _add_at(graph: Graph, target: Any, indices: Any, values: Any) -> None:
    if not isinstance(target, Traced):
        graph.refuse(TO_FLOAT)
    places = np.arange(target.size).reshape(target.shape)[indices]
    terms = np.append(target.nodes, np.broadcast_to(lift(graph, values), np.shape(places)))
    places = np.append(np.arange(target.size), places)
    totals = sums(graph, terms[np.argsort(places, kind="stable")], np.bincount(places))
    target.nodes[...] = totals.reshape(target.shape)


def _operation(name: str) -> Callable[..., Any]:
    return lambda graph, *nodes: wrap(graph, graph.apply(name, *nodes))


def _comparison(name: str) -> Callable[..., Any]:
    return lambda graph, left, right: graph.decide(getattr(np, name), left, right)[()]


def _square(graph: Graph, u: Array) -> Any:
    """‖r‖² and |u|² are smooth at 0."""
    is_absolute, operand = graph.made_by("absolute", u)
    squares = graph.apply("square", np.where(is_absolute, operand, u))
    return wrap(graph, np.where(graph.made_by("length", u)[0], operand, squares))


def _multiply(graph: Graph, u: Array, v: Array) -> Any:
    if np.array_equal(u, v):
        return _square(graph, u)
    return wrap(graph, graph.apply("multiply", u, v))


def _subtract(graph: Graph, u: Array, v: Array) -> Any:
    differences = graph.apply("add", u, graph.apply("negative", v))
    if (same := u == v).any():  # as on the diagonal of a matrix of distances
        differences = np.where(same, graph.apply("multiply", u, ZERO), differences)
    return wrap(graph, differences)


def _choice(first_wins: Any, second_wins: Any) -> Callable[..., Any]:
    """As a branch, so that the side which loses is off the tape. A NaN on either side stays."""
    return lambda u, v: np.where(first_wins(u, v), u, np.where(second_wins(u, v), v, u + v))


def _power(graph: Graph, u: Array, p: Array) -> Any:
    """The rule for a constant exponent would give 0·∞ at u = 0 for the exponents 0 and 1."""
    powers = graph.apply("power", u, p)
    if (varies := graph.vary(p)).any():
        general = np.exp(wrap(graph, p) * np.log(wrap(graph, u))).nodes
        vanishes = np.broadcast_to(~graph.vary(u) & (graph.values(u) == 0), powers.shape).copy()
        vanishes[vanishes] = wrap(graph, np.broadcast_to(p, powers.shape)[vanishes]) > 0
        powers = np.where(varies, np.where(vanishes, ZERO, general), powers)
    exponent = graph.literals(p)
    if (exponent == 2).any():
        powers = np.where(exponent == 2, _square(graph, u).nodes, powers)
    powers = np.where(exponent == 0, graph.constant(1), np.where(exponent == 1, u, powers))
    return wrap(graph, powers)


def _xlogy(graph: Graph, u: Array, v: Array) -> Any:
    return wrap(graph, np.where(u == ZERO, ZERO, graph.apply("xlogy", u, v)))


def _formula(formula: Callable[..., Any]) -> Callable[..., Any]:
    return lambda graph, *nodes: formula(*(wrap(graph, each) for each in nodes))


def _exactly(like: Any, constant: Any) -> Any:
    """A constant on the tape, so that nothing is computed from it in float64."""
    return wrap(like.graph, like.graph.constant(constant))


def length(squares: Any) -> Any:
    return wrap(squares.graph, squares.graph.apply("length", np.asarray(squares.nodes)))


_FORMULAS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("positive", "conjugate"), lambda u: u.copy()),
    "reciprocal": lambda u: 1 / u,
    "fabs": abs,
    "maximum": _choice(np.greater_equal, np.less),
    "minimum": _choice(np.less_equal, np.greater),
    "ceil": lambda u: -np.floor(-u),
    "trunc": lambda u: np.where(u < 0, np.ceil(u), np.floor(u)),
    "remainder": lambda u, v: u - u // v * v,
    "fmod": lambda u, v: u - np.trunc(u / v) * v,
    "hypot": lambda u, v: length(u**2 + v**2),
    "exp2": lambda u: np.exp(u * np.log(_exactly(u, 2))),
    "log2": lambda u: np.log(u) / np.log(_exactly(u, 2)),
    "log10": lambda u: np.log(u) / np.log(_exactly(u, 10)),
    **dict.fromkeys(("deg2rad", "radians"), lambda u: u * _exactly(u, mp.pi) / 180),
    **dict.fromkeys(("rad2deg", "degrees"), lambda u: u * 180 / _exactly(u, mp.pi)),
    "copysign": lambda u, v: np.where(v < 0, -abs(u), abs(u)),
    "heaviside": lambda u, at_zero: np.where(u == 0, at_zero, (np.sign(u) + 1) / 2),
    "signbit": lambda u: u < 0,
    "isfinite": lambda u: (u < np.inf) & (u > -np.inf),
    "isinf": lambda u: (u == np.inf) | (u == -np.inf),
    "isnan": lambda u: ~((u < np.inf) | (u > -np.inf)),
    "ndtr": lambda u: scipy.special.erfc(-u / np.sqrt(_exactly(u, 2))) / 2,
    "logit": lambda u: np.log(u / (1 - u)),
    "log_expit": lambda u: -np.logaddexp(0, -u),
    "entr": lambda u: -scipy.special.xlogy(u, u),
}

UFUNCS.update({name: _operation(name) for name in ("add", *UNARY, *BINARY)})
UFUNCS.update({name: _comparison(name) for name in _COMPARISONS})
UFUNCS.update({name: _formula(formula) for name, formula in _FORMULAS.items()})
UFUNCS.update(square=_square, multiply=_multiply, subtract=_subtract, xlogy=_xlogy)
UFUNCS.update(power=_power, float_power=_power, any=_ufunc)
