import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from rqn.compare import _least_squares, judge
from rqn.problems import Problem

# min x subject to x² ≤ 1
INTERVAL = Problem(
    "interval",
    lambda x: x[0],
    [0.0],
    jac=lambda x: [1.0],
    constraints=[NonlinearConstraint(lambda x: x**2, -np.inf, 1, jac=lambda x: 2 * x)],
)


def test_multipliers_must_have_the_right_sign():
    assert judge(INTERVAL, [-1]).kkt
    maximiser = judge(INTERVAL, [1])
    assert maximiser.feasible
    assert maximiser.kkt_residual == pytest.approx(1)


def test_an_inactive_constraint_cannot_carry_a_multiplier():
    assert judge(INTERVAL, [-1 + 1e-6]).kkt
    assert judge(INTERVAL, [-1 + 1e-4]).kkt_residual == pytest.approx(1e-4, rel=1e-3)


def test_violation_tolerance():
    assert judge(INTERVAL, [-1 - 4e-7]).solved
    outside = judge(replace(INTERVAL, f_best=-1), [-1 - 6e-7])
    assert outside.violation == pytest.approx(1.2e-6)
    assert not outside.solved


def test_residual_is_relative_to_a_large_gradient():
    steep = replace(INTERVAL, fun=lambda x: 1e12 * x[0], jac=lambda x: [1e12])
    assert judge(steep, [-1 + 1e-6]).kkt
    assert not judge(steep, [-0.5]).kkt


def test_best_value_counts_where_no_multiplier_exists():
    cusp = replace(INTERVAL, constraints={"type": "eq", "fun": np.square, "jac": lambda x: 2 * x})
    assert not judge(cusp, [0]).solved
    verdict = judge(replace(cusp, f_best=0), [0])
    assert (verdict.kkt, verdict.reaches_best, verdict.solved) == (False, True, True)
    assert not judge(replace(cusp, f_best=-2e-6), [0]).solved


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([[1, 1]], 2, 2),
        [LinearConstraint(sparse.csr_array([[1.0, 1], [2, 2]]), [2, 4], [2, 4])],
        {"type": "ineq", "fun": lambda x, total: x.sum() - total, "args": (2,)},
        [NonlinearConstraint(np.sum, 2, 5, jac=lambda x: sparse.csr_array([[1.0, 1]]))],
    ],
)
@pytest.mark.parametrize(
    ("fun", "jac"), [(lambda x: x @ x, None), (lambda x: (x @ x, 2 * x), True)]
)
def test_scipy_forms(constraints, fun, jac):
    problem = Problem("plane", fun, (3, 0), jac=jac, constraints=constraints)
    assert judge(problem, [1, 1]).kkt_residual < 1e-9
    assert judge(problem, [1.5, 0.5]).kkt_residual == pytest.approx(1 / 3)


@pytest.mark.parametrize("bounds", [Bounds([0, -1, 2], [1, 0, 2]), [(0, None), (None, 0), (2, 2)]])
def test_differences_stay_within_the_bounds(bounds):
    def fun(x):
        assert x[0] >= 0 >= x[1]
        assert x[2] == 2
        return x[0] - x[1] + x[2]

    problem = Problem("box", fun, [1, -1, 2], bounds=bounds)
    assert judge(problem, [0, 0, 2]).kkt
    assert not judge(problem, [1, 0, 2]).kkt


@pytest.mark.parametrize(
    "change",
    [
        {"fun": lambda x: np.nan},
        {"fun": lambda x: -np.inf, "f_best": 0},
        {"jac": lambda x: [np.inf]},
        {"constraints": {"type": "ineq", "fun": lambda x: np.nan}, "f_best": 0},
    ],
)
def test_nothing_undefined_passes(change):
    assert not judge(replace(INTERVAL, **change), [-1]).solved


def test_bad_points():
    assert not judge(INTERVAL, [np.nan]).feasible
    with pytest.raises(ValueError, match="x has 2 entries"):
        judge(INTERVAL, [0, 0])


def test_a_large_sparse_problem_is_judged_without_a_dense_matrix():
    n = 4000  # half the variables end on a bound, and neighbours are tied in pairs
    target = np.repeat(np.resize([-1.0, 1.0], n // 2), 2)
    pairs = LinearConstraint(sparse.kron(sparse.eye_array(n // 2), [[1.0, -1]]).tocsr(), 0, 0)
    problem = Problem(
        "pairs",
        lambda x: (x - target) @ (x - target) / 2,
        np.zeros(n),
        jac=lambda x: x - target,
        bounds=Bounds(0, np.inf),
        constraints=pairs,
    )
    tracemalloc.start()
    try:
        assert judge(problem, np.maximum(target, 0)).kkt
        assert judge(problem, np.zeros(n)).kkt_residual == pytest.approx(1)
        assert tracemalloc.get_traced_memory()[1] < n * n  # an eighth of one dense matrix
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(20))
def test_the_sparse_multipliers_are_as_good_as_lawson_and_hansons(seed, monkeypatch):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 30, 2)
    normals = random.normal(size=(n, m)) * 10 ** random.uniform(-6, 6, m)
    normals[:, -1] = normals[:, 0]
    equal = random.random(m) < 0.3
    slacks = np.where(equal | (random.random(m) < 0.6), 0, random.random(m))
    # Even seeds give a KKT point.
    combination = normals @ ((slacks == 0) * random.random(m) / abs(normals).max(axis=0))
    gradient = random.normal(size=n) if seed % 2 else combination
    arguments = gradient, sparse.csc_array(normals), slacks, equal
    expected = _least_squares.least_residual(*arguments)
    monkeypatch.setattr(_least_squares, "_DENSE_RANK", 0)
    error = np.linalg.norm(_least_squares.least_residual(*arguments) - expected)
    assert error <= 1e-7 + 2e-5 * np.linalg.norm(expected)  # what its stopping test allows
