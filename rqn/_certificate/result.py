"""What `certify` finds."""

from dataclasses import dataclass

from rqn._arithmetic import Array, Scalar


@dataclass(frozen=True)
class Certificate:
    """If `proved`, exactly one Kuhn–Tucker point is within `radius` of `x` in every coordinate.

    It is a strict local minimiser, and f there lies between the two ends of `fun_enclosure`.
    Otherwise `reason` names the condition that failed, and the radius and the ends are infinite.
    `fun` and `v` are approximations, as in a result of `minimize`. Its truth value is `proved`.
    """

    proved: bool
    reason: str
    x: Array
    v: list[Array]
    radius: Scalar
    fun: Scalar
    fun_enclosure: tuple[Scalar, Scalar]

    def __bool__(self) -> bool:
        return self.proved


class Unproved(Exception):
    """Its argument is the `reason`."""


class Refused(Unproved):
    """More digits would not help."""
