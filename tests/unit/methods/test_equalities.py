"""The methods of Gilbert's three papers, with their default options."""

import numpy as np
import pytest
import scipy.sparse

import rqn
from rqn import Status
from rqn.compare import judge
from rqn.diagnostics import measure, polish
from tests.unit.methods.runs import steps_on

ARCS = ["arc", "restoration-first"]
OF_1997 = ["pls-rst", "pls", "as-skip", "as-powell", "as-powell-uc"]
HOCK_SCHITTKOWSKI = [
    problem
    for problem in map(rqn.problems.get, rqn.problems.names())
    if problem.name.startswith("HS")
    and np.all(problem.constraints[0].lb == problem.constraints[0].ub)
]


@pytest.mark.parametrize("method", ARCS + OF_1997)
@pytest.mark.parametrize("name", ["gilbert1997-I", "gilbert1997-II"])
@pytest.mark.parametrize("n", [2, 10, 100])
def test_the_problems_of_1997(method, name, n):
    problem = rqn.problems.get(name, n=n)
    result = rqn.minimize(**problem.arguments(), method=method)
    assert result.success
    assert judge(problem, result.x).kkt


@pytest.mark.parametrize("method", ARCS)
@pytest.mark.parametrize("options", [{}, {"as_printed": True}, {"linearisations": 2}], ids=str)
@pytest.mark.parametrize("problem", HOCK_SCHITTKOWSKI, ids=lambda problem: problem.name)
def test_the_problems_of_hock_and_schittkowski(method, options, problem):
    result = rqn.minimize(**problem.arguments(), method=method, options=options)
    if problem.name == "HS61":  # its Jacobian has rank 1 at the start
        assert result.status is Status.RANK_DEFICIENT
    else:
        assert result.success
        assert judge(problem, result.x).reaches_best


@pytest.mark.parametrize("method", ARCS)
def test_75_digits_at_150_with_a_superlinear_tail(method):
    arguments = rqn.problems.get("HS79").arguments()
    result = rqn.minimize(**arguments, method=method, options={"history": True}, digits=150)
    measured = measure(result, polish(result.x, digits=200, **arguments), sequence="y")
    assert measured.errors[-1] < 1e-75
    assert max(measured.two_step_ratios[-3:]) < 1e-6


@pytest.mark.parametrize("method", ARCS + OF_1997 + ["gabay", "coleman-conn"])
def test_no_equalities_and_as_many_as_variables(method, digits):
    free = rqn.minimize(lambda x: (x[0] - 1) ** 2 + x[1] ** 2, [2, 1], method=method, digits=digits)
    square = {"type": "eq", "fun": lambda x: [x[0] ** 2 - 1, x[1]]}
    pinned = rqn.minimize(sum, [2, 1], constraints=square, method=method, digits=digits)
    for result in (free, pinned):
        assert result.success
        assert result.x.astype(float) == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize("method", ["pls-rst", "arc", "restoration-first"])
def test_a_sparse_jacobian_stays_sparse(method, monkeypatch):
    problem = rqn.problems.get("elliptic", grid=20)
    monkeypatch.delattr(scipy.sparse._compressed._cs_matrix, "toarray")
    monkeypatch.delattr(scipy.sparse._base._spbase, "toarray")
    options = {"maxiter": 3, "history": True}
    result = rqn.minimize(**problem.arguments(), method=method, options=options)
    assert result.nit == 3
    assert result.fun < result.history[0].fun


def first_steps(method="as-skip", **options):
    result, steps = steps_on("gilbert1997-I", method, {"n": 5}, maxiter=3, **options)
    return result.history, steps


def test_the_ways_to_set_the_first_matrix():
    history, (step, *_) = first_steps(first_decrease=0.01)
    assert -step.reduced_gradient @ step.reduced_direction == pytest.approx(0.02 * history[0].fun)
    assert np.linalg.norm(first_steps(first_step=0.3)[1][0].tangent) == pytest.approx(0.3)
    assert first_steps(initial_inverse=1e-3)[1][0].inverse.dense() == pytest.approx(
        np.eye(4) / 1000
    )


def test_the_ways_to_rescale_it_until_the_first_update():
    def second(rescaling):
        history, steps = first_steps("pls", first_decrease=0.01, rescaling=rescaling)
        assert steps[0].skipped
        return history[1].fun, steps[0], steps[1]

    f, _, step = second("repeat")
    assert -step.reduced_gradient @ step.reduced_direction == pytest.approx(0.02 * f)
    _, before, step = second("last-step")
    assert np.linalg.norm(step.tangent) == pytest.approx(np.linalg.norm(before.tangent))
    _, before, step = second("none")
    assert step.inverse.dense() == pytest.approx(before.inverse.dense())


@pytest.mark.parametrize("retreat", [0.5, 0.9])
def test_a_step_that_leaves_the_domain_is_shortened_by_retreat(retreat):
    options = {"domain": lambda x: x[0] > 0.05, "retreat": retreat, "initial_inverse": 1}
    options |= {"maxiter": 1, "history": True}
    result = rqn.minimize(lambda x: x @ x / 2, [1], method="as-skip", options=options)
    assert result.history[1].step.pieces[0].step == retreat
