"""The points of a problem, with all that is known at each. It is computed once, on demand."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from rqn._arithmetic import Array, Matrix, Scalar, matmul, norm
from rqn._derivatives import Estimate, Function
from rqn._derivatives.line import root_mean_square
from rqn._derivatives.noise import kinks, noise_samples
from rqn._model.matrices import dense, stack_rows, take_rows
from rqn._model.region import Region
from rqn._model.statement import Multipliers, Statement

T = TypeVar("T")
_OBJECTIVE = -1  # its index among the blocks
_NO_ROOM = (
    " (whose differences need feasible points all around: give jac, or write two opposite "
    "inequalities as one equality)"
)


class _once(Generic[T]):
    """`functools.cached_property` without its lock, which Python 3.11 shares between instances.

    That lock would be held while a user's function runs, and so deadlock nested threaded runs.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Statement):
    """A statement that can be evaluated, and the point from which to start."""

    x0: Array
    values_at_x0: Mapping[int, Array] = field(default_factory=dict)  # of some of the blocks

    @_once
    def start(self) -> Point:
        return Point(self, self.x0, self.values_at_x0)

    def starting_at(self, x: Array) -> Problem:
        return replace(self, x0=x, values_at_x0={})

    def at(self, x: Array) -> Point:
        """Nothing is evaluated until it is asked for. Do not change `x` afterwards."""
        return Point(self, x)


