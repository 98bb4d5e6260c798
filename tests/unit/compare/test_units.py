from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from rqn import compare
from rqn.compare._functions import Functions, dense
from rqn.compare._units import Units
from rqn.problems import Problem
from tests.unit.compare.toys import bowl, newton

MIXED = Problem(
    "mixed",
    lambda x: x @ x,
    [1.0, 2.0, 3.0],
    jac=lambda x: 2 * x,
    bounds=[(0.1, 7), (None, 2.3), (0.3, None)],
    constraints=[
        LinearConstraint([[1, 2, 3]], 0, 20),
        LinearConstraint(sparse.csr_array([[4.0, 0, 5]]), 1, 1),
        NonlinearConstraint(np.square, 0, 9, jac=lambda x: sparse.diags_array(2 * x)),
        {"type": "eq", "fun": np.prod, "jac": lambda x: x.prod() / x},
        {"type": "ineq", "fun": np.sum},
    ],
    options={"domain": lambda x: abs(x[0] - 1) < 0.01},
)


def test_the_restated_problem_is_the_same_problem():
    restated, back = Units(12, 3).restate(MIXED)
    old, new = Functions(MIXED), Functions(restated)
    s = new.x0 / old.x0
    x = old.x0 + 0.125
    assert np.ptp(np.log10(s)) > 6
    assert back(s * x) == pytest.approx(x)
    assert np.array([new.lower, new.upper]) / s == pytest.approx(np.array([old.lower, old.upper]))
    assert new.fun(s * x) == pytest.approx(old.fun(x))
    assert new.jac(s * x) * s == pytest.approx(old.jac(x))
    for before, after in zip(old.constraints, new.constraints, strict=True):
        assert np.array_equal([after.lb, after.ub], [before.lb, before.ub])
        if isinstance(before, LinearConstraint):
            assert dense(after.A) * s == pytest.approx(dense(before.A))
            assert sparse.issparse(after.A) == sparse.issparse(before.A)
            continue
        assert after.fun(s * x) == pytest.approx(before.fun(x))
        assert callable(after.jac) == callable(before.jac)
        if callable(before.jac):
            assert dense(after.jac(s * x)) * s == pytest.approx(dense(before.jac(x)))
    assert [restated.options["domain"](y) for y in (new.x0, s * x)] == [True, False]


def test_a_point_on_a_bound_stays_within_it_and_one_outside_stays_outside():
    lower = np.linspace(0.1, 0.9, 200)
    box = Problem("box", np.sum, lower + 1, bounds=list(zip(lower, lower + 2, strict=True)))
    restated, back = Units(12).restate(box)
    assert (back(restated.bounds.lb) >= lower).all()
    assert (back(restated.bounds.ub) <= lower + 2).all()
    assert back(restated.bounds.lb / 2) == pytest.approx(lower / 2)


def test_the_factors_depend_on_the_seed_and_the_name_alone():
    exponents = np.log10(Units(12, 0).factors("HS1", 2000))
    assert np.histogram(exponents, 4, (-12, 12))[0] == pytest.approx([500] * 4, abs=60)
    assert np.abs(exponents).max() <= 12
    assert exponents[:2] == pytest.approx(
        [-9.4424888, -11.9979108]
    )  # saved sweeps rely on this stream
    for other in Units(12, 1).factors("HS1", 2), Units(12, 0).factors("HS2", 2):
        assert np.log10(other) != pytest.approx(exponents[:2])


def test_the_solver_sees_the_new_units_and_the_judge_the_old():
    problem = replace(bowl(), x0=[3.0, 3.0])
    solvers = {"any units": lambda fun, x0, **_: x0 / 3, "assumes units": newton()}
    plain = compare.run(solvers, problem, workers=1)
    scaled = compare.run(solvers, problem, units=6, seed=2, workers=1)
    assert [run.solved for run in plain.runs] == [True, True]
    assert [run.false_success for run in scaled.runs] == [False, True]
    assert scaled.runs[0].solved
    assert scaled.runs[0].x == pytest.approx((1, 1))


@pytest.mark.parametrize("other", [{}, {"units": 6}, {"units": 12, "seed": 1}])
def test_units_are_never_mixed(other, tmp_path):
    path = tmp_path / "runs.jsonl"
    first = compare.run(newton(), bowl(), path=path, units=12)
    assert compare.load(path) == first
    assert first.select().units == 12
    with pytest.raises(ValueError, match="random units of 12 decades, seed 0"):
        compare.run(newton(), bowl(name="another"), path=path, **other)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        *(({"units": units}, "from 0 to 100") for units in (-1, 1e12, np.nan, "12")),
        *(({"units": 1, "seed": seed}, "from 0 to 4294967295") for seed in (-1, 0.5, 2**32)),
        ({"seed": 1}, "give units"),
    ],
)
def test_bad_units(keywords, message):
    with pytest.raises(ValueError, match=message):
        compare.run(newton(), bowl(), **keywords)
