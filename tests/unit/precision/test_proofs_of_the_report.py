"""The reproduction's certificates, and the premises of the arguments that make them global."""

import sys
from itertools import combinations

import numpy as np
import pytest

import rqn
from rqn.problems import _gao2002
from rqn.reproduce._gao2002 import optima
from rqn.reproduce._gao2002.runs import problem
from rqn.reproduce._gilbert1997.solutions import prove_solution

CONVEX = [n for n, why in optima.GLOBAL_BECAUSE.items() if why.startswith("the problem is")]


@pytest.mark.parametrize("number", CONVEX)
def test_a_problem_that_is_called_convex_is(number):
    instance = problem(number)
    (rows,), n = instance.constraints, len(instance.x0)

    def hessians(x):
        return [instance.hess(x), *(rows.hess(x, unit) for unit in np.eye(len(rows.fun(x))))]

    first, second = map(hessians, np.random.default_rng(0).normal(size=(2, n)))
    assert np.array_equal(first, second)  # so the polynomials are quadratic
    assert np.linalg.eigvalsh(first).min() > -1e-12


def test_the_multipliers_of_117_solve_its_convex_primal():
    result = rqn.minimize(**problem("117").arguments(), digits=30)
    z, c, d = result.v[0].astype(float), _gao2002._C, _gao2002._D
    subsets = [np.ix_(rows, rows) for size in range(1, 6) for rows in combinations(range(5), size)]
    assert min(round(np.linalg.det(c[rows])) for rows in subsets) == 0  # semidefinite, in integers
    assert min(d.min(), z.min()) > 0
    assert (_gao2002._TEN_A @ z / 10 - _gao2002._FOUR_B / 4).min() > -1e-14
    assert -(_gao2002._E @ z + z @ c @ z + d @ z**3) == pytest.approx(result.fun, rel=1e-14)


def test_the_lagrangian_of_117_is_the_sum_that_the_docs_give():
    instance, x = problem("117"), np.random.default_rng(0).uniform(0, 2, 15)
    result = rqn.minimize(**instance.arguments(), digits=30)
    (z, bounds), u, y = (part.astype(float) for part in result.v), x[:10], x[10:]
    terms = (
        -bounds[:10] @ u,
        (y - z) @ _gao2002._C @ (y - z),
        _gao2002._D @ ((y - z) ** 2 * (2 * y + z)),
    )
    lagrangian = instance.fun(x) + z @ instance.constraints[0].fun(x)
    assert lagrangian == pytest.approx(float(result.fun) + sum(terms), rel=1e-13)


def test_a_solution_of_table_5_1_is_proved_global():
    pytest.importorskip("flint")
    outcome = prove_solution(10)
    assert (outcome["x*(1)"][:4], outcome["global"]) == ("0.42", "yes")


def test_the_report_does_without_flint(monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    assert prove_solution(2)["global"] == "not shown"
    outcome = optima.optimum("43")
    assert "needs python-flint" in outcome["proof"]
    assert abs(outcome["f"] + 44) < 1e-30
