"""The functions that NumPy and SciPy let no array type take over.

While a function is traced, each is replaced by one that acts only on traced numbers, and in the
tracing thread. Anything else goes to the original. Nothing stays replaced.
"""

import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
import scipy.special
from scipy import sparse

from rqn._tape.algebra import sparse_product
from rqn._tape.blank import blank
from rqn._tape.graph import Graph
from rqn._tape.reductions import logsumexp
from rqn._tape.traced import Traced, Value, graph_in, lift, on_graph

_LOCK = threading.RLock()
_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray")
_MAKERS = (
    "zeros",
    "empty",
    "ones",
    "eye",
    "identity",
    "full",
    "zeros_like",
    "empty_like",
    "ones_like",
    "full_like",
)
# They expect what they ask for: an array of objects, or of floats.
_LIBRARIES = ("numpy.", "scipy.", "mpmath.", "rqn._tape.", "rqn._arithmetic.")
_SPARSE = next(kind for kind in sparse.csr_array.__mro__ if "_matmul_dispatch" in vars(kind))


@contextmanager
def intercepting(graph: Graph, new_arrays: bool) -> Iterator[None]:
    """With `new_arrays`, np.zeros and its like make arrays that can store traced numbers."""
    thread = threading.get_ident()

    def is_for_the_user() -> bool:
        module = f"{sys._getframe(2).f_globals.get('__name__')}."
        return threading.get_ident() == thread and not module.startswith(_LIBRARIES)

    def converter(original: Callable[..., Any]) -> Callable[..., Any]:
        def convert(*args: Any, **keywords: Any) -> Any:
            if args and is_for_the_user() and graph_in(args[0]):
                return _converted(graph, original, *args, **keywords)
            return original(*args, **keywords)

        return convert

    def maker(original: Callable[..., Any]) -> Callable[..., Any]:
        def make(*args: Any, **keywords: Any) -> Any:
            made = original(*args, **keywords)
            if not (is_for_the_user() and isinstance(made, np.ndarray)):
                return made
            return blank(graph, np.zeros_like(made) if "empty" in original.__name__ else made)

        return make

    with _LOCK, ExitStack() as stack:
        replace = partial(_replace, stack)
        groups = ((np, _CONVERTERS, converter), (np, _MAKERS * new_arrays, maker))
        for owner, names, replacement in (*groups, *_OF_LISTS):
            for name in names:
                replace(owner, name, replacement)
        replace(type(np.r_).__base__, "__getitem__", _joining)
        replace(_SPARSE, "_matmul_dispatch", _for_sparse)
        # It is mostly imported by name, so it is the function itself that must change.
        function = inspect.unwrap(scipy.special.logsumexp)
        hook = partial(_for_logsumexp, _copy_of(function))
        function.__globals__["_rqn_hook"] = hook
        replace(function, "__code__", lambda _: _calls_the_hook.__code__)
        yield


def _replace(stack: ExitStack, owner: Any, name: str, replacement: Callable[[Any], Any]) -> None:
    stack.callback(setattr, owner, name, original := getattr(owner, name))
    setattr(owner, name, replacement(original))


def _converted(
    graph: Graph,
    original: Callable[..., Any],
    value: Any,
    dtype: Any = None,
    order: Any = "K",
    **keywords: Any,
) -> Any:
    traced = Traced(graph, original(lift(graph, value), **keywords))
    traced = (
        traced if order in ("K", None) else Traced(graph, np.asarray(traced.nodes, order=order))
    )
    return traced if dtype is None else traced.astype(dtype, copy=False)


def _lifting(original: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args, **keywords: original(*map(_as_traced, args), **keywords)


# They take lists of traced numbers for plain ones.
_OF_LISTS = ((np, ["interp"], _lifting), (np.linalg, ["solve", "inv", "det", "slogdet"], _lifting))


def _joining(original: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *args: _as_traced(original(*args))


def _as_traced(value: Any) -> Any:
    graph = None if isinstance(value, Value) else graph_in(value)
    return on_graph(graph, value) if graph else value


def _for_sparse(original: Callable[..., Any]) -> Callable[..., Any]:
    def product(matrix: Any, other: Any) -> Any:
        graph = graph_in(other)
        return sparse_product(graph, matrix, other) if graph else original(matrix, other)

    return product


def _for_logsumexp(original: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    graph = graph_in([*args, *keywords.values()])
    return logsumexp(graph, *args, **keywords) if graph else original(*args, **keywords)


def _calls_the_hook(*args: Any, **keywords: Any) -> Any:
    return globals()["_rqn_hook"](*args, **keywords)


def _copy_of(function: Any) -> Callable[..., Any]:
    copy = FunctionType(function.__code__, function.__globals__, argdefs=function.__defaults__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
