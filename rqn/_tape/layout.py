"""From a graph to a tape: the nodes that matter, in groups that one NumPy call can evaluate."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from rqn._arithmetic import Array
from rqn._tape.graph import Graph, Guard
from rqn._tape.operations import ADD, BINARY, CODES, CONSTANT, NAMES, SUM, VARIABLE


class Group(NamedTuple):
    """Nodes of one depth and one operation, and the edges to their operands."""

    name: str
    nodes: slice
    edges: slice


@dataclass(frozen=True)
class Tape:
    """The variables come first, then the constants, then the groups in order.

    Edge e leads from `parents[e]` to its operand `children[e]`. `levels` has, for each depth, the
    edges along which an output depends on x.
    """

    n: int
    floats: Array
    exact: dict[int, object]
    groups: list[Group]
    parents: Array
    children: Array
    first_edges: Array
    levels: list[Array]
    varies: Array
    is_needed: Array  # by an output, and not just by a guard
    outputs: Array
    guards: list[Guard]

    @property
    def size(self) -> int:
        return len(self.varies)


def ranges(starts: Array, counts: Array) -> Array:
    """start, start + 1, …, for each count in turn."""
    ends = np.cumsum(counts)
    places: Array = np.arange(ends[-1] if len(ends) else 0) + np.repeat(
        starts - ends + counts, counts
    )
    return places


def reached(size: int, parents: Array, children: Array, roots: Array) -> Array:
    """Which nodes the roots depend on. The edges must be in the order of their parents."""
    starts = np.append(np.searchsorted(parents, np.arange(size + 1)), len(parents) + len(roots))
    targets = np.append(children, roots)
    edges = csr_array((np.ones(len(targets)), targets, starts), (size + 1, size + 1))
    found = np.zeros(size + 1, bool)
    found[breadth_first_order(edges, size, return_predecessors=False)] = True
    return found[:size]


def lay_out(graph: Graph, outputs: Array) -> Tape:
    codes, guards = np.array(graph.codes), _merged(graph.guards)
    parents, children = _edges(graph, codes)
    roots = np.concatenate([outputs.ravel(), *(np.append(g.left, g.right) for g in guards)])
    is_live = reached(len(codes), parents, children, np.append(roots, graph.variables))
    is_needed = reached(len(codes), parents, children, outputs.ravel())
    codes[codes == ADD] = SUM
    parents, children, is_live = _without_chains(codes, parents, children, is_live, roots)
    depths = _depths(len(codes), parents, children)

    live = np.flatnonzero(is_live)
    kinds = depths[live] * len(NAMES) + np.where(codes[live] == VARIABLE, -1, codes[live])
    order = live[ranking := np.argsort(kinds, kind="stable")]
    number = np.empty(len(codes), int)
    number[order] = np.arange(len(order))
    by_parent = np.argsort(number[parents], kind="stable")
    parents, children = number[parents[by_parent]], number[children[by_parent]]
    first_edges = np.searchsorted(parents, np.arange(len(order) + 1))
    starts = [*np.flatnonzero(np.diff(kinds[ranking], prepend=-2)).tolist(), len(order)]
    groups = [
        Group(NAMES[codes[order[a]]], slice(a, b), slice(first_edges[a], first_edges[b]))
        for a, b in pairwise(starts)
        if codes[order[a]] not in (CONSTANT, VARIABLE)
    ]
    varies, is_needed = np.array(graph.varies, bool)[order], is_needed[order]
    active = np.flatnonzero(is_needed[parents] & varies[children])
    levels = np.split(active, np.flatnonzero(np.diff(depths[order][parents[active]])) + 1)
    return Tape(
        n=len(graph.x),
        floats=np.array(graph.floats)[np.array(graph.left)[order[codes[order] == CONSTANT]]],
        exact={int(number[node]): value for node, value in graph.exact.items() if is_live[node]},
        groups=groups,
        parents=parents,
        children=children,
        first_edges=first_edges,
        levels=levels,
        varies=varies,
        is_needed=is_needed,
        outputs=number[outputs],
        guards=[replace(g, left=number[g.left], right=number[g.right]) for g in guards],
    )


def _merged(guards: list[Guard]) -> list[Guard]:
    """One for each test, since a loop may leave thousands."""

    def joined(test: object, name: str) -> Array:
        return np.concatenate([getattr(guard, name) for guard in guards if guard.test is test])

    tests = dict.fromkeys(guard.test for guard in guards)
    return [Guard(t, joined(t, "left"), joined(t, "right"), joined(t, "outcomes")) for t in tests]


def _edges(graph: Graph, codes: Array) -> tuple[Array, Array]:
    left, right, is_sum = np.array(graph.left), np.array(graph.right), codes == SUM
    is_binary = np.isin(codes, [ADD, *(CODES[name] for name in BINARY)])
    counts = np.select([is_sum, is_binary, codes > VARIABLE], [right, 2, 1])
    parents = np.repeat(np.arange(len(codes)), counts)
    children, firsts = left[parents], np.cumsum(counts) - counts
    children[firsts[is_binary] + 1] = right[is_binary]
    children[is_sum[parents]] = np.array(graph.terms)
    return parents, children


def _without_chains(
    codes: Array, parents: Array, children: Array, is_live: Array, roots: Array
) -> tuple[Array, Array, Array]:
    """A sum that is used only as a term of another joins it. As a chain, its G would be n²."""
    parents, children = parents[is_live[parents]], children[is_live[parents]]
    uses = np.bincount(np.append(children, roots), minlength=len(codes))
    joins = (codes[parents] == SUM) & (codes[children] == SUM) & (uses[children] == 1)
    owner = np.arange(len(codes))
    owner[children[joins]] = parents[joins]
    while not np.array_equal(further := owner[owner], owner):
        owner = further
    return owner[parents[~joins]], children[~joins], is_live & (owner == np.arange(len(codes)))


def _depths(size: int, parents: Array, children: Array) -> Array:
    """Kahn's algorithm, one depth at a time."""
    users = parents[np.argsort(children, kind="stable")]
    counts, waiting = np.bincount(children, minlength=size), np.bincount(parents, minlength=size)
    starts, depths = np.cumsum(counts) - counts, np.zeros(size, int)
    ready, depth = np.flatnonzero(waiting == 0), 0
    while len(ready):
        depths[ready], depth = depth, depth + 1
        touched = users[ranges(starts[ready], counts[ready])]
        np.subtract.at(waiting, touched, 1)
        ready = np.unique(touched[waiting[touched] == 0])
    return depths
