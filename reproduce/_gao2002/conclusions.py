"""The paper's conclusions, judged like for like: one start, stopping test and way of counting."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from statistics import geometric_mean

from .._report.model import (
    Conclusion,
    Conclusions,
    Outcome,
    Outcomes,
    Part,
    Run,
    Table,
    graded,
    own_table,
)
from .runs import COUNTS, NUMBERS, printed, printed_table, problem, solve
from .setting import METHOD_OF, Options

_TOL = 1e-6  # the median of the table's EPS
# The fitted µ₀ and µ̄ can decide a verdict, so SSLE also runs with their neighbours, and unfitted.
_OTHER_SETTINGS: dict[str, Options] = {
    "µ₀ = µ̄ = 4": {"mu0": 4, "mu_max": 4},
    "µ₀ = µ̄ = 6": {"mu0": 6, "mu_max": 6},
    "rqn's defaults": {"mu0": 1, "mu_max": 1e8, "bound_treatment": "constraints"},
}
Count = Callable[[str, str, str], float]  # of a problem, a column and a code


@dataclass(frozen=True)
class _Claim:
    text: str
    column: str
    most: float  # the ratio to the other codes up to which it holds
    set_aside: tuple[str, ...] = ()


_CLAIMS = (
    _Claim(
        "SSLE needs about as many iterations as the SQP codes, 30 and 33 aside.",
        "NIT",
        most=1.5,
        set_aside=("30", "33"),
    ),
    _Claim("SSLE needs only a few more evaluations of the objective.", "NF", most=2),
    _Claim(
        "SSLE mostly needs fewer evaluations of nonlinear constraints.",
        "NG",
        most=1,
        set_aside=("113", "278"),  # they have linear ones
    ),
)


def solve_alike(number: str, code: str, setting: str) -> Outcome:
    return solve(problem(number, feasible=True), code, _TOL, _OTHER_SETTINGS.get(setting, {}))


def _run(number: str, code: str, setting: str = "fitted") -> Run:
    arguments = number, code, setting if code == "SSLE" else "fitted"
    return Run(solve_alike, arguments, f"{code}, problem {number}, like for like")


def _ratios(count: Count, claim: _Claim) -> list[float]:
    """SSLE's count over the mean of those of the codes that the paper sets beside it."""

    def ratio(number: str) -> float:
        codes = [c for n, c in printed_table().labels.values() if n == number and c != "SSLE"]
        others = geometric_mean(count(number, claim.column, code) for code in codes)
        return count(number, claim.column, "SSLE") / others

    return [ratio(number) for number in NUMBERS if number not in claim.set_aside]


def _judged(claim: _Claim, outcomes: Outcomes) -> Conclusion:
    def ratios(setting: str) -> list[float]:
        return _ratios(lambda n, column, code: outcomes[_run(n, code, setting)][column], claim)

    fitted, others = ratios("fitted"), {s: geometric_mean(ratios(s)) for s in _OTHER_SETTINGS}
    mean, within = geometric_mean(fitted), sum(ratio <= claim.most for ratio in fitted)
    parts = [mean <= claim.most, 2 * within > len(fitted), max(others.values()) <= claim.most]
    return Conclusion(
        claim.text,
        graded(parts),
        f"SSLE's {claim.column} is {mean:.2f} times the other codes', in geometric mean, and at "
        f"most {claim.most:g} times theirs on {within} of {len(fitted)} problems. The mean is "
        f"{', '.join(f'{value:.2f} with {name}' for name, value in others.items())}, and "
        f"{geometric_mean(_ratios(printed, claim)):.2f} in the printed table.",
    )


def _conclusions(outcomes: Outcomes) -> Conclusions:
    return Conclusions(
        "The paper's conclusions",
        tuple(_judged(claim, outcomes) for claim in _CLAIMS),
        caption=(
            "From the runs like for like, below, against the codes that the paper sets beside SSLE "
            "on each problem. A conclusion holds if the mean is within the limit, most problems "
            "are, and the mean stays so with SSLE's other settings; partly if only some of that is "
            "true. The last leaves out 113 and 278, which have linear constraints. They judge our "
            "SSLE, not the authors' program. A run that fails counts as far as it went."
        ),
    )


def _table(outcomes: Outcomes) -> Table:
    def counts(outcome: Outcome) -> str:
        return "/".join(str(outcome[column]) for column in COUNTS) + "*" * (not outcome["solved"])

    return own_table(
        "The five methods, like for like",
        ["problem", *METHOD_OF.values()],
        ([n, *(counts(outcomes[_run(n, code)]) for code in METHOD_OF)] for n in NUMBERS),
        caption=(
            "NF/NG/NIT. All start at the same feasible point, stop by rqn's optimality test at "
            f"{_TOL:g}, and count the steps and their evaluations, linear constraints included. A "
            "star marks a run that failed."
        ),
    )


_RUNS = tuple(_run(number, code) for number, code in product(NUMBERS, METHOD_OF))
_OTHERS = tuple(_run(n, "SSLE", setting) for n, setting in product(NUMBERS, _OTHER_SETTINGS))
PARTS = (
    Part("conclusions", _RUNS + _OTHERS, _conclusions),
    Part("like-for-like", _RUNS, _table, former_names=("sensitivity",)),
)
