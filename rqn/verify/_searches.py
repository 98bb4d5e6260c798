"""Claims on the trials within an iteration: `unit-steps` and `search-ends`."""

import numpy as np

from rqn.compare._judge import judge
from rqn.problems._problem import Problem
from rqn.verify._approach import Approach
from rqn.verify._findings import Observation
from rqn.verify._trace import Trace, length, searches_on_values

_NEAR = 4.5  # digits: third-order terms are then below 1 %, even with multipliers of 100
_WARM_UP = 3  # steps, in which a method finds its multipliers and its penalty
_LEAST_DIGITS = 2  # to be gained by unit steps
_LEAST_REJECTIONS = 3  # fewer may be chance
_SAME_LENGTH = 0.1  # a second-order correction changes a step by far less
_COLLINEAR, _SAME_SIDE = 0.99, 0.5  # cosines
_SHORTEST_TRIAL = 1e-2  # of the step: a shorter one may serve a difference quotient
_GROWTH = 4  # trials, from each third of a run to the next: halving takes 3.3 for each digit
_GOOD, _POOR = 0.1, 0.5  # ratios of errors
_HIDDEN = "Some gradients may be at rejected trials. Show the iterates to the callback."


def unit_steps(run: Approach, advice: str) -> Observation:
    """Of a run from afar: the last half of its steps near the solution must reject no trial."""
    near = _near(run)
    late = near[len(near) // 2 :]
    # Newton's method has only one such step, so a rejection there brings in the steps before.
    if late and _has_rejected_a_trial(run, late[-1]):
        late = sorted({*late, *range(late[-1] + 1)[-_LEAST_REJECTIONS:]})
    count = sum(_has_rejected_a_trial(run, k) for k in late)
    note = f"It rejected a trial in {count} of its last {len(late)} steps above rounding."
    return _on_rejections(run, count, note, advice, shortness_casts_doubt=False)


def no_maratos_effect(run: Approach, advice: str) -> Observation:
    """Of a run that starts nearby. Its first matrices may be poor, so only good trials count."""
    count = 0
    for k in (k for k in _near(run) if k >= _WARM_UP):
        best = min(map(length, run.iterates[k].trials), default=np.inf)
        count += best < _GOOD * run.errors[k] and run.errors[k + 1] > _POOR * run.errors[k]
    note = f"In {count} steps it rejected a trial that cut the error tenfold: the Maratos effect."
    note = note if count else "It accepted every trial that cut the error tenfold."
    return _on_rejections(run, count, note, advice, shortness_casts_doubt=True)


def _near(run: Approach) -> list[int]:
    """The steps that start near the solution, and above rounding.

    A feasible method keeps inside by a margin of up to e³, which is below eps·e from e = √eps.
    """
    depths = run.depths[:-1]
    above_rounding = np.maximum.accumulate(depths) < run.digits / 2
    return [int(k) for k in np.flatnonzero((depths >= _NEAR) & above_rounding)]


def _on_rejections(
    run: Approach, count: int, note: str, advice: str, shortness_casts_doubt: bool
) -> Observation:
    near, curve = _near(run), _trials_by_depth(run)
    if count and not searches_on_values(run.trace.events):
        note += " It asks only for gradients, so those points may serve difference quotients."
        return Observation("undecided", note, curve, casts_doubt=True)
    if count >= _LEAST_REJECTIONS:
        return Observation("fails", note, curve)
    if count:
        return Observation("undecided", note, curve, casts_doubt=True)
    if not run.trace.is_certain and _may_hide_a_rejection(run):
        return Observation("undecided", _HIDDEN, curve, casts_doubt=True)
    if near and run.depths[near[-1] + 1] - run.depths[near].min() >= _LEAST_DIGITS:
        return Observation("holds", note, curve)
    advice = f"{run.trace.words} {advice}" if run.trace.outcome == "returned" else ""
    note = f"Too few of its steps are near the solution and above rounding. {advice}"
    return Observation("undecided", note.strip(), curve, shortness_casts_doubt)


def _may_hide_a_rejection(run: Approach) -> bool:
    """Whether a point near the solution is followed by one that is no better, above rounding."""
    errors = np.array([length(iterate.x) for iterate in run.trace.iterates])
    before, after = errors[:-1], errors[1:]
    is_poor = (after > _POOR * before) & (after > 0.1 ** (run.digits / 2))
    return bool((is_poor & (before < 0.1**_NEAR)).any())


def _has_rejected_a_trial(run: Approach, k: int) -> bool:
    """A longer trial was cut back, or a shorter one on the same line was extended."""
    iterate = run.iterates[k]
    size = length(step := run.iterates[k + 1].x - iterate.x)
    for trial in iterate.trials:
        ratio = length(move := trial - iterate.x) / size
        cosine = (move / size / ratio) @ (step / size)
        if ratio > 1 + _SAME_LENGTH and cosine > _SAME_SIDE:
            return True
        if _SHORTEST_TRIAL < ratio < 1 - _SAME_LENGTH and cosine > _COLLINEAR:
            return True
    return False


def search_ends(problem: Problem, trace: Trace) -> Observation:
    last, counts = trace.iterates[-1], [len(iterate.trials) for iterate in trace.iterates]
    if trace.outcome == "endless search":
        if judge(problem, last.x.astype(float)).kkt:
            return Observation("undecided", f"{trace.message} Rounding may be the cause.")
        return Observation("fails", f"{trace.message} That was at iterate {len(counts) - 1}.")
    if trace.outcome not in ("returned", "stopped"):
        return Observation("undecided", trace.words, casts_doubt=trace.outcome == "time limit")
    return Observation("holds", f"No iteration took more than {max(counts)} trials.")


def search_stays_bounded(run: Approach) -> Observation:
    """A search that starts from a fixed length needs ever more trials as the error falls."""
    ends, curve = search_ends(run.problem, run.trace), _trials_by_depth(run)
    is_sound = (run.depths[:-1] < run.rounding_depth) | (run.gains >= 1)
    counts = [count for (_, count), sound in zip(curve, is_sound, strict=True) if sound]
    if ends.verdict == "holds" and len(counts) >= 3:
        thirds = [np.median(part) for part in np.array_split(counts, 3)]
        if min(np.diff(thirds)) >= _GROWTH:
            note = "As the error falls, the trials in an iteration grow: {:.0f}, {:.0f}, {:.0f}."
            return Observation("fails", note.format(*thirds), curve)
    if (
        ends.verdict == "holds"
        and not run.trace.is_certain
        and (run.gains < 0).sum() > len(curve) / 4
    ):
        return Observation("undecided", _HIDDEN, curve, casts_doubt=True)
    return Observation(ends.verdict, ends.note, curve, ends.casts_doubt)


def _trials_by_depth(run: Approach) -> tuple[tuple[float, float], ...]:
    steps = zip(run.depths, run.iterates[:-1], strict=False)
    return tuple((float(depth), float(len(iterate.trials))) for depth, iterate in steps)
