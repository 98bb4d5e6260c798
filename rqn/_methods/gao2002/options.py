"""The options of Algorithm A, with the values of section 6. docs/methods/ssle.md explains them."""

from dataclasses import dataclass
from typing import Any

from rqn._arithmetic import Scalar
from rqn._ingredients.kuhn_tucker_system import HessianOptions
from rqn._methods.repairs import RoundingOptions
from rqn._methods.stopping import PrintedRuleOptions


@dataclass(frozen=True, kw_only=True)
class SSLEOptions(HessianOptions, PrintedRuleOptions, RoundingOptions):
    alpha: Scalar = 0.2
    beta: Scalar = 0.5
    theta: Scalar = 0.99
    eta: Scalar = 2.0001
    tau: Scalar = 2.99
    gamma: Scalar = 0.9
    mu0: Any = 1
    mu_max: Scalar = 1e8
    update_epsilon: Scalar = 0.1
    update_l: Scalar = 1
    update_multiplier: str | None = None
    bound_treatment: str = "constraints"
    correction: bool = True
    objective_first: bool = False
    factorisation: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_flags("correction", "objective_first")
        self.require_hessian("bfgs")
        self.require_between("alpha", 0, 0.5)
        for name in ("beta", "theta", "gamma", "update_epsilon"):
            self.require_between(name, 0, 1)
        self.require("beta", self.beta <= 0.99, "at most 0.99, for the search to end soon")
        self.require_between("eta", 2)
        self.require_between("tau", 2, 3)
        self.require_between("mu_max", 0)
        self.require_between("update_l", 0)
        self.require_choice("update_multiplier", (None, "positive", "ls1", "ls3"))
        self.require_choice("bound_treatment", ("constraints", "project", "project-only"))
        self.require_choice("factorisation", (None, "full", "reduced"))
