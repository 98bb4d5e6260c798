"""What a solver was seen to do: where it evaluated, and what it showed to its callback."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from mpmath import mp
from numpy.typing import NDArray

from rqn.compare._functions import dense

Array = NDArray[Any]
Source = Literal["callback", "gradients"]
# "stopped": it was ended from outside, having gone as far as the experiment needs.
# "misfit": it cannot be called, or its result cannot be read.
Outcome = Literal[
    "returned", "stopped", "endless search", "time limit", "raised", "declined", "misfit"
]

_DIFFERENCE_STEP = 1e-4  # above the usual √eps and ∛eps
_ON_THE_SEGMENT = 1e-6  # relative to the step


@dataclass(frozen=True)
class Matrix:
    """A solver's model of the Hessian or of its inverse, in `basis` if it is a reduced one."""

    values: Array
    is_inverse: bool = False
    basis: Array | None = None


@dataclass
class Iterate:
    """`trials` and `matrix` belong to the step that leaves x."""

    x: Array
    trials: list[Array] = field(default_factory=list)
    matrix: Matrix | None = None


@dataclass(frozen=True)
class Event:
    kind: Literal["f", "c", "gradient", "callback"]
    x: Array
    matrix: Matrix | None = None  # for the next step
    used: Matrix | None = None  # in the step that led here


@dataclass(frozen=True)
class Trace:
    """`is_certain` is false if some of the `iterates` may be rejected trials."""

    outcome: Outcome
    message: str
    events: list[Event]
    iterates: list[Iterate]
    is_certain: bool
    x: Array | None = None
    success: bool | None = None

    @property
    def last(self) -> Array:
        return self.iterates[-1].x.astype(float) if self.x is None else self.x

    @property
    def words(self) -> str:
        """How it ended, as a sentence."""
        if self.outcome == "returned":
            return f"Its message: “{self.message.strip()}”" if self.message else "It returned."
        return f"It raised {self.message}" if self.outcome == "raised" else self.message

    def saw(self, kind: str) -> bool:
        return any(event.kind == kind for event in self.events)


def length(vector: Array) -> Any:
    """The Euclidean norm, with no underflow in the squares."""
    size = max(abs(vector), default=0)
    return size and size * float(np.linalg.norm((vector / size).astype(float)))


def as_vector(x: Any) -> Array:
    """A copy, which keeps any `mpf`."""
    vector = np.array(x.tolist() if isinstance(x, mp.matrix) else x).ravel()
    return vector if vector.dtype == object else vector.real.astype(float)


def shown(*arguments: Any, **keywords: Any) -> Event:
    """From the arguments of a callback, in any of SciPy's forms."""
    states = [keywords, keywords.get("intermediate_result"), *arguments]
    given = [x for x in (*(read(state, "x") for state in states), *arguments) if x is not None]
    if not given:
        raise TypeError("Call the callback as callback(x), or with a result that has x.")

    def find(name: str) -> Any:
        return next((value for state in states if (value := read(state, name)) is not None), None)

    x, matrix = as_vector(given[0]), None
    for name in ("hess_inv", "hess"):
        if (values := find(name)) is not None:
            basis = None if find("basis") is None else _as_matrix(find("basis"))
            matrix = _checked(Matrix(_as_matrix(values), name == "hess_inv", basis), name, len(x))
    return Event("callback", x, matrix, _matrix_of_rqn(find("step")))


def read(result: Any, name: str) -> Any:
    return result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)


def _as_matrix(values: Any) -> Array:
    if isinstance(values, mp.matrix):
        values = values.tolist()
    values = values.todense() if hasattr(values, "todense") else values
    return np.array(dense(values), ndmin=2)


def _checked(matrix: Matrix, name: str, n: int) -> Matrix:
    rows, order = (n, n) if matrix.basis is None else matrix.basis.shape
    if (rows, *matrix.values.shape) != (n, order, order):
        raise ValueError(
            f"The callback's {name} has the shape {matrix.values.shape}. It must be {n} × {n}, or "
            f"k × k beside a basis of {n} × k."
        )
    return matrix


