"""The parameters of a generated problem: their checks, and the call that rebuilds it."""

import inspect
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np


def require_counts(least: int = 0, **counts: object) -> None:
    for name, count in counts.items():
        if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
            raise ValueError(f"{name} must be an integer ≥ {least}, not {count!r}.")


def require_numbers(least: float, **numbers: Any) -> None:
    for name, number in numbers.items():
        if isinstance(number, bool) or not isinstance(number, Real):
            raise TypeError(f"{name} must be a number, not {number!r}.")
        if not least <= float(number) < np.inf:
            raise ValueError(f"{name} must be a finite number ≥ {least:g}, not {number!r}.")


def require_flags(**flags: object) -> None:
    for name, flag in flags.items():
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {flag!r}.")


def call_text(function: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
    """The call as source code, without the arguments that have their defaults."""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        value = arguments.get(name, parameter.default)
        value = value.item() if isinstance(value, np.generic) else value
        if parameter.default is parameter.empty:
            words.append(repr(value))
        elif not np.array_equal(value, parameter.default):
            words.append(f"{name}={value!r}")
    return f"{function.__name__}({', '.join(words)})"
