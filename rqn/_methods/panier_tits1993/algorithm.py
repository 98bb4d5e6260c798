"""Algorithm FSQP-AL, for one objective."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rqn._arithmetic import Array, Scalar, dot, matmul, norm
from rqn._ingredients.feasible_search import ArcSearch, SearchRule, search_noise
from rqn._ingredients.kuhn_tucker_system import require_finite
from rqn._ingredients.polyhedron import Polyhedron
from rqn._ingredients.subproblem import (
    as_multipliers,
    lagrangian_gradient,
    no_solution,
    secant_pair,
)
from rqn._methods.contract import Iterate
from rqn._methods.panier_tits1993.direction import Arc, Programmes
from rqn._methods.panier_tits1993.feasibility import FeasibilityStep, feasible_start
from rqn._methods.panier_tits1993.matrix import Matrix
from rqn._methods.panier_tits1993.modified import Modified
from rqn._methods.panier_tits1993.options import ALPHA, BETA, FSQPOptions
from rqn._methods.panier_tits1993.safeguards import CRAWL
from rqn._methods.sqp_step import SQPStep
from rqn._methods.stopping import offer
from rqn._model import Point, Problem


@dataclass(frozen=True)
class Step(SQPStep, Arc):
    safeguarded: bool
    sides: Array
    penalties: Array
    slope: Scalar
    kind: str = "sqp"


def iterates(problem: Problem, options: FSQPOptions) -> Iterator[Iterate]:
    polyhedron, safeguarded = Polyhedron(problem), False
    step: Step | FeasibilityStep | None
    point, step = yield from feasible_start(problem, polyhedron, options.tol)  # step 0
    modified, matrix = Modified.feasible_at(point), Matrix(problem.arithmetic.eye(problem.n))
    while True:
        programmes = Programmes(point, modified, matrix.hessian, safeguarded)
        if programmes.first is None:  # step 1(i)
            yield Iterate(point, problem.multipliers(), step)
            raise no_solution()
        d0, lambda0 = programmes.first.step, programmes.first.multipliers
        multipliers = modified.original_multipliers(lambda0)
        stops = options.stops_by_own_rule and _published_rule(point, multipliers, options.tol)
        yield from offer(point, as_multipliers(problem, multipliers), step, stops)

        rule = search_rule(modified, lambda0, polyhedron, options)
        end, step, matrix = _advance(programmes, d0, lambda0, rule, matrix)
        point, modified = end, modified.updated(point, programmes.rows, lambda0)
        modified.require_progress(point, options.tol)
        safeguarded = not options.as_printed and (safeguarded or bool(step.t < CRAWL))


def _advance(
    programmes: Programmes, d0: Array, lambda0: Array, rule: SearchRule, matrix: Matrix
) -> tuple[Point, Step, Matrix]:
    """The rest of step 1, step 2, and the update of H in step 3."""
    point, modified = programmes.point, programmes.modified
    arc, ahead = programmes.arc(d0, lambda0)
    slope = _slope(arc, programmes.gradient, matrix.hessian, modified)
    noise = search_noise(point, programmes.rows.normals, abs(lambda0) + modified.penalties, slope)
    search = ArcSearch(point, rule, slope, noise)
    search.reuse(ahead, arc.active.tolist())
    trial = search.run(arc.d, arc.d_tilde)
    require_finite(trial.point)

    pair = secant_pair(point, trial.point, modified.original_multipliers(lambda0))
    next_matrix = matrix.after(trial.step, *pair)
    step = Step(
        **vars(arc),
        safeguarded=programmes.safeguarded,
        sides=modified.sides,
        penalties=modified.penalties,
        slope=slope,
        t=trial.step,
        trials=trial.count,
        nf=search.nf,
        ng=len(arc.active) + search.ng,
        hessian=matrix.hessian,
        next_hessian=next_matrix.hessian,
    )
    return trial.point, step, next_matrix


def search_rule(
    modified: Modified, lambda0: Array, polyhedron: Polyhedron, options: FSQPOptions
) -> SearchRule:
    """Constraints with a multiplier go first, by falling index; the others by rising index."""
    held = np.flatnonzero(modified.nonlinear & (lambda0 > 0)).tolist()
    others = np.flatnonzero(modified.nonlinear & ~(lambda0 > 0)).tolist()
    return SearchRule(
        alpha=ALPHA,
        beta=BETA,
        order=held[::-1] + others,
        # With nonlinear equalities the modified objective needs constraints anyway.
        objective_first=not (options.feasible_evaluations or modified.turned.any()),
        objective=modified.objective,
        constraint=modified.constraint,
        project=polyhedron.tidied,
    )


def _slope(arc: Arc, gradient: Array, hessian: Array, modified: Modified) -> Scalar:
    """δ_k."""
    if modified.nonlinear.any():
        return dot(gradient, arc.d)
    return -dot(arc.d0, matmul(hessian, arc.d0))


def _published_rule(point: Point, multipliers: Array, tol: Scalar) -> bool:
    stationary = norm(lagrangian_gradient(point, multipliers)) <= tol
    return bool(stationary and norm(point.equalities, 1) <= tol)
