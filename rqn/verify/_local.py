"""Claims on the approach to a solution: the rates, and `dennis-more`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpmath import mpf

from rqn._rates import (
    LEAST_DIGITS,
    TooShort,
    Undecided,
    is_big_o,
    is_little_o,
    is_superlinear,
    logarithm,
)
from rqn.verify._approach import FLOAT64_DIGITS, NEAR_ROUNDING, Approach
from rqn.verify._findings import Observation
from rqn.verify._newton import Linearisation
from rqn.verify._trace import Array, length

# Differences of gradients are good to half the digits, so a faster linear rate may be theirs.
_FASTEST_LINEAR = 0.4  # of the digits, in a step
_ROUNDING = 10.0 ** (NEAR_ROUNDING - FLOAT64_DIGITS)  # of a Dennis–Moré quotient
# Unless a run has either, the stall at its end may pass for a linear rate.
_DIGITS_FOR_LINEAR, _STEPS_FOR_LINEAR = 2 * LEAST_DIGITS, 100
_SHORT_RUN = 8  # digits: one that gains fewer hints at nothing

# A Newton step's constant is about 10 on these problems. One slow step could hide a later growth.
_SETTLED, _LARGEST_CONSTANT = 3, 4  # digits of the error, and of the constant
_SHORTFALL = 0.15  # of the order from 2, which the scatter of that constant seldom explains

_Test = Callable[[int], bool]  # on the first so many steps


def superlinear(run: Approach, advice: str, steps: int = 1) -> Observation:
    def test(end: int) -> bool:
        errors = run.errors[: end + 1]
        return _holds(is_superlinear, errors) or is_superlinear(errors, steps)  # one implies two

    note = f"e_{{k+{steps}}}/e_k {{}} to 0, over {_span(run)}."
    curve = _curve(run.depths, run.depths[steps:] - run.depths[:-steps])
    return _worded(_observe(run, test, advice), note, "tends", "does not tend", curve)


def quadratic(run: Approach, advice: str) -> Observation:
    values, squares = run.errors[1:], [mpf(error) ** 2 for error in run.errors[:-1]]
    if run.ends_in_rounding:
        values[-1] = max(values[-1] - run.errors[-2] * 10.0 ** (NEAR_ROUNDING - 1 - run.digits), 0)
    curve = _curve(run.depths, 2 * run.depths[:-1] - run.depths[1:])
    observation = _observe(
        run, lambda end: is_big_o(values[:end], squares[:end], run.errors[1 : end + 1]), advice
    )
    # The rounding of a multiplier or a matrix can limit any step that gains half the digits.
    sure = [value * (gain < run.digits / 2) for value, gain in zip(values, run.gains, strict=True)]
    if observation.verdict == "fails" and _holds(is_big_o, sure, squares, run.errors[1:]):
        note = "e_{k+1}/e_k² grows only in steps that rounding may limit. Use more digits."
        return Observation("undecided", note, curve)
    constant = max((height for depth, height in curve[:-1] if depth > _SETTLED), default=0)
    if observation.verdict == "holds" and constant > _LARGEST_CONSTANT:
        note = f"e_{{k+1}}/e_k² reaches 1e{constant:.0f}, but does not go on growing."
        return Observation("undecided", note, curve, casts_doubt=True)
    measured = [
        point for point, value in zip(curve, sure, strict=True) if value and point[0] > _SETTLED / 2
    ]
    depths, heights = np.reshape(measured, (-1, 2)).T
    shortfall = np.polyfit(depths, heights, 1)[0] if len(measured) > 1 else 0
    if observation.verdict != "fails" and shortfall > _SHORTFALL and run.ends_in_rounding:
        note = f"The order seems to be {2 - shortfall:.2f}, from few steps. Use more digits."
        return Observation("undecided", note, curve, casts_doubt=True)
    note = f"e_{{k+1}}/e_k² {{}} bounded, over {_span(run)}."
    return _worded(observation, note, "stays", "is not", curve)


def dennis_more(run: Approach, advice: str) -> Observation:
    """The quotients are computed in float64, so the steps may gain no more than it allows."""
    run = replace(run, most_gain=min(run.most_gain, FLOAT64_DIGITS - NEAR_ROUNDING))
    pairs = list(zip(run.iterates, run.iterates[1:], strict=False))
    steps = [(after.x - before.x).astype(float) for before, after in pairs]
    lengths = [length(step) for step in steps]

    def vanishes(misfits: Sequence[Any], subject: str) -> Observation:
        known = [k for k, misfit in enumerate(misfits) if misfit is not None]
        sure = {k: misfits[k] * (misfits[k] > _ROUNDING * lengths[k]) for k in known}

        def test(end: int) -> bool:
            terms = [(sure[k], lengths[k], run.errors[k + 1]) for k in known if k < end]
            return is_little_o(*([term[i] for term in terms] for i in range(3)))

        heights = [logarithm(lengths[k]) - logarithm(misfits[k]) for k in known]
        curve = _curve(run.depths[known], heights)
        observation, late = _observe(run, test, advice), heights[len(heights) // 2 :]
        if observation.verdict == "fails" and min(late) > _FASTEST_LINEAR * FLOAT64_DIGITS:
            note = f"{subject} stays below 1e-{int(min(late))}, where rounding may hold it."
            return Observation("undecided", note, curve)
        note = f"{subject} {{}} to 0, over {_span(run)}."
        return _worded(observation, note, "tends", "does not tend", curve)

    geometry = [Linearisation(run.problem, before.x.astype(float)) for before, _ in pairs]
    misfits = [length(s - here.newton_step()) for here, s in zip(geometry, steps, strict=True)]
    of_steps = vanishes(misfits, "‖s − s_Newton‖/‖s‖")
    if of_steps.verdict == "fails" and _holds(is_superlinear, run.errors):
        note = "The rate is superlinear, but the steps' quotient does not show it."
        return Observation("undecided", note, of_steps.curve)
    if of_steps.verdict != "holds" or not any(before.matrix for before, _ in pairs):
        return of_steps
    misfits = [
        here.misfit(before.matrix, s) if before.matrix else None
        for here, s, (before, _) in zip(geometry, steps, pairs, strict=True)
    ]
    of_matrices = vanishes(misfits, "‖P(B − ∇²L)s‖/‖s‖")
    if of_matrices.verdict == "fails" and 2 * _late_height(of_matrices) > _late_height(of_steps):
        return replace(of_steps, note=f"{of_steps.note} The matrices' quotient is about as small.")
    if of_matrices.verdict == "undecided":
        return replace(of_steps, note=f"{of_steps.note} Of the matrices: {of_matrices.note}")
    return replace(of_matrices, note=f"{of_steps.note} {of_matrices.note}")


def _late_height(observation: Observation) -> float:
    return float(
        np.median([height for _, height in observation.curve[len(observation.curve) // 2 :]])
    )


def _observe(run: Approach, test: _Test, advice: str) -> Observation:
    """The test's answer, unless rounding could be the cause of a "no"."""
    try:
        if test(len(run.gains)):
            return Observation("holds", "")
        if (cause := _other_cause(run, test)) is None:
            return Observation("fails", "")
    except TooShort:
        cause = f"The run ended after {_span(run)}. {run.trace.words}"
        if run.ends_in_rounding:
            cause = f"It reached rounding in only {len(run.gains)} steps. Use more digits."
    except Undecided as reason:
        cause = f"Over {_span(run)}, {reason}."
    gained = run.depths[-1] - run.depths[0]
    is_suspect = run.problem.multipliers.any() and gained > _SHORT_RUN and not run.speeds_up()
    if is_suspect:
        cause += " Until then it did not speed up."
    if not run.trace.is_certain and (run.gains < 0).sum() > len(run.gains) / 4:
        cause += " Show the iterates to the callback."
    elif gained < _DIGITS_FOR_LINEAR:
        cause += f" {advice}" if run.trace.outcome == "returned" else ""
    return Observation("undecided", cause.strip(), (), bool(is_suspect))


