"""The proof. Every condition is checked here on balls, whatever the refinement believed.

Let F(x, λ) = (∇f + Jᵀλ, c − limits) over the active limits, with z̃ = (x̃, λ̃) near a zero. X is a
cube around x̃, Λ a box around λ̃, and C is near the inverse of F′(z̃).

1. Krawczyk: if −C F(z̃) + (I − C F′(X, Λ))·((X, Λ) − z̃) lies in the interior of (X, Λ) − z̃, then
   F has exactly one zero there.
2. The other limits are slack on X, and Λ has the right signs. So that zero is a Kuhn–Tucker point.
3. Let B be the block of C that is near a left inverse of Jᵀ. If −B ∇L(X, λ̃) + (I − B J(X)ᵀ)(Λ − λ̃)
   lies in the interior of Λ − λ̃, then J has full rank on X, and the multipliers of any Kuhn–Tucker
   point in X lie in Λ. None of an inequality is 0, so that point is a zero of F: there is no other.
4. The Hessian of L is positive definite on the null space of J. So it is a strict local minimiser.
"""

from dataclasses import dataclass

import numpy as np
from mpmath import mp

from rqn._arithmetic import Array, Scalar, norm
from rqn._arithmetic.dense import midpoint
from rqn._certificate import balls
from rqn._certificate.balls import ZERO, Ball, arb
from rqn._certificate.model import Enclosure, Model
from rqn._certificate.result import Unproved
from rqn._ladder.linearisation import Limit
from rqn._ladder.rank import eliminate
from rqn._ladder.refinement import Root

_ROOM = 4  # how much larger a box is than what it must contain
_INFLATIONS = 4

_SINGULAR = (
    "Krawczyk's test fails: the Kuhn–Tucker matrix may be singular. Either the reduced Hessian is, "
    "as in a valley, or the gradients of the active constraints are dependent."
)
_DEPENDENT = "The gradients of the active constraints are not shown to be independent."
_NO_MINIMUM = "The reduced Hessian is not positive definite, as at a maximiser or a saddle point."


@dataclass(frozen=True)
class Theorem:
    radius: Scalar
    f: Ball


def prove(model: Model, root: Root) -> Theorem:
    """Raises Unproved."""
    system, n = _System(model, root), len(root.x)
    centre = model.at(root.x)
    model.require_agreement(root.x)
    try:
        inverse = balls.approximate_inverse(system.matrix(centre, system.estimates))
    except ZeroDivisionError:
        raise Unproved(_SINGULAR) from None
    newton = -balls.product(inverse, system.equations(centre))
    rounding = balls.exactly(mp.eps * max(1, norm(root.x, np.inf)))
    cube = _around_zero(np.full(n, max(balls.magnitudes(newton[:n])) + rounding))
    box = model.on(np.frompyfunc(balls.exactly, 1, 1)(root.x) + cube)

    spread = system.multipliers_spread(box, inverse[n:, :n], newton[n:])
    multipliers, offsets = system.estimates + spread, np.append(cube, spread)
    matrix = system.matrix(box, multipliers)
    if not _is_inside(newton + _contracted(inverse, matrix, offsets), offsets):
        raise Unproved(_SINGULAR)
    system.require_slack(box)
    system.require_signs(multipliers)
    if not _is_positive_definite(_reduced(matrix[:n, :n], matrix[n:, :n])):
        raise Unproved(_NO_MINIMUM)
    return Theorem(midpoint(cube[0].rad()), box.f)


