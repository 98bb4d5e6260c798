"""The arrays that a function is traced on.

A traced array holds an array of node numbers. NumPy itself slices, views and assigns those, so all
of that means what it means in NumPy. A comparison gives NumPy's own booleans, and leaves a guard.
"""

import inspect
import numbers
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np
from mpmath import mp
from numpy.lib.mixins import NDArrayOperatorsMixin

from rqn._arithmetic import Array
from rqn._tape.graph import ZERO, Graph
from rqn._tape.operations import ADD, CODES

# Filled by the modules that define them. Each gets the graph, and then NumPy's arguments.
UFUNCS: dict[str, Callable[..., Any]] = {}
FUNCTIONS: dict[Any, Callable[..., Any]] = {}
NAME = "<a value traced by rqn>"  # with no digits, so that none can be read back

TO_FLOAT = (
    "converts a variable to float, as float(), the math module, compiled code and arrays of floats "
    "do. Use the functions that rqn can trace, and build results with np.array([...]) or np.zeros."
)
_STALE = "uses a number that it kept from another call. Remove the cache."
_signature = cache(inspect.signature)
_TAKING_NO_DTYPE = (np.sum, np.prod, np.mean, np.var, np.std, np.cumsum, np.cumprod)
_SHAPES = {"shape", "size", "ndim", "flags", "strides"}
_MOVING_METHODS = {"reshape", "ravel", "flatten", "copy", "transpose", "squeeze", "swapaxes"}
_METHODS = str.split(
    "sum prod mean std var max min argmax argmin argsort cumsum cumprod dot trace "
    "diagonal take repeat clip round conj conjugate any all nonzero"
)


