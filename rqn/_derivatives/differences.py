"""The Jacobian of one function, with the steps and the pattern that have been learnt for it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from rqn._arithmetic import FLOAT64, Array, Matrix, arithmetic_of
from rqn._derivatives.calibration import BALANCE, calibrate
from rqn._derivatives.line import (
    Function,
    Line,
    Preferences,
    Region,
    root_mean_square,
    sample_in_parallel,
)
from rqn._derivatives.noise import noise_samples
from rqn._derivatives.sparsity import Group, Table, by_side, groups_of

_FEW_VARIABLES = 20  # up to which a pattern saves no more calls than it takes to check it
_SPARSE = 0.25  # the largest share of entries for which a pattern is kept


@dataclass(frozen=True)
class Estimate:
    """Only a calibration measures the errors and the noise."""

    jacobian: Matrix
    errors: Matrix | None = None
    noise_samples: Array | None = None


def first_steps(x: Array, sizes: Array, power: float) -> Array:
    """Before anything is measured, the noise is taken to be that of rounding x."""
    rounding = np.maximum(abs(x), sizes) * arithmetic_of(x).eps
    steps: Array = sizes ** (1 - power) * rounding**power
    return steps


class Differences:
    def __init__(self, preferences: Preferences, may_be_sparse: bool) -> None:
        self._preferences, self._may_be_sparse = preferences, may_be_sparse
        self._shares: Array | None = None  # of the sizes: the calibrated steps
        self._lengthened: Array | int = (
            0  # the steps that noise has made long, and 0 for the others
        )
        self._calibrated_at: Array | None = None
        self.noise: Array | int = 0
        self._pattern: csc_array | None = None
        self._misfit: Array | int = 0  # of a check that proved to be no fault of the pattern
        if preferences.sparsity is not None:
            self._adopt(preferences.sparsity)

    def _adopt(self, pattern: csc_array) -> None:
        self._pattern, self._groups = pattern, groups_of(pattern)

    @property
    def is_calibrated(self) -> bool:
        return self._shares is not None

    def drop_given_steps(self) -> bool:
        given = self._preferences
        self._preferences = replace(given, step=0, relative_step=0)
        return bool(np.any(given.step) or np.any(given.relative_step))

    def steps_for(self, sizes: Array) -> Array:
        """A step follows its variable's size, but one that noise has lengthened does not shrink."""
        steps: Array = np.maximum(sizes * self._shares, self._lengthened)
        return steps

    def is_stale(self, region: Region) -> bool:
        """Whether a variable has shrunk towards its step, so that f may bend within that."""
        if self._calibrated_at is None or self._shares is None:
            return True
        x = abs(region.x)
        is_near = x < self._shares * region.sizes * BALANCE**3
        return bool((is_near & (x > 0) & (x * BALANCE < self._calibrated_at)).any())

    def estimate(self, function: Function, region: Region, forward: bool) -> Estimate:
        with _extra_digits(function, region) as function:
            return self._checked(function, region, forward, None)

    def calibrated(self, function: Function, region: Region) -> Estimate:
        samples, self._misfit = noise_samples(function, region), 0
        self.noise, self._calibrated_at = root_mean_square(samples), abs(region.x)
        with _extra_digits(function, region) as function:
            return replace(
                self._checked(function, region, False, self.noise), noise_samples=samples
            )

    def _checked(
        self, function: Function, region: Region, forward: bool, noise: Array | None
    ) -> Estimate:
        """By groups, if that agrees with a difference in all the variables at once."""
        n, known, misfit = len(region.x), self._pattern, function.value * 0
        # A pattern that was found may lack entries that only a calibrated step can show.
        if known is not None and (noise is None or self._preferences.sparsity is not None):
            found, _ = self._by_groups(function, region, self._groups, forward, noise)
            misfit = self._misfit_of(function, region, found.jacobian, forward)
            if not (misfit > self._misfit).any():
                return found
        owners = np.zeros(len(function.value), dtype=int)
        singles = (Group(np.array([j]), slice(None), owners) for j in range(n))
        found, seen = self._by_groups(function, region, singles, forward, noise)
        if seen is not None:
            seen = seen if known is None else seen + known
            if known is not None and seen.nnz == known.nnz:
                self._misfit = np.maximum(self._misfit, misfit * BALANCE)
            elif seen.nnz <= _SPARSE * n * len(owners):
                self._adopt(seen)
            else:
                self._pattern, self._may_be_sparse = None, False
                return Estimate(*(m if m is None else m.toarray() for m in vars(found).values()))
        return found

    def _steps(self, region: Region, forward: bool) -> tuple[Array, Array]:
        """Towards the further bound. Also the user's own, or 0: they replace the first guess."""
        eps, x, sizes = arithmetic_of(region.x).eps, region.x, region.sizes
        given = np.maximum(abs(x) * self._preferences.relative_step, self._preferences.step)
        if self._shares is None:
            steps = np.where(given > 0, given, first_steps(x, sizes, 1 / 2 if forward else 1 / 3))
        else:
            steps = np.maximum(self.steps_for(sizes), given)
        above, below = region.upper - x, x - region.lower
        steps = np.minimum(np.maximum(steps, abs(x) * (4 * eps)), np.maximum(above, below) / 4)
        return np.where(above >= below, steps, -steps), given

    def _by_groups(
        self,
        function: Function,
        region: Region,
        groups: Iterable[Group],
        forward: bool,
        noise: Array | None,
    ) -> tuple[Estimate, csc_array | None]:
        """With `noise` the steps are calibrated. Also the entries that responded, if sparse."""
        (steps, given), arithmetic = self._steps(region, forward), arithmetic_of(region.x)
        shape = len(function.value), len(steps)
        is_sparse = self._pattern is not None or (self._may_be_sparse and shape[1] > _FEW_VARIABLES)
        table = Table(shape, region.x, is_sparse and arithmetic is FLOAT64, noise is not None)
        room = np.minimum(region.upper - region.x, region.x - region.lower)
        parts = by_side(groups, steps, room)
        lines: Iterable[tuple[Group, Line]] = (
            (group, Line(function, region, group.columns, steps[group.columns])) for group in parts
        )
        if function.at_many is not None:
            lines = list(lines)
            nodes = (1,) if forward else (1, -1) if noise is None else (1, -1, 2, -2)
            sample_in_parallel(function, [line for _, line in lines], nodes)
        for group, line in lines:
            if noise is None:
                table.fill(group, *_slopes(function, region, group, line, forward))
            else:
                found = calibrate(function, region, group, line, given, noise)
                responds = np.bincount(group.owners, found.responds, len(group.columns)) > 0
                steps[group.columns] = np.where(responds, found.steps, line.step)
                table.fill(group, found.responds, found.slopes, found.errors)
        if noise is not None:
            shares = abs(steps) / np.where(region.sizes > 0, region.sizes, 1)
            self._shares = np.where(shares > 0, shares, arithmetic.eps ** (1 / 3))
            self._lengthened = abs(steps) * (shares > arithmetic.eps ** (1 / 3) * BALANCE)
        matrices, seen = table.finish()
        return Estimate(*matrices), seen

    def _misfit_of(
        self, function: Function, region: Region, jacobian: Matrix, forward: bool
    ) -> Array:
        """What each row's slope along a random line has beyond the Jacobian's and its errors."""
        shares = np.random.default_rng(0).uniform(0.5, 1, len(region.x))
        steps = self._steps(region, forward)[0] * shares
        line = Line(function, region, slice(None), steps)
        if (fit := line.with_truncation()) is None:
            return function.value * 0
        magnitudes, (parabola, truncation) = abs(jacobian), fit
        eps = arithmetic_of(steps).eps
        noise = self.noise + (abs(function.value) + magnitudes @ (abs(region.x) + abs(steps))) * eps
        errors = truncation + noise * parabola.gain * (1 + (jacobian != 0).sum(axis=1)) ** 0.5
        errors += abs(parabola.second) * forward
        misfit: Array = abs(parabola.slope - jacobian @ line.step) - errors * BALANCE
        return misfit


@contextmanager
def _extra_digits(function: Function, region: Region) -> Iterator[Function]:
    """mpmath differences with half as many digits again, which leaves all the working ones."""
    with arithmetic_of(region.x).extra_precision() as raised:
        yield replace(function, value=function.at(region.x), at_many=None) if raised else function


def _slopes(
    function: Function, region: Region, group: Group, line: Line, forward: bool
) -> tuple[Array, Array]:
    """Marks for the rows that respond, and their slopes."""
    if forward and (change := line.change(1)) is not None:
        return change[group.rows] != 0, change[group.rows] / line.step[group.owners]
    if (parabola := line.parabola()) is None:  # the region is narrower than the step
        found = calibrate(function, region, group, line, region.x * 0, function.value * 0)
        return found.responds, found.slopes
    slope, second = parabola.slope[group.rows], parabola.second[group.rows]
    return (slope != 0) | (second != 0), slope / line.step[group.owners]
