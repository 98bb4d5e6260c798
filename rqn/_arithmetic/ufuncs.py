"""How NumPy's ufuncs reach a number type of ours, on single entries and on arrays.

NumPy asks an entry or an array through `__array_ufunc__`. In a plain array of objects, such as a
user builds from entries, it calls each entry's method of the ufunc's name.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

_PREDICATES = ("isfinite", "isinf", "isnan", "signbit")


class Entry:
    """A number type with `functions` under NumPy's names. The other ufuncs use its operators."""

    functions: ClassVar[Mapping[str, Callable[..., Any]]]
    array_type: ClassVar[type["Entries"]]

    @classmethod
    def lift(cls, value: Any) -> Any:
        """Any real number as one of this type."""
        raise NotImplementedError

    @classmethod
    def offer(cls, functions: Mapping[str, Callable[..., Any]]) -> None:
        """Set the functions, each of which takes numbers of this type."""

        def lifting(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda *operands: function(*map(cls.lift, operands))

        cls.functions = {name: lifting(function) for name, function in functions.items()}
        cls.array_type = type(f"{cls.__name__}Array", (Entries,), {"entry_type": cls})
        for name, function in cls.functions.items():
            setattr(cls, name, function)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _apply(type(self), ufunc, method, inputs, keywords)


class Entries(np.ndarray[Any, Any]):
    """An array that lifts the plain numbers that get into it, lest they meet in float64."""

    entry_type: ClassVar[type[Entry]]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return _apply(self.entry_type, ufunc, method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return _adopted(self.entry_type, super().__array_function__(function, types, args, kwargs))

    def fill(self, value: Any) -> None:
        self[...] = value

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.dtype == object:
            value = _lifted(self.entry_type, np.asarray(value, dtype=object))[()]
        super().__setitem__(key, value)


def _apply(
    kind: type[Entry], ufunc: Any, method: str, inputs: tuple[Any, ...], keywords: dict[str, Any]
) -> Any:
    name, operands = ufunc.__name__, [_plain(value) for value in inputs]
    if "out" in keywords:
        keywords["out"] = tuple(map(_plain, keywords["out"]))
    if "where" in keywords:
        keywords["where"] = _plain(keywords["where"])
    if name in kind.functions and any(np.asarray(each).dtype == object for each in operands):
        ufunc = np.frompyfunc(kind.functions[name], ufunc.nin, 1)
    with np.errstate(all="ignore"):  # making a NaN or an infinity sets float64's flags
        result = getattr(ufunc, method)(*operands, **keywords)
    return np.asarray(result, dtype=bool)[()] if name in _PREDICATES else _adopted(kind, result)


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, Entry | Entries) else value


def _adopted(kind: type[Entry], result: Any) -> Any:
    if isinstance(result, np.ndarray) and result.dtype == object:
        result = _lifted(kind, result)
        return result.view(kind.array_type) if result.ndim else result[()]
    return result


def _lifted(kind: type[Entry], array: np.ndarray[Any, Any]) -> np.ndarray[Any, Any]:
    """The array itself, which may be a view, if it holds no plain number."""
    if not any(map(_is_plain_number, array.flat)):
        return array
    lift = np.frompyfunc(lambda entry: kind.lift(entry) if _is_plain_number(entry) else entry, 1, 1)
    return np.asarray(lift(np.asarray(array)), dtype=object)


def _is_plain_number(entry: Any) -> bool:
    return type(entry) in (int, Fraction) or (isinstance(entry, float) and math.isfinite(entry))


def lacks_ufunc(error: Exception) -> bool:
    """Whether this is NumPy's complaint that an object has no such function."""
    if isinstance(error, AttributeError):
        return isinstance(getattr(np, error.name or "", None), np.ufunc)
    return isinstance(error, TypeError) and any(word in str(error) for word in ("ufunc", "__trunc"))
