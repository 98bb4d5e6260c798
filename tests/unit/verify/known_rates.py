"""Sequences and runs whose rate is known, for the calibration of the judge.

A family of sequences draws its parameters from `r`, and gives the digits that step k gains from the
depth d.
"""

from math import log10, sin

import numpy as np
import scipy.optimize
from mpmath import mp

import rqn

LINEAR, SUPERLINEAR, TWO_STEP = "linear so far", "superlinear", "two-step superlinear"


def log_uniform(r, low, high):
    return 10 ** r.uniform(log10(low), log10(high))


def any_ratio(r):
    gain = log_uniform(r, 0.05, 15)
    return lambda k, d: gain


def slow_steps(r):
    gain, places = log_uniform(r, 0.3, 5), r.uniform(0, 1, r.integers(1, 4))
    slow = dict(zip((places * 100 / gain).astype(int), r.uniform(0, 0.7, 3), strict=False))
    return lambda k, d: gain * slow.get(k, 1)


def slow_start(r):
    gain, slow, digits = log_uniform(r, 0.3, 5), r.uniform(0.05, 0.5), r.uniform(2, 30)
    return lambda k, d: gain * (slow if d < digits else 1)


def fast_start(r):
    limit = log_uniform(r, 0.5, 8)
    return lambda k, d: min(0.3 + d, limit)


def oscillating(r):
    gain, swing, speed = log_uniform(r, 0.2, 4), r.uniform(0.2, 1), r.uniform(0.7, 3)
    return lambda k, d: gain * (1 + swing * sin(speed * k))


def scattered(r):
    gain, scatter = log_uniform(r, 0.2, 3), r.uniform(0.1, 0.6)
    return lambda k, d: gain * (1 + scatter * r.normal())


def factorial(r):
    power, shift = r.uniform(0.5, 3), r.uniform(1, 4)
    return lambda k, d: power * log10(k + shift)


def factorial_with_luck(r):
    luck = r.uniform(0.3, 1)
    return lambda k, d: log10(k + 1) + r.exponential(luck)


def power_of_k(r):
    size, power = log_uniform(r, 0.05, 1), r.uniform(0.3, 1.5)
    return lambda k, d: size * (k + 1) ** power


def power_of_k_scattered(r):
    smooth = power_of_k(r)
    return lambda k, d: smooth(k, d) * r.uniform(0.8, 1.2)


def order(r):
    excess, first = r.uniform(0.05, 0.9), r.uniform(0.3, 2)
    return lambda k, d: excess * (d + first)


def quadratic(r):
    first = r.uniform(0.6, 3)
    return lambda k, d: d + first + r.uniform(-0.5, 0.5)


def two_step(r):
    slow, excess = r.uniform(0, 1.5), r.uniform(0.3, 1)
    return lambda k, d: slow if k % 2 else excess * (d + 1)


SEQUENCES = {
    **dict.fromkeys(
        [any_ratio, slow_steps, slow_start, fast_start, oscillating, scattered], LINEAR
    ),
    **dict.fromkeys(
        [factorial, factorial_with_luck, power_of_k, power_of_k_scattered, order, quadratic],
        SUPERLINEAR,
    ),
    two_step: TWO_STEP,
}


def sequence(family, seed, digits):
    gain, depths = family(np.random.default_rng(seed)), [0.0]
    while depths[-1] < digits:
        depths.append(depths[-1] + gain(len(depths) - 1, depths[-1]))
    return [mp.mpf(10) ** -depth for depth in depths]


def _scipy_run(seed, digits, method, n, **options):
    problem = rqn.problems.planted(n, origin=True, distance=0.1, seed=seed)
    points = [problem.x0]

    def keep(x):
        points.append(x)
        if np.linalg.norm(x) < 10.0 ** -(digits + 1):
            raise StopIteration

    options = {"gtol": 0, "maxiter": 5000, **options}
    scipy.optimize.minimize(
        problem.fun, problem.x0, jac=problem.jac, method=method, callback=keep, options=options
    )
    return points, problem.solution


def _arc_run(seed, digits, factor=None):
    problem = rqn.problems.planted(4, equalities=1, condition=3, distance=0.01, seed=seed)
    options = {"history": True, "check_precision": False}
    if factor:
        options["reduced_hessian"] = lambda x, basis, k: (
            basis.T @ problem.lagrangian_hessian(x) @ basis * factor
        )
    result = rqn.minimize(
        **problem.arguments(),
        method="arc",
        tol=mp.mpf(10) ** -(digits + 2),
        options=options,
        digits=5 * digits // 2,
    )
    return [record.step.x for record in result.history[1:]], problem.solution


def scipy_bfgs(seed, digits):
    return _scipy_run(seed, digits, "BFGS", 3 + seed % 4)


def limited_memory(seed, digits):
    return _scipy_run(seed, digits, "L-BFGS-B", 8, maxcor=3, ftol=0)


def arc_with_bfgs(seed, digits):
    return _arc_run(seed, digits)


def arc_with_the_hessian(seed, digits):
    return _arc_run(seed, digits, factor=1)


def arc_with_a_wrong_hessian(seed, digits):
    return _arc_run(seed, digits, factor=1 + 10.0 ** -(2 + seed % 5))


RUNS = {
    **dict.fromkeys([scipy_bfgs, arc_with_bfgs, arc_with_the_hessian], SUPERLINEAR),
    **dict.fromkeys([limited_memory, arc_with_a_wrong_hessian], LINEAR),
}
