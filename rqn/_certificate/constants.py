"""Constants that a function rounds before they meet a ball, where no tape can see it.

No test of their values would do: at any practical precision, and however it rounds, mpmath gives 1
for coth(5000). So the function's calls of mpmath are traced, and only exact ones pass.
"""

import operator
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from types import FrameType, NoneType, NotImplementedType
from typing import Any

from mpmath import mp, mpf

from rqn._certificate.balls import enclosure

_ROUNDED = (
    "uses a constant that mpmath may have rounded, such as mpf('0.1'), mpmath.sqrt(2) or "
    "2 * mpmath.pi. Give it exactly, as Fraction(1, 10), or let exact numbers meet a variable "
    "first: x[0] / 10, np.sqrt(0 * x[0] + 2), x[0] * 2 * mpmath.pi."
)
_OURS = ("mpmath.", "rqn._certificate.", "rqn._tape.", "rqn._arithmetic.")
_NO_MPF = (NotImplementedType, NoneType, int, float, str)


def _reflected(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: operation(b, a)


_BINARY = ("add", "sub", "mul", "truediv", "pow")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{f"__{name}__": getattr(operator, name) for name in (*_BINARY, "neg", "pos", "abs")},
    **{f"__r{name}__": _reflected(getattr(operator, name)) for name in _BINARY},
    "__new__": lambda value: value,
}


def watched(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """For tracing. The function is refused if it rounds a constant."""

    def call(x: Any) -> Any:
        with _watching(complaints := list[str]()):
            value = function(x)
        if any(constant is mp.eps for constant in x.graph.exact.values()) or value is mp.eps:
            complaints.append("uses mp.eps, which changes with the precision. Use a fixed number.")
        return x.graph.refuse(complaints[0]) if complaints else value

    return call


@contextmanager
def _watching(complaints: list[str]) -> Iterator[None]:
    def on_call(frame: FrameType, _event: str, _argument: Any) -> Any:
        if not _enters_mpmath(frame):
            return None
        code, frame.f_trace_lines = frame.f_code, False
        operands = [frame.f_locals[name] for name in code.co_varnames[: code.co_argcount]]

        def on_return(_frame: FrameType, event: str, result: Any) -> Any:
            if event == "return" and (complaint := _judge(code.co_name, operands, result)):
                complaints.append(complaint)
            return on_return

        return on_return

    before = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(before)


def _module(frame: FrameType | None) -> str:
    return f"{frame and frame.f_globals.get('__name__')}."


def _enters_mpmath(frame: FrameType) -> bool:
    """From the user's code."""
    return _module(frame).startswith("mpmath.") and not _module(frame.f_back).startswith(_OURS)


def _judge(name: str, operands: list[Any], result: Any) -> str | None:
    if isinstance(result, _NO_MPF):
        return None
    if name not in _OPERATIONS or not isinstance(result, mpf):
        return _ROUNDED
    if name == "__new__":
        operands = [_exact(operands[1])]
    balls = list(map(enclosure, operands))
    if any(ball is None for ball in balls):
        return _ROUNDED
    # Two balls are equal only if both are exact.
    return None if _OPERATIONS[name](*balls) == enclosure(result) else _ROUNDED


def _exact(value: Any) -> Any:
    try:
        return Fraction(value) if isinstance(value, str) else value
    except ValueError:
        return None
