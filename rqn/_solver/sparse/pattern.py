"""Which variables each entry of some gradients depends on, found by moving groups of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from rqn._arithmetic import Array, Matrix
from rqn._solver.site import Site, scatter, turned_inward
from rqn._solver.sparse.factor import entries

_LONG = 1e-2  # a step, relative to the sizes, at which any dependence shows
_SHORT = 1e-5  # and one over which the gradients are linear
_AGREEMENT = 1e-3  # of two difference quotients that measure the same thing
_MANY = 0.05  # of the entries of a gradient
_CROWDED = 12  # dependences of one entry, beyond which the groups would be too many
_MOST_CROWDED, _CROWDED_SHARE = 8, 0.1  # entries that are left to symmetry: either may be reached
_MOST_GROUPS = 64
_BRANCHES = 4  # into which a block of variables is split: fewest probes in all, with 2 and 3

Probe: TypeAlias = Callable[[Array], Matrix]  # from a step, the change of each function's gradient


@dataclass(frozen=True)
class Pattern:
    """Entry e is the derivative of `functions[e]` by `variables[e]`."""

    functions: Array
    variables: Array
    entry: Array  # entry[i] depends on the variable by[i]
    by: Array
    copies: Array  # 2 where the mirror image is missing, and else 1
    groups: Array  # of each variable. No entry depends on two of one group

    def sample(self, gradients: Matrix) -> Array:
        return _sample(gradients, self.functions, self.variables)


def _sample(gradients: Matrix, functions: Array, variables: Array) -> Array:
    return (
        np.asarray(gradients[functions, variables]).ravel() if len(functions) else functions * 0.0
    )


def detect(site: Site, probe: Probe, wanted: Array) -> Pattern | None:
    """None if it is too dense. `wanted` marks functions, and the site should be a generic one."""
    n, far = len(site.x), turned_inward(site, scatter(site, 2) * _LONG)
    functions, variables, changes = entries(probe(far))
    varies = (changes != 0) & wanted[functions] & (far[variables] != 0)
    functions, variables = functions[varies], variables[varies]

    def response(step: Array) -> Array:
        return _sample(probe(step), functions, variables)

    coupled = np.zeros(len(variables), dtype=bool)
    if len(variables):
        steps = (turned_inward(site, scatter(site, seed) * _SHORT) for seed in (3, 4))
        first, second = (response(step) / step[variables] for step in steps)
        coupled = ~(abs(first - second) <= abs(first) * _AGREEMENT)
        # Where many entries are coupled, some of the others agreed by chance.
        coupled |= (np.bincount(functions, coupled) > np.bincount(functions) * _MANY)[functions]
    members = _marks(functions[coupled], variables[coupled], (len(wanted), n))
    wide = coupled & (np.diff(members.indptr) > _CROWDED)[functions]
    noise = abs(changes[varies][wide]) * np.finfo(float).eps ** 0.5
    found = _narrowed(variables[wide], far, lambda step: abs(response(step)[wide]) > noise)
    if found is None:
        return None
    narrow, all_entries = coupled & ~wide, np.arange(len(variables))
    within, by, _ = entries(members[functions[narrow]])
    crowded = np.setdiff1d(all_entries[wide], all_entries[wide][found[0]])
    alone = np.concatenate([all_entries[~coupled], crowded])
    entry = np.concatenate([all_entries[wide][found[0]], all_entries[narrow][within], alone])
    by = np.concatenate([found[1], by, variables[alone]])
    keys = functions[entry] * n + by
    unmirrored = np.isin(keys, (functions * n + variables)[crowded]) & (by != variables[entry])
    groups = _grouped(entry, by, n)
    return (
        None if groups is None else Pattern(functions, variables, entry, by, 1 + unmirrored, groups)
    )


def _marks(rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def _narrowed(
    variables: Array, step: Array, responds: Callable[[Array], Array]
) -> tuple[Array, Array] | None:
    """The dependences of entries that may have any: split the blocks to which each responds."""
    candidates = np.unique(variables)
    entry, block, width = np.arange(len(variables)), variables * 0, 1
    while width < len(candidates):
        width *= _BRANCHES
    while width > 1:
        width //= _BRANCHES
        blocks = np.arange(len(candidates)) // width
        entry = np.repeat(entry, _BRANCHES)
        block = (block[:, None] * _BRANCHES + np.arange(_BRANCHES)).ravel()
        entry, block = entry[block <= blocks[-1]], block[block <= blocks[-1]]
        if (groups := _grouped(entry, block, blocks[-1] + 1)) is None:
            return None
        kept = np.zeros(len(entry), dtype=bool)
        for group in range(groups.max() + 1):
            moved = np.zeros(len(step), dtype=bool)
            moved[candidates] = groups[blocks] == group
            kept |= responds(step * moved)[entry] & (groups[block] == group)
        kept &= np.bincount(entry, kept)[entry] <= _CROWDED
        entry, block = entry[kept], block[kept]
        if len(variables) - len(np.unique(entry)) > max(_MOST_CROWDED, len(variables) * _CROWDED_SHARE):
            return None
    return entry, candidates[block]


def _grouped(entry: Array, by: Array, n: int) -> Array | None:
    """A greedy colouring in a random order, by Luby's rounds. Idle variables get −1."""
    groups, priorities = np.full(n, -1), np.random.default_rng(0).permutation(n)
    for group in range(_MOST_GROUPS):
        rows, columns = entry, by
        while len(rows):
            highest = np.zeros(rows.max() + 1, dtype=int)
            np.maximum.at(highest, rows, priorities[columns])
            wins = np.bincount(columns, priorities[columns] < highest[rows])[columns] == 0
            groups[columns[wins]] = group
            free = np.bincount(columns, np.bincount(rows, wins)[rows])[columns] == 0
            rows, columns = rows[free], columns[free]
        entry, by = entry[groups[by] < 0], by[groups[by] < 0]
        if not len(entry):
            return groups
    return None
