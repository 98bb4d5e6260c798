import importlib.util
import sys
from collections import Counter

import numpy as np
import pytest

from rqn import compare
from rqn.compare import _cutest, _s2mpj
from rqn.compare._functions import Functions, dense
from rqn.compare._problems import resolve_problems

pytestmark = pytest.mark.skipif(
    not importlib.util.find_spec("optiprofiler"), reason="needs rqn[cutest]"
)


@pytest.mark.parametrize("name", ["HS14", "HS114", "BIGGSC4", "CATENARY", "STREGNE", "HS104"])
def test_values_are_those_of_untouched_s2mpj(name, monkeypatch):
    file = _s2mpj.locate(name)
    library = _s2mpj.execute(file.parents[1] / "s2mpjlib.py")
    monkeypatch.setitem(sys.modules, "s2mpjlib", library)
    problem = compare.cutest(name)
    assert sys.modules["s2mpjlib"] is library
    original = getattr(_s2mpj.execute(file), name)()
    x = problem.x0 + 0.01 * np.random.default_rng(0).random(problem.x0.size)
    f, gradient = original.fgx(x)
    values, jacobian = original.cJx(x)
    order = np.argsort((original.clower != original.cupper).ravel(), kind="stable")
    blocks = problem.constraints
    for ours, theirs in [
        (problem.fun(x), f),
        (problem.jac(x), gradient.ravel()),
        (np.hstack([c.fun(x) for c in blocks]), values.ravel()[order]),
        (np.vstack([c.jac(x) for c in blocks]), dense(jacobian)[order]),
        (np.hstack([c.lb for c in blocks]), original.clower.ravel()[order]),
        (np.hstack([c.ub for c in blocks]), original.cupper.ravel()[order]),
    ]:
        np.testing.assert_allclose(ours, theirs, rtol=1e-14)


def test_alsotame_keeps_its_nonlinear_constraint():
    (constraint,) = compare.cutest("ALSOTAME").constraints
    for x, y in [(0.3, 1.4), (2.0, 0.1)]:
        assert constraint.fun([x, y]) == pytest.approx([np.sin(y - x - 1)])


@pytest.mark.parametrize(
    "function", [lambda x: 1 / 0, lambda x: (-1.0) ** 0.5, lambda x: x + 1j, np.log]
)
def test_outside_the_domain_is_nan(function):
    assert np.isnan(_cutest._evaluate(function, (2,), [-1, -1])).all()


def test_the_list_of_195():
    rows = _cutest.selection().values()
    assert Counter(row["class"] for row in rows) == {"eq": 37, "ineq": 85, "mixed": 73}
    assert len(resolve_problems("cutest195")) == 195
    assert len(resolve_problems("cutest195-eq")) == 37
    assert compare.cutest("HS14").f_best == pytest.approx(9 - 2.875 * np.sqrt(7), rel=1e-7)


def test_parameters_and_unknown_names():
    (source,) = resolve_problems("cutest:GILBERT:7")
    assert Functions(source.load()).x0.size == 7
    with pytest.raises(ValueError, match="Did you mean HS14"):
        compare.cutest("hs14")


def test_the_peers_solve_a_mixed_problem():
    pytest.importorskip("cyipopt")
    peers = ["slsqp", "trust-constr", "ipopt", "ipopt-m50"]
    results = compare.run(peers, "cutest:HS63", workers=1, time_limit=60)
    assert [run.verdict.fun for run in results.runs] == pytest.approx([961.7151721] * 4)
    assert all(run.solved and run.constr_njev > 0 for run in results.runs)


def test_the_list_of_hock_and_schittkowski():
    rows, shared = _cutest.selection("hock-schittkowski"), _cutest.selection()
    numbers = sorted(set(range(1, 120)) - {58, 82, 94, 110, 115})
    assert [p.label for p in resolve_problems("hock-schittkowski")] == [f"HS{k}" for k in numbers]
    assert all(row == shared.get(name, row) and row["f_best"] for name, row in rows.items())
    # The SIF files of these two give a local minimum, and a misprint.
    assert compare.cutest("HS55").f_best == pytest.approx(19 / 3)
    assert compare.cutest("HS81").f_best == pytest.approx(0.0539498478)
