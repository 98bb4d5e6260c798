"""Plain `minimize` on large problems of many kinds."""

import tracemalloc

import mpmath
import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, NonlinearConstraint

import rqn
import rqn.problems
from rqn._arithmetic.sparse import SparseLU
from rqn.decompositions import Partitioned
from tests.unit.large import models
from tests.unit.large.models import INF, assert_kuhn_tucker

KINDS = {
    "few parameters": models.sources,
    "a state far from its equation": lambda: models.sources(start=100.0),
    "convection": lambda: models.sources(wind=200),
    "parameters in odd units": lambda: models.sources(units=np.array([1e5, 1, 1e-4, 1])),
    "bounded parameters": lambda: models.sources(parameters=(0, 300)),
    "a fixed parameter": lambda: models.sources(parameters=(7, 7)),
    "idle bounds on everything": lambda: models.sources(parameters=(-1e4, 1e4), states=(-99, 99)),
    "bounded states": lambda: models.sources(states=(-1, 2)),
    "distributed control": models.control,
    "weak regularisation": lambda: models.control(weight=1e-7),
    "bounded control": lambda: models.control(parameters=(-30, 50)),
    "bounded control and state": lambda: models.control(parameters=(-30, 50), states=(-INF, 1)),
    "an inequality": lambda: models.with_budget(models.control(), 256, 100),
    "singular at the start": models.neumann,
    "diffusion coefficients": models.diffusion,
    "past a fold": models.bratu,
    "no state for the first parameter": lambda: models.bratu(start=10.0),
    "time stepping": models.oscillator,
    "changing states": models.circles,
    "a redundant row": models.network,
    "a redundant row and bounds": lambda: models.network(bounds=Bounds(0, 0.501)),
    "one dense row and bounds": models.simplex,
    "a start on the bounds": models.storage,
    "second differences": models.convex_fit,
    "slack links": models.chain,
    "a dense column": models.least_time,
    "a dense Hessian": models.regression,
    "no constraints": models.rosenbrock,
    "bounds only": lambda: models.rosenbrock(bounds=Bounds(-2, 0.8)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_solves(kind):
    problem = KINDS[kind]()
    assert_kuhn_tucker(problem, rqn.minimize(**problem))


@pytest.mark.parametrize("kind", ["convection", "bounded parameters", "bounded control"])
def test_the_order_and_scale_of_variables_and_rows_do_not_matter(kind):
    problem = KINDS[kind]()
    mixed, order = models.shuffled(problem)
    plain, result = rqn.minimize(**problem), rqn.minimize(**mixed)
    assert result.success
    assert result.x == pytest.approx(plain.x[order], abs=1e-6 * abs(plain.x).max())
    assert result.nit <= plain.nit + 5


def test_finds_the_true_coefficients():
    assert rqn.minimize(**models.diffusion()).x[-4:] == pytest.approx(models.CONDUCTIVITIES)


STATES = {"decomposition": Partitioned(range(256))}


def test_the_sparse_step_ends_exactly_on_bounds_where_it_can():
    assert (rqn.minimize(**KINDS["bounds only"]()).x[::2] == 0.8).all()


def test_parameters_end_exactly_on_their_bounds():
    control = rqn.minimize(**KINDS["bounded control"](), options=STATES).x[256:]
    assert control.min() == -30
    assert control.max() == 50


def test_agrees_with_slsqp():
    problem = models.sources(side=11, parameters=(0, 300))
    (sparse,) = problem["constraints"]
    dense = NonlinearConstraint(sparse.fun, 0, 0, jac=lambda x: sparse.jac(x).toarray())
    options = {"ftol": 1e-14, "maxiter": 300}
    peer = scipy.optimize.minimize(
        **problem | {"constraints": dense}, method="SLSQP", options=options
    )
    for constraint in (sparse, dense):
        result = rqn.minimize(**problem | {"constraints": constraint})
        assert result.fun == pytest.approx(peer.fun, rel=1e-7)


def test_iterations_and_factorisations_do_not_grow_with_the_mesh(monkeypatch):
    sizes, factorise = [], SparseLU.__init__
    counts = []
    for grid in (16, 64):
        problem = rqn.problems.get("elliptic", grid=grid)
        with monkeypatch.context() as patch:
            patch.setattr(
                SparseLU, "__init__", lambda *a: (sizes.append(a[1].shape), factorise(*a))[1]
            )
            result = rqn.minimize(**problem.arguments())
        assert result.x[-4:] == pytest.approx([300, -100, 200, 500], abs=2)
        assert 0 < sizes.count((grid**2, grid**2)) <= result.nit
        counts.append(result.nit)
    assert counts[1] <= counts[0] + 1 <= 10


def test_a_linear_equation_is_factorised_once(monkeypatch):
    calls, factorise = [], SparseLU.__init__
    monkeypatch.setattr(SparseLU, "__init__", lambda *a: (calls.append(1), factorise(*a))[1])
    problem = models.control()
    matrix = problem["constraints"][0].jac(problem["x0"])
    problem["constraints"] = [scipy.optimize.LinearConstraint(matrix, 0, 0)]
    assert_kuhn_tucker(problem, rqn.minimize(**problem, options=STATES))
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("build", "settings"),
    [
        (lambda: models.sources(side=32, parameters=(0, 300)), {}),
        (lambda: models.sources(side=32, states=(-1, 2)), {}),
        (lambda: models.control(side=30, parameters=(-30, 50)), {}),
        (lambda: models.with_budget(models.control(side=30), 900, 100), {}),
        (lambda: models.simplex(3000), {}),
        (lambda: rqn.problems.get("gilbert1997-I", n=3000).arguments(), {}),
        (lambda: models.sources(side=32), {"method": "pls-rst", "options": {"maxiter": 5}}),
    ],
)
def test_nothing_dense_is_allocated(build, settings):
    problem = build()
    if settings:
        settings["options"]["decomposition"] = Partitioned()
    tracemalloc.start()
    result = rqn.minimize(**problem, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success or result.nit == 5
    assert peak < 8 * 500 * len(problem["x0"])  # 500 vectors; m × n would be 900 or more


def test_sphere_at_high_precision():
    n = 110
    result = rqn.minimize(**rqn.problems.get("gilbert1997-I", n=n).arguments(), digits=40)
    assert result.success
    with mpmath.workdps(40):
        a = [mpmath.mpf(n - i) / n for i in range(n)]
        multiplier = mpmath.findroot(lambda v: sum((t / (t * t + v)) ** 2 for t in a) - 1, 5)
        assert (
            max(abs(x - t / (t * t + multiplier)) for x, t in zip(result.x, a, strict=True)) < 1e-25
        )


@pytest.mark.parametrize("n", [4, 110])
def test_bounds_at_high_precision(n):
    third = lambda: mpmath.mpf(1) / 3  # noqa: E731
    result = rqn.minimize(
        lambda x: sum((x - third()) ** 2),
        np.ones(n),
        jac=lambda x: (x - third()) * 2,
        bounds=[(0.5, 2)] + [(0, None)] * (n - 1),
        constraints={
            "type": "eq",
            "fun": lambda x: x[0] - x[1],
            "jac": lambda x: np.eye(n)[0] - np.eye(n)[1],
        },
        options={"decomposition": Partitioned([1])} if n == 4 else {},
        digits=30,
    )
    assert result.success
    with mpmath.workdps(30):
        assert abs(result.x[1] - 0.5) + abs(result.x[2] - third()) < 1e-18