class Point:
    """Treat its arrays as read-only."""

    def __init__(
        self, problem: Problem, x: Array, block_values: Mapping[int, Array] | None = None
    ) -> None:
        self.problem = problem
        self.x = x
        self._block_values = dict(block_values or {})
        self._estimates: dict[int, Estimate] = {}

    @_once
    def _objective(self) -> tuple[Scalar, Array | None]:
        self.problem.counts.charge()
        return self.problem.objective.evaluate(self.x)

    @property
    def f(self) -> Scalar:
        return self._objective[0]

    @_once
    def gradient(self) -> Array:
        problem = self.problem
        problem.counts.njev += 1
        if not problem.objective.has_gradient:
            gradient: Array = dense(self._differenced(_OBJECTIVE))[0]
            return gradient
        joint = self._objective[1] if problem.objective.returns_gradient else None
        return problem.objective.gradient(self.x) if joint is None else joint

    def block_values(self, index: int) -> Array:
        if index not in self._block_values:
            self._block_values[index] = self.problem.blocks[index].values(self.x)
        return self._block_values[index]

    def block_jacobian(self, index: int) -> Matrix:
        block = self.problem.blocks[index]
        return block.jacobian(self.x) if block.has_jacobian else self._differenced(index)

    @_once
    def rows(self) -> Array:
        """c(x): the values of all constraints, in the user's order."""
        values = [self.block_values(index) for index in range(len(self.problem.blocks))]
        return stack_rows(values) if values else self.problem.arithmetic.zeros(0)

    @_once
    def row_jacobian(self) -> Matrix:
        """Sparse if the user's is."""
        blocks = [self.block_jacobian(index) for index in range(len(self.problem.blocks))]
        return stack_rows(blocks) if blocks else self.problem.arithmetic.zeros((0, len(self.x)))

    def _function(self, index: int) -> tuple[Function, Region]:
        """A block, or the objective, as differences see it."""
        problem = self.problem
        if index != _OBJECTIVE:
            block = problem.blocks[index]
            many = block.preferences.workers and block.values_in_parallel
            return Function(
                block.values, self.block_values(index), block.preferences, many
            ), Region(self)
        objective = problem.objective

        def at_many(places: list[Array]) -> list[Array]:
            problem.counts.charge(len(places))
            return objective.values_in_parallel(places)

        def at(x: Array) -> Array:
            problem.counts.charge()
            return np.array([objective.evaluate(x)[0]])

        preferences = objective.preferences
        function = Function(at, np.array([self.f]), preferences, preferences.workers and at_many)
        return function, Region(self, for_objective=True)

    @_once
    def kinks(self) -> Array:
        """Marks the rows and, last, f, if they have a kink or a jump here."""
        parts = [*self.problem.by_block(self.noise), self.noise[-1:]]
        indices = (*range(len(self.problem.blocks)), _OBJECTIVE)
        return np.concatenate([kinks(*self._function(i), parts[i]) for i in indices])

    def _differenced(self, index: int) -> Matrix:
        if index not in self._estimates:
            self._estimates[index] = self.problem.derivatives.estimate(
                index, *self._function(index)
            )
        return self._estimates[index].jacobian

    def _uncalibrated(self) -> list[int]:
        problem = self.problem
        lacking = [index for index, block in enumerate(problem.blocks) if not block.has_jacobian]
        lacking += [_OBJECTIVE] * (not problem.objective.has_gradient)
        return [i for i in lacking if i not in self._estimates or self._estimates[i].errors is None]

    @property
    def is_calibrated(self) -> bool:
        return not self._uncalibrated()

    def calibrate(self) -> bool:
        """Take the differences again, with measured steps. Returns whether that was left to do."""
        if rough := self._uncalibrated():
            estimate = partial(self.problem.derivatives.estimate, calibrates=True)
            estimates = self._estimates | {i: estimate(i, *self._function(i)) for i in rough}
            self.forget_differences()
            self._estimates = estimates
        return bool(rough)

    def forget_differences(self) -> None:
        """Have the derivatives that the user does not give taken again, when they are asked for."""
        if self._estimates.pop(_OBJECTIVE, None):
            vars(self).pop("gradient", None)
        if self._estimates:
            for name in ("row_jacobian", "equality_jacobian", "inequality_jacobian"):
                vars(self).pop(name, None)
        self._estimates = {}

    def leave_forward_differences(self) -> bool:
        """Change to central ones, here and from now on. Returns whether that was left to do."""
        derivatives = self.problem.derivatives
        was_forward, derivatives.forward = derivatives.forward, False
        if was_forward:
            self.forget_differences()
        return was_forward

    def gradient_error(self, row_multipliers: Array) -> Array:
        """What the calibrated differences leave in each entry of the Lagrangian's gradient."""
        weights = [*self.problem.by_block(abs(row_multipliers)), self.x[:1] * 0 + 1]
        errors = ((found.errors, weights[index]) for index, found in self._estimates.items())
        return sum((matmul(e.T, w) for e, w in errors if e is not None), self.x * 0)

    def slope_noise(self, of_rows: bool, functions: Array, variables: Array) -> Array:
        """What noise does to these entries of the differenced Jacobian, or of the gradient."""
        derivatives, sizes = self.problem.derivatives, Region(self).sizes
        blocks = enumerate(self.problem.by_block(self.rows))
        parts = blocks if of_rows else [(_OBJECTIVE, np.array([self.f]))]
        noise, steps = zip(*(derivatives.rounding(*part, sizes) for part in parts), strict=True)
        errors: Array = np.concatenate(noise)[functions] / np.min(steps, axis=0)[variables]
        return errors

    def adopt_noise(self) -> None:
        """Take the noise that is measured here to be that of the points to come."""
        self.problem.derivatives.noise = self.noise

    @_once
    def noise(self) -> Array:
        """That of each row and, last, of f, as measured here."""
        return root_mean_square(self.noise_samples)

    @_once
    def noise_samples(self) -> Array:
        """Each row is a draw of the noise in the constraints' values and, last, in f."""

        def measured(index: int) -> Array:
            known = self._estimates[index].noise_samples if index in self._estimates else None
            return noise_samples(*self._function(index)) if known is None else known

        return np.hstack([measured(i) for i in (*range(len(self.problem.blocks)), _OBJECTIVE)])

    def forget_jacobian(self) -> None:
        """Free a large one. It is evaluated again if it is asked for."""
        vars(self).pop("row_jacobian", None)

    @_once
    def equalities(self) -> Array:
        rows = self.problem.equality_rows
        residuals: Array = self.rows[rows] - self.problem.row_lower[rows]
        return residuals

    @_once
    def equality_jacobian(self) -> Matrix:
        return take_rows(self.row_jacobian, self.problem.equality_rows)

    @_once
    def inequalities(self) -> Array:
        """g(x), feasible when ≤ 0, with the bounds last."""
        problem = self.problem
        values = np.concatenate([self.rows, self.x])[problem.inequality_index]
        g: Array = (values - problem.inequality_limit) * problem.inequality_sign
        return g

    def inequality(self, j: int) -> Scalar:
        """g_j(x), evaluating no constraint but its own."""
        problem = self.problem
        index = problem.inequality_index[j]
        if index < problem.row_count:
            block, place = problem.locate(index)
            value = self.block_values(block)[place]
        else:
            value = self.x[index - problem.row_count]
        return (value - problem.inequality_limit[j]) * int(problem.inequality_sign[j])

    @_once
    def inequality_jacobian(self) -> Array:
        """Dense, with one row for each g_j."""
        problem = self.problem
        gradients = np.concatenate([dense(self.row_jacobian), problem.arithmetic.eye(problem.n)])
        jacobian: Array = gradients[problem.inequality_index] * problem.inequality_sign[:, None]
        return jacobian

    @_once
    def constraints(self) -> Array:
        """The inequalities, then the equalities."""
        return np.concatenate([self.inequalities, self.equalities])

    def constraint(self, j: int) -> Scalar:
        """One of those, evaluating no constraint but its own."""
        problem = self.problem
        if j < problem.inequality_count:
            return self.inequality(j)
        row = problem.equality_rows[j - problem.inequality_count]
        block, place = problem.locate(row)
        return self.block_values(block)[place] - problem.row_lower[row]

    @_once
    def bars_objective(self) -> bool:
        """Whether f must not be evaluated here, because an inequality is violated."""
        return self.problem.feasible_evaluations and not (self.inequalities <= 0).all()

    def is_barred(self, x: Array) -> bool:
        """The same of another point."""
        return self.problem.at(x).bars_objective

    @_once
    def violation(self) -> Scalar:
        """The largest amount by which a constraint or a bound is broken."""
        if self.problem.inequality_count == 0:
            return norm(self.equalities, np.inf)
        arithmetic = self.problem.arithmetic
        excesses = [arithmetic.zeros(1), abs(self.equalities), self.inequalities]
        return arithmetic.largest(np.concatenate(excesses))

    def lagrangian_gradient(self, multipliers: Multipliers) -> Array:
        constraints = matmul(self.row_jacobian.T, multipliers.rows)
        gradient: Array = self.gradient + constraints + multipliers.bounds
        return gradient

    def lagrangian_hessian(self, multipliers: Multipliers) -> Array:
        """From the user's Hessians where there are any, and else by differences of gradients."""
        problem = self.problem
        problem.counts.nhev += 1
        if problem.objective.has_hessian:
            hessian = dense(problem.objective.hessian(self.x))
        else:
            hessian = self._differenced_hessian(_OBJECTIVE, lambda point: point.gradient)
        for index, weights in enumerate(problem.by_block(multipliers.rows)):
            if problem.blocks[index].matrix is None and any(weights):
                hessian = hessian + self._block_hessian(index, weights)
        symmetric: Array = (hessian + hessian.T) / 2
        return symmetric

    def _block_hessian(self, index: int, weights: Array) -> Array:
        block = self.problem.blocks[index]
        if block.hess is not None:
            return dense(block.hessian(self.x, weights))
        return self._differenced_hessian(
            index, lambda at: matmul(at.block_jacobian(index).T, weights)
        )

    def _differenced_hessian(self, index: int, gradient: Callable[[Point], Array]) -> Array:
        function = Function(lambda x: gradient(self.problem.at(x)), gradient(self))
        region = Region(self, for_objective=index == _OBJECTIVE)
        return dense(self.problem.derivatives.estimate(("hess", index), function, region).jacobian)

    def non_finite_function(self) -> str | None:
        """The name of the first function or derivative that is not finite here."""
        problem = self.problem
        finite = problem.arithmetic.isfinite
        if not (self.bars_objective or finite(self.f)):
            return "the objective fun"
        for index, block in enumerate(problem.blocks):
            if not finite(self.block_values(index)):
                return block.name
        if not (self.bars_objective or finite(self.gradient)):
            if problem.objective.has_gradient:
                return "the gradient jac"
            return "the gradient of fun" + _NO_ROOM * problem.feasible_evaluations
        if not finite(self.row_jacobian):
            sums = matmul(self.row_jacobian, problem.arithmetic.zeros(problem.n))
            row = next(row for row, value in enumerate(sums) if not finite(value))
            return f"the Jacobian of {problem.row_name(row)}"
        return None
