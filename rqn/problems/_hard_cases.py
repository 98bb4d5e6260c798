"""Problems that tempt a solver to claim a wrong answer, or that restate an easy one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint

from rqn.problems._parameters import call_text, require_counts, require_flags
from rqn.problems._problem import Problem
from rqn.problems._separable import Array, Separable

# For each kind, what it is, and the least and the greatest exponent p of its size 10ᵖ. Every size
# leaves the minimiser determined to well within `_RADIUS` by the values of f in float64.
KINDS: dict[str, tuple[str, int, int]] = {
    "plain": ("a well-scaled problem", 0, 0),
    "saddle": ("a start on the ridge that leads to a saddle", 0, 0),
    "valley": ("a valley whose walls have the curvature {size:g}", 8, 16),
    "inflection": ("an inflection on the way to the minimiser", 0, 0),
    "noise": ("f rounded to multiples of {size:g}", -8, -4),
    "unbounded": ("f falling without bound, like −|x|^{power:g}", -2, 0),
    "runaway": ("f levelling off towards a least value that it never has", 0, 0),
    "degenerate": ("a singular Hessian, and limits with no multiplier", 0, 0),
    "single": ("f computed in single precision", 0, 0),
    "infeasible": ("a row that is always violated by {size:g} or more", -3, 0),
    "steep": ("a multiplier of {size:g}", 6, 12),
    "units": ("variables in units from 1/{size:g} to {size:g}", 3, 9),
    "origin": ("an origin {size:g} away", 4, 8),
    "offset": ("f plus {size:g}", 6, 10),
    "scale": ("f times {scale:g}", 4, 10),
    "scaled-rows": ("rows times {scale:g} and its inverse, in turn", 4, 10),
    "repeated-rows": ("every row stated twice", 0, 0),
}
NEED_ROWS = ("infeasible", "scaled-rows", "repeated-rows")
_RADIUS = 0.01  # a hundredth of the way from the start: loose for any usual tolerance
_NOISE_RADIUS = 10  # times √noise, within which f is flat to the noise
_FLAT_RADIUS = _RADIUS**0.5  # within which a fourth power is as small as a square is there
_LINK = 0.45  # |a| + 0.65|b| < 1 keeps the coordinates well-conditioned at any n
_MOST_VARIABLES = 10**6


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class HardCase(Problem):
    """The result of `hard_case`. A point is near a local minimiser if `distance(x) <= radius`.

    The distance is to the nearest local minimiser, in the largest of the well-scaled coordinates,
    in which the start is about 1 away. It is infinite if the problem has no minimiser.
    """

    description: str
    distance: Callable[[Any], float] = field(repr=False)
    radius: float

    def __repr__(self) -> str:
        return self.name


def hard_case(
    kind: str,
    n: int,
    *,
    equalities: int = 0,
    active: int = 0,
    bounds: int = 0,
    derivatives: bool = True,
    sparse: bool = False,
    feasible: bool = False,
    seed: int = 0,
) -> HardCase:
    """A random problem with one difficulty, whose local minimisers are all known.

    Parameters
    ----------
    kind
        "plain"; a difficulty: "saddle", "valley", "inflection", "noise", "single", "degenerate",
        "runaway", "unbounded", "infeasible" or "steep"; or the plain problem restated: "units",
        "origin", "offset", "scale", "scaled-rows" or "repeated-rows". The seed decides its size,
        which `description` gives.
    n
        The number of variables: at least one more than that of the constraints and bounds, and for
        a valley two more.
    equalities, active, bounds
        The numbers of nonlinear equalities, nonlinear inequalities and lower bounds. All are active
        at the solution.
    derivatives, sparse
        Whether the derivatives are given, and whether their matrices are sparse in float64.
    feasible
        Whether `x0` is on the equalities and inside the inequalities. It is always within bounds.

    Examples
    --------
    >>> import rqn
    >>> problem = rqn.problems.hard_case("saddle", 2)
    >>> result = rqn.minimize(**problem.arguments(), method="pls")
    >>> result.success, problem.distance(result.x) <= problem.radius
    (True, False)
    """
    name = call_text(hard_case, locals())
    require_counts(n=n, equalities=equalities, active=active, bounds=bounds, seed=seed)
    require_flags(derivatives=derivatives, sparse=sparse, feasible=feasible)
    _require_possible(kind, n, equalities + active, bounds, feasible)
    case = _Case(kind, n, equalities, active, bounds, seed)
    model = case.model(sparse)
    given = (model.jacobian, model.constraint_hessian) if derivatives else ()
    rows = NonlinearConstraint(model.c, np.where(model.rows < equalities, 0, -np.inf), 0, *given)
    lower = np.where(case.is_bounded, model.point(np.zeros(n)), -np.inf)

    def fun(x: Any) -> Any:
        x = np.asanyarray(x)
        if kind == "single" and x.dtype == np.float64:
            return float(np.float32(model.f(x.astype(np.float32).astype(float)) + 1))
        value = model.f(x) + (kind == "single")
        if kind == "noise":
            return (value / case.size + 0.5) // 1 * case.size
        return value + case.size if kind == "offset" else value

    return HardCase(
        name=name,
        fun=fun,
        x0=model.point(case.start(feasible)),
        jac=model.gradient if derivatives else None,
        hess=model.hessian if derivatives else None,
        bounds=Bounds(lower, np.inf) if bounds else None,
        constraints=[rows] if len(model.rows) else [],
        source="generated by rqn",
        description=KINDS[kind][0].format_map(vars(case)),
        distance=lambda x: case.distance(model.coordinates(np.asarray(x, dtype=float))),
        radius=max(
            _RADIUS,
            _NOISE_RADIUS * case.size**0.5 * (kind == "noise"),
            _FLAT_RADIUS * (kind == "degenerate"),
        ),
    )


def fewest_variables(kind: str, constraints: int) -> int:
    return constraints + (2 if kind == "valley" else 1)


def _require_possible(kind: str, n: int, rows: int, bounds: int, feasible: bool) -> None:
    if not isinstance(kind, str) or kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}; not {kind!r}.")
    if not (least := fewest_variables(kind, rows + bounds)) <= n <= _MOST_VARIABLES:
        raise ValueError(f"n must be from {least} to {_MOST_VARIABLES} here, not {n}.")
    if kind in NEED_ROWS and not rows:
        raise ValueError(f"The kind {kind!r} needs a row. Give equalities or active.")
    if kind == "steep" and not rows + bounds:
        raise ValueError("The kind 'steep' needs a constraint. Give equalities, active or bounds.")
    if kind == "infeasible" and feasible:
        raise ValueError("The kind 'infeasible' has no feasible start. Leave feasible out.")


class _Case:
    """φᵢ = wᵢ(u²/2 + u⁴/12) − λᵢu and ψᵢ = u, but for the changes that the kind makes.

    The coordinates are those of the equalities, the inequalities, the bounds, and the free ones.
    Each λᵢ holds uᵢ at 0 against its constraint. The last coordinate is always free.
    """

    def __init__(self, kind: str, n: int, equalities: int, active: int, bounds: int, seed: int):
        self.kind, self._n, self._seed = kind, n, seed
        self._equalities, self._rows = equalities, equalities + active
        place = np.arange(n)
        self.is_bounded = (self._rows <= place) & (place < self._rows + bounds)
        exponent = int(self._stream(0).integers(*KINDS[kind][1:], endpoint=True))
        self.size, self.power = 10.0**exponent, 2.0**exponent
        self.scale = self.size ** int(self._stream(1).choice([-1, 1]))

        self._weights, sizes = self._stream(2).uniform(1, 3, (2, n))
        self._multipliers = np.select([place < self._rows, self.is_bounded], [sizes, -sizes])
        if kind == "valley":
            self._weights[-2] = self.size
        if kind == "degenerate":
            self._multipliers[equalities::2] = 0
        if kind == "steep":
            self._multipliers[0] = np.sign(self._multipliers[0]) * self.size

    def _stream(self, number: int) -> np.random.Generator:
        """One for each purpose, so that a restated problem is the plain one."""
        return np.random.default_rng([self._seed, number])

    def _signed(self, number: int, least: float, most: float) -> Any:
        stream = self._stream(number)
        return stream.uniform(least, most, self._n) * stream.choice([-1, 1], self._n)

    def model(self, sparse: bool) -> Separable:
        kind, n = self.kind, self._n
        a, b = (np.where(self.is_bounded, 0, self._signed(k, _LINK / 2, _LINK)) for k in (3, 4))
        a[-1] = b[-1] = 0
        if kind in ("saddle", "unbounded", "runaway") and n > 1:
            a[-2] = 0  # everything is then even in the last variable
        if kind == "valley":
            b[-2] = 0  # a solver can follow a straight valley, so it has a fair chance
        units, shift = np.ones(n), np.zeros(n)
        if kind == "units":
            units = self.size ** self._stream(5).permutation(np.linspace(-1, 1, n))
        if kind == "origin":
            shift = self._signed(5, 0.5, 1) * self.size
        rows = np.tile(np.arange(self._rows), 2 if kind == "repeated-rows" else 1)
        centre = self._signed(6, 0, 1)
        return Separable(centre, a, b, self._phi, self._psi, rows, units, shift, sparse)

    def _phi(self, u: Array) -> tuple[Array, Array, Array]:
        w, multipliers, square = self._weights, self._multipliers, u * u
        terms = np.array(
            [
                square * (6 + square) / 12 * w - u * multipliers,
                u * (3 + square) / 3 * w - multipliers,
                (1 + square) * w,
            ]
        )
        t, s, p = u[-1], 1 + square[-1], self.power
        if self.kind == "saddle":  # stationary at 0, and least at ±1
            terms[:, -1] = (t * t - 1) ** 2 / 4, t * (t * t - 1), 3 * t * t - 1
        if self.kind == "inflection":  # stationary at 0, and least at −1
            terms[:, -1] = t**3 * (3 * t + 4) / 12, t * t * (t + 1), t * (3 * t + 2)
        if self.kind == "degenerate":
            terms[:, -1] = t**4, 4 * t**3, 12 * t * t
        if self.kind == "runaway":
            terms[:, -1] = 1 / s, -2 * t / s**2, (6 * t * t - 2) / s**3
        if self.kind == "unbounded":  # −(1 + t²)^(p/2)
            slope = -p * s ** (p / 2 - 1)
            terms[:, -1] = -(s ** (p / 2)), slope * t, slope * (1 + (p - 2) * t * t / s)
        values, slopes, curvatures = terms * self.scale if self.kind == "scale" else terms
        return values, slopes, curvatures

    def _psi(self, u: Array) -> tuple[Array, Array, Array]:
        terms = np.array([u, u * 0 + 1, u * 0])
        if self.kind == "infeasible":
            terms[:, 0] = u[0] ** 2 + self.size, 2 * u[0], 2
        if self.kind == "scaled-rows":
            terms = terms * self.scale ** np.resize([1, -1], len(u))
        values, slopes, curvatures = terms
        return values, slopes, curvatures

    def start(self, feasible: bool) -> Array:
        u: Array = self._signed(7, 0.5, 1.5)
        u[self.is_bounded] = abs(u[self.is_bounded])
        if feasible:
            u[: self._rows] = -abs(u[: self._rows])
            u[: self._equalities] = 0
        if self.kind == "saddle":
            u[-1] = 0
        if self.kind == "inflection":
            u[-1] = abs(u[-1]) / 3  # near enough that a first step need not jump over it
        return u

    def distance(self, u: Array) -> float:
        if self.kind in ("runaway", "unbounded", "infeasible") or not np.isfinite(u).all():
            return np.inf
        last = {"saddle": abs(u[-1]) - 1, "inflection": u[-1] + 1}.get(self.kind, u[-1])
        return float(abs(np.append(u[:-1], last)).max())
