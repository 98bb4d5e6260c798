"""The primal-dual step: its Hessians, its factors, and what it must not be slow at."""

import _thread
import threading

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

import rqn
from rqn._solver.sparse import factor
from tests.unit.large import models
from tests.unit.large.models import INF, assert_kuhn_tucker


@pytest.mark.parametrize(
    "build", [models.storage, models.convex_fit, models.chain, models.least_time]
)
def test_no_crawl(build):
    result = rqn.minimize(**build())
    assert result.success
    assert result.nit < 60
    assert result.njev < 100


def test_the_least_time():
    assert rqn.minimize(**models.least_time()).fun == pytest.approx(2)


@pytest.mark.parametrize("limit", [1, INF])
def test_a_symmetric_start_ends_at_no_saddle(limit):
    result = rqn.minimize(**models.pairs(limit=limit))
    assert result.success
    assert result.fun == pytest.approx(-100 / 8)


@pytest.mark.parametrize("are_equalities", [True, False])
def test_a_transport_problem_with_no_interior(are_equalities):
    k, generator = 15, np.random.default_rng(0)
    cost, supply = generator.uniform(1, 9, k * k), generator.integers(0, 5, k)
    assert not supply.all()
    ones, eye = np.ones((1, k)), sp.eye_array(k)
    sums, totals = (
        sp.vstack([sp.kron(eye, ones), sp.kron(ones, eye)]),
        np.append(supply, supply[::-1]),
    )
    slack = 0 if are_equalities else INF
    rows = LinearConstraint(
        sums, totals - np.repeat([slack, 0], k), totals + np.repeat([0, slack], k)
    )
    result = rqn.minimize(
        lambda x: cost @ x, 0 * cost, jac=lambda x: cost, bounds=Bounds(0, INF), constraints=rows
    )
    assert result.success
    assert result.fun == pytest.approx(linprog(cost, A_eq=sums, b_eq=totals).fun)


def test_a_variable_that_costs_nothing_does_not_run_away():
    problem = models.simplex()
    row = LinearConstraint(np.append(np.ones(599), 0), 1, 1)
    idle = np.arange(600) == 599
    problem |= {
        "fun": lambda x: x[:-1] @ x[:-1],
        "jac": lambda x: 2 * x * ~idle,
        "constraints": row,
    }
    result = rqn.minimize(**problem)
    assert result.success
    assert result.x[-1] < 1e3


def test_a_row_that_starts_with_no_slope():
    a = np.sin(np.arange(2000))
    ball = NonlinearConstraint(lambda x: x @ x, -INF, 1e6, jac=lambda x: 2 * x[None])
    result = rqn.minimize(lambda x: -a @ x, 0 * a, jac=lambda x: -a, constraints=ball)
    assert result.success
    assert result.fun == pytest.approx(-1e3 * np.linalg.norm(a))


def test_bounds_that_only_rounding_parts():
    assert rqn.minimize(**models.rosenbrock(bounds=Bounds(0.5, 0.5 + 2e-16))).success


@pytest.mark.parametrize("rows", [[], [LinearConstraint(np.ones(150), -INF, 1e3)]])
def test_products_with_a_dense_hessian_give_newtons_pace(rows):
    q = np.linalg.qr(np.random.default_rng(0).normal(size=(150, 150)))[0]
    h = (q * np.geomspace(1, 1e5, 150)) @ q.T
    derivatives = {"jac": lambda x: h @ (x - 1), "hessp": lambda x, v: h @ v, "constraints": rows}
    result = rqn.minimize(lambda x: (x / 2 - 1) @ h @ x, np.zeros(150), **derivatives)
    assert result.success
    assert result.nit < 25


def test_hessians_replace_the_differences():
    problem = models.oscillator()
    plain, exact = (
        rqn.minimize(**problem),
        rqn.minimize(**models.with_oscillators_hessians(problem)),
    )
    assert_kuhn_tucker(problem, exact)
    assert exact.fun == pytest.approx(plain.fun)
    assert plain.nhev == 0
    assert exact.nit <= exact.nhev
    assert exact.njev <= exact.nit + 4 < plain.njev


