"""Groups of variables that can be differenced together (Curtis, Powell and Reid)."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from rqn._arithmetic import Array, Matrix, arithmetic_of

_MOST_GROUPS = 64  # Luby's rounds visit every entry once for each


class Group(NamedTuple):
    """The entry `rows[i]` of a function depends on `columns[owners[i]]` and on no other of them."""

    columns: Array
    rows: Any
    owners: Array


def groups_of(pattern: csc_array) -> list[Group]:
    """They leave out the variables on which nothing depends."""
    rows, n = pattern.indices, pattern.shape[1]
    columns = np.repeat(np.arange(n), np.diff(pattern.indptr))
    colours = colouring(rows, columns, n)
    of_entries = columns if colours is None else colours[columns]
    order = np.argsort(of_entries, kind="stable")
    found = []
    for part in np.split(order, np.flatnonzero(np.diff(of_entries[order])) + 1):
        members, owners = np.unique(columns[part], return_inverse=True)
        found += [Group(members, rows[part], owners)] * bool(len(part))
    return found


def by_side(groups: Iterable[Group], steps: Array, room: Array) -> Iterator[Group]:
    """Without the fixed variables, and with those near a bound apart from the others."""
    sides = np.where(steps == 0, 0, np.where(room >= abs(steps) * 2, 1, 2))
    for group in groups:
        if len(group.columns) == 1:
            yield from [group] * bool(sides[group.columns[0]])
            continue
        for side in (1, 2):
            kept = sides[group.columns] == side
            rows, places = kept[group.owners], np.cumsum(kept) - 1
            if kept.any():
                yield Group(group.columns[kept], group.rows[rows], places[group.owners[rows]])


class Table:
    """Collects a Jacobian, and perhaps its errors, group by group."""

    def __init__(self, shape: tuple[int, int], x: Array, is_sparse: bool, has_errors: bool) -> None:
        self._shape, self._is_sparse, self._arithmetic = shape, is_sparse, arithmetic_of(x)
        self._all_rows = np.arange(shape[0])
        self._parts = [(self._all_rows[:0],) * 2 + (x[:0],) * (1 + has_errors)]

    def fill(self, group: Group, responds: Array, *values: Array) -> None:
        places = self._all_rows[group.rows], group.columns[group.owners]
        if self._is_sparse and isinstance(group.rows, slice):
            self._parts.append(tuple(part[responds] for part in (*places, *values)))
        else:
            self._parts.append((*places, *values))

    def finish(self) -> tuple[list[Matrix], csc_array | None]:
        """The matrices and, if they are sparse, their pattern."""
        rows, columns, *values = map(np.concatenate, zip(*self._parts, strict=True))
        if self._is_sparse:
            matrices = [csr_array((part, (rows, columns)), self._shape) for part in values]
            return matrices, csc_array((rows >= 0, (rows, columns)), self._shape)
        matrices = [self._arithmetic.zeros(self._shape) for _ in values]
        for matrix, part in zip(matrices, values, strict=True):
            matrix[rows, columns] = part
        return matrices, None


def colouring(entry: Array, by: Array, n: int) -> Array | None:
    """A greedy one in a random order, by Luby's rounds. `entry[i]` depends on the variable `by[i]`.

    Idle variables get −1. None if there would be too many colours.
    """
    groups, priorities = np.full(n, -1), np.random.default_rng(0).permutation(n)
    if np.bincount(entry, minlength=1).max() > _MOST_GROUPS:
        return None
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
