"""Constants that a function rounds before they meet a ball, where no jet can see it.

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

import numpy as np
from mpmath import mpf

from rqn._certificate.balls import enclosure
from rqn._certificate.jets import Jet
from rqn._certificate.tape import Escape, Tape

_ROUNDED = (
    "uses a constant that mpmath may have rounded, such as mpf('0.1'), mpmath.sqrt(2) or "
    "2 * mpmath.pi. Give it exactly, as Fraction(1, 10), or let exact numbers meet a variable "
    "first: x[0] / 10, np.sqrt(0 * x[0] + 2), x[0] * 2 * mpmath.pi."
)
_ROUNDED_BASE = (
    "raises a Fraction to a variable power, for which Python rounds it to a float. "
    "Write (0 * x[0] + base) ** x[0]."
)
_HIDDEN_FLOAT = "calls np.{}, which rounds a constant to a float. Write out its formula."
_WITH_FLOATS = {"sinc": "sinc", "norm": "linalg.norm"}  # π and 1/ord
_EXACT_ORDERS = (None, "fro", 1, 2, np.inf, -np.inf)
_NO_MPF = (NotImplementedType, NoneType, int, float, str)


def _reflected(operation: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: operation(b, a)


_BINARY = ("add", "sub", "mul", "truediv", "pow")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{f"__{name}__": getattr(operator, name) for name in (*_BINARY, "neg", "pos", "abs")},
    **{f"__r{name}__": _reflected(getattr(operator, name)) for name in _BINARY},
    "__new__": lambda value: value,
}


@contextmanager
def watching(tape: Tape) -> Iterator[None]:
    """Note on the tape if a constant is rounded in the block."""

    def on_call(frame: FrameType, _event: str, _argument: Any) -> Any:
        if (judge := _judge_of(frame)) is None:
            return None
        code, frame.f_trace_lines = frame.f_code, False
        operands = [frame.f_locals[name] for name in code.co_varnames[: code.co_argcount]]

        def on_return(_frame: FrameType, event: str, result: Any) -> Any:
            if event == "return" and (complaint := judge(code.co_name, operands, result)):
                tape.note(Escape(complaint))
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


def _judge_of(frame: FrameType) -> Callable[[str, list[Any], Any], str | None] | None:
    if frame.f_code is Fraction.__pow__.__code__:
        return _judge_power
    if frame.f_code.co_name in _WITH_FLOATS and _module(frame).startswith("numpy."):
        return _judge_numpy
    if _module(frame).startswith("mpmath."):
        ours = _module(frame.f_back).startswith(("mpmath.", "rqn._certificate."))
        return None if ours else _judge_mpmath
    return None


def _judge_power(_name: str, operands: list[Any], result: Any) -> str | None:
    return _ROUNDED_BASE if _holds_jets(result) and float(operands[0]) != operands[0] else None


def _judge_numpy(name: str, operands: list[Any], result: Any) -> str | None:
    exact = name == "norm" and operands[1] in _EXACT_ORDERS
    return _HIDDEN_FLOAT.format(_WITH_FLOATS[name]) if _holds_jets(result) and not exact else None


def _holds_jets(value: Any) -> bool:
    entries = value.flat if isinstance(value, np.ndarray) else [value]
    return any(isinstance(entry, Jet) for entry in entries)


def _judge_mpmath(name: str, operands: list[Any], result: Any) -> str | None:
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
