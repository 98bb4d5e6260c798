"""A primal-dual logarithmic barrier, for limits that no active set holds."""

import numpy as np

from rqn._arithmetic import Array, Scalar, arithmetic_of, dot
from rqn._methods.contract import SolverStep
from rqn._model import Problem
from rqn._solver.contract import Move
from rqn._solver.site import ROUNDING, Site, clip, is_usable, some, trial_point

_PUSH = 0.05  # of a variable's size: how far inside its limits it starts
_SHARES_OF_PUSH = (1, 0.1, 1e-3, 1e-6)  # until the functions are defined
_KEPT = 1e-2  # the share of a gap, or of a dual, that a step must leave while µ is large
_DRIFT = 1e10  # of a dual from µ / gap
_DRAG = 1e-5  # per first gap: a linear term, as in section 3.7 of Wächter and Biegler
_FALL = 0.2  # of µ at first. Later it falls superlinearly


def _inside(z: Array, lower: Array, upper: Array, size: Array) -> Array:
    # Uneven margins break the symmetry of a start, which could lead to a saddle.
    margin = np.minimum(size, upper - lower) * np.random.default_rng(0).uniform(1, 2, len(z))
    return clip(z, lower + margin * _PUSH, upper - margin * _PUSH)


def limits(problem: Problem) -> tuple[Array, Array]:
    """Those of x and then of the rows. Two that only rounding parts leave no room, and are one."""
    lower = np.append(problem.lower, problem.row_lower)
    upper = np.append(problem.upper, problem.row_upper)
    is_tight = upper - lower < abs(lower) * (problem.arithmetic.eps * ROUNDING**2)
    return lower, np.where(is_tight, lower, upper)


def entrance(site: Site, lower: Array, upper: Array) -> Move | None:
    """A move to well inside these bounds, if one is needed and the functions allow it."""
    push = _inside(site.x, lower, upper, site.size) - site.x
    for share in _SHARES_OF_PUSH if some(push) else ():
        if (point := trial_point(site.problem, site.x + push * share)) and is_usable(point):
            return Move(point, SolverStep("interior"), True)
    return None


class Barrier:
    """−µ Σ log(gap), over the finite limits of a vector z. There may be none.

    The gaps are kept apart from z, in whose rounding they would be lost near a limit other than 0.
    """

    def __init__(self, lower: Array, upper: Array, z: Array, size: Array, unit: Scalar) -> None:
        """It starts from z + `push`. `unit` is a variable's typical effect on f."""
        self._arithmetic, self._length = arithmetic_of(z), len(z)
        below = np.flatnonzero((lower < upper) & (lower > -np.inf))
        above = np.flatnonzero((lower < upper) & (upper < np.inf))
        self._index, self._split = np.concatenate([below, above]), len(below)
        self._sign = np.repeat([1, -1], [len(below), len(above)])
        self.count = len(self._index)
        inside = _inside(z, lower, upper, size)
        self.push: Array = inside - z
        self.gaps: Array = np.concatenate([(inside - lower)[below], (upper - inside)[above]])
        self._unit = self.mu = unit
        # Or else a variable with one limit and no cost would be pushed out for ever.
        self._drag = np.divide(_DRAG, self.gaps) * (upper - lower == np.inf)[self._index]
        self.duals: Array = np.divide(self.mu, self.gaps)

    def _scattered(self, values: Array) -> Array:
        total, split = self._arithmetic.zeros(self._length), self._split
        total[self._index[:split]] = values[:split]
        total[self._index[split:]] += values[split:]
        return total

    def _opening(self, step: Array) -> Array:
        """The relative change of each gap."""
        opening: Array = step[self._index] * self._sign / self.gaps
        return opening

    def value(self, step: Array) -> Scalar:
        """At z + step."""
        gaps = self.gaps + step[self._index] * self._sign
        return (self._drag * gaps - self._arithmetic.log(gaps)).sum() * self.mu if self.count else 0

    def gradient(self) -> Array:
        return self._scattered((self._drag - 1 / self.gaps) * self._sign * self.mu)

    def curvature(self) -> Array:
        return self._scattered(self.duals / self.gaps)

    def multipliers(self) -> Array:
        return self._scattered(-self.duals * self._sign)

    def contains(self, step: Array) -> bool:
        return not some(self._opening(step) <= -1)

    def shift(self, step: Array) -> None:
        self.gaps = self.gaps * (self._opening(step) + 1)

    def longest(self, step: Array) -> Scalar:
        """The share of `step`, at most 1, that stops short of the limits."""
        return self._share(self._opening(step))

    def _share(self, changes: Array) -> Scalar:
        most = 1 - max(min(_KEPT, self.mu / self._unit), self._arithmetic.eps**0.5)
        return most / max(most, -changes.min()) if self.count else 1

    def advance(self, newton: Array, taken: Array) -> Scalar:
        """Move by `taken`. Returns the share that the duals took of the way to gap · dual = µ."""
        changes = np.divide(self.mu, self.gaps * self.duals) - self._opening(newton) - 1
        share = self._share(changes)
        duals = self.duals * (changes * share + 1)
        self.shift(taken)
        central = np.divide(self.mu, self.gaps)
        self.duals = clip(duals, central / _DRIFT, central * _DRIFT)
        return share

    @property
    def duality_gap(self) -> Scalar:
        return dot(self.gaps, self.duals)

    def is_felt(self, site: Site, tol: Scalar) -> bool:
        """Whether f may be further than `tol` from its least value. Many rows' errors add up."""
        return bool(site.infeasibility > tol * _FALL**3) or bool(
            self.duality_gap > max(site.slope, abs(site.f), self._unit * tol) * tol
        )

    def tighten(self, tol: Scalar) -> bool:
        """Lower µ, if that can matter. Beyond what `tol` needs, it falls slowly."""
        if self.mu < self._unit * self._arithmetic.eps**2:
            return False
        superlinear = self.mu * (self.mu / self._unit) ** 0.5
        self.mu = min(self.mu * _FALL, max(superlinear, self._unit * tol * _FALL**3))
        return True