class Value(NDArrayOperatorsMixin):
    """What a single number and an array share."""

    __slots__ = ("graph", "nodes")
    __array_priority__ = 1e3

    def __init__(self, graph: Graph, nodes: Any) -> None:
        self.graph, self.nodes = graph, nodes

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return UFUNCS["any"](self.graph, ufunc, method, *inputs, **keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if kwargs.get("dtype", int) in (float, object) and function in _TAKING_NO_DTYPE:
            kwargs = {name: value for name, value in kwargs.items() if name != "dtype"}
        try:
            _signature(known := FUNCTIONS[function]).bind(self.graph, *args, **kwargs)
        except (KeyError, TypeError):  # such as with `initial` or `out`
            known = partial(FUNCTIONS["any"], function=function)
        return known(self.graph, *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in self.__slots__:
            raise AttributeError(name)
        if name in _SHAPES:
            return getattr(np.asarray(self.nodes), name)
        if name in _MOVING_METHODS:
            method = getattr(np.asarray(self.nodes), name)
            return lambda *args, **keywords: wrap(self.graph, method(*args, **keywords))
        if name in ("T", "real", "imag"):
            return getattr(np, {"T": "transpose"}.get(name, name))(self)
        # In an array of objects, NumPy calls each entry's method of the ufunc's name.
        if name in _METHODS or (name in UFUNCS and hasattr(np, name) and isinstance(self, Entry)):
            return partial(getattr(np, name), self)
        raise AttributeError(f"rqn cannot trace an array's {name!r}")

    @property
    def rqn_arithmetic(self) -> Any:
        return FUNCTIONS["arithmetic"](self.graph)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(complex if (np.asarray(self.nodes) < 0).any() else self.graph.dtype)

    def astype(self, dtype: Any, copy: bool = True, **_: Any) -> Any:
        if np.dtype(dtype) == complex:
            return self + 0j
        if np.dtype(dtype) not in (float, object):
            return self.concrete(f"converts variables to {np.dtype(dtype)}.").astype(dtype)
        return self.copy() if copy else self

    def item(self, *index: Any) -> "Entry":
        return Entry(self.graph, np.asarray(self.nodes).item(*index))

    def tolist(self) -> Any:
        return as_objects(self).tolist()

    def concrete(self, refusal: str = TO_FLOAT) -> Array:
        """Plain floats, if nothing here depends on x."""
        nodes = np.asarray(self.nodes)
        if (nodes < 0).any() or self.graph.vary(nodes).any():
            self.graph.refuse(refusal)
        return self.graph.values(nodes).astype(float)

    def __rpow__(self, base: Any) -> Any:
        caller = sys._getframe(1)
        if caller.f_code is Fraction.__pow__.__code__:  # which has just made a float of the base
            base = caller.f_locals[caller.f_code.co_varnames[0]]
        return np.power(base, self)

    def __float__(self) -> float:
        return float(self.concrete())

    def __complex__(self) -> complex:
        return complex(self.concrete())

    def __int__(self) -> int:
        return int(self.concrete("calls int() on a variable. Use np.floor."))

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.concrete("calls round() on a variable. Use np.rint.").item(), digits)

    def __bool__(self) -> bool:
        return bool(self != 0)

    def __hash__(self) -> int:
        self.graph.refuse("hashes a variable, as a cache does. Remove the cache.")

    def __reduce_ex__(self, _: Any) -> Any:
        self.graph.refuse("pickles a variable. Compute in this process, with no cache.")

    def __copy__(self) -> Any:
        return self.copy()

    def __deepcopy__(self, _: Any) -> Any:
        return self.copy()

    def __repr__(self) -> str:
        return NAME

    def __format__(self, _: str) -> str:
        return NAME


def _quick(ufunc: np.ufunc, reflected: bool = False) -> Any:
    """An operator that spares a loop over scalars NumPy's dispatch."""
    negates, negative = ufunc is np.subtract, CODES["negative"]
    code = ADD if negates else CODES[ufunc.__name__]

    def method(self: "Entry", other: Any) -> Any:
        graph, kind, left, right = self.graph, type(other), self.nodes, -1
        if kind is Entry and other.graph is graph:
            right = other.nodes
        elif kind in (float, int, np.float64):
            right = graph.constant(other)
        if left < 0 or right < 0 or left == right or not graph.is_open:
            return ufunc(other, self) if reflected else ufunc(self, other)
        if reflected:
            left, right = right, left
        if negates:
            right = graph.node(negative, right, ZERO)
        return Entry(graph, graph.node(code, left, right))

    return method


class Entry(Value):
    """One number, which like NumPy's scalars never changes."""

    __slots__ = ()

    __add__ = __radd__ = __iadd__ = _quick(np.add)
    __mul__ = __rmul__ = __imul__ = _quick(np.multiply)
    __sub__ = __isub__ = _quick(np.subtract)
    __truediv__ = __itruediv__ = _quick(np.divide)
    __rsub__, __rtruediv__ = _quick(np.subtract, True), _quick(np.divide, True)
    __imod__, __ifloordiv__ = Value.__mod__, Value.__floordiv__

    def __pow__(self, exponent: Any) -> Any:
        graph, node = self.graph, self.nodes
        is_square = type(exponent) is int and exponent == 2 and node >= 0 and graph.is_open
        if is_square and graph.codes[node] not in (CODES["length"], CODES["absolute"]):
            return Entry(graph, graph.node(CODES["square"], node, ZERO))
        return np.power(self, exponent)

    __ipow__ = __pow__

    def __floor__(self) -> Any:
        return np.floor(self)

    def __ceil__(self) -> Any:
        return np.ceil(self)

    def __trunc__(self) -> Any:
        return np.trunc(self)


numbers.Number.register(Entry)  # for np.isscalar


class Traced(Value):
    __slots__ = ()

    def __len__(self) -> int:
        return len(self.nodes)

    def __iter__(self) -> Iterator[Any]:
        return (wrap(self.graph, row) for row in self.nodes)

    def __getitem__(self, key: Any) -> Any:
        if type(key) is int and self.nodes.ndim == 1:
            return Entry(self.graph, self.nodes.item(key))
        return wrap(self.graph, self.nodes[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        self.nodes[key] = lift(self.graph, value)

    def fill(self, value: Any) -> None:
        self[...] = value

    def sort(self, axis: int = -1, **_: Any) -> None:
        self[...] = np.sort(self, axis)

    @property
    def flat(self) -> "Traced":
        if not self.nodes.flags.c_contiguous:
            self.graph.refuse("uses .flat of an array that is not contiguous. Use .ravel().")
        return Traced(self.graph, self.nodes.ravel())

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        if dtype is None or np.dtype(dtype) == object:
            return as_objects(self)
        return self.concrete().astype(dtype)


def wrap(graph: Graph, nodes: Any) -> Any:
    if isinstance(nodes, list | tuple):
        return type(nodes)(wrap(graph, each) for each in nodes)
    return Traced(graph, nodes) if np.ndim(nodes) else Entry(graph, int(nodes))


def on_graph(graph: Graph, value: Any) -> Any:
    """Any number or array as a traced one, whose plain entries become constants of the graph."""
    return wrap(graph, lift(graph, value))


def as_objects(value: Value) -> Array:
    entries = np.frompyfunc(partial(Entry, value.graph), 1, 1)
    objects: Array = entries(np.reshape(value.nodes, -1))
    return objects.reshape(np.shape(value.nodes))


def lift(graph: Graph, value: Any) -> Array:
    """The nodes of anything that NumPy would take as an array. Those of an array are shared."""
    if not graph.is_open:
        graph.refuse(_STALE)
    if isinstance(value, Value):
        if value.graph is not graph:
            graph.refuse(_STALE)
        return np.asarray(value.nodes, np.int64)
    if isinstance(value, list | tuple):
        return np.array([_node(graph, each) for each in value], dtype=np.int64)
    if isinstance(value, mp.matrix):
        return lift(graph, value.tolist())
    if np.isscalar(value) or not (hasattr(value, "__array__") or isinstance(value, range)):
        return np.array(graph.constant(value))
    if isinstance(value, np.ma.MaskedArray | np.matrix):
        graph.refuse(f"uses a {type(value).__name__}, whose rules differ. Use plain arrays.")
    values = np.asarray(value)
    if values.dtype.kind == "c":
        return graph.pairs(lift(graph, values.real), lift(graph, values.imag))
    if values.dtype.kind in "biuf" and (values.astype(float).astype(values.dtype) == values).all():
        return graph.constants(values)
    nodes = [_node(graph, each) for each in values.flat]
    return np.array(nodes, dtype=np.int64).reshape(values.shape)


def _node(graph: Graph, value: Any) -> Any:
    return value.nodes if type(value) is Entry and value.graph is graph else lift(graph, value)


def graph_in(value: Any) -> Graph | None:
    """That of the first traced number in a nest of sequences."""
    if isinstance(value, Value):
        return value.graph
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.ravel().tolist()
    return (
        next(filter(None, map(graph_in, value)), None) if isinstance(value, list | tuple) else None
    )
