"""The user's functions on balls, and the checks that they stay in that arithmetic."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import Array, norm
from rqn._arithmetic.dense import flint_precision, midpoint
from rqn._arithmetic.reals import as_reals
from rqn._arithmetic.ufuncs import lacks_ufunc
from rqn._certificate import balls
from rqn._certificate.balls import ONE, arb
from rqn._certificate.constants import watching
from rqn._certificate.elementary import JETS
from rqn._certificate.jets import NAME, Jet
from rqn._certificate.result import Refused, Unproved
from rqn._certificate.tape import Escape, Undecided, recording
from rqn._model import Problem
from rqn._model.functions import Block, Objective, UserFunction, checked

_DISPLACEMENT = 1e-8  # relative, of the second point at which jets and numbers are compared


@dataclass(frozen=True)
class Enclosure:
    """Of f, and of the rows followed by the variables, on one box."""

    f: Jet
    constraints: list[Jet]


class Model:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._inputs: list[Array] = []  # kept, lest a cache take new ones at their addresses

    def on(self, box: Array, *, watched: bool = True) -> Enclosure:
        """Raises Unproved. Only what is `watched`, which is slower, is fit for a proof."""
        problem, call = self.problem, partial(self._call, box=box, watched=watched)
        (f,), rows = call(problem.objective.fun, ()), []
        for block in problem.blocks:
            rows += call(block.fun, (block.size,)) if block.fun else _linear(block, box)
        return Enclosure(f, rows + _variables(box))

    def at(self, x: Array, *, watched: bool = True) -> Enclosure:
        return self.on(np.frompyfunc(balls.exactly, 1, 1)(x), watched=watched)

    def require_same_on_numbers(self, x: Array, centre: Enclosure) -> None:
        """A function that asks for the type of x, or has a memory, may be another one on jets."""
        self._compare(x, centre)
        sizes = np.where(abs(x) > norm(x, np.inf) * _DISPLACEMENT, abs(x), 1)
        step = sizes * np.random.default_rng(0).uniform(0.5, 1, len(x)) * _DISPLACEMENT
        for nearby in map(self.problem.clipped, (x + step, x - step)):
            try:
                enclosure = self.at(nearby, watched=False)
            except Unproved:  # it may have a branch there
                continue
            self._compare(nearby, enclosure)

    def _compare(self, x: Array, enclosure: Enclosure) -> None:
        problem, noise = self.problem, arb(0, balls.exactly(+mp.eps))
        with mp.workprec(2 * mp.prec):
            point = problem.at(as_reals(x))  # on which NumPy treats constants as it does on jets
            values = [point.f, *point.rows]
        jets = [enclosure.f, *enclosure.constraints]
        for row, (jet, value) in enumerate(zip(jets, values, strict=False), start=-1):
            if not (jet.ball * (1 + noise)).overlaps(balls.exactly(value)) or mp.isnan(value):
                raise Refused(
                    f"{'fun' if row < 0 else problem.row_name(row)} gives other values on balls "
                    "than on numbers. It must not depend on the type of x, or on earlier calls."
                )

    def _call(
        self, fun: UserFunction, shape: tuple[int, ...], box: Array, watched: bool
    ) -> list[Jet]:
        with recording() as tape:
            self._inputs.append(x := np.array(_variables(box)).view(Jet.array_type))
            try:
                with watching(tape) if watched else nullcontext():
                    jets = list(checked(fun.name, fun(x), shape, JETS.array).flat)
            except Exception as error:
                raise _unproved(fun.name, tape.escape or error) from error
        if tape.escape is not None:
            raise _unproved(fun.name, tape.escape)
        if not all(map(_is_finite, jets)):
            raise Unproved(f"{fun.name} is not shown to be finite and smooth around the point.")
        return jets

    def with_derivatives(self) -> Problem:
        """The problem for Newton's method, with the midpoints of the jets for its functions."""
        problem, n = self.problem, self.problem.n
        latest = lru_cache(maxsize=1)(lambda x, _precision: self.at(np.array(x), watched=False))

        def function(name: str, read: Callable[..., Any]) -> UserFunction:
            def call(x: Array, *weights: Array) -> Any:
                with flint_precision(balls.flint):
                    enclosure = latest(tuple(x), mp.prec)
                    return np.frompyfunc(midpoint, 1, 1)(read(enclosure, *weights))

            return UserFunction(name, call)

        def derived(block: Block, first: int) -> Block:
            def rows(enclosure: Enclosure) -> list[Jet]:
                return enclosure.constraints[first : first + block.size]

            return replace(
                block,
                fun=function(block.name, lambda e: np.array([jet.ball for jet in rows(e)])),
                jac=function(block.name, lambda e: gradients(rows(e), n)),
                hess=function(block.name, lambda e, v: hessian(rows(e), map(arb, v), n)),
                matrix=None,
            )

        objective = Objective(
            function("fun", lambda e: e.f.ball),
            jac=function("fun", lambda e: gradients([e.f], n)),
            hess=function("fun", lambda e: hessian([e.f], [ONE], n)),
        )
        blocks = list(map(derived, problem.blocks, problem.block_starts))
        return Problem(objective, blocks, problem.start.x, {}, (problem.lower, problem.upper))


def gradients(jets: list[Jet], n: int) -> Array:
    matrix = balls.zeros(len(jets), n)
    for row, jet in zip(matrix, jets, strict=True):
        for i, slope in jet.slopes.items():
            row[i] = slope
    return matrix


def hessian(jets: list[Jet], weights: Any, n: int) -> Array:
    """That of a weighted sum."""
    matrix = balls.zeros(n, n)
    for jet, weight in zip(jets, weights, strict=True):
        for (i, j), curvature in jet.curvatures.items():
            matrix[i, j] = matrix[j, i] = matrix[i, j] + curvature * weight
    return matrix


def _variables(box: Array) -> list[Jet]:
    return [Jet(ball, {i: ONE}) for i, ball in enumerate(box)]


def _linear(block: Block, box: Array) -> list[Jet]:
    matrix = np.frompyfunc(balls.around_rounded, 1, 1)(block.matrix)
    rows = zip(balls.product(matrix, box), matrix, strict=True)
    return [Jet(value, dict(enumerate(row))) for value, row in rows]


def _is_finite(jet: Jet) -> bool:
    parts = (jet.ball, *jet.slopes.values(), *jet.curvatures.values())
    return all(ball.is_finite() for ball in parts)


def _unproved(name: str, error: Exception) -> Unproved:
    if isinstance(error, Escape):
        return (Unproved if isinstance(error, Undecided) else Refused)(f"{name} {error}")
    if "mpf" in str(error) and NAME in str(error):
        return Refused(
            f"{name} hands a variable to mpmath, whose functions do not bound their errors. "
            "Use NumPy's, such as np.exp for mpmath.exp: they work with digits=N too."
        )
    what = "uses a function that certify cannot enclose" if lacks_ufunc(error) else "fails on balls"
    return Refused(f"{name} {what}: {type(error).__name__}: {error}")