def _other_cause(run: Approach, test: _Test) -> str | None:
    """A method that is faster than linear is not held back by rounding."""
    if any(_holds(is_superlinear, run.errors, steps) for steps in (1, 2)):
        return None
    if run.depths[-1] - run.depths[0] < _DIGITS_FOR_LINEAR and len(run.gains) < _STEPS_FOR_LINEAR:
        return f"The run ended after {_span(run)}. {run.trace.words}"
    late = run.gains[len(run.gains) // 2 :]
    if np.median(late) > _FASTEST_LINEAR * min(run.digits, run.most_gain + NEAR_ROUNDING):
        return f"It gains {np.median(late):.0f} digits a step, which rounding may limit."
    if not run.is_steady():
        return f"Its speed differs before and after 1e-{run.digits}, where rounding may set in."
    half = int(np.argmax(run.depths > run.depths[-1] / 2))
    if _holds(test, half) or _holds(is_superlinear, run.errors[: half + 1], 1):
        return "It speeds up, and then ceases to, as if by rounding."
    return None


def _holds(test: Callable[..., bool], *arguments: Any) -> bool:
    try:
        return test(*arguments)
    except Undecided:
        return False


def _worded(observation: Observation, note: str, yes: str, no: str, curve: Any) -> Observation:
    if observation.verdict == "undecided":
        return replace(observation, curve=curve)
    words = yes if observation.verdict == "holds" else no
    return replace(observation, note=note.replace("{}", words), curve=curve)


def _span(run: Approach) -> str:
    return f"{run.depths[-1] - run.depths[0]:.0f} digits in {len(run.gains)} steps"


def _curve(depths: Array, heights: Any) -> tuple[tuple[float, float], ...]:
    points = zip(depths, heights, strict=False)
    return tuple((float(depth), float(height)) for depth, height in points)
