"""Newton's steps on the Kuhn–Tucker equations of one set of active limits.

The limits are solved for some of the variables, and the others span the tangent space. So the
Hessian is needed along that space alone, and at a vertex not at all. Limits that depend on earlier
ones are left out, and no step is taken along a direction without curvature.
"""

from functools import partial

import numpy as np
from mpmath import mp
from scipy.optimize import linprog

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, SingularMatrix, dense, matmul, norm
from rqn._ladder.coarse import FREE_DIGITS
from rqn._ladder.linearisation import Limit, Linearisation
from rqn._ladder.rank import CLEARLY, independent
from rqn._ladder.slopes import Slopes, rounded

_NOISY_DIGITS = 10  # the last ones of a solve
_FLAT = 1e3  # times the error of a point: the curvature that a valley may show beside its floor


class Newton:
    """Unless `strict`, what is nearly dependent, flat or zero is taken to be so at the solution.

    After `step`, `multipliers` and `curvatures` are those of its point.
    """

    def __init__(
        self, at: Linearisation, candidates: list[Limit], *, strict: bool, least_pivot: float
    ) -> None:
        self._strict = strict
        places = [limit.place for limit in candidates]
        rows, self._basic = independent(
            at.normals[places] * at.sizes, strict=strict, least_pivot=least_pivot
        )
        self.active = [candidates[i] for i in rows]
        self._places = [limit.place for limit in self.active]
        self._free = [i for i in range(len(at.x)) if i not in self._basic]
        self.multipliers = self._earlier = MULTIPRECISION.zeros(len(at.values))
        self._moving: list[int] | None = None  # of the tangents, those that anything depends on
        self._tangents = self._products = self._reduced = MULTIPRECISION.zeros((0, 0))
        self._scaled = self._reduced  # the reduced Hessian of all moving tangents, without units
        self._curved: list[int] = []  # of the moving ones

    def step(self, at: Linearisation, error: Scalar, *, same_hessian: bool) -> Array:
        """`error` is a guess at the point's relative error. Raises SingularMatrix."""
        square = at.normals[np.ix_(self._places, self._basic)]
        self._earlier, self.multipliers = self.multipliers, MULTIPRECISION.zeros(len(at.values))
        self.multipliers[self._places] = -dense.solve(square.T, at.gradient[self._basic])
        normal, tangents = self._decompose(at, square)
        if self._moving is None or not same_hessian:
            self._measure_curvature(at, tangents, error)
        assert self._moving is not None
        tangents, products = tangents[:, self._moving][:, self._curved], self._products
        slopes = matmul(tangents.T, at.gradient) + matmul(products[:, self._curved].T, normal)
        step: Array = normal - matmul(tangents, dense.solve(self._reduced, slopes))
        return step

    @property
    def is_isolated(self) -> bool:
        return len(self._curved) == len(self._free)

    @property
    def is_idle(self) -> bool:
        """Whether the last Hessian found that nothing depends on the tangents."""
        return self._moving == []

    def curvatures(self, at: Linearisation) -> Array:
        """How much each entry of ∇L changes along the tangents, over the variables' sizes."""
        if not self._moving:
            return at.x * 0
        movers = np.array(self._free)[self._moving]
        changes = matmul(abs(self._products), at.sizes[movers])
        # The multipliers pass what is left in a tangent's other entries on to its free variable.
        changes[movers] = matmul(abs(self._tangents).T, changes)
        return changes

    def ways_off(self, at: Linearisation, accuracy: Scalar) -> Array | None:
        """At a saddle, directions as columns whose span has negative curvature.

        They keep to the limits that have a multiplier. One that is 0 shows by its size beside the
        others, or by not settling.
        """
        multipliers = self.significant(at, self.multipliers, accuracy)
        held = abs(multipliers - self._earlier) < abs(multipliers) / 2
        weak = [limit for limit in self.active if limit.side and not held[limit.place]]
        ways, scaled = self._edges(at, weak, accuracy) if weak else (self._tangents, self._scaled)
        # float64 settles the usual case. The diagonal is at most 1, so no larger entry is definite.
        if np.linalg.eigvalsh(rounded(scaled).clip(-2, 2)).min(initial=1) > CLEARLY:
            return None
        try:
            MULTIPRECISION.cholesky(scaled + MULTIPRECISION.eye(len(scaled)) * mp.sqrt(accuracy))
        except SingularMatrix:
            return ways
        return None

    def significant(self, at: Linearisation, multipliers: Array, level: Scalar) -> Array:
        """The multipliers, with 0 for those below `level` times the largest term of ∇L."""
        effects = abs(multipliers) * at.scales
        largest = max(norm(effects, np.inf), norm(at.gradient * at.sizes, np.inf))
        return np.where(effects > largest * level, multipliers, mp.zero)

    def _edges(self, at: Linearisation, weak: list[Limit], error: Scalar) -> tuple[Array, Array]:
        """As `_tangents` and `_scaled`, but with the edges that lead off these limits too."""
        square = at.normals[np.ix_(self._places, self._basic)]
        inward = [[-each.side * (each == limit) for each in weak] for limit in self.active]
        edges = MULTIPRECISION.zeros((len(at.x), len(weak)))
        edges[self._basic] = dense.solve(square, MULTIPRECISION.array(inward))
        directions = np.hstack([self._decompose(at, square)[1], edges])
        lengths = 1 / (abs(directions) / at.sizes[:, None]).max(axis=0)
        directions = _denoised(directions, at.sizes, lengths)
        left_out = [limit for limit in at.limits_within(error) if limit not in self.active]
        if left_out:  # they may block some edges, as in a symmetric packing
            walls = [at.normals[j] * side / (at.scales[j] or 1) for j, side in left_out]
            usable = _unblocked(rounded(matmul(np.array(walls), directions * lengths)), len(weak))
            directions, lengths = directions[:, usable], lengths[usable]
        bending = _Bending(at, self.significant(at, self.multipliers, mp.sqrt(error)))
        moving, stiffness = bending.moving(directions, lengths)
        ways = directions[:, moving]
        if not MULTIPRECISION.isfinite(reduced := bending.between(ways, ways)):
            return ways, -MULTIPRECISION.eye(len(moving))  # that is a doubt too
        return ways, _without_units(_cleared(reduced, stiffness, error))

    def _decompose(self, at: Linearisation, square: Array) -> tuple[Array, Array]:
        """The step that meets the limits to first order, and the tangents as columns."""
        gaps = MULTIPRECISION.array(
            [at.target(each) - at.values[each.place] for each in self.active]
        )
        others = at.normals[np.ix_(self._places, self._free)]
        columns = MULTIPRECISION.zeros((len(at.x), 1 + len(self._free)))
        columns[self._basic] = dense.solve(square, np.column_stack([gaps, -others]))
        normal, tangents = columns[:, 0], columns[:, 1:]
        if not self._strict:
            tangents = _denoised(tangents, at.sizes, at.sizes[self._free])
        tangents[self._free, range(len(self._free))] = mp.one
        return normal, tangents

    def _measure_curvature(self, at: Linearisation, tangents: Array, error: Scalar) -> None:
        weights = self.multipliers
        if not self._strict:
            weights = self.significant(at, weights, mp.sqrt(error))
        bending = _Bending(at, weights)
        self._moving, stiffness = bending.moving(tangents, at.sizes[self._free])
        self._tangents = tangents = tangents[:, self._moving]
        self._products = bending.times(tangents)
        if not MULTIPRECISION.isfinite(self._products):
            raise SingularMatrix
        reduced = dense.product(tangents.T, self._products)
        reduced = (reduced + reduced.T) * mp.mpf(0.5)  # mpf divides far more slowly
        reduced = _cleared(reduced, stiffness, 0 if self._strict else error)
        self._scaled = _without_units(reduced)
        self._curved = independent(self._scaled, strict=self._strict)[0]
        self._reduced = reduced[np.ix_(self._curved, self._curved)]


