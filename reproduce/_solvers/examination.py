"""`rqn.verify` on a solver that is known not to crash: in this process, and without shrinking."""

from collections import Counter
from math import inf

from rqn.compare._solvers import resolve_solver
from rqn.verify._claims import CLAIMS, observe
from rqn.verify._findings import Observation
from rqn.verify._kinds import KINDS, probe
from rqn.verify._plan import finding, plan
from rqn.verify._subject import Subject

from .._report.model import Outcome

EXAMPLES = 20
DEEP_EXAMPLES = 10  # the runs for the rates and for unit steps take most of the time


def examine(name: str) -> Outcome:
    """The finding on each claim. A claim is left once it has failed.

    There is no time limit, so that the verdicts do not depend on the machine's speed.
    """
    subject = Subject(resolve_solver(name, name), None, None, inf)
    kinds = [probe(subject, kind) for kind in KINDS]
    results: list[dict[str, Observation]] = []
    failed, drawn = set[str](), Counter[str]()
    for example, claims in plan(kinds, list(CLAIMS), EXAMPLES, seed=0):
        drawn[example.experiment] += 1
        if example.experiment in ("local", "maratos") and drawn[example.experiment] > DEEP_EXAMPLES:
            continue
        if remaining := [claim for claim in claims if claim not in failed]:
            results.append(observe(subject, example, remaining))
            failed |= {claim for claim, seen in results[-1].items() if seen.verdict == "fails"}
    return {claim: finding(claim, kinds, results) for claim in CLAIMS}
