"""Which examples to run for which claims, and the findings that follow from them."""

from collections.abc import Iterable, Mapping, Sequence

from rqn.verify._claims import CLAIMS
from rqn.verify._examples import Example, draw, least_examples, line_for
from rqn.verify._findings import Finding, Observation, Verdict, conclude
from rqn.verify._kinds import Kind

_NO_ITERATES = "It shows no iterates: it calls neither `callback` nor `jac`."


def known_claims(claims: str | Iterable[str] | None) -> list[str]:
    """In their usual order."""
    if claims is None:
        return list(CLAIMS)
    names = (
        list(claims) if isinstance(claims, Iterable) and not isinstance(claims, str) else [claims]
    )
    unknown = [name for name in names if not isinstance(name, str) or name not in CLAIMS]
    if unknown or not names:
        given = repr(unknown[0]) if unknown else "none"
        raise ValueError(f"claims must be some of {', '.join(CLAIMS)}; not {given}.")
    return [name for name in CLAIMS if name in names]


def taken(kinds: Sequence[Kind]) -> list[Kind]:
    """If no easy problem got an answer, there is no point in waiting for harder ones."""
    kinds = [kind for kind in kinds if kind.refusal is None]
    return kinds if any(kind.error is None for kind in kinds) else []


def plan(
    kinds: Sequence[Kind], claims: Sequence[str], examples: int, seed: int
) -> list[tuple[Example, list[str]]]:
    """Each example, with the claims that it serves."""
    kinds, planned = taken(kinds), []
    for experiment in dict.fromkeys(name for claim in claims for name in CLAIMS[claim].experiments):
        count = max(examples, least_examples(experiment, kinds))
        for example in draw(experiment, kinds, count, seed):
            if served := [claim for claim in claims if serves(example, claim)]:
                planned.append((example, served))
    return planned


def serves(example: Example, claim: str) -> bool:
    is_seen = example.kind.source is not None or not CLAIMS[claim].needs_iterates
    return is_seen and example.experiment in CLAIMS[claim].experiments


def finding(
    claim: str,
    kinds: Sequence[Kind],
    results: Iterable[Mapping[str, Observation]],
    smaller: Observation | None = None,
) -> Finding:
    """`smaller` is a failure on a smaller problem than those of the `results`."""
    observations = [result[claim] for result in results if claim in result]
    if not taken(kinds):
        observations = [_without_answers(claim, kinds)]
    failure = smaller or next((each for each in observations if each.verdict == "fails"), None)
    observations = observations or [Observation("not applicable", _NO_ITERATES)]
    verdict, evidence = conclude(observations, failure, CLAIMS[claim].least_share)
    line = failure.problem if failure else None
    shown = (*observations, smaller) if smaller and smaller not in observations else observations
    return Finding(claim, CLAIMS[claim].statement, verdict, evidence, line, tuple(shown))


def _without_answers(claim: str, kinds: Sequence[Kind]) -> Observation:
    kind = next((kind for kind in kinds if kind.error), None)
    if kind is None:
        return Observation("not applicable", f"It takes none of the problems. {kinds[0].refusal}")
    note = f"It gave no answer to any easy problem. {kind.error}"
    verdict: Verdict = (
        "fails" if claim == "converges" and kind.outcome != "time limit" else "undecided"
    )
    return Observation(verdict, note, problem=line_for(kind.easy_problem()))
