"""Four source strengths in a semilinear elliptic equation, on meshes of 10³ to 10⁵ nodes."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import rqn
import rqn.problems
from tests.benchmarks import peers

IPOPT_SECONDS = {100: 40, 316: 90}


@cache
def instance(grid):
    """The problem, and its solution to near rounding, checked here by an adjoint of our own."""
    problem = rqn.problems.get("elliptic", grid=grid)
    x = rqn.minimize(**problem.arguments(), tol=1e-11).x
    (constraint,), m = problem.constraints, grid**2
    jacobian, gradient = constraint.jac(x), problem.jac(x)
    lu = peers.factorise(jacobian)
    sensitivity = -lu.solve(jacobian[:, m:].toarray())
    gauss_newton = np.linalg.lstsq(sensitivity, m * gradient[:m])[0]
    assert abs(gauss_newton).max() < 1e-2 * peers.ACCURACY * abs(x).max()
    assert abs(lu.solve(constraint.fun(x))).max() < 1e-2 * peers.ACCURACY
    return problem, x


@pytest.mark.parametrize(("grid", "rounds"), [(32, 5), (100, 5), (316, 2)])
def test_rqn(ledger, grid, rounds):
    problem, solution = instance(grid)
    result = ledger.time(f"rqn {grid}", lambda: rqn.minimize(**problem.arguments()), rounds, False)
    assert result.success
    assert peers.error(result.x, solution) <= peers.ACCURACY
    ledger.enter(f"iterations {grid}", result.nit, "")


@pytest.mark.parametrize("grid", [100, 316])
def test_ipopt(ledger, grid):
    problem, solution = instance(grid)
    name, seconds = f"ipopt {grid}", IPOPT_SECONDS[grid]
    x = ledger.time(name, lambda: peers.ipopt(problem, solution, seconds), 1, False)
    if peers.error(x, solution) > peers.ACCURACY:
        assert ledger.figures[name].value >= seconds, "Ipopt gave up before the cap"
        ledger.enter(name, ledger.figures[name].value, capped=True)


def test_forward_solve(ledger):
    problem, solution = instance(316)
    ledger.time("forward 316", lambda: peers.forward_solve(problem, solution), 2, False)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("work", ["rqn", "factorisation"])
def test_memory(ledger, work):
    command = [sys.executable, "-m", "tests.benchmarks.peak_memory", work]
    root = Path(__file__).parents[2]
    output = ledger.benchmark.pedantic(subprocess.check_output, (command,), {"cwd": root})
    ledger.enter(f"memory {work}", float(output.split()[0]), "MB")
