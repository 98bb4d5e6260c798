"""The price of many digits, and of a proof."""

import time
from contextlib import suppress
from functools import partial

import pytest
from mpmath import mp

import rqn
from rqn._arithmetic import SingularMatrix, norm, working_precision
from rqn._frontend.arguments import read_objective
from rqn._frontend.precision import imprecise_function, problem_at
from rqn._methods.polak_tits1981.local import Triplet, estimated_multipliers
from rqn._methods.polak_tits1981.options import NewtonOptions
from tests.benchmarks.packing import packing

ROUNDS = 3
DIGITS = 1000
PROBLEMS = {name: rqn.problems.get(name) for name in rqn.problems.names() if name[:2] == "HS"}
MOST_DEGENERATE = 6  # 26, 30, 46, 47, 49, and 33 where it ends at a point that is no minimiser


def regular(ledger, succeeds):
    """The names of the problems on which a job that needs a regular solution succeeds."""
    left_out = [name for name, instance in PROBLEMS.items() if not succeeds(instance)]
    ledger.benchmark.extra_info["left out"] = left_out
    assert len(left_out) <= MOST_DEGENERATE, left_out
    return [name for name in PROBLEMS if name not in left_out]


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


def proof(instance):
    x = rqn.minimize(**instance.arguments()).x
    model = {"bounds": instance.bounds, "constraints": instance.constraints}
    return partial(rqn.certify, x, instance.fun, **model, digits=50)


def solve_and_polish(instance):
    """The peer: `polish` as first released, Polak and Tits' Newton step at the full precision."""
    x = rqn.minimize(**instance.arguments()).x
    objective = read_objective(instance.fun, (), instance.jac, instance.hess, None)
    with working_precision(DIGITS + 20), suppress(SingularMatrix):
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
    jobs, names = {}, regular(ledger, solve_and_polish)
    for name in names:
        instance = PROBLEMS[name]
        jobs["HS ladder", name] = solve(instance.arguments(), DIGITS)
        jobs["HS polish", name] = partial(solve_and_polish, instance)
    enter_the_worst(ledger, least_times(ledger, jobs), names, "HS ladder", "HS polish")


def test_packings_at_fifty_digits(ledger):
    jobs, counts = {}, range(16, 21)
    for count in counts:
        jobs["packing 50", count] = solve(packing(count), 50)
        jobs["packing float64", count] = solve(packing(count))
    enter_the_worst(ledger, least_times(ledger, jobs), counts, "packing 50", "packing float64")


def test_proofs(ledger):
    pytest.importorskip("flint")
    jobs, names = {}, regular(ledger, lambda instance: proof(instance)())
    for name in names:
        arguments = PROBLEMS[name].arguments()
        jobs["HS float64", name] = solve(arguments)
        jobs["HS 50 digits", name] = solve(arguments, 50)
        jobs["HS certify", name] = proof(PROBLEMS[name])
    times = least_times(ledger, jobs)
    for job in ("HS float64", "HS 50 digits", "HS certify"):
        ledger.enter(job, 1e3 * sum(times[job, name] for name in names) / len(names), "ms")
