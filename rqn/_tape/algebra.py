"""Linear algebra on traced arrays."""

from collections.abc import Callable
from string import ascii_letters
from typing import Any

import numpy as np
from scipy import sparse

from rqn._tape.elementwise import length
from rqn._tape.graph import Graph, require_room
from rqn._tape.reductions import sums
from rqn._tape.traced import FUNCTIONS, UFUNCS, lift, on_graph, wrap

_PIVOT_GROWTH = 100  # in the square of an entry, before the elimination is traced anew


def sparse_product(graph: Graph, matrix: Any, right: Any) -> Any:
    """A constant matrix times a vector or a matrix. Its zeros make no nodes."""
    matrix, right = sparse.csr_array(matrix), on_graph(graph, right)
    if matrix.shape[1] != len(right):
        raise ValueError(f"matmul: the shapes {matrix.shape} and {right.shape} do not match")
    products = (right[matrix.indices].T * matrix.data).nodes
    counts = np.tile(np.diff(matrix.indptr), right.size // len(right))
    totals = sums(graph, products.ravel(), counts)
    return wrap(graph, totals.reshape(*right.shape[1:], matrix.shape[0]).T.copy())


def _is_constant_matrix(value: Any) -> bool:
    return type(value) is np.ndarray and value.ndim == 2 and value.dtype in (float, complex)


def _matmul(graph: Graph, left: Any, right: Any) -> Any:
    if (_is_constant_matrix(left) or sparse.issparse(left)) and np.ndim(right) in (1, 2):
        return sparse_product(graph, left, right)
    if (_is_constant_matrix(right) or sparse.issparse(right)) and np.ndim(left) in (1, 2):
        return sparse_product(graph, right.T, on_graph(graph, left).T).T.copy()
    left, right = on_graph(graph, left), on_graph(graph, right)
    if not (left.ndim and right.ndim) or left.shape[-1] != right.shape[max(-2, -right.ndim)]:
        raise ValueError(f"matmul: the shapes {left.shape} and {right.shape} do not match")
    if right.ndim == 1:
        return np.sum(left * right, -1)
    if left.ndim == 1:
        return np.sum(left[:, None] * right, -2)
    return np.sum(left[..., None] * right[..., None, :, :], -2)


def _dot(graph: Graph, left: Any, right: Any) -> Any:
    if not (np.ndim(left) and np.ndim(right)):
        return np.multiply(left, right)
    if np.ndim(right) > 2:
        return FUNCTIONS["any"](graph, left, right, function=np.dot)
    return _matmul(graph, left, right)


def _einsum(graph: Graph, subscripts: Any, *operands: Any, **keywords: Any) -> Any:
    """All the products, and then one sum over the letters that are not kept."""
    if not isinstance(subscripts, str):
        return FUNCTIONS["any"](graph, subscripts, *operands, function=np.einsum)
    nodes = [lift(graph, operand) for operand in operands]
    given, arrow, kept = subscripts.replace(" ", "").partition("->")
    terms = given.split(",")
    spans = [
        each.ndim - len(term.replace("...", "")) for term, each in zip(terms, nodes, strict=True)
    ]
    dots = "".join(letter for letter in ascii_letters if letter not in subscripts)[: max(spans)]
    if not arrow:
        kept = "..." + "".join(sorted(c for c in given if c.isalpha() and given.count(c) == 1))
    terms = [
        term.replace("...", dots[len(dots) - span :])
        for term, span in zip(terms, spans, strict=True)
    ]
    kept = kept.replace("...", dots)
    letters = kept + "".join(sorted(set("".join(terms)) - set(kept)))
    product: Any = None
    for term, each in zip(terms, nodes, strict=True):
        own = np.einsum(f"{term}->{''.join(c for c in letters if c in term)}", each)
        absent = tuple(i for i, letter in enumerate(letters) if letter not in term)
        factor = wrap(graph, np.expand_dims(own, absent))
        product = factor if product is None else product * factor
    return np.sum(product, tuple(range(len(kept), len(letters))))


def _norm(graph: Graph, x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    is_vector = isinstance(axis, int | np.integer) or (axis is None and x.ndim == 1)
    if ord in (None, "fro") or (is_vector and ord == 2):
        return length(np.sum(abs(x) ** 2, axis, keepdims=keepdims))
    if not is_vector or ord == 0:
        if ord not in (1, np.inf):
            graph.refuse(f"takes a norm of the order {ord!r}, which rqn cannot trace.")
        inner, outer = (axis or (0, 1))[:: 1 if ord == 1 else -1]
        result = np.max(np.sum(abs(x), inner, keepdims=True), outer, keepdims=True)
        return result if keepdims else np.squeeze(result, (inner, outer))
    if abs(ord) == np.inf:
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    total = np.sum(abs(x) ** ord, axis, keepdims=keepdims)
    return total if ord == 1 else total ** (1 / on_graph(graph, ord))


def _eliminate(graph: Graph, matrix: Any, right: Any) -> tuple[Any, Any]:
    """The solution and the determinant, by Gauss and Jordan with partial pivoting."""
    if (order := len(matrix)) != matrix.shape[1]:
        raise np.linalg.LinAlgError("Last 2 dimensions of the array must be square")
    require_room(2 * order**2 * (order + right.shape[1]))
    work, determinant = on_graph(graph, np.hstack([matrix, right])), on_graph(graph, 1)
    for k in range(order):
        sizes: Any = abs(work[k:, k]) ** 2
        pivot = int(np.argmax(graph.values(sizes.nodes)))
        if not (sizes[pivot] * _PIVOT_GROWTH > sizes).all():
            raise np.linalg.LinAlgError("Singular matrix")
        work[[k, k + pivot]] = work[[k + pivot, k]]
        determinant = determinant * work[k, k] * (-1 if pivot else 1)
        work[k, k + 1 :] /= work[k, k]
        others = np.flatnonzero((work.nodes[:, k] != 0) & (np.arange(order) != k))
        work[others, k + 1 :] -= np.outer(work[others, k], work[k, k + 1 :])
    return work[:, order:].copy(), determinant


def _stacked(function: Callable[..., Any]) -> Callable[..., Any]:
    """For each matrix of a stack."""

    def call(graph: Graph, *matrices: Any) -> Any:
        matrices = tuple(on_graph(graph, each) for each in matrices)
        shape = np.broadcast_shapes(*(each.shape[:-2] for each in matrices))
        stacks = [np.broadcast_to(each, shape + each.shape[-2:]) for each in matrices]
        results = [function(graph, *(each[i] for each in stacks)) for i in np.ndindex(shape)]
        nodes = lift(graph, results)
        return wrap(graph, nodes.reshape(shape + nodes.shape[1:]))

    return call


def _solve(graph: Graph, matrix: Any, right: Any) -> Any:
    if (right := on_graph(graph, right)).ndim == 1:
        return _solve(graph, matrix, right[:, None])[..., 0]
    return _stacked(lambda graph, a, b: _eliminate(graph, a, b)[0])(graph, matrix, right)


def _det(graph: Graph, matrix: Any) -> Any:
    """Up to the order 3 by cofactors, which are smooth at a singular matrix too."""
    if matrix.shape not in ((1, 1), (2, 2), (3, 3)):
        return _eliminate(graph, matrix, matrix[:, :0])[1]
    if len(matrix) == 1:
        return matrix[0, 0]
    minors = (_det(graph, np.delete(matrix[1:], j, 1)) for j in range(len(matrix)))
    return sum(matrix[0, j] * minor * (-1) ** j for j, minor in enumerate(minors))


def _slogdet(graph: Graph, matrix: Any) -> Any:
    determinant, result = np.linalg.det(matrix), type(np.linalg.slogdet([[1]]))
    return result(np.sign(determinant), np.log(abs(determinant)))


UFUNCS["matmul"] = _matmul
FUNCTIONS.update(
    {
        np.dot: _dot,
        np.vdot: lambda graph, a, b: np.conj(np.ravel(a)) @ np.ravel(b),
        np.outer: lambda graph, a, b: np.multiply.outer(np.ravel(a), np.ravel(b)),
        np.trace: lambda graph, *args, **keywords: np.sum(np.diagonal(*args, **keywords), -1),
        np.einsum: _einsum,
        np.linalg.norm: _norm,
        np.linalg.solve: _solve,
        np.linalg.inv: lambda graph, a: _solve(graph, a, np.eye(a.shape[-1])),
        np.linalg.det: _stacked(_det),
        np.linalg.slogdet: _slogdet,
    }
)
