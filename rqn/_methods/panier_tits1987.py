"""E. R. Panier and A. L. Tits 1987: feasible iterates, by a second and tighter programme.

Our implementation of their algorithm A. docs/methods/feasible-sqp.md gives its sources and our
choices.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rqn._arithmetic import Array, dot, norm
from rqn._ingredients.direct_bfgs import damped_update, inverse_factor
from rqn._ingredients.feasible_search import (
    ArcSearch,
    SearchRule,
    require_feasible_start,
    search_noise,
)
from rqn._ingredients.kuhn_tucker_system import require_finite
from rqn._ingredients.polyhedron import Polyhedron
from rqn._ingredients.subproblem import (
    Linearised,
    as_multipliers,
    is_nonlinear,
    lagrangian_gradient,
    no_solution,
    secant_pair,
)
from rqn._methods import footprints
from rqn._methods.contract import Iterate, Method
from rqn._methods.sqp_step import SQPStep
from rqn._methods.stopping import StoppingOptions, offer, stopping_test
from rqn._model import Point, Problem

_ALPHA, _BETA = 0.3, 0.8  # Armijo's constant, and the factor that cuts a step
_NU, _TAU = 3, 2.5  # the powers of ‖d⁰‖ by which x + d and x + d + d̃ aim inside
_MOST_INSIDE = 0.01  # and the share of ‖d⁰‖ that replaces them far from a solution


@dataclass(frozen=True)
class Arc:
    kind: str  # "sqp" or "first-order"
    d: Array
    active: Array  # the indices of the constraints that d̃ corrects
    d_tilde: Array


@dataclass(frozen=True)
class Step(SQPStep, Arc):
    d0: Array
    lambda0: Array


def iterates(problem: Problem, options: StoppingOptions) -> Iterator[Iterate]:
    point, step, hessian = problem.start, None, problem.arithmetic.eye(problem.n)
    nonlinear = is_nonlinear(problem)
    rule = SearchRule(
        alpha=_ALPHA,
        beta=_BETA,
        order=np.flatnonzero(nonlinear).tolist(),
        violated_first=False,
        project=Polyhedron(problem).tidied,
    )
    while True:
        rows, factor = Linearised.at(point), inverse_factor(hessian)
        first = rows.minimise(factor, point.gradient)
        if first is None:
            yield Iterate(point, problem.multipliers(), step)
            raise no_solution()
        d0, lambda0 = first.step, first.multipliers
        stops = (
            options.stops_by_own_rule and norm(lagrangian_gradient(point, lambda0)) <= options.tol
        )
        yield from offer(point, as_multipliers(problem, lambda0), step, stops)

        arc = superlinear_arc(point, rows, nonlinear, factor, d0, lambda0)
        arc = arc or first_order_arc(point, rows, nonlinear)
        slope = dot(point.gradient, arc.d)
        search = ArcSearch(point, rule, slope, search_noise(point, rows.normals, lambda0, slope))
        trial = search.run(arc.d, arc.d_tilde)
        require_finite(trial.point)

        step = Step(
            **vars(arc),
            d0=d0,
            lambda0=lambda0,
            t=trial.step,
            trials=trial.count,
            nf=search.nf,
            ng=search.ng + int(np.count_nonzero(nonlinear[arc.active])),
            hessian=hessian,
            next_hessian=damped_update(hessian, *secant_pair(point, trial.point, lambda0)),
        )
        point, hessian = trial.point, step.next_hessian


def superlinear_arc(
    point: Point, rows: Linearised, nonlinear: Array, factor: Array, d0: Array, lambda0: Array
) -> Arc | None:
    """None if the tighter programme has no solution, or one that does not descend."""
    tighter = rows.with_values(rows.values + _inside(rows, d0, _NU) * nonlinear)
    second = tighter.minimise(factor, point.gradient, guess=lambda0)
    if second is None:
        return None
    d, slope = second.step, dot(point.gradient, second.step)
    if not slope < search_noise(point, rows.normals, lambda0, slope):
        return None
    active, ahead = np.flatnonzero(second.multipliers > 0), point.problem.clipped(point.x + d)
    if not point.problem.in_domain(ahead):
        return Arc("sqp", d, active[:0], d * 0)
    inside = _inside(rows, d0, _TAU) * nonlinear
    return Arc("sqp", d, active, correction(point.problem.at(ahead), rows, active, inside, d))


def correction(ahead: Point, rows: Linearised, active: Array, inside: Array, d: Array) -> Array:
    """The shortest d̃ with g(x + d) + ∇gᵀd̃ = −inside on the active rows, or 0 if longer than d."""
    values = ahead.problem.arithmetic.array([ahead.constraint(j) for j in active])
    d_tilde = rows.only(active).with_values(values + inside[active]).as_equations().shortest_step()
    return d * 0 if d_tilde is None or norm(d_tilde) > norm(d) else d_tilde


def first_order_arc(point: Point, rows: Linearised, nonlinear: Array) -> Arc:
    """min ½‖d‖² + γ, with ∇fᵀd ≤ γ and g + ∇gᵀd ≤ γ."""
    pieces = Linearised.of_slope(point.gradient).joined(rows.only(nonlinear))
    identity = point.problem.arithmetic.eye(len(point.x))
    solution = rows.only(~nonlinear).minimax(identity, point.x * 0, pieces)
    if solution is None:
        raise no_solution()
    return Arc("first-order", solution.step, np.zeros(0, dtype=int), solution.step * 0)


def _inside(rows: Linearised, d0: Array, power: float) -> Array:
    length = norm(d0)
    return rows.margins(min(length**power, _MOST_INSIDE * length))


METHODS = (
    Method(
        name="panier-tits",
        paper="panier_tits1987",
        run=iterates,
        options=StoppingOptions,
        footprint=footprints.quadratic_programme,
        equalities=False,
        inequalities=True,
        evaluates="when feasible",
        check_start=partial(require_feasible_start, "panier-tits"),
        test=stopping_test,
    ),
)
