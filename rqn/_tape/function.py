"""A user's function, with the tape that is valid at the latest point.

A tape is believed only while it agrees with the function itself, called on real float64 arrays.
"""

import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from mpmath import mp, mpf

from rqn._arithmetic import Array
from rqn._tape.derivatives import Derivatives
from rqn._tape.graph import Graph, TooLarge, Untraceable
from rqn._tape.interception import intercepting
from rqn._tape.layout import Tape, lay_out
from rqn._tape.numbers import FLOATS, MPF, Numbers
from rqn._tape.operations import JUMPS
from rqn._tape.sweep import Sweep
from rqn._tape.traced import NAME, Traced, lift

_SLACK = 50  # times the bound on rounding, for functions that NumPy computes in another way
_NUDGE = 1e-9  # relative: off a tie, and not as far as another branch
_PACKAGES = ("numpy", "scipy", "mpmath", "rqn")
_DEPENDS_ON_ROUNDING = (
    "has a branch, a floor or a complex root whose outcome depends on float64's rounding, or on "
    "the sign of a zero. Keep its argument clear of the jump."
)
_AS_ARRAYS = "If a list or an array of objects is the cause, pass it through np.array first."
_SPECIAL_CASE = (
    "tests for equality, and is at a point where that holds and a special formula applies. That "
    "formula says nothing of the derivatives. Use a series near the point, or start elsewhere."
)
_DISAGREES = (
    "gives other values on NumPy's arrays than on rqn's tape. It must not depend on earlier calls, "
    "on chance or on the type of x, nor catch the errors of tracing."
)


class Disagreement(Untraceable):
    """The tape is not the function that NumPy computes."""


def trace(function: Callable[[Any], Any], x: Array, numbers: Numbers) -> Tape:
    """Raises Untraceable. Its message says where, and what to do.

    If it fails, the function may want to store traced numbers in new arrays, and is tried again.
    """
    with suppress(Untraceable):
        return _trace(function, x, numbers, new_arrays=False)
    return _trace(function, x, numbers, new_arrays=True)


def _trace(function: Callable[[Any], Any], x: Array, numbers: Numbers, new_arrays: bool) -> Tape:
    graph, failure = Graph(x, numbers), None
    graph.dtype = object if new_arrays else float  # so that dtype=x.dtype makes room for them
    try:
        with intercepting(graph, new_arrays), np.errstate(all="ignore"), mp.workprec(mp.prec):
            outputs = lift(graph, function(Traced(graph, graph.variables.copy())))
        if (outputs < 0).any():
            graph.refuse("returns complex numbers. Return the real and imaginary parts separately.")
    except TooLarge:
        raise
    except Exception as error:
        failure = error
    graph.is_open = False
    if failure := graph.refusal or failure:
        raise Untraceable(_explained(failure)) from failure
    return lay_out(graph, outputs)


def _explained(error: Exception) -> str:
    if isinstance(error, Untraceable):
        what = str(error)
    elif "mpf" in str(error) and NAME in str(error):
        what = "hands a variable to mpmath. Use NumPy's functions, such as np.exp for mpmath.exp."
    else:
        what = f"cannot be traced: {type(error).__name__}: {str(error).rstrip('.')}. {_AS_ARRAYS}"
    frames = [
        f" ({Path(frame.f_globals.get('__file__', frame.f_code.co_filename)).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _PACKAGES
    ]
    return what + "".join(frames[-1:])


def agrees(sweep: Sweep, values: Any) -> bool:
    """Whether these are the outputs of a sweep in float64, but for rounding."""
    own = sweep.outputs.ravel()
    if (values := np.ravel(values)).shape != own.shape:
        return False
    gaps = np.where((own == values) | (np.isnan(own) & np.isnan(values)), 0, abs(own - values))
    if (gaps <= _SLACK * np.finfo(float).eps * abs(own)).all():
        return True
    bounds = _SLACK * sweep.rounding().ravel()
    return bool(np.all((gaps <= bounds) | (gaps == 0)))


def require_agreement(
    function: Callable[[Any], Any], tape: Tape, x: Array, of_meaning: bool = False
) -> None:
    """For a tape that is used in more digits. Where float64 cannot follow it, nothing is said.

    With `of_meaning`, its values in mpmath must agree too. They differ if a branch or a rounding
    to integers depends on float64's own errors, or on the sign of a zero.
    """
    with np.errstate(all="ignore"):
        sweep = own = Sweep(tape, floats := x.astype(float), FLOATS)
        if not sweep.keeps_its_branches():
            sweep = Sweep(trace(function, floats, FLOATS), floats, FLOATS)
        try:
            with mp.workprec(mp.prec):
                values = np.array(function(floats.copy()), dtype=float)
        except (ArithmeticError, TypeError):  # it has constants that float64 cannot take
            return
        if not np.isfinite(sweep.outputs).all():
            return
        if not agrees(sweep, values):
            raise Disagreement(_DISAGREES)
        if of_meaning and not own.keeps_its_branches(only_constant=True):
            raise Disagreement(_DEPENDS_ON_ROUNDING)
        if of_meaning and sweep is own and np.isfinite(own.values).all():
            precise = Sweep(tape, MPF.from_floats(floats), MPF)
            if _means_something_else(own, precise):
                raise Disagreement(_DEPENDS_ON_ROUNDING)


