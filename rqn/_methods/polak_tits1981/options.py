"""The options of the two methods. docs/methods/polak-tits.md explains them."""

from dataclasses import dataclass
from typing import Any

from rqn._arithmetic import Scalar
from rqn._ingredients.kuhn_tucker_system import HessianOptions
from rqn._methods.repairs import RepairOptions


@dataclass(frozen=True, kw_only=True)
class MatrixOptions(HessianOptions, RepairOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_hessian("psb")


@dataclass(frozen=True, kw_only=True)
class NewtonOptions(MatrixOptions):
    mu0: Any = None
    lambda0: Any = None


@dataclass(frozen=True, kw_only=True)
class PolakTitsOptions(MatrixOptions):
    epsilon0: Scalar = 1
    k_g: Scalar = 1
    k_mu: Scalar = 1
    k_z: Scalar = 0.5
    alpha: Scalar = 0.1
    beta: Scalar = 0.5
    gamma: Scalar = 0.9
    nu: Scalar = 0.5
    delta: Scalar = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("epsilon0", "k_g", "k_mu", "k_z", "delta"):
            self.require_between(name, 0)
        for name in ("alpha", "beta", "gamma", "nu"):
            self.require_between(name, 0, 1)
        self.require("beta", self.beta <= 0.99, "at most 0.99, for the search to end soon")
        self.require("nu", self.nu <= 0.999, "at most 0.999")
        self.require(
            "nu",
            self.as_printed or self.nu < self.gamma**2,
            "below options['gamma']² for Newton's method to take over, unless as_printed is set",
        )
