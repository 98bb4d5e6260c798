"""A user's solver or problem as bytes, for the process that will run it."""

import importlib
import io
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from types import ModuleType
from typing import Any

import cloudpickle
import mpmath

_CACHED_FUNCTION = type(cache(len))
# A copy of `mp`, or of a function that is bound to it, would not follow mpmath's precision.
_MPMATH_NAMES = {id(value): name for name, value in vars(mpmath).items() if callable(value)}
_MPMATH_NAMES |= {id(getattr(mpmath, name)): name for name in ("mp", "fp", "iv")}


def pack(value: object, owner: str) -> bytes:
    try:
        _Pickler(file := io.BytesIO()).dump(value)
    except Exception as error:  # an object's own __reduce__ may raise anything
        raise TypeError(
            f"The {owner} cannot be sent to another process ({error}). Create that object inside "
            "the function."
        ) from error
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if id(value) in _MPMATH_NAMES:
            return getattr, (mpmath, _MPMATH_NAMES[id(value)])
        if _is_module_with_own_class(value):
            return importlib.import_module, (value.__name__,)
        if type(value) is _CACHED_FUNCTION and not _is_importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _is_module_with_own_class(value: Any) -> bool:
    """As mpmath 1.4 is. cloudpickle knows only plain modules."""
    special = isinstance(value, ModuleType) and type(value) is not ModuleType
    return special and sys.modules.get(value.__name__) is value


def _is_importable(function: Any) -> bool:
    module = function.__module__
    return module != "__main__" and module in sys.modules and "<" not in function.__qualname__


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
