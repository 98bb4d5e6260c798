"""Each run is alone in its process, and is charged for its own work only."""

import os
import shlex
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

from rqn import compare
from rqn.compare._functions import Functions
from rqn.compare._solvers import resolve_solver
from tests.unit.compare.toys import bowl, newton

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a run's processes")
# It notes its id and spins, but not for ever, should the test fail.
SPINNER = """\
import os, sys, time
open(sys.argv[1], "w").write(str(os.getpid()))
while time.process_time() < 5: pass
"""
LAUNCHER = "import subprocess, sys; subprocess.Popen(sys.argv[1:], start_new_session=True)"


def daemon(command):
    subprocess.run([sys.executable, "-S", "-c", LAUNCHER, *command], check=True)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""  # a zombie has none
    except (FileNotFoundError, ProcessLookupError):
        return False


@linux
@pytest.mark.parametrize(
    ("start", "outcome"),
    [
        (subprocess.run, "time limit"),
        (lambda command: os.system(shlex.join(command)), "time limit"),
        (lambda command: (daemon(command), time.sleep(20)), "time limit"),
        (subprocess.Popen, "returned"),
        (daemon, "returned"),
    ],
    ids=["run", "os.system", "awaited daemon", "Popen", "daemon"],
)
def test_a_solvers_processes_are_timed_and_end_with_it(start, outcome, tmp_path):
    note = tmp_path / "pid"

    def solver(fun, x0, **_):
        start([sys.executable, "-S", "-c", SPINNER, str(note)])
        while not (note.exists() and note.read_text()):
            time.sleep(0.01)
        return x0

    limit = 0.3 if outcome == "time limit" else 5
    (run,) = compare.run(solver, bowl(), time_limit=limit).runs
    assert run.outcome == outcome
    assert run.cpu_seconds < 3
    deadline = time.monotonic() + 2  # a killed process takes a moment to go
    while is_running(note.read_text()) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not is_running(note.read_text())


def test_runs_share_no_state(tmp_path):
    def meddles(fun, x0, **_):
        seen = str([Path.cwd(), os.environ.get("MEDDLED"), hasattr(np, "meddled")])
        os.chdir(tmp_path)
        os.environ["MEDDLED"] = np.meddled = "yes"
        return {"x": x0, "message": seen}

    runs = compare.run({"first": meddles, "second": meddles}, bowl(), workers=1).runs
    assert [run.message for run in runs] == [str([Path.cwd(), None, False])] * 2


def test_the_judge_is_off_the_solvers_clocks():
    def slow(x):  # `newton` never calls it
        time.sleep(0.6)
        end = time.process_time() + 0.3
        while time.process_time() < end:
            pass
        return 0

    (run,) = compare.run(newton(), replace(bowl(), fun=slow), time_limit=0.2, wall_limit=0.7).runs
    assert run.solved


def test_a_judge_that_fails_is_no_false_success():
    (run,) = compare.run(newton(), replace(bowl(), fun=lambda x: 1 / 0)).runs
    assert (run.outcome, run.solved, run.false_success) == ("not judged", False, False)


def test_only_a_solvers_own_refusal_is_not_applicable():
    def refuse(*_, **__):
        raise NotImplementedError

    solvers = {
        "own": refuse,
        "own helper": lambda *_, **__: refuse(),
        "library": lambda *_, **__: sparse.csr_array([[1.0]]) + 1,
        "problem": lambda fun, x0, **_: fun(x0),
        "peer": scipy.optimize.minimize,
    }
    runs = compare.run(solvers, replace(bowl(), fun=lambda x: refuse()), workers=1).runs
    assert [run.outcome for run in runs] == ["not applicable"] * 2 + ["raised"] * 3
    assert all(run.message.startswith("NotImplementedError") for run in runs[2:])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("matrix", "row"),
    [
        *product([sparse.csr_array], [None, np.ravel, np.array]),
        (np.array, sparse.csr_array),
    ],
)
def test_trust_constr_takes_sparse_and_dense_constraints_together(matrix, row):
    constraints = [
        scipy.optimize.LinearConstraint(matrix([[1.0, 1]]), 2, 2),
        {"type": "eq", "fun": lambda x: x[0] - 3, "jac": row and (lambda x: row([[1.0, 0]]))},
    ]
    problem = replace(bowl(), constraints=constraints)
    functions, minimize = Functions(problem), resolve_solver("", "trust-constr").prepare(problem)
    result = minimize(functions.fun, functions.x0, **functions.arguments())
    assert result.x == pytest.approx([3, -1])
