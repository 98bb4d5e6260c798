"""Large sparse problems: 23 of CUTEst beside Ipopt, and optimal control at three sizes."""

import subprocess
import sys
import time
import timeit
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from types import SimpleNamespace

import numpy as np
import pytest
import qdldl
from scipy.optimize import Bounds, NonlinearConstraint
from scipy.sparse import triu
from scipy.sparse.linalg import splu

import rqn
from rqn._solver.sparse.factor import Symmetric
from rqn.compare import judge
from rqn.problems import Problem

SECONDS, ITERATIONS = 10, 3000  # for each run
QUICK = 1  # seconds. A run below it is timed again
IPOPT = {
    "tol": 1e-8,
    "constr_viol_tol": 1e-7,
    "acceptable_constr_viol_tol": 1e-6,
    "check_derivatives_for_naninf": "yes",
    "max_iter": ITERATIONS,
    "print_level": 0,
    "sb": "yes",
}
# With the size parameters of their SIF files.
PROBLEMS = {
    "BLOCKQP1": "1000",
    "CAMSHAPE": "800",
    "CATENARY": "400",
    "CLNLBEAM": "500",
    "CORKSCRW": "150",
    "COSHFUN": "400",
    "DRUGDIS": "200",
    "DTOC2": "200 2 4",
    "DTOC5": "1000",
    "EIGENB2": "20",
    "HANGING": "20 20",
    "JNLBRNG1": "40 40",
    "JUNKTURN": "120",
    "MANNE": "500",
    "PDE1": "30",
    "ROTDISC": "",
    "SOSQP2": "1000",
    "STNQP2": "11",
    "SVANBERG": "1100",
    "TORSION1": "20",
    "TRAINH": "301",
    "TWOD": "10",
    "ZAMB2": "10",
}


def stated(p, exact):
    of_rows = (lambda x, y: p.hessian(x, y, 0.0)) if exact else None
    rows = [NonlinearConstraint(p.c, p.cl, p.cu, p.jacobian, of_rows)] if p.m else []
    hess = (lambda x: p.hessian(x, np.zeros(p.m))) if exact else None
    return Problem("", p.f, p.x0, p.gradient, hess, Bounds(p.xl, p.xu), rows)


def with_rqn(p, exact, gradient, is_late):
    arguments = stated(p, exact).arguments() | {"jac": gradient}

    def stop(_):
        if is_late():
            raise StopIteration

    result = rqn.minimize(**arguments, callback=stop, options={"maxiter": ITERATIONS})
    return result.x, result.success


def with_ipopt(p, exact, gradient, is_late):
    callbacks = SimpleNamespace(
        objective=p.f,
        gradient=gradient,
        constraints=p.c,
        jacobian=lambda x: p.jacobian(x).data,
        jacobianstructure=lambda: p.jacobian(p.x0).tocoo().coords,
        intermediate=lambda *_: not is_late(),
    )
    if exact:
        rows, columns = p.hessian(p.x0, np.zeros(p.m)).tocoo().coords
        lower = rows >= columns
        callbacks.hessian = lambda x, y, weight: p.hessian(x, y, weight).data[lower]
        callbacks.hessianstructure = lambda: (rows[lower], columns[lower])
    solver = pytest.importorskip("cyipopt").Problem(p.n, p.m, callbacks, p.xl, p.xu, p.cl, p.cu)
    solver.add_option("hessian_approximation", "exact" if exact else "limited-memory")
    for name, value in IPOPT.items():
        solver.add_option(name, value)
    x, report = solver.solve(p.x0.copy())
    return x, report["status"] in (0, 1)  # optimal, or "acceptable"


def run(solve, p, exact):
    calls, start = [], time.process_time()

    def gradient(x):
        calls.append(None)
        return p.gradient(x)

    x, claimed = solve(p, exact, gradient, lambda: time.process_time() - start > SECONDS)
    return SimpleNamespace(x=x, claimed=claimed, cpu=time.process_time() - start, calls=len(calls))


