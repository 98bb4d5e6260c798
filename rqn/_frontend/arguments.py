"""Reading x0, the objective and the bounds in the forms that SciPy takes."""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, HessianUpdateStrategy

from rqn._arithmetic import Arithmetic, Array
from rqn._model.functions import Objective, UserFunction

_DIFFERENCE_SCHEMES = ("2-point", "3-point", "cs")


def as_args(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def read_start(x0: Any, arithmetic: Arithmetic) -> Array:
    try:
        x = np.atleast_1d(arithmetic.array(x0))
    except (TypeError, ValueError):
        raise TypeError(f"x0 must be a sequence of real numbers, not {x0!r:.80}.") from None
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"x0 must be a vector with at least one entry, not of shape {x.shape}.")
    if not arithmetic.isfinite(x):
        index = next(i for i, value in enumerate(x) if not arithmetic.isfinite(value))
        raise ValueError(f"x0 must be finite and real, but x0[{index}] is not.")
    return x


def read_derivative(name: str, value: Any, args: tuple[Any, ...] = ()) -> UserFunction | None:
    """None for each of SciPy's ways of saying that the derivative is to be approximated."""
    if value is None or value is False or isinstance(value, HessianUpdateStrategy):
        return None
    if isinstance(value, str):
        if value in _DIFFERENCE_SCHEMES:
            return None
        raise ValueError(f"{name} must be callable, None or one of {_DIFFERENCE_SCHEMES}.")
    return UserFunction(name, value, args)


def read_objective(fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any) -> Objective:
    return Objective(
        UserFunction("fun", fun, args),
        jac=None if jac is True else read_derivative("jac", jac, args),
        returns_gradient=jac is True,
        hess=read_derivative("hess", hess, args),
        hessp=read_derivative("hessp", hessp, args),
    )


def read_bounds(bounds: Any, n: int, arithmetic: Arithmetic) -> tuple[Array, Array]:
    if bounds is None:
        return read_limits("bounds", -np.inf, np.inf, n, arithmetic)
    if isinstance(bounds, Bounds):
        return read_limits("bounds", bounds.lb, bounds.ub, n, arithmetic)
    try:
        pairs = [(_limit(low, -np.inf), _limit(high, np.inf)) for low, high in bounds]
    except (TypeError, ValueError):
        raise TypeError(
            "bounds must be a scipy.optimize.Bounds or a sequence of (lower, upper) pairs."
        ) from None
    lower, upper = zip(*pairs, strict=True) if pairs else (-np.inf, np.inf)
    return read_limits("bounds", lower, upper, n, arithmetic)


def is_kept(given: Any, lower: Array, upper: Array) -> bool:
    """Whether `keep_feasible` marks a limit. As in SciPy, it means nothing for an equality."""
    has_limit = (lower < upper) & ((lower > -np.inf) | (upper < np.inf))
    return bool((np.ravel(getattr(given, "keep_feasible", False)).astype(bool) & has_limit).any())


def _limit(value: Any, absent: float) -> Any:
    value = value.item() if isinstance(value, np.ndarray) else value
    return absent if value is None else value


def read_limits(
    name: str, lower: Any, upper: Any, size: int, arithmetic: Arithmetic
) -> tuple[Array, Array]:
    """Lower and upper limits, each one number or `size` of them."""
    try:
        lower, upper = arithmetic.array(lower), arithmetic.array(upper)
    except (TypeError, ValueError):
        raise TypeError(f"The limits of {name} must be numbers; use ±inf for none.") from None
    for limits in (lower, upper):
        if limits.size not in (1, size):
            raise ValueError(f"{name} must have {size} pairs of limits, not {limits.size}.")
    lower, upper = (np.broadcast_to(limits.ravel(), size).copy() for limits in (lower, upper))
    with np.errstate(invalid="ignore"):
        sound = (lower <= upper) & (lower < np.inf) & (upper > -np.inf)
    if not sound.all():
        i = int(np.argmin(sound))
        raise ValueError(
            f"No number lies within the limits ({lower[i]}, {upper[i]}) of entry {i} of {name}. "
            "Give lower ≤ upper, with ±inf for no limit."
        )
    return lower, upper
