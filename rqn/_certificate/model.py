"""The user's functions on balls, by their tapes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import Array, norm
from rqn._arithmetic.dense import flint_precision, midpoint
from rqn._certificate import balls
from rqn._certificate.balls import Ball
from rqn._certificate.constants import watched
from rqn._certificate.elementary import BALLS
from rqn._certificate.result import Refused, Unproved
from rqn._frontend.precision import problem_at
from rqn._model.functions import Objective, UserFunction
from rqn._tape.derivatives import Derivatives
from rqn._tape.function import Disagreement, require_agreement, trace
from rqn._tape.graph import Guard, Untraceable
from rqn._tape.numbers import MPF
from rqn._tape.sweep import Sweep

# Relative, of the other points at which a tape is compared with NumPy. A large constant in f hides
# a difference at the near ones.
_DISPLACEMENTS = (1e-4, -1e-4, 0.1)
_BRANCHES = (
    "has a comparison, abs, max or min that the ball does not decide. The point lies on a kink or "
    "a branch, or where the function is undefined. Write a kink as smooth constraints."
)
_JUMPS = "rounds a number that the ball does not keep clear of a jump."
_ROUGH = "is not shown to be finite and smooth around the point."
_CAUSES = dict.fromkeys(("absolute", "sign"), _BRANCHES)
_CAUSES |= dict.fromkeys(("floor", "floor_divide", "rint"), _JUMPS)

_midpoints = np.frompyfunc(midpoint, 1, 1)
_exactly = np.frompyfunc(balls.exactly, 1, 1)
_are_finite = np.frompyfunc(balls.arb.is_finite, 1, 1)


@dataclass(frozen=True)
class _OnBox:
    """One function, which is smooth on the whole box."""

    derivatives: Derivatives
    sweep: Sweep

    @property
    def values(self) -> Array:
        return self.sweep.outputs.ravel()

    def gradient(self) -> Array:
        return self.derivatives.gradient(self.sweep)

    def jacobian(self) -> Any:
        return self.derivatives.jacobian(self.sweep)

    def hessian(self, weights: Any = 1) -> Any:
        return self.derivatives.hessian(self.sweep, weights)


class _Function:
    def __init__(self, fun: UserFunction) -> None:
        self._fun = fun
        self._derivatives: Derivatives | None = None
        self._latest: tuple[object, _OnBox] | None = None

    def on(self, box: Array) -> _OnBox:
        """Raises Unproved."""
        sweep = self._derivatives and Sweep(self._derivatives.tape, box, BALLS)
        if not (sweep and _keeps_its_branches(sweep)):
            tape = self._traced(lambda f: trace(watched(f), _midpoints(box), MPF), box)
            self._derivatives, sweep = Derivatives(tape), Sweep(tape, box, BALLS)
        if cause := _roughness(sweep) if _keeps_its_branches(sweep) else _BRANCHES:
            raise Unproved(f"{self._fun.name} {cause}")
        assert self._derivatives is not None
        return _OnBox(self._derivatives, sweep)

    def require_agreement(self, x: Array, others: list[Array]) -> None:
        assert self._derivatives is not None
        tape = self._derivatives.tape

        def check(function: Callable[[Any], Any]) -> None:
            require_agreement(function, tape, x, of_meaning=True)
            for other in others:
                try:
                    require_agreement(function, tape, other)
                except Disagreement:
                    raise
                except Exception:  # it need not be defined or traceable there
                    continue

        self._traced(check, _exactly(x))

    def at_midpoints(self, read: Callable[..., Any]) -> UserFunction:
        """For Newton's method, which needs no enclosures, but is faster in Arb."""

        def call(x: Array, *weights: Array) -> Any:
            with flint_precision(balls.flint):
                key = tuple(x), mp.prec
                if self._latest is None or self._latest[0] != key:
                    self._latest = key, self.on(_exactly(x))
                return _midpoints(read(self._latest[1], *map(_exactly, weights)))

        return UserFunction(self._fun.name, call)

    def _traced(self, action: Callable[[Callable[[Any], Any]], Any], box: Array) -> Any:
        try:
            return action(self._fun.directly)
        except Untraceable as error:
            refusal = Refused(f"{self._fun.name} {error}")
        with suppress(TypeError, ArithmeticError), mp.workprec(mp.prec):
            self._fun.directly(
                _midpoints(box).astype(float)
            )  # its own errors are the user's to see
        raise refusal


