"""From a run, or a list of points, to its errors, quotients and unit steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from rqn._arithmetic import Array, Scalar, arithmetic_of, norm, working_precision
from rqn._frontend.records import Record
from rqn._frontend.registry import registry
from rqn.diagnostics._convergence import Convergence
from rqn.diagnostics._numbers import as_list, digits_carried, read_array
from rqn.diagnostics._quotients import QUOTIENTS
from rqn.diagnostics._solution import Solution

_ROUNDING = 100  # an error below this many units in the last place is noise
_FLOAT64_DIGITS = 16


def measure(
    run: Any,
    solution: Any,
    *,
    sequence: str = "x",
    quotients: Any = None,
    step_lengths: Any = None,
) -> Convergence:
    """Measure how `run` converges to `solution`.

    Parameters
    ----------
    run
        A result of `minimize` with `options={"history": True}`, or your own sequence of vectors or
        numbers, in float64 or `mpf`.
    solution
        From `polish`, or a vector, which is taken as exact. A result's Dennis–Moré quotients need
        the former.
    sequence
        For the methods of 1986 and 1989: "x" for the papers' x_k, or "y" for their y_k, the points
        in the history. Other methods have only one sequence.
    quotients, step_lengths
        Your own, one for each step: the output of `dennis_more`, and the lengths that your search
        accepted.
    """
    if sequence not in ("x", "y"):
        raise ValueError(f"sequence must be 'x' or 'y', not {sequence!r}.")
    history = _history(run) if isinstance(run, OptimizeResult) else []
    given = _points(history, sequence) if history else as_list("run", run)
    if not given:
        raise ValueError("run has no iterates.")
    if history and step_lengths is None:
        step_lengths = [_step_length(record.step) for record in history[1:]]
    unit_from = _unit_from(_one_per_step("step_lengths", step_lengths, given))
    quotients = _one_per_step("quotients", quotients, given)

    polished = solution if isinstance(solution, Solution) else None
    limit = solution if polished is None else polished.x
    digits = digits_carried(given, limit)
    with working_precision(max(digits or 0, polished.digits) if polished else digits) as arithmetic:
        limit = read_array("solution", limit, arithmetic, 1)
        errors = [
            norm(read_array(f"iterate {k} of run", point, arithmetic, 1, limit.shape) - limit)
            for k, point in enumerate(given)
        ]
        # Below the floor it is the rounding of the points, or of x*, that would be measured.
        ten, size = arithmetic.number(10), norm(limit, np.inf)
        run_digits = digits_carried(given) or _FLOAT64_DIGITS
        noise = _ROUNDING * ten**-run_digits
        floor = max(noise * size, max(1, size) * ten**-polished.digits if polished else 0)
        count = next((k for k, error in enumerate(errors) if error <= floor), len(errors))
        if history and polished and not quotients:
            quotients = _paper_quotients(run.method, history[:count], polished, noise)
    quotients = quotients[: max(count - 1, 0)]
    return Convergence(tuple(errors[:count]), tuple(quotients), unit_from, run_digits)


def _paper_quotients(
    method: str, history: list[Record], solution: Solution, noise: Scalar
) -> list[Scalar | None]:
    """A quotient that is mere rounding, as with exact matrices, is given as 0."""
    quotient = QUOTIENTS.get(registry()[method].paper)
    if quotient is None:
        return []
    arithmetic, floor = arithmetic_of(solution.x), noise * norm(solution.hessian)
    pairs = zip(history[1:], _points(history, "x"), strict=False)
    values = [quotient(record.step, arithmetic.array(x), solution) for record, x in pairs]
    return [value if value is None or value > floor else value * 0 for value in values]


def _history(result: OptimizeResult) -> list[Record]:
    if "history" not in result:
        raise ValueError(
            "run has no history. Call rqn.minimize with options={'history': True}, "
            "or give a list of iterates."
        )
    return list(result.history)


def _points(history: list[Record], sequence: str) -> list[Array]:
    """Only a step that ends with a restoration passes through an x_k of its own."""
    return [
        record.step.x if sequence == "x" and hasattr(record.step, "next_restoration") else record.x
        for record in history
    ]


def _one_per_step(name: str, values: Any, points: list[Any]) -> list[Any]:
    if values is None:
        return []
    listed = as_list(name, values)
    if len(listed) != len(points) - 1:
        raise ValueError(
            f"{name} must have {len(points) - 1} entries, one for each step, not {len(listed)}."
        )
    return listed


def _step_length(step: Any) -> Scalar | None:
    """None for a step that is not along the method's quasi-Newton direction."""
    if getattr(step, "kind", "newton") not in ("newton", "sqp"):
        return None
    if hasattr(step, "pieces"):
        return step.pieces[0].step if len(step.pieces) == 1 else None
    if hasattr(step, "dz"):
        return 1
    # In the records of ssle, t is the length and rho is something else.
    return next((getattr(step, n) for n in ("t", "rho", "step_size") if hasattr(step, n)), None)


def _unit_from(lengths: Sequence[Scalar | None]) -> int | None:
    first = max((k + 1 for k, length in enumerate(lengths) if length != 1), default=0)
    return first if first < len(lengths) else None
