"""Groups of variables that can be differenced together (Curtis, Powell and Reid)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from rqn._arithmetic import Array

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
