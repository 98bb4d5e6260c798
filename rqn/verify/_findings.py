"""From what each example showed to the verdict on a claim."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Verdict = Literal["holds", "fails", "undecided", "not applicable"]

_MOST_DOUBTS = 1 / 8  # of the runs: sound solvers gave up to a twentieth by chance


@dataclass(frozen=True)
class Observation:
    """What one run says of one claim.

    `problem` is a line of Python that rebuilds its problem, and `note` says what was seen. `curve`
    has the points that the page plots. An undecided run `casts_doubt` if it hints at a failure.
    """

    verdict: Verdict
    note: str
    curve: tuple[tuple[float, float], ...] = ()
    casts_doubt: bool = False
    problem: str = ""


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim, and its `evidence` in words.

    If it fails, `counterexample` is a line of Python that rebuilds the smallest problem on which it
    was seen to. `examples` has what each run showed.
    """

    claim: str
    statement: str
    verdict: Verdict
    evidence: str
    counterexample: str | None = None
    examples: tuple[Observation, ...] = ()

    def __str__(self) -> str:
        line = f"\n    {self.counterexample}" if self.counterexample else ""
        return f"{self.claim}: {self.verdict}. {self.evidence}{line}"


def conclude(
    observations: Sequence[Observation], smallest: Observation | None, least_share: float
) -> tuple[Verdict, str]:
    """One failure refutes a claim. It holds if it does so in `least_share` of the runs, and few
    cast doubt on it."""
    judged = [each for each in observations if each.verdict != "not applicable"]
    if not judged:
        return "not applicable", observations[0].note
    tally, total = Counter(each.verdict for each in judged), len(judged)
    if smallest:
        return "fails", f"It fails on {tally['fails']} of {total} problems. {smallest.note}"
    held = f"It holds on {tally['holds']} of {total} problems."
    undecided = [each for each in judged if each.verdict == "undecided"]
    doubts = [each for each in undecided if each.casts_doubt]
    is_shown = tally["holds"] >= least_share * total and len(doubts) <= _MOST_DOUBTS * total
    if undecided:
        example = (undecided if is_shown else doubts or undecided)[0]
        held += f" The rest are undecided. For example: {example.note}"
    return "holds" if is_shown else "undecided", held
