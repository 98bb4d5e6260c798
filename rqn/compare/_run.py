"""The record of one solver on one problem."""

from dataclasses import dataclass, field
from typing import Literal

from rqn.compare._judge import Verdict

Outcome = Literal["returned", "not applicable", "time limit", "raised", "crashed", "not judged"]
ERRORS = ("raised", "crashed", "not judged")
COSTS = {
    "nfev": "objective evaluations",
    "njev": "gradient evaluations",
    "constr_nfev": "constraint evaluations",
    "constr_njev": "Jacobian evaluations",
    "cpu_seconds": "CPU time",
}


@dataclass(frozen=True)
class Run:
    """How a run ended, what it cost, what the solver claimed and what the judge found."""

    solver: str
    problem: str
    outcome: Outcome
    message: str = ""
    claimed_success: bool = False
    verdict: Verdict = field(default_factory=Verdict)
    x: tuple[float, ...] | None = None
    nfev: int = 0
    njev: int = 0
    constr_nfev: int = 0
    constr_njev: int = 0
    cpu_seconds: float = 0.0
    departures: tuple[str, ...] | None = None  # None unless the solver's result names them

    @property
    def applicable(self) -> bool:
        return self.outcome != "not applicable"

    @property
    def solved(self) -> bool:
        return self.verdict.solved

    @property
    def false_success(self) -> bool:
        return self.claimed_success and not self.solved and self.outcome != "not judged"


def cost_of(run: Run, name: str) -> float:
    """The cost as it enters ratios, which is never zero: one evaluation, or a millisecond."""
    return max(float(getattr(run, name)), 1e-3 if name == "cpu_seconds" else 1.0)


def check_cost(name: str) -> None:
    if name not in COSTS:
        raise ValueError(f"cost must be one of {', '.join(COSTS)}; got {name!r}.")
