"""Those who watch a run: the user's callback, and the iteration table of `disp`."""

import inspect
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import mpmath
import numpy as np
from scipy.optimize import OptimizeResult

from rqn._arithmetic import Scalar
from rqn._frontend.records import Record

if sys.version_info >= (3, 14):  # where an annotation may name something that is never imported
    from annotationlib import Format

    _signature = partial(inspect.signature, annotation_format=Format.STRING)
else:
    _signature = inspect.signature

_NAMES_OF_THE_STATE = ("state", "res", "result", "intermediate_result")


def read_callback(callback: Any) -> Callable[[Record], bool] | None:
    """A function that shows a record to the callback and tells whether it asks to stop."""
    if callback is None:
        return None
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}.")
    call = _in_its_form(callback)
    errstate = np.geterr()

    def asks_to_stop(record: Record) -> bool:
        state = OptimizeResult(vars(record), x=record.x.copy(), jac=record.jac.copy())
        state.update(grad=state.jac, niter=state.nit)  # trust-constr's names
        try:
            with np.errstate(**errstate):
                return call(state)
        except StopIteration:
            return True

    return asks_to_stop


def _in_its_form(callback: Callable[..., Any]) -> Callable[[OptimizeResult], bool]:
    """SciPy learns the form from the method's name. Here the signature must tell.

    trust-constr stops at any true value, and SLSQP at none. So a callback that both could call
    stops at True alone, and not at, say, the count that a file's `write` returns.
    """
    try:
        parameters = list(_signature(callback).parameters.values())
    except (TypeError, ValueError):  # a built-in without a signature
        parameters = []
    positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
    if [p.name for p in parameters] == ["intermediate_result"]:
        return lambda state: _is_true(callback(intermediate_result=state))
    if sum(p.default is p.empty for p in positional) == 2:
        return lambda state: bool(callback(state.x, state))
    if len(positional) >= 2 and _awaits_state(positional[1]):
        return lambda state: _is_true(callback(state.x, state))

    def with_x_alone(state: OptimizeResult) -> bool:
        callback(state.x)
        return False

    return with_x_alone


def _awaits_state(parameter: inspect.Parameter) -> bool:
    """Any other optional parameter, as in `lambda x, log=log: ...`, holds the caller's own data."""
    return parameter.default is None and parameter.name in _NAMES_OF_THE_STATE


def _is_true(answer: Any) -> bool:
    return answer is True or answer is np.True_


_ROW = "{:>6} {:>7} {:>7} {:>20} {:>11} {:>11}"


def print_row(record: Record) -> None:
    if record.nit == 0:
        print(_ROW.format("iter", "nfev", "njev", "f", "violation", "optimality"))
    figures = _short(record.fun, 12), _short(record.constr_violation), _short(record.optimality)
    print(_ROW.format(record.nit, record.nfev, record.njev, *figures), flush=True)


def _short(value: Scalar, digits: int = 3) -> str:
    return f"{value:.{digits}g}" if isinstance(value, float) else str(mpmath.nstr(value, digits))
