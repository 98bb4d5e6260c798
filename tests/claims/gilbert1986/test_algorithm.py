"""Section V: algorithm (5.13), with its update criterion."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from mpmath import mp

from rqn.verify.checks import is_positive_definite
from tests.claims.gilbert1989.arcs import Run, above_rounding, search_parameters
from tests.claims.gilbert1989.checkers import contraction_shrinks_with_the_radius, steps_become_unit
from tests.claims.gilbert1989.matrices import near_exact
from tests.claims.support import rates
from tests.claims.support.algebra import bfgs, close, inverse, norm, working
from tests.claims.support.evidence import examples, reached
from tests.claims.support.geometry import kinds
from tests.claims.support.planted import Planted, planted

METHOD = "restoration-first"
parameters = st.builds(
    lambda search, mu: {**search, "mu": mu},
    search_parameters(METHOD),
    st.sampled_from([10, 1, 100]),
)


def printed_run(problem, kind, start, first, tol=None, **options):
    options = {"as_printed": True, "linearisations": 1, **options}
    matrix = np.eye(problem.n - problem.m) * first
    return Run(problem, kind, METHOD, start, tol, initial_hessian=matrix, **options)


def classified(run):
    """Steps 7 and 8 worked out again: each iteration with its set K₁, K₂ or K₃, pair and µ_k."""
    lengths = [norm(it.here.restoration + it.t) for it in run.iterations]  # (5.12)
    mu, updates, steps = run.iterations[0].options["mu"], [0, 0], []
    for k, it in enumerate(run.iterations):
        there = run.geometry(it.end)
        tau, sigma = there.g - it.here.g, there.coordinates @ (it.end - it.y)  # (5.6) and (5.7)
        bound = mu * it.record.rho ** (it.options["a"] - 1) * lengths[updates[-2]] * norm(it.t)
        group = "K₃" if norm(it.here.restoration) > bound else "K₁" if tau @ sigma > 0 else "K₂"
        steps.append(SimpleNamespace(k=k, iteration=it, group=group, tau=tau, sigma=sigma, mu=mu))
        if group == "K₁":
            updates.append(k)
        mu = mu / 2 if group == "K₂" else mu
    return steps


@pytest.mark.claim("gilbert1986", "(5.3)", "(5.11)", digits=30, reaches=["K₁", "K₂", "K₃"])
@examples(20)
@given(planted(), kinds, parameters, st.sampled_from([1, 3]))
def test_the_matrix_is_updated_as_printed_and_stays_positive_definite(problem, kind, options, far):
    """H changes, by BFGS, exactly when (5.3) and (5.11) hold, and µ halves when only (5.3) fails.

    BFGS passes positive definiteness on if and only if (5.3) holds; both directions are tried.
    """
    run = printed_run(problem, kind, problem.start(far), 20, 1e-8, maxiter=8, **options)
    for step, following in zip(classified(run), run.iterations[1:], strict=False):
        old = step.iteration.inverse
        updated = bfgs(inverse(old), step.tau, step.sigma)
        assert is_positive_definite(updated) == (step.tau @ step.sigma > 0)
        expected = inverse(updated) if step.group == "K₁" else old
        assert norm(following.inverse - expected) <= 1e-12 * norm(expected)
        assert close(step.iteration.record.mu, step.mu)
        reached(step.group)


def errors_within(problem, kind, options, least_error, radius):
    """From x₁ on. The first step has no restoration before it, since y₀ = x₀."""
    first = near_exact(problem, error=lambda y, k: max(radius, least_error))
    given = {"initial_hessian": first, "maxiter": 4, **options}
    run = Run(problem, kind, METHOD, problem.start(radius), 0, **given)
    reached("updated", when=not all(it.record.skipped for it in run.iterations[:-1]))
    reached("skipped", when=any(it.record.skipped for it in run.iterations[:-1]))
    return run.x_errors


@pytest.mark.claim(
    "gilbert1986", "Local convergence of (5.13)", digits=300, reaches=["updated", "skipped"]
)
@pytest.mark.parametrize("printed", [True, False])
@examples(4)
@given(planted(conditions=(1, 10)), kinds, parameters)
def test_the_algorithm_converges_linearly_from_nearby(printed, problem, kind, options):
    """If (x₀, H₀) is near (x*, H*), x_k converges Q-linearly, with the search and the updates.

    The worst ratio is measured for radii from 1e-3 to 1e-24, and falls with the radius.
    """
    options = {**options, "as_printed": printed}
    assert contraction_shrinks_with_the_radius(partial(errors_within, problem, kind, options, 0))


@pytest.mark.claim("gilbert1986", "Local convergence of (5.13)", role="control", digits=300)
@examples(2)
@given(planted(conditions=(1, 10)), kinds, parameters)
def test_a_close_start_alone_does_not_improve_the_ratio(problem, kind, options):
    """G₀ stays 1e-3 from G*."""
    within = partial(errors_within, problem, kind, {**options, "as_printed": True}, 1e-3)
    assert not contraction_shrinks_with_the_radius(within)


def conclusions(run):
    """(i) to (vi) of Theorem 5.2."""
    steps, errors = classified(run), run.y_errors
    updates = [step for step in steps if step.group == "K₁"]
    at_updates = [errors[step.k] for step in updates]
    matrices = [inverse(step.iteration.inverse) for step in steps]
    sizes = [
        norm(g) + norm(step.iteration.inverse) for g, step in zip(matrices, steps, strict=True)
    ]
    misfits = [norm((matrices[step.k] - run.exact_matrix) @ step.sigma) for step in updates]
    verdicts = {
        "i": all(map(is_positive_definite, matrices))
        and rates.is_big_o(sizes, [1] * len(sizes), along=errors[:-1]),
        "iv": rates.holds_eventually([step.group != "K₂" for step in steps], along=errors[:-1]),
        "v": steps_become_unit(run),
        "vi": rates.is_superlinear(run.x_errors),
    }
    reached("updates skipped", when=len(updates) < len(steps))
    try:
        verdicts["ii"] = rates.is_little_o(misfits, [norm(step.sigma) for step in updates])
        verdicts["iii"] = rates.is_little_o([errors[step.k + 1] for step in updates], at_updates)
        reached("(ii) and (iii) judged")
    except rates.TooShort:
        reached("too few updates for (ii) and (iii)")
    return {name for name, holds in verdicts.items() if not holds}


@pytest.mark.claim(
    "gilbert1986",
    "Theorem 5.2",
    digits=400,
    reaches=["a step cut at first", "updates skipped", "(ii) and (iii) judged"],
)
@examples(12)
@given(planted(conditions=(3, 10)), kinds, parameters, st.sampled_from([0.5, 5]), st.booleans())
def test_the_algorithm_converges_superlinearly(problem, kind, options, first, printed):
    """If the errors are summable and α < 1/2, all six conclusions hold, from any H₀.

    H_k and G_k are bounded; on K₁ the Dennis–Moré condition holds and y_k gains superlinearly;
    µ stops falling; the steps become unit; and x_k is superlinear.
    """
    start = problem.start(0.05)
    run = printed_run(problem, kind, start, first, above_rounding(), **options, as_printed=printed)
    assert run.result.success
    assume(run.y_errors[-1] < 1e-10)  # else it has found another minimiser
    assert conclusions(run) == set()


@pytest.mark.claim("gilbert1986", "Theorem 5.2", role="control", digits=100)
@examples(3)
@given(planted(order=(1, 1)))
def test_without_updates_the_rate_is_linear(problem):
    """H_k stays at (1.01 G*)⁻¹ where the criterion asks for updates. (ii), (iii) and (vi) fail."""
    options = {"a": 2, "b": 4, "alpha": 0.1, "beta": 0.5, "mu": 1e6}
    matrix = [[1.01 * problem.condition]]
    start = problem.start(1e-3)
    run = Run(
        problem, "orthogonal", METHOD, start, above_rounding(), reduced_hessian=matrix, **options
    )
    assert conclusions(run) == {"ii", "iii", "vi"}


class Plane(Planted):
    """min eʸ − y subject to x = 0. Its solution is the origin, where λ* = 0 and G* = 1."""

    solution = property(lambda _: working([0, 0]))
    multipliers = property(lambda _: working([0]))

    def f(self, z):
        return mp.exp(z[1]) - z[1]

    def gradient(self, z):
        return np.array([0 * z[0], mp.expm1(z[1])])

    def lagrangian_hessian(self, z, _):
        return np.diag([0 * z[0], mp.exp(z[1])])

    def c(self, z):
        return z[:1]

    def jacobian(self, _):
        return working([[1, 0]])


@pytest.mark.claim("gilbert1986", "(5.13), step 1", role="counterexample", digits=100)
def test_alpha_above_one_half_defeats_theorem_5_2():
    """Step 1 allows any α in (0, 1), but (iii), (v) and (vi) need the α < 1/2 of section IV.

    With α = 0.6 the errors fall geometrically, so (5.14)–(5.16) hold, and no step is ever unit.
    """
    options = {"a": 2, "b": 4, "beta": 0.9, "mu": 1, "tol": above_rounding()}
    run, sound = (
        printed_run(Plane(2, 1), "partitioned", working([0, 0.1]), 1, alpha=alpha, **options)
        for alpha in (0.6, 0.4)
    )
    assert all(new < old / 2 for old, new in zip(run.y_errors, run.y_errors[1:], strict=False))
    assert all(iteration.record.rho < 1 for iteration in run.iterations)
    assert conclusions(run) == {"iii", "v", "vi"}
    assert conclusions(sound) == set()
