"""The options of every method. A method's own extend them; all are checked when built."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from rqn._arithmetic import Array, Scalar


def is_number(value: object) -> bool:
    return (isinstance(value, Real) or hasattr(value, "_mpf_")) and not isinstance(value, bool)


def check_tolerance(name: str, value: Any) -> None:
    if not (is_number(value) and 0 <= value < np.inf):
        raise ValueError(f"{name} must be a finite number ≥ 0, not {value!r}.")


@dataclass(frozen=True, kw_only=True)
class Options:
    """`tol` and `maxiter` have their defaults filled in before a method sees them."""

    tol: Scalar = None
    maxiter: int | None = None
    maxfev: int | None = None
    maxtime: float | None = None
    eps: Any = None
    finite_diff_rel_step: Any = None
    workers: Any = None
    disp: bool = False
    verbose: int | None = None
    history: bool = False
    domain: Callable[[Array], bool] | None = None
    check_precision: bool = True
    check_derivatives: bool = False

    def __post_init__(self) -> None:
        if self.tol is not None:
            check_tolerance("tol", self.tol)
        if not isinstance(self.verbose, bool):
            self.require_count("verbose", least=0, optional=True)
        self.require_count("maxiter", least=0, optional=True)
        if not (is_number(self.maxfev) and self.maxfev == np.inf):
            self.require_count("maxfev", optional=True)
        self.require_between("maxtime", 0, closed=True, optional=True)
        is_count = isinstance(self.workers, Integral) and (
            int(self.workers) >= 1 or int(self.workers) == -1
        )
        is_map = self.workers is None or callable(self.workers)
        self.require("workers", is_count or is_map, "a number of processes, -1 for all, or a map")
        self.require_flags("disp", "history", "check_precision", "check_derivatives")
        self.require("domain", self.domain is None or callable(self.domain), "a function of x")

    @property
    def prints_message(self) -> bool:
        return bool(self.disp or self.verbose)

    @property
    def prints_rows(self) -> bool:
        return self.verbose >= 2 if self.verbose else bool(self.disp)

    def require(self, name: str, holds: Any, wanted: str) -> None:
        if not holds:
            raise ValueError(f"options[{name!r}] must be {wanted}, not {getattr(self, name)!r}.")

    def require_flags(self, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            self.require(name, value is None or isinstance(value, Integral | np.bool_), "a bool")

    def require_count(self, name: str, least: int = 1, optional: bool = False) -> None:
        value = getattr(self, name)
        whole = is_number(value) and least <= value < np.inf and value == int(value)
        self.require(name, whole or (optional and value is None), f"an integer ≥ {least}")

    def require_between(
        self,
        name: str,
        low: float,
        high: float = np.inf,
        *,
        closed: bool = False,
        optional: bool = False,
    ) -> None:
        value = getattr(self, name)
        inside = is_number(value) and (low <= value <= high if closed else low < value < high)
        interval = f"[{low}, {high}]" if closed else f"({low}, {high})"
        self.require(name, inside or (optional and value is None), f"a number in {interval}")

    def require_choice(self, name: str, choices: Collection[str | None]) -> None:
        value = getattr(self, name)
        known = isinstance(value, str | None) and value in choices
        self.require(name, known, "one of " + ", ".join(map(repr, choices)))