class _System:
    def __init__(self, model: Model, root: Root) -> None:
        self._problem = problem = model.problem
        lower, upper = problem.stacked_limits()
        self._active = [Limit(int(j), 0) for j in np.flatnonzero(lower == upper)]
        self._active += [limit for limit in root.active if lower[limit.place] < upper[limit.place]]
        self._limits = {-1: lower, 0: lower, 1: upper}
        stacked = np.append(root.multipliers.rows, root.multipliers.bounds)
        self.estimates = np.array(
            [balls.exactly(stacked[j]) for j, _ in self._active], dtype=object
        )

    def _gap(self, enclosure: Enclosure, limit: Limit) -> Ball:
        """The user may have given the limit to more digits than it has here."""
        target = balls.around_rounded(self._limits[limit.side][limit.place])
        return enclosure.values[limit.place] - target

    def _jacobian(self, enclosure: Enclosure) -> Array:
        return enclosure.jacobian[[j for j, _ in self._active]]

    def _lagrangian_gradient(self, enclosure: Enclosure) -> Array:
        pull = balls.product(self._jacobian(enclosure).T, self.estimates)
        gradient: Array = enclosure.gradient + pull
        return gradient

    def equations(self, enclosure: Enclosure) -> Array:
        gaps = np.array([self._gap(enclosure, limit) for limit in self._active], dtype=object)
        return np.append(self._lagrangian_gradient(enclosure), gaps)

    def matrix(self, enclosure: Enclosure, multipliers: Array) -> Array:
        curvature = enclosure.hessian([j for j, _ in self._active], multipliers)
        jacobian, m = self._jacobian(enclosure), len(self._active)
        return np.block([[curvature, jacobian.T], [jacobian, balls.zeros(m, m)]])

    def multipliers_spread(self, box: Enclosure, left_inverse: Array, newton: Array) -> Array:
        """Λ − λ̃ of step 3, with room for Newton's step too."""
        first = -balls.product(left_inverse, self._lagrangian_gradient(box))
        needed, normals = balls.magnitudes(first) + balls.magnitudes(newton), self._jacobian(box).T
        # A multiplier that is known exactly still needs an interior.
        least = balls.exactly(mp.eps**2) * (max(needed, default=ZERO) + balls.exactly(mp.eps**2))
        for _ in range(_INFLATIONS):
            spread = _around_zero(needed + least)
            image = first + _contracted(left_inverse, normals, spread)
            if _is_inside(image, spread):
                return spread
            needed = needed + balls.magnitudes(image)
        raise Unproved(_DEPENDENT)

    def require_slack(self, box: Enclosure) -> None:
        lower, upper = self._limits[-1], self._limits[1]
        for place in np.flatnonzero(lower != upper).tolist():
            for limit in (Limit(place, -1), Limit(place, 1)):
                absent = mp.isinf(self._limits[limit.side][place])
                if not (absent or limit in self._active or self._gap(box, limit) * limit.side < 0):
                    raise Unproved(
                        f"The ball does not keep {limit.name(self._problem)} slack. It is active "
                        "with a zero multiplier, or its gradient depends on the other active ones."
                    )

    def require_signs(self, multipliers: Array) -> None:
        for limit, multiplier in zip(self._active, multipliers, strict=True):
            if limit.side and not multiplier * limit.side > 0:
                raise Unproved(
                    f"The multiplier of {limit.name(self._problem)} is zero or has the wrong sign."
                )


def _around_zero(sizes: Array) -> Array:
    return np.array([arb(0, (size * _ROOM).abs_upper()) for size in sizes], dtype=object)


def _contracted(inverse: Array, matrix: Array, offsets: Array) -> Array:
    return balls.product(balls.identity(len(inverse)) - balls.product(inverse, matrix), offsets)


def _is_inside(inner: Array, outer: Array) -> bool:
    pairs = zip(inner, outer, strict=True)
    return all(a.is_finite() and b.is_finite() and b.contains_interior(a) for a, b in pairs)


def _reduced(curvature: Array, jacobian: Array) -> Array:
    """ZᵀHZ, where Z solves the linearised limits for some of the variables."""
    m, n = jacobian.shape
    if m == 0:
        return curvature
    basic = eliminate(np.frompyfunc(midpoint, 1, 1)(jacobian), 0)[1]
    if len(basic) < m:
        raise Unproved(_DEPENDENT)
    free = [i for i in range(n) if i not in basic]
    basis = balls.identity(n)[:, free]
    try:
        basis[basic] = -balls.solve(jacobian[:, basic], jacobian[:, free])
    except ZeroDivisionError:
        raise Unproved(_DEPENDENT) from None
    return balls.product(basis.T, balls.product(curvature, basis))


def _is_positive_definite(matrix: Array) -> bool:
    """Whether every symmetric member is: its leading block, and then that block's complement."""
    if len(matrix) <= 1:
        return all(entry > 0 for entry in matrix.flat)
    half = len(matrix) // 2
    leading, coupling = matrix[:half, :half], matrix[:half, half:]
    try:
        return _is_positive_definite(leading) and _is_positive_definite(
            matrix[half:, half:] - balls.product(coupling.T, balls.solve(leading, coupling))
        )
    except ZeroDivisionError:
        return False
