"""The owner of the derivatives that the user does not give. docs/differences.md has the method."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from rqn._arithmetic import Array
from rqn._derivatives.differences import Differences, Estimate
from rqn._derivatives.line import Function, Preferences, Region

__all__ = ["Derivatives", "Estimate", "Function", "Preferences"]


@dataclass
class Derivatives:
    """All that a run has learnt about how to difference its functions.

    Steps are calibrated at the first point, and again when a variable has shrunk. A solver that
    keeps `sizes` has steps in proportion to them, and asks for each calibration itself.
    """

    sizes: Array | None = None
    origin: Array | int = 0  # a size is at least the distance from it
    forward: bool = False  # first-order differences, at half the calls, until the next calibration
    noise: Array | None = None  # in each row and, last, in f, where it was last measured
    _schemes: dict[Hashable, Differences] = field(default_factory=dict)

    def drop_given_steps(self) -> bool:
        """Leave the steps to calibration. Returns whether the user had set any."""
        dropped = [scheme.drop_given_steps() for scheme in self._schemes.values()]
        return any(dropped)

    def longest_steps(self, sizes: Array) -> Array | None:
        """Of each variable, among the functions that have been calibrated."""
        known = [each.steps_for(sizes) for each in self._schemes.values() if each.is_calibrated]
        return np.max(known, axis=0) if known else None

    def rounding(self, key: Hashable, value: Array, sizes: Array) -> tuple[Array, Array]:
        """A differenced slope is off by about its entry of the first over that of the second."""
        if (scheme := self._schemes.get(key)) is None or not scheme.is_calibrated:
            return value * 0, sizes * np.inf
        return scheme.noise + abs(value) * np.finfo(float).eps, scheme.steps_for(sizes)

    def estimate(
        self, key: Hashable, function: Function, region: Region, calibrates: bool = False
    ) -> Estimate:
        """The Jacobian of `function`, which must be the same under one `key`, but for weights."""
        if (scheme := self._schemes.get(key)) is None:
            scheme = self._schemes[key] = Differences(function.preferences, self.sizes is not None)
        if calibrates or (self.sizes is None and scheme.is_stale(region)):
            self.forward = False
            return scheme.calibrated(function, region)
        return scheme.estimate(function, region, self.forward)
