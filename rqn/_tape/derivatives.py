"""Jacobians and Hessians, from G, the matrix whose rows are the gradients of the nodes.

The Jacobian is some rows of G. The Hessian is GᵀDG, where D holds each node's adjoint times its
second partial derivatives. The pattern of G is laid out once, for the rows that are needed.
"""

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rqn._arithmetic import FLOAT64, Array
from rqn._model.memory import require_memory
from rqn._tape.graph import require_room
from rqn._tape.layout import Tape, ranges, reached
from rqn._tape.sweep import Curvatures, Sweep

_WORDS_PER_ENTRY = 6  # of a sparse Hessian, with its indices and a copy or two
_PRODUCTS_AT_A_TIME = 10**5  # each is an object in memory until it is added
_REMEDY = (
    "Give a new variable to each long sum inside a nonlinear function, and a row to define it."
)


class _Level(NamedTuple):
    """Its entries of G are sums of slopes[edges] · G[sources], in runs that begin at `starts`."""

    edges: Array
    sources: Array
    starts: Array | None  # None if each run is a single term
    entries: slice


class Gradients:
    """The rows of G for `nodes`, and for all that those depend on."""

    def __init__(self, tape: Tape, nodes: Array) -> None:
        self.tape, n = tape, tape.n
        is_wanted = reached(tape.size, tape.parents, tape.children, nodes)
        self._counts = counts = np.zeros(tape.size, int)
        self._firsts = firsts = np.arange(tape.size)
        counts[:n], self._levels = 1, []
        columns, used = np.arange(n), n
        for edges in tape.levels:
            if not len(edges := edges[is_wanted[tape.parents[edges]]]):
                continue
            children = tape.children[edges]
            require_room(
                (used + int(counts[children].sum())) // 4, "The tape's matrix of gradients"
            )
            sources, edges = (
                ranges(firsts[children], counts[children]),
                edges.repeat(counts[children]),
            )
            keys = tape.parents[edges] * n + columns[sources]
            order = np.argsort(keys, kind="stable")
            starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            rows, new_columns = np.divmod(keys[order[starts]], n)
            row_starts = np.flatnonzero(np.diff(rows, prepend=-1))
            firsts[rows[row_starts]] = used + row_starts
            counts[rows[row_starts]] = np.diff(row_starts, append=len(rows))
            entries, used = slice(used, used + len(rows)), used + len(rows)
            columns = columns if used <= len(columns) else np.resize(columns, 2 * used)
            columns[entries] = new_columns
            runs = None if len(starts) == len(keys) else starts
            self._levels.append(_Level(edges[order], sources[order], runs, entries))
        self._columns = columns[:used]
        self._factors: tuple[Any, Any, Array] | None = None  # the patterns of Gᵀ and DG

    def entries(self, sweep: Sweep) -> Array:
        entries, slopes = np.repeat(sweep.numbers.constant(1), len(self._columns)), sweep.slopes
        for level in self._levels:
            terms = slopes[level.edges] * entries[level.sources]
            entries[level.entries] = (
                terms if level.starts is None else np.add.reduceat(terms, level.starts)
            )
        return entries

    def rows(self, sweep: Sweep, entries: Array, nodes: Array) -> Any:
        """Sparse in float64, and otherwise dense."""
        pattern = self._pattern(nodes)
        if entries.dtype != object:
            pattern.data = entries[pattern.data]
            return pattern
        matrix = np.tile(sweep.numbers.constant(0), pattern.shape)
        matrix[np.arange(len(nodes)).repeat(self._counts[nodes]), pattern.indices] = entries[
            pattern.data
        ]
        return matrix

    def hessian(self, sweep: Sweep, entries: Array, weights: Array) -> Any:
        """Of Σ weight · output."""
        terms, n = sweep.curvatures, self.tape.n
        middle = terms.values * sweep.adjoints(weights)[terms.nodes]
        if entries.dtype == object:
            return self._dense_hessian(sweep, entries, terms, middle)
        if self._factors is None:
            most = min(int(self._counts[terms.left] @ self._counts[terms.right]), n * n)
            require_memory(most * _WORDS_PER_ENTRY, FLOAT64, "The Hessian", _REMEDY)
            left, right = map(self._pattern, (terms.left, terms.right))
            self._factors = (
                csr_array(left.T),
                right,
                np.arange(len(middle)).repeat(np.diff(right.indptr)),
            )
        left, right, rows = self._factors
        left, right = copy(left), copy(right)
        left.data, right.data = entries[left.data], entries[right.data] * middle[rows]
        return left @ right

    def _pattern(self, nodes: Array) -> Any:
        """These rows of G, with the place of each entry for its value."""
        counts = self._counts[nodes]
        places = ranges(self._firsts[nodes], counts)
        layout = places, self._columns[places], np.append(0, counts.cumsum())
        return csr_array(layout, (len(nodes), self.tape.n))

    def _dense_hessian(
        self, sweep: Sweep, entries: Array, terms: Curvatures, middle: Array
    ) -> Array:
        """The upper triangle alone is computed."""
        n, counts, firsts = self.tape.n, self._counts, self._firsts
        hessian = np.repeat(sweep.numbers.constant(0), n * n)
        term = np.arange(len(middle)).repeat(counts[terms.left])
        lefts = ranges(firsts[terms.left], counts[terms.left])
        scaled, partners = entries[lefts] * middle[term], terms.right[term]
        pieces = 1 + int(counts[partners].sum()) // _PRODUCTS_AT_A_TIME
        for piece in np.array_split(np.arange(len(lefts)), pieces):
            rights = ranges(firsts[partners[piece]], counts[partners[piece]])
            piece = piece.repeat(counts[partners[piece]])
            i, j = self._columns[lefts[piece]], self._columns[rights]
            upper = i <= j
            np.add.at(hessian, (i * n + j)[upper], scaled[piece[upper]] * entries[rights[upper]])
        square = hessian.reshape(n, n)
        return np.where(np.tri(n, dtype=bool), square.T, square)


class Derivatives:
    """Of one tape, at any point and in any numbers."""

    def __init__(self, tape: Tape) -> None:
        self.tape = tape
        self._for_jacobian: Gradients | None = None
        self._for_hessian: Gradients | None = None
        self._last: tuple[Sweep, Gradients, Array] | None = None

    def gradient(self, sweep: Sweep) -> Array:
        """Of a single output. The reverse sweep needs no G."""
        return sweep.adjoints(1)[: self.tape.n].copy()

    def jacobian(self, sweep: Sweep) -> Any:
        outputs = self.tape.outputs.ravel()
        gradients = self._for_jacobian = self._for_jacobian or Gradients(self.tape, outputs)
        return gradients.rows(sweep, self._entries(sweep, gradients), outputs)

    def hessian(self, sweep: Sweep, weights: Array) -> Any:
        if self._for_hessian is None:  # the Jacobian's rows include all that are needed
            self._for_hessian = self._for_jacobian or Gradients(self.tape, sweep.curvatures.left)
        return self._for_hessian.hessian(sweep, self._entries(sweep, self._for_hessian), weights)

    def _entries(self, sweep: Sweep, gradients: Gradients) -> Array:
        if (last := self._last) is None or last[0] is not sweep or last[1] is not gradients:
            self._last = last = sweep, gradients, gradients.entries(sweep)
        return last[2]
