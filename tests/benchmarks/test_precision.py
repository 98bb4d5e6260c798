"""The price of many digits, and of a proof."""

import time

import pytest
from mpmath import mp

import rqn
from rqn._arithmetic import norm, working_precision
from rqn._frontend.arguments import read_objective
from rqn._frontend.precision import imprecise_function, problem_at
from rqn._methods.polak_tits1981.local import Triplet, estimated_multipliers
from rqn._methods.polak_tits1981.options import NewtonOptions
from tests.benchmarks.packing import packing

ROUNDS = 3
DIGITS = 1000
# The Hessian is singular at the solutions of the first four, and 30 has dependent gradients.
SINGULAR, DEPENDENT = ("HS26", "HS46", "HS47", "HS49"), ("HS30",)
NAMES = [name for name in rqn.problems.names() if name.startswith("HS") and name not in SINGULAR]


def least_times(ledger, jobs):
    """The jobs take turns, so that a change in the machine's speed touches all alike."""
    times = {key: [] for key in jobs}

    def run_all():
        for key, job in jobs.items():
            start = time.process_time()
            assert job(), key
            times[key].append(time.process_time() - start)

    ledger.benchmark.pedantic(run_all, rounds=ROUNDS)
    return {key: min(values) for key, values in times.items()}


def solve(arguments, digits=None):
    return lambda: rqn.minimize(**arguments, digits=digits).success


def solve_and_polish(instance):
    """The peer: `polish` as first released, Polak and Tits' Newton step at the full precision."""
    x = rqn.minimize(**instance.arguments()).x
    objective = read_objective(instance.fun, (), instance.jac, instance.hess, None)
    with working_precision(DIGITS + 20):
        start = problem_at(x, objective, instance.bounds, instance.constraints).start
        assert not imprecise_function(start)
        z = Triplet(start, *estimated_multipliers(start, feasible=True))
        for _ in range(DIGITS.bit_length() + 8):
            z = z.moved_by(step := z.newton_step(NewtonOptions(hessian="exact")))
            if norm(step.dx) <= mp.mpf(10) ** -DIGITS * max(1, norm(start.x)):
                return True
    return False


def enter_the_worst(ledger, times, cases, top, bottom):
    ratios = {case: times[top, case] / times[bottom, case] for case in cases}
    ledger.benchmark.extra_info["ratios"] = ratios
    for name in (top, bottom):
        ledger.enter(name, times[name, max(ratios, key=ratios.get)])


def test_a_thousand_digits(ledger):
    jobs, names = {}, [name for name in NAMES if name not in DEPENDENT]
    for name in names:
        instance = rqn.problems.get(name)
        jobs["HS ladder", name] = solve(instance.arguments(), DIGITS)
        jobs["HS polish", name] = lambda instance=instance: solve_and_polish(instance)
    enter_the_worst(ledger, least_times(ledger, jobs), names, "HS ladder", "HS polish")


def test_packings_at_fifty_digits(ledger):
    jobs, counts = {}, range(16, 21)
    for count in counts:
        jobs["packing 50", count] = solve(packing(count), 50)
        jobs["packing float64", count] = solve(packing(count))
    enter_the_worst(ledger, least_times(ledger, jobs), counts, "packing 50", "packing float64")


def test_proofs(ledger):
    pytest.importorskip("flint")
    # From its start, problem 33 may end at a Kuhn–Tucker point that is no minimiser.
    jobs, names = {}, [name for name in NAMES if name not in (*DEPENDENT, "HS33")]
    for name in names:
        arguments = rqn.problems.get(name).arguments()
        model = {key: arguments[key] for key in ("fun", "bounds", "constraints")}
        x = rqn.minimize(**arguments).x
        jobs["HS float64", name] = solve(arguments)
        jobs["HS 50 digits", name] = solve(arguments, 50)
        jobs["HS certify", name] = lambda x=x, model=model: rqn.certify(x, **model, digits=50)
    times = least_times(ledger, jobs)
    for job in ("HS float64", "HS 50 digits", "HS certify"):
        ledger.enter(job, 1e3 * sum(times[job, name] for name in names) / len(names), "ms")
