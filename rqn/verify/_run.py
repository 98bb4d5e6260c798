"""Probe a solver, run the examples, and shrink the failures, each run in a process of its own."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rqn._environment import environment
from rqn._frontend.precision import MOST_DIGITS
from rqn._work.isolation import isolated
from rqn._work.pool import LostWorker, in_pool, one_thread, with_progress
from rqn.compare._limits import DEFAULT_TIME_LIMIT, checked_wall_limit, checked_workers
from rqn.compare._packing import pack
from rqn.compare._solvers import PEERS, Minimizer, Solver, default_label, resolve_solver
from rqn.problems._parameters import require_counts, require_flags
from rqn.verify._approach import FLOAT64_DIGITS
from rqn.verify._claims import lost, observe
from rqn.verify._examples import Example, smaller
from rqn.verify._findings import Observation
from rqn.verify._kinds import KINDS, Kind, probe
from rqn.verify._plan import finding, known_claims, plan, serves, taken
from rqn.verify._report import Report
from rqn.verify._subject import Subject

_BATCH = 6  # smaller examples at a time: the first or second size mostly fails too
_Results = dict[str, Observation]


def run(
    solver: str | Minimizer | Solver,
    claims: str | Iterable[str] | None = None,
    *,
    examples: int = 20,
    seed: int = 0,
    digits: int | None = None,
    hessians: bool | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    wall_limit: float | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Report:
    """Test claims about a solver, on generated problems of the kinds that it takes.

    Parameters
    ----------
    solver
        A callable with the signature of SciPy's `minimize`, or a name, as for `rqn.compare.run`.
    claims
        Some of "converges", "honest", "invariant", "superlinear", "two-step-superlinear",
        "quadratic", "dennis-more", "unit-steps", "search-ends", "feasible", "descent" and
        "positive-definite". By default, all.
    examples
        The problems in each experiment. `honest` and `invariant` take at least one of each sort.
    seed
        It determines the problems.
    digits
        Run in mpmath at this precision. `x0` is then an array of `mpf`.
    hessians
        Whether to give second derivatives. By default, if your own function names `hess`.
    time_limit, wall_limit, workers, progress
        As for `rqn.compare.run`.

    Examples
    --------
    >>> import rqn
    >>> report = rqn.verify.run("slsqp", ["superlinear", "quadratic"], examples=4)
    >>> report["superlinear"].verdict, report["quadratic"].verdict
    ('holds', 'fails')
    """
    names = known_claims(claims)
    require_counts(1, examples=examples)
    require_counts(seed=seed)
    require_flags(hessians=False if hessians is None else hessians)
    pool = _Pool(checked_wall_limit(time_limit, wall_limit), checked_workers(workers))
    resolved = resolve_solver(default_label(solver), solver)
    pack(resolved, f"solver {resolved.label!r}")
    subject = Subject(resolved, _checked_digits(digits, resolved.name), hessians, time_limit)

    kinds = pool.probe(subject)
    if not taken(kinds) and (misfits := [kind for kind in kinds if kind.outcome == "misfit"]):
        raise TypeError(misfits[0].error)
    planned = plan(kinds, names, examples, seed)
    finished: Iterable[tuple[int, _Results]]
    with closing(pool.observe(subject, planned)) as finished:
        finished = with_progress(finished, len(planned), log=False) if progress else finished
        results = [result for _, result in sorted(finished)]
    findings = {}
    for claim in names:
        failures = [
            (example, result[claim])
            for (example, _), result in zip(planned, results, strict=True)
            if claim in result and result[claim].verdict == "fails"
        ]
        smallest = _shrunk(pool, subject, taken(kinds), claim, failures) if failures else None
        findings[claim] = finding(claim, kinds, results, smallest)
    settings = {"examples": int(examples), "seed": int(seed), "digits": subject.digits}
    settings |= {"hessians": None if hessians is None else bool(hessians)}
    problems = {kind.name: kind.summary for kind in kinds}
    return Report(resolved.label, resolved.definition, findings, problems, settings, environment())


def _checked_digits(digits: int | None, name: str | None) -> int | None:
    if digits is None:
        return None
    require_counts(FLOAT64_DIGITS, digits=digits)
    if digits > MOST_DIGITS:
        raise ValueError(f"digits must be at most {MOST_DIGITS}, not {digits}.")
    if name in PEERS:
        raise ValueError(f"{name} runs only in float64. Leave digits out.")
    return int(digits)


def _shrunk(
    pool: "_Pool",
    subject: Subject,
    kinds: Sequence[Kind],
    claim: str,
    failures: Sequence[tuple[Example, Observation]],
) -> Observation:
    """The failure on the smallest example that shows it."""
    example, failure = min(failures, key=lambda pair: pair[0].size)
    candidates = [(other, [claim]) for other in smaller(example, kinds) if serves(other, claim)]
    for start in range(0, len(candidates), _BATCH):
        for _, results in sorted(pool.observe(subject, candidates[start : start + _BATCH])):
            if results[claim].verdict == "fails":
                return results[claim]
    return failure


@dataclass(frozen=True)
class _Lost:
    message: str
    hung: bool


@dataclass(frozen=True)
class _Pool:
    wall_limit: float
    workers: int

    def probe(self, subject: Subject) -> list[Kind]:
        answers = dict(self._do([partial(probe, subject, kind) for kind in KINDS]))
        return [
            replace(kind, error=answer.message, outcome="time limit" if answer.hung else "raised")
            if isinstance(answer := answers[index], _Lost)
            else answer
            for index, kind in enumerate(KINDS)
        ]

    def observe(
        self, subject: Subject, planned: Sequence[tuple[Example, list[str]]]
    ) -> Generator[tuple[int, _Results], None, None]:
        with closing(self._do([partial(observe, subject, *each) for each in planned])) as answers:
            for index, answer in answers:
                if isinstance(answer, _Lost):
                    answer = lost(*planned[index], answer.message, answer.hung)
                yield index, answer

    def _do(self, calls: Sequence[Callable[[], Any]]) -> Generator[tuple[int, Any], None, None]:
        if not calls:
            return
        limits = [self.wall_limit]
        tasks = [partial(isolated, pack(partial(_once, c), "run"), limits, True) for c in calls]
        try:
            with closing(in_pool(tasks, self.workers)) as endings:
                for index, ending in endings:
                    hung = ending.exit_code is None
                    yield index, (ending.answers or [_Lost(ending.cause(self.wall_limit), hung)])[0]
        except LostWorker as error:
            raise OSError("A worker was killed from outside.") from error


def _once(call: Callable[[], Any]) -> Iterator[Any]:
    with one_thread():
        yield call()
