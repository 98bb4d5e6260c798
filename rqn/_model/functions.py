"""Users' functions, behind a wall: copies go in, and checked copies come out."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rqn._arithmetic import (
    FLOAT64,
    MULTIPRECISION,
    Arithmetic,
    Array,
    Matrix,
    Scalar,
    arithmetic_of,
    matmul,
)
from rqn._arithmetic.accommodation import Accommodation
from rqn._derivatives import Preferences


class CarriedStopIteration(Exception):
    """Takes a user's StopIteration out through the generators, which would replace it."""


class UserFunction:
    """A user's callable with its extra arguments. Build it before NumPy's warnings are muted."""

    def __init__(
        self, name: str, function: Any, args: tuple[Any, ...] = (), *, is_traced: bool = False
    ) -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}.")
        self.name = name
        self.is_traced = is_traced  # it comes from a tape, and so works in any arithmetic
        self._bare = function
        self._function: Callable[..., Any] = np.errstate(**np.geterr())(partial(function))
        self._args = args
        self._in_mpmath = Accommodation(name)

    def __call__(self, *arrays: Array) -> Any:
        if arithmetic_of(arrays[0]) is MULTIPRECISION:
            return self._in_mpmath.call(self._call, arrays)
        return self._call(*arrays)

    def directly(self, x: Any) -> Any:
        """On x itself, whatever its type, and under the caller's settings for warnings."""
        return self._bare(x, *self._args)

    def in_parallel(self, workers: Any, places: list[Array]) -> Iterable[Any]:
        """`workers` is like `map`. What it is given can be pickled if the user's function can."""
        values: Iterable[Any] = workers(partial(_with_arguments, self._bare, self._args), places)
        return values

    def _call(self, *arrays: Array) -> Any:
        try:
            return self._function(*map(np.ndarray.copy, arrays), *self._args)
        except StopIteration as stop:
            raise CarriedStopIteration(stop) from None


def _with_arguments(function: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    return function(x, *args)


def checked(name: str, value: Any, shape: tuple[int, ...], convert: Callable[[Any], Any]) -> Any:
    """Convert what `name` returned. Axes of length 1 may be missing or extra, as in SciPy."""
    try:
        array = convert(value)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must return real numbers, but returned {value!r:.80}.") from None
    if array.shape == shape:
        return array
    if [size for size in array.shape if size != 1] == [size for size in shape if size != 1]:
        return array.reshape(shape)
    wanted = f"an array of shape {shape}" if shape else "a scalar"
    raise ValueError(f"{name} must return {wanted}, but returned shape {array.shape}.")


def _checked_hessian(name: str, value: Any, x: Array) -> Matrix:
    return checked(name, value, (len(x), len(x)), arithmetic_of(x).matrix)


@dataclass(frozen=True)
class Objective:
    fun: UserFunction
    jac: UserFunction | None = None
    returns_gradient: bool = False  # SciPy's jac=True
    hess: UserFunction | None = None
    hessp: UserFunction | None = None
    preferences: Preferences = field(default_factory=Preferences)

    @property
    def has_gradient(self) -> bool:
        return self.returns_gradient or self.jac is not None

    @property
    def has_hessian(self) -> bool:
        return self.hess is not None or self.hessp is not None

    def evaluate(self, x: Array) -> tuple[Scalar, Array | None]:
        """f, and its gradient if the same call returns it."""
        arithmetic = arithmetic_of(x)
        value, gradient = self.fun(x), None
        if self.returns_gradient:
            if not (isinstance(value, tuple | list) and len(value) == 2):
                raise TypeError("With jac=True, fun must return the pair (value, gradient).")
            gradient = checked("fun, as its gradient,", value[1], x.shape, arithmetic.array)
            value = value[0]
        if isinstance(value, float):
            return arithmetic.number(value), gradient
        return checked("fun", value, (), arithmetic.array)[()], gradient

    def values_in_parallel(self, places: list[Array]) -> list[Array]:
        values = self.fun.in_parallel(self.preferences.workers, places)
        return [checked("fun", value, (1,), FLOAT64.array) for value in values]

    def gradient(self, x: Array) -> Array:
        gradient: Array | None
        if self.jac is None:
            gradient = self.evaluate(x)[1]
        else:
            gradient = checked("jac", self.jac(x), x.shape, arithmetic_of(x).array)
        assert gradient is not None
        return gradient

    def hessian(self, x: Array) -> Matrix:
        """As the user gives it: `hessp` makes an operator, or in mpmath its matrix."""
        if self.hess is not None:
            return _checked_hessian("hess", self.hess(x), x)
        arithmetic, hessp = arithmetic_of(x), self.hessp
        assert hessp is not None

        def product(v: Array) -> Any:
            return checked("hessp", hessp(x, v.ravel()), x.shape, arithmetic.array)

        return arithmetic.matrix(LinearOperator((len(x), len(x)), product, dtype=x.dtype))


@dataclass(frozen=True)
class Block:
    """One of the user's constraints: the rows lower ≤ c(x) ≤ upper."""

    name: str
    lower: Array
    upper: Array
    fun: UserFunction | None = None
    jac: UserFunction | None = None
    hess: UserFunction | None = None
    matrix: Matrix | None = None  # c(x) = matrix @ x, in place of the three functions
    is_kept: bool = False  # SciPy's keep_feasible
    preferences: Preferences = field(default_factory=Preferences)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def has_jacobian(self) -> bool:
        return self.jac is not None or self.matrix is not None

    def values(self, x: Array) -> Array:
        if self.fun is None:
            return matmul(self.matrix, x)
        values: Array = checked(
            self.fun.name, self.fun(x), self.lower.shape, arithmetic_of(x).array
        )
        return values

    def values_in_parallel(self, places: list[Array]) -> list[Array]:
        assert self.fun is not None
        values = self.fun.in_parallel(self.preferences.workers, places)
        return [checked(self.fun.name, value, self.lower.shape, FLOAT64.array) for value in values]

    def jacobian(self, x: Array) -> Matrix:
        if self.jac is None:
            return self.matrix
        return checked(self.jac.name, self.jac(x), (self.size, len(x)), arithmetic_of(x).matrix)

    def hessian(self, x: Array, weights: Array) -> Matrix:
        assert self.hess is not None
        return _checked_hessian(self.hess.name, self.hess(x, weights), x)


def first_values(fun: UserFunction, x: Array, arithmetic: Arithmetic) -> Array:
    """A constraint's values at the start, which fix its size."""
    value = fun(x)
    try:
        size = np.size(value)
    except ValueError:
        size = 1  # ragged: `checked` says so
    values: Array = checked(fun.name, value, (size,), arithmetic.array)
    if getattr(value, "dtype", None) == np.complex128 or isinstance(value, complex):
        beside = fun(x + (abs(x) + 1) * 1e-8) if arithmetic.isfinite(values) else value
        if np.any(np.imag(beside)):
            raise TypeError(
                f"{fun.name} returns complex numbers. Split each into two rows, its real and its "
                "imaginary part."
            )
    return values
