"""The runs of section 5: five algorithms, two problems, two bases and eight dimensions."""

from collections.abc import Hashable, Iterable
from itertools import product
from typing import Any

import numpy as np

import rqn
import rqn.problems
from rqn._arithmetic import norm

from .._report.model import Outcome, Outcomes, Run
from .setting import AS_RUN, MOST_ITERATIONS, MOST_PIECES, STATED, Options

ALGORITHMS = ("AS-skip", "AS-Powell", "AS-Powell-UC", "PLS", "PLS-rst")
TABLE_OF = dict(zip(ALGORITHMS, ("5.2", "5.3", "5.4", "5.5", "5.6"), strict=True))
ALGORITHM_OF = {table: algorithm for algorithm, table in TABLE_OF.items()}
# The problem and the basis of each table of totals.
CASE_OF = {"5.7": ("I", "5.1"), "5.8": ("II", "5.1"), "5.9": ("I", "5.3"), "5.10": ("II", "5.3")}
DIMENSIONS = (2, 5, 10, 20, 50, 100, 200, 500)

# The algorithms that an option acts on, where that is not all. The others are not given it, so
# equal runs are done once, and no criterion is added to an algorithm that has none.
_ACTS_ON = {
    **dict.fromkeys(("powell_update", "correct_first_pair"), ALGORITHMS[1:3]),
    **dict.fromkeys(("criterion", "level_factor"), ALGORITHMS[2:]),
    **dict.fromkeys(("tau_rule", "tau_growth"), ALGORITHMS[4:]),
    "omega2": ALGORITHMS[3:],
}


def run(
    algorithm: str, problem: str, basis: str, n: int, options: Options = AS_RUN, seed: int = 0
) -> Run:
    """`problem` is "I" or "II", and `basis` "5.1" or "5.3". A `seed` jitters the start."""
    acting = {k: v for k, v in options.items() if algorithm in _ACTS_ON.get(k, ALGORITHMS)}
    always = (problem, basis) == CASE_OF["5.7"]  # the 40 printed rows
    return Run(
        solve,
        (algorithm, problem, basis, n, tuple(sorted(acting.items())), seed),
        label=f"{algorithm}, problem {problem}, basis ({basis}), n = {n}",
        repeat="never" if acting != AS_RUN or seed else "always" if always else "on request",
        cost=n / 1000 * (n / 50 if problem == "II" else 1),
    )


def over_dimensions(
    algorithm: str, problem: str, basis: str, options: Options = AS_RUN, seed: int = 0
) -> list[Run]:
    return [run(algorithm, problem, basis, n, options, seed) for n in DIMENSIONS]


def total(outcomes: Outcomes, runs: Iterable[Run], column: str) -> int:
    return sum(outcomes[each][column] for each in runs)


def all_runs(options: Options = AS_RUN) -> tuple[Run, ...]:
    """The 160 runs under one setting."""
    cases = product(CASE_OF.values(), ALGORITHMS, DIMENSIONS)
    return tuple(run(algorithm, *case, n, options) for case, algorithm, n in cases)


def solve(
    algorithm: str,
    problem: str,
    basis: str,
    n: int,
    options: tuple[tuple[str, Hashable], ...],
    seed: int,
    digits: int | None = None,
) -> Outcome:
    """The counts under their printed names, and the norms that the stopping test reads."""
    instance = rqn.problems.get(f"gilbert1997-{problem}", n=n, basis=basis)
    start = np.asarray(instance.x0)
    if seed:
        start = start + np.spacing(start) * np.random.default_rng(seed).integers(-1, 2, n)
    counts = dict.fromkeys(("rst", "skip", "P-cor", "σ ↗"), 0)
    constraint = [abs(float(instance.constraints[0].fun(start)))]
    gradient: list[float] = []

    # Counted as the run goes: a kept history would hold every reduced matrix.
    def count(intermediate_result: Any) -> None:
        step = intermediate_result.step
        counts["rst"] += step.reset
        counts["skip"] += step.skipped
        counts["P-cor"] += step.corrected
        counts["σ ↗"] += step.sigma_increased
        if not gradient:
            gradient.append(float(norm(step.reduced_gradient)))
        gradient.append(float(norm(step.next_reduced_gradient)))
        constraint.append(float(intermediate_result.constr_violation))

    limits = {"maxiter": MOST_ITERATIONS, "max_pieces": MOST_PIECES}
    result = rqn.minimize(
        **{**instance.arguments(), "x0": start},
        method=algorithm.lower(),
        callback=count,
        options={**instance.options, **STATED, **limits, **dict(options), "check_precision": False},
        digits=digits,
    )
    return {
        "converged": result.success,
        "status": result.status.name,
        "iter": result.nit,
        "lin": result.njev,
        "func": result.nfev,
        **counts,
        "‖c‖": constraint,
        "‖g‖": gradient,
    }
