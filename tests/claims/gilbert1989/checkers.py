"""The statements that the papers of 1989 and 1986 share, each as one checker."""

import numpy as np
from mpmath import mp

from tests.claims.gilbert1989.arcs import DefaultRun, Run, check_armijo_rule, first_iterations
from tests.claims.gilbert1989.matrices import near_exact
from tests.claims.support import rates
from tests.claims.support.algebra import norm
from tests.claims.support.evidence import reached
from tests.claims.support.geometry import check_penalty_rule, is_stationary

# Below this the decrease of Θ nears its rounding in float64, and cannot correct a wrong matrix.
_VISIBLE = 1e-5

# The departures that default runs must reach, from afar and from nearby.
NEAR_REPAIRS = ["rescaled-matrix", "scaled-first-update", "lowered-penalty"]
REMOTE_REPAIRS = [*NEAR_REPAIRS, "capped-step", "dropped-correction", "adapted-step"]

# What defeats the unit step: a factor on G*, and options.
SABOTAGE = {
    "no second-order correction": (1, {"path": "straight", "sigma": 1e8}),
    "alpha above one half": (1, {"alpha": 0.55}),
    "a wrong matrix": (0.4, {}),
}


def contraction_shrinks_with_the_radius(errors_within):
    """The worst ratio ‖x_{k+1} − x*‖/‖x_k − x*‖ is O(δ), if the data are within δ of the ideal.

    That is the theorems' "within Cr gives a ratio of at most r, for every r".
    """
    radii = [mp.mpf(10) ** -depth for depth in (3, 6, 12, 24)]
    worst = [max(np.array(e[1:]) / np.array(e[:-1])) for e in map(errors_within, radii)]
    return max(worst) < 1 and rates.is_big_o(worst, radii)


def check_first_searches(problem, kind, method, scale, distance, **options):
    """Four iterations with G = scale·I, each of which takes the first step that its rule allows."""
    options = {**options, "reduced_hessian": np.eye(problem.n - problem.m) * scale}
    run = Run(
        problem, kind, method, problem.start(distance), 0, maxiter=4, as_printed=True, **options
    )
    assert len(run.iterations) == 4
    for iteration in run.iterations:
        check_armijo_rule(iteration)


def first_steps_become_unit(problem, kind, method, side, **options):
    iterations, sizes = first_iterations(problem, kind, method, side, **options)
    return rates.holds_eventually([iteration.record.rho == 1 for iteration in iterations], sizes)


def sabotaged_steps_become_unit(problem, kind, method, sabotage, **options):
    factor, changes = SABOTAGE[sabotage]
    options = {**options, **changes, "reduced_hessian": near_exact(problem, lambda y, k: factor)}
    return first_steps_become_unit(problem, kind, method, "feasible", **options)


def steps_become_unit(run):
    units = [iteration.takes_unit_step for iteration in run.iterations]
    reached("a step cut at first", when=not all(units))
    return rates.holds_eventually(units, along=run.y_errors[:-1])


def steps_stay_away_from_zero(problem, kind, method, factor, **options):
    """1/ρ is bounded as y → x*, with G = factor(‖y − x*‖)·G*."""
    matrix = near_exact(problem, lambda y, _: factor(norm(y - problem.solution)))
    iterations, sizes = first_iterations(
        problem, kind, method, "feasible", reduced_hessian=matrix, **options
    )
    steps = [iteration.record.rho for iteration in iterations]
    assert max(steps) < 1, "the matrix is meant to be bad"
    return rates.is_big_o([1] * len(steps), steps, along=sizes)


def converges_from_afar(problem, kind, method, distance, scale=1, **options):
    """g and c vanish, with matrices that change at random and have eigenvalues in [1, 3]·scale."""
    order = problem.n - problem.m

    def matrix(y, basis, k):
        noise = problem.random(order, order, stream=100 + k)
        return (2 * np.eye(order) + (noise + noise.T) / 2) * scale

    options = {"as_printed": True, "maxiter": 20000, "reduced_hessian": matrix, **options}
    run = Run(problem, kind, method, problem.start(distance), _VISIBLE, **options)
    records = [iteration.record for iteration in run.iterations]
    views = [iteration.here for iteration in run.iterations[:10]]
    check_penalty_rule([record.sigma for record in records[:10]], views, records[0].sigma_margin)
    reached("a step cut", when=any(record.rho < 1 for record in records))
    reached("p raised", when=records[-1].sigma > records[0].sigma)
    return is_stationary(run.geometry(run.result.x), 10 * _VISIBLE)


def defaults_converge(problem, method, distance):
    run = DefaultRun(problem, method, problem.start(distance))
    return run.result.success and is_stationary(run.geometry(run.result.x))
