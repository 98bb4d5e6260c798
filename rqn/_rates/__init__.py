"""The one judge of o(·), O(·) and rates of convergence, on finite sequences.

A term has a *depth* d, the digits gained since the first term, and a *height* y = −log₁₀ of its
quotient. For the quotient e_{k+1}/e_k the height is the digits that step k gains. Each function
returns True or False only on evidence for that answer, and otherwise raises `Undecided`.
"""

from collections.abc import Sequence
from math import inf, log10
from typing import Any

import numpy as np
from mpmath import mp

from rqn._rates.trend import LEAST_TERMS, Array, Trend, first_beyond

LEAST_DIGITS = 20  # float64 alone gives 16, in which BFGS has hardly begun to speed up
_CLEAR_OF_NOISE = 1e10  # a scale that is nearer the noise leaves too few digits for its quotient
# Digits by which a bounded quotient may grow, and by which an unbounded one must.
_BOUNDED, _UNBOUNDED = 1.5, 3.0


class Undecided(Exception):
    """The sequence gives no clear evidence for either answer."""


class TooShort(Undecided):
    """It has too few terms, or gains too few digits."""


def logarithm(value: Any) -> float:
    """log₁₀ of a number ≥ 0, which may be far below the range of float64."""
    if not value:
        return -inf
    return float(mp.log10(value)) if hasattr(value, "_mpf_") else log10(value)


def is_little_o(
    values: Sequence[Any], scales: Sequence[Any], along: Any = None, *, noise: Any = 0
) -> bool:
    """Whether values = o(scales).

    `along` are the errors at which the terms were taken, if `scales` are not. `noise` is the
    rounding error of a value.
    """
    return _tends_to_infinity(*_terms(values, scales, along, noise), overlap=1)


def is_big_o(
    values: Sequence[Any], scales: Sequence[Any], along: Any = None, *, noise: Any = 0
) -> bool:
    """Whether values = O(scales). The arguments are those of `is_little_o`."""
    return _is_bounded_below(*_terms(values, scales, along, noise))


def is_superlinear(errors: Sequence[Any], steps: int = 1, *, noise: Any = 0) -> bool:
    """Whether e_{k+steps} = o(e_k)."""
    if steps < 1:
        raise ValueError(f"steps must be at least 1, not {steps!r}.")
    terms = _terms(errors[steps:], errors[:-steps], None, noise, errors)
    return _tends_to_infinity(*terms, overlap=steps)


def has_order(errors: Sequence[Any], order: float, *, noise: Any = 0) -> bool:
    """Whether e_{k+1} = O(e_k ** order)."""
    powers = [mp.mpf(error) ** order for error in errors[:-1]]  # they may underflow in float64
    return _is_bounded_below(*_terms(errors[1:], powers, errors[:-1], noise, errors))


def holds_eventually(flags: Sequence[Any], along: Sequence[Any]) -> bool:
    """Whether every flag is true over the last half of the digits that the errors `along` gain."""
    _check_terms(flags=flags, along=along)
    _require_enough(len(along), _depths(along).max(initial=0))
    return all(flags[first_beyond(_depths(along), 1 / 2) :])


def _tends_to_infinity(heights: Array, depths: Array, overlap: int) -> bool:
    measured = np.isfinite(heights)
    if not measured[min(first_beyond(depths, 1 / 2), len(depths) - 2) :].any():
        return True
    _require_enough(int(measured.sum()), inf)
    trend = Trend(heights[measured], depths[measured], overlap)
    if trend.rises_fast() or trend.rises_steadily():
        return True
    if trend.levels_off() or trend.keeps_falling_back():
        return False
    raise Undecided("the quotients neither fall steadily nor level off")


def _is_bounded_below(heights: Array, depths: Array) -> bool:
    """If the late terms are all rounding, the last one that is not stands for them."""
    last_measured = max(np.flatnonzero(np.isfinite(heights)), default=0)
    late = min(first_beyond(depths, 1 / 2), int(last_measured))
    growth = heights[:late].min() - heights[late:].min() if late else 0
    if _BOUNDED < growth < _UNBOUNDED:
        raise Undecided(f"the quotient grew by {growth:.1f} digits, which may or may not go on")
    return bool(growth <= _BOUNDED)


def _terms(
    values: Sequence[Any], scales: Sequence[Any], along: Any, noise: Any, errors: Any = None
) -> tuple[Array, Array]:
    """The heights and the depths. A value that is all rounding has an infinite height."""
    along = scales if along is None else along
    _check_terms(values=values, scales=scales, along=along)
    kept = [k for k, scale in enumerate(scales) if scale > _CLEAR_OF_NOISE * noise]
    heights = [logarithm(scales[k]) - logarithm(max(abs(values[k]) - noise, 0)) for k in kept]
    whole = [max(error, noise) for error in (along if errors is None else errors)]
    _require_enough(len(kept), _depths(whole).max(initial=0))
    return np.array(heights), _depths([along[k] for k in kept])


def _depths(errors: Sequence[Any]) -> Array:
    """An error that rises again, or is 0, keeps the depth that had been reached."""
    logarithms = np.array([logarithm(error) for error in errors])
    least = np.minimum.accumulate(np.where(np.isfinite(logarithms), logarithms, inf))
    if not np.isfinite(least).all():
        return np.zeros(len(errors))
    depths: Array = least[:1] - least
    return depths


def _check_terms(**sequences: Sequence[Any]) -> None:
    lengths = {name: len(terms) for name, terms in sequences.items()}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"The sequences must be equally long, but their lengths are {lengths}.")
    if not all(abs(term) < inf for terms in sequences.values() for term in terms):
        raise ValueError("Every term must be finite.")
    if any(error < 0 for error in sequences["along"]):
        raise ValueError("Errors and scales must not be negative. Give their sizes.")


def _require_enough(terms: int, digits: float) -> None:
    if digits < LEAST_DIGITS:
        raise TooShort(f"only {int(digits)} digits were gained, and {LEAST_DIGITS} are needed")
    if terms < LEAST_TERMS:
        raise TooShort(f"only {terms} terms are above rounding, and {LEAST_TERMS} are needed")
