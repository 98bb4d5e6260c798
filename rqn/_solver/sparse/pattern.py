"""Which variables each entry of some gradients depends on, found by moving groups of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import csr_array

from rqn._arithmetic import Array, Matrix
from rqn._derivatives.sparsity import colouring
from rqn._solver.hessian import product_steps
from rqn._solver.site import Site, scatter, turned_inward
from rqn._solver.sparse.factor import entries

_LONG = 1e-2  # a step, relative to the sizes, at which any dependence shows
_SHORT = 1e-5  # and one over which the gradients are linear
_ABOVE_NOISE = 30  # or else this many of the steps of the differences that give the gradients
_AGREEMENT = 1e-3  # of two difference quotients that measure the same thing
_MANY = 0.05  # of the entries of a gradient
_CROWDED = 12  # dependences of one entry, beyond which the groups would be too many
_MOST_CROWDED, _CROWDED_SHARE = 8, 0.1  # entries that are left to symmetry: either may be reached
_SAMPLES, _MOST_OFFSETS = 5, 27  # of a stencil: that of a cube has 27
_BRANCHES = 3  # into which a block of variables is split: 2 and 4 take more probes in all

Probe: TypeAlias = Callable[[Array], Matrix]  # from a step, the change of each function's gradient

Errors: TypeAlias = Callable[[Site, Array, Array], Array]  # of some functions' slopes by variables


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


def detect(site: Site, probe: Probe, wanted: Array, errors: Errors) -> Pattern | None:
    """None if it is too dense. `wanted` marks functions, and the site should be a generic one."""
    n, far = len(site.x), turned_inward(site, scatter(site, 2) * _LONG)
    functions, variables, changes = entries(probe(far))
    noise = errors(site, functions, variables)
    varies = (abs(changes) > noise) & wanted[functions] & (far[variables] != 0)
    functions, variables = functions[varies], variables[varies]
    noise = noise[varies] + abs(changes[varies]) * np.finfo(float).eps ** 0.5
    search = _Search(
        site, variables, lambda step: _sample(probe(step), functions, variables), noise
    )
    coupled = search.coupled()
    # Where many entries are coupled, some of the others passed by chance.
    coupled |= (np.bincount(functions, coupled) > np.bincount(functions) * _MANY)[functions]
    members = _marks(functions[coupled], variables[coupled], (len(wanted), n))
    wide = np.flatnonzero(coupled & (np.diff(members.indptr) > _CROWDED)[functions])
    candidates = np.unique(variables[wide])
    regular = search.by_stencil(wide, candidates, far)
    if (irregular := search.by_splitting(np.setdiff1d(wide, regular[0]), candidates, far)) is None:
        return None
    # An entry of a function of few variables is taken to depend on them all.
    narrow = np.setdiff1d(np.flatnonzero(coupled), wide)
    within, by, _ = entries(members[functions[narrow]])
    crowded = np.setdiff1d(wide, np.append(regular[0], irregular[0]))
    alone = np.append(np.flatnonzero(~coupled), crowded)
    pairs = regular, irregular, (narrow[within], by), (alone, variables[alone])
    entry, by = map(np.concatenate, zip(*pairs, strict=True))
    if (groups := colouring(entry, by, n)) is None:
        return None
    unmirrored = np.isin(functions[entry] * n + by, (functions * n + variables)[crowded])
    return Pattern(
        functions, variables, entry, by, 1 + (unmirrored & (by != variables[entry])), groups
    )


def _marks(rows: Array, columns: Array, shape: tuple[int, int]) -> Matrix:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


class _Search:
    """Each method finds pairs of an entry and a variable on which it depends."""

    def __init__(
        self, site: Site, variables: Array, response: Callable[[Array], Array], noise: Array
    ) -> None:
        self._site, self._variables, self._response, self._noise = site, variables, response, noise
        short = max(_SHORT, np.median(product_steps(site) / site.size) * _ABOVE_NOISE)
        self._agreement = min(short / _SHORT * _AGREEMENT, _MANY)
        *self._steps, self._third = (
            turned_inward(site, scatter(site, k) * short) for k in (3, 4, 8)
        )
        self._responses = [response(step) if len(variables) else noise for step in self._steps]

    def coupled(self) -> Array:
        """Marks the entries that depend on more than their own variable."""
        pairs = zip(self._responses, self._steps, strict=True)
        first, second = (response / step[self._variables] for response, step in pairs)
        marks: Array = ~(
            abs(first - second)
            <= abs(first) * self._agreement + self._noise / abs(self._steps[0][self._variables])
        )
        return marks

    def _responds(self, step: Array, moved: Array) -> Array:
        only = np.zeros(len(step))
        only[moved] = step[moved]
        marks: Array = abs(self._response(only)) > self._noise
        return marks

    def by_stencil(self, wanted: Array, candidates: Array, far: Array) -> tuple[Array, Array]:
        """Guess that all variables have the neighbours of a few. Keep the entries that agree."""
        offsets, (step, other) = wanted[:0], self._steps
        for k in np.random.default_rng(0).permutation(candidates)[:_SAMPLES]:
            found = k - self._variables[wanted][self._responds(far, k)[wanted]]
            if len(wider := np.union1d(offsets, [found, -found])) <= _MOST_OFFSETS:
                offsets = wider
        entry, by = (
            np.repeat(wanted, len(offsets)),
            np.add.outer(self._variables[wanted], offsets).ravel(),
        )
        entry, by = (part[np.isin(by, candidates)] for part in (entry, by))
        if not len(by) or (groups := colouring(entry, by, len(step))) is None:
            return entry[:0], by[:0]
        values = quotients(entry, by, groups, step, self._response)
        kept, third = abs(values * step[by]) > self._noise[entry], self._third
        # Among many entries, some would pass one check by chance.
        for trial, actual in (other, self._responses[1]), (third, self._response(third)):
            terms = values * trial[by]
            foreseen, scale = (np.bincount(entry, t, len(actual)) for t in (terms, abs(terms)))
            kept &= (abs(foreseen - actual) < scale * self._agreement + self._noise)[entry]
        return entry[kept], by[kept]

    def by_splitting(
        self, entry: Array, candidates: Array, far: Array
    ) -> tuple[Array, Array] | None:
        """Split the blocks of variables to which each responds. Crowded entries are left out."""
        block, width, count = entry * 0, 1, len(entry)
        while count and width < len(candidates):
            width *= _BRANCHES
        while width > 1 and len(entry):
            width //= _BRANCHES
            blocks = np.arange(len(candidates)) // width
            entry = np.repeat(entry, _BRANCHES)
            block = np.add.outer(block * _BRANCHES, np.arange(_BRANCHES)).ravel()
            entry, block = entry[block <= blocks[-1]], block[block <= blocks[-1]]
            if (groups := colouring(entry, block, blocks[-1] + 1)) is None:
                return None
            kept = np.zeros(len(entry), dtype=bool)
            for group in range(groups.max() + 1):
                responds = self._responds(far, candidates[groups[blocks] == group])
                kept |= responds[entry] & (groups[block] == group)
            kept &= np.bincount(entry, kept)[entry] <= _CROWDED
            entry, block = entry[kept], block[kept]
            if count - len(np.unique(entry)) > max(_MOST_CROWDED, len(candidates) * _CROWDED_SHARE):
                return None
        return entry, candidates[block]


def quotients(
    entry: Array, by: Array, groups: Array, step: Array, response: Callable[[Array], Array]
) -> Array:
    """The derivative of each entry by its variable, from one difference for each group."""
    changes, own = np.zeros(len(by)), groups[by]
    for group in range(groups.max() + 1):
        changes[own == group] = response(step * (groups == group))[entry[own == group]]
    values: Array = changes / step[by]
    return values
