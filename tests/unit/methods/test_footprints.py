"""Every paper's method refuses at once what would not fit in memory, and takes what would."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import aslinearoperator

import rqn
from rqn._frontend.registry import registry
from rqn._ingredients.reduced_options import ReducedOptions
from rqn._model import memory
from rqn.decompositions import MatrixFree, UserSupplied

PAPERS = [name for name, method in registry().items() if method.paper]
REDUCED = [name for name in PAPERS if issubclass(registry()[name].options, ReducedOptions)]
LOCAL = [name for name in REDUCED if registry()[name].local]  # their first matrix is exact
N, M = 20_000, 10_000
ROWS = scipy.sparse.eye_array(M, N, format="csr")
SPARSE = LinearConstraint(ROWS, 0, 0)
OPERATOR = NonlinearConstraint(lambda x: x[:M], 0, 0, jac=lambda x: aslinearoperator(ROWS))
TOTAL = {"type": "eq", "fun": lambda x: x[-1], "jac": lambda x: np.eye(1, N, N - 1)}
MATRIX_FREE = MatrixFree(slice(M), lambda x: (np.copy, np.copy))
SUPPLIED = UserSupplied(lambda x: scipy.sparse.eye_array(N, N - M, k=-M), lambda x: ROWS.T)


@pytest.fixture(autouse=True)
def _one_gibibyte(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 2**30)


def never(x):
    raise AssertionError("f was evaluated")


def assert_refused(method, n=N, **keywords):
    with pytest.raises(ValueError, match=r"needs about .* the limit is .* 1\.0 GiB"):
        rqn.minimize(never, np.zeros(n), method=method, **keywords)


def assert_taken(method, constraints, **options):
    result = rqn.minimize(
        lambda x: x @ x / 2,
        np.ones(N),
        jac=lambda x: x,
        method=method,
        constraints=constraints,
        options={"maxiter": 1, **options},
    )
    assert result.nit == 1
    assert result.fun < N / 2


@pytest.mark.parametrize("method", PAPERS)
def test_every_method_refuses_a_jacobian_that_cannot_be_held(method):
    kind = "eq" if registry()[method].equalities else "ineq"
    assert_refused(method, constraints={"type": kind, "fun": lambda x: x[:M]})


@pytest.mark.parametrize("method", PAPERS)
def test_a_large_sparse_problem_is_taken_or_refused_by_every_method(method):
    if method in REDUCED and method not in LOCAL:
        assert_taken(method, SPARSE)
    else:
        assert_refused(method, 10**6, jac=never)


@pytest.mark.parametrize(
    ("method", "constraints", "options"),
    [
        *((name, SPARSE, {"initial_inverse": 1}) for name in LOCAL),
        ("pls", (), {}),
        ("pls", [SPARSE, TOTAL], {}),
        ("pls", OPERATOR, {"decomposition": MATRIX_FREE}),
        ("pls", SPARSE, {"decomposition": SUPPLIED}),
        ("arc", SPARSE, {"decomposition": SUPPLIED, "linearisations": 2}),
    ],
)
def test_what_stays_sparse_is_taken(method, constraints, options):
    assert_taken(method, constraints, **options)


@pytest.mark.parametrize(
    ("method", "constraints", "options"),
    [
        ("pls", SPARSE, {"decomposition": "orthogonal"}),
        ("pls", SPARSE, {"reduced_hessian": "exact"}),
        ("pls", SPARSE, {"initial_hessian": never}),
        ("pls", OPERATOR, {"decomposition": "partitioned"}),
        ("pls", [OPERATOR, TOTAL], {"decomposition": MATRIX_FREE}),
        ("arc", SPARSE, {"multipliers": "second-order"}),
        ("restoration-first", SPARSE, {"decomposition": SUPPLIED}),
    ],
)
def test_an_option_that_needs_dense_matrices_is_refused(method, constraints, options):
    assert_refused(method, constraints=constraints, options=options)


@pytest.mark.parametrize("form", ["linear", "nonlinear"])
def test_with_digits_a_sparse_jacobian_counts_as_dense(form):
    rows = scipy.sparse.eye_array(3000, format="csr")
    nonlinear = NonlinearConstraint(lambda x: x, 0, 0, jac=never)
    constraint = LinearConstraint(rows, 0, 0) if form == "linear" else nonlinear
    assert_refused("pls", 3000, constraints=constraint, digits=30)


def test_many_constraints_on_few_variables_fit_a_programme_but_no_newton_matrix():
    angles = np.linspace(0, 1, 20_000)
    fan = LinearConstraint(np.column_stack([np.cos(angles), np.sin(angles)]), ub=1)
    assert rqn.minimize(lambda x: x @ x, [-1, 0], method="nlpql", constraints=fan).success
    assert_refused("ssle", 2, constraints=fan)


@pytest.mark.parametrize("method", PAPERS)
def test_the_estimate_is_near_the_measured_peak(method, monkeypatch):
    n, weights, estimates = 150, np.linspace(1, 3, 150), []
    monkeypatch.setattr(
        "rqn._frontend.selection.require_memory", lambda count, *_, **__: estimates.append(count)
    )
    plane = LinearConstraint(np.eye(n // 2, n), 1, 1)
    limits = {"constraints": plane} if method in REDUCED else {"bounds": Bounds(-5, 5)}
    tracemalloc.start()
    try:
        rqn.minimize(
            lambda x: weights @ (x - 1) ** 2 / 2,
            np.zeros(n),
            jac=lambda x: weights * (x - 1),
            hess=lambda x: np.diag(weights),
            method=method,
            options={"maxiter": 2},
            **limits,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 1 / 3 < 8 * estimates[0] / peak < 3
