"""The Lagrangian's Hessian as a sparse matrix, and a part of low rank for what is too dense.

What the user gives as a matrix is used as it is. The rest comes from differences over groups of
variables (Curtis, Powell and Reid), for each function apart, so that it outlives the multipliers.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import Array, Matrix
from rqn._model import Point
from rqn._solver.hessian import (
    FLAT_SHRINKAGE,
    are_convex,
    change,
    given_hessians,
    has_noisy_gradients,
    product_steps,
    rows_without_hessian,
)
from rqn._solver.scaling import LOCAL
from rqn._solver.site import ROUNDING, Site, largest, neighbour, scatter, some, turned_inward
from rqn._solver.sparse.factor import Entries, by_rows, entries
from rqn._solver.sparse.pattern import Pattern, Probe, detect, quotients

_STALE = 1e-2  # the share of a secant that old differences may fail to explain
_MOST_DETECTIONS = 3  # a function in pieces shows new entries as x moves
_MOST_EXPANDED = 1000  # variables, up to which a dense operator is turned into a matrix
_PAIRS = 12  # each costs two solves in every iteration


@dataclass(frozen=True)
class Part:
    """Some functions of which no Hessian is given as a matrix."""

    wanted: Array
    weights: Callable[[Array], Array]  # from the multipliers
    gradients: Callable[[Point], Matrix] | None  # None for the sum of the user's operators

    def probe(self, site: Site, y: Array) -> Probe:
        if (gradients := self.gradients) is None:
            terms = [t for t in given_hessians(site.point, y) if isinstance(t, LinearOperator)]
            return lambda step: sum((term @ step for term in terms), step * 0)[None]
        return partial(change, site, gradients, gradients(site.point))

    def errors(self, site: Site, functions: Array, variables: Array) -> Array:
        """Those that differences leave in these entries of the gradients."""
        if self.gradients is None or not site.problem.uses_differences:
            return functions * 0.0
        return site.point.slope_noise(self.gradients is _jacobian, functions, variables) * ROUNDING

    def between(self, old: Site, new: Site, y: Array) -> Matrix:
        if self.gradients is None:
            return self.probe(new, y)(new.x - old.x)
        return self.gradients(new.point) - self.gradients(old.point)


def _jacobian(point: Point) -> Matrix:
    return by_rows(point.row_jacobian)


class Grouped:
    """The Hessians of a part. They are taken again only when they fail the secant equation."""

    def __init__(self, part: Part) -> None:
        self.part, self._detections = part, 0
        self._pattern: Pattern | None = None

    def at(self, old: Site, site: Site, y: Array) -> Entries | None:
        """None if they are too dense."""
        pattern, weights = self._pattern, self.part.weights(y)
        stale = pattern is None
        if pattern is not None and old.point is not site.point:
            unseen, unexplained = self._errors(pattern, old, site, y)
            if unseen and self._detections < _MOST_DETECTIONS:
                pattern = None
            stale = unexplained or pattern is None
        if pattern is None:
            self._detections += 1
            near = neighbour(site, scatter(site, 5) * LOCAL)
            generic = site if near is None else Site(near, site.size)
            probe = self.part.probe(generic, np.random.default_rng(0).uniform(1, 2, len(y)))
            if (pattern := detect(generic, probe, self.part.wanted, self.part.errors)) is None:
                return None
        if stale:
            self._pattern, self._values = pattern, self._measured(pattern, site, y)
        values = self._values * pattern.copies * weights[pattern.functions][pattern.entry]
        return pattern.variables[pattern.entry], pattern.by, values

    def _errors(self, pattern: Pattern, old: Site, new: Site, y: Array) -> tuple[bool, bool]:
        """Whether the gradients changed outside the pattern, and otherwise than was foreseen."""
        changes, weights = self.part.between(old, new, y), self.part.weights(y)
        seen, scales = pattern.sample(changes), weights[pattern.functions]
        foreseen = np.bincount(pattern.entry, self._values * (new.x - old.x)[pattern.by], len(seen))
        secant = weights @ changes
        unseen = secant - np.bincount(pattern.variables, seen * scales, len(secant))
        noise = new.slope * np.finfo(float).eps * ROUNDING**3
        scales = scales * new.size[pattern.variables]
        noise += (
            abs(scales) @ self.part.errors(new, pattern.functions, pattern.variables) / ROUNDING
        )
        return (
            largest(abs(unseen) * new.size) > largest(abs(secant) * new.size) / 2 + noise,
            abs((seen - foreseen) * scales).sum() > abs(seen * scales).sum() * _STALE + noise,
        )

    def _measured(self, pattern: Pattern, site: Site, y: Array) -> Array:
        probe = self.part.probe(site, y)
        step = turned_inward(site, product_steps(site))
        places = pattern.entry, pattern.by, pattern.groups
        return quotients(*places, step, lambda part: pattern.sample(probe(part)))


class Curvature:
    """H = the sum of `terms` + diag(`diagonal`) + `columns`ᵀ·diag(`signs`)·`columns`."""

    def __init__(self, site: Site) -> None:
        problem, one = site.problem, np.ones(1)
        lacking = rows_without_hessian(problem)
        self._of_f = Part(one > 0, lambda _: one, lambda point: point.gradient[None])
        parts = [self._of_f] * (not problem.objective.has_hessian)
        parts += [Part(lacking, lambda y: y * lacking, _jacobian)] * some(lacking)
        self._operators: Part | None = Part(one > 0, lambda _: one, None)
        is_noisy = has_noisy_gradients(problem)
        self._grouped = [] if is_noisy else [Grouped(part) for part in parts]
        self._dense = parts if is_noisy else []  # left to limited-memory BFGS
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=_PAIRS)
        self._site, self._uses_given, self._expands = site, True, False
        self._gamma = site.height

    @property
    def is_dense(self) -> bool:
        return bool(self._dense)

    def reset(self) -> bool:
        """Leave all to BFGS, since the Hessians may be wrong. Returns whether that is a change."""
        changed, every = self._uses_given or bool(self._pairs), np.ones(len(self._site.rows), bool)
        self._dense = [self._of_f, Part(every, lambda y: y, _jacobian)]
        self._grouped, self._uses_given, self._gamma = [], False, self._site.height
        self._pairs.clear()
        return changed

    def move_to(self, site: Site, y: Array) -> None:
        old, self._site = self._site, site
        given = given_hessians(site.point, y) if self._uses_given else []
        self.terms = [
            entries(t) for t in given if self._expands or not isinstance(t, LinearOperator)
        ]
        if self._operators and len(self.terms) < len(given):
            self._grouped, self._operators = [*self._grouped, Grouped(self._operators)], None
        for grouped in list(self._grouped):
            if (found := grouped.at(old, site, y)) is not None:
                self.terms.append(found)
                continue
            self._grouped.remove(grouped)
            if grouped.part.gradients is None and len(y) and len(site.x) <= _MOST_EXPANDED:
                self._expands = True
                self.terms += [entries(t) for t in given if isinstance(t, LinearOperator)]
            else:
                self._dense.append(grouped.part)
        if self._dense and old.point is not site.point:
            secants = (part.weights(y) @ part.between(old, site, y) for part in self._dense)
            self._learn(site.x - old.x, sum(secants) * (site.problem.lower < site.problem.upper))
        self._unroll()

    def _learn(self, s: Array, y: Array) -> None:
        size = self._site.size
        if are_convex(s / size, y * size):
            self._pairs.append((s, y))
            self._gamma = s @ y / ((s / size) @ (s / size))
        else:
            self._gamma = max(self._gamma * FLAT_SHRINKAGE, self._site.slope * np.finfo(float).eps)

    def _unroll(self) -> None:
        """Each pair adds yyᵀ/sᵀy and takes away BssᵀB/sᵀBs."""
        self.diagonal = bool(self._dense) * self._gamma / self._site.size**2
        self.signs = np.tile([1.0, -1.0], len(self._pairs))
        self.columns = np.zeros((len(self.signs), len(self.diagonal)))
        for k, (s, y) in enumerate(self._pairs):
            image = self.diagonal * s + (self.columns @ s * self.signs) @ self.columns
            if s @ image > 0:
                self.columns[2 * k : 2 * k + 2] = y / (s @ y) ** 0.5, image / (s @ image) ** 0.5
