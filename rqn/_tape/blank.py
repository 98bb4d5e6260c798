"""An array from np.zeros or its like, which can store traced numbers.

Until it holds one, NumPy computes with it in float64, as it does when nothing is traced.
"""

from typing import Any

import numpy as np

from rqn._arithmetic import Array
from rqn._tape.graph import Graph
from rqn._tape.structure import MOVING
from rqn._tape.traced import Traced, Value, graph_in, lift


class Blank(Traced):
    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, Traced):
            return Blank(self.graph, part.nodes)
        return part.concrete()[()] if _holds_floats(part) else part

    def __iter__(self) -> Any:
        return map(self.__getitem__, range(len(self)))

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return super().__array__(float if dtype is None and _holds_floats(self) else dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method == "at" or graph_in(plain := _plain(inputs)) or "where" in keywords:
            return super().__array_ufunc__(ufunc, method, *inputs, **keywords)
        (target,) = keywords.pop("out", (None,))
        result = getattr(ufunc, method)(*plain, **keywords)
        if target is None:
            return blank(self.graph, result)
        target[...] = result
        return target

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function in MOVING or graph_in([plain := _plain(args), *kwargs.values()]):
            return super().__array_function__(function, types, args, kwargs)
        return blank(self.graph, function(*plain, **kwargs))


def blank(graph: Graph, made: Any) -> Any:
    is_numbers = type(made) is np.ndarray and made.dtype in (float, complex, object)
    return Blank(graph, lift(graph, made)) if is_numbers else made


def _holds_floats(value: Value) -> bool:
    nodes = np.asarray(value.nodes)
    return bool((nodes >= 0).all() and not np.isnan(value.graph.literals(nodes)).any())


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_plain, value))
    return value.concrete() if isinstance(value, Blank) and _holds_floats(value) else value