class Enclosure:
    """Of f, and of the rows followed by the variables, on one box."""

    def __init__(self, objective: _OnBox, blocks: list[_OnBox | Array], box: Array) -> None:
        self._objective, self._blocks = objective, blocks
        self.f: Ball = objective.values[0]
        self.gradient = objective.gradient()
        values = [b.values if isinstance(b, _OnBox) else balls.product(b, box) for b in blocks]
        self._sizes = [len(each) for each in values]
        self.values = np.concatenate([*values, box])
        rows = (block.jacobian() if isinstance(block, _OnBox) else block for block in blocks)
        self.jacobian = np.vstack([*rows, balls.identity(len(box))])

    def hessian(self, places: list[int], multipliers: Array) -> Array:
        """Of the Lagrangian, with multipliers for the values at these places."""
        weights = balls.zeros(len(self.values))
        weights[places] = multipliers
        hessian: Array = self._objective.hessian()
        for block, part in zip(
            self._blocks, np.split(weights, np.cumsum(self._sizes, dtype=int)), strict=False
        ):
            if isinstance(block, _OnBox) and not all(weight.is_zero() for weight in part):
                hessian = hessian + block.hessian(part)
        return hessian


class Model:
    """`problem` has the midpoints of the enclosures for its functions and their derivatives."""

    def __init__(self, x: Array, fun: UserFunction, bounds: Any, constraints: Any) -> None:
        self._objective, self._rows = _Function(fun), list[_Function]()

        def enclosed(fun: UserFunction, *_: Any) -> Any:
            self._rows.append(function := _Function(fun))
            reads = (lambda on: on.sweep.outputs, _OnBox.jacobian, _OnBox.hessian)
            return tuple(map(function.at_midpoints, reads))

        reads = (lambda on: on.sweep.outputs, _OnBox.gradient, _OnBox.hessian)
        value, gradient, hessian = map(self._objective.at_midpoints, reads)
        objective = Objective(value, jac=gradient, hess=hessian)
        self.problem = problem_at(x, objective, bounds, constraints, enclosed)

    def on(self, box: Array) -> Enclosure:
        """Raises Unproved."""
        functions, around = iter(self._rows), np.frompyfunc(balls.around_rounded, 1, 1)
        blocks = [
            next(functions).on(box) if block.fun else around(block.matrix)
            for block in self.problem.blocks
        ]
        return Enclosure(self._objective.on(box), blocks, box)

    def at(self, x: Array) -> Enclosure:
        return self.on(_exactly(x))

    def require_agreement(self, x: Array) -> None:
        """A function that asks for the type of x, or has a memory, is another one on the tape."""
        sizes = np.where(abs(x) > norm(x, np.inf) * min(map(abs, _DISPLACEMENTS)), abs(x), 1)
        step = sizes * np.random.default_rng(0).uniform(0.5, 1, len(x))
        others = [self.problem.clipped(x + step * share) for share in _DISPLACEMENTS]
        for function in (self._objective, *self._rows):
            function.require_agreement(x, others)


def _keeps_its_branches(sweep: Sweep) -> bool:
    """On the whole box. A comparison of balls is true only if it holds for all their members."""

    def is_kept(guard: Guard) -> bool:
        left, right = sweep.values[guard.left], sweep.values[guard.right]
        is_same = (guard.left == guard.right) & _are_finite(left).astype(bool)
        orders = np.select(
            [left < right, left > right, is_same | (left == right)], [-1, 1, 0], np.nan
        )
        return not np.isnan(orders).any() and np.array_equal(guard.test(orders, 0), guard.outcomes)

    return all(map(is_kept, sweep.tape.guards))


def _roughness(sweep: Sweep) -> str | None:
    """Why the outputs may not be smooth on the box, if some value or derivative is undefined."""
    tape = sweep.tape
    is_rough = tape.is_needed & tape.varies & ~_are_finite(sweep.values).astype(bool)
    is_rough[tape.outputs.ravel()] |= ~_are_finite(sweep.outputs.ravel()).astype(bool)
    edges = np.concatenate(tape.levels)
    is_rough[tape.parents[edges[~_are_finite(sweep.slopes[edges]).astype(bool)]]] = True
    is_rough[sweep.curvatures.nodes[~_are_finite(sweep.curvatures.values).astype(bool)]] = True
    first = next((group.name for group in tape.groups if is_rough[group.nodes].any()), "")
    return _CAUSES.get(first, _ROUGH) if is_rough.any() else None