def _means_something_else(own: Sweep, precise: Sweep) -> bool:
    for nodes in (group.nodes for group in own.tape.groups if group.name in JUMPS):
        if ((own.values[nodes] != precise.values[nodes]) & ~own.tape.varies[nodes]).any():
            return True
    return precise.keeps_its_branches() and not agrees(own, precise.outputs.astype(float))


class Differentiated:
    """The values and exact derivatives of a function, in the arithmetic of each x.

    With `own_values`, which is for float64, the values are the function's own.
    """

    def __init__(self, function: Callable[[Any], Any], own_values: bool) -> None:
        self._function, self._own_values = function, own_values
        self._derivatives: Derivatives | None = None
        self._meaning_checked: Tape | None = None
        self._precision = 0  # of mpmath, when the tape was made
        self._latest: tuple[Array, int, Sweep] | None = None
        self._called: tuple[Array, Any] | None = None

    def values(self, x: Array) -> Any:
        if not self._own_values:
            return self._derived(lambda _, sweep: sweep.outputs, x)
        if self._called is None or not np.array_equal(self._called[0], x):
            self._called = x.copy(), np.array(self._function(x.copy()))
        return self._called[1]

    def gradient(self, x: Array) -> Any:
        return self._derived(Derivatives.gradient, x)

    def jacobian(self, x: Array) -> Any:
        return self._derived(Derivatives.jacobian, x)

    def hessian(self, x: Array, weights: Any = 1) -> Any:
        return self._derived(Derivatives.hessian, x, weights)

    def _derived(self, derivative: Callable[..., Any], x: Array, *weights: Any) -> Any:
        with np.errstate(all="ignore"):
            numbers, latest = MPF if x.dtype == object else FLOATS, self._latest
            is_known = latest and latest[1] == mp.prec and latest[2].numbers is numbers
            if not (latest and is_known and np.array_equal(latest[0], x)):
                self._latest = latest = x.copy(), mp.prec, self._valid_sweep(x, numbers)
            return derivative(self._derivatives, latest[2], *weights)

    def _valid_sweep(self, x: Array, numbers: Numbers) -> Sweep:
        if self._derivatives is not None and not self._has_stale_constants(self._derivatives.tape):
            sweep = Sweep(self._derivatives.tape, x, numbers)
            if sweep.keeps_its_branches() and not sweep.is_on_an_edge():
                return self._checked(sweep, x)
        sweep = Sweep(trace(self._function, x, numbers), x, numbers)
        if sweep.is_on_an_edge():
            sweep = self._from_nearby(sweep, x)
        self._derivatives, self._precision = Derivatives(sweep.tape), mp.prec
        return self._checked(sweep, x)

    def _checked(self, sweep: Sweep, x: Array) -> Sweep:
        if not self._own_values:
            # Once for each tape in mpmath, since it costs another sweep.
            is_new = sweep.numbers is MPF and self._meaning_checked is not sweep.tape
            require_agreement(self._function, sweep.tape, x, of_meaning=is_new)
            self._meaning_checked = sweep.tape if is_new else self._meaning_checked
        elif not agrees(sweep, self.values(x).astype(float)):
            raise Disagreement(_DISAGREES)
        return sweep

    def _has_stale_constants(self, tape: Tape) -> bool:
        """The function may have computed them in mpmath, at the precision of that time."""
        return mp.prec > self._precision and any(type(c) is mpf for c in tape.exact.values())

    def _from_nearby(self, sweep: Sweep, x: Array) -> Sweep:
        """The branch of `x == 0` says nothing of slopes. The next one does, if it is continuous."""
        step = np.random.default_rng(0).uniform(1, 2, len(x)) * _NUDGE * (abs(x) + 1)
        for nearby in (x + step, x - step):
            with suppress(Untraceable):
                other = Sweep(trace(self._function, nearby, sweep.numbers), x, sweep.numbers)
                gaps = abs(other.outputs - sweep.outputs)
                if np.all(gaps <= _NUDGE**2 * abs(sweep.outputs)):
                    return other
        if sweep.is_on_an_edge(np.equal, np.not_equal):
            raise Untraceable(_SPECIAL_CASE)
        return sweep