def _matrix_of_rqn(step: Any) -> Matrix | None:
    """rqn's records describe the step that was taken."""
    if not type(step).__module__.startswith("rqn."):
        return None
    if hasattr(step, "frame") and step.frame.dimension:
        basis = [step.frame.basis(unit) for unit in np.eye(step.frame.dimension) + step.sigma * 0]
        return Matrix(_as_matrix(step.inverse.dense()), True, _as_matrix(basis).T)
    return Matrix(_as_matrix(step.hessian)) if hasattr(step, "hessian") else None


def iterates_of(x0: Array, events: list[Event], source: Source) -> list[Iterate]:
    """The distinct iterates, from the start."""
    evaluated = {tuple(event.x) for event in events if event.kind == "f"}
    iterates, has_values = [Iterate(x0)], searches_on_values(events)
    for event in events if source == "gradients" else _as_accepted(x0, events):
        last = iterates[-1]
        if source == "callback":
            is_iterate = event.kind == "callback"
        else:  # a gradient without f, or a hair along one axis, serves a difference quotient
            is_iterate = event.kind == "gradient" and not is_difference(last.x, event.x)
            is_iterate &= not evaluated or tuple(event.x) in evaluated
        if is_iterate and not np.array_equal(event.x, last.x):
            last.matrix = event.used or last.matrix
            iterates.append(Iterate(event.x, matrix=event.matrix))
        elif event.kind == "callback":
            last.matrix = event.matrix or last.matrix
        elif (event.kind != "gradient" or not has_values) and _is_new_trial(last, event.x):
            last.trials.append(event.x)
    return iterates


def searches_on_values(events: list[Event]) -> bool:
    """Otherwise its trials are where it asks for the gradient, as are its differences."""
    counts = Counter(event.kind for event in events)
    return not counts["callback"] or 2 * counts["f"] >= counts["callback"]


def has_a_line_search(iterates: list[Iterate]) -> bool:
    """Whether three in a row are on one line, as a rejected trial is with its neighbours."""
    points = [iterate.x for iterate in iterates]
    triples = zip(points, points[1:], points[2:], strict=False)
    return any(_is_short_of(a, b, c) or _is_short_of(a, c, b) for a, b, c in triples)


def is_difference(x: Array, point: Array) -> bool:
    """In one variable, a short step is a step."""
    if len(x) == 1 or np.count_nonzero(point != x) != 1:
        return False
    return bool(np.all(abs(point - x) <= _DIFFERENCE_STEP * np.maximum(1, abs(x))))


def _is_new_trial(iterate: Iterate, point: Array) -> bool:
    known = (iterate.x, *iterate.trials[-1:])
    return all(np.count_nonzero(point != x) and not is_difference(x, point) for x in known)


def _as_accepted(x0: Array, events: list[Event]) -> list[Event]:
    """SciPy's SLSQP calls back at its first trial. The search then goes on along that segment.

    So a callback moves to the next gradient, if it had none itself and that one is on the segment.
    """
    moved: list[Event] = []
    start, graded, waiting = x0, x0, None
    for event in events:
        if event.kind == "callback":
            waiting = None if np.array_equal(event.x, graded) else (start, event.x, len(moved))
            start = event.x
        moved.append(event)
        if event.kind == "gradient":
            graded = event.x
            if waiting and _is_short_of(*waiting[:2], event.x):
                start = event.x
                moved.append(Event("callback", event.x, moved.pop(waiting[2]).matrix))
            waiting = None
    return moved


def _is_short_of(start: Array, end: Array, point: Array) -> bool:
    whole, part = length(end - start), length(point - start)
    if not 0 < part < whole:
        return False
    return bool(length((point - start) / part - (end - start) / whole) <= _ON_THE_SEGMENT)
