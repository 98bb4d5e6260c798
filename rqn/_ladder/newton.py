"""Newton's steps on the Kuhn–Tucker equations of one set of active limits.

The limits are solved for some of the variables, and the others span the tangent space. So the
Hessian is needed along that space alone, and at a vertex not at all. Limits that depend on earlier
ones are left out, and no step is taken along a direction without curvature.
"""

from functools import partial

import numpy as np
from mpmath import mp

from rqn._arithmetic import MULTIPRECISION, Array, Scalar, SingularMatrix, dense, matmul, norm
from rqn._ladder.coarse import FREE_DIGITS
from rqn._ladder.linearisation import Limit, Linearisation
from rqn._ladder.rank import independent
from rqn._ladder.slopes import Slopes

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
        self.multipliers = MULTIPRECISION.zeros(len(at.values))
        self._moving: list[int] | None = None  # of the tangents, those that anything depends on
        self._tangents = self._products = self._reduced = MULTIPRECISION.zeros((0, 0))
        self._scaled = self._reduced  # the reduced Hessian of all moving tangents, without units
        self._curved: list[int] = []  # of the moving ones

    def step(self, at: Linearisation, error: Scalar, *, same_hessian: bool) -> Array:
        """`error` is a guess at the point's relative error. Raises SingularMatrix."""
        square = at.normals[np.ix_(self._places, self._basic)]
        self.multipliers = MULTIPRECISION.zeros(len(at.values))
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

    def bends_down(self, noise: Scalar) -> bool:
        """Whether some tangent has negative curvature, be it one along which no step is taken."""
        try:
            MULTIPRECISION.cholesky(self._scaled + MULTIPRECISION.eye(len(self._scaled)) * noise)
        except SingularMatrix:
            return True
        return False

    def significant(self, at: Linearisation, multipliers: Array, level: Scalar) -> Array:
        """The multipliers, with 0 for those below `level` times the largest term of ∇L."""
        effects = abs(multipliers) * at.scales
        largest = max(norm(effects, np.inf), norm(at.gradient * at.sizes, np.inf))
        return np.where(effects > largest * level, multipliers, mp.zero)

    def _decompose(self, at: Linearisation, square: Array) -> tuple[Array, Array]:
        """The step that meets the limits to first order, and the tangents as columns."""
        gaps = MULTIPRECISION.array(
            [at.target(each) - at.values[each.place] for each in self.active]
        )
        others = at.normals[np.ix_(self._places, self._free)]
        columns = MULTIPRECISION.zeros((len(at.x), 1 + len(self._free)))
        columns[self._basic] = dense.solve(square, np.column_stack([gaps, -others]))
        normal, tangents = columns[:, 0], columns[:, 1:]
        if not self._strict:  # rounding would give a loose variable a slope and a curvature
            noise = at.sizes[self._basic] * (mp.eps * 10**_NOISY_DIGITS)
            real = abs(tangents[self._basic]) * at.sizes[self._free] > noise[:, None]
            tangents[self._basic] = np.where(real, tangents[self._basic], mp.zero)
        tangents[self._free, range(len(self._free))] = mp.one
        return normal, tangents

    def _measure_curvature(self, at: Linearisation, tangents: Array, error: Scalar) -> None:
        weights = self.multipliers
        if not self._strict:
            weights = self.significant(at, weights, mp.sqrt(error))
        # A step that doubles the digits needs only half of them in its matrix.
        slopes = Slopes(at.problem, at.sizes, max(mp.dps // 2, min(mp.dps, FREE_DIGITS)))
        hessian_times = partial(slopes.hessian_times, at.x, weights[: at.problem.row_count])
        pulls = matmul(abs(tangents).T, at.lagrangian_gradient(weights)[1])
        moving = pulls != 0
        if not moving.all():  # one product shows which of those without a slope have a curvature
            mixture = at.sizes[self._free] * np.random.default_rng(0).uniform(1, 2, len(moving))
            product = hessian_times(matmul(tangents, mixture * ~moving)[:, None])[:, 0]
            moving |= matmul(tangents.T, product) != 0
        self._moving = np.flatnonzero(moving).tolist()
        self._tangents = tangents = tangents[:, self._moving]
        self._products = hessian_times(tangents)
        if not MULTIPRECISION.isfinite(self._products):
            raise SingularMatrix
        reduced = dense.product(tangents.T, self._products)
        reduced = (reduced + reduced.T) / 2
        if not self._strict:
            stiffness = MULTIPRECISION.sqrt((pulls / at.sizes[self._free])[moving])
            real = abs(reduced) > np.outer(stiffness, stiffness) * (error * _FLAT)
            reduced = np.where(real, reduced, mp.zero)
        roots = MULTIPRECISION.array([mp.sqrt(abs(entry)) or 1 for entry in reduced.diagonal()])
        self._scaled = reduced / np.outer(roots, roots)
        self._curved = independent(self._scaled, strict=self._strict)[0]
        self._reduced = reduced[np.ix_(self._curved, self._curved)]
