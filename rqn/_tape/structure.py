"""NumPy's functions that only move, pick or make entries. They run on the node numbers."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rqn._tape.graph import Graph
from rqn._tape.traced import FUNCTIONS, Traced, Value, as_objects, graph_in, lift, on_graph, wrap

_OF_ONE_ARRAY = (
    "reshape ravel transpose swapaxes moveaxis squeeze expand_dims broadcast_to flip fliplr flipud "
    "rot90 roll tile repeat resize take take_along_axis delete diag diagonal diagflat tril triu "
    "split array_split hsplit vsplit copy"
)
_OF_A_SEQUENCE = "concatenate stack hstack vstack dstack column_stack"
_OF_ALL_ARGUMENTS = "atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid"
_COPYING_MODES = ("constant", "edge", "wrap", "reflect", "symmetric")


def _moving(function: Callable[..., Any], *data: int) -> Callable[..., Any]:
    """`data` are the places of the arguments that hold numbers. With none, all of them do."""

    def call(graph: Graph, *args: Any, **keywords: Any) -> Any:
        if data and len(args) <= max(data):
            bound = inspect.signature(function).bind(*args, **keywords)
            args, keywords = bound.args, bound.kwargs
        lifted = (lift(graph, a) if i in data or not data else a for i, a in enumerate(args))
        return wrap(graph, function(*lifted, **keywords))

    return call


def _joining(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(graph: Graph, arrays: Any, *args: Any, dtype: Any = None, **keywords: Any) -> Any:
        return wrap(graph, function([lift(graph, each) for each in arrays], *args, **keywords))

    return call


def _where(graph: Graph, condition: Any, *choices: Any) -> Any:
    condition = condition != 0 if isinstance(condition, Value) else condition
    if not choices:
        return np.nonzero(condition)
    return wrap(graph, np.where(condition, *(lift(graph, each) for each in choices)))


def _pad(graph: Graph, array: Any, pad_width: Any, mode: str = "constant", **keywords: Any) -> Any:
    if mode not in _COPYING_MODES or keywords.keys() - {"constant_values"}:
        graph.refuse(f"calls np.pad in the mode {mode!r}, which rqn cannot trace.")
    values = {name: lift(graph, value) for name, value in keywords.items()}
    return wrap(graph, np.pad(lift(graph, array), pad_width, mode, **values))  # type: ignore[call-overload]


def _full_like(graph: Graph, like: Any, fill_value: Any, dtype: Any = None, **keywords: Any) -> Any:
    if dtype is not None and np.dtype(dtype).kind in "biu":
        return np.full_like(lift(graph, like), fill_value, dtype, **keywords)
    return Traced(graph, np.full_like(lift(graph, like), lift(graph, fill_value), **keywords))


def _filled(value: int, graph: Graph, like: Any, dtype: Any = None, **keywords: Any) -> Any:
    return _full_like(graph, like, value, dtype, **keywords)


def _writing(function: Callable[..., Any], place: int) -> Callable[..., Any]:
    def call(graph: Graph, target: Any, *args: Any, **keywords: Any) -> None:
        nodes = target.nodes if isinstance(target, Traced) else float(args[place])
        function(nodes, *args[:place], lift(graph, args[place]), *args[place + 1 :], **keywords)

    return call


def _part(index: int, graph: Graph, z: Any) -> Any:
    nodes = graph.parts(lift(graph, z))[index]
    if nodes is not z.nodes and isinstance(nodes, np.ndarray):
        nodes.flags.writeable = False  # NumPy's is a view, and a write to this would be lost
    return wrap(graph, nodes)


def _of_nodes(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda graph, array, *args: function(lift(graph, array), *args)


def _of_truth(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda graph, array, *args, **keywords: function(array != 0, *args, **keywords)


def _any_other(graph: Graph, *args: Any, function: Callable[..., Any], **keywords: Any) -> Any:
    """NumPy runs it on arrays of objects, entry by entry."""

    def plain(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(plain, value))
        return as_objects(value) if isinstance(value, Value) else value

    def traced(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(traced, value))
        return on_graph(graph, value) if graph_in(value) else value

    try:
        return traced(function(*plain(args), **{k: plain(v) for k, v in keywords.items()}))
    except (TypeError, AttributeError):
        name = f"{function.__module__}.{function.__name__}"
        graph.refuse(f"calls {name}, which rqn cannot trace. Write out its formula.")


def _named(names: str) -> list[Any]:
    return [getattr(np, name) for name in names.split()]


FUNCTIONS.update({each: _moving(each, 0) for each in _named(_OF_ONE_ARRAY)})
FUNCTIONS.update({each: _joining(each) for each in _named(_OF_A_SEQUENCE)})
FUNCTIONS.update({each: _moving(each) for each in _named(_OF_ALL_ARGUMENTS)})
FUNCTIONS.update({each: _of_nodes(each) for each in _named("shape size ndim")})
FUNCTIONS.update({each: _of_truth(each) for each in _named("any all nonzero count_nonzero")})
FUNCTIONS.update(
    {
        np.append: _moving(np.append, 0, 1),
        np.insert: _moving(np.insert, 0, 2),
        np.lib.stride_tricks.sliding_window_view: _moving(
            np.lib.stride_tricks.sliding_window_view, 0
        ),
        np.where: _where,
        np.pad: _pad,
        np.full_like: _full_like,
        np.zeros_like: partial(_filled, 0),
        np.empty_like: partial(_filled, 0),
        np.ones_like: partial(_filled, 1),
        np.copyto: _writing(np.copyto, 0),
        np.fill_diagonal: _writing(np.fill_diagonal, 0),
        np.put: _writing(np.put, 1),
        np.putmask: _writing(np.putmask, 1),
        np.real: partial(_part, 0),
        np.imag: partial(_part, 1),
        np.iscomplexobj: lambda graph, z: z.dtype == complex,
        np.result_type: lambda graph, *args: np.result_type(
            *(getattr(a, "dtype", a) for a in args)
        ),
        "any": _any_other,
    }
)
MOVING = {
    *_named(_OF_ONE_ARRAY),
    np.copyto,
    np.fill_diagonal,
    np.put,
    np.putmask,
}  # they share memory
