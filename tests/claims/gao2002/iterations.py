"""Runs of Algorithm A, with each iteration worked out again from x_k, H_k and µ_k."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st
from mpmath import mp
from scipy.optimize import NonlinearConstraint

from rqn.verify.checks import is_positive_definite
from tests.claims.support.algebra import eps, inverse, norm, working
from tests.claims.support.evidence import digits
from tests.claims.support.planted import planted
from tests.claims.support.runs import errors, solve, solve_by_default

SECTION_6 = {"alpha": 0.2, "beta": 0.5, "theta": 0.99, "eta": 2.0001, "tau": 2.99, "gamma": 0.9}
parameters = st.sampled_from(
    [
        SECTION_6,
        {"alpha": 0.05, "beta": 0.7, "theta": 0.5, "eta": 3, "tau": 2.5, "gamma": 0.5},
        {"alpha": 0.4, "beta": 0.2, "theta": 0.1, "eta": 2.5, "tau": 2.2, "gamma": 0.7},
    ]
)


def problems(order=(1, 2), conditions=(1, 10), convex=False):
    return planted((0, 0), (1, 2), (0, 2), order, conditions, convex)


def agree(left, right):
    """Up to the rounding of a linear system that may be ill-conditioned."""
    return norm(left - right) <= eps() ** 0.7 * max(1, norm(right))


def coefficient_matrix(problem, x, hessian, mu):
    """F(x, H, µ)"""
    normals = problem.jacobian(x)
    return np.block([[hessian, normals.T], [normals * mu[:, None], np.diag(problem.c(x))]])


def random_definite(problem, stream=5):
    root = problem.random(problem.n, problem.n, stream=stream)
    return root @ root.T * 4 + working(np.eye(problem.n)) / 2


def definite_limit(problem):
    """L* + cRRᵀ with c large enough: it is positive definite, and satisfies A7."""
    normals = problem.jacobian(problem.solution)[: problem.m]
    candidates = (problem.solution_hessian + normals.T @ normals * 4**i for i in range(20))
    return next(filter(is_positive_definite, candidates)) + normals.T @ normals


class OnBoundary:
    """A planted problem whose first `count` constraints are moved to pass through `x`.

    The others are moved to hold there strictly. The gradients stay independent, which is A4.
    """

    equalities = 0

    def __init__(self, problem, distance, count):
        self.x = problem.start(distance)
        self.active = np.arange(problem.rows) < count
        self._problem = problem
        self._offsets = problem.c(self.x) + np.where(self.active, 0, 0.3)
        self.f, self.gradient, self.jacobian = problem.f, problem.gradient, problem.jacobian

    def c(self, x):
        return self._problem.c(x) - self._offsets

    def is_kuhn_tucker_vertex(self):
        normals = self.jacobian(self.x)[self.active]
        return len(normals) == len(self.x) and all(inverse(normals.T) @ self.gradient(self.x) <= 0)

    def arguments(self):
        rows = NonlinearConstraint(self.c, -np.inf, 0, self.jacobian)
        return {"fun": self.f, "jac": self.gradient, "constraints": [rows]}


@dataclass(frozen=True)
class Iteration:
    problem: object
    options: dict
    x: np.ndarray
    end: np.ndarray
    record: object

    @cached_property
    def g(self):
        return self.problem.c(self.x)

    @cached_property
    def gradient(self):
        return self.problem.gradient(self.x)

    @cached_property
    def normals(self):
        """Aᵀ"""
        return self.problem.jacobian(self.x)

    @cached_property
    def _inverse(self):
        return inverse(
            coefficient_matrix(self.problem, self.x, self.record.hessian, self.record.mu)
        )

    def solved(self, top, bottom):
        return np.split(self._inverse @ np.concatenate([top, bottom]), [len(self.x)])

    @cached_property
    def ls1(self):
        return self.solved(-self.gradient, self.g * 0)

    @cached_property
    def v(self):
        d0, lambda0 = self.ls1
        return np.where(lambda0 <= 0, lambda0, -lambda0 * self.g * norm(d0) ** 2)

    @cached_property
    def ls2(self):
        return self.solved(-self.gradient, self.record.mu * self.v)

    @cached_property
    def ls3(self):
        (d1, lambda1), options = self.ls2, self.options
        power = norm(d1) ** options["eta"]
        theta = working([options["theta"]])[0]  # θ − 1 would round in float64
        rho = (self.gradient @ d1) * (theta - 1) / (abs(sum(self.ls1[1])) * power + 1)
        tilt, lambda_tilt = self.solved(self.x * 0, self.record.mu * (-rho * power))
        return d1 + tilt, lambda1 + lambda_tilt

    @cached_property
    def estimated_active(self):
        """I_k, as a mask."""
        return -self.ls1[1] <= self.g

    @cached_property
    def mismatch(self):
        """max |µ_j/λ_j − 1| over I_k."""
        pairs = zip(self.record.mu, self.ls3[1], self.estimated_active, strict=True)
        return max((abs(mu / lam - 1) for mu, lam, active in pairs if active and lam), default=0)

    @cached_property
    def ls4_right_side(self):
        """φe + h"""
        d, options = self.ls3[0], self.options
        phi = max(norm(d) ** options["tau"], self.mismatch ** options["gamma"] * norm(d) ** 2)
        return self.record.mu * self.problem.c(self.x + d) * self.estimated_active + phi

    @cached_property
    def ls4(self):
        change, lambda_hat = self.solved(self.x * 0, -self.ls4_right_side)
        return self.ls3[0] + change, lambda_hat

    @cached_property
    def d_hat(self):
        d, corrected = self.ls3[0], self.ls4[0]
        return corrected if any(self.estimated_active) and norm(corrected - d) <= norm(d) else d

    def arc(self, t):
        d = self.ls3[0]
        return self.x + d * t + (self.d_hat - d) * t**2

    def accepts(self, t, point):
        """The test of step 2."""
        ceiling = self.problem.f(self.x) + self.options["alpha"] * t * (self.gradient @ self.ls3[0])
        return bool(all(self.problem.c(point) <= 0) and self.problem.f(point) <= ceiling)

    @property
    def takes_unit_step(self):
        return self.accepts(1, self.end) and agree(self.end, self.arc(1))


def iterations_of(problem, result, options):
    return [
        Iteration(problem, options, before.x, after.x, after.step)
        for before, after in pairwise(result.history)
    ]


def first_iteration(problem, distance, count, options):
    """One iteration from a point on `count` constraints, with random H and µ."""
    moved = OnBoundary(problem, distance, count)
    assume(not moved.is_kuhn_tucker_vertex())  # the lemmas leave such points out
    given = {
        "initial_hessian": random_definite(problem),
        "mu0": abs(problem.random(problem.rows, stream=6)) * 3 + 0.1,
    }
    result = solve(moved, "ssle", moved.x, 0, maxiter=1, **given, **options)
    (iteration,) = iterations_of(moved, result, options)
    return iteration


class Run:
    """From near x*, until ‖d‖^τ, the margin that keeps a unit step feasible, nears rounding."""

    def __init__(self, problem, options=None, distance=0.01, **more):
        """Without `options` it is a run of the defaults, which have section 6's constants."""
        self.problem, tol = problem, mp.mpf(10) ** -(3 * digits() // 10)
        run = solve if options else solve_by_default
        start = problem.interior_start(distance)
        self.result = run(problem, "ssle", start, tol, **options or {}, **more)
        self.iterations = iterations_of(problem, self.result, options or SECTION_6)
        self.all_errors = errors(problem, [record.x for record in self.result.history])
        self.errors = self.all_errors[:-1]  # one for each iteration

    def tangential(self, iteration, vector):
        """Q_k times a vector."""
        normals = iteration.normals[: self.problem.m]
        return vector - normals.T @ (inverse(normals @ normals.T) @ (normals @ vector))
