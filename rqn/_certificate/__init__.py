"""From an approximate solution to a theorem, in ball arithmetic. `theorem.py` has the argument."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from mpmath import mp

from rqn._arithmetic import MULTIPRECISION, Array, norm, working_precision
from rqn._arithmetic.dense import find_flint, flint_precision, midpoint
from rqn._certificate.limits import require_true_equalities
from rqn._certificate.result import Certificate, Refused, Unproved
from rqn._frontend.arguments import as_args, read_start
from rqn._frontend.precision import require_digits
from rqn._ladder.refinement import GUARD_DIGITS, NotRefined, refine
from rqn._model import Multipliers, Problem
from rqn._model.functions import UserFunction
from rqn._model.memory import require_memory
from rqn._tape.graph import TooLarge

__all__ = ["Certificate", "certify"]

# Tried in turn. They count twice: a narrow margin needs a small ball, and ill-conditioning a guard.
_EXTRA_DIGITS = (10, 60, 200)
_MATRICES = 20  # of order n, that the refinement and the proof hold at once
_PROVED = "The ball holds exactly one Kuhn–Tucker point, and it is a strict local minimiser."


def certify(
    x: Any,
    fun: Callable[..., Any],
    *,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    digits: int = 50,
) -> Certificate:
    """Refine the approximate solution `x`, and prove that a strict local minimiser is next to it.

    The problem is given as to `minimize`. Its functions are traced and differentiated on balls,
    so the constraints' own derivatives are ignored. The radius is at most 10⁻ᵈⁱᵍⁱᵗˢ·max(1, ‖x‖∞).
    If there is no proof, the certificate says why: that is no exception. It needs python-flint.
    """
    digits = require_digits(digits)
    if (flint := find_flint()) is None:
        raise ModuleNotFoundError(
            "certify needs python-flint: pip install python-flint, or install rqn with its "
            "extra 'certify'.",
            name="flint",
        )
    objective = UserFunction("fun", fun, as_args(args))
    # Each attempt reads them anew, to its own precision.
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
    several = isinstance(constraints, Iterable) and not isinstance(constraints, Mapping | str)
    listed = list(constraints) if several else [] if constraints is None else [constraints]
    for extra in _EXTRA_DIGITS:
        with working_precision(digits + 2 * extra + GUARD_DIGITS), flint_precision(flint):
            attempt = _Attempt(read_start(x, MULTIPRECISION), objective, bounds, listed)
            try:
                return attempt.run(digits, extra)
            except (Unproved, NotRefined, TooLarge) as failure:
                unproved = replace(attempt.found, reason=str(failure))
                if isinstance(failure, Refused | TooLarge):
                    break
    return unproved


def _require_room(n: int) -> None:
    try:
        remedy = "Its matrices are dense, so use fewer variables."
        require_memory(_MATRICES * n * n, MULTIPRECISION, f"A proof in {n} variables", remedy)
    except ValueError as error:
        raise Refused(str(error)) from None


class _Attempt:
    def __init__(self, x: Array, fun: UserFunction, bounds: Any, constraints: list[Any]) -> None:
        self._fun, self._bounds, self._constraints = fun, bounds, constraints
        self.found = Certificate(False, "", x, [], mp.inf, mp.nan, (mp.ninf, mp.inf))

    def run(self, digits: int, extra: int) -> Certificate:
        # These two load python-flint, which `import rqn` must not.
        from rqn._certificate.model import Model
        from rqn._certificate.theorem import prove

        _require_room(len(self.found.x))
        with np.errstate(all="ignore"):
            model = Model(self.found.x, self._fun, self._bounds, self._constraints)
            problem = model.problem
            self._note(problem, problem.start.x, problem.multipliers())
            require_true_equalities(problem, self._bounds, self._constraints)
            root = refine(problem, digits + extra, GUARD_DIGITS + extra)
            self._note(problem, root.x, root.multipliers)
            theorem = prove(model, root)
        if not theorem.radius <= mp.mpf(10) ** -digits * max(1, norm(root.x, np.inf)):
            raise Unproved("The problem is too ill-conditioned for a ball as small as was asked.")
        ends = midpoint(theorem.f.lower()), midpoint(theorem.f.upper())
        found = replace(self.found, fun=midpoint(theorem.f), fun_enclosure=ends)
        return replace(found, proved=True, reason=_PROVED, radius=theorem.radius)

    def _note(self, problem: Problem, x: Array, multipliers: Multipliers) -> None:
        v = problem.by_block(multipliers.rows)
        v = v if self._bounds is None else [*v, multipliers.bounds]
        self.found = replace(self.found, x=x, v=v, fun=problem.at(x).f)