def side_by_side(p, exact):
    """A run is solved if the judge finds a Kuhn–Tucker point, or the better f of two feasible."""
    runs = [run(solve, p, exact) for solve in (with_rqn, with_ipopt)]
    for each, solve in zip(runs, (with_rqn, with_ipopt), strict=True):
        for _ in range(2 * (exact and each.cpu < QUICK)):
            each.cpu = min(each.cpu, run(solve, p, exact).cpu)
        each.verdict = judge(stated(p, exact), each.x)
    best = min((each.verdict.fun for each in runs if each.verdict.feasible), default=None)
    for each in runs:
        each.solved = each.verdict.kkt or (each.verdict.feasible and each.verdict.fun == best)
    return runs


@pytest.mark.parametrize("exact", [False, True], ids=["gradients", "Hessians"])
def test_cutest(ledger, exact):
    pytest.importorskip("casadi")
    pytest.importorskip("optiprofiler")
    from tests.benchmarks.traced import load

    def run_all():
        return {name: side_by_side(load(name, sizes), exact) for name, sizes in PROBLEMS.items()}

    pairs, kind = ledger.benchmark.pedantic(run_all), "Hessians" if exact else "gradients"
    both = [pair for pair in pairs.values() if all(each.solved for each in pair)]
    for side, solver in enumerate(["rqn", "ipopt"]):
        runs = [pair[side] for pair in pairs.values()]
        ledger.enter(f"{kind} {solver} solved", sum(each.solved for each in runs), "")
        ledger.enter(f"{kind} {solver} kkt", sum(each.verdict.kkt for each in runs), "")
        ledger.enter(f"{kind} {solver} cpu", geometric_mean(pair[side].cpu for pair in both))
        ledger.enter(
            f"{kind} {solver} calls", geometric_mean(pair[side].calls for pair in both), ""
        )
    for name, pair in pairs.items():
        print(
            name, *(f"{r.solved} {r.verdict.kkt} {r.calls} {r.cpu:.3f} s" for r in pair), sep="\t"
        )
    assert [
        name for name, (ours, _) in pairs.items() if ours.claimed and not ours.verdict.kkt
    ] == []


def test_factorisations(ledger, monkeypatch):
    """The last matrix of five iterations on each problem. Only qdldl can reuse its analysis."""
    pytest.importorskip("casadi")
    from tests.benchmarks.traced import load

    matrices, pivots = {}, Symmetric._pivots

    def keep(matrix):
        matrices[name] = matrix._upper.copy()
        return pivots(matrix)

    monkeypatch.setattr(Symmetric, "_pivots", keep)
    for name, sizes in PROBLEMS.items():
        rqn.minimize(**stated(load(name, sizes), True).arguments(), options={"maxiter": 5})

    def times(upper):
        solver, whole = qdldl.Solver(upper, upper=True), (upper + triu(upper, 1).T).tocsc()
        settings = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0}
        works = partial(solver.update, upper, upper=True), partial(splu, whole, **settings)
        return [min(timeit.repeat(work, timer=time.process_time, number=1)) for work in works]

    ours, other = zip(
        *ledger.benchmark.pedantic(lambda: [*map(times, matrices.values())]), strict=True
    )
    ledger.enter("qdldl", 1e3 * geometric_mean(ours), "ms")
    ledger.enter("SuperLU", 1e3 * geometric_mean(other), "ms")


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("n", [10**4, 10**5, 10**6])
def test_control(ledger, n):
    command = [sys.executable, "-m", "tests.benchmarks.peak_memory", "control", str(n)]
    root = Path(__file__).parents[2]
    output = ledger.benchmark.pedantic(subprocess.check_output, (command,), {"cwd": root})
    memory, seconds = map(float, output.split())
    ledger.enter(f"control memory {n}", memory, "MB")
    ledger.enter(f"control time {n}", seconds)
