"""min f(x) subject to row_lower ≤ c(x) ≤ row_upper and lower ≤ x ≤ upper, for x in a domain."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from time import monotonic

import numpy as np

from rqn._arithmetic import Arithmetic, Array, arithmetic_of
from rqn._departures import Departure
from rqn._derivatives import Derivatives
from rqn._model.functions import Block, Objective, UserFunction
from rqn._status import Status, Stop


@dataclass(frozen=True)
class Multipliers:
    """In trust-constr's sign: ∇f + Jᵀ·rows + bounds = 0, positive at an upper limit."""

    rows: Array
    bounds: Array


@dataclass
class Counts:
    nfev: int = 0  # calls of the objective, those of finite differences included
    njev: int = 0  # gradients of the objective
    nhev: int = 0  # Hessians of the Lagrangian
    most_calls: float = np.inf
    deadline: float = np.inf  # by `time.monotonic`

    def charge(self, calls: int = 1) -> None:
        """Count calls of the objective before they are made, or end the run if they may not be."""
        if self.nfev + calls > self.most_calls:
            raise Stop(Status.EVALUATION_LIMIT)
        if self.nfev and self.deadline < np.inf and monotonic() > self.deadline:
            raise Stop(Status.TIME_LIMIT)
        self.nfev += calls


@dataclass(frozen=True, eq=False)
class Statement:
    """Methods read it as rows with limits, or in the papers' form c(x) = 0, g(x) ≤ 0.

    The g are the finite one-sided limits of the rows and then of the bounds: g_j is
    `sign[j] * (value[index[j]] - limit[j])`, where `value` is the rows followed by x.
    What a run counts and learns is kept in `counts`, `derivatives` and `departures`.
    """

    objective: Objective
    blocks: Sequence[Block]
    lower: Array
    upper: Array
    domain: UserFunction | None = None
    feasible_evaluations: bool = False
    counts: Counts = field(default_factory=Counts)
    derivatives: Derivatives = field(default_factory=Derivatives)
    departures: list[Departure] = field(default_factory=list)  # in the order of their first acts

    @cached_property
    def arithmetic(self) -> Arithmetic:
        return arithmetic_of(self.lower)

    @cached_property
    def n(self) -> int:
        return len(self.lower)

    @cached_property
    def row_lower(self) -> Array:
        return np.concatenate([self.lower[:0], *(block.lower for block in self.blocks)])

    @cached_property
    def row_upper(self) -> Array:
        return np.concatenate([self.upper[:0], *(block.upper for block in self.blocks)])

    @cached_property
    def block_starts(self) -> Array:
        return np.cumsum([0, *(block.size for block in self.blocks)])

    @cached_property
    def equality_rows(self) -> Array:
        return np.flatnonzero(self.row_lower == self.row_upper)

    @cached_property
    def _one_sided(self) -> Array:
        """Marks the g among the lower and the upper limits, which are its two columns."""
        marks: Array = abs(np.stack(self.stacked_limits(), axis=1)) < np.inf
        marks[self.equality_rows] = False
        return marks

    @cached_property
    def inequality_index(self) -> Array:
        return np.nonzero(self._one_sided)[0]

    @cached_property
    def inequality_sign(self) -> Array:
        return 2 * np.nonzero(self._one_sided)[1] - 1

    @cached_property
    def inequality_limit(self) -> Array:
        limits: Array = np.stack(self.stacked_limits(), axis=1)[self._one_sided]
        return limits

    @cached_property
    def row_count(self) -> int:
        return len(self.row_lower)

    @cached_property
    def equality_count(self) -> int:
        return len(self.equality_rows)

    @property
    def inequality_count(self) -> int:
        """Bounds included."""
        return len(self.inequality_index)

    @cached_property
    def bound_count(self) -> int:
        """How many of the inequalities, the last ones, are bounds."""
        return int(np.count_nonzero(self.inequality_index >= self.row_count))

    @cached_property
    def uses_differences(self) -> bool:
        return not (self.objective.has_gradient and all(b.has_jacobian for b in self.blocks))

    def stacked_limits(self) -> tuple[Array, Array]:
        """The lower and the upper limits of the rows, followed by those of x."""
        return np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)

    def clipped(self, x: Array) -> Array:
        """The nearest point within the bounds."""
        within: Array = np.minimum(np.maximum(x, self.lower), self.upper)
        return within

    def depart(self, departure: Departure) -> None:
        """Note that the run has just done something that its paper's algorithm would not."""
        if departure not in self.departures:
            self.departures.append(departure)

    def in_domain(self, x: Array) -> bool:
        return self.arithmetic.isfinite(x) and (self.domain is None or bool(self.domain(x)))

    def multipliers(
        self, equalities: Array | None = None, inequalities: Array | None = None
    ) -> Multipliers:
        """From the λ and µ of the Lagrangian f + λᵀc + µᵀg."""
        stacked = self.arithmetic.zeros(self.row_count + self.n)
        if equalities is not None:
            stacked[self.equality_rows] = equalities
        if inequalities is not None:
            np.add.at(stacked, self.inequality_index, inequalities * self.inequality_sign)
        return Multipliers(stacked[: self.row_count], stacked[self.row_count :])

    def by_block(self, rows: Array) -> list[Array]:
        return [rows[a:b] for a, b in zip(self.block_starts, self.block_starts[1:], strict=False)]

    def locate(self, row: int) -> tuple[int, int]:
        """The block that holds a row, and the row's place in it."""
        block = int(np.searchsorted(self.block_starts, row, side="right")) - 1
        return block, int(row - self.block_starts[block])

    def row_name(self, row: int) -> str:
        index, place = self.locate(row)
        block = self.blocks[index]
        return block.name if block.size == 1 else f"entry {place} of {block.name}"

    def inequality_name(self, j: int) -> str:
        index = self.inequality_index[j]
        if index < self.row_count:
            return self.row_name(index)
        side = "upper" if self.inequality_sign[j] > 0 else "lower"
        return f"the {side} bound on x[{index - self.row_count}]"