@pytest.mark.parametrize("factor", [-1, 30, np.nan])
def test_a_wrong_hessian_does_no_harm(factor):
    problem = models.with_oscillators_hessians(models.oscillator())
    result = rqn.minimize(**problem | {"hess": lambda x: problem["hess"](x) * factor})
    assert_kuhn_tucker(problem, result)
    assert result.nit < 40


def random_pattern(kind, n, generator):
    if kind == "band":
        return sp.diags_array([1.0, 1, 1], offsets=[1, 2, 17], shape=(n, n))
    scattered = sp.coo_array((np.ones(n), (np.arange(n), generator.permutation(n))))
    if kind == "scattered":
        return scattered
    return scattered + sp.coo_array((np.ones(n), (np.full(n, n // 3), np.arange(n))), shape=(n, n))


@settings(max_examples=15)
@given(
    st.sampled_from(["band", "scattered", "arrow"]),
    st.integers(101, 400),
    st.integers(0, 10**6),
    st.booleans(),
)
def test_a_sparse_quadratic_needs_few_newton_steps(kind, n, seed, with_products):
    """Only the true pattern gives the true Hessian, and BFGS would take hundreds of steps."""
    generator = np.random.default_rng(seed)
    links = sp.csr_array(random_pattern(kind, n, generator))
    links.data = generator.uniform(0.5, 2, links.nnz)
    links = links + links.T
    matrix = sp.diags_array(links.sum(axis=1) + 1e-3) - links
    solution = generator.uniform(1, 2, n)
    result = rqn.minimize(
        lambda x: (x / 2 - solution) @ (matrix @ x),
        np.ones(n),
        jac=lambda x: matrix @ (x - solution),
        hessp=(lambda x, v: matrix @ v) if with_products else None,
    )
    assert result.success
    assert result.x == pytest.approx(solution, rel=1e-5)
    assert result.nit <= 6
    assert result.njev <= (15 if with_products else 250)


def test_few_parameters_cost_about_one_jacobian_for_each_iteration():
    problem, calls = models.diffusion(), []
    (c,) = problem["constraints"]
    counted = NonlinearConstraint(c.fun, 0, 0, lambda x: (calls.append(1), c.jac(x))[1])
    result = rqn.minimize(**problem | {"constraints": counted})
    assert result.success
    assert len(calls) < 2 * result.nit


@settings(max_examples=30)
@given(st.integers(1, 12), st.integers(0, 10**6))
def test_the_factors_give_the_inertia_as_the_pattern_changes(n, seed):
    generator, matrix = np.random.default_rng(seed), factor.Symmetric(n)
    for _ in range(3):
        half = generator.normal(size=(n, n)) * (generator.random((n, n)) < 0.3)
        half += np.diag(generator.choice([-3, 3], n))
        whole = (half + half.T) / 2
        matrix.assemble(*factor.entries(half))
        assert matrix.factorise(matrix.diagonal) == np.sum(np.linalg.eigvalsh(whole) < 0)
        assert whole @ matrix.solve(np.ones(n)) == pytest.approx(1, abs=1e-6)


def test_ctrl_c_does_not_wait_for_a_factorisation(monkeypatch):
    released = threading.Event()

    def endless(_):
        _thread.interrupt_main()
        # Like compiled code, this would hold up the signal if it ran in the main thread.
        assert threading.current_thread() is not threading.main_thread()
        released.wait(10)

    monkeypatch.setattr(factor.Symmetric, "_pivots", endless)
    with pytest.raises(KeyboardInterrupt):
        rqn.minimize(**models.simplex(6000))
    assert any(thread.daemon and "run" in thread.name for thread in threading.enumerate())
    released.set()


def test_a_factor_that_does_not_fit_is_refused(monkeypatch):
    def refuse(*_, **__):
        raise MemoryError

    monkeypatch.setattr(factor.qdldl, "Solver", refuse)
    with pytest.raises(ValueError, match=r"does not fit\. The limit is this machine's memory"):
        rqn.minimize(**models.simplex(6000))


def test_too_many_variables_are_refused_before_f_is_evaluated(monkeypatch):
    monkeypatch.setattr("rqn._model.memory.memory_limit", lambda: 2**27)
    with pytest.raises(ValueError, match=r"needs about 0\.3 GiB, and the limit is"):
        rqn.minimize(pytest.fail, np.zeros(200_000), jac=pytest.fail)
