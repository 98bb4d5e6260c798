"""Sums, products, extremes and the like on traced arrays. None makes a long chain of nodes."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple

from rqn._arithmetic import Array
from rqn._tape.graph import Graph
from rqn._tape.traced import FUNCTIONS, lift, on_graph, wrap

_OfRows = Callable[[Graph, Array], Array]


def sums(graph: Graph, terms: Array, counts: Array) -> Array:
    if not (terms < 0).any():
        return graph.sums(terms, counts)
    return graph.pairs(*(graph.sums(part, counts) for part in graph.parts(terms)))


def _reduction(of_rows: _OfRows, traced: bool = True) -> Callable[..., Any]:
    """`of_rows` reduces each row of a matrix."""

    def call(graph: Graph, a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        nodes = lift(graph, a)
        axes = normalize_axis_tuple(range(nodes.ndim) if axis is None else axis, nodes.ndim)
        moved = np.moveaxis(nodes, axes, range(-len(axes), 0))
        shape = moved.shape[: nodes.ndim - len(axes)]
        rows = moved.reshape(int(np.prod(shape)), int(np.prod(moved.shape[len(shape) :])))
        result = of_rows(graph, rows).reshape(shape)
        result = np.expand_dims(result, axes) if keepdims else result
        return wrap(graph, result) if traced else result[()]

    return call


def _sum(graph: Graph, rows: Array) -> Array:
    return sums(graph, rows.ravel(), np.full(len(rows), rows.shape[1]))


def _mean(graph: Graph, rows: Array) -> Array:
    return lift(graph, wrap(graph, _sum(graph, rows)) / rows.shape[1])


def _tree(ufunc: np.ufunc, identity: float, graph: Graph, rows: Array) -> Array:
    while (half := rows.shape[1] // 2) > 0:
        pairs = ufunc(wrap(graph, rows[:, :half]), wrap(graph, rows[:, half : 2 * half]))
        rows = np.hstack([pairs.nodes, rows[:, 2 * half :]])
    return rows[:, 0] if rows.shape[1] else np.full(len(rows), graph.constant(identity))


def _real(graph: Graph, nodes: Array) -> Array:
    if (nodes < 0).any():
        graph.refuse("orders complex numbers. Use their real and imaginary parts.")
    return nodes


def _place(sign: int, graph: Graph, rows: Array) -> Array:
    """Of the largest or least. Only it is guarded, so ties among the others do no harm."""
    values = graph.values(_real(graph, rows))
    places: Array = np.argmax(values, 1) if sign > 0 else np.argmin(values, 1)
    chosen = np.take_along_axis(rows, places[:, None], 1)
    graph.decide(np.greater_equal if sign > 0 else np.less_equal, chosen, rows)
    return places


def _extreme(sign: int, graph: Graph, rows: Array) -> Array:
    return np.take_along_axis(rows, _place(sign, graph, rows)[:, None], 1)


def _argsort(graph: Graph, a: Any, axis: int | None = -1, **_: Any) -> Array:
    nodes = _real(graph, lift(graph, a))
    order: Array = np.argsort(graph.values(nodes), axis, kind="stable")
    ordered = np.moveaxis(np.take_along_axis(nodes, order, axis), axis or 0, 0)
    graph.decide(np.less_equal, ordered[:-1], ordered[1:])
    return order


def _sort(graph: Graph, a: Any, axis: int | None = -1, **_: Any) -> Any:
    return wrap(graph, np.take_along_axis(lift(graph, a), _argsort(graph, a, axis), axis))


def _median(graph: Graph, rows: Array) -> Array:
    middle = slice((rows.shape[1] - 1) // 2, rows.shape[1] // 2 + 1)
    return _mean(graph, _sort(graph, wrap(graph, rows)).nodes[:, middle])


def _running(ufunc: np.ufunc, graph: Graph, a: Any, axis: int | None = None) -> Any:
    """Each round combines the entries that are twice as far apart."""
    result = (a.ravel() if axis is None else a).copy()
    along, distance = np.moveaxis(result, axis or 0, 0), 1
    while distance < len(along):
        along[distance:] = ufunc(along[distance:], along[:-distance])
        distance *= 2
    return result


def _diff(graph: Graph, a: Any, n: int = 1, axis: int = -1, **ends: Any) -> Any:
    along = np.moveaxis(lift(graph, a), axis, 0)
    for name, end in ends.items():
        end = lift(graph, end)
        end = np.moveaxis(end, axis, 0) if end.ndim else np.full((1, *along.shape[1:]), end)
        along = np.concatenate([end, along] if name == "prepend" else [along, end])
    result = wrap(graph, along)
    for _ in range(n):
        result = result[1:] - result[:-1]
    return np.moveaxis(result, 0, axis)


def _var(graph: Graph, a: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    mean = np.mean(a, axis, keepdims=True)
    return np.sum(abs(a - mean) ** 2, axis, keepdims=keepdims) / (a.size // mean.size - ddof)


def _trapezoid(graph: Graph, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = np.moveaxis(on_graph(graph, y), axis, -1)
    if x is not None:
        x = on_graph(graph, x)
        dx = np.diff(np.moveaxis(x, axis, -1) if x.ndim > 1 else x)
    return np.sum((y[..., 1:] + y[..., :-1]) * dx, -1) / 2


def _polyval(graph: Graph, p: Any, x: Any) -> Any:
    x = on_graph(graph, x)
    value = x * 0
    for coefficient in on_graph(graph, p):
        value = value * x + coefficient
    return value


def _interp(graph: Graph, x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    x, xp, fp = (on_graph(graph, each) for each in (x, xp, fp))
    found = np.searchsorted(graph.values(xp.nodes), graph.values(np.asarray(x.nodes)), "right")
    k = np.clip(found - 1, 0, max(len(xp) - 2, 0))
    start, end = xp[k], xp[np.minimum(k + 1, len(xp) - 1)]
    value = fp[k] + (fp[np.minimum(k + 1, len(xp) - 1)] - fp[k]) * (x - start) / (end - start)
    value = np.where(x < start, fp[0] if left is None else left, value)
    return np.where(x > end, fp[-1] if right is None else right, value)


def _clip(graph: Graph, a: Any, a_min: Any = None, a_max: Any = None, **named: Any) -> Any:
    low, high = named.pop("min", a_min), named.pop("max", a_max)
    a = on_graph(graph, a)
    a = a if low is None else np.maximum(a, low)
    return np.positive(a if high is None else np.minimum(a, high), **named)


def _round(graph: Graph, a: Any, decimals: int = 0) -> Any:
    scale = Fraction(10) ** int(decimals)
    return np.rint(a * scale) / scale


def _angle(graph: Graph, z: Any, deg: bool = False) -> Any:
    angle = np.arctan2(z.imag, z.real)
    return np.degrees(angle) if deg else angle


def logsumexp(
    graph: Graph,
    a: Any,
    axis: Any = None,
    b: Any = None,
    keepdims: bool = False,
    return_sign: bool = False,
) -> Any:
    """Pair by pair. Shifting by the largest entry, as SciPy does, has a kink at each tie."""
    if return_sign:
        graph.refuse("calls logsumexp with return_sign, which rqn cannot trace.")
    a = on_graph(graph, a)
    total = _reduction(partial(_tree, np.logaddexp, -np.inf))(graph, a, axis, keepdims=True)
    if b is not None:
        total = total + np.log(np.sum(np.exp(a - total) * b, axis, keepdims=True))
    return total if keepdims else np.squeeze(total, axis)


FUNCTIONS.update(
    {
        np.sum: _reduction(_sum),
        np.mean: _reduction(_mean),
        np.prod: _reduction(partial(_tree, np.multiply, 1)),
        np.max: _reduction(partial(_extreme, 1)),
        np.min: _reduction(partial(_extreme, -1)),
        np.argmax: _reduction(partial(_place, 1), traced=False),
        np.argmin: _reduction(partial(_place, -1), traced=False),
        np.median: _reduction(_median),
        np.sort: _sort,
        np.argsort: _argsort,
        np.cumsum: partial(_running, np.add),
        np.cumprod: partial(_running, np.multiply),
        np.diff: _diff,
        np.var: _var,
        np.std: lambda graph, *args, **keywords: np.sqrt(_var(graph, *args, **keywords)),
        np.trapezoid: _trapezoid,
        np.polyval: _polyval,
        np.interp: _interp,
        np.clip: _clip,
        np.round: _round,
        np.sinc: lambda graph, x: graph.refuse(
            "calls np.sinc, which hides a branch. Write it out."
        ),
        np.angle: _angle,
    }
)
for _alias, _function in ((np.amax, np.max), (np.amin, np.min), (np.around, np.round)):
    FUNCTIONS[_alias] = FUNCTIONS[_function]