class _Bending:
    """The Hessian of the Lagrangian at a point."""

    def __init__(self, at: Linearisation, weights: Array) -> None:
        # A step that doubles the digits needs only half of them in its matrix.
        slopes = Slopes(at.problem, at.sizes, max(mp.dps // 2, min(mp.dps, FREE_DIGITS)))
        self.times = partial(slopes.hessian_times, at.x, weights[: at.problem.row_count])
        self.between = partial(slopes.curvatures, at.x, weights[: at.problem.row_count])
        self._terms = at.lagrangian_gradient(weights)[1]

    def moving(self, directions: Array, lengths: Array) -> tuple[list[int], Array]:
        """Those that anything depends on, and the roots of the curvatures that cancel on them."""
        pulls = matmul(abs(directions).T, self._terms)
        moving = pulls != 0
        if not moving.all():  # a mixture shows which of those without a slope have a curvature
            mixture = lengths * np.random.default_rng(0).uniform(1, 2, len(moving)) * ~moving
            bent = self.between(directions, matmul(directions, mixture)[:, None])[:, 0] != 0
            # If one with a slope is bent, any of the others may be what it is coupled to.
            moving |= bent | (bent & moving).any()
        return np.flatnonzero(moving).tolist(), MULTIPRECISION.sqrt((pulls / lengths)[moving])


def _unblocked(walls: Array, edges: int) -> Array:
    """The entries of u that can differ from 0, if walls·u ≤ 0 and the last `edges` are ≥ 0."""
    free = walls.shape[1] - edges
    # Each edge is the sum of a part that counts, up to 1, and one that does not.
    bounds = [(None, None)] * free + [(0, None)] * edges + [(0, 1)] * edges
    gains = np.repeat([0, -1], [free + edges, edges])
    best = linprog(gains, np.hstack([walls, walls[:, free:]]), np.zeros(len(walls)), bounds=bounds)
    return np.append(np.ones(free), best.x[-edges:] if best.success else np.ones(edges)) > 0.5


def _cleared(reduced: Array, stiffness: Array, error: Scalar) -> Array:
    """Without the curvature that the point's error can explain."""
    if not error:
        return reduced
    real = abs(reduced) > np.outer(stiffness, stiffness) * (error * _FLAT)
    return np.where(real, reduced, mp.zero)


def _without_units(reduced: Array) -> Array:
    roots = MULTIPRECISION.array([mp.sqrt(abs(entry)) or 1 for entry in reduced.diagonal()])
    scaled: Array = reduced / np.outer(roots, roots)
    return scaled


def _denoised(directions: Array, sizes: Array, lengths: Array) -> Array:
    """Rounding would give a loose variable a slope and a curvature."""
    noise = sizes * (mp.eps * 10**_NOISY_DIGITS)
    return np.where(abs(directions) * lengths > noise[:, None], directions, mp.zero)
