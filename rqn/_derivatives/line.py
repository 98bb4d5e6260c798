"""The one difference scheme: a parabola through three values on a line, inside a region."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from rqn._arithmetic import Array, Matrix, Scalar, arithmetic_of


class Region(Protocol):
    """Where a function may be sampled around x."""

    x: Array
    sizes: Array
    lower: Array
    upper: Array

    def allows(self, x: Array, moved: Any) -> bool: ...

    def random_step(self) -> Array: ...

    def inward(self, distance: float) -> Array | None: ...


@dataclass(frozen=True)
class Preferences:
    """What the user says about the differences of a function, in SciPy's terms."""

    step: Any = 0
    relative_step: Any = 0
    sparsity: Matrix | None = None
    workers: Callable[..., Iterable[Any]] | None = None


@dataclass(frozen=True)
class Function:
    at: Callable[[Array], Array]  # a vector
    value: Array  # at the centre of the region
    preferences: Preferences = Preferences()
    at_many: Callable[[list[Array]], Iterable[Array]] | None = None  # in parallel


class Parabola(NamedTuple):
    """f(x + t·step) − f(x) = t·slope + t²·second/2."""

    slope: Array
    second: Array
    gain: int = 1  # by which the noise of a value is multiplied in the slope


class Line:
    """The changes of a function from x to x + t·step, where the step moves only some variables."""

    def __init__(self, function: Function, region: Region, moved: Any, step: Array) -> None:
        self._function, self._region, self._moved = function, region, moved
        self._origin = origin = region.x[moved]
        self.step: Array = (origin + step) - origin  # the step that is really taken
        self._changes: dict[Scalar, Array | None] = {}

    def place(self, t: Scalar) -> Array | None:
        x = self._region.x.copy()
        x[self._moved] = self._origin + self.step * t
        return x if self._region.allows(x, self._moved) else None

    def record(self, t: Scalar, value: Array) -> None:
        is_finite = arithmetic_of(value).isfinite(value)
        self._changes[t] = value - self._function.value if is_finite else None

    def change(self, t: Scalar) -> Array | None:
        """None outside the region, and where the function is not finite."""
        if t not in self._changes and (x := self.place(t)) is not None:
            self.record(t, self._function.at(x))
        return self._changes.get(t)

    def parabola(self, t: int = 1) -> Parabola | None:
        """Through the values at 0 and ±t, or else through those at 0, t and 2t on either side."""
        ahead, behind = self.change(t), self.change(-t)
        if ahead is not None and behind is not None:
            return Parabola((ahead - behind) / (2 * t), (ahead + behind) / t**2)
        near, t = (behind, -t) if ahead is None else (ahead, t)
        if near is None or (far := self.change(2 * t)) is None:
            return self._in_corner(t)
        return Parabola((near * 4 - far) / (2 * t), (far - near * 2) / t**2, 4)

    def _in_corner(self, t: int) -> Parabola | None:
        """Where constraints bar both ways, subtract two slopes that lead inward."""
        length = abs(self.step).max()
        if isinstance(self._moved, slice) or (way := self._region.inward(8 * length)) is None:
            return None
        straight = way * (2 * length)
        slanted = straight.copy()
        slanted[self._moved] += self.step
        shrink = max(1, abs(way).max())
        first, second = (
            Line(self._function, self._region, slice(None), step / shrink).parabola(abs(t))
            for step in (slanted, straight)
        )
        if first is None or second is None:
            return None
        return Parabola((first.slope - second.slope) * shrink, first.second * 0, 8 * int(shrink))

    def with_truncation(self) -> tuple[Parabola, Array] | None:
        """The parabola, and the terms of third and fourth order that it leaves out at t = 1."""
        if (fine := self.parabola()) is None or (coarse := self.parabola(2)) is None:
            return None
        return fine, abs(coarse.slope - fine.slope) / 3 + abs(coarse.second - fine.second) / 6


def sample_in_parallel(function: Function, lines: list[Line], nodes: Iterable[int]) -> None:
    assert function.at_many is not None
    wanted = [(line, t, x) for t in nodes for line in lines if (x := line.place(t)) is not None]
    for (line, t, _), value in zip(wanted, function.at_many([x for *_, x in wanted]), strict=True):
        line.record(t, value)


def root_mean_square(samples: Array) -> Array:
    """Of each column, without the underflow of squaring it."""
    scale = abs(samples).max(axis=0)
    scale = np.where(scale > 0, scale, 1)
    mean: Array = (((samples / scale) ** 2).sum(axis=0) / len(samples)) ** 0.5 * scale
    return mean
