"""The options that turn off the repairs to a printed algorithm."""

from dataclasses import dataclass

from rqn._options import Options


@dataclass(frozen=True, kw_only=True)
class RepairOptions(Options):
    as_printed: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_flags("as_printed")


@dataclass(frozen=True, kw_only=True)
class RoundingOptions(RepairOptions):
    """For a method whose guards against rounding can be switched apart from its other repairs."""

    rounding_allowance: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_flags("rounding_allowance")

    @property
    def lenient(self) -> bool:
        """Whether the method guards against rounding, which its paper does not."""
        return not self.as_printed if self.rounding_allowance is None else self.rounding_allowance
