"""From a model in plain NumPy to its solution, tracing included."""

import tracemalloc
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from scipy.stats import gmean

import rqn
from rqn._tape import Differentiated
from tests.benchmarks.test_precision import least_times
from tests.unit.tape import models

SAME_VALUE = 1e-5  # relative: Ipopt stays inside its bounds by its last barrier parameter


def by_casadi(casadi, model, kind):
    """Building included."""
    lib = SimpleNamespace(
        **{name: getattr(casadi, name) for name in ("sin", "cos", "exp", "log", "sqrt")}
    )
    lib.sum, lib.join = casadi.sum1, lambda parts: casadi.vertcat(*parts)
    lib.matrix = lambda matrix: casadi.DM(sparse.csc_matrix(matrix.copy()))
    given = model(lib=lib)
    x = getattr(casadi, kind).sym("x", len(given["x0"]))
    rows = lib.join([each["fun"](x) for each in given["constraints"]])
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("peer", "ipopt", {"x": x, "f": given["fun"](x), "g": rows}, quiet)
    result = solver(x0=given["x0"], lbx=given["bounds"].lb, ubx=given["bounds"].ub, lbg=0, ubg=0)
    return solver.stats()["success"] and float(result["f"])


def by_rqn(model):
    result = rqn.minimize(**model(), derivatives="exact")
    return result.success and result.fun


def test_against_casadi(ledger):
    """CasADi has two kinds of expression, and gets the faster on each model."""
    casadi, jobs = pytest.importorskip("casadi"), {}
    for model in models.LARGE:
        assert by_rqn(model) == pytest.approx(by_casadi(casadi, model, "SX"), rel=SAME_VALUE)
        jobs[model, "rqn"] = partial(by_rqn, model)
        jobs |= {(model, kind): partial(by_casadi, casadi, model, kind) for kind in ("SX", "MX")}
    times = least_times(ledger, jobs)
    for name, kinds in (("rqn", ["rqn"]), ("CasADi", ["SX", "MX"]), ("SX", ["SX"])):
        best = {model: min(times[model, kind] for kind in kinds) for model in models.LARGE}
        for model, seconds in best.items():
            ledger.enter(f"{model.__name__} {name}", seconds)
        ledger.enter(f"mean {name}", gmean(list(best.values())))


@pytest.mark.parametrize("n", [50_000, 500_000])
def test_the_tape_is_linear(ledger, n):
    model = models.collocation(n)

    def differentiate():
        traced = Differentiated(model["constraints"][0]["fun"], own_values=True)
        return traced.hessian(model["x0"], np.ones(traced.jacobian(model["x0"]).shape[0]))

    ledger.time(f"tape time {n}", differentiate, rounds=3)
    tracemalloc.start()
    differentiate()
    ledger.enter(f"tape bytes {n}", tracemalloc.get_traced_memory()[1] / 1e6, "MB")
    tracemalloc.stop()


def test_two_hundred_digits(ledger):
    pytest.importorskip("flint")
    model = models.charges()
    x = rqn.minimize(**model, derivatives="exact").x
    del model["x0"]
    jobs = {
        "charges digits": lambda: (
            rqn.minimize(x0=x, **model, derivatives="exact", digits=200).success
        ),
        "charges certify": partial(rqn.certify, x, **model, digits=200),
    }
    for name, seconds in least_times(ledger, jobs).items():
        ledger.enter(name, seconds)
