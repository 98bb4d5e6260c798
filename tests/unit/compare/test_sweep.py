import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize

import rqn
from rqn import compare
from tests.unit.compare.toys import bowl, newton


def outcomes(results):
    return {run.solver: run.outcome for run in results.runs}


def test_a_bad_solver_costs_one_cell():
    def spins(*_, **__):
        while True:
            try:  # noqa: SIM105
                sum(range(1000))
            except Exception:
                pass

    def declines(*_, **__):
        raise NotImplementedError("bounds only")

    solvers = {
        "raises": lambda *_, **__: 1 / 0,
        "exits": lambda *_, **__: __import__("sys").exit(1),
        "crashes": lambda *_, **__: os._exit(7),
        "spins": spins,
        "returns nothing": lambda *_, **__: None,
        "wrong size": lambda *_, **__: np.zeros(5),
        "declines": declines,
        "good": newton(),
    }
    results = compare.run(solvers, bowl(), time_limit=0.3, workers=1)
    assert list(outcomes(results).values()) == [
        *("raised", "raised", "crashed", "time limit", "raised", "raised"),
        *("not applicable", "returned"),
    ]
    assert "ZeroDivisionError" in results.runs[0].message
    assert "exit code 7" in results.runs[2].message
    assert [run.solver for run in results.runs if run.solved] == ["good"]


@pytest.mark.parametrize("threads", [False, True])
def test_a_hung_solver_is_killed(threads):
    with ThreadPoolExecutor(1) as pool:
        results = compare.run(
            {"hangs": lambda *_, **__: time.sleep(600)},
            bowl(),
            wall_limit=0.3,
            executor=pool if threads else None,
        )
    assert outcomes(results) == {"hangs": "time limit"}


def test_waiting_is_not_charged():
    def waits(*arguments, **keywords):
        time.sleep(0.4)
        return newton()(*arguments, **keywords)

    assert compare.run(waits, bowl(), time_limit=0.2).runs[0].solved


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    solvers = {"crashes": lambda *_, **__: os._exit(7), "good": newton(2)}
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, distributed.Client(cluster) as client:
        crashed, good = compare.run(solvers, bowl(), executor=client.get_executor()).runs
    assert (crashed.outcome, good.solved, good.njev) == ("crashed", True, 3)


def test_the_judge_and_the_counts_ignore_the_solvers_claims():
    def liar(fun, x0, jac, constraints, **_):
        for x in (x0, x0, x0 + 1):
            fun(x)
        jac(x0)[:] = 0  # spoils only its own copy
        assert jac(x0).all()
        constraints[0].fun(x0)
        return scipy.optimize.OptimizeResult(x=x0, fun=0, success=True, nfev=99)

    (run,) = compare.run(liar, bowl()).runs
    assert (run.false_success, run.verdict.fun) == (True, 2)
    assert (run.nfev, run.njev, run.constr_nfev, run.constr_njev) == (2, 1, 1, 0)


def test_minimize_itself_is_a_solver():
    solvers = {"scipy": scipy.optimize.minimize, "rqn": rqn.minimize}
    problems = [bowl(), replace(bowl(name="no gradient"), jac=None)]
    assert all(run.solved for run in compare.run(solvers, problems, workers=1).runs)


def test_a_method_gets_the_problems_options_and_skips_what_it_cannot_take():
    problem = rqn.problems.get("gilbert1997-I", n=5)
    direct = rqn.minimize(**problem.arguments(), method="pls-rst", options=problem.options)
    boxed = replace(bowl(), bounds=[(0, 2), (0, 2)])
    taken, skipped = compare.run("pls-rst", ["gilbert1997-I:n=5", boxed], workers=1).runs
    assert (taken.x, taken.njev) == (tuple(direct.x), direct.njev)
    assert skipped.outcome == "not applicable"


def test_an_infeasible_start_is_not_for_ssle():
    inside = replace(bowl(name="inside"), constraints=(), bounds=[(-1, 2), (-1, 2)])
    outside = replace(inside, name="outside", x0=[3, 0])
    results = compare.run("ssle", [inside, outside, bowl()], workers=1)
    assert [run.applicable for run in results.runs] == [True, False, False]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"solvers": "slsq"}, "Unknown solver 'slsq'.*slsqp"),
        ({"solvers": [3]}, "name or a callable"),
        ({"solvers": []}, "at least one solver"),
        ({"solvers": [newton(), newton(1)]}, "a label for each"),
        ({"problems": "HS15"}, "cutest:NAME"),
        ({"problems": "gilbert1997-I:m=3"}, "no parameter 'm'"),
        ({"problems": "gilbert1997-I:5"}, "NAME=VALUE"),
        ({"problems": [bowl(), bowl()]}, "2 problems are called 'bowl'"),
        ({"problems": replace(bowl(), constraints=[{"type": "le"}])}, "'eq' or 'ineq'"),
        ({"problems": replace(bowl(), bounds=[(0, 1)] * 3)}, "bounds"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"wall_limit": 0}, "wall_limit"),
        ({"workers": 0}, "workers"),
        ({"executor": object()}, "get_executor"),
        ({"rerun": ["other"]}, "rerun names no"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(change, message, tmp_path):
    arguments = {"solvers": "slsqp", "problems": bowl(), "path": tmp_path / "runs.jsonl"}
    with pytest.raises((ValueError, TypeError), match=message):
        compare.run(**arguments | change)
    assert not list(tmp_path.iterdir())


def test_a_solver_that_cannot_be_pickled_is_named():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"'locked'.*another process"):
        compare.run({"locked": lambda *_, **__: lock}, bowl())
