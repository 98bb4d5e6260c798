"""What the step records of the four SQP codes share."""

from dataclasses import dataclass

from rqn._arithmetic import Array, Scalar


@dataclass(frozen=True, kw_only=True)
class SQPStep:
    t: Scalar
    trials: int
    nf: int
    ng: int  # in the search and, where the step is corrected, at x + d
    hessian: Array
    next_hessian: Array
