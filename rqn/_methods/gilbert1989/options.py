"""The options of the methods of 1989. docs/methods/arcs.md explains them."""

from dataclasses import dataclass

from rqn._arithmetic import Scalar
from rqn._ingredients.reduced_options import ReducedOptions
from rqn._methods.repairs import RepairOptions, RoundingOptions
from rqn._methods.stopping import PrintedRuleOptions


@dataclass(frozen=True, kw_only=True)
class _SharedOptions(ReducedOptions, RepairOptions):
    linearisations: int = 1
    mu: Scalar | None = None
    multipliers: str = "first-order"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_count("linearisations")
        self.require("linearisations", self.linearisations <= 2, "1 or 2")
        self.require_between("mu", 0, optional=True)
        self.require_choice("multipliers", ("first-order", "second-order"))


@dataclass(frozen=True, kw_only=True)
class ArcOptions(_SharedOptions, RoundingOptions):
    a: Scalar = 2
    alpha: Scalar = 1e-4
    beta: Scalar = 0.5
    path: str = "arc"
    sigma: Scalar | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_exponents()
        self.require_between("alpha", 0, 1)
        self.require_between("beta", 0, 1)
        self.require_choice("path", ("arc", "straight"))
        self.require_between("sigma", 0, optional=True)

    def check_exponents(self) -> None:
        self.require_between("a", 1)

    @property
    def safeguarded(self) -> bool:
        return not (self.as_printed or self.unit_steps)


@dataclass(frozen=True, kw_only=True)
class RQNOptions(ArcOptions, PrintedRuleOptions):
    """Of the methods that these options serve, algorithm RQN alone prints a stopping rule."""


@dataclass(frozen=True, kw_only=True)
class LocalOptions(_SharedOptions):
    linearisations: int = 2
    unit_steps: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("unit_steps", self.unit_steps, "True in a local method; 'arc' has a search")

    def with_path(self, path: str) -> ArcOptions:
        """Theorem 4.2 wants G₀ near G*, so unless told otherwise it is the exact matrix at y₀."""
        chosen = dict(vars(self))
        if all(
            chosen[name] is None for name in ("first_step", "initial_inverse", "initial_hessian")
        ):
            chosen["initial_hessian"] = "exact"
        return ArcOptions(**chosen, path=path)
