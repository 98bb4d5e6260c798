"""The options of FSQP-AL, and the parameters that the guide gives it."""

from dataclasses import dataclass

from rqn._methods.repairs import RepairOptions
from rqn._methods.stopping import StoppingOptions

ETA = 0.1  # how firmly d¹ is held near d⁰
KAPPA, TAU_1, LEAST_V = 2.1, 2.5, 0.5  # of ρ, which tends to 0 faster than ‖d⁰‖²
NU, TAU_2 = 0.01, 2.5  # x + d + d̃ aims inside by min(ν‖d‖, ‖d‖^τ₂)
REACH = 0.2  # a function is active if this share of ‖d‖ could make it so
ALPHA, BETA = 0.1, 0.5  # Armijo's constant, and the factor that cuts a step
SHORT_STEP, RESET_AGE = 0.1, 5  # a shorter step resets an H that has had more than 5n updates
EPSILON_1, EPSILON_2, DELTA = 1, 10, 5  # a penalty's least excess, first value and least growth


@dataclass(frozen=True, kw_only=True)
class FSQPOptions(StoppingOptions, RepairOptions):
    feasible_evaluations: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_flags("feasible_evaluations")
