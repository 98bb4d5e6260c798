"""The options of the 1997 algorithms. docs/methods/gilbert1997.md explains them."""

from dataclasses import dataclass
from math import inf
from typing import Any

from rqn._arithmetic import Scalar
from rqn._ingredients.criteria import STEP_RATIO_RULES
from rqn._ingredients.reduced_options import ReducedOptions
from rqn._methods.repairs import RoundingOptions

# Each option that `as_run` sets: its default without, and with.
_DEFAULTS: dict[str, tuple[Any, Any]] = {
    "omega1": (1e-4, 1e-3),
    "omega2": (0.9, 0.99),
    "safeguard": (0.1, 0.01),
    "interpolation": ("merit", "gap"),
    "first_decrease": (None, 0.01),
    "rescaling": ("repeat", "search"),
    "correct_first_pair": (True, False),
    "powell_update": ("bfgs", "weighted"),
    "tau_rule": ("secant", "cubic"),
    "tau_growth": (inf, 10),
}
_FIRST_MATRIX = ("first_decrease", "rescaling")


@dataclass(frozen=True, kw_only=True)
class Gilbert1997Options(ReducedOptions, RoundingOptions):
    as_run: bool = False
    omega1: Scalar = None
    omega2: Scalar = None
    rho: Scalar = 1
    safeguard: Scalar = None
    interpolation: str | None = None
    retreat: Scalar = 0.5
    sigma: Scalar | None = None
    criterion: str | None = None
    mu: Scalar | None = None
    level_factor: Scalar = 0.01
    first_decrease: Scalar | None = None
    rescaling: str | None = None
    correct_first_pair: bool | None = None
    powell_update: str | None = None
    extrapolate: bool | None = None
    tau_rule: str | None = None
    tau_growth: Scalar = None
    max_pieces: int = 5000
    stopping_test: str = "kuhn-tucker"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_flags("as_run", "extrapolate", "correct_first_pair")
        self._fill_defaults()
        self.require_between("omega1", 0, 1)
        self.require_between("omega2", 0, 1)
        self.require_between("rho", 0, 1, closed=True)
        self.require_between("safeguard", 0, 0.5)
        self.require_choice("interpolation", ("merit", "gap"))
        self.require_between("retreat", 0.01, 0.99, closed=True)
        self.require_between("sigma", 0, optional=True)
        self.require_choice("criterion", (None, *STEP_RATIO_RULES))
        self.require_between("mu", 0, optional=True)
        self.require_between("level_factor", 0, 1)
        self.require_between("first_decrease", 0, optional=True)
        self.require(
            "first_decrease",
            self.first_decrease is None or not self._sets_first_matrix,
            "left out when 'first_step' or 'initial_inverse' sets the first matrix",
        )
        self.require_choice("rescaling", ("repeat", "last-step", "search", "none"))
        self.require_choice("powell_update", ("bfgs", "weighted"))
        self.require_choice("tau_rule", ("secant", "cubic"))
        self.require_between("tau_growth", 1, closed=True)
        self.require_count("max_pieces")
        self.require_choice("stopping_test", ("kuhn-tucker", "relative"))
        if self.as_printed:
            self._refuse_departures()

    @property
    def _sets_first_matrix(self) -> bool:
        return self.first_step is not None or self.initial_inverse is not None

    def _fill_defaults(self) -> None:
        for name, (usual, as_run) in _DEFAULTS.items():
            if getattr(self, name) is None:
                overruled = name in _FIRST_MATRIX and self._sets_first_matrix
                object.__setattr__(self, name, as_run if self.as_run and not overruled else usual)
        if self.rounding_allowance is None:
            # Our own stopping test asks for more digits than section 5's, and so needs it.
            literal = self.as_printed or (self.as_run and self.stopping_test == "relative")
            object.__setattr__(self, "rounding_allowance", not literal)

    def _refuse_departures(self) -> None:
        if self.as_run:
            raise ValueError(
                "options['as_run'] and options['as_printed'] exclude each other: the run behind "
                "the tables departs from the paper in criterion (5.2) and in the update after "
                "Powell's correction. For the printed algorithm with that run's other choices, "
                "give as_run=True, criterion='printed' where there is one, and "
                "powell_update='bfgs'."
            )
        for name, departure in (("criterion", "recalibrated"), ("powell_update", "weighted")):
            wanted = "left out under 'as_printed', since this value departs from the paper"
            self.require(name, getattr(self, name) != departure, wanted)
