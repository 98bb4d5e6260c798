"""The generated problems are what they say: `planted` and `hard_case`."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from mpmath import mp, mpf
from scipy import sparse

import rqn
import rqn.compare
from rqn.compare._packing import pack
from rqn.problems import hard_case, planted
from rqn.problems._hard_cases import KINDS

MIXED = {"equalities": 1, "active": 2, "inactive": 1, "bounds": 1}
VARIANTS = [{}, {"origin": True}, {"multiplier_scale": 100}, {"multiplier_scale": 0}]
ROWS = {"equalities": 1, "active": 1, "bounds": 1}
exact = np.frompyfunc(mpf, 1, 1)


def slopes(function, x):
    step = mpf(10) ** -40
    columns = [function(x + unit * step) - function(x - unit * step) for unit in np.eye(len(x))]
    return np.array(columns).T / (2 * step)


def assert_derivatives_are_right(problem):
    with mp.workdps(120):
        x, (rows,) = exact(problem.x0), problem.constraints
        weights = exact(np.arange(1.0, len(rows.fun(x)) + 1))
        for function, derivative in [
            (problem.fun, problem.jac(x)),
            (problem.jac, problem.hess(x)),
            (rows.fun, rows.jac(x)),
            (lambda x: rows.jac(x).T @ weights, rows.hess(x, weights)),
        ]:
            assert np.all(abs(slopes(function, x) - derivative) <= 1e-45 * (1 + abs(derivative)))


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_planted_derivatives_are_right_and_the_solution_is_exact(variant):
    problem = planted(7, **MIXED, **variant, distance=2)
    assert_derivatives_are_right(problem)
    with mp.workdps(200):
        x, (rows,) = exact(problem.solution), problem.constraints
        residual = problem.jac(x) + rows.jac(x).T @ problem.multipliers + problem.bound_multipliers
        assert max(abs(residual)) < 1e-190
        assert problem.fun(x) == 0
        assert list(np.sign(rows.fun(x))) == [0, 0, 0, -1]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_planted_problems_meet_the_hypotheses(variant, seed):
    distance = [1e-3, 1, 30][seed % 3]
    problem = planted(
        7, **MIXED, **variant, condition=50, distance=distance, feasible=True, seed=seed
    )
    (rows,), hessian = problem.constraints, problem.lagrangian_hessian(problem.solution)
    normals = np.vstack([rows.jac(problem.solution)[:3], np.eye(7)[4]])
    tangent = scipy.linalg.null_space(normals)
    assert np.linalg.eigvalsh(tangent.T @ hessian @ tangent)[[0, -1]] == pytest.approx([1, 50])
    assert np.linalg.eigvalsh(hessian)[0] < -0.49
    assert np.linalg.norm(tangent.T @ hessian @ scipy.linalg.orth(normals.T)) > 0.49
    assert np.linalg.svd(rows.jac(problem.x0)[:, :4], compute_uv=False)[-1] >= 0.2
    assert abs(rows.fun(problem.x0)[0]) < 1e-8 * distance
    assert all(rows.fun(problem.x0)[1:] < 0)
    assert all(problem.x0 >= problem.bounds.lb)


def test_at_the_origin_floats_keep_their_relative_precision():
    problem = planted(4, equalities=2, origin=True, multiplier_scale=0, distance=1e-140)
    with mp.workdps(400):
        for function in (problem.fun, problem.jac, problem.constraints[0].fun):
            right = function(exact(problem.x0))
            assert np.all(abs(function(problem.x0) - right) < 1e-13 * abs(right))


def test_the_multipliers_are_those_of_minimize():
    problem = planted(7, **MIXED, distance=0.01)
    result = rqn.minimize(**problem.arguments())
    assert result.v[0] == pytest.approx(problem.multipliers, abs=1e-6)
    assert result.v[-1] == pytest.approx(problem.bound_multipliers, abs=1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        planted(np.int64(7), **MIXED, distance=np.float64(0.1), seed=3),
        hard_case("units", 5, **ROWS),
    ],
    ids=repr,
)
def test_the_name_rebuilds_the_problem_and_so_does_a_pickle(problem):
    for copy in eval(repr(problem), vars(rqn.problems)), pickle.loads(pack(problem, "")):
        assert copy.fun(copy.x0) == problem.fun(problem.x0)
    assert rqn.compare.run("auto", [problem], workers=1).runs[0].outcome == "returned"


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"noise"}))
def test_hard_cases_have_the_right_derivatives_dense_or_sparse(kind):
    problem = hard_case(kind, 6, **ROWS, seed=1)
    assert_derivatives_are_right(problem)
    other, x = hard_case(kind, 6, **ROWS, sparse=True, seed=1), problem.x0
    jacobian = other.constraints[0].jac(x)
    assert sparse.issparse(jacobian)
    assert np.array_equal(jacobian.toarray(), problem.constraints[0].jac(x))
    assert np.array_equal(other.hess(x).toarray(), problem.hess(x))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "kind", sorted(KINDS.keys() - {"unbounded", "runaway", "infeasible", "noise"})
)
def test_the_distance_vanishes_at_a_strict_local_minimiser(kind, seed):
    problem = hard_case(kind, 6, **ROWS, seed=seed)
    model, generator = problem.jac.__self__, np.random.default_rng(0)
    with mp.workdps(50):
        u = exact(np.eye(6)[-1] * (-1 if kind in ("saddle", "inflection") else 0))
        x = model.point(u)
        assert problem.distance(x) < 1e-6 < 0.4 < problem.distance(problem.x0)
        for which in np.eye(6)[1:]:  # feasible points nearby, along each coordinate
            signs = [0, -1, 1, *generator.choice([-1, 1], 3)]
            nearby = model.point(u + which * signs * 1e-3)
            assert max(problem.constraints[0].fun(nearby)) < 1e-30
            assert problem.fun(nearby) > problem.fun(x)


def test_problems_without_a_minimiser():
    unbounded, infeasible = hard_case("unbounded", 2), hard_case("infeasible", 2, active=1)
    model = unbounded.jac.__self__
    assert unbounded.fun(model.point(np.array([0, 1e12]))) < -900
    points = np.random.default_rng(0).normal(size=(1000, 2))
    assert min(infeasible.constraints[0].fun(x)[0] for x in points) >= 1e-3
    assert unbounded.distance(unbounded.x0) == infeasible.distance(infeasible.x0) == np.inf


def test_the_start_of_a_saddle_leads_to_it():
    problem = hard_case("saddle", 2)
    result = rqn.minimize(**problem.arguments(), method="pls")
    assert result.success
    assert np.linalg.eigvalsh(problem.hess(result.x))[0] < 0
    assert problem.distance(result.x) == pytest.approx(1)


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: planted(0), "n must be an integer ≥ 1"),
        (lambda: planted(2, equalities=2, active=1), "n must be from .* = 3"),
        (lambda: planted(2, active=1.0), "active must be an integer"),
        (lambda: planted(2, condition=0.5), "condition must be a finite number ≥ 1"),
        (lambda: planted(2, distance=np.nan), "distance must be a finite"),
        (lambda: planted(2, origin="yes"), "origin must be True or False"),
        (lambda: planted(2, seed=-1), "seed must be"),
        (lambda: hard_case("ridge", 2), "kind must be one of plain, "),
        (lambda: hard_case("valley", 1), "n must be from 2"),
        (lambda: hard_case("scaled-rows", 2), "needs a row"),
    ],
)
def test_bad_input_is_named(make, complaint):
    with pytest.raises((ValueError, TypeError), match=complaint):
        make()
